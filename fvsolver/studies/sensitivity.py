"""How one number of the summary follows every continuous input."""

import math
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case.case import Case
from ..errors import CaseError, blaming, suggest
from ..mesh.core import Grid
from ..results.folder import RESULT_FORMAT, Folder, as_json
from ..results.influence import INFLUENCE, SENSITIVITY, effects
from ..results.result import Result
from ..results.vtk import grid_file, write_grid
from ..solver.linear.backend import choose_backend
from ..solver.problem import Problem
from .batch.journal import values_of
from .gradients.derivatives import EXACT_INPUTS
from .gradients.inputs import inputs_of, jagged
from .gradients.linearised import Linearised, require_steady
from .gradients.outputs import output_of
from .gradients.trial import Output

SMOOTHING = 1e-4  # of a peak or a least margin: small beside the 2 % to which a derivative is wanted
_NO_PUMP = (
    "coolant.pump_curve is left out, for it is no one number. To weigh another pump, run the case with its curve."
)
_ROUGH = (
    f"Only the {EXACT_INPUTS} largest effects are exact near the onset of a density wave, or in a closed loop. "
    "The others may be off by tens of percent. Name an input for its exact derivative."
)


@np.errstate(all="ignore")
def sensitivity(
    case: Case,
    of: str = "max_temperature_K",
    *,
    inputs: Sequence[str] | None = None,
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    comm: Any = None,
    progress: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """The derivatives of a dotted key of the summary, as `{of, value, gradient {input's key: derivative in SI}}`.

    `inputs` are the keys wanted, by default all. `effects` holds the change for a tenth more of each, largest first.
    With `output`, that folder gets the result, these numbers and the map of the heated face. See `solve` for the rest.
    """
    if not isinstance(case, Case):
        raise TypeError(f"sensitivity() takes a Case, not {type(case).__name__}. Use fvsolver.load(path).")
    require_steady(case)
    with blaming("inputs"):
        chosen = inputs_of(case, [inputs] if isinstance(inputs, str) else inputs)
    with closing(Problem(case, choose_backend(backend, comm), progress)) as problem:
        state = Linearised.of(problem)
        with blaming("of"):
            value = _value(state.result, of)
            reading = output_of(of, state.solved, SMOOTHING)
        problem.progress(f"Derivatives by {len(chosen)} inputs")
        is_rough = reading.is_rough and reading.has_adjoint and len(chosen) > EXACT_INPUTS
        slopes = dict(zip(chosen, state.derivatives.of([reading], chosen)[0].tolist(), strict=True))
        influence = _influence(state, reading) if output is not None else None
    gradient = {item.key: slope for item, slope in slopes.items() if math.isfinite(slope)}
    left_out = [
        f"{item.key} is left out: the least change of it would change the mesh's cells."
        for item in chosen
        if item.key not in gradient
    ]
    left_out += [_ROUGH] * is_rough + [_NO_PUMP] * bool(not inputs and case.coolant and case.coolant.pump_curve)
    found = {
        "of": of,
        "value": value,
        "gradient": gradient,
        "effects": effects(gradient, {item.key: item.value for item in chosen}),
        "warnings": state.result.summary["warnings"] + left_out + ([] if inputs else list(jagged(case).values())),
    }
    if output is not None:
        _write(state.result, found, influence, Path(output))
    return found


def _value(result: Result, key: str) -> float:
    values = values_of(result.summary)
    if key not in values:
        raise CaseError(f"'{key}' is not a number of the summary. {suggest(str(key), values)}")
    if (value := values[key]) is None:
        raise CaseError(f"'{key}' has no value in this case, so it has no derivative. Choose another key.")
    return value


def _influence(state: Linearised, reading: Output) -> Grid | None:
    """On the heated faces: the derivative by a watt that is added at each place."""
    if not reading.has_adjoint:
        return None
    mesh, (in_cells, on_sides) = state.solved.balance.system.mesh, state.derivatives.by_watts(reading)
    field = replace(state.solved.field, temperature=mesh.with_ghosts(in_cells), side_temperature=on_sides)
    grid = mesh.geometry.surface_grid(field)
    for arrays in (grid.cell_data, grid.point_data):
        if "temperature" in arrays:
            arrays[INFLUENCE] = arrays.pop("temperature")
    return grid


def _write(result: Result, found: dict[str, Any], influence: Grid | None, folder: Path) -> None:
    mpi = result._mpi
    result.write(folder)
    content = {"format": RESULT_FORMAT, **found, "map": influence and grid_file(INFLUENCE, mpi.size)}
    with Folder(folder).draft(mpi) as draft:
        if influence:
            write_grid(draft, INFLUENCE, influence, mpi)
        mpi.on_first(lambda: (draft / SENSITIVITY).write_bytes(as_json(content)))
