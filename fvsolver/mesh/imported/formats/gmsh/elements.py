"""Gmsh's numbers for its types of element."""

from ..share import unknown_cells

# For each kind, its types and how many nodes each has. The corners come first.
_NODES = {
    "point": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangle": {2: 3, 9: 6, 21: 10, 23: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66},
    "quad": {3: 4, 16: 8, 10: 9, 36: 16, 37: 25, 38: 36, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 71: 84, 72: 120, 73: 165, 74: 220, 75: 286},
    "pyramid": {7: 5, 19: 13, 14: 14},
    "wedge": {6: 6, 18: 15, 13: 18, 90: 40, 91: 75, 106: 126, 107: 196, 108: 288, 109: 405, 110: 550},
    "hexahedron": {5: 8, 17: 20, 12: 27, 92: 64, 93: 125, 94: 216, 95: 343, 96: 512, 97: 729, 98: 1000},
}
_TYPES = {number: (kind, count) for kind, types in _NODES.items() for number, count in types.items()}

GroupMarks = dict[tuple[int, int], list[int]]  # by a physical group's dimension and number


def element_type(number: int) -> tuple[str, int]:
    """Its kind, and how many nodes it has."""
    if number not in _TYPES:
        raise unknown_cells(number)
    return _TYPES[number]
