"""The channels as branches of the network, with what it costs to enter them: the entrance, and an orifice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..case.channels import Bank, Orifice
from ..correlations.duct import Duct
from ..correlations.fittings import SHARP_ENTRANCE, throat_heads
from ..correlations.friction import fanning
from ..mesh.channels import ChannelTable
from .minor_losses import slot_heads
from .network import Branches, BranchState, Transport
from .supply import Bulk, Supply

_SEEPAGE = 0.02  # kg/m^2/s: with none, a plenum into which nothing flows could take any enthalpy within the tolerance


class Mouths(NamedTuple):
    """What the network sees of the unknowns inside each channel."""

    first_pressure: Array
    first_enthalpy: Array  # of its first element, which a backward flow brings out
    last_flow: Array
    last_enthalpy: Array


class ChannelBranches(Branches):
    """A channel's flow is that at its inlet. Its push is what the entrance leaves over at the first node."""

    def __init__(self, source: Array, target: Array, banks: Sequence[Bank], table: ChannelTable) -> None:
        super().__init__(source, target)
        self._area = table.inlet_area
        counts = np.bincount(table.bank, table.ends.mouth.min(axis=0) == 0, len(banks)).astype(int)  # of lanes
        orifices = [orifice for bank, count in zip(banks, counts, strict=True) for orifice in bank.orifices(count)]
        of_lanes = np.array([_numbers(orifice) for orifice in orifices]).reshape(-1, 4)
        ratio, width, self._length, given = of_lanes[(np.cumsum(counts) - counts)[table.bank] + table.lane].T
        # An orifice is a bore in a round channel, and a slot of the channel's height in a rectangular one.
        power = np.where(table.is_round, 2, 1)
        self._ratio = np.where(width > 0, np.minimum(width / table.inlet_width, 1) ** power, ratio)
        width, height = (
            table.inlet_width * self._ratio ** (1 / power),
            table.inlet_area / table.members / table.inlet_width,
        )
        diameter = np.where(table.is_round, width, 2 * width * height / (width + height))
        self._throat = Duct(diameter, width / height, table.is_round, *[np.ones(1)] * 3)
        self._entrance = np.array([bank.inlet_loss_coefficient for bank in banks])[table.bank] + slot_heads(table)[0]
        self.orifice_heads = given + throat_heads(self._ratio)

    def transport(self, supply: Supply, state: BranchState, others: Array) -> Transport:
        mouths = Mouths(*others)
        upwind = np.where(state.flow < 0, mouths.first_enthalpy, state.source_enthalpy)
        loss = self.inlet_loss(state.flow, Bulk.of(supply.fluid, upwind, state.source_pressure))
        push = (state.source_pressure - mouths.first_pressure) - loss
        return Transport(push, mouths.last_flow, mouths.last_enthalpy, mouths.first_enthalpy, _SEEPAGE * self._area)

    def inlet_loss(self, flow: Array, bulk: Bulk) -> Array:
        """From the junction to the first node. Forwards, the fluid starts from rest. Backwards it recovers nothing,
        and loses what the entrance has beyond a sharp edge.
        """
        heads = np.where(flow < 0, -np.maximum(self._entrance - SHARP_ENTRANCE, 0), 1 + self._entrance)
        return heads * (flow / self._area) ** 2 * bulk.volume / 2 + self.orifice_loss(flow, bulk)

    def orifice_loss(self, flow: Array, bulk: Bulk) -> Array:
        mass_flux, heads = flow / self._area, self.orifice_heads
        if self._length.any():
            diameter, ratio = self._throat.diameter, self._ratio
            reynolds = np.maximum(np.abs(mass_flux) / ratio * diameter / bulk.viscosity, np.finfo(float).eps)
            friction = fanning(reynolds, self._throat.poiseuille)
            heads = heads + 4 * friction * self._length / diameter / ratio**2
        return heads * mass_flux * np.abs(mass_flux) * bulk.volume / 2


def _numbers(orifice: Orifice | None) -> tuple[float, float, float, float]:
    if orifice is None:
        return 1.0, 0.0, 0.0, 0.0
    return (orifice.area_ratio or 1.0, orifice.width or 0.0, orifice.length or 0.0, orifice.loss_coefficient or 0.0)
