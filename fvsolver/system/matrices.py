"""The Jacobian and the mass matrix of a state. Cells that are pinned to a temperature take no part in products."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..flow.channel_jacobian import block_entries, sparse_matrix
from ..flow.channels import Gradients
from ..flow.contents import mass_blocks, stage_blocks
from ..flow.coolant_jacobian import CoolantJacobian, Damping
from ..solid.jacobian import SolidJacobian
from .equations import Balance
from .state import Vector

_UNDAMPED = Damping()


def without_pinned(balance: Balance, cells: Array) -> Array:
    if len(pinned := balance.system.conduction.pinned):
        cells = cells.copy()
        cells[pinned] = 0
    return cells


class MassMatrix:
    """How the equations follow the rates of the unknowns."""

    def __init__(self, balance: Balance) -> None:
        self._balance = balance

    @cached_property
    def blocks(self) -> Array:
        assert self._balance.coolant
        return mass_blocks(self._balance.coolant.channels)

    @cached_property
    def _of_nodes(self) -> Any:
        assert self._balance.coolant
        flow = self._balance.coolant.channels
        return sparse_matrix(block_entries(flow.elements.chains, self.blocks), flow.nodes.size)

    def times(self, rate: Vector, transposed: bool = False) -> Vector:
        cells = without_pinned(self._balance, self._balance.capacity * rate.cells)
        return Vector(cells, *self.of_coolant(rate, transposed))

    def of_coolant(self, rate: Vector, transposed: bool = False) -> tuple[Array, Array]:
        nodes, network = rate.nodes, rate.network
        if self._balance.coolant:
            nodes = ((self._of_nodes.T if transposed else self._of_nodes) @ nodes.ravel()).reshape(nodes.shape)
            network = -self._balance.coolant.in_loop[1] * network
        return nodes, network


class Jacobian:
    """Of the balance's residual; or, given a `shift` in 1/s, of its steady part plus that times the mass matrix.

    `gradients` take the place of the closures' own.
    """

    def __init__(
        self,
        balance: Balance,
        damping: Damping = _UNDAMPED,
        shift: float | None = None,
        gradients: Gradients | None = None,
    ) -> None:
        self.balance, self.coolant = balance, None
        stage = balance.conditions.stage if shift is None else None
        self._shift = shift = 1 / stage.span if stage else shift
        if balance.coolant:
            flow = balance.coolant.channels
            blocks = shift * mass_blocks(flow) if shift and not stage else 0.0
            in_network = shift * balance.coolant.in_loop[1] if shift else 0.0
            if stage and stage.leeway and (filling := balance.filling):
                blocks = filling.limit(stage_blocks(flow, filling.wanted, stage.span))
                in_network += stage.leeway.mixed / stage.leeway.since
            elif stage:
                blocks = stage_blocks(flow, balance.rate.coolant, stage.span)
            self.coolant = CoolantJacobian(balance.coolant, balance.solid.walls, blocks, damping, in_network, gradients)

    @property
    def storage(self) -> Array | float:
        """In each cell, in W/K."""
        return self._shift * self.balance.capacity if self._shift else 0.0

    @cached_property
    def solid(self) -> SolidJacobian:
        """Not needed while the walls are held."""
        return SolidJacobian(self.balance.solid, self.storage, self.balance.feedback)

    def times(self, change: Vector, transposed: bool = False) -> Vector:
        cells = without_pinned(self.balance, change.cells)
        product = (self._backward if transposed else self._forward)(cells, change.nodes, change.network)
        return Vector(without_pinned(self.balance, product[0]), *product[1:])

    def _forward(self, cells: Array, nodes: Array, network: Array) -> tuple[Array, Array, Array]:
        potential = cells * self.balance.solid.factor
        cells = self.solid.outflow(potential)
        if self.coolant:
            self.solid.add_response(cells, *self.coolant.film_change(nodes, network))
            nodes, network = self.coolant.times(nodes, network)
            nodes -= self.coolant.channels.heated_by(self.solid.wall_heat(potential))
        return cells, nodes, network

    def _backward(self, weights: Array, nodes: Array, network: Array) -> tuple[Array, Array, Array]:
        cells = self.solid.transposed_outflow(weights)
        if self.coolant:
            cells -= self.solid.transposed_wall_heat(self.coolant.channels.heat_weights(nodes))
            by_film = self.coolant.film_weights(*self.solid.transposed_response(weights))
            nodes, network = map(np.add, self.coolant.transposed_times(nodes, network), by_film)
        return cells * self.balance.solid.factor, nodes, network
