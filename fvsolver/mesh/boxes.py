"""The geometry of a layered mesh, whose cells are boxes: positions, probes and grids for VTK."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, sum_by
from ..case.sources import Source
from .core import Faces, Grid, Patch, Sides, SolidField
from .plan import Plan

ARC = 6  # the direction of a side that is a piece of a bore's wall
_VTK_QUAD, _VTK_HEXAHEDRON = 9, 12
_CORNERS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
_CORNERS_OF_SIDES = np.array([(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)])


@dataclass(frozen=True)
class BoxGeometry:
    plan: Plan
    index: tuple[Array, Array, Array]
    owned: int
    faces: Faces
    face_ends: Array
    sides: Sides
    direction: Array
    contents: tuple[Patch, ...]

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

    def _faces_across(self, axis: int) -> slice:
        return slice(self.face_ends[axis - 1] if axis else 0, self.face_ends[axis])

    def probe(self, point: Array, solution: SolidField) -> Array:
        touching = np.ones(self.owned, bool)
        for axis, edges in enumerate(self.plan.edges):
            reach = 2 * self.plan.layout.tolerance(axis)
            touching &= ((edges[:-1] - reach <= point[axis]) & (point[axis] <= edges[1:] + reach))[
                self.index[axis][: self.owned]
            ]
        return np.array([self._within(cell, point, solution) for cell in np.flatnonzero(touching).tolist()])

    def _within(self, cell: int, point: Array, solution: SolidField) -> float:
        """Linear from the centre to the face along each axis, so that a surface gets its surface value."""
        centre = value = solution.temperature[cell]
        own_sides = np.flatnonzero(self.sides.cell == cell)
        for axis, offset in enumerate(point - self.cell_position(cell)):
            widths, faces = self.plan.widths[axis], self._faces_across(axis)
            width = widths[self.index[axis][cell]]
            near, far = (self.faces.left, self.faces.right)[:: 1 if offset > 0 else -1]
            neighbour = far[faces][near[faces] == cell]
            side = own_sides[self.direction[own_sides] == 2 * axis + (offset > 0)]
            to_face = (solution.temperature[neighbour] - centre) * width / (width + widths[self.index[axis][neighbour]])
            value += (to_face.sum() + (solution.side_temperature[side] - centre).sum()) * 2 * abs(offset) / width
        return float(value)

    def _points(self, cells: Array | slice, corners: Array) -> tuple[Array, Array]:
        """The points that these corners of these cells use, and each corner's number among them."""
        i, j, k = (index[cells] for index in self.index)
        first_row = int(j.min(initial=self.plan.shape[1]))
        shape = (max(int(j.max(initial=0)) - first_row + 2, 1), self.plan.shape[0] + 1, self.plan.shape[2] + 1)
        kind: Any = np.int32 if 8 * np.prod(shape, dtype=float) < 2**31 else np.int64
        steps = (_CORNERS @ [shape[2], shape[1] * shape[2], 1]).astype(kind)
        nodes = (((j - first_row).astype(kind) * shape[1] + i) * shape[2] + k)[:, None] + steps[corners]
        used = np.zeros(shape, bool)
        used.ravel()[nodes] = True
        rows, columns, planes = np.nonzero(used)
        x, y, z = self.plan.edges
        points = np.column_stack([x[columns], y[rows + first_row], z[planes]])
        return points, (np.cumsum(used, dtype=kind) - kind(1))[nodes]

    def cells_and_sides(self, sides: Array) -> tuple[Array, Array, Array]:
        """The points, every cell's corners, and these sides' corners."""
        points, corners = self._points(slice(self.owned), np.arange(8))
        return (
            points,
            corners,
            np.take_along_axis(corners[self.sides.cell[sides]], _CORNERS_OF_SIDES[self.direction[sides]], axis=1),
        )

    def _heat_flux(self, solution: SolidField) -> Array:
        """In each cell, the mean of the flows through opposite faces, over its cross-section."""
        volume = np.empty(self.owned)
        for content in self.contents:
            volume[content.index] = content.measure
        factor = np.empty(len(solution.temperature))
        layer = self.plan.layer_of_plane[self.index[2]]
        for index, solid in enumerate(self.plan.solids):
            factor[layer == index] = solid.conductivity.factor_and_integral(solution.temperature[layer == index])[0]
        flux = np.empty((self.owned, 3), np.float32)
        for axis in range(3):
            left, right = (self.faces.left[self._faces_across(axis)], self.faces.right[self._faces_across(axis)])
            flow = self.faces.conductance[self._faces_across(axis)] * (factor[left] + factor[right]) / 2
            flow *= solution.temperature[left] - solution.temperature[right]
            total = sum_by(left, flow, self.owned) + sum_by(right, flow, self.owned)
            sign = (self.direction == 2 * axis).astype(float) - (self.direction == 2 * axis + 1)
            total += sum_by(self.sides.cell, sign * solution.side_inflow, self.owned)
            flux[:, axis] = total * self.plan.widths[axis][self.index[axis][: self.owned]] / (2 * volume)
        return flux

    def solid_grid(self, solution: SolidField) -> Grid:
        i, j, k = (index[: self.owned] for index in self.index)
        power = solution.cell_source + sum_by(self.sides.cell, solution.side_source, self.owned)
        heat_flux = self._heat_flux(solution)
        return Grid.of_one_type(
            *self._points(slice(self.owned), np.arange(8)),
            _VTK_HEXAHEDRON,
            temperature=solution.temperature[: self.owned],
            heat_flux=heat_flux,
            material=self.plan.layer_of_plane.astype(np.int16)[k],
            heater_flux=(power / (self.plan.widths[0][i] * self.plan.widths[1][j])).astype(np.float32),
        )

    def surface_grid(self, solution: SolidField) -> Grid:
        sides = self._heated_planes()
        return Grid.of_one_type(
            *self._points(self.sides.cell[sides], _CORNERS_OF_SIDES[self.direction[sides]]),
            _VTK_QUAD,
            temperature=solution.side_temperature[sides],
            face=2 * self.index[2][self.sides.cell[sides]] + self.direction[sides] % 2,
            heater_flux=(solution.side_source[sides] / self.sides.area[sides]).astype(np.float32),
        )

    def _heated_planes(self) -> Array:
        """All the sides that lie in a plane with a surface heater, and face its way; failing any, the bottom."""
        chosen = np.zeros(len(self.direction), bool)
        layout = self.plan.layout
        for face, layer in {(item.face, item.layer or 0) for item in layout.heaters if item.face} or {("bottom", 0)}:
            planes = self.plan.cells_in(2, layout.layers[layer][2])
            direction, plane = (5, planes.stop - 1) if face == "top" else (4, planes.start)
            chosen |= (self.direction == direction) & (self.index[2][self.sides.cell] == plane)
        return np.flatnonzero(chosen)
