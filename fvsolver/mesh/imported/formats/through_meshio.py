"""Reads a whole file through meshio, and gathers its groups from wherever the format keeps them."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import CaseError
from .share import CORNERS, NODE, Labels, Share, damaged, dimension_of, unknown_cells


def read_whole(path: Path, reader: str) -> Share:
    source = _through_meshio(path, reader)
    if source.points.ndim != 2 or source.points.shape[1] != 3:
        raise CaseError("its nodes are not points in space. Export a 3-D mesh.")
    grouping = _Grouping([(_kind_of(block), np.asarray(block.data)) for block in source.cells])
    _gather_groups(grouping, source)
    for name, nodes in source.point_sets.items():
        grouping.add_block(name, NODE, np.asarray(nodes, dtype=int).reshape(-1, 1))
    return grouping.share(np.array(source.points, dtype=float))


def _kind_of(block: Any) -> str:
    kind = block.type.rstrip("0123456789")
    if block.dim == 3 and kind not in CORNERS:
        raise unknown_cells(block.type)
    return kind


class _Grouping:
    """Groups may overlap in any way, and a row has one mark. So each combination of groups gets a mark."""

    def __init__(self, blocks: list[tuple[str, Array]]) -> None:
        self.blocks, self.labels = blocks, Labels()
        self._members: list[tuple[str, int, Array]] = []

    def add(self, name: str, block: int, rows: Array) -> None:
        if self.blocks[block][0] in CORNERS and len(rows):
            self._members.append((name, block, rows))

    def add_block(self, name: str, kind: str, nodes: Array) -> None:
        self.blocks.append((kind, nodes))
        self.add(name, len(self.blocks) - 1, np.arange(len(nodes)))

    def share(self, points: Array) -> Share:
        marks, unused = [np.zeros(len(nodes), int) for _, nodes in self.blocks], 1
        for _, block, rows in self._members:
            before, combination = np.unique(marks[block][rows], return_inverse=True)
            marks[block][rows] = unused + combination
            unused += len(before)
        for name, block, rows in self._members:
            self.labels.add(dimension_of(self.blocks[block][0]), name, np.unique(marks[block][rows]).tolist())
        return Share.of(points, [(*block, mark) for block, mark in zip(self.blocks, marks, strict=True)], self.labels)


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
        raise damaged(reader, f"{type(error).__name__} {str(error)[:80]}") from None


def _gather_groups(grouping: _Grouping, source: Any) -> None:
    """A file that meshio has converted from Gmsh's format keeps its physical groups."""
    for name, members in source.cell_sets.items():
        for block, cells in enumerate(members[: len(source.cells)]):
            if cells is not None:
                grouping.add(name, block, np.asarray(cells).ravel().astype(np.intp))
    numbers = grouping.labels.numbers
    physical = {
        (int(value[1]), int(value[0])): name for name, value in source.field_data.items() if np.shape(value) == (2,)
    }
    for (dimension, number), name in physical.items():
        numbers[dimension][str(number)] = name
    for array, block, number, cells in _tags(source):
        dimension = source.cells[block].dim
        if array == "gmsh:physical":
            names = [physical.get((dimension, number), str(number))] if number else []
        elif array == "cell_tags":
            names = getattr(source, "cell_tags", {}).get(number, [])
        else:
            names = [f"{array}={number}"]
            numbers[dimension].setdefault(str(number), names[0])
        for name in names:
            grouping.add(name, block, cells)


def _tags(source: Any) -> Iterator[tuple[str, int, int, Array]]:
    """Every whole-number array on the cells that could mark groups."""
    for array, blocks in source.cell_data.items():
        if array != "gmsh:geometrical" and all(values.ndim == 1 and values.dtype.kind in "iu" for values in blocks):
            numbers = [np.unique(values) for values in blocks]
            for block, values in enumerate(blocks if max(map(len, numbers), default=0) <= 2000 else ()):
                for number in numbers[block].tolist():
                    yield array, block, number, np.flatnonzero(values == number)
