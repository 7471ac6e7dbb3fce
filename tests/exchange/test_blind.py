"""A blind update sends a fixed number of frames, and hears nothing back."""

import pytest
from scipy.stats import binom, binomtest

import ccde_sim as ccde
from tests.audit.runs import capture, objections

BLIND = {"clients": 3, "packets": 10, "packet_bytes": 8, "exchange.scheme": "base-rlnc"}


@pytest.mark.parametrize(("redundancy", "frames"), [(0, 10), (0.3, 13), (0.55, 16)])
def test_the_share_that_finishes_is_binomial(redundancy, frames):
    keys = {"clients": 3000, "verify": "rank", "exchange.redundancy": redundancy}
    trial = ccde.run(ccde.load_scenario(BLIND | keys))
    assert trial.base_frames + trial.transmissions == frames
    assert binomtest(trial.decoded, 3000, binom.sf(9, frames, 0.7)).pvalue > 0.001


@pytest.mark.parametrize("scheme", ["base-rlnc", "base-fuota"])
@pytest.mark.parametrize(("loss", "outcome"), [(0, "complete"), (1, "incomplete")])
def test_the_same_frames_are_sent_whatever_arrives(scheme, loss, outcome):
    keys = {"exchange.scheme": scheme, "exchange.redundancy": 0.7, "broadcast.loss": loss}
    trial = ccde.run(ccde.load_scenario(BLIND | keys), frames=True)
    assert trial.frames["kind"].tolist() == ["broadcast"] * 10 + ["planned"] * 7
    assert (trial.outcome, trial.transmissions, trial.control_bytes) == (outcome, 7, 0)
    assert trial.completion_time == pytest.approx(trial.frames["end_s"].max())


def test_a_sweep_counts_the_time_and_costs_of_updates_that_fell_short(here):
    vary = {"exchange.scheme": ["base-rlnc", "base-arq"]}
    keys = {"exchange.redundancy": 0.2, "broadcast.loss": 1, "sweep": {"trials": 2, "vary": vary}}
    ccde.sweep(ccde.load_scenario(BLIND | keys), "out", plot=False, workers=1)
    summary = ccde.load_results("out").summary
    assert summary["complete"].tolist() == [0, 0]
    assert summary["completion_time_count"].tolist() == [2, 0]
    assert summary["transmissions_count"].tolist() == [2, 0]


def test_verify_counts_the_parity_frames(here):
    capture(here / "run", BLIND | {"exchange.redundancy": 0.2})
    assert not objections(here / "run")
    saved = here / "run" / "scenario.toml"
    saved.write_text(saved.read_text().replace("redundancy = 0.2", "redundancy = 0.3"))
    assert "its 3 parity frames" in objections(here / "run")


@pytest.mark.parametrize("scheme", ["base-rlnc", "base-fuota"])
def test_a_meter_hears_only_what_is_sent_while_it_is_there(scheme):
    keys = BLIND | {"exchange.scheme": scheme, "exchange.redundancy": 0.7, "broadcast.loss": 0}
    frames = ccde.run(ccde.load_scenario(keys), frames=True).frames
    halfway = (frames["start_s"][4] + frames["end_s"][4]) / 2
    away = {"present_s": {"1": [0, halfway], "2": [100, 200]}}
    trial = ccde.run(ccde.load_scenario(keys | away), frames=True)
    assert trial.frames["end_s"].tolist() == frames["end_s"].tolist()
    assert [client.rank for client in trial.per_client] == [4, 0, 10]


def test_a_short_last_generation_and_a_missing_broadcast_draw_warnings(here):
    (here / "file.bin").write_bytes(bytes(8 * 13))
    keys = BLIND | {"exchange.redundancy": 0.5}
    with pytest.warns(ccde.InputWarning, match="only 3 packets and 2 parity frames"):
        ccde.load_scenario(keys | {"payload": "file.bin"})
    with pytest.warns(ccde.InputWarning, match="its parity frames alone"):
        ccde.load_scenario(keys | {"start": "origin"})
