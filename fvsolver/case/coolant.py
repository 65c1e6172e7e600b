"""The sections that describe the coolant, its supply and its refrigeration cycle."""

from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, Tag, model_validator

from ..errors import CaseError
from ..properties import catalogue
from ..properties.fluid import Fluid
from ..readers import units
from ..readers.fluid_table import read_fluid_table
from .fields import (
    KEYWORD,
    POSITIVE,
    Conductivity,
    Density,
    Factor,
    File,
    Fraction,
    In,
    MassFlow,
    Pressure,
    Section,
    SpecificHeat,
    Temperature,
    TemperatureDifference,
    Viscosity,
    by_form,
)
from .schedules import schedule_of

_CONSTANTS = ("density", "viscosity", "conductivity", "specific_heat")
_SUPPLEMENTS = ("surface_tension", "liquid_viscosity", "liquid_conductivity", "vapour_viscosity", "vapour_conductivity")
SUPPLIES = ("mass_flow", "volume_flow", "mass_flux", "pressure_drop", "pump_curve")
INLETS = ("inlet_temperature", "inlet_subcooling", "inlet_quality")
PRESSURES = ("outlet_pressure", "inlet_pressure", "saturation_temperature")


class OwnFluid(Section):
    """A table in a file, a liquid of constant properties, or a CoolProp fluid with its gaps filled."""

    name: str | None = None
    file: File | None = None
    critical_pressure: Pressure | None = None
    molar_mass: Annotated[float, POSITIVE, In(units.MOLAR_MASS)] | None = None
    density: Density | None = None
    viscosity: Viscosity | None = None
    conductivity: Conductivity | None = None
    specific_heat: SpecificHeat | None = None
    surface_tension: Annotated[float, POSITIVE, In(units.SURFACE_TENSION)] | None = None
    liquid_viscosity: Viscosity | None = None
    liquid_conductivity: Conductivity | None = None
    vapour_viscosity: Viscosity | None = None
    vapour_conductivity: Conductivity | None = None

    def problems(self) -> list[str]:
        forms = [
            self.given("file", "critical_pressure", "molar_mass"),
            self.given(*_CONSTANTS),
            self.given(*_SUPPLEMENTS),
        ]
        if len(used := [keys[0] for keys in forms if keys]) > 1:
            return [f"{' and '.join(used)} belong to different ways of giving a fluid. Keep one."]
        needed = ["file"] if forms[0] else _CONSTANTS if forms[1] else ["name"]
        return [f"{key} is missing. Add it." for key in needed if not self.given(key)]

    def build(self) -> Fluid:
        if self.file:
            return read_fluid_table(self.file, self.name or self.file.stem, self.critical_pressure, self.molar_mass)
        if self.density:
            return catalogue.constant_liquid(
                self.name or "the given liquid", *(getattr(self, key) for key in _CONSTANTS)
            )
        return catalogue.named_fluid(
            self.name or "", tuple((key, getattr(self, key)) for key in self.given(*_SUPPLEMENTS))
        )


class Particles(Section):
    """Alumina, unless told otherwise."""

    volume_fraction: Annotated[float, Field(ge=0, le=0.1), In(units.NUMBER)]
    density: Density = 3600.0
    conductivity: Conductivity = 36.0
    specific_heat: SpecificHeat = 765.0
    viscosity_rule: Annotated[Literal["einstein", "alumina-water"], KEYWORD] = "einstein"


class PumpCurve(Section):
    """Written as a list of [flow, pressure rise] points, by volume or by mass."""

    alternatives = (("volume_flow", "mass_flow"),)

    volume_flow: tuple[Annotated[float, Field(ge=0), In(units.VOLUME_FLOW)], ...] | None = None
    mass_flow: tuple[Annotated[float, Field(ge=0), In(units.MASS_FLOW)], ...] | None = None
    pressure: tuple[Annotated[float, Field(ge=0), In(units.PRESSURE_DIFFERENCE)], ...]

    @model_validator(mode="before")
    @classmethod
    def _from_points(cls, points: Any) -> Any:
        if not isinstance(points, list | tuple):
            return points
        if not points or not all(isinstance(point, list | tuple) and len(point) == 2 for point in points):
            raise CaseError('needs points like [["0 L/min", "80 kPa"], ["2 L/min", "0 kPa"]].')
        flows, key = [flow for flow, _ in points], "volume_flow"
        if isinstance(flows[-1], str) and any(letter.isalpha() and letter not in "eE" for letter in flows[-1]):
            with suppress(CaseError):
                units.MASS_FLOW.read(flows[-1])
                key = "mass_flow"
        return {key: flows, "pressure": [pressure for _, pressure in points]}

    @property
    def flows(self) -> tuple[float, ...]:
        return self.volume_flow or self.mass_flow or ()

    def problems(self) -> list[str]:
        if len(self.flows) != len(self.pressure) or len(self.flows) < 2:
            return ["needs two points or more, each with a flow and a pressure."]
        if (
            any(a >= b for a, b in pairwise(self.flows))
            or self.pressure[-1] > self.pressure[-2]
            or not any(self.pressure)
        ):
            return ["the flows must rise, and the pressure must not rise at the end. Sort or extend the points."]
        return []


class Coolant(Section):
    alternatives = (SUPPLIES, INLETS, PRESSURES)
    checked_elsewhere = (INLETS,)

    fluid: Annotated[
        Annotated[str, Tag("<text>")] | Annotated[OwnFluid, Tag("<table>")],
        by_form('needs a name like "R134a", or a table.'),
    ]
    particles: Particles | None = None
    mass_flow: MassFlow | None = None
    volume_flow: Annotated[float, POSITIVE, In(units.VOLUME_FLOW)] | None = None
    mass_flux: Annotated[float, POSITIVE, In(units.MASS_FLUX)] | None = None
    pressure_drop: Annotated[float, POSITIVE, In(units.PRESSURE_DIFFERENCE)] | None = None
    pump_curve: PumpCurve | None = None
    inlet_temperature: Temperature | None = None
    inlet_subcooling: TemperatureDifference | None = None
    inlet_quality: Annotated[float, Field(le=1), In(units.NUMBER)] | None = None
    outlet_pressure: Pressure | None = None
    inlet_pressure: Pressure | None = None
    saturation_temperature: Temperature | None = None
    flow_schedule: schedule_of(Factor) | None = None  # type: ignore[valid-type]
    inlet_temperature_schedule: schedule_of(Temperature) | None = None  # type: ignore[valid-type]
    outlet_pressure_schedule: schedule_of(Pressure) | None = None  # type: ignore[valid-type]

    def problems(self) -> list[str]:
        return [
            f"{key}_schedule needs {key}, which a steady run uses. Give that in place of its alternatives."
            + " A loop.cooler is one of them." * (key == "inlet_temperature" and not self.given(*INLETS))
            for key in ("inlet_temperature", "outlet_pressure")
            if self.given(f"{key}_schedule") and not self.given(key)
        ]

    @model_validator(mode="before")
    @classmethod
    def _file_by_name(cls, keys: Any) -> Any:
        fluid = keys.get("fluid") if isinstance(keys, dict) else None
        return {**keys, "fluid": {"file": fluid}} if isinstance(fluid, str) and fluid.lower().endswith(".csv") else keys


def fluid_of(coolant: Coolant) -> Fluid:
    fluid = catalogue.named_fluid(coolant.fluid) if isinstance(coolant.fluid, str) else coolant.fluid.build()
    if (particles := coolant.particles) is None:
        return fluid
    solid = (particles.density, particles.conductivity, particles.specific_heat)
    return catalogue.nanofluid(fluid, particles.volume_fraction, solid, particles.viscosity_rule)


class Cycle(Section):
    alternatives = (("compressor_power", "condensing_temperature"),)

    compressor_power: Annotated[float, POSITIVE, In(units.POWER)] | None = None
    condensing_temperature: Temperature | None = None
    efficiency: Fraction | None = None

    def problems(self) -> list[str]:
        if (self.condensing_temperature is None) != (self.efficiency is None):
            return ["condensing_temperature and efficiency go together. Give both, or compressor_power alone."]
        return []
