"""The flow through the cross-sections between elements, and through each channel's exit."""

import numpy as np

from ..arrays import Array, clip
from ..correlations.duct import Duct
from ..correlations.fittings import SHARP_ENTRANCE
from ..correlations.flow import Flow
from ..properties.fluid import Saturation, vapour_share
from .elements import STAGNANT_FLUX, Elements
from .mixture import TRACE

_ROUNDING = 1e-15  # of a void fraction, which rounds to 1 before the quality does
_SONIC = 0.9  # the square of the Mach number at which an exit is held, short of where the equations fail
_EXPANSION = 0.02  # the relative fall of pressure over which that number is taken


class Sections:
    """At every owned node, or at the exits alone."""

    def __init__(
        self, elements: Elements, enthalpy: Array, pressure: Array, mass_flow: Array, exits: bool = False
    ) -> None:
        area, duct = (elements.exit_area, elements.exit_duct) if exits else (elements.node_area, elements.node_duct)
        saturation = elements.fluid.saturation(pressure)
        liquid, vapour = elements.fluid.phases(enthalpy, saturation)
        mass_flux = mass_flow / area
        self.quality = saturation.quality(enthalpy)
        x = vapour_share(self.quality)
        volume = momentum_volume = 1 / liquid.density
        if x.any():
            volume = (1 - x) / liquid.density + x / vapour.density
            void = void_fraction(elements, duct, saturation, np.maximum(np.abs(mass_flux), STAGNANT_FLUX), x)
            momentum_volume = x**2 / (vapour.density * np.maximum(void, 1e-30))
            momentum_volume += (1 - x) ** 2 / (liquid.density * np.maximum(1 - void, _ROUNDING))
        self.momentum = mass_flow * mass_flux * momentum_volume  # N
        self.velocity_head = mass_flux**2 * volume / 2  # Pa


def void_fraction(elements: Elements, duct: Duct, saturation: Saturation, mass_flux: Array, quality: Array) -> Array:
    """On to either end without a jump, which the stored mass would turn into a spike of pressure."""
    flow = Flow(duct, saturation, mass_flux, clip(quality, TRACE, 1 - TRACE), np.zeros(1))
    void = elements.models.void_fraction(flow)
    return np.where(quality < 0.5, void * quality / flow.quality, 1 - (1 - void) * (1 - quality) / (1 - flow.quality))


class Exits:
    """An exit takes the pressure that it discharges into, unless it would then be supersonic."""

    def __init__(self, elements: Elements, enthalpy: Array, pressure: Array, mass_flow: Array) -> None:
        both = Sections(
            elements, np.array([enthalpy] * 2), np.array([pressure, (1 - _EXPANSION) * pressure]), mass_flow, exits=True
        )
        # Backwards the fluid starts from rest, and enters by a sharp edge and whatever else narrows the exit.
        heads = np.where(mass_flow < 0, -1 - SHARP_ENTRANCE - np.maximum(elements.exit_loss, 0), elements.exit_loss)
        self.discharge_pressure = pressure - heads * both.velocity_head[0]
        # Positive while the exit is subsonic.
        self.headroom = _SONIC * pressure - (both.momentum[1] - both.momentum[0]) / (_EXPANSION * elements.exit_area)

    def is_sonic(self, back_pressure: Array) -> Array:
        return self.headroom < self.discharge_pressure - back_pressure

    def residual(self, back_pressure: Array, is_sonic: Array) -> Array:
        return np.where(is_sonic, self.headroom, self.discharge_pressure - back_pressure)


def exit_pressure(elements: Elements, enthalpy: Array, mass_flow: Array, back_pressure: Array) -> Array:
    """Roughly where `Exits.residual` is zero."""
    exits = Exits(elements, enthalpy, back_pressure, mass_flow)
    pressure = np.maximum(2 * back_pressure - exits.discharge_pressure, 0.5 * back_pressure)
    is_subsonic = exits.headroom >= 0
    if is_subsonic.all():
        return pressure
    rows = ~is_subsonic.all(axis=-1)  # of a scan's trials, few choke
    low, enthalpy, mass_flow = (values[rows] for values in np.broadcast_arrays(pressure, enthalpy, mass_flow))
    high = np.where(is_subsonic[rows], low, np.minimum(30 * low, np.maximum(low, elements.fluid.pressure_range[1])))
    for _ in range(12):
        middle = np.sqrt(low * high)
        subsonic = Exits(elements, enthalpy, middle, mass_flow).headroom >= 0
        low, high = np.where(subsonic, low, middle), np.where(subsonic, middle, high)
    pressure[rows] = high
    return pressure
