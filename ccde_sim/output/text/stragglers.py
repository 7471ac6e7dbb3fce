"""The part of a run's report that says which clients are behind, and why."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ccde_sim.arrays import Floats, Positions
from ccde_sim.errors import counted, listing
from ccde_sim.output.words import duration
from ccde_sim.radio.channels.by_link import USABLE_RATIO
from ccde_sim.radio.clock import Clock
from ccde_sim.radio.medium import MediumSetup
from ccde_sim.radio.receptions import NO_RIVAL, Outcome
from ccde_sim.radio.sparse import SparseLinks
from ccde_sim.radio.transmission import BASE, CONTROL_KINDS
from ccde_sim.radio.transmitter import Transmitters
from ccde_sim.scenario import Scenario
from ccde_sim.sim import Trial
from ccde_sim.sim.record import table_of, trial_seconds
from ccde_sim.streams import Streams

_MOST_EXPLAINED = 3
_ROUNDING_S = 2e-9
_NOTABLE_SHARE = 0.1
"""The least share of a trial spent asleep, or of collisions due to one pair, that is mentioned."""
_CAUSES = {
    "to fading": [Outcome.FADED],
    "to collisions": [Outcome.COLLIDED, Outcome.BUSY],
    "while sending": [Outcome.SENDING],
    "while asleep": [Outcome.ASLEEP],
}


def stragglers(scenario: Scenario, trial: Trial) -> Iterator[tuple[str, str]]:
    """Rows of the report, each a heading and its text.

    They are about the clients that did not decode, and the last one to finish where nodes have
    places. A run that logged its receptions always names that one, and gives the causes of losses.
    """
    inquiry, clients = _Inquiry(scenario, trial), trial.per_client
    decoders = np.flatnonzero(scenario.exchange.decoders).tolist()
    behind = [each for each in decoders if clients[each].rank < scenario.exchange.payload_packets]
    if behind:
        yield from _under("Behind", inquiry.why_behind(behind))
    time, last = max((clients[each].decoding_time or 0, each) for each in decoders)
    if time and (inquiry.table or scenario.topology):
        lead = f"{clients[last].client} decoded after {duration(time)}"
        yield from _under("Last", inquiry.account(last, lead, time))


def _under(heading: str, texts: Iterator[str]) -> Iterator[tuple[str, str]]:
    return (("" if row else heading, text) for row, text in enumerate(texts))


def _rank(rank: float) -> str:
    return f"{math.floor(100 * rank + 1e-9) / 100:,.12g}"  # Never rounded up to the whole.


class _Inquiry:
    """Looks into a trial's record, its links, and its receptions if it has them."""

    def __init__(self, scenario: Scenario, trial: Trial) -> None:
        self._scenario, self._trial, self.table = scenario, trial, table_of(trial)
        self._clients, self._presence = trial.per_client, scenario.links.presence
        self._ranks = np.array([client.rank for client in self._clients])
        scheme, first = scenario.exchange.scheme, self._clients[0]
        in_broadcast = first.lacked is None and not scenario.holdings
        self._peers_send, self._base_sends = scheme.uses_peers, scheme.uses_base or in_broadcast
        self._end = trial_seconds(trial)

    def why_behind(self, behind: list[int]) -> Iterator[str]:
        """Explain the few clients that lag most behind the sender of their best link.

        Those with no such link share one row, since the cause does not lie with their receptions.
        """
        (senders, ratios), ranks = self._best_links, self._ranks
        whole = self._scenario.exchange.payload_packets
        lags = np.append(ranks, whole)[np.where(ratios > 0, senders, BASE)] - ranks
        cut_off = ratios == 0
        if self._peers_send:  # Those of the highest rank may still have something for each other.
            cut_off &= (ranks < ranks.max()) | (ranks == 0)
        if self._presence:
            cut_off &= self._presence.at(self._end)
        yield from self._unsent_generations()
        explained = sorted((each for each in behind if not cut_off[each]), key=lambda i: -lags[i])
        for client in explained[:_MOST_EXPLAINED]:
            lead = f"{self._name(client)} has rank {_rank(ranks[client])} of {whole:,}"
            if ratios[client] and not (self.table and len(self._data_rows(client, self._end))):
                link = f"{ratios[client]:.0%}, from {self._name(senders[client])}"
                lead += f"; its best link from a higher rank delivers {link}"
            yield from self.account(client, lead, self._end)
        if others := explained[_MOST_EXPLAINED:]:
            yield f"also {listing(map(self._name, others), _MOST_EXPLAINED)}"
        if names := listing(
            (self._name(each) for each in behind if cut_off[each]), _MOST_EXPLAINED
        ):
            when = "in the end, " if self._scenario.exchange.links_change else ""
            sources = ["a client of higher rank"] * self._peers_send
            sources += ["the base station"] * self._base_sends
            yield f"{when}no link leads to {names} from {' or '.join(sources)}"
        worst = min(behind, key=ranks.__getitem__)
        if explained and ranks[worst] < ranks[explained[:_MOST_EXPLAINED]].min():
            yield f"the lowest rank is {_rank(ranks[worst])}, at {self._name(worst)}"
        if explained and not self.table:
            yield "--receptions tells which frames were lost, and why"

    def _unsent_generations(self) -> Iterator[str]:
        """A protocol that gave up with some generations untouched has likely forgotten them."""
        trial = self._trial
        if self._scenario.exchange.scheme.is_protocol and trial.outcome == "unreachable":
            records = enumerate(trial.generations)
            unsent = [str(i) for i, each in records if each.min_sum_rate and not each.repair_frames]
            if unsent and trial.repair_frames:
                yield f"no node sent any data of generation {listing(unsent, _MOST_EXPLAINED)}"

    def account(self, client: int, lead: str, until: float) -> Iterator[str]:
        """Go on from `lead` with how the client fared up to that time, in one row or two."""
        away = until - self._presence.seconds(client, 0, until) if self._presence else 0.0
        if away > _ROUNDING_S:
            lead += f"; it was absent for {duration(away)} of {duration(until)}"
        if not self.table:
            asleep = self._clients[client].sleep_s - away  # An absent client's radio is off too.
            is_notable = asleep > _NOTABLE_SHARE * until > 0
            yield f"{lead}; it slept for {duration(asleep)}" if is_notable else lead
            return
        rows = self._data_rows(client, until)
        if not len(rows):
            yield f"{lead}; no data was sent within its reach"
            return
        counts = np.bincount(self.table.receptions.outcome[rows], minlength=len(Outcome))
        new, frames = counts[Outcome.INNOVATIVE], counted(len(rows), "data frame")
        heard = new + counts[Outcome.REDUNDANT]
        yield f"{lead}; it heard {heard:,} of {frames}, {new:,} of them new"
        lost = Counter({cause: int(counts[outcomes].sum()) for cause, outcomes in _CAUSES.items()})
        causes = [
            f"{count:,} {cause}{self._rivals(rows) if cause == 'to collisions' else ''}"
            for cause, count in lost.most_common()
            if count
        ]
        if causes:
            yield f"  it lost {', '.join(causes)}"

    def _rivals(self, rows: Positions) -> str:
        """Name the two senders whose frames met most often in these rows, if they stand out."""
        assert self.table is not None
        receptions = self.table.receptions
        rows = rows[receptions.rival[rows] != NO_RIVAL]
        senders, rivals = self.table.senders[receptions.frame[rows]], receptions.rival[rows]
        pairs = zip(np.minimum(senders, rivals), np.maximum(senders, rivals), strict=True)
        for pair, count in Counter(pairs).most_common(1):
            if count >= _NOTABLE_SHARE * len(rows):
                share = "all" if count == len(rows) else f"{count:,}"
                return f" ({share} between {' and '.join(map(self._name, pair))})"
        return ""

    def _data_rows(self, client: int, until: float) -> Positions:
        """The client's receptions of the data frames that had ended by that time."""
        assert self.table is not None
        receptions, frames = self.table.receptions, self.table.rows
        rows = np.flatnonzero(receptions.client == client)
        latest = until * (1 + 1e-11) + _ROUNDING_S  # The record keeps 12 digits.
        kept = [
            frames[frame].kind not in CONTROL_KINDS and frames[frame].end_s <= latest
            for frame in receptions.frame[rows].tolist()
        ]
        return rows[np.array(kept, np.bool_)]

    def _name(self, node: int) -> str:
        return "the base station" if node == BASE else self._clients[node].client

    @cached_property
    def _best_links(self) -> tuple[Positions, Floats]:
        """For each client, the sender and the ratio of its best link from a node of higher rank.

        They are those at the trial's end. The ratio is 0 where there is no usable one.
        """
        scenario, ranks = self._scenario, self._ranks
        senders, ratios = np.full(len(ranks), BASE), np.zeros(len(ranks))
        if self._peers_send:
            links = self._links(scenario.links)
            if isinstance(links, SparseLinks):
                links = links.only(ranks[links.senders] > ranks[links.receivers])
                order = np.argsort(-links.values, kind="stable")
                receivers, firsts = np.unique(links.receivers[order], return_index=True)
                best = order[firsts]
                senders[receivers], ratios[receivers] = links.senders[best], links.values[best]
            else:  # All senders are alike.
                senders[:], ratios = ranks.argmax(), np.where(ranks < ranks.max(), links, 0)
        if self._base_sends:
            from_base = np.asarray(self._links(scenario.downlink))
            senders[from_base > ratios], ratios = BASE, np.maximum(ratios, from_base)
        return senders, np.where(ratios >= USABLE_RATIO, ratios, 0)

    def _links(self, setup: MediumSetup) -> SparseLinks | Floats:
        streams = Streams(self._trial.seed, self._trial.trial)
        medium = setup.open(Clock(), streams, Transmitters())
        return medium.links_at(self._scenario.main.packet_bytes, self._end)
