"""The array type, and the few operations on arrays that every stage needs."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def sum_by(index: Array, values: Array, size: int) -> Array:
    """The sum of `values` in each of the first `size` bins; higher bins, such as ghosts, are dropped."""
    return np.bincount(index, values, minlength=size)[:size].astype(float, copy=False)


def clip(value: Array, low: Array | float, high: Array | float) -> Array:
    """As np.clip, whose checks cost more than its work on the short arrays of one channel."""
    return np.asarray(value).clip(low, high)


def smoothstep(value: Array, start: Array | float, end: Array | float) -> Array:
    """Rises from 0 at `start` to 1 at `end`, with no slope at either."""
    t = clip((value - start) / (end - start), 0.0, 1.0)
    return t * t * (3.0 - (t + t))


def smooth_min(a: Array, b: Array | float, band: Array | float) -> Array:
    """min(a, b), with the corner rounded where they are within `band` of each other."""
    overlap = np.maximum(band - np.abs(a - b), 0.0)
    return np.minimum(a, b) - overlap**2 / (4 * band)


def mix(a: Array | float, b: Array | float, weight: Array) -> Array:
    """`a` at weight 0 and `b` at weight 1."""
    return a + weight * (b - a)


def handed_over(first: Array, second: Callable[[], Array], value: Array, start: float, end: float) -> Array:
    """From one law to another by a `smoothstep` of the value. The second is worked out only if it has a say."""
    return mix(first, second(), smoothstep(value, start, end)) if np.count_nonzero(value > start) else first


def narrowed(excess_at: Callable[[Array], Array], tried: Array, rounds: int) -> tuple[Array, Array]:
    """The two neighbours between which a rising excess passes zero, and the excess at each; at an end, if it does not.

    Each round tries as many values as the first has `tried` along its first axis, between the last round's two.
    """
    along = np.linspace(0, 1, len(tried)).reshape(-1, *[1] * (tried.ndim - 1))
    for _ in range(rounds):
        excess = excess_at(tried)
        pair = np.clip((excess < 0).sum(axis=0), 1, len(along) - 1) + np.array([-1, 0]).reshape(along[:2].shape)
        ends = np.take_along_axis(tried, pair, axis=0)
        tried = mix(ends[0], ends[1], along)
    return ends, np.take_along_axis(excess, pair, axis=0)


def cut_like(row: Array, *like: Array) -> list[Array]:
    """Views of it, end to end, with the shapes of these."""
    ends = accumulate(part.size for part in like)
    return [row[end - part.size : end].reshape(part.shape) for part, end in zip(like, ends, strict=True)]


def positions_in_runs(counts: Array) -> Array:
    """0, 1, ... within each of several runs laid end to end: [2, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def places_in_ranges(ranges: Array) -> tuple[Array, Array, Array]:
    """Every place (i, j) in each rectangle of indices, [rectangle, i or j, start or stop], led by its rectangle."""
    widths, heights = np.maximum(np.diff(ranges)[:, :, 0], 0).T
    rectangle = np.repeat(np.arange(len(ranges)), widths * heights)
    j, i = np.divmod(positions_in_runs(widths * heights), widths[rectangle])
    return rectangle, ranges[rectangle, 0, 0] + i, ranges[rectangle, 1, 0] + j


def matches(first: Array, second: Array) -> tuple[Array, Array]:
    """The indices of every pair of equal keys in two arrays, in the order of the first."""
    order = np.argsort(second, kind="stable")
    starts, stops = (np.searchsorted(second[order], first, side) for side in ("left", "right"))
    counts = stops - starts
    return np.repeat(np.arange(len(first)), counts), order[np.repeat(starts, counts) + positions_in_runs(counts)]
