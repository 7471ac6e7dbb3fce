"""`[own]`: where the user's code stands in a scenario, and what is said when it is missing."""

from collections.abc import Iterator
from typing import cast

from ccde_sim.errors import InputError, suggestion
from ccde_sim.exchange.context import Exchange
from ccde_sim.exchange.coordinated.rounds import CoordinatedExchange
from ccde_sim.exchange.coordinated.scheme import OwnScheme, Scheme, Steps
from ccde_sim.exchange.coordinated.schemes import SCHEMES
from ccde_sim.exchange.distributed.exchange import DistributedExchange
from ccde_sim.exchange.distributed.node import Node
from ccde_sim.exchange.distributed.protocols import PROTOCOLS
from ccde_sim.exchange.setup import SchemeTraits
from ccde_sim.radio.channels.own import ChannelFactory
from ccde_sim.scenario import keys
from ccde_sim.scenario.plugins import Plugins
from ccde_sim.scenario.protocol_keys import (
    ProtocolTraits,
    attribute_values,
    check_annotated,
    is_protocol,
    likely_slips,
    settings_of,
    without_code,
)
from ccde_sim.scenario.resolution import Resolution
from ccde_sim.scenario.sections import OwnSettings, SweepSettings
from ccde_sim.settings import Settings, word

_SCHEME = "exchange.scheme"


class OwnCode:
    """Chooses between our parts and the user's, by the keys and the code that were given."""

    def __init__(self, resolution: Resolution, plugins: Plugins) -> None:
        self._keys, self._plugins = resolution, plugins
        self._names = resolution.table(OwnSettings, "own.")
        self._protocols = self._names.protocols or {}
        own_keys = {f"exchange.{key}" for each in self._protocols.values() for key in each}

        wish = resolution.given.get(_SCHEME, next(iter(SCHEMES)))
        self._chosen = self._names.scheme or self._named(wish)
        self.scheme_name = self._chosen or word(wish)
        if self.scheme_name not in keys.FAMILIES[_SCHEME] and not self._chosen:
            choices = [*keys.FAMILIES[_SCHEME], *(self._names.schemes or ())]
            own = "" if self._names.schemes else ". One of your own needs --schemes FILE.py"
            raise InputError(f"{_SCHEME} cannot be {wish!r}; {suggestion(wish, choices)}{own}")
        code = plugins.scheme or plugins.schemes.get(self.scheme_name)
        check_annotated(code, resolution.given.keys() - {*keys.known_keys(), *own_keys})
        keys.check_exchange(resolution.given, own_keys)
        self._own_keys = resolution.cede(own_keys)

    def exchange(self) -> tuple[SchemeTraits, Exchange]:
        """Read the keys of the chosen scheme or protocol. Return its traits, and what runs it."""
        name, resolved = self.scheme_name, self._keys
        self._own_keys.ignore(f'scheme = "{name}" does not use it', *self._unused_own_keys())
        if self._chosen is None:
            ours = resolved.part(_SCHEME, keys.FAMILIES[_SCHEME])
            if isinstance(ours, Scheme):
                return ours, CoordinatedExchange(ours, ours.steps)
            return ProtocolTraits(), _distributed(PROTOCOLS[name], ours)

        if self._names.scheme:
            resolved.ignore(f'own.scheme = "{name}" replaces it', _SCHEME)
        else:
            resolved.values[_SCHEME] = name
        code = self._plugins.scheme or self._plugins.schemes.get(name)
        if is_protocol(code) or (code is None and name in self._protocols):
            resolved.chosen(_SCHEME, Settings, "a protocol of your own does not use it")
            protocol = code or without_code(self._protocols[name])
            resolved.warnings += likely_slips(protocol)
            settings = self._own_keys.table(settings_of(protocol), "exchange.")
            return ProtocolTraits(), _distributed(protocol, settings)
        scheme = resolved.chosen(_SCHEME, OwnScheme, "a scheme of your own does not use it")
        return scheme, CoordinatedExchange(scheme, cast(Steps, code or scheme.steps))

    def _unused_own_keys(self) -> list[str]:
        """The keys that only the user's other protocols have."""
        used = self._protocols.get(self._chosen or "", ())
        return [key for key in self._own_keys.given if key.removeprefix("exchange.") not in used]

    def has_channel(self, section: str) -> bool:
        """Whether a channel of the user's stands in `section`, even if its code is not at hand."""
        return getattr(self._names, f"{section}_channel") is not None

    def channel(self, section: str) -> ChannelFactory | None:
        plugins = self._plugins
        return plugins.broadcast_channel if section == "broadcast" else plugins.exchange_channel

    def lacking(self, sweep: SweepSettings) -> Iterator[str]:
        """A message for each scheme or channel that the scenario names, and nobody has passed."""
        varied = sweep.vary.get(_SCHEME)
        needed = [self._chosen, *map(self._named, varied if isinstance(varied, list) else ())]
        for name in filter(None, needed):
            if not (self._plugins.scheme or name in self._plugins.schemes):
                yield (
                    f"it needs your own scheme {name!r}, and a scenario loads no code; give "
                    "--schemes FILE.py, or in Python pass the function or the class"
                )
        for section in ("broadcast", "exchange"):
            name = getattr(self._names, f"{section}_channel")
            if name and not self.channel(section):
                yield (
                    f"it needs your own channel {name!r}, and a scenario loads no code; in Python, "
                    f"pass it as {section}_channel"
                )

    def _named(self, wish: object) -> str | None:
        """The user's scheme that `wish` names, if it names one."""
        names = self._names.schemes or []
        spellings = {word(name): name for name in names} | {name: name for name in names}
        return spellings.get(str(wish), spellings.get(word(wish)))


def _distributed(protocol: type[Node], settings: Settings) -> DistributedExchange:
    return DistributedExchange(protocol, attribute_values(protocol, settings))
