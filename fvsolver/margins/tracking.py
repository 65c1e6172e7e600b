"""The margins along a transient, whose linearisation is renewed only when the state has moved on."""

from contextlib import suppress

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..flow.coolant import CoolantBalance
from ..solver.steady import Solution, solve_steady
from ..solver.stepping import Stepper
from .assessment import Margins
from .modes import Mode
from .stability import Dynamics, Stability

# In quality, or in the logarithm of a flow, a pressure or the heat: when the scan and the linearisation are renewed at
# a margin of 1. They wait as many times longer as the least margin is larger, up to a point.
_MOVED, _MOST_PATIENCE = 0.04, 25.0
_LITTLE_HEAT = 0.5  # of the most heated channel's: a channel with far less is not the one that limits
_IN_LIQUID = 0.2  # the weight of the heat's level while nothing boils: a scan spans all powers, and the flows hold
# The linearisation is dear, so it waits for this many steps, or for this share of the run.
_STEPS_APART, _SHARE_APART = 40, 0.04


class MarginTracker:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper = stepper
        self._dynamics: Dynamics | None = None
        self._stability: Stability | None = None
        self._linearised, self._scanned = (0, 0.0, np.zeros(0)), np.zeros(0)  # the step, time and place; the place
        self._calm_from, self._allowed = -np.inf, _MOVED

    def assessed(self, afresh: bool = False) -> tuple[Solution, Margins]:
        """The present state, and its margins."""
        stepper, coolant = self._stepper, self._stepper.balance.coolant
        if coolant and coolant.swings:
            self._calm_from = stepper.moment.time + coolant.passage  # a swing is calm for less, in passing
        if stepper.moment.time < self._calm_from:
            return self._in_surge(afresh)
        solution, newton = Solution.of(stepper.balance, examined=False), stepper.schedule.problem.newton
        if coolant is None:
            return solution, Margins(solution, newton)
        place = _place(coolant)
        if afresh or not len(self._scanned):
            self._relinearise(place)
        elif coolant.supply.fluid.boils:
            self._forget_stale(place)
        margins = self._margins(solution, place)
        if coolant.supply.fluid.boils and self._forget_stale(place):  # the margins have fallen, and the patience too
            margins = self._margins(solution, place)
        return solution, margins

    def _margins(self, solution: Solution, place: Array) -> Margins:
        margins = Margins(solution, self._stepper.schedule.problem.newton, self._dynamics, self._stability)
        self._scanned = self._scanned if self._stability else place
        self._dynamics, self._stability = margins.dynamics, margins.stability
        least = min((margin for margin in margins.values().values() if margin is not None), default=1.0)
        self._allowed = _MOVED * float(np.clip(least, 1, _MOST_PATIENCE))
        return margins

    def _relinearise(self, place: Array) -> None:
        now = self._stepper.moment
        self._dynamics, self._stability, self._linearised = None, None, (now.steps, now.time, place)

    def _forget_stale(self, place: Array) -> bool:
        """Whether anything was."""
        (step, time, there), now = self._linearised, self._stepper.moment
        is_due = now.steps >= step + _STEPS_APART
        is_due |= now.time >= time + _SHARE_APART * self._stepper.transient.duration
        if is_due and np.abs(place - there).max() > self._allowed:
            self._relinearise(place)
            return True
        if self._stability and np.abs(place - self._scanned).max() > self._allowed:
            self._stability = None
            return True
        return False

    def _in_surge(self, afresh: bool) -> tuple[Solution, Margins]:
        """Linearised at an instant of a large swing, the equations would say nothing."""
        balance, problem = self._stepper.balance, self._stepper.schedule.problem
        solution, self._scanned = Solution(balance, None), np.zeros(0)
        margins = Margins(solution, problem.newton)
        if afresh:
            with suppress(SolveError):
                steady = solve_steady(problem, self._stepper.schedule.conditions(self._stepper.moment.time, None))
                margins.take_stability(Margins(steady, problem.newton))
        return solution, margins


def is_stepped_over(mode: Mode, stepper: Stepper) -> bool:
    """Whether it grows, and the next step would damp it: by spanning a radian of it, or by being of first order."""
    turn = abs(mode.rate) * stepper.moment.stride
    return mode.grows and (turn > 1 or (stepper.transient.order == 1 and turn * abs(mode.rate) > mode.rate.real))


def _place(coolant: CoolantBalance) -> Array:
    """What a channel's waves depend on."""
    heat = np.abs(coolant.channel_heat) + 1e-9
    level = heat.max() ** (_IN_LIQUID if coolant.end_qualities.max() < 0 else 1.0)
    sizes = coolant.flow_sizes, coolant.back_pressures, level * (heat / heat.max() + _LITTLE_HEAT)
    return np.concatenate([np.log(sizes), coolant.end_qualities, np.log(coolant.supply.factor)], axis=None)
