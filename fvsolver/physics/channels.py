"""Mass, momentum and energy in the channels that a rank owns, and their banded Jacobian.

Each node has four unknowns: the mean wall temperature of the element before it, then enthalpy, pressure and
mass flow. Each channel is given its inlet's enthalpy and flow, and the pressure that it discharges into.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from .conduction import WallHeat
from .elements import Elements
from .film import SIGN_BLEND, Film
from .metastable import Activity, DelayedFilm, delayed_sections
from .mixture import Mixture
from .sections import Exits, Sections

WALL, ENTHALPY, PRESSURE, FLOW = range(4)
_BELOW, _ABOVE = 5, 4  # bands
_STEP = 1e-7  # of finite differences, relative


@cache
def _lapack() -> Any:
    """SciPy takes a fifth of a second to load, which plain conduction is spared."""
    from scipy.linalg import lapack

    return lapack


@dataclass(frozen=True)
class Ends:
    """What the manifolds impose on the owned channels."""

    flow: Array
    enthalpy: float
    temperature: float
    back_pressure: Array


class ChannelFlow:
    """The closures at one state. `nodes` has a row for each node."""

    def __init__(
        self, elements: Elements, nodes: Array, ends: Ends, guess: Array, activity: Activity | None = None
    ) -> None:
        self.elements, self.nodes, self.ends, self.activity = elements, nodes, ends, activity
        chains = elements.chains
        self.upstream, self.downstream = nodes[chains.upstream].T, nodes[chains.downstream].T
        mean = (self.upstream + self.downstream) / 2
        self._inputs = np.array(
            [self.downstream[WALL], self.upstream[ENTHALPY], self.downstream[ENTHALPY], mean[PRESSURE], mean[FLOW]]
        )
        self.film = self._film(self._inputs)
        self.coefficient = self.film.solve_coefficient(guess)
        self.temperature = self.film.temperature
        self.drop = self.film.pressure_drop(self.film.flux(self.coefficient))
        self.sections = self._sections(nodes.T[ENTHALPY:])
        self._exits = Exits(elements, *nodes[chains.exit].T[ENTHALPY:])
        self.is_sonic = self._exits.is_sonic(ends.back_pressure) & (activity is None or activity.flashed == 1)

    def _film(self, inputs: Array) -> Film:
        if self.activity:
            return DelayedFilm(self.elements, inputs, self.ends.temperature, self.activity)
        return Film(Mixture(self.elements, *inputs[1:5]), inputs[0], self.ends.temperature)

    def _sections(self, inputs: Array) -> Sections:
        return (
            delayed_sections(self.elements, inputs, self.activity)
            if self.activity
            else Sections(self.elements, *inputs)
        )

    def residual(self, heat: Array) -> Array:
        """A row for each node. An element's equations lie in the three first places of its last node, and
        its momentum in the last place of its first node.
        """
        elements, chains, up, down = self.elements, self.elements.chains, self.upstream, self.downstream
        residual = np.zeros_like(self.nodes)
        inlet, exit_ = chains.inlet, chains.exit
        residual[inlet, 1] = self.nodes[inlet, ENTHALPY] - self.ends.enthalpy
        residual[inlet, 2] = self.nodes[inlet, FLOW] - self.ends.flow
        acceleration = chains.rise(self.sections.momentum) / elements.area
        residual[chains.upstream, 3] = up[PRESSURE] - down[PRESSURE] - self.drop - acceleration
        residual[chains.downstream, 0] = self._wall_residual(heat)
        residual[chains.downstream, 1] = up[FLOW] * (down[ENTHALPY] - up[ENTHALPY]) - heat
        residual[chains.downstream, 2] = down[FLOW] - up[FLOW]
        residual[exit_, 3] = self._exits.residual(self.ends.back_pressure, self.is_sonic)
        return residual

    def _wall_residual(self, heat: Array) -> Array:
        return self.film.difference - heat / (self.coefficient * self.elements.heated_area)

    def closure_gradients(self, heat: Array) -> Array:
        """Of the coefficient, the fluid's temperature and the pressure drop, by an element's seven unknowns.

        These are enthalpy, pressure and flow upstream, then wall temperature and the same three downstream.
        """
        inputs = np.vstack([self._inputs, self.coefficient])
        steps = _STEP * np.abs(inputs)
        steps[:3] = [[1e-5], [2e-2], [2e-2]]
        trials = inputs[:, None] + steps[:, None] * np.eye(6, 7)[:, :, None]
        film = self._film(trials)
        flux = film.flux(trials[5])
        outputs = np.array([film.coefficient_at(flux), film.temperature, film.pressure_drop(flux)])
        partial = (outputs[:, :6] - outputs[:, 6:]) / steps
        coefficient = partial[0, :5] / np.maximum(1 - partial[0, 5], 0.02)
        # While the solid drives far more heat than the wall's own temperature would, the coefficient's slopes
        # multiply the wrong temperature difference. The factor is 1 at the solution.
        own, driven = np.abs(self.film.difference), np.abs(self.film.difference - self._wall_residual(heat))
        coefficient *= np.minimum(1.5 * (own + SIGN_BLEND / 5) / (driven + SIGN_BLEND / 5), 1)
        total = np.array([coefficient, partial[1, :5], partial[2, :5] + partial[2, 5] * coefficient])
        return total[:, [1, 3, 4, 0, 2, 3, 4]] * np.array([1, 0.5, 0.5, 1, 1, 0.5, 0.5])[:, None]

    @cached_property
    def _node_trials(self) -> tuple[Array, Array, Sections]:
        inputs = self.nodes.T[ENTHALPY:]
        steps = _STEP * np.abs(inputs)
        steps[0] = 2e-2
        trials = inputs[:, None] + steps[:, None] * np.eye(3)[:, :, None]
        return steps, trials, self._sections(trials)

    def section_gradients(self) -> tuple[Array, Array]:
        """Of each node's momentum and each exit's residual, by its enthalpy, pressure and flow."""
        (steps, trials, sections), exit_ = self._node_trials, self.elements.chains.exit
        given = self.ends.back_pressure, self.is_sonic
        discharge = Exits(self.elements, *trials[..., exit_]).residual(*given) - self._exits.residual(*given)
        return (sections.momentum - self.sections.momentum) / steps, discharge / steps[:, exit_]

    def content_gradients(self) -> Array:
        """Likewise, of the energy and the mass in a cubic metre."""
        steps, _, sections = self._node_trials
        return (sections.contents - self.sections.contents[:, None]) / steps


class ChannelJacobian:
    """Factorised, with the solid's cells held at their temperatures."""

    def __init__(self, flow: ChannelFlow, walls: WallHeat, storage: Array | float = 0.0) -> None:
        self._flow, self._chains = flow, flow.elements.chains
        self._coefficient, self._temperature, drop = flow.closure_gradients(walls.heat)
        momentum, discharge = flow.section_gradients()
        self._factorise(self._blocks(walls, drop, momentum) + storage, discharge)
        inlet, exit_ = self._chains.inlet, self._chains.exit
        units = np.zeros((3, *flow.nodes.shape))
        units[0, inlet, 2] = units[1, inlet, 1] = 1
        units[2, exit_, 3] = ~flow.is_sonic
        self.by_ends = self.solve(units)  # how the nodes follow the inlet's flow and enthalpy, and the back pressure

    @property
    def tangent_coefficient(self) -> Array:
        """How the wall flux grows with the wall's temperature: in boiling, about three times the coefficient."""
        flow = self._flow
        return np.clip(
            flow.coefficient + self._coefficient[3] * flow.film.difference, flow.coefficient, 5 * flow.coefficient
        )

    def _blocks(self, walls: WallHeat, drop: Array, momentum: Array) -> Array:
        """Each element's four equations by its seven unknowns."""
        flow, chains, elements = self._flow, self._chains, self._flow.elements
        heat = walls.by_coefficient * self._coefficient + walls.by_fluid_temperature * self._temperature
        film = flow.coefficient * elements.heated_area
        wall = -self._temperature - (heat - walls.heat * self._coefficient / flow.coefficient) / film
        blocks = np.array([-drop, wall, -heat, np.zeros_like(heat)])
        blocks[0, :3] += momentum[:, chains.upstream] / elements.area
        blocks[0, 4:] -= momentum[:, chains.downstream] / elements.area
        blocks[0, 1] += 1
        blocks[0, 5] -= 1
        blocks[1, 3] += 1
        blocks[2, 0] -= flow.upstream[FLOW]
        blocks[2, 4] += flow.upstream[FLOW]
        blocks[2, 2] += flow.downstream[ENTHALPY] - flow.upstream[ENTHALPY]
        blocks[3, 2], blocks[3, 6] = -1, 1
        return blocks

    def _factorise(self, blocks: Array, discharge: Array) -> None:
        chains, nodes = self._chains, self._flow.nodes
        flow = self._flow.ends.flow[chains.chain_of_node]
        # Pivoting needs rows of like size: a kelvin, a kJ/kg, a percent of the flow, a hundred pascals.
        self._scale = 1 / np.column_stack([np.ones_like(flow), 1e3 * flow, 0.01 * flow, np.full_like(flow, 100)])
        self._scale[chains.inlet, 1] = 1e-3
        bands = np.zeros((2 * _BELOW + _ABOVE + 1, nodes.size), order="F")

        def place(row: Array, column: Array, value: Array | float) -> None:
            bands[_BELOW + _ABOVE + row - column, column] = value * self._scale.ravel()[row]

        first, inlet, exit_ = 4 * chains.upstream, 4 * chains.inlet, 4 * chains.exit
        place(first + np.arange(3, 7)[:, None, None], first + np.arange(1, 8)[:, None], blocks)
        place(inlet + np.arange(3)[:, None], inlet + np.array([[WALL], [ENTHALPY], [FLOW]]), 1.0)
        place(exit_ + 3, exit_ + np.arange(1, 4)[:, None], discharge)
        self._factors = _lapack().dgbtrf(bands, _BELOW, _ABOVE, overwrite_ab=True)[:2] if nodes.size else None

    def solve(self, right_side: Array) -> Array:
        """For one array shaped like the nodes, or a stack of them."""
        if self._factors is None:
            return right_side
        columns = (right_side * self._scale).reshape(-1, self._scale.size).T
        solution, _ = _lapack().dgbtrs(self._factors[0], _BELOW, _ABOVE, columns, self._factors[1], overwrite_b=True)
        return solution.T.reshape(right_side.shape)

    def heated_by(self, heat: Array) -> Array:
        """The right side that stands for this much more heat into each element."""
        right_side = np.zeros_like(self._flow.nodes)
        right_side[self._chains.downstream, 0] = heat / (self._flow.coefficient * self._flow.elements.heated_area)
        right_side[self._chains.downstream, 1] = heat
        return right_side

    def film_change(self, change: Array) -> tuple[Array, Array]:
        """Of each element's coefficient and fluid temperature, when the nodes change by this much."""
        unknowns = np.hstack([change[self._chains.upstream, 1:], change[self._chains.downstream]])
        return np.einsum("ij,ji->j", self._coefficient, unknowns), np.einsum("ij,ji->j", self._temperature, unknowns)
