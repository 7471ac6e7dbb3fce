"""One trial as a researcher would script it: SimPy, galois and an integer LP, with no splitting."""

from collections.abc import Iterator
from typing import Any

import galois
import numpy as np
import simpy
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, milp

GF = galois.GF(256)


def optimal_rates(held: NDArray[np.bool_]) -> NDArray[np.int_]:
    """Each proper subset of the clients must send what only it holds."""
    clients = len(held)
    subsets = np.arange(1, 2**clients - 1)[:, np.newaxis] >> np.arange(clients) & 1
    exclusive = ((1 - subsets) @ held == 0).sum(axis=1)
    ones = np.ones(clients)
    result = milp(ones, constraints=LinearConstraint(subsets, exclusive), integrality=ones)
    return result.x.round().astype(int)


def trial(clients: int, packets: int, size: int, loss: float, seed: int) -> dict[str, Any]:
    rng, env = np.random.default_rng(seed), simpy.Environment()
    original = GF.Random((packets, size), seed=rng)
    held = np.zeros((clients, packets), np.bool_)
    frames = []

    def cell() -> Iterator[simpy.Event]:
        while len(unheard := np.flatnonzero(~held.any(axis=0))):
            for packet in unheard:
                yield env.timeout(1)
                held[:, packet] = rng.random(clients) >= loss
        for sender, rate in enumerate(optimal_rates(held)):
            if rate:
                coefficients = GF.Zeros((rate, packets))
                coefficients[:, held[sender]] = GF.Random((rate, held[sender].sum()), seed=rng)
                payloads = coefficients[:, held[sender]] @ original[held[sender]]
                frames.append(np.hstack([coefficients, payloads]))
                yield env.timeout(rate)

    env.run(env.process(cell()))
    coefficients, payloads = np.hsplit(np.vstack(frames), [packets])
    decoded = 0
    for has in held:
        rest = payloads - coefficients[:, has] @ original[has]
        lacked = packets - has.sum()
        solved = np.hstack([coefficients[:, ~has], rest]).row_reduce(lacked)
        decoded += np.array_equal(solved[:lacked, lacked:], original[~has])
    return {"held": held, "transmissions": len(payloads), "decoded": decoded}
