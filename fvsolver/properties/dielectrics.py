"""FC-72 and HFE-7100, which CoolProp lacks. docs/coolants.md gives the origin of each fit."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..constants import ZERO_CELSIUS
from .fluid import Phase
from .saturation_line import LineSource, SaturationLine

_GAS_CONSTANT = 8.314462


def fc72() -> LineSource:
    celsius = np.linspace(-30, 140, 171)
    kelvin = celsius + ZERO_CELSIUS
    liquid = Phase(
        kelvin,
        density=polyval(celsius, [1755.59, -3.954, 4.503e-2, -3.101e-4]),
        viscosity=np.exp(polyval(1000 / kelvin, [-8.59088, -0.47105, 0.25064])),
        conductivity=0.090672 - 1.168e-4 * kelvin,
        specific_heat=1011 + 1.5443 * celsius,
    )
    pressure = np.exp(polyval(1000 / kelvin, [20.18476, -1.99669, -0.28435]))
    # The density's fit starts at 0 C; below, the vapour keeps its compressibility there.
    density = polyval(np.maximum(celsius, 0), [1.3724, 6.842e-2, 1.856e-3, 2.893e-7, 2.063e-7])
    density *= np.minimum(pressure / kelvin / np.interp(0, celsius, pressure / kelvin), 1)
    vapour = Phase(
        kelvin,
        density,
        viscosity=1.004e-5 + 3.01e-8 * celsius,
        conductivity=0.00985 + 5.49e-5 * celsius,
        specific_heat=polyval(celsius, [777.0, 1.62, 2.68e-3]),
    )
    latent_heat = polyval(celsius, [99180, -230.89, -0.4984])
    tension = 0.042705 * (1 - kelvin / 451.65) ** 1.2532
    line = SaturationLine(pressure, latent_heat, tension, liquid, vapour, 1.83e6, 0.33804)
    return LineSource(line, trusted_range=(ZERO_CELSIUS, ZERO_CELSIUS + 120))


def hfe7100() -> LineSource:
    celsius = np.linspace(-60, 140, 201)
    kelvin = celsius + ZERO_CELSIUS
    critical, molar_mass = 468.45, 0.25006
    liquid = Phase(
        kelvin,
        density=polyval(celsius, [1534.4, -2.554, -0.002647]),
        viscosity=np.exp(-11.786 + 1280.5 / kelvin),
        conductivity=0.073714 - 1.9548e-4 * celsius,
        specific_heat=1133 + 2 * celsius,
    )
    pressure = np.exp(20.8761 - 2716.65 / (kelvin - 42.6))
    ideal = pressure * molar_mass / (_GAS_CONSTANT * kelvin)
    viscosity, specific_heat = 6.9e-6 + 3.76e-8 * celsius, 787 + 1.95 * celsius
    # No conductivity is published: Eucken's relation as Chapman and Cowling modify it.
    conductivity = viscosity * (1.32 * specific_heat + 0.45 * _GAS_CONSTANT / molar_mass)
    density = np.maximum(9.575 * (pressure / 1e5) ** 0.9667, ideal)
    vapour = Phase(kelvin, density, viscosity, conductivity, specific_heat)
    latent_heat = 111700 - 314.65 * (celsius - 59.63)
    tension = 0.0136 * ((critical - kelvin) / (critical - 298.15)) ** 1.26
    line = SaturationLine(pressure, latent_heat, tension, liquid, vapour, 2.23e6, molar_mass)
    return LineSource(line, trusted_range=(238.15, 378.15))
