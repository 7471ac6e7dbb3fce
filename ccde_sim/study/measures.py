"""The quantities that a sweep summarises, and the trials that each one's mean covers.

A measure is a column of the trial's record, a rate that follows from it, or a metric that the
user's own code counted. A new column of the record becomes a measure by one line in `MEASURES`.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ccde_sim.arrays import Floats, Mask
from ccde_sim.exchange.coordinated.scheme import ParityScheme, Scheme
from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.files import printable
from ccde_sim.settings import word

if TYPE_CHECKING:
    import pandas as pd

    Records = Mapping[str, object] | pd.DataFrame


class Scope(Enum):
    """The trials that the mean of a measure covers."""

    COMPLETE = auto()
    """Only those that completed."""
    COST = auto()
    """All, where a deadline or a fixed redundancy bounds the costs, and else the complete ones.

    Without such a bound, a trial that gave up early would pass for a cheap one.
    """
    ALL = auto()
    """All, failed ones too."""


class Measure(NamedTuple):
    """How a figure labels a measure, with its unit in brackets, and which trials it covers."""

    label: str
    scope: Scope


MEASURES = {
    "transmissions": Measure("Transmissions (packets)", Scope.COST),
    "min_sum_rate": Measure("Minimum sum-rate (packets)", Scope.COMPLETE),
    "airtime": Measure("Airtime after the broadcast (s)", Scope.COST),
    "completion_time": Measure("Completion time (s)", Scope.COMPLETE),
    "energy_j": Measure("Energy of all clients (J)", Scope.COST),
    "max_energy_j": Measure("Energy of the client that spent most (J)", Scope.COST),
    "field_operations": Measure("Field operations of the busiest client", Scope.COST),
    "memory_bytes": Measure("Memory of the client that needs most (bytes)", Scope.COST),
    "base_frames": Measure("Broadcast frames", Scope.COST),
    "planned_frames": Measure("Planned frames", Scope.COST),
    "repair_frames": Measure("Repair frames", Scope.COST),
    "collided_frames": Measure("Collided frames", Scope.COST),
    "payload_bytes": Measure("Payload on air (bytes)", Scope.COST),
    "header_bytes": Measure("Headers on air (bytes)", Scope.COST),
    "control_bytes": Measure("Control frames on air (bytes)", Scope.COST),
    "partition_size": Measure("Blocks of the fundamental partition", Scope.COMPLETE),
    "chunks": Measure("Chunks per packet", Scope.COMPLETE),
    "rounds": Measure("Rounds", Scope.COST),
    "control_frames": Measure("Control frames", Scope.COST),
    "cost": Measure("Cost", Scope.COST),
    "network_bound": Measure("Network bound", Scope.COMPLETE),
    "packet_delay": Measure("Packet delay (s)", Scope.COMPLETE),
    "key_bytes": Measure("Secret key (bytes)", Scope.COMPLETE),
    "decoded_share": Measure("Share of clients that decoded", Scope.ALL),
    "delivered_share": Measure("Share of packets delivered", Scope.ALL),
    "delay_p95_s": Measure("Delay of 95% of delivered packets (s)", Scope.ALL),
}
"""The columns of the record that a sweep averages."""
RATES = {
    "failure_rate": Measure("Share of trials that did not complete", Scope.ALL),
    "repair_rate": Measure("Share of complete trials with repair frames", Scope.COMPLETE),
}
"""Shares of trials. Each trial counts as 0 or 1, so these have no quantiles and no pairs."""
BUILT_IN = MEASURES | RATES
METRIC = "metric."
"""Stands before the name of a user's metric, so that it can be neither our column nor a formula."""


def metric_column(name: str) -> str:
    """The column of a user's metric. Control characters are escaped, to keep a row on one line."""
    return METRIC + printable(name)


def is_measure(name: str) -> bool:
    """Whether `name` is one of our measures, or could be a user's metric."""
    return name in BUILT_IN or (name.startswith(METRIC) and name != METRIC)


def measure_named(wish: object) -> str:
    """Spell a measure as its column does. Ours may come in any letter case, but a metric is exact.

    >>> measure_named("Completion time"), measure_named("metric.Lost ACKs")
    ('completion_time', 'metric.Lost ACKs')
    """
    text = str(wish)
    return printable(text) if text.startswith(METRIC) else word(text).replace("-", "_")


def described(measure: str) -> Measure:
    """The label and scope of a measure. A user's metric goes by its name, over all trials."""
    return BUILT_IN.get(measure) or Measure(measure.removeprefix(METRIC), Scope.ALL)


def mean_column(measure: str) -> str:
    """The column of the summary that holds a measure's mean. A rate is a mean already."""
    return measure if measure in RATES else f"{measure}_mean"


def has_deadline(settings: Mapping[str, object]) -> bool:
    """Whether trials with these settings have a deadline or a play-out time."""
    return any(settings.get(key) is not None for key in ("deadline_s", "stream.playout_s"))


def is_blind(settings: Mapping[str, object]) -> bool:
    """Whether trials with these settings are blind updates."""
    name = settings.get("own.scheme") or settings.get("exchange.scheme")
    takes_redundancy = issubclass(SCHEMES.get(word(name), Scheme), ParityScheme)
    return takes_redundancy and settings.get("exchange.redundancy") is not None


def bounds_costs(settings: Mapping[str, object]) -> bool:
    """Whether a deadline or a blind update bounds what trials spend, so that all costs count."""
    return is_blind(settings) or has_deadline(settings)


def covered(measure: str, records: "Records", bounded: bool | Mask) -> Mask:
    """Whether the mean of `measure` covers a trial, for one record or a table of them."""
    scope = described(measure).scope
    complete: Mask = np.asarray(records["outcome"] == "complete", bool)
    if measure == "completion_time":  # A blind update has one even if it fell short.
        has_time: Mask = np.isfinite(np.asarray(records[measure], float))
        return complete | has_time
    return complete | (bounded if scope is Scope.COST else scope is Scope.ALL)


def measured(measure: str, records: "Records", bounded: bool | Mask) -> Floats:
    """The value of `measure`, or NaN for a trial that it does not cover or that lacks it."""
    if measure == "failure_rate":
        values = np.asarray(records["outcome"] != "complete", float)
    elif measure == "repair_rate":
        values = np.sign(np.asarray(records["repair_frames"], float))
    else:
        values = np.asarray(records.get(measure, 0.0), float)  # A metric that was never counted.
    return np.where(covered(measure, records, bounded), values, np.nan)
