"""Cuts a network into a part for each rank. The first rank reads the file, and deals the parts out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...case.case import Case
from ...parallel import Team
from ..channels import Chains, ChannelGrid
from ..core import Faces, Joints, Mesh, Patch, Sides, link_walls
from ..matrix import Matrix
from .facets import Facets
from .geometry import NodeGeometry
from .network import Load, Network
from .shapes import Block


def imported_mesh(case: Case, team: Team) -> Mesh:
    parts = team.together(lambda: _Cutter(Network(case), team.size).parts() if team.rank == 0 else None)
    part = team.deal(parts)
    channels = part.channels.as_the_case_has_it(case.channels)
    cells, nothing = np.arange(len(part.fields["original"])), np.zeros(0, int)
    faces, region = part.faces, part.fields["region"]
    return Mesh(
        team=team,
        matrix=Matrix.of_links(team, faces.left, faces.right, faces.conductance, len(cells), part.ghosts),
        borders=faces[(faces.region != region[faces.left]) | (faces.region != region[faces.right])],
        sides=Sides(cells, np.ones(len(cells)), np.zeros(len(cells))),  # a node lies on the surface itself
        joints=Joints(nothing, nothing, np.zeros(0), np.zeros(0)),
        walls=link_walls(team, channels, *part.walls),
        channels=channels,
        lattice=None,
        **part.fields,
    )


def bisect(points: Array, ranks: int) -> Array:
    """The rank of each point, by cutting the longest side again and again."""
    owner, groups = np.zeros(len(points), np.int32), [(np.arange(len(points)), 0, ranks)]
    while groups:
        members, first, count = groups.pop()
        owner[members] = first
        if count > 1 and len(members):
            members = members[np.argsort(points[members, np.ptp(points[members], axis=0).argmax()], kind="stable")]
            cut = len(members) * (count // 2) // count
            groups += [(members[:cut], first, count // 2), (members[cut:], first + count // 2, count - count // 2)]
    return owner


@dataclass(frozen=True)
class _Part:
    fields: dict[str, Any]  # of its Mesh
    faces: Faces
    ghosts: Array
    channels: ChannelGrid
    walls: tuple[Array, Array, Array]


class _Cutter:
    def __init__(self, network: Network, ranks: int) -> None:
        self.network, self.ranks, self.points, self.faces = network, ranks, network.points, network.faces()
        self.owner = bisect(self.points, ranks)
        # Neighbours in space become neighbours in memory, which the smoothers and the cache both like.
        coarse = np.floor((self.points - self.points.min(axis=0)) / np.ptp(self.points, axis=0).max() * 64)
        self.order = np.lexsort((*coarse.T, self.owner))
        self.number, self.starts = (
            np.argsort(self.order),
            np.append(0, np.cumsum(np.bincount(self.owner, minlength=ranks))),
        )
        self.contents = [
            network.solid.nodal_volumes(np.flatnonzero(network.region == index)) for index in range(len(network.solids))
        ]
        self.surfaces = [place for place in network.places if place.ndim == 2]
        self.surfaces = list({place.tobytes(): place for place in self.surfaces}.values()) or [self._unheated_view()]
        self.surface_area = np.max(
            [Facets.of(self.points, faces).on_nodes(faces, len(self.points)) for faces in self.surfaces], axis=0
        )

    def _unheated_view(self) -> Array:
        bottom = self.network.solid.faces_on("bottom")
        return bottom if len(bottom) else self.network.solid.skin

    def parts(self) -> list[_Part]:
        return [self._part(rank) for rank in range(self.ranks)]

    def _part(self, rank: int) -> _Part:
        network, faces, is_mine = self.network, self.faces, self.owner == rank
        own = self.order[self.starts[rank] : self.starts[rank + 1]]
        touching = is_mine[faces.left] | is_mine[faces.right]
        chosen = [is_mine[block.nodes[:, 0]] for block in network.solid.blocks]
        cells = [
            Block(block.shape, block.nodes[mine]) for block, mine in zip(network.solid.blocks, chosen, strict=True)
        ]
        surfaces = [surface[is_mine[surface[:, 0]]] for surface in self.surfaces]
        probes = {point: found for point, found in network.probes.items() if is_mine[found[0][0]]}
        is_needed = np.zeros(len(is_mine), bool)
        for nodes in (
            faces.left[touching],
            faces.right[touching],
            *(b.nodes for b in cells),
            *surfaces,
            *(n for n, _ in probes.values()),
        ):
            is_needed[nodes] = True
        ghosts = np.sort(self.number[is_needed & ~is_mine])
        nodes = np.concatenate([own, self.order[ghosts]])
        local = np.zeros(len(is_mine), np.int32)
        local[nodes] = np.arange(len(nodes))
        geometry = NodeGeometry(
            self.points[nodes],
            [Block(block.shape, local[block.nodes]) for block in cells],
            network.region[np.concatenate(chosen)],
            network.solids,
            [local[surface] for surface in surfaces],
            self._unit_fluxes(nodes),
            {point: (local[found], weights) for point, (found, weights) in probes.items()},
            [network.extent(place)[2] for place in network.places],
        )
        fields = {
            "solids": network.solids,
            "region": np.argmax([content[nodes] for content in self.contents], axis=0),
            "contents": tuple(_patch(Load(content, in_volume=True), own) for content in self.contents),
            "sources": tuple(network.sources),
            "heaters": tuple(_patch(load, own) for load in network.heaters),
            "boundaries": tuple(_patch(load, own) for load in network.boundaries),
            "geometry": geometry,
            "cell_count": network.solid.cell_count,
            "warnings": network.warnings(),
            "original": own,
        }
        node, element, area = self._wall_links()
        walls = local[node[is_mine[node]]], element[is_mine[node]], area[is_mine[node]]
        faces = faces[touching]
        faces = Faces(local[faces.left], local[faces.right], faces.conductance, faces.region)
        return _Part(fields, faces, ghosts, self._channels(rank), walls)

    def _unit_fluxes(self, nodes: Array) -> list[tuple[Array, Array]]:
        """For each source, the nodes that it heats through a surface, and the flux there for one watt."""
        fluxes = []
        for load in self.network.heaters:
            weights = load.measure if load.weights is None else load.weights
            heated = np.flatnonzero(weights[nodes] * (not load.in_volume))
            fluxes.append((heated, weights[nodes[heated]] / (weights.sum() or 1) / self.surface_area[nodes[heated]]))
        return fluxes

    def _joined(self, name: str, empty: Array) -> Array:
        return np.concatenate([empty, *(getattr(bank, name) for bank in self.network.banks)])

    def _wall_links(self) -> tuple[Array, Array, Array]:
        banks, nothing = self.network.banks, np.zeros(0, int)
        before = np.cumsum([0, *(len(bank.perimeter) for bank in banks)])
        element = np.concatenate(
            [nothing, *(bank.wall_element + first for bank, first in zip(banks, before, strict=False))]
        )
        return self._joined("wall_node", nothing), element, self._joined("wall_area", np.zeros(0))

    def _channels(self, rank: int) -> ChannelGrid:
        roster = self.network.roster
        mine, chains = (
            slice(len(roster) * rank // self.ranks, len(roster) * (rank + 1) // self.ranks),
            Chains(roster.elements),
        )
        nodes, elements = (
            (mine.start <= chain) & (chain < mine.stop) for chain in (chains.chain_of_node, chains.chain_of_element)
        )
        perimeter, aspect = (self._joined(name, np.zeros(0))[elements] for name in ("perimeter", "aspect"))
        points, area = self._joined("points", np.zeros((0, 3)))[nodes], self._joined("area", np.zeros(0))[nodes]
        return ChannelGrid(roster, mine, points, area, perimeter, aspect, np.ones_like(perimeter))


def _patch(load: Load, own: Array) -> Patch:
    index = np.flatnonzero(load.measure[own] > 1e-12 * load.measure.max())
    return Patch(
        index,
        load.measure[own[index]],
        load.in_volume,
        None if load.weights is None else load.weights[own[index]],
        load.footprint,
    )
