"""Builds one rank's part of the mesh of a layered block, cut across y."""

import numpy as np

from ..arrays import Array
from ..parallel import Halo, Team
from .boxes import ARC, BoxGeometry
from .core import Faces, Joints, Lattice, Mesh, Patch, Sides, link_walls
from .limits import require_room
from .patches import Patches, Surface
from .plan import Plan
from .slab import Slab, along, shifted


def layered_mesh(plan: Plan, team: Team) -> Mesh:
    team.together(lambda: require_room(plan.cell_count, plan.roster.elements.sum(), team.size))
    starts = plan.rows_of_ranks(team.size)
    slab = Slab(plan, int(starts[team.rank]), int(starts[team.rank + 1]))
    offsets = team.offsets(slab.owned)
    ghosts = slab.ghost_numbers(offsets, team.rank)
    region = plan.layer_of_plane.astype(np.int16)[slab.index[2]]
    jointed = _jointed_planes(plan)
    faces, face_ends = _inner_faces(slab, jointed, region)
    surface, joints = _surface(slab, jointed)
    channels = plan.channel_grid(team)
    wall = np.flatnonzero(surface.channel >= 0)
    element = plan.element_at(surface.channel[wall], slab.index[0][surface.cell[wall]])
    volume = slab.volumes()
    cells_of = [np.flatnonzero(region[: slab.owned] == index).astype(np.int32) for index in range(len(plan.solids))]
    contents = tuple(Patch(cells, volume[cells], in_volume=True) for cells in cells_of)
    patches = Patches(slab, surface, contents)
    sides = Sides(surface.cell, surface.area, surface.resistance)
    return Mesh(
        team=team,
        owned=slab.owned,
        first=int(offsets[team.rank]),
        ghosts=ghosts,
        halo=Halo(team, slab.owned, ghosts),
        solids=plan.solids,
        region=region,
        contents=contents,
        faces=faces,
        sides=sides,
        joints=joints,
        sources=tuple(plan.layout.sources),
        heaters=tuple(patches.heater(source) for source in plan.layout.sources),
        boundaries=tuple(patches.boundary(footprint) for footprint in plan.layout.boundaries),
        walls=link_walls(team, channels, wall, element, surface.area[wall]),
        channels=channels,
        geometry=BoxGeometry(plan, slab.index, slab.owned, faces, face_ends, sides, surface.direction, contents),
        lattice=_lattice(slab, starts, face_ends),
        cell_count=int(offsets[-1]),
        warnings=plan.warnings(),
    )


def _unlike_planes(plan: Plan) -> Array:
    """For each plane of cells, whether another material or a contact resistance lies just below it."""
    unlike = np.zeros(plan.shape[2], bool)
    for index, layer in enumerate(plan.case.layers[1:], 1):
        differs = layer.contact_resistance > 0 or plan.solids[index] != plan.solids[index - 1]
        unlike[plan.cells_in(2, plan.layout.layers[index][2]).start] = differs
    return unlike


def _jointed_planes(plan: Plan) -> Array:
    """For each plane of faces between cells along z, whether it needs surface temperatures of its own."""
    jointed = np.append(_unlike_planes(plan), False)
    for footprint in plan.layout.heaters:
        if footprint.face:
            jointed[plan.cells_in(2, footprint.box[2]).start] = True
    return jointed[1:-1]


def _contacts(plan: Plan) -> Array:
    """The contact resistance just below each plane of cells."""
    resistance = np.array([layer.contact_resistance for layer in plan.case.layers])[plan.layer_of_plane]
    return resistance * (np.diff(plan.layer_of_plane, prepend=0) > 0)


def _touching(slab: Slab, axis: int) -> tuple[Array, Array, Array]:
    """For each face between two places of the slab: the cells on either side, and whether it is ours."""
    left, right = slab.number[shifted(axis, slice(-1))], slab.number[shifted(axis, slice(1, None))]
    lower = np.minimum(left, right)
    return left, right, (lower >= 0) & (lower < slab.owned) & (np.asarray(slab.open_share(axis)) > 1e-9)


def _gains(slab: Slab, axis: int, shape: tuple[int, ...]) -> Array:
    gain = np.ones(shape)
    if axis > 0:
        places, factors = slab.corner_gains(axis)
        # A face between two corners, as under a fin one cell thick, is no small part of either solution.
        np.maximum.at(gain, places, factors)
    return gain


def _inner_faces(slab: Slab, jointed: Array, region: Array) -> tuple[Faces, Array]:
    """The faces, sorted by axis, and where each axis's end."""
    parts = []
    for axis in range(3):
        left, right, chosen = _touching(slab, axis)
        if axis == 2:
            chosen &= ~along(2, jointed)
        half = slab.half_resistance(axis)
        conductance = _gains(slab, axis, chosen.shape)
        conductance *= slab.full_area(axis) * slab.open_share(axis)
        conductance /= half[shifted(axis, slice(-1))] + half[shifted(axis, slice(1, None))]
        parts.append((left[chosen], right[chosen], conductance[chosen]))
    left, right, conductance = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Faces(left, right, conductance, region[left]), np.cumsum([len(part[0]) for part in parts])


def _sides(
    slab: Slab, where: Array, direction: int, area: Array, half: Array, channel: Array | int, joint: bool = False
) -> list[Array]:
    places = np.nonzero(where)
    area, half, channel = (np.broadcast_to(values, slab.shape)[places] for values in (area, half, channel))
    return [
        slab.number[places],
        area,
        half / area,
        np.full(len(area), direction, np.int8),
        channel.astype(np.int32),
        np.full(len(area), joint),
    ]


def _surface(slab: Slab, jointed: Array) -> tuple[Surface, Joints]:
    owned = (slab.number >= 0) & (slab.number < slab.owned)
    _, _, joined = _touching(slab, 2)
    joined &= along(2, jointed)
    parts = []
    for direction, padding in ((5, (0, 1)), (4, (1, 0))):
        where = np.pad(joined, ((0, 0), (0, 0), padding))
        parts.append(_sides(slab, where, direction, slab.full_area(2), slab.half_resistance(2), -1, joint=True))
    parts += [_exposed(slab, owned, axis, upper) for axis in range(3) for upper in (False, True)]
    if slab.shares is not None:
        conductivity = along(2, np.sqrt(slab.plan.conductivity[1] * slab.plan.conductivity[2]))
        area = slab.arc * along(0, slab.widths[0])
        parts.append(_sides(slab, owned & (area > 0), ARC, area, slab.arc_depth / conductivity, slab.channel))
    surface = Surface(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    first = np.arange(len(parts[0][0]))
    contact = _contacts(slab.plan)[slab.index[2][parts[1][0]]] / parts[0][1]
    return surface, Joints(first, first + len(first), contact, _gains(slab, 2, joined.shape)[joined])


def _exposed(slab: Slab, owned: Array, axis: int, upper: bool) -> list[Array]:
    """The sides that look one way along an axis and meet no solid."""
    near, far = shifted(axis, slice(-1)), shifted(axis, slice(1, None))
    if not upper:
        near, far = far, near
    exposed, channel = owned.copy(), np.full(slab.shape, -1, np.int32)
    exposed[near] &= ~slab.solid[far]
    area = slab.full_area(axis)
    if axis > 0:  # a channel's end is a wall of its plenum, which is not modelled
        channel[near] = slab.channel[far]
    if slab.shares is not None and axis == 0:
        area = area * slab.shares[0]
    elif slab.shares is not None:
        exposed &= ~np.append(slab.plan.roster.is_round, False)[channel]
    return _sides(slab, exposed, 2 * axis + upper, area, slab.half_resistance(axis), channel)


def _lattice(slab: Slab, starts: Array, face_ends: Array) -> Lattice:
    plan = slab.plan
    (dx, dy, dz), (kx, ky, kz) = plan.widths, plan.conductivity
    between_ranks = np.isin(np.arange(len(dy)), starts)
    return Lattice(
        slab.index,
        face_ends,
        widths=(dx * np.median(np.sqrt(ky / kx)), dy, dz * np.sqrt(ky / kz)),
        resistances=(dx, dy, dz / kz),
        contacts=(0 * dx, 0 * dy, _contacts(plan)),
        barriers=(np.zeros(len(dx), bool), between_ranks, _unlike_planes(plan)),
    )
