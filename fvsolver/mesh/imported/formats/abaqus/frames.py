"""Where nodes are put: by a *System, and by the shift and the turn of their *Instance."""

from dataclasses import dataclass, field

import numpy as np

from .....arrays import Array
from .cards import Card


@dataclass(frozen=True)
class Frame:
    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))  # in rows

    def place(self, points: Array) -> Array:
        return self.origin + points @ self.axes


def system_frame(card: Card) -> Frame:
    """From its origin, a point on its x axis and one in its xy plane. Without the last, z stays as it is."""
    values, _ = card.numbers(float)
    if len(values) not in (0, 3, 6, 9):
        raise card.fault("does not give up to three points")
    origin, *others = values.reshape(-1, 3) if len(values) else np.zeros((1, 3))
    x = others[0] - origin if others else np.array([1.0, 0, 0])
    z = np.cross(x, others[1] - origin) if len(others) == 2 else np.array([0, 0, 1.0])
    y = np.cross(z, x)
    if not y.any():
        raise card.fault("gives points in one line")
    axes = np.array([np.cross(y, z), y, z])
    return Frame(origin, axes / np.linalg.norm(axes, axis=1, keepdims=True))


def instance_frame(card: Card) -> Frame:
    """A shift, and then a right-handed turn, in degrees, about the line from one point to another."""
    from scipy.spatial.transform import Rotation

    values, _ = card.numbers(float)
    if len(values) in (0, 3):
        return Frame(values) if len(values) else Frame()
    if len(values) != 10 or not np.isfinite(values).all() or not (axis := values[6:9] - values[3:6]).any():
        raise card.fault("does not give a shift, and then two points of an axis and an angle")
    shift, pivot = values[:3], values[3:6]
    axes = Rotation.from_rotvec(values[9] * axis / np.linalg.norm(axis), degrees=True).apply(np.eye(3))
    return Frame(pivot + (shift - pivot) @ axes, axes)
