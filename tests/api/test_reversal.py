"""Two channels that swing against each other until each in turn flows back."""

from contextlib import closing

import numpy as np
import pytest
from gallery import CASES, warned
from pytest import approx
from ranks import run_on_two_ranks

import fvsolver
from fvsolver.flow.channels import FLOW
from fvsolver.flow.contents import MASS
from fvsolver.results import limit_cycle
from fvsolver.results.checkpoint import load_checkpoint, save_checkpoint
from fvsolver.solver.linear.backend import choose_backend
from fvsolver.solver.problem import Problem
from fvsolver.solver.schedule import Schedule
from fvsolver.solver.stepping import Stepper


def swinging(changes):
    coarse = {"mesh.cell_size": ["0.7 mm", "0.4 mm", "1 mm"], "transient.time_step": "1.5 ms"}
    return fvsolver.load(CASES / "density-waves.toml", coarse | changes)


def test_the_limit_cycle():
    result = fvsolver.solve(swinging({"transient.duration": 0.105}))
    found, history = result.summary, result.history
    cycle = found["limit_cycle"]
    assert found["transient"]["energy_imbalance"] < 1e-5 and warned(found, "so it flows back")
    assert cycle["period_s"] == approx(1 / found["least_damped_mode"]["frequency_Hz"], rel=0.3)
    # Like channels take turns, so their extremes add up to the pump's flow.
    assert min(cycle["channel_mass_flow_kg_s"]) < 0 and sum(cycle["channel_mass_flow_kg_s"]) == approx(165e-6, rel=0.2)
    assert 0.5 * history["chf_margin"][0] < cycle["least_chf_margin"] < 0.9 * history["chf_margin"][0]
    assert np.isfinite(history["chf_margin"]).all() and np.isnan(history["stability_margin"][-1])
    assert found["margins"]["stability"] < 1  # of the steady state that it swings about


def through_a_reversal(backend, folder=None):
    """By backward Euler, in which the mass that has left is the last outflow times the step."""
    kick = {"heaters.left.schedule": [[0, 1], [0, 4]], "transient.order": 1, "transient.time_step": "0.5 ms"}
    loop = {"compliance": "1e-4 ml/kPa", "supply_line": {"length": "5 mm", "diameter": "2 mm"}}
    with (
        closing(Problem(swinging(kick | {"loop": loop}), choose_backend(backend))) as problem,
        np.errstate(all="ignore"),
    ):
        stepper, mpi, flows, gained = Stepper(Schedule(problem)), problem.system.mpi, [], 0.0

        def held():
            loop = stepper.stored.network[stepper.balance.coolant.circuit.network.layout.pressure]
            return mpi.sum(stepper.stored.coolant[MASS].sum()) + loop.sum()

        at_first = held()
        while stepper.moment.time < 6e-3:
            before = stepper.moment.time
            stepper.advance()
            gained += (stepper.moment.time - before) * (165e-6 - stepper.balance.coolant.last_nodes[:, FLOW].sum())
            flows.append(stepper.balance.coolant.flows)
        assert np.min(flows) < 0 and mpi.any(stepper.moment.unfilled[MASS] > 1e-12)
        assert held() - at_first == approx(gained, abs=1e-5 * at_first)
        first, put_in, carried, _ = stepper.moment.energies
        assert stepper.stored_energy() - first == approx(put_in - carried, abs=1e-5 * put_in)
        if folder:
            save_checkpoint(folder, problem.system, stepper.moment, {})
            resumed = Stepper(Schedule(problem), load_checkpoint(folder, problem.system))
            for ours, theirs in ((stepper.stored, resumed.stored), (stepper.moment.rate, resumed.moment.rate)):
                assert all(a == approx(b, rel=1e-9, abs=0) for a, b in zip(ours.parts, theirs.parts, strict=True))


def test_mass_and_energy_through_a_reversal_and_a_checkpoint(tmp_path):
    through_a_reversal("scipy", tmp_path)


@pytest.mark.parametrize(
    "loop", [None, {"compliance": "1e-3 ml/kPa", "supply_line": {"length": 0.05, "diameter": 2e-3}}]
)
def test_water_at_one_bar_blows_back_and_refills(loop):
    """Its liquid is 1600 times as dense as its vapour."""
    wall = {"conductivity": 150, "density": 200, "specific_heat": 700}
    case = fvsolver.Case(
        block={"size": [0.02, 1.6e-3]},
        mesh={"cell_size": [1.25e-3, 4e-4, 1e-3]},
        layers=[{"material": wall, "thickness": 5e-4}, {"name": "fins", "material": wall, "thickness": 1e-3}],
        channels=[{"layer": "fins", "count": 2, "width": 4e-4}],
        coolant={"fluid": "water", "mass_flux": 350, "inlet_subcooling": 15, "outlet_pressure": "1.05 bar"},
        heaters=[
            {"face": "bottom", "power": 100, "schedule": [[0, 0.15], [0.01, 1]]},
            {"face": "bottom", "y": [0, 8e-4], "power": 25, "schedule": [[0, 0], [0.01, 1]]},
        ],
        loop=loop,
        transient={"duration": 0.04, "tolerance": 2e-3},
        models={"dynamic_stability": False, "uncertainty": False},
    )
    result = fvsolver.solve(case)
    flow = result.history["watched_mass_flow_kg_s"] / (350 * 4e-7)
    assert flow.min() < -0.5 and flow[np.argmax(flow < -0.5) :].max() > 1
    assert result.summary["transient"]["energy_imbalance"] < 1e-5 and warned(result.summary, "flows back")


def test_a_pump_trips_and_the_channels_boil_dry():
    trip = {"mass_flux": 500, "flow_schedule": [[0, 1], [0.02, 0.001]]}
    case = fvsolver.Case(
        block={"size": [0.02, 1e-3]},
        mesh={"cell_size": [4e-3, 5e-4, 1e-3]},
        layers=[{"name": name, "material": "copper", "thickness": 1e-3} for name in ("base", "fins")],
        channels=[{"layer": "fins", "count": 1, "width": 5e-4}],
        coolant={"fluid": "water", "inlet_temperature": "75 degC", "outlet_pressure": 1.05e5, **trip},
        heaters=[{"face": "bottom", "power": 7.5}],
        transient={"duration": 1.3, "tolerance": 0.02},
    )
    result = fvsolver.solve(case)
    found, history = result.summary, result.history
    assert found["coolant"]["outlet_quality"] > 1 > max(found["margins"]["chf"], found["margins"]["dryout"])
    assert history["outlet_temperature_K"].min() > 348
    assert warned(found, f"first under 1 at {history['time_s'][history['chf_margin'] < 1][0]:.4g} s")
    # The liquid that was expelled takes along only the heat that it had gained since the inlet: under 1 J.
    heat = np.trapezoid(history["heat_to_coolant_W"], history["time_s"])
    assert found["transient"]["energy_to_coolant_J"] == approx(heat + 0.5, abs=0.5)


def test_an_irregular_cycle_does_not_die_out():
    time = np.linspace(0, 8.4, 2000)
    flow = 1 + np.array([1, 1, 1, 1.3, 0.9, 1.2, 0.9, 1, 1])[time.astype(int)] * np.sin(2 * np.pi * time - 0.1)
    others = ("mass_flow_kg_s", "pressure_drop_Pa", "max_temperature_K", "chf_margin", limit_cycle.WALL)
    history = {"time_s": time, limit_cycle.CHANNEL: 0 * time, limit_cycle.FLOW: flow, **dict.fromkeys(others, flow)}
    early = {key: column[time < 7.4] for key, column in history.items()}
    assert [limit_cycle.limit_cycle(own, 0.0)["period_s"] for own in (early, history)] == approx([1, 1], rel=0.02)


def test_on_two_ranks():
    run_on_two_ranks(__file__)


@pytest.mark.parametrize("seed", range(12))
def test_the_period_of_a_rippled_wave(seed):
    random = np.random.default_rng(seed)
    time, period, growth = np.sort(random.uniform(0, 1, 3000)), random.uniform(0.05, 0.2), [-0.2, 0, 0.2][seed % 3]
    phase = 2 * np.pi * time / period + random.uniform(0, 6)
    flow = 1 + np.exp(growth * (time - 1) / period) * (np.sin(phase) + 0.1 * np.sin(9 * phase)) / 100
    others = ("mass_flow_kg_s", "pressure_drop_Pa", "max_temperature_K", "chf_margin", limit_cycle.WALL)
    history = {"time_s": time, limit_cycle.CHANNEL: 0 * time, limit_cycle.FLOW: flow, **dict.fromkeys(others, flow)}
    cycle = limit_cycle.limit_cycle(history, 0.0)
    assert limit_cycle.limit_cycle(history, 1 - 1.9 * period) is None
    if growth < 0:
        assert cycle is None
    else:
        assert cycle["period_s"] == approx(period, rel=0.02) and cycle["is_settled"] == (growth == 0)


if __name__ == "__main__":
    through_a_reversal("petsc")
    print("checked")
