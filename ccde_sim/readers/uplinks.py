"""The uplinks layout: ChirpStack events in JSON, one to a line or all in one list."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ccde_sim.errors import InputError
from ccde_sim.readers.grid import Grid, heading
from ccde_sim.readers.log import read_log
from ccde_sim.readers.options import TableOptions
from ccde_sim.readers.receptions import Receptions

_TIMES = ("time", "publishedat", "timestamp")


def read_uplinks(text: str, path: Path, options: TableOptions) -> Receptions:
    """Turn the events into a log, whose columns are their plain fields."""
    keys = list(
        dict.fromkeys(["time", "gatewayid", "fcnt", "deveui", *map(heading, options.where or ())])
    )
    rows, lines = [keys], [1]
    for line, event in _events(text, path):
        fields = _fields(event)
        if "fcnt" not in fields:
            continue  # A status or a join.
        fields |= _fields(fields.get("deviceinfo"))
        fields["time"] = next((fields[key] for key in _TIMES if key in fields), "")
        gateways = fields.get("rxinfo") or []
        for gateway in gateways if isinstance(gateways, list) else [gateways]:
            both = _fields(gateway) | fields
            rows.append([str(both.get(key, "")).strip() for key in keys])
            lines.append(line)
    if len(rows) == 1:
        raise InputError(f"{path}: no line is an uplink, with fCnt and rxInfo")
    if not all(row[0] for row in rows):  # Some events have no time.
        rows = [row[1:] for row in rows]
    usual = options.model_copy(update={"client_column": None, "packet_column": None})
    return read_log(Grid(path, rows, lines), usual, "uplinks")


def _events(text: str, path: Path) -> Iterator[tuple[int, Any]]:
    text = re.sub(r"(?m)^(#|//).*", "", text)
    whole = text.lstrip().startswith("[")
    for line, part in enumerate([text] if whole else text.split("\n"), 1):
        try:
            value = json.loads(part) if part.strip() else None
        except (ValueError, RecursionError) as error:
            place = line + getattr(error, "lineno", 1) - 1
            cause = getattr(error, "msg", error)
            raise InputError(f"{path}, line {place}: is not valid JSON: {cause}") from None
        yield from enumerate(value or (), 1) if whole else [(line, value)]


def _fields(value: Any) -> dict[str, Any]:
    items = value.items() if isinstance(value, dict) else ()
    return {heading(key): item for key, item in items if item is not None}
