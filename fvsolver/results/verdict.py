"""A summary in an engineer's words and units, for the terminal and the report."""

import math
from collections.abc import Iterator
from typing import Any

from ..constants import ZERO_CELSIUS
from .first_limit import earlier_excursion, first_limit

Row = tuple[str, str]

_MOST_LISTED = 100  # of a kind: a floorplan may have thousands of units
_STEPS_SHOWN = 5  # of the last digit, at least, in an interval
_WELL_SHORT = 0.95  # of the onset: a lower margin is a near miss


def celsius(kelvin: float) -> str:
    return f"{kelvin - ZERO_CELSIUS:.2f} °C"


def interval(summary: dict[str, Any], key: str) -> str:
    """Like " (81 to 93)", in the unit in which the value is shown, and with the digits that its width warrants."""
    ends = (summary.get("uncertainty") or {}).get(key)
    if not ends or (key.endswith("_Pa") and math.isclose(*ends, rel_tol=1e-6)):  # as a given pressure drop has
        return ""
    scale = 1e-3 if key.endswith("_Pa") else 1e3 if key.endswith("_kg_s") else 1
    low, high = (end - ZERO_CELSIUS if key.endswith("_K") else scale * end for end in ends)
    decimals = max(math.ceil(math.log10(_STEPS_SHOWN / max(high - low, 1e-9))), 0)
    decimals = min(decimals, 2) if key.endswith("_K") else decimals
    return f" ({low:.{decimals}f} to {high:.{decimals}f})"


def _millimetres(point: list[float]) -> str:
    return f"({', '.join(f'{value * 1e3:.4g}' for value in point)}) mm"


def verdict(summary: dict[str, Any]) -> Iterator[Row]:
    if line := first_limit(summary):
        yield "first limit", line
    yield from figures(summary)


def figures(summary: dict[str, Any]) -> Iterator[Row]:
    if course := summary.get("transient"):
        yield "peak", f"{celsius(summary['peak_temperature_K'])} at {summary['peak_time_s']:.4g} s"
        resumed = f", resumed at {course['resumed_at_s']:.4g} s" if course["resumed_at_s"] else ""
        steps = f"{course['steps']} steps{resumed}, energy imbalance {course['energy_imbalance']:.0e}"
        yield "transient", f"{steps}; what follows is the state at {course['time_s']:.4g} s"
    if cycle := summary.get("limit_cycle"):
        yield "limit cycle" if cycle["is_settled"] else "growing swing", _swings(cycle)
    hottest = celsius(summary["max_temperature_K"]) + interval(summary, "max_temperature_K")
    yield "hot spot", f"{hottest} at {_millimetres(summary['hot_spot_m'])}"
    for kind in ("heater", "part", "probe"):
        entries = hottest_first(summary, kind)
        yield from ((f"{kind} {name}", _temperatures(summary, kind, name)) for name, _ in entries[:_MOST_LISTED])
        if len(entries) > _MOST_LISTED:
            yield f"{kind}s", f"{len(entries) - _MOST_LISTED} more; the report and summary.json list all"
    if summary["coolant"]:
        yield from _coolant(summary)
    yield (
        "heat",
        (
            f"{summary['power_W']:.5g} W in; {summary['heat_to_coolant_W']:.5g} W to the coolant, "
            f"{summary['heat_to_boundaries_W']:.5g} W to the boundaries (imbalance {summary['energy_imbalance']:.0e})"
        ),
    )
    if summary.get("uncertainty"):
        yield "in brackets", "90 % intervals for the models' and the mesh's errors, not for those of the inputs"
    solver, ranks = summary["solver"], summary["ranks"]
    yield (
        "solver",
        (
            f"{summary['cells']:,} cells, {solver['newton_steps']} Newton steps, {solver['seconds']:.1f} s, "
            f"{summary['backend']} on {ranks} rank{'s' * (ranks > 1)}"
        ),
    )


def hottest_first(summary: dict[str, Any], kind: str) -> list[tuple[str, dict[str, Any]]]:
    """The heaters or the parts, by their peaks in a transient. Probes keep their order."""
    entries = summary.get(f"{kind}s", {}).items()  # an early release's summary has no parts
    return sorted(entries, key=lambda item: -(item[1].get("peak_temperature_K") or item[1].get("max_temperature_K", 0)))


def _temperatures(summary: dict[str, Any], kind: str, name: str) -> str:
    entry = summary[f"{kind}s"][name]

    def shown(key: str) -> str:
        return celsius(entry[key]) + interval(summary, f"{kind}s.{name}.{key}")

    if "temperature_K" in entry:
        return shown("temperature_K") if entry["temperature_K"] else "outside the solid"
    text = f"{shown('max_temperature_K')} at most, {shown('mean_temperature_K')} on average"
    text = f"{entry['power_W']:.4g} W; {text}" if "power_W" in entry else text
    if entry.get("peak_temperature_K"):
        return f"peak {celsius(entry['peak_temperature_K'])} at {entry['peak_time_s']:.4g} s; at the end {text}"
    return text


def in_full(summary: dict[str, Any]) -> Iterator[tuple[str, list[Row]]]:
    """Those kinds of which the verdict leaves some out."""
    for kind in ("heater", "part", "probe"):
        if len(entries := hottest_first(summary, kind)) > _MOST_LISTED:
            yield f"{kind}s", [(name, _temperatures(summary, kind, name)) for name, _ in entries]


def _coolant(summary: dict[str, Any]) -> Iterator[Row]:
    coolant = summary["coolant"]
    yield (
        "coolant",
        (
            f"{coolant['fluid']}, {coolant['mass_flow_kg_s'] * 1e3:.4g} g/s"
            f"{interval(summary, 'coolant.mass_flow_kg_s')}, from {celsius(coolant['inlet_temperature_K'])} "
            f"to {celsius(coolant['outlet_temperature_K'])}"
        ),
    )
    yield (
        "pressure drop",
        f"{coolant['pressure_drop_Pa'] / 1e3:.4g} kPa{interval(summary, 'coolant.pressure_drop_Pa')}, "
        f"from {coolant['inlet_pressure_Pa'] / 1e3:.5g} kPa",
    )
    if coolant["outlet_quality"] is not None:
        driest = max(channel["outlet_quality"] for channel in summary["channels"])
        yield "outlet quality", f"{coolant['outlet_quality']:.3f}; {driest:.3f} in the driest channel"
    yield from _passes(summary)
    if loop := summary.get("loop"):
        yield from _loop(loop)
    for kind, worst in summary["worst_channels"].items():
        if worst:
            onset = earlier_excursion(summary, kind)
            caveat = f"; do not count on it: an excursion may starve a channel from {onset:.2f}" if onset else ""
            yield f"{kind} margin", _margin(worst, interval(summary, f"margins.{kind}")) + caveat
    if (mode := summary.get("least_damped_mode")) and mode["frequency_Hz"] and summary["worst_channels"]["stability"]:
        growth = mode["growth_rate_1_s"]
        yield (
            "least damped wave",
            f"{mode['frequency_Hz']:.3g} Hz, {'growing' if growth > 0 else 'dying'} at {abs(growth):.3g} /s",
        )
    if summary["cycle"] and summary["cycle"]["cop"] is not None:
        yield (
            "cycle",
            f"COP {summary['cycle']['cop']:.2f} with {summary['cycle']['compressor_power_W']:.4g} W of "
            "compressor power",
        )


def _swings(cycle: dict[str, Any]) -> str:
    (low, high), (cool, hot) = cycle["channel_mass_flow_kg_s"], cycle["wall_temperature_K"]
    least = cycle["least_chf_margin"]
    return (
        f"a period of {cycle['period_s']:.3g} s; channel {cycle['channel']} takes {low * 1e3:.3g} to {high * 1e3:.3g} "
        f"g/s, and its wall swings by {hot - cool:.2g} K" + (f"; chf margin down to {least:.2f}" if least else "")
    )


def _loop(loop: dict[str, Any]) -> Iterator[Row]:
    lines = (loop["supply_line_drop_Pa"] + loop["return_line_drop_Pa"]) / 1e3
    yield "pump", f"a rise of {loop['pump_rise_Pa'] / 1e3:.4g} kPa, of which {lines:.3g} kPa go to the lines"
    if loop["cooler_heat_W"] is not None:
        least = loop["least_conductance_W_K"]
        yield "cooler", f"{loop['cooler_heat_W']:.5g} W" + (f"; it needs at least {least:.3g} W/K" if least else "")
    if loop["cavitation_margin_Pa"] is not None:
        yield (
            "cavitation margin",
            f"{loop['cavitation_margin_Pa'] / 1e3:.4g} kPa, or {loop['suction_head_m']:.3g} m of head, "
            f"with {loop['suction_subcooling_K']:.1f} K of subcooling",
        )


def _passes(summary: dict[str, Any]) -> Iterator[Row]:
    """The junctions between the passes, and how each pass shares its flow."""
    between = list(summary.get("junctions", {}).items())[1:-1]
    for name, junction in between[:_MOST_LISTED]:
        quality = "" if junction["quality"] is None else f", quality {junction['quality']:.3f}"
        state = f"{junction['pressure_Pa'] / 1e3:.5g} kPa, {celsius(junction['temperature_K'])}{quality}"
        yield f"junction {name}", state
    passes: dict[str | None, dict[int, float]] = {}
    for number, channel in enumerate(summary["channels"]):
        passes.setdefault(channel.get("from"), {})[number] = channel["mass_flow_kg_s"]
    for name, flows in [item for item in passes.items() if len(item[1]) > 1][:_MOST_LISTED]:
        mean, least = sum(flows.values()) / len(flows), min(flows, key=flows.__getitem__)
        yield (
            f"flow split from {name}" if between else "flow split",
            f"{flows[least] / mean:.0%} to {max(flows.values()) / mean:.0%} of the mean; least in channel {least}",
        )


def _margin(worst: dict[str, Any], ends: str) -> str:
    if worst.get("criterion", "") is None:
        return f"over {worst['margin']:.2f}: no onset up to a dry outlet"
    if "onset" in worst and 1 <= worst["margin"] < _WELL_SHORT * (worst["onset"] or math.inf):
        return f"{worst['margin']:.2f}{ends} in channel {worst['channel']}, a near miss by {worst['criterion']}"
    how = f"by {worst['criterion']}" if "criterion" in worst else f"at {_millimetres(worst['position_m'])}"
    passed = "exceeded"
    if "overheating_K" in worst:
        passed = f"the coefficient has started to fall, which adds as much as {worst['overheating_K']:.1f} K"
    return f"{worst['margin']:.2f}{ends} in channel {worst['channel']}, {how}{f'  ({passed})' * (worst['margin'] < 1)}"
