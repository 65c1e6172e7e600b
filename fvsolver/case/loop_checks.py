"""What can be wrong between the loop and the coolant that it carries."""

from collections.abc import Iterator

from ..constants import ZERO_CELSIUS
from ..errors import CaseError, warn
from .coolant import INLETS, Coolant, fluid_of
from .loop import Cooler, Loop
from .sections import Sections

_LEVEL = 1e-3  # m: a smaller difference in height is rounding


def loop_problems(case: Sections) -> Iterator[str]:
    coolant, loop = case.coolant, case.loop or Loop()
    if coolant is None:
        if case.loop:
            yield "loop: there is no coolant to carry. Add [coolant] and [[channels]], or remove [loop]."
        return
    if loop.cooler:
        yield from _closed_loop_problems(loop, loop.cooler, coolant)
    elif not coolant.given(*INLETS):
        yield f"coolant: a key is missing. Give one of {', '.join(INLETS)}, or close the loop with a loop.cooler."
    if loop.cooler and case.cycle:
        yield "cycle: a loop that a cooler closes has a pump and no compressor. Remove [cycle] or loop.cooler."
    if case.loop and coolant.inlet_pressure:
        yield "coolant.inlet_pressure: in a [loop] the accumulator holds the pressure. Give it as outlet_pressure."
    for key in loop.given("supply_line", "return_line"):
        if (line := getattr(loop, key)).diameter > line.length:
            warn(f"loop.{key}: it is {line.diameter:.3g} m wide and only {line.length:.3g} m long. Check the units.")
    for key in loop.given("compliance", "gas_volume") if coolant.pressure_drop else ():
        warn(f"loop.{key}: it has no effect on the block, for coolant.pressure_drop holds its pressure.")


def _closed_loop_problems(loop: Loop, cooler: Cooler, coolant: Coolant) -> Iterator[str]:
    for key in coolant.given(*INLETS):
        yield f"coolant.{key}: loop.cooler sets the inlet's state. Remove one of the two."
    if abs(lift := sum(line.rise for line in (loop.supply_line, loop.return_line) if line)) > _LEVEL:
        warn(
            f"loop: the lines' rises add up to {lift:.3g} m, so the loop does not end at the height where it starts. "
            "Give the way back as a rise of the other sign."
        )
    try:
        fluid = fluid_of(coolant)
    except CaseError:
        return  # the coolant's own checks say why
    if cooler.sink_temperature < (coldest := fluid.temperature_range[0]):
        yield (
            f"loop.cooler.sink_temperature: {fluid.name} would freeze on it, or its data end. "
            f"Keep it above {coldest - ZERO_CELSIUS:.1f} degC."
        )
