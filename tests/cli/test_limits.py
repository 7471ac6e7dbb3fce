"""Impossible jobs are refused within a cap on memory and on processor time."""

import gzip
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

REFUSED = {
    "run cell.toml --set clients=1000000000": "clients are past the limit",
    "run cell.toml --set packets=1000000000": "use a smaller generation",
    "run cell.toml --set packet_bytes=1000000000000": "use smaller packets",
    "run cell.toml --set field=2305843009213693951": "choose a smaller field",
    "run cell.toml --set exchange.chunks=100000": 'chunks = "minimal"',
    "run cell.toml --set clients=10000 --set packets=10000": "clients' buffers",
    "sweep cell.toml --set sweep.vary.seed={start=0,stop=1e15}": "points are past the limit",
    "sweep cell.toml --set sweep.trials=1000000000000": "fewer trials",
    "solve bomb.gz": "unpacked",
    "solve huge.npy": "huge.npy",
}
# Each client lacks its own 15 packets, so P* is 100 singletons: 1,500 × 99 chunks.
OVER_LIMIT = "run cell.toml --no-plot --set holdings=equal.npy --set packet_bytes=8"
SCRIPT = """
import contextlib, io, json, sys
from ccde_sim.cli import app
for command in sys.argv[1:]:
    text = io.StringIO()
    with contextlib.redirect_stderr(text), contextlib.redirect_stdout(text):
        try:
            app(command.split())
        except SystemExit as ending:
            status = ending.code
    print(json.dumps([status, text.getvalue()]))
"""


def cap():
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (90, 90))


@pytest.mark.slow
def test_limits(here):
    Path("bomb.gz").write_bytes(gzip.compress(b"0," * (1 << 22)) * 500)
    with Path("huge.npy").open("wb") as file:
        header = {"descr": "|u1", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    np.save("equal.npy", ~np.eye(100, dtype=bool).repeat(15, axis=1))
    lines = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, *REFUSED, OVER_LIMIT],
        preexec_fn=cap,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    *refused, (status, report) = map(json.loads, lines.splitlines())
    for (ending, message), advice in zip(refused, REFUSED.values(), strict=True):
        assert (ending, advice in message) == (2, True), message
    assert (status, "over-limit" in report, 'chunks = "minimal"' in report) == (1, True, True)
