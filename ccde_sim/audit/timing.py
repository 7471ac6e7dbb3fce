"""Checks when frames went on air, from the log of frames alone.

Each frame takes the time that its radio needs. Each transmitter sends one frame at a time and keeps
its duty cycle. In one collision domain, a frame also starts as soon as the rules let it, or with
CSMA after a backoff that lies within its window. On the spatial medium frames may overlap, but a
node does one thing at a time: it sends, or it receives one frame.
"""

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ccde_sim.arrays import Floats, Mask, Positions
from ccde_sim.audit.capture import Generation, Log
from ccde_sim.audit.findings import CheckFailed, Findings, require, require_each
from ccde_sim.audit.phy import Radio
from ccde_sim.audit.rules import BASE, Rules

Time = TypeVar("Time", float, Floats)

_ROUNDING = 1e-13
"""The relative error of a time that was summed frame by frame."""
_SLOT_ROUNDING = 1e-4
"""An off-time that overruns a slot by less than this share of one counts as over."""


def frame_seconds(log: Log, rules: Rules) -> Floats:
    """For how long each frame of a log should be on air."""
    seconds = np.zeros(len(log))
    for radio, own in (rules.downlink, log.on_downlink), (rules.peers, ~log.on_downlink):
        if own.any():
            seconds[own] = radio.seconds(log.sizes[own], log.senders[own] == BASE)
    return seconds


def overlapping(log: Log, rules: Rules) -> Mask:
    """The frames that were on the spatial medium, where others may be on air at the same time."""
    return ~log.on_downlink & rules.spatial


def _turn_starts(log: Log, rules: Rules) -> Positions:
    """The first frame of each turn. A turn is one frame, or several that start together."""
    collided = log.collided & ~overlapping(log, rules)
    together = collided[1:] & collided[:-1] & (log.starts[1:] == log.starts[:-1])
    return np.flatnonzero(np.append(True, ~together)[: len(log)])


def busy_seconds(log: Log, seconds: Floats, rules: Rules) -> Floats:
    """The airtime of each frame. Frames that collide share theirs, and the first one bears it."""
    busy, firsts = np.zeros(len(log)), _turn_starts(log, rules)
    busy[firsts] = np.maximum.reduceat(seconds, firsts)
    return busy


@dataclass(frozen=True, kw_only=True, slots=True)
class _Turn:
    """One frame, or several that collide. All times are in seconds."""

    generation: int
    first_frame: int
    on_downlink: bool
    spatial: bool
    opens_stage: bool
    """Whether it is the first of a broadcast, of the first status, or of a round."""
    ready: float
    """When all that had to come before it had ended."""
    start: float
    ends: dict[int, float]
    seconds: dict[int, float]
    """These two are by sender."""
    space: float
    """The inter-frame space that must follow it."""
    window: int | None
    """With CSMA, its backoff has fewer slots than this."""

    @property
    def end(self) -> float:
        return max(self.ends.values())


@dataclass(frozen=True, slots=True)
class _Transmitter:
    """What a node's last frame on one kind of radio means for its next, in seconds."""

    end: float = 0.0
    spaced: float = 0.0
    """When the inter-frame space after it ends."""
    free: float = 0.0
    """When its off-time ends."""
    duty_cycle: float = 1.0


class _Account:
    """All that one transmitter has sent under a budget."""

    def __init__(self) -> None:
        self._ends, self._totals = [0.0], [0.0]

    def add(self, end: float, seconds: float) -> None:
        self._ends.append(end)
        self._totals.append(self._totals[-1] + seconds)

    def earliest_start(self, seconds: float, radio: Radio) -> float:
        """From when on the window that ends with such a frame holds no more than the budget."""
        if radio.window is None:
            return 0.0
        budget = radio.duty_cycle * radio.window
        seconds = min(seconds, budget)
        outside = self._totals[-1] + seconds - budget  # The airtime that must precede the window.
        last = bisect_left(self._totals, outside - 1e-9)
        opens = self._ends[last] - (self._totals[last] - outside)
        return opens + radio.window - seconds if last else 0.0


class Timing:
    """Collects the frames of all generations, since with `overlap` those hold each other up."""

    def __init__(self, rules: Rules, findings: Findings) -> None:
        self._rules, self._findings = rules, findings
        self._overlap: bool = rules.broadcast.get("overlap", False) and not rules.protocol
        self._turns: list[_Turn] = []
        self._spatial: list[tuple[Floats, Floats, Mask]] = []
        """For each generation: its spatial frames' starts and ends, and who sent or got each."""
        self._next_broadcast = self._exchange_end = 0.0
        self.broadcast_end = 0.0
        """When the broadcast of the last generation that was added ended, in seconds."""

    def add(self, generation: Generation) -> None:
        """Take in the next generation, and check how long its frames took."""
        log, rules = generation.log, self._rules
        self.broadcast_end = log.ends[log.of("broadcast")].max(initial=self._next_broadcast)
        in_broadcast, spatial = generation.stage < 0, overlapping(log, rules)
        reported = log.ends[in_broadcast].max(initial=self._next_broadcast)
        exchange_start = max(reported, self._exchange_end)

        # A turn is ready once those before it in its own phase are over. Overlapping frames wait
        # only for the stages before theirs.
        ready = np.append(self._next_broadcast, np.maximum.accumulate(log.ends))[:-1]
        ready[spatial] = ready[generation.stage.searchsorted(generation.stage[spatial])]
        ready[~in_broadcast] = ready[~in_broadcast].clip(exchange_start)
        if rules.protocol:  # It starts only after the last broadcast.
            self._next_broadcast = reported
        else:
            self._exchange_end = log.ends.max(initial=exchange_start)
            self._next_broadcast = exchange_start if self._overlap else self._exchange_end
        self._turns += self._turns_of(generation, ready)
        involved = log.received[spatial]
        involved[np.arange(len(involved)), log.senders[spatial]] = True
        self._spatial.append((log.starts[spatial], log.ends[spatial], involved))

        error = abs(log.ends - log.starts - frame_seconds(log, rules))
        require_each(error <= self._slack(log.ends), "does not take the time that its size needs")

    def _turns_of(self, generation: Generation, ready: Floats) -> Iterator[_Turn]:
        log, rules = generation.log, self._rules
        firsts, spatial = _turn_starts(log, rules).tolist(), overlapping(log, rules)
        opens_stage = np.diff(generation.stage, prepend=-2) > 0
        spaces = np.where(log.on_downlink, *(r.spaces(log.sizes) for r in rules.radios))
        window = rules.exchange.get("contention_window")
        contends = ~log.of("broadcast") & (~log.on_downlink | (rules.feedback != "free"))
        contends &= rules.exchange.get("access") == "csma"
        # With free feedback, a status that collides is sent again from a window of twice the size.
        retried = log.of("status") & (rules.feedback == "free")
        retries: Counter[int] = Counter()
        seconds = frame_seconds(log, rules).tolist()
        for first, stop in zip(firsts, [*firsts[1:], len(log)], strict=False):
            ends = dict(zip(log.senders[first:stop].tolist(), log.ends[first:stop], strict=True))
            if log.collided[first] and not spatial[first]:
                # The deadline may have cut off the longer of two frames.
                enough = len(ends) > 1 or generation.outcome == "late"
                met = contends[first] and enough and len(ends) == stop - first
                require(met, f"frame {first} cannot have collided")
            doublings = min(retries[sender] for sender in ends) if retried[first] else 0
            retries.update(ends.keys() if retried[first] and log.collided[first] else ())
            yield _Turn(
                generation=generation.index,
                first_frame=first,
                on_downlink=bool(log.on_downlink[first]),
                spatial=bool(spatial[first]),
                opens_stage=bool(opens_stage[first]),
                ready=ready[first],
                start=log.starts[first],
                ends=ends,
                seconds=dict(zip(ends, seconds[first:stop], strict=False)),
                space=spaces[first:stop].max(),
                window=window << doublings if window and contends[first] else None,
            )

    def check(self, disturbed: int | None) -> None:
        """Check all turns in order of time. A node has a transmitter for each kind of radio.

        The generation `disturbed` may wait longer, for frames that are in no log.
        """
        rules = self._rules
        transmitters: dict[tuple[str, int], _Transmitter] = defaultdict(_Transmitter)
        accounts: dict[tuple[str, int], _Account] = defaultdict(_Account)
        earlier: dict[bool, list[_Turn]] = {True: [], False: []}  # By medium, in order of end.
        for turn in sorted(self._turns, key=lambda turn: turn.start):
            radio = rules.downlink if turn.on_downlink else rules.peers
            own = []
            for sender, seconds in turn.seconds.items():
                last, limit = transmitters[radio.name, sender], rules.limiting(radio, sender)
                allowed = accounts[radio.name, sender].earliest_start(seconds, limit)
                own.append(replace(last, free=allowed) if allowed > last.free else last)
            idle_times = self._idle_times(turn, earlier)
            fault = self._early(turn, own, min(idle_times))
            if turn.spatial:
                self._findings.skip(
                    "on the spatial medium, the backoffs, and who could lock on what"
                )
            elif not fault and turn.generation != disturbed:
                fault = self._late(turn, own, idle_times)
                if fault and turn.opens_stage and rules.own_scheme and rules.format > 2:
                    self._findings.skip(
                        "pauses between rounds, which your scheme may have asked for"
                    )
                    fault = None
            if fault:
                raise CheckFailed(
                    f"frame {turn.first_frame} of generation {turn.generation} {fault}"
                )
            for sender, end in turn.ends.items():
                limit = rules.limiting(radio, sender)
                share = limit.duty_cycle
                free = end if limit.window else turn.start + (end - turn.start) / share
                if limit.window:
                    accounts[radio.name, sender].add(end, turn.seconds[sender])
                transmitters[radio.name, sender] = _Transmitter(end, end + turn.space, free, share)
            insort(earlier[turn.on_downlink], turn, key=lambda each: each.end)
        self._check_half_duplex()

    def _check_half_duplex(self) -> None:
        starts, ends, involved = map(np.concatenate, zip(*self._spatial, strict=True))
        order = starts.argsort(kind="stable")
        for name, busy in zip(self._rules.clients, involved[order].T, strict=True):
            own_starts, own_ends = starts[order[busy]][1:], ends[order[busy]][:-1]
            clashes = own_starts[own_starts < own_ends - self._slack(own_ends)]
            if len(clashes):
                raise CheckFailed(
                    f"at {clashes[0]:.9f} s, client {name} hears a frame while busy with another"
                )

    def _early(self, turn: _Turn, own: list[_Transmitter], idle: float) -> str | None:
        """Say how a turn starts before its senders or its medium are free, if it does."""
        slack = self._slack(turn.start)
        if not all(turn.start >= each.end - slack for each in own):
            return "starts while its sender's radio is still sending another"
        # A long off-time magnifies the rounding of a frame's length, and ends on a whole slot.
        nearly = _SLOT_ROUNDING * self._rules.exchange.get("slot_s", 0)
        if not all(turn.start >= each.free - slack / each.duty_cycle - nearly for each in own):
            return "starts before its sender's duty cycle lets it"
        return "starts before the medium is free" if turn.start < idle - slack else None

    def _late(self, turn: _Turn, own: list[_Transmitter], idle_times: list[float]) -> str | None:
        """Say how a turn waits longer than its access method has it wait, if it does."""
        slack = self._slack(turn.start)
        # A long off-time magnifies the rounding of a frame's length, so it may end a little later.
        rested = (each.free + slack * (1 / each.duty_cycle - 1) for each in own)
        free = max(*rested, *(each.spaced for each in own))
        if turn.window is None:
            late = turn.start > max(free, *idle_times) + slack
            return "starts later than it could" if late else None
        slot = self._rules.exchange["slot_s"]
        for idle in idle_times:
            slots = round((turn.start - idle) / slot)
            # A sender draws its backoff in the first whole slot after its off-time.
            waited = max(0, np.ceil((free - idle - slack) / slot))
            if abs(idle + slots * slot - turn.start) <= 2 * slack and slots - waited < turn.window:
                return None
        return "does not start in a slot of its contention window"

    def _idle_times(self, turn: _Turn, earlier: dict[bool, list[_Turn]]) -> list[float]:
        """From when the medium may have been idle for a turn.

        If both media have one kind of radio, the inter-frame space after a frame holds on both.
        Overlapping generations may end a frame and ready another in the same instant, and the log
        does not show which came first, so either time is right for them.
        """
        if turn.spatial:
            return [self._next_broadcast if self._rules.protocol else turn.ready]
        same, other = earlier[turn.on_downlink], earlier[not turn.on_downlink]
        idle = max(turn.ready, same[-1].end + same[-1].space) if same else turn.ready
        ended = bisect_right(other, turn.ready + self._slack(turn.ready), key=lambda each: each.end)
        if not ended or self._rules.downlink.name != self._rules.peers.name:
            return [idle]
        spaced = max(idle, other[ended - 1].end + other[ended - 1].space)
        return [idle, spaced] if self._overlap or self._rules.spatial else [spaced]

    def _slack(self, time: Time) -> Time:
        return self._rules.resolution + _ROUNDING * time
