"""Reference material that is kept outside the project. Tests that need it skip without it."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
TRACES = SHARED / "traces"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")


def shared_cases(name):
    return json.loads((SHARED / name).read_text()) if SHARED.is_dir() else []
