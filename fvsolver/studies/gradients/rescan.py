"""The power scan of a state close by, renewed only in the rows that bear on a margin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array, positions_in_runs, sum_by
from ...flow.coolant import CoolantBalance
from ...flow.demand import Demand, Drops
from ...margins.power_scan import PowerScan

_MOST_WAVES = 8  # a margin follows finer ones very little


class Rescan:
    """`counts` is true where a row of the `scan` counts for a channel."""

    def __init__(self, scan: PowerScan, counts: Array) -> None:
        self._scan, self._rows = scan, np.argsort(~counts, axis=0, kind="stable")[: counts.sum(axis=0).max()]

    def at(self, coolant: CoolantBalance, heat: Array) -> PowerScan:
        return PowerScan(_InSomeRows(coolant, heat, self))

    def drops(self, demand: Demand, power: Array, flow: Array) -> Drops:
        """The other rows keep the `scan`'s own."""
        power, channels = np.take_along_axis(power, self._rows, axis=0), np.arange(power.shape[1])
        parts = {name: values.copy() for name, values in vars(self._scan.drops).items()}
        for name, values in vars(Demand.drops(demand, power, flow, power)).items():
            parts[name][:, self._rows, channels] = values
        return replace(self._scan.drops, **parts)

    def by_heat_so_far(self, change_by: Callable[[PowerScan], Array], steps: Array) -> Array:
        """Of something that each owned channel has: its slopes by the heat up to the end of each of its elements.

        The scan sees that heat only where its own long elements meet, and is tried with sine waves over those places.
        """
        demand, circuit = self._scan.demand, self._scan.demand.coolant.circuit
        coarse, heat = demand.coarse
        channel, counts = coarse.chains.chain_of_element, coarse.chains.counts
        place, count = positions_in_runs(counts) + 1, counts[channel]
        slopes = np.zeros(len(heat))
        for turns in range(1, min(_MOST_WAVES + 1, int(circuit.mpi.max(counts.max(initial=0))))):
            wave = np.sin(np.pi * turns * place / count) * (turns < count) * (place < count)
            moved = _InSomeRows(demand.coolant, demand.heat, self)
            moved.coarse = coarse, heat + steps[channel] * (wave - np.roll(wave, 1))
            slopes += (change_by(PowerScan(moved)) / steps)[channel] * wave * 2 / count
        fine, length = circuit.elements, circuit.elements.duct.length
        ends, wanted = (
            2 * fine.chains.chain_of_element + fine.end / length,
            2 * channel + coarse.end / coarse.duct.length,
        )
        within = np.minimum(np.searchsorted(ends, wanted), len(ends) - 1)
        before = np.clip((ends[within] - wanted) / (fine.length / length)[within], 0, 1)
        earlier = sum_by(within, before * slopes, len(ends))
        return sum_by(within, (1 - before) * slopes, len(ends)) + np.roll(earlier, -1)


class _InSomeRows(Demand):
    def __init__(self, coolant: CoolantBalance, heat: Array, rescan: Rescan) -> None:
        super().__init__(coolant, heat)
        self._rescan = rescan

    def drops(self, power: Array, flow: Array, upstream: Array | float = 1.0) -> Drops:
        return self._rescan.drops(self, power, flow)
