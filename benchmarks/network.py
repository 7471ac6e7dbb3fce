"""The network optimum and the scheme `network`. Each function yields one Markdown table."""

import itertools
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import ccde_sim as ccde
from benchmarks.meshes import Mesh, disc, meshes
from benchmarks.timing import agree, medians, shown
from ccde_sim.coding.encoder import SEED_BYTES
from ccde_sim.solver.network import solve_network

RIVALS = ("optimal", "greedy", "round-robin", "uncoded")
_AT_ONE_CLIENT = "all at one client"
_FRAME_SECONDS = 192e-6 + (SEED_BYTES + 1500) * 8 / 1e6  # On the default radio, at 1 Mb/s.


def cost_rows(trials: int = 100) -> Iterator[str]:
    """Mean cost over the bound, with free feedback. `±` is a 95% interval."""
    yield from _header("Network", "Case", "64 packets", "512 packets", "Best rival at 64 packets")
    for mesh in meshes():
        for case, variant, keys in _cases(mesh):
            # From one client, each packet crosses the whole mesh, so trials take far longer.
            count, large = trials // 10, ""
            if case != _AT_ONE_CLIENT:
                count = trials
                large = _mean(_over_bound(_trials(variant(512), keys, trials // 5)))
            small = _mean(_over_bound(_trials(variant(64), keys, count)))
            yield _row(_name(mesh), case, small, large, _rival(variant(64), keys, count))


def reports_rows(trials: int = 100) -> Iterator[str]:
    """All airtime after the broadcast, over that of the bound's frames alone."""
    yield from _header("Network", "Cost", "Airtime", "Rounds")
    for mesh in meshes():
        reports = {"exchange.feedback": "reports"}
        records = _trials(mesh, reports, trials)
        airtimes = [each.airtime / (each.network_bound * _FRAME_SECONDS) for each in records]
        rounds = statistics.mean(each.rounds for each in records)
        cost = _mean(_over_bound(records))
        yield _row(_name(mesh), cost, _mean(airtimes), f"{rounds:.1f}")


def reliability_rows(trials: int = 200) -> Iterator[str]:
    """With no feedback. The cost is that of all trials, the failed ones too."""
    yield from _header("Network", "Reliability", "Trials in which all decoded", "Cost over bound")
    for mesh, reliability in itertools.product(meshes(), (0.95, 0.99)):
        keys = {"exchange.feedback": "none", "exchange.reliability": reliability}
        run = _runner(mesh, keys)
        records = [run() for _ in range(trials)]
        decoded = sum(each.outcome == "complete" for each in records)
        yield _row(_name(mesh), reliability, f"{decoded} of {trials}", _mean(_over_bound(records)))


def speed_rows() -> Iterator[str]:
    """The bound, and a trial on real bytes that works it out too."""
    mesh = disc(50)
    bound = partial(solve_network, ccde.Holdings.from_matrix(mesh.held), mesh.links)
    trial = _runner(mesh, {"verify": "bytes"})
    bound(), trial()
    yield from _header(f"On {_name(mesh)}", "Time")
    for work, seconds in zip(
        ("The bound", "A `network` trial"), medians(bound, trial), strict=True
    ):
        yield _row(work, shown(seconds))


def growth_rows() -> Iterator[str]:
    """The exact and the quick bound on discs of growing size, each in a process of its own."""
    yield from _header("Holdings", "Clients", "Exact", "Quick", "Quick over exact", "Peak memory")
    for at_one, clients in itertools.product((False, True), (50, 100, 200, 1000)):
        holdings = "All at one client" if at_one else "Independent"
        cost, seconds, peak = _apart(_time_bound, clients, at_one, False)
        if at_one and clients > 100:  # The exact search would take from minutes to hours.
            yield _row(holdings, clients, "", shown(seconds), "", peak)
        else:
            optimum, longer, _ = _apart(_time_bound, clients, at_one, True)
            share = f"{cost / optimum:.2%}"
            yield _row(holdings, clients, shown(longer), shown(seconds), share, peak)


def mesh_rows() -> Iterator[str]:
    """A file from one origin to a large mesh, with reports over 802.15.4, on real bytes."""
    yield from _header("Clients", "File", "Cost over bound", "Time", "Peak memory")
    yield _row(250, "200 kB", *_apart(_deliver_file, 250, 200_000))


def _apart(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def _time_bound(clients: int, at_one: bool, exact: bool) -> tuple[float, float, str]:
    """The bound, its processor time in seconds, and the peak memory."""

    def timed(mesh: Mesh, exact: bool) -> tuple[float, float]:
        start = time.process_time()
        best = solve_network(ccde.Holdings.from_matrix(mesh.held), mesh.links, exact=exact)
        return best.cost, time.process_time() - start

    timed(disc(70).at_one_client(), False)  # Loads the kernels.
    mesh = disc(clients).at_one_client() if at_one else disc(clients)
    runs = [timed(mesh, exact)]
    while sum(seconds for _, seconds in runs) < 1:
        runs.append(timed(mesh, exact))
    return runs[0][0], statistics.median(seconds for _, seconds in runs), _peak_memory()


def _deliver_file(clients: int, size: int) -> tuple[str, str, str]:
    with tempfile.TemporaryDirectory() as folder:
        payload = Path(folder) / "file.bin"
        payload.write_bytes(np.random.default_rng(0).bytes(size))
        keys = disc(clients).with_packets(32).at_one_client().keys(Path(folder))
        keys |= {"payload": str(payload), "packet_bytes": 64, "exchange.radio": "802.15.4"}
        keys |= {"exchange.scheme": "network", "exchange.feedback": "reports"}
        start = time.process_time()
        trial = ccde.run(ccde.load_scenario(keys))
    agree(trial.outcome == "complete", "the outcome on a large mesh")
    seconds = time.process_time() - start
    return f"{trial.cost / trial.network_bound:.2f}", shown(seconds), _peak_memory()


def _peak_memory() -> str:
    import resource

    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"


def _cases(mesh: Mesh) -> Iterator[tuple[str, Callable[[int], Mesh], dict[str, Any]]]:
    """A name, the mesh for a number of packets, and further keys."""
    helpers = {"helpers": mesh.clients[1::2]}
    costs = np.random.default_rng(0).choice([1, 2, 4], len(mesh.clients)).tolist()
    yield "all decode", mesh.with_packets, {}
    yield "helpers", mesh.with_packets, helpers
    yield "helpers and costs", mesh.with_packets, helpers | {"exchange.costs": costs}
    yield _AT_ONE_CLIENT, lambda packets: mesh.with_packets(packets).at_one_client(), {}


def _rival(mesh: Mesh, keys: dict[str, Any], trials: int) -> str:
    costs = {
        scheme: [each.cost for each in _trials(mesh, keys | {"exchange.scheme": scheme}, trials)]
        for scheme in RIVALS
    }
    best = min(costs, key=lambda scheme: sum(costs[scheme]))
    bound = _runner(mesh, keys)().network_bound
    return f"{_mean([cost / bound for cost in costs[best]])}, `{best}`"


def _runner(mesh: Mesh, keys: dict[str, Any]) -> Callable[[], ccde.Trial]:
    """Each call runs the next trial."""
    with tempfile.TemporaryDirectory() as folder:
        defaults = mesh.keys(Path(folder)) | {"exchange.scheme": "network", "verify": "rank"}
        scenario = ccde.load_scenario(defaults | keys)
    numbers = itertools.count()
    return lambda: ccde.run(scenario, next(numbers))


def _trials(mesh: Mesh, keys: dict[str, Any], trials: int) -> list[ccde.Trial]:
    run = _runner(mesh, keys)
    records = [run() for _ in range(trials)]
    agree(all(each.outcome == "complete" for each in records), f"an outcome on {mesh.name}")
    return records


def _over_bound(records: Sequence[ccde.Trial]) -> list[float]:
    return [each.cost / each.network_bound for each in records]


def _mean(values: Sequence[float]) -> str:
    error = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{statistics.mean(values):.3f} ± {error:.3f}"


def _name(mesh: Mesh) -> str:
    return f"{mesh.name}, {len(mesh.links)} clients"


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _header(*titles: str) -> Iterator[str]:
    yield _row(*titles)
    yield "|---" * len(titles) + "|"
