"""Lee and Mudawar's developing homogeneous layer model of the pressure gradient in subcooled boiling.

A bubbly layer grows from the floor and fills the channel where the bulk saturates. The report's own
equations make both layers carry one mass flux. It overpredicts the authors' data severalfold
(docs/validation.md), so it is never a default.
"""

from functools import cache
from typing import Any

import numpy as np

from ..arrays import Array
from .duct import Duct
from .flow import SubcooledFlow
from .registry import correlation

_DATUM = 0.87  # the report's liquid enthalpy over the latent heat: its energy balance depends on that datum
_JAKOB = np.linspace(0.01, 2.0, 100)
_PROGRESS = np.linspace(0, 1, 201)


def _layer_quality(jakob: Array, progress: Array) -> Array:
    heating = np.tanh(progress)
    return jakob * (progress - heating) / np.maximum(1 - jakob * (1 - heating), 0.05)


@cache
def _growth() -> tuple[Array, Any]:
    """Over the inlet's Jakob number: the layer's length over the subcooled length, and its thickness."""
    from scipy.interpolate import RegularGridInterpolator

    quality = _layer_quality(_JAKOB[:, None], _PROGRESS)
    middle, step = (_PROGRESS[1:] + _PROGRESS[:-1]) / 2, _PROGRESS[1]

    def thickness(stretch: Array) -> Array:
        heat = (stretch * _JAKOB)[:, None]
        enthalpy = _DATUM + (quality[:, 1:] + quality[:, :-1]) / 2 + heat * (1 - middle)
        decay = np.diff(quality) / enthalpy
        damping = np.exp(-np.cumsum(decay, axis=1))
        grown = damping * np.cumsum(heat * step / enthalpy * np.exp(-decay / 2) / damping, axis=1)
        return np.pad(grown, ((0, 0), (1, 0)))

    stretch = np.ones_like(_JAKOB)
    for _ in range(200):
        stretch = stretch / thickness(stretch)[:, -1]
    return stretch, RegularGridInterpolator((_JAKOB, _PROGRESS), thickness(stretch))


def _layer(flow: SubcooledFlow, jakob: Array, progress: Array) -> tuple[Array, Array, Array]:
    """The layer's share of the height, its quality, and its specific volume."""
    share = np.clip(_growth()[1](tuple(np.broadcast_arrays(jakob, progress))), 1e-3, 1 - 1e-3)
    quality = np.minimum(_layer_quality(jakob, progress), 1)
    return share, quality, quality / flow.vapour.density + (1 - quality) / flow.liquid.density


def _shear(flow: SubcooledFlow, share: Array, volume: Array, viscosity: Array) -> Array:
    """The gradient due to one layer's laminar friction on the floor or lid and on its share of the sides."""
    aspect = flow.duct.aspect
    width = flow.diameter * (1 + aspect) / 2
    height = share * width / aspect
    duct = Duct(2 * width * height / (width + height), width / height, flow.duct.is_round, *[np.ones(1)] * 3)
    stress = duct.poiseuille * viscosity * flow.mass_flux * volume / (2 * duct.diameter)
    return stress * (width + 2 * height) * aspect / width**2


@correlation(
    "subcooled_friction",
    "lee-mudawar-2008",
    source="Mudawar, Lee and Sung 2008, section II.5: the developing homogeneous layer model",
    valid={"diameter": (175e-6, 416e-6), "reynolds_all_liquid": (0, 2000), "inlet_subcooling": (40, 95)},
    fluids=("HFE-7100",),
)
def lee_mudawar_layer(flow: SubcooledFlow) -> Array:
    latent_heat, inlet = flow.saturation.latent_heat, np.maximum(flow.inlet_subcooling, 1e-3)
    jakob = np.clip(flow.liquid.specific_heat * inlet / latent_heat, _JAKOB[0], _JAKOB[-1])
    stretch = np.interp(jakob, _JAKOB, _growth()[0])
    step = 0.01
    progress = np.clip(1 - flow.subcooling / inlet / stretch, step, 1 - step)

    def momentum_volume(at: Array) -> Array:
        share, _, volume = _layer(flow, jakob, at)
        return share * volume + (1 - share) / flow.liquid.density

    progress_per_metre = 4 * flow.boiling_number / (flow.duct.heated_diameter * jakob * stretch)
    expansion = (momentum_volume(progress + step) - momentum_volume(progress - step)) / (2 * step)
    share, quality, volume = _layer(flow, jakob, progress)
    viscosity = 1 / (quality / flow.vapour.viscosity + (1 - quality) / flow.liquid.viscosity)
    friction = _shear(flow, share, volume, viscosity)
    friction += _shear(flow, 1 - share, 1 / flow.liquid.density, flow.liquid.viscosity)
    return flow.mass_flux**2 * expansion * progress_per_metre + friction
