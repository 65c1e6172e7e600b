"""Heat transfer coefficients of condensation, in W/m^2/K."""

import numpy as np

from ..arrays import Array, mix, smoothstep
from .flow import Flow, dittus_boelter
from .friction import each_phase_alone, kim_mudawar_chisholm
from .registry import correlation


@correlation(
    "condensation",
    "kim-mudawar-2013",
    source="Kim and Mudawar 2013, Int. J. Heat Mass Transfer 56:238",
    valid={"diameter": (0.424e-3, 6.22e-3), "mass_flux": (53, 1403), "reduced_pressure": (0.04, 0.91)},
    round_tube=True,
)
def kim_mudawar(flow: Flow) -> Array:
    liquid, vapour = each_phase_alone(flow)
    parameter, martinelli, reynolds = np.sqrt(liquid / vapour), flow.martinelli, flow.reynolds_liquid
    multiplier = np.sqrt(1 + kim_mudawar_chisholm(flow) * parameter + parameter**2)
    annular = 0.048 * reynolds**0.69 * flow.liquid.prandtl**0.34 * multiplier / martinelli
    slug = np.hypot(annular, 3.2e-7 * reynolds**-0.38 * flow.suratman**1.39)
    nusselt = mix(slug, annular, smoothstep(soliman_weber(flow) / (7 * martinelli**0.2), 0.9, 1.1))
    return nusselt * flow.liquid.conductivity / flow.diameter


def soliman_weber(flow: Flow) -> Array:
    """Tells annular flow from slugs and bubbles."""
    properties = (flow.viscosity_ratio**2 / flow.density_ratio) ** 0.084
    thin = 2.45 * flow.reynolds_vapour**0.64
    thick = 0.85 * flow.reynolds_vapour**0.79 * flow.martinelli**0.157 * properties
    inertia = mix(thin, thick, smoothstep(flow.reynolds_liquid, 1230, 1270))
    return inertia / (flow.suratman**0.3 * (1 + 1.09 * flow.martinelli**0.039) ** 0.4)


@correlation(
    "condensation",
    "shah-1979",
    source="Shah 1979, Int. J. Heat Mass Transfer 22:547",
    valid={"diameter": (7e-3, 40e-3), "mass_flux": (11, 211), "reduced_pressure": (0.002, 0.44)},
    round_tube=True,
)
def shah(flow: Flow) -> Array:
    x, liquid = flow.quality, dittus_boelter(flow.reynolds_all_liquid, flow.liquid, flow.diameter)
    return liquid * ((1 - x) ** 0.8 + 3.8 * x**0.76 * (1 - x) ** 0.04 / flow.reduced_pressure**0.38)
