"""The share that has decoded, against time."""

import numpy as np
import pytest

import ccde_sim as ccde

KEYS = {"packets": 4, "exchange.loss": 0.5, "exchange.scheme": "greedy", "deadline_s": 0.11}


def height(line, seconds):
    """The curves here are drawn in milliseconds."""
    x, y = line.get_data()
    return y[np.searchsorted(x, 1e3 * seconds, side="right") - 1]


def share(trial, seconds):
    return np.mean([each.decoded and each.decoding_time <= seconds for each in trial.per_client])


def test_a_trial_has_a_step_for_each_client():
    trial = ccde.run(ccde.load_scenario(KEYS | {"clients": 14}))
    [line] = ccde.plot(trial, kind="progress").axes[0].lines
    for seconds in (0.01, 0.05, 0.08, 0.11):
        assert height(line, seconds) == pytest.approx(share(trial, seconds))


def test_a_sweep_shows_the_mean_of_all_its_trials(tmp_path):
    scenario = ccde.load_scenario(KEYS | {"sweep": {"trials": 5, "vary": {"clients": [6, 30]}}})
    ccde.sweep(scenario, tmp_path, workers=1, plot=False)
    results = ccde.load_results(tmp_path)
    assert results.failures
    lines = ccde.plot(results, kind="progress").axes[0].lines
    for line, clients, error in zip(lines, (6, 30), (1e-9, 0.05), strict=True):
        trials = [ccde.run(scenario.with_values({"clients": clients}), n) for n in range(5)]
        for seconds, allowed in (0.05, error), (0.08, error), (0.11, 1e-9):
            expected = np.mean([share(trial, seconds) for trial in trials])
            assert height(line, seconds) == pytest.approx(expected, abs=allowed)
        last = max(each.decoding_time or 0 for trial in trials for each in trial.per_client)
        assert height(line, 0.999 * last) < height(line, 1.001 * last)
    with pytest.raises(ccde.InputError, match="y does not go with progress"):
        ccde.plot(results, kind="progress", y="airtime")
