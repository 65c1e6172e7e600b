"""Tells why a state is no answer: the physical limit that it has run into, and the remedy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..constants import ZERO_CELSIUS
from ..flow.channels import ENTHALPY, FLOW, PRESSURE
from ..flow.choking import exit_mach_numbers
from ..flow.coolant import CoolantBalance
from ..flow.loop import LINE_KEYS
from ..flow.supply import Bulk
from ..properties.fluid import Liquid
from ..system.equations import Balance
from .loop_obstacles import choked_lines, small_cooler

_STAGNANT = 1e-4  # of the mean mass flux
_HYDRAULIC = 2.2  # obstacles of more weight than this are ones of pressure
_MOST, _ALL = 0.5, 0.999  # shares
BURNT = 1000.0  # K


class Bracket(NamedTuple):
    """The powers between which a block burns out, in W."""

    held: float
    burnt: float

    def __str__(self) -> str:
        held, burnt = (f"{float(f'{power:.4g}'):g}" for power in self)  # no exponent at 10 kW
        return f"between {held} and {burnt} W" if self.held else f"at less than {burnt} W"


def hottest(balance: Balance) -> float:
    return float(balance.system.mpi.max(balance.state.temperature.max(initial=0)))


def peak_temperature(balance: Balance) -> float:
    """With the surfaces, as the summary gives it."""
    surfaces = balance.system.mpi.max(balance.solid.field().side_temperature.max(initial=0))
    return max(hottest(balance), float(surfaces))


def failure(balance: Balance, burnt_between: Bracket | None = None, full_power: float = 0.0) -> str | None:
    """Why a search ended here. A burn-out comes first: it drives the last wet channels to choke."""
    if cause := burnout(balance, burnt_between):
        return cause
    cause, power = obstacle(balance), balance.conditions.sources.heaters.sum()
    if cause and power < _ALL * full_power:
        return f"{cause} That is so at {power:.4g} W already, of the {full_power:.4g} W."
    return cause


def burnout(balance: Balance, between: Bracket | None = None) -> str | None:
    """A solution this hot is still given, with this as its first warning."""
    if balance.coolant is None:
        return None
    if not hottest(balance) >= BURNT:
        return between and (
            f"The block burns out on the way to this power: it passes {BURNT - ZERO_CELSIUS:.0f} degC {between}, "
            "and only then cools again. Add inlet orifices, or raise the flow."
        )
    coolant, remedy = balance.coolant, "Raise the flow"
    flows, is_dry = coolant.circuit.passes.relative(coolant.flows), coolant.end_qualities[1] > 0.95
    cause = ""
    if is_dry.all():
        cause = "the supply is too weak to keep any channel wet, and "
    elif is_dry.any():
        starved, remedy = int(np.where(is_dry, flows, np.inf).argmin()), "Add inlet orifices, raise the flow"
        table = coolant.circuit.grid.table
        cause = f"channel {table.number(starved)} runs dry with {100 * flows[starved]:.2g} % of the mean flow, "
        dry = table.members[is_dry].sum()
        cause += f"as do {dry - 1} more of the {table.members.sum()}, and " if dry > 2 else "and "
    when = f" {between}" if between else ""
    return (
        f"The block burns out: {cause}the temperature runs away past {BURNT - ZERO_CELSIUS:.0f} degC{when}. "
        f"{remedy}, or lower the power; `fvsolver limit` finds how far."
        + ("" if coolant.supply.imposes_flow else _blame_on_lines(coolant))
    )


def reversal(balance: Balance) -> str | None:
    """If a steady flow has all but stopped. In time it may."""
    if (coolant := balance.coolant) is None or balance.conditions.stage:
        return None
    if coolant.total_flow <= 0:
        lines = [(key, pipe.line) for key, pipe in zip(LINE_KEYS, coolant.circuit.loop.lines, strict=False)]
        rises = "".join(f" loop.{key} rises {line.rise:.3g} m." for key, line in lines if line and line.rise > 0)
        return (
            "The flow stops and reverses, for the supply cannot lift the coolant's weight even at no flow."
            f"{rises} Lessen the height, or give the supply more pressure."
        )
    elements = coolant.circuit.elements
    mass_flux = coolant.state.nodes[:, FLOW] / elements.node_area
    ends = mass_flux[elements.chains.upstream], mass_flux[elements.chains.downstream]
    least, most = (
        balance.system.mpi.join(elements.chains.reduce(extreme, extreme(*ends))) for extreme in (np.minimum, np.maximum)
    )
    if not least.min() < _STAGNANT * most.mean():
        return None
    number = coolant.circuit.grid.table.number(least.argmin())
    return (
        f"The flow in channel {number} stops and reverses, so it has no steady state. "
        "Add inlet orifices, raise the flow, or lower the power; a [transient] from a lower power can follow it."
        + ("" if coolant.supply.imposes_flow else _blame_on_lines(coolant))
    )


def _blame_on_lines(coolant: CoolantBalance) -> str:
    """A sentence to add, if one of the loop's lines makes most of the differences in pressure."""
    network, lines, found = coolant.network, coolant.circuit.loop.lines, [(0.0, "")]
    for pipe, key in zip(lines, LINE_KEYS, strict=False):
        if pipe.line:
            ends = network.pressure[[pipe.source, pipe.target]]
            weight = pipe.drop(
                coolant.supply.fluid, np.zeros(1), network.enthalpy[pipe.source], ends.max(axis=0)
            ).item()
            drop = float(ends[0, 0] - ends[1, 0])
            found.append((abs(weight), f"the height of loop.{key}, whose rise is {pipe.line.rise:.3g} m: lessen it"))
            found.append((drop - weight, f"loop.{key}, whose diameter is {1e3 * pipe.line.diameter:.3g} mm: widen it"))
    (drop, cause), span = max(found), np.ptp(network.pressure)
    return f" Most of the pressure, {drop / 1e3:.3g} kPa, goes to {cause}." if drop > _MOST * span else ""


def obstacle(balance: Balance) -> str | None:
    """The most telling one on any rank. Every rank calls this, and gets the same answer."""
    coolant = balance.coolant
    may_choke = bool(coolant and balance.conditions.stage and coolant.surges)  # for a moment, which is warned of
    with np.errstate(all="ignore"):
        found = list(_coolant_obstacles(coolant, may_choke)) if coolant else []
    if balance.state.temperature.min(initial=np.inf) <= 0:
        found.append((0, "The block would be colder than absolute zero. Draw less heat out of it."))
    if balance.heat_error > 0.01:  # enthalpies stray far from a solution, and would be blamed in place of the cause
        found = [item for item in found if item[0] > _HYDRAULIC or balance.system.is_linear]
    everywhere = [item for items in balance.system.mpi.collect(found) for item in items]
    return reversal(balance) or (max(everywhere)[1] if everywhere else None)


def _coolant_obstacles(coolant: CoolantBalance, may_choke: bool) -> Iterator[tuple[float, str]]:
    """Each with a weight that ranks it."""
    flow, fluid = coolant.channels, coolant.supply.fluid
    chains, nodes = flow.elements.chains, flow.nodes
    if len(nodes) == 0:
        return

    def channel(node: np.intp) -> str:
        grid = coolant.circuit.grid
        return f"channel {grid.table.number(grid.mine.start + chains.chain_of_node[node])}"

    mass_flux = nodes[:, FLOW] / flow.elements.node_area
    if not may_choke and (mach := exit_mach_numbers(flow)).max() >= 1:
        node, outlet = chains.exit[mach.argmax()], flow.ends.back_pressure[mach.argmax()]
        yield (
            4 - 1 / mach.max(),
            (
                f"The flow chokes at the exit of {channel(node)}: {mass_flux[node]:.0f} kg/m^2/s at a quality of "
                f"{flow.sections.quality[node]:.2f} is {mach.max():.2f} times the critical mass flux at "
                f"{outlet / 1e3:.4g} kPa. "
                "Raise the pressure, widen or add channels, or lower the power or the flow."
            ),
        )
    lowest, highest = fluid.pressure_range
    pressures = np.append(nodes[:, PRESSURE], coolant.network.pressure)
    if pressures.min() < max(lowest, 0.02 * coolant.supply.pressure):
        yield (
            6,
            "The pressure drop uses up all the pressure. Raise the pressure, lower the flow, or widen the channels."
            + _blame_on_lines(coolant),
        )
    if pressures.max() > highest:
        yield (
            2.5,
            (
                f"The inlet needs {pressures.max() / 1e3:.0f} kPa, "
                f"above the {highest / 1e3:.0f} kPa to which {fluid.name} "
                "is modelled. Lower the pressure or the flow, or widen the channels." + _blame_on_lines(coolant)
            ),
        )
    if (
        fluid.temperature(nodes[:, ENTHALPY], fluid.saturation(nodes[:, PRESSURE])).min()
        < fluid.temperature_range[0] - 0.5
    ):
        yield (
            2,
            (
                f"{fluid.name} would fall below {fluid.temperature_range[0] - ZERO_CELSIUS:.1f} degC, "
                "where it freezes or its "
                "data end. Warm the inlet, or draw less heat from it."
            ),
        )
    yield from ((2.8, reason) for reason in choked_lines(coolant))
    if reason := small_cooler(coolant):
        yield 2.1, reason
    yield from _state_obstacles(coolant)


def _state_obstacles(coolant: CoolantBalance) -> Iterator[tuple[float, str]]:
    flow, fluid, supply = coolant.channels, coolant.supply.fluid, coolant.supply
    if isinstance(fluid, Liquid) and fluid.base:
        wall, boiling = (
            flow.film.wall_temperature,
            fluid.base.saturation(flow.film.mixture.saturation.pressure).temperature,
        )
        if (excess := np.maximum(wall, flow.temperature) - boiling).max() > 0:
            yield (
                1 + np.tanh(excess.max() / 1e3),
                (
                    f"{fluid.name} would boil: a wall is {excess.max():.1f} K above the boiling point. "
                    "That is refused, "
                    f"because {fluid.why_no_boiling}. Raise the flow or the pressure, or lower the power."
                ),
            )
    given, pressure = supply.coolant.inlet_temperature, coolant.inlet.pressure
    if given and abs(Bulk.of(fluid, supply.inlet_enthalpy(pressure), pressure).temperature - given) > 0.05:
        yield (
            0.5,
            (
                f"coolant.inlet_temperature is within the pressure drop's reach of saturation "
                f"({fluid.saturation(pressure).temperature - ZERO_CELSIUS:.2f} degC at the inlet's "
                f"{pressure / 1e3:.4g} kPa), so "
                "it does not fix the inlet's state. Give inlet_quality or inlet_subcooling instead."
            ),
        )
