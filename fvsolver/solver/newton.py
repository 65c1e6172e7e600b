"""Newton's method with a limited step and inexact linear solves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..physics.system import HEAT_TOLERANCE, Balance, Linearisation
from .backend import LinearSolver

Progress = Callable[[str], None]

_LOOSE = 1e-2  # the linear tolerance far from the solution


@dataclass(frozen=True)
class Attempt:
    balance: Balance
    converged: bool


@dataclass
class Newton:
    """Counts its work over all attempts."""

    linear: LinearSolver
    progress: Progress
    stage: str = ""
    steps: int = 0
    linear_iterations: int = 0
    linear_failure: str | None = None

    def solve(self, balance: Balance, most_steps: int = 30, goal: float = 1.0) -> Attempt:
        """`goal` is in units of the tolerance. Gives up early if the residual stops falling."""
        tolerance, history = _LOOSE, [balance.error]
        while balance.error > goal and len(history) <= most_steps:
            finishing = min(0.2 * goal / balance.error, 0.1)  # any tighter would be wasted
            after = self.step(balance, max(finishing, 1e-10 if balance.system.is_linear else tolerance))
            if after is None:
                break
            tolerance = float(np.clip((after.error / balance.error) ** 2, 1e-5, _LOOSE))
            balance = after
            history.append(balance.error)
            if len(history) > 12 and min(history[-8:]) > 0.5 * min(history[:-8]):
                break
        return Attempt(balance, balance.error <= goal)

    def step(self, balance: Balance, tolerance: float, sluggishness: float = 0.0) -> Balance | None:
        """None if the step leads nowhere."""
        self.steps += 1
        self.progress(f"Newton step {self.steps}: residual {balance.error * HEAT_TOLERANCE:.1e} {self.stage}".strip())
        if not np.isfinite(balance.error):
            return None
        linearisation = Linearisation(balance, sluggishness)
        if not np.isfinite(balance.system.team.sum(linearisation.right_side.sum() + linearisation.diagonal.sum())):
            return None
        step = linearisation.step(self.solve_linear(linearisation, tolerance))
        del linearisation
        boldness = balance.boldness(step)
        if not np.isfinite(boldness):
            return None
        after = balance.after(step, 1 / max(boldness, 1))
        return after if np.isfinite(after.error) else None

    def solve_linear(self, linearisation: Linearisation, tolerance: float) -> Array:
        solution = self.linear.solve(linearisation.apply, linearisation.diagonal, linearisation.right_side, tolerance)
        self.linear_iterations += solution.iterations
        self.linear_failure = solution.failure
        return solution.values
