"""Any part of a binary array in a VTU file: raw or in base64, whole or in compressed blocks."""

import binascii
import lzma
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .....arrays import Array
from .....errors import CaseError
from ..span import Span
from .grid import Read

_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


@dataclass(frozen=True)
class Bytes:
    span: Span
    is_base64: bool
    skipped: int = 0

    def read(self, start: int, stop: int) -> bytes:
        start, stop = start + self.skipped, stop + self.skipped
        if self.is_base64:
            first = start // 3
            try:
                content = binascii.a2b_base64(self.span.part(4 * first, _letters(stop)).read(), strict_mode=True)
            except binascii.Error:
                raise self.span.fault("is not in unbroken base64") from None
            content = content[start - 3 * first : stop - 3 * first]
        else:
            content = self.span.part(start, stop).read()
        if len(content) != stop - start:
            raise self.span.fault("is shorter than it says")
        return content

    def integers(self, kind: np.dtype, count: int) -> Array:
        values = np.frombuffer(self.read(0, count * kind.itemsize), kind).astype(int)
        if np.any((values < 0) | (values > 2**48)):
            raise self.span.fault("has a faulty heading")
        return values

    def after(self, count: int) -> "Bytes":
        """Some writers encode a heading apart from what follows it, and pad it."""
        if self.is_base64 and self.span.part(_letters(count) - 1, _letters(count)).read() == b"=":
            return replace(self, span=self.span.part(_letters(count)))
        return replace(self, skipped=count)


def _letters(count: int) -> int:
    return 4 * -(-count // 3)


def binary_array(source: Bytes, kind: np.dtype, counts: np.dtype, compressor: str) -> Read:
    """`counts` is the type of the numbers in its heading."""

    def read(start: int, stop: int) -> Array:
        if start == stop:
            return np.zeros(0, kind)
        size, content = _blocks(source, counts, compressor) if compressor else _plain(source, counts)
        if not 0 <= start < stop <= size // kind.itemsize:
            raise source.span.fault("has the wrong length")
        return np.frombuffer(content(start * kind.itemsize, stop * kind.itemsize), kind)

    return read


def _plain(source: Bytes, counts: np.dtype) -> tuple[int, Callable[[int, int], bytes]]:
    return int(source.integers(counts, 1)[0]), source.after(counts.itemsize).read


def _blocks(source: Bytes, counts: np.dtype, compressor: str) -> tuple[int, Callable[[int, int], bytes]]:
    """The heading gives their number, the size of each and of the last, and then their sizes when compressed."""
    if compressor not in _DECOMPRESSORS:
        raise CaseError(f"it is packed by {compressor[:40]}. Save it with zlib or LZMA, or with no compression.")
    count, size, last_size = source.integers(counts, 3).tolist()
    edges = np.cumsum([0, *source.integers(counts, 3 + count)[3:]]).tolist()
    packed, total = source.after((3 + count) * counts.itemsize), (count - 1) * size + min(last_size or size, size)

    def unpacked(block: int) -> bytes:
        try:
            content = _DECOMPRESSORS[compressor](packed.read(edges[block], edges[block + 1]))
        except (zlib.error, lzma.LZMAError):
            raise source.span.fault("cannot be unpacked") from None
        if len(content) != min(size, total - block * size):
            raise source.span.fault("has a block of the wrong length")
        return content

    def read(start: int, stop: int) -> bytes:
        first = start // size
        return b"".join(map(unpacked, range(first, -(-stop // size))))[start - first * size : stop - first * size]

    return total, read
