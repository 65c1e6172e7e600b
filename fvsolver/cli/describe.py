"""What `check` understood of a case, as rows of a table."""

from collections.abc import Iterator

from ..case.case import Case
from ..case.checks import given_pressure
from ..case.coolant import INLETS, SUPPLIES, Coolant, fluid_of
from ..case.geometry_checks import millimetres
from ..case.layout import Footprint
from ..case.solid import Heater
from ..case.sources import Source
from ..mesh.limits import expected_bytes
from ..mesh.plan import Plan
from ..results.verdict import Row, celsius


def describe(case: Case, plan: Plan) -> Iterator[Row]:
    layout = plan.layout
    yield "block", " x ".join(f"{end * 1e3:.6g}" for _, end in layout.block) + " mm"
    for layer, solid, box in zip(case.layers, plan.solids, layout.layers, strict=True):
        conductivity = "/".join(dict.fromkeys(f"{k:.4g}" for k in solid.axis_conductivities))
        contact = f", contact {layer.contact_resistance * 1e6:.4g} mm²K/W" if layer.contact_resistance else ""
        yield (f"layer {layer.name}", f"{solid.name}, k = {conductivity} W/m/K, z = {millimetres(box[2])}{contact}")
    for index, (bank, placed) in enumerate(zip(case.channels, layout.banks, strict=True)):
        size = (
            f"{placed.width * 1e6:.5g} um bore"
            if placed.is_round
            else f"{placed.width * 1e6:.5g} x {placed.height * 1e6:.5g} um"
        )
        extras = ", with orifices" * bool(bank.inlet_orifice) + ", with headers" * bool(bank.headers)
        yield (
            f"channels {bank.name or index}",
            f"{len(placed.centres)} of {size} at a pitch of {placed.pitch * 1e6:.5g} um, x = {millimetres(placed.x)}, "
            f"flowing {bank.direction}{extras}",
        )
    for heater, footprint in zip(case.heaters, layout.heaters, strict=True):
        sources = [source for source in layout.sources if case.heaters[source.heater] is heater]
        load = describe_load(heater, sources)
        yield f"heater {heater.name}", f"{load} {_place(case, footprint)}"
    yield from describe_conditions(case, [_place(case, footprint) for footprint in layout.boundaries])
    elements = int(plan.roster.elements.sum())
    yield (
        "mesh",
        f"{plan.cell_count:,} cells in a grid of {' x '.join(map(str, plan.shape))}, {elements:,} channel elements",
    )
    yield "memory", f"about {expected_bytes(plan.cell_count, elements) / 1e9:.2f} GB on one rank"


def describe_conditions(case: Case, boundary_places: list[str]) -> Iterator[Row]:
    if case.coolant:
        yield "coolant", describe_coolant(case.coolant)
    for boundary, place in zip(case.boundaries, boundary_places, strict=True):
        film = "" if boundary.temperature else f"{boundary.heat_transfer_coefficient:.5g} W/m²/K to "
        yield "boundary", f"{film}{celsius(boundary.outside_temperature)} {place}"
    for probe in case.probes:
        yield f"probe {probe.name}", f"at ({', '.join(f'{value * 1e3:.5g}' for value in probe.point)}) mm"
    if transient := case.transient:
        start = celsius(transient.initial_temperature) if transient.initial_temperature else "the steady state"
        step = f"steps of {transient.time_step:.5g} s" if transient.time_step else "adaptive steps"
        yield "transient", f"{transient.duration:.5g} s from {start}, in {step}"


def _place(case: Case, footprint: Footprint) -> str:
    layer = "the block" if footprint.layer is None else case.layers[footprint.layer].name
    where = f"on face {footprint.face} of {layer}" if footprint.face else f"in the volume of {layer}"
    return f"{where}, x = {millimetres(footprint.box[0])}, y = {millimetres(footprint.box[1])}"


def describe_coolant(coolant: Coolant) -> str:
    fluid, keys = fluid_of(coolant), coolant.model_dump(mode="json")
    pressure = given_pressure(coolant, fluid)
    given = [
        f"{key} {keys[key]}" if key != "pump_curve" else "a pump curve" for key in coolant.given(*SUPPLIES, *INLETS)
    ]
    boiling = f", where it boils at {celsius(float(fluid.saturation(pressure).temperature))}" if fluid.boils else ""
    return (
        f"{fluid.name}, {', '.join(given)}, "
        f"{pressure / 1e3:.5g} kPa at the {'inlet' if coolant.inlet_pressure else 'outlet'}{boiling}"
    )


def describe_load(heater: Heater, sources: list[Source]) -> str:
    if sources[0].flux is not None:
        return f"{heater.scale * sources[0].flux / 1e4:.5g} W/cm²"
    pattern, power = sources[0].pattern, heater.scale * sum(source.power or 0 for source in sources)
    form = f" in {len(sources) - 1} units" if heater.floorplan else ""
    return f"{power:.6g} W{form if pattern is None else f' in a map of {pattern.shape[1]} x {pattern.shape[0]}'}"
