"""From a danger over the power to a margin that is continuous, even where a window of instability opens or closes."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, mix

_SUBSTEPS = np.linspace(0, 1, 8, endpoint=False)[:, None, None]
_ROUNDING = 1e-9  # of the danger at a crossing, and of the present power
_BOUND = 1e3  # of a danger
_FULL_DEPTH = 0.1  # of a near miss's reach: a window this deep counts in full


@dataclass(frozen=True)
class Onset:
    """For each column."""

    margin: Array  # infinite if none is in sight
    power: Array  # the first that is unstable; infinite if none is

    def times(self, factor: Array) -> "Onset":
        return Onset(self.margin * factor, self.power * factor)


def lesser(power: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The powers and the lesser of two dangers, with a row wherever they cross: its peak would ripple without one."""
    first, second = (np.clip(danger, -_BOUND, _BOUND) for danger in (first, second))
    share = _crossing(first - second)[None]
    share = np.concatenate([0 * share, share])
    return _refined(power, share), np.minimum(_refined(first, share), _refined(second, share))


def _crossing(values: Array) -> Array:
    """The share of the way from each row to the next at which they change sign; 0 if they do not."""
    before, after = values[:-1], values[1:]
    return np.divide(before, before - after, out=np.zeros(before.shape), where=before * after < 0)


def _refined(values: Array, share: Array) -> Array:
    return np.vstack([*mix(values[:-1], values[1:], share).swapaxes(0, 1), values[-1:]])


def onset(power: Array, danger: Array, reach: float, knee: Array | None = None) -> Onset:
    """Rows rise in `power`, a factor on the present one. `danger` is unstable above zero, and between rows is linear
    in the power; or, above any `knee`, in its logarithm.

    The margin is the first power with no safety left, and under 1 only if there is one. A power that stays safe by
    less than `reach` counts too, plus an allowance that grows from nothing without bound as its safety does.
    """
    danger = np.clip(np.nan_to_num(danger, nan=-reach), -_BOUND, _BOUND)
    crossing = _crossing(danger)
    share = np.sort(np.concatenate([_SUBSTEPS + 0 * crossing, crossing[None]]), axis=0)
    power = _refined(power, share) if knee is None else knee * np.expm1(_refined(np.log1p(power / knee), share))
    danger = _refined(danger, share)
    is_passed = power <= 1 + _ROUNDING
    passed = np.where(is_passed, danger, -np.inf)
    depth = np.maximum.accumulate(passed[::-1], axis=0)[::-1]  # the worst from there up to the present power
    weight = np.where(is_passed, np.clip(depth / (_FULL_DEPTH * reach), 0, 1), 1)
    nearness = np.clip(1 + danger / reach, 0, 1) ** 2
    allowance = np.divide(1 - nearness, nearness, out=np.full(power.shape, np.inf), where=nearness > 0)
    margins = power**weight + np.maximum(power, 1) * allowance
    return Onset(margins.min(axis=0), np.where(danger > -_ROUNDING, power, np.inf).min(axis=0))
