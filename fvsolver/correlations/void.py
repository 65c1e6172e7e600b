"""Void fractions: the share of the cross-section that the vapour fills."""

import numpy as np

from ..arrays import Array
from .flow import GRAVITY, Flow
from .registry import correlation


@correlation("void_fraction", "zivi-1964", source="Zivi 1964, J. Heat Transfer 86:247")
def zivi(flow: Flow) -> Array:
    return flow.quality / (flow.quality + (1 - flow.quality) * np.cbrt(flow.density_ratio) ** 2)


@correlation("void_fraction", "homogeneous", source="both phases at one velocity")
def homogeneous(flow: Flow) -> Array:
    return flow.quality / (flow.vapour.density * flow.volume)


@correlation(
    "void_fraction",
    "rouhani-axelsson-1970",
    source="Rouhani and Axelsson 1970, Int. J. Heat Mass Transfer 13:383, in Steiner's horizontal form",
    valid={"confinement": (0, 1)},
)
def rouhani_axelsson(flow: Flow) -> Array:
    liquid, vapour, wetness = flow.liquid.density, flow.vapour.density, 1 - flow.quality
    drift = np.sqrt(np.sqrt(flow.saturation.surface_tension * GRAVITY * (liquid - vapour)) / liquid)
    return flow.quality / vapour / ((1 + 0.12 * wetness) * flow.volume + 1.18 * wetness * drift / flow.mass_flux)
