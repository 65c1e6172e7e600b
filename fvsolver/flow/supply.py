"""What the pump and the accumulator fix of the flow, the pressure and the inlet's state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, mix
from ..case.checks import given_pressure
from ..case.coolant import INLETS, Coolant
from ..properties.fluid import Fluid, vapour_share

_CREEPING_FLUX = 20.0  # kg/m^2/s through the channels: a tenth of a usual one


@dataclass(frozen=True)
class Bulk:
    """A well-mixed stream; the viscosity of two phases is McAdams's."""

    pressure: Array
    enthalpy: Array
    temperature: Array
    volume: Array
    viscosity: Array

    @classmethod
    def of(cls, fluid: Fluid, enthalpy: Array, pressure: Array | float) -> "Bulk":
        pressure = pressure + 0 * enthalpy
        saturation = fluid.saturation(pressure)
        liquid, vapour = fluid.phases(enthalpy, saturation)
        share = vapour_share(saturation.quality(enthalpy))
        return cls(
            pressure,
            enthalpy,
            mix(liquid.temperature, vapour.temperature, share),
            mix(1 / liquid.density, 1 / vapour.density, share),
            1 / mix(1 / liquid.viscosity, 1 / vapour.viscosity, share),
        )

    def __getitem__(self, chosen: Array | int) -> "Bulk":
        return Bulk(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True)
class Supply:
    coolant: Coolant
    fluid: Fluid
    inlet_area: float
    enters_as_vapour: bool = False
    factor: float = 1.0  # on the imposed flow, or else on the pressure rise

    @cached_property
    def pressure(self) -> float:
        return given_pressure(self.coolant, self.fluid)

    @property
    def imposes_flow(self) -> bool:
        return self.coolant.pressure_drop is None and self.coolant.pump_curve is None

    @property
    def creeping_flow(self) -> float:
        return _CREEPING_FLUX * self.inlet_area

    @cached_property
    def is_closed(self) -> bool:
        """Whether the inlet's state is left to a cooler."""
        return not self.coolant.given(*INLETS)

    @property
    def goes_by_volume(self) -> bool:
        coolant = self.coolant
        return bool(coolant.volume_flow or (coolant.pump_curve and coolant.pump_curve.volume_flow))

    def inlet_enthalpy(self, pressure: Array) -> Array:
        coolant, saturation = self.coolant, self.fluid.saturation(pressure)
        if coolant.inlet_quality is not None:
            return saturation.liquid_enthalpy + coolant.inlet_quality * saturation.latent_heat
        temperature = coolant.inlet_temperature or saturation.temperature - (coolant.inlet_subcooling or 0)
        return self.fluid.enthalpy(temperature, saturation, self.enters_as_vapour)

    def imposed_flow(self, volume: Array | float) -> Array | float:
        """The total mass flow. `volume` is the inlet's."""
        coolant = self.coolant
        if coolant.volume_flow:
            return self.factor * coolant.volume_flow / volume
        return self.factor * (coolant.mass_flow or (coolant.mass_flux or 0.0) * self.inlet_area)

    def pressure_rise(self, flow: Array, volume: Array | float) -> Array:
        """What the pump gives at this total mass flow. Its curve goes straight on past its last point, and a
        backward flow meets its mean slope.
        """
        curve = self.coolant.pump_curve
        if curve is None:
            return np.full(np.shape(flow), self.factor * (self.coolant.pressure_drop or 0.0))
        flow, flows, pressures = flow * volume if curve.volume_flow else flow, curve.flows, curve.pressure
        last_slope = (pressures[-1] - pressures[-2]) / (flows[-1] - flows[-2])
        beyond = last_slope * np.maximum(flow - flows[-1], 0) - np.ptp(pressures) / flows[-1] * np.minimum(flow, 0)
        return self.factor * (np.interp(flow, flows, pressures) + beyond)
