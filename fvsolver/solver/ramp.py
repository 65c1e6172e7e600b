"""Raises the power from zero and lets the flows settle on the way, as they would on a test bench."""

from dataclasses import replace

import numpy as np

from ..physics.guess import first_guess
from ..physics.system import Balance, Conditions, State, System
from .diagnosis import obstacle
from .newton import Attempt, Newton

_SETTLED = 3e3  # times the tolerance: near enough for a stage on the way
_MOST_STEPS = 600
_SHORTEST_STRIDE = 0.004
_FLOW_SHIFT = 0.25  # the relative change of a flow that one stride should make


def ramp(system: System, conditions: Conditions, newton: Newton) -> Attempt:
    def at(share: float, state: State | None) -> Balance:
        scaled = replace(conditions, sources=conditions.sources.times(share))
        return Balance(system, scaled, state or first_guess(system, scaled))

    last_step = newton.steps + _MOST_STEPS
    share, stride, reached = 0.0, 0.2, newton.solve(at(0.0, None), goal=_SETTLED)
    while reached.converged and share < 1:
        target = min(share + stride, 1)
        newton.stage = f"at {target:.0%} of the power"
        attempt = _settle(at(target, reached.balance.state), newton, _SETTLED, patient=stride < 0.02)
        shift = _shift(reached.balance, attempt.balance)
        if stride >= 0.02 and (not attempt.converged or shift > 2 * _FLOW_SHIFT):
            stride /= 3
            continue
        share, reached = target, attempt
        stride = float(np.clip(stride * _FLOW_SHIFT / max(shift, _FLOW_SHIFT / 2), 0.015, 0.3))
        if obstacle(reached.balance) or newton.steps > last_step:
            return Attempt(reached.balance, converged=False)
    newton.stage = ""
    return _settle(reached.balance, newton, 1, patient=True) if reached.converged else reached


def _shift(before: Balance, after: Balance) -> float:
    if before.coolant is None or after.coolant is None:
        return 0.0
    return float(np.abs(np.log(after.coolant.manifold.flows / before.coolant.manifold.flows)).max())


def _settle(balance: Balance, newton: Newton, goal: float, patient: bool) -> Attempt:
    """Steps in pseudo-time: the flows have an inertia, so they move the way that they are pushed, and leave
    a branch only where it ends or turns unstable. The inertia fades as they come to rest.
    """
    sluggishness = 0.0
    for count in range(150 if patient else 8):
        if balance.error <= goal:
            break
        after = newton.step(balance, 1e-3 if sluggishness else 1e-2, sluggishness)
        if after is None or (count and _moves_against_the_push(balance, after)):
            if sluggishness > 1e3 or balance.coolant is None:
                break
            sluggishness = max(3 * sluggishness, 0.1)
            continue
        sluggishness *= 0.6 if after.error < balance.error else 1.0
        if count and after.error > balance.error and _shift(balance, after) > 0.2:
            sluggishness = max(1.5 * sluggishness, 0.05)
        balance = after
        if count % 10 == 9 and obstacle(balance):
            break
    return Attempt(balance, balance.error <= goal)


def _moves_against_the_push(before: Balance, after: Balance) -> bool:
    """As Newton's method does when it heads for an unstable split."""
    if before.coolant is None or after.coolant is None:
        return False
    manifold = before.coolant.manifold
    push, change = manifold.residual[:-3], after.coolant.manifold.flows - manifold.flows
    return bool(push @ change < -0.3 * np.linalg.norm(push) * np.linalg.norm(change) and _shift(before, after) > 0.01)
