"""What a trial reports. A quantity that a failed trial never reached is None, not 0."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from fractions import Fraction
from typing import Any

from ccde_sim.solver.results import Partition, json_partition


@dataclass(frozen=True, slots=True)
class GenerationRecord:
    partition: Partition
    chunks: int
    rates: dict[str, Fraction]
    """Optimal rates in that split. Only the optimal scheme follows them."""
    min_sum_rate: Fraction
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


def packets_sent(generations: Iterable[GenerationRecord]) -> Fraction:
    sent = (Fraction(g.planned_frames + g.repair_frames, g.chunks) for g in generations)
    return sum(sent, Fraction())


@dataclass(frozen=True, slots=True)
class ClientRecord:
    """One row of `clients.csv`. Frames and bytes count from the end of the broadcast."""

    client: str
    lacked: int | None
    planned_frames: int
    repair_frames: int
    received_frames: int
    sent_bytes: int
    energy_j: float
    decoding_time: float | None
    decoded: bool


@dataclass(frozen=True, repr=False)
class Trial:
    """The fields up to `energy_j` are the record: one row of `trials.csv`."""

    seed: int
    trial: int
    clients: int
    packets: int
    field: int
    scheme: str
    base_frames: int
    min_sum_rate: float | None
    partition_size: int | None
    chunks: int | None
    planned_frames: int | None
    repair_frames: int | None
    transmissions: float | None
    payload_bytes: int | None
    header_bytes: int | None
    control_bytes: int | None
    airtime: float | None
    completion_time: float | None
    decoded: int
    verified: str
    outcome: str
    collided_frames: int | None
    energy_j: float | None

    reason: str | None
    """Why the outcome is not "complete"."""
    generations: tuple[GenerationRecord, ...]
    per_client: tuple[ClientRecord, ...]

    def __repr__(self) -> str:
        return f"Trial({', '.join(f'{name}={getattr(self, name)!r}' for name in COLUMNS)})"

    def to_dict(self) -> dict[str, Any]:
        """The form of `ccde-sim run --json`."""
        return {
            **{name: getattr(self, name) for name in (*COLUMNS, "reason")},
            "generations": [generation.to_dict() for generation in self.generations],
            "per_client": [asdict(client) for client in self.per_client],
        }


OUTCOMES = ("complete", "unreachable", "corrupt", "over-limit")
COLUMNS = tuple(field.name for field in fields(Trial))[:-3]
