"""The heat along each channel, as the correlations of burn-out and dryout see it."""

import numpy as np

from ..arrays import Array
from ..flow.channels import ENTHALPY, FLOW
from ..flow.circuit import INLET
from ..flow.coolant import CoolantBalance
from ..flow.elements import Elements

# Heated diameters: the shortest length to which all the default CHF correlations were fitted (Hall and Mudawar's).
SHORTEST_LENGTH = 2.0
_LEAST_FLUX = 1e-3  # kg/m^2/s: so low that a trickle which has dried up is judged as one
_LEAST_HEATING = 1e-3  # J/kg: a stretch that gives its coolant less has no limit


class Heating:
    """At the end of each element, or one shortest length from the inlet if that lies further on.

    Nearer the inlet the flux grows without bound, with the coefficient of a thin boundary layer, and no correlation
    applies. That heat still counts, in `absorbed` and in `upstream_flux`.

    A later pass carries on from those before it, as one channel of its own mass flux would. In a surge, each
    element counts with the flow that would give it its enthalpy in a steady state: a stop for an instant does not
    dry a wall, but the quality that builds up does.
    """

    def __init__(self, coolant: CoolantBalance, heat: Array, in_surge: bool = False) -> None:
        elements, nodes, circuit = coolant.circuit.elements, coolant.state.nodes, coolant.circuit
        chains, channel = elements.chains, elements.chains.chain_of_element
        self.elements, self.nodes = elements, nodes
        is_first = circuit.passes.source[circuit.grid.mine] == INLET
        self.inlet_enthalpy = np.where(is_first, nodes[chains.inlet, ENTHALPY], coolant.inlet.enthalpy)[channel]
        self.mass_flow = _flow_by_enthalpy(coolant, heat) if in_surge else chains.mean(nodes[:, FLOW])
        self.mass_flux = self.mass_flow / elements.area

        # Places are measured in heated area from the inlet, of which one heated diameter holds four flow areas.
        area, shortest = chains.accumulate(elements.heated_area), 4 * SHORTEST_LENGTH * elements.area
        place = np.minimum(np.maximum(area[chains.downstream], shortest), area[chains.exit][channel])
        short = chains.reduce(np.add, (area[chains.downstream] < place).astype(int))
        own, first_beyond = np.arange(len(heat)), (chains.inlet + short)[channel] - channel
        holder, self.judged_by = np.maximum(own, first_beyond), np.maximum(own, first_beyond - 1)
        self.holder = holder[self.judged_by]  # the element whose heat and neighbours give each one's margin
        beyond = area[chains.downstream[holder]] - place
        mean, slope = (values[holder] for values in _linear_flux(elements, heat))
        at_end = mean + slope * elements.heated_area[holder] / 2
        self.flux = at_end - slope * beyond
        self.absorbed = chains.accumulate(heat)[chains.downstream[holder]] - beyond * (self.flux + at_end) / 2
        self.absorbed += _before(coolant, heat)[channel]
        self.upstream_flux = self.absorbed / (place + _before(coolant, elements.heated_area)[channel])
        self.is_heated = np.maximum(self.absorbed, self.flux * shortest) > _LEAST_HEATING * self.mass_flow

    def in_elements(self, factor: Array, is_defined: Array) -> Array:
        """NaN where there is no limit. The entrance has one value, lest rounding decide where it is least."""
        return np.where(self.is_heated & is_defined, factor, np.nan)[self.judged_by]


def _flow_by_enthalpy(coolant: CoolantBalance, heat: Array) -> Array:
    flow, elements = coolant.channels, coolant.circuit.elements
    chains, channel = elements.chains, elements.chains.chain_of_element
    gained = np.maximum(flow.downstream[ENTHALPY] - flow.ends.enthalpy[channel], _LEAST_HEATING)
    fastest = np.maximum(flow.film.mixture.mass_flow, coolant.usual_flows[coolant.circuit.grid.mine][channel])
    return np.clip(chains.accumulate(heat)[chains.downstream] / gained, _LEAST_FLUX * elements.area, fastest)


def _before(coolant: CoolantBalance, in_elements: Array) -> Array:
    """Each owned channel's share of the sum over the passes before it."""
    circuit, flows = coolant.circuit, coolant.flow_sizes
    in_channels = circuit.mpi.join(circuit.elements.chains.reduce(np.add, in_elements))
    return (circuit.passes.upstream(in_channels, flows) * flows)[circuit.grid.mine]


def _linear_flux(elements: Elements, heat: Array) -> tuple[Array, Array]:
    """Each element's mean flux, and its slope by heated area, limited so as to make no new peak (minmod)."""
    chains, area = elements.chains, elements.heated_area
    flux, slopes = heat / area, np.zeros(len(chains.chain_of_node))
    slopes[chains.downstream[:-1]] = 2 * np.diff(flux) / (area[:-1] + area[1:])
    slopes[chains.exit] = 0
    return flux, np.median([slopes[chains.upstream], slopes[chains.downstream], np.zeros_like(flux)], axis=0)
