"""Faces that Exodus and Abaqus give as numbered sides of cells."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....arrays import Array
from ....errors import CaseError
from ..shapes import SHAPES

Blocks = Sequence[tuple[str, Array]]  # the kind of each, and its nodes


def faces_of_sides(blocks: Blocks, cells: Array, sides: Array, numbering: Mapping[str, Sequence[int]]) -> Array:
    """`cells` count through all the blocks from 0. `numbering` says which of a shape's faces is side 1, 2, ..."""
    found, first = [np.zeros((0, 4), int)], 0
    for kind, nodes in blocks:
        here = (first <= cells) & (cells < first + len(nodes))
        if kind in SHAPES and here.any():
            if not 1 <= sides[here].min() <= sides[here].max() <= len(numbering[kind]):
                raise CaseError("its surfaces refer to sides that its cells do not have. Export it again.")
            corners = np.array(SHAPES[kind].faces)[np.take(numbering[kind], sides[here] - 1)]
            found.append(np.take_along_axis(nodes[cells[here] - first], corners, axis=1))
        first += len(nodes)
    return np.concatenate(found)
