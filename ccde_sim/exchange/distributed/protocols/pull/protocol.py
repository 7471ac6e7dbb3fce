"""What each node of `pull` does.

As a *server*, a node sends a burst of random combinations: its quota when its slot comes, and what
its neighbours request. As a *receiver*, it wants one generation at a time. Once the bursts that it
expects are over, it requests the rest from one neighbour, or calls for one who can help.
"""

import math
from functools import partial
from typing import Annotated

from pydantic import Field

from ccde_sim.exchange.distributed.node import Content, Frame, Network, Node, Timer
from ccde_sim.exchange.distributed.protocols.common import (
    Periods,
    from_bitmap,
    period_s,
    refuse_streams,
    require_fit,
)
from ccde_sim.exchange.distributed.protocols.pull import messages
from ccde_sim.exchange.distributed.protocols.pull.messages import MOST, REQUEST_BODY, Layout
from ccde_sim.exchange.distributed.protocols.pull.neighbours import Neighbours
from ccde_sim.exchange.distributed.protocols.pull.plan import Orders, plan

_Load = tuple[Content | None, bytes]

_RELAY_PERIODS, _LEAF_PERIODS = 2, 8
"""The random waits before a request under a plan. Relays go first, since others wait for them."""
_OFFER_PERIODS = 12
"""A call is answered within so long."""
_FEED_PERIODS = 16
"""The mean time between frames for a node whose requests cannot be heard."""
_LATENESS, _GRACE = 1.5, 3
"""Delays add up along a route. So a node waits for late feeders until this multiple of the planned
time, and then for so many periods for each packet of a generation."""
_FEW_FRAMES = 5
"""A feeder that should bring no more may have sent them all, and not have been heard."""
_STUCK = 6
"""After so many failures in a row, a node tries any neighbour and any generation."""
_WORTH_STOPPING = 2
"""A node that has decoded takes its request back if at least so many frames are still to come."""
_REQUESTED_SHARE = 0.7
"""A node with no feeders requests this share of its lack, since it overhears other bursts too."""


class Pull(Node):
    """Relays send planned quotas of combinations, and each node asks a neighbour for the rest."""

    configuration: Orders
    pull_quota_margin: Annotated[float, Field(ge=0, le=10)] = 1.0
    """A relay's quota, as a multiple of what its receivers need on average. With 0 there is no
    plan, and all data is requested."""
    pull_harmless_ratio: Annotated[float, Field(gt=0, le=1)] | None = None
    """Two relays may have slots at once if neither reaches the other's receivers so well. By
    default the plan chooses."""
    pull_request_periods: Periods = 96
    """The longest random wait before a request, on a node that has no feeders."""
    pull_retry_periods: Periods = 256
    """That wait grows with each failure, up to this."""

    @classmethod
    def configure(cls, network: Network) -> list[Orders]:
        parameters, layout = network.parameters, Layout(network.parameters)
        refuse_streams(parameters, "pull")
        require_fit(parameters, layout.coded_bytes, "a combination of pull", "lower packet_bytes")
        require_fit(parameters, layout.request_bytes, "a request of pull", "lower packets")
        if not network.origins:
            frame = "with no origin, a combination of pull carries its vector and so"
            remedy = "lower packet_bytes, packets or field"
            require_fit(parameters, layout.recoded_bytes, frame, remedy)
        return plan(network, cls.pull_quota_margin, cls.pull_harmless_ratio)

    def start(self) -> None:
        self._layout, self._period_s = Layout(self.parameters), period_s(self.parameters)
        self._can_recode = self._layout.recoded_bytes <= self.parameters.largest_frame
        self._started_s = self._busy_until = self.now
        self._is_queued = False
        self._known_pivots: dict[int, int] = {}

        self._owed: dict[int, tuple[int, str | None]] = {}
        """By generation: the frames left in its burst, and who requested that many."""
        self._sent = [0] * self.generations
        self._next_push, self._awaits_slot = 0, False
        self._statuses: dict[int, bytes] = {}
        """By generation: the message that it is about to send alone."""
        self._offers: dict[int, str | None] = {}
        """By generation: whose call it means to answer."""
        self._unmet: set[int] = set()
        """The generations in which it has heard a call that it could not answer."""

        self._neighbours = Neighbours(lambda: self.links, bool(self.configuration.feeders))
        self._wanted: int | None = None
        self._failures = 0.0
        self._timer: Timer | None = None
        self._may_ask = self._has_called = False
        self._server: str | None = None
        """Whom it asked last, or after a call, who has offered."""

        self._want_from(0)
        self._await_slot()
        if self.configuration.feeds_blindly:
            self._feed()

    def on_frame(self, frame: Frame) -> None:
        head, sender = self._layout.head, frame.sender
        generation, byte = head.unpack_from(frame.message)
        rest = frame.message[head.size :]
        if frame.generation is not None:
            self._on_data(frame, generation, byte, rest)
        elif byte == messages.REQUEST:
            pivots = rest[REQUEST_BODY.size :]
            self._note(sender, generation, pivots)
            self._on_request(sender, generation, from_bitmap(pivots), rest)
        else:
            self._note(sender, generation, rest)
            if byte == messages.CALL:
                self._on_call(sender, generation, from_bitmap(rest))
            elif byte == messages.STATUS:
                self._on_status(sender, generation, rest)
            elif self._owed.get(generation, (0, None))[1] == sender:
                del self._owed[generation]

    # One frame at a time waits for the medium, and is filled with whatever is most urgent by then.

    def _contend(self) -> None:
        if not self._is_queued and (self._owed or self._statuses or self._may_ask):
            self._is_queued = True
            self.send_lazily(self._fill)

    def _fill(self) -> _Load | None:
        if self._statuses:
            return None, self._statuses.popitem()[1]
        load = self._serve() if self._owed else self._ask()
        self._is_queued = load is not None
        return load

    def on_sent(self, frame: Frame) -> None:
        self._is_queued = False
        self._contend()

    # Time, and what it and its neighbours know.

    def _time_of(self, periods: float, generation: int) -> float:
        """When a time in the plan for the first generation comes for this one, in seconds."""
        return self._started_s + (periods + generation * self.configuration.cycle) * self._period_s

    def _is_overdue(self, generation: int) -> bool:
        """Whether it no longer waits for the plan to bring this generation."""
        orders = self.configuration
        grace = _GRACE * self.parameters.packets[generation] if orders.feeders else 0
        return self.now >= self._time_of(_LATENESS * orders.due + grace, generation)

    def _hold_back(self, periods: float) -> None:
        self._busy_until = max(self._busy_until, self.now + periods * self._period_s)

    def _pivots(self, generation: int) -> int:
        if generation not in self._known_pivots:
            packets = self.pivots(generation).tolist()
            self._known_pivots[generation] = sum(1 << packet for packet in packets)
        return self._known_pivots[generation]

    def _message(self, generation: int, byte: int, body: bytes = b"") -> bytes:
        pivots = self._pivots(generation) if self.lack(generation) else None
        return self._layout.pack(generation, byte, pivots, body)

    def _note(self, sender: str, generation: int, pivots: bytes) -> None:
        """Take in a neighbour's status, which every message carries."""
        self._neighbours.decoded[sender] = generation + (not pivots)
        if generation != self._wanted:
            return
        if not pivots:
            self._neighbours.has_all(sender)
        elif lack := self.lack(generation):
            shown = (from_bitmap(pivots) & ~self._pivots(generation)).bit_count()
            self._neighbours.has_some(sender, shown * self._can_recode, lack)

    # Receiving.

    def _on_data(self, frame: Frame, generation: int, left: int, pivots: bytes) -> None:
        self._hold_back(left + 1)
        if frame.sender == self._server:
            self._neighbours.answering.add(frame.sender)
        earlier = self._known_pivots.pop(generation, None) if frame.innovative else None
        if pivots and generation == self._wanted:
            hidden = self._neighbours.hidden
            if not frame.innovative:
                hidden[frame.sender] = 0
            elif earlier is not None and not from_bitmap(pivots) & ~earlier:
                # It helped though its pivots promised nothing, so the next burst can be longer.
                hidden[frame.sender] = min(hidden.get(frame.sender, 0) + 2, MOST)
        self._note(frame.sender, generation, pivots)
        if not frame.innovative:
            return
        if generation == self._wanted:
            had_backed_off, self._failures = self._failures > 1, 0
            if had_backed_off:
                self._await_turn()
        if not self.lack(generation):
            self._on_decoded(generation, frame.sender, left)

    def _on_decoded(self, generation: int, sender: str, left: int) -> None:
        self._await_slot()
        if generation in self._unmet:
            self._unmet.remove(generation)
            self._offer(generation, None)
        if generation == self._wanted:
            if sender == self._server and left >= _WORTH_STOPPING:
                self._tell(generation, messages.ENOUGH)
            self._want_from(generation + 1)

    def _want_from(self, first: int) -> None:
        """Want the next open generation if that is overdue, and else the lowest."""
        wanted = self._first_open(first)
        if wanted is None or not self._is_overdue(wanted):
            wanted = self._first_open(0)
        if wanted is not None and wanted != self._wanted:
            self._neighbours.turn_to(wanted)
        self._wanted, self._server, self._has_called = wanted, None, False
        self._await_turn()

    def _first_open(self, first: int) -> int | None:
        return next(filter(self.lack, range(first, self.generations)), None)

    def _await_turn(self, periods: float = 0) -> None:
        """Wait for so long, for the feeders' slots and the bursts nearby, and then at random."""
        self._may_ask = False
        if self._timer is not None:
            self._timer.cancel()
        if self._wanted is None:
            return
        orders, window = self.configuration, self.pull_request_periods
        if orders.feeders:
            window = _RELAY_PERIODS if orders.quota else _LEAF_PERIODS
        longest = max(window, self.pull_retry_periods)
        window = min(window * 2 ** (min(self._failures, 64) / 2), longest)
        due = self._time_of(orders.due, self._wanted)
        wait_s = max(periods * self._period_s, due - self.now, self._busy_until - self.now)
        self._timer = self.after(wait_s + self.rng.random() * window * self._period_s, self._turn)

    def _turn(self) -> None:
        if self.now < self._busy_until or self._expects_feeders():
            self._await_turn(1)
        else:
            self._may_ask = True
            self._contend()

    def _expects_feeders(self) -> bool:
        """Whether feeders that it has not heard yet should bring most of what it lacks."""
        generation, orders, decoded = self._wanted, self.configuration, self._neighbours.decoded
        assert generation is not None
        packets = self.parameters.packets[generation]
        if self._is_overdue(generation):
            return False
        to_come = 0.0
        for name, share in orders.feeders.items():
            if decoded.get(name, 0) > generation:
                break  # The slots before this one's are over too, heard or not.
            to_come += share * packets
        return to_come > max(self.lack(generation) / 2, _FEW_FRAMES)

    def _ask(self) -> _Load | None:
        if not self._may_ask:
            return None
        if self.now < self._busy_until:
            self._await_turn()
            return None
        if self._has_called and self._server is not None:
            server: str | None = self._server
        elif self._failures < _STUCK:
            server = self._neighbours.best(self._failures)
        else:
            server = self._neighbours.draw(self.rng) if self._has_called else None
        return None, self._call() if server is None else self._request(server)

    def _request(self, server: str) -> bytes:
        generation, neighbours = self._wanted, self._neighbours
        assert generation is not None
        ratio = neighbours.ratio(server)
        share = 1 if self.configuration.feeders else _REQUESTED_SHARE
        count = round(min(share * self.lack(generation) / ratio, MOST))
        address, hidden = self.configuration.addresses[server], neighbours.hidden.get(server, 0)
        neighbours.was_asked(server)
        self._server, self._has_called = server, False
        self._failures += max(ratio**2, 0.1)  # On a weak link, many tries make one failure.
        self._await_turn(min(count, 3 / ratio) + 2)
        body = REQUEST_BODY.pack(address, count, hidden)
        return self._message(generation, messages.REQUEST, body)

    def _call(self) -> bytes:
        if self._failures >= _STUCK and self._wanted is not None:
            self._want_from(self._wanted + 1)  # Neighbours may have more of another generation.
        assert self._wanted is not None
        self._server, self._has_called = None, True
        self._failures += 1
        self._await_turn(_OFFER_PERIODS + 2)
        return self._message(self._wanted, messages.CALL)

    def _on_status(self, sender: str, generation: int, pivots: bytes) -> None:
        if not pivots:
            self._offers.pop(generation, None)
        is_first = self._has_called and self._server is None
        if is_first and generation == self._wanted and self._neighbours.hope(sender):
            assert self._timer is not None
            self._server = sender
            self._neighbours.answering.add(sender)
            self._timer.cancel()
            self._timer = self.after(self.rng.random() * 4 * self._period_s, self._turn)

    # Serving.

    def _surely_gives(self, generation: int, theirs: int) -> int:
        """The fewest packets' worth that it has and a node with these pivots lacks."""
        if self.lack(generation) and not self._can_recode:
            return 0
        return (self._pivots(generation) & ~theirs).bit_count()

    def _on_request(self, sender: str, generation: int, theirs: int, body: bytes) -> None:
        server, count, hidden = REQUEST_BODY.unpack_from(body)
        packets = self.parameters.packets[generation]
        if self._offers.get(generation) == sender:
            del self._offers[generation]
        if server != self.address:
            self._hold_back(min(count, packets) + 1)
            return
        lack = packets - theirs.bit_count()
        gives = self._surely_gives(generation, theirs)
        if self._can_recode and self.rank(generation) > self.readable(generation).sum():
            # Equal pivots do not mean equal spaces. A combination of its own will tell.
            gives = min(max(gives, hidden, 1), lack)
        if gives:
            self._owe(generation, math.ceil(count * gives / lack), sender)
        else:
            self._tell(generation, messages.STATUS)

    def _on_call(self, caller: str, generation: int, theirs: int) -> None:
        if self._surely_gives(generation, theirs):
            self._offer(generation, caller)
        else:
            self._unmet.add(generation)

    def _offer(self, generation: int, caller: str | None) -> None:
        """Say that it can help, unless another does so first. The best links answer soonest."""
        self._offers[generation] = caller
        weakness = 1 if caller is None else 1 - self._neighbours.ratio(caller)
        periods = _OFFER_PERIODS * (2 * weakness + self.rng.random()) / 3
        self.after(periods * self._period_s, partial(self._make_offer, generation))

    def _make_offer(self, generation: int) -> None:
        if generation in self._offers:
            del self._offers[generation]
            self._tell(generation, messages.STATUS)

    def _tell(self, generation: int, kind: int) -> None:
        self._statuses[generation] = self._message(generation, kind)
        self._contend()

    def _await_slot(self) -> None:
        generation, orders = self._next_push, self.configuration
        if self._awaits_slot or not orders.quota or generation == self.generations:
            return
        if not self.lack(generation):
            self._awaits_slot = True
            # The jitter keeps relays that rest for a duty cycle from sending in step.
            slot = self._time_of(orders.slot + self.rng.random(), generation)
            self.after(max(slot - self.now, 0), self._push)

    def _push(self) -> None:
        generation = self._next_push
        quota = round(self.configuration.quota * self.parameters.packets[generation])
        self._owe(generation, quota - self._sent[generation])
        self._next_push, self._awaits_slot = generation + 1, False
        self._await_slot()

    def _feed(self) -> None:
        self.after(2 * self.rng.random() * _FEED_PERIODS * self._period_s, self._feed)
        generation = int(self.rng.integers(self.generations))
        if self._surely_gives(generation, 0):
            self._owe(generation, 1)

    def _owe(self, generation: int, frames: int, requester: str | None = None) -> None:
        """One burst serves all who asked, so it is as long as the greatest request."""
        if frames > self._owed.get(generation, (0, None))[0]:
            self._owed[generation] = frames, requester
            self._contend()

    def _serve(self) -> _Load:
        generation = min(self._owed)
        frames, requester = self._owed.pop(generation)
        if frames > 1:
            self._owed[generation] = frames - 1, requester
        index = self._sent[generation]
        self._sent[generation] += 1
        is_plain = self.configuration.sends_plain and index < self.parameters.packets[generation]
        data = self.packet(index, generation) if is_plain else self.combine(generation)
        return data, self._message(generation, min(frames - 1, MOST))
