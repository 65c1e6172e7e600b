"""The solid as a wave feels it: a slab behind each channel's wall, which holds the block's heat capacity."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..properties.solids import Solid
from ..system.equations import Balance


class WallStorage(NamedTuple):
    """Every rank makes this together."""

    capacity: Array  # J/K for each square metre of wall
    effusivity: Array  # the mean over the walls, in W s^0.5/m^2/K

    @classmethod
    def of(cls, balance: Balance) -> "WallStorage":
        mesh, cells = balance.system.mesh, balance.system.conduction.wall_cell
        in_cells = np.array([_effusivity(solid) for solid in mesh.solids])[mesh.region[cells]]
        sums = _whole_capacity(balance), mesh.walls.area @ in_cells, mesh.walls.area.sum()
        capacity, effusivity, area = mesh.mpi.sum(np.array(sums))
        return cls(capacity / area, effusivity / area)

    def felt_at(self, swing: Array) -> tuple[Array, Array]:
        """The resistance and the capacity that have the slab's impedance, in series, at these rates in radians a
        second. A fast wave reaches only a skin of it.
        """
        if not np.all(self.effusivity):
            return 0 * swing, 0 * swing
        depth = np.sqrt(1j * swing) * self.capacity / self.effusivity
        over_lumped = depth / np.tanh(depth)
        return over_lumped.imag / (swing * self.capacity), self.capacity / over_lumped.real


def _whole_capacity(balance: Balance) -> float:
    """Of this rank's cells. `balance.capacity` would keep four arrays of them through the error bars' solves."""
    mesh, capacity = balance.system.mesh, 0.0
    for solid, content in zip(mesh.solids, mesh.contents, strict=True):
        if solid.density and solid.specific_heat_points:
            factor, _ = solid.specific_heat.factor_and_integral(balance.state.temperature[content.index])
            capacity += solid.density * solid.specific_heat.reference * float(factor @ content.measure)
    return capacity


def _effusivity(solid: Solid) -> float:
    if not (solid.density and solid.specific_heat_points):
        return 0.0
    return float(np.sqrt(solid.axis_conductivities.max() * solid.density * solid.specific_heat.reference))
