"""The shipped protocols against the bound, and the cost of simulating them on large meshes."""

import math
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import ccde_sim as ccde
from benchmarks.timing import agree, shown

Keys = dict[str, Any]

_TRIALS = 4
_GENERATION_BYTES = 32 * 64
_PLAIN_FRAME_S = (6 + 11 + 2 + 64) * 32e-6
_REACH_M = 10 ** ((95 - 40.05) / 30)
"""Where the mean power falls to the sensitivity, so that a link delivers about 1/e."""
_LAYOUTS = {  # The reach is in spacings.
    "Cell of 10": ("random", 10, 1.2 * math.sqrt(10)),
    "Line of 12": ("line", 12, 1.8),
    "Grid of 36": ("grid", 36, 1.6),
    "50 at random": ("random", 50, 0.27 * math.sqrt(50)),
}
_MPL_TUNED = {"scheme": "mpl", "mpl_data_intervals": 1, "mpl_data_periods": 32}
_FROM_AN_ORIGIN = {
    "`mpl`": {"scheme": "mpl"},
    "`mpl`, tuned": _MPL_TUNED,
    "`deluge`": {"scheme": "deluge"},
    "`rateless-deluge`": {"scheme": "rateless-deluge"},
    "`pull`, with no plan": {"scheme": "pull", "pull_quota_margin": 0},
    "`pull`": {"scheme": "pull"},
}
_SCATTERED = {
    "`mpl`": {"scheme": "mpl"},
    "`mpl`, tuned and reactive": _MPL_TUNED | {"mpl_proactive": False},
    "`pull`": {"scheme": "pull"},
}


def airtime_rows() -> Iterator[str]:
    """Each cell is the airtime as a multiple of the bound's plain frames, and the seconds."""
    # The broadcast is made so quick that the seconds are the exchange's.
    scattered = {"broadcast.loss": 0.3, "broadcast.bits_per_second": 1e9}
    starts = [
        ("One origin, 4 generations", {"start": "origin"}, 4, _FROM_AN_ORIGIN),
        ("Each holds 70%, 2 generations", scattered, 2, _SCATTERED),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for title, start, generations, rivals in starts:
            yield f"\n| {title} | {' | '.join(_LAYOUTS)} |\n{'|---' * 5}|"
            keys = start | {"verify": "rank", "exchange.bound": True}
            keys["payload"] = _payload(folder, generations * _GENERATION_BYTES)
            for name, exchange in rivals.items():
                own = {f"exchange.{key}": value for key, value in exchange.items()}
                cells = (_cell(_mesh(*layout) | keys | own) for layout in _LAYOUTS.values())
                yield f"| {name} | {' | '.join(cells)} |"


def scale_rows() -> Iterator[str]:
    """One trial each, in a new process, with every byte compared."""
    yield f"| Protocol | Nodes | Payload | Frames | CPU time | Peak memory |\n{'|---' * 6}|"
    with tempfile.TemporaryDirectory() as folder:
        for name, nodes, size in (
            ("pull", 250, 200_000),
            ("pull", 1_000, 20_000),
            ("mpl", 250, 200_000),
        ):
            keys = _mesh("random", nodes, 1.9) | {"start": "origin", "exchange.scheme": name}
            keys["payload"] = _payload(folder, size)
            with ProcessPoolExecutor(1) as pool:
                frames, seconds, megabytes = pool.submit(_measure, keys).result()
            yield (
                f"| `{name}` | {nodes:,} | {size // 1000} kB | {frames:,} | {shown(seconds)} "
                f"| {megabytes:,.0f} MB |"
            )


def _mesh(layout: str, nodes: int, reach: float) -> Keys:
    return {
        "clients": nodes,
        "packets": 32,
        "packet_bytes": 64,
        "topology": {"layout": layout, "spacing_m": _REACH_M / reach},
        "exchange": {"radio": "802.15.4", "channel": "path-loss", "fading": "rayleigh"},
    }


def _payload(folder: str, size: int) -> str:
    path = Path(folder, f"{size}.bin")
    path.write_bytes(np.random.default_rng(0).bytes(size))
    return str(path)


def _cell(keys: Keys) -> str:
    scenario = ccde.load_scenario(keys)
    with warnings.catch_warnings(action="ignore"):  # Of nodes with only weak links.
        trials = [ccde.run(scenario, trial) for trial in range(_TRIALS)]
    agree(all(trial.outcome == "complete" for trial in trials), "whether all decoded")
    ratio = np.mean([trial.airtime / (trial.network_bound * _PLAIN_FRAME_S) for trial in trials])
    return f"{ratio:.2f}; {np.mean([trial.completion_time for trial in trials]):.1f} s"


def _measure(keys: Keys) -> tuple[int, float, float]:
    start = time.process_time()
    trial = ccde.run(ccde.load_scenario(keys))
    seconds = time.process_time() - start
    agree((trial.verified, trial.outcome) == ("bytes", "complete"), "the verdict")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return trial.repair_frames + trial.control_frames, seconds, megabytes
