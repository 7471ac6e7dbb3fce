"""What one receiver knows."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ccde_sim import limits
from ccde_sim.coding.chunks import split_rows
from ccde_sim.coding.frames import Frames
from ccde_sim.errors import InputError, whole_number
from ccde_sim.gf import Echelon, Field, Matrix, as_field


class Decoder:
    """Collects frames over `dimension` chunks of `width` entries each, until it can solve them.

    It may start with some `chunks`, whose positions the mask `held` marks. They are subtracted
    from each frame as it arrives, so the system is only as large as what is missing.

    >>> decoder = Decoder(2, 1, held=[True, False], chunks=[[5]])
    >>> decoder.receive(Frames([[1, 1]], [[6]])).tolist(), decoder.decode().tolist()
    ([True], [[5], [3]])
    """

    def __init__(
        self,
        dimension: int,
        width: int,
        field: Field | int = 256,
        *,
        held: ArrayLike | None = None,
        chunks: ArrayLike | None = None,
    ) -> None:
        self.dimension = whole_number(dimension, "dimension")
        self.width = whole_number(width, "width")
        self.field = as_field(field)
        limits.DIMENSION.check(self.dimension)
        limits.MEMORY.check(self.dimension * self.width)
        self._mask = np.zeros(self.dimension, np.bool_) if held is None else np.array(held)
        if self._mask.dtype != np.bool_ or self._mask.shape != (self.dimension,):
            raise InputError(f"held must be {self.dimension} booleans, one for each chunk")
        self._held, self._missing = self._mask.nonzero()[0], (~self._mask).nonzero()[0]
        # The basis is the held chunks, and then the innovative frames less their held part.
        self._payloads = np.empty((self.dimension, self.width), self.field.dtype)
        self._equations = np.empty((len(self._missing),) * 2, self.field.dtype)
        self._echelon = Echelon(self.field, len(self._missing))
        self.rank = len(self._held)
        if self.rank or chunks is not None:
            self._payloads[: self.rank] = _shaped(
                self.field.payloads(np.empty((0, 0)) if chunks is None else chunks, "chunks"),
                "chunks", self.rank, self.width,
            )  # fmt: skip

    @property
    def complete(self) -> bool:
        return self.rank == self.dimension

    def receive(self, frames: Frames) -> NDArray[np.bool_]:
        """Take frames in order, and tell which were innovative. They are never changed."""
        if not isinstance(frames, Frames):
            raise InputError(f"a decoder receives Frames, not {type(frames).__name__}")
        coefficients = self._checked(frames.coefficients)
        payloads = self.field.payloads(frames.payloads)
        _shaped(payloads, "payloads", len(coefficients), self.width)
        equations = coefficients.take(self._missing, axis=1)
        innovative = self._echelon.absorb(equations)
        chosen, held = innovative.nonzero()[0], len(self._held)
        before, self.rank = self.rank, self.rank + len(chosen)
        equations.take(chosen, 0, self._equations[before - held : self.rank - held], "clip")
        if self.width and len(chosen):
            sums = payloads.take(chosen, 0, self._payloads[before : self.rank], "clip")
            factors = coefficients.take(chosen, axis=0).take(self._held, axis=1)
            self.field.arithmetic.subtract_product(sums, factors, self._payloads[:held])
        return innovative

    def decode(self) -> Matrix:
        """Return all the chunks."""
        if not self.complete:
            raise InputError(f"the decoder has rank {self.rank} of {self.dimension}; it needs more")
        pivots, inverse = self._echelon.inverse()
        chunks, held = np.empty_like(self._payloads), len(self._held)
        chunks[self._held] = self._payloads[:held]
        chunks[self._missing[pivots]] = self.field.arithmetic.product(
            inverse, self._payloads[held:]
        )
        return chunks

    def knows(self, coefficients: ArrayLike) -> bool:
        """Tell whether frames with these coefficients would all be of no use."""
        return self._echelon.spans(self._checked(coefficients).take(self._missing, axis=1))

    def basis(self) -> Matrix:
        """Coefficients that span what is known, one row for each unit of rank."""
        rows, held = np.zeros((self.rank, self.dimension), self.field.dtype), len(self._held)
        rows[np.arange(held), self._held] = 1
        rows[held:, self._missing] = self._equations[: self.rank - held]
        return rows

    def reproduce(self, coefficients: ArrayLike) -> Frames:
        """Build the frames that have these coefficients, which must lie within what is known."""
        rows = self._checked(coefficients)
        if not self.knows(rows):
            raise InputError("a frame must lie within what its sender knows")
        pivots, inverse = self._echelon.inverse()
        learnt = self.field.arithmetic.product(rows.take(self._missing[pivots], axis=1), inverse)
        return self._combine(np.hstack([rows.take(self._held, axis=1), learnt]))

    def split(self, chunks: int) -> "Decoder":
        """Return a decoder with the same knowledge, in which each chunk is cut into `chunks`."""
        held = len(self._held)
        payloads = split_rows(self._payloads[: self.rank], whole_number(chunks, "chunks", 1))
        finer = Decoder(
            self.dimension * chunks, payloads.shape[1], self.field,
            held=self._mask.repeat(chunks), chunks=payloads[: held * chunks],
        )  # fmt: skip
        if self.rank > held:
            equations = np.kron(self.basis()[held:], np.eye(chunks, dtype=self.field.dtype))
            finer.receive(Frames(equations, payloads[held * chunks :]))
        return finer

    def _combine(self, weights: Matrix) -> Frames:
        """Combine the rows of `basis`, with one column of `weights` for each."""
        product, held = self.field.arithmetic.product, len(self._held)
        coefficients = np.zeros((len(weights), self.dimension), self.field.dtype)
        coefficients[:, self._held] = weights[:, :held]
        if self.rank > held:
            equations = self._equations[: self.rank - held]
            coefficients[:, self._missing] = product(weights[:, held:], equations)
        return Frames(coefficients, product(weights, self._payloads[: self.rank]))

    def _checked(self, coefficients: ArrayLike) -> Matrix:
        rows = self.field.coefficients(coefficients)
        return _shaped(rows, "coefficients", len(rows), self.dimension)


def _shaped(matrix: Matrix, name: str, *shape: int) -> Matrix:
    if matrix.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {matrix.shape}")
    return matrix
