"""From a run's folder to the list of what is wrong with it."""

import zipfile
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ccde_sim import limits
from ccde_sim.audit.replay import Array, CheckFailed, Coding, Replay, replay
from ccde_sim.errors import InputError, listing
from ccde_sim.files import read_json

_DAMAGE = (LookupError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Verdict:
    frames: int
    clients: int
    faults: list[str]


def verify(folder: Path) -> Verdict:
    summary, path = read_json(folder / "summary.json"), folder / "capture.npz"
    if not path.is_file():
        raise InputError(f"{path}: there is no such file; repeat the run with --capture")
    try:
        with zipfile.ZipFile(path) as archive:
            largest = max(entry.file_size for entry in archive.infolist())
        limits.MEMORY.check(largest, str(path))
        with np.load(path, allow_pickle=False) as capture:
            return _Audit(capture, summary).verdict()
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{folder}: the capture or the summary is damaged: {error!r}") from None


class _Audit:
    def __init__(self, capture: Mapping[str, Array], summary: dict[str, Any]) -> None:
        self._capture, self._summary = capture, summary
        self._clients: list[str] = capture["clients"].tolist()
        limits.FIELD.check(int(capture["field"]))
        self._coding = Coding(int(capture["field"]), int(capture["group_bits"]))
        self._totals: dict[str, Any] = Counter()
        self._own: list[dict[str, Any]] = [Counter() for _ in self._clients]
        self._decoded = np.ones(len(self._clients), np.bool_)
        self._faults: list[str] = []

    def verdict(self) -> Verdict:
        capture, totals, size = self._capture, self._totals, 0
        for index in takewhile(lambda index: f"{index}/original" in capture, count()):
            try:
                self._generation(index)
            except CheckFailed as failure:
                return Verdict(0, len(self._clients), [f"generation {index}: {failure}"])
            size += capture[f"{index}/original"].size
        self._decoded &= size >= max(1, int(capture["size"]))
        if missing := [self._clients[client] for client in np.flatnonzero(~self._decoded)]:
            self._faults.append(f"{listing(missing)} cannot decode the original")
        self._compare_totals(complete=not missing)
        frames = totals["base_frames"] + totals["planned_frames"] + totals["repair_frames"]
        return Verdict(frames, len(self._clients), self._faults)

    def _generation(self, index: int) -> None:
        def read(name: str) -> Array:
            return self._capture[f"{index}/{name}"]

        result = replay(read, self._coding, self._clients)
        self._decoded &= result.decoded
        senders, planned = read("exchange/senders"), read("exchange/planned")
        frames = {"planned_frames": int(planned.sum()), "repair_frames": int((~planned).sum())}
        chunks, heard = int(read("chunks")), read("exchange/received").sum(axis=0).tolist()
        _add(
            self._totals, **frames,
            base_frames=len(read("broadcast/senders")),
            transmissions=Fraction(len(senders), chunks),
            payload_bytes=int(read("exchange/body_bytes").sum()),
            header_bytes=int(read("exchange/header_bytes").sum()),
            control_bytes=int(read("status_bytes").sum()),
        )  # fmt: skip
        for client, (own, span) in enumerate(zip(self._own, result.reported, strict=True)):
            _add(
                own, lacked=span.dimension - len(span), received_frames=heard[client],
                planned_frames=int((planned & (senders == client)).sum()),
                repair_frames=int((~planned & (senders == client)).sum()),
            )  # fmt: skip
        if all(result.decoded):
            stated = self._summary["generations"][index]
            bound = self._bound(result, stated["partition"])
            found = frames | {"chunks": chunks, "min_sum_rate": str(bound)}
            self._compare(stated, found, f"generation {index}: ")
            self._totals["min_sum_rate"] += bound
            for name, value in (("chunks", chunks), ("partition_size", len(stated["partition"]))):
                self._totals[name] = max(self._totals[name], value)

    def _bound(self, result: Replay, partition: list[list[str]]) -> Fraction:
        """Any partition bounds the sum-rate from below, so this proves that none is less."""
        if sorted(name for block in partition for name in block) != sorted(self._clients):
            raise CheckFailed("the summary's partition does not hold each client once")
        position = {name: client for client, name in enumerate(self._clients)}
        known = sum(result.entropy([position[name] for name in block]) for block in partition)
        whole = result.reported[0].dimension
        return Fraction(len(partition) * whole - known, max(1, len(partition) - 1))

    def _compare_totals(self, complete: bool) -> None:
        found = {name: int(self._capture[name]) for name in ("field", "packets")}
        found |= {"clients": len(self._clients), "decoded": int(self._decoded.sum())}
        self._compare(self._summary, found)
        if complete:  # A failed trial leaves blank what it never reached.
            self._compare(self._summary, {**self._totals, "outcome": "complete"})
            for stated, own in zip(self._summary["per_client"], self._own, strict=True):
                self._compare(stated, {**own, "decoded": True}, f"client {stated['client']}: ")

    def _compare(self, stated: Mapping[str, Any], found: Mapping[str, Any], at: str = "") -> None:
        for name, value in found.items():
            value = float(value) if isinstance(value, Fraction) else value
            if stated[name] != value:
                self._faults.append(
                    f"{at}the summary gives {name} as {stated[name]}, but the capture has {value}"
                )


def _add(tally: dict[str, Any], **amounts: Any) -> None:
    for name, amount in amounts.items():
        tally[name] += amount
