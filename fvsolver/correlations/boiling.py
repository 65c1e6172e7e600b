"""Heat transfer coefficients of saturated flow boiling in W/m^2/K, and the quality at which it dries out."""

import numpy as np

from ..arrays import Array, mix, smoothstep
from ..properties.fluid import Phase
from .duct import Duct
from .flow import Flow, FluxFree, dittus_boelter
from .friction import LEE_MUDAWAR_RANGE, LEE_MUDAWAR_SOURCE, each_phase_alone, turbulence
from .registry import REGISTRY, Correlation, correlation

_FLUX_EXPONENT = 0.67  # Cooper's


def cooper(flow: Flow) -> Array:
    """Pool boiling on a surface of 1 um roughness (Cooper 1984)."""
    pressure = flow.reduced_pressure
    fluid = pressure**0.12 * (-np.log10(pressure)) ** -0.55 / np.sqrt(1000 * flow.saturation.molar_mass)
    return 55 * fluid * flow.heat_flux**_FLUX_EXPONENT


def on_usual_wall(flow: Flow) -> Flow:
    """With the flux at which the usual wall nucleates as well as this duct's does, by Cooper's law of roughness.

    Every model's nucleate part goes nearly as Cooper's with the flux, and its convective part hardly at all.
    """
    if flow.duct.has_usual_wall:
        return flow
    exponent = -0.2 * np.log10(flow.duct.relative_roughness) / _FLUX_EXPONENT
    return flow.with_flux(flow.heat_flux * flow.reduced_pressure**exponent)


@correlation(
    "boiling",
    "kim-mudawar-2013",
    source="Kim and Mudawar 2013, Int. J. Heat Mass Transfer 64:1239",
    valid={
        "diameter": (0.19e-3, 6.5e-3),
        "mass_flux": (19, 1608),
        "reynolds_all_liquid": (57, 49820),
        "reduced_pressure": (0.005, 0.69),
    },
)
def kim_mudawar(flow: Flow) -> Array:
    number = flow.boiling_number * flow.duct.heated_fraction
    nucleate, agitated, convective = _kim_mudawar_terms(flow)
    total = np.sqrt((nucleate * number**0.70) ** 2 + (agitated * number**0.08 + convective) ** 2)
    return total * flow.liquid_alone_coefficient


@FluxFree
def _kim_mudawar_terms(flow: Flow) -> tuple[Array, Array, Array]:
    nucleate = 2345 * flow.reduced_pressure**0.38 * (1 - flow.quality) ** -0.51
    return nucleate, 5.2 * flow.weber**-0.54, 3.5 * flow.martinelli**-0.94 * np.sqrt(np.sqrt(flow.density_ratio))


@correlation(
    "boiling",
    "bertsch-2009",
    source="Bertsch, Groll and Garimella 2009, Int. J. Heat Mass Transfer 52:2110",
    valid={
        "diameter": (0.16e-3, 2.92e-3),
        "mass_flux": (20, 3000),
        "heat_flux": (4e3, 1.15e6),
        "confinement": (0.3, 4),
    },
    covers_dryout=True,
)
def bertsch(flow: Flow) -> Array:
    def hausen(reynolds: Array, phase: Phase) -> Array:
        graetz = flow.diameter / flow.duct.length * reynolds * phase.prandtl
        return (3.66 + 0.0668 * graetz / (1 + 0.04 * graetz ** (2 / 3))) * phase.conductivity / flow.diameter

    x = flow.quality
    convective = mix(hausen(flow.reynolds_all_liquid, flow.liquid), hausen(flow.reynolds_all_vapour, flow.vapour), x)
    return (1 - x) * cooper(flow) + convective * (1 + 80 * (x**2 - x**6) * np.exp(-0.6 * flow.confinement))


@correlation(
    "boiling",
    "shah-2022",
    source="Shah 2022, Int. J. Refrigeration 137:103, for horizontal channels",
    valid={"diameter": (0.38e-3, 41e-3), "mass_flux": (15, 2437), "reduced_pressure": (0.005, 0.79)},
)
def shah(flow: Flow) -> Array:
    number, stratified = flow.boiling_number, 1 - smoothstep(flow.froude, 0.035, 0.045)
    is_co2 = abs(flow.saturation.molar_mass - 0.04401) + abs(flow.saturation.critical_pressure / 7.3773e6 - 1) < 1e-3
    nucleate = 1820 * number**0.68 if is_co2 else 1 + 560 * number**0.65
    convection = (1 / flow.quality - 1) ** 0.8 * np.sqrt(flow.density_ratio)
    convection = convection * mix(1, 0.38 * flow.froude**-0.3, stratified)
    tension = mix(np.maximum(1, 2.1 - 0.008 * flow.weber / flow.density_ratio - 110 * number), 1, stratified)
    factor = np.maximum(2 / convection**0.8, nucleate * (1 + 0.16 / convection**0.87))
    return tension * factor * flow.liquid_alone_coefficient * flow.duct.heated_fraction**0.2


@correlation(
    "boiling",
    "liu-winterton-1991",
    source="Liu and Winterton 1991, Int. J. Heat Mass Transfer 34:2759",
    valid={
        "diameter": (2.95e-3, 32e-3),
        "mass_flux": (12.4, 8179),
        "heat_flux": (349, 2.62e6),
        "reduced_pressure": (0.0023, 0.895),
    },
    round_tube=True,
)
def liu_winterton(flow: Flow) -> Array:
    reynolds = flow.reynolds_all_liquid
    return liu_winterton_over(flow, dittus_boelter(reynolds, flow.liquid, flow.diameter), reynolds)


def liu_winterton_over(flow: Flow, liquid: Array, reynolds: Array) -> Array:
    """Given the coefficient and the Reynolds number of the whole flow as liquid."""
    enhancement = (1 + flow.quality * flow.liquid.prandtl * (1 / flow.density_ratio - 1)) ** 0.35
    suppression = 1 / (1 + 0.055 * enhancement**0.1 * reynolds**0.16)
    return np.hypot(enhancement * liquid, suppression * cooper(flow))


@correlation(
    "boiling",
    "lazarek-black-1982",
    source="Lazarek and Black 1982, Int. J. Heat Mass Transfer 25:945 (R113)",
    valid={"diameter": (3.0e-3, 3.2e-3), "mass_flux": (125, 750), "heat_flux": (14e3, 380e3)},
    round_tube=True,
)
def lazarek_black(flow: Flow) -> Array:
    return 30 * flow.reynolds_all_liquid**0.857 * flow.boiling_number**0.714 * flow.liquid.conductivity / flow.diameter


@correlation(
    "boiling",
    "tran-1996",
    source="Tran, Wambsganss and France 1996, Int. J. Multiphase Flow 22:485 (R12 and R113)",
    valid={"diameter": (2.4e-3, 2.92e-3), "mass_flux": (44, 832), "heat_flux": (3.6e3, 129e3)},
    round_tube=True,
)
def tran(flow: Flow) -> Array:
    return 8.4e5 * (flow.boiling_number**2 * flow.weber) ** 0.3 * flow.density_ratio**0.4


@correlation(
    "boiling",
    "agostini-bontemps-2005",
    source="Agostini and Bontemps 2005, Int. J. Heat Fluid Flow 26:296",
    valid={"diameter": (1.9e-3, 2.1e-3), "mass_flux": (90, 295), "heat_flux": (6e3, 31.6e3)},
    fluids=("R134a",),
    covers_dryout=True,
)
def agostini_bontemps(flow: Flow) -> Array:
    x = np.maximum(flow.quality, 0.01)  # the fit grows without bound as x tends to 0
    wet, drying = flow.mass_flux**-0.26 * x**-0.10, flow.mass_flux**-0.64 * x**-2.08
    return 28 * flow.heat_flux ** (2 / 3) * mix(wet, drying, smoothstep(x, 0.39, 0.47))


@correlation(
    "boiling",
    "gungor-winterton-1987",
    source="Gungor and Winterton 1987, Chem. Eng. Res. Des. 65:148, for horizontal tubes",
    valid={"diameter": (2.95e-3, 32e-3)},
    round_tube=True,
)
def gungor_winterton(flow: Flow) -> Array:
    convective = 1.12 * (1 / flow.quality - 1) ** -0.75 * flow.density_ratio**-0.41
    froude = np.minimum(flow.froude, 0.05)
    stratification = froude ** (0.1 - 2 * froude)
    return flow.liquid_alone_coefficient * (1 + 3000 * flow.boiling_number**0.86 + convective) * stratification


@correlation(
    "boiling",
    "wattelet-1994",
    source="Wattelet, Chato, Souza and Christoffersen 1994, as Monroe, Newell and Chato 2003 give it",
    valid={"diameter": (7e-3, 11e-3)},
    round_tube=True,
)
def wattelet(flow: Flow) -> Array:
    stratification = np.minimum(1.32 * flow.froude**0.2, 1)
    convective = flow.liquid_alone_coefficient * stratification * (1 + 1.925 * flow.martinelli**-0.83)
    return (cooper(flow) ** 2.5 + convective**2.5) ** 0.4


@correlation(
    "boiling",
    "lee-mudawar-2008",
    source=f"{LEE_MUDAWAR_SOURCE}, table I.4.2, on the wall flux and with X repaired",
    valid=LEE_MUDAWAR_RANGE,
    fluids=("R134a", "Water"),
    covers_dryout=True,
)
def lee_mudawar(flow: Flow) -> Array:
    """Three ranges of quality, which differ tenfold where the first two meet."""
    liquid_gradient, vapour_gradient = each_phase_alone(flow)
    x = flow.quality
    parameter = np.sqrt(liquid_gradient / vapour_gradient * np.minimum(x / 0.005, 1))  # bounded as x tends to 0
    liquid = flow.duct.nusselt * flow.liquid.conductivity / flow.diameter
    vapour = mix(
        flow.duct.nusselt * flow.vapour.conductivity / flow.diameter,
        dittus_boelter(flow.reynolds_vapour, flow.vapour, flow.diameter),
        turbulence(flow.reynolds_vapour),
    )
    bubbly = 3.856 * parameter**0.267 * liquid
    slug = 436.48 * flow.boiling_number**0.522 * flow.weber**0.351 * parameter**0.665 * liquid
    annular = np.maximum(108.6 * parameter**1.665, 1) * vapour
    return mix(mix(bubbly, slug, smoothstep(x, 0.03, 0.07)), annular, smoothstep(x, 0.52, 0.58))


@correlation(
    "boiling",
    "fan-2013",
    source="Fan 2013, PhD thesis, Concordia University, equation 4.2",
    valid={"diameter": (0.86e-3, 0.92e-3), "mass_flux": (160, 550), "density_ratio": (1 / 110, 1 / 82)},
    fluids=("FC-72",),
    covers_dryout=True,
)
def fan(flow: Flow) -> Array:
    return 1.7e10 * flow.boiling_number**0.1 * flow.weber**-0.037 * flow.density_ratio**2.89


def default_shares(duct: Duct) -> list[tuple[Correlation, Array]]:
    """Which correlations make up the default. The shares add up to 1, and turn on the published ranges alone.

    Shah's has the widest database of round tubes, and Kim and Mudawar's that of small channels.
    """
    general, for_tubes = (REGISTRY["boiling"][name] for name in ("kim-mudawar-2013", "shah-2022"))
    tube = duct.is_round * smoothstep(duct.diameter, general.valid["diameter"][0], for_tubes.valid["diameter"][0])
    shares = [(general, 1 - tube), (for_tubes, tube)]
    return [(model, share) for model, share in shares if share.any()]


def towards_a_pool(flow: Flow, coefficient: Array) -> Array:
    """Below the mass fluxes of their data, Kim and Mudawar's grows without bound. A flow that stops is a pool."""
    slowest = REGISTRY["boiling"]["kim-mudawar-2013"].valid["mass_flux"][0]
    if not np.count_nonzero(flow.mass_flux < slowest):
        return coefficient
    pool = cooper(flow)
    return pool * (coefficient / pool) ** np.where(flow.duct.has_pins, 1, smoothstep(flow.mass_flux, 0, slowest))


@correlation(
    "dryout",
    "kim-mudawar-2013",
    source="Kim and Mudawar 2013, Int. J. Heat Mass Transfer 64:1226",
    valid={"diameter": (0.51e-3, 6e-3), "mass_flux": (29, 2303), "reduced_pressure": (0.005, 0.78)},
)
def kim_mudawar_dryout(flow: Flow) -> Array:
    unheated, entrainment = _kim_mudawar_dryout_terms(flow)
    return unheated - entrainment * (flow.boiling_number * flow.duct.heated_fraction) ** 0.15


@FluxFree
def _kim_mudawar_dryout_terms(flow: Flow) -> tuple[Array, Array]:
    return 1.4 * flow.weber**0.03 * flow.reduced_pressure**0.08, 15.0 * flow.capillary**0.35 * flow.density_ratio**0.06


@correlation("dryout", "none", source="the wall stays wet until almost no liquid is left")
def no_dryout(flow: Flow) -> Array:
    return np.ones_like(flow.heat_flux)


@correlation("post_dryout", "dougall-rohsenow-1963", source="Dougall and Rohsenow 1963, MIT report 9079-26")
def dougall_rohsenow(flow: Flow) -> Array:
    return dittus_boelter(flow.reynolds_all_vapour * flow.volume * flow.vapour.density, flow.vapour, flow.diameter)


@correlation("post_dryout", "none", source="vapour alone, laminar if its Reynolds number says so: the cautious bound")
def vapour_alone(flow: Flow) -> Array:
    return np.zeros_like(flow.quality)
