"""The branches outside the block, in the coolant's order, and what they store."""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..case.loop import Loop
from ..properties.fluid import Saturation
from .cooler import CoolerBranch, Cooling
from .lines import Pipe, ReturnLine
from .network import Branches, Network
from .pump import Pump
from .supply import Supply

LINE_KEYS = ("supply_line", "return_line")  # of `LoopBranches.lines`, in the case
_COOLER_HOLDS = 200.0  # kg for each square metre of the channels' section, assumed: a second of a usual flow


class LoopBranches:
    """Pump, compliance, supply line, block, return line, accumulator, cooler. Without a `loop` there is only the pump.

    New junctions are numbered from `free`. The compliance lies at the `discharge`.
    """

    def __init__(self, loop: Loop | None, nominal: Supply, inlet: int, outlet: int, free: int) -> None:
        self._loop, self._nominal = loop or Loop(), nominal
        self.discharge, self.accumulator = (free, free + 1) if loop else (inlet, outlet)
        self.suction = free + 2 if self._loop.cooler else self.accumulator
        self.pump = Pump(self.suction, self.discharge, inlet)
        self.lines: list[Pipe] = []
        self.return_line = (line := self._loop.return_line) and ReturnLine(outlet, self.accumulator, line)
        if loop:
            self.lines += (
                Pipe(self.discharge, inlet, loop.supply_line),
                self.return_line or Pipe(outlet, self.accumulator, None),
            )
        self.cooler = CoolerBranch(self.accumulator, self.suction, self._loop.cooler) if self._loop.cooler else None
        self.kinds: list[Branches] = [*self.lines, *filter(None, [self.cooler]), self.pump]
        self.feed = self.kinds[0]  # whose flow is the block's
        self.is_compliant = bool(self._loop.given("compliance", "gas_volume"))

    def stored(self, network: Network, unknowns: Array) -> tuple[Array, Array]:
        """In the network's layout: what each equation loses the rate of, and the slope of that by its own unknown.

        Those are a line's momentum for each unit of area, the mass that the compliance has taken in, and the heat
        in the return line and in the liquid that a cooler sends on.
        """
        capacities = np.zeros(len(unknowns))
        for line in self.lines:
            capacities[network.kinds[line].flows] = line.inertance
        if self.cooler:
            capacities[network.layout.enthalpy.start + self.discharge] = self._cooled_mass
        amounts = capacities * unknowns
        if self.is_compliant:
            place = network.layout.pressure.start + self.discharge
            amounts[place], capacities[place] = self._liquid_density * self._swelling(unknowns[place])
        if self.return_line:
            place = network.layout.enthalpy.start + self.accumulator
            amounts[place], capacities[place] = self.return_line.stored(self._saturation, unknowns[place])
        return amounts, capacities

    @cached_property
    def _saturation(self) -> Saturation:
        return self._nominal.fluid.saturation(self._nominal.pressure)

    @cached_property
    def _cooled_mass(self) -> float:
        """Without it the inlet's temperature would follow a swing of the flow at once, and feed that swing."""
        return self._liquid_density * self.lines[0].volume + _COOLER_HOLDS * self._nominal.inlet_area

    @cached_property
    def _liquid_density(self) -> float:
        """In the compliance, whose liquid stays as it is when the block is unheated."""
        supply, saturation = self._nominal, self._saturation
        enthalpy = np.minimum(self.first_enthalpy(supply, saturation.pressure, 0.0, 1.0), saturation.liquid_enthalpy)
        return float(supply.fluid.liquid(enthalpy, saturation).density)

    def _swelling(self, pressure: float) -> Array:
        """The volume taken in, and its slope. A gas keeps its temperature, and has its volume in the loop at rest."""
        if compliance := self._loop.compliance:
            return compliance * np.array([pressure, 1])
        volume = (self._loop.gas_volume or 0.0) * self._nominal.pressure / pressure
        return np.array([-volume, volume / pressure])

    def first_enthalpy(self, supply: Supply, inlet_pressure: Array, power: float, flow: float) -> float:
        """Roughly the inlet's, if the coolant takes this power."""
        if (cooler := self._loop.cooler) is None:
            return float(supply.inlet_enthalpy(inlet_pressure))
        cooling = Cooling(supply.fluid, supply.pressure, cooler.sink_temperature)
        return float(cooling.steady_enthalpy(*np.array([power, cooler.conductance]) / flow))
