"""Fluids that are known along their saturation line alone: the built-in dielectrics and users' tables."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .coolprop import HIGHEST_REDUCED_PRESSURE
from .fluid import Phase


@dataclass(frozen=True)
class SaturationLine:
    """Properties over rising temperature, which both phases share."""

    pressure: Array
    latent_heat: Array
    surface_tension: Array
    liquid: Phase
    vapour: Phase
    critical_pressure: float
    molar_mass: float


class LineSource:
    """A `tabulate.Source`: the liquid depends on temperature alone, and the vapour expands as an ideal gas."""

    def __init__(self, line: SaturationLine, trusted_range: tuple[float, float] | None = None) -> None:
        from scipy.interpolate import PchipInterpolator

        liquid, vapour, known = line.liquid, line.vapour, line.liquid.temperature
        self.critical_pressure, self.molar_mass = line.critical_pressure, line.molar_mass
        highest = min(line.pressure[-1], HIGHEST_REDUCED_PRESSURE * line.critical_pressure)
        self.pressure_range = (float(line.pressure[0]), float(highest))
        self.temperature_range = (float(known[0]), float(known[-1]) + 300)
        self.trusted_range = trusted_range or (float(known[0]), float(known[-1]))
        columns = [line.latent_heat, line.surface_tension]
        for phase in (liquid, vapour):
            columns += [phase.density, phase.viscosity, phase.conductivity, phase.specific_heat]
        self._logarithms = PchipInterpolator(known, np.log(columns), axis=1)
        self._enthalpy = PchipInterpolator(known, liquid.specific_heat).antiderivative()
        self._inverse_temperature = PchipInterpolator(np.log(line.pressure), 1 / known)

    def saturation(self, pressure: Array) -> Array:
        temperature = 1 / self._inverse_temperature(np.log(pressure))
        rows = np.exp(self._logarithms(temperature))
        return np.vstack([self._enthalpy(temperature), rows[:2], temperature, rows[2:6], temperature, rows[6:]])

    def isobar(self, phase: str, pressure: float, temperature: Array) -> Array:
        if phase == "liquid":
            return np.vstack([self._enthalpy(temperature), np.exp(self._logarithms(temperature))[2:6]])
        saturated = self.saturation(np.array([pressure]))[:, 0]
        boiling, density, viscosity, conductivity, specific_heat = saturated[8:]
        ratio = temperature / boiling
        enthalpy = saturated[0] + saturated[1] + specific_heat * (temperature - boiling)
        # A dilute polyatomic gas's viscosity and conductivity both rise about as fast as its temperature.
        return np.array([enthalpy, density / ratio, viscosity * ratio, conductivity * ratio, specific_heat + 0 * ratio])
