"""Mass, momentum and energy in the channels that a rank owns, and the slopes of their closures.

Each node has four unknowns: the mean wall temperature and the enthalpy of the element before it, then the pressure
and the mass flow at the node. A first node has the enthalpy of the junction before it. Enthalpy is carried from
upwind, so a flow may have either sign.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, clip
from ..solid.conduction import WallHeat
from .elements import STAGNANT_FLUX, Elements
from .film import SIGN_BLEND, Film
from .metastable import Activity, DelayedFilm, delayed_sections
from .mixture import Mixture
from .network_balance import ENTHALPY_STEP, RELATIVE_STEP
from .sections import Exits, Sections

UNKNOWNS = 4
WALL, ENTHALPY, PRESSURE, FLOW = range(UNKNOWNS)
# An element's momentum lies in the row of its first node, and its other equations in that of its last.
WALL_ROW, ENERGY_ROW, MASS_ROW, MOMENTUM_ROW = range(UNKNOWNS)


class NodePlaces(NamedTuple):
    enthalpy: int
    pressure: int
    flow: int


# The unknowns on which an element depends, counted from the start of its first node; and their names.
STENCIL = np.array([*range(ENTHALPY, 2 * UNKNOWNS), 2 * UNKNOWNS + ENTHALPY])
UP, AT_WALL, DOWN, BEYOND = NodePlaces(0, 1, 2), 3, NodePlaces(4, 5, 6), 7

_WALL_STEP = 1e-5  # K, of finite differences
_LONGEST_SECANT = 0.1  # in quality
_SMOOTH_SPAN = 0.25  # of an element's rise in enthalpy, each way: about what a small swing sweeps
_MOST_FEEDBACK = 0.2  # the share of a rise in enthalpy that may return as more heat
_MOST_FALL = 0.5  # the share of a hotter wall's extra heat that a falling coefficient may take back
_LEAST_DENOMINATOR = 0.02  # of a coefficient that grows nearly as fast as its flux


@dataclass(frozen=True)
class Ends:
    """What the network imposes on each owned channel."""

    flow: Array
    enthalpy: Array
    temperature: Array
    back_pressure: Array
    back_enthalpy: Array


@dataclass(frozen=True)
class Gradients:
    """The first three are by an element's stencil. The next two are by a node's enthalpy, pressure and flow, and
    the enthalpy beyond it.
    """

    coefficient: Array
    temperature: Array
    drop: Array
    momentum: Array
    discharge: Array  # of each exit's residual
    drop_by_inlet: Callable[[], Array | float]  # by the channel's inlet enthalpy, which not every use needs


class ChannelFlow:
    """The closures at one state. `nodes` has a row for each node. Their momentum is that at the `felt` pressures."""

    def __init__(
        self,
        elements: Elements,
        nodes: Array,
        ends: Ends,
        guess: Array,
        activity: Activity | None = None,
        felt: Callable[[Array], Array] | None = None,
    ) -> None:
        self.elements, self.nodes, self.ends, self.activity, self._felt = elements, nodes, ends, activity, felt
        chains = elements.chains
        self.upstream, self.downstream = up, down = nodes[chains.upstream].T, nodes[chains.downstream].T
        # The enthalpy that a backward flow brings to each node.
        self.beyond = np.append(nodes[1:, ENTHALPY], nodes[:1, ENTHALPY])
        self.beyond[chains.exit] = ends.back_enthalpy
        mean = (up + down) / 2
        self._runs_back = mean[FLOW] < 0
        # Within a channel, a node's momentum is that of its own state whichever way it flows. Its neighbour's
        # enthalpy at its pressure could flash where nothing is stored to soften that, and short steps would fail.
        self._crosses_back, mouths = np.zeros(len(nodes), dtype=bool), [chains.inlet, chains.exit]
        self._crosses_back[mouths] = nodes[mouths, FLOW] < 0
        upwind = np.where(self._runs_back, self.beyond[chains.downstream], up[ENTHALPY])
        self._inputs = np.array([down[WALL], upwind, down[ENTHALPY], mean[PRESSURE], mean[FLOW]])
        self.film = self._film(self._inputs)
        self.coefficient = self.film.solve_coefficient(guess)
        self.temperature = self.film.temperature
        self.drop = self.film.pressure_drop(self.film.flux(self.coefficient))
        carried = np.where(self._crosses_back, self.beyond, nodes[:, ENTHALPY])
        self._crossing = np.array([carried, nodes[:, PRESSURE], nodes[:, FLOW]])
        self.sections = self._sections(self._crossing)
        self._exits = Exits(elements, *self._crossing[:, chains.exit])
        self.is_sonic = self._exits.is_sonic(ends.back_pressure) & (activity is None or activity.flashed == 1)

    def _film(self, inputs: Array) -> Film:
        inlet_temperature = self.ends.temperature[self.elements.chains.chain_of_element]
        if self.activity:
            return DelayedFilm(self.elements, inputs, inlet_temperature, self.activity)
        return Film(Mixture(self.elements, *inputs[1:5]), inputs[0], inlet_temperature)

    def _sections(self, inputs: Array) -> Sections:
        if self._felt:
            inputs = np.array([inputs[0], self._felt(inputs[1]), inputs[2]])
        if self.activity:
            return delayed_sections(self.elements, inputs, self.activity)
        return Sections(self.elements, *inputs)

    @cached_property
    def inflows(self) -> tuple[Array, Array]:
        """Into each element: forwards through its first node, and backwards through its last."""
        return np.maximum(self.upstream[FLOW], 0), np.maximum(-self.downstream[FLOW], 0)

    @cached_property
    def _warming(self) -> Array:
        """The heat that brings what flows into each element to the element's enthalpy."""
        (forward, backward), own = self.inflows, self.downstream[ENTHALPY]
        return forward * (own - self.upstream[ENTHALPY]) + backward * (
            own - self.beyond[self.elements.chains.downstream]
        )

    def residual(self, heat: Array) -> Array:
        """A row for each node."""
        elements, chains, up, down = self.elements, self.elements.chains, self.upstream, self.downstream
        residual = np.zeros_like(self.nodes)
        residual[chains.inlet, WALL_ROW] = self.nodes[chains.inlet, WALL]
        residual[chains.inlet, ENERGY_ROW] = self.nodes[chains.inlet, ENTHALPY] - self.ends.enthalpy
        residual[chains.inlet, MASS_ROW] = self.nodes[chains.inlet, FLOW] - self.ends.flow
        acceleration = chains.rise(self.sections.momentum) / elements.momentum_area
        residual[chains.upstream, MOMENTUM_ROW] = up[PRESSURE] - down[PRESSURE] - self.drop - acceleration
        residual[chains.downstream, WALL_ROW] = self._wall_residual(heat)
        residual[chains.downstream, ENERGY_ROW] = self._warming - heat
        residual[chains.downstream, MASS_ROW] = down[FLOW] - up[FLOW]
        residual[chains.exit, MOMENTUM_ROW] = self._exits.residual(self.ends.back_pressure, self.is_sonic)
        return residual

    def _wall_residual(self, heat: Array) -> Array:
        return self.film.difference - heat / (self.coefficient * self.elements.heated_area)

    def gradients(self, walls: WallHeat, is_guarded: bool = False, is_smooth: bool = False) -> Gradients:
        """Guarded ones give up quadratic convergence for steps that stay sane where walls dry out or wet again.
        Smooth ones do not jump as a change of regime passes a node, for they span a part of each element.
        """
        coefficient, temperature, drop = self._closure_gradients(walls.heat, is_guarded, is_smooth)
        if is_guarded:  # heat that feeds on itself would make the errors grow along a channel, so it lags a step
            enthalpies = [UP.enthalpy, DOWN.enthalpy]
            feedback = walls.by_coefficient * coefficient[enthalpies] / self.film.mixture.mass_flow
            coefficient[enthalpies] *= _MOST_FEEDBACK / np.maximum(feedback, _MOST_FEEDBACK)
            fall = -coefficient[AT_WALL] * self.film.difference / self.coefficient
            coefficient[AT_WALL] *= _MOST_FALL / np.maximum(fall, _MOST_FALL)
        return Gradients(coefficient, temperature, drop, *self._section_gradients(), cache(self._drop_by_inlet))

    def renewed(self, earlier: Gradients) -> Gradients:
        """With the film's, which cost most, left as they were."""
        momentum, discharge = self._section_gradients()
        return replace(earlier, momentum=momentum, discharge=discharge)

    def _drop_by_inlet(self) -> Array | float:
        """A colder inlet has let the wall make vapour for longer."""
        fluid, chains = self.elements.fluid, self.elements.chains
        if not self.film.may_have_subcooled_vapour:
            return 0.0
        saturation = fluid.saturation(self.nodes[chains.inlet, PRESSURE])
        colder, entering = fluid.temperature(self.ends.enthalpy - np.array([[ENTHALPY_STEP], [0]]), saturation)
        film = self.film.fed_at((self.ends.temperature + colder - entering)[chains.chain_of_element])
        return (self.drop - film.pressure_drop(film.flux(self.coefficient))) / ENTHALPY_STEP

    def _closure_gradients(self, heat: Array, is_guarded: bool, is_smooth: bool) -> Array:
        mixture, inputs = self.film.mixture, np.vstack([self._inputs, self.coefficient])
        steps = RELATIVE_STEP * np.abs(inputs)
        steps[0], steps[1:3], steps[4] = _WALL_STEP, ENTHALPY_STEP, RELATIVE_STEP * mixture.mass_flow
        if is_guarded and self.elements.fluid.boils:  # a secant as long as the residual sees the corners ahead
            miss, longest = (heat - self._warming) / mixture.mass_flow, _LONGEST_SECANT * mixture.saturation.latent_heat
            steps[1:3] = np.copysign(clip(np.abs(miss), ENTHALPY_STEP, longest), miss)
        moves = np.eye(6, 7)  # each input in turn, and then none
        if is_smooth:
            steps[1:3] = np.maximum(_SMOOTH_SPAN * np.abs(inputs[2] - inputs[1]), ENTHALPY_STEP)
            moves = np.hstack([moves, -moves[:, 1:3]])
        trials = inputs[:, None] + steps[:, None] * moves[:, :, None]
        film = self._film(trials)
        flux = film.flux(trials[5])
        outputs = np.array([film.coefficient_at(flux), film.temperature, film.pressure_drop(flux)])
        partial = (outputs[:, :6] - outputs[:, 6:7]) / steps
        if is_smooth:
            partial[:, 1:3] = (outputs[:, 1:3] - outputs[:, 7:]) / (2 * steps[1:3])
        coefficient = partial[0, :5] / np.maximum(1 - partial[0, 5], _LEAST_DENOMINATOR)
        # While the solid drives far more heat than the wall's own temperature would, the coefficient's slopes
        # multiply the wrong temperature difference. The factor is 1 at the solution.
        own, driven = np.abs(self.film.difference), np.abs(self.film.difference - self._wall_residual(heat))
        coefficient *= np.minimum(1.5 * (own + SIGN_BLEND / 5) / (driven + SIGN_BLEND / 5), 1)
        total = np.array([coefficient, partial[1, :5], partial[2, :5] + partial[2, 5] * coefficient])
        wall, upwind, enthalpy, pressure, flow = total.swapaxes(0, 1)
        by_node, back = (pressure / 2, flow / 2), upwind * self._runs_back
        return np.stack([upwind - back, *by_node, wall, enthalpy, *by_node, back], axis=1)

    def _section_gradients(self) -> tuple[Array, Array]:
        steps, exit_ = RELATIVE_STEP * np.abs(self._crossing), self.elements.chains.exit
        steps[0], steps[2] = (
            ENTHALPY_STEP,
            np.maximum(steps[2], RELATIVE_STEP * STAGNANT_FLUX * self.elements.node_area),
        )
        trials = self._crossing[:, None] + steps[:, None] * np.eye(3)[:, :, None]
        given = self.ends.back_pressure, self.is_sonic
        discharge = Exits(self.elements, *trials[..., exit_]).residual(*given) - self._exits.residual(*given)
        momentum = (self._sections(trials).momentum - self.sections.momentum) / steps
        return _by_side(momentum, self._crosses_back), _by_side(discharge / steps[:, exit_], self._crosses_back[exit_])


def _by_side(slopes: Array, crosses_back: Array) -> Array:
    """The slope by the enthalpy that crosses a node, shared between the node's own and the one beyond."""
    beyond = slopes[0] * crosses_back
    return np.array([slopes[0] - beyond, *slopes[1:], beyond])
