"""The factors by which all heater power may rise before the worst channel meets each limit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..correlations.registry import Use
from ..flow.coolant import CoolantBalance
from ..flow.demand import Demand
from ..solver.newton import Newton
from ..solver.steady import Solution
from .critical_heat_flux import CriticalHeatFlux
from .demand_curves import demand_curves
from .dryout import dryout_factor, overheating
from .heating import Heating
from .modes import Mode
from .power_scan import PowerScan
from .stability import DENSITY_WAVE, LEAST_LOAD, Dynamics, Stability

KINDS = ("chf", "dryout", "stability")
_NEAR_CHF = 2.0  # premature crises came at half the normal power or more
_TIE = 1e-4  # of a margin: about what a solve's tolerance leaves between like channels
_OPEN_INLET = 2.0  # velocity heads: an orifice that loses less does little more than the entrance itself
_HIGH_SUBCOOLING = 20.0  # K, half the least of Lee and Mudawar's
# The Reynolds number times the inlet's subcooling over the latent heat. Fitted: their premature rows reach 810.
_QUENCHING = 830.0
_FAR = 3.0  # a margin that no likely error of its correlation uses up
_CALM = -0.3  # in danger: more damping than a mesh adds
_OVERHEATING = 3.0  # K: less is lost in the error of the boiling models
_CONSEQUENCES = {
    "chf": "The critical heat flux is exceeded in {place} (margin {margin:.2f}). The real wall would be far hotter: "
    "these temperatures mean little. Raise the flow, or lower the power.",
    "dryout": "The wall overheats as it starts to dry out in {place} (margin {margin:.2f}). Dry patches add as much as "
    "{overheating_K:.0f} K, which is uncertain and rises steeply with the power. Raise the flow, or lower the power.",
    "stability": "The flow turns unstable in {place} (margin {margin:.2f}, {criterion}), so these temperatures "
    "may mean little.{growth} Add or narrow inlet orifices, raise the pressure, or subcool less.",
}


class Margins:
    """Every rank makes this together. Without boiling or without heat, there are none.

    `dynamics` and `stability` may be those of a state close by. Otherwise `newton` solves for the first, unless the
    case turns them off. A solution with no demand is in a surge, where only the walls' limits mean anything.
    """

    def __init__(
        self, solution: Solution, newton: Newton, dynamics: Dynamics | None = None, stability: Stability | None = None
    ) -> None:
        balance, demand = solution.balance, solution.demand
        self._demand, self.dynamics = demand, dynamics
        self.scan: PowerScan | None = None
        self.stability: Stability | None = None
        self.in_elements: dict[str, Array] = {}
        self.worst: dict[str, dict[str, Any] | None] = dict.fromkeys(KINDS)
        self.uses: list[Use] = []
        self._may_flow_back = False
        coolant = balance.coolant
        if coolant is None:
            return
        self.in_elements = dict.fromkeys(KINDS, np.full(len(coolant.channels.coefficient), np.nan))
        may_boil = coolant.supply.fluid.boils and balance.conditions.sources.heaters.sum() > 0
        with np.errstate(all="ignore"):
            if demand is None:
                if may_boil:
                    self._estimate(coolant, balance.solid.walls.heat)
                return
            if may_boil and demand.load.max() > LEAST_LOAD:
                self.scan = stability.scan if stability else PowerScan(demand)
            if dynamics is None and balance.system.case.models.dynamic_stability:
                self.dynamics = Dynamics.of(solution, newton, self.scan)
            if self.scan:
                self.stability = stability or Stability(self.scan, self.dynamics)
                self._estimate(coolant, balance.solid.walls.heat)

    @property
    def mode(self) -> Mode | None:
        """The least damped."""
        return self.dynamics.mode if self.dynamics else None

    def _estimate(self, coolant: CoolantBalance, heat: Array) -> None:
        scan, stability = self.scan, self.stability
        flow, heating = coolant.channels, Heating(coolant, heat, in_surge=scan is None)
        critical, dryout = CriticalHeatFlux(heating), dryout_factor(flow, heating)
        channel = coolant.circuit.grid.mine.start + coolant.circuit.elements.chains.chain_of_element
        risen = self._demand.load / scan.demand.load if scan and self._demand else np.ones(len(coolant.flows))
        since = risen[channel]  # the scan
        for kind, factor in (("chf", critical.factor), ("dryout", dryout)):
            self.in_elements[kind] = scan.shifts.applied_to(since * factor, channel) / since if scan else factor
        if stability:
            self.in_elements["stability"] = stability.margin[channel] / since
        self.worst = {kind: _worst(coolant, margins, channel) for kind, margins in self.in_elements.items()}
        if stability and (worst := self.worst["stability"]):
            worst["criterion"] = str(stability.criterion[worst["channel"]]) or None
            worst["onset"] = onset if np.isfinite(onset := float(np.nanmin(stability.onset / risen))) else None
        if worst := self.worst["dryout"]:
            worst["overheating_K"] = float(coolant.circuit.mpi.max(overheating(flow)[dryout >= 0].max(initial=0)))
        if worst := self.worst["chf"]:
            self.uses = critical.uses(self.in_elements["chf"] == worst["margin"])
            is_near = worst["margin"] < _NEAR_CHF
            self._may_flow_back = bool(is_near and scan and self._is_open_to_backflow(scan.demand, worst))
        for worst in filter(None, self.worst.values()):
            worst["channel"] = coolant.circuit.grid.table.number(worst["channel"])

    def take_stability(self, steady: "Margins") -> None:
        """From the steady state about which a surging flow swings."""
        self._demand, self.dynamics = steady._demand, steady.dynamics
        self.worst["stability"], self.in_elements["stability"] = (
            steady.worst["stability"],
            steady.in_elements["stability"],
        )

    def _is_open_to_backflow(self, demand: Demand, chf: dict[str, Any]) -> bool:
        """Lee and Mudawar saw it in parallel subcooled channels with no orifice, unless more flow or more subcooling
        condensed the vapour first. Elsewhere, Fan saw it where instability came first.
        """
        stability, coolant, channel = self.worst["stability"], demand.coolant, chf["channel"]
        circuit, saturation = coolant.circuit, coolant.supply.fluid.saturation(coolant.outlet.pressure)
        is_open = circuit.passes.abreast[channel] > 1 and circuit.channels.orifice_heads[channel] < _OPEN_INLET
        if not is_open or saturation.temperature - coolant.inlet.temperature < _HIGH_SUBCOOLING:
            return bool(stability and (stability["onset"] or np.inf) < chf["margin"])
        is_its = circuit.grid.mine.start + circuit.elements.chains.chain_of_element == channel
        diameter = circuit.mpi.max(circuit.elements.duct.diameter[is_its][:1].max(initial=0))
        reynolds = (
            demand.flows[channel] / circuit.grid.table.inlet_area[channel] * diameter / saturation.liquid.viscosity
        )
        return bool(-reynolds * saturation.quality(coolant.inlet.enthalpy) < _QUENCHING)

    @property
    def demand_curves(self) -> dict[str, Any] | None:
        return demand_curves(self._demand) if self._demand else None

    def values(self) -> dict[str, float | None]:
        return {kind: worst["margin"] if worst else None for kind, worst in self.worst.items()}

    def far_limits(self) -> set[str]:
        """Those so far off that the ranges of their models do not matter."""
        return {kind for kind, margin in self.values().items() if margin is None or margin > _FAR}

    def warnings(self) -> Iterator[str]:
        for kind, worst in self.worst.items():
            if worst and worst["margin"] < 1 and worst.get("overheating_K", np.inf) >= _OVERHEATING:
                along = "" if kind == "stability" else f", {worst['distance_m'] * 1e3:.3g} mm from its inlet"
                yield _CONSEQUENCES[kind].format(
                    place=f"channel {worst['channel']}{along}", growth=_growth(self.mode, worst), **worst
                )
        if self._may_flow_back:
            yield (
                "The critical heat flux may come early, by vapour flowing back into the inlet plenum: rigs like this "
                "failed at 50 to 80 % of it. Add or narrow inlet orifices, or raise the flow."
            )


def _growth(mode: Mode | None, worst: dict[str, Any]) -> str:
    if mode and mode.danger < _CALM and worst.get("criterion") == DENSITY_WAVE:
        return " At this power the waves die out again, but a rising power must pass those at which they grow."
    if mode is None or not mode.grows:
        return ""
    motion = f"swings at {mode.frequency:.3g} Hz" if mode.frequency else "drifts"
    return f" A disturbance {motion}, and doubles every {np.log(2) / mode.rate.real:.2g} s."


def _worst(coolant: CoolantBalance, margins: Array, channel: Array) -> dict[str, Any] | None:
    """Of places that tie, the first channel's last, lest rounding or the ranks decide."""
    circuit, candidates = coolant.circuit, []
    if not np.isfinite(least := float(circuit.mpi.min(margins.min(where=np.isfinite(margins), initial=np.inf)))):
        return None
    if len(ties := np.flatnonzero(margins <= least + _TIE * abs(least))):
        element = ties[channel[ties] == channel[ties[0]]][-1]
        position = circuit.grid.points[circuit.elements.chains.downstream[element]].tolist()
        candidates.append((least, int(channel[element]), float(circuit.elements.end[element]), position))
    first = min(item for items in circuit.mpi.collect(candidates) for item in items)
    return dict(zip(("margin", "channel", "distance_m", "position_m"), first, strict=True))
