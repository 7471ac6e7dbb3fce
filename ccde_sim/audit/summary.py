"""Works out the summary that a run should have, by the definitions of docs/reference/results.md.

A figure that a failed trial never reached is None.
"""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from statistics import fmean
from typing import Any

import numpy as np

from ccde_sim.arrays import Mask
from ccde_sim.audit.bounds import TOLERANCE
from ccde_sim.audit.capture import CONTROL_KINDS, EXCHANGE_KINDS, Capture, Generation
from ccde_sim.audit.decoding import Decoding
from ccde_sim.audit.energy import Energy
from ccde_sim.audit.findings import About, Array, Findings, Times, require
from ccde_sim.audit.optimum import Plan
from ccde_sim.audit.rules import Rules
from ccde_sim.audit.timing import busy_seconds, frame_seconds
from ccde_sim.integers import ceil_div

_SINCE_FORMAT_2 = "rounds", "control_frames", "cost", "network_bound", "packet_delay", "key_bytes"


class _Totals:
    """What the frames of all generations add up to."""

    def __init__(self, rules: Rules) -> None:
        self._rules, self._clients = rules, len(rules.clients)
        self.counts: Counter[str] = Counter()
        """Whole figures of the time after the broadcast, under the summary's names."""
        names = "lacked", "planned_frames", "repair_frames", "received_frames", "sent_bytes"
        self.by_client = {name: np.zeros(self._clients, int) for name in names}
        self.base_frames = 0
        self.transmissions = self.cost = Fraction()
        self.airtime = self.last_end = 0.0
        self.last_gains = np.zeros(self._clients)
        """When each client's rank last rose."""
        self.packets = 0
        self.unread = np.zeros(self._clients, int)
        """How many of the `packets` each client cannot read."""
        self.ranks = np.zeros(self._clients)
        """How many packets' worth of them each client knows."""

    def add(self, generation: Generation, decoding: Decoding) -> None:
        log = generation.log
        broadcast, data = log.of("broadcast"), log.of(*EXCHANGE_KINDS)
        control, seconds = log.of(*CONTROL_KINDS), frame_seconds(log, self._rules)

        def by_sender(amounts: Mask | Array) -> Array:
            """The base station comes last."""
            sums = np.zeros(self._clients + 1, np.result_type(amounts, int))
            np.add.at(sums, log.senders, amounts)
            return sums

        self.base_frames += int(broadcast.sum())
        self.counts.update(
            planned_frames=int(log.of("planned").sum()),
            repair_frames=int(log.of("repair").sum()),
            payload_bytes=int(log.body_bytes[data].sum()),
            header_bytes=int(log.header_bytes[data].sum()),
            control_bytes=int(log.sizes[control].sum()),
            control_frames=int(control.sum()),
            collided_frames=int(log.collided.sum()),
            rounds=generation.rounds,
        )
        sent = [Fraction(frames, generation.chunks) for frames in by_sender(data).tolist()]
        self.transmissions += sum(sent)
        self.cost += sum(cost * each for cost, each in zip(self._rules.costs, sent, strict=True))
        self.airtime += busy_seconds(log, seconds, self._rules)[~broadcast].sum()
        self.last_end = log.ends.max(initial=self.last_end)

        self.by_client["lacked"] += [generation.packets - span.rank for span in decoding.spans]
        self.by_client["planned_frames"] += by_sender(log.of("planned"))[:-1]
        self.by_client["repair_frames"] += by_sender(log.of("repair"))[:-1]
        self.by_client["received_frames"] += log.received[data].sum(axis=0)
        self.by_client["sent_bytes"] += by_sender(log.sizes)[:-1]
        gains = (decoding.innovative.T * log.ends).max(axis=1, initial=0)
        self.last_gains = np.maximum(self.last_gains, gains)
        self.packets += generation.packets
        self.ranks += decoding.last_ranks / generation.chunks
        self.unread += [(~decoding.readable(client)).sum() for client in range(self._clients)]


class Summary:
    """Builds the right summary generation by generation. `stated` is the run's own."""

    def __init__(self, capture: Capture, rules: Rules, stated: Mapping[str, Any]) -> None:
        self._capture, self._rules, self._stated = capture, rules, stated
        self._totals = _Totals(rules)
        self._energy = Energy(rules, stated["per_client"])
        self._plans: list[Plan] = []
        self._planned: list[dict[str, Any]] = []
        self.generations = ceil_div(capture.size, capture.packets * rules.packet_bytes) or 1
        """How many generations the payload takes."""
        self.frames = self.key_bytes = 0
        self.bounds: list[float | None] = []
        self.bound_kind = "exact"
        self.delays: list[float] = []
        self.outcome: str = "complete"
        self.reason: str | None = None
        self._served = rules.decoders.copy()
        """The clients whom a scheme has not yet left behind."""
        self._exchanged = self._reported = True
        """Whether the last generation came as far as its exchange, and as its first status."""

    @property
    def complete(self) -> bool:
        return self.outcome == "complete"

    @property
    def decoded(self) -> Mask:
        """For each client, whether it decoded the whole payload."""
        decoded: Mask = self._totals.unread == 0
        return decoded

    @property
    def failure(self) -> str | None:
        """A sentence on how the trial failed, or None if it was complete."""
        if self.complete:
            return None
        missing = np.flatnonzero(self._rules.decoders & ~self.decoded)
        names = self._rules.names(missing)
        cause = f"{names} cannot decode the original" if names else self.reason
        return f"the trial is {self.outcome}: {cause}"

    def add(self, generation: Generation, decoding: Decoding) -> bool:
        """Count the next generation, and say whether it was finished."""
        rules, stated = self._rules, self._stated
        self._totals.add(generation, decoding)
        self._energy.add(generation)
        self.frames += len(decoding.broadcast_frames) + len(decoding.exchange_frames)
        is_last = generation.index + 1 == self._capture.count
        done = decoding.decoded[self._served]
        is_met = done.all() or done.sum() >= rules.target
        finished = generation.outcome is None
        if not finished:
            self._note_failure(generation, decoding)
        elif rules.format == 1 and is_last and not (is_met and stated["outcome"] == "complete"):
            self.outcome = "over-limit" if stated["outcome"] == "over-limit" else "unreachable"
            self.reason, finished = stated["reason"] or "a reason", False
        require(is_met or not finished or rules.protocol, "some clients cannot decode the original")
        require(
            not finished or not generation.lost[self._served].any(),
            "it gave up on a client, yet did not fail",
        )
        if rules.feedback != "none" and not rules.blind:
            self._served &= decoding.decoded
        exchanged = finished or len(decoding.exchange_frames) > 0
        planned = generation.index < len(stated["generations"])
        require(planned or rules.blind or not exchanged, "the summary's generations leave it out")
        if is_last:
            self._exchanged = (
                exchanged or stated["airtime"] is not None or rules.deadline < math.inf
            )
            self._reported = (
                len(generation.stages) > 0 or stated["per_client"][0]["lacked"] is not None
            )
            self._end(generation)
        return finished

    def add_plan(self, generation: Generation, plan: Plan) -> None:
        """Count a generation's plan, which `optimum` checks."""
        self._plans.append(plan)
        self._planned.append(
            {
                "partition": plan.partition,
                "chunks": plan.chunks,
                "rates": {client: str(rate) for client, rate in plan.rates.items()},
                "min_sum_rate": str(plan.min_sum_rate),
                "planned_frames": int(generation.log.of("planned").sum()),
                "repair_frames": int(generation.log.of("repair").sum()),
            }
        )

    def _note_failure(self, generation: Generation, decoding: Decoding) -> None:
        """Check how a generation is said to fail. The cause is the run's word.

        The first failure names the trial's outcome, unless a later one ended the trial.
        """
        rules, outcome = self._rules, str(generation.outcome)
        decoded = decoding.decoded[rules.decoders].all()
        if outcome == "late":
            require(rules.deadline < math.inf, "it is said to be late, but has no deadline")
        elif outcome != "over-limit":
            ran_out = rules.feedback == "none" and len(decoding.exchange_frames) > 0
            right = "incomplete" if ran_out or rules.blind else "unreachable"
            gave_up = outcome == "unreachable" and generation.lost.any()
            require(outcome == right or gave_up, f"a trial that ends so is {right}, not {outcome}")
            require(not decoded or rules.feedback != "free", "it is said to fail, but all decoded")
        if self.complete or (outcome != self.outcome and outcome in ("late", "over-limit")):
            self.outcome, self.reason = outcome, str(generation["reason"])
            if rules.format > 2 and decoded:
                self.reason = f"every client decoded, but {self.reason}"
            if rules.format > 2 and self.generations > 1 and not rules.protocol:
                place = f"generation {generation.index + 1:,} of {self.generations:,}"
                self.reason = f"in {place}, {self.reason}"

    def _end(self, last: Generation) -> None:
        """Count the generations that never began, and settle the outcome. Success must be shown."""
        capture, rules, totals = self._capture, self._rules, self._totals
        missing = self.generations - capture.count
        require(
            not missing or not self.complete,
            f"the trial did not fail, but {missing} generations are missing",
        )
        if missing:
            unsent = ceil_div(capture.size, rules.packet_bytes) - totals.packets
            whole, rest = divmod(unsent, capture.packets)
            lacking = ~last["held"] | (rules.format < 3)
            totals.packets += unsent
            totals.ranks += whole * last["held"].sum(axis=1) + last["held"][:, :rest].sum(axis=1)
            totals.unread += whole * lacking.sum(axis=1) + lacking[:, :rest].sum(axis=1)
        enough = self.decoded[rules.decoders].sum() >= rules.target
        require(enough or not self.complete, "some clients cannot decode the original")
        # Where all must decode, a last report that was lost still fails the trial.
        if enough and (rules.target < rules.decoders.sum() or self.outcome == "late"):
            self.outcome, self.reason = "complete", None

    def figures(self, findings: Findings) -> dict[str, Any]:
        """Return every field of the summary, with `About` for a real number."""
        capture, rules, totals = self._capture, self._rules, self._totals
        if not self.complete:
            findings.skip("the reason that the run gives for its failure")
        usage = self._energy.by_client(findings)
        joules = [client["energy_j"] for client in usage]
        found = {
            "seed": rules.main["seed"],
            "clients": len(rules.clients),
            "packets": capture.packets,
            "field": rules.field,
            "scheme": rules.scheme,
            "base_frames": totals.base_frames,
            **_if(len(self._plans) == self._counted, self._optimum()),
            **_if(self._exchanged, self._traffic(joules)),
            **_if(self.complete, self._results()),
            "network_bound": self._bound(),
            "decoded": int(self.decoded[rules.decoders].sum()),
            "verified": "bytes",
            "outcome": self.outcome,
            "reason": self.reason,
            "generations": self._planned,
            "per_client": [self._client(client, own) for client, own in enumerate(usage)],
            "format": capture.format,
        }
        if rules.blind and self.outcome in ("complete", "incomplete"):
            found["completion_time"] = self._time(totals.last_end)
        if rules.protocol:
            findings.skip("the lengths of the nodes' messages, beside their data")
            found["rounds"] = None
        if capture.format > 2:
            found |= self._shares()
            findings.skip("each client's field_operations and memory_bytes")
            most = {"max_energy_j": max(joules, key=lambda each: each.value)}
            for name in "field_operations", "memory_bytes":
                stated = [client[name] for client in self._stated["per_client"]]
                most[name] = max(stated)
                for client, value in zip(found["per_client"], stated, strict=True):
                    client[name] = value
            found |= _if(self._exchanged, most)
        if capture.format == 1:
            return {name: value for name, value in found.items() if name not in _SINCE_FORMAT_2}
        return found | {name: capture.arrays[name].item() for name in ("trial", "version")}

    @property
    def _counted(self) -> int:
        """How many generations an optimum must cover, for the record to state it."""
        return self.generations if self.outcome == "late" else self._capture.count

    def _optimum(self) -> dict[str, Any]:
        plans = self._plans
        return {
            "min_sum_rate": About(float(sum(plan.min_sum_rate for plan in plans))),
            "partition_size": max((len(plan.partition) for plan in plans), default=0),
            "chunks": max((plan.chunks for plan in plans), default=0),
        }

    def _traffic(self, joules: list[About]) -> dict[str, Any]:
        totals = self._totals
        return {
            **totals.counts,
            "transmissions": About(float(totals.transmissions)),
            "cost": About(float(totals.cost)),
            "airtime": About(totals.airtime),
            "energy_j": About(
                sum(each.value for each in joules), absolute=sum(each.absolute for each in joules)
            ),
        }

    def _results(self) -> dict[str, Any]:
        main, last_gains = self._rules.main, self._totals.last_gains
        times = np.sort(last_gains[self._rules.decoders & self.decoded])
        delay = About(
            fmean(self.delays or [0]),
            absolute=1e-13 * last_gains.max() + self._rules.resolution * self._rules.spatial,
        )
        return {
            "completion_time": self._time(times[self._rules.target - 1]) if self.complete else None,
            "packet_delay": delay if main.get("delay") else None,
            "key_bytes": self.key_bytes if main.get("secret_key") else None,
        }

    def _shares(self) -> dict[str, Any]:
        """The fields that came with format 3. Only the user's code knows what a metric counts."""
        unread = self._totals.unread[self._rules.decoders]
        times = np.sort(self._totals.last_gains[self._rules.decoders & self.decoded])
        if len(times) > 21:  # The ends of each twentieth.
            times = times[np.arange(21) * (len(times) - 1) // 20]
        return {
            "bound_kind": self._bound() and self.bound_kind,
            "decoded_share": About(np.mean(unread == 0)),
            "delivered_share": About(1 - unread.mean() / self._totals.packets, absolute=1e-15),
            "delay_p95_s": None,  # Only a stream has one, and a stream cannot be captured.
            "decoding_times": Times(times.tolist()),
            "metrics": {},
        }

    def _bound(self) -> About | None:
        known = [bound for bound in self.bounds if bound is not None]
        return About(sum(known), TOLERANCE) if len(known) == self._counted else None

    def _client(self, client: int, usage: dict[str, About]) -> dict[str, Any]:
        totals, decoded = self._totals, bool(self.decoded[client])
        counts = {name: int(each[client]) for name, each in totals.by_client.items()}
        found = {
            "client": self._rules.clients[client],
            **counts,
            "lacked": counts["lacked"] if self._reported else None,
            "energy_j": usage["energy_j"],
            "decoding_time": self._time(totals.last_gains[client]) if decoded else None,
            "decoded": decoded,
        } | usage
        if self._capture.format > 2:
            found["rank"] = About(totals.ranks[client])
        return found

    def _time(self, seconds: float) -> About:
        return About(seconds, absolute=self._rules.resolution)


def _if(reached: bool, figures: dict[str, Any]) -> dict[str, Any]:
    return figures if reached else dict.fromkeys(figures)
