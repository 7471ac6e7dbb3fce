"""A quick share of the random checks in `tests/fuzz`. `make fuzz` runs thousands more."""

from collections import Counter

import pytest

import ccde_sim as ccde
from ccde_sim.radio.phy.base import Radio
from ccde_sim.radio.transmitter import Transmitter
from ccde_sim.readers.places import PlaceOptions
from ccde_sim.scenario.keys import known_keys
from ccde_sim.sim.simulation import Simulation
from tests.fuzz.physics import check_physics, frames_of
from tests.fuzz.promises import check_loss, check_reliability
from tests.fuzz.trials import check_trial, check_verdict
from tests.random_scenarios import DrawAll, write_files

pytestmark = pytest.mark.filterwarnings("ignore::ccde_sim.InputWarning")
SEEDS = range(240)
READING = ("table.", "source.", "sweep.", "own.")


def run(check, seeds):
    outcomes = Counter()
    for seed in seeds:
        print("seed", seed)
        outcomes[check(seed)] += 1
    return outcomes


@pytest.mark.parametrize("part", range(2))
@pytest.mark.slow
def test_features_compose(here, part):
    write_files(here)
    outcomes = run(check_trial, SEEDS[part::2])
    assert outcomes["complete"] > 0.35 * outcomes.total()


@pytest.mark.slow
def test_verify_accepts_every_honest_run(here):
    write_files(here)
    # The simulator and galois compile for each kind of field.
    outcomes = run(lambda seed: check_verdict(seed, 257 if seed % 5 == 4 else 256), range(40))
    assert outcomes.keys() >= {"complete", "unreachable"}


@pytest.mark.parametrize("seed", range(12))
def test_a_channel_loses_what_was_asked(here, seed):
    assert check_loss(seed, trials=30) != "refused"


@pytest.mark.parametrize("seed", range(3))
def test_a_promised_reliability_is_met(here, seed):
    check_reliability(seed, trials=30)


def test_the_draws_cover_every_key_of_the_model():
    drawn = {key for seed in range(600) for key in DrawAll(seed).keys}
    options = {key.partition(".")[2] for key in known_keys() if key.startswith("table.")}
    options |= set(PlaceOptions.model_fields)
    unused = {key for key in known_keys() if not key.startswith(READING)} - drawn
    assert {key for key in unused if key.partition(".")[2] not in options} == {"broadcast.links"}


@pytest.mark.parametrize(
    ("owner", "name", "false", "fault"),
    [
        (Transmitter, "occupy", lambda *_: None, "one radio sends"),
        (Radio, "off_time", lambda radio, time: (0.99 / radio.duty_cycle - 1) * time, "duty cycle"),
    ],
)
def test_the_physics_check_finds_a_faulty_simulator(here, monkeypatch, owner, name, false, fault):
    monkeypatch.setattr(owner, name, false)
    (here / "file.bin").write_bytes(bytes(200))
    keys = {"payload": "file.bin", "packets": 3, "packet_bytes": 9, "broadcast.overlap": True}
    keys |= {"exchange.feedback": "reports", "exchange.duty_cycle": 1 if name == "occupy" else 0.1}
    scenario, frames = ccde.load_scenario(keys), []
    Simulation(scenario, 0).run(lambda generation: frames.extend(frames_of(generation)))
    with pytest.raises(AssertionError, match=fault):
        check_physics(frames, scenario.values, failed=False)
