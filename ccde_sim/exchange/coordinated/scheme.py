"""What every scheme inherits. A scheme decides, for everyone, who sends what in each round."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import Field

from ccde_sim.errors import InputError, counted
from ccde_sim.exchange.context import Context
from ccde_sim.exchange.coordinated.cell import Cell, Step
from ccde_sim.exchange.data import Data
from ccde_sim.exchange.generation import Plan
from ccde_sim.exchange.optima import lossless_plan
from ccde_sim.exchange.setup import ExchangeSetup, SchemeTraits

Steps = Callable[[Cell], Iterable[Step]]
"""A scheme's generator. It yields what to send next, and goes on once that has been delivered."""


class Scheme(SchemeTraits):
    """A way to repair, in rounds. Its fields are its keys under `[exchange]`."""

    @property
    def guaranteed_code(self) -> bool:
        """Whether the frames of `Cell.planned` are chosen so that all decode, and not at random."""
        return False

    def plan(self, context: Context) -> Plan:
        """The one-hop optimum for the record, in the split that this scheme is to use."""
        return lossless_plan(context, self.least_split)

    def steps(self, cell: Cell) -> Iterable[Step]:
        """Yield the frames of each round."""
        raise NotImplementedError


class PricedScheme(Scheme):
    """A scheme in which the user may put a price on the base station's packets."""

    base_cost: Annotated[float, Field(ge=0, le=1e15)] | None = None

    @property
    def base_price(self) -> float | None:
        return self.base_cost


class BaseStationScheme(PricedScheme):
    """A scheme in which the base station repairs alone, over the downlink."""

    uses_peers = False

    @property
    def uses_base(self) -> bool:
        return True


class ParityScheme(BaseStationScheme):
    """A base station's scheme whose frames help whatever was lost, so that it can send blindly."""

    needs_feedback = False
    meets_reliability = True

    redundancy: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """In a blind update, the parity frames of a generation, as a share of its packets."""

    def warnings(self) -> Iterator[str]:
        if (share := self.redundancy) and share >= 10:
            yield f"redundancy is {share:g} times the packets; for {share:g}% write {share / 100:g}"

    def likely_slips(self, setup: ExchangeSetup) -> Iterator[str]:
        if self.redundancy is None:
            return
        first, last = setup.generation_sizes[0], setup.generation_sizes[-1]
        if 2 * last < first:
            yield (
                f"the payload's last generation has only {counted(last, 'packet')} and "
                f"{counted(self.parity_count(last), 'parity frame')}, so it will fail more "
                "clients than the others; choose packets so that the generations are alike"
            )

    def parity_count(self, packets: int) -> int:
        """How many parity frames follow so many packets in a blind update."""
        return math.ceil(Fraction(str(self.redundancy)) * packets)

    def parity(self, cell: Cell, count: int) -> Data:
        """The first `count` parity frames of a generation."""
        raise NotImplementedError


class PlanningScheme(Scheme):
    """A scheme that may call `Cell.planned`."""

    needs_feedback = False

    code: Literal["random", "guaranteed"] = "random"

    @property
    def guaranteed_code(self) -> bool:
        return self.code == "guaranteed"

    def check(self, setup: ExchangeSetup, packets: int, coded: bool) -> None:
        if self.guaranteed_code and setup.density < 1:
            raise InputError(
                'exchange.code = "guaranteed" needs dense combinations; remove exchange.density'
            )
        if self.guaranteed_code and setup.framing.field < len(setup.clients):
            raise InputError(
                f'exchange.code = "guaranteed" needs a field of at least as many elements as there '
                f"are clients, {len(setup.clients)}, but field is {setup.framing.field}"
            )


class OwnScheme(PricedScheme, PlanningScheme):
    """What is assumed of a user's generator, which may use anything that a `Cell` offers."""

    @property
    def uses_base(self) -> bool:
        return True

    @property
    def led_by_base(self) -> bool:
        return self.base_cost is not None

    @property
    def allows_overlap(self) -> bool:
        return True
