"""Finite fields: tables, vector kernels and elimination."""

from ccde_sim.gf.arithmetic import Matrix
from ccde_sim.gf.echelon import Echelon
from ccde_sim.gf.field import Field, as_field, check_order

__all__ = ["Echelon", "Field", "Matrix", "as_field", "check_order"]
