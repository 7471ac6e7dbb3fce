"""`[topology]` and links from Python, in scenarios: run, saved and swept."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccde_sim as ccde

FADING = {"channel": "rayleigh", "snr_db": 12}
SMALL = {"packets": 6, "packet_bytes": 8}
ONE_HOLDER = {"a": range(6), "b": [], "c": []}
CHAIN = [[0, 0.5, 0], [0, 0, 0.25], [0, 0, 0]]


@pytest.fixture
def nodes(here):
    (here / "nodes.csv").write_text("id,x,y\nc,150,0\nmast,50,10\na,0,0\nb,50,70\n")
    return {"file": "nodes.csv", "base": "mast"}


def test_a_file_names_the_clients_and_rayleigh_takes_its_places(scenario, nodes):
    placed = scenario(**SMALL, topology=nodes, broadcast=FADING, exchange=FADING)
    by_hand = FADING | {"positions_m": [[100, -10], [-50, -10], [0, 60]]}
    listed = scenario(**SMALL, clients=["c", "a", "b"], broadcast=by_hand, exchange=FADING)
    assert placed.clients == ("c", "a", "b")
    for trial in range(3):
        assert ccde.run(placed, trial).per_client == ccde.run(listed, trial).per_client


@pytest.mark.parametrize("listed", [False, True])
def test_clients_that_are_named_elsewhere_find_their_places(scenario, nodes, listed):
    topology = {"positions_m": [[0, 0], [150, 0]]} if listed else nodes
    cell = scenario(holdings={"a": [1], "c": []}, topology=topology, exchange=FADING | {"bound": 1})
    assert ccde.run(cell).network_bound == pytest.approx(math.exp(10**-0.2 * 1.5**3))


def test_a_run_says_what_it_read_and_is_repeated_from_its_folder(cli, nodes):
    keys = "--set topology.file=nodes.csv --set topology.base=mast --set exchange.channel=rayleigh"
    done = cli(f"run cell.toml {keys} --set packets=4 --out out --no-plot --capture")
    assert "3 nodes in metres, over 150 m × 70 m" in " ".join(done.out.split())
    assert cli("run out/scenario.toml --out again --no-plot").status == 0
    assert Path("again/frames.csv").read_text() == Path("out/frames.csv").read_text()
    assert cli("verify out").status == 0


def test_a_sweep_varies_the_layout_and_all_schemes_meet_the_same_one(scenario):
    vary = {"topology.spacing_m": [10, 60], "exchange.scheme": ["greedy", "uncoded"]}
    exchange, sweep = FADING | {"bound": True}, {"trials": 2, "vary": vary}
    cell = scenario(
        holdings=ONE_HOLDER, topology={"layout": "random"}, exchange=exchange, sweep=sweep
    )
    trials = ccde.sweep(cell, "out", workers=1)
    bounds = trials.groupby(["topology.spacing_m", "trial"])["network_bound"]
    assert (bounds.nunique() == 1).all()
    assert bounds.first().nunique() == 4
    assert (bounds.first()[60] > bounds.first()[10]).all()


def test_a_sweep_does_not_resume_on_other_places(scenario, nodes):
    def sweep():
        cell = scenario(**SMALL, topology=nodes, exchange=FADING, sweep={"trials": 1})
        ccde.sweep(cell, "out", workers=1)

    sweep()
    Path("nodes.csv").write_text(Path("nodes.csv").read_text().replace("150", "151"))
    with pytest.raises(ccde.InputError, match=r"topology\.file"):
        sweep()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"exchange__radius_m": 5}, r"places the clients, so leave out exchange\.radius_m"),
        ({"topology__speed_m_s": 2}, "move for ever"),
        ({"topology__file": "nodes.csv"}, "has both layout and file"),
    ],
)
def test_refusals(scenario, keys, message):
    with pytest.raises(ccde.InputError, match=message):
        scenario(topology={"layout": "random", "spacing_m": 5}, exchange=FADING, **keys)


def test_places_that_no_channel_uses_draw_a_warning(scenario, nodes):
    with pytest.warns(ccde.InputWarning, match="no channel uses the distances"):
        scenario(topology=nodes)


@pytest.mark.parametrize(
    "links",
    [
        np.array(CHAIN),
        {("b", "c"): 0.25, ("a", "b"): np.float32(0.5)},
        {"b": {"c": 0.25}, "a": {"b": 0.5}},
        pd.DataFrame(CHAIN, [*"abc"], [*"abc"]).loc[[*"cab"], [*"bca"]].replace(0, np.nan),
    ],
)
@pytest.mark.slow
def test_links_from_python_are_run_swept_and_saved(here, links):
    exchange = {"channel": "links", "links": links, "scheme": "network"}
    cell = ccde.load_scenario({"holdings": ONE_HOLDER, "exchange": exchange, "sweep.trials": 2})
    bound = 6 / 0.5 + 6 / 0.25
    assert ccde.sweep(cell, "out", workers=1)["network_bound"].tolist() == [bound] * 2
    saved = ccde.load_scenario("out/scenario.toml")
    assert ccde.run(saved) == ccde.run(cell)
    assert len(ccde.sweep(saved, "out", workers=1)) == 2
    with pytest.raises(ccde.InputError, match=r"exchange\.links"):
        ccde.sweep(cell.with_values({"exchange.links": np.ones((3, 3))}), "out", workers=1)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ({("a", "b"): 90}, "links from 'a' to 'b' must be a number from 0 to 1"),
        ({("a", "b"): 1, ("b", "see"): 1}, "exchange.links: has no client 'c'"),
        (np.ones((2, 3)), "must be a file, a square matrix"),
        (pd.DataFrame(CHAIN, [*"aab"], [*"abc"]), "has one label twice"),
    ],
)
def test_wrong_links_from_python(scenario, links, message):
    with pytest.raises(ccde.InputError, match=message):
        scenario(holdings=ONE_HOLDER, exchange={"channel": "links", "links": links})
