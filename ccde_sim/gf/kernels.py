"""Compiled matrix product and elimination for GF(2), GF(4), GF(16) and GF(256).

Multiplying by a constant is a linear map on each byte of packed symbols, so the fields differ only
in their tables. The tables' type also selects the path (see `paths.kernel_tables`), so numba
compiles and caches each path apart, and emits no x86 code unless it is handed x86 tables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from ccde_sim.jit import helper, intrinsic, kernel

Bytes = NDArray[np.uint8]
Value = Any  # An LLVM value, type or builder.

LANE = 64
"""Rows are processed in lanes of this many bytes: one cache line, and the widest vector."""
_PANEL_WIDTH, _PANEL_DEPTH = 4 * LANE, 64  # 16 KiB, which stays in the first-level cache.
_TILE_ROWS = 4
_BYTE, _WORD = ir.IntType(8), ir.IntType(64)


def _vector(size: int, element: Value = _BYTE) -> Value:
    return ir.VectorType(element, size)


def _pointer(builder: Value, kind: Value, address: Value, offset: int = 0) -> Value:
    return builder.inttoptr(builder.add(address, _WORD(offset)), kind.as_pointer())


def _load(builder: Value, kind: Value, address: Value, offset: int = 0) -> Value:
    return builder.load(_pointer(builder, kind, address, offset), align=1, typ=kind)


def _repeat(builder: Value, vector: Value, times: int) -> Value:
    indices = list(range(vector.type.count)) * times
    return builder.shuffle_vector(vector, vector, _vector(len(indices), ir.IntType(32))(indices))


def _call(builder: Value, name: str, *arguments: Value) -> Value:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _gfni_term(builder: Value, entry: Value, data: Value, term: int) -> Value:
    """The whole product: one affine map."""
    matrix = builder.bitcast(
        _repeat(builder, _load(builder, _vector(1, _WORD), entry), 8), data.type
    )
    return _call(builder, "llvm.x86.vgf2p8affineqb.512", data, matrix, _BYTE(0))


def _avx2_term(builder: Value, entry: Value, data: Value, term: int) -> Value:
    """The product of one nibble: a look-up by byte shuffle."""
    nibbles = builder.and_(builder.lshr(data, data.type([4 * term] * 32)), data.type([15] * 32))
    products = _repeat(builder, _load(builder, _vector(16), entry, 16 * term), 2)
    return _call(builder, "llvm.x86.avx2.pshuf.b", products, nibbles)


def _portable_term(builder: Value, entry: Value, data: Value, term: int) -> Value:
    """The product of one bit, in operations that every vector unit has."""
    for _ in range(term):
        data = builder.add(data, data)
    is_set = builder.ashr(data, data.type([7] * 32))
    product = _load(builder, _vector(16), entry, 16 * (7 - term))
    return builder.and_(is_set, _repeat(builder, product, 2))


@dataclass(frozen=True)
class _Path:
    """A product is the sum of `terms` terms, on vectors of `vector_bytes`."""

    term: Callable[[Value, Value, Value, int], Value]
    terms: int
    entry_bytes: int
    vector_bytes: int
    tile_vectors: int
    tile_depth: int = 1
    """Two steps at once let AVX-512 add both products in one instruction."""


_PATHS = {
    1: _Path(_gfni_term, terms=1, entry_bytes=8, vector_bytes=64, tile_vectors=4, tile_depth=2),
    2: _Path(_avx2_term, terms=2, entry_bytes=32, vector_bytes=32, tile_vectors=2),
    3: _Path(_portable_term, terms=8, entry_bytes=128, vector_bytes=32, tile_vectors=1),
}


@dataclass(frozen=True)
class _Operand:
    """A matrix of bytes in emitted code."""

    builder: Value
    address: Value
    stride: Value

    def at(self, row: Value, column: Value) -> Value:
        start = self.builder.add(self.address, self.builder.mul(row, self.stride))
        return self.builder.add(start, column)


def _emit_tile(
    builder: Value,
    path: _Path,
    tables: Value,
    operands: Sequence[_Operand],
    rows: Sequence[Value],
    columns: Sequence[Value],
    depth: Value,
) -> None:
    """Emit one tile of out += left × right, whose sums stay in registers across `depth`."""
    out, left, right = operands
    vector = _vector(path.vector_bytes)
    places = [out.at(row, column) for row in rows for column in columns]
    sums = [cgutils.alloca_once_value(builder, _load(builder, vector, place)) for place in places]
    table = _Operand(builder, tables, _WORD(path.entry_bytes))

    def factors(step: Value) -> list[tuple[Value, Value]]:
        """For each sum, its table entry and its data."""
        data = [_load(builder, vector, right.at(step, column)) for column in columns]
        elements = [_load(builder, _BYTE, left.at(row, step)) for row in rows]
        entries = [table.at(builder.zext(element, _WORD), _WORD(0)) for element in elements]
        return [(entry, datum) for entry in entries for datum in data]

    def emit_steps(steps: list[Value]) -> None:
        by_sum = list(zip(*map(factors, steps), strict=True))
        for term in range(path.terms):
            for total, pairs in zip(sums, by_sum, strict=True):
                addends = [path.term(builder, entry, datum, term) for entry, datum in pairs]
                builder.store(reduce(builder.xor, addends, builder.load(total)), total)

    _emit_cover(builder, depth, 1, path.tile_depth, emit_steps)
    for total, place in zip(sums, places, strict=True):
        builder.store(builder.load(total), _pointer(builder, vector, place), align=1)


def _emit_cover(
    builder: Value, count: Value, step: int, group: int, body: Callable[[list[Value]], None]
) -> None:
    """Emit loops over 0, step, … below `count`: `group` at a time, and then the rest singly."""
    grouped = builder.sub(count, builder.urem(count, _WORD(step * group)))
    for start, stop, size in ((_WORD(0), grouped, group), (grouped, count, 1)):
        with cgutils.for_range_slice(builder, start, stop, _WORD(step * size)) as (first, _):
            body([builder.add(first, _WORD(step * index)) for index in range(size)])


@intrinsic
def _tiles(_: Any, tables: Any, out: Any, left: Any, right: Any, shape: Any) -> Any:
    def emit(context: Any, builder: Value, signature: Any, values: Sequence[Value]) -> None:
        path = _PATHS[tables.ndim]
        entries = builder.ptrtoint(
            context.make_array(tables)(context, builder, values[0]).data, _WORD
        )
        operands = [_Operand(builder, *cgutils.unpack_tuple(builder, pair)) for pair in values[1:4]]
        height, depth, width = cgutils.unpack_tuple(builder, values[4])

        def emit_rows(rows: list[Value]) -> None:
            def emit_columns(columns: list[Value]) -> None:
                _emit_tile(builder, path, entries, operands, rows, columns, depth)

            _emit_cover(builder, width, path.vector_bytes, path.tile_vectors, emit_columns)

        _emit_cover(builder, height, 1, _TILE_ROWS, emit_rows)

    return types.void(tables, out, left, right, shape), emit


@intrinsic
def _copy(_: Any, target: Any, source: Any, count: Any) -> Any:
    def emit(context: Any, builder: Value, signature: Any, values: Sequence[Value]) -> None:
        pointers = [_pointer(builder, _BYTE, address) for address in values[:2]]
        cgutils.raw_memcpy(builder, *pointers, values[2], 1)

    return types.void(types.intp, types.intp, types.intp), emit


Corner = tuple[int, int]
"""A submatrix: the address of its first byte, and the stride of its rows."""


@helper
def _corner(matrix: Bytes, row: int, column: int) -> Corner:
    stride = matrix.strides[0]
    return np.intp(matrix.ctypes.data) + row * stride + column, stride  # type: ignore[return-value]


@kernel
def _accumulate(
    tables: NDArray[Any], out: Corner, left: Corner, right: Corner, shape: tuple[int, int, int]
) -> None:
    """out += left × right, for a `shape` of rows, depth and a width of whole lanes."""
    _tiles(tables, out, left, right, shape)


@kernel
def add_product(tables: NDArray[Any], out: Bytes, left: Bytes, right: Bytes) -> None:
    """out += left × right, for C-contiguous matrices of any size and alignment.

    `right` goes panel by panel through an aligned buffer that the cache holds. A last, partial
    lane of `out` is summed apart, so nothing is read or written past the end of a row.
    """
    (rows, depth), width = left.shape, right.shape[1]
    whole = width - width % LANE
    # The first rows are the partial lane's sums, and the others the panel.
    scratch = np.empty((rows + 1 + _PANEL_DEPTH * _PANEL_WIDTH // LANE, LANE), np.uint8)
    panel = (_corner(scratch, rows + 1, 0)[0] & -LANE, _PANEL_WIDTH)
    partial = _corner(scratch, 0, 0)
    for row in range(rows):
        _copy(partial[0] + row * LANE, _corner(out, row, whole)[0], width - whole)
    for column in range(0, width, _PANEL_WIDTH):
        lanes = min(_PANEL_WIDTH, whole - column)
        rest = width - whole if lanes < _PANEL_WIDTH else 0
        for first in range(0, depth, _PANEL_DEPTH):
            count = min(_PANEL_DEPTH, depth - first)
            for row in range(count):
                target, source = panel[0] + row * panel[1], _corner(right, first + row, column)[0]
                if lanes == _PANEL_WIDTH:
                    _copy(target, source, _PANEL_WIDTH)  # A constant size is copied inline.
                else:
                    _copy(target, source, lanes + rest)
            factors = _corner(left, 0, first)
            _accumulate(tables, _corner(out, 0, column), factors, panel, (rows, count, lanes))
            if rest:
                last = (panel[0] + lanes, panel[1])
                _accumulate(tables, partial, factors, last, (rows, count, LANE))
    for row in range(rows):
        _copy(_corner(out, row, whole)[0], _corner(scratch, row, 0)[0], width - whole)


@kernel
def eliminate(
    tables: NDArray[Any],
    inverses: Bytes,
    tableau: Bytes,
    pivots: NDArray[np.intp],
    free: NDArray[np.bool_],
    first: int,
    rank: int,
    rows: Bytes,
    innovative: NDArray[np.bool_],
) -> int:
    """Absorb `rows` one by one into `tableau[first:rank]`, and return the new rank.

    This is the inner loop of `Echelon`, which describes the tableau. Its width is whole lanes.
    """
    size, width = len(free), tableau.shape[1]
    scratch = np.zeros((2, width), np.uint8)
    for index in range(len(rows)):
        if rank == size:
            break
        row, factors = _corner(scratch, 0, 0), (_corner(scratch, 1, 0)[0], 1)
        basis, count = _corner(tableau, first, 0), rank - first
        _copy(row[0], _corner(rows, index, 0)[0], size)
        for other in range(count):
            scratch[1, other] = scratch[0, pivots[first + other]]
            scratch[0, pivots[first + other]] = 0
        _accumulate(tables, row, factors, basis, (1, count, width))

        pivot = 0
        while pivot < size and not (free[pivot] and scratch[0, pivot]):
            pivot += 1
        if pivot == size:
            continue
        scratch[1, 0] = inverses[scratch[0, pivot]]
        scratch[0, pivot] = 1
        newest = _corner(tableau, rank, 0)
        _accumulate(tables, newest, factors, row, (1, 1, width))

        for other in range(count):
            scratch[1, other] = tableau[first + other, pivot]
            tableau[first + other, pivot] = 0
        _accumulate(tables, basis, factors, newest, (count, 1, width))
        pivots[rank], free[pivot], innovative[index] = pivot, False, True
        rank += 1
    return rank
