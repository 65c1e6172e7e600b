"""A weighted sum of margins, split into a term for each channel that follows no other channel.

One difference then gives its slope by a like quantity of every channel at once. What the channels share is held: the
drops and the flow of `FlowShifts`, and the blends of the wave `Survey`. Each channel's effect on those enters its own
term, by Lagrange's multipliers.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from ...arrays import Array, sum_by
from ...flow.elements import Elements
from ...margins.blends import STIFFNESS_ROWS
from ...margins.flow_shifts import POWERS, PRESENT, FlowShifts, Levels
from ...margins.power_scan import PowerScan
from ...margins.stability import Dynamics, Stability
from ...margins.waves import Survey
from ...system.equations import Balance

_STEP = 1e-5
_SURVEY_STEP, _SHAPE_STEP = 2e-4, 3e-5  # it takes differences itself
_SURVEY_SHAPES = 12


def _shapes(elements: Elements, count: int) -> tuple[Array, Array]:
    """[shape, element]: waves of heat along each channel, which add up to none; and the weights that find them."""
    turns = np.pi * np.arange(1, count + 1)[:, None]
    start, end = np.sqrt([elements.start, elements.end] / elements.duct.length)  # boiling often starts near the inlet
    waves = np.sin(turns * end) - np.sin(turns * start)
    return waves, 2 * waves / ((end - start) * turns**2)


class MarginTerms:
    """Every rank makes this together. `weights` are on its own elements' margins.

    Those come from `frozen` ones, at the present flows; or, where there are none, they are the stability margins. That
    has density waves if it is given the `error` of their survey, which is held, and other criteria if it `is_scanned`.
    """

    def __init__(
        self,
        balance: Balance,
        scan: PowerScan,
        weights: Array,
        frozen: Array | None,
        error: float | None,
        is_scanned: bool,
    ) -> None:
        self._circuit = circuit = scan.demand.coolant.circuit
        self._scan, self._weights, self._error, self._is_scanned = scan, weights, error, is_scanned
        self._channel = circuit.grid.mine.start + circuit.elements.chains.chain_of_element
        self._survey = None if error is None else Survey(balance, scan)
        if self._survey:
            self._by_features = self._through_survey(self._survey)
        self._by_flows, self._by_supply = self._multipliers(self._by_drops(balance, frozen))

    @property
    def rows_of_shifts(self) -> Array:
        """[row of the scan, channel]: whether it counts through the shifts of flow, or through the blends."""
        powers, scan = POWERS[self._by_flows.any(axis=1) | (POWERS[:, 0] == 1)], self._scan
        rows, above = np.arange(len(scan.power))[:, None], (scan.power[:, None] < powers).sum(axis=0)
        counts = ((rows[:, None] == above) | (rows[:, None] == above - 1)).any(axis=1)
        counts[list(STIFFNESS_ROWS)] |= self._survey is not None
        return counts

    @property
    def rows_of_criteria(self) -> Array:
        """The same for a stability margin that the scan itself sets. One under 1 may follow any row."""
        scan, here = self._scan, self._of_stability(self._scan, None)
        counts = np.zeros(scan.power.shape, bool)
        counts[0], counts[:, Stability(scan, None).margin < 1] = True, True
        for row, in_row in enumerate(counts):
            moved = copy(scan)
            moved.power, moved.total = scan.power.copy(), scan.total.copy()
            moved.power[row] *= 1 + _STEP
            moved.total[row] *= 1 + _STEP  # a near miss below the present power counts by its danger alone
            in_row |= self._of_stability(moved, None) != here
        return counts

    def of(self, balance: Balance, scan: PowerScan, frozen: Array | None, is_rebuilt: bool = False) -> Array:
        """For every channel. `is_rebuilt` says that the channels' own shape or models may have changed."""
        levels, scan = self._scan.shifts.levels, _at_levels(scan, self._scan.shifts.levels)
        shifts = scan.shifts
        surplus = scan.demand.flows * (shifts.flows(levels.drops) - levels.flow)
        shared = self._by_flows[:, shifts.junction] * surplus
        if self._by_supply.any():
            shared += self._by_supply * shifts.pumping * shifts.excess(levels.drops[:, shifts.junction], levels.flow)
        return self._own(balance, scan, frozen, is_rebuilt) - shared.sum(axis=0)

    def in_elements(self, frozen: Array, scan: PowerScan | None = None) -> Array:
        return self._weighted((scan or self._scan).shifts.applied_to(frozen, self._channel))

    def _weighted(self, margins: Array) -> Array:
        return np.where(self._weights > 0, self._weights * margins, 0)

    def _in_channels(self, in_elements: Array) -> Array:
        return self._circuit.mpi.join(self._circuit.elements.chains.reduce(np.add, in_elements))

    def _own(self, balance: Balance, scan: PowerScan, frozen: Array | None, is_rebuilt: bool = False) -> Array:
        if frozen is not None:
            return self._in_channels(self.in_elements(frozen, scan))
        if (held := self._survey) is None:
            return self._of_stability(scan, None)
        survey, blends = Survey(balance, scan), held.blends
        dangers, (states, shares) = held.of_blends.copy(), held.inputs
        if is_rebuilt:
            dangers[self._survey_rows] = survey.danger_at(states[:, self._survey_rows], shares)
        features, here = self._features(survey), blends.of_channels(self._held_features)
        weights = blends.weights * np.exp(
            survey.blends.scores - blends.scores, where=blends.weights > 0, out=0 * blends.weights
        )
        moved = self._by_features.T @ features - (self._by_features * here).sum(axis=0)[:, None]
        return self._of_stability(scan, survey.given(dangers, held.traits)) + (weights * moved).sum(axis=0)

    def _of_stability(self, scan: PowerScan, survey: Survey | None) -> Array:
        load, waves = scan.demand.load, survey.onset(self._error or 0.0) if survey else None
        dynamics = Dynamics(None, None, None, waves.times(load)) if waves else None
        margins = waves.margin if waves and not self._is_scanned else Stability(scan, dynamics).margin
        return self._in_channels(self._weighted(margins[self._channel]))

    def by_heat_in_survey(self) -> Array | float:
        """The slopes by each owned element's heat, through the shape of the heat in the blends."""
        if self._survey is None:
            return 0.0
        demand, end = self._scan.demand, -len(self._survey.traits)
        by_shapes = self._by_features[end - _SURVEY_SHAPES : end] @ self._survey.blends.weights
        finders = _shapes(self._circuit.elements, _SURVEY_SHAPES)[1]
        return (finders * (by_shapes / (demand.load * demand.flows))[:, self._channel]).sum(axis=0)

    def _features(self, survey: Survey) -> Array:
        """[feature, channel]: all that the blends are means of."""
        finders = _shapes(self._circuit.elements, _SURVEY_SHAPES)[1]
        of_shapes = self._circuit.elements.chains.reduce(np.add, finders * survey.shares)
        return np.vstack([*survey.states, self._circuit.mpi.join(of_shapes.T).T, survey.blends.traits])

    def _through_survey(self, survey: Survey) -> Array:
        """[feature, blend]. The blends and their powers are independent, so they are all moved together."""
        self._held_features = self._features(survey)
        (states, shares), dangers, traits = survey.inputs, survey.of_blends, survey.traits
        table, here = np.vstack([dangers, traits]), self._of_stability(self._scan, survey)
        by_table = np.zeros(table.shape)
        for place in zip(*np.nonzero(np.broadcast_to(survey.blends.bear_on(here != 0), table.shape)), strict=True):
            moved = table.copy()
            moved[place] += _STEP
            there = self._of_stability(self._scan, survey.given(moved[: len(dangers)], moved[len(dangers) :]))
            by_table[place] = (there - here).sum() / _STEP
        by_dangers = by_table[: len(dangers)]
        self._survey_rows = rows = np.flatnonzero(by_dangers.any(axis=1)) if by_dangers.any() else np.zeros(1, int)
        # One survey takes those rows as they are, then with each state moved, and then with each shape added.
        moves = np.eye(1 + len(states) + _SURVEY_SHAPES)[1:]
        steps, waves = _SURVEY_STEP * survey.sizes[:, rows], _shapes(survey.blends.elements, _SURVEY_SHAPES)[0]
        moved = states[:, None, rows] + moves[: len(states), :, None, None] * steps[:, None]
        shaped = np.repeat(shares + _SHAPE_STEP * moves[len(states) :].T @ waves, len(rows), axis=0)
        found = survey.danger_at(moved.reshape(len(states), len(shaped), -1), shaped).reshape(moved.shape[1:])
        changes, by_states = by_dangers[rows] * (found[1:] - found[0]), np.zeros(states.shape)
        by_states[:, rows] = changes[: len(states)] / steps
        return np.vstack([*by_states, changes[len(states) :].sum(axis=1) / _SHAPE_STEP, by_table[len(dangers) :]])

    def _by_drops(self, balance: Balance, frozen: Array | None) -> Array:
        """[power, junction]: the slopes by the shared drops' logarithms. Halving finds the few that matter."""
        levels, junction = self._scan.shifts.levels, self._scan.shifts.junction
        slopes, here = np.zeros(levels.drops.shape), self._own(balance, self._scan, frozen)
        spans = np.split(np.arange(len(slopes)), [PRESENT, PRESENT + 1])
        while spans:
            rows, drops = spans.pop(), levels.drops.copy()
            drops[rows] *= 1 + _STEP
            change = self._own(balance, _at_levels(self._scan, replace(levels, drops=drops)), frozen) - here
            if len(rows) == 1:
                slopes[rows] = sum_by(junction, change, len(drops.T)) / _STEP
            elif np.abs(change).sum() > _STEP**2 * abs(here.sum()):
                spans += np.array_split(rows, 2)
        return slopes

    def _multipliers(self, by_drops: Array) -> tuple[Array, Array]:
        """At each power: on the sum of the flows from each junction, and on the supply's balance."""
        demand, shifts, levels = self._scan.demand, self._scan.shifts, self._scan.shifts.levels
        give = demand.flows * shifts.flows(levels.drops) * shifts.softness @ shifts.starts_at
        if demand.coolant.supply.imposes_flow:
            return by_drops / give, np.zeros(1)
        asked = shifts.pumping @ shifts.starts_at * levels.drops * demand.coolant.pressure_drop
        fall = shifts.excess(0 * levels.flow, levels.flow * (1 + _STEP)) - shifts.excess(0 * levels.flow, levels.flow)
        weights = demand.flows @ shifts.starts_at * levels.flow / give
        by_supply = (weights * by_drops).sum(axis=1, keepdims=True) / (
            shifts.pumping.sum() * fall / _STEP + (weights * asked).sum(axis=1, keepdims=True)
        )
        return (by_drops - by_supply * asked) / give, by_supply


def _at_levels(scan: PowerScan, levels: Levels) -> PowerScan:
    held = copy(scan)
    held.shifts = FlowShifts(scan.demand, scan.power, scan.total, scan.total_slope, levels)
    return held
