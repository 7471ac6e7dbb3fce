"""A protocol's annotated attributes, as the scenario keys that they are."""

import inspect
import typing
from collections.abc import Iterable, Iterator
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import create_model

from ccde_sim.errors import InputError
from ccde_sim.exchange.distributed.node import Node
from ccde_sim.exchange.setup import SchemeTraits
from ccde_sim.settings import Settings

RELEASED_KEYS = frozenset(
    """access bandwidth_hz base_cost bit_error_rate bits_per_second block_frames bound burst channel
    chunks client_column code coding_rate common_share contention_window correlation costs counter
    duty_cycle encoding feedback first_packet frame_overhead_s fuota_version header header_row
    last_packet layout links loss mac_bytes name_column packet_column path_loss_exponent positions_m
    radio radius_m reference_m reliability rows scheme shares sheet short_preamble slot_s snr_db
    spreading_factor threshold_db trace where""".split()  # noqa: SIM905
)
"""The keys of `[exchange]` that are older than protocols, and that no attribute may repeat.

Never add to it. A user's attribute wins over any newer key, so that no release takes a name away.
"""
_Unchecked = Annotated[Any, "any value"]
_HOOKS = ("start", "on_frame", "on_sent", "on_packet")
_NODES_OWN = ("name", "now", "rng", "generations", "configuration")


class ProtocolTraits(SchemeTraits):
    """What is assumed of every protocol."""

    is_protocol = True
    needs_feedback = False
    sends_together = True

    @property
    def allows_overlap(self) -> bool:
        return False


def is_protocol(code: object) -> typing.TypeGuard[type[Node]]:
    """Whether a user's code is a protocol, and not the generator of a scheme."""
    return isinstance(code, type) and issubclass(code, Node)


def likely_slips(protocol: type[Node]) -> Iterator[str]:
    """Refuse a hook that could not run, and yield a warning for one that is never called."""
    for hook in _HOOKS:
        if inspect.isgeneratorfunction(getattr(protocol, hook)):
            raise InputError(
                f"{protocol.__name__}.{hook} has a yield, but a node must return at once; wait "
                "with self.after(seconds, action)"
            )
    others = [name for name in dir(protocol) if name.startswith("on_") and name not in _HOOKS]
    if others and protocol.on_frame is Node.on_frame:
        yield f"{protocol.__name__} has {others[0]}, but it is on_frame that is called for a frame"


def check_annotated(code: object, unknown_keys: Iterable[str]) -> None:
    """Refuse a key that would be one of the protocol's, if only its attribute had a type."""
    for key in unknown_keys:
        name = key.removeprefix("exchange.")
        if is_protocol(code) and isinstance(value := getattr(code, name, None), int | float | str):
            raise InputError(
                f"there is no key {key}; {code.__name__}.{name} becomes one with a type "
                f"annotation, as in {name}: {type(value).__name__} = {value!r}"
            )


def attributes_of(protocol: type[Node]) -> dict[str, tuple[str, Any]]:
    """For each of the protocol's keys, the name and the type of its attribute.

    An attribute is a key if it is public, and a scenario file could spell a value of its type.
    """
    attributes = {}
    for kind in reversed(protocol.__mro__):
        for name, hint in _hints(kind).items() if kind is not Node else ():
            if name.startswith("_") or not _can_be_written(hint):
                continue
            place, key = f"{protocol.__name__}.{name}", name.casefold()
            if key in RELEASED_KEYS:
                raise InputError(f"{place} repeats our key exchange.{key}; give it another name")
            if name in _NODES_OWN or hasattr(Settings, key):
                raise InputError(f"{place} has a name that is taken; give it another")
            attributes[key] = name, hint
    return attributes


def settings_of(protocol: type[Node]) -> type[Settings]:
    """The settings that check the protocol's keys. One with no default may be left out."""
    fields: dict[str, Any] = {
        key: (hint, getattr(protocol, name, None))
        for key, (name, hint) in attributes_of(protocol).items()
    }
    return create_model(protocol.__name__, __base__=Settings, **fields)


def attribute_values(protocol: type[Node], settings: Settings) -> dict[str, object]:
    """The values that a scenario gives, by the names of their attributes."""
    given, attributes = settings.model_fields_set, attributes_of(protocol)
    return {attributes[key][0]: value for key, value in settings if key in given}


def without_code(keys: list[str]) -> type[Node]:
    """Stands in for a protocol that a saved scenario names, so that its keys keep their values."""
    return type("Missing", (Node,), {"__annotations__": dict.fromkeys(keys, _Unchecked)})


def _hints(kind: type) -> dict[str, Any]:
    """A class's own annotations. One that is text and names nothing at hand is no key."""
    hints: dict[str, Any] = {}
    for name, hint in vars(kind).get("__annotations__", {}).items():
        alone = type("Alone", (), {"__annotations__": {name: hint}, "__module__": kind.__module__})
        try:
            hints |= typing.get_type_hints(
                alone, vars(typing) | _globals(kind), include_extras=True
            )
        except (NameError, AttributeError, TypeError):
            continue
    return hints


def _globals(kind: type) -> dict[str, Any]:
    """The names that the class's file knew. Its methods have them, even if it has no module."""
    scopes = (getattr(member, "__globals__", None) for member in vars(kind).values())
    return next(filter(None, scopes), {})


def _can_be_written(hint: object) -> bool:
    if hint == _Unchecked:
        return True
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return _can_be_written(parts[0])
    if origin in (Union, UnionType, list, tuple):
        return all(part is Ellipsis or _can_be_written(part) for part in parts)
    return origin is Literal or hint in (bool, int, float, str, NoneType)
