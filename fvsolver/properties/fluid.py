"""What the solver asks of a coolant, and the two kinds that answer: one boils, the other never does."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, clip, mix
from ..constants import ZERO_CELSIUS

# Past its data a vapour is an ideal gas: density, viscosity, conductivity and specific heat go as these powers of T.
GAS_EXPONENTS = (-1.0, 0.7, 0.7, 0.0)
_FIRST_BUBBLES = 3e-3  # the quality over which vapour appears smoothly: water's density would halve at a corner


def vapour_share(quality: Array) -> Array:
    """The quality within 0 and 1, and with no slope at 0."""
    share = clip(quality, 0, 1)
    onset = np.minimum(share / _FIRST_BUBBLES, 1)
    return share * onset * (2 - onset)


@dataclass(frozen=True)
class Phase:
    """Liquid or vapour, in SI."""

    temperature: Array
    density: Array
    viscosity: Array
    conductivity: Array
    specific_heat: Array

    @property
    def prandtl(self) -> Array:
        return self.viscosity * self.specific_heat / self.conductivity


@dataclass(frozen=True)
class Saturation:
    """Both phases in equilibrium at `pressure`, in SI; the molar mass is in kg/mol."""

    pressure: Array
    liquid_enthalpy: Array
    latent_heat: Array
    surface_tension: Array
    liquid: Phase
    vapour: Phase
    critical_pressure: float
    molar_mass: float
    table_share: Array | None = None  # how far along its fluid's tables the pressure lies, for the next look-up

    @property
    def temperature(self) -> Array:
        return self.liquid.temperature

    @property
    def reduced_pressure(self) -> Array:
        return self.pressure / self.critical_pressure

    def quality(self, enthalpy: Array) -> Array:
        """The equilibrium quality: negative in subcooled liquid, above 1 in superheated vapour."""
        return (enthalpy - self.liquid_enthalpy) / self.latent_heat


def saturation_from(
    columns: Array, pressure: Array, critical: float, molar_mass: float, share: Array | None = None
) -> Saturation:
    """From 13 rows: liquid enthalpy, latent heat, surface tension, then the fields of each phase."""
    rows = list(columns)
    liquid, vapour = Phase(*rows[3:8]), Phase(*rows[8:])
    return Saturation(pressure, rows[0], rows[1], rows[2], liquid, vapour, critical, molar_mass, share)


class Fluid(ABC):
    """Look-ups are vectorised and stay finite outside their range, where iterates may stray."""

    name: str
    source: str
    boils: bool
    pressure_range: tuple[float, float]
    temperature_range: tuple[float, float]
    trusted_range: tuple[float, float]  # of temperature; the rest of `temperature_range` is extrapolated
    estimated_below = 0.0  # Pa: at lower pressures the vapour's viscosity and conductivity are estimates

    @abstractmethod
    def saturation(self, pressure: Any) -> Saturation: ...

    @abstractmethod
    def liquid(self, enthalpy: Array, saturation: Saturation) -> Phase:
        """The liquid at this enthalpy; past saturation, the metastable liquid."""

    @abstractmethod
    def vapour(self, enthalpy: Array, saturation: Saturation) -> Phase: ...

    def phases(self, enthalpy: Array, saturation: Saturation) -> tuple[Phase, Phase]:
        """The liquid and the vapour at equilibrium; one that is absent stands at saturation."""
        start = saturation.liquid_enthalpy
        end = start + saturation.latent_heat
        liquid, vapour = saturation.liquid, saturation.vapour
        if np.count_nonzero(enthalpy < start):
            liquid = self.liquid(np.minimum(enthalpy, start), saturation)
        if np.count_nonzero(enthalpy > end):
            vapour = self.vapour(np.maximum(enthalpy, end), saturation)
        return liquid, vapour

    def temperature(self, enthalpy: Array, saturation: Saturation) -> Array:
        liquid, vapour = self.phases(enthalpy, saturation)
        share = clip(saturation.quality(enthalpy), 0, 1)
        return liquid.temperature + share * (vapour.temperature - liquid.temperature)

    def volume(self, enthalpy: Array, saturation: Saturation) -> Array:
        """The specific volume of the mixture, with no slip between the phases."""
        liquid, vapour = self.phases(enthalpy, saturation)
        share = clip(saturation.quality(enthalpy), 0, 1)
        return (1 - share) / liquid.density + share / vapour.density

    def enthalpy(self, temperature: Any, saturation: Saturation, vapour: bool = False) -> Array:
        """The enthalpy at which the liquid, or the vapour, has this temperature."""
        look_up = self.vapour if vapour else self.liquid
        enthalpy = saturation.liquid_enthalpy + vapour * saturation.latent_heat
        for _ in range(50):
            phase = look_up(enthalpy, saturation)
            miss = temperature - phase.temperature
            enthalpy = enthalpy + miss * phase.specific_heat
            if np.all(np.abs(miss) < 1e-10):
                break
        return enthalpy


def _locate(share: Any, nodes: int) -> tuple[Array, Array]:
    place = share * (nodes - 1)
    node = np.fmin(place, nodes - 2.0).astype(np.intp)  # which also keeps NaN within the table
    return node, place - node


class _Departures:
    """Of one phase from saturation, so that no property jumps there: the temperature's, and the logarithms of the
    other properties' ratios. Rows are isobars, and the distance in enthalpy grows as the square of the column.
    """

    def __init__(self, table: Array, span: float) -> None:
        self._table, self.span = table, span
        _, self._rows, self._columns = table.shape
        self._places, self._scale = np.arange(self._columns) ** 2.0, (self._columns - 1) ** 2 / span

    @cached_property
    def _cells(self) -> Array:
        """In each cell, the lines along its first isobar, and how they change across it."""
        slope = np.diff(self._table) / np.diff(self._places)
        lines = np.array([self._table[..., :-1] - slope * self._places[:-1], slope])
        return np.array([lines[:, :, :-1], np.diff(lines, axis=2)]).reshape(2, 2, len(self._table), -1)

    def _lines(self, row: Array, across: Array, column: Array) -> Array:
        """The intercepts and the slopes."""
        lines, change = self._cells.take(row * (self._columns - 1) + column, axis=3)
        change *= across
        change += lines
        return change

    def phase(self, saturated: Phase, distance: Array, share: Any) -> Phase:
        place = distance * self._scale
        column = np.sqrt(np.fmin(np.maximum(place, 0.0), self._places[-2])).astype(np.intp)
        intercept, departure = self._lines(*_locate(share, self._rows), column)
        departure *= place
        departure += intercept
        density, viscosity, conductivity, specific_heat = np.exp(clip(departure[1:], -8.0, 8.0))
        return Phase(
            saturated.temperature + departure[0],
            saturated.density * density,
            saturated.viscosity * viscosity,
            saturated.conductivity * conductivity,
            saturated.specific_heat * specific_heat,
        )

    def distance_below(self, cooling: Array, share: Any) -> Array:
        """At which a liquid is this much colder than saturation."""
        row, across = _locate(share, self._rows)
        isobar = mix(self._table[0, row, 1:-1], self._table[0, row + 1, 1:-1], across[..., None])
        intercept, slope = self._lines(row, across, (isobar > -cooling[..., None]).sum(axis=-1))[:, 0]
        return -(cooling + intercept) / (slope * self._scale)


class BoilingFluid(Fluid):
    """Interpolates the tables that `tabulate` builds."""

    boils = True

    def __init__(self, name: str, source: str, tables: dict[str, Array]) -> None:
        self.name, self.source = name, source
        self._tables = tables
        self._line = np.array([tables["saturation"][:, :-1], np.diff(tables["saturation"])])
        self._liquid, self._vapour = (_Departures(tables[k], float(tables[f"{k}_span"])) for k in ("liquid", "vapour"))
        self.critical_pressure, self._molar_mass = float(tables["critical_pressure"]), float(tables["molar_mass"])
        self.pressure_range = tuple(tables["pressure_range"].tolist())
        self.temperature_range = tuple(tables["temperature_range"].tolist())
        self.trusted_range = tuple(tables["trusted_range"].tolist())
        self.estimated_below = float(tables.get("estimated_below", 0.0))
        self._first, self._last = pressure_coordinate(tables["pressure_range"], self.critical_pressure)

    def saturation(self, pressure: Any) -> Saturation:
        pressure = clip(np.asarray(pressure, dtype=float), *self.pressure_range)
        share = (pressure_coordinate(pressure, self.critical_pressure) - self._first) / (self._last - self._first)
        node, weight = _locate(share, self._line.shape[2] + 1)
        columns, rise = self._line.take(node, axis=2)
        columns += weight * rise
        return saturation_from(columns, pressure, self.critical_pressure, self._molar_mass, share)

    def saturation_pressure(self, temperature: float) -> float:
        """NaN if the fluid boils at that temperature nowhere in the tables."""
        line = self._tables["saturation"][3]
        grid = np.linspace(self._first, self._last, len(line))
        coordinate = np.interp(temperature, line, grid, left=np.nan, right=np.nan)
        return float(self.critical_pressure / (1 + np.exp(-coordinate)))

    def liquid(self, enthalpy: Array, saturation: Saturation) -> Phase:
        return self._liquid.phase(saturation.liquid, saturation.liquid_enthalpy - enthalpy, saturation.table_share)

    def vapour(self, enthalpy: Array, saturation: Saturation) -> Phase:
        distance = enthalpy - saturation.liquid_enthalpy - saturation.latent_heat
        in_table = np.minimum(distance, self._vapour.span)
        gas = self._vapour.phase(saturation.vapour, in_table, saturation.table_share)
        return _heated_gas(gas, distance - in_table) if np.count_nonzero(distance > in_table) else gas

    def enthalpy(self, temperature: Any, saturation: Saturation, vapour: bool = False) -> Array:
        if vapour:
            return super().enthalpy(temperature, saturation, vapour)
        cooling = np.asarray(saturation.temperature - temperature)
        return saturation.liquid_enthalpy - self._liquid.distance_below(cooling, saturation.table_share)


def _heated_gas(gas: Phase, enthalpy: Array) -> Phase:
    temperature = gas.temperature + enthalpy / gas.specific_heat
    values = (gas.density, gas.viscosity, gas.conductivity, gas.specific_heat)
    ratio = temperature / gas.temperature
    return Phase(temperature, *(value * ratio**power for value, power in zip(values, GAS_EXPONENTS, strict=True)))


def pressure_coordinate(pressure: Array, critical: float) -> Array:
    """Logarithmic at low pressure, and dense near the critical point where properties change fast."""
    return np.log(pressure / (critical - pressure))


@dataclass(frozen=True)
class VapourPressure:
    """All that is known of a liquid's boiling, over rising temperature."""

    temperature: Array
    pressure: Array

    def saturation(self, pressure: Array) -> "VapourPressure":
        """The same at these pressures. Above the data the last boiling point stands, which errs on the safe side."""
        return VapourPressure(np.interp(np.log(pressure), np.log(self.pressure), self.temperature), pressure)


class Liquid(Fluid):
    """A single-phase coolant: its saturation state is put out of reach, and a solve that boils is refused."""

    boils = False
    pressure_range = (1.0, 1e9)
    _OUT_OF_REACH = 1e4  # K

    def __init__(
        self,
        name: str,
        source: str,
        data: Phase,
        base: BoilingFluid | VapourPressure | None = None,
        why_no_boiling: str = "",
    ) -> None:
        """`data` is tabulated over rising temperature. The liquid is taken to boil where `base` does."""
        self.name, self.source, self.base, self.why_no_boiling = name, source, base, why_no_boiling
        self.data = data
        known = data.temperature
        self.trusted_range = (float(known[0]), float(known[-1]))
        self.temperature_range = (float(known[0]), self._OUT_OF_REACH)
        self._temperature = np.concatenate([[-self._OUT_OF_REACH], known, [self._OUT_OF_REACH]])
        others = (data.density, data.viscosity, data.conductivity, data.specific_heat)
        columns = np.vstack([self._temperature, np.pad(np.array(others), ((0, 0), (1, 1)), mode="edge")])
        self._lines, self._shares = np.array([columns[:, :-1], np.diff(columns)]), np.linspace(0, 1, len(known) + 2)
        heat = columns[4]
        enthalpy = np.concatenate([[0], np.cumsum(np.diff(self._temperature) * (heat[1:] + heat[:-1]) / 2)])
        self._enthalpy = enthalpy - np.interp(ZERO_CELSIUS, self._temperature, enthalpy)
        self._saturated = np.array([self._enthalpy[-1], 1e6, 0.05, *columns[:, -1], *columns[:, -1]])

    def saturation(self, pressure: Any) -> Saturation:
        pressure = np.asarray(pressure, dtype=float)
        columns = np.broadcast_to(
            self._saturated.reshape(-1, *[1] * pressure.ndim), (len(self._saturated), *pressure.shape)
        )
        return saturation_from(columns, pressure, 1e10, 0.1)

    def liquid(self, enthalpy: Array, saturation: Saturation) -> Phase:
        node, weight = _locate(np.interp(enthalpy, self._enthalpy, self._shares), len(self._shares))
        columns, rise = self._lines.take(node, axis=2)
        return Phase(*(columns + weight * rise))

    def vapour(self, enthalpy: Array, saturation: Saturation) -> Phase:
        return saturation.vapour

    def enthalpy(self, temperature: Any, saturation: Saturation, vapour: bool = False) -> Array:
        return np.interp(temperature + 0 * saturation.pressure, self._temperature, self._enthalpy)
