"""The refrigeration cycle of which the block is the evaporator."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..case.coolant import Cycle
from ..properties.fluid import BoilingFluid, Fluid

_STAGES = 40


def cycle_summary(cycle: Cycle, fluid: Fluid, coolant: dict[str, Any], heat: float) -> dict[str, float | None]:
    power = cycle.compressor_power
    if cycle.condensing_temperature and cycle.efficiency and isinstance(fluid, BoilingFluid):
        suction, discharge = (coolant["outlet_pressure_Pa"], fluid.saturation_pressure(cycle.condensing_temperature))
        power = None
        if discharge > suction:
            power = (
                _vapour_flow(fluid, coolant, heat, discharge)
                * _isentropic_work(fluid, coolant, discharge)
                / cycle.efficiency
            )
    return {"compressor_power_W": power, "cop": heat / power if power and power > 0 else None}


def cycle_warnings(summary: dict[str, float | None]) -> Iterator[str]:
    if summary["cop"] is None:
        yield (
            "The cycle has no COP: it takes heat, "
            "and a condensing temperature above the outlet's saturation temperature."
        )


def _suction_enthalpy(fluid: Fluid, coolant: dict[str, Any]) -> float:
    """A compressor takes vapour only: liquid that leaves the block is separated and returns to it."""
    saturation = fluid.saturation(coolant["outlet_pressure_Pa"])
    return max(coolant["outlet_enthalpy_J_kg"], float(saturation.liquid_enthalpy + saturation.latent_heat))


def _vapour_flow(fluid: Fluid, coolant: dict[str, Any], heat: float, discharge: float) -> float:
    return heat / (_suction_enthalpy(fluid, coolant) - float(fluid.saturation(discharge).liquid_enthalpy))


def _isentropic_work(fluid: Fluid, coolant: dict[str, Any], discharge: float) -> float:
    """Integrates dh = v dp by the midpoint rule."""
    start = enthalpy = np.array(_suction_enthalpy(fluid, coolant))
    pressures = np.geomspace(coolant["outlet_pressure_Pa"], discharge, _STAGES + 1)
    for pressure, step in zip(pressures, np.diff(pressures), strict=False):
        halfway = enthalpy + fluid.volume(enthalpy, fluid.saturation(pressure)) * step / 2
        enthalpy = enthalpy + fluid.volume(halfway, fluid.saturation(pressure + step / 2)) * step
    return float(enthalpy - start)
