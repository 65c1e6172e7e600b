"""The embedded back end: SciPy's GMRES around PyAMG's cycle, on one rank."""

from collections.abc import Callable

import numpy as np
import pyamg
from pyamg.relaxation.smoothing import change_smoothers
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres

from ..arrays import Array
from ..parallel import Team
from .backend import MOST_ITERATIONS, RESTART, LinearSolution, LinearSolver
from .levels import Level

_SMOOTHER = ("gauss_seidel", {"sweep": "symmetric"})


class ScipySolver(LinearSolver):
    def __init__(self, team: Team, levels: list[Level]) -> None:
        super().__init__(team, levels)
        self._levels = []
        for level in levels:
            stage = pyamg.MultilevelSolver.Level()
            matrix = level.matrix
            stage.A = csr_array(
                (matrix.data.copy(), matrix.indices.astype(np.int32, copy=False), matrix.indptr.astype(np.int32))
            )
            if level.parent is not None:
                count = len(level.parent)
                stage.P = csr_array((np.ones(count), level.parent, np.arange(count + 1, dtype=np.int32)))
                stage.R = stage.P.T
            self._levels.append(stage)

    def _set_diagonals(self, diagonals: list[Array]) -> None:
        for stage, diagonal in zip(self._levels, diagonals, strict=True):
            stage.A.setdiag(diagonal)
        if len(self._levels) == 1 and len(diagonals[0]) > 5000:
            self._cycle = pyamg.ruge_stuben_solver(self._levels[0].A, max_coarse=500, coarse_solver="splu")
        else:
            self._cycle = pyamg.MultilevelSolver(self._levels, coarse_solver="splu")
            change_smoothers(self._cycle, _SMOOTHER, _SMOOTHER)

    def _precondition(self, residual: Array, depth: int = 0) -> Array:
        """One V-cycle. PyAMG's own entry point spends two more products on residual norms."""
        stage = self._cycle.levels[depth]
        if stage is self._cycle.levels[-1]:
            return self._cycle.coarse_solver(stage.A, residual)
        correction = np.zeros_like(residual)
        stage.presmoother(stage.A, correction, residual)
        correction += stage.P @ self._precondition(stage.R @ (residual - stage.A @ correction), depth + 1)
        stage.postsmoother(stage.A, correction, residual)
        return correction

    def _solve(self, apply: Callable[[Array], Array], right_side: Array, tolerance: float) -> LinearSolution:
        iterations: list[float] = []
        corrected = np.zeros_like(right_side)

        def preconditioned(vector: Array) -> Array:
            nonlocal corrected
            corrected = self._precondition(np.ascontiguousarray(vector))
            return apply(corrected)

        # Preconditioning on the right makes the tolerance hold for the true residual. GMRES ends by
        # checking that residual, so the last vector corrected is the solution.
        operator = LinearOperator((len(right_side),) * 2, preconditioned, dtype=float)
        _, status = gmres(
            operator, right_side, rtol=tolerance, restart=RESTART, maxiter=MOST_ITERATIONS // RESTART,
            callback=iterations.append, callback_type="pr_norm",
        )  # fmt: skip
        return LinearSolution(
            corrected, len(iterations), f"no convergence in {len(iterations)} iterations" if status else None
        )
