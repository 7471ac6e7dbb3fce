"""One contract for every field and every kernel path of this machine, against galois."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import galois
import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.gf import Echelon, polynomials, vector
from tests.fields import product

CASES = [(q, path) for q in (2, 4, 8, 16, 256, 65536) for path in vector.available_paths()]
CASES += [(q, "digits") for q in (3, 9, 251, 65521)]


@pytest.fixture(params=CASES, ids=str)
def field(request, monkeypatch):
    order, path = request.param
    monkeypatch.setattr("ccde_sim.gf.field.default_path", lambda: path)
    field = ccde.Field(order)
    assert field.path == path
    return field


def galois_product(order, left, right):
    if order not in (2, 4, 16):
        return product(order, left, right)
    shifts = range(0, 8, order.bit_length() - 1)
    return sum(product(order, left, right >> s & order - 1) << s for s in shifts)


def spelt(data, alphabet):
    number, base, bits = int.from_bytes(data, "little"), alphabet.base, alphabet.bits
    groups = [number >> start & (1 << bits) - 1 for start in range(0, 8 * len(data), bits)]
    return [group // base**place % base for group in groups for place in range(alphabet.digits)]


def test_products(field):
    rng = np.random.default_rng(field.order)
    for rows, depth, width in [(1, 1, 1), (3, 5, 31), (4, 2, 64), (9, 130, 65), (6, 7, 601)]:
        left = rng.integers(field.order, size=(rows, depth))
        right = rng.integers(field.alphabet.base, size=(depth, 2 * width + 1), dtype=field.dtype)
        for view in (right, right[:, 1::2], np.asfortranarray(right)):
            assert np.array_equal(field.matmul(left, view), galois_product(field.order, left, view))
    assert field.matmul(np.zeros((2, 0), int), np.zeros((0, 3), int)).tolist() == [[0] * 3] * 2


@pytest.mark.parametrize("size", [1, 9, 300])
def test_elimination(field, size):
    size = min(size, 70) if field.path == "digits" else size
    rng = np.random.default_rng(size)
    rows = rng.integers(field.order, size=(size + 30, size), dtype=field.dtype)
    rows[0], rows[3] = 0, rows[1]
    echelon = Echelon(field, size)
    innovative = np.concatenate([echelon.absorb(rows[:5]), echelon.absorb(rows[5:])])
    known = galois.GF(field.order)
    assert innovative[:5].sum() == np.linalg.matrix_rank(known(rows[:5]))
    pivots, inverse = echelon.inverse()
    assert np.array_equal(product(field.order, inverse, rows[innovative]), np.eye(size)[pivots])


@pytest.mark.parametrize("order", [32, 64, 128, 125, 512, 65537, 3**11, 2**32, 2**32 - 5])
def test_other_fields_agree_with_polynomials_over_their_prime(order):
    """Only the polynomial is galois's, which would take seconds to compile each field."""
    [prime], [degree] = galois.factors(order)
    modulus = galois.conway_poly(prime, degree).coeffs.tolist() if degree > 1 else [1, 0]
    places = [prime**power for power in reversed(range(degree))]

    def digits(element):
        return np.array([int(element) // place % prime for place in places], object)

    def dot(row, column):
        total = sum(np.convolve(digits(a), digits(b)) for a, b in zip(row, column, strict=True))
        for lead in range(degree - 1):
            total[lead : lead + degree + 1] -= total[lead] * np.array(modulus, object)
        return total[degree - 1 :] % prime @ places

    field, rng = ccde.Field(order), np.random.default_rng(order)
    left, right = rng.integers(order, size=(3, 4)), rng.integers(order, size=(4, 5))
    left[0], right[:, 0], right[0, 1] = order - 1, order - 1, 0
    expected = [[dot(row, column) for column in right.T] for row in left]
    for copies in (1, 200):  # Within one panel, and across several.
        product = field.matmul(left, np.tile(right, copies))
        assert np.array_equal(product, np.tile(expected, copies))
    assert all(dot([each], [field.arithmetic.inverse(each)]) == 1 for each in (1, 2, order - 1))


@pytest.mark.parametrize("prime", [251, 65521, 5931641, 5931649, 2**32 - 5])
def test_the_largest_sums_of_digits_are_exact(prime):
    """The largest primes for each size of element, and those on either side of a double's reach."""
    rng = np.random.default_rng(prime)
    left, right = (prime - rng.integers(1, 3, size=shape) for shape in [(5, 300), (300, 270)])
    expected = left.astype(object) @ right.astype(object) % prime
    assert np.array_equal(ccde.Field(prime).matmul(left, right), expected)


def test_fields_keep_apart_on_threads():
    def transfer(order):
        polynomials.overflow(order)  # Asks galois again, which a cached field would not.
        chunks = np.random.default_rng(order).integers(order, size=(12, 300))
        decoder = ccde.Decoder(12, 300, order)
        decoder.receive(ccde.Encoder(chunks, order, seed=0).encode(20))
        return np.array_equal(decoder.decode(), chunks)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(transfer, [9, 27] * 20))


def test_prime_and_small_binary_fields_do_without_galois():
    script = """
import sys, ccde_sim as ccde
print([ccde.Field(order).matmul([[2]], [[2]]).item() for order in (3, 8)], "galois" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[1, 4] False\n"


def test_bytes_survive_the_mapping_to_symbols(field):
    for size in (1, 3, 31, 33, 65):
        data = np.random.default_rng(size).integers(256, size=(3, size), dtype=np.uint8)
        data[0] = 255
        symbols = field.payloads(field.alphabet.from_bytes(data))
        assert np.array_equal(field.alphabet.to_bytes(symbols, size), data)
        assert symbols[1].tolist() == spelt(data[1].tobytes(), field.alphabet)[: symbols.shape[1]]
        assert field.alphabet.bytes_on_air(symbols.shape[1]) >= size


def test_the_polynomial_survives_another_field():
    assert ccde.Field(16).matmul([[2]], [[0x88]]).item() == 0x33
    assert ccde.Field(256).matmul([[2]], [[0xFF]]).item() == 227


@pytest.mark.parametrize("order", [3, 17, 31, 251, 65521, 11_863_279, 2**31 - 1])
def test_prime_fields_do_not_overflow(order):
    """The sums lie on both sides of what short integers and floating point hold exactly."""
    for depth in (1, 64, 65, 72, 73, 255, 256, 268, 269, 300):
        left = np.tile([[order - 1], [order - 2]], depth)
        product = ccde.Field(order).matmul(left, np.tile(left.T, 20))
        assert np.array_equal(product, np.tile(np.array([[1, 2], [2, 4]]) * depth % order, 20))


@pytest.mark.parametrize(
    ("order", "left", "right", "cause"),
    [
        (6, [[1]], [[1]], "prime power"),
        (2**40, [[1]], [[1]], "past the limit"),
        (256, [[1, 2]], [[1]], "2 columns, but payloads has 1 rows"),
        (256, [1], [[1]], "two dimensions"),
        (256, [[1.0]], [[1]], "whole numbers"),
        (256, [[1]], [[-1]], "holds -1"),
        (16, np.array([[16]], np.uint8), [[1]], "takes 0 to 15"),
    ],
)
def test_kernels_are_guarded(order, left, right, cause):
    with pytest.raises(ccde.InputError, match=cause):
        ccde.Field(order).matmul(left, right)


@pytest.mark.slow
def test_a_generic_target_compiles_nothing_x86(tmp_path):
    script = """
import numpy as np, ccde_sim as ccde
from ccde_sim.gf import products
field = ccde.Field(256)
product = field.matmul([[2]], np.full((1, 300), 0xFF))
code = "".join(products.add_product.inspect_llvm().values())
print(field.path, set(product.ravel().tolist()), len(code) > 0)
print("llvm.x86.avx" in code or "gf2p8" in code)
"""
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    env.pop("CCDE_SIM_KERNEL", None)
    output = subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
    assert output.split() == ["portable", "{227}", "True", "False"]
