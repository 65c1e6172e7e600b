"""The line that a result leads with: which limit comes first, at what power, and what would move it."""

import math
from typing import Any

from ..margins.stability import EXCURSION, FAN, LOOP_EXCURSION, PRESSURE_DROP_OSCILLATION

_NAMES = {"chf": "critical heat flux", "dryout": "the start of dryout", "stability": "unstable flow"}
_SMALL_COOLER = "a condenser that is too small"
FALLING_DROP = (EXCURSION, LOOP_EXCURSION, FAN)  # beyond either, a channel may starve
_NEAR_MISS = 1.3  # the correlations of these limits err by up to this factor on the rigs
_NARROW = 2.0  # a stability margin
_SAME_ONSET = 1.1  # times a stability margin: an onset further off is not what the margin speaks of
_UNEVEN = 1.15  # the ratio to the channels' mean from which a flow or a heat is worth blaming


def first_limit(summary: dict[str, Any]) -> str | None:
    """None if nothing can boil. A transient is judged by its least margins, which hold no one power."""
    worst = {kind: found for kind, found in summary["worst_channels"].items() if found}
    least = summary.get("transient", {}).get("least_margins", {})
    margins = {kind: found for kind, found in (worst | least).items() if not _is_bound(found, worst.get(kind, {}))}
    if not margins:
        return None
    if (cooler := _cooler_margin(summary)) < min(found["margin"] for found in margins.values()):
        when = _when(summary, {"margin": cooler})
        return f"{_SMALL_COOLER} {when}; give it more conductance or a colder sink, or raise the pressure"
    kind, *later = sorted(margins, key=lambda kind: margins[kind]["margin"])
    line = f"{_NAMES[kind]} {_when(summary, margins[kind])}"
    # A falling coefficient is no failure yet, nor is a near miss, so the next limit matters too.
    if later and (kind == "dryout" or _is_missed(margins[kind])):
        name, found = _NAMES[later[0]], margins[later[0]]
        if cooler < found["margin"]:
            name, found = _SMALL_COOLER, {"margin": cooler}
        line += f", then {name} {_when(summary, found)}"
    return f"{line}; {_remedy(summary, kind, worst.get(kind))}"


def _cooler_margin(summary: dict[str, Any]) -> float:
    """The least conductance goes about as the power."""
    loop = {} if summary.get("transient") else summary.get("loop") or {}
    conductance, least = loop.get("conductance_W_K"), loop.get("least_conductance_W_K")
    return conductance / least if conductance and least else math.inf


def earlier_excursion(summary: dict[str, Any], kind: str) -> float | None:
    """The factor on the power at which an excursion starts, if that is short of this limit, which is yet to come."""
    limit, stability = (summary["worst_channels"].get(key) for key in (kind, "stability"))
    if kind == "stability" or not limit or not stability or stability.get("criterion") not in FALLING_DROP:
        return None
    onset: float | None = stability.get("onset", stability["margin"])
    if onset is None or onset > _SAME_ONSET * stability["margin"]:
        return None
    return onset if max(onset, 1) < limit["margin"] else None


def _is_bound(found: dict[str, Any], at_end: dict[str, Any]) -> bool:
    """A transient keeps no criterion with its least margin, but one under 1 must have had one."""
    return at_end.get("criterion", "") is None and ("time_s" not in found or found["margin"] >= 1)


def _is_missed(found: dict[str, Any]) -> bool:
    margin, onset = found["margin"], found.get("onset", found["margin"])
    return bool(onset is None or (margin >= 1 and onset > _SAME_ONSET * margin))


def _when(summary: dict[str, Any], found: dict[str, Any]) -> str:
    if _is_missed(found):
        return f"is {'narrowly ' * (found['margin'] < _NARROW)}missed (margin {found['margin']:.2f})"
    margin = found.get("onset", found["margin"])
    standing = ", passed" if margin < 1 else ", a near miss" if margin < _NEAR_MISS else ""
    if "time_s" in found:
        return f"at {margin:.2f} times the power of {found['time_s']:.4g} s{standing}"
    power = float(f"{margin * summary['power_W']:.3g}")  # three figures, with no exponent for kilowatts
    return f"at {power:g} W ({margin:.2f} times this power{standing})"


def _remedy(summary: dict[str, Any], kind: str, worst: dict[str, Any] | None) -> str:
    if kind == "stability" and worst and worst.get("criterion") in (LOOP_EXCURSION, PRESSURE_DROP_OSCILLATION):
        return "throttle the supply line or the inlets, widen any return line, or subcool less"
    if kind == "stability":
        return "add or narrow inlet orifices, or raise the pressure"
    if worst:
        number, channels = worst["channel"], summary["channels"]
        peers = [channel for channel in channels if channel["bank"] == channels[number]["bank"]]
        flow, heat = (
            channels[number][key] * len(peers) / (sum(peer[key] for peer in peers) or 1)
            for key in ("mass_flow_kg_s", "heat_W")
        )
        if flow < 1 / _UNEVEN:
            return f"even out the flow with inlet orifices: channel {number} gets {flow:.0%} of the mean"
        if heat > _UNEVEN:
            return f"spread the heat or raise the flow: channel {number} takes {heat:.0%} of the mean heat"
    return "raise the flow, or cool the inlet"
