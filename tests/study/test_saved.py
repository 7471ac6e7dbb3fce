"""A saved scenario is the experiment that ran, and other settings never join its rows."""

import json
import random
import tomllib
from pathlib import Path

import pytest

import ccde_sim as ccde
from ccde_sim.jobs.run import run_into
from tests.output.figures import words
from tests.pinned import plugins
from tests.random_scenarios import DrawAll, write_files

pytestmark = pytest.mark.filterwarnings("ignore::ccde_sim.InputWarning")
TRIALS = Path("out/trials.csv")
AXES = {
    "exchange.scheme": ["optimal", "greedy", "uncoded", "base-arq", "base-rlnc", "network"],
    "exchange.radio": ["generic", "802.11a", "802.11b", "802.15.4", "lora"],
    "broadcast.radio": ["generic", "802.11g", "lora"],
    "broadcast.channel": ["bernoulli", "gilbert-elliott", "trace"],
    "exchange.channel": ["bernoulli", "rayleigh", "links"],
    "exchange.feedback": ["free", "reports"],
    "exchange.access": ["scheduled", "csma"],
    "exchange.links": ["links.csv", "copy/links.csv"],
    "payload": ["payload.bin", "held.csv", "copy/payload.bin"],
    "holdings": ["held.csv", {"ann": [1], "bo": [2]}],
    "broadcast.loss": [0, 0.4],
}


@pytest.fixture(autouse=True)
def inputs(here):
    for folder in (here, here / "copy"):
        folder.mkdir(exist_ok=True)
        write_files(folder)


def valid_sweep(seed):
    """The first of the seed's draws whose points can all be run."""
    rng = random.Random(seed)
    while True:
        keys = DrawAll(rng.random()).keys | {"field": 256, "patience": 12, "sweep.trials": 2}
        keys |= {"packets": 8, "packet_bytes": 33}  # A file then takes two generations at most.
        keys |= {"broadcast.trace": "trace.csv", "exchange.links": "links.csv"}
        for key in rng.sample(sorted(AXES), 2):
            keys[f"sweep.vary.{key}"] = rng.sample(AXES[key], 2)
        if rng.random() < 0.5:
            del keys["clients"]
        try:
            scenario = ccde.load_scenario(keys)
            ccde.sweep(scenario, "out", workers=1, plot=False)
            return scenario
        except ccde.InputError:
            assert not Path("out").exists()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_anything_repeats_and_resumes_from_its_saved_scenario(again, seed):
    scenario = valid_sweep(seed)
    whole, saved = TRIALS.read_bytes(), Path("out/scenario.toml").read_text()
    assert again("out", "deep/copy") == whole
    header, *rows = whole.splitlines(keepends=True)
    TRIALS.write_bytes(header + b"".join(rows[::3]))
    assert again("out", "out") == whole
    assert tomllib.loads(Path("out/scenario.toml").read_text()) == tomllib.loads(saved)
    TRIALS.write_bytes(header + rows[-1])
    ccde.sweep(scenario, "out", workers=1, plot=False)
    assert TRIALS.read_bytes() == whole

    record = run_into(Path("run"), scenario, 1, plot=False, decoded=False, capture=False)
    assert ccde.run(ccde.load_scenario("run/scenario.toml"), 1) == record


def test_a_trace_keeps_its_clients_beside_the_default_count(sweep, again):
    fixed = {"clients": None, "broadcast.trace": "trace.csv"}
    trials = sweep({"broadcast.channel": ["trace", "bernoulli"]}, fixed)
    assert trials.clients.tolist() == [6] * 3 + [8] * 3
    assert again("out", "other") == TRIALS.read_bytes()


def test_each_radio_keeps_its_own_defaults(sweep):
    for radios in (["lora"], ["generic"], ["802.15.4", "lora", "generic"]):
        sweep({"exchange.radio": radios})
    sweep({"exchange.radio": radios}, out="fresh")
    assert TRIALS.read_bytes() == Path("fresh/trials.csv").read_bytes()
    assert "duty_cycle" not in tomllib.loads(Path("out/scenario.toml").read_text())["exchange"]
    with pytest.raises(ccde.InputError, match=r"duty_cycle is 0.01 in the rows here, but now 1"):
        sweep({"exchange.radio": ["generic", "lora"]}, {"exchange.duty_cycle": 1})


def test_other_settings_are_refused_at_new_points_too(sweep):
    sweep({"exchange.scheme": ["greedy"]}, {"exchange.loss": 0.2})
    with pytest.raises(ccde.InputError, match=r"exchange.loss is 0.2 in the rows here, but now 0"):
        sweep({"exchange.scheme": ["optimal"]})


def test_a_varied_file_that_changed_is_refused(sweep):
    sweep({"payload": ["payload.bin", "held.csv"]})
    Path("payload.bin").write_bytes(b"other")
    with pytest.raises(ccde.InputError, match=r"the payload payload.bin is a file with"):
        sweep({"payload": ["payload.bin", "held.csv"]})


def test_a_key_that_was_idle_may_come_into_play(sweep):
    varied = {"exchange.loss": [0, 0.25], "exchange.links": ["links.csv", "gone.csv"]}
    sweep(varied | {"exchange.scheme": ["base-arq"]}, {"exchange.chunks": 2})
    for out in ("out", "fresh"):
        sweep(varied | {"exchange.scheme": ["base-arq", "optimal"]}, {"exchange.chunks": 3}, out)
    assert TRIALS.read_bytes() == Path("fresh/trials.csv").read_bytes()


@pytest.mark.parametrize(
    "own",
    [{"scheme": plugins.two_at_once}, {"exchange_channel": plugins.Jammed}],
    ids=["scheme", "channel"],
)
def test_own_code_is_named_and_never_replaced_by_ours(sweep, again, own):
    sweep({"seed": [1, 2]}, **own)
    (code,) = own.values()
    with pytest.raises(ccde.InputError, match=f"needs your own .* '{code.__name__}'"):
        again("out", "other")
    with pytest.raises(ccde.InputError, match=f"is {code.__name__} in the rows here"):
        sweep({"seed": [1, 2]})
    assert again("out", "other", **own) == TRIALS.read_bytes()
    assert code.__name__ in json.loads(Path("out/sweep.json").read_text())["identity"].values()


def test_an_own_scheme_meets_the_given_loss_beside_fixed_holdings(sweep, again):
    def from_the_base(cell):
        while cell.waiting:
            yield cell.combine(None)

    fixed = {"holdings": {"ann": [1, 2, 3, 4], "bo": [5, 6, 7, 8]}, "broadcast.loss": 0}
    assert set(sweep({}, fixed, scheme=from_the_base).transmissions) == {4}
    assert again("out", "other", scheme=from_the_base) == TRIALS.read_bytes()


def as_format_2():
    manifest = Path("out/sweep.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))


class Stated:
    """A channel that states its delivery ratio."""

    delivery = 0.8

    def __init__(self, clients, rng):
        self.clients = clients

    def receive(self, sender, frames, rng):
        return rng.random((frames, self.clients)) < self.delivery


def own_step(cell):
    while cell.waiting:
        yield cell.combine(None)


LONG = {"payload": "payload.bin", "packet_bytes": 40}
NONE, REPORTS = ({"exchange.feedback": word} for word in ("none", "reports"))
BURSTS = {
    "broadcast.channel": "gilbert-elliott",
    "broadcast.loss": 0.8,
    "broadcast.common_share": 1,
}
SLOW_BASE = {"broadcast.duty_cycle": 0.5}


@pytest.mark.parametrize(
    ("fixed", "key", "wrong", "right"),
    [
        ({}, "exchange.scheme", "base-fuota", "base-rlnc"),
        (NONE, "exchange.scheme", "base-rlnc", "network"),
        (NONE | LONG, "exchange.scheme", "network", "optimal"),
        (SLOW_BASE, "exchange.access", "csma", "scheduled"),
        (REPORTS | LONG, "broadcast.overlap", True, False),
        (REPORTS | SLOW_BASE, "exchange.duty_cycle", 1, 0.9),
        (REPORTS | {"exchange.base_cost": 2}, "exchange.scheme", "mine", "network"),
        (BURSTS, "broadcast.burst", 4, 5),
    ],
)
def test_each_correction_reaches_its_point_and_not_the_next(sweep, fixed, key, wrong, right):
    varied, schemes = {key: [wrong, right]}, {"mine": own_step}
    assert (sweep(varied, fixed, schemes=schemes).outcome == "complete").any()
    whole = TRIALS.read_text()
    TRIALS.write_text(whole.replace(",bytes,complete,", ",old,complete,"))
    as_format_2()
    trials = sweep(varied, fixed, schemes=schemes).query("outcome == 'complete'")
    assert ((trials.verified == "old") == (trials[key] == right)).all()


@pytest.mark.parametrize(("channel", "kept"), [(Stated, True), (plugins.Jammed, False)])
def test_an_own_channel_runs_again_only_if_it_was_taken_as_lossless(sweep, channel, kept):
    sweep({}, exchange_channel=channel)
    TRIALS.write_text(TRIALS.read_text().replace(",bytes,", ",old,"))
    as_format_2()
    assert set(sweep({}, exchange_channel=channel).verified) == {"old" if kept else "bytes"}


def test_a_key_that_an_own_channel_replaces_is_not_shown_as_a_setting(sweep):
    with pytest.warns(ccde.InputWarning, match="exchange.loss is ignored: your own channel"):
        sweep({"exchange.loss": [0.1, 0.5]}, exchange_channel=Stated)
    assert "exchange.loss has no effect: your own channel replaces it" in words(ccde.plot("out"))
    sweep({}, out="fixed", exchange_channel=Stated)
    stated = words(ccde.plot("fixed", settings=True))
    assert ("exchange_channel = Stated" in stated, "exchange.loss" in stated) == (True, False)


def test_a_topology_can_neither_join_nor_leave_the_rows(sweep):
    line = {"topology.layout": "line", "topology.spacing_m": 50}
    for out, first, then in (("joins", {}, line), ("leaves", line, {})):
        sweep({}, {"broadcast.channel": "rayleigh"} | first, out)
        with pytest.raises(ccde.InputError, match="in the rows here"):
            sweep({}, {"broadcast.channel": "rayleigh"} | then, out)
