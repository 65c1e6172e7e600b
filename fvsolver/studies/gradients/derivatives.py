"""Derivatives of outputs J by inputs p, along the solutions of R(u, p) = 0.

The adjoint w solves (dR/du)' w = dJ/du. Then dJ/dp is the slope of J - w R at a fixed state, which a difference gives
with no solve. An output whose slopes by the unknowns are not known takes a linear solve for each input instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, sum_by
from ...case.case import Case
from ...case.sources import by_source
from ...errors import CaseError, SolveError
from ...flow.channels import ENERGY_ROW
from ...flow.network_balance import ENTHALPY_STEP
from ...mesh.morphing import morphed
from ...solid.surface_slopes import worth_of_sources
from ...solver.problem import Problem
from ...solver.schur import SchurComplement, TransposedSchurComplement
from ...system.equations import Balance, System
from ...system.matrices import Jacobian
from ...system.state import Conditions, Vector
from .inputs import Input, Reach, stepped
from .margin import Margin
from .places import NOBODY, Owners, apart, owners
from .trial import Output, Trial

EXACT_INPUTS = 32  # of a rough output
_STEP = 1e-5  # of an input, at a fixed state
_MESH_STEP = 1e-4  # the mesh takes places much closer than this for one
_FORWARD_STEP = 5e-4  # the margins round at 1e-7
_TOLERANCE = 1e-7  # of the adjoint's solve: the small derivatives need it
_FORWARD_TOLERANCE = 1e-3  # of each of two solves, of which the second mends what the first left
_NEGLIGIBLE = 1e-3  # of a slope by the inlet's enthalpy
_STRAY = 1e-3  # of the mean change by some inputs: with more than this outside their places, they are taken apart
_JUMP = 1e3  # the share of the heat that a step unbalances, over the step: a smooth one gives tens


@dataclass(frozen=True)
class _Change:
    """From one balance to another at the same state, by a step of one input or of many."""

    before: Balance
    after: Balance
    share: float

    @property
    def is_jump(self) -> bool:
        """Whether the equations have changed out of all proportion to the step."""
        moved = np.abs(self.after.residual.cells - self.before.residual.cells).sum()
        return bool(self.before.system.mpi.sum(moved) > _JUMP * self.share * self.before.heat_scale)


class Derivatives:
    """About a solved state. Every rank makes it together, and gets the same numbers."""

    def __init__(self, problem: Problem, solved: Trial) -> None:
        self._problem, self._solved, self._system = problem, solved, problem.system
        self._balance = self._at(problem.system, problem.conditions)
        self._jacobian = Jacobian(solved.balance)
        self._adjoints: dict[Output, Vector] = {}

    def of(self, outputs: Sequence[Output], inputs: Sequence[Input]) -> Array:
        """[output, input]. NaN where an input cannot change without changing the unknowns."""
        slopes, has_adjoint = np.zeros((len(outputs), len(inputs))), np.array([own.has_adjoint for own in outputs])
        if adjoints := [output for output in outputs if output.has_adjoint]:
            found: dict[Input, Array] = {}
            for group in apart(self._system, inputs):
                found |= self._backwards(adjoints, group)
            slopes[has_adjoint] = np.array([found[item] for item in inputs]).T
        for row, output in zip(slopes, outputs, strict=True):
            if output.has_adjoint and output.is_rough:
                effects = np.nan_to_num(np.abs(row * [item.step(1.0) for item in inputs]))
                chief = np.argsort(-effects, kind="stable")[:EXACT_INPUTS]
                row[chief] = self.forwards([output], [inputs[index] for index in chief])[0]
        if not has_adjoint.all():
            slopes[~has_adjoint] = self.forwards([output for output in outputs if not output.has_adjoint], inputs)
        return slopes

    def forwards(self, outputs: Sequence[Output], inputs: Sequence[Input]) -> Array:
        """The same with no adjoint, by a linear solve and a new assessment for each input."""
        here, slopes = self._solved.at(self._balance), np.full((len(inputs), len(outputs)), np.nan)
        for row, item in zip(slopes, inputs, strict=True):
            if change := self._change([item], _FORWARD_STEP):
                before = here if change.before is self._balance else here.at(self._settled(change.before))
                after = here.at(self._settled(change.after))
                row[:] = np.array([output(after) - output(before) for output in outputs]) / item.step(_FORWARD_STEP)
        return slopes.T

    def by_watts(self, output: Output) -> tuple[Array, Array]:
        """The derivative by heat that is added in each owned cell, and on each side."""
        adjoint, coolant = self._adjoint(output), self._jacobian.coolant
        in_elements = coolant.channels.heat_weights(adjoint.nodes) if coolant else np.zeros(0)
        on_sides = worth_of_sources(self._solved.balance.solid, adjoint.cells, in_elements)
        return adjoint.cells, on_sides + output.slopes(self._solved, self._jacobian).by_sources

    def _backwards(self, outputs: Sequence[Output], inputs: list[Input]) -> dict[Input, Array]:
        """Of inputs that are `apart`. A margin follows a width all along its channel, so it cannot tell them apart."""
        share = _MESH_STEP if inputs[0].reach is Reach.MESH else _STEP
        are_widths = inputs[0].path[0] == "channels" and inputs[0].reach is Reach.MESH
        if len(inputs) == 1 or not (are_widths and any(isinstance(output, Margin) for output in outputs)):
            if change := self._change(inputs, share):
                parts = self._lagrangians(
                    outputs, change.before, change.after, owners(self._system, inputs), len(inputs)
                )
                stray, own = parts[:, :1], parts[:, 1:]
                if len(inputs) == 1 or np.all(np.abs(stray) <= _STRAY * np.abs(own).mean(axis=1, keepdims=True)):
                    own = own + stray / len(inputs)
                    return {item: column / item.step(share) for item, column in zip(inputs, own.T, strict=True)}
            elif len(inputs) == 1:
                return {inputs[0]: np.full(len(outputs), np.nan)}
        half = len(inputs) // 2
        return self._backwards(outputs, inputs[:half]) | self._backwards(outputs, inputs[half:])

    def _lagrangians(self, outputs: Sequence[Output], before: Balance, after: Balance, of: Owners, count: int) -> Array:
        """How much each J - w R changes: in the places of nobody, and then in those of each owner."""
        residual, ends = _minus(after.residual, before.residual), [self._solved.at(end) for end in (before, after)]
        flows, parts = self._system.circuit.channel_flows if self._system.circuit else slice(0), []

        def summed(owner: Array | int, terms: Array) -> Array:
            return sum_by(np.broadcast_to(owner, terms.shape) - NOBODY, terms, count + 1)

        for output in outputs:
            adjoint, own = self._adjoint(output), output.changes(*ends)
            part = summed(of.cells, own.of_cells - adjoint.cells * residual.cells)
            part = self._system.mpi.sum(part - summed(of.nodes, (adjoint.nodes * residual.nodes).sum(axis=1)))
            network = adjoint.network * residual.network
            part += summed(of.channels, own.of_channels - network[flows])
            network[flows] = 0
            part[0] += own.elsewhere - network.sum()
            parts.append(part)
        return np.array(parts)

    def _adjoint(self, output: Output) -> Vector:
        if output not in self._adjoints:
            schur, slopes = self._transposed, output.slopes(self._solved, self._jacobian).by_unknowns
            self._adjoints[output] = self._solve(schur, slopes.times(-1), _TOLERANCE)
            if (missed := self._by_inlet_temperatures(output)).any():
                slopes = replace(slopes, network=slopes.network + missed)
                self._adjoints[output] = self._solve(schur, slopes.times(-1), _TOLERANCE)
        return self._adjoints[output]

    def _by_inlet_temperatures(self, output: Output) -> Array:
        """Some subcooled models read the temperature at which a pass is fed, which the Jacobian leaves out.
        J - w R then has a slope by that junction's enthalpy, and this gives it.
        """
        circuit, missed = self._system.circuit, 0 * self._balance.residual.network
        if circuit is None or not circuit.elements.fluid.boils:
            return missed
        enthalpies = circuit.network.layout.parts(np.arange(len(missed)))[2]
        usual = self._system.mpi.sum(np.abs(self._adjoints[output].nodes[circuit.grid.chains.inlet, ENERGY_ROW]).sum())
        for junction in np.unique(circuit.passes.source):
            change = self._balance.residual.times(0)
            change.network[enthalpies[circuit.channels.source[circuit.passes.source == junction]]] = ENTHALPY_STEP
            parts = self._lagrangians([output], self._balance, self._balance.after(change), Owners(0, 0, 0), 1)
            slope = parts.sum() / ENTHALPY_STEP
            missed[enthalpies[junction]] = slope * (abs(slope) > _NEGLIGIBLE * usual)
        return missed

    def _settled(self, balance: Balance) -> Balance:
        """Moved until its residual is that of the solved state."""
        for _ in range(2):
            residual = _minus(balance.residual, self._balance.residual)
            balance = balance.after(self._solve(self._schur, residual, _FORWARD_TOLERANCE))
        return balance

    def _change(self, inputs: Sequence[Input], share: float) -> _Change | None:
        """By a step of each of these inputs, which have one reach."""
        mesh, reach = self._system.mesh, inputs[0].reach
        if reach is Reach.SOURCES:
            loads = self._system.loads
            powers = by_source(mesh.sources, nominal := loads.nominal.copy())
            for item in inputs:
                powers[int(item.path[1])][:] *= 1 + item.step(share) / item.value
            conditions = replace(self._problem.conditions, sources=loads.spread(nominal))
            return _Change(self._balance, self._at(self._system, conditions), share)
        near = self._of_case(stepped(self._system.case, inputs, share), reach)
        if near is None or not mesh.mpi.any(len(near.system.mesh.sides.cell) != len(mesh.sides.cell)):
            change = _Change(self._balance, near, share) if near else None
        else:  # new surfaces have appeared, as at a contact that was perfect: both ends must have them
            far = self._of_case(stepped(self._system.case, inputs, 2 * share), reach)
            change = _Change(near, far, share) if far else None
        return None if change and reach is Reach.MESH and change.is_jump else change

    def _of_case(self, case: Case, reach: Reach) -> Balance | None:
        try:
            mesh = morphed(self._system.mesh, case) if reach is Reach.MESH else self._system.mesh
        except CaseError:
            return None
        if mesh is None:
            return None
        system, held = System(case, mesh), self._problem.conditions.supply
        supply = held and system.supply and replace(system.supply, enters_as_vapour=held.enters_as_vapour)
        return self._at(system, Conditions(system.loads.spread(system.loads.nominal), supply))

    def _at(self, system: System, conditions: Conditions) -> Balance:
        state = self._solved.balance.state
        return Balance(system, conditions, replace(state, temperature=state.temperature.copy()))

    @cached_property
    def _schur(self) -> SchurComplement:
        return SchurComplement(self._jacobian)

    @cached_property
    def _transposed(self) -> SchurComplement:
        return TransposedSchurComplement(self._jacobian)

    def _solve(self, schur: SchurComplement, residual: Vector, tolerance: float) -> Vector:
        newton = self._problem.newton
        found = newton.correction(schur, residual, tolerance)
        if newton.linear_failure or not np.isfinite(self._dot(found, found)):
            raise SolveError(
                f"The derivatives could not be found ({newton.linear_failure or 'the equations are singular'}). "
                "This state may lie at a turning point: lower the power a little, or add inlet orifices."
            )
        return found

    def _dot(self, first: Vector, second: Vector) -> float:
        own = first.cells @ second.cells + np.vdot(first.nodes, second.nodes)
        return float(self._system.mpi.sum(own) + first.network @ second.network)


def _minus(first: Vector, second: Vector) -> Vector:
    return Vector(first.cells - second.cells, first.nodes - second.nodes, first.network - second.network)
