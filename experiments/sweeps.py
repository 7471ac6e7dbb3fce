"""The shipped sweeps, each from scratch. Their summaries and main figures are kept."""

import shutil
import tempfile
import time
from pathlib import Path

import ccde_sim as ccde

SCENARIOS = Path(__file__).parents[1] / "scenarios"
FIGURES = {
    "schemes-vs-loss": "transmissions",
    "schemes-vs-clients": "transmissions",
    "field-size": "repair_frames",
    "splitting": "airtime_difference",
}


def run_all(out: Path) -> str:
    lines = []
    for name, figure in FIGURES.items():
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            trials = ccde.sweep(ccde.load_scenario(SCENARIOS / f"{name}.toml"), folder)
            lines.append(f"{name}: {len(trials):,} trials in {time.perf_counter() - start:.0f} s")
            shutil.copyfile(Path(folder, "summary.csv"), out / f"{name}.csv")
            shutil.copyfile(Path(folder, f"{figure}.png"), out / f"{name}.png")
    return "\n".join(lines)
