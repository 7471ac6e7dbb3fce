"""The identity of a sweep's rows: all that they depend on, besides the varied keys.

It is stored beside the rows, so that a resumed sweep can tell whether its settings are the same.
"""

import hashlib
import inspect
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from ccde_sim.readers.formats.text import reading
from ccde_sim.readers.inputs import Inputs
from ccde_sim.readers.traces.folder import client_files
from ccde_sim.scenario import Scenario, keys
from ccde_sim.scenario.plugins import SchemeCode
from ccde_sim.study.axes import Labels

Identity = dict[str, Any]
"""The keys that have an effect and are not varied. A file stands for its content."""
ByPoint = dict[str, dict[str, Any]]
"""For each key, its value at every point where it has an effect."""


class Identifier:
    """Works out the identity of each point of one sweep. It reads each input file once."""

    def __init__(self, inputs: Inputs, varied: Iterable[str]) -> None:
        self._inputs = inputs
        # A point names the one scheme that it runs, so the others on offer do not matter.
        self._left_out = {*varied, "own.schemes", "own.protocols"}
        self._varied_entries = [pair for pair in map(keys.resolve, varied) if pair[1]]
        self._parsed = cache(json.loads)  # Points that agree then share one dictionary.
        self.digest = cache(self._digest)

    def identity(self, scenario: Scenario) -> Identity:
        """The fixed keys that bear on `scenario`, as they will read back from JSON."""
        found = {
            key: value
            for key, value in scenario.values.items()
            if key not in self._left_out and not key.startswith("sweep.")
        }
        # Without a topology its keys are absent, so comparing those would not show that it came.
        found["topology"] = "given" if scenario.topology else None
        for table, entry in self._varied_entries:
            whole = found.get(table)
            if isinstance(whole, dict):
                found[table] = {key: value for key, value in whole.items() if key != entry}
        for key in keys.path_keys():
            if isinstance(found.get(key), str):
                found[key] = self.digest(found[key])
        for key in ("holdings", "topology.positions_m"):
            if isinstance(found.get(key), dict):  # The order of their clients matters.
                found[key] = list(found[key].items())
        if isinstance(found.get("exchange.links"), list | dict):
            digest = hashlib.sha256(json.dumps(found["exchange.links"]).encode()).hexdigest()
            found["exchange.links"] = f"a table with the digest {digest[:32]}"
        identity: Identity = self._parsed(json.dumps(found))
        return identity

    def _digest(self, name: str) -> str:
        digest, path = hashlib.sha256(), self._inputs.path(name)
        with reading(path):
            for part in client_files(path) if path.is_dir() else [path]:
                digest.update(part.name.encode(errors="replace") if part != path else b"")
                with part.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return f"a file with the digest {digest.hexdigest()[:32]}"


def code_digest(code: SchemeCode, file: Path | None) -> str:
    """A digest of the `file` that a user's scheme came from, or else of its own source text.

    It is empty where Python has kept no source. It does not cover what the code imports.
    """
    with suppress(OSError, TypeError):
        text = file.read_bytes() if file else inspect.getsource(code).encode()
        return hashlib.sha256(b"\n".join(text.splitlines())).hexdigest()[:32]
    return ""


def point_name(labels: Labels) -> str:
    """One string for a point, which can be a key in JSON."""
    return "\t".join(labels)  # No label has a control character.


def by_point(identities: Mapping[Labels, Identity]) -> ByPoint:
    """Turn the points' identities into a table by key, and then by point."""
    table: ByPoint = defaultdict(dict)
    for labels, identity in identities.items():
        point = point_name(labels)
        for key, value in identity.items():
            table[key][point] = value
    return dict(table)


def split(table: ByPoint) -> tuple[Identity, ByPoint]:
    """Divide a table into the keys that have one value at all points, and the others."""
    even = {}
    for key, values in table.items():
        first, *others = values.values()
        if all(other == first for other in others):
            even[key] = first
    return even, {key: values for key, values in table.items() if key not in even}
