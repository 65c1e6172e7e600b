"""Measures whole commands side by side, in one run. docs/performance.md explains each part."""

import argparse
import compileall
import json
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from math import prod
from pathlib import Path

import benchmark_cases as cases
import benchmark_peers as peers
from benchmark_timing import BIN, Timing, best_of, timed, timed_run

import fvsolver
from fvsolver.mesh.layered.plan import Plan
from fvsolver.mesh.partition import best_cuts

_WARM = """
import time, fvsolver
case = fvsolver.load("case.toml")
first, times = fvsolver.solve(case), []
for power in (31, 32, 33):
    start = time.perf_counter()
    fvsolver.solve(case.replace({"heaters.core.power": power}), start=first).summary
    times.append(time.perf_counter() - start)
print(min(times))
"""
_CALL = """
import time, fvsolver
case, times = fvsolver.load("case.toml"), []
for _ in range(3):
    start = time.process_time()
    fvsolver.{}(case)
    times.append(time.process_time() - start)
print(min(times))
"""
_ADDED = """
import time, fvsolver
case = fvsolver.load("case.toml")
times = {{True: [], False: []}}
for is_on in (True, False) * 6:
    changed, start = case.replace({{"{}": is_on}}), time.process_time()
    fvsolver.solve(changed)
    times[is_on].append(time.process_time() - start)
print(min(times[True]) / min(times[False]) - 1)
"""
_DERIVATIVES = """
import sys, time, fvsolver
case = fvsolver.load("case.toml")
def seconds(function, *arguments):
    start = time.process_time()
    return function(case, *arguments), time.process_time() - start
plain = min(seconds(fvsolver.solve)[1] for _ in range(2))
for key in sys.argv[1:]:
    found, cost = seconds(fvsolver.sensitivity, key)
    print(f"{len(found['gradient'])} derivatives of {key}, solve included: {cost / plain:.1f} solves of {plain:.1f} s")
"""
_LIBRARIES = "import numpy, scipy.sparse.linalg, pydantic.main, typer, rich.table, petsc4py.PETSc"
_ASSESSMENTS = ("models.dynamic_stability", "models.uncertainty")
_UNASSESSED: dict[str, object] = dict.fromkeys(_ASSESSMENTS, False)


def _ours(timing: Timing) -> str:
    return f"fvsolver, {timing.summary['cells']:,} cells: {timing}, peak {timing.summary['max_temperature_K']:.2f} K"


def _beside(name: str, peer: Timing, peak: float | None, ours: Timing) -> Iterator[str]:
    yield _ours(ours)
    yield f"{name}: {peer}" + (f", peak {peak:.2f} K" if peak else " AS RECORDED: no executable was given")
    yield f"{peer.seconds / ours.seconds:.1f} times as fast, in {ours.peak_bytes / peer.peak_bytes:.3g} of the memory"


def die(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    ours = timed_run(cases.with_cells(fvsolver.load(cases.CASES / "water-cooled-die.toml"), 5e5), folder, repeats=3)
    peer = peers.run_3d_ice(options.ice, folder) if options.ice else (peers.RECORDED_3D_ICE, None)
    yield from _beside("3D-ICE", *peer, ours)


def package(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    if not options.ev6:
        yield "left out: name the folder of HotSpot's ev6.flp and gcc.ptrace with --ev6"
        return
    data = options.ev6.resolve()
    ours = timed_run(cases.ev6_package(data), folder, repeats=3)
    peer = peers.run_hotspot(options.hotspot, data, folder) if options.hotspot else (peers.RECORDED_HOTSPOT, None)
    yield from _beside("HotSpot", *peer, ours)


def floorplan(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    in_units, mapped = (timed_run(case, folder, repeats=3) for case in cases.many_units(folder, 128))
    yield _ours(in_units)
    yield f"16,384 units take {in_units.seconds / mapped.seconds:.2f} of the time of a map of their powers: {mapped}"


def _seconds_of_cpu(function: str, folder: Path) -> float:
    """Of one of fvsolver's functions on case.toml, in a process that has started."""
    return float(timed(sys.executable, "-c", _CALL.format(function), folder=folder).output)


def parts(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    case, costs = cases.dies_under_a_lid(32, 32), []
    for each in (case, cases.without_parts(case)):
        timing = timed_run(each, folder, repeats=3)
        costs.append(
            [seconds / timing.summary["cells"] for seconds in (timing.seconds, _seconds_of_cpu("solve", folder))]
        )
        yield _ours(timing)
    command, call = (with_parts / plain for with_parts, plain in zip(*costs, strict=True))
    yield f"a cell among 1,024 parts takes {command:.2f} of the time of one without; {call:.2f} in a call of solve"


def impedance(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    steady = timed_run(cases.dies_under_a_lid(4, 2), folder, repeats=3)
    timing = best_of(3, BIN / "fvsolver", "impedance", "case.toml", "--spice", "zth.lib", folder=folder)
    calls = _seconds_of_cpu("impedance", folder) / _seconds_of_cpu("solve", folder)
    yield _ours(steady)
    yield f"8 heaters' impedance: {timing}, or {timing.seconds / steady.seconds:.1f} runs; as calls, {calls:.1f} solves"


def _added_by(key: str, folder: Path) -> float:
    """The share that one of the case's models adds to a call of solve on case.toml."""
    return float(timed(sys.executable, "-c", _ADDED.format(key), folder=folder).output)


def gradients(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    outputs = ["max_temperature_K", "coolant.pressure_drop_Pa", "margins.chf", "margins.dryout", "margins.stability"]
    for name, case, keys in (
        ("200 orifices, boiling", cases.with_200_orifices(), [*outputs, "probes.thermocouple.temperature_K"]),
        ("200 widths, water", cases.with_200_widths(), outputs[:2]),
    ):
        (folder / "case.toml").write_text(case.to_toml(), "utf-8")
        for line in timed(sys.executable, "-c", _DERIVATIVES, *keys, folder=folder).output.splitlines():
            yield f"{name}: {line}"


def stability(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    plate = fvsolver.load(cases.CASES / "cold-plate.toml")
    bare = plate.replace({"channels.0.inlet_orifice": None})
    designs = {
        "one tube": fvsolver.load(cases.CASES / "fc72-tube.toml"),
        "the cold plate": plate,
        "the same with no orifices": bare,
        "and subcooled, at the onset": bare.replace({"coolant.inlet_subcooling": 15, "coolant.mass_flow": "4.5 g/s"}),
        "the copper block": fvsolver.load(cases.CASES / "copper-block.toml"),
        "the silicon chip": fvsolver.load(cases.CASES / "silicon-chip.toml"),
    }
    for name, case in cases.plates_of_200_channels().items():
        designs[f"200 averaged channels, {name}"] = case.replace({"mesh.fins": "averaged"})
    for name, case in designs.items():
        (folder / "case.toml").write_text(case.to_toml(), "utf-8")
        waves, bars = (_added_by(key, folder) for key in _ASSESSMENTS)
        yield f"{name}: the stability analysis adds {waves:.0%} to a call of solve, and the error bars {bars:.0%}"


def plate(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    for fins in ("resolved", "averaged"):
        case = fvsolver.load(cases.CASES / "centre-fed-plate.toml", {"mesh.fins": fins})
        timing = timed_run(case, folder, repeats=5)
        yield f"{fins}: {_ours(timing)}"
    imports = best_of(5, sys.executable, "-c", _LIBRARIES, folder=folder)
    yield f"    {timing.seconds / imports.seconds:.2f} times as long as merely to import its libraries: {imports}"


def _seconds_of_pyamg(unknowns: int, folder: Path) -> float:
    return min(peers.run_pyamg(sys.executable, round(unknowns ** (1 / 3)), folder) for _ in range(2))


def poisson(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    case = cases.cold_plate(7.5e5)
    whole, bare = (timed_run(each, folder, repeats=3) for each in (case, case.replace(_UNASSESSED)))
    seconds = _seconds_of_pyamg(whole.summary["cells"], folder)
    yield f"one PyAMG solve: {seconds:.2f} s"
    for name, timing in (("with", whole), ("without", bare)):
        yield f"{name} stability and error bars, {timing.seconds / seconds:.2f} of that: {_ours(timing)}"


def conduction(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    side = 80
    case = cases.conduction_cube(side)
    in_turn = [(timed_run(case, folder), peers.run_fipy(sys.executable, side, folder)) for _ in range(5)]
    ours = min((run for run, _ in in_turn), key=lambda run: run.seconds)
    timing, peak, solver = min((peer for _, peer in in_turn), key=lambda peer: peer[0].seconds)
    yield from _beside(f"FiPy ({solver})", timing, peak, ours)


def scaling(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    for cells in (1e5, 7.5e5, options.most_cells):
        case = cases.cold_plate(cells)
        in_turn = [[timed_run(case, folder, ranks) for ranks in (1, 2)] for _ in range(5 if cells < 1e6 else 1)]
        one, two = (min(runs, key=lambda run: run.summary["solver"]["seconds"]) for runs in zip(*in_turn, strict=True))
        count, solver = one.summary["cells"], one.summary["solver"]
        yield _ours(one)
        yield (
            f"    {solver['seconds'] / count * 1e6:.2f} us and {one.peak_bytes / count:.0f} B a cell, "
            f"{solver['linear_iterations']} iterations; on two ranks "
            f"{solver['seconds'] / two.summary['solver']['seconds']:.2f} times as fast, "
            f"in {two.peak_bytes / one.peak_bytes:.2f} of the memory each"
        )


def ranks(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    cells = min(7.5e5, options.most_cells)
    meshes = {
        "cold plate": cases.cold_plate(cells),
        "cube": cases.conduction_cube(round(cells ** (1 / 3))),
        "winding tube": cases.with_cells(fvsolver.load(cases.CASES / "winding-tube.toml"), cells),
        "tetrahedra": cases.tetrahedral_cube(folder, round(56 * (cells / 7.5e5) ** (1 / 3))),
    }
    for (name, case), count in product(meshes.items(), (1, 2, 4, 8, 16)):
        timing, cut = timed_run(case, folder, count), ""
        if not case.mesh.file:
            plan = Plan(case)
            cut = " as {} x {}".format(*(len(at) - 1 for at in best_cuts(plan.cells_before, *plan.shape[:2], count)))
        iterations = timing.summary["solver"]["linear_iterations"]
        yield (
            f"{name}, {timing.summary['cells']:,} cells, on {count} ranks{cut}: "
            f"{iterations} iterations, {timing.peak_bytes / 1e6:.0f} MB on the largest"
        )


def small(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    yield _ours(timed_run(cases.cold_plate(1e5), folder, repeats=3))
    yield f"a warm solve after replace: {float(timed(sys.executable, '-c', _WARM, folder=folder).output):.2f} s"
    for words in (["--help"], ["check", "case.toml"]):
        yield f"fvsolver {words[0]}: {best_of(3, BIN / 'fvsolver', *words, folder=folder)}"


def _in_steady_runs(case: fvsolver.Case, folder: Path, repeats: int = 1) -> Iterator[str]:
    timing, steady = timed_run(case, folder, repeats=repeats), timed_run(cases.steady(case), folder, repeats=3)
    steps, solver = timing.summary["transient"]["steps"], timing.summary["solver"]
    yield _ours(timing)
    yield (
        f"    {steps} steps, {solver['newton_steps']} of Newton's; as long as {timing.seconds / steady.seconds:.1f} "
        f"steady runs of {steady.summary['cells']:,} cells: {steady}"
    )


def transient(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    changes = {"heaters.0.power": 30 / 142, "transient.onset_superheat": 28}
    yield from _in_steady_runs(fvsolver.load(cases.CASES / "silicon-chip-step.toml", changes), folder, repeats=3)


def start_up(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    yield from _in_steady_runs(cases.start_up(), folder)


def trace(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    for name, case in cases.under_a_trace().items():
        yield name
        yield from _in_steady_runs(case, folder)


def die_in_time(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    step = {"duration": "50 ms", "time_step": "0.5 ms", "order": 1, "initial_temperature": "300 K"}
    case = cases.with_cells(fvsolver.load(cases.CASES / "water-cooled-die.toml", {"transient": step}), 1e5)
    peer = peers.run_3d_ice(options.ice, folder, in_time=True) if options.ice else (peers.RECORDED_3D_ICE_IN_TIME, None)
    for fins in ("resolved", "averaged"):
        yield f"{fins} fins"
        yield from _beside("3D-ICE", *peer, timed_run(case.replace({"mesh.fins": fins}), folder, repeats=3))


def averaged(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    for name, case in cases.plates_of_200_channels().items():
        quick, full = (
            timed_run(case.replace({"mesh.fins": fins}), folder, repeats=2) for fins in ("averaged", "resolved")
        )
        in_solver = full.summary["solver"]["seconds"] / quick.summary["solver"]["seconds"]
        yield f"{name}, averaged: {_ours(quick)}"
        yield f"{name}, resolved: {_ours(full)}"
        yield f"    {in_solver:.1f} times as fast to solve, {full.seconds / quick.seconds:.1f} as a command"


def limit_cycle(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    """At two steps, for one that divides the period lets the states repeat, which is far quicker than is usual."""
    duration = 1.87  # s: about a hundred periods
    case = fvsolver.load(cases.CASES / "density-waves.toml", {"transient.duration": duration})
    steady = timed_run(cases.steady(case), folder, repeats=3)
    for step in ("1 ms", "1.3 ms"):
        timing = timed_run(case.replace({"transient.time_step": step}), folder)
        hundred = 100 * timing.seconds * timing.summary["limit_cycle"]["period_s"] / duration
        yield f"in steps of {step}: {_ours(timing)}"
        yield f"    {hundred:.0f} s for a hundred periods, or {hundred / steady.seconds:.0f} steady runs: {steady}"


def tetrahedra(_: argparse.Namespace, folder: Path) -> Iterator[str]:
    timing = timed_run(cases.tetrahedral_cube(folder, 56), folder, repeats=3)
    seconds = _seconds_of_pyamg(timing.summary["cells"], folder)
    yield _ours(timing)
    yield f"{timing.seconds / seconds:.2f} of one PyAMG solve with an unknown for each cell: {seconds:.2f} s"


def memory(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    timing = timed_run(cases.cold_plate(options.most_cells), folder)
    yield _ours(timing)
    yield f"{timing.peak_bytes / timing.summary['cells']:.0f} B a cell"


def _timed_study(sweep: dict[str, list[object]], folder: Path) -> Timing:
    """Of case.toml."""
    lines = [f"{json.dumps(key)} = {json.dumps(values)}" for key, values in sweep.items()]
    (folder / "sweep.toml").write_text("\n".join(['case = "case.toml"', "[sweep]", *lines]))
    return timed(BIN / "fvsolver", "study", "sweep.toml", "--jobs", 2, "--restart", folder=folder)


def study(options: argparse.Namespace, folder: Path) -> Iterator[str]:
    """A design's cost is what a longer study adds to one of ten, which leaves out the start and the pictures."""
    sweeps = [cases.designs_of_200_channels(count) for count in (10, options.designs)]
    few, many = (prod(map(len, sweep.values())) for sweep in sweeps)
    ways = {
        "in full": {},
        "without stability and error bars": _UNASSESSED,
        "and at refine = 0.6": _UNASSESSED | {"mesh.refine": 0.6},
    }
    for (name, case), (way, changes) in product(cases.plates_of_200_channels().items(), ways.items()):
        one = timed_run(case.replace({"mesh.fins": "averaged", **changes}), folder)
        short, long = (_timed_study(sweep, folder) for sweep in sweeps)
        each = (long.seconds_of_cpu - short.seconds_of_cpu) / (many - few)
        yield f"{name}, {way}: {_ours(one)}"
        yield (
            f"    {many} designs on two cores: {long.seconds:.1f} s. Each more takes {each:.2f} s of CPU, "
            f"or {each / one.seconds_of_cpu:.2f} of a run; a thousand, {long.seconds + (1000 - many) * each / 2:.0f} s"
        )


PARTS = {
    part.__name__: part
    for part in (
        small,
        plate,
        die,
        package,
        floorplan,
        parts,
        impedance,
        gradients,
        stability,
        poisson,
        conduction,
        scaling,
        memory,
        ranks,
        transient,
        start_up,
        trace,
        die_in_time,
        limit_cycle,
        averaged,
        tetrahedra,
        study,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--3d-ice", dest="ice", type=Path, help="3D-ICE's emulator")
    parser.add_argument("--hotspot", type=Path, help="HotSpot's executable")
    parser.add_argument("--ev6", type=Path, help="the folder of HotSpot's ev6.flp and gcc.ptrace")
    parser.add_argument("--most-cells", type=float, default=8e6, help="of the largest mesh")
    parser.add_argument("--designs", type=int, default=50, help="of each study, from 20 on")
    options = parser.parse_args()
    if options.designs < 20:
        parser.error("--designs: give 20 or more")
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"{', '.join(unknown)}: choose among {', '.join(PARTS)}")
    compileall.compile_dir(Path(fvsolver.__file__).parent, quiet=1)  # as pip has done for the peers
    for name in options.parts or PARTS:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for line in PARTS[name](options, Path(folder)):
                print(f"    {line}", flush=True)


if __name__ == "__main__":
    main()
