"""A mesh file made sound: sized in metres, with its cells the right way out, its skin, and its groups by name."""

import fnmatch
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...case.solid import FACES
from ...case.text import cached_by_file
from ...errors import CaseError, suggest
from .reading import MeshFile, read_mesh_file
from .shapes import SHAPES, Block


@cached_by_file
def read_solid(path: Path, unit: float) -> "MeshedSolid":
    return MeshedSolid(read_mesh_file(path), unit)


def row_keys(nodes: Array) -> Array:
    """One number for each row, the same for rows of the same nodes. Two unlike rows clash once in 10^19."""
    ordered = np.sort(nodes, axis=1).astype(np.uint64) + np.uint64(1)
    ordered[:, 1:] *= ordered[:, 1:] != ordered[:, :-1]
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        ordered *= np.uint64(multiplier)
        ordered ^= ordered >> np.uint64(31)
    return ordered.sum(axis=1)


class MeshedSolid:
    """Faces are rows of four nodes; a triangle repeats its last."""

    def __init__(self, source: MeshFile, unit: float) -> None:
        solid_blocks = [nodes for kind, nodes in source.blocks if kind in SHAPES and len(nodes)]
        if not solid_blocks:
            raise CaseError(
                "has no volume cells, only surfaces or lines. Mesh it in 3-D, and put the volume in a group."
            )
        used = np.zeros(len(source.points), bool)
        for nodes in solid_blocks:
            used[nodes] = True
        number = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)
        self.points, self.is_second_order, self._numbers = (
            source.points[used] * unit,
            source.is_second_order,
            source.numbers,
        )
        self.bounds = np.column_stack([self.points.min(axis=0), self.points.max(axis=0)])
        self.blocks: list[Block] = []
        cell_numbers = self._gather_cells(source, number)
        self.volumes = {
            name: np.unique(np.concatenate([cell_numbers[block][cells] for block, cells in members.items()]))
            for (dimension, name), members in source.groups.items()
            if dimension == 3
        }
        self.surfaces = self._gather_surfaces(source, number)

    @property
    def cell_count(self) -> int:
        return self.blocks[-1].cells.stop

    def _gather_cells(self, source: MeshFile, number: Array) -> dict[int, Array]:
        """Gmsh 2.2 repeats a cell for each group that it is in. Returns the new numbers of each block's cells."""
        renumbered: dict[int, Array] = {}
        count = 0
        for name, shape in SHAPES.items():
            if places := [place for place, (kind, nodes) in enumerate(source.blocks) if kind == name and len(nodes)]:
                nodes = number[np.concatenate([source.blocks[place][1] for place in places])]
                _, first, inverse = np.unique(row_keys(nodes), return_index=True, return_inverse=True)
                new = count + np.argsort(np.argsort(first))[inverse]
                renumbered |= dict(
                    zip(
                        places,
                        np.split(new, np.cumsum([len(source.blocks[place][1]) for place in places])),
                        strict=False,
                    )
                )
                self.blocks.append(self._right_way_out(Block(shape, nodes[np.sort(first)], count)))
                count += len(first)
        return renumbered

    def _right_way_out(self, block: Block) -> Block:
        """If all cells are inside out, that is the format's convention."""
        volumes = block.volumes(self.points)
        if np.all(volumes < 0):
            return Block(block.shape, block.nodes[:, block.shape.mirrored], block.first)
        size = np.ptp(self.points[block.nodes], axis=1).max(axis=1)
        if len(bad := np.flatnonzero(volumes.min(axis=1) <= 1e-13 * size**3)):
            place = ", ".join(f"{value * 1e3:.5g}" for value in self.points[block.nodes[bad[0]]].mean(axis=0))
            raise CaseError(
                f"{len(bad)} {block.shape.name} cells are inverted or flat, the first at ({place}) mm. "
                "Mesh it again, or optimise it."
            )
        return block

    @cached_property
    def skin(self) -> Array:
        """The faces that belong to one cell only, looking outwards."""
        faces = np.concatenate([block.nodes[:, block.shape.faces].reshape(-1, 4) for block in self.blocks])
        _, first, counts = np.unique(row_keys(faces), return_index=True, return_counts=True)
        return faces[first[counts == 1]]

    def _gather_surfaces(self, source: MeshFile, number: Array) -> dict[str, Array]:
        """Faces take the skin's orientation where they are part of it. A node set means the skin that it covers."""
        surfaces, skin_keys = {}, row_keys(self.skin)
        for name, nodes in source.node_sets.items():
            if len(faces := self.skin[np.isin(self.skin, number[np.asarray(nodes, dtype=int)]).all(axis=1)]):
                surfaces[name] = faces
        for (dimension, name), members in source.groups.items():
            if dimension == 2:
                parts = [source.blocks[block][1][cells] for block, cells in members.items()]
                faces = number[np.concatenate([part[:, [0, 1, 2, -1]] for part in parts])]
                faces = faces[(faces >= 0).all(axis=1)]
                keys, first = np.unique(row_keys(faces), return_index=True)
                place = np.minimum(np.searchsorted(skin_keys, keys), len(skin_keys) - 1)
                surfaces[name] = np.where((skin_keys[place] == keys)[:, None], self.skin[place], faces[first])
        return {name: faces for name, faces in surfaces.items() if len(faces)}

    def _matching(self, groups: Mapping[str, Array], dimension: int, pattern: str) -> list[Array]:
        name = pattern if pattern in groups else self._numbers.get((dimension, pattern), pattern)
        names = (
            [name]
            if name in groups
            else [known for known in groups if fnmatch.fnmatchcase(known.lower(), pattern.lower())]
        )
        if not names:
            kind = "volume" if dimension == 3 else "surface"
            offer = f"Its {kind} groups are: {', '.join(list(groups)[:30])}." if groups else f"It has no {kind} groups."
            nearest = suggest(pattern, groups)
            raise CaseError(
                f"the mesh has no {kind} group '{pattern}'. "
                f"{nearest if nearest.startswith('Did') else 'Name another.'} {offer}"
            )
        return [groups[name] for name in names]

    def cells_of(self, pattern: str) -> Array:
        return (
            np.arange(self.cell_count)
            if pattern == "*"
            else np.unique(np.concatenate(self._matching(self.volumes, 3, pattern)))
        )

    def faces_of(self, pattern: str) -> Array:
        faces = np.concatenate(self._matching(self.surfaces, 2, pattern))
        return faces[np.unique(row_keys(faces), return_index=True)[1]]

    def faces_on(self, face: str) -> Array:
        """The skin that lies in a face of the bounding box, which may be none."""
        axis, sign = FACES[face]
        distance = np.abs(self.points[:, axis] - self.bounds[axis, int(sign > 0)])
        return self.skin[(distance <= 1e-6 * np.ptp(self.bounds[axis]))[self.skin].all(axis=1)]

    def nodal_volumes(self, cells: Array, box: Array | None = None) -> Array:
        """Each node's share of these cells, or of their quadrature points that lie within a box's x and y."""
        total = np.zeros(len(self.points))
        for block in self.parts(cells):
            for volume, values, _ in block.samples(self.points):
                if box is not None:
                    place = values @ self.points[block.nodes, :2]
                    volume = volume * np.all((box[:, 0] <= place) & (place < box[:, 1]), axis=1)
                total += np.bincount(block.nodes.ravel(), np.outer(volume, values).ravel(), len(total))
        return total

    def parts(self, cells: Array) -> list[Block]:
        """These cells, in blocks small enough to work on."""
        chosen = [
            (block, cells[(block.first <= cells) & (cells < block.cells.stop)] - block.first) for block in self.blocks
        ]
        return [
            Block(block.shape, block.nodes[own[start : start + 50_000]])
            for block, own in chosen
            for start in range(0, len(own), 50_000)
        ]
