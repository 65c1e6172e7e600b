"""Whether a transient ends in an oscillation of the flow, and what that oscillation does."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..flow.coolant import CoolantBalance

CHANNEL, FLOW, WALL = "watched_channel", "watched_mass_flow_kg_s", "watched_wall_temperature_K"  # history's columns
_LEAD = 1.5  # by which another channel's swing must exceed the watched one's, lest like channels take turns
_FAINTEST = 2e-3  # of the flow: a smaller swing may be the solver's noise
_HYSTERESIS = 0.2  # of the swing, to either side of its middle: a ripple starts no period
_PERIODS = 4  # the most that are averaged
_SETTLED = 0.05  # the change of the swing in a period, within which it neither grows nor dies out
_SWINGS = {
    "channel_mass_flow_kg_s": FLOW,
    "wall_temperature_K": WALL,
    **{key: key for key in ("mass_flow_kg_s", "pressure_drop_Pa", "max_temperature_K")},
}


class Watch:
    """Follows the channel whose inlet flow has swung furthest, among any that flowed back.

    `notes` are those of `as_notes`, to resume with.
    """

    def __init__(self, notes: Mapping[str, Any]) -> None:
        self._channel = notes.get("channel", 0)
        self._lowest, self._highest = np.array(notes.get("lowest", np.inf)), np.array(notes.get("highest", -np.inf))

    def as_notes(self) -> dict[str, Any]:
        return {"channel": self._channel, "lowest": self._lowest.tolist(), "highest": self._highest.tolist()}

    def columns(self, coolant: CoolantBalance) -> dict[str, float]:
        circuit, shares = coolant.circuit, coolant.flows / coolant.usual_flows
        self._lowest, self._highest = np.minimum(self._lowest, shares), np.maximum(self._highest, shares)
        swings = self._highest - self._lowest
        if (has_reversed := self._lowest < 0).any():
            swings = swings * has_reversed
        if swings.max() > max(_LEAD * swings[self._channel], _FAINTEST):
            self._channel = int(swings.argmax())
        is_watched = circuit.grid.mine.start + circuit.elements.chains.chain_of_element == self._channel
        wall = circuit.mpi.max(coolant.channels.film.wall_temperature[is_watched].max(initial=0))
        flow = coolant.flows[self._channel] / circuit.grid.table.members[self._channel]
        return {CHANNEL: circuit.grid.table.number(self._channel), FLOW: float(flow), WALL: float(wall)}


def limit_cycle(history: Mapping[str, Array], undisturbed_from: float) -> dict[str, Any] | None:
    """Over the last few periods since the schedules last bent. None if there are not two, or if they die out."""
    if FLOW not in history:
        return None
    time, channel = history["time_s"], history[CHANNEL]
    start = max(undisturbed_from, time[channel != channel[-1]].max(initial=0))
    starts = _period_starts(time[time > start], history[FLOW][time > start])[-_PERIODS - 1 :]
    if len(starts) < 3 or time[-1] - starts[-1] > 2 * np.diff(starts).max():
        return None
    swings = [np.ptp(history[FLOW][(time >= begin) & (time <= end)]) for begin, end in pairwise(starts)]
    is_trend = np.ptp(np.sign(np.diff(swings))) == 0  # an irregular cycle's swings go up and down
    if (growth := is_trend * ((swings[-1] / swings[0]) ** (1 / (len(swings) - 1)) - 1)) < -_SETTLED:
        return None
    last = {key: column[(time >= starts[0]) & (time <= starts[-1])] for key, column in history.items()}
    margins = last["chf_margin"][np.isfinite(last["chf_margin"])]
    return {
        "period_s": float(np.diff(starts).mean()),
        "is_settled": bool(growth < _SETTLED),
        "time_s": [float(starts[0]), float(starts[-1])],
        "channel": int(channel[-1]),
        **{key: [float(last[column].min()), float(last[column].max())] for key, column in _SWINGS.items()},
        "least_chf_margin": float(margins.min()) if len(margins) else None,
    }


def _period_starts(time: Array, flow: Array) -> Array:
    """When the flow rises through the middle of its latest swings."""
    late = flow[len(flow) // 2 :]
    if len(late) == 0 or np.ptp(late) < _FAINTEST * np.abs(late).max():
        return np.zeros(0)
    level = (flow - (late.min() + late.max()) / 2) / np.ptp(late)
    clear = np.flatnonzero(np.abs(level) > _HYSTERESIS)
    risen = clear[1:][np.diff(np.sign(level[clear])) > 0]
    crossings = np.flatnonzero((level[:-1] <= 0) & (level[1:] > 0))
    before = crossings[np.searchsorted(crossings, risen) - 1]
    return time[before] + np.diff(time)[before] * level[before] / (level[before] - level[before + 1])


def cycle_warnings(cycle: Mapping[str, Any] | None, history: Mapping[str, Array]) -> Iterator[str]:
    if not cycle and FLOW in history and (flow := history[FLOW]).min() < -_FAINTEST * flow.max():
        channel, time = (history[key][np.argmax(flow < 0)] for key in (CHANNEL, "time_s"))
        yield (
            f"Channel {channel:.0f} flows back at its inlet, first at {time:.4g} s, "
            f"and by as much as {-flow.min() * 1e3:.3g} g/s. Add or narrow inlet orifices, or raise the flow."
        )
    if cycle:
        low, high = cycle["channel_mass_flow_kg_s"]
        yield (
            f"The flow oscillates with a period of {cycle['period_s']:.3g} s: channel {cycle['channel']} takes from "
            f"{low * 1e3:.3g} to {high * 1e3:.3g} g/s{', so it flows back' * (low < 0)}. "
            + "The swing is still growing: run for longer to see it all. " * (not cycle["is_settled"])
            + "Add or narrow inlet orifices, or raise the pressure."
        )


def backflow_warnings(history: Mapping[str, Array], held: float, has_return_line: bool) -> Iterator[str]:
    """`held` is the mass of liquid that would fill the channels."""
    time, flow = history["time_s"], history["mass_flow_kg_s"]
    passed = np.append(0, np.cumsum(np.diff(time) * (flow[1:] + flow[:-1]) / 2))
    returned = np.maximum.accumulate(passed) - passed
    if returned.max() > held:
        source = (
            "It comes from the return line, as that is mixed, and leaves the supply line's state and weight as they are"
            if has_return_line
            else "With no loop.return_line it comes back in the state in which it leaves, and so cools too little"
        )
        yield (
            f"By {time[returned.argmax()]:.4g} s, {returned.max() * 1e3:.3g} g of coolant have run back through the "
            f"block, which holds {held * 1e3:.3g} g. {source}. Take the temperatures of that stretch as rough."
        )
