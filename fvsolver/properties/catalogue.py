"""Finds a coolant by its name, and builds those that the user describes."""

import re
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..arrays import Array
from ..errors import CaseError, suggest
from ..storage import cached_arrays
from . import coolprop, dielectrics
from .fluid import BoilingFluid, Fluid, Liquid, Phase
from .saturation_line import LineSource, SaturationLine
from .solids import plain
from .tabulate import TABLE_FORMAT, tabulate

FITTED = {
    "FC-72": (dielectrics.fc72, "fits to Fan 2013, table A.1, and to the University of Pisa's compilation"),
    "HFE-7100": (dielectrics.hfe7100, "fits to Mudawar, Lee and Sung 2008, and to 3M's data"),
}
_ALIASES = {"novec7100": "hfe7100", "r1234ze": "r1234zee", "r1233zd": "r1233zde", "fk5112": "novec649"}
_GLYCOLS = {"meg": "MEG", "eg": "MEG", "egw": "MEG", "mpg": "MPG", "pg": "MPG", "pgw": "MPG"}
_GLYCOL_NAME = re.compile(r"(?:incomp::)?([a-z]+)[-\s\[]*(\d*\.?\d+)\s*(%?)\]?")

# Critical temperature in K, then surface tension in N/m at 25 and 50 C (REFPROP fits of the thermo package).
SURFACE_TENSIONS = {"R1233zd(E)": (438.86, 14.56e-3, 11.36e-3), "Novec649": (441.81, 10.65e-3, 8.38e-3)}


def _surface_tension(critical: float, at_25: float, at_50: float, temperature: float) -> float:
    exponent = np.log(at_50 / at_25) / np.log((critical - 323.15) / (critical - 298.15))
    return at_25 * (max(critical - temperature, 0) / (critical - 298.15)) ** exponent


def _constant(value: float) -> Callable[[float], float]:
    return lambda _: value


@cache
def named_fluid(name: str, supplied: tuple[tuple[str, float], ...] = ()) -> Fluid:
    """`supplied` holds constants for the transport properties and surface tension of a CoolProp fluid."""
    spelling = _ALIASES.get(plain(name), plain(name))
    glycol = _GLYCOL_NAME.fullmatch(name.strip().lower())
    fitted = next((known for known in FITTED if plain(known) == spelling), None)
    if (fitted or (glycol and glycol[1] in _GLYCOLS)) and supplied:
        raise CaseError(f"{name} needs no further properties. Remove {supplied[0][0]}, or give a whole table.")
    if glycol and glycol[1] in _GLYCOLS:
        amount = float(glycol[2])
        return _glycol(_GLYCOLS[glycol[1]], amount / 100 if glycol[3] or amount >= 1 else amount)
    if fitted:
        build, source = FITTED[fitted]
        return BoilingFluid(fitted, source, cached_arrays(f"{fitted} {TABLE_FORMAT}", lambda: tabulate(build())))
    if spelling not in coolprop.names():
        known = [*FITTED, "MEG-50%", "MPG-30%", *sorted(set(coolprop.names().values()))]
        raise CaseError(f"'{name}' is not a known coolant. {suggest(name, known)} See `fvsolver fluids`.")
    return _from_coolprop(coolprop.names()[spelling], supplied)


def _from_coolprop(name: str, supplied: tuple[tuple[str, float], ...]) -> BoilingFluid:
    supplement = {key: _constant(value) for key, value in supplied}
    if name in SURFACE_TENSIONS:
        supplement.setdefault("surface_tension", partial(_surface_tension, *SURFACE_TENSIONS[name]))
    key = f"{name} {supplied} {coolprop.version()} {TABLE_FORMAT}"
    tables = cached_arrays(key, lambda: tabulate(coolprop.CoolPropSource(name, supplement)))
    additions = f", with {', '.join(supplement).replace('_', ' ')} supplied" if supplement else ""
    return BoilingFluid(name, f"CoolProp {coolprop.version()}{additions}", tables)


def _glycol(code: str, mass_fraction: float) -> Liquid:
    if mass_fraction > 0.6:
        raise CaseError(f"CoolProp knows {code} in water up to 60 % by mass. Write, say, '{code}-50%'.")
    water = named_fluid("Water")
    assert isinstance(water, BoilingFluid)
    reason = "no boiling model holds for a glycol solution, which boils a few kelvin above water"
    data = coolprop.glycol(code, mass_fraction)
    return Liquid(f"{code}-{100 * mass_fraction:g}%", f"CoolProp {coolprop.version()}", data, water, reason)


def constant_liquid(name: str, density: float, viscosity: float, conductivity: float, heat: float) -> Liquid:
    columns = np.array([[1.0, density, viscosity, conductivity, heat]] * 2).T
    columns[0, 1] = 5000.0
    return Liquid(name, "constants of the case", Phase(*columns))


def tabulated_liquid(name: str, data: Phase) -> Liquid:
    """Properties are interpolated in their logarithms, which suits the viscosity."""
    temperature = np.union1d(data.temperature, np.linspace(data.temperature[0], data.temperature[-1], 300))
    columns = (data.density, data.viscosity, data.conductivity, data.specific_heat)
    dense = (np.exp(np.interp(temperature, data.temperature, np.log(column))) for column in columns)
    return Liquid(name, "the user's table", Phase(temperature, *dense))


def tabulated_fluid(name: str, line: SaturationLine) -> BoilingFluid:
    return BoilingFluid(name, "the user's table", tabulate(LineSource(line)))


def nanofluid(base: Fluid, fraction: float, particle: tuple[float, float, float], viscosity_rule: str) -> Liquid:
    """The mixing rules of Mudawar, Lee and Sung 2008, part III; `particle` is (density, conductivity, heat).

    Specific heats are weighted by mass, which conserves energy; the report weights them by volume.
    """
    density, conductivity, specific_heat = particle
    liquid = _liquid_line(base)
    contrast = liquid.conductivity - conductivity
    spheres = conductivity + 2 * liquid.conductivity
    mixed_density = (1 - fraction) * liquid.density + fraction * density
    thickening = {"einstein": 2.5 * fraction, "alumina-water": 7.3 * fraction + 123 * fraction**2}
    data = Phase(
        liquid.temperature,
        mixed_density,
        liquid.viscosity * (1 + thickening[viscosity_rule]),
        liquid.conductivity * (spheres - 2 * fraction * contrast) / (spheres + fraction * contrast),
        ((1 - fraction) * liquid.density * liquid.specific_heat + fraction * density * specific_heat) / mixed_density,
    )
    reason = "at the first boiling the particles deposit and block the channels (Mudawar, Lee and Sung 2008)"
    boils_like = base.base if isinstance(base, Liquid) else base
    assert boils_like is None or isinstance(boils_like, BoilingFluid)
    name = f"{base.name} with {100 * fraction:g} % particles"
    return Liquid(name, f"{base.source}; mixing rules of Mudawar, Lee and Sung 2008", data, boils_like, reason)


def _liquid_line(fluid: Fluid) -> Phase:
    if isinstance(fluid, Liquid):
        return fluid.data
    pressure: Array = np.geomspace(*fluid.pressure_range, 600)
    return fluid.saturation(pressure).liquid
