"""The residual of solid and coolant together, and how near it is to zero."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..case.case import Case
from ..case.coolant import fluid_of
from ..flow.channels import ENERGY_ROW, MASS_ROW, UNKNOWNS, Gradients
from ..flow.circuit import Circuit
from ..flow.contents import ENERGY, add_rates, contents
from ..flow.coolant import CoolantBalance
from ..flow.filling import Filling
from ..flow.supply import Supply
from ..mesh.core import Mesh
from ..solid.conduction import Conduction, SolidBalance
from ..solid.loads import Loads
from ..solid.power_curves import Feedback, PowerCurves
from ..solid.stored_heat import HeatStore
from .state import Conditions, State, Stored, Vector

HEAT_TOLERANCE = 1e-6  # on the sum of every cell's and element's imbalance, relative to the heat that flows
NET_HEAT_TOLERANCE = 3e-8  # on the imbalance of the whole
FLOW_TOLERANCE = 1e-7
# A stage's are looser by these: in the whole heat; and inside a channel, where a front's jolts are far larger.
_NET_IN_A_STAGE, _INSIDE_IN_A_STAGE = 3.0, 20.0
# A block at rest is judged by the heat that these would drive: across its films, and across one cell or one stage.
_AT_REST_FILM, _AT_REST_CELL = 1e-3, 1e-5  # K
_ROUNDING = 2e-15  # of a temperature, a few times a double's
_NOTHING = np.zeros(0)


def _or_infinite(errors: Array) -> Array:
    return np.fmin(errors, np.inf)  # which takes the place of NaN


class System:
    """What stays fixed."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.case, self.mesh, self.mpi = case, mesh, mesh.mpi
        self.conduction = Conduction(case, mesh)
        self.loads = Loads(case, mesh)
        self.curves = PowerCurves(case.heaters, self.loads) if self.loads.have_curves else None
        self.circuit, self.supply = None, None
        if case.coolant:
            fluid = fluid_of(case.coolant)
            self.circuit = Circuit.of(case, mesh, fluid)
            self.supply = Supply(case.coolant, fluid, self.circuit.inlet_area)

    @cached_property
    def heat_store(self) -> HeatStore:
        return HeatStore(self.mesh)

    @property
    def is_linear(self) -> bool:
        return not (self.circuit or self.curves) and all(curve.constant for curve in self.conduction.curves)


class Balance:
    """The equations at one state. In an implicit stage, the residual holds the rates of what is stored.

    Where powers follow the temperature, its `conditions` hold those of this state.
    """

    def __init__(self, system: System, conditions: Conditions, state: State) -> None:
        self.system, self.conditions = system, conditions
        self.coolant, film = None, (_NOTHING, _NOTHING)
        leeway = conditions.stage.leeway if conditions.stage else None
        if system.circuit and conditions.supply and state.coolant:
            felt = leeway.felt if leeway and leeway.is_delayed else None
            self.coolant = CoolantBalance(system.circuit, conditions.supply, state.coolant, conditions.activity, felt)
            film = self.coolant.channels.coefficient, self.coolant.channels.temperature
        self.state = State(state.temperature, self.coolant.state if self.coolant else None)
        self.solid = SolidBalance(system.conduction, conditions.sources, state.temperature, *film)
        self.feedback = None
        if system.curves and conditions.sources.nominal is not None:
            self.feedback = Feedback(system.curves, self.solid)
            self.conditions = replace(conditions, sources=self.feedback.sources)
            self.solid = self.solid.under(self.feedback.sources)
        cells = self.solid.residual + self.rate.solid if conditions.stage else self.solid.residual
        nodes, network = np.zeros((0, UNKNOWNS)), _NOTHING
        if self.coolant:
            nodes, network = self.coolant.channels.residual(self.solid.walls.heat), self.coolant.network.residual
            if conditions.stage:
                add_rates(nodes, self.coolant.channels, self.rate.coolant)
                network = network - self.rate.network
                if leeway:
                    network -= leeway.mixing(self.coolant.state.network)
        self.residual = Vector(cells, nodes, network)

    def at_fixed_power(self) -> "Balance":
        """The same, with the powers deaf to any change of temperature."""
        sources = replace(self.conditions.sources, nominal=None)
        return Balance(self.system, replace(self.conditions, sources=sources), self.state) if self.feedback else self

    def after(self, change: Vector) -> "Balance":
        return Balance(self.system, self.conditions, self.state.moved(change))

    @cached_property
    def smooth_gradients(self) -> Gradients:
        """Of the channels' closures: the stability analysis and the error bars share them."""
        assert self.coolant
        return self.coolant.channels.gradients(self.solid.walls, is_smooth=True)

    @cached_property
    def _stored_heat(self) -> tuple[Array, Array]:
        return self.system.heat_store.at(self.state.temperature)

    @property
    def capacity(self) -> Array:
        return self._stored_heat[1]

    @cached_property
    def stored(self) -> Stored:
        """At equilibrium: see `unfilled`."""
        if self.coolant is None:
            return Stored(self._stored_heat[0], np.zeros((3, 0)), _NOTHING)
        return Stored(self._stored_heat[0], contents(self.coolant.channels), self.coolant.in_loop[0])

    @cached_property
    def _rates(self) -> tuple[Stored, Filling | None]:
        stage = self.conditions.stage
        assert stage
        rate = stage.rate(self.stored)
        if self.coolant is None or stage.leeway is None:
            return rate, None
        filling = Filling(self.coolant, self.stored.coolant, rate.coolant, stage.leeway, stage.span)
        return replace(rate, coolant=rate.coolant - filling.lag), filling

    @property
    def rate(self) -> Stored:
        return self._rates[0]

    @property
    def filling(self) -> Filling | None:
        return self._rates[1]

    @property
    def unfilled(self) -> Array:
        """What the channels lack of their contents at equilibrium."""
        stage = self.conditions.stage
        return stage.span * self.filling.lag if stage and self.filling else 0 * self.stored.coolant

    @property
    def held(self) -> Stored:
        """What is stored in truth."""
        return replace(self.stored, coolant=self.stored.coolant - self.unfilled)

    @property
    def energy_flows(self) -> Array:
        """Put in, carried off by the coolant, and lost at the boundaries, in W."""
        carried, lost = self.coolant.carried_off if self.coolant else 0.0, self.solid.boundary_heat.sum()
        return np.array([self.conditions.sources.heaters.sum(), carried, self.system.mpi.sum(lost)])

    @cached_property
    def storing(self) -> float:
        """The heat that a stage's cells and elements store or release, in W."""
        return float(self.system.mpi.sum(np.abs(self.rate.solid).sum() + np.abs(self.rate.coolant[ENERGY]).sum()))

    @cached_property
    def heat_scale(self) -> float:
        """The heat that passes through, in W."""
        solid = self.solid
        leaving = np.abs(solid.boundary_heat).sum() + np.abs(solid.walls.heat).sum()
        at_rest = _AT_REST_FILM * (solid.boundary_conductance.sum() + solid.wall_conductance.sum())
        at_rest += _AT_REST_CELL * self.system.conduction.pinned_conductance.sum()
        if stage := self.conditions.stage:
            at_rest += _AT_REST_CELL * self.capacity.sum() / stage.span
        leaving, at_rest = self.system.mpi.sum(np.array([leaving, at_rest]))
        leaving += self.storing if stage else 0.0
        return float(max((np.abs(self.conditions.sources.heaters).sum() + leaving) / 2, at_rest))

    @cached_property
    def _errors(self) -> Array:
        residual = self.residual
        heat, net, mass, inside, between = np.abs(residual.cells).sum(), residual.cells.sum(), 0.0, 0.0, 0.0
        if coolant := self.coolant:
            unaccounted, inside, between = coolant.errors(residual.nodes, residual.network)
            heat += unaccounted
            net += residual.nodes[coolant.circuit.elements.chains.downstream, ENERGY_ROW].sum()
            if self.conditions.stage:
                inside, mass = inside / _INSIDE_IN_A_STAGE, residual.nodes[:, MASS_ROW].sum() / coolant.flow_sizes.sum()
        net /= _NET_IN_A_STAGE if self.conditions.stage else 1.0
        rounding = _ROUNDING * self.system.conduction.total_conductance * self.state.temperature.max(initial=0)
        heat, net, mass, rounding = self.system.mpi.sum(np.array([heat, net, mass, rounding]))
        errors = [
            heat / (HEAT_TOLERANCE * self.heat_scale + rounding),
            abs(net) / (NET_HEAT_TOLERANCE * self.heat_scale + rounding / 100),
            self.system.mpi.max(_or_infinite(np.max([inside, between, abs(mass)]))) / FLOW_TOLERANCE,
        ]
        return _or_infinite(np.array(errors))

    @cached_property
    def error(self) -> float:
        """The largest residual over its tolerance: the state is a solution if this is at most 1."""
        return float(self._errors.max())

    @property
    def thermal_error(self) -> float:
        """The same without the flows, which a step mends exactly however loose its linear solve."""
        return float(self._errors[:2].max())

    @property
    def heat_error(self) -> float:
        """The share of the heat that is out of balance."""
        return float(self._errors[0] * HEAT_TOLERANCE)
