"""The result of a solve."""

import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import suggest
from ..mesh.core import Grid
from ..solver.steady import Solution
from . import ranges, summary
from .curves import demand_curves
from .cycle import cycle_summary, cycle_warnings
from .folder import PROVENANCE, RESOLVED_CASE, RESULT_FORMAT, SUMMARY, Folder, as_json
from .margins import Margins
from .profiles import Profiles
from .provenance import provenance
from .vtk import grid_file, write_grid

CHANNEL_TABLE = "channels.csv"


def planned_files(ranks: int) -> list[str]:
    return [
        SUMMARY,
        PROVENANCE,
        RESOLVED_CASE,
        CHANNEL_TABLE,
        *(grid_file(stem, ranks) for stem in ("solid", "surface", "channels")),
    ]


class Result:
    """`summary` is the content of summary.json, and `case` is what was solved.

    Under MPI the summary is whole on every rank, while the fields are each rank's own part.
    """

    def __init__(self, solution: Solution, backend: str, effort: dict[str, Any]) -> None:
        balance = solution.balance
        system, coolant = balance.system, balance.coolant
        mesh, team = system.mesh, system.team
        self.case, self._team, self._geometry = system.case, team, mesh.geometry
        self._field = field = balance.solid.field()
        margins = Margins(balance, solution.demand)
        self._profiles = Profiles(balance, margins.in_elements) if coolant else None
        fluid = coolant.supply.fluid if coolant else None
        uses = (
            list(coolant.channels.film.uses(coolant.channels.film.flux(coolant.channels.coefficient)))
            if coolant
            else []
        )
        used = ranges.usages(team, uses + margins.uses)
        self._provenance = provenance(self.case, used, fluid)
        warnings = [
            *margins.warnings(),
            *solution.warnings(),
            *ranges.property_warnings(balance),
            *ranges.model_warnings(used, fluid.name if fluid else ""),
            *mesh.warnings,
        ]
        self.summary: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "converged": True,
            "cells": mesh.cell_count,
            "ranks": team.size,
            "backend": backend,
            "warnings": warnings,
            **summary.heat_balance(balance),
            **summary.hot_spot(mesh, field),
            "heaters": summary.heaters(balance, field),
            "probes": summary.probes(balance, field),
            "boundaries": summary.boundaries(balance, field),
            "coolant": coolant and summary.coolant(coolant),
            "cycle": None,
            "channels": summary.channels(coolant) if coolant else [],
            "margins": margins.values(),
            "worst_channels": margins.worst,
            "demand": demand_curves(solution.demand) if solution.demand else None,
            "solver": effort,
            "files": {
                part: grid_file(part, team.size) if part in self._parts else None
                for part in ("solid", "surface", "channels")
            },
        }
        if self.case.cycle and fluid:
            self.summary["cycle"] = cycle_summary(
                self.case.cycle, fluid, self.summary["coolant"], self.summary["heat_to_coolant_W"]
            )
            warnings += cycle_warnings(self.summary["cycle"])

    def __repr__(self) -> str:
        return (
            f"<Result: hot spot {self.summary['max_temperature_K'] - 273.15:.2f} degC, {self.summary['cells']:,} cells>"
        )

    @property
    def channels(self) -> dict[str, Array]:
        """The columns of channels.csv, with a value for each element of each channel."""
        return self._profiles.columns() if self._profiles else {}

    @property
    def _parts(self) -> tuple[str, ...]:
        return ("solid", "surface", "channels") if self._profiles else ("solid", "surface")

    def _grid(self, part: str) -> Grid:
        if part not in self._parts:
            raise ValueError(f"This result has no part '{part}'. {suggest(part, self._parts)}")
        if part == "channels" and self._profiles:
            return self._profiles.grid()
        return self._geometry.solid_grid(self._field) if part == "solid" else self._geometry.surface_grid(self._field)

    def to_pyvista(self, part: str = "solid") -> Any:
        """A `pyvista.UnstructuredGrid` of the "solid", its heated "surface", or the "channels"."""
        import pyvista

        grid = self._grid(part)
        starts = np.append(0, grid.offsets)
        cells = np.insert(grid.connectivity.astype(np.int64), starts[:-1], np.diff(starts))
        mesh = pyvista.UnstructuredGrid(cells, grid.types, grid.points)
        for target, arrays in ((mesh.point_data, grid.point_data), (mesh.cell_data, grid.cell_data)):
            for name, values in arrays.items():
                target.set_array(values, name, deep_copy=True)
        if mesh.n_cells:
            mesh.set_active_scalars("temperature")
        return mesh

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the result folder, in place of an earlier result there. Under MPI every rank calls this."""
        target = Folder(folder)
        with target.draft(self._team, keep=()) as draft:
            self._write_into(draft)
        return target.path

    def _write_into(self, draft: Path) -> None:
        team = self._team
        for part in self._parts:
            write_grid(draft, part, self._grid(part), team)
        if profiles := self._profiles:
            pieces = [draft / f"{rank}.part" for rank in range(team.size)]
            team.together(lambda: pieces[team.rank].write_bytes(profiles.csv_rows().encode()))
            team.on_first(lambda: _join(draft / CHANNEL_TABLE, ",".join(profiles.columns()), pieces))
        texts = {
            RESOLVED_CASE: self.case.to_toml().encode(),
            PROVENANCE: as_json(self._provenance),
            SUMMARY: as_json(self.summary),
        }
        team.on_first(lambda: [(draft / name).write_bytes(text) for name, text in texts.items()])


def _join(path: Path, heading: str, pieces: list[Path]) -> None:
    with path.open("wb") as table:
        table.write(f"{heading}\n".encode())
        for piece in pieces:
            with piece.open("rb") as rows:
                shutil.copyfileobj(rows, table)
            piece.unlink()
