"""What `pull` installs on each node at deployment, worked out from the mean links alone.

Where there are origins, that is a timetable. Each relay has a *slot*, in which it sends its quota
of the first generation. The slot begins after those of the relays that feed it, and overlaps no
slot that it could disturb. Each later generation follows one *cycle* after the last. Times are in
frame periods from the start of the exchange.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ccde_sim.arrays import Floats, Mask, Positions
from ccde_sim.exchange.distributed.node import Network
from ccde_sim.exchange.distributed.protocols.common import period_s
from ccde_sim.exchange.distributed.protocols.pull.quotas import best_quotas

_WEAKEST_PLANNED = 0.02
"""No plan counts on a link with a lower ratio."""
_WEAKEST_TWO_WAY = 0.05
"""With a lower ratio in either direction, requests or their answers are too rare to rely on."""
_WEAKEST_FED = 0.002
"""Below this, a link is not even worth sending over blindly."""
_FED = 0.95
"""A node's *feeders* are the fewest relays that together bring it this share of what it needs."""
_RELIANCE = 0.2
"""A slot is kept clear of interference at the nodes that get this share of their need from it."""
_REQUEST_PERIODS = 3
"""Each slot has so much time to spare for requests, and more for their answers."""
_CAUTIOUS_RATIO, _BOLD_RATIO = 1e-4, 0.4
"""Defaults of the harmless ratio. The first saves most airtime, but is slow on a large mesh."""
_LARGE_MESH, _LONG_CYCLE = 150, 8
"""A large mesh has more nodes than this, and more slots in a cycle. A long line has fewer."""
_SPARSE = 0.2
"""A burst that is on air for a smaller share of its time leaves room for others."""


@dataclass
class Orders:
    """One node's part of the plan."""

    addresses: dict[str, int]
    """The address of each node, by its name."""
    sends_plain: bool = False
    """Whether it is the one origin that sends each packet plain first, which has less header."""
    quota: float = 0
    """What it sends unasked, in generations."""
    slot: float = 0
    """When it begins to send the first generation."""
    due: float = 0
    """When its feeders should have sent it the first generation. It asks for nothing before."""
    cycle: float = 0
    feeders: dict[str, float] = field(default_factory=dict)
    """How much of each generation it can expect from each of them, the last to send first."""
    feeds_blindly: bool = False
    """Whether some node depends on it whose requests it may never hear."""


def plan(network: Network, margin: float, harmless_ratio: float | None) -> list[Orders]:
    """The orders of each node. Quotas are `margin` times what is needed on average."""
    addresses = {name: address for address, name in enumerate(network.names)}
    links = _matrix(network, addresses)
    origins = np.isin(network.names, network.origins)
    orders = [Orders(addresses) for _ in network.names]
    for sender in _blind_feeders(links, origins):
        orders[sender].feeds_blindly = True
    if not origins.any() or not margin:
        return orders

    decoders = ~np.isin(network.names, network.helpers)
    parameters = network.parameters
    needs = 1 - np.array(network.held) / parameters.packets[0]
    planned = links * (links >= _WEAKEST_PLANNED)
    senders, quotas = best_quotas(planned, needs, decoders)
    if not len(senders):
        return orders
    shares = _main_shares(planned, senders, quotas, needs)
    relies, feeds = shares > _RELIANCE * needs, shares[:, senders] > 0
    frames = margin * quotas * parameters.packets[0]

    def timetable(ratio: float) -> tuple[Floats, float]:
        conflicts = _conflicts(links[senders] >= ratio, relies, senders)
        if parameters.frame_time(parameters.plain_bytes) < _SPARSE * period_s(parameters):
            conflicts[:] = False  # As under a duty cycle.
        return _timetable(_slot_length(frames), feeds, conflicts)

    starts, cycle = timetable(harmless_ratio or _CAUTIOUS_RATIO)
    slots = cycle / _slot_length(np.array(parameters.packets[0]))
    if harmless_ratio is None and len(orders) > _LARGE_MESH and slots > _LONG_CYCLE:
        starts, cycle = timetable(_BOLD_RATIO)

    ends = starts + frames
    orders[senders[0]].sends_plain = bool((needs[~origins] == 1).all())
    for place, sender in enumerate(senders):
        orders[sender].quota, orders[sender].slot = margin * quotas[place], starts[place]
    for node, own in enumerate(orders):
        feeders = np.flatnonzero(shares[:, node])
        if len(feeders):
            last_first = feeders[np.argsort(-ends[feeders], kind="stable")]
            own.feeders = {network.names[senders[i]]: shares[i, node] for i in last_first}
            own.due, own.cycle = ends[feeders].max(), cycle
        elif own.quota:
            own.cycle = cycle
        if not decoders[node] and not own.quota:  # It fetches only once all should be over.
            own.due = ends.max() + cycle * len(parameters.packets)
    return orders


def _matrix(network: Network, addresses: dict[str, int]) -> csr_array:
    """The delivery ratios, as senders × receivers."""
    senders, ratios = [], []
    for receiver in addresses.values():
        links = network.links_to(receiver)
        senders.append(np.array([addresses[name] for name in links], np.int32))
        ratios.append(np.array(list(links.values()), float))
    starts = np.cumsum([0, *map(len, senders)])
    shape = len(addresses), len(addresses)
    return csr_array((np.concatenate(ratios), np.concatenate(senders), starts), shape).T.tocsr()


def _blind_feeders(links: csr_array, origins: Mask) -> set[int]:
    """Two-way links join nodes into islands. Return the best sender from each to each other."""
    _, islands = connected_components(links.minimum(links.T) >= _WEAKEST_TWO_WAY)
    pairs = links.tocoo()
    crosses = (islands[pairs.row] != islands[pairs.col]) & (pairs.data >= _WEAKEST_FED)
    crosses &= ~np.isin(islands[pairs.col], islands[origins])
    best = {}
    for link in sorted(np.flatnonzero(crosses), key=pairs.data.__getitem__):
        best[islands[pairs.row[link]], islands[pairs.col[link]]] = int(pairs.row[link])
    return set(best.values())


def _main_shares(links: csr_array, senders: Positions, quotas: Floats, needs: Floats) -> Floats:
    """Senders × nodes: what each node gets from its main feeders, and 0 for all others."""
    shares: Floats = links[senders].toarray() * quotas[:, np.newaxis]
    shares[:, senders] = np.triu(shares[:, senders], 1)  # A relay is fed by those before it.
    for column, need in zip(shares.T, needs, strict=True):
        ranked = np.argsort(-column, kind="stable")
        brought_before = column[ranked].cumsum() - column[ranked]
        column[ranked[brought_before >= _FED * need]] = 0
    return shares


def _conflicts(reaches: csr_array, relies: Mask, senders: Positions) -> Mask:
    """Senders × senders: whether one reaches the other, or a node that relies on the other."""
    disturbs = reaches.astype(float) @ relies.T + reaches[:, senders].toarray() > 0
    conflicts: Mask = disturbs | disturbs.T
    return conflicts


def _slot_length(frames: Floats) -> Floats:
    return frames + _REQUEST_PERIODS + np.sqrt(frames)  # Chance losses grow as the root.


def _timetable(lengths: Floats, feeds: Mask, conflicts: Mask) -> tuple[Floats, float]:
    """Give each sender in turn the first slot that is free. Return their starts, and the cycle."""
    starts, ends = np.zeros(len(lengths)), np.zeros(len(lengths))
    for sender, length in enumerate(lengths):
        start = ends[feeds[:, sender]].max(initial=0)
        for rival in sorted(np.flatnonzero(conflicts[sender, :sender]), key=starts.__getitem__):
            if starts[rival] < start + length:
                start = max(start, ends[rival])
        starts[sender], ends[sender] = start, start + length
    spans = ends[:, np.newaxis] - starts
    return starts, max(spans[conflicts].max(initial=0), lengths.max())
