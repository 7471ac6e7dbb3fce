"""Real processes, signals and schedulers. Every way must end in the same bytes."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import ccde_sim as ccde
from ccde_sim.jobs.own_code import load_schemes

SCENARIO = """clients = 3
packets = 8
packet_bytes = 16
payload = "file.bin"
[sweep]
trials = 32
min_trials = 20
interval_width = 0.6
[sweep.vary]
"broadcast.loss" = [0.1, 0.5]
"exchange.scheme" = ["optimal", "mine", "gossip"]
"exchange.pause_s" = [0.03]
"""
# A mishap comes at a worker's fifth trial of this scheme, so no sweep can finish before it.
SCHEMES = """import os, pathlib, signal, time
import ccde_sim as ccde

def _meet(mishap):
    os.environ["SEEN"] = seen = os.environ.get("SEEN", "") + "x"
    if len(seen) == 5:
        if mishap == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        pathlib.Path("stalled").touch()
        time.sleep(100)

def mine(cell):
    if mishap := os.environ.get("MISHAP"):
        _meet(mishap)
    while cell.waiting:
        yield cell.combine(cell.helper(range(len(cell.clients))))

class Gossip(ccde.Node):
    pause_s: float = 1

    def start(self):
        self.after(self.rng.exponential(self.pause_s), self.start)
        self.send(self.combine()) if self.rank() else None
        self.count(f"rank {self.rank()}")
"""
SWEEP = "sweep cell.toml --schemes mine.py --no-plot"
TRIALS = Path("results/cell/trials.csv")


def write_inputs(folder):
    (folder / "cell.toml").write_text(SCENARIO)
    (folder / "mine.py").write_text(SCHEMES)
    (folder / "file.bin").write_bytes(bytes(range(100)))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    write_inputs(folder := tmp_path_factory.mktemp("unbroken"))
    scenario = ccde.load_scenario(folder / "cell.toml", schemes=load_schemes(folder / "mine.py"))
    with pytest.warns(ccde.InputWarning, match="on equal terms"):
        trials = ccde.sweep(scenario, folder / "out", workers=1, plot=False)
    assert trials["metric.rank 7"].any()
    return (folder / "out/trials.csv").read_bytes()


def stalled_sweep():
    Path("stalled").unlink(missing_ok=True)
    process = subprocess.Popen(
        [sys.executable, "-m", "ccde_sim", *SWEEP.split(), "--workers=2"],
        env=os.environ | {"MISHAP": "stall"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A shell's & ignores it.
    )
    while not Path("stalled").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return process


def ending(process):
    """The pipe closes only when the workers are gone too."""
    errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    return process.returncode


@pytest.mark.slow
def test_one_mishap_after_another(here, cli, unbroken, monkeypatch):
    write_inputs(here)

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        ran = cli(SWEEP, "--workers 1")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (ran.status, "the same command carries on" in ran.err) == (1, True)

    os.killpg((process := stalled_sweep()).pid, signal.SIGINT)
    assert ending(process) == 130

    (process := stalled_sweep()).kill()
    assert ending(process) == -signal.SIGKILL

    with monkeypatch.context() as patch:
        patch.setenv("MISHAP", "die")
        ran = cli(SWEEP, "--workers 2")
    assert (ran.status, "a worker was killed" in ran.err) == (1, True)

    assert 1 < TRIALS.read_bytes().count(b"\n") < unbroken.count(b"\n")
    assert cli(SWEEP, "--workers 1").status == 0
    assert TRIALS.read_bytes() == unbroken


@pytest.mark.slow
def test_dask_workers_need_no_shared_disk(here, cli, unbroken):
    from distributed import Client, LocalCluster

    def hide_the_files():
        def refuse(event, arguments):
            if event == "open" and str(arguments[0]).endswith(("file.bin", "mine.py")):
                raise FileNotFoundError

        sys.addaudithook(refuse)

    write_inputs(here)
    loopback = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        with Client(cluster) as client:
            client.run(hide_the_files)
        ran = cli(SWEEP, "--scheduler", cluster.scheduler_address)
    assert ran.status == 0, ran.err
    assert TRIALS.read_bytes() == unbroken
