"""`sweep.json`, which says what the rows of a sweep's `trials.csv` mean."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationError, model_validator

from ccde_sim import files
from ccde_sim.errors import InputError
from ccde_sim.scenario.sections import SweepSettings
from ccde_sim.settings import Settings
from ccde_sim.study.axes import Labels, checked_groups, points_of
from ccde_sim.study.formats import manifest_of_format_1
from ccde_sim.study.identity import ByPoint, Identity, by_point, point_name
from ccde_sim.study.measures import bounds_costs, has_deadline, is_measure

MANIFEST = "sweep.json"


class Manifest(Settings):
    """The contents of `sweep.json`.

    With it, results can be summarised and plotted without the scenario's input files or the user's
    code, and a later sweep can check that it continues the same experiment.
    """

    format: int
    version: str
    streams: int
    """The version of the random streams that the rows came from."""
    plan: SweepSettings
    """The `[sweep]` table, without `vary`."""
    axes: dict[str, list[str]]
    """The varied keys in the order of their columns, with the labels that are now asked for."""
    values: dict[str, list[object]]
    """What each of those labels stands for."""
    files: dict[str, dict[str, str | None]]
    """The digest of each file that was ever varied here, by the name that its rows give it."""
    identity: Identity
    """The fixed keys that have the same value at every point where they have an effect."""
    uneven: ByPoint
    """The defaults that differ between points, such as those of a varied radio."""
    ignored: dict[str, str] = Field(default_factory=dict)
    """The varied keys that have no effect at any point, each with the reason."""
    protocols: list[str] = Field(default_factory=list)
    """Which of the sweep's schemes are protocols."""
    code: dict[str, str] = Field(default_factory=dict)
    """The digest of each of the user's schemes that it runs, as it was for its first rows."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        sizes = {key: len(values) for key, values in self.values.items()}
        if sizes != {key: len(labels) for key, labels in self.axes.items()} or 0 in sizes.values():
            raise ValueError("its axes and their values disagree")
        if not is_measure(self.plan.measure):
            raise ValueError("its measure is unknown")
        checked_groups(self.axes, self.plan.together)
        return self

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read the manifest of `folder`, in any format so far."""
        path = folder / MANIFEST
        document = files.read_json(path)
        try:
            if document["format"] == 1:
                document = manifest_of_format_1(document)
            return cls.model_validate(document)
        except ValidationError as failure:
            error = failure.errors()[0]
            place = ".".join(map(str, error["loc"]))
            raise InputError(f"{path}: is damaged: {place or error['msg']}") from None
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: is damaged: {error!r}") from None

    def write(self, folder: Path) -> None:
        """Write it into `folder`, whole or not at all."""
        files.write_json(folder / MANIFEST, self.model_dump(exclude={"plan": {"vary"}}))

    @property
    def points(self) -> list[Labels]:
        """The points that the sweep now asks for, in the order of its grid."""
        return points_of(self.axes, self.plan.together)

    @property
    def positions(self) -> list[tuple[int, ...]]:
        """For each point, the place of its value among those of each varied key."""
        places = {key: range(len(labels)) for key, labels in self.axes.items()}
        return points_of(places, self.plan.together)

    @property
    def bounded(self) -> list[bool]:
        """For each point, whether the costs of its failed trials count too."""
        return [bounds_costs(self.settings(position)) for position in self.positions]

    @property
    def has_deadlines(self) -> bool:
        """Whether the trials of some point stop at a deadline."""
        return any(has_deadline(self.settings(position)) for position in self.positions)

    def moved_to(self, key: str, place: int) -> list[int]:
        """For each point, the number of the one where `key` has its value at `place` instead."""
        group = next((group for group in self.plan.together if key in group), [key])
        places = {
            each: [place if each in group else own for own in range(len(labels))]
            for each, labels in self.axes.items()
        }
        numbers = {position: number for number, position in enumerate(self.positions)}
        return [numbers[position] for position in points_of(places, self.plan.together)]

    def settings(self, position: Sequence[int]) -> Identity:
        """The fixed and the varied keys of the point at `position`, with their values."""
        places = dict(zip(self.axes, position, strict=True))
        point = point_name(tuple(self.axes[key][place] for key, place in places.items()))
        own = {key: values[point] for key, values in self.uneven.items() if point in values}
        varied = {key: self.values[key][place] for key, place in places.items()}
        return self.identity | own | varied

    def fixed_settings(self, points: Iterable[Labels]) -> ByPoint:
        """For each fixed key, its value at each of `points`."""
        return by_point(dict.fromkeys(points, self.identity)) | self.uneven
