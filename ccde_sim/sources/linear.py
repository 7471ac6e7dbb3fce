"""Clients that hold linear combinations of packets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ccde_sim import limits
from ccde_sim.errors import InputError
from ccde_sim.gf import Echelon, Field, Matrix, as_field
from ccde_sim.sources.base import Block, Client, Source, client_names


class LinearSource(Source):
    """H(X) is the rank over GF(`field`) of the rows that the clients in X hold.

    >>> LinearSource({"a": [[1, 0]], "b": [[0, 1]], "c": [[1, 1]]}, field=2).entropy()
    Fraction(2, 1)
    """

    def __init__(self, matrices: Mapping[Client, ArrayLike], field: Field | int = 2) -> None:
        if not isinstance(matrices, Mapping):
            raise InputError("a linear source must map each client to its matrix")
        self.clients = client_names(matrices)
        self.field = as_field(field)
        given = {
            position: self.field.coefficients(rows, f"the matrix of client {client!r}")
            for position, (client, rows) in enumerate(matrices.items())
            if not (hasattr(rows, "__len__") and len(rows) == 0)  # type: ignore[arg-type]
        }
        self._width = next((rows.shape[1] for rows in given.values()), 0)
        limits.PACKETS.check(self._width)
        for position, rows in given.items():
            if rows.shape[1] != self._width:
                raise InputError(
                    f"the matrix of client {self.clients[position]!r} has {rows.shape[1]} columns, "
                    f"but that of {self.clients[min(given)]!r} has {self._width}"
                )
        nothing = np.zeros((0, self._width), self.field.dtype)
        self._rows = [given.get(position, nothing) for position in range(len(self.clients))]
        self._bases: dict[Block, Matrix] = {}
        self._rank = len(self._basis(tuple(range(len(self.clients)))))

    def chain(self, blocks: Sequence[Block]) -> NDArray[Any]:
        echelon = Echelon(self.field, self._width)
        ranks = np.full(len(blocks), self._rank)
        done = 0
        while done < len(blocks) and echelon.rank < self._rank:
            # Batches double, because a few blocks often know everything.
            bases = [self._basis(block) for block in blocks[done : 2 * done + 4]]
            before = echelon.rank
            gains = echelon.absorb(np.concatenate(bases)).tolist()
            end = 0
            for basis in bases:
                end += len(basis)
                ranks[done] = before = before + sum(gains[end - len(basis) : end])
                done += 1
        return ranks

    def _basis(self, block: Block) -> Matrix:
        if block not in self._bases:
            if len(self._bases) > 4 * len(self.clients):  # Old blocks have long been fused.
                self._bases.clear()
            rows = np.concatenate([self._rows[0][:0], *(self._rows[i] for i in block)])
            self._bases[block] = rows[Echelon(self.field, self._width).absorb(rows)]
        return self._bases[block]
