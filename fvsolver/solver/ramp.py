"""Raises the power from zero and lets the flows settle on the way, as they would on a test bench."""

from dataclasses import dataclass, replace

import numpy as np

from ..physics.guess import first_guess
from ..physics.system import Balance, Conditions, State, System
from .diagnosis import hottest, obstacle
from .newton import Attempt, Newton

CAUTION = 100.0  # the flows' sluggishness for each unit of the heat's error
_SETTLED = 2e4  # times the tolerance: near enough for a stage on the way
_MOST_STEPS = 500
_MOLTEN = 2500.0  # K: long past any solid's use, and past its data
_SHORTEST_STRIDE = 0.02
_FLOW_SHIFT = 0.4  # the relative change of a flow that one stride should make


def ramp(system: System, conditions: Conditions, newton: Newton) -> Attempt:
    def at(share: float, state: State | None) -> Balance:
        scaled = replace(conditions, sources=conditions.sources.times(share))
        return Balance(system, scaled, state or first_guess(system, scaled))

    settler = _Settler(newton, last_step=newton.steps + _MOST_STEPS)
    share, stride, reached = 0.0, 0.1, newton.solve(at(0.0, None), goal=_SETTLED).balance
    while share < 1:
        share = min(share + stride, 1)
        newton.stage = f"at {share:.0%} of the power"
        before, reached = reached, settler.settle(at(share, reached.state), _SETTLED, most_steps=14)
        stride = float(
            np.clip(stride * _FLOW_SHIFT / max(_shift(before, reached), _FLOW_SHIFT / 1.5), _SHORTEST_STRIDE, 0.2)
        )
        if _has_melted(reached) or (reached.error <= _SETTLED and obstacle(reached)):
            return Attempt(reached, converged=False)
    newton.stage = ""
    reached = settler.settle(reached, 1, _MOST_STEPS // 2)
    if reached.error <= 1 or _has_melted(reached):
        return Attempt(reached, reached.error <= 1)
    return newton.solve(reached, caution=CAUTION)


def _has_melted(balance: Balance) -> bool:
    return balance.heat_error < 0.3 and hottest(balance) > _MOLTEN


def _shift(before: Balance, after: Balance) -> float:
    if before.coolant is None or after.coolant is None:
        return 0.0
    return float(np.abs(np.log(after.coolant.manifold.flows / before.coolant.manifold.flows)).max())


@dataclass
class _Settler:
    """Steps in pseudo-time: the flows have an inertia, so they move the way that they are pushed, and leave
    a branch only where it ends or turns unstable. The inertia fades as they come to rest.
    """

    newton: Newton
    last_step: int
    sluggishness: float = 0.1

    def settle(self, balance: Balance, goal: float, most_steps: int) -> Balance:
        for count in range(min(most_steps, self.last_step - self.newton.steps)):
            if (
                balance.error <= goal
                or _has_melted(balance)
                or (count % 10 == 9 and balance.heat_error < 0.01 and obstacle(balance))
            ):
                break
            waiting = 10 * balance.heat_error
            after = self.newton.step(
                balance, 3e-3, self.sluggishness + waiting, backtrack=count > 2 and balance.heat_error > 0.02
            )
            if after is None or _moves_against_the_push(balance, after):
                self.sluggishness = min(max(3 * (self.sluggishness + waiting), 0.02), 1e3)
                continue
            shift, balance = _shift(balance, after), after
            self.sluggishness = (
                max(2 * self.sluggishness, 0.02) if shift > 0.3 else self.sluggishness * (0.5 if shift < 0.15 else 1)
            )
        return balance


def _moves_against_the_push(before: Balance, after: Balance) -> bool:
    """As Newton's method does when it heads for an unstable split."""
    if before.coolant is None or after.coolant is None:
        return False
    manifold = before.coolant.manifold
    push, change = manifold.residual[:-3], after.coolant.manifold.flows - manifold.flows
    if manifold.error() < 3 * before.heat_error:  # the push is not known yet
        return False
    return bool(push @ change < -0.3 * np.linalg.norm(push) * np.linalg.norm(change) and _shift(before, after) > 0.003)
