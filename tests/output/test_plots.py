"""What `ccde.plot` draws, against figures worked out from `trials.csv` with pandas."""

import io
import os
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import ccde_sim as ccde
from ccde_sim import plot
from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.output.plots.sweep.looks import scheme_looks
from ccde_sim.output.plots.sweep.quantity import _ratio_of_means
from tests.output.figures import curves, words

LOSSES = [0.0, 0.5, 1.0]
SWEEP = f"""packets = 8
verify = "rank"
patience = 3
[sweep]
trials = 12
[sweep.vary]
clients = [3, 4]
"exchange.loss" = {LOSSES[::-1]}
"exchange.scheme" = ["uncoded", "optimal", "greedy", "base-arq"]
"""
FOUR = {"clients": 4}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep")
    (path / "cell.toml").write_text(SWEEP)
    ccde.sweep(ccde.load_scenario(path / "cell.toml"), path / "out", workers=1, plot=False)
    return path / "out"


@pytest.fixture(scope="module")
def trials(folder):
    """Those with four clients, by scheme, loss and number. A failed trial has no measures."""
    table = pd.read_csv(folder / "trials.csv").query("clients == 4")
    table.loc[table.outcome != "complete", ["airtime", "transmissions"]] = np.nan
    return table.set_index(["exchange.scheme", "exchange.loss", "trial"]).sort_index()


def same(drawn, expected):
    return np.ravel(drawn) == pytest.approx(np.ravel(expected), nan_ok=True)


def test_means_and_quantiles_in_a_handy_unit(folder, trials):
    airtimes = 1000 * trials.airtime["uncoded"]
    by_loss = airtimes.groupby("exchange.loss")
    means = plot(folder, y="airtime", where=FOUR)
    assert means.axes[0].get_ylabel().endswith("(ms)")
    assert means.axes[0].get_yscale() == "linear"
    assert same(curves(means)["uncoded"].get_xdata(), LOSSES)
    assert same(curves(means)["uncoded"].get_ydata(), by_loss.mean())
    tails = plot(folder, y="airtime", where=FOUR, quantile=0.9, scale="log")
    assert tails.axes[0].get_yscale() == "log"
    assert "12 trials per point: too few for 95% intervals" in words(tails)
    assert same(curves(tails)["uncoded"].get_ydata(), by_loss.quantile(0.9))


def test_ratios_and_differences_use_only_pairs_that_both_completed(folder, trials):
    pairs = trials.transmissions.unstack("exchange.scheme")[["uncoded", "greedy"]]
    means = pairs.dropna().groupby("exchange.loss").mean().reindex(LOSSES)
    assert means.uncoded[0.5] != pairs.uncoded[0.5].mean()
    ratios = plot(folder, where=FOUR | {"scheme": "uncoded"}, by="scheme", relative_to="greedy")
    assert same(curves(ratios)["uncoded"].get_ydata(), means.uncoded / means.greedy)
    gaps = plot(folder, where=FOUR, relative_to="greedy", difference=True)
    assert same(curves(gaps)["uncoded"].get_ydata(), means.uncoded - means.greedy)
    assert "difference from greedy (packets)" in words(gaps)


def test_the_interval_of_a_ratio_covers_it_95_times_in_100():
    rng, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        shared = rng.gamma(4, 1, 60)
        _, low, high = _ratio_of_means("airtime", shared + rng.gamma(2, 1, 60), shared)
        covered += low <= 6 / 4 <= high
    assert 925 <= covered <= 970


def test_a_cdf_ends_below_one_by_the_share_that_failed(folder, trials):
    sent = trials.transmissions["uncoded", 0.5]
    assert 0 < sent.isna().mean() < 1
    figure = plot(folder, kind="cdf", where=FOUR | {"loss": 0.5})
    places, heights = curves(figure)["uncoded"].get_data()
    assert same(heights[1:], [(sent <= place).mean() for place in places[1:]])
    assert heights[-1] == pytest.approx(sent.notna().mean())
    assert f"uncoded ({sent.isna().mean():.0%} failed)" in words(figure)
    assert (
        not curves(plot(folder, kind="cdf", where=FOUR | {"loss": 1}))["uncoded"].get_ydata().any()
    )


def test_failures_have_a_scale_of_their_own(folder, trials):
    figure = plot(folder, where=FOUR | {"scheme": "uncoded"})
    (strip,) = figure.axes[0].child_axes
    shares = trials.transmissions["uncoded"].isna().groupby("exchange.loss").mean()
    assert same(strip.lines[0].get_xydata(), shares[shares > 0].reset_index())
    assert not plot(folder, where={"scheme": "uncoded", "loss": 0}).axes[0].child_axes


def test_a_heat_map_leaves_a_cell_blank_where_all_failed(folder, trials):
    figure = plot(folder, kind="heatmap", where={"scheme": "uncoded"})
    cells = figure.axes[0].collections[0].get_array().filled(np.nan).reshape(2, 3)
    assert same(cells[1], trials.transmissions["uncoded"].groupby("exchange.loss").mean())
    assert "100% failed" in words(figure)


def test_a_figure_says_what_coincides_and_who_meets_other_links(folder):
    figure = plot(folder, where={"loss": 0}, y="min_sum_rate", settings=True)
    assert "The curves of uncoded, optimal, greedy and base-arq nearly coincide." in words(figure)
    assert len({line.get_markersize() for line in figure.axes[0].lines}) == 4
    assert "the broadcast's links (loss 0.3), and peers their own (lossless)" in words(figure)
    assert "packets = 8" in words(figure)
    assert "patience = 3" in words(figure)
    assert "feedback = free" in words(figure)
    assert "field" not in words(figure)
    alone = plot(folder, where={"loss": 0, "scheme": "greedy"}, relative_to="base-arq")
    assert "the broadcast's links" in words(alone)
    assert "intervals" not in words(plot(folder, where={"loss": 0}, footnote=False))


def test_a_scheme_keeps_its_look(folder):
    def look(line):
        return line.get_color(), line.get_marker()

    line = curves(plot(folder, where=FOUR))["greedy"]
    cdf = plot(folder, kind="cdf", where=FOUR | {"loss": 0, "scheme": ["greedy", "optimal"]})
    assert look(curves(cdf)["greedy"]) == look(line) != look(curves(cdf)["optimal"])
    own = [f"mine {number}" for number in range(7)]
    looks = scheme_looks(own)
    assert looks == scheme_looks(own[::-1])
    assert len({look["color"] for look in looks.values()}) == len(looks) >= len(SCHEMES) + len(own)


def test_a_column_figure_is_legible_and_saves_alike_under_any_settings(folder, tmp_path):
    figure = plot(folder, where=FOUR, size=(3.5, 2.4), output=tmp_path / "new/a.png")
    assert imread(tmp_path / "new/a.png").shape[:2] == (960, 1400)
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0, 3.5 - drawn.x1, 2.4 - drawn.y1) >= 0
    later = plot(folder, where=FOUR, size="3.5x2.4")
    with matplotlib.rc_context({"font.size": 20, "font.family": "serif", "savefig.bbox": "tight"}):
        pickle.loads(pickle.dumps(later)).savefig(tmp_path / "b.png")
    assert np.array_equal(imread(tmp_path / "new/a.png"), imread(tmp_path / "b.png"))
    assert figure._repr_png_()[0].startswith(b"\x89PNG")


def test_your_own_axes_keep_what_they_had(folder):
    figure, before = Figure((5, 4)), dict(matplotlib.rcParams.copy())
    ours, other = figure.subplots(2)
    ours.plot([0, 1], [0.1, 0.2], label="theory")
    ours.set(title="Mine", ylabel="Airtime (s)")
    assert plot(folder, y="airtime", where=FOUR, ax=ours) is figure
    legend = [text.get_text() for text in ours.get_legend().get_texts()]
    assert legend[:2] == ["theory", "uncoded"]
    assert "other links" in ours.get_legend().get_title().get_text()
    assert (ours.get_title(), ours.get_ylabel()[-3:]) == ("Mine", "(s)")
    assert (figure.axes, other.lines[:], figure.texts, figure.legends) == (
        [ours, other],
        [],
        [],
        [],
    )
    assert dict(matplotlib.rcParams.copy()) == before
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"kind": "bars"}, "line, cdf, heatmap"),
        ({"where": {"clients": 5}}, "clients is never 5"),
        ({"where": {"packets": 9}}, "this sweep varies"),
        ({"relative_to": "gredy"}, "did you mean 'greedy'"),
        ({"quantile": 95}, "between 0 and 1"),
        ({"kind": "cdf", "y": "failure_rate"}, "has no CDF"),
        ({"y": "airtime_difference", "scale": "log"}, "values above 0"),
        ({"size": "wide"}, "3.5x2.4"),
        ({"ax": Figure().subplots()}, "one panel, but this plot has 2"),
    ],
)
def test_wrong_keywords_are_named(folder, keywords, message):
    with pytest.raises(ccde.InputError, match=message) as refusal:
        plot(folder, **keywords)
    assert "--" not in str(refusal.value)  # Python has keywords, and no flags.


@pytest.mark.slow
def test_a_back_end_that_is_not_installed_does_not_matter():
    code = "import os, ccde_sim.jobs.plot; assert os.environ['MPLBACKEND'] == 'absent'"
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"MPLBACKEND": "absent"}, check=True
    )


def test_the_y_label_keeps_clear_of_the_strip_of_failures(folder):
    figure = plot(folder, y="airtime", where=FOUR, size=(3.5, 2.9), relative_to="greedy")
    figure.draw_without_rendering()
    (strip,) = figure.axes[0].child_axes
    below, above = (axes.yaxis.label.get_window_extent() for axes in (figure.axes[0], strip))
    assert above.y0 - below.y1 > 0.08 * figure.dpi
