"""Random inputs for the paper's experiments, and the check of rates by coding and decoding."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

import ccde_sim as ccde
from ccde_sim.coding.guaranteed import code_for_holdings

HOLD_PROBABILITY = 0.4
"""The paper does not state it. This value is fitted to its errors of the lower bounds."""
_CHUNK_BYTES = 8


def draw(clients: int, packets: int, repetition: int) -> ccde.Holdings:
    rng = np.random.default_rng([clients, packets, repetition])
    held = np.zeros((clients, packets), np.bool_)
    while (unheld := ~held.any(axis=0)).any():
        held[:, unheld] = rng.random((clients, unheld.sum())) < HOLD_PROBABILITY
    return ccde.Holdings.from_matrix(held)


def all_decode(source: ccde.Holdings, rates: Mapping[Any, Any]) -> bool:
    """Send exactly `rates` in a guaranteed code, and compare what each client decodes."""
    chunks = math.lcm(*(Fraction(rate).denominator for rate in rates.values()))
    held, field = source.matrix.repeat(chunks, axis=1), ccde.Field(256)
    rng = np.random.default_rng(0)
    original = rng.integers(256, size=(held.shape[1], _CHUNK_BYTES), dtype=np.uint8)
    decoders = [ccde.Decoder(*original.shape, held=row, chunks=original[row]) for row in held]
    plan = {
        sender: (ccde.Encoder(decoders[sender], seed=sender), int(rate * chunks))
        for sender, rate in enumerate(rates.values())
        if rate
    }
    for frames in code_for_holdings(held, plan, field).values():
        for decoder in decoders:
            decoder.receive(frames)
    return all(each.complete and np.array_equal(each.decode(), original) for each in decoders)
