"""What a correlation is given: the local state of a flow, in SI arrays, with its dimensionless groups."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from ..arrays import Array
from ..properties.fluid import Phase, Saturation
from .duct import Duct

GRAVITY = 9.80665
Value = TypeVar("Value")


class FluxFree(Generic[Value]):
    """A property or a function that is computed once for a flow and for all that are made from it `with_flux`."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, flow: Any, _owner: type | None = None) -> Value:
        return self if flow is None else self(flow)  # type: ignore[return-value]

    def __call__(self, flow: Any) -> Value:
        name, shared = self._compute.__name__, vars(vars(flow).get("_origin", flow))
        if name not in shared:
            shared[name] = self._compute(flow)
        vars(flow)[name] = shared[name]
        return shared[name]


@dataclass
class Stream:
    """One phase that fills the duct, at `position` from its inlet."""

    duct: Duct
    phase: Phase
    mass_flux: Array
    position: Array

    @FluxFree
    def reynolds(self) -> Array:
        return self.mass_flux * self.duct.diameter / self.phase.viscosity

    @FluxFree
    def prandtl(self) -> Array:
        return self.phase.prandtl

    @property
    def side_ratio(self) -> Array:
        return self.duct.side_ratio

    @FluxFree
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

    @FluxFree
    def reduced_pressure(self) -> Array:
        return self.saturation.reduced_pressure

    @FluxFree
    def density_ratio(self) -> Array:
        """Vapour over liquid."""
        return self.vapour.density / self.liquid.density

    @FluxFree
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
        """Shares its groups, of which none that is kept depends on the flux."""
        changed = object.__new__(type(self))
        vars(changed).update({"_origin": self} | vars(self), heat_flux=heat_flux)
        return changed

    @property
    def boiling_number(self) -> Array:
        return self.heat_flux / (self.mass_flux * self.saturation.latent_heat)

    @FluxFree
    def viscosity_ratio(self) -> Array:
        """Vapour over liquid."""
        return self.vapour.viscosity / self.liquid.viscosity

    @FluxFree
    def volume(self) -> Array:
        """The specific volume with no slip."""
        return self.quality / self.vapour.density + (1 - self.quality) / self.liquid.density

    @FluxFree
    def reynolds_all_liquid(self) -> Array:
        return self.mass_flux * self.diameter / self.liquid.viscosity

    @FluxFree
    def reynolds_all_vapour(self) -> Array:
        return self.mass_flux * self.diameter / self.vapour.viscosity

    @FluxFree
    def reynolds_liquid(self) -> Array:
        return (1 - self.quality) * self.reynolds_all_liquid

    @FluxFree
    def reynolds_vapour(self) -> Array:
        return self.quality * self.reynolds_all_vapour

    @FluxFree
    def froude(self) -> Array:
        return (self.mass_flux / self.liquid.density) ** 2 / (GRAVITY * self.diameter)

    @FluxFree
    def capillary(self) -> Array:
        return self.weber / self.reynolds_all_liquid

    @FluxFree
    def suratman(self) -> Array:
        return self.vapour.density * self.saturation.surface_tension * self.diameter / self.vapour.viscosity**2

    @FluxFree
    def confinement(self) -> Array:
        buoyancy = GRAVITY * (self.liquid.density - self.vapour.density)
        return np.sqrt(self.saturation.surface_tension / buoyancy) / self.diameter

    @FluxFree
    def martinelli(self) -> Array:
        """The Lockhart-Martinelli parameter with both phases turbulent."""
        return (1 / self.quality - 1) ** 0.9 * np.sqrt(self.density_ratio) * self.viscosity_ratio**-0.1

    @FluxFree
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
