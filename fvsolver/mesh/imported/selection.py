"""Extents, medians and cuts of values that are spread over the ranks, found without moving any."""

import numpy as np

from ...arrays import Array
from ...parallel import Team

_BINS = 256
_BITS_FOR_AN_AXIS = 21  # three fit in one key


def extent(team: Team, points: Array) -> Array:
    """[axis, start or end]"""
    low, high = points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)
    return np.column_stack([team.min(low), team.max(high)])


def extents_by(team: Team, group: Array, starts: Array, ends: Array, count: int) -> tuple[Array, Array]:
    """The least start and the greatest end in each of `count` groups."""
    low, high = np.full((count, *starts.shape[1:]), np.inf), np.full((count, *ends.shape[1:]), -np.inf)
    np.minimum.at(low, group, starts)
    np.maximum.at(high, group, ends)
    return team.min(low), team.max(high)


def bisect(team: Team, points: Array) -> Array:
    """The rank of each point, by cutting the longest side again and again."""
    owner, ranks = np.zeros(len(points), np.intp), np.zeros(team.size, int)  # a group goes by its first rank
    ranks[0] = team.size
    while ranks.max() > 1:
        keys, lower = _keys_along_longest_side(team, points, owner), ranks // 2
        counts = team.sum(np.bincount(owner, minlength=team.size)).astype(int)
        cuts = _keys_at(team, keys, owner, counts * lower // np.maximum(ranks, 1))
        owner += lower[owner] * (keys >= cuts[owner])
        cut = np.flatnonzero(lower)
        ranks[cut + lower[cut]], ranks[cut] = ranks[cut] - lower[cut], lower[cut]
    return owner


def median(team: Team, values: Array) -> float:
    """Of values that are not negative, whose bits sort as they do."""
    count, keys, group = int(team.sum(len(values))), values.view(np.int64), np.zeros(len(values), np.intp)
    middle = [_keys_at(team, keys, group, np.array([place])) for place in ((count - 1) // 2, count // 2)]
    return float(np.concatenate(middle).view(float).mean())


def _keys_along_longest_side(team: Team, points: Array, group: Array) -> Array:
    """The other sides break ties, so that a plane of a regular grid is cut along a line."""
    low, high = extents_by(team, group, points, points, team.size)
    sides = high - low
    shares = (points - low[group]) / np.maximum(sides.max(axis=1), np.finfo(float).tiny)[group, None]
    steps = (shares * (2**_BITS_FOR_AN_AXIS - 1)).astype(np.int64)
    importance = np.argsort(np.argsort(sides, axis=1), axis=1)
    return (steps << _BITS_FOR_AN_AXIS * importance[group]).sum(axis=1)


def _keys_at(team: Team, keys: Array, group: Array, places: Array) -> Array:
    """For each group, the key that would stand at its place if they were sorted. Each round fixes one byte."""
    found = np.zeros(len(places), np.int64)
    for shift in range(56, -1, -8):
        digits = (keys >> shift) % _BINS
        counts = team.sum(np.bincount(group * _BINS + digits, minlength=len(places) * _BINS)).reshape(-1, _BINS)
        is_passed = counts.cumsum(axis=1) <= places[:, None]
        digit, places = is_passed.argmin(axis=1), places - (counts * is_passed).sum(axis=1)
        found |= digit << shift
        is_left = digits == digit[group]
        keys, group = keys[is_left], group[is_left]
    return found
