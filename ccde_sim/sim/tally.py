"""From the generations to the trial's record, with the check of every client's bytes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ccde_sim.arrays import Floats
from ccde_sim.errors import LimitError
from ccde_sim.exchange.context import TrialContext
from ccde_sim.exchange.generation import Generation, Plan
from ccde_sim.exchange.secret import SecretKey
from ccde_sim.exchange.stopping import Late, named
from ccde_sim.scenario import Scenario
from ccde_sim.sim.energy import usage_by_client
from ccde_sim.sim.record import MOST_DECODING_TIMES, ClientRecord, GenerationRecord, Trial

Value = TypeVar("Value")


class Tally:
    """Adds up a trial's generations as they end, so that none has to be kept."""

    def __init__(self, scenario: Scenario, context: TrialContext) -> None:
        self._scenario, self._context, self._traffic = scenario, context, context.traffic
        count = len(scenario.clients)
        self._generations: list[GenerationRecord] = []
        self._all_planned = True
        self._min_sum_rate = self._transmissions = Fraction()
        self._partition_size = self._chunks = self._planned_frames = self._repair_frames = 0
        self._delays: Counter[float] = Counter()
        """Of a stream's delivered packets, by their first four digits, so that it stays small."""
        self._lacked = np.zeros(count, int)
        self._packets = 0
        self._unread = [0] * count
        """How many of the `_packets` so far each client cannot read."""
        self._short: dict[int, Fraction] = defaultdict(Fraction)
        """By how many packets' worth the ranks of some clients fall short of those."""
        self._corrupt: set[int] = set()
        self._failure: tuple[str, str] | None = None
        """The outcome and the reason, if a generation has failed."""
        self._cost = Fraction()
        self._bound: float | None = 0.0
        self._bound_kind = "exact"
        self._rounds = self._key_bytes = self._delayed_packets = 0
        self._delay_seconds = 0.0
        self._last_end = 0.0
        """In a blind update, when the last frame so far ended."""
        self._last: Generation

    def add(self, generation: Generation) -> None:
        """Check the bytes of a generation that is over, and count what it took."""
        self._last = generation
        self._verify(generation)
        self._note_failure(generation)
        self._context.load.add(generation)
        self._lacked += generation.lacked or 0
        self._rounds += generation.rounds or 0
        frames = {"planned": 0, "repair": 0}
        spent: Fraction | int = 0
        for (kind, sender), count in generation.data_frames.items():
            frames[kind] += count
            spent += self._scenario.exchange.cost(sender) * count
        self._cost += Fraction(spent, generation.chunks)
        bound = generation.bound
        self._bound = None if bound is None or self._bound is None else self._bound + bound.cost
        if bound and not bound.exact:
            self._bound_kind = "quick"
        if generation.delays:
            self._delayed_packets += generation.delays.packets
            self._delay_seconds += generation.delays.seconds
        if self._scenario.main.secret_key and not generation.failure:
            self._key_bytes += SecretKey(generation, self._scenario.main.packet_bytes).size
        if generation.playout:
            delays = generation.playout.delays(self._scenario.exchange.decoders)
            self._delays.update(_by_four_digits(delays))
        if self._scenario.exchange.feedback.is_blind and generation.log:
            self._last_end = max(self._last_end, generation.log[-1].ends[-1])
        self._planned_frames += frames["planned"]
        self._repair_frames += frames["repair"]
        self._transmissions += Fraction(frames["planned"] + frames["repair"], generation.chunks)
        self._add_plan(generation.plan, frames["planned"], frames["repair"])

    def _add_plan(self, plan: Plan | None, planned_frames: int, repair_frames: int) -> None:
        if plan is None:
            self._all_planned = False
            return
        self._min_sum_rate += plan.min_sum_rate
        self._partition_size = max(self._partition_size, len(plan.partition))
        self._chunks = max(self._chunks, plan.chunks)
        if not self._scenario.exchange.stream:
            optimum = plan.partition, plan.chunks, plan.rates, plan.min_sum_rate
            self._generations.append(GenerationRecord(*optimum, planned_frames, repair_frames))

    def _verify(self, generation: Generation) -> None:
        original = bytearray(generation.original.packets.ravel().data)  # Compares without a copy.
        dimension, packets = generation.dimension, len(generation.packets)
        self._packets += packets
        for client, rank in enumerate(generation.ranks.tolist()):
            if rank < dimension:
                self._short[client] += Fraction(dimension - rank, generation.chunks)
                self._unread[client] += packets - int(generation.readable(client).sum())
            elif original and original != generation.decoded(client).ravel().data:
                self._unread[client] += packets
                self._corrupt.add(client)

    def _note_failure(self, generation: Generation) -> None:
        """The first failure stands, unless a later one is what ended the trial."""
        failure, setup = generation.failure, self._scenario.exchange
        if not failure:
            return
        outcome = "over-limit" if isinstance(failure, LimitError) else failure.outcome
        ends_the_trial = isinstance(failure, Late | LimitError)
        if self._failure and (outcome == self._failure[0] or not ends_the_trial):
            return
        reason = str(failure)
        if (generation.ranks[setup.decoders] == generation.dimension).all():
            reason = f"every client decoded, but {reason}"
        if setup.generations > 1 and (setup.stream or not setup.scheme.is_protocol):
            reason = f"in generation {generation.index + 1:,} of {setup.generations:,}, {reason}"
        self._failure = outcome, reason

    def _add_unsent(self) -> None:
        """Of the generations that never began, clients have only what they held from the start."""
        setup = self._scenario.exchange
        if self._packets == setup.payload_packets:
            return
        if isinstance(
            self._last.failure, Late
        ):  # An optimum for a part would pass for the whole's.
            self._all_planned, self._bound = False, None
        holdings = None if setup.stream else setup.holdings
        for packets, times in Counter(setup.generation_sizes[self._last.index + 1 :]).items():
            held = 0 if holdings is None else holdings[:, :packets].sum(axis=1)
            self._packets += times * packets
            lacks = np.broadcast_to(times * (packets - held), len(self._unread))
            for client, lack in enumerate(lacks.tolist()):
                self._unread[client] += lack
                self._short[client] += lack

    def record(self) -> Trial:
        """The trial's record, after its last generation."""
        scenario, main, traffic = self._scenario, self._scenario.main, self._traffic
        stream = scenario.exchange.stream
        self._add_unsent()
        clients = tuple(self._clients())
        energies = [client.energy_j for client in clients]
        must_decode = scenario.exchange.decoders.tolist()
        decoders = [client for client, must in zip(clients, must_decode, strict=True) if must]
        times = sorted(each.decoding_time for each in decoders if each.decoding_time is not None)
        unread = sum(count for count, must in zip(self._unread, must_decode, strict=True) if must)
        pairs = len(decoders) * self._packets
        outcome, reason = self._outcome(len(times), len(decoders))
        delay = self._delay_seconds / (self._delayed_packets or 1)
        completion_time = None if reason else times[scenario.exchange.target - 1]
        if scenario.exchange.feedback.is_blind and outcome in ("complete", "incomplete"):
            completion_time = _rounded(self._last_end)

        time_bounds_costs = main.deadline_s is not None or stream is not None

        def if_planned(value: Value) -> Value | None:
            return value if self._all_planned else None

        def if_exchanged(value: Value) -> Value | None:
            return value if self._last.rounds is not None or time_bounds_costs else None

        def if_completed(value: Value, asked: bool) -> Value | None:
            return value if asked and not reason else None

        return Trial(
            seed=main.seed,
            trial=self._context.streams.trial,
            clients=len(clients),
            packets=scenario.packets,
            field=main.field,
            scheme=scenario.exchange.scheme_name,
            base_frames=traffic.base_frames,
            min_sum_rate=if_planned(float(self._min_sum_rate)),
            partition_size=if_planned(self._partition_size),
            chunks=if_planned(self._chunks),
            planned_frames=if_exchanged(self._planned_frames),
            repair_frames=if_exchanged(self._repair_frames),
            transmissions=if_exchanged(float(self._transmissions)),
            payload_bytes=if_exchanged(traffic.payload_bytes),
            header_bytes=if_exchanged(traffic.header_bytes),
            control_bytes=if_exchanged(traffic.control_bytes),
            airtime=if_exchanged(_rounded(traffic.airtime)),
            completion_time=completion_time,
            decoded=len(times),
            verified=main.verify,
            outcome=outcome,
            collided_frames=if_exchanged(traffic.collided_frames),
            energy_j=if_exchanged(_rounded(sum(energies))),
            rounds=None if scenario.exchange.scheme.is_protocol else if_exchanged(self._rounds),
            control_frames=if_exchanged(traffic.control_frames),
            cost=if_exchanged(float(self._cost)),
            network_bound=self._bound and _rounded(self._bound, ".9g"),
            bound_kind=None if self._bound is None else self._bound_kind,
            packet_delay=if_completed(_rounded(delay), asked=main.delay),
            key_bytes=if_completed(self._key_bytes, asked=main.secret_key),
            decoded_share=len(times) / len(decoders),
            delivered_share=(self._delays.total() if stream else pairs - unread) / pairs,
            delay_p95_s=_percentile(self._delays, 0.95),
            decoding_times=_spread(times),
            max_energy_j=if_exchanged(max(energies)),
            field_operations=if_exchanged(max(client.field_operations for client in clients)),
            memory_bytes=if_exchanged(max(client.memory_bytes for client in clients)),
            metrics=dict(self._context.metrics),
            reason=reason,
            generations=tuple(self._generations),
            per_client=clients,
        )

    def _outcome(self, decoded: int, decoders: int) -> tuple[str, str | None]:
        if self._corrupt:
            names = named(self._scenario.clients, sorted(self._corrupt))
            return "corrupt", f"the decoded bytes of {names} differ from the original"
        target = self._scenario.exchange.target
        if self._failure is None:
            return "complete", None
        # Where all must decode, a last report that was lost still fails the trial.
        only_late = self._failure[0] == "late"
        if decoded >= target and (target < decoders or only_late):
            return "complete", None
        return self._failure

    def _clients(self) -> Iterator[ClientRecord]:
        traffic = self._traffic
        lacked, received = self._lacked.tolist(), traffic.received.tolist()
        last_gains = traffic.last_gains.tolist()
        operations = self._context.load.field_operations.tolist()
        memory_bytes = self._context.load.memory_bytes.tolist()
        usages = usage_by_client(self._scenario, self._context)
        for client, name in enumerate(self._scenario.clients):
            sent = traffic.senders[client]
            joules, sending, receiving, listening, sleeping = next(usages)
            decoded = not self._unread[client]
            rank = self._packets - self._short.get(client, 0)
            yield ClientRecord(
                client=name,
                lacked=lacked[client] if self._last.lacked else None,
                planned_frames=sent.planned_frames,
                repair_frames=sent.repair_frames,
                received_frames=received[client],
                sent_bytes=sent.bytes,
                energy_j=_rounded(joules),
                decoding_time=_rounded(last_gains[client]) if decoded else None,
                decoded=decoded,
                transmit_s=_in_picoseconds(sending),
                receive_s=_in_picoseconds(receiving),
                listen_s=_in_picoseconds(listening),
                sleep_s=_in_picoseconds(sleeping),
                rank=rank.numerator if rank.denominator == 1 else _rounded(float(rank)),
                field_operations=operations[client],
                memory_bytes=memory_bytes[client],
            )


def _spread(times: list[float]) -> str:
    """Of sorted times, a few of evenly spread ranks, from the first to the last."""
    if len(times) > MOST_DECODING_TIMES:
        steps = MOST_DECODING_TIMES - 1
        times = [times[step * (len(times) - 1) // steps] for step in range(steps + 1)]
    return f"[{' '.join(f'{time:.4g}' for time in times)}]"


def _by_four_digits(delays: Floats) -> Counter[float]:
    values, counts = np.unique(delays, return_counts=True)
    rounded: Counter[float] = Counter()
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        rounded[_rounded(value, ".4g")] += count
    return rounded


def _percentile(counts: Counter[float], share: float) -> float | None:
    """The least value that this share of all those counted do not exceed."""
    if not counts:
        return None
    values, weights = zip(*counts.items(), strict=True)
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _in_picoseconds(seconds: float) -> float:
    """Round to 12 decimals, in a fraction of the time that `round` takes."""
    return (seconds * 1e12 + 0.5) // 1 / 1e12


def _rounded(value: float, form: str = ".12g") -> float:
    """Beyond 12 digits, a sum of seconds or joules shows only its rounding; an LP does beyond 9."""
    return float(format(value, form))
