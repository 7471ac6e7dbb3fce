"""Coded cooperative data exchange: exact optimal rates, simulated on real bytes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ccde_sim.errors import InputError, InputWarning, LimitError, SolverError, SweepError
from ccde_sim.version import __version__

if TYPE_CHECKING:
    from ccde_sim import solver
    from ccde_sim.coding import Decoder, Encoder, Frames, join, split
    from ccde_sim.gf import Field
    from ccde_sim.report.sweep_folder import sweep
    from ccde_sim.sim import Cell, Channel, Scenario, Trial, load_scenario, run
    from ccde_sim.solver import Solution, principal_sequence, solve
    from ccde_sim.sources import EntropyOracle, Holdings, JointDistribution, LinearSource

__all__ = [
    "Cell", "Channel", "Decoder", "Encoder", "EntropyOracle", "Field", "Frames", "Holdings",
    "InputError", "InputWarning", "JointDistribution", "LimitError", "LinearSource", "Scenario",
    "Solution", "SolverError", "SweepError", "Trial", "__version__", "join", "load_scenario",
    "principal_sequence", "run", "solve", "solver", "split", "sweep",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Import on first use, so that `ccde-sim --help` does not wait for numba."""
    if name == "solver":
        return import_module("ccde_sim.solver")
    if name in __all__:
        for package in ("gf", "sources", "solver", "coding", "sim", "report.sweep_folder"):
            module = import_module(f"ccde_sim.{package}")
            if name in module.__all__:
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'ccde_sim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
