"""What the loop's lines would take of the pump's rise, at other flows and with other heat in the block."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mix, narrowed
from .coolant import CoolantBalance
from .cooler import Cooling

_FLOW_STEP = 0.01
_AT_REST = 1e-6  # of the flow
_DRIEST = 1.25  # the quality at which a return line's contents are held
_PRESSURES = np.geomspace(0.5, 8, 9)  # over the accumulator's, among which a return line's mean one is sought
_NARROWINGS = 4


def flow_slope(pressure: Callable[[Array], Array], axes: int = 0) -> Array:
    """Of a function of the factor on the flow, and so times the flow. Its other arguments have that many `axes`."""
    less, more = pressure(1 + _FLOW_STEP * np.array([-1, 1]).reshape(-1, *[1] * axes))
    return (more - less) / (2 * _FLOW_STEP)


def line_drops(coolant: CoolantBalance, flow: Array, load: Array) -> Array:
    """At these factors on the whole flow, and on the block's heat over that flow."""
    return supply_drop(coolant, flow) + return_drop(coolant, flow, load)


def supply_drop(coolant: CoolantBalance, flow: Array) -> Array:
    if not coolant.circuit.loop.lines:
        return np.zeros(np.shape(flow))
    line, junctions = coolant.circuit.loop.lines[0], coolant.junctions
    state = junctions.enthalpy[line.source], junctions.pressure[[line.source, line.target]].mean()
    return line.drop(coolant.supply.fluid, *np.broadcast_arrays(flow * coolant.total_flow, *state))


def return_drop(coolant: CoolantBalance, flow: Array, load: Array) -> Array:
    """It raises the line's own mean pressure, which holds back the flashing that makes most of it."""
    flow, load = np.broadcast_arrays(flow * coolant.total_flow, load)
    if not coolant.circuit.loop.return_line:
        return np.zeros(flow.shape)
    line = coolant.circuit.loop.lines[-1]
    end, fluid, leaving = coolant.junctions.pressure[line.target], coolant.supply.fluid, coolant.outlet.enthalpy
    saturation = fluid.saturation(end)
    driest = np.maximum(saturation.liquid_enthalpy + _DRIEST * saturation.latent_heat, leaving)
    enthalpy = np.minimum(mix(coolant.inlet.enthalpy, leaving, load), driest)
    pressures = np.clip(end * _PRESSURES, *fluid.pressure_range).reshape(-1, *[1] * flow.ndim) + 0 * flow
    (low, high), (below, above) = narrowed(
        lambda at: 2 * (at - end) - line.drop(fluid, flow + 0 * at, enthalpy + 0 * at, at), pressures, _NARROWINGS
    )
    return 2 * (mix(low, high, np.clip(np.nan_to_num(below / (below - above)), 0, 1)) - end)


def cooled_enthalpy(coolant: CoolantBalance, power: Array, flow: Array) -> Array:
    """The enthalpy that a cooler would send on at these factors on the block's heat and its flow."""
    if (branch := coolant.circuit.loop.cooler) is None:
        return np.zeros(power.shape)
    cooling = Cooling(coolant.supply.fluid, coolant.supply.pressure, branch.cooler.sink_temperature)
    gain = max(float(coolant.outlet.enthalpy - coolant.inlet.enthalpy), 0)
    return cooling.steady_enthalpy(gain * power / flow, branch.cooler.conductance / (flow * coolant.total_flow))


def available_rise(coolant: CoolantBalance, flow: Array, load: Array) -> Array:
    """What the pump leaves for the block, at the same factors."""
    return pump_rise(coolant, flow) - line_drops(coolant, flow, load)


def pump_rise(coolant: CoolantBalance, flow: Array) -> Array:
    return coolant.supply.pressure_rise(flow * coolant.total_flow, float(coolant.inlet.volume))


def pump_slope(coolant: CoolantBalance) -> float:
    """Times the flow."""
    return float(flow_slope(lambda flow: pump_rise(coolant, flow)))


@dataclass(frozen=True)
class LineDemand:
    """At the present flow, for each of some factors on the power."""

    weight: Array
    friction: Array
    slope: Array  # at fixed heat, and times the flow

    @classmethod
    def at(cls, coolant: CoolantBalance, power: Array) -> "LineDemand":
        flow = np.array([1 - _FLOW_STEP, 1, 1 + _FLOW_STEP, _AT_REST]).reshape(-1, *[1] * power.ndim)
        less, here, more, weight = line_drops(coolant, flow, power / np.where(flow == _AT_REST, 1, flow))
        return cls(weight, here - weight, (more - less) / (2 * _FLOW_STEP))
