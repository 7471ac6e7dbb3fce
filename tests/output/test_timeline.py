"""A trial's timeline, against its own table of frames."""

import itertools
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex

import ccde_sim as ccde
from tests.output.figures import words

CELL = {"clients": ["a", "b", "c"], "packets": 6, "verify": "rank", "exchange.scheme": "greedy"}


def test_every_frame_of_a_duty_cycle_has_its_bar():
    keys = {"helpers": ["c"], "exchange.feedback": "reports", "exchange.loss": 0.2}
    scenario = ccde.load_scenario(CELL | keys | {"broadcast.duty_cycle": 0.5})
    trial = ccde.run(scenario, frames=True)
    figure = ccde.plot(trial)
    ranks, senders = figure.axes
    assert senders.get_xlabel() == "Time (ms)"
    bars = {}
    for each in senders.collections:
        spans = [path.get_extents().intervalx for path in each.get_paths()]
        bars.setdefault(to_hex(each.get_facecolor()), []).extend(spans)
    legend = figure.legends[0]
    keyed = dict(zip(legend.get_texts(), legend.legend_handles, strict=True))
    colours = {text.get_text(): handle for text, handle in keyed.items()}
    names = {"broadcast": "broadcast frames", "status": "status frames", "plan": "announcements"}
    for kind, name in names.items():
        frames = trial.frames[trial.frames.kind == kind].sort_values("start_s")
        drawn = np.sort(bars[to_hex(colours[name].get_facecolor())], axis=0)
        assert drawn == pytest.approx(1000 * frames[["start_s", "end_s"]].to_numpy())
    assert [line.get_ydata()[-1] for line in ranks.lines[:2]] == [6, 6]
    assert "c (helper)" in words(figure)


def test_a_trial_that_cannot_be_watched_again_is_refused():
    calls = itertools.count(1)

    def moody(cell):
        yield cell.combine(None, 20 * next(calls))

    scenario = ccde.load_scenario(CELL)
    with pytest.raises(ccde.InputError, match="does not repeat"):
        ccde.plot(ccde.run(scenario, scheme=moody))
    with pytest.raises(ccde.InputError, match="without its scenario"):
        ccde.plot(pickle.loads(pickle.dumps(ccde.run(scenario))))
    with pytest.raises(ccde.InputError, match="for one trial, kind cannot be 'cdf'"):
        ccde.plot(ccde.run(scenario), kind="cdf")


def test_the_folder_of_a_run_gives_its_timeline(cli):
    cli("run cell.toml --set packets=4 --set verify=rank --trial 2 --no-plot --out r")
    assert "add --output" in cli("plot r").refusal
    assert cli("plot r --output a.svg").out == "Wrote a.svg\n"
    scenario = Path("r/scenario.toml")
    scenario.write_text(scenario.read_text().replace("packets = 4", "packets = 5"))
    assert "no longer gives the trial" in cli("plot r --output a.svg").refusal


def test_the_timeline_shows_the_generation_that_failed_unless_told_otherwise(here):
    def gives_up_on_the_short_one(cell):
        while cell.waiting and max(cell.ranks) > 2:
            yield cell.combine(None)

    Path("file.bin").write_bytes(bytes(140))  # Six packets, six more, and then two.
    keys = {"payload": "file.bin", "packet_bytes": 10, "broadcast.loss": 0.4}
    scenario = ccde.load_scenario(CELL | keys, {"exchange.scheme": None})
    trial = ccde.run(scenario, scheme=gives_up_on_the_short_one, frames=True)
    for asked, number in ((None, 2), (1, 1)):
        senders = ccde.plot(trial, generation=asked).axes[1]
        starts = [
            path.vertices[:, 0].min() for bars in senders.collections for path in bars.get_paths()
        ]
        first = trial.frames.start_s[trial.frames.generation == number].min()
        assert min(starts) == pytest.approx(1000 * first)
    with pytest.raises(ccde.InputError, match="generation cannot be 3: this trial ran 3 gen"):
        ccde.plot(trial, generation=3)


def test_the_run_of_an_own_scheme_is_drawn_by_the_advice_that_it_gets(cli):
    code = "def mine(cell):\n    while cell.waiting:\n        yield cell.combine(None)\n"
    Path("mine.py").write_text(code)
    cli("run cell.toml --schemes mine.py --set exchange.scheme=mine --set packets=4 --no-plot")
    assert "give --schemes FILE.py" in cli("plot results/cell --output a.svg").refusal
    assert cli("plot results/cell --output a.svg --schemes mine.py").status == 0
    with pytest.raises(ccde.InputError) as refusal:
        ccde.plot("results/cell")
    exec(code, names := {"ccde": ccde})
    advice = re.search("ccde.run.*0\\)", str(refusal.value))[0]
    assert eval(advice.replace("...", "{'mine': mine}"), names).scheme == "mine"


def test_a_sample_of_many_clients_has_the_one_furthest_behind():
    keys = {"clients": 450, "packets": 4, "verify": "rank", "broadcast.loss": [0, 1] + [0] * 448}
    blind = {"exchange.scheme": "base-rlnc", "exchange.redundancy": 0}
    lines = ccde.plot(ccde.run(ccde.load_scenario(keys | blind))).axes[0].lines
    assert sorted(line.get_ydata()[-1] for line in lines)[:2] == [0, 4]
