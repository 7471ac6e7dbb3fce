"""One captured generation, decoded again. A frame is one row: coefficients, then symbols."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import galois
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_PACKED_BITS = {2: 1, 4: 2, 16: 4}


class CheckFailed(Exception):
    """The capture contradicts itself."""


class Span:
    """What a node knows, as frames in reduced row echelon form."""

    def __init__(self, rows: Any, dimension: int) -> None:
        self.rows, self.dimension = rows, dimension

    def __len__(self) -> int:
        return len(self.rows)

    def remainder(self, frames: Any) -> Any:
        if not len(self) or not len(frames):
            return frames
        pivots = (self.rows[:, : self.dimension] != 0).argmax(axis=1)
        return frames - frames[:, pivots] @ self.rows

    def plus(self, frames: Any) -> "Span":
        if not len(frames) or len(self) == self.dimension:
            return self
        new = self.remainder(frames).row_reduce(self.dimension)
        added = Span(new[(new[:, : self.dimension] != 0).any(axis=1)], self.dimension)
        rows = np.concatenate([added.remainder(self.rows), added.rows])
        order = (rows[:, : self.dimension] != 0).argmax(axis=1).argsort()
        return Span(rows[order], self.dimension)


@dataclass(frozen=True)
class Replay:
    reported: list[Span]
    """Each client's knowledge after the broadcast."""
    decoded: list[bool]

    def entropy(self, clients: Sequence[int]) -> int:
        size = self.reported[0].dimension
        rows = np.concatenate([self.reported[client].rows[:, :size] for client in clients])
        return len(Span(rows[:0], size).plus(rows))


class Coding:
    """The capture's field, and how its payloads hold bytes."""

    def __init__(self, order: int, bits: int) -> None:
        self._field = galois.GF(order)
        self._order, self._bits = order, bits

    def entries(self, packets: Array) -> Array:
        """Each group of bits of a packet is a number, written with the lowest digit first."""
        if self._order in (*_PACKED_BITS, 256):
            return packets
        bits = np.unpackbits(packets, axis=1, bitorder="little")
        columns = []
        for start in range(0, bits.shape[1], self._bits):
            group = bits[:, start : start + self._bits].astype(np.uint64)
            numbers, place = group @ (1 << np.arange(group.shape[1], dtype=np.uint64)), 1
            while place < 1 << group.shape[1]:
                columns.append(numbers // np.uint64(place) % np.uint64(self._order))
                place *= self._order
        return np.column_stack(columns)

    def frames(self, coefficients: Array, payloads: Array) -> Any:
        if bits := _PACKED_BITS.get(self._order):
            symbols = payloads[:, :, np.newaxis] >> np.arange(0, 8, bits) & self._order - 1
            payloads = symbols.reshape(len(payloads), payloads.shape[1] * 8 // bits)
        rows = np.hstack([coefficients.astype(np.int64), payloads.astype(np.int64)])
        if rows.size and not 0 <= rows.min() <= rows.max() < self._order:
            raise CheckFailed(f"a frame holds a value that is not in GF({self._order})")
        return self._field(rows)

    def split(self, span: Span, chunks: int, width: int) -> Span:
        """Whoever knows a combination of packets knows it for each of their chunks."""
        if chunks == 1:
            return span
        rows, size = np.array(span.rows, np.int64), span.dimension
        symbols = -(-width // chunks) * 8 // _PACKED_BITS.get(self._order, 8)
        payloads = np.pad(rows[:, size:], ((0, 0), (0, size + symbols * chunks - rows.shape[1])))
        coefficients = np.kron(rows[:, :size], np.eye(chunks, dtype=np.int64))
        finer = np.hstack([coefficients, payloads.reshape(len(rows) * chunks, symbols)])
        return Span(self._field(finer), size * chunks)


def replay(read: Callable[[str], Array], coding: Coding, clients: Sequence[str]) -> Replay:
    original = coding.entries(read("original"))
    (packets, width), chunks = original.shape, int(read("chunks"))
    base = Span(coding.frames(np.eye(packets), original), packets)
    spans = [Span(base.rows[held], packets) for held in read("held")]
    reported = _phase("broadcast", read, coding, base, spans, clients)
    base, *spans = (coding.split(span, chunks, width) for span in (base, *reported))
    final = _phase("exchange", read, coding, base, spans, clients)
    return Replay(reported, [np.array_equal(span.rows, base.rows) for span in final])


def _phase(
    phase: str,
    read: Callable[[str], Array],
    coding: Coding,
    base: Span,
    spans: list[Span],
    clients: Sequence[str],
) -> list[Span]:
    """Check each frame against what its sender knew by then, and return what all know after."""
    frames = coding.frames(read(f"{phase}/coefficients"), read(f"{phase}/payloads"))
    senders, received = read(f"{phase}/senders"), read(f"{phase}/received")
    spans, absorbed = list(spans), [0] * len(spans)

    def knowledge(client: int, until: int) -> Span:
        since, absorbed[client] = absorbed[client], until
        spans[client] = spans[client].plus(frames[since:until][received[since:until, client]])
        return spans[client]

    turns = np.flatnonzero(np.diff(senders, prepend=-2, append=-2))
    for first, end in pairwise(turns.tolist()):
        sender = int(senders[first])
        known = base if sender == -1 else knowledge(sender, first)
        if len(wrong := np.flatnonzero((known.remainder(frames[first:end]) != 0).any(axis=1))):
            name = "the base station" if sender == -1 else clients[sender]
            raise CheckFailed(f"{phase} frame {first + wrong[0]} is not what {name} could send")
    return [knowledge(client, len(frames)) for client in range(len(spans))]
