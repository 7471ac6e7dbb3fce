"""What a trial reports. A quantity that a failed trial never reached is None, not 0."""

import dataclasses
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING, Any

from ccde_sim.scenario import Scenario
from ccde_sim.sim.frame_table import FrameTable
from ccde_sim.solver.results import Partition, json_partition

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, slots=True)
class GenerationRecord:
    """One generation's optimum on one lossless hop, and the data frames that it really took."""

    partition: Partition
    """The fundamental partition P*."""
    chunks: int
    """How many chunks each packet was cut into."""
    rates: dict[str, Fraction]
    """Optimal rates in that split, in packets. Only the scheme `optimal` follows them."""
    min_sum_rate: Fraction
    """The least that all together must send, in packets."""
    planned_frames: int
    repair_frames: int

    def to_dict(self) -> dict[str, Any]:
        return {
            "partition": json_partition(self.partition),
            "chunks": self.chunks,
            "rates": {client: str(rate) for client, rate in self.rates.items()},
            "min_sum_rate": str(self.min_sum_rate),
            "planned_frames": self.planned_frames,
            "repair_frames": self.repair_frames,
        }


@dataclass(frozen=True, slots=True)
class ClientRecord:
    """One row of `clients.csv`. Frames and bytes count from the end of the broadcast."""

    client: str
    lacked: int | None
    """How many packets' worth it lacked after the broadcast."""
    planned_frames: int
    repair_frames: int
    """These two are the data frames that it sent."""
    received_frames: int
    """The data frames that reached it, whether or not they were of use."""
    sent_bytes: int
    """Headers, bodies and control frames, without the MAC's bytes."""
    energy_j: float
    decoding_time: float | None
    """The seconds from the start of the trial until it had the whole payload."""
    decoded: bool
    transmit_s: float = 0.0
    receive_s: float = 0.0
    listen_s: float = 0.0
    sleep_s: float = 0.0
    """These four are its radio's seconds in each state. They add up to the whole trial."""
    rank: float = 0
    """How many packets' worth it knew in the end, over all generations. A chunk counts in part."""
    field_operations: int = 0
    """The multiply-and-adds of single symbols that a plain decoder and recoder would have done."""
    memory_bytes: int = 0
    """The most memory that they would have needed at one time."""


@dataclass(frozen=True, repr=False)
class Trial:
    """The record of one simulated run.

    Its fields, but for `reason`, `generations`, `per_client` and `metrics`, are the columns of
    `trials.csv`.
    Counts of frames and bytes are sums over the generations, and start after the broadcast.
    """

    seed: int
    trial: int
    clients: int
    packets: int
    """In a full generation."""
    field: int
    """The size q of the field GF(q)."""
    scheme: str
    base_frames: int
    """The frames of the broadcast."""
    min_sum_rate: float | None
    """The fewest packets with which all could decode on one lossless hop."""
    partition_size: int | None
    """The most groups in a generation's fundamental partition, |P*|."""
    chunks: int | None
    """The most chunks that a packet was cut into."""
    planned_frames: int | None
    """Data frames that were planned in advance."""
    repair_frames: int | None
    """All other data frames."""
    transmissions: float | None
    """The data frames, in packets: a chunk counts as a part of one."""
    payload_bytes: int | None
    header_bytes: int | None
    """These two are the bodies and the headers of the data frames."""
    control_bytes: int | None
    airtime: float | None
    """The seconds on air of all frames but the broadcast's data, control frames included."""
    completion_time: float | None
    """The seconds from the start of the broadcast until `target_share` had decoded.

    A blind update takes until the end of its last frame, whoever has decoded.
    """
    decoded: int
    """How many clients have the whole payload, helpers aside."""
    verified: str
    """How that was checked: "bytes" or "rank"."""
    outcome: str
    """One of `OUTCOMES`."""
    collided_frames: int | None
    energy_j: float | None
    """The joules that all clients together spent."""

    reason: str | None
    """Why the outcome is not "complete"."""
    generations: tuple[GenerationRecord, ...]
    """Empty for a stream, which may have any number of them."""
    per_client: tuple[ClientRecord, ...]

    rounds: int | None = None
    """How many steps the scheme took."""
    control_frames: int | None = None
    cost: float | None = None
    """As `transmissions`, with each packet weighted by its sender's cost."""
    network_bound: float | None = None
    """A lower bound on the mean `cost` of any scheme, on the links as they are."""
    packet_delay: float | None = None
    """The mean seconds from the end of a broadcast until a lacked packet could be read."""
    key_bytes: int | None = None
    """The length of the secret key that the clients share afterwards."""
    bound_kind: str | None = None
    """It is "exact" if `network_bound` is proved to be the optimum, and else "quick"."""
    decoded_share: float | None = None
    """Of the clients who must decode, the share that has the whole payload."""
    delivered_share: float | None = None
    """Of all pairs of such a client and a packet, the share that could be read in time."""
    delay_p95_s: float | None = None
    """In a stream, the seconds within which 95% of the delivered packets could be read."""
    decoding_times: str | None = None
    """The seconds at which clients decoded, as text such as "[0.25 1.5]", to four digits.

    So that a row stays short, `MOST_DECODING_TIMES` evenly spread ranks stand for any more.
    """
    max_energy_j: float | None = None
    """The joules of the client that spent most, whose battery is the first to run out."""
    field_operations: int | None = None
    memory_bytes: int | None = None
    """These two are the most that one client needed to decode and recode, as in `ClientRecord`."""
    metrics: dict[str, float] = dataclasses.field(default_factory=dict, hash=False)
    """What your own scheme or protocol has counted, by name."""

    @property
    def frames(self) -> "pd.DataFrame | None":
        """A row for each frame, as in `frames.csv`, if `run` was asked for `frames`."""
        return vars(self).get("_frames")

    @property
    def receptions(self) -> "pd.DataFrame | None":
        """The rows of `receptions.csv`, if `run` was asked for `receptions`."""
        return vars(self).get("_receptions")

    def __repr__(self) -> str:
        return f"Trial({', '.join(f'{name}={getattr(self, name)!r}' for name in COLUMNS)})"

    def _repr_html_(self) -> str:
        shown = ((name, getattr(self, name)) for name in (*COLUMNS, "reason"))
        rows = (
            f"<tr><th>{k}</th><td>{escape(str(v))}</td></tr>" for k, v in shown if v is not None
        )
        return f"<table>{''.join(rows)}</table>"

    def __getstate__(self) -> dict[str, Any]:
        """The scenario stays behind, as it may hold code that does not pickle."""
        return {name: value for name, value in vars(self).items() if name != "_scenario"}

    def to_dict(self) -> dict[str, Any]:
        """The form of `ccde-sim run --json`."""
        return {
            **{name: getattr(self, name) for name in (*COLUMNS, "reason")},
            "generations": [generation.to_dict() for generation in self.generations],
            "per_client": [asdict(client) for client in self.per_client],
            "metrics": dict(self.metrics),
        }


MOST_DECODING_TIMES = 21
OUTCOMES = ("complete", "unreachable", "corrupt", "over-limit", "incomplete", "late")
COLUMNS = tuple(
    f.name
    for f in fields(Trial)
    if f.name not in ("reason", "generations", "per_client", "metrics")
)


def attach(
    trial: Trial,
    scenario: Scenario,
    frames: "pd.DataFrame | None" = None,
    receptions: "pd.DataFrame | None" = None,
    table: FrameTable | None = None,
) -> None:
    """Keep with a trial what is no part of its record."""
    vars(trial).update(_scenario=scenario, _frames=frames, _receptions=receptions, _table=table)


def trial_seconds(trial: Trial) -> float:
    """How long the trial ran, whether or not it completed. Each client's states add up to that."""
    first = trial.per_client[0]
    return round(first.transmit_s + first.receive_s + first.listen_s + first.sleep_s, 10)


def table_of(trial: Trial) -> FrameTable | None:
    """The frames and receptions of a run that has logged both, for its report."""
    return vars(trial).get("_table")


def scenario_of(trial: Trial) -> Scenario | None:
    """What `run` simulated, with the user's own code, so that a plot can watch it again."""
    return vars(trial).get("_scenario")
