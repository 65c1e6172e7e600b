"""Each channel from no power to past a dry outlet, and how the flows would shift on the way."""

import numpy as np

from ..arrays import Array
from ..flow.demand import Demand
from .flow_shifts import FlowShifts

_LIQUID_STEPS = np.array([0, 0.45, 0.65, 0.8, 0.9, 0.98])  # of the power that saturates the outlet
_BOILING_STEPS = np.array([0, 0.003, 0.01, 0.02, 0.035, 0.055, 0.08, 0.11, 0.15, 0.2, 0.27, 0.35, 0.45, 0.6, 0.8, 1])
_BOILING_STEPS *= 0.999  # short of the corner at a dry outlet, where rounding would choose the slopes
BOILING_ROWS = slice(len(_LIQUID_STEPS), None)
_PAST_DRY = 1.25  # on the power, where the scan ends
_FLOW_STEP = 0.01


def scanned_powers(unheated: Array, rise: Array) -> Array:
    """Factors on the present power, with a column for each quality that it raises by this much."""
    saturating, drying = (np.maximum(quality - unheated, 1e-9) / rise for quality in (0, 1))
    boiling = saturating + np.outer(_BOILING_STEPS, drying - saturating)
    return np.vstack([np.outer(_LIQUID_STEPS, saturating), boiling, _PAST_DRY * np.maximum(drying, 1)])


class PowerScan:
    """At the present flows. Rows are powers, as factors on the present one, and columns are channels."""

    def __init__(self, demand: Demand) -> None:
        self.demand = demand
        upstream = demand.upstream_load / demand.coolant.exit_saturation.latent_heat
        self.power = scanned_powers(demand.inlet_quality - upstream, demand.quality_rise + upstream)
        self.drops = drops = demand.drops(self.power, 1 + _FLOW_STEP * np.array([-1, 1])[:, None, None], self.power)
        self.total, self.bare, self.inlet = (values.mean(axis=0) for values in (drops.total, drops.bare, drops.inlet))
        # Slopes are times the flow, which makes them pressures.
        self.total_slope, self.bare_slope = (
            (values[1] - values[0]) / (2 * _FLOW_STEP) for values in (drops.total, drops.bare)
        )
        self.shifts = FlowShifts(demand, self.power, self.total, self.total_slope)

    def excursion(self) -> Array:
        """Ledinegg's danger: by how much a drop falls faster with rising flow than the supply's."""
        demand = self.demand
        return self._danger(max(demand.supply_slope, -1e30) * demand.flows - self.total_slope)

    def oscillation(self) -> tuple[Array, Array]:
        """Fan's two dangers: heating has raised the channel's drop by more than its inlet loses; and it falls."""
        return self._danger(self.bare - self.bare[0] - self.inlet), self._danger(-self.bare_slope)

    def _danger(self, pressure: Array) -> Array:
        danger = np.where(self.demand.may_fall, pressure / np.abs(self.total), -np.inf)
        danger[0] = np.minimum(danger[0], -1)  # with no power, nothing is unstable
        return danger
