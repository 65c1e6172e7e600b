"""What a correlation is given: the local state of a flow, in SI arrays, with its dimensionless groups."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Array
from ..properties.fluid import Phase, Saturation
from .duct import Duct

GRAVITY = 9.80665


@dataclass
class Stream:
    """One phase that fills the duct, at `position` from its inlet."""

    duct: Duct
    phase: Phase
    mass_flux: Array
    position: Array

    @cached_property
    def reynolds(self) -> Array:
        return self.mass_flux * self.duct.diameter / self.phase.viscosity

    @cached_property
    def prandtl(self) -> Array:
        return self.phase.prandtl

    @property
    def side_ratio(self) -> Array:
        return self.duct.side_ratio

    @cached_property
    def thermal_position(self) -> Array:
        """z / (D Re Pr), the inverse of the Graetz number."""
        return self.position / (self.duct.diameter * self.reynolds * self.prandtl)


@dataclass
class BoilingDuct:
    """A mass flux through a duct, of a fluid that boils at this saturation state."""

    duct: Duct
    saturation: Saturation
    mass_flux: Array

    @property
    def liquid(self) -> Phase:
        return self.saturation.liquid

    @property
    def vapour(self) -> Phase:
        return self.saturation.vapour

    @property
    def diameter(self) -> Array:
        return self.duct.diameter

    @property
    def pressure(self) -> Array:
        return self.saturation.pressure

    @property
    def reduced_pressure(self) -> Array:
        return self.saturation.reduced_pressure

    @cached_property
    def density_ratio(self) -> Array:
        """Vapour over liquid."""
        return self.vapour.density / self.liquid.density

    @cached_property
    def weber(self) -> Array:
        """Of the whole flow as liquid."""
        return self.mass_flux**2 * self.diameter / (self.liquid.density * self.saturation.surface_tension)


@dataclass
class Flow(BoilingDuct):
    """Saturated two-phase flow. The quality is strictly between 0 and 1.

    `heat_flux` is the mean over the heated perimeter, and is never negative.
    """

    quality: Array
    heat_flux: Array

    def with_flux(self, heat_flux: Array) -> Self:
        """Keeps the groups that are already computed: none of the cached ones depends on the flux."""
        changed = copy.copy(self)
        changed.heat_flux = heat_flux
        return changed

    @property
    def boiling_number(self) -> Array:
        return self.heat_flux / (self.mass_flux * self.saturation.latent_heat)

    @cached_property
    def viscosity_ratio(self) -> Array:
        """Vapour over liquid."""
        return self.vapour.viscosity / self.liquid.viscosity

    @cached_property
    def volume(self) -> Array:
        """The specific volume with no slip."""
        return self.quality / self.vapour.density + (1 - self.quality) / self.liquid.density

    @cached_property
    def reynolds_all_liquid(self) -> Array:
        return self.mass_flux * self.diameter / self.liquid.viscosity

    @cached_property
    def reynolds_all_vapour(self) -> Array:
        return self.mass_flux * self.diameter / self.vapour.viscosity

    @cached_property
    def reynolds_liquid(self) -> Array:
        return (1 - self.quality) * self.reynolds_all_liquid

    @cached_property
    def reynolds_vapour(self) -> Array:
        return self.quality * self.reynolds_all_vapour

    @cached_property
    def froude(self) -> Array:
        return (self.mass_flux / self.liquid.density) ** 2 / (GRAVITY * self.diameter)

    @cached_property
    def capillary(self) -> Array:
        return self.weber / self.reynolds_all_liquid

    @cached_property
    def suratman(self) -> Array:
        return self.vapour.density * self.saturation.surface_tension * self.diameter / self.vapour.viscosity**2

    @cached_property
    def confinement(self) -> Array:
        buoyancy = GRAVITY * (self.liquid.density - self.vapour.density)
        return np.sqrt(self.saturation.surface_tension / buoyancy) / self.diameter

    @cached_property
    def martinelli(self) -> Array:
        """The Lockhart-Martinelli parameter with both phases turbulent."""
        return (1 / self.quality - 1) ** 0.9 * np.sqrt(self.density_ratio) * self.viscosity_ratio**-0.1

    @cached_property
    def liquid_alone_coefficient(self) -> Array:
        """Dittus-Boelter for the liquid's share of the flow, on which many correlations build."""
        return dittus_boelter(self.reynolds_liquid, self.liquid, self.diameter)


@dataclass
class SubcooledFlow(Flow):
    """Liquid below saturation beside a wall above it. Temperature differences are from saturation."""

    wall_superheat: Array
    subcooling: Array
    inlet_subcooling: Array
    liquid_coefficient: Array  # with no boiling
    saturated_coefficient: Array  # what the chosen boiling model gives at this flux, as boiling starts

    @property
    def superheat_share(self) -> Array:
        """Turns a coefficient on the wall superheat into one on the whole wall-to-bulk difference."""
        return self.wall_superheat / (self.wall_superheat + self.subcooling)


def dittus_boelter(reynolds: Array, phase: Phase, diameter: Array) -> Array:
    return 0.023 * reynolds**0.8 * phase.prandtl**0.4 * phase.conductivity / diameter
