"""The onset of boiling, and boiling in subcooled liquid.

A subcooled coefficient refers to the whole difference between the wall and the bulk.
"""

import numpy as np

from ..arrays import Array, mix, smoothstep
from .boiling import cooper
from .flow import Flow, SubcooledFlow
from .registry import correlation


@correlation("onset", "sato-matsumura-1964", source="Sato and Matsumura 1964, Bulletin of the JSME 7:392")
def sato_matsumura(flow: Flow) -> Array:
    """A lower bound: it presumes cavities of every size."""
    saturation = flow.saturation
    tension = 8 * saturation.surface_tension * saturation.temperature
    return np.sqrt(tension * flow.heat_flux / (flow.liquid.conductivity * saturation.latent_heat * flow.vapour.density))


@correlation(
    "onset", "davis-anderson-1966", source="Davis and Anderson 1966, AIChE J. 12:774, at a contact angle of 30 degrees"
)
def davis_anderson(flow: Flow) -> Array:
    return sato_matsumura(flow) * np.sqrt(1 + np.cos(np.radians(30)))


@correlation(
    "onset",
    "bergles-rohsenow-1964",
    source="Bergles and Rohsenow 1964, J. Heat Transfer 86:365",
    valid={"pressure": (1e5, 138e5)},
    fluids=("Water",),
)
def bergles_rohsenow(flow: Flow) -> Array:
    bar = flow.pressure / 1e5
    return 0.556 * (flow.heat_flux / (1082 * bar**1.156)) ** (0.463 * bar**0.0234)


def combined(liquid: Array, boiling: Array) -> Array:
    """Follows the larger of two mechanisms closely, and passes smoothly from one to the other."""
    return np.sqrt(np.hypot(liquid**2, boiling**2))


@correlation(
    "subcooled",
    "superposition",
    source="the chosen boiling model on the wall superheat, joined to the liquid's convection (Kutateladze 1961)",
)
def superposition(flow: SubcooledFlow) -> Array:
    """Meets the saturated model without a jump, whichever that is."""
    return combined(flow.liquid_coefficient, flow.saturated_coefficient * flow.superheat_share)


@correlation(
    "subcooled",
    "liu-winterton-1991",
    source="Liu and Winterton 1991, Int. J. Heat Mass Transfer 34:2759",
    valid={"diameter": (2.95e-3, 32e-3), "heat_flux": (349, 2.62e6), "reduced_pressure": (0.0023, 0.895)},
)
def liu_winterton(flow: SubcooledFlow) -> Array:
    suppression = 1 / (1 + 0.055 * flow.reynolds_all_liquid**0.16)
    return np.hypot(flow.liquid_coefficient, suppression * cooper(flow) * flow.superheat_share)


@correlation(
    "subcooled",
    "shah-1977",
    source="Shah 1977, ASHRAE Transactions 83:202",
    valid={"diameter": (2.4e-3, 27.1e-3), "reduced_pressure": (0.005, 0.76)},
)
def shah(flow: SubcooledFlow) -> Array:
    number = flow.boiling_number
    factor = np.maximum(230 * np.sqrt(number), 1 + 46 * np.sqrt(number))
    threshold = np.minimum(2, 6.3e4 * number**1.25) * flow.wall_superheat
    highly_subcooled = smoothstep(flow.subcooling / (threshold + flow.subcooling), 0.4, 0.6)
    return flow.liquid_coefficient * mix(highly_subcooled, factor, flow.superheat_share)


@correlation(
    "subcooled",
    "lee-mudawar-2008",
    source="Mudawar, Lee and Sung 2008, equation II.4.13, on the computed single-phase coefficient",
    valid={"diameter": (175e-6, 416e-6), "mass_flux": (500, 5600), "inlet_subcooling": (40, 95)},
    fluids=("HFE-7100",),
)
def lee_mudawar(flow: SubcooledFlow) -> Array:
    number = flow.boiling_number * flow.duct.base_flux_ratio
    # The fit diverges as the inlet's subcooling vanishes.
    jakob = flow.liquid.specific_heat * np.maximum(flow.inlet_subcooling, 10) / flow.saturation.latent_heat
    weber = flow.weber / (1 - flow.density_ratio)
    return flow.liquid_coefficient * 90.0 * number**0.9 * jakob**-0.98 * weber**0.15 * flow.duct.aspect**0.42


@correlation("subcooled", "none", source="the liquid does not boil until it is saturated")
def no_subcooled_boiling(flow: SubcooledFlow) -> Array:
    return flow.liquid_coefficient
