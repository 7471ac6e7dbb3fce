"""Packs a recorded trial, the script and the style into one HTML file."""

import base64
import hashlib
import html
import json
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np
from numpy.typing import NDArray

from ccde_sim import files
from ccde_sim.errors import InputError, counted
from ccde_sim.output.replay.places import places_of
from ccde_sim.output.replay.recording import KINDS, Recording, Span
from ccde_sim.output.words import duration
from ccde_sim.radio.mac.access import Aloha
from ccde_sim.scenario import Scenario
from ccde_sim.sim import Trial
from ccde_sim.sim.frame_table import OUTCOME_NAMES
from ccde_sim.sim.record import trial_seconds
from ccde_sim.sim.simulation import Simulation

_MODULES = "data trial look causes story dom player surface map timeline panel main"
"""The script's files, each after those that it imports."""
_IN_A_PROTOCOL = {"status": "control", "repair": "data"}


@dataclass(frozen=True)
class Replay:
    """A page that plays one trial back. A notebook shows it inline, and `save` writes it."""

    html: str = field(repr=False)
    """The whole page."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page to a file, which any recent browser opens with no network."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        files.write_text(Path(path), self.html)

    def _repr_html_(self) -> str:
        """The sandbox keeps the page's script and keys apart from the notebook's."""
        return (
            '<iframe title="Replay of a trial" sandbox="allow-scripts" '
            'style="width: 100%; height: 680px; border: 1px solid #d5dae1" '
            f'srcdoc="{html.escape(self.html)}"></iframe>'
        )


def replay_of(simulation: Simulation, trial: Trial, recording: Recording, span: Span) -> Replay:
    """The page for `span` of a `simulation` that has been run, and whose record is `trial`."""
    scenario = simulation.scenario
    stopped = trial_seconds(trial) if trial.outcome == "late" else 0
    end = max(recording.last_event, stopped) or 1.0  # Even an empty trial needs an axis.
    if span.start >= end:
        raise InputError(f"a replay cannot start at {span.start:g} s: the trial ends at {end:g} s")
    span = Span(span.start, min(span.end, end))
    tables = recording.tables(span)
    places = places_of(simulation, span, recording.has_base)
    tables |= {"tracks": places.tracks, "links": places.links}
    renamed = _IN_A_PROTOCOL if scenario.exchange.scheme.is_protocol else {}
    is_partial = span != (0, end)
    about = {
        "title": files.printable(f"{scenario.path.stem}, trial {trial.trial}"),
        "outcome": trial.outcome,
        "facts": list(_facts(scenario, trial, span if is_partial else None)),
        "nodes": list(_nodes(scenario, trial, end, recording.has_base)),
        "outcomes": OUTCOME_NAMES,
        "kinds": [renamed.get(kind, kind) for kind in KINDS],
        "packets": scenario.exchange.payload_packets,
        "from": span.start,
        "until": span.end,
        "partial": is_partial,
        "spatial": simulation.context.peers.reuses_space,
        "aloha": isinstance(scenario.links.access, Aloha),
        "metres": scenario.topology is not None,
        "mapNote": places.note,
    }
    packed = {
        name: {heading: _packed(column) for heading, column in table.items()}
        for name, table in tables.items()
    }
    return Replay(_page({"about": about, "tables": packed}))


def _facts(scenario: Scenario, trial: Trial, part: Span | None) -> Iterator[tuple[str, str]]:
    """The headings and texts with which the overview opens."""
    setup, values = scenario.exchange, scenario.values
    result = f"{trial.decoded:,} of {counted(int(setup.decoders.sum()), 'client')} decoded"
    if trial.completion_time is not None:
        result += f" in {duration(trial.completion_time)}"
    yield "Result", files.printable(f"{result}; {trial.reason}" if trial.reason else result)
    yield "Protocol" if setup.scheme.is_protocol else "Scheme", files.printable(trial.scheme)
    if setup.scheme.uses_peers:
        keys = "radio", "channel", "access"
        parts = (f"{key} {values.get(f'exchange.{key}', 'of your own')}" for key in keys)
        yield "Links", files.printable(", ".join(parts))
    payload = counted(setup.payload_packets, "packet")
    payload += f" of {counted(scenario.main.packet_bytes, 'byte')}"
    if setup.generations > 1:
        payload += f", in {setup.generations:,} generations"
    yield "Stream" if setup.stream else "Payload", payload
    if part:
        yield "Span", f"only the frames from {part.start:g} s to {part.end:g} s are here"


def _nodes(
    scenario: Scenario, trial: Trial, end: float, has_base: bool
) -> Iterator[dict[str, object]]:
    """Each is a `Station` of web/data.js."""
    presence = scenario.links.presence
    for position, client in enumerate(trial.per_client):
        spans = presence.spans[position] if presence else [(0, end)]
        present = [(start, min(until, end)) for start, until in spans if start <= end]
        yield {
            "name": files.printable(client.client),
            "role": "client" if scenario.exchange.decoders[position] else "helper",
            "decodedAt": client.decoding_time,
            "finalRank": client.rank,
            "present": None if present == [(0, end)] else present,
        }
    if has_base:
        never_decodes = {"decodedAt": None, "finalRank": 0, "present": None}
        yield {"name": "base station", "role": "base", **never_decodes}


def _packed(column: NDArray[np.generic]) -> dict[str, str]:
    data = column.astype(column.dtype.newbyteorder("<")).tobytes()
    return {"type": column.dtype.name, "zlib": base64.b64encode(zlib.compress(data, 3)).decode()}


def _page(trial: dict[str, object]) -> str:
    """A page on disk cannot import modules, so they are joined into one, without their imports."""
    modules = "\n".join(_source(f"{name}.js") for name in _MODULES.split())
    script = re.sub(r"^import [^;]+;\n", "", modules, flags=re.MULTILINE)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Template(_source("page.html")).substitute(
        style=_source("style.css"),
        script=script,
        digest=f"sha256-{digest}",  # The page's policy lets no other script run.
        trial=json.dumps(trial).replace("<", r"\u003c"),  # No name can end the element.
    )


def _source(name: str) -> str:
    return (resources.files(__package__) / "web" / name).read_text(encoding="utf-8")
