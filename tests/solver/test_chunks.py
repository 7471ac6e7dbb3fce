"""Rates in k chunks against a search of the whole grid, and the two engines at larger sizes."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim import solver
from tests.random_sources import random_source


@pytest.mark.parametrize("kind", ["holdings", "linear"])
@pytest.mark.parametrize("seed", range(25))
def test_objectives_are_optimal_on_the_grid(kind, seed):
    source, reference = random_source(kind, seed, most=4)
    rng = random.Random(seed)
    chunks, weights = rng.randint(1, 3), rng.choices([1, 2, 3, 7], k=len(source.clients))
    least = Fraction(math.ceil(reference.minimum()[0] * chunks), chunks)
    grid = list(reference.grid(least, chunks))
    assert not least or not list(reference.grid(least - Fraction(1, chunks), chunks))

    def check(cost, candidates, **wishes):
        best = ccde.solve(source, chunks=chunks, **wishes)
        rates = list(best.rates.values())
        assert rates in candidates
        assert best.chunks == chunks
        values = [sum(cost(*pair) for pair in enumerate(r)) for r in [rates, *candidates]]
        assert values[0] == min(values)

    def kinked(i, rate):
        return max(rate**3, weights[i] * rate)

    check(lambda i, r: weights[i] * r, grid, costs=weights)
    check(lambda i, r: r * r / weights[i], grid, shares=weights)
    check(kinked, grid, convex_cost=kinked)
    check(kinked, list(reference.grid(least + 2, chunks)), convex_cost=kinked, sum_rate=least + 2)
    if chunks == 1:
        wider = [r for total in range(reference.total + 1) for r in reference.grid(total, 1)]
        check(lambda i, r: weights[i] * r, wider, costs=weights, sum_rate="any")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_engines_agree_beyond_one_word(seed):
    rng = np.random.default_rng(seed)
    clients, packets = [(70, 20), (14, 150), (30, 70)][seed % 3]
    held = rng.random((clients, packets)).argsort(axis=1) < packets * [0.08, 0.6][seed % 2]
    source = ccde.Holdings.from_matrix(held)
    assert solver.mda(source, method="flow") == solver.mda(source, method="fusion")
    if clients < 70:
        fair = [ccde.solve(source, shares="equal", chunks=2, method=m) for m in ("flow", "fusion")]
        assert fair[0] == fair[1]


def test_equal_losses_meet_the_closed_form():
    lacking = np.random.default_rng(0).random((200, 300)).argsort(axis=1) < 90
    best = ccde.solve(ccde.Holdings.from_matrix(~lacking))
    assert (best.sum_rate, best.chunks) == (Fraction(200 * 90, 199), 199)


def test_minimal_chunks_can_be_fewer_than_fundamental():
    source = ccde.Holdings({name: {name} for name in "abcd"})
    splits = [ccde.solve(source, chunks=c).chunks for c in (None, "fundamental", "minimal")]
    assert splits == [3, 3, 1]


@pytest.mark.parametrize("seed", range(4))
def test_weak_and_redundant_clients_change_nothing_by_being_set_aside(seed):
    rng = np.random.default_rng(seed)
    held = rng.random((80, 6)) < rng.random((80, 1))
    held[held.sum(axis=1) < seed, :seed] = True
    plain = ccde.Holdings.from_matrix(held, range(80))
    coded = ccde.LinearSource({i: np.eye(6, dtype=int)[row] for i, row in enumerate(held)})
    works = [solver.Work() for _ in range(3)]
    expected = solver.coord_sat_cap_fus(plain, 4, method="flow", work=works[0])
    for source, work in zip((plain, coded), works[1:], strict=True):
        assert solver.coord_sat_cap_fus(source, 4, work=work) == expected
        assert work.sizes == works[0].sizes
        assert solver.mda(source) == solver.mda(plain, method="flow")
