"""Newton's method with a limited step and inexact linear solves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..physics.system import Balance, Linearisation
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
    steps: int = 0
    linear_iterations: int = 0
    linear_failure: str | None = None

    def solve(self, balance: Balance, most_steps: int = 30) -> Attempt:
        tolerance, history = _LOOSE, [balance.error]
        while balance.error > 1 and len(history) <= most_steps:
            # No tighter than it takes to finish.
            finishing = min(0.2 / balance.error, 0.1)
            after = self.step(balance, max(finishing, 1e-10 if balance.system.is_linear else tolerance))
            if after is None:
                break
            tolerance = float(np.clip((after.error / balance.error) ** 2, 1e-5, _LOOSE))
            balance = after
            history.append(balance.error)
            if len(history) > 12 and min(history[-8:]) > 0.5 * min(history[:-8]):
                break
        return Attempt(balance, balance.error <= 1)

    def step(self, balance: Balance, tolerance: float, sluggishness: float = 0.0) -> Balance | None:
        """None if the step leads nowhere."""
        self.steps += 1
        self.progress(f"Newton step {self.steps}: residual {balance.error * 1e-6:.1e}")
        if not np.isfinite(balance.error):
            return None
        with np.errstate(all="ignore"):  # iterates may stray where the models are not defined
            linearisation = Linearisation(balance, sluggishness)
            if not np.isfinite(balance.system.team.sum(linearisation.right_side.sum() + linearisation.diagonal.sum())):
                return None
            solution = self.linear.solve(
                linearisation.apply, linearisation.diagonal, linearisation.right_side, tolerance
            )
            self.linear_iterations += solution.iterations
            self.linear_failure = solution.failure
            step = linearisation.step(solution.values)
            del linearisation, solution
            boldness = balance.boldness(step)
            if not np.isfinite(boldness):
                return None
            after = balance.after(step, 1 / max(boldness, 1))
            return after if np.isfinite(after.error) else None
