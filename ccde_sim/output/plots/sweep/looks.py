"""The colour and marker of each curve. A scheme has the same in every figure."""

import zlib
from collections.abc import Iterable

from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.exchange.distributed.protocols import PROTOCOLS
from ccde_sim.output.plots import style
from ccde_sim.output.plots.style import Look

# Past the six of Okabe and Ito, these are from Paul Tol's palettes.
_COLOURS = (
    *style.COLOURS[:6],
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#661100",
    "#EE3377",
    "#6699CC",
    "#997700",
)
_OWN_COLOURS = ("#5E3C99", "#AA4499", "#117733", "#777777", "#CC6677", "#00A3AD", "#B2182B")
_OWN_MARKERS = "pX*d"


def scheme_looks(names: Iterable[str]) -> dict[str, Look]:
    """The look of each scheme of ours, and of the users' own schemes among `names`.

    Ours go by their place in `SCHEMES` and `PROTOCOLS`, and the others by a hash of the name.
    """
    looks = {
        name: style.series(place) | {"color": _COLOURS[place % len(_COLOURS)]}
        for place, name in enumerate([*SCHEMES, *PROTOCOLS])
    }
    slots: list[int] = []
    for name in sorted(set(names) - looks.keys()):
        slot = _free_slot(zlib.crc32(name.encode(errors="replace")), slots)
        slots.append(slot)
        looks[name] = style.series(slot) | _colour_and_marker(slot)
    return looks


def _free_slot(wish: int, taken: list[int]) -> int:
    """The first from `wish` on that shares least with those taken: a whole look, or a colour."""
    used = [_colour_and_marker(slot) for slot in taken]

    def clashes(slot: int) -> tuple[int, int]:
        look = _colour_and_marker(slot)
        return used.count(look), sum(look["color"] == other["color"] for other in used)

    return min(range(wish, wish + len(_OWN_COLOURS) * len(_OWN_MARKERS)), key=clashes)


def _colour_and_marker(slot: int) -> Look:
    return {
        "color": _OWN_COLOURS[slot % len(_OWN_COLOURS)],
        "marker": _OWN_MARKERS[slot % len(_OWN_MARKERS)],
    }
