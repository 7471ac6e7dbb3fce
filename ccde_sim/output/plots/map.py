"""The map of a trial: the nodes and their links, who sent how much, and when each decoded."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from ccde_sim.arrays import Floats, Mask
from ccde_sim.errors import counted
from ccde_sim.output.plots import style, units
from ccde_sim.output.plots.page import Drawn, inches
from ccde_sim.radio.channels.by_link import USABLE_RATIO
from ccde_sim.radio.sparse import SparseLinks
from ccde_sim.radio.topology import Topology
from ccde_sim.sim.record import Trial

SIZE = 7.6, 5.2
_NAMED_CLIENTS = 30
_FAINTEST = 0.1
"""The least delivery ratio of a link that is drawn, unless it is its sender's best."""
_MOST_LINKS, _BEST_LINKS = 12, 5
"""Where the mean client has more links than the first number, each shows only the second."""
_LINK, _FAILED, _EDGE = "#777777", style.COLOURS[1], "#222222"


class Map:
    """Draws one trial from above. A node's area shows what it sent, and its colour when it decoded.

    `links` are the mean delivery ratios, or None if they do not depend on who sends.
    """

    def __init__(
        self, trial: Trial, topology: Topology, links: SparseLinks | None, decoders: Mask
    ) -> None:
        self._trial, self._topology, self._links, self._decoders = trial, topology, links, decoders
        self._metres = topology.positions()
        wide = np.ptp(self._metres, axis=0).max() > 5000
        self._unit = units.Unit("km", 1000) if wide else units.Unit("m")
        self._points = self._metres[:, :2] / self._unit.size
        self._sent = np.array([c.planned_frames + c.repair_frames for c in trial.per_client])
        self._drawn = Drawn()

    def draw(self, axes: Axes) -> Drawn:
        """Draw into `axes`, and return the legend's entries and the notes."""
        trial, unit = self._trial, self._unit
        self._draw_links(axes)
        self._draw_clients(axes)
        self._draw_base(axes)
        done = f"{trial.decoded:,} of {counted(int(self._decoders.sum()), 'client')} decoded"
        axes.set(xlabel=unit.after("x"), ylabel=unit.after("y"))
        axes.set_title(f"{style.label(trial.scheme)}: {done}")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1 if len(self._points) <= _NAMED_CLIENTS else 0.06)
        axes.grid(False)
        if np.ptp(self._metres[:, 2]):
            self._drawn.notes.append("Heights are not shown, so nodes may hide each other.")
        return self._drawn

    def _draw_links(self, axes: Axes) -> None:
        if self._links is None:
            self._drawn.notes.append(
                "No links among the clients depend on place, so none is drawn."
            )
            return
        links = self._worth_drawing(self._links)
        if not len(links.values):
            return
        # Each pair is one line, which shows its better direction.
        order = np.argsort(-links.values, kind="stable")
        ends = np.sort(np.column_stack([links.senders, links.receivers]))[order]
        pairs, first = np.unique(ends, axis=0, return_index=True)
        ratios = links.values[order][first]
        widths = np.clip(9 / links.nodes**0.5, 0.5, 1.6) * (0.15 + 0.85 * ratios)
        look: style.Look = {"color": _LINK, "alpha": 0.55}
        axes.add_collection(LineCollection(list(self._points[pairs]), linewidths=widths, **look))
        extremes = {f"{ratios[i]:.0%}": widths[i] for i in (ratios.argmax(), ratios.argmin())}
        for ratio, width in extremes.items():
            self._drawn.entries.append((Line2D([], [], lw=width, **look), f"link delivers {ratio}"))

    def _worth_drawing(self, links: SparseLinks) -> SparseLinks:
        """Thin the links out, and note how. Of equal links, the shorter counts as the better."""
        senders = links.senders
        lengths = np.linalg.norm(self._metres[senders] - self._metres[links.receivers], axis=1)
        rank = np.argsort(np.lexsort((lengths, -links.values, senders))) - links.starts[senders]
        good = links.values >= _FAINTEST
        if good.sum() > _MOST_LINKS * links.nodes:
            self._drawn.notes.append(
                f"Each client shows its {_BEST_LINKS} best links; on average it has "
                f"{good.sum() / links.nodes:.0f} that deliver {_FAINTEST:.0%} or more."
            )
            good &= rank < _BEST_LINKS
        elif not good.all():
            self._drawn.notes.append(f"Most links that deliver under {_FAINTEST:.0%} are left out.")
        return links.only(good | ((rank == 0) & (links.values >= USABLE_RATIO)))

    def _draw_clients(self, axes: Axes) -> None:
        clients, points = self._trial.per_client, self._points
        least, most = self._areas(axes)
        areas = least + (most - least) * self._sent / max(self._sent.max(), 1)
        times = np.array([client.decoding_time for client in clients], float)
        had_all = np.array([client.decoded and client.decoding_time == 0 for client in clients])
        timed = np.isfinite(times) & ~had_all
        failed = self._decoders & ~np.array([client.decoded for client in clients])
        others = {
            "had everything": (had_all, "D", "white", _EDGE),
            "did not decode": (failed, "X", _FAILED, _FAILED),
            "helper, did not decode": (~(timed | had_all | failed), "s", "white", _LINK),
        }
        if timed.any():
            self._draw_decoded(axes, np.where(timed, times, np.nan), areas)
        for name, (members, marker, face, edge) in others.items():
            if members.any():
                look: style.Look = {"marker": marker, "facecolors": face, "edgecolors": edge}
                x, y = points[members].T
                axes.scatter(x, y, areas[members], zorder=4, lw=0.9, **look)
                self._enter(name, 30, marker=marker, mfc=face, mec=edge)
        for frames, area in {self._sent.max(): most, 0: least}.items():
            self._enter(f"sent {counted(int(frames), 'data frame')}", area, marker="o", mfc="#CCC")
        named = list(range(len(clients)))
        if len(clients) > _NAMED_CLIENTS:  # Only the last to decode.
            named = [int(np.nanargmax(times))] if timed.any() else []
        for client in named:
            above: style.Look = {"textcoords": "offset points", "ha": "center", "zorder": 6}
            name, offset = style.label(clients[client].client, 14), 3 + 0.6 * areas[client] ** 0.5
            axes.annotate(name, points[client], (0, offset), fontsize=7, **above)

    def _areas(self, axes: Axes) -> tuple[float, float]:
        """The least and the greatest area of a marker, in square points, for the room there is."""
        count, size = len(self._points), 72 * np.array(inches(axes))
        extent = np.ptp(self._points, axis=0).clip(1e-9)
        width, height = 0.8 * extent * (size / extent).min()
        room = max(math.sqrt(width * height / count), max(width, height) / count)
        largest = max(7, min(room, size.min() / 20, 16))
        return max(2.5, 0.35 * largest) ** 2, largest**2

    def _draw_decoded(self, axes: Axes, times: Floats, areas: Floats) -> None:
        """Those with a time are drawn, the small ones last so that none is hidden."""
        order = np.argsort(-areas, kind="stable")
        order = order[np.isfinite(times[order])]
        unit = units.handy_unit("s", times)
        shown = times[order] / unit.size
        scale = Normalize(shown.min() if np.ptp(shown) else 0, shown.max())
        look: style.Look = {"cmap": colormaps["viridis"], "edgecolors": _EDGE, "linewidths": 0.3}
        x, y = self._points[order].T
        dots = axes.scatter(x, y, areas[order], shown, norm=scale, zorder=3, **look)
        assert axes.figure
        axes.figure.colorbar(dots, ax=axes, label=unit.after("Decoded at"), aspect=30, pad=0.02)

    def _draw_base(self, axes: Axes) -> None:
        """The base station is left out of a trial in which it sent no data."""
        trial = self._trial
        by_all = (trial.planned_frames or 0) + (trial.repair_frames or 0)
        if frames := trial.base_frames + max(by_all - int(self._sent.sum()), 0):
            look: style.Look = {"marker": "*", "mfc": "white", "mec": "black"}
            axes.plot(*self._topology.base[:2] / self._unit.size, markersize=11, zorder=5, **look)
            self._enter(f"base station, sent {frames:,}", 120, **look)

    def _enter(self, name: str, area: float, **look: object) -> None:
        """Add a marker of that area, in square points, to the legend."""
        whole: style.Look = {"linestyle": "", "markersize": area**0.5, "mec": _EDGE, **look}
        self._drawn.entries.append((Line2D([], [], **whole), name))
