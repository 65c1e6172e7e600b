"""The steady state: Newton's method from a cold start, with slower and surer ways behind it."""

from dataclasses import replace

import numpy as np

from ..errors import SolveError
from ..physics.guess import first_guess, with_inlet_phase
from ..physics.system import Balance, Conditions, State, System
from .diagnosis import obstacle
from .newton import Attempt, Newton


def solve_steady(system: System, newton: Newton) -> Balance:
    supply = with_inlet_phase(system.circuit, system.supply) if system.circuit and system.supply else None
    conditions = Conditions(system.loads.spread(system.loads.nominal), supply)
    with np.errstate(all="ignore"):
        attempt = newton.solve(Balance(system, conditions, first_guess(system, conditions)))
        if not attempt.converged and not newton.linear_failure:
            attempt = _raise_power(system, conditions, newton)
    if reason := obstacle(attempt.balance):
        raise SolveError(reason)
    if not attempt.converged:
        raise SolveError(_no_convergence(newton, attempt.balance))
    return attempt.balance


def _raise_power(system: System, conditions: Conditions, newton: Newton) -> Attempt:
    def at(share: float, state: State | None) -> Attempt:
        scaled = replace(conditions, sources=system.loads.spread(share * conditions.sources.heaters))
        return newton.solve(Balance(system, scaled, state or first_guess(system, scaled)), most_steps=15)

    share, stride, reached = 0.0, 0.25, at(0.0, None)
    while reached.converged and share < 1:
        attempt = at(min(share + stride, 1), reached.balance.state)
        if attempt.converged or stride < 0.01:
            share, stride, reached = min(share + stride, 1), 1.5 * stride, attempt
        else:
            stride /= 3
    return reached


def _no_convergence(newton: Newton, balance: Balance) -> str:
    if newton.linear_failure:
        return (
            f"The linear solver failed ({newton.linear_failure}). Unset PETSC_OPTIONS if it is set; "
            "otherwise look for conductivities or cell sizes that differ a millionfold."
        )
    return (
        f"Newton's method did not converge in {newton.steps} steps (residual {balance.error * 1e-6:.1e}). "
        "The flow may have no steady state here. Add inlet orifices, raise the flow, or lower the power."
    )
