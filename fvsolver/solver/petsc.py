"""The main back end: PETSc's GMRES and multigrid, over MPI.

`PETSC_OPTIONS` has the last word (-ksp_monitor, -mg_levels_pc_type sor, ...). Nothing is left in PETSc's
option database, so other solvers in the same process are not disturbed.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import petsc4py
from mpi4py import MPI

from ..arrays import Array
from ..errors import CaseError, SolveError
from ..parallel import Team
from .backend import MOST_ITERATIONS, RESTART, LinearSolution, LinearSolver
from .levels import Level

petsc4py.init(["fvsolver", "-no_signal_handler"])  # or PETSc would answer a scheduler's SIGTERM with an abort
from petsc4py import PETSc  # noqa: E402

_ALGEBRAIC = {"pc_gamg_threshold": 0.02, "pc_gamg_threshold_scale": 0.5, "pc_gamg_reuse_interpolation": "true"}


class _Operator:
    """Lets PETSc call the physics. An exception waits here until PETSc has returned."""

    apply: Callable[[Array], Array] | None = None
    interruption: BaseException | None = None

    def mult(self, _matrix: Any, vector: Any, product: Any) -> None:
        assert self.apply
        try:
            product.array_w[:] = self.apply(vector.array_r)
        except BaseException as error:
            if vector.comm.size > 1:
                raise
            self.interruption = error
            product.array_w[:] = np.nan


class PetscSolver(LinearSolver):
    def __init__(self, team: Team, levels: list[Level]) -> None:
        super().__init__(team, levels)
        self._comm = MPI.COMM_SELF if team.size == 1 else team.comm
        offsets = [team.offsets(level.matrix.shape[0]) for level in levels]
        if offsets[0][-1] > np.iinfo(PETSc.IntType).max:
            raise CaseError("mesh: this many cells need a PETSc built --with-64-bit-indices. See docs/clusters.md.")
        self._matrices = [self._matrix(level, starts) for level, starts in zip(levels, offsets, strict=True)]
        self._interpolations = [
            self._interpolation(level.parent, fine, coarse)
            for level, fine, coarse in zip(levels, offsets, offsets[1:], strict=False)
            if level.parent is not None
        ]
        self._operator = _Operator()
        self._shell = PETSc.Mat().createPython(self._matrices[0].getSizes(), self._operator, comm=self._comm)
        self._shell.setUp()
        self._ksp = PETSc.KSP().create(self._comm)
        self._configure(is_small=offsets[0][-1] < 5000)

    def _layout(self, offsets: Array) -> tuple[int, int]:
        return int(offsets[self.team.rank + 1] - offsets[self.team.rank]), int(offsets[-1])

    def _aij(self, rows: Array, columns: Array, starts: Array, indices: Array, entries: Array) -> Any:
        csr = starts.astype(PETSc.IntType, copy=False), indices.astype(PETSc.IntType, copy=False), entries
        return PETSc.Mat().createAIJ((self._layout(rows), self._layout(columns)), csr=csr, comm=self._comm)

    def _matrix(self, level: Level, offsets: Array) -> Any:
        matrix, columns = level.matrix, level.matrix.indices
        if self.team.size > 1:
            own = np.arange(offsets[self.team.rank], offsets[self.team.rank + 1])
            columns = np.concatenate([own, level.ghosts]).astype(PETSc.IntType)[columns]
        return self._aij(offsets, offsets, matrix.indptr, columns, matrix.data)

    def _interpolation(self, parent: Array, fine: Array, coarse: Array) -> Any:
        return self._aij(
            fine, coarse, np.arange(len(parent) + 1), parent + coarse[self.team.rank], np.ones(len(parent))
        )

    def _configure(self, is_small: bool) -> None:
        ksp, pc = self._ksp, self._ksp.getPC()
        ksp.setOperators(self._shell, self._matrices[0])
        ksp.setType("gmres")
        ksp.setPCSide(PETSc.PC.Side.RIGHT)  # so that the tolerance holds for the true residual
        ksp.setGMRESRestart(RESTART)
        ksp.setTolerances(atol=1e-50, max_it=MOST_ITERATIONS)
        if self._interpolations:
            self._geometric(pc)
        elif is_small:
            self._direct(pc)
        else:
            pc.setType("hypre" if PETSc.Sys.hasExternalPackage("hypre") else "gamg")
        pc.setUseAmat(False)
        options = PETSc.Options()
        ours = [name for name in _ALGEBRAIC if pc.getType() == "gamg" and not options.hasName(name)]
        for name in ours:
            options[name] = _ALGEBRAIC[name]
        ksp.setFromOptions()
        for name in ours:
            del options[name]

    def _direct(self, pc: Any) -> None:
        pc.setType("lu" if self.team.size == 1 else "redundant")

    def _geometric(self, pc: Any) -> None:
        pc.setType("mg")
        pc.setMGLevels(len(self._matrices))
        for number, matrix in enumerate(reversed(self._matrices)):
            smoother = pc.getMGSmoother(number)
            smoother.setOperators(matrix, matrix)
            if number == 0:
                self._direct(smoother.getPC())
                continue
            pc.setMGInterpolation(number, self._interpolations[-number])
            smoother.setType("richardson")
            smoother.setTolerances(max_it=1)
            smoother.getPC().setType("icc" if self.team.size == 1 else "bjacobi")

    def _set_diagonals(self, diagonals: list[Array]) -> None:
        for matrix, diagonal in zip(self._matrices, diagonals, strict=True):
            vector = PETSc.Vec().createWithArray(diagonal, size=matrix.getSizes()[0], comm=self._comm)
            matrix.setDiagonal(vector)
            vector.destroy()

    def _solve(self, apply: Callable[[Array], Array], right_side: Array, tolerance: float) -> LinearSolution:
        values, size = np.zeros_like(right_side), self._matrices[0].getSizes()[0]
        vectors = [PETSc.Vec().createWithArray(array, size=size, comm=self._comm) for array in (right_side, values)]
        self._operator.apply = apply
        if not PETSc.Options().hasName("ksp_rtol"):
            self._ksp.setTolerances(rtol=tolerance)
        self._ksp.solve(*vectors)
        self._operator.apply = None
        for vector in vectors:
            vector.destroy()
        if self._operator.interruption:
            raise self._operator.interruption
        reason = self._ksp.getConvergedReason()
        names = {
            number: name for name, number in vars(PETSc.KSP.ConvergedReason).items() if name.startswith("DIVERGED")
        }
        return LinearSolution(
            values, self._ksp.getIterationNumber(), None if reason > 0 else names.get(reason, str(reason))
        )

    def close(self) -> None:
        # Freeing is collective: a rank that has failed alone would wait here for ever, and never end the job.
        has_failed_alone = self.team.size > 1 and not isinstance(sys.exception(), CaseError | SolveError | None)
        if not self._ksp or has_failed_alone:
            return
        for item in (self._ksp, self._shell, *self._matrices, *self._interpolations):
            item.destroy()
        PETSc.garbage_cleanup(self._comm)
