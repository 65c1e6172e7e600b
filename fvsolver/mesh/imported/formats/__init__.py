"""Mesh files. Every reader ends with a `Share` of the file on each rank."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ....errors import CaseError
from ....parallel import Team
from ...limits import require_room_to_read
from ..shapes import SHAPES
from .abaqus import read_abaqus
from .exodus import read_exodus
from .gmsh import read_gmsh
from .share import Share
from .through_meshio import read_whole

_IN_SHARES: dict[str, Callable[[Path, Team], Share]] = {
    ".msh": read_gmsh,
    ".inp": read_abaqus,
    ".exo": read_exodus,
    ".e": read_exodus,
    ".ex2": read_exodus,
    ".g": read_exodus,
}
_THROUGH_MESHIO = {".vtu": "vtu", ".vtk": "vtk", ".med": "med"}
_FARTHEST = 1e30  # only damage puts a node beyond it, where volumes soon overflow


def read_share(path: Path, team: Team) -> Share:
    ending, size = path.suffix.lower(), team.together(lambda: _size_of(path))
    if ending in _IN_SHARES:
        team.together(lambda: require_room_to_read(size / team.size, "Coarsen it, or run on more nodes."))
        share = _IN_SHARES[ending](path, team)
    elif ending in _THROUGH_MESHIO:
        remedy = "Coarsen it, or save it as .msh, .inp or Exodus, which the ranks read in shares."
        team.on_first(lambda: require_room_to_read(size, remedy))
        share = _dealt_out(team, lambda: read_whole(path, _THROUGH_MESHIO[ending]))
    else:
        raise CaseError(f"its format is not known. Save it as one of {', '.join(_IN_SHARES | _THROUGH_MESHIO)}.")
    _require_sound(team, share)
    share.labels.is_second_order = team.any(share.labels.is_second_order)
    return share


def _size_of(path: Path) -> int:
    try:
        with path.open("rb"):
            return path.stat().st_size
    except OSError as error:
        raise CaseError(f"cannot be read ({error.strerror}). Check the path.") from None


def _dealt_out(team: Team, read: Callable[[], Share]) -> Share:
    return team.deal(team.together(lambda: read().split(team.size) if team.rank == 0 else None))


def _require_sound(team: Team, share: Share) -> None:
    if team.any(~(np.abs(share.points) < _FARTHEST)):
        raise CaseError("its nodes are not points in space. Export a 3-D mesh.")
    count = team.sum(len(share.points))
    if team.any([np.any((rows.nodes < 0) | (rows.nodes >= count)) for rows in share.rows.values()]):
        raise CaseError("its cells refer to nodes that it does not have. Export it again.")
    if not team.any([len(share.rows[kind].nodes) for kind in SHAPES]):
        raise CaseError("has no volume cells, only surfaces or lines. Mesh it in 3-D, and put the volume in a group.")
