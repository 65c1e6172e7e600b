"""The heaters' power, spread over the sides and cells that they cover."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..case.case import Case
from ..errors import CaseError
from ..mesh.core import Mesh


@dataclass(frozen=True)
class Sources:
    """In W."""

    heaters: Array
    sides: Array
    cells: Array

    def times(self, factor: float) -> "Sources":
        return self if factor == 1 else Sources(factor * self.heaters, factor * self.sides, factor * self.cells)


class Loads:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.mesh = mesh
        self.extent = mesh.team.sum(np.array([patch.measure.sum() for patch in mesh.heaters], dtype=float))
        powers = []
        for heater, patch, extent in zip(case.heaters, mesh.heaters, self.extent, strict=True):
            if extent == 0:
                raise CaseError(f"heaters.{heater.name}: it covers no solid, only open channel. Move or widen it.")
            area = patch.footprint if patch.in_volume else extent
            powers.append(heater.power if heater.flux is None else heater.flux * area)
        self.nominal = np.array(powers, dtype=float) * [heater.scale for heater in case.heaters]

    def spread(self, powers: Array) -> Sources:
        sides, cells = np.zeros(len(self.mesh.sides.cell)), np.zeros(self.mesh.owned)
        for patch, density in zip(self.mesh.heaters, powers / self.extent, strict=True):
            (cells if patch.in_volume else sides)[patch.index] += density * patch.measure
        return Sources(powers, sides, cells)
