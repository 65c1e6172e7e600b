"""Crosses one sample of a dense trace in many short steps, of which only the last stage is solved on the mesh.

The other stages are blends of earlier states, as in `predictor`, and so are what they store and the heat that they
pass on. The true equations at the last one tell whether the blends have held. If they have not, the stage that was
solved joins the known states, and the leap is tried again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mix
from ..flow.channels import FLOW, PRESSURE
from ..system.equations import Balance
from ..system.state import Conditions, Stage, Stored
from .hidden_peaks import HiddenPeaks
from .known_states import KnownStates
from .stages import GAMMA, GOAL, Stages

_USUAL, _MOST = 40, 120  # states: more than usual are kept only if leaps fail without them
_CELLS = 600  # in the sample
_STEP_ERROR = 0.2  # over the square of their number, bounds the steps' error in any decaying mode
# The weight on curvature is the square of the relative residual that it leaves over a unit of the marks.
# Each landing changes it by a factor, within a range, so that curvature uses up this share of what the residual does.
_CURVATURES, _LEARNING, _CURVED_SHARE = (1e-14, 1e-3), (0.1, 3.0), 0.025
_THIRD_ORDER, _CORNERS = 0.1, 1e-5  # weights beside the second order's; the corners are those of the tables
# Over all stages: for the curvature, and on until the power that curves add has settled to this share of the tolerance.
_SWEEPS, _MOST_SWEEPS, _SETTLED = 4, 20, 0.03
_ROUNDING, _NOISE = 1e-13, 1e-8  # of a product of marks; of a relative residual
_PASSES, _SHIFT = 2, 1e-12  # of Cholesky's method, each of which divides the condition number by a million
_EXACTLY = 1e3  # the weight on the whole heat, mass and power, which conserves them
# The residuals that are allowed, over the tolerance and the heat's variation: on the way, and by curvature at the end.
_ALLOWED, _ALLOWED_MISS = 2.0, 8.0
_ON_FLOWS = 0.1  # the weight on each element's mass and momentum: with more, the blends' steps tend to diverge
_TRIES = 4  # each of which knows the stage that the one before has solved
_HOPELESS = 1e3  # times the allowed residual: such a blend is no state to start from
_WAIT, _LONGEST_WAIT = 6, 200  # stages after a leap that failed, which double if there is no room to learn
_OF_THE_RATES = 3e-3  # what a landing may leave: more than a step's stage, for there are fewer to add up
_FLOW_LENIENCY = 2.0  # a flow or a pressure forgets its error at once


@dataclass(frozen=True)
class Leap:
    landed: Balance
    share: float  # of the way
    energies: Array  # J, in the order of `Balance.energy_flows`


class Leaps:
    """Every rank makes and calls this together. `usual` is about the length of a leap."""

    def __init__(self, start: Balance, stages: Stages, tolerance: float, usual: float) -> None:
        self._known, self._mpi, self._tolerance = KnownStates(start, _CELLS, _MOST), start.system.mpi, tolerance
        self._stages = stages
        steps = int(np.ceil(np.sqrt(_STEP_ERROR / tolerance)))
        self._shares = (np.arange(steps)[:, None] + [GAMMA, 1]).ravel() / steps  # of a leap, at each stage's end
        self._usual_span, self._peaks = usual * self._shares[0], HiddenPeaks(start.system.mesh)
        self._flows, self._variation, self._waiting, self._wait = np.empty((_MOST, 3)), 0.0, 0, _WAIT
        self._curvature = _CURVATURES[1]
        self._spare: int | None = None  # the place of a state that was a mere blend of the others
        self._redundancy: Array | None = None  # of each state, if it is known
        self._start, self._here = start, self._keep(start)

    def remember(self, solved: Balance) -> None:
        """Leaps go on from here."""
        if solved is not self._start:
            self._start, self._waiting = solved, max(self._waiting - 1, 0)
            if self._waiting < _WAIT:
                self._here = self._keep(solved)

    def _keep(self, solved: Balance, room: int = _USUAL) -> int:
        place = self._known.count
        if self._spare is not None and self._spare != self._here:
            place, self._spare = self._spare, None
        elif place >= room:
            place = self._most_redundant()
        self._known.keep(solved, place)
        self._flows[place], self._redundancy = solved.energy_flows, None
        storing = solved.storing if solved.conditions.stage else 0.0
        self._variation = max(self._variation, storing, float(np.ptp(self._flows[: self._known.count, 0])))
        return place

    def _departures(self, of_states: Array) -> Array:
        return of_states - of_states[self._here]

    def _of_marks(self) -> Array:
        marks = self._departures(self._known.marks)
        return self._mpi.sum(marks @ marks.T)

    def _orthonormalised(self, residuals: Array, of_marks: Array) -> tuple[Array, Array]:
        """Blends of these rows, and their weights. Curvature counts in their lengths and angles.

        Short spans make the normal equations too ill-conditioned, so Cholesky's method is shifted and repeated.
        """
        curvature = self._curvature * (_higher_orders(of_marks) + _CORNERS * np.diag(of_marks.diagonal()))
        weights = identity = np.eye(len(curvature))
        curvature += (_ROUNDING * curvature.max() + _NOISE**2) * identity
        rows = np.hstack([residuals, np.linalg.cholesky(curvature / self._mpi.size)])
        for _ in range(_PASSES):
            inverse = np.linalg.inv(np.linalg.cholesky(self._mpi.sum(rows @ rows.T) * (1 + _SHIFT * identity)))
            rows, weights = inverse @ rows, inverse @ weights
        self._redundancy = np.square(weights).sum(axis=0)
        return rows[:, : residuals.shape[1]], weights

    def _most_redundant(self) -> int:
        """The state that the others come nearest to making up."""
        known = self._known
        if self._redundancy is None:
            residuals = self._departures(known.steady + known.stored / self._usual_span)
            self._orthonormalised(residuals * known.sample.weights(known.latest), self._of_marks())
        return int(np.argmax(self._redundancy * (np.arange(known.count) != self._here)))

    def across(
        self, start: Balance, stored: Stored, at_share: Callable[[float], Conditions], length: float, swing: float
    ) -> Leap | None:
        """It ends early at a peak of temperature. None if the known states do not span the way."""
        self.remember(start)
        if self._waiting:
            return None
        known, span = self._known, length * self._shares[0]
        allowed = self._tolerance * min(self._variation / start.heat_scale, 0.5) + _NOISE
        for _ in range(_TRIES):
            blends, bases, residuals = self._blends(stored, (at_share(0), at_share(1)), span)
            last = 2 * self._peaks.first(start, known.held, blends[1::2], self._tolerance, swing) + 1
            if not (on_the_way := residuals[: last + 1].mean() / (_ALLOWED * allowed)) < _HOPELESS:
                return None
            if on_the_way >= 1:  # the state that is lacking is that of the stage at which the blends first fall short
                last = int(np.argmax(residuals > residuals.max() / 2))
            stage, share = Stage(stored.plus(1, stored.like(bases[last] @ known.held)), span), float(self._shares[last])
            blended = Balance(start.system, replace(at_share(share), stage=stage), known.blended(blends[last]))
            if (landed := self._stages.corrected(blended, _OF_THE_RATES)).error > GOAL:
                break
            by_curvature = self._miss(blended, blends[last], length) / (_ALLOWED_MISS * allowed)
            if on_the_way < 1:
                factor = np.clip(by_curvature / (_CURVED_SHARE * on_the_way + _NOISE), *_LEARNING)
                self._curvature = float(np.clip(factor * self._curvature, *_CURVATURES))
            if max(on_the_way, by_curvature, _correction(blended, landed, swing) / self._tolerance) < 1:
                passed = np.resize([span / GAMMA - span, span], last) @ blends[:last] @ self._flows[: known.count]
                self.remember(landed)
                self._spare = self._here if landed is blended else self._spare
                self._wait = max(self._wait - 1, _WAIT)
                return Leap(landed, share, passed + span * landed.energy_flows)
            self._keep(landed, _MOST)
        self._waiting = self._wait
        if known.count == _MOST:
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        return None

    def _miss(self, blended: Balance, blend: Array, length: float) -> float:
        """Of the true equations from the blend of the known ones. A cell's would be large for a mere millikelvin."""
        known, sample = self._known, self._known.sample
        miss = sample.steady(blended) - blend @ known.steady
        miss += (sample.stored(blended.held) - blend @ known.stored) / length
        miss *= sample.weights(known.latest, on_totals=1.0, on_cells=0.0)
        return float(np.sqrt(self._mpi.sum(miss @ miss)))

    def _blends(self, stored: Stored, ends: tuple[Conditions, Conditions], span: float) -> tuple[Array, Array, Array]:
        """Each stage's weights; those of what its base has gained; and its residual.

        Weights on the departures from the latest state need not add up to 1.
        """
        known, count, here = self._known, self._known.count, self._here
        terms, of_marks = self._terms(stored, ends, span), self._of_marks()
        orthonormal, weights = self._orthonormalised(terms[:count], of_marks)
        linear = -weights.T @ self._mpi.sum(orthonormal @ terms[count:].T)
        curved, stages = self._curvature * weights.T @ weights, np.zeros((len(self._shares), len(terms)))
        blends, bases, given = np.split(stages, [count, 2 * count], axis=1)
        given[:, 0], given[:, 1], given[:, 2:] = 1, self._shares, self._added_power(ends, blends)
        for sweep in range(_MOST_SWEEPS):
            driven = given @ linear[:, count:].T + _higher_orders(blends @ of_marks) @ curved
            blends[:], bases[:] = _marched(linear[:, :count], driven)
            added = self._added_power(ends, blends)
            change = np.abs(added - given[:, 2:]).max(initial=0) / known.latest.heat_scale
            if sweep + 1 >= _SWEEPS and not change > _SETTLED * self._tolerance:
                break
            given[:, 2:] = added
        latest, residuals = np.arange(count) == here, np.sqrt(self._mpi.sum(np.square(stages @ terms).sum(axis=1)))
        return blends + np.outer(1 - blends.sum(axis=1), latest), bases - np.outer(bases.sum(axis=1), latest), residuals

    def _added_power(self, ends: tuple[Conditions, Conditions], blends: Array) -> Array:
        known, (first, last) = self._known, (conditions.sources.nominal for conditions in ends)
        if first is None or last is None:
            return np.zeros((len(blends), 0))
        temperatures = known.temperatures[self._here] + blends @ self._departures(known.temperatures)
        return known.added_power(mix(first, last, self._shares[:, None]), temperatures)

    def _terms(self, stored: Stored, ends: tuple[Conditions, Conditions], span: float) -> Array:
        """A stage's residual is these rows times its own weights, those of its base, 1, its share of the leap, and
        the power that curves add.
        """
        known, sample, here = self._known, self._known.sample, self._here
        (first, last), gains = map(sample.inputs, ends), self._departures(known.stored) / span
        at_first = known.steady[here] - first + (known.stored[here] - sample.stored(stored)) / span
        rows = [self._departures(known.steady) + gains, -gains, at_first, first - last]
        if known.latest.feedback:
            rows.append(-np.eye(sample.powers.stop - sample.powers.start, len(first), sample.powers.start))
        return np.vstack(rows) * sample.weights(known.latest, on_totals=_EXACTLY, on_flows=_ON_FLOWS)


def _marched(by_base: Array, driven: Array) -> tuple[Array, Array]:
    """The weights of each stage and of its base, when the former are `driven` plus a matrix times the latter."""
    blends, bases = driven.copy(), np.zeros_like(driven)
    for index in range(1, len(driven)):
        blend, base = blends[index - 1], bases[index - 1]
        bases[index] = mix(base, blend, (1 - GAMMA) / GAMMA) if index % 2 else blend
        blends[index] += by_base @ bases[index]
    return blends, bases


def _correction(before: Balance, after: Balance, swing: float) -> float:
    """The largest, relatively. In so short a stage, a slight error of the stored mass would jolt the flow."""
    moved = np.abs(after.state.temperature - before.state.temperature).max(initial=0) / max(swing, _NOISE)
    if before.coolant and (coolant := after.coolant):
        nodes = np.abs(coolant.state.nodes - before.coolant.state.nodes).max(axis=0, initial=0)
        in_flow = max(nodes[PRESSURE] / coolant.pressure_scale, nodes[FLOW] / coolant.flow_sizes.mean())
        moved = max(moved, in_flow / _FLOW_LENIENCY)
    return float(after.system.mpi.max(moved))


def _higher_orders(products: Array) -> Array:
    return products * products * (1 + _THIRD_ORDER * products)
