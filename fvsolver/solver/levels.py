"""Geometric multigrid levels of a layered mesh.

Neighbouring planes of cells merge in pairs while they are thinner than a limit that doubles with each level,
so long cells wait for the short ones. Planes never merge across ranks or between unlike materials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Array, sum_by
from ..mesh.core import Lattice, Mesh
from ..physics.conduction import Conduction, laplacian

_SMALL_ENOUGH = 1500  # cells on the level that is factorised


@dataclass(frozen=True)
class Level:
    """One rank's rows of a conductance matrix. Its columns are the rank's own cells, then ghosts."""

    matrix: csr_array
    ghosts: Array  # their global numbers
    parent: Array | None  # each own cell's number on the next coarser level


@dataclass(frozen=True)
class _Graph:
    """A level's faces along each axis. A face's `left` cell has the lower index."""

    faces: list[tuple[Array, Array, Array]]
    index: list[Array]
    owned: int


def build_levels(conduction: Conduction) -> list[Level]:
    """The finest first. A mesh with no lattice has that one alone."""
    mesh, joints = conduction.mesh, conduction.reference_joints()
    matrix = sum(conduction.matrices[1:], conduction.matrices[0])
    if len(joints[0]):
        matrix = matrix + laplacian(*joints, mesh.owned, mesh.local)
    if mesh.lattice is None:
        return [Level(matrix, mesh.ghosts, None)]
    return _coarsen(mesh, mesh.lattice, _finest_graph(mesh, mesh.lattice, joints), matrix)


def _finest_graph(mesh: Mesh, lattice: Lattice, joints: tuple[Array, Array, Array]) -> _Graph:
    columns = (mesh.faces.left, mesh.faces.right, mesh.faces.conductance)
    x, y, z = zip(*(np.split(column, lattice.face_ends[:2]) for column in columns), strict=True)
    if len(joints[0]):
        z = tuple(np.concatenate(pair) for pair in zip(z, joints, strict=True))
    return _Graph([x, y, z], list(lattice.index), mesh.owned)


def _coarsen(mesh: Mesh, lattice: Lattice, graph: _Graph, matrix: csr_array) -> list[Level]:
    team, levels, ghosts = mesh.team, [], mesh.ghosts
    axes = [
        _Planes(*fields)
        for fields in zip(lattice.widths, lattice.resistances, lattice.contacts, lattice.barriers, strict=True)
    ]
    limit = 4 * min(float(np.median(widths)) for widths in lattice.widths)
    ancestor = np.arange(mesh.local)  # of each of the mesh's cells, on the current level
    while team.sum(graph.owned) > _SMALL_ENOUGH and not all(axis.barrier[1:].all() for axis in axes):
        groups = [axis.pairs(limit) for axis in axes]
        limit *= 2
        if np.prod([(group[-1] + 1) / len(group) for group in groups]) > 0.7 and limit < 4 * max(
            a.width.sum() for a in axes
        ):
            continue
        coarse_axes = [axis.merged(group) for axis, group in zip(axes, groups, strict=True)]
        parent, coarse = _merge(graph, groups, axes, coarse_axes)
        levels.append(Level(matrix, ghosts, parent[: graph.owned]))
        graph, axes, ancestor = coarse, coarse_axes, parent[ancestor]
        ghosts = np.empty(len(graph.index[0]) - graph.owned, int)
        first = team.offsets(graph.owned)[team.rank]
        ghosts[ancestor[mesh.owned :] - graph.owned] = mesh.halo.fetch(ancestor[: mesh.owned] + first)
        left, right, conductance = (np.concatenate(column) for column in zip(*graph.faces, strict=True))
        matrix = laplacian(left, right, conductance, graph.owned, len(graph.index[0]))
    return [*levels, Level(matrix, ghosts, None)]


@dataclass(frozen=True)
class _Planes:
    width: Array
    resistance: Array
    contact: Array
    barrier: Array

    def pairs(self, limit: float) -> Array:
        """Each plane's number on the next level."""
        may_join = ~self.barrier & (self.width + np.append(np.inf, self.width[:-1]) <= limit * (1 + 1e-9))
        place = np.arange(len(may_join))
        since_break = place - np.maximum.accumulate(np.where(may_join, 0, place))
        return np.cumsum(since_break % 2 == 0) - 1

    def merged(self, group: Array) -> "_Planes":
        first = np.diff(group, prepend=-1) > 0
        return _Planes(
            np.bincount(group, self.width),
            np.bincount(group, self.resistance),
            self.contact[first],
            self.barrier[first],
        )

    @property
    def between(self) -> Array:
        """The resistance from each plane's middle to the next one's."""
        return (self.resistance[:-1] + self.resistance[1:]) / 2 + self.contact[1:]


def _merge(graph: _Graph, groups: list[Array], fine: list[_Planes], coarse: list[_Planes]) -> tuple[Array, _Graph]:
    index = [group.astype(np.int32)[along] for group, along in zip(groups, graph.index, strict=True)]
    lowest = index[1].min(initial=len(groups[1]))
    place = ((index[1] - lowest).astype(np.intp) * len(coarse[0].width) + index[0]) * len(coarse[2].width) + index[2]
    parent, count = np.empty(len(place), np.int32), 0
    for part in (slice(graph.owned), slice(graph.owned, None)):
        occupied = np.zeros(place.max(initial=0) + 1, bool)
        occupied[place[part]] = True
        parent[part] = (np.cumsum(occupied, dtype=np.int32) + np.int32(count - 1))[place[part]]
        owned, count = count, count + int(occupied.sum())
    coarse_index = [np.empty(count, np.int32) for _ in range(3)]
    faces = []
    for axis, (left, right, conductance) in enumerate(graph.faces):
        coarse_index[axis][parent] = index[axis]
        crosses = np.diff(groups[axis]) > 0
        scale = np.zeros(len(crosses))
        scale[crosses] = fine[axis].between[crosses] / coarse[axis].between
        weight = scale[graph.index[axis][left]]
        kept = np.flatnonzero(weight)
        left, neighbour = parent[left[kept]], np.empty(count, np.int32)
        neighbour[left] = parent[right[kept]]
        total = sum_by(left, conductance[kept] * weight[kept], count)
        left = np.flatnonzero(total).astype(np.int32)
        faces.append((left, neighbour[left], total[left]))
    return parent, _Graph(faces, coarse_index, owned)
