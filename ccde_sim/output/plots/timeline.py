"""The timeline of a trial: each client's rank through one generation, and who is on air."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ccde_sim.arrays import Floats
from ccde_sim.exchange.data import Data
from ccde_sim.exchange.generation import Generation
from ccde_sim.exchange.stopping import Late
from ccde_sim.integers import ceil_div
from ccde_sim.output.plots import style, units
from ccde_sim.radio.transmission import BASE, Transmission
from ccde_sim.scenario import Scenario

SIZE = 7.2, 4.6
_NAMED_CLIENTS, _MOST_CLIENTS, _MOST_STEPS = 12, 200, 2000
_WIDE_FRAME = 0.01
"""From this share of the time shown, a frame is wide enough to be drawn apart from the next."""
_KINDS = {
    "broadcast": ("#AAAAAA", "broadcast frames"),
    "status": ("#000000", "status frames"),
    "plan": ("#CC79A7", "announcements"),
    "planned": ("#88CCEE", "planned frames"),
    "repair": ("#E69F00", "repair frames"),
}
"""The colour and the name of each kind of frame."""
_IN_A_PROTOCOL = {"status": "control frames", "repair": "data frames"}


def draw_timeline(path: Path, scenario: Scenario, generation: Generation) -> None:
    """Draw the timeline of `generation` into the file `path`."""
    with style.figure(path, *SIZE) as canvas:
        Timeline(scenario, generation).fill(canvas)


class Timeline:
    """Draws one generation. A few clients get a curve and a lane each, and many share them."""

    def __init__(self, scenario: Scenario, generation: Generation, *, brief: bool = False) -> None:
        """`brief` names no client, for a small figure."""
        self._scenario, self._generation = scenario, generation
        self._helpers = ~scenario.exchange.decoders
        self._named = not brief and len(scenario.clients) <= _NAMED_CLIENTS
        self._times, self._ranks = _ranks(scenario, generation)
        self._unit = units.handy_unit("s", self._times)

    def fill(self, canvas: Figure) -> None:
        """Draw both panels and their legend into an empty figure."""
        top, bottom = canvas.subplots(2, sharex=True, height_ratios=[5, 3 if self._named else 2])
        entries = self.draw_ranks(top) + self._draw_senders(bottom)
        bottom.set_xlabel(top.get_xlabel())
        top.set_xlabel("")
        style.legend(canvas, entries)
        style.wrap(top.title, 0.7 * canvas.get_figwidth())

    def draw_ranks(self, axes: Axes) -> list[style.Entry]:
        """Draw the upper panel alone, and return its entries for a legend."""
        full = len(self._generation.packets)
        entries = list(self._draw_each(axes) if self._named else self._draw_crowd(axes))
        entries.append((axes.axhline(full, color="k", ls=":"), "full rank"))
        axes.set(xlabel=self._unit.after("Time"), ylabel="Rank (packets)", title=self._title())
        axes.set(xlim=(self._times[0] / self._unit.size, None), ylim=(-0.02 * full, 1.05 * full))
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
        return entries

    def _draw_each(self, axes: Axes) -> Iterator[style.Entry]:
        times = self._times / self._unit.size
        for client, ranks in enumerate(self._ranks):
            look: style.Look = style.series(client)
            look["markevery"] = 0.02 * client, 0.25
            if self._helpers[client]:
                look |= {"markerfacecolor": "white", "linewidth": 0.7}
            yield axes.step(times, ranks, where="post", **look)[0], self._name(client, 28)

    def _draw_crowd(self, axes: Axes) -> Iterator[style.Entry]:
        times = self._times / self._unit.size
        groups = {"clients": ~self._helpers, "helpers": self._helpers}
        for (noun, members), colour in zip(groups.items(), style.COLOURS, strict=False):
            if count := int(members.sum()):
                ranks = self._ranks[members]
                worst_first = ranks[:, -1].argsort(kind="stable")
                shown = ranks[worst_first[:: ceil_div(count, _MOST_CLIENTS)]]
                opacity = max(0.3, len(shown) ** -0.25)
                lines = axes.step(times, shown.T, where="post", c=colour, alpha=opacity, lw=0.6)
                amount = f"{len(shown)} of {count}" if len(shown) < count else count
                yield lines[0], f"{amount} {noun[:-1] if count == 1 else noun}"

    def _draw_senders(self, axes: Axes) -> list[style.Entry]:
        clients = range(len(self._helpers))
        if self._named:
            rows = [self._name(client, 16) for client in clients]
            row_of = [1 + client for client in clients]
        else:
            rows = ["clients", "helpers"] if self._helpers.any() else ["clients"]
            row_of = (1 + self._helpers).tolist()
        spans: dict[tuple[str, int], list[tuple[float, float]]] = {}
        for sent in self._generation.log:
            row = 0 if sent.sender == BASE else row_of[sent.sender]
            spans.setdefault((sent.kind, row), []).extend(self._spans(sent))
        for (kind, row), bars in spans.items():
            axes.broken_barh(bars, (row - 0.35, 0.7), color=_KINDS[kind][0], linewidth=0.5)
        axes.set_yticks(range(1 + len(rows)), ["base station", *rows], fontsize=7.5)
        base_sent = any(row == 0 for _, row in spans)
        axes.set(ylabel="On air", ylim=(len(rows) + 0.6, -0.6 if base_sent else 0.4))
        names = _IN_A_PROTOCOL if self._scenario.exchange.scheme.is_protocol else {}
        used = {kind for kind, _ in spans}
        return [
            (Patch(color=colour), names.get(kind, name))
            for kind, (colour, name) in _KINDS.items()
            if kind in used
        ]

    def _spans(self, sent: Transmission) -> list[tuple[float, float]]:
        """Starts and lengths. Frames are one bar unless the gaps between them could be seen."""
        size, whole = self._unit.size, float(np.ptp(self._times))
        if sent.frame_time > _WIDE_FRAME * whole:
            drawn = min(sent.frame_time, sent.frame_time + sent.spacing - _WIDE_FRAME / 2 * whole)
            return [(start / size, drawn / size) for start in sent.starts]
        if sent.spacing * _MOST_STEPS > whole:
            return [(start / size, sent.frame_time / size) for start in sent.starts]
        length = sent.count * (sent.frame_time + sent.spacing) - sent.spacing
        return [(sent.start / size, length / size)]

    def _name(self, client: int, most: int) -> str:
        name = style.label(self._scenario.clients[client], most)
        return f"{name} (helper)" if self._helpers[client] else name

    def _title(self) -> str:
        scenario, generation = self._scenario, self._generation
        # A saved scenario, and one without a file, have no name of their own.
        name = "Scheme" if scenario.path.stem == "scenario" else style.label(scenario.path.stem, 40)
        parts = [f"{name}: {style.label(scenario.exchange.scheme_name)}"]
        if generation.chunks > 1:
            parts.append(f"{generation.chunks} chunks per packet")
        count = scenario.exchange.generations
        if count > 1:
            parts.append(f"generation {generation.index} (no. {generation.index + 1} of {count})")
        if generation.failure:
            parts.append("late" if isinstance(generation.failure, Late) else "failed")
        return ", ".join(parts)


def _ranks(scenario: Scenario, generation: Generation) -> tuple[Floats, Floats]:
    """Times in seconds, and each client's rank from each of them on."""
    log = [sent for sent in generation.log if sent.count]
    data = [sent for sent in log if isinstance(sent, Data) and sent.innovative is not None]
    first = min((sent.start for sent in log), default=0.0) if generation.index else 0.0
    last = max((sent.ends[-1] for sent in log), default=first)
    ends = np.sort([first, last, *(end for sent in data for end in sent.ends)])
    times = ends[np.linspace(0, len(ends) - 1, min(len(ends), _MOST_STEPS)).round().astype(int)]
    gains = np.zeros((len(times), len(generation.clients)))
    if scenario.holdings:
        gains[0] = generation.held.sum(axis=1)
    for sent in data:
        frames, clients = np.nonzero(np.asarray(sent.innovative))
        packets = 1 if sent.kind == "broadcast" else 1 / generation.chunks
        np.add.at(gains, (times.searchsorted(sent.ends)[frames], clients), packets)
    return times, gains.cumsum(axis=0).T
