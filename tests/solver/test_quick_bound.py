"""The quick bound: always proved, near the optimum, and chosen by counting."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

import ccde_sim as ccde
from ccde_sim.output.mesh import search_progress
from ccde_sim.solver.network import BaseStation, Network, network_optimum, optimum
from tests.random_sources import KINDS, random_source
from tests.solver.test_network import chance, every_set


def mesh(count, seed=0):
    """Clients in a strip, each of which reaches a few others."""
    rng = np.random.default_rng(seed)
    places = np.column_stack([np.arange(count) * 0.4, rng.random(count) * 2])
    links = np.exp(-(np.linalg.norm(places[:, np.newaxis] - places, axis=2) ** 3) / 3)
    return np.where(links < 0.02, 0, links)


def one_holder(count):
    return ccde.Holdings({i: set() if i else set(range(8)) for i in range(count)})


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "huge"])
def test_grown_sets_come_near_the_lp_over_all_sets(kind):
    for seed in range(12):
        source, _ = random_source(kind, seed, most=7)
        rng, count = np.random.default_rng(seed), len(source.clients)
        links = rng.choice([0.05, 0.3, 0.9], (count + seed % 2, count))
        decoders, costs = rng.random(count) < 0.7, rng.choice([0.5, 1, 7], len(links))
        decoders[0] = True
        base = BaseStation(links[-1], costs[-1], float(source.total)) if seed % 2 else None
        network = Network(links[:count], decoders, costs[:count], base)
        quick = network_optimum(source, network, exact=False, start=np.zeros((0, count), bool))
        chances, lacks = every_set(source, links, np.flatnonzero(~decoders), source.total)
        least = linprog(costs, -chances, -lacks).fun
        assert 0.995 * least - 1e-9 <= quick.cost <= least + 1e-9, seed


@pytest.mark.parametrize("case", ["one holder", "two halves", "coded halves", "helpers and costs"])
@pytest.mark.slow
def test_the_cuts_prove_a_bound_within_half_a_percent(case):
    count, mixed = 62, np.triu(np.ones((8, 8), int))
    links, source, helpers, costs = mesh(count), one_holder(count), [], np.ones(count)
    rows = {i: [] for i in range(count)} | {0: [0, 1, 2, 3], 40: [4, 5, 6, 7]}
    if "halves" in case:
        source = ccde.Holdings(rows)
    if case == "helpers and costs":
        helpers, costs = range(1, count, 3), np.resize([1, 2, 0, 5, 1], count)
    best = ccde.solve_network(source, links, helpers, costs)
    if case == "coded halves":
        source = ccde.LinearSource({i: mixed[row] for i, row in rows.items()})
    quick = ccde.solve_network(source, links, helpers, costs, exact=False)
    assert (best.exact, quick.exact) == (True, False)
    assert 0.995 * best.cost <= quick.cost <= best.cost * (1 + 1e-8)
    proof = sum(price * (8 - source.entropy(members)) for members, price in quick.cuts)
    assert proof == pytest.approx(quick.cost)
    for sender, cost in enumerate(costs):
        earned = sum(price * chance(links, sender, members) for members, price in quick.cuts)
        assert earned <= cost * (1 + 1e-12)


@pytest.mark.parametrize("exact", [True, False])
def test_a_long_line_needs_every_packet_over_every_link(exact):
    ratios = np.random.default_rng(0).uniform(0.3, 1, 69)
    best = ccde.solve_network(one_holder(70), np.diag(ratios, 1) + np.diag(ratios, -1), exact=exact)
    assert best.cost == pytest.approx((8 / ratios).sum())


def test_a_small_or_easy_network_is_solved_exactly_anyway():
    scattered = ccde.Holdings.from_matrix(np.random.default_rng(0).random((100, 32)) < 0.7)
    for source in one_holder(20), scattered:
        links = mesh(len(source.clients))
        quick = ccde.solve_network(source, links, exact=False)
        assert quick.exact and quick == ccde.solve_network(source, links)


def test_the_progress_bar_follows_the_exact_search():
    lines = []
    with search_progress() as bar:
        note = optimum.PROGRESS.get()
        optimum.PROGRESS.set(lambda progress: (note(progress), lines.append(bar())))
        best = ccde.solve_network(one_holder(12), mesh(12))
    assert lines[0].startswith("network optimum, pass 1 [") and lines[-1] == ""
    assert lines[-2].endswith(f"] at least {best.cost:.6g}")


@pytest.mark.parametrize("threads", [0, 2])
def test_highs_starts_no_threads_and_shares_a_pool_that_is_there(threads):
    script = f"""
import highspy, psutil, ccde_sim as ccde
source = ccde.Holdings({{"a": [1], "b": []}})
if {threads}:
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", {threads})
    own.addVar(0, 1)
    own.run()
solve, before = ccde.solve_network, psutil.Process().num_threads()
print(solve(source, 0.5).cost, psutil.Process().num_threads() - before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "2.0 0\n"
