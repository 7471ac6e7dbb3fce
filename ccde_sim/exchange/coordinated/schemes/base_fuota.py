"""The base station sends the parity frames of LoRaWAN's firmware updates, in their fixed order."""

import struct
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from ccde_sim import limits
from ccde_sim.arrays import Mask
from ccde_sim.coding.fuota import parity_row
from ccde_sim.errors import InputError, counted
from ccde_sim.exchange.coordinated.cell import Cell, Step
from ccde_sim.exchange.coordinated.redundancy import frames_needed
from ccde_sim.exchange.coordinated.scheme import ParityScheme
from ccde_sim.exchange.coordinated.schemes.fuota_rehearsal import rehearsed_count
from ccde_sim.exchange.data import Data
from ccde_sim.exchange.feedback import NoFeedback
from ccde_sim.exchange.setup import ExchangeSetup
from ccde_sim.exchange.stopping import Stopped, named
from ccde_sim.radio.transmission import BASE
from ccde_sim.streams import Purpose

_HEADER_BYTES = 3  # In TS004, a command byte, and then the frame's number and its session.
_DATA_FRAGMENT, _NUMBERS = 0x08, 1 << 14
_FEW_PACKETS = 5  # Of so few, some client is likely to miss them all.
_MOST_RELIABLE = 0.9999


class BaseFuota(ParityScheme):
    """Firmware update over the air (FUOTA), with the XOR code of LoRaWAN's specification TS004."""

    combines = False

    fuota_version: Annotated[int, Field(ge=1, le=2)] = 2

    def check(self, setup: ExchangeSetup, packets: int, coded: bool) -> None:
        if (field := setup.framing.field).bit_count() > 1:
            raise InputError(
                f'scheme = "base-fuota" sends XORs, which are no sums in GF({field}); use a field '
                "whose size is a power of 2"
            )
        if not setup.feedback.continues and coded:
            raise InputError('base-fuota with feedback = "none" needs broadcast.coding = "none"')
        if isinstance(setup.feedback, NoFeedback) and setup.feedback.reliability > _MOST_RELIABLE:
            raise InputError(
                f"base-fuota takes an exchange.reliability of {_MOST_RELIABLE} at most"
            )

    def likely_slips(self, setup: ExchangeSetup) -> Iterator[str]:
        yield from super().likely_slips(setup)
        last = setup.generation_sizes[-1]
        if last <= _FEW_PACKETS and self._has_only_even_sums(last):
            yield (
                f"the payload's last generation has {counted(last, 'packet')}, and base-fuota "
                "cannot repair a client that hears none of it; choose another value of packets"
            )

    def sum_header_bytes(self, setup: ExchangeSetup, packets: int, coded: bool) -> int:
        """A parity frame's number tells which packets it sums."""
        return _HEADER_BYTES

    def parity(self, cell: Cell, count: int, first: int = 1) -> Data:
        rows = self._rows(cell, first, count).astype(cell.context.generation.field.dtype)
        data = cell.coder.dictate(BASE, rows, _HEADER_BYTES)
        numbers = range(cell.dimension + first, cell.dimension + first + count)
        data.headers = [struct.pack("<BH", _DATA_FRAGMENT, each % _NUMBERS) for each in numbers]
        return data

    def steps(self, cell: Cell) -> Iterator[Step]:
        hopeless, log = self._hopeless(cell), cell.context.generation.log
        first = 1 + sum(sent.count for sent in log if sent.kind == "repair")  # If it is resumed.
        while waiting := [client for client in cell.in_reach_of_base if client not in hopeless]:
            count = self._count(cell, waiting)
            yield self.parity(cell, count, first)
            first += count
        if hopeless:
            raise Stopped(
                f"{named(cell.clients, hopeless)} heard none of the "
                "broadcast, and this code's parity frames alone never reach full rank"
            )

    def _hopeless(self, cell: Cell) -> list[int]:
        """The clients in reach that heard nothing, if parity frames alone cannot serve them."""
        if not self._has_only_even_sums(cell.dimension):
            return []
        ranks = cell.ranks
        return [client for client in cell.in_reach_of_base if not ranks[client]]

    def _has_only_even_sums(self, packets: int) -> bool:
        """Where every parity frame is the XOR of an even number of packets, so is every sum."""
        return packets == 1 or (self.fuota_version == 2 and packets // 2 % 2 == 0)

    def _count(self, cell: Cell, waiting: list[int]) -> int:
        """The frames of a round. Random XORs are a fair guide, unless it is the only one."""
        lacks, setup = cell.dimension - np.take(cell.ranks, waiting), cell.context.setup
        if (chance := setup.round_chance) is None:
            return int(lacks.max())  # Fewer could not be enough, and more might be wasted.
        delivery = cell.context.repair_downlink.delivery(_HEADER_BYTES + cell.coder.chunk_bytes)[
            0, waiting
        ]
        count = frames_needed(lacks, delivery, 2, chance)
        if setup.feedback.continues:
            return count
        missing, rng = (
            ~cell.context.generation.held[waiting],
            cell.context.streams(Purpose.REHEARSAL),
        )
        enough = None
        while enough is None:
            count *= 2
            limits.FRAMES.check(count)
            enough = rehearsed_count(self._rows(cell, 1, count), missing, delivery, chance, rng)
        return enough

    def _rows(self, cell: Cell, first: int, count: int) -> Mask:
        limits.MEMORY.check(count * cell.dimension)
        numbers = range(first, first + count)
        return np.array([parity_row(each, cell.dimension, self.fuota_version) for each in numbers])
