"""How fast an element can fill with liquid, or lose it, while its channel surges.

At equilibrium, a little cold liquid collapses all the vapour of the element that it enters, which sucks in more until
the element is full: a water hammer at every node. A slight fall of pressure empties it as suddenly. So its mass
follows that of its state with a delay, and it keeps only a share of what flows in. That spreads a front over a few
elements, however short they are. The junction that feeds it mixes with a like delay, or the vapour that one channel
blows back would reach the others in no time. Gentle changes meet none of this.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, clip, mix, smooth_min, smoothstep, sum_by
from .channel_jacobian import ENERGY_BALANCE, MASS_BALANCE
from .channels import DOWN, ENTHALPY, FLOW, PRESSURE, UP
from .contents import COMPRESSIBILITY, ENERGY, MASS
from .coolant import CoolantBalance

_KEPT = 0.3  # of the inflow
_SPARE = 0.1  # of its channel's usual flow, which an element may keep besides
# The delay is an element's transit where the liquid is this many times as dense as its vapour, and less in proportion.
_STIFFEST = 4000.0
_SLOWEST = 100.0  # kg/m^2/s: a stopped pump does not make the delay endless
_VIOLENCE = (0.1, 1.0)  # in usual flows that a channel's elements gain and lose: where the delay sets in
_MIXING = 2.5  # a junction's delay, over that of its channels' first elements
_FEW_DROPS = 3.0  # times its mass: the most that a nearly dry element gains as its pressure rises by a factor e


@dataclass(frozen=True)
class Leeway:
    """Of the elements and the network, at a step's start."""

    delay: Array
    spare: Array
    pressure: Array
    capacity: Array  # kg/Pa, with no time to evaporate or condense
    at_nodes: Array  # their pressures and delays
    network: Array
    mixed: Array  # kg in each junction, at the place of its enthalpy
    since: float = 0.0  # until the end of a stage

    @classmethod
    def of(cls, start: CoolantBalance, at_equilibrium: Array, held: Array) -> "Leeway":
        """Given their masses."""
        flow, when_full, circuit = start.channels, start.when_full, start.circuit
        chains, saturation, pressure = flow.elements.chains, flow.film.mixture.saturation, flow.downstream[PRESSURE]
        usual = start.usual_flows[circuit.grid.mine][chains.chain_of_element]
        unrest = np.abs(flow.upstream[FLOW] - flow.downstream[FLOW]) / usual + np.abs(at_equilibrium - held) / when_full
        violence = smoothstep(chains.reduce(np.add, unrest), *_VIOLENCE)[chains.chain_of_element]
        stiffness = np.minimum(saturation.liquid.density / saturation.vapour.density / _STIFFEST, 1)
        cushion = clip(np.minimum(when_full - held, _FEW_DROPS * held), 0, np.inf) / pressure
        network, delayed = start.state.network, violence * stiffness * when_full
        feeds = circuit.network.layout.enthalpy.start + circuit.channels.source
        mixed = sum_by(feeds, _MIXING * circuit.mpi.join(delayed[np.roll(chains.is_last, 1)]), len(network))
        lacking = np.maximum(at_equilibrium - held, 0)  # it adds its own transit, so that an element eases off
        delay = (delayed + lacking) / np.maximum(usual, _SLOWEST * flow.elements.area)
        at_nodes = np.array([flow.nodes[:, PRESSURE]] * 2)
        at_nodes[1, chains.upstream], at_nodes[1, chains.downstream] = delay, delay
        return cls(delay, _SPARE * usual, pressure, COMPRESSIBILITY * when_full + cushion, at_nodes, network, mixed)

    @property
    def is_delayed(self) -> bool:
        return bool(self.delay.any())

    def felt(self, pressure: Array) -> Array:
        """At the nodes. If their flow flashed at once, it could choke within a channel."""
        start, delay = self.at_nodes
        return mix(start, pressure, self.since / (self.since + delay))

    def mixing(self, network: Array) -> Array:
        """The heat that the junctions take up, in W."""
        return self.mixed * (network - self.network) / self.since


class Filling:
    """`wanted` are the rates that would bring the contents to those `at_equilibrium`; they fall short by `lag`.

    What an element gains by being squeezed is never held back, for a rigid one would make short steps fail.
    """

    def __init__(
        self, coolant: CoolantBalance, at_equilibrium: Array, wanted: Array, leeway: Leeway, span: float
    ) -> None:
        flow, spare, capacity = coolant.channels, leeway.spare, leeway.capacity / leeway.since
        gain = wanted[MASS] - capacity * (flow.downstream[PRESSURE] - leeway.pressure)
        share, most = span / (span + leeway.delay), _KEPT * flow.inflows[0] + spare
        freedom = clip((most + spare - share * gain) / (2 * spare), 0, 1)
        self._by_wanted, self._by_inflow = freedom * share, _KEPT * (1 - freedom) * (flow.inflows[0] > 0)
        self._by_pressure = (1 - self._by_wanted) * capacity
        self._volume, self._mass, self._span = flow.elements.area * flow.elements.length, at_equilibrium[MASS], span
        self.wanted, self.lag = wanted, np.zeros_like(wanted)
        self.lag[MASS] = gain - smooth_min(share * gain, most, spare)
        # A surplus has the flow's enthalpy. What is lacking has the contents' mean, or heat might cool the element.
        mean = (at_equilibrium[ENERGY] + flow.downstream[PRESSURE] * self._volume) / self._mass
        self._excess = (flow.downstream[ENTHALPY] - mean) * (self.lag[MASS] > 0)
        self.lag[ENERGY] = self.lag[MASS] * (flow.downstream[ENTHALPY] - self._excess)

    def limit(self, blocks: Array) -> Array:
        """Turns a stage's blocks of the Jacobian for the wanted rates into those for the true ones."""
        energy, mass, lacking = blocks[ENERGY_BALANCE], blocks[MASS_BALANCE], np.maximum(self.lag[MASS], 0)
        mean = (energy + self._excess * mass) * self._span
        mean[DOWN.enthalpy] += self.wanted[MASS] * self._span
        mean[DOWN.pressure] += self._volume
        lag = mass * (1 - self._by_wanted)
        lag[UP.flow] -= self._by_inflow
        lag[DOWN.pressure] -= self._by_pressure
        mass -= lag
        energy += lag * self._excess - lacking * mean / self._mass
        energy[DOWN.enthalpy] += lacking
        return blocks
