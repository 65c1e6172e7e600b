"""Surfaces that Exodus and Abaqus give as sides of cells, which meshio drops."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import CaseError
from .shapes import SHAPES

Blocks = list[tuple[str, Array]]
Surface = tuple[str, str, Array]  # its name, "quad", and its faces' nodes

# Which of a shape's faces each format calls side 1, 2, ...
_EXODUS_SIDES = {
    "tetra": (1, 2, 3, 0),
    "pyramid": (1, 2, 3, 4, 0),
    "wedge": (2, 3, 4, 0, 1),
    "hexahedron": (2, 3, 4, 5, 0, 1),
}
_ABAQUS_SIDES = {name: tuple(range(len(shape.faces))) for name, shape in SHAPES.items()}


def _faces(blocks: Blocks, cells: Array, sides: Array, numbering: dict[str, tuple[int, ...]]) -> Array:
    """`cells` count through all the blocks from 0, and `sides` from 1."""
    found, first = [np.zeros((0, 4), int)], 0
    for kind, nodes in blocks:
        here = (first <= cells) & (cells < first + len(nodes))
        if kind in SHAPES and here.any():
            corners = np.array(SHAPES[kind].faces)[np.take(numbering[kind], sides[here] - 1, mode="clip")]
            found.append(np.take_along_axis(nodes[cells[here] - first], corners, axis=1))
        first += len(nodes)
    return np.concatenate(found)


def exodus_labels(data: Any, kind: str) -> list[tuple[str, str]]:
    """The number and the name, which may be empty, of each element block ('eb') or side set ('ss')."""
    numbers = data.variables[f"{kind}_prop1"][:].tolist() if f"{kind}_prop1" in data.variables else []
    names = [""] * len(numbers)
    if f"{kind}_names" in data.variables:
        names = [
            b"".join(row).decode(errors="replace").strip("\0 ")
            for row in np.ma.filled(data.variables[f"{kind}_names"][:], b"")
        ]
    return list(zip(map(str, numbers), names, strict=False))


def exodus_side_sets(path: Path, blocks: Blocks) -> list[Surface]:
    import netCDF4

    with netCDF4.Dataset(path) as data:
        return [
            (
                name or number,
                "quad",
                _faces(
                    blocks,
                    np.array(data[f"elem_ss{place}"][:]) - 1,
                    np.array(data[f"side_ss{place}"][:]),
                    _EXODUS_SIDES,
                ),
            )
            for place, (number, name) in enumerate(exodus_labels(data, "ss"), 1)
            if f"elem_ss{place}" in data.variables
        ]


def _abaqus_cards(path: Path) -> Iterator[tuple[str, dict[str, str], str]]:
    text = re.sub(r"(?m)^\*\*.*\n", "", path.read_text(errors="replace"))
    for card in re.split(r"(?m)^\*", text)[1:]:
        heading, _, body = card.partition("\n")
        keyword, *options = (part.strip() for part in heading.split(","))
        yield (
            keyword.lower(),
            {key.strip().lower(): value.strip(' "') for key, _, value in (o.partition("=") for o in options)},
            body,
        )


def abaqus_surfaces(path: Path, blocks: Blocks) -> list[Surface]:
    cards = list(_abaqus_cards(path))
    instances = [body for keyword, _, body in cards if keyword == "instance"]
    if len(instances) > 1 or any(body.strip() for body in instances):
        raise CaseError("it is an assembly of several or of moved parts. Write it flat, without parts and assemblies.")
    if not any(keyword == "surface" for keyword, _, _ in cards):
        return []
    labels, sets = _abaqus_elements(cards)
    if len(labels) != sum(len(nodes) for _, nodes in blocks):
        raise CaseError("its *Surface cards cannot be matched to its elements. Export solid and surface elements only.")
    order, surfaces = np.argsort(labels), []
    for options, body in ((options, body) for keyword, options, body in cards if keyword == "surface"):
        for name, side in re.findall(r'(?im)^\s*"?([^,"\n]+?)"?\s*,\s*S(\d)\s*$', body):
            chosen = np.array([int(name)]) if name.isdecimal() else sets.get(name.lower(), labels[:0])
            cells = order[np.searchsorted(labels, chosen[np.isin(chosen, labels)], sorter=order)]
            surfaces.append(
                (
                    options.get("name", "surface"),
                    "quad",
                    _faces(blocks, cells, np.full(len(cells), int(side)), _ABAQUS_SIDES),
                )
            )
    return surfaces


def _abaqus_elements(cards: list[tuple[str, dict[str, str], str]]) -> tuple[Array, dict[str, Array]]:
    """The elements' labels in the file's order, and the labels in each set."""
    labels = [np.zeros(0, int)]
    sets: dict[str, Array] = {}
    for keyword, options, body in cards:
        if keyword == "element":
            labels.append(members := np.array(re.findall(r"(?m)^\s*(\d+)", re.sub(r",\s*\n", ",", body)), dtype=int))
        elif keyword == "elset":
            members = np.array(re.findall(r"(?<![\w-])\d+", body), dtype=int)
            if "generate" in options and len(members) > 1:
                members = np.arange(
                    members[0], min(members[1], 10**8) + 1, max(members[2], 1) if len(members) > 2 else 1
                )
        if keyword in ("element", "elset") and "elset" in options:
            name = options["elset"].lower()
            sets[name] = np.append(sets.get(name, members[:0]), members)
    return np.concatenate(labels), sets
