"""How near the flow is to choking: its mass flux over the critical one, for three views of the mixture."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..properties.fluid import Fluid
from .channels import ENTHALPY, FLOW, PRESSURE, ChannelFlow


@dataclass(frozen=True)
class MachNumbers:
    """At each owned node."""

    model: Array  # of the momentum equation that is solved, which turns singular at 1
    equilibrium: Array  # with no slip, and phases that keep up with the pressure: the cautious bound
    frozen: Array  # with no slip, and no time to evaporate: what short channels lean towards

    @classmethod
    def of(cls, flow: ChannelFlow) -> "MachNumbers":
        elements, fluid, nodes = flow.elements, flow.elements.fluid, flow.nodes
        enthalpy, pressure, mass_flux = (nodes[:, ENTHALPY], nodes[:, PRESSURE], nodes[:, FLOW] / elements.node_area)
        model = -flow.section_gradients()[0, 1] / elements.node_area
        saturation = fluid.saturation(pressure)
        vapour = np.maximum(enthalpy, saturation.liquid_enthalpy + 1.01 * saturation.latent_heat)
        frozen = np.clip(saturation.quality(enthalpy), 0, 1) * compressibility(fluid, vapour, pressure)
        squares = model, mass_flux**2 * compressibility(fluid, enthalpy, pressure), mass_flux**2 * frozen
        return cls(*(np.sqrt(np.maximum(square, 0)) for square in squares))

    @property
    def decisive(self) -> Array:
        """At 1, either the equations fail or even the kinder of the two bounds is met."""
        return np.maximum(self.model, np.minimum(self.equilibrium, self.frozen))


def compressibility(fluid: Fluid, enthalpy: Array, pressure: Array) -> Array:
    """-dv/dp at constant entropy, which is one over the square of the critical mass flux."""
    step = 1e-4 * pressure
    volume = fluid.volume(enthalpy, fluid.saturation(pressure))
    return (fluid.volume(enthalpy - volume * step, fluid.saturation(pressure - step)) - volume) / step
