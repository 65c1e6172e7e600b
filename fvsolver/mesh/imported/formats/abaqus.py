"""Surfaces that Abaqus gives as sides of cells, which meshio drops."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import CaseError
from ..shapes import SHAPES
from .sides import Blocks, faces_of_sides

_SIDES = {name: range(len(shape.faces)) for name, shape in SHAPES.items()}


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


def abaqus_surfaces(path: Path, blocks: Blocks) -> list[tuple[str, Array]]:
    """Their names and their faces."""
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
            faces = faces_of_sides(blocks, cells, np.full(len(cells), int(side)), _SIDES)
            surfaces.append((options.get("name", "surface"), faces))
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
