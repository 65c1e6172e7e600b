"""The lowest onset of any kind of unstable flow, in every channel."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..flow.loop_demand import pump_slope
from ..solver.newton import Newton
from ..solver.steady import Solution
from .loop_swing import LoopSwing
from .modes import Mode, Modes
from .onset import Onset, lesser, onset
from .power_scan import BOILING_ROWS, PowerScan
from .waves import Survey
from .whole_flow import falling_drop

EXCURSION, FAN, DENSITY_WAVE = "Ledinegg excursion", "Fan's criterion", "density wave"
LOOP_EXCURSION, PRESSURE_DROP_OSCILLATION = "Ledinegg excursion of the loop", "pressure-drop oscillation"
LEAST_LOAD = 1e-3  # J/kg: a channel with less is unheated
_NEAR_MISS = 0.5  # in the slope of a pressure drop over its flow, both relative; and in a slow mode's danger
_LATEST_START = 0.99  # of the present power, from which a mode's danger grows


@dataclass(frozen=True)
class Dynamics:
    """What the linearised equations say. It is dear, and holds for states near the one that it was found for."""

    mode: Mode | None
    slow: Mode | None
    loop: Mode | None
    waves: Onset  # for each channel, in its heat over its flow
    survey_error: float = 0.0  # in danger, by which the whole system has corrected their survey

    @classmethod
    def of(cls, solution: Solution, newton: Newton, scan: PowerScan | None) -> "Dynamics":
        assert solution.demand
        demand, modes = solution.demand, Modes(solution.balance, solution.demand, newton, solution.is_unstable)
        waves, error = Onset(*np.full((2, len(demand.flows)), np.inf)), 0.0
        if scan:
            survey = Survey(solution.balance, scan)
            waves = survey.onset(error := survey.error(modes))
        return cls(modes.least_damped, modes.slow, modes.loop, waves.times(demand.load), error)


class Stability:
    """At the scan's power. Arrays are over all channels, and NaN where one is not judged.

    Where no onset is found, the scan's end is a lower bound, with no criterion.
    """

    def __init__(self, scan: PowerScan, dynamics: Dynamics | None) -> None:
        self.scan, demand = scan, scan.demand
        power = scan.shifts.applied_to(scan.power)
        kinds = [
            (EXCURSION, excursion := onset(power, scan.excursion(), _NEAR_MISS)),
            (FAN, onset(*lesser(power, *scan.oscillation()), _NEAR_MISS)),
        ]
        if dynamics:
            kinds.append((DENSITY_WAVE, dynamics.waves.times(1 / demand.load)))
        if demand.has_flashing_line:
            kinds.append((LOOP_EXCURSION, _of_whole_flow(scan, pump_slope(demand.coolant))))
        if lumps := LoopSwing.of(demand.coolant):
            kinds.append((PRESSURE_DROP_OSCILLATION, _of_whole_flow(scan, lumps.threshold * demand.coolant.total_flow)))
            if dynamics and dynamics.loop:  # against its danger with no boiling, which a soft pump makes far lower
                relative = dynamics.loop.danger / max(-lumps.danger(lumps.rate), 1)
                kinds.append((PRESSURE_DROP_OSCILLATION, _of_mode(relative, power[BOILING_ROWS.start])))
        if dynamics and (slow := dynamics.slow):
            # It cannot tell where it began. The scan can, and errs low, for it leaves out conduction.
            found = _of_mode(slow.danger, np.full(len(demand.load), excursion.margin.min()))
            kinds.append((PRESSURE_DROP_OSCILLATION if slow.frequency else EXCURSION, found))
        kinds.append(("", Onset(power[-1], np.inf * power[-1])))
        margins = np.array([found.margin for _, found in kinds])
        first, channels = margins.argmin(axis=0), np.arange(len(demand.flows))
        is_judged = (demand.load > LEAST_LOAD) & (demand.inlet_quality < 1)
        self.margin = np.where(is_judged, margins[first, channels], np.nan)
        self.criterion = np.array([name for name, _ in kinds])[first]
        self.onset = np.where(is_judged, np.min([found.power for _, found in kinds], axis=0), np.nan)


def _of_whole_flow(scan: PowerScan, least_slope: float) -> Onset:
    return onset(*falling_drop(scan, least_slope), _NEAR_MISS).times(np.ones(len(scan.demand.flows)))


def _of_mode(danger: float, harmless: Array) -> Onset:
    """Its danger is taken to grow evenly with the power, from one at which each channel is harmless."""
    power = np.array([np.minimum(harmless, _LATEST_START), np.ones(len(harmless))])
    return onset(power, np.outer([-1, danger], power[1]), _NEAR_MISS)
