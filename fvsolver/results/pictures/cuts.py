"""The sections and the skin of a solid, taken a piece at a time: the whole may not fit in one process."""

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np

from ...arrays import Array


def sections_of(pieces: Iterable[Any], point: Array) -> list[Any]:
    """Through the point: across x, then across y."""
    import pyvista

    by_piece = [[_section(piece, point, across) for across in (0, 1)] for piece in pieces]
    return [
        pyvista.merge([cut for cut in cuts if cut.n_cells] or cuts, merge_points=False)
        for cuts in zip(*by_piece, strict=True)
    ]


def _section(piece: Any, point: Array, across: int) -> Any:
    """A plane that grazes a face can come out empty, so it is nudged inwards."""
    origin = point + 1e-5 * (np.array(piece.center) - point) + 1e-8 * piece.length
    return piece.slice(normal=np.eye(3)[across], origin=origin)


def skin_of(pieces: Iterable[Any]) -> Any:
    return reduce(_glued, (piece.extract_surface(algorithm="dataset_surface") for piece in pieces))


def _glued(skin: Any, other: Any) -> Any:
    """Without the faces that both have, which lie inside the solid."""
    both = skin.merge(other, merge_points=True)
    _, place, copies = np.unique(_places(both), axis=0, return_inverse=True, return_counts=True)
    return both.remove_cells(copies[place.ravel()] > 1)


def _places(skin: Any) -> Array:
    """Four numbers for each face that fix its three or four corners, in whatever order it lists them."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    faces = skin.GetPolys()
    corners, starts = vtk_to_numpy(faces.GetConnectivityArray()), vtk_to_numpy(faces.GetOffsetsArray())[:-1]
    squares = np.add.reduceat(corners.astype(np.int64) ** 2, starts)
    return np.column_stack([squares, *(fold.reduceat(corners, starts) for fold in (np.minimum, np.maximum, np.add))])
