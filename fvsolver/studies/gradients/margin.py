"""A margin with its adjoint. It follows the coolant's unknowns alone, which also give each element's heat."""

from functools import cached_property

import numpy as np

from ...arrays import Array, positions_in_runs, sum_by
from ...flow.channels import ENTHALPY, FLOW, PRESSURE
from ...flow.circuit import INLET, OUTLET
from ...flow.coolant import CoolantBalance
from ...margins.critical_heat_flux import CriticalHeatFlux
from ...margins.dryout import dryout_factor
from ...margins.heating import Heating
from ...margins.stability import DENSITY_WAVE, EXCURSION, LOOP_EXCURSION, PRESSURE_DROP_OSCILLATION
from ...system.equations import Balance
from ...system.matrices import Jacobian
from ...system.state import Vector
from .margin_terms import MarginTerms
from .rescan import Rescan
from .trial import Changes, Output, Slopes, Trial

_STEP = 1e-5  # of a flow, or of a channel's heat
_LOCAL_STEP = 1e-4  # of an element's heat
_PRESSURE_STEP, _ENTHALPY_STEP = 1e-6, 0.3  # of a pressure; J/kg
_WINDOW = 4  # an element's flux is limited by its neighbours', so it follows the heat up to this many nodes
_UNWEIGHTED, _ROUNDING = 1e-8, 1e-10


class Margin(Output):
    """The elements' margins m as one, (sum of m^-p)^(-1/p) with p = 1 / `smoothing`, made linear at the solution."""

    def __init__(self, kind: str, solved: Trial, smoothing: float) -> None:
        stability = solved.margins.stability
        assert solved.balance.coolant and stability
        self.kind, self._balance, self._scan = kind, solved.balance, stability.scan
        self._coolant, self._heat = solved.balance.coolant, solved.balance.solid.walls.heat
        self._circuit = circuit = self._coolant.circuit
        margins = np.nan_to_num(np.maximum(solved.margins.in_elements[kind], np.finfo(float).tiny), nan=np.inf)
        ratios = circuit.mpi.min(margins.min(initial=np.inf)) / margins
        terms = ratios ** (1 / smoothing)
        self._weights = (terms > _UNWEIGHTED) * terms * ratios / circuit.mpi.sum(terms.sum()) ** (1 + smoothing)
        self._error: float | None = None
        self.is_rough = circuit.loop.cooler is not None  # how its outlet would warm is held
        self._is_scanned = kind == "stability"  # by a criterion that reads the scan's own rows
        if kind == "stability" and (dynamics := solved.margins.dynamics):
            counts = circuit.mpi.join(circuit.elements.chains.reduce(np.add, self._weights)) > 0
            criteria = set(stability.criterion[counts])
            self._error = dynamics.survey_error if DENSITY_WAVE in criteria else None
            self._is_scanned = criteria != {DENSITY_WAVE}
            self.is_rough |= bool(self._error)
            self.has_adjoint = not criteria & {
                LOOP_EXCURSION,
                PRESSURE_DROP_OSCILLATION,
                *[EXCURSION] * bool(dynamics.slow),
            }
        elif kind == "stability":
            self.has_adjoint = not (circuit.loop.is_compliant or self._scan.demand.has_flashing_line)

    def __call__(self, trial: Trial) -> float:
        margins = trial.margins.in_elements[self.kind][self._weights > 0]
        return float(self._circuit.mpi.sum(np.nansum(self._weights[self._weights > 0] * margins)))

    def changes(self, before: Trial, after: Trial) -> Changes:
        first, second = (self._of_case(trial.balance) for trial in (before, after))
        moved = after.balance.state.coolant.network - before.balance.state.coolant.network  # type: ignore[union-attr]
        return Changes(of_channels=second - first, elsewhere=float(self._slopes.network @ moved))

    def _of_case(self, balance: Balance) -> Array:
        """Most inputs leave the channels as they are."""
        ours, theirs, coolant = self._balance.system.case, balance.system.case, balance.coolant
        assert coolant
        tables = ["channels", "models", *["coolant", "loop"] * (not coolant.supply.imposes_flow)]
        areas = coolant.circuit.elements.area, self._circuit.elements.area  # which follow a layer's thickness
        is_resized = self._circuit.mpi.any(np.abs(areas[0] / areas[1] - 1) > _ROUNDING)
        if is_resized or any(getattr(ours, table) is not getattr(theirs, table) for table in tables):
            scan = self._rescan.at(coolant, self._heat)
            return self._terms.of(balance, scan, self._frozen(coolant, self._heat), is_rebuilt=True)
        if self._error is None or ours.layers is theirs.layers:
            return self._here
        return self._terms.of(balance, self._scan, None)  # a wave feels the solid

    def _frozen(self, coolant: CoolantBalance, heat: Array) -> Array | None:
        if self.kind == "stability":
            return None
        heating = Heating(coolant, heat)
        return CriticalHeatFlux(heating).factor if self.kind == "chf" else dryout_factor(coolant.channels, heating)

    @cached_property
    def _frozen_here(self) -> Array | None:
        return self._frozen(self._coolant, self._heat)

    @cached_property
    def _terms(self) -> MarginTerms:
        return MarginTerms(self._balance, self._scan, self._weights, self._frozen_here, self._error, self._is_scanned)

    @cached_property
    def _rescan(self) -> Rescan:
        terms = self._terms
        return Rescan(self._scan, terms.rows_of_shifts | (self._is_scanned and terms.rows_of_criteria))

    @cached_property
    def _here(self) -> Array:
        return self._terms.of(self._balance, self._scan, self._frozen_here)

    def _after(self, change: Vector | None = None, heat: Array | float = 0.0) -> Array:
        """How much each channel's term changes."""
        balance, heat = self._balance.after(change) if change else self._balance, self._heat + heat
        assert balance.coolant
        frozen = self._frozen(balance.coolant, heat)
        return self._terms.of(balance, self._rescan.at(balance.coolant, heat), frozen) - self._here

    def slopes(self, trial: Trial, jacobian: Jacobian) -> Slopes:
        return Slopes(self._slopes, np.zeros(len(trial.balance.system.mesh.sides.cell)))

    @cached_property
    def _slopes(self) -> Vector:
        circuit, coolant, chains = self._circuit, self._coolant, self._circuit.elements.chains
        slopes, by_heat, nodes = self._balance.residual.times(0), self._by_heat_so_far(), coolant.state.nodes
        slopes.nodes[:, PRESSURE] = self._by_pressures()
        slopes.nodes[chains.downstream, ENTHALPY] = by_heat * nodes[chains.downstream, FLOW]
        slopes.nodes[chains.inlet, ENTHALPY] = -chains.reduce(np.add, slopes.nodes[chains.downstream, ENTHALPY])
        gained = nodes[chains.downstream, ENTHALPY] - nodes[chains.inlet, ENTHALPY][chains.chain_of_element]
        slopes.network[:] = self._by_junctions()
        slopes.network[circuit.channel_flows] = circuit.mpi.join(chains.reduce(np.add, by_heat * gained))
        for steps in self._by_route(_STEP * coolant.flows):
            change = slopes.times(0)
            change.network[circuit.channel_flows] = steps
            change.nodes[:, FLOW] = steps[circuit.grid.mine][chains.chain_of_node]
            slopes.network[circuit.channel_flows] += _shared_out(self._after(change), steps)
        return slopes

    def _by_route(self, steps: Array) -> Array:
        """For the channels between each two junctions in turn, since a later pass follows the sums of an earlier."""
        passes = self._circuit.passes
        route = passes.source * len(passes.names) + passes.target
        return steps * (route == np.unique(route)[:, None])

    def _by_junctions(self) -> Array:
        """A header's stations are moved together, for each is read by its own channels alone."""
        circuit, state, branches = self._circuit, self._coolant.state, self._circuit.channels
        _, pressures, enthalpies = circuit.network.layout.parts(np.arange(len(state.network)))
        named, slopes = len(circuit.passes.names), np.zeros(len(state.network))
        steps = _PRESSURE_STEP * np.abs(state.network)
        steps[enthalpies] = _ENTHALPY_STEP

        def after(unknowns: Array) -> Array:
            change = self._balance.residual.times(0)
            change.network[unknowns] = steps[unknowns]
            fed = change.network[enthalpies[branches.source[circuit.grid.mine]]]
            change.nodes[circuit.elements.chains.inlet, ENTHALPY] = fed
            return self._after(change)

        alone = {*pressures[:named], *enthalpies[np.unique(circuit.passes.source)]}
        if not self._coolant.supply.imposes_flow:
            ends = np.hstack(
                [INLET, OUTLET, *(end for line in circuit.loop.lines for end in (line.source, line.target))]
            )
            alone |= {*pressures[ends], *enthalpies[ends], *np.arange(len(slopes))[circuit.block_flow]}
        for unknown in sorted(alone):
            slopes[unknown] = after(unknown).sum()
        for unknowns, ends in (
            (pressures, branches.source),
            (enthalpies, branches.source),
            (pressures, branches.target),
        ):
            if (at_station := ends >= named).any():
                read = unknowns[ends[at_station]]
                slopes += sum_by(read, after(read)[at_station], len(slopes))
        return np.divide(slopes, steps, out=slopes, where=slopes != 0)

    def _by_pressures(self) -> Array:
        chains, change = self._circuit.elements.chains, self._balance.residual.times(0)
        steps = _PRESSURE_STEP * self._coolant.state.nodes[:, PRESSURE]
        slopes = np.zeros(len(steps))
        change.nodes[chains.exit, PRESSURE] = steps[chains.exit]
        slopes[chains.exit] = self._after(change)[self._circuit.grid.mine]
        if self.kind == "dryout":  # it alone reads the pressure within a channel
            change.nodes[:, PRESSURE] = steps - change.nodes[:, PRESSURE]
            coolant = self._balance.after(change).coolant
            assert coolant
            slopes += sum_by(
                chains.downstream[self._heating.judged_by], self._in_elements(coolant, self._heat), len(slopes)
            )
        return slopes / steps

    @cached_property
    def _heating(self) -> Heating:
        return Heating(self._coolant, self._heat)

    def _in_elements(self, coolant: CoolantBalance, heat: Array) -> Array:
        """How much each element's weighted margin changes, with the shifts of flow held."""
        frozen, here = self._frozen(coolant, heat), self._frozen_here
        assert frozen is not None and here is not None
        return self._terms.in_elements(frozen) - self._terms.in_elements(here)

    def _by_heat_so_far(self) -> Array:
        """The slopes by the heat that has entered a channel up to each element's end."""
        circuit, chains = self._circuit, self._circuit.elements.chains
        channel, mine = chains.chain_of_element, circuit.grid.mine
        sizes = np.abs(self._heat) + _LOCAL_STEP * self._balance.heat_scale / circuit.grid.table.elements.sum()
        totals = circuit.mpi.join(chains.reduce(np.add, sizes))
        shares, steps = sizes / totals[mine][channel], _STEP * totals
        by_heat = np.zeros(len(sizes)) + self._terms.by_heat_in_survey()
        slopes = by_heat - np.roll(by_heat, -1) + self._by_local_heat(_LOCAL_STEP * sizes)
        slopes += self._rescan.by_heat_so_far(
            lambda scan: (self._terms.of(self._balance, scan, self._frozen_here) - self._here)[mine], steps[mine]
        )
        slopes *= ~chains.is_last
        by_totals = sum(
            _shared_out(self._after(heat=own[mine][channel] * shares), own) for own in self._by_route(steps)
        )
        within = chains.reduce(np.add, slopes * chains.accumulate(shares)[chains.downstream])
        slopes[chains.is_last] = np.asarray(by_totals)[mine] - within
        return slopes

    def _by_local_heat(self, steps: Array) -> Array:
        """The same within the channels, through the margins at the present flows alone."""
        chains, slopes = self._circuit.elements.chains, np.zeros(len(steps))
        place = positions_in_runs(chains.counts)
        for colour in range(_WINDOW * (self.kind != "stability")):
            moved = steps * (place % _WINDOW == colour) * ~chains.is_last
            change = self._in_elements(self._coolant, self._heat + moved - np.roll(moved, 1))
            cause = self._heating.holder - 2 + (colour - place[self._heating.holder] + 2) % _WINDOW
            slopes += sum_by(cause % max(len(steps), 1), change, len(steps)) * (moved > 0)
        return slopes / steps


def _shared_out(changes: Array, steps: Array) -> Array:
    """Slopes by the `steps`. The channels that took none have followed their sum."""
    is_moved = steps != 0
    return is_moved * (changes / np.where(is_moved, steps, 1) + changes[~is_moved].sum() / steps.sum())
