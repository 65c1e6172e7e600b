"""Gmsh's formats 2.2 and 4.1, as text or binary.

All ranks read the headings, and so find any fault in them together. Each then reads its own share of the tables.
"""

import re
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from .....arrays import Array
from .....errors import CaseError
from .....parallel import Route, Team
from ..share import Labels, Share
from . import version2, version4
from .elements import GroupMarks
from .sections import Sections, faulty

_NAME = re.compile(rb"""(?m)^[ \t]*(\d)[ \t]+(\d+)[ \t]+["']?(.*?)["']?[ \t\r]*$""")
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


def read_gmsh(path: Path, team: Team) -> Share:
    with path.open("rb") as stream:
        sections = Sections(stream, team)
        version = _version_of(sections)
        tags, points = version.read_nodes(sections)
        elements, groups = version.read_elements(sections)
        labels = _labels(groups, _names(sections))
    return _with_tags_resolved(team, Share.of(points, elements, labels), tags)


def _version_of(sections: Sections) -> ModuleType:
    if "PartitionedEntities" in sections:
        raise CaseError("it is partitioned. Save it from Gmsh without partitions: the ranks cut it themselves.")
    if "ParametricNodes" in sections:
        raise CaseError("its nodes are parametric. Save it from Gmsh in format 4.1, or with Mesh.SaveParametric = 0.")
    if sections.version.partition(".")[0] == "2":
        return version2
    if sections.version == "4.1":
        return version4
    raise CaseError(f"it is in Gmsh's format {sections.version}. Save it in format 4.1 or 2.2.")


def _names(sections: Sections) -> dict[tuple[int, int], str]:
    """Of the physical groups, by dimension and number."""
    if "PhysicalNames" not in sections:
        return {}
    text = sections["PhysicalNames"].read()
    lines = _NAME.findall(text)
    if text.split()[:1] != [b"%d" % len(lines)]:
        raise faulty("$PhysicalNames does not hold as many names as it says")
    return {(int(dimension), int(number)): _decoded(name) for dimension, number, name in lines}


def _decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def _labels(groups: GroupMarks, names: dict[tuple[int, int], str]) -> Labels:
    labels = Labels()
    for (dimension, number), marks in sorted(groups.items()):
        if dimension >= 2:
            labels.add_numbered(dimension, number, names.get((dimension, number), ""), marks)
    return labels


def _with_tags_resolved(team: Team, share: Share, tags: Array) -> Share:
    directory = _Directory(team, tags)
    return replace(share, rows={kind: replace(rows, nodes=directory[rows.nodes]) for kind, rows in share.rows.items()})


class _Directory:
    """From nodes' tags, which may have gaps and be in any order, to their places in the file; -1 for an unknown tag."""

    def __init__(self, team: Team, tags: Array) -> None:
        self._team = team
        route = self._to_keepers(tags)
        kept, places = route.send(tags), route.send(team.offsets(len(tags))[team.rank] + np.arange(len(tags)))
        self._tags, first = np.unique(kept, return_index=True)
        self._places = np.append(places[first], -1)
        if team.any(len(self._tags) < len(kept)):
            raise faulty("two nodes have the same tag")

    def __getitem__(self, tags: Array) -> Array:
        wanted, index = np.unique(tags, return_inverse=True)
        route = self._to_keepers(wanted)
        asked = route.send(wanted)
        found = np.where(np.isin(asked, self._tags), np.searchsorted(self._tags, asked), -1)
        return route.reply(self._places[found])[index].reshape(tags.shape)

    def _to_keepers(self, tags: Array) -> Route:
        """Any pattern of tags is spread evenly."""
        return Route(self._team, (tags.astype(np.uint64) * _SCATTER >> np.uint64(32)).astype(int) % self._team.size)
