"""A case, meshed and ready to be solved as often as needed."""

import time
from importlib import import_module
from typing import Any

from ..case.case import Case
from ..mesh.build import build_mesh
from ..physics.guess import with_inlet_phase
from ..physics.system import Conditions, State, System
from .backend import Backend
from .levels import build_levels
from .newton import Newton, Progress
from .steady import Solution, solve_steady


class Problem:
    """Close it on all ranks together."""

    def __init__(self, case: Case, backend: Backend, progress: Progress | None = None) -> None:
        if case.coolant:
            import_module("scipy.sparse.linalg")  # before the clock starts: loading is not solving
        self._started = time.perf_counter()
        self.backend, self.progress = backend, progress or (lambda _: None)
        self.progress("Meshing")
        self.system = system = System(case, build_mesh(case, backend.team))
        supply = with_inlet_phase(system.circuit, system.supply) if system.circuit and system.supply else None
        self.conditions = Conditions(system.loads.spread(system.loads.nominal), supply)
        self.newton = Newton(backend.linear_solver(build_levels(system.mesh)), self.progress)

    def steady(self, power_factor: float = 1.0, start: State | None = None) -> Solution:
        conditions = Conditions(self.conditions.sources.times(power_factor), self.conditions.supply)
        return solve_steady(self.system, conditions, self.newton, start)

    def fits(self, state: State, case: Case) -> bool:
        """Whether the state of another case has this one's unknowns, and the same coolant."""
        grid, ours, coolant = self.system.mesh.channels, self.system.case.coolant, state.coolant
        sizes = (
            len(state.temperature),
            len(coolant.nodes) if coolant else 0,
            len(coolant.manifold) - 3 if coolant else 0,
        )
        is_alike = (ours and ours.fluid) == (case.coolant and case.coolant.fluid) and not case.transient
        return all(
            self.backend.team.collect(is_alike and sizes == (self.system.mesh.owned, len(grid.area), len(grid.roster)))
        )

    def effort(self) -> dict[str, Any]:
        seconds = float(self.backend.team.max(time.perf_counter() - self._started))
        return {
            "newton_steps": self.newton.steps,
            "linear_iterations": self.newton.linear_iterations,
            "seconds": round(seconds, 3),
        }

    def close(self) -> None:
        self.newton.linear.close()
