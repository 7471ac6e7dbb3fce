import math
from itertools import count

import numpy as np
import pytest

import ccde_sim as ccde
from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.sim.simulation import Simulation

PEER_SCHEMES = ["optimal", "greedy", "round-robin", "uncoded"]


def trials(cell, count):
    return [ccde.run(cell, trial) for trial in range(count)]


def assert_mean(values, expected):
    assert abs(np.mean(values) - expected) < 4 * np.std(values) / math.sqrt(len(values))


@pytest.mark.parametrize("coding", ["none", "rlnc"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_contract(scenario, scheme, coding):
    """Every scheme delivers the bytes, from the same broadcast, and accounts for its frames."""
    keys = {"clients": 5, "packets": 12, "packet_bytes": 33, "broadcast__coding": coding}
    ours, optimal = (trials(scenario(**keys, exchange__scheme=s), 12) for s in (scheme, "optimal"))
    for trial, paired in zip(ours, optimal, strict=True):
        assert (trial.outcome, trial.decoded, trial.verified) == ("complete", 5, "bytes")
        assert (trial.base_frames, trial.min_sum_rate) == (paired.base_frames, paired.min_sum_rate)
        assert [c.lacked for c in trial.per_client] == [c.lacked for c in paired.per_client]
        frames = trial.planned_frames + trial.repair_frames
        assert trial.transmissions == pytest.approx(frames / trial.chunks)
        assert trial.payload_bytes == frames * math.ceil(33 / trial.chunks)
        on_air = trial.payload_bytes + trial.header_bytes + trial.control_bytes
        assert trial.airtime == pytest.approx(8e-6 * on_air + 192e-6 * (frames + 5))
        if scheme in PEER_SCHEMES:
            assert trial.transmissions >= trial.min_sum_rate
            assert sum(client.sent_bytes for client in trial.per_client) == on_air
        if scheme != "optimal":
            assert (trial.chunks, trial.planned_frames) == (1, 0)


def test_broadcast_and_base_arq_meet_their_closed_forms(scenario):
    n, m, p = 3, 20, 0.6
    cell = scenario(clients=n, packets=m, verify="rank", broadcast__loss=p)
    assert_mean([t.base_frames for t in trials(cell, 300)], m / (1 - p**n))
    cell = scenario(**cell.given, exchange__scheme="base-arq")
    total = m * sum(1 - (1 - p**t) ** n for t in range(200))
    assert_mean([t.base_frames + t.repair_frames for t in trials(cell, 300)], total)


def test_base_rlnc_to_one_client_is_negative_binomial(scenario):
    cell = scenario(
        holdings={"a": list("abcdefgh"), "b": []}, verify="rank", exchange__scheme="base-rlnc"
    )
    assert_mean([t.repair_frames for t in trials(cell, 300)], 8 / 0.7)


def test_greedy_meets_the_ceiling_in_a_large_field(scenario):
    keys = {"clients": 4, "packets": 10, "field": 65536, "broadcast__loss": 0.5}
    found = trials(scenario(**keys, verify="rank", exchange__scheme="greedy"), 60)
    assert [t.transmissions for t in found] == [math.ceil(t.min_sum_rate) for t in found]
    assert any(t.min_sum_rate % 1 for t in found)


@pytest.mark.slow
def test_a_guaranteed_code_needs_no_repair_where_a_random_one_does(scenario):
    keys = {"clients": 8, "packets": 12, "field": 16, "packet_bytes": 14, "broadcast__loss": 0.5}
    guaranteed = trials(scenario(**keys, exchange__code="guaranteed"), 500)
    assert {(t.repair_frames, t.decoded) for t in guaranteed} == {(0, 8)}
    assert all(t.transmissions == t.min_sum_rate for t in guaranteed)
    assert sum(t.repair_frames > 0 for t in trials(scenario(**keys), 100)) > 10


def test_fastest_is_the_split_of_least_airtime(scenario):
    holdings = {"a": list("abcde"), "b": list("abf"), "c": list("cdf")}
    for size, best in ((40, 1), (1500, 2)):
        keys = {"holdings": holdings, "packet_bytes": size, "exchange__code": "guaranteed"}
        times = [ccde.run(scenario(**keys, exchange__chunks=k)).airtime for k in range(1, 7)]
        fastest = ccde.run(scenario(**keys, exchange__chunks="fastest"))
        assert (fastest.chunks, fastest.airtime) == (best, min(times))


def test_costs_and_shares_move_the_frames(scenario):
    def planned(**wish):
        trial = ccde.run(scenario(holdings={"a": list("wxyz"), "b": list("wxyz"), "c": []}, **wish))
        assert trial.outcome == "complete"
        return [client.planned_frames for client in trial.per_client]

    assert planned(exchange__costs=[2, 1, 1]) == [0, 4, 0]
    assert planned(exchange__shares=[3, 1, 1]) == [3, 1, 0]


@pytest.mark.parametrize("scheme", PEER_SCHEMES)
def test_repair_relays_along_a_line_and_stops_at_a_gap(scenario, here, scheme):
    def along(last_hop):
        (here / "line.csv").write_text(f",a,b,c\na,0,1,0\nb,1,0,{last_hop}\nc,0,1,0\n")
        keys = {"channel": "links", "links": "line.csv", "scheme": scheme}
        return ccde.run(scenario(holdings={"a": [1, 2, 3], "b": [], "c": []}, exchange=keys))

    assert (along(1).min_sum_rate, along(1).transmissions, along(1).decoded) == (3, 6, 3)
    assert (along(0).outcome, along(0).decoded, along(0).transmissions) == ("unreachable", 2, 3)
    assert along(0).reason.endswith("help client c")


def test_two_contenders_collide_once_in_a_window(scenario):
    keys = {"access": "csma", "contention_window": 4}
    cell = scenario(holdings={"a": [1], "b": [2]}, verify="rank", exchange=keys)
    collided = []

    def observe(generation):
        collided.append(any(b.collided for b in generation.log if b.kind == "planned"))

    assert all(Simulation(cell, trial).run(observe).decoded == 2 for trial in range(400))
    assert_mean(collided, 1 / 4)


def test_a_users_scheme_and_channel(scenario):
    class EveryOther:
        def __init__(self, clients, rng):
            self.clients, self.slots = clients, count()

        def receive(self, sender, frames, rng):
            return [[next(self.slots) % 2] * self.clients for _ in range(frames)]

    def first_client_only(cell):
        while cell.waiting:
            yield cell.combine(0)

    cell = scenario(holdings={"a": [1, 2, 3], "b": [1]})
    trial = ccde.run(cell, scheme=first_client_only, exchange_channel=EveryOther)
    assert (trial.scheme, trial.repair_frames, trial.decoded) == ("first_client_only", 4, 2)
    cell = scenario(holdings={"a": [1], "b": [2]}, patience=50)
    assert "50 frames in a row" in ccde.run(cell, scheme=first_client_only).reason
    with pytest.raises(ccde.InputError, match="within what its sender knows"):
        ccde.run(cell, scheme=lambda cell: [cell.repeat(0, [1])])


def test_uncoded_over_a_hopeless_link_has_an_outcome(scenario, here):
    (here / "faint.csv").write_text(",a,b,c\na,0,1,1\nb,1e-12,0,1e-12\nc,1,1,0\n")
    keys = {"channel": "links", "links": "faint.csv", "scheme": "uncoded"}
    trial = ccde.run(scenario(holdings={"a": [1], "b": [2], "c": []}, patience=20, exchange=keys))
    assert trial.outcome == "unreachable"


@pytest.mark.parametrize("scheme", ["uncoded", "base-arq"])
def test_plain_repeats_of_a_systematic_broadcast_pay_a_plain_header(scenario, scheme):
    broadcast = {"coding": "rlnc", "systematic": True, "loss": 0.6}
    cell = scenario(clients=3, packets=20, broadcast=broadcast, exchange__scheme=scheme)
    frames = ccde.run(cell, frames=True).frames
    heard_plain = frames[:20].query("receivers > 0")["packet"]
    repairs = frames[frames["kind"] == "repair"]
    headers = repairs.groupby(repairs["packet"].isin(heard_plain))["header_bytes"].agg(set)
    assert headers.to_dict() == {True: {2}, False: {8}}
