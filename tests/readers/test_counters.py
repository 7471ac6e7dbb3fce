"""Counters that wrap or restart, under each kind of clock and each order of rows."""

import random
from datetime import timedelta
from pathlib import Path

import pytest

import ccde_sim as ccde
from ccde_sim.readers.options import TableOptions
from ccde_sim.readers.traces.layouts import read_table
from tests.readers.made_up import advice, held, receptions, refusal, truth

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("error")]

STEADY = range(500, 580)
AGAIN = {
    "wrap": ([n % 32 for n in range(90)], "32"),
    "wrap in strides": ([n * 128 % 4096 for n in range(80)], "4096"),
    "decimal wrap": ([n % 100 for n in range(60, 200)], "100"),
    "restart": ([*range(45), *range(20), *range(25)], "restarts"),
    "restart from a saved value": ([*range(200, 300), *range(270, 310)], "restarts"),
}


def tick(row):
    """Each gateway counts microseconds in 32 bits, from a start of its own."""
    return (row.slot * 600_000_000 + ord(row.client) * 10**9) % 2**32


REAL_CLOCKS = {
    "when": lambda row: row.time.isoformat(),
    "frame.time_epoch": lambda row: row.time.timestamp(),
    "frame.time": lambda row: row.time.strftime("%b %d, %Y %H:%M:%S.000000000 CET"),
    "Datum": lambda row: row.time.strftime("%d.%m.%Y %H:%M"),
    "Logged": lambda row: row.time.strftime("%m/%d/%Y %I:%M:%S %p"),
    "Day;Hour": lambda row: row.time.strftime("%d/%m/%y;%H:%M:%S"),
    "Date Time;Timestamp": lambda row: f"{row.time:%d/%m/%Y %H:%M};{tick(row)}",
    "time_ms": lambda row: 60_000 * row.slot,
    "asn": lambda row: 7 * row.slot,
}
POOR_CLOCKS = {
    "rssi": lambda row: -60 - (7 * row.slot + ord(row.client)) % 31,
    "timestamp": tick,
    "time": lambda row: row.time.strftime("%H:%M:%S"),  # It passes midnight.
    "ts": lambda row: row.slot + 1000 * ord(row.client),
}
IN_TIME = {
    "oldest first": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "by client": lambda rows: sorted(rows, key=lambda row: row.client),
}
OUT_OF_TIME = {
    "by number": lambda rows: sorted(rows, key=lambda row: row.counter),
    "shuffled": lambda rows: random.Random(0).sample(rows, len(rows)),
}
CASES = [
    *((clock, order) for clock in REAL_CLOCKS for order in IN_TIME | OUT_OF_TIME),
    *((clock, order) for clock in POOR_CLOCKS for order in IN_TIME),
]


def log(rows, clock="rssi", order="oldest first"):
    time = (REAL_CLOCKS | POOR_CLOCKS)[clock]
    rows = (IN_TIME | OUT_OF_TIME)[order](rows)
    return f"{clock};node;seq\n" + "".join(f"{time(r)};{r.client};{r.counter}\n" for r in rows)


@pytest.mark.parametrize(("clock", "order"), CASES)
@pytest.mark.slow
def test_no_packets_are_confused_and_the_advice_is_right(clock, order):
    rows = receptions(STEADY)
    assert held(log(rows, clock, order)) == truth(rows)
    for counters, rule in AGAIN.values():
        text = log(rows := receptions(counters), clock, order)
        assert advice(refusal(text)) == {"counter": rule}
        assert held(text, counter=rule) == held(text, counter="restarts") == truth(rows)


@pytest.mark.parametrize("clock", ["when", "rssi"])
def test_late_and_repeated_packets_are_no_restart(clock):
    counters = [*range(40), 2, 3, *range(40, 60), 57, 58, 59, *range(60, 80)]
    rows = receptions(counters, loss=0)
    assert held(log(rows, clock)) == (dict.fromkeys("abc", 80), 80)


def test_a_restart_within_one_tick_of_a_coarse_clock():
    rows = receptions([*range(45), *range(30)])
    text = "time,node,seq\n" + "".join(f"{r.slot // 10},{r.client},{r.counter}\n" for r in rows)
    assert held(text, **advice(refusal(text))) == truth(rows)


def test_a_silence_of_over_half_a_period():
    rows = [row for row in receptions([n % 64 for n in range(150)]) if not 5 < row.slot < 45]
    assert held(log(rows, "when"), counter=64) == truth(rows)


def test_a_period_that_is_too_short_is_refused():
    assert "cannot be 16" in refusal(log(receptions(AGAIN["wrap"][0])), counter=16)


def test_runs_that_cannot_be_paired_are_not_guessed():
    rows = [r for r in receptions(AGAIN["restart"][0]) if r.client != "b" or r.slot > 50]
    text = log(rows, order="by client")
    assert "common time" in refusal(text)
    assert "common time" in refusal(text, counter="restarts")
    assert held(log(rows, "when", "by client"), counter="restarts") == truth(rows)


def test_a_fall_that_reuses_no_number_spoils_only_a_trace():
    rows = receptions([*range(230, 256), *range(20)], loss=0)
    with pytest.warns(ccde.InputWarning, match="--counter 256"):
        assert held(log(rows)) == truth(rows)
    with pytest.raises(ccde.InputError, match="--counter 256"):
        _ = read_table(Path("table"), TableOptions()).trace
    assert read_table(Path("table"), TableOptions(counter=256)).trace.shape == (46, 3)


def test_rows_that_were_pasted_twice():
    rows = receptions(STEADY)
    assert held(log(rows * 2, "time_ms")) == truth(rows)
    with pytest.warns(ccde.InputWarning, match="rows repeat"):
        assert held(log(rows * 2)) == truth(rows)


def test_garbled_numbers_are_not_called_a_restart():
    rows = receptions([40_000, 30_000, *range(60)], loss=0)
    assert "garbled" in refusal(log(rows, "when"))


SENDERS = {
    "wlan.sa": ["02:00:00:00:00:0a", "02:00:00:00:00:0b"],
    "deviceInfo.devEui": ["00000000000000a1", "00000000000000a2"],
    "DevAddr": ["260B0001", "260B0002"],
    "origin": ["10.0.0.1", "10.0.0.2"],
    "beacon": ["north mast", "south mast"],
    "mote": ["7", "12"],
}


@pytest.mark.parametrize("lead", [0, 5, 3000])
@pytest.mark.parametrize("title", SENDERS)
def test_several_senders_under_any_heading(title, lead):
    first, second = receptions(range(40), 1), receptions(range(lead, lead + 25), 2)
    both = [(row, SENDERS[title][0]) for row in first]
    both += [(row, SENDERS[title][1]) for row in second]
    lines = [f"{row.client},{sender},{row.counter}\n" for row, sender in sorted(both)]
    text = f"node,{title},seq\n" + "".join(lines)
    assert "sender" in (message := refusal(text))
    assert held(text, **advice(message)) == truth(first)


@pytest.mark.parametrize("title", ["antenna", "level", "gateway_mac"])
def test_other_columns_are_no_senders(title):
    rows, rng = receptions(STEADY), random.Random(0)
    cell = {
        "antenna": lambda row, copy: copy,
        "level": lambda row, copy: rng.randrange(20),
        "gateway_mac": lambda row, copy: f"02:00:00:00:00:0{row.client}",
    }[title]
    lines = [f"{r.client},{r.counter},{cell(r, copy)}\n" for r in rows for copy in (0, 1)]
    assert held(f"node,seq,{title}\n" + "".join(lines)) == truth(rows)


def test_numbered_runs_may_be_chosen_or_joined():
    rows = receptions([*range(30), *range(20)])
    text = "run,node,seq\n" + "".join(f"{r.slot // 30},{r.client},{r.counter}\n" for r in rows)
    assert "--counter restarts" in (message := refusal(text))
    assert held(text, **advice(message)) == truth([row for row in rows if row.slot < 30])
    assert held(text, counter="restarts") == truth(rows)


@pytest.mark.parametrize(
    ("title", "good", "bad"), [("wlan.fcs.status", 1, 0), ("Status", "CRC_OK", "CRC_BAD")]
)
def test_rows_of_damaged_frames_do_not_pass_in_silence(title, good, bad):
    text = f"node,seq,{title}\na,1,{good}\na,2,{bad}\nb,3,{good}\n"
    with pytest.warns(ccde.InputWarning) as caught:
        held(text)
    assert held(text, **advice(str(caught[0].message))) == ({"a": 1, "b": 1}, 2)


def partly_dated(rows):
    lines = (
        f"{'' if row.slot % 7 == 3 else row.time},{row.client},{row.counter}\n" for row in rows
    )
    return "time,client,seq\n" + "".join(lines)


def test_rows_without_a_time_are_placed_only_where_that_is_safe():
    steady, again = receptions(range(60)), receptions([*range(35), *range(25)], loss=0.1)
    random.Random(0).shuffle(steady)
    assert held(partly_dated(steady)) == truth(steady)
    for order in IN_TIME.values():
        assert held(partly_dated(order(again)), counter="restarts") == truth(again)
    by_number = sorted(again, key=lambda row: row.counter)
    for rows in (by_number, random.Random(0).sample(again, len(again))):
        assert "this row has no time" in refusal(partly_dated(rows), counter="restarts")


def timed_log(rows, stamp, header="time"):
    lines = (f"{stamp(row)},{row.client},{row.counter}\n" for row in rows)
    return f"{header},client,seq\n{''.join(lines)}"


@pytest.mark.parametrize("order", OUT_OF_TIME)
@pytest.mark.parametrize("seed", range(7))
def test_a_date_and_a_time_in_two_columns_are_one_clock(order, seed):
    rows = receptions([*range(30), *range(12), *range(30)], seed, loss=0.7)
    rows = OUT_OF_TIME[order](rows)
    text = timed_log(rows, lambda row: f"{row.time:%Y-%m-%d,%H:%M:%S}", "date,time")
    assert held(text, counter="restarts") == truth(rows)


@pytest.mark.parametrize("order", IN_TIME)
@pytest.mark.parametrize(
    ("counters", "rule"), [(STEADY, "auto"), ([*range(40), *range(45), *range(25)], "restarts")]
)
def test_the_end_of_summer_time_is_no_restart(order, counters, rule):
    rows = IN_TIME[order](receptions(counters))
    text = timed_log(rows, lambda row: f"{row.time - timedelta(hours=row.slot > 15):%F %T}")
    assert held(text, counter=rule) == truth(rows)


def test_a_client_in_another_time_zone_draws_a_warning():
    rows = receptions([*range(500, 530), *range(60)])
    text = timed_log(
        rows, lambda row: f"{row.time + timedelta(hours=2 * (row.client == 'b')):%F %T}"
    )
    with pytest.warns(UserWarning, match="'b' starts to receive only after"):
        held(text, counter="restarts")


@pytest.mark.parametrize("seed", range(7))
def test_a_short_run_counts_though_no_single_client_shows_it(seed):
    rows = receptions([*range(30), *range(12), *range(30)], seed, loss=0.7)
    assert held(timed_log(rows, lambda row: row.time), counter="restarts") == truth(rows)
