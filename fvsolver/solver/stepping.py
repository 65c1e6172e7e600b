"""Steps through time with a two-stage, second-order, L-stable Runge-Kutta method (Alexander's SDIRK).

It needs no history, so it restarts at a jump or from a checkpoint at full order, and it conserves energy exactly.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..flow.channels import ENTHALPY, PRESSURE
from ..flow.contents import ENERGY, MASS, MOMENTUM
from ..flow.filling import Leeway
from ..solid.stored_heat import skin_time
from ..system.equations import Balance
from ..system.state import Conditions, Stage, State, Stored
from .diagnosis import obstacle
from .leaps import Leaps
from .nucleation import ONSET_TOLERANCE, Nucleation
from .runaway import runaway_in_time
from .schedule import Schedule
from .stages import GAMMA, GOAL, Stages

_FEWEST_STEPS = 40
_FRAMES = 20
_DENSE = 200  # corners of the schedules in a run, from which the history needs no rows between them
_SAMPLE_RATIO = 1.6  # of one time since a step to the one before: five samples in a decade
_COOLANT_LENIENCY = 10  # a front in the coolant barely moves the wall
# In a surge, fronts cross the nodes with jolts that are the mesh's own. A step of this share of the coolant's passage,
# times the cube root of the tolerance, is then good enough: an eightieth by default.
_IN_A_SURGE = 0.16
# A compliance may swing while no temperature does. Its swing counts as this many steps' changes, and as no less than
# this share of the pressure drop.
_STEPS_A_SWING, _LEAST_SWING = 4, 0.05
# A run ends once this many steps have failed since one converged that was longer than this share of the passage.
_MOST_STUMBLES, _CRAWL = 40, 1e-4
_SUPERSONIC = 0.7  # of an element's pressure a step before, and of every junction's
_TOO_VIOLENT = (
    "The time step fell to nothing without converging. The flow changes more violently than the model can follow: "
    "add inlet orifices, or ramp the load in place of a step."
)


@dataclass(frozen=True)
class Moment:
    """All that a transient carries from one step to the next."""

    time: float
    stride: float  # the next step to try
    state: State
    rate: Stored | None  # None after a jump
    nucleation: Nucleation | None
    first_temperature: Array
    swing: float  # the largest change of temperature so far, to which the tolerance refers
    energies: Array  # J: stored at the start; then, since, put in, carried off, and lost at the boundaries
    steps: int = 0
    unfilled: Array | None = None  # as in `Balance`


class Stepper:
    def __init__(self, schedule: Schedule, moment: Moment | None = None) -> None:
        self.schedule, self.system, self.timing, self.transient = (
            schedule,
            schedule.system,
            schedule.timing,
            schedule.transient,
        )
        self._first_sample = self._resolved_first_sample()
        self._shortest = self._first_sample / 30  # accepted whatever its error: a jump is singular
        self.frame_interval = self.transient.output_interval or self._default_frame_interval()
        self._stumbles = 0
        with np.errstate(all="ignore"):
            if moment:
                self.balance = Balance(self.system, schedule.conditions(moment.time, moment.nucleation), moment.state)
            else:
                self.balance, nucleation = schedule.start()
                energies, temperature = np.zeros(4), self.balance.state.temperature
                self.moment = moment = Moment(
                    0.0, self._shortest, self.balance.state, None, nucleation, temperature, 0.0, energies
                )
                energies[0] = self.stored_energy()
            self._solver = Stages(self.balance, schedule.problem.newton)
            self._leaps = None if self.transient.time_step or moment.nucleation else self._leaps_if_dense()
        self.moment = moment

    def _leaps_if_dense(self) -> Leaps | None:
        """A leap's even steps would damp the ringing of a compliance."""
        corners, circuit = self.timing.corners, self.system.circuit
        may_ring = circuit and circuit.loop.is_compliant
        if len(corners) <= _DENSE or self._first_sample < self.timing.resolution or may_ring:
            return None
        return Leaps(self.balance, self._solver, self.transient.tolerance, float(np.median(np.diff(corners))))

    def _resolved_first_sample(self) -> float:
        """A mesh of the user's may be too coarse for an early one."""
        wanted, mesh = self.timing.first_sample, self.system.mesh
        if wanted < self.timing.resolution:
            wanted = max(wanted, skin_time(mesh, self.system.heat_store.at(np.full(mesh.owned, 300.0))[1]))
        return min(wanted, self.timing.resolution)

    def _default_frame_interval(self) -> float:
        interval, fixed = self.transient.duration / _FRAMES, self.transient.time_step
        return fixed * max(round(interval / fixed), 1) if fixed else interval

    @property
    def stored(self) -> Stored:
        stored, unfilled = self.balance.stored, self.moment.unfilled
        return stored if unfilled is None else replace(stored, coolant=stored.coolant - unfilled)

    def stored_energy(self) -> float:
        stored = self.stored
        return float(self.system.mpi.sum(stored.solid.sum() + stored.coolant[ENERGY].sum()))

    def stored_mass(self) -> float:
        return float(self.system.mpi.sum(self.stored.coolant[MASS].sum()))

    @property
    def is_finished(self) -> bool:
        return self.moment.time >= self.transient.duration

    def _is_near(self, times: Array, time: float) -> bool:
        return bool(np.any(np.abs(times - time) <= self.timing.slack))

    @property
    def is_at_frame(self) -> bool:
        nearest = round(self.moment.time / self.frame_interval) * self.frame_interval
        return self.is_finished or abs(nearest - self.moment.time) <= self.timing.slack

    @property
    def is_resolved(self) -> bool:
        """Just after a jump, the heat has not yet crossed the first cells, and a surface's temperature is off."""
        time = self.moment.time
        return (
            time - self._last_jump(time - self.timing.slack) >= self._first_sample - self.timing.slack
            or self.is_at_frame
            or self._is_near(self.timing.corners, time)
        )

    def _last_jump(self, before: float) -> float:
        return float(self.timing.jumps[self.timing.jumps < before].max(initial=-np.inf))

    def _next_stop(self) -> float:
        after = self.moment.time + self.timing.slack
        corner = float(self.timing.corners[np.searchsorted(self.timing.corners, after)])
        regular = min(
            (after // interval + 1) * interval
            for interval in (self.frame_interval, self.transient.time_step)
            if interval
        )
        first_sample = self._last_jump(after) + self._first_sample
        if self._first_sample < self.timing.resolution and after < first_sample < regular - self.timing.slack:
            regular = first_sample
        return regular if regular < corner - self.timing.slack else corner

    def advance(self) -> None:
        """Takes one step, as long as accuracy and the schedules allow."""
        moment, stop, fixed = self.moment, self._next_stop(), self.transient.time_step
        stored, stride = self.stored, moment.stride
        if self._is_near(self.timing.jumps, moment.time):
            stored, stride = self._after_jump(stored), max(stride / 4, min(stride, self._shortest))
            moment = replace(moment, rate=None)
        if fixed and moment.steps == 0:
            stride = fixed
        if self._first_sample < self.timing.resolution:
            since = moment.time - self._last_jump(moment.time + self.timing.slack)
            stride = min(stride, (_SAMPLE_RATIO - 1) * max(since, self._first_sample))
        with np.errstate(all="ignore"):
            if self._leap(moment, stored, stop):
                return
            while True:
                left = stop - moment.time
                end = stop if stride >= left * (1 - 1e-9) else moment.time + min(stride, left / 2)
                stride = self._try(moment, stored, end, stride)
                if self.moment.time == end:
                    return

    def _after_jump(self, stored: Stored) -> Stored:
        """A jump of an imposed flow gives the coolant its new momentum at once, unless a compliance takes it up."""
        before, after = (self.schedule.supply(self.moment.time + sign * self.timing.slack) for sign in (-1, 1))
        if not (before and after and before.imposes_flow and (circuit := self.system.circuit)):
            return stored
        coolant, factor = stored.coolant.copy(), 1.0 if circuit.loop.is_compliant else after.factor / before.factor
        network = stored.network.copy()
        coolant[MOMENTUM] *= factor
        network[circuit.network.layout.flow] *= factor
        return Stored(stored.solid, coolant, network)

    def _leap(self, moment: Moment, stored: Stored, end: float) -> bool:
        """Whether it has moved on towards `end`. Blends might smooth a wave away, so a flow with vapour takes steps."""
        length, slack = end - moment.time, self.timing.slack
        if not self._leaps or length > self.transient.duration / _DENSE or self._has_vapour(self.balance):
            return False

        def at_share(share: float) -> Conditions:
            return self.schedule.conditions(moment.time + min(max(share * length, slack), length - slack), None)

        leap = self._leaps.across(self.balance, stored, at_share, length, moment.swing)
        if leap is None or self._has_vapour(leap.landed):
            return False
        end -= (1 - leap.share) * length
        self._check(leap.landed, end)
        self._accept(
            moment, leap.landed, leap.energies, end, moment.stride, max(moment.swing, self._swing(leap.landed))
        )
        return True

    def _try(self, moment: Moment, stored: Stored, end: float, stride: float) -> float:
        """Moves on to `end` if that step is good, and otherwise returns a shorter one to try."""
        length, fixed = end - moment.time, self.transient.time_step
        stages = self._stages(moment, stored, end)
        last = stages[-1]
        if last.error > GOAL or self._is_spurious(last):
            self._stumbles += 1
            if length < 1e-4 * self._shortest or self._stumbles > _MOST_STUMBLES:
                raise SolveError(f"At {moment.time:.6g} s: {obstacle(self.balance) or _TOO_VIOLENT}")
            return length / 4
        if self._stumbles and length > min(_CRAWL * self._passage(), self._shortest):
            self._stumbles = 0
        swing = max(moment.swing, self._swing(last))
        growth, shortest = 4.0, self._shortest
        if not fixed and last.coolant and last.coolant.surges and self._has_vapour(last):
            shortest = max(shortest, _IN_A_SURGE * float(np.cbrt(self.transient.tolerance)) * self._passage())
        if not fixed:
            error = self._error(moment, stages, length, swing)
            growth = float(np.clip(0.85 * max(error, 1e-9) ** (-1 / 3 if moment.rate else -1 / 2), 0.15, 2.5))
            if error > 1 and length > 1.001 * shortest:
                return max(length * growth, shortest)
            if (share := self._share_to_onset(moment, last)) < 1 and length > self._shortest / 100:
                return length * share
        self._check(last, end)
        weights = [1.0] if len(stages) == 1 else [1 - GAMMA, GAMMA]
        energies = length * np.array(weights) @ [stage.energy_flows for stage in stages]
        proposal = max(length * growth, stride if growth > 1 else 0, min(2 * length, shortest))
        self._accept(
            moment, last, energies, end, fixed or min(proposal, self.transient.duration / _FEWEST_STEPS), swing
        )
        return stride

    def _is_spurious(self, reached: Balance) -> bool:
        """The second stage may extrapolate an element past empty; and flashing has a second, supersonic root."""
        stage, coolant = reached.conditions.stage, reached.coolant
        if not (coolant and stage and (leeway := stage.leeway)):
            return False
        least = _SUPERSONIC * np.minimum(leeway.pressure, coolant.network.pressure.min())
        is_supersonic = (coolant.channels.downstream[PRESSURE] < least) & (leeway.delay > 0)
        return self.system.mpi.any((reached.held.coolant[MASS] <= 0) | is_supersonic)

    def _check(self, reached: Balance, time: float) -> None:
        is_fixed = bool(self.transient.time_step)
        if reason := obstacle(reached) or runaway_in_time(reached, self.schedule.problem.newton, is_fixed):
            raise SolveError(f"At {time:.6g} s: {reason}")

    def _has_vapour(self, balance: Balance) -> bool:
        coolant = balance.coolant
        return bool(
            coolant and coolant.supply.fluid.boils and self.system.mpi.any(coolant.channels.film.void_fraction > 0)
        )

    def _passage(self) -> float:
        return self.balance.coolant.passage if self.balance.coolant else np.inf

    def _stages(self, moment: Moment, stored: Stored, end: float) -> list[Balance]:
        """Ends early with a stage that did not converge."""
        length = end - moment.time
        span = length if self.transient.order == 1 else GAMMA * length
        coolant, leeway = self.balance.coolant, None
        if coolant and coolant.supply.fluid.boils:
            leeway = Leeway.of(coolant, self.balance.stored.coolant[MASS], stored.coolant[MASS])
        stage = Stage(stored, span, leeway and replace(leeway, since=span))
        first = self._stage(moment, end - (length - span), stage, moment.state)
        if first.error > GOAL or span == length:
            return [first]
        stage = Stage(stored.plus(length - span, first.rate), span, leeway and replace(leeway, since=length))
        return [first, self._stage(moment, end, stage, first.state)]

    def _stage(self, moment: Moment, time: float, stage: Stage, latest: State) -> Balance:
        # Schedules are read a little early, lest rounding put a step's end past the jump that it lands on.
        conditions = self.schedule.conditions(time - min(self.timing.slack, stage.span / 2), moment.nucleation, stage)
        conditions = replace(conditions, activity=self.schedule.activity(time, moment.nucleation))
        solved = self._solver.solved(conditions, latest)
        if self._leaps and solved.error <= GOAL and not self._has_vapour(solved):
            self._leaps.remember(solved)
        return solved

    def _swing(self, balance: Balance) -> float:
        swing = np.abs(balance.state.temperature - self.moment.first_temperature).max(initial=0)
        if balance.coolant:
            swing = max(swing, np.abs(balance.coolant.channels.film.difference).max(initial=0))
        return float(self.system.mpi.max(swing))

    def _error(self, moment: Moment, stages: list[Balance], length: float, swing: float) -> float:
        """Over the tolerance: from the curvature of the rates over the step, or from their slope after a jump."""
        first, last = stages[0].rate, stages[1].rate
        change, weight = last.plus(-1, first), 0.1 * length
        if moment.rate:
            change, weight = (
                change.plus(-(1 - GAMMA) / GAMMA, first.plus(-1, moment.rate)),
                0.15 * length / (1 - GAMMA),
            )
        error = np.abs(change.solid / stages[1].capacity).max(initial=0)
        if coolant := stages[1].coolant:
            flow, mixture = coolant.channels, coolant.channels.film.mixture
            heat = change.coolant[ENERGY] - flow.downstream[ENTHALPY] * change.coolant[MASS]
            capacity = (
                mixture.liquid.phase.density
                * mixture.liquid.phase.specific_heat
                * flow.elements.area
                * flow.elements.length
            )
            error = max(error, np.abs(heat / capacity).max(initial=0) / _COOLANT_LENIENCY)
        tolerance = self.transient.tolerance
        error = float(self.system.mpi.max(error)) / (tolerance * swing + 1e-5)
        if coolant and coolant.circuit.loop.is_compliant:
            place = coolant.circuit.network.layout.pressure.start + coolant.circuit.loop.discharge
            moved = length * max(abs(first.network[place]), abs(last.network[place]))
            size = _STEPS_A_SWING * moved + _LEAST_SWING * coolant.pressure_scale * coolant.in_loop[1][place]
            error = max(error, abs(change.network[place]) / (tolerance * size))
        return weight * error

    def _share_to_onset(self, moment: Moment, last: Balance) -> float:
        """Of the step, up to the first wall's reaching its onset superheat."""
        if not (moment.nucleation and last.coolant and self.balance.coolant):
            return 1.0
        before, after = (moment.nucleation.excess(coolant).max() for coolant in (self.balance.coolant, last.coolant))
        return float(np.clip(before / (before - after), 0.05, 0.95)) if after > ONSET_TOLERANCE and before < 0 else 1.0

    def _accept(self, moment: Moment, last: Balance, passed: Array, end: float, stride: float, swing: float) -> None:
        energies, rate, nucleation = moment.energies + np.append(0, passed), last.rate, moment.nucleation
        if nucleation and last.coolant:
            nucleation = nucleation.after(end, last.coolant)
            if (fresh := nucleation.started == end).any() and not self.transient.time_step:
                stride = min(stride, nucleation.flash_time[fresh].min() / 20, 1e-4)
        self.balance = last
        self.moment = Moment(
            end, stride, last.state, rate, nucleation, moment.first_temperature, swing, energies, moment.steps + 1,
            last.unfilled,
        )  # fmt: skip
