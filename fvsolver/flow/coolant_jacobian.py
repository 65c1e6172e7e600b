"""The coolant's block of the Jacobian, with the solid's cells held at their temperatures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, sum_by
from ..solid.conduction import WallHeat
from .channel_branches import Mouths
from .channel_jacobian import ChannelJacobian
from .channels import PRESSURE, Gradients
from .circuit import Circuit
from .coolant import CoolantBalance, mouth_places
from .network import BranchState
from .network_balance import ENTHALPY_STEP, RELATIVE_STEP, NetworkBalance, NetworkJacobian

# Among the unknowns that a channel's branch reads: those that `ChannelJacobian.by_ends` follows, in its order.
_ENDS = [BranchState._fields.index(name) for name in ("flow", "source_enthalpy", "target_pressure", "target_enthalpy")]
_READ = len(BranchState._fields)
_FIRST_PRESSURE = _READ + Mouths._fields.index("first_pressure")
# A guarded flow's inertia, for each unit of its push and of its falling slope; the second fades under a small push.
_INERTIA_BY_PUSH, _INERTIA_BY_FALL, _SMALL_PUSH = 1.5, 0.8, 0.02


@dataclass(frozen=True)
class Damping:
    """Slows a Newton step as time would."""

    inertia: float = 0.0  # of every channel's flow, in units of the pressure drop over that flow
    is_guarded: bool = False  # whether each flow must move the way that it is pushed, by a step that can be trusted


def branch_slopes(circuit: Circuit, network: NetworkBalance, mouths: Mouths) -> Array:
    """Of the channels as branches: by the unknowns that they read, and then by their `Mouths`."""
    enthalpy, flow = np.full(len(mouths.last_flow), ENTHALPY_STEP), network.steps[circuit.channel_flows]
    steps = Mouths(RELATIVE_STEP * mouths.first_pressure, enthalpy, flow, enthalpy)
    return network.slopes(circuit.channels, np.array(steps))


def condensed(slopes: Array, mouths_by_ends: Array) -> Array:
    """The slopes by the unknowns that the branches read, when their `Mouths` follow their ends."""
    total = slopes[:, :_READ].copy()
    total[:, _ENDS] += np.einsum("tmc,emc->tec", slopes[:, _READ:], mouths_by_ends)
    return total


def fall_at_fixed_heat(balance: CoolantBalance, gradients: Gradients, heat: Array, slopes: Array) -> Array:
    """For every channel, -d ln(drop) / d ln(flow). Conduction to its neighbours only makes it less."""
    channels = ChannelJacobian(balance.channels, gradients, WallHeat(heat, 0 * heat, 0 * heat))
    along = balance.circuit.mpi.join(channels.by_ends[0, balance.circuit.elements.chains.inlet, PRESSURE])
    return (slopes[0, 0] + slopes[0, _FIRST_PRESSURE] * along) * balance.flows / balance.pressure_scale


class CoolantJacobian:
    """`storage` is what a time step adds to each element's block, and `in_network` to the network's diagonal."""

    def __init__(
        self,
        balance: CoolantBalance,
        walls: WallHeat,
        storage: Array | float,
        damping: Damping,
        in_network: Array | float,
        gradients: Gradients | None,
    ) -> None:
        self._balance, self._circuit = balance, balance.circuit
        self._in_loop = -in_network
        circuit, gradients = balance.circuit, gradients or balance.channels.gradients(walls, damping.is_guarded)
        self.channels = ChannelJacobian(balance.channels, gradients, walls, storage)
        slopes, inertia = (
            branch_slopes(circuit, balance.network, balance.mouths),
            np.full(len(balance.flows), damping.inertia),
        )
        if damping.is_guarded:  # each flow's own inertia offsets a falling slope, and fades as the flow comes to rest
            push = np.abs(balance.push) / balance.pressure_scale
            fall = np.maximum(fall_at_fixed_heat(balance, gradients, walls.heat, slopes), 0)
            inertia += _INERTIA_BY_PUSH * push + _INERTIA_BY_FALL * fall * np.minimum(push / _SMALL_PUSH, 1)
        slopes[0, 0] -= inertia * balance.pressure_scale / balance.flow_sizes
        self._slopes, self._by_mouths = slopes, slopes[:, _READ:]
        self._others = {
            kind: balance.network.slopes(kind) for kind in circuit.network.kinds if kind is not circuit.channels
        }
        placed = circuit.network.kinds[circuit.channels]
        self._enters, self._ends = placed.enters, placed.reads[_ENDS, circuit.grid.mine]
        self._mouth_places = mouth_places(circuit)

    def _network(self, of_channels: Array) -> NetworkJacobian:
        slopes = self._others | {self._circuit.channels: of_channels}
        return NetworkJacobian(self._circuit.network, slopes, self._balance.network_scales, self._in_loop)

    @cached_property
    def _at_fixed_nodes(self) -> NetworkJacobian:
        return self._network(self._slopes[:, :_READ])

    @cached_property
    def _condensed(self) -> NetworkJacobian:
        """With each channel's nodes following its ends."""
        nodes, columns = self._mouth_places
        mouths_by_ends = self._circuit.mpi.join(self.channels.by_ends[:, nodes, columns].T).T
        return self._network(condensed(self._slopes, mouths_by_ends))

    def _from_mouths(self, nodes: Array) -> Array:
        """How the network's residuals follow a change of the nodes."""
        terms = np.einsum("tmc,cm->tc", self._by_mouths, self._circuit.mpi.join(nodes[self._mouth_places].T))
        return sum_by(self._enters.ravel(), terms.ravel(), self._circuit.network.layout.size)

    def _at_nodes(self, network: Array) -> Array:
        """The change of the ends of each node's channel."""
        return network[self._ends][:, self._circuit.elements.chains.chain_of_node]

    def times(self, nodes: Array, network: Array) -> tuple[Array, Array]:
        driven = np.einsum("en,enj->nj", self._at_nodes(network), self.channels.end_drives)
        on_nodes = (self.channels.matrix @ nodes.ravel()).reshape(nodes.shape) - driven
        return on_nodes, self._at_fixed_nodes.matrix @ network + self._from_mouths(nodes)

    def _to_mouths(self, network: Array) -> Array:
        """The transpose of `_from_mouths`."""
        mine, nodes = self._circuit.grid.mine, np.zeros_like(self._balance.state.nodes)
        on_mouths = np.einsum("tmc,tc->mc", self._by_mouths[..., mine], network[self._enters[:, mine]])
        np.add.at(nodes, self._mouth_places, on_mouths)
        return nodes

    def _to_ends(self, by_ends: Array, nodes: Array) -> Array:
        """Weights on the nodes, carried to the network's unknowns by these slopes."""
        circuit, driven = self._circuit, np.einsum("enj,nj->en", by_ends, nodes)
        places = self._ends[:, circuit.elements.chains.chain_of_node]
        return circuit.mpi.sum(sum_by(places.ravel(), driven.ravel(), circuit.network.layout.size))

    def transposed_times(self, nodes: Array, network: Array) -> tuple[Array, Array]:
        on_nodes = (self.channels.matrix.T @ nodes.ravel()).reshape(nodes.shape) + self._to_mouths(network)
        return on_nodes, self._at_fixed_nodes.matrix.T @ network - self._to_ends(self.channels.end_drives, nodes)

    def transposed_solve(self, nodes_side: Array, network_side: Array) -> tuple[Array, Array]:
        network = self._condensed.transposed_solve(network_side + self._to_ends(self.channels.by_ends, nodes_side))
        return self.channels.transposed_solve(nodes_side - self._to_mouths(network)), network

    def solve(self, nodes_side: Array, network_side: Array | float = 0.0) -> tuple[Array, Array]:
        """Exactly: each channel by its bands, then the network with the channels condensed into it."""
        nodes = self.channels.solve(nodes_side)
        network = self._condensed.solve(network_side - self._from_mouths(nodes))
        return nodes + np.einsum("en,enj->nj", self._at_nodes(network), self.channels.by_ends), network

    def film_change(self, nodes: Array, network: Array) -> tuple[Array, Array]:
        """Of each owned element's coefficient and fluid temperature."""
        return self.channels.film_change(nodes, network[self._ends[-1]])

    def film_weights(self, coefficient: Array, temperature: Array) -> tuple[Array, Array]:
        """The transpose of `film_change`."""
        nodes, beyond = self.channels.film_weights(coefficient, temperature)
        return nodes, self._circuit.mpi.sum(sum_by(self._ends[-1], beyond, self._circuit.network.layout.size))
