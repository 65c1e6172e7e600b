"""How the flows would shift with the power, if each channel's drop, and the lines', went as a power of its flow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..flow.demand import Demand
from ..flow.loop_demand import LineDemand, cooled_enthalpy, pump_rise
from .interpolation import in_columns

_EXPONENTS = (0.7, 2.0)  # the range of a drop's exponent on its flow
PRESENT = 19  # among the factors on the power, which lie closest just above it and reach 16,000
POWERS = np.append(np.geomspace(0.05, 1, PRESENT + 1), np.exp(0.3 * np.expm1(np.arange(1, 71) / 20)))[:, None]
_LEAST_LEFT = 0.01  # of a load, by a colder inlet
_NEWTON_STEPS = 4  # the equation is convex, and nearly straight


@dataclass(frozen=True)
class Levels:
    """All that the channels share. Each has a row for each of the POWERS, and is a factor on its present value."""

    drops: Array  # a column for each junction: of the channels that start there
    flow: Array  # through the block
    warming: Array  # of the inlet by a cooler, and no factor: in J/kg


class FlowShifts:
    """From each channel's `drop` at each of its factors on the `power`, and that drop's `slope` times the flow.

    The `levels` are solved for, unless they are given.
    """

    def __init__(self, demand: Demand, power: Array, drop: Array, slope: Array, levels: Levels | None = None) -> None:
        self._demand, self._load = demand, demand.load + demand.upstream_load
        sources, self.junction = np.unique(demand.coolant.circuit.passes.source, return_inverse=True)
        self.starts_at = self.junction[:, None] == np.arange(len(sources))
        drop, slope = in_columns(POWERS, power, drop), in_columns(POWERS, power, slope)
        drop = np.maximum(drop, 1e-9)
        self.softness, self._rise = 1 / np.clip(slope / drop, *_EXPONENTS), drop / drop[PRESENT]
        self.pumping = demand.flows * drop[PRESENT]  # each channel's say in the block's drop
        self.levels = levels or self._solved()

    def flows(self, drops: Array) -> Array:
        """Factors on each channel's."""
        return (drops[:, self.junction] / self._rise) ** self.softness

    def _solved(self) -> Levels:
        whole = np.ones_like(POWERS)
        drops, exponents = self._sharing(whole)
        if not self._demand.coolant.supply.imposes_flow:
            weights = (self.pumping @ self.starts_at)[:, None] / self.pumping.sum()
            whole = _root(lambda trial: self.excess(drops * trial**exponents @ weights, trial) > 0, whole.shape)
            drops = self._sharing(whole)[0]
        cooled = cooled_enthalpy(self._demand.coolant, POWERS, whole)
        return Levels(drops, whole, cooled - cooled[PRESENT])

    def _sharing(self, whole: Array) -> tuple[Array, Array]:
        """The drops at which the flows from each junction add up to the `whole`, and their exponents on it."""
        shares = self.starts_at * self._demand.coolant.circuit.passes.shares(self._demand.flows)[:, None]
        drops = self._rise @ shares
        for _ in range(_NEWTON_STEPS):
            flows = self.flows(drops)
            exponents = flows @ shares / (flows * self.softness @ shares)
            drops = drops * (whole / (flows @ shares)) ** exponents
        return drops, exponents

    def excess(self, drop: Array, flow: Array) -> Array:
        """Of the block's drop over what the supply leaves for it, at these factors on that drop and on its flow."""
        coolant, lines = self._demand.coolant, self._lines
        exponent = np.clip(lines.slope / np.maximum(lines.friction, 1e-9), *_EXPONENTS)
        return drop * coolant.pressure_drop + lines.weight + lines.friction * flow**exponent - pump_rise(coolant, flow)

    @cached_property
    def _lines(self) -> LineDemand:
        return LineDemand.at(self._demand.coolant, POWERS)

    @cached_property
    def _channel_loads(self) -> tuple[Array, Array]:
        return _loads(self.flows(self.levels.drops), self.levels.warming / self._load)

    def applied_to(self, frozen: Array, channel: Array | None = None) -> Array:
        """Turns factors on the power at the present flows into ones that allow for the flows' response.

        A channel's limits depend mostly on its heat over its flow, so a channel that loses flow meets them sooner.
        A warmer inlet counts as the heat that would warm the outlet as much.
        """
        return _shifted(frozen, self._channel_loads, channel)

    def parted(self, load: Array, power: Array) -> tuple[Array, Array]:
        """Of a `load` that is met at this `power`: the part that is heat over flow, and the inlet's warming."""
        warming = np.interp(np.log(power), np.log(POWERS[:, 0]), self.levels.warming[:, 0])
        return _warmed(load, -warming / self._load), warming

    def applied_to_whole(self, frozen: Array) -> Array:
        """The same for a limit of the block's whole flow."""
        load = self._demand.load @ self._demand.flows / self._demand.coolant.total_flow
        return _shifted(frozen, _loads(self.levels.flow, self.levels.warming / load))


def _shifted(frozen: Array, loads: tuple[Array, Array], channel: Array | None = None) -> Array:
    return frozen * np.exp(in_columns(np.log(np.maximum(frozen, 1e-9)), *loads, channel))


def _loads(flows: Array, warming: Array) -> tuple[Array, Array]:
    """In logarithms: the factor on the heat over each flow, and that on the power over it."""
    # The present flows are 1 but for rounding, which would move an onset across this power.
    load = POWERS * flows[PRESENT] / flows
    load = np.maximum.accumulate(_warmed(load, warming))
    return np.log(load), np.log(POWERS / load)


def _warmed(load: Array, warming: Array) -> Array:
    return np.maximum(load + warming, _LEAST_LEFT * load)


def _root(is_above: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """Factors within e^10 of 1, by bisection of their logarithms."""
    low, high = np.full(shape, -10.0), np.full(shape, 10.0)
    for _ in range(30):
        middle = (low + high) / 2
        above = is_above(np.exp(middle))
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp((low + high) / 2)
