"""The geometry of a layered mesh, whose cells are boxes: positions, probes and grids for VTK."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array, sum_by
from ...case.sources import Source
from ..core import Grid, Patch, Probe, Sides, SolidField
from ..lattice import ARRAY_AXIS, Lattice, Numbering, along, before_and_after, numbered, row_blocks
from .plan import Plan

ARC = 6  # the direction of a side that is a piece of a bore's wall
_VTK_QUAD, _VTK_HEXAHEDRON = 9, 12
_CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
_CORNERS_OF_SIDES = np.array([(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)])


@dataclass(frozen=True)
class BoxGeometry:
    plan: Plan
    lattice: Lattice
    region: Array  # of each cell
    sides: Sides
    direction: Array
    contents: tuple[Patch, ...]

    @cached_property
    def _numbering(self) -> Numbering:
        """Made anew when it is first needed, which is after a steady solve has given its memory back."""
        return Numbering.of(self.lattice.solid, self.lattice.partition)

    @property
    def number(self) -> Array:
        return self._numbering.number

    @property
    def index(self) -> tuple[Array, ...]:
        return self._numbering.index

    def boxes_of(self, source: Source) -> Array:
        return source.boxes(self.plan.layout.heaters[source.heater].box[2])

    def cell_position(self, cell: int) -> Array:
        return np.array([self.plan.centres[axis][self.index[axis][cell]] for axis in range(3)])

    def side_position(self, side: int) -> Array:
        cell, (axis, upper) = self.sides.cell[side], divmod(int(self.direction[side]), 2)
        position = self.cell_position(cell)
        if axis < 3:
            position[axis] = self.plan.edges[axis][self.index[axis][cell] + upper]
        return position

    def _places(self, cells: Array | int) -> Array:
        """In the lattice: [row, column or plane, cell]."""
        (i, j, k), (rows, columns) = self.index, self.lattice.partition.held
        return np.array([j[cells] - rows.start, i[cells] - columns.start, k[cells]])

    def probe(self, point: Array, holders: Array | None = None) -> Probe:
        holders, cells, sides = (
            self._touching(point) if holders is None else holders,
            defaultdict[int, float](float),
            defaultdict[int, float](float),
        )
        for cell in holders.tolist():
            self._add_weights(cell, point, cells, sides)
        of_cells, of_sides = (np.array([*weights.values()], float) for weights in (cells, sides))
        return Probe(holders, np.array([*cells], int), of_cells, np.array([*sides], int), of_sides)

    def _touching(self, point: Array) -> Array:
        touching = []
        for axis, edges in enumerate(self.plan.edges):
            reach = 2 * self.plan.layout.tolerance(axis)
            touching.append((edges[:-1] - reach <= point[axis]) & (point[axis] <= edges[1:] + reach))
        (x, y, z), (rows, columns) = touching, self.lattice.partition.own
        cells = self.number[self.lattice.partition.inner][np.ix_(y[rows], x[columns], z)]
        return cells[cells >= 0]

    def _neighbour(self, cell: int, axis: int, step: int) -> int | None:
        """Across a face that conducts."""
        here = self._places(cell)
        there = here + step * (np.arange(3) == ARRAY_AXIS[axis])
        lower = np.minimum(here, there)
        if lower.min() < 0 or not self.lattice.conductances[axis][*lower]:
            return None
        return int(self.number[*there])

    def _add_weights(self, cell: int, point: Array, cells: dict[int, float], sides: dict[int, float]) -> None:
        """Linear from the centre to the face along each axis, so that a surface gets its surface value."""
        cells[cell] += 1
        own_sides = np.flatnonzero(self.sides.cell == cell)
        for axis, offset in enumerate(point - self.cell_position(cell)):
            widths, index = self.plan.widths[axis], self.index[axis]
            width, side = widths[index[cell]], own_sides[self.direction[own_sides] == 2 * axis + (offset > 0)]
            share = 2 * abs(offset) / width
            for own in side.tolist():
                sides[own] += share
                cells[cell] -= share
            if not len(side) and (neighbour := self._neighbour(cell, axis, 1 if offset > 0 else -1)) is not None:
                share *= width / (width + widths[index[neighbour]])
                cells[neighbour] += share
                cells[cell] -= share

    def _coordinates(self, used: Array) -> Array:
        """Of the points around the owned places where `used` is true."""
        (x, y, z), (rows, columns) = self.plan.edges, self.lattice.partition.own
        points = np.empty((np.count_nonzero(used), 3))
        for axis, edges in enumerate((x[columns.start : columns.stop + 1], y[rows.start : rows.stop + 1], z)):
            points[:, axis] = np.broadcast_to(along(axis, edges), used.shape)[used]
        return points

    @cached_property
    def _hexahedra(self) -> tuple[Array, Array]:
        """The points, and every cell's corners among them."""
        solid = self.lattice.solid[self.lattice.partition.inner]
        ny, nx, nz = solid.shape
        corners = [(slice(j, j + ny), slice(i, i + nx), slice(k, k + nz)) for i, j, k in _CORNERS]
        used = np.zeros(np.add(solid.shape, 1), bool)
        for corner in corners:
            used[corner] |= solid
        point, count, done = numbered(used), np.count_nonzero(solid), 0
        cells = np.empty((count, 8), np.int32 if 8 * count < 2**31 else np.int64)
        for rows in row_blocks(slice(0, ny), nx * nz):
            block = np.stack([point[corner][rows] for corner in corners], axis=-1).reshape(-1, 8)
            block = block.compress(solid[rows].ravel(), axis=0)
            cells[done : done + len(block)], done = block, done + len(block)
        return self._coordinates(used), cells

    def _quadrilaterals(self, sides: Array) -> tuple[Array, Array]:
        """The points that these sides use, and their corners among them."""
        i, j, k = (index[self.sides.cell[sides], None] for index in self.index)
        di, dj, dk = _CORNERS.T[:, _CORNERS_OF_SIDES[self.direction[sides]]]
        used = np.zeros(np.add(self.lattice.solid[self.lattice.partition.inner].shape, 1), bool)
        rows, columns = self.lattice.partition.own
        corners = j - rows.start + dj, i - columns.start + di, k + dk
        used[corners] = True
        return self._coordinates(used), numbered(used)[corners]

    def cells_and_sides(self, sides: Array) -> tuple[Array, Array, Array]:
        """The points, every cell's corners, and these sides' corners."""
        points, corners = self._hexahedra
        return (
            points,
            corners,
            np.take_along_axis(corners[self.sides.cell[sides]], _CORNERS_OF_SIDES[self.direction[sides]], axis=1),
        )

    def _potential(self, temperature: Array) -> Array:
        """Kirchhoff's, in each of the lattice's places."""
        potential = np.append(temperature, 0)  # one more, for a rank that holds no cell
        for index, solid in enumerate(self.plan.solids):
            if not solid.conductivity.constant:
                cells = np.flatnonzero(self.region == index)
                potential[cells] = 300 + solid.conductivity.factor_and_integral(temperature[cells])[1]
        return potential.take(self.number, mode="clip")

    def _faces_at_sides(self, axis: int) -> tuple[Array, ...]:
        """The place just before each side across an axis; before the first, that is the last, which has no face."""
        sides = np.flatnonzero(self.direction // 2 == axis)
        places = self._places(self.sides.cell[sides])
        places[ARRAY_AXIS[axis]] += self.direction[sides] % 2 - 1
        return tuple(places)

    def _heat_flux(self, solution: SolidField, owned: int) -> Array:
        """In each cell, the mean of the flows through opposite faces, over its cross-section."""
        volume, flux = np.empty(owned, np.float32), np.empty((owned, 3), np.float32)
        for content in self.contents:
            volume[content.index] = content.measure
        potential, own = self._potential(solution.temperature), self.lattice.partition.inner
        for axis, conductance in enumerate(self.lattice.conductances):
            (before, after), flow = before_and_after(axis), np.zeros_like(conductance)
            np.subtract(potential[before], potential[after], out=flow[before], casting="same_kind")
            flow *= conductance
            flow[self._faces_at_sides(axis)] = 0  # what crosses a joint is its sides' inflow
            flow[after] += flow[before].copy()
            total = flow[own][self.lattice.solid[own]]
            for upper in (0, 1):
                facing = self.direction == 2 * axis + upper
                total[self.sides.cell[facing]] += (1 - 2 * upper) * solution.side_inflow[facing]
            total *= (self.plan.widths[axis] / 2).astype(np.float32).take(self.index[axis][:owned])
            np.divide(total, volume, out=flux[:, axis])
        return flux

    def solid_grid(self, solution: SolidField) -> Grid:
        owned = len(solution.cell_source)
        power = solution.cell_source + sum_by(self.sides.cell, solution.side_source, owned)
        heated, heater_flux = np.flatnonzero(power), np.zeros(owned, np.float32)
        dx, dy = (self.plan.widths[axis][self.index[axis][heated]] for axis in (0, 1))
        heater_flux[heated] = power[heated] / (dx * dy)
        heat_flux = self._heat_flux(solution, owned)
        return Grid.of_one_type(
            *self._hexahedra,
            _VTK_HEXAHEDRON,
            temperature=solution.temperature[:owned],
            heat_flux=heat_flux,
            material=self.region[:owned],
            heater_flux=heater_flux,
        )

    def surface_grid(self, solution: SolidField) -> Grid:
        sides, points, corners = self._heated_planes
        return Grid.of_one_type(
            points,
            corners,
            _VTK_QUAD,
            temperature=solution.side_temperature[sides],
            face=2 * self.index[2][self.sides.cell[sides]] + self.direction[sides] % 2,
            heater_flux=(solution.side_source[sides] / self.sides.area[sides]).astype(np.float32),
        )

    @cached_property
    def _heated_planes(self) -> tuple[Array, Array, Array]:
        """All the sides that lie in a plane with a surface heater, and face its way; failing any, the bottom. Then
        their `_quadrilaterals`.
        """
        chosen = np.zeros(len(self.direction), bool)
        layout = self.plan.layout
        for face, layer in {(item.face, item.layer or 0) for item in layout.heaters if item.face} or {("bottom", 0)}:
            planes = self.plan.cells_in(2, layout.layers[layer][2])
            direction, plane = (5, planes.stop - 1) if face == "top" else (4, planes.start)
            chosen |= (self.direction == direction) & (self.index[2][self.sides.cell] == plane)
        return (sides := np.flatnonzero(chosen)), *self._quadrilaterals(sides)
