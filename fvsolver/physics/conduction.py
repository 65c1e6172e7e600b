"""The solid's heat balance.

Within a material, heat flows down the Kirchhoff potential (the integral of k over T), so the matrix is
constant however k varies. Every side has a surface temperature, which is eliminated on the spot.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, sum_by
from ..case.case import Case
from ..mesh.core import Mesh, SolidField
from ..properties.solids import Curve
from .loads import Sources

_CONSTANT = Curve(((300.0, 1.0),))


def laplacian(left: Array, right: Array, conductance: Array, owned: int, local: int) -> csr_array:
    """The owned rows of the matrix that turns potentials into the heat that leaves each cell."""
    diagonal = sum_by(left, conductance, owned) + sum_by(right, conductance, owned)
    cells = np.arange(owned, dtype=left.dtype)
    entries = np.concatenate([-conductance, diagonal, -conductance])
    places = np.concatenate([right, cells, left]), np.concatenate([left, cells, right])
    matrix = csr_array((entries, places), shape=(local, local))
    matrix.resize(owned, local)
    return matrix


class Conduction:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.mesh = mesh
        curves = {
            solid.conductivity_points: solid.conductivity for solid in mesh.solids if not solid.conductivity.constant
        }
        self.curves = list(curves.values())
        if any(solid.conductivity.constant for solid in mesh.solids):
            self.curves.append(_CONSTANT)
        index = {points: place for place, points in enumerate(curves)}
        curve_of_region = np.array(
            [index.get(solid.conductivity_points, len(curves)) for solid in mesh.solids], np.int8
        )
        self.curve_of_cell = curve_of_region[mesh.region]
        faces = mesh.faces
        groups = (
            [slice(None)]
            if len(self.curves) == 1
            else [curve_of_region[faces.region] == i for i in range(len(self.curves))]
        )
        self.matrices = [
            laplacian(faces.left[g], faces.right[g], faces.conductance[g], mesh.owned, mesh.local) for g in groups
        ]
        self.total_conductance = float(np.abs(faces.conductance).sum())
        self._link_boundaries(case)

    def _link_boundaries(self, case: Case) -> None:
        patches = self.mesh.boundaries
        counts = np.array([len(patch.index) for patch in patches], dtype=int)
        self.boundary_side = np.concatenate([np.zeros(0, int), *(patch.index for patch in patches)])
        self.boundary_of_link = np.repeat(np.arange(len(patches)), counts)
        self.outside = np.repeat([boundary.outside_temperature for boundary in case.boundaries], counts)
        area = np.concatenate([np.zeros(0), *(patch.measure for patch in patches)])
        coefficients = [
            np.inf if b.heat_transfer_coefficient is None else b.heat_transfer_coefficient for b in case.boundaries
        ]
        with np.errstate(divide="ignore"):
            self.boundary_resistance = 1 / (np.repeat(coefficients, counts) * area)

        self._pin(area)

    def _pin(self, area: Array) -> None:
        """An unknown that lies on a surface of fixed temperature takes it; its imbalance is that surface's heat."""
        is_pinned = self.mesh.sides.resistance[self.boundary_side] + self.boundary_resistance == 0
        self.pinned_links = np.flatnonzero(is_pinned)
        self.pinned, self.pin_of_link = np.unique(
            self.mesh.sides.cell[self.boundary_side[is_pinned]], return_inverse=True
        )
        self.pin_shares = (
            area[is_pinned] / sum_by(self.pin_of_link, area[is_pinned], len(self.pinned))[self.pin_of_link]
        )
        self.pinned_temperature = sum_by(self.pin_of_link, self.pin_shares * self.outside[is_pinned], len(self.pinned))
        self.pinned_conductance = sum(matrix.diagonal()[self.pinned] for matrix in self.matrices)
        self.boundary_resistance[is_pinned] = np.inf

    def reference_joints(self) -> tuple[Array, Array, Array]:
        """The cells on either side of each joint, and its conductance at 300 K."""
        sides, joints = self.mesh.sides, self.mesh.joints
        resistance = sides.resistance[joints.first] + joints.resistance + sides.resistance[joints.second]
        return sides.cell[joints.first], sides.cell[joints.second], joints.gain / resistance


@dataclass(frozen=True)
class WallHeat:
    """For each owned element: the heat that enters it from its walls, and that heat's derivatives."""

    heat: Array
    by_coefficient: Array
    by_fluid_temperature: Array


class SolidBalance:
    """The heat that each cell loses beyond what it gains, at given temperatures of solid and fluid."""

    def __init__(
        self, conduction: Conduction, sources: Sources, temperature: Array, coefficient: Array, fluid: Array
    ) -> None:
        self.conduction, self.mesh, self.sources = conduction, conduction.mesh, sources
        mesh, sides = self.mesh, self.mesh.sides
        temperature[conduction.pinned] = conduction.pinned_temperature
        self.temperature = mesh.with_ghosts(temperature)
        self.factors, self.residual = [], -sources.cells
        for curve, matrix in zip(conduction.curves, conduction.matrices, strict=True):
            factor, potential = curve.factor_and_integral(self.temperature)
            self.factors.append(factor)
            self.residual += matrix @ potential
        self.factor = self.factors[0]
        for index, factor in enumerate(self.factors[1:], 1):
            self.factor = np.where(conduction.curve_of_cell == index, factor, self.factor)
        self._resistance = sides.resistance / self.factor[sides.cell]
        # What a side's temperature would be if all of its own source went into its cell.
        self._free = self.temperature[sides.cell] + sources.sides * self._resistance
        self._outflow = self._through_joints() + self._through_boundaries() + self._through_walls(coefficient, fluid)
        self.residual += sum_by(sides.cell, self._outflow - sources.sides, mesh.owned)

        self.boundary_heat[conduction.pinned_links] = (
            -self.residual[conduction.pinned][conduction.pin_of_link] * conduction.pin_shares
        )
        self.residual[conduction.pinned] = 0

    def _through_joints(self) -> Array:
        joints, count = self.mesh.joints, len(self._free)
        resistance = self._resistance[joints.first] + joints.resistance + self._resistance[joints.second]
        self.joint_conductance = joints.gain / resistance
        flow = self.joint_conductance * (self._free[joints.first] - self._free[joints.second])
        return sum_by(joints.first, flow, count) - sum_by(joints.second, flow, count)

    def _through_boundaries(self) -> Array:
        side = self.conduction.boundary_side
        self.boundary_conductance = 1 / (self._resistance[side] + self.conduction.boundary_resistance)
        self.boundary_heat = self.boundary_conductance * (self._free[side] - self.conduction.outside)
        return sum_by(side, self.boundary_heat, len(self._free))

    def _through_walls(self, coefficient: Array, fluid: Array) -> Array:
        walls = self.mesh.walls
        coefficient, fluid = (walls.halo.fetch(values)[walls.element] for values in (coefficient, fluid))
        film = coefficient * walls.area
        film_share = 1 / (1 + film * self._resistance[walls.side])
        self.wall_conductance = film * film_share
        heat = self.wall_conductance * (self._free[walls.side] - fluid)
        self.wall_heat_by_coefficient = heat * film_share / coefficient
        self.walls = WallHeat(*map(self.to_elements, (heat, self.wall_heat_by_coefficient, -self.wall_conductance)))
        return sum_by(walls.side, heat, len(self._free))

    def to_elements(self, on_links: Array) -> Array:
        walls = self.mesh.walls
        return walls.halo.add_to_owners(sum_by(walls.element, on_links, walls.element_count))

    def sink(self, wall_coefficient: Array | None = None) -> Array:
        """Each cell's conductance to boundaries and coolant; optionally with other coefficients on the walls."""
        mesh, walls, conductance = self.mesh, self.mesh.walls, self.wall_conductance
        if wall_coefficient is not None:
            film = walls.halo.fetch(wall_coefficient)[walls.element] * walls.area
            conductance = film / (1 + film * self._resistance[walls.side])
        to_boundaries = sum_by(mesh.sides.cell[self.conduction.boundary_side], self.boundary_conductance, mesh.owned)
        return to_boundaries + sum_by(mesh.sides.cell[walls.side], conductance, mesh.owned)

    def field(self) -> SolidField:
        surface = self._free - self._outflow * self._resistance
        return SolidField(
            self.temperature,
            surface,
            self.sources.sides - self._outflow,
            self.sources.sides,
            self.sources.cells,
            self.sources.heaters,
        )


class SolidJacobian:
    """Products with the solid's part of the Jacobian. The change of k across half a cell is left out."""

    def __init__(self, balance: SolidBalance, storage: Array | float) -> None:
        mesh = balance.mesh
        self._balance, self._mesh = balance, mesh
        self._diagonal = balance.sink() + storage
        self._wall_cell = mesh.sides.cell[mesh.walls.side].astype(np.intp)
        self._joined = mesh.sides.cell[mesh.joints.first], mesh.sides.cell[mesh.joints.second]

    def by_temperature(self, change: Array) -> Array:
        balance, local = self._balance, self._mesh.with_ghosts(change)
        product = self._diagonal * change
        for factor, matrix in zip(balance.factors, balance.conduction.matrices, strict=True):
            product += matrix @ (factor * local)
        first, second = self._joined
        flow = balance.joint_conductance * (change[first] - change[second])
        np.add.at(product, first, flow)
        np.subtract.at(product, second, flow)
        return product

    def wall_heat(self, change: Array) -> Array:
        """How much more heat each element gets when the cells' temperatures change."""
        return self._balance.to_elements(self._balance.wall_conductance * change[self._wall_cell])

    def by_fluid(self, coefficient: Array, temperature: Array) -> Array:
        balance, walls = self._balance, self._mesh.walls
        heat = balance.wall_heat_by_coefficient * walls.halo.fetch(coefficient)[walls.element]
        heat -= balance.wall_conductance * walls.halo.fetch(temperature)[walls.element]
        return sum_by(self._wall_cell, heat, self._mesh.owned)
