"""The result of a solve."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..case.checks import warnings_of
from ..constants import ZERO_CELSIUS
from ..errors import suggest
from ..margins.assessment import Margins
from ..margins.uncertainty import Uncertainty
from ..mesh.core import Grid
from ..solver.steady import Solution
from . import ranges, summary
from .cycle import cycle_summary, cycle_warnings
from .folder import PROVENANCE, RESOLVED_CASE, RESULT_FORMAT, SUMMARY, Folder, as_json
from .history import HISTORY, read_history
from .intervals import intervals
from .loop_summary import loop_summary, loop_warnings
from .path_warnings import path_warnings
from .profiles import Profiles
from .provenance import provenance
from .series import SERIES, write_collections
from .vtk import grid_file, write_grid

CHANNEL_TABLE = "channels.csv"
UNFINISHED = "unfinished"  # where a transient works


def planned_files(ranks: int) -> list[str]:
    return [
        SUMMARY,
        PROVENANCE,
        RESOLVED_CASE,
        CHANNEL_TABLE,
        *(grid_file(stem, ranks) for stem in ("solid", "surface", "channels")),
    ]


@dataclass(frozen=True)
class Course:
    """What a transient adds to the result of its last instant."""

    summary: dict[str, Any]
    warnings: list[str]
    history: bytes
    entries: dict[str, dict[str, dict[str, Any]]]  # what each of the summary's heaters and parts gains


class Result:
    """`summary` is the content of summary.json, and `case` is what was solved.

    Under MPI the summary is whole on every rank, while the fields are each rank's own part.
    """

    def __init__(
        self,
        solution: Solution,
        margins: Margins,
        backend: str,
        effort: dict[str, Any],
        course: Course | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        self._history = course.history if course else b""
        balance = solution.balance
        system, coolant = balance.system, balance.coolant
        mesh, mpi = system.mesh, system.mpi
        self.case, self._mpi, self._geometry = system.case, mpi, mesh.geometry
        self._state = balance.state
        self._field = field = balance.solid.field()
        self._profiles = Profiles(balance, margins.in_elements) if coolant else None
        fluid = coolant.supply.fluid if coolant else None
        uses = (
            list(coolant.channels.film.uses(coolant.channels.film.flux(coolant.channels.coefficient)))
            if coolant
            else []
        )
        used = ranges.usages(mpi, uses + margins.uses)
        self._provenance = provenance(self.case, mesh, used, fluid)
        warnings = [
            *warnings_of(self.case),
            *filter(None, [solution.alarm()]),
            *margins.warnings(),
            *solution.warnings(),
            *(path_warnings(coolant) if coolant else ()),
            *ranges.property_warnings(balance),
            *ranges.model_warnings(used, fluid, margins.far_limits()),
            *mesh.warnings,
        ]
        self.summary: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "converged": True,
            "cells": mesh.cell_count,
            "fins": summary.fins(self.case),
            "ranks": mpi.size,
            "backend": backend,
            "warnings": warnings,
            **summary.heat_balance(balance),
            **summary.hot_spot(mesh, field),
            "heaters": summary.heaters(balance, field),
            "parts": summary.parts(mesh, field),
            "probes": summary.probes(balance, field),
            "boundaries": summary.boundaries(balance, field),
            "coolant": coolant and summary.coolant(coolant),
            "loop": loop_summary(coolant) if coolant and self.case.loop else None,
            "cycle": None,
            "channels": summary.channels(coolant, balance.solid.walls.heat) if coolant else [],
            "junctions": summary.junctions(coolant) if coolant else {},
            "margins": margins.values(),
            "worst_channels": margins.worst,
            "uncertainty": uncertainty and intervals(balance, field, uncertainty, margins.values()),
            "least_damped_mode": margins.mode and margins.mode.entry(),
            "other_split_max_temperature_K": solution.rival_peak if solution.rival_peak != np.inf else None,
            "demand": margins.demand_curves,
            "models": [usage.entry(fluid) for usage in used],
            "solver": effort,
            "files": {
                part: grid_file(part, mpi.size) if part in self._parts else None
                for part in ("solid", "surface", "channels")
            },
        }
        if self.summary["loop"]:
            warnings += loop_warnings(self.summary["loop"])
        if self.case.cycle and fluid:
            self.summary["cycle"] = cycle_summary(
                self.case.cycle, fluid, self.summary["coolant"], self.summary["heat_to_coolant_W"]
            )
            warnings += cycle_warnings(self.summary["cycle"])

        if course:
            self.summary |= course.summary
            for table, additions in course.entries.items():
                for name, entry in self.summary[table].items():
                    entry |= additions[name]
            self.summary["files"] |= {"history": HISTORY, "series": "solid.pvd"}
            warnings += course.warnings

    @property
    def history(self) -> dict[str, Array]:
        """The columns of a transient's history.csv."""
        return read_history(self._history) if self._history else {}

    def __repr__(self) -> str:
        return (
            f"<Result: hot spot {self.summary['max_temperature_K'] - ZERO_CELSIUS:.2f} degC, "
            f"{self.summary['cells']:,} cells>"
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
        mesh = pyvista.UnstructuredGrid(cells, grid.types, grid.points.copy())
        for target, arrays in ((mesh.point_data, grid.point_data), (mesh.cell_data, grid.cell_data)):
            for name, values in arrays.items():
                target.set_array(values, name, deep_copy=True)
        if mesh.n_cells:
            mesh.set_active_scalars("temperature")
        return mesh

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the result folder, in place of an earlier result there. Under MPI every rank calls this."""
        return write_result(self, Path(folder))


def write_result(result: Result, folder: Path, frames: Path | None = None, times: Sequence[float] = ()) -> Path:
    """`frames` is a folder with a transient's series, at these `times`. Other unfinished work is left alone."""
    mpi, target = result._mpi, Folder(folder)
    with target.draft(mpi, keep=() if frames else (UNFINISHED,)) as draft:
        for part in result._parts:
            write_grid(draft, part, result._grid(part), mpi)
        if profiles := result._profiles:
            pieces = [draft / f"{rank}.part" for rank in range(mpi.size)]
            mpi.together(lambda: pieces[mpi.rank].write_bytes(profiles.csv_rows().encode()))
            mpi.on_first(lambda: _join(draft / CHANNEL_TABLE, ",".join(profiles.columns()), pieces))
        if result._history:
            mpi.on_first(lambda: _write_transient(result, draft, frames, times))
        texts = {
            RESOLVED_CASE: result.case.to_toml().encode(),
            PROVENANCE: as_json(result._provenance),
            SUMMARY: as_json(result.summary),
        }
        mpi.on_first(lambda: [(draft / name).write_bytes(text) for name, text in texts.items()])
    return folder


def _write_transient(result: Result, draft: Path, frames: Path | None, times: Sequence[float]) -> None:
    (draft / HISTORY).write_bytes(result._history)
    if frames:  # linked, so that they are still there to resume with if this fails
        shutil.copytree(frames, draft / SERIES, copy_function=_link_or_copy)
    write_collections(draft, result._parts, times, result.summary["transient"]["time_s"])


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _join(path: Path, heading: str, pieces: list[Path]) -> None:
    with path.open("wb") as table:
        table.write(f"{heading}\n".encode())
        for piece in pieces:
            with piece.open("rb") as rows:
                shutil.copyfileobj(rows, table)
            piece.unlink()
