"""Optimisation along gradients, by SciPy's SLSQP.

Each point's gradients are kept beside its record, so a resumed search retraces its steps for nothing.
"""

import json
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...case.case import Case
from ...case.fingerprint import fingerprint
from ...case.keys import kind_of
from ...case.study import Optimization
from ...errors import CaseError, SolveError, blaming, warn_caller
from ...readers.text import paths_relative_to
from ...readers.units import Dimension
from ...results.result import Result
from ...solver.linear.backend import choose_backend
from ...solver.problem import Problem
from ...storage import atomically
from ..gradients.inputs import inputs_of, path_of
from ..gradients.linearised import Linearised, require_steady
from ..gradients.outputs import output_of, temperature_range
from .journal import POINTS, SOLVED, values_of
from .runner import Runner
from .search import Goals, column_of
from .space import Point, Variable, point_at, variables_of

_SMOOTHING = 0.01  # of peaks and least margins: a good design has many nearly equal ones, which must all be seen
_FIRST_STEP = 0.2  # of the range of the variable that matters most
_CLEARANCE = 1e-3  # of a limit: the search comes upon it from either side
_OVERSHOOT = 1.3  # on a step back within a limit, which its curvature would leave short
_IN_SIGHT = 0.5  # of a limit on a margin: one that is further off is not worth its gradient
_SETTLED = 1e-5  # a gain of the scaled objective
_FAILED = 1e3  # the scaled objective, where there is no solution
_LAST_ROUNDS = 0.25  # of the budget, kept to mend what the resolved mesh shows
_FINS = "mesh.fins"


class _Spent(Exception):
    """The round has used its solves."""


@dataclass(frozen=True)
class _Design:
    place: Array  # each variable's share of its range
    values: dict[str, Any]
    smoothed: float  # the objective
    slopes: Array  # [objective and then each limit, variable]
    peak_width: float


def descend(case: Case, optimization: Optimization, goals: Goals, runner: Runner) -> tuple[list[str], bool]:
    """Gives the names of the points that were solved with their fins resolved, and whether the search has settled."""
    require_steady(case)
    runner.total = optimization.budget
    with paths_relative_to(runner.job.relative_to):
        search = _Search(case, variables_of(case, optimization.variables, "optimize.variables"), goals, runner)
    return search.run(optimization.budget), search.has_settled


class _Search:
    """On averaged fins, each round shifts the limits by what the resolved mesh showed of the last best design."""

    def __init__(self, case: Case, variables: list[Variable], goals: Goals, runner: Runner) -> None:
        self._goals, self._runner = goals, runner
        self._variables = [_continuous(variable) for variable in variables]
        self._keys = [key for variable in variables for key in variable.ends[0]]
        has_profile = any(path_of(case, key)[2:3] == ("width",) and len(path_of(case, key)) > 3 for key in self._keys)
        self._averaged: Point = {_FINS: "averaged"} if has_profile and case.mesh.fins != "averaged" else {}
        self._is_averaged = has_profile or case.mesh.fins == "averaged"
        with blaming("optimize.variables"):
            self._start = np.array([_share_in(case, variable) for variable in self._variables])
            inputs_of(case.replace(self._point(self._start)), self._keys)
        self._designs: dict[bytes, _Design | None] = {}
        self._peak_width: float | None = None
        self.has_settled = False

    def run(self, budget: int) -> list[str]:
        runner, best = self._runner, self._design(self._start)
        if best is None:
            return []
        self._peak_width, tried, finals = best.peak_width, [best], [self._final(best)]
        spare = max(round(_LAST_ROUNDS * budget), 3) if self._is_averaged else 0
        while (left := budget - len(runner.names) - self._is_averaged) > 0:
            shifts = self._limited(finals[-1][1] or best.values) - self._limited(best.values)
            self._round(best, shifts, len(runner.names) + left - spare - 1)
            self._restore(shifts)
            found = min(filter(None, self._designs.values()), key=lambda design: self._merit(design, shifts))
            if any(found is earlier for earlier in tried):  # the shifts of two may each favour the other
                break
            best, spare = found, spare // 2
            tried.append(best)
            finals.append(self._final(best))
            if not self._is_averaged:
                break
        return [name for name, _ in finals] if self._is_averaged else list(runner.names)

    def _round(self, start: _Design, shifts: Array, last_point: int) -> None:
        from scipy.optimize import minimize

        (sign,), signs = self._goals.objectives.values(), self._signs
        scale = sign * _FIRST_STEP / (np.abs(start.slopes[0]).max() or 1)

        def at(place: Array) -> _Design | None:
            place = np.clip(place, 0, 1)
            if place.tobytes() not in self._designs and len(self._runner.names) >= last_point:
                raise _Spent
            return self._design(place)

        def objective(place: Array) -> float:
            return scale * (design.smoothed - start.smoothed) if (design := at(place)) else _FAILED

        def room(place: Array) -> Array:
            return self._room(design.values, shifts) - _CLEARANCE if (design := at(place)) else -np.ones(len(signs))

        def room_slopes(place: Array) -> Array:
            return -signs[:, None] * np.nan_to_num((at(place) or start).slopes[1:])

        self.has_settled = False
        with suppress(_Spent):
            self.has_settled = bool(minimize(
                objective, start.place, method="SLSQP", jac=lambda place: scale * (at(place) or start).slopes[0],
                bounds=[(0, 1)] * len(start.place), options={"maxiter": last_point, "ftol": _SETTLED},
                constraints={"type": "ineq", "fun": room, "jac": room_slopes},
            ).success)  # fmt: skip

    def _restore(self, shifts: Array) -> None:
        """SLSQP nears a limit from beyond it, so one more solve brings the most promising design back within."""
        (sign,), promises = self._goals.objectives.values(), []
        for design in filter(None, self._designs.values()):
            room, step = self._room(design.values, shifts), np.zeros(len(design.place))
            if (room < 0).any():
                is_near, is_free = room < _CLEARANCE, (design.place > _CLEARANCE) & (design.place < 1 - _CLEARANCE)
                slopes = -self._signs[:, None] * np.nan_to_num(design.slopes[1:]) * is_free
                step = np.linalg.lstsq(slopes[is_near], _CLEARANCE - _OVERSHOOT * room[is_near].clip(max=0))[0]
                if not 0 < np.abs(step).max() < _FIRST_STEP:
                    continue
            value = self._goals.scores(design.values)[0] + sign * design.slopes[0] @ step
            promises.append((value, np.clip(design.place + step, 0, 1)))
        if promises:
            self._design(min(promises, key=lambda promise: promise[0])[1])

    @property
    def _signs(self) -> Array:
        """Of the limits, over their sizes."""
        return np.array([sign / (abs(bound) or 1) for _, sign, bound in self._goals.limits])

    def _limited(self, values: dict[str, Any]) -> Array:
        return np.array([values[column_of(key, values)] for key, _, _ in self._goals.limits], dtype=float)

    def _room(self, values: dict[str, Any], shifts: Array) -> Array:
        """As a share of each limit. A margin that does not apply leaves plenty."""
        bounds = np.array([bound for _, _, bound in self._goals.limits])
        return np.nan_to_num(self._signs * (bounds - self._limited(values) - np.nan_to_num(shifts)), nan=1.0)

    def _merit(self, design: _Design, shifts: Array) -> tuple[float, float]:
        return -float(np.minimum(self._room(design.values, shifts), 0).sum()), self._goals.scores(design.values)[0]

    def _point(self, place: Array) -> Point:
        return point_at(self._variables, place.tolist()) | self._averaged

    def _final(self, design: _Design) -> tuple[str, dict[str, Any]]:
        point = self._point(design.place) | ({_FINS: "resolved"} if self._is_averaged else {})
        (record,) = self._runner.evaluate([point])
        return self._runner.journal.name_of(point), record["values"] if record else {}

    def _design(self, place: Array) -> _Design | None:
        """None where there is no solution."""
        if place.tobytes() in self._designs:
            return self._designs[place.tobytes()]
        runner, point, design = self._runner, self._point(place), None
        question = [runner.journal.name_of(point), self._keys, vars(self._goals), self._peak_width]
        path = runner.job.folder / POINTS / f"{fingerprint(question)[:20]}.slopes"
        if (found := runner.world.on_first(lambda: _read(path))) is None:
            found, refusals = {}, list[CaseError]()
            runner.solve_together(point, lambda case, **options: self._solve(case, found, refusals, **options))
            if refusals:
                raise refusals[0]
            runner.world.on_first(lambda: _write(path, found))
        (record,) = runner.evaluate([point])
        if record and record["status"] == SOLVED and found:
            slopes = np.array(found["slopes"]) @ _by_shares(self._variables, place)
            design = _Design(place.copy(), record["values"], found["smoothed"], slopes, found["peak_width"])
        self._designs[place.tobytes()] = design
        return design

    @np.errstate(all="ignore")
    def _solve(
        self, case: Case, found: dict[str, Any], refusals: list[CaseError], *, start: Result | None,
        output: Path | None, backend: str, comm: Any,
    ) -> Result:  # fmt: skip
        """Fills in what it `found` beside the result. A goal that has no gradient is no fault of the point."""
        with closing(Problem(case, choose_backend(backend, comm))) as problem:
            state = Linearised.of(problem, start)
            try:
                found |= self._differentiate(state, case)
            except CaseError as error:
                refusals.append(error)
        if output:
            state.result.write(output)
        return state.result

    def _differentiate(self, state: Linearised, case: Case) -> dict[str, Any]:
        values = values_of(state.result.summary)
        width = self._peak_width or _SMOOTHING * temperature_range(state.solved)
        goals = [column_of(key, values) for key in (*self._goals.objectives, *(row[0] for row in self._goals.limits))]
        if values[goals[0]] is None:
            raise CaseError(f"optimize: '{goals[0]}' has no value in this case. Choose another objective.")
        room = [0.0, *self._room(values, np.zeros(1))]
        seen = [
            key
            for key, left in zip(goals, room, strict=True)
            if values[key] is not None and (left < _IN_SIGHT or not key.startswith("margins."))
        ]
        with blaming("optimize"):
            outputs = {key: output_of(key, state.solved, _SMOOTHING, width) for key in seen}
        rows = dict(zip(outputs, state.derivatives.of([*outputs.values()], inputs_of(case, self._keys)), strict=True))
        slopes = np.array([rows.get(key, np.zeros(len(self._keys))) for key in goals])
        if np.isnan(slopes[0]).any():
            key = self._keys[int(np.isnan(slopes[0]).argmax())]
            if self._peak_width is None:
                raise CaseError(f"optimize.variables: {key} has no derivative at the start. Move it a little.")
            raise SolveError(f"{key} has no derivative here.")
        return {"smoothed": outputs[goals[0]](state.solved), "slopes": slopes.tolist(), "peak_width": width}


def _continuous(variable: Variable) -> Variable:
    """Positive ranges are searched by their logarithms, in which orifices and widths act more evenly."""
    if variable.choices or not all(isinstance(kind_of(Case, key), Dimension) for key in variable.ends[0]):
        raise CaseError(
            f'optimize.variables.{variable.joined}: method = "gradient" needs a continuous range. '
            "Fix this key in [set], or remove the method."
        )
    return replace(variable, is_logarithmic=min(*variable.ends[0].values(), *variable.ends[1].values()) > 0)


def _share_in(case: Case, variable: Variable) -> float:
    """Where the case itself lies in a variable's range; halfway, if it does not give the key."""
    key, low = next(iter(variable.ends[0].items()))
    high = variable.ends[1][key]
    if not path_of(case, key) or low == high:
        return 0.5
    value = inputs_of(case.replace({_FINS: "averaged"}) if "width" in key.split(".")[:-1] else case, [key])[0].value
    if not min(low, high) <= value <= max(low, high):
        warn_caller(
            f"optimize.variables: the case's {key} is outside its range, so the search starts at the range's end."
        )
        return float(abs(value - high) < abs(value - low))
    return float(np.log(value / low) / np.log(high / low)) if variable.is_logarithmic else (value - low) / (high - low)


def _by_shares(variables: Sequence[Variable], place: Array) -> Array:
    """[key, variable]: the slope of each key's value."""
    rows = []
    for column, (variable, share) in enumerate(zip(variables, place, strict=True)):
        for low, high in zip(*(end.values() for end in variable.ends), strict=True):
            slope = low * (high / low) ** share * np.log(high / low) if variable.is_logarithmic else high - low
            rows.append(slope * (np.arange(len(variables)) == column))
    return np.array(rows)


def _read(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    return None


def _write(path: Path, found: dict[str, Any]) -> None:
    with atomically(path) as stream:
        stream.write(json.dumps(found).encode())
