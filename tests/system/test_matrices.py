"""The Jacobian and the mass matrix against differences of the residual, and their transposes against them."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from gallery import CASES, duct, sink
from pytest import approx
from ranks import run_on_two_ranks

import fvsolver
from fvsolver.flow.channels import ENTHALPY, FLOW, PRESSURE, WALL
from fvsolver.flow.contents import MASS
from fvsolver.flow.filling import Leeway
from fvsolver.flow.film import REGIMES
from fvsolver.flow.metastable import Activity
from fvsolver.solver.linear.backend import choose_backend
from fvsolver.solver.problem import Problem
from fvsolver.solver.steady import solve_steady
from fvsolver.system.equations import Balance
from fvsolver.system.matrices import Jacobian, MassMatrix, without_pinned
from fvsolver.system.state import Stage, Vector

pytestmark = pytest.mark.quick

SOLID = {"conductivity": 390, "density": 8900, "specific_heat": 385}
SMALL = {"mesh.refine": 0.3, "layers.base.material": SOLID, "layers.fins.material": SOLID | {"conductivity": 200}}
HEADERS = {"channels.0.headers": {"layout": "z", "diameter": "1.2 mm"}}
COLD_WALL = [{"face": "bottom", "temperature": "10 degC"}]
PUMP = [["0 mL/min", "3 kPa"], ["200 mL/min", "0 kPa"]]
LINE = {"length": 0.2, "diameter": 3e-3, "loss_coefficient": 2}
LOOP = {
    "coolant.inlet_subcooling": None,
    "loop": {"supply_line": LINE | {"rise": -0.1}, "return_line": LINE | {"rise": 0.1}, "gas_volume": "0.1 ml"},
    "loop.cooler": {"conductance": 4, "sink_temperature": 288},
}

# Each with the regimes that it must reach.
BANK = {"layer": "fins", "count": 2, "pitch": "1 mm", "width": "0.4 mm"}
IN_SERIES = [
    BANK | {"center": "1.2 mm", "width": [[0, 6e-4], [4e-3, 3e-4], [4e-3, 5e-4]], "to": "turn"},
    BANK | {"center": "3.6 mm", "feeds": ["6 mm"], "slot_width": "1 mm", "from": "turn"},
]
STATES = {
    "liquid": (lambda: sink(SMALL | {"coolant.fluid": "Water", "coolant.inlet_temperature": 300}), ["liquid"]),
    "subcooled": (lambda: sink(SMALL | {"coolant.inlet_subcooling": 30}), ["subcooled boiling"]),
    "drying": (lambda: sink(SMALL | {"coolant.mass_flow": "0.2 g/s"}), ["saturated boiling", "post-dryout", "vapour"]),
    "condensing": (
        lambda: sink(SMALL | {"coolant.inlet_quality": 0.9, "heaters": [], "boundaries": COLD_WALL}),
        ["condensation"],
    ),
    "headers and a pump": (
        lambda: sink(SMALL | HEADERS | {"coolant.pump_curve": PUMP, "channels.0.tilt": "30 deg"}),
        ["saturated boiling"],
    ),
    "a closed loop": (lambda: sink(SMALL | LOOP | {"coolant.pump_curve": PUMP}), ["saturated boiling"]),
    "a taper that feeds a slot": (lambda: sink(SMALL | {"channels": IN_SERIES}), ["saturated boiling"]),
    "an inlet pressure": (lambda: sink(SMALL | {"coolant.inlet_pressure": "7 bar"}), ["saturated boiling"]),
}


def random_vector(balance, seed):
    """Of changes that are each of their unknown's natural size."""
    own, shared = np.random.default_rng([seed, balance.system.mpi.rank]), np.random.default_rng(seed)
    cells = without_pinned(balance, own.normal(size=len(balance.residual.cells)))
    nodes, network = own.normal(size=balance.residual.nodes.shape), shared.normal(size=len(balance.residual.network))
    if coolant := balance.coolant:
        flow, layout = np.abs(coolant.flows).mean() / 10, coolant.circuit.network.layout
        nodes[:, [WALL, ENTHALPY, PRESSURE, FLOW]] *= [1, 1e3, 100, flow]
        for part, size in zip(layout.parts(network), (flow, 100, 1e3), strict=True):
            part *= size
    return Vector(cells, nodes, network)


def dot(balance, first, second):
    owned = first.cells @ second.cells + np.sum(first.nodes * second.nodes)
    return balance.system.mpi.sum(owned) + first.network @ second.network


def parts(vector, balance):
    """Equations of like units."""
    return [vector.cells, *vector.nodes.T, *balance.coolant.circuit.network.layout.parts(vector.network)]


def differences(at, change, step=1e-4):
    ahead, behind = (parts(at.after(change.times(sign * step)).residual, at) for sign in (1, -1))
    return [(one - other) / (2 * step) for one, other in zip(ahead, behind, strict=True)]


def check_product(matrix, expected, change, balance):
    for found, wanted in zip(parts(matrix.times(change), balance), expected, strict=True):
        assert found == approx(wanted, abs=2e-3 * np.abs(wanted).max() + 1e-12)


def check_against_differences(balance, seed=0):
    change, stage = random_vector(balance, seed), Stage(balance.stored, 1e-3)
    steady, stepping = (
        Balance(balance.system, replace(balance.conditions, stage=given), balance.state) for given in (None, stage)
    )
    by_state, by_both = differences(steady, change), differences(stepping, change)
    by_rate = [(both - state) * stage.span for both, state in zip(by_both, by_state, strict=True)]
    for matrix, expected in (
        (Jacobian(steady), by_state),
        (MassMatrix(steady), by_rate),
        (Jacobian(stepping), by_both),
    ):
        check_product(matrix, expected, change, balance)
        check_transpose(balance, matrix, seed)


def check_transpose(balance, matrix, seed=0):
    change, sizes = random_vector(balance, seed), random_vector(balance, seed + 1)
    product = matrix.times(change)
    # Weights that make every equation count alike, whatever its unit.
    weights = Vector(
        *(np.sign(a) / (np.abs(b) + 1e-9) for a, b in zip(vars(sizes).values(), vars(product).values(), strict=True))
    )
    assert dot(balance, weights, product) == approx(
        dot(balance, matrix.times(weights, transposed=True), change), rel=1e-5, abs=1e-2
    )


def solved(case, backend="scipy"):
    problem = Problem(case, choose_backend(backend))
    return problem, solve_steady(problem, problem.conditions).balance


@pytest.mark.parametrize("name", STATES)
def test_every_regime(name):
    case, regimes = STATES[name]
    _, balance = solved(case())
    film = balance.coolant.channels.film
    assert {REGIMES[index] for index in film.regime(film.flux(balance.coolant.channels.coefficient))} >= set(regimes)
    check_against_differences(balance, seed=len(name))


def test_delayed_boiling():
    problem, balance = solved(sink(SMALL))
    half = np.full(len(balance.coolant.flows), 0.5)
    delayed = Balance(balance.system, replace(balance.conditions, activity=Activity(half, half)), balance.state)
    check_against_differences(problem.newton.solve(delayed).balance)


@pytest.mark.parametrize("held", [0.5, 0.98, 1.5])
def test_a_stage_of_a_surge(held):
    _, balance = solved(sink(SMALL))
    stored, span = balance.stored, 1e-4
    base = replace(stored, coolant=stored.coolant * np.array([[1], [held], [held]]))
    leeway = Leeway.of(balance.coolant, stored.coolant[MASS], 0.5 * stored.coolant[MASS])
    leeway = replace(
        leeway, delay=0 * leeway.delay + span, at_nodes=leeway.at_nodes + np.array([[0], [span]]), since=2 * span
    )
    surging = Balance(balance.system, replace(balance.conditions, stage=Stage(base, span, leeway)), balance.state)
    assert leeway.mixed.any() and np.all(surging.unfilled[MASS] * (1 - held) > 0)
    check_product(Jacobian(surging), differences(surging, change := random_vector(balance, 0)), change, balance)


def test_a_backward_flow():
    _, balance = solved(sink(SMALL | HEADERS | {"channels.0.inlet_orifice": {"area_ratio": 0.5, "length": "1 mm"}}))
    coolant = balance.state.coolant
    flows = balance.coolant.circuit.network.layout.flow
    coolant.nodes[:, FLOW] *= -1
    coolant.network[flows] *= -1
    backward = Balance(balance.system, balance.conditions, balance.state)
    for _ in range(30):  # the Jacobian is exact once each wall has the temperature that drives its heat
        downstream = backward.coolant.circuit.elements.chains.downstream
        coolant.nodes[downstream, WALL] -= backward.residual.nodes[downstream, WALL] / 2
        backward = Balance(balance.system, balance.conditions, backward.state)
    check_against_differences(backward)


def test_transposes_with_unlike_conductivity_curves_and_pinned_nodes():
    for case in (
        fvsolver.load(CASES / "stepped-block.toml"),
        duct({"layers.lid.material": "silicon", "mesh.refine": 0.3}),
    ):
        _, balance = solved(case)
        check_transpose(balance, Jacobian(balance, shift=10.0))


def check_the_adjoint_against_one_rank(world):
    changes = {"mesh.refine": 0.3, "models.dynamic_stability": False, "models.uncertainty": False}
    case = sink(changes | {"channels.0.inlet_orifice": [{"area_ratio": 0.3}] * 6})
    keys = ["heaters.spot.power", "coolant.mass_flow", "channels.0.width", "channels.0.inlet_orifice.4.area_ratio"]
    alone = fvsolver.sensitivity(case, inputs=keys, backend="scipy", comm=world.comm.Split(world.rank))
    assert fvsolver.sensitivity(case, inputs=keys)["gradient"] == approx(alone["gradient"], rel=2e-3)


def test_on_two_ranks():
    run_on_two_ranks(__file__)


if __name__ == "__main__":
    problem, balance = solved(STATES["headers and a pump"][0](), "petsc")
    with closing(problem):
        check_against_differences(balance)
    check_the_adjoint_against_one_rank(problem.backend.mpi)
    print("checked")
