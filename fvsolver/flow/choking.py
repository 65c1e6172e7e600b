"""How near each channel's exit is to choking, by three views of the mixture."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mix
from ..properties.fluid import Fluid
from .channels import ENTHALPY, FLOW, ChannelFlow

_RELAXATION_LENGTH = 0.1  # m, in which a flashing flow reaches equilibrium (Fauske's rule, from tubes)


@dataclass(frozen=True)
class MachNumbers:
    """The mass flux over the critical one, at the pressure that each owned channel discharges into."""

    equilibrium: Array  # with no slip, the phases keep up with the pressure: the cautious bound
    frozen: Array  # with no slip, there is no time to evaporate
    likely: Array  # frozen and with Zivi's slip in a short channel, and nearer equilibrium the longer it is

    @classmethod
    def at(
        cls, fluid: Fluid, enthalpy: Array, pressure: Array, mass_flux: Array, length: Array | float = np.inf
    ) -> "MachNumbers":
        saturation = fluid.saturation(pressure)
        vapour = np.maximum(enthalpy, saturation.liquid_enthalpy + 1.01 * saturation.latent_heat)
        quality = np.clip(saturation.quality(enthalpy), 0, 1)
        equilibrium, of_vapour = _compressibility(fluid, np.array(np.broadcast_arrays(enthalpy, vapour)), pressure)
        frozen = quality * of_vapour
        slipping = frozen * (quality + (1 - quality) * np.cbrt(saturation.vapour.density / saturation.liquid.density))
        likely = mix(slipping, equilibrium, np.minimum(length / _RELAXATION_LENGTH, 1))
        return cls(*(mass_flux * np.sqrt(np.maximum(value, 0)) for value in (equilibrium, frozen, likely)))

    @classmethod
    def of(cls, flow: ChannelFlow) -> "MachNumbers":
        elements, exits = flow.elements, flow.nodes[flow.elements.chains.exit]
        mass_flux, length = exits[:, FLOW] / elements.exit_area, elements.exit_duct.length
        return cls.at(elements.fluid, exits[:, ENTHALPY], flow.ends.back_pressure, mass_flux, length)

    @property
    def decisive(self) -> Array:
        """At 1, even the kindest view has it choke."""
        return np.minimum(np.minimum(self.equilibrium, self.frozen), self.likely)


def exit_mach_numbers(flow: ChannelFlow) -> Array:
    """The decisive ones. No liquid chokes, nor one that has yet to flash."""
    fluid, leaving = flow.elements.fluid, flow.nodes[flow.elements.chains.exit, ENTHALPY]
    if not (fluid.boils and np.any(fluid.saturation(flow.ends.back_pressure).quality(leaving) > 0)):
        return np.zeros(len(leaving))
    return np.nan_to_num(MachNumbers.of(flow).decisive * (flow.activity.flashed if flow.activity else 1))


def _compressibility(fluid: Fluid, enthalpy: Array, pressure: Array) -> Array:
    """-dv/dp at constant entropy, which is one over the square of the critical mass flux."""
    step = 5e-3 * pressure  # spans the tables' nodes
    volume = fluid.volume(enthalpy, fluid.saturation(pressure))
    lower, higher = (
        fluid.volume(enthalpy + sign * volume * step, fluid.saturation(pressure + sign * step)) for sign in (-1, 1)
    )
    return (lower - higher) / (2 * step)
