"""Properties from CoolProp. It takes seconds to import, so only a cold cache ever does."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import CaseError
from ..storage import cached_arrays
from .fluid import Phase
from .solids import plain

HIGHEST_REDUCED_PRESSURE = 0.95
_LOWEST_PRESSURE = 300.0  # Pa

Supplement = Mapping[str, Callable[[float], float]]  # a property's name, and its value at a temperature


@cache
def version() -> str:
    return metadata.version("CoolProp")


def _library() -> Any:
    from CoolProp import CoolProp

    return CoolProp


@cache
def names() -> dict[str, str]:
    """CoolProp's own name for each plainly spelt name or alias."""

    def ask() -> dict[str, Array]:
        library = _library()
        fluids = library.get_global_param_string("FluidsList").split(",")
        pairs = [(plain(alias), name) for name in fluids for alias in library.get_aliases(name)]
        return {"pairs": np.array(pairs + [(plain(name), name) for name in fluids])}

    return dict(cached_arrays(f"names {version()}", ask)["pairs"].tolist())


def _attempt(get: Callable[[], float]) -> float:
    try:
        return get()
    except (ValueError, RuntimeError):
        return np.nan


class CoolPropSource:
    """A `tabulate.Source`. The supplement takes the place of CoolProp's values."""

    def __init__(self, name: str, supplement: Supplement) -> None:
        self._library, self._name, self._supplement = _library(), name, supplement
        self._state = state = self._library.AbstractState("HEOS", name)
        self.critical_pressure, self.molar_mass = state.p_critical(), state.molar_mass()
        coldest = max(state.Tmin(), state.Ttriple())
        state.update(self._library.QT_INPUTS, 0, coldest)
        lowest = max(1.001 * state.p(), _LOWEST_PRESSURE)
        self.pressure_range = (lowest, HIGHEST_REDUCED_PRESSURE * self.critical_pressure)
        hottest = state.T_critical() + 400
        self.temperature_range = (coldest, hottest)
        self.trusted_range = (coldest, min(state.Tmax(), hottest))

    def _property(self, name: str, get: Callable[[], float]) -> float:
        return self._supplement[name](self._state.T()) if name in self._supplement else _attempt(get)

    def _row(self, phase: str, inputs: int, first: float, second: float) -> list[float]:
        """Enthalpy, then the fields of a `Phase`."""
        state = self._state
        try:
            state.update(inputs, first, second)
        except (ValueError, RuntimeError):
            return [np.nan] * 6
        viscosity = self._property(f"{phase}_viscosity", state.viscosity)
        conductivity = self._property(f"{phase}_conductivity", state.conductivity)
        return [state.hmass(), state.T(), state.rhomass(), viscosity, conductivity, _attempt(state.cpmass)]

    def _saturated(self, pressure: float) -> list[float]:
        liquid = self._row("liquid", self._library.PQ_INPUTS, pressure, 0)
        tension = self._property("surface_tension", self._state.surface_tension)
        vapour = self._row("vapour", self._library.PQ_INPUTS, pressure, 1)
        return [liquid[0], vapour[0] - liquid[0], tension, *liquid[1:], *vapour[1:]]

    def saturation(self, pressure: Array) -> Array:
        self._state.unspecify_phase()
        table = np.array([self._saturated(p) for p in pressure]).T.copy()
        table[1:][~(table[1:] > 0)] = np.nan
        rows = {
            "surface_tension": 2, "liquid_viscosity": 5, "liquid_conductivity": 6,
            "vapour_viscosity": 10, "vapour_conductivity": 11,
        }  # fmt: skip
        missing = [name for name, row in rows.items() if np.isfinite(table[row]).mean() < 0.3]
        if missing:
            keys = ", ".join(f"{name} = ..." for name in missing)
            raise CaseError(
                f"CoolProp {version()} lacks some properties of {self._name}. "
                f'Supply them: fluid = {{ name = "{self._name}", {keys} }}.'
            )
        return table

    def isobar(self, phase: str, pressure: float, temperature: Array) -> Array:
        library = self._library
        self._state.specify_phase(library.iphase_liquid if phase == "liquid" else library.iphase_gas)
        rows = np.array([self._row(phase, library.PT_INPUTS, pressure, t) for t in temperature]).T
        return np.delete(rows, 1, axis=0)


def glycol(code: str, mass_fraction: float) -> Phase:
    """A solution in water ('MEG' or 'MPG'), from its freezing point to 100 C."""

    def ask() -> dict[str, Array]:
        library = _library()
        state = library.AbstractState("INCOMP", code)
        state.set_mass_fractions([mass_fraction])
        rows = []
        for temperature in np.linspace(state.keyed_output(library.iT_freeze) + 0.01, state.Tmax(), 300):
            state.update(library.PT_INPUTS, 1e6, temperature)
            rows.append([temperature, state.rhomass(), state.viscosity(), state.conductivity(), state.cpmass()])
        return {"rows": np.array(rows).T}

    return Phase(*cached_arrays(f"glycol {code} {mass_fraction!r} {version()}", ask)["rows"])
