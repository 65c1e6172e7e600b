"""Where a Gmsh file's sections lie. The ranks search a share of its bytes each."""

import codecs
import errno
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

from .....errors import CaseError
from .....parallel import Team
from ..share import damaged

_END = re.compile(rb"\$End(\S{1,200})")
_LONGEST_HEADING, _LONGEST_LINE = 256, 2**14
_SEARCHED_AT_ONCE = 2**18
_ONLY_ONCE = ("Entities", "Nodes", "Elements")


def faulty(cause: str) -> CaseError:
    return damaged("gmsh", cause)


@dataclass(frozen=True)
class Span:
    """A stretch of the file."""

    stream: BinaryIO
    name: str  # of its section
    start: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start

    def part(self, start: int, end: int | None = None) -> "Span":
        """Counted from this one's start, and kept within it."""
        end = len(self) if end is None else min(end, len(self))
        return replace(self, start=self.start + min(start, end), end=self.start + end)

    def read(self) -> bytes:
        self.stream.seek(self.start)
        if len(content := self.stream.read(len(self))) < len(self):
            raise OSError(errno.EIO, "it shrank while it was being read")
        return content

    def first_line(self) -> tuple[bytes, "Span"]:
        """Without the space around it; and what follows it."""
        self.stream.seek(self.start)
        line = self.stream.readline(min(len(self), _LONGEST_LINE))
        return line.strip(), self.part(len(line))

    def first_words(self) -> tuple[bytes, "Span"]:
        """As `first_line`, after any blank ones."""
        line, rest = self.first_line()
        while not line and len(rest):
            line, rest = rest.first_line()
        return line, rest

    def fault(self, cause: str) -> CaseError:
        return faulty(f"${self.name} {cause}")


class Sections(dict[str, Span]):
    """What lies between each $Name and its $EndName."""

    def __init__(self, stream: BinaryIO, team: Team) -> None:
        self.team, whole = team, Span(stream, "", 0, stream.seek(0, os.SEEK_END))
        ends = [end for found in team.collect(list(_ends_in_share(whole, team))) for end in found]
        for section in _sections(whole, iter(ends)):
            if section.name in self and section.name in _ONLY_ONCE:
                raise CaseError(f"it has more than one ${section.name}. Open it in Gmsh, and save the mesh alone.")
            self[section.name] = section
        self.version, self.is_binary, self.size_bytes = _format(self["MeshFormat"])

    def __missing__(self, name: str) -> Span:
        raise faulty(f"it has no ${name}")


def _ends_in_share(whole: Span, team: Team) -> Iterator[tuple[bytes, int]]:
    """The name and the place of each $EndName."""
    share = team.share(len(whole))
    for start in range(share.start, share.stop, _SEARCHED_AT_ONCE):
        length = min(_SEARCHED_AT_ONCE, share.stop - start)
        matches = _END.finditer(whole.part(start, start + length + _LONGEST_HEADING).read())
        yield from ((match[1], start + match.start()) for match in matches if match.start() < length)


def _sections(whole: Span, ends: Iterator[tuple[bytes, int]]) -> Iterator[Span]:
    heading, rest = whole.first_words()
    heading = heading.removeprefix(codecs.BOM_UTF8)
    while heading:
        if not re.fullmatch(rb"\$[!-~]{1,200}", heading):
            raise faulty("a section does not start with its $Name")
        name = heading[1:].decode()
        end = next((place for found, place in ends if found == heading[1:] and place >= rest.start), None)
        if end is None:
            raise faulty(f"it ends within ${name}")
        yield replace(rest, name=name, end=end)
        heading, rest = whole.part(end).first_line()[1].first_words()


def _format(section: Span) -> tuple[str, bool, int]:
    """The version, whether the tables are binary, and the bytes of a count in them."""
    line, rest = section.first_words()
    if not (match := re.fullmatch(rb"([\d.]+)\s+([01])\s+([48])", line)):
        raise section.fault("is not understood")
    is_binary = match[2] == b"1"
    if is_binary and rest.part(0, 4).read() != (1).to_bytes(4, "little"):
        raise section.fault("does not mark it as little-endian")
    return match[1].decode(), is_binary, int(match[3])
