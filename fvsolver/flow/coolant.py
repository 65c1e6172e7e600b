"""The coolant's equations at one state: those inside the channels, and the network's."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, cut_like
from ..properties.fluid import Saturation
from .channel_branches import Mouths
from .channels import ENERGY_ROW, ENTHALPY, FLOW, MASS_ROW, MOMENTUM_ROW, PRESSURE, WALL_ROW, ChannelFlow, Ends
from .circuit import INLET, OUTLET, Circuit
from .elements import STAGNANT_FLUX
from .metastable import Activity
from .network_balance import NetworkBalance
from .supply import Bulk, Supply

_LEAST_DROP = 1e-5  # of the pressure: a drop this small is judged as if it were this large
_SURGE = 0.7  # the least flow along a channel over the greatest


@dataclass(frozen=True)
class CoolantState:
    nodes: Array  # of the owned channels
    network: Array  # in the network's layout
    coefficient: Array  # no unknown: it only starts the next inversion

    def moved(self, nodes: Array, network: Array | float = 0.0) -> "CoolantState":
        return CoolantState(self.nodes + nodes, self.network + network, self.coefficient)

    def row(self) -> Array:
        """All in one array, in which states can be blended."""
        return np.concatenate([self.nodes.ravel(), self.network, np.log(self.coefficient)])

    def like(self, row: Array) -> "CoolantState":
        nodes, network, logarithm = cut_like(row, self.nodes, self.network, self.coefficient)
        return CoolantState(nodes, network, np.exp(logarithm))


def mouth_places(circuit: Circuit) -> tuple[Array, Array]:
    """The node and the column of each of the owned channels' `Mouths`."""
    chains = circuit.elements.chains
    nodes = np.array([chains.inlet, chains.inlet + 1, chains.exit, chains.exit])
    return nodes, np.array([PRESSURE, ENTHALPY, FLOW, ENTHALPY])[:, None]


class CoolantBalance:
    """Arrays over channels are over those of all ranks, except in `channels`."""

    def __init__(
        self,
        circuit: Circuit,
        supply: Supply,
        state: CoolantState,
        activity: Activity | None = None,
        felt: Callable[[Array], Array] | None = None,
    ) -> None:
        self.circuit, self.supply = circuit, supply
        chains, mine, nodes, branches = circuit.elements.chains, circuit.grid.mine, state.nodes, circuit.channels
        joined = circuit.mpi.join(np.hstack([nodes[chains.exit], nodes[mouth_places(circuit)].T]))
        self.last_nodes, mouths = joined[:, : nodes.shape[1]], joined[:, nodes.shape[1] :].T
        self.mouths = Mouths(*mouths)
        self.network = network = NetworkBalance(circuit.network, supply, state.network, {branches: mouths})
        self.junctions = Bulk.of(supply.fluid, network.enthalpy, network.pressure)
        self.flows, self.total_flow = network.flow[circuit.channel_flows], network.flow[circuit.block_flow].item()
        self.inlet_enthalpies, self.back_pressures = (
            network.enthalpy[branches.source],
            network.pressure[branches.target],
        )
        ends = Ends(
            self.flows[mine],
            self.inlet_enthalpies[mine],
            self.junctions.temperature[branches.source[mine]],
            self.back_pressures[mine],
            network.enthalpy[branches.target[mine]],
        )
        self.channels = ChannelFlow(circuit.elements, nodes, ends, state.coefficient, activity, felt)
        self.state = CoolantState(nodes, state.network, self.channels.coefficient)

    @property
    def inlet(self) -> Bulk:
        return self.junctions[INLET]

    @property
    def outlet(self) -> Bulk:
        return self.junctions[OUTLET]

    @property
    def pressure_drop(self) -> float:
        return float(self.inlet.pressure - self.outlet.pressure)

    @cached_property
    def in_loop(self) -> tuple[Array, Array]:
        """What the loop stores, and its capacities: see `LoopBranches.stored`."""
        return self.circuit.loop.stored(self.circuit.network, self.state.network)

    @property
    def entering(self) -> Bulk:
        """The junction that feeds each channel."""
        return self.junctions[self.circuit.channels.source]

    @property
    def channel_heat(self) -> Array:
        return self.mouths.last_flow * (self.mouths.last_enthalpy - self.inlet_enthalpies)

    @property
    def carried_off(self) -> float:
        """The enthalpy that flows out of the channels' ends, less that which flows in, in W."""
        mouths, beyond = self.mouths, self.network.enthalpy[self.circuit.channels.target]
        leaving = np.where(mouths.last_flow < 0, beyond, mouths.last_enthalpy)
        entering = np.where(self.flows < 0, mouths.first_enthalpy, self.inlet_enthalpies)
        return float(mouths.last_flow @ leaving - self.flows @ entering)

    @property
    def push(self) -> Array:
        """The pressure that is left over to accelerate each channel's flow."""
        return self.network.residual[self.circuit.channel_flows]

    @cached_property
    def exit_saturation(self) -> Saturation:
        return self.supply.fluid.saturation(self.last_nodes[:, PRESSURE])

    @property
    def end_qualities(self) -> Array:
        """At every channel's inlet and at its exit, both on the exit's pressure."""
        return self.exit_saturation.quality(np.array([self.inlet_enthalpies, self.mouths.last_enthalpy]))

    @cached_property
    def pressure_scale(self) -> float:
        along = np.abs(self.mouths.first_pressure - self.back_pressures).max()
        return float(np.ptp(self.network.pressure) + along + _LEAST_DROP * self.inlet.pressure)

    @cached_property
    def flow_sizes(self) -> Array:
        """Of each channel's flow at its faster end, and never nothing."""
        return np.maximum(
            np.abs([self.flows, self.mouths.last_flow]).max(axis=0), STAGNANT_FLUX * self.circuit.grid.table.inlet_area
        )

    @cached_property
    def usual_flows(self) -> Array:
        """Each channel's share of the pump's flow, and some even if a surge stops the pump."""
        area, pumped = self.circuit.grid.table.inlet_area, self.network.flow[self.circuit.pump_flow]
        least = 0.0 if self.supply.imposes_flow else self.supply.creeping_flow
        return np.maximum(np.abs(pumped), least) * self.circuit.passes.shares(area)

    @property
    def when_full(self) -> Array:
        """The mass of liquid that each owned element could hold."""
        elements = self.circuit.elements
        return self.channels.film.mixture.saturation.liquid.density * elements.area * elements.length

    @property
    def passage(self) -> float:
        """The longest that liquid takes through a channel, at its usual flow."""
        held = self.circuit.mpi.join(self.circuit.elements.chains.reduce(np.add, self.when_full))
        return float((held / self.usual_flows).max())

    @cached_property
    def surges(self) -> bool:
        """Whether some channel fills or empties too fast to be judged as if it were steady, or stops, or flows back."""
        chains, flow = self.circuit.elements.chains, self.state.nodes[:, FLOW]
        ends = flow[chains.upstream], flow[chains.downstream]
        least, most = (chains.reduce(extreme, extreme(*ends)) for extreme in (np.minimum, np.maximum))
        return self.circuit.mpi.any(least <= _SURGE * most)

    @property
    def swings(self) -> bool:
        """Whether it surges, or a compliance takes or gives as much of the whole flow."""
        flows = self.total_flow, self.network.flow[self.circuit.pump_flow].item()
        return self.surges or min(flows) <= _SURGE * max(flows)

    @cached_property
    def network_scales(self) -> Array:
        return self.network.scales(self.pressure_scale, float(self.flow_sizes.sum()))

    def errors(self, nodes: Array, network: Array) -> tuple[float, float, float]:
        """Given the residuals. On this rank: the heat that is unaccounted for in W, and the worst relative error
        of the rest, inside the channels and in the network.
        """
        elements, flow = self.circuit.elements, self.flow_sizes[self.circuit.grid.mine]
        chains, in_elements = elements.chains, nodes[elements.chains.downstream]
        film = self.channels.coefficient * elements.heated_area
        heat = np.abs(in_elements[:, ENERGY_ROW]).sum() + np.abs(in_elements[:, WALL_ROW] * film).sum()
        heat += np.abs(nodes[chains.inlet, ENERGY_ROW] * flow).sum()
        momentum = np.bincount(chains.chain_of_node, np.abs(nodes[:, MOMENTUM_ROW])).max(initial=0)
        mass = np.abs(nodes[:, MASS_ROW] / flow[chains.chain_of_node]).max(initial=0)
        between = np.abs(network / self.network_scales).max()
        return float(heat), float(np.maximum(momentum / self.pressure_scale, mass)), float(between)
