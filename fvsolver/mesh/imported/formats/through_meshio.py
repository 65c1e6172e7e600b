"""Reads a mesh file through meshio, and gathers its groups from wherever the format keeps them."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import CaseError
from ..limits import memory_at_hand
from .side_sets import abaqus_surfaces, exodus_labels, exodus_side_sets

_READERS = {
    ".msh": "gmsh",
    ".inp": "abaqus",
    ".exo": "exodus",
    ".e": "exodus",
    ".ex2": "exodus",
    ".g": "exodus",
    ".vtu": "vtu",
    ".vtk": "vtk",
    ".med": "med",
}
_CORNERS = {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8, "triangle": 3, "quad": 4}
_BYTES_FOR_EACH_READ = 25

Members = dict[int, Array]  # by the number of a block of cells, the cells in it


@dataclass
class MeshFile:
    """As the file has it, but with cells cut down to their corners."""

    points: Array
    blocks: list[tuple[str, Array]]
    groups: dict[tuple[int, str], Members] = field(default_factory=lambda: defaultdict(dict))  # by dimension and name
    numbers: dict[tuple[int, str], str] = field(default_factory=dict)  # the names of groups that also have a number
    node_sets: dict[str, Array] = field(default_factory=dict)
    is_second_order: bool = False

    def add(self, name: str, block: int, cells: Array) -> None:
        kind = self.blocks[block][0]
        if kind in _CORNERS and len(cells):
            members = self.groups[2 if kind in ("triangle", "quad") else 3, name]
            members[block] = np.union1d(members[block], cells) if block in members else np.asarray(cells, dtype=np.intp)


def read_mesh_file(path: Path) -> MeshFile:
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise CaseError(f"its format is not known. Save it as one of {', '.join(_READERS)}.")
    if path.stat().st_size * _BYTES_FOR_EACH_READ > memory_at_hand():
        raise CaseError(
            f"is too large to read in the {memory_at_hand() / 1e9:.3g} GB at hand. Coarsen it, or use a larger node."
        )
    source = _through_meshio(path, reader)
    if source.points.ndim != 2 or source.points.shape[1] != 3 or not np.isfinite(source.points).all():
        raise CaseError("its nodes are not points in space. Export a 3-D mesh.")
    kinds = [block.type.rstrip("0123456789") for block in source.cells]
    if unknown := [
        block.type for block, kind in zip(source.cells, kinds, strict=True) if block.dim == 3 and kind not in _CORNERS
    ]:
        raise CaseError(f"it has cells of type {unknown[0]}. Use tetrahedra, hexahedra, wedges and pyramids.")
    blocks = [
        (kind, np.asarray(block.data)[:, : _CORNERS[kind]] if kind in _CORNERS else np.zeros((0, 1), int))
        for block, kind in zip(source.cells, kinds, strict=True)
    ]
    if any(nodes.size and not 0 <= nodes.min() <= nodes.max() < len(source.points) for _, nodes in blocks):
        raise CaseError("its cells refer to nodes that it does not have. Export it again.")
    mesh = MeshFile(np.array(source.points, dtype=float), blocks, node_sets=dict(source.point_sets))
    mesh.is_second_order = any(
        block.type != kind and kind in _CORNERS for block, kind in zip(source.cells, kinds, strict=True)
    )
    _gather_groups(mesh, source)
    extra = {"exodus": exodus_side_sets, "abaqus": abaqus_surfaces}.get(reader)
    for name, kind, nodes in extra(path, mesh.blocks) if extra else ():
        mesh.blocks.append((kind, nodes))
        mesh.add(name, len(mesh.blocks) - 1, np.arange(len(nodes)))
    if reader == "exodus":
        _name_exodus_blocks(mesh, path)
    return mesh


def _through_meshio(path: Path, reader: str) -> Any:
    """Its readers print, exit, and raise nearly anything, often with no message."""
    import meshio

    # Without these, it cannot hold second-order wedges and pyramids that its readers know.
    meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return getattr(meshio, reader).read(str(path))
    except ImportError as error:
        raise CaseError(f"reading it needs {error.name}. Install that with pip.") from None
    except (Exception, SystemExit) as error:
        if "Incompatible cell data" in str(error):
            raise CaseError(
                "only some of its entities are in physical groups. Save it from Gmsh with Mesh.SaveAll = 0."
            ) from None
        raise CaseError(
            f"is damaged, or not in the {reader} format ({type(error).__name__} {str(error)[:80]}). Export it again."
        ) from None


def _gather_groups(mesh: MeshFile, source: Any) -> None:
    for name, members in source.cell_sets.items():
        for block, cells in enumerate(members[: len(mesh.blocks)] if not name.startswith("gmsh:") else ()):
            if cells is not None:
                mesh.add(name, block, np.asarray(cells).ravel().astype(np.intp))
    physical = {
        (int(value[1]), int(value[0])): name for name, value in source.field_data.items() if np.shape(value) == (2,)
    }
    mesh.numbers = {(dimension, str(number)): name for (dimension, number), name in physical.items()}
    for array, block, number, cells in _tags(source):
        if array == "gmsh:physical":
            names = [physical.get((source.cells[block].dim, number), str(number))] if number else []
        elif array == "cell_tags":
            names = getattr(source, "cell_tags", {}).get(number, [])
        else:
            names = [f"{array}={number}"]
            mesh.numbers.setdefault((source.cells[block].dim, str(number)), names[0])
        for name in names:
            mesh.add(name, block, cells)


def _tags(source: Any) -> Iterator[tuple[str, int, int, Array]]:
    """Every whole-number array on the cells that could mark groups."""
    for array, blocks in source.cell_data.items():
        if array != "gmsh:geometrical" and all(values.ndim == 1 and values.dtype.kind in "iu" for values in blocks):
            numbers = [np.unique(values) for values in blocks]
            for block, values in enumerate(blocks if max(map(len, numbers), default=0) <= 2000 else ()):
                for number in numbers[block].tolist():
                    yield array, block, number, np.flatnonzero(values == number)


def _name_exodus_blocks(mesh: MeshFile, path: Path) -> None:
    import netCDF4

    with netCDF4.Dataset(path) as data:
        for block, (number, name) in enumerate(exodus_labels(data, "eb")):
            mesh.add(name or number, block, np.arange(len(mesh.blocks[block][1])))
            mesh.numbers[3, number] = name or number
        mesh.numbers |= {(2, number): name or number for number, name in exodus_labels(data, "ss")}
