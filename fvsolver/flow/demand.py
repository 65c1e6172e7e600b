"""How the channels' pressure drop would change with their flow and their heat, each keeping its profile.

Every channel is tried, on a few long elements. The solid is left out: conduction would spread a starved channel's
heat to its neighbours, so these curves are cautious.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .coarse import coarsened
from .coolant import CoolantBalance
from .elements import Elements
from .film import FilmForFriction
from .fixed_heat import at_fixed_heat
from .loop_demand import available_rise, flow_slope
from .supply import Bulk

# The channels keep a share of their elements, so that a scan is a small part of a solve; and more, while they are few.
_MERGED, _FEWEST, _CHEAP = 6, 4, 128  # elements into one; in a channel; in all
_SWEEPS = 3


@dataclass(frozen=True)
class Drops:
    """From junction to junction, headers aside; the last axis runs over the channels."""

    total: Array
    inlet: Array  # the entrance and the orifice
    subcooled: Array  # due to vapour in subcooled liquid

    @property
    def bare(self) -> Array:
        """The channel's own, as Fan defined it for his criterion: with no subcooled boiling."""
        return self.total - self.inlet - self.subcooled


class Demand:
    """Every rank calls the methods together, and gets the same answers."""

    def __init__(self, coolant: CoolantBalance, element_heat: Array) -> None:
        self.coolant, self.heat = coolant, element_heat
        self.flows = coolant.flows
        heat = coolant.circuit.mpi.join(coolant.circuit.elements.chains.reduce(np.add, element_heat))
        self.load = np.maximum(heat / self.flows, 1e-9)  # J/kg
        self.upstream_load = coolant.circuit.passes.upstream(heat, self.flows)  # J/kg, from the passes before
        self.inlet_quality = coolant.end_qualities[0]
        self.quality_rise = self.load / coolant.exit_saturation.latent_heat

    @cached_property
    def coarse(self) -> tuple[Elements, Array]:
        """The elements on which the channels are tried, and their heat."""
        elements = self.coolant.circuit.elements
        counts, least = elements.chains.counts, max(_FEWEST, _CHEAP // len(self.flows))
        return coarsened(elements, self.heat, np.maximum(counts // _MERGED, np.minimum(counts, least)))

    def drops(self, power: Array, flow: Array, upstream: Array | float = 1.0) -> Drops:
        """At these factors on each channel's heat, on its flow, and on the load of the passes before it."""
        circuit, inlet = self.coolant.circuit, self.coolant.entering
        if circuit.passes.count > 1:
            warmer = inlet.enthalpy + (upstream - 1) * self.upstream_load
            inlet = Bulk.of(self.coolant.supply.fluid, warmer, inlet.pressure)
        power, flow, enthalpy = np.broadcast_arrays(power, flow * self.flows, inlet.enthalpy)
        trials = np.array([power, flow, enthalpy]).reshape(3, -1, len(self.flows))
        along, subcooled = circuit.mpi.join(self._along_channels(*trials[..., circuit.grid.mine]).T).T
        entry = circuit.channels.inlet_loss(flow, inlet)
        return Drops(along.reshape(flow.shape) + entry, entry, subcooled.reshape(flow.shape))

    def _along_channels(self, power: Array, flow: Array, enthalpy: Array) -> Array:
        (elements, heat), ends = self.coarse, self.coolant.channels.ends
        if flow.size == 0:
            return np.array([flow, flow])
        inlets = flow, enthalpy, ends.back_pressure, ends.temperature
        with np.errstate(all="ignore"):
            heat = heat * power[:, elements.chains.chain_of_element]
            profile = at_fixed_heat(elements, heat, *inlets, sweeps=_SWEEPS, film_of=FilmForFriction)
        return np.array([profile.drop, profile.subcooled_drop])

    @cached_property
    def curves(self) -> tuple[Array, Array]:
        """At the present heat and inlet states: factors on each channel's flow, and the drops."""
        factors = self.flow_factors(self.inlet_quality, self.quality_rise)
        return factors, self.drops(np.ones(1), factors).total

    def flow_factors(self, inlet_quality: Array, quality_rise: Array) -> Array:
        """For each channel, from a dry outlet to a liquid one."""
        low, high = np.full(len(self.flows), 0.3), np.full(len(self.flows), 2.0)
        if self.coolant.supply.fluid.boils:
            low = np.clip(quality_rise / np.maximum(1.05 - inlet_quality, 0.1), 0.01, 0.6)
            saturating = quality_rise / np.maximum(-inlet_quality, 1e-9)
            high = np.where(saturating < 12, np.maximum(1.3 * saturating, 2), 4)
        return np.vstack([np.geomspace(low, 1, 14), np.geomspace(1, high, 13)[1:]])

    @property
    def spread(self) -> float:
        """Of the flows, relative to the mean of each one's pass."""
        return float(np.ptp(self.coolant.circuit.passes.relative(self.flows)))

    @property
    def abreast(self) -> int:
        """The most channels that start at one junction."""
        return int(self.coolant.circuit.passes.abreast.max())

    @property
    def has_choice(self) -> bool:
        """Whether the flows are free to differ from what they are."""
        return self.abreast > 1 or not self.coolant.supply.imposes_flow

    @property
    def has_flashing_line(self) -> bool:
        """Whether vapour in the return line can take the whole flow from the pump."""
        return bool(self.coolant.circuit.loop.return_line) and not self.coolant.supply.imposes_flow

    @property
    def may_fall(self) -> Array:
        """For each channel. A pressure drop falls with rising flow only where more flow keeps more of the channel
        liquid, or makes a column that runs downhill heavier.
        """
        is_heated = self.coolant.supply.fluid.boils & (self.quality_rise > 1e-6)
        return is_heated & ((self.inlet_quality < 0) | self.coolant.circuit.runs_downhill)

    @cached_property
    def supply_slope(self) -> float:
        """The slope of pressure drop over flow that a channel must exceed to be statically stable. The return line's
        contents are held: they follow the whole flow, and slowly.
        """
        if self.coolant.supply.imposes_flow:
            return 0.0 if self.abreast > 1 else -np.inf
        slope = float(flow_slope(lambda flow: available_rise(self.coolant, flow, np.ones(1))) / self.coolant.total_flow)
        return slope if self.abreast == 1 else max(slope * self.abreast, 0.0)

    def rival_flows(self) -> tuple[bool, bool]:
        """Whether some channel could take another flow at about the present pressure drop, and a higher one."""
        if not (self.has_choice and self.may_fall.any()):
            return False, False
        factors, drops = self.curves
        here = drops[np.isclose(factors[:, 0], 1)][0]
        excess = drops - self.supply_slope * (factors - 1) * self.flows
        if self.has_flashing_line:  # or all channels together
            rise = available_rise(self.coolant, factors, 1 / factors)
            excess = np.array([excess, drops - rise + rise[np.isclose(factors[:, 0], 1)]])
        falls = np.diff(excess, axis=-2) < 0
        reach = 1.0 + 0.5 / self.coolant.circuit.passes.abreast**0.5  # few channels move the shared drop far
        size = np.maximum(here, -drops.min(axis=0))  # downhill, the weight may cancel the friction or exceed it
        near = (excess[..., :-1, :] > here - size * (1 - 1 / reach)) & (excess[..., 1:, :] < here + size * (reach - 1))
        return bool(np.any(falls & near)), bool(np.any(falls & near & (factors[1:] > 0.999)))
