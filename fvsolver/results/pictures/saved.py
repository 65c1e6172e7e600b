"""A result folder, read back."""

from functools import cached_property
from pathlib import Path
from typing import Any

from ...errors import CaseError
from ..folder import PROVENANCE, SUMMARY, read_json


class SavedResult:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.parent if folder.name == SUMMARY else folder
        self.summary = read_json(self.folder / SUMMARY)
        self.provenance = read_json(self.folder / PROVENANCE)

    def read_bytes(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError as error:
            raise CaseError(f"{self.folder / name}: cannot be read ({error.strerror}). Run the case again.") from None

    def read_grid(self, name: str, cells: int | None = None) -> Any:
        """VTK reads a missing piece as an empty one, so the cells are counted."""
        import pyvista

        path = self.folder / name
        with pyvista.vtk_verbosity("off"):
            grid = pyvista.read(path) if path.is_file() else None
        if grid is None or grid.n_cells == 0 or grid.n_cells != (cells or grid.n_cells):
            raise CaseError(f"{path}: this file, or a piece of it, is missing or damaged. Run the case again.")
        return grid

    @cached_property
    def solid(self) -> Any:
        return self.read_grid(self.summary["files"]["solid"], self.summary["cells"])

    @cached_property
    def surface(self) -> Any:
        return self.read_grid(self.summary["files"]["surface"])

    @cached_property
    def channels(self) -> Any:
        return self.read_grid(self.summary["files"]["channels"])
