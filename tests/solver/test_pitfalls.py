"""Faults that other solvers have had, and the messages for input that cannot be solved."""

import json

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim import solver

HELD = [{1, 2, 3, 4, 7, 8}, {1, 3, 7, 8}, {0, 2, 3}, {3, 4, 5, 6, 7, 8}, {4, 7, 8}, {3, 5, 6, 7}]
THREE = ccde.Holdings({"a": {1, 2, 3, 4, 5}, "b": {1, 2, 6}, "c": {3, 4, 6}})


@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e5])
def test_the_unit_changes_nothing(unit):
    exact = ccde.solve(ccde.Holdings(dict(enumerate(HELD))))
    source = ccde.EntropyOracle(lambda s: unit * len(set().union(*(HELD[i] for i in s))), range(6))
    best = ccde.solve(source)
    assert (best.partition, best.chunks) == (exact.partition, None)
    assert best.sum_rate == pytest.approx(7 * unit)


def test_a_tie_is_one_critical_value():
    edges = {(0, 5): 2, (0, 6): 4, (1, 3): 4, (2, 3): 3, (2, 5): 2}
    graph = ccde.Holdings({i: [e for e in edges if i in e] for i in range(7)}, edges)
    assert [alpha for alpha, _ in ccde.principal_sequence(graph)] == [15, 13, 12, 11]


def test_numpy_integers_work_and_serialise():
    source = ccde.LinearSource({np.int64(0): [[1, 0]], np.int64(1): [[0, 1]]}, np.int64(2))
    best = ccde.solve(source, chunks=np.int64(2), costs=np.array([1, 2]), sum_rate=np.int64(3))
    assert json.loads(json.dumps(best.to_dict()))["rates"] == {"0": "2", "1": "1"}


def test_one_client_sends_nothing():
    source = ccde.Holdings({"a": {1, 2}})
    assert (ccde.solve(source).rates, ccde.principal_sequence(source)) == ({"a": 0}, [])


@pytest.mark.parametrize("count", [4, 12])
def test_a_function_that_is_not_submodular_is_refused(count):
    with pytest.raises(ccde.SolverError, match="not submodular"):
        ccde.solve(ccde.EntropyOracle(lambda s: len(s) ** 2, range(count)))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: ccde.Holdings({"a": "xyz"}), "not the bare value 'xyz'"),
        (lambda: ccde.Holdings({"a": [1]}, {1: -2}), "must not be negative"),
        (lambda: ccde.Holdings.from_matrix([[1, 0], [1]]), "differ in length"),
        (lambda: ccde.Holdings.from_matrix([[1, 2]]), r"2 at \[0, 1\]"),
        (lambda: ccde.LinearSource({"a": [[1, 0], [1]]}), "client 'a' differ in length"),
        (lambda: ccde.LinearSource({"a": [[1, 0]], "b": [[1]]}), "'b' has 1 columns"),
        (lambda: ccde.LinearSource({"a": [[2]]}), "holds 2"),
        (lambda: ccde.JointDistribution([(0, 0), (1, 1)], [0.5, 0.4]), "sum to 0.9"),
        (lambda: ccde.solve(THREE, costs=[1, -1, 1]), "costs of 'b' must not be negative"),
        (lambda: ccde.solve(THREE, costs=[1, 1]), "2 values for 3 clients"),
        (lambda: ccde.solve(THREE, shares=[1, 0, 1]), "above 0"),
        (lambda: ccde.solve(THREE, sum_rate=3), "not achievable: the least is 7/2"),
        (lambda: ccde.solve(THREE, sum_rate="any"), "needs costs"),
        (lambda: ccde.solve(THREE, chunks=0), "at least 1"),
        (lambda: solver.mda(THREE, ["a", "b"]), "every client"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(ccde.InputError, match=cause):
        attempt()
