"""The seam between the physics and a linear algebra package, and the choice of that package."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, sum_by
from ..errors import CaseError, suggest
from ..parallel import Team
from .levels import Level

BACKENDS = ("auto", "petsc", "scipy")
MOST_ITERATIONS = 400
RESTART = 100  # long, for a slow coolant carries its heat one element further with each iteration
_STALE = 0.3  # the relative change of the diagonal at which the preconditioner is set up again


@dataclass(frozen=True)
class LinearSolution:
    values: Array
    iterations: int
    failure: str | None


class LinearSolver(ABC):
    """GMRES on any operator, preconditioned by multigrid on the conductances plus a diagonal."""

    def __init__(self, team: Team, levels: list[Level]) -> None:
        self.team, self._parents = team, [level.parent for level in levels]
        self._conduction = [level.matrix.diagonal() for level in levels]
        self._diagonal: Array | None = None

    def solve(
        self, apply: Callable[[Array], Array], diagonal: Array, right_side: Array, tolerance: float
    ) -> LinearSolution:
        if self._is_stale(diagonal):
            self._diagonal, diagonals = diagonal, [diagonal]
            for parent, coarse in zip(self._parents, self._conduction[1:], strict=False):
                assert parent is not None
                diagonals.append(sum_by(parent, diagonals[-1], len(coarse)))
            self._set_diagonals([own + added for own, added in zip(self._conduction, diagonals, strict=True)])
        return self._solve(apply, right_side, tolerance)

    def _is_stale(self, diagonal: Array) -> bool:
        if self._diagonal is None:
            return True
        # A pinned cell's huge entry never changes, and must not hide the others' change.
        changed = diagonal != self._diagonal
        sums = np.array([np.abs(diagonal - self._diagonal).sum(), np.minimum(diagonal, self._diagonal) @ changed])
        change, size = self.team.sum(sums)
        return bool(change > _STALE * size)

    @abstractmethod
    def _set_diagonals(self, diagonals: list[Array]) -> None: ...

    @abstractmethod
    def _solve(self, apply: Callable[[Array], Array], right_side: Array, tolerance: float) -> LinearSolution: ...

    def close(self) -> None:  # noqa: B027
        """Frees what the package holds. Every rank calls it at the same point."""


@dataclass(frozen=True)
class Backend:
    name: str
    team: Team

    def linear_solver(self, levels: list[Level]) -> LinearSolver:
        if self.name == "petsc":
            from .petsc import PetscSolver

            return PetscSolver(self.team, levels)
        from .scipy import ScipySolver

        return ScipySolver(self.team, levels)


def choose_backend(name: str = "auto", comm: Any = None) -> Backend:
    """PETSc wherever it imports. `comm` is an mpi4py communicator; without one, all the launched ranks work."""
    if name not in BACKENDS:
        raise CaseError(f"backend: '{name}' is not known. {suggest(name, BACKENDS)}")
    team = Team.world() if comm is None else Team(comm)
    if name == "scipy" and team.size > 1:
        raise CaseError(f"backend: scipy runs on one rank, not {team.size}. Use petsc, or run without mpirun.")
    if name == "scipy":
        return Backend("scipy", team)
    if (obstacle := petsc_obstacle()) is None:
        return Backend("petsc", team)
    if name == "auto" and team.size == 1:
        return Backend("scipy", team)
    raise CaseError(
        f"backend: {'that' if team.size == 1 else f'a run on {team.size} ranks'} needs PETSc, which does not load "
        f"({obstacle}). Install it (docs/clusters.md), or run on one rank with the scipy back end."
    )


def petsc_obstacle() -> str | None:
    try:
        from . import petsc  # noqa: F401
    except (ImportError, RuntimeError, OSError) as error:
        return str(error).partition("\n")[0]
    return None
