"""The cooler or condenser that closes the loop: a conductance to a sink of one temperature."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array, clip, mix, narrowed
from ..case.loop import Cooler
from ..properties.fluid import Fluid
from .network import Branches, BranchState, Layout, Transport
from .supply import Supply

_LEAST_APPROACH = 1e-3  # K by which the sink is kept under the boiling point; a warmer one is refused once solved
_NO_GLIDE = 1e-9  # the least logarithm of a zone's two temperature differences, which keeps their mean finite
_NO_FLOW = 1e-15  # kg/s
_TRIED, _NARROWINGS = 12, 3  # enthalpies in each round of a search


class Cooling:
    """A stream at one pressure that gives up its heat as vapour, then as it condenses, then as liquid.

    `reach` is a conductance over a mass flow. Within a zone the temperature is linear in the enthalpy.
    """

    def __init__(self, fluid: Fluid, pressure: Array | float, sink_temperature: float) -> None:
        self._fluid, self._saturation = fluid, (saturation := fluid.saturation(pressure))
        self._sink = np.minimum(sink_temperature, saturation.temperature - _LEAST_APPROACH)
        self._coldest = fluid.enthalpy(self._sink, saturation)

    def _zones_with_vapour(self, entering: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Of each: its fall in enthalpy, the reach that this takes, and the logarithm of its end's difference from
        the sink over its start's.
        """
        saturation = self._saturation
        limits = saturation.liquid_enthalpy + saturation.latent_heat, saturation.liquid_enthalpy
        ends = np.array([entering, *(np.minimum(entering, limit) for limit in limits)])
        differences = np.maximum(self._fluid.temperature(ends, saturation) - self._sink, _LEAST_APPROACH)
        falls, decays = -np.diff(ends, axis=0), np.minimum(np.diff(np.log(differences), axis=0), -_NO_GLIDE)
        return zip(falls, falls / differences[:-1] * decays / np.expm1(decays), decays, strict=True)

    def _liquid_zone(self, entering: Array) -> tuple[Array, Array]:
        """Its fall in enthalpy if it were endless, and its specific heat."""
        start = np.minimum(entering, self._saturation.liquid_enthalpy)
        return start - self._coldest, self._fluid.liquid((start + self._coldest) / 2, self._saturation).specific_heat

    def leaving(self, entering: Array, reach: Array | float) -> Array:
        enthalpy = entering
        for fall, taken, decay in self._zones_with_vapour(entering):
            share = reach / np.maximum(np.maximum(taken, reach), np.finfo(float).tiny)
            enthalpy, reach = enthalpy - fall * np.expm1(share * decay) / np.expm1(decay), np.maximum(reach - taken, 0)
        fall, specific_heat = self._liquid_zone(entering)
        return enthalpy + fall * np.expm1(-reach / specific_heat)

    def reach_between(self, entering: Array, leaving: Array) -> Array:
        """For a stream that leaves as liquid."""
        fall, specific_heat = self._liquid_zone(entering)
        in_liquid = specific_heat * np.log(fall / (leaving - self._coldest))
        return in_liquid + sum(taken for _, taken, _ in self._zones_with_vapour(entering))

    def steady_enthalpy(self, gain: Array, reach: Array) -> Array:
        """Of liquid that comes back to where it was after gaining this much; saturated, if none does."""
        low, high = (end + 0 * gain for end in (self._coldest, self._saturation.liquid_enthalpy))
        tried = mix(low, high, np.linspace(0, 1, _TRIED).reshape(-1, *[1] * gain.ndim))
        (low, high), (below, above) = narrowed(lambda at: at - self.leaving(at + gain, reach), tried, _NARROWINGS)
        return mix(low, high, np.where(above > 0, clip(below / (below - above), 0, 1), 1))


class CoolerBranch(Branches):
    """From the accumulator to the pump, with no loss of pressure."""

    def __init__(self, source: int, target: int, cooler: Cooler) -> None:
        super().__init__(np.array([source]), np.array([target]))
        self.cooler = cooler

    def watched(self, own: BranchState, layout: Layout) -> Sequence[Array]:
        return (own.flow - 1,)  # the return line is the branch before

    def entering(self, supply: Supply, enthalpy: Array, arriving: Array | float, flow: Array | float) -> Array:
        """The accumulator takes and gives only liquid, so all the vapour that arrives goes on, and no more."""
        in_vapour = np.maximum(enthalpy - supply.fluid.saturation(supply.pressure).liquid_enthalpy, 0)
        return enthalpy + in_vapour * (np.maximum(arriving, 0) / np.maximum(flow, _NO_FLOW) - 1)

    def transport(self, supply: Supply, state: BranchState, others: Array) -> Transport:
        cooling = Cooling(supply.fluid, supply.pressure, self.cooler.sink_temperature)
        reach = self.cooler.conductance / np.maximum(state.flow, _NO_FLOW)
        cooled = cooling.leaving(self.entering(supply, state.source_enthalpy, others[0], state.flow), reach)
        return Transport(state.source_pressure - state.target_pressure, state.flow, cooled, state.source_enthalpy)
