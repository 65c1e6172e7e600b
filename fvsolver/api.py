"""From a case to its result."""

from collections.abc import Callable
from contextlib import closing
from typing import Any

from .case.case import Case
from .results.result import Result
from .solver.backend import choose_backend
from .solver.problem import Problem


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
    with closing(Problem(case, choose_backend(backend, comm), progress)) as problem:
        solution = problem.steady()
    return Result(solution, problem.backend.name, problem.effort())
