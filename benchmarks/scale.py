"""Time and peak memory of `ccde-sim run`, at the usual size, at ten times it, and far beyond."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.solver import equal_losses
from benchmarks.timing import agree, medians, shown
from benchmarks.trials import CELL
from ccde_sim import load_scenario, run

HEADER = "| Job | Chunks | The trial | Whole command | Peak memory |\n|---|---|---|---|---|"
_QUICK_S = 10
# A child's peak memory starts from its parent's, so a small process launches the job.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.check_call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        equal = equal_losses(20, 500, 0.3)
        np.save(folder / "equal.npy", equal)
        jobs: dict[str, dict[str, Any]] = {
            "8 clients × 64 packets": {},
            "80 × 64": {"clients": 80},
            "8 × 640": {"packets": 640, "exchange.chunks": 1},
            "8 × 640, split": {"packets": 640, "exchange.chunks": 7},
            "8 × 64, 5 MB payload": {"payload": _payload(folder, 5)},
            "8 × 64, 50 MB payload": {"payload": _payload(folder, 50)},
            "8 × 64, 500 MB payload": {"payload": _payload(folder, 500)},
            "1,000 × 256": {"clients": 1000, "packets": 256},
            "20 × 500, equal losses": {"holdings": folder / "equal.npy"},
        }
        (scenario := folder / "empty.toml").touch()
        _command(CELL, {}, folder)  # Compiles the kernels, if need be.
        for name, keys in jobs.items():
            seconds, megabytes, chunks = _command(scenario, keys, folder)
            alone = shown(_trial_time(scenario, keys)) if seconds < _QUICK_S else ""
            yield f"| {name} | {chunks} | {alone} | {shown(seconds)} | {megabytes:,.0f} MB |"


def _payload(folder: Path, megabytes: int) -> Path:
    rng, path = np.random.default_rng(1), folder / f"{megabytes}.bin"
    with path.open("wb") as file:
        file.writelines(rng.bytes(10**6) for _ in range(megabytes))
    return path


def _trial_time(path: Path, keys: dict[str, Any]) -> float:
    scenario = load_scenario(path, keys)
    run(scenario)
    return medians(lambda: run(scenario), seconds=1)[0]


def _command(scenario: Path, keys: dict[str, Any], folder: Path) -> tuple[float, float, int]:
    """Seconds, peak megabytes and the split."""
    command = [sys.executable, "-m", "ccde_sim", "run", str(scenario), "--out", str(folder / "out")]
    command += [f"--set={key}={value}" for key, value in keys.items()]
    start = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command]))
    seconds = time.perf_counter() - start
    record = json.loads((folder / "out" / "summary.json").read_text())
    agree((record["verified"], record["outcome"]) == ("bytes", "complete"), "the verdict")
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, record["chunks"]
