"""Facts about a sweep as a whole, which no single point can tell."""

from collections.abc import Iterator, Mapping

from ccde_sim.errors import listing
from ccde_sim.radio.mac.access import Csma
from ccde_sim.scenario import Scenario


class Terms:
    """Finds the keys, among some that matter, in which the schemes of a comparison differ.

    A protocol has other defaults than a scheme, so this can happen without the user's asking.
    """

    def __init__(self, *keys: str) -> None:
        self._values: dict[str, dict[str, set[str]]] = {key: {} for key in keys}

    def add(self, scheme: str, settings: Mapping[str, object]) -> None:
        """Note the settings of one point."""
        for key, by_scheme in self._values.items():
            if settings.get(key) is not None:
                by_scheme.setdefault(scheme, set()).add(str(settings[key]))

    def differences(self) -> dict[str, str]:
        """For each key that differs, a phrase such as "single for network, and spatial for mpl"."""
        found = {}
        for key, by_scheme in self._values.items():
            groups: dict[str, list[str]] = {}
            for scheme, values in by_scheme.items():
                groups.setdefault(" or ".join(sorted(values)), []).append(scheme)
            if len(groups) > 1:
                found[key] = ", and ".join(
                    f"{v} for {listing(names)}" for v, names in groups.items()
                )
        return found


class Survey:
    """Gathers, point by point, what to save of a sweep and what to warn its user of."""

    def __init__(self, base: Scenario) -> None:
        self._given = base.given
        self._values = dict(base.values)
        self._uneven: set[str] = set()
        self._idle: dict[str, str] | None = None
        self._contenders: dict[str, bool] = {}
        self._terms = Terms("exchange.medium", "exchange.header")
        self._overlaps = Terms("broadcast.overlap")
        self.schemes: set[str] = set()
        self.protocols: set[str] = set()
        self._lossy = self._bounded = self._estimated = self._priced = False

    def add(self, point: Scenario) -> None:
        """Take in the scenario of one point."""
        for key, value in point.values.items():
            if self._values.setdefault(key, value) != value:
                self._uneven.add(key)
        idle = point.ignored if self._idle is None else self._idle
        self._idle = {key: reason for key, reason in idle.items() if key in point.ignored}
        self.schemes.add(point.exchange.scheme_name)
        self._terms.add(point.exchange.scheme_name, point.values)
        if point.given.get("broadcast.overlap"):
            overlap = "in effect" if point.exchange.overlap else "ignored"
            self._overlaps.add(point.exchange.scheme_name, {"broadcast.overlap": overlap})
        scheme = point.exchange.scheme
        if scheme.is_protocol:
            self.protocols.add(point.exchange.scheme_name)
        elif isinstance(point.links.access, Csma) and not point.exchange.feedback.on_air:
            self._contenders[point.exchange.scheme_name] = scheme.sends_together
        has_bound = scheme.uses_peers and not point.exchange.links_change
        self._lossy |= has_bound and not point.links.lossless
        if point.exchange.records_bound:
            with_base = scheme.base_price is not None
            media = (point.links, point.downlink) if with_base else (point.links,)
            self._bounded = True
            self._estimated |= not all(medium.memoryless for medium in media)
            self._priced |= with_base or bool(point.exchange.costs)

    @property
    def values(self) -> dict[str, object]:
        """The keys for the saved scenario. A default that differs between points is left out."""
        return {
            key: self._given.get(key) if key in self._uneven else value
            for key, value in self._values.items()
        }

    @property
    def unused_keys(self) -> dict[str, str]:
        """The given keys that have no effect at any point, each with the reason."""
        return self._idle or {}

    def bound_notes(self) -> Iterator[str]:
        """Notes for the report on how to get the column `network_bound`, and how to read it."""
        if self._lossy and not self._bounded:
            yield "Links are lossy: for the network bound, --set exchange.bound=true in a new --out"
        if self._estimated:
            yield "On links with memory, network_bound is an estimate, and a scheme may beat it"
        if self._priced:
            yield "With costs, network_bound is a cost: hold it against cost, not transmissions"

    def doubts(self) -> Iterator[str]:
        """Warnings where the sweep would compare its schemes on unequal terms."""
        for key, difference in self._terms.differences().items():
            yield f"{key} is {difference}; to compare them on equal terms, set it for all"
        for key, difference in self._overlaps.differences().items():
            yield f"{key} is {difference}, which bears on their completion times"
        colliding = [name for name, together in self._contenders.items() if together]
        others = [name for name in self._contenders if name not in colliding]
        if colliding and others:
            yield (
                f"with free feedback and CSMA, the frames of {listing(colliding)} contend and "
                f"collide, while {listing(others)} can take turns for nothing; to compare them on "
                'equal terms, set exchange.feedback = "reports"'
            )
