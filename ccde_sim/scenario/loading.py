"""From a TOML file or a dictionary to a `Scenario`, and from one scenario to another."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ccde_sim.errors import InputError, InputWarning, counted, within
from ccde_sim.exchange.coordinated.scheme import OwnScheme
from ccde_sim.readers.formats.text import read_toml
from ccde_sim.readers.inputs import Inputs
from ccde_sim.scenario import keys
from ccde_sim.scenario.building import assemble
from ccde_sim.scenario.parts import Definition, ScenarioParts
from ccde_sim.scenario.plugins import Plugins, SchemeCode

_UNSAVED = Path("scenario")
"""Stands for the file of a scenario that has none, so its paths start at the current folder."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scenario(ScenarioParts):
    """What `load_scenario` returns: a description of what to simulate, checked and frozen.

    Its public attributes are `path`, `clients` and `values`.
    """

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, as by the `overrides` of `load_scenario`."""
        return _changed(self.definition, values)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.clients), 'client')}, {counted(self.packets, 'packet')}"
        return f"<Scenario {self.path.stem}: {sizes}, scheme {self.exchange.scheme_name}>"


def load_scenario(
    path: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    schemes: Mapping[str, SchemeCode] | None = None,
) -> Scenario:
    """Read and check a scenario, from a TOML file or from a dictionary of dotted or nested keys.

    `overrides` changes keys; it pins a key that a sweep varies. `schemes` names your own
    schemes and protocols, which `exchange.scheme` may then choose.

    >>> load_scenario({"clients": 3, "exchange": {"scheme": "greedy"}}, {"packets": 10})
    <Scenario scenario: 3 clients, 10 packets, scheme greedy>
    """
    return _changed(_definition(path, schemes), overrides or {}, warn_of_all=True)


def load_for_sweep(
    path: Path, overrides: Mapping[str, Any], schemes: Mapping[str, SchemeCode] | None
) -> Scenario:
    """Like `load_scenario`, but leave it to the grid to say which keys no point uses."""
    return _changed(_definition(path, schemes), overrides, warn_of_all=True, warn_of_changes=False)


def _definition(
    path: str | os.PathLike[str] | Mapping[str, Any], schemes: Mapping[str, SchemeCode] | None
) -> Definition:
    if isinstance(path, Mapping):
        file, document = _UNSAVED, path
    elif isinstance(path, str | os.PathLike):
        document = read_toml(file := Path(path))
    else:
        raise InputError(f"a scenario is a file or a dictionary, not a {type(path).__name__}")
    given: dict[str, Any] = {}
    with within(file):
        for key, value in document.items():
            keys.assign(given, key, value)
    plugins = Plugins(schemes=schemes or {})
    return Definition(path=file, given=given, plugins=plugins, inputs=Inputs(file.parent))


def build(definition: Definition) -> Scenario:
    """The scenario that `definition` describes, or an `InputError`."""
    return Scenario(**vars(assemble(definition)))


def _changed(
    definition: Definition,
    overrides: Mapping[str, Any],
    warn_of_all: bool = False,
    warn_of_changes: bool = True,
) -> Scenario:
    if not isinstance(overrides, Mapping):
        raise InputError(f"give the keys to change as a dictionary, not {overrides!r:.60}")
    given: dict[str, Any] = dict(definition.given)
    touched: dict[str, Any] = {}
    with within(definition.path):
        for key, value in overrides.items():
            _override(given, key, value, definition.inputs)
            keys.assign(touched, key, value)
        scenario = _build_base(replace(definition, given=given))
    warn_of_all &= not scenario.sweep.vary  # Or a point may use the key.
    for key, reason in scenario.ignored.items():
        if warn_of_all or (warn_of_changes and key in touched):
            warn_ignored(definition.path, key, reason)
    return scenario


def with_plugins(scenario: Scenario, plugins: Plugins) -> Scenario:
    """Add the user's own code. That decides which keys have an effect, so it is built anew."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected what load_scenario returns, not a {type(scenario).__name__}")
    if not plugins:
        return scenario
    definition = scenario.definition
    with within(scenario.path):
        rebuilt = build(replace(definition, plugins=definition.plugins | plugins))
    if not scenario.sweep.vary:  # A sweep warns once it has seen all its points.
        for key, reason in rebuilt.ignored.items():
            if key not in (*scenario.ignored, "exchange.scheme"):
                warn_ignored(scenario.path, key, reason)
    return rebuilt


def check_runnable(scenario: Scenario) -> None:
    """Refuse a scenario that loads, but cannot be simulated."""
    if scenario.source:
        raise InputError(f"{scenario.path}: [source] is for `solve`, and cannot be simulated")
    if scenario.lacking_code:
        raise InputError(f"{scenario.path}: {scenario.lacking_code[0]}")


def warn_ignored(path: Path, key: str, reason: str) -> None:
    """Tell the user that a key of the scenario at `path` has no effect."""
    message = f"{key} is ignored: {reason}"
    if key.removeprefix("exchange.") in OwnScheme.model_fields and reason.startswith("scheme ="):
        # `run` may yet be handed a scheme of the user's own, and then the key does count.
        message = f"{key} counts only if a scheme of your own runs instead: {reason}"
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=4)


def _override(given: dict[str, Any], key: str, value: Any, inputs: Inputs) -> None:
    known, entry = keys.resolve(key)
    if known + "." in keys.TABLES and isinstance(value, Mapping):
        for inner, item in value.items():
            _override(given, f"{known}.{inner}", item, inputs)
        return
    if known in keys.path_keys() and isinstance(value, str | os.PathLike):
        beside = inputs.path(str(value))
        if not os.path.exists(beside) and os.path.exists(value):  # noqa: PTH110  (never raises)
            value = Path(value).resolve()
    keys.assign(given, key, value)
    if (varied := f"{known}.{entry}".rstrip(".")) in given.get("sweep.vary", ()):
        keys.assign(given, f"sweep.vary.{varied}", [value])


def _build_base(definition: Definition) -> Scenario:
    """A varied key needs no value of its own: where its default fails, its first value serves."""
    try:
        return build(definition)
    except InputError:
        first = dict(definition.given)
        for key, values in first.get("sweep.vary", {}).items():
            if key not in definition.given and isinstance(values, list) and values:
                keys.assign(first, key, values[0])
        if first == definition.given:
            raise
        return build(replace(definition, given=first))
