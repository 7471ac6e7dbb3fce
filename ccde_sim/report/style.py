"""What all plots share: the look, and text that is never read as markup."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from ccde_sim.errors import InputError, listing
from ccde_sim.files import printable, replacing

FORMATS = ("png", "pdf", "svg")
# The palette of Okabe and Ito. Markers and dashes tell the series apart in greyscale.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_MARKERS = "os^Dv<P>hp"
_DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (2.2, 1.2)), (0, (7, 1.5, 1, 1.5)))
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic")
_LOOK: Any = {
    "font.size": 9, "axes.titlesize": 9.5, "legend.frameon": False, "legend.handlelength": 3,
    "axes.spines.top": False, "axes.spines.right": False, "axes.formatter.useoffset": False,
    "axes.grid": True, "axes.axisbelow": True, "grid.color": "#E6E6E6", "grid.linewidth": 0.6,
    "lines.linewidth": 1.3, "lines.markersize": 4.5, "savefig.dpi": 200,
    "text.parse_math": False, "text.usetex": False, "pdf.fonttype": 42, "svg.hashsalt": "ccde-sim",
}  # fmt: skip
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure, and save it in the format that `path` names."""
    kind = path.suffix[1:].lower()
    if kind not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {listing(FORMATS)}")
    installed = font_manager.fontManager.get_font_names()
    fonts = ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)]
    with matplotlib.rc_context(_LOOK | {"font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas = Figure((width, height), layout="constrained")
        yield canvas
        with replacing(path) as draft:
            canvas.savefig(draft, format=kind, metadata=_UNDATED[kind])


def series(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def label(text: object, most: int = 28) -> str:
    shown = printable(text)
    return shown if len(shown) <= most else f"{shown[: most // 2]}…{shown[1 - most // 2 :]}"


def legend(canvas: Figure, entries: Sequence[tuple[Any, str]], title: str | None = None) -> None:
    # The space keeps matplotlib from hiding a name that starts with an underscore.
    handles, names = [handle for handle, _ in entries], [f" {name}" for _, name in entries]
    columns = 1 + len(entries) // 18
    canvas.legend(
        handles, names, loc="outside right center", title=title, alignment="left", ncols=columns
    )
