"""From a case to its result."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from .case.case import Case
from .mesh.layered import layered_mesh
from .mesh.plan import Plan
from .physics.system import System
from .results.result import Result
from .solver.backend import choose_backend
from .solver.levels import build_levels
from .solver.newton import Newton
from .solver.steady import solve_steady


def solve(
    case: Case, *, backend: str = "auto", comm: Any = None, progress: Callable[[str], None] | None = None
) -> Result:
    """Solves a case, or raises `SolveError` with the reason why there is no solution.

    `backend` is "auto", "petsc" or "scipy". Under mpirun all ranks share the solve, unless `comm` is an mpi4py
    communicator of fewer. `progress` is called with a line of text at each stage.
    """
    if not isinstance(case, Case):
        raise TypeError(
            f"solve() takes a Case, not {type(case).__name__}. Use fvsolver.load(path) or fvsolver.Case(...)."
        )
    chosen, report = choose_backend(backend, comm), progress or (lambda _: None)
    started = time.perf_counter()
    report("Meshing")
    system = System(case, layered_mesh(Plan(case), chosen.team))
    with closing(chosen.linear_solver(build_levels(system.conduction))) as linear:
        newton = Newton(linear, report)
        balance = solve_steady(system, newton)
    seconds = float(chosen.team.max(time.perf_counter() - started))
    effort = {"newton_steps": newton.steps, "linear_iterations": newton.linear_iterations, "seconds": round(seconds, 3)}
    return Result(balance, chosen.name, effort)
