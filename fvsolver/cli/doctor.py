"""Checks what fvsolver leans on, and says how to mend it. Whatever might crash is tried in a child process."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import typer

from ..launcher import environment_for_a_child

_PATIENCE = 60  # seconds
_INSTALL = "In a clone, run scripts/install-petsc; on a cluster, see docs/clusters.md."
_SOLVE = """
import fvsolver
case = fvsolver.Case(
    block={{"size": [0.01, 0.01]}}, layers=[{{"material": {{"conductivity": 100}}, "thickness": 0.001}}],
    heaters=[{{"face": "bottom", "power": 100}}], boundaries=[{{"face": "top", "temperature": 300}}],
    mesh={{"cell_size": 3e-4}},
)
assert abs(fvsolver.solve(case, backend="{}").summary["max_temperature_K"] - 310) < 1e-4, "a test solve is wrong"
"""

Finding = tuple[str, str]  # ok, absent (which only limits what can be done) or BROKEN; and what was found


def _python(script: str, *launcher: str) -> tuple[bool, str]:
    """Whether it ran, and what it printed or else its last complaint."""
    try:
        child = subprocess.run(
            [*launcher, sys.executable, "-c", script],
            env=environment_for_a_child(),
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
            stdin=subprocess.DEVNULL,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, "it hangs" if isinstance(error, subprocess.TimeoutExpired) else str(error)
    complaint = [line for line in child.stderr.splitlines() if "Error" in line] or child.stderr.strip().splitlines()
    return child.returncode == 0, child.stdout.strip() if child.returncode == 0 else (complaint or ["it crashed"])[-1]


def _core() -> Finding:
    works, said = _python(_SOLVE.format("scipy") + "import CoolProp; print(CoolProp.__version__)")
    return (
        ("ok", f"SciPy solves; CoolProp {said}")
        if works
        else ("BROKEN", f"{said}. Install fvsolver again in a new environment.")
    )


def _mpi() -> Finding:
    works, library = _python("from mpi4py import MPI; print(' '.join(MPI.Get_library_version().split()[:3]))")
    if not works:
        return "absent", f"one rank only ({library}). {_INSTALL}"
    path = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    launcher = shutil.which("mpirun", path=path) or shutil.which("mpiexec", path=path)
    if launcher is None:
        return "absent", f"{library} loads, but there is no mpirun. Load your site's MPI module, or use srun."
    works, sizes = _python("from mpi4py import MPI; print(MPI.COMM_WORLD.Get_size())", launcher, "-n", "2")
    if works and "".join(sizes.split()) == "22":
        return "ok", f"{library}; {launcher} starts two ranks"
    fault = "starts copies that do not see each other" if works else f"fails ({sizes})"
    return "BROKEN", f"{launcher} {fault}. Put the mpirun of {library}, which mpi4py loads, first on the PATH."


def _petsc() -> Finding:
    facts = (
        "from petsc4py import PETSc; print(*PETSc.Sys.getVersion(), sep='.', end=f', "
        "{8 * PETSc.IntType().itemsize}-bit indices')"
    )
    if not (found := _python(f"import mpi4py.MPI; {facts}"))[0]:
        return "absent", f"SciPy takes its place ({found[1]}). {_INSTALL}"
    works, said = _python(_SOLVE.format("petsc"))
    return (
        ("ok", found[1])
        if works
        else ("BROKEN", f"{said}. Unset PETSC_OPTIONS, or build PETSc again against the MPI of mpi4py.")
    )


def _rendering() -> Finding:
    from ..results.pictures.view import RENDERING_REMEDY, render_in_child

    return (
        ("ok", "OpenGL draws")
        if render_in_child()
        else ("absent", f"all pictures but the 3-D view work. {RENDERING_REMEDY}")
    )


def _cache() -> Finding:
    from ..storage import cache_folder

    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        return (
            "absent",
            f"{cache_folder()}: {error.strerror}, so each run takes seconds more. "
            "Set FVSOLVER_CACHE to a folder of yours.",
        )
    return "ok", str(cache_folder())


def doctor() -> None:
    """Check MPI, PETSc, rendering and the cache. Exit status 1 means that something is broken."""
    from .terminal import status, table

    checks: dict[str, Callable[[], Finding]] = {
        "core": _core,
        "MPI": _mpi,
        "PETSc": _petsc,
        "rendering": _rendering,
        "cache": _cache,
    }
    rows = []
    with status(quiet=not sys.stderr.isatty()) as progress:
        for name, check in checks.items():
            progress(f"Checking {name}")
            rows.append((name, *check()))
    table(rows)
    if any(verdict == "BROKEN" for _, verdict, _ in rows):
        raise typer.Exit(1)
