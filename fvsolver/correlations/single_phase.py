"""Heat transfer and friction of liquid or vapour alone: laminar, developing and turbulent."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..arrays import Array, handed_over, mix, smoothstep
from .flow import Stream
from .registry import Correlation, correlation

TRANSITION = (2000.0, 4000.0)  # Reynolds numbers


@correlation(
    "single_phase",
    "gnielinski-2010",
    source="Gnielinski 2010, VDI Heat Atlas G1, with the duct's own developed limit and wall shear (Shah and London)",
    valid={"prandtl": (0.1, np.inf)},
)
def gnielinski_laminar(stream: Stream) -> Array:
    """Velocity and temperature both develop: the developed value, Leveque's and a flat plate's add as cubes.

    He adds 1 to the sum, to cancel Leveque's term far downstream. Ending that term at 0 meets the exact limit sooner.
    """
    place = stream.thermal_position
    developed, leveque = stream.duct.nusselt, np.maximum(1.302 * np.cbrt(stream.duct.poiseuille / 16 / place) - 1, 0)
    plate_cubed = 0.462**3 / (place * np.sqrt(stream.prandtl * place))
    return np.cbrt(developed * developed**2 + leveque * leveque**2 + plate_cubed)


@correlation(
    "single_phase",
    "muzychka-yovanovich-2004",
    source="Muzychka and Yovanovich 2004, J. Heat Transfer 126:54, with Shah and London's developed limit",
    valid={"prandtl": (0.1, np.inf)},
)
def muzychka_yovanovich(stream: Stream) -> Array:
    """Velocity and temperature both develop. The two entrance terms hold on any length scale."""
    prandtl, place = stream.prandtl, stream.thermal_position
    plate = 0.886 / (1 + (1.909 * prandtl ** (1 / 6)) ** 4.5) ** (2 / 9) / np.sqrt(place)
    thermal = ((0.501 * np.cbrt(stream.duct.poiseuille / place)) ** 5 + stream.duct.nusselt**5) ** 0.2
    exponent = np.minimum(2.27 + 1.65 * np.cbrt(prandtl), 30)
    return thermal * (1 + (plate / thermal) ** exponent) ** (1 / exponent)


@correlation(
    "single_phase",
    "lee-garimella-2006",
    source="Lee and Garimella 2006, Int. J. Heat Mass Transfer 49:3060",
    valid={"side_ratio": (0.1, 1)},
)
def lee_garimella(stream: Stream) -> Array:
    """The temperature develops in a developed velocity profile."""
    ratio = np.minimum(1 / stream.side_ratio, 10)
    c1 = polyval(ratio, [7.325, 0.2143, 2.435e-2, -3.122e-3])
    c3 = polyval(ratio, [2.444e-2, -2.603e-3, 1.589e-4])
    c4 = polyval(1 / ratio, [7.148, -13.28, 15.15, -5.936])
    entering = 1 / (c1 * stream.thermal_position**0.6412 + c3) + c4
    return np.maximum(entering, stream.duct.nusselt_all_round) * stream.duct.heating_factor


@correlation("single_phase", "shah-london-1978", source="Shah and London 1978, fully developed flow")
def shah_london(stream: Stream) -> Array:
    return stream.duct.nusselt * np.ones_like(stream.reynolds)


def turbulent_fanning(reynolds: Array) -> Array:
    """Smooth walls: Blasius, then McAdams."""
    return handed_over(0.079 / np.sqrt(np.sqrt(reynolds)), lambda: 0.046 * reynolds**-0.2, reynolds, 18000, 22000)


def gnielinski(reynolds: Array, prandtl: Array) -> Array:
    eighth = (0.79 * np.log(reynolds) - 1.64) ** -2 / 8
    return eighth * (reynolds - 1000) * prandtl / (1 + 12.7 * np.sqrt(eighth) * (prandtl ** (2 / 3) - 1))


def heat_transfer_coefficient(stream: Stream, laminar: Correlation) -> Array:
    """The local value in any regime, with the wall near the fluid's temperature."""
    nusselt = laminar(stream)

    def turbulent() -> Array:
        # The local form of Gnielinski's 1 + (D/L)^(2/3), which he gives from one diameter on.
        entrance = 1 + np.minimum(stream.duct.diameter / stream.position, 1) ** (2 / 3) / 3
        return np.maximum(entrance * gnielinski(np.maximum(stream.reynolds, TRANSITION[0]), stream.prandtl), nusselt)

    in_any_regime = handed_over(nusselt, turbulent, stream.reynolds, *TRANSITION)
    return in_any_regime * stream.phase.conductivity / stream.duct.diameter


def viscosity_correction(stream: Stream, viscosity_ratio: Array) -> Array:
    """The factor on a liquid's coefficient, given its viscosity at the wall over that in the bulk.

    Sieder and Tate's exponent in laminar flow, Petukhov's in turbulent.
    """
    return viscosity_ratio ** -mix(0.14, 0.11, smoothstep(stream.reynolds, *TRANSITION))


def apparent_poiseuille(stream: Stream, position: Array) -> Array:
    """The mean f Re of developing laminar flow from the inlet to `position` (Shah 1978)."""
    place = np.maximum(position / (stream.duct.diameter * stream.reynolds), 1e-30)
    excess, fitted = stream.duct.entrance_constants
    plate = 3.44 / np.sqrt(place)
    return plate + (excess / (4 * place) + stream.duct.poiseuille - plate) / (1 + fitted / place**2)


def pressure_gradient(stream: Stream, start: Array, end: Array, viscosity_ratio: Array | float = 1.0) -> Array:
    """The mean frictional gradient between two distances from the inlet."""
    to_end, to_start = end * apparent_poiseuille(stream, end), start * apparent_poiseuille(stream, start)
    laminar = (to_end - to_start) / ((end - start) * stream.reynolds) * viscosity_ratio**0.58

    def turbulent() -> Array:
        return np.maximum(turbulent_fanning(stream.reynolds) * viscosity_ratio**0.25, laminar)

    fanning = handed_over(laminar, turbulent, stream.reynolds, *TRANSITION)
    return 2 * fanning * stream.mass_flux**2 / (stream.phase.density * stream.duct.diameter)
