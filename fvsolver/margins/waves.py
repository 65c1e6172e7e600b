"""The power at which density waves would start."""

from copy import copy
from functools import cached_property

import numpy as np

from ..arrays import Array, clip, smoothstep
from ..flow.channels import ChannelFlow, Ends
from ..flow.coarse import remeshed
from ..flow.contents import centred, mass_blocks
from ..flow.elements import Elements
from ..flow.film import FilmForFriction
from ..flow.fixed_heat import Profile, at_fixed_heat, with_walls_solved
from ..flow.loop_demand import flow_slope
from ..solid.conduction import WallHeat
from ..system.equations import Balance
from .blends import Blends
from .channel_waves import channel_waves, transit_rates
from .interpolation import in_columns
from .modes import Modes
from .onset import Onset, onset
from .power_scan import BOILING_ROWS, PowerScan
from .surroundings import Surroundings, rings_on_its_line, surroundings
from .wall_storage import WallStorage

_ROWS = [0, 4, 7, 10, 12, 14, 15, 16]  # of the boiling ones: a wave's growth is smooth in the quality
_RINGING_ROWS = [2, 3, 5]  # but a little vapour is a spring, on which the return line's contents can swing fast
_KNEE = 0.15  # of the first power with vapour: above it, growth goes with the power's logarithm
_SAFE = -1.0  # the danger where nothing boils, or nothing can swing
_NEAR_MISS = 0.25  # in danger: a wave that dies by e^1.5 in a period has no bearing on the margin
_GUARD = 0.005  # in danger: a wave must die by 3 % in a period to count as stable, for the slopes are smoothed
# Elements before and after the start of boiling, and how they shrink towards it: within 0.03 of 240 elements' danger.
_IN_LIQUID, _IN_BOILING, _GRADING = 10, 22, 1.5
_BOILING_STARTS = (0.02, 0.95)  # the shares of the length between which the mesh follows it
_LARGE_WARMING, _LEAST_SIZE = 10.0, 1e-3  # K; and in SI, of a state that may be zero
_TELLING = (-0.4, -0.15)  # in danger: a wave that dies faster says little of the one that will grow
_TRUSTED = 0.5  # in the logarithm of the power: how far the solved state's own mode corrects the survey


class Survey:
    """The danger of each channel's first wave, at a few factors on the `power`. Every rank makes this together.

    `states` are the channels' at all but the first of those, where there is no vapour and no wave starts.
    """

    def __init__(self, balance: Balance, scan: PowerScan) -> None:
        self._demand, self.blends = scan.demand, Blends(scan)
        demand, coolant = scan.demand, scan.demand.coolant
        load = scan.power[BOILING_ROWS][sorted(_ROWS + _RINGING_ROWS * rings_on_its_line(demand))]
        self.power = scan.shifts.applied_to(load)
        self._knee = _KNEE * self.power[1]
        inlet, leaving, (load, warming) = coolant.entering, load[1:], scan.shifts.parted(load[1:], self.power[1:])
        flows = demand.flows * self.power[1:] / load
        throttling = flow_slope(lambda flow: coolant.circuit.channels.inlet_loss(flows * flow, inlet), flows.ndim)
        swing = float(np.exp(np.log(coolant.circuit.mpi.join(transit_rates(coolant.channels))).mean()))
        around = surroundings(demand, throttling / flows, leaving, swing) * flows
        self.can_swing = len(around) > 0
        self.states = np.array(
            np.broadcast_arrays(
                flows / coolant.circuit.grid.table.inlet_area,
                demand.load * load,
                inlet.enthalpy + (load - 1) * demand.upstream_load + warming,
                inlet.temperature + warming / coolant.exit_saturation.liquid.specific_heat,
                coolant.back_pressures,
                *WallStorage.of(balance),
                *around.reshape(-1, *flows.shape),  # times the flow, which makes those of unlike channels alike
            )
        )
        heat = (demand.load * demand.flows)[coolant.circuit.grid.mine]
        self.shares = demand.heat / heat[coolant.circuit.elements.chains.chain_of_element]
        self.traits = self.blends.of_channels(self.blends.traits)

    @cached_property
    def inputs(self) -> tuple[Array, Array]:
        """The blends' own, for `danger_at`."""
        return self.blends.of_channels(self.states), self.blends.of_elements(self.shares)

    @property
    def sizes(self) -> Array:
        """Of a large change in each of the blends' states."""
        mass_flux, load, _, _, back_pressure, *others = np.abs(self.inputs[0])
        warming = np.full(load.shape, _LARGE_WARMING)
        return np.array([mass_flux, load, load, warming, back_pressure / 10, *np.maximum(others, _LEAST_SIZE)])

    @cached_property
    def of_blends(self) -> Array:
        return self.danger_at(*self.inputs)

    def given(self, of_blends: Array, traits: Array) -> "Survey":
        other = copy(self)
        other.of_blends, other.traits = of_blends, traits
        return other

    def danger_at(self, states: Array, shares: Array) -> Array:
        """Of the blends, in these states and with these shares of their heat in their elements."""
        if not self.can_swing:
            return np.full(states.shape[1:], _SAFE)

        def in_every_row(values: Array) -> Array:
            return np.concatenate([values] * states.shape[1])

        elements = self.blends.elements.mapped(in_every_row(self.blends.chains.counts), *[in_every_row] * 3)
        mass_flux, load, enthalpy, temperature, back_pressure, *others = states.reshape(len(states), -1)
        storage, around = WallStorage(*others[:2]), others[2:]
        flows = mass_flux * in_every_row(self.blends.of_channels(self._demand.coolant.circuit.grid.table.inlet_area))
        shares = np.broadcast_to(shares, (states.shape[1], shares.shape[-1])).ravel()
        heat = shares * (load * flows)[elements.chains.chain_of_element]
        given = flows, enthalpy, back_pressure, temperature
        elements, heat = _around_boiling(elements, heat, at_fixed_heat(elements, heat, *given, 2, FilmForFriction))
        profile = with_walls_solved(
            at_fixed_heat(elements, heat, *given, 3, FilmForFriction), elements, heat, temperature
        )
        ends = Ends(flows, enthalpy, temperature, back_pressure, enthalpy)
        flow = ChannelFlow(elements, profile.nodes, ends, profile.coefficient)
        skin, capacity = np.array(storage.felt_at(transit_rates(flow)))[:, elements.chains.chain_of_element]
        area, difference = elements.heated_area, flow.film.difference
        through = area / (1 + flow.coefficient * skin)
        walls = WallHeat(flow.coefficient * area * difference, through * difference, -through * flow.coefficient)
        ways = [Surroundings(*way) for way in (around / flows).reshape(-1, len(Surroundings._fields), len(flows))]
        slopes = flow.gradients(walls, is_smooth=True), centred(flow, mass_blocks(flow))
        danger, _ = channel_waves(flow, *slopes, walls, capacity * area, ways)
        return np.maximum(danger, _SAFE).reshape(states.shape[1:])

    @property
    def danger(self) -> Array:
        found = self.blends.spread(self.of_blends, self.traits)
        return np.vstack([np.full(found.shape[1], _SAFE), found])

    @property
    def present(self) -> Array:
        return in_columns(np.log1p(1 / self._knee), np.log1p(self.power / self._knee), self.danger)

    def error(self, modes: Modes) -> float:
        """At the present power, where `modes` know the truth. Both are freed of the mesh's damping."""
        if modes.wave is None or not self.can_swing:
            return 0.0
        truth = max(modes.wave.danger + modes.mesh_damping, _SAFE)
        return modes.wave.wall_share * float(smoothstep(np.array(truth), *_TELLING) * (truth - self.present.max()))

    def onset(self, error: float) -> Onset:
        power, danger = np.vstack([self.power, np.ones(self.power.shape[1])]), np.vstack([self.danger, self.present])
        danger[1:] += error * np.exp(-((np.log(power[1:]) / _TRUSTED) ** 2))
        order = power.argsort(axis=0, kind="stable")
        power, danger = (np.take_along_axis(values, order, axis=0) for values in (power, danger + _GUARD))
        return onset(power, danger, _NEAR_MISS, self._knee)


def _around_boiling(elements: Elements, heat: Array, profile: Profile) -> tuple[Elements, Array]:
    """On a mesh that moves with the start of boiling: a wave's growth would ripple as that passed the nodes."""
    chains, quality = elements.chains, elements.fluid.saturation(profile.pressure).quality(profile.enthalpy)
    liquid = clip(0.5 - chains.mean(quality) / np.maximum(np.abs(chains.rise(quality)), np.finfo(float).tiny), 0, 1)
    start = clip(chains.reduce(np.add, liquid * elements.length / elements.duct.length), *_BOILING_STARTS)[:, None]
    node = np.arange(_IN_LIQUID + _IN_BOILING + 1) - _IN_LIQUID
    away = np.where(node < 0, -start, 1 - start) * (node / np.where(node < 0, -_IN_LIQUID, _IN_BOILING)) ** _GRADING
    return remeshed(elements, heat, np.full(len(start), len(node) - 1), (start + away).ravel())
