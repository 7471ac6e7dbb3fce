"""Each client sends what the optimal rates call for. Greedy repair makes up for any shortfall."""

from collections.abc import Iterator

from ccde_sim.sim.burst import Burst
from ccde_sim.sim.cell import Cell
from ccde_sim.sim.schemes.greedy import greedy


def optimal(cell: Cell) -> Iterator[Burst | list[Burst]]:
    yield cell.planned()
    yield from greedy(cell)
