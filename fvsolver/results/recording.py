"""Records a transient: the history, the time series, and checkpoints to resume from."""

import io
import os
import shutil
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..arrays import Array
from ..case.case import Case
from ..case.fingerprint import fingerprint
from ..case.timing import Timing
from ..errors import CaseError, SolveError
from ..flow.choking import exit_mach_numbers
from ..margins.assessment import Margins
from ..margins.tracking import is_stepped_over
from ..solver.stepping import Stepper
from ..storage import deferred_signals
from ..system.equations import System
from . import checkpoint, summary
from .folder import SUMMARY, Folder, writing_to
from .history import HISTORY, history_row, read_history
from .limit_cycle import Watch, backflow_warnings, cycle_warnings, limit_cycle
from .peaks import Peaks
from .result import UNFINISHED, Course, Result, write_result
from .series import SERIES, write_frame
from .text import csv_line

_STEPS_A_PERIOD = 20  # which follow a wave's growth to a percent of its frequency
_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.03  # of the run's time, at most


@dataclass
class Notes:
    """What has been recorded so far."""

    fingerprint: str
    history_bytes: int = 0
    frames: list[float] = field(default_factory=list)
    peak: tuple[float, float] = (0.0, 0.0)  # K, s
    least_margins: dict[str, tuple[float, float]] = field(default_factory=dict)
    hidden_mode: tuple[float, float, float] | None = None  # when a growing mode was first stepped over; its rate
    first_contents: tuple[float, float] | None = None  # the channels' mass, and the inlet's enthalpy
    choked: float | None = None  # when a surge first choked an exit
    peaks: list[list[float | None]] | None = None  # of the heaters and the parts; the first release kept none
    watch: dict[str, Any] | None = None  # nor had its history a watched channel


def as_checkpointed(system: System, output: Path) -> Case:
    """The system's case; or, for a checkpoint of the first release, that case on the mesh which it then had.

    That release took no early samples of a step response, and made no thin cells for them.
    """
    case, timing = system.case, Timing(system.case, system.mesh.sources)
    if timing.first_sample == timing.resolution or timing.transient.first_sample:
        return case
    notes = system.mpi.on_first(lambda: checkpoint.read_notes(output / UNFINISHED))
    then = _with_first_sample(case, timing.resolution)
    return then if notes and notes["fingerprint"] in _fingerprints(then, notes) else case


def _with_first_sample(case: Case, time: float | None) -> Case:
    assert case.transient
    return case.model_copy(update={"transient": case.transient.model_copy(update={"first_sample": time})})


def _fingerprints(case: Case, notes: dict[str, Any]) -> set[str]:
    """Those that notes of this case may have."""
    return set(map(fingerprint, [case] if "peaks" in notes else [case, _with_first_sample(case, None)]))


@contextmanager
def recording(system: System, output: Path | None) -> Iterator["Recorder"]:
    """In memory, or in a work folder under `output`. A run that fails keeps its history there."""
    if output is None:
        yield Recorder(system, None, io.BytesIO())
        return
    mpi, folder, work = system.mpi, Folder(output), output / UNFINISHED
    with writing_to(output), ExitStack() as stack:
        mpi.on_first(lambda: stack.enter_context(folder.workspace(UNFINISHED)))
        history: Any = stack.enter_context((work / HISTORY).open("a+b") if mpi.rank == 0 else io.BytesIO())
        try:
            yield Recorder(system, work, history)
        except SolveError as error:
            kept = mpi.on_first(lambda: _keep_history(folder, work, for_good=True))
            raise SolveError(f"{error} The history so far is in {kept}." if kept else str(error)) from None


def _stepped_over(time: float, growth: float, frequency: float) -> str:
    motion = f"swings at {frequency:.3g} Hz" if frequency else "drifts"
    step = 2 * np.pi / abs(complex(growth, 2 * np.pi * frequency)) / _STEPS_A_PERIOD
    return (
        f"From {time:.4g} s on, the time step has stepped over an unstable flow, which {motion} and doubles every "
        f"{np.log(2) / growth:.2g} s. The real flow would not be this calm. To follow it, set transient.time_step to "
        f"{step:.1g} s or less; to cure it, add or narrow inlet orifices."
    )


def _margin_warnings(least: dict[str, tuple[float, float]], history: dict[str, Array]) -> Iterator[str]:
    """The last state has warnings of its own."""
    for kind, (margin, at) in least.items():
        if len(passed := history["time_s"][:-1][history[f"{kind}_margin"][:-1] < 1]):
            yield (
                f"The {kind} margin fell to {margin:.2f} at {at:.4g} s. It was first under 1 at {passed[0]:.4g} s"
                + ("." if kind == "dryout" else ", so temperatures from then on may mean little.")
            )


def _keep_history(folder: Folder, work: Path, for_good: bool) -> Path | None:
    """Beside an earlier, whole result it stays in the work folder."""
    if for_good:
        (work / checkpoint.INDEX).unlink(missing_ok=True)
    if (work / HISTORY).stat().st_size == 0:
        return None
    if (folder.path / SUMMARY).exists():
        return work / HISTORY
    with folder.draft() as draft:
        shutil.copy(work / HISTORY, draft)
    return folder.path / HISTORY


class Recorder:
    """`resumed` is the moment of an earlier run's checkpoint, if the case is the same."""

    def __init__(self, system: System, work: Path | None, history: BinaryIO) -> None:
        self.system, self.mpi, self.work, self.history = system, system.mpi, work, history
        self.notes, self.resumed = Notes(fingerprint(system.case) if work else ""), None
        earlier = self.mpi.on_first(lambda: checkpoint.read_notes(work)) if work else None
        if work and earlier and earlier["fingerprint"] in _fingerprints(system.case, earlier):
            self.notes = replace(Notes(**earlier), fingerprint=self.notes.fingerprint)
            self.resumed = self.mpi.together(lambda: checkpoint.load_checkpoint(work, system))
        self.mpi.on_first(lambda: self._tidy(afresh=self.resumed is None))
        self._peaks = Peaks(system.mesh, self.notes.peaks)
        if self.resumed and self.notes.peaks is None:
            self._peaks = Peaks.of_history(system.mesh, self._history_so_far())
        is_watching = system.circuit and (self.resumed is None or self.notes.watch)
        self._watch = Watch(self.notes.watch or {}) if is_watching else None
        self._signals: list[int] = []
        self._due = 0.0

    def _history_so_far(self) -> bytes:
        self.history.seek(0)
        return self.mpi.on_first(self.history.read)

    def _tidy(self, afresh: bool) -> None:
        if self.work and afresh:
            (self.work / checkpoint.INDEX).unlink(missing_ok=True)
            shutil.rmtree(self.work / SERIES, ignore_errors=True)
        if self.work:
            (self.work / SERIES).mkdir(exist_ok=True)
        if self.history.seek(0, os.SEEK_END) < self.notes.history_bytes:
            raise CaseError(
                f"{self.work}: the history is shorter than its checkpoint. Remove this folder to start afresh."
            )
        self.history.truncate(self.notes.history_bytes)
        self.history.seek(self.notes.history_bytes)

    @contextmanager
    def stopping_between_steps(self) -> Iterator[None]:
        """Where there is a folder to save to, SIGTERM and Ctrl-C wait for `save_if_due`."""
        self._due = time.monotonic() + _CHECKPOINT_SECONDS
        with ExitStack() as stack:
            self._signals = stack.enter_context(deferred_signals()) if self.work else []
            yield

    def save_if_due(self, stepper: Stepper) -> None:
        began = time.monotonic()
        stop, is_due = self.mpi.max(np.array([max(self._signals, default=0), began > self._due], dtype=float))
        if self.work is None or stepper.is_finished or not (stop or is_due):
            return
        self.mpi.on_first(lambda: os.fsync(self.history.fileno()))
        self.notes.peaks, self.notes.watch = self._peaks.as_lists(), self._watch.as_notes() if self._watch else None
        checkpoint.save_checkpoint(self.work, self.system, stepper.moment, asdict(self.notes))
        self._due = time.monotonic() + max(_CHECKPOINT_SECONDS, (time.monotonic() - began) / _CHECKPOINT_SHARE)
        if stop:
            self._stop(self.work, int(stop), stepper.moment.time)

    def _stop(self, work: Path, number: int, now: float) -> None:
        self.mpi.on_first(lambda: _keep_history(Folder(work.parent), work, for_good=False))
        stop = KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)
        stop.add_note(f"Stopped at {now:.6g} s. The same command resumes from there.")
        raise stop

    def record(self, stepper: Stepper, margins: Margins) -> None:
        notes, now, balance = self.notes, stepper.moment.time, stepper.balance
        solid = balance.solid.field()
        peak = summary.hot_spot(self.system.mesh, solid)["max_temperature_K"]
        if peak > notes.peak[0]:
            notes.peak = (peak, now)
        self._peaks.watch(now, solid)
        for kind, margin in margins.values().items():
            if margin is not None and margin < notes.least_margins.get(kind, (np.inf,))[0]:
                notes.least_margins[kind] = (margin, now)
        if notes.hidden_mode is None and (mode := margins.mode) and is_stepped_over(mode, stepper):
            notes.hidden_mode = (now, mode.rate.real, mode.frequency)
        coolant = balance.coolant
        if coolant and notes.history_bytes == 0:
            notes.first_contents = stepper.stored_mass(), float(coolant.inlet.enthalpy)
        if notes.choked is None and coolant and coolant.surges:
            notes.choked = now if self.mpi.any(exit_mach_numbers(coolant.channels) >= 1) else None
        watched = self._watch.columns(coolant) if self._watch and coolant else {}
        row = history_row(now, balance, solid, peak, margins.values(), watched)
        text = csv_line(row) * (notes.history_bytes == 0) + csv_line(row.values())
        self.mpi.together(lambda: self._append(text))
        if self.work and stepper.is_at_frame:
            write_frame(self.work / SERIES, len(notes.frames), balance, solid)
            notes.frames.append(now)

    def _append(self, text: bytes) -> None:
        self.notes.history_bytes += len(text)
        if self.mpi.rank == 0:
            self.history.write(text)
            self.history.flush()

    def write(self, result: Result) -> None:
        if self.work:
            write_result(result, self.work.parent, self.work / SERIES, self.notes.frames)

    def course(self, stepper: Stepper) -> Course:
        notes, balance = self.notes, stepper.balance
        first, put_in, carried, lost = stepper.moment.energies.tolist()
        gained = stepper.stored_energy() - first
        if notes.first_contents:  # or both would depend on where the fluid's enthalpy has its zero
            expelled = (notes.first_contents[0] - stepper.stored_mass()) * notes.first_contents[1]
            carried, gained = carried - expelled, gained + expelled
        scale = max(abs(put_in), abs(carried), abs(lost), abs(gained), 1e-3 * balance.heat_scale * stepper.moment.time)
        history = self._history_so_far()
        columns = read_history(history)
        cycle = limit_cycle(columns, stepper.timing.corners[-2]) if self._watch else None
        additions: dict[str, Any] = {
            "limit_cycle": cycle,
            "peak_temperature_K": notes.peak[0],
            "peak_time_s": notes.peak[1],
            "transient": {
                "time_s": stepper.moment.time,
                "steps": stepper.moment.steps,
                "resumed_at_s": self.resumed and self.resumed.time,
                "energy_in_J": put_in,
                "energy_to_coolant_J": carried,
                "energy_to_boundaries_J": lost,
                "energy_stored_J": gained,
                "energy_imbalance": abs(put_in - carried - lost - gained) / scale,
                "least_margins": {
                    kind: {"margin": margin, "time_s": at} for kind, (margin, at) in notes.least_margins.items()
                },
            },
        }
        warnings = list(_margin_warnings(notes.least_margins, columns))
        if coolant := balance.coolant:
            held = float(self.mpi.sum(coolant.when_full.sum()))
            warnings += backflow_warnings(columns, held, bool(coolant.circuit.loop.return_line))
        if notes.choked is not None:
            warnings.append(
                f"A surge chokes a channel's exit, first at {notes.choked:.4g} s, so the swings in pressure and flow "
                "are uncertain. Add or narrow inlet orifices, or raise the pressure."
            )
        if notes.hidden_mode:
            warnings.append(_stepped_over(*notes.hidden_mode))
        return Course(
            additions,
            [*cycle_warnings(cycle, columns), *warnings, *stepper.timing.warnings()],
            history,
            self._peaks.entries(),
        )
