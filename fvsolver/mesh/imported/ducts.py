"""Finds the channels that a surface group walls in, and measures them along the flow."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, positions_in_runs, sum_by
from ...errors import CaseError
from ..channels import Chains
from .facets import Facets, connected_pieces

_ELEMENTS = (30, 120)  # along a channel: about as many as its wall has faces, within these bounds
_ROUND = 1.12  # the most perimeter squared over 4 pi area; a square has 1.27


@dataclass(frozen=True)
class Ducts:
    """A bank's channels, by rising place across the flow; elements and nodes run with the flow."""

    counts: Array
    is_round: Array
    lateral: Array
    points: Array
    area: Array
    perimeter: Array
    aspect: Array
    wall_node: Array
    wall_element: Array
    wall_area: Array


def find_ducts(points: Array, faces: Array, direction: str) -> Ducts:
    axis, sign = "xyz".index(direction[1]), int(f"{direction[0]}1")
    # In these coordinates the flow runs along the first axis, and they are still right-handed.
    order, flip = [axis, (axis + 1) % 3, (axis + 2) % 3], np.array([sign, sign, 1])
    turned, across = points[:, order] * flip, 0 if axis == 1 or axis == 2 else 1
    piece = _ranked(connected_pieces(faces, len(points)), points[faces[:, 0]], across)
    along = turned[faces, 0]
    start, end = np.full(piece.max() + 1, np.inf), np.full(piece.max() + 1, -np.inf)
    np.minimum.at(start, piece, along.min(axis=1))
    np.maximum.at(end, piece, along.max(axis=1))
    _require_single_ducts(faces, piece, along, (start + end) / 2, len(points), direction)
    counts = (
        np.clip((end - start) / (np.bincount(piece, np.ptp(along, axis=1)) / np.bincount(piece)), *_ELEMENTS)
        .round()
        .astype(int)
    )
    chains, step, first = Chains(counts), (end - start) / counts, np.cumsum(counts) - counts
    facets = Facets.of(turned, faces)
    slabs = start[piece[facets.face]], step[piece[facets.face]], counts[piece[facets.face]]
    area, perimeter, lid, centre = _sections(facets, slabs, first[piece[facets.face]], int(counts.sum()))
    if not np.all(area > 1e-6 * perimeter**2):
        raise CaseError(
            f"these faces do not wall in a duct along {direction}. Name the channels' walls alone, or change direction."
        )
    pieces = facets.cut_into_slabs(0, *slabs)
    node_along = np.repeat(start, counts + 1) + np.repeat(step, counts + 1) * positions_in_runs(counts + 1)
    nodes = np.column_stack([node_along, *(_at_nodes(chains, values) for values in centre)]) * flip
    nodes = nodes[:, np.argsort(order)]
    half, is_closed = perimeter / 4, lid < 1e-6 * perimeter
    spread = np.sqrt(np.maximum(half**2 - area, 0))
    is_round = chains.reduce(np.logical_and, is_closed & (perimeter**2 < _ROUND * 4 * np.pi * area))
    links = faces[pieces.face].ravel(), np.repeat(first[piece[pieces.face]] + pieces.tag, 4)
    keys, place = np.unique(links[1] * len(points) + links[0], return_inverse=True)
    wall_area = np.bincount(place, pieces.shares().ravel())
    kept = wall_area > 1e-12 * wall_area.max()
    return Ducts(
        counts,
        is_round,
        lateral=nodes[chains.inlet, across],
        points=nodes,
        area=np.exp(_at_nodes(chains, np.log(area))),
        perimeter=perimeter,
        aspect=np.where(is_closed, (half - spread) / (half + spread), lid**2 / area),
        wall_node=keys[kept] % len(points),
        wall_element=keys[kept] // len(points),
        wall_area=wall_area[kept],
    )


def _ranked(piece: Array, places: Array, across: int) -> Array:
    middle = [np.bincount(piece, places[:, axis]) / np.bincount(piece) for axis in (2, across)]
    return np.argsort(np.lexsort(middle))[piece]


def _require_single_ducts(
    faces: Array, piece: Array, along: Array, middle: Array, node_count: int, direction: str
) -> None:
    crossing = (along.min(axis=1) <= middle[piece]) & (middle[piece] < along.max(axis=1))
    is_flat = len(np.unique(piece[crossing])) < len(middle)
    if is_flat or connected_pieces(faces[crossing], node_count).max() + 1 != len(middle):
        raise CaseError(
            f"a connected piece of these faces is not one duct along {direction}: it is flat, turns back or branches. "
            "Leave plenums and bends out of the group, or change direction."
        )


def _sections(
    facets: Facets, slabs: tuple[Array, Array, Array], first: Array, size: int
) -> tuple[Array, Array, Array, Array]:
    """At the middle of each element: the flow area, the wetted perimeter, the width of an open top, and the centre.

    The wall's cut is a chain of segments. If it is open, sums over the segments telescope to its two ends, and
    so give the straight lid that closes it.
    """
    copies, origin, slab = facets.over_slabs(0, *slabs)
    cut, points, tip_is_downstream = copies.crossings(
        copies.vertices[:, :, 0] - (slabs[0][origin] + (slab + 0.5) * slabs[1][origin])[:, None]
    )
    element, ends = (first[origin] + slab)[cut], points[:, 3:, 1:3]
    ends = np.where(tip_is_downstream[:, None, None], ends[:, ::-1], ends)
    low, high = np.full((size, 2), np.inf), np.full((size, 2), -np.inf)
    np.minimum.at(low, element, ends.min(axis=1))
    np.maximum.at(high, element, ends.max(axis=1))
    centre = np.where(low < np.inf, low, 0) / 2 + np.where(low < np.inf, high, 0) / 2
    (u0, u1), (v0, v1) = (ends - centre[element, None]).transpose(2, 1, 0)
    terms = (
        u0 * v1 - u1 * v0,
        np.hypot(u1 - u0, v1 - v0),
        u1 - u0,
        v1 - v0,
        u1**2 - u0**2,
        v1**2 - v0**2,
        u1 * v1 - u0 * v0,
    )
    swept, length, du, dv, uu, vv, uv = (sum_by(element, term, size) for term in terms)
    lid = np.hypot(du, dv)
    closing = (du * (uv * du + vv * dv) - dv * (uu * du + uv * dv)) / np.maximum(lid, 1e-6 * length + 1e-30) ** 2
    return (swept + closing) / 2, length + lid, lid, centre.T


def _at_nodes(chains: Chains, in_elements: Array) -> Array:
    """Means of the neighbouring elements, carried straight on to each end."""
    nodes = np.zeros(len(chains.chain_of_node))
    nodes[chains.upstream] += in_elements / 2
    nodes[chains.downstream] += in_elements / 2
    nodes[chains.inlet] = 4 * nodes[chains.inlet] - nodes[chains.inlet + 1]
    nodes[chains.exit] = 4 * nodes[chains.exit] - nodes[chains.exit - 1]
    return nodes
