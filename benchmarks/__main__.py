import argparse
import sys

from benchmarks import codec, scale, solver, trials
from benchmarks.timing import Disagreement, Row

GROUPS = {
    "solver": solver.rows,
    "codec": codec.rows,
    "trial": trials.trial_rows,
    "sweep": trials.sweep_rows,
}

parser = argparse.ArgumentParser("python -m benchmarks", description="Print medians and ratios.")
parser.add_argument("--only", nargs="+", choices=[*GROUPS, "scale"], default=[*GROUPS, "scale"])
chosen = parser.parse_args().only
try:
    if "scale" in chosen:
        print(scale.HEADER)
        for line in scale.rows():
            print(line, flush=True)
    if races := [GROUPS[name] for name in chosen if name in GROUPS]:
        print(f"\n{Row.HEADER}")
        for row in (row for race in races for row in race()):
            print(row, flush=True)
except Disagreement as error:
    sys.exit(f"The answers differ: {error}")
