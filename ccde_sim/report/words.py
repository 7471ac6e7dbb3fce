"""Numbers and partitions as reports write them."""

from fractions import Fraction

from ccde_sim.errors import listing
from ccde_sim.solver.results import Partition
from ccde_sim.sources import Number


def plain(value: Number) -> str:
    return str(value) if isinstance(value, Fraction) else f"{value:.6g}"


def amount(value: Number) -> str:
    """A fraction with its decimal value beside it."""
    if isinstance(value, Fraction) and value.denominator > 1:
        return f"{value} ({float(value):.6g})"
    return plain(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def blocks(partition: Partition, most: int = 8) -> str:
    return listing(("{" + listing(block, most) + "}" for block in partition), most)
