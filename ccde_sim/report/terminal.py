"""The reports of `run` and `solve`, as lines of text."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from rich.cells import cell_len

from ccde_sim.files import printable
from ccde_sim.report.words import amount, blocks, counted, plain
from ccde_sim.sim import Scenario, Trial
from ccde_sim.sim.record import packets_sent
from ccde_sim.solver import Solution
from ccde_sim.solver.results import Partition
from ccde_sim.sources import Number

_ONE_SCREEN = 10


def table(rows: Sequence[Sequence[object]], left: int = 1) -> list[str]:
    """The first `left` columns are text, and the others numbers."""
    cells = [["-" if value is None else printable(value) for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, text: str) -> str:
        space = " " * (widths[column] - cell_len(text))
        return text + space if column < left else space + text

    return ["  ".join(map(padded, range(len(row)), row)).rstrip() for row in cells]


def run_report(scenario: Scenario, trial: Trial) -> Iterator[str]:
    yield (
        f"{scenario.path.stem}, trial {trial.trial}: {counted(trial.clients, 'client')}, "
        f"{counted(trial.packets, 'packet')} of {counted(scenario.packet_bytes, 'byte')}, "
        f"GF({trial.field}), scheme {trial.scheme}"
    )
    yield from (f"Read {found}" for found in scenario.read)
    yield ""
    yield from _clients(trial)
    yield ""
    yield from table(list(_totals(scenario, trial)), left=2)


def _clients(trial: Trial) -> Iterator[str]:
    """Of many clients, show those that failed, and then those that sent most."""
    clients = trial.per_client
    telling = sorted(clients, key=lambda each: (each.decoded, -each.sent_bytes))[:_ONE_SCREEN]
    rows: list[Sequence[object]] = [("client", "lacked", "rate", "planned", "repair", "decoded")]
    for each in sorted(telling, key=clients.index):
        rate = sum(generation.rates[each.client] for generation in trial.generations)
        shown = rate if trial.generations and trial.scheme == "optimal" else None
        frames, verdict = (each.planned_frames, each.repair_frames), "yes" if each.decoded else "NO"
        rows.append((each.client, each.lacked, shown, *frames, verdict))
    yield from table(rows)
    if len(clients) > len(telling):
        yield f"and {len(clients) - len(telling):,} more in clients.csv"


def _totals(scenario: Scenario, trial: Trial) -> Iterator[tuple[str, str]]:
    generations = trial.generations
    several = len(generations) > 1
    if scenario.payload.path:
        size = counted(scenario.payload.size, "byte")
        yield "Payload", f"{size} in {counted(len(generations), 'generation')}"
    if not scenario.holdings:
        yield "Broadcast", counted(trial.base_frames, "frame")
    if generations and trial.min_sum_rate is not None:
        yield "P*", blocks(generations[0].partition) + " in the first generation" * several
        yield (
            "Split",
            f"{counted(trial.chunks or 1, 'chunk')} per packet"
            + " at most" * (several and trial.chunks != 1),
        )
        least = sum((each.min_sum_rate for each in generations), Fraction())
        whole = sum(-(-each.min_sum_rate // 1) for each in generations)
        unsplit = f"; {whole} without splitting" * (whole != least)
        yield "Optimum", f"{amount(least)} packets{unsplit}{_caveat(scenario)}"
    if trial.transmissions is not None:
        frames = f"{trial.planned_frames:,} planned and {trial.repair_frames:,} repair frames"
        yield "Sent", f"{amount(packets_sent(generations))} packets, in {frames}"
        yield "On air", (
            f"{trial.airtime:.4g} s: {trial.payload_bytes:,} payload, {trial.header_bytes:,} "
            f"header and {trial.control_bytes:,} control bytes"
        )  # fmt: skip
    check = ", every byte compared" if trial.verified == "bytes" else ", by rank alone"
    ending = trial.reason or f"done after {trial.completion_time:.4g} s"
    decoded = f"{trial.decoded:,} of {trial.clients:,} decoded"
    yield "Verdict", f"{trial.outcome}: {decoded}{check * bool(trial.decoded)}; {ending}"


def _caveat(scenario: Scenario) -> str:
    values = scenario.values
    if scenario.exchange.scheme.startswith("base-"):
        return "; it binds peers, not the base station"
    lossless = values["exchange.channel"] == "bernoulli" and not values["exchange.loss"]
    if lossless and scenario.exchange.access == "scheduled":
        return ""
    return "; a lower bound, as it assumes one lossless hop"


def solve_report(
    solution: Solution, unit: str, sequence: Sequence[tuple[Number, Partition]] | None
) -> Iterator[str]:
    split = solution.chunks
    rows: list[Sequence[object]] = [["client", "rate", *["frames"] * bool(split)]]
    for client, rate in solution.rates.items():
        rows.append([client, plain(rate), *([rate * split] if split else [])])
    yield from table(rows)
    yield ""
    totals = [
        ("Entropy", f"{amount(solution.entropy)} {unit}"),
        ("Minimum sum-rate", f"{amount(solution.min_sum_rate)} {unit}"),
        ("Rounded up", str(solution.integer_sum_rate)),
        ("Total of the rates", amount(solution.sum_rate)),
        ("P*", blocks(solution.partition, 12)),
        *([("Split", f"{counted(split, 'chunk')} per packet")] if split else []),
        ("Secret capacity", amount(solution.secret_capacity)),
    ]
    yield from table(totals, left=2)
    if sequence is not None:
        yield ""
        steps = [(amount(alpha), blocks(partition, 12)) for alpha, partition in sequence]
        yield from table([("critical sum-rate", "partition"), *steps], left=2)
