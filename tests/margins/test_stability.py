"""Dynamic stability against the transient, the eigenvalues of the whole system, and an exact threshold."""

from contextlib import closing

import numpy as np
import pytest
from gallery import duct, run, saved, sink, summary, warned
from pytest import approx
from scipy import linalg
from stability_proofs import (
    design,
    exact_threshold,
    homogeneous_channels,
    margin_of_waves,
    near_the_onset,
    rate_in_time,
)

import fvsolver
from fvsolver.margins.onset import lesser, onset
from fvsolver.solver.linear.backend import choose_backend
from fvsolver.solver.problem import Problem
from fvsolver.solver.steady import solve_steady
from fvsolver.system.matrices import Jacobian, MassMatrix
from fvsolver.system.state import Vector

LIGHT = {"conductivity": 390, "density": 89, "specific_heat": 385}


def two_channels(changes=None, material="copper"):
    """With no orifice, they swing against each other at 46 Hz."""
    return fvsolver.Case(
        block={"size": ["10 mm", "1.6 mm"]},
        layers=[{"name": name, "material": material, "thickness": "1 mm"} for name in ("base", "fins")],
        channels=[{"layer": "fins", "count": 2, "width": "400 um"}],
        coolant={"fluid": "R134a", "mass_flow": "0.165 g/s", "inlet_subcooling": 7, "saturation_temperature": 283.15},
        heaters=[
            {"name": "left", "face": "bottom", "y": ["0 mm", "0.8 mm"], "power": 7.1},
            {"name": "right", "face": "bottom", "y": ["0.8 mm", "1.6 mm"], "power": 6.9},
        ],
        mesh={"cell_size": ["0.25 mm", "0.4 mm", "1 mm"]},
    ).replace(changes or {})


def one_channel(changes=None):
    """At a fixed pressure drop, with a narrow exit."""
    return fvsolver.Case(
        block={"size": ["40 mm", "1.2 mm"]},
        layers=[
            {"name": "base", "material": "copper", "thickness": "0.3 mm"},
            {"name": "fins", "material": "copper", "thickness": "0.8 mm"},
        ],
        channels=[{"layer": "fins", "count": 1, "width": "800 um", "outlet_loss_coefficient": 6}],
        coolant={"fluid": "R245fa", "pressure_drop": 7e3, "inlet_subcooling": 3, "saturation_temperature": 323.15},
        heaters=[{"name": "die", "face": "bottom", "power": 12}],
        mesh={"cell_size": ["1 mm", "0.8 mm", "0.8 mm"]},
    ).replace(changes or {})


@pytest.mark.parametrize(
    ("case", "grows"),
    [
        (lambda: two_channels(material=LIGHT), True),
        (one_channel, True),
        (lambda: one_channel({"channels.0.inlet_loss_coefficient": 20, "coolant.pressure_drop": 7.9e3}), False),
    ],
    ids=["channels against each other", "a channel against its supply", "the same, throttled"],
)
def test_the_mode_is_that_of_the_transient(case, grows):
    found = summary(case())
    growth, frequency = found["least_damped_mode"].values()
    assert (growth, frequency) == approx(rate_in_time(case(), frequency, periods=4, kick=1.005), rel=0.1)
    assert (found["margins"]["stability"] < 1) == (growth > 0) == bool(warned(found, "doubles every")) == grows
    assert found["worst_channels"]["stability"]["criterion"] == "density wave"


def rate(found):
    return complex(
        found["least_damped_mode"]["growth_rate_1_s"], 2 * np.pi * found["least_damped_mode"]["frequency_Hz"]
    )


def eigenvalues(case):
    with closing(Problem(case, choose_backend("scipy"))) as problem:
        balance = solve_steady(problem, problem.conditions).balance
    sizes = np.cumsum([part.size for part in vars(balance.residual).values()])

    def dense(matrix):
        units = (np.split(unit, sizes[:-1]) for unit in np.eye(sizes[-1]))
        images = (matrix.times(Vector(cells, nodes.reshape(-1, 4), network)) for cells, nodes, network in units)
        return np.array([np.concatenate([part.ravel() for part in vars(image).values()]) for image in images]).T

    smooth = balance.coolant.channels.gradients(balance.solid.walls, is_smooth=True)
    jacobian, mass = dense(Jacobian(balance, gradients=smooth)), dense(MassMatrix(balance))
    rows = np.abs(jacobian).max(axis=1, keepdims=True)
    gains = linalg.eigvals(linalg.solve((jacobian + 100 * mass) / rows, mass / rows))
    return 100 - 1 / gains[gains != 0]


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
@pytest.mark.parametrize("seed", [4, 5])
def test_the_mode_is_the_least_damped_eigenvalue_of_the_whole_system(seed):
    case = design(seed).replace({"channels.0.inlet_loss_coefficient": 3, "mesh.cell_size": ["1.5 mm", "1 mm", "1 mm"]})
    growth, frequency = summary(case)["least_damped_mode"].values()
    rates, swing = eigenvalues(case), 2 * np.pi * frequency
    waves = rates[(rates.imag > 0.2 * swing) & (np.abs(rates) < 4 * swing)]
    assert growth + 1j * swing == approx(waves[waves.real.argmax()], abs=0.03 * swing)


def test_the_threshold_converges_on_the_exact_one():
    """The mode's does from the unsafe side, for upwinding damps waves. The margin is free of that."""
    assert summary(homogeneous_channels(2, exact_threshold(2), 32))["margins"]["stability"] == approx(1, abs=0.02)
    for elements, factor, grows in ((256, 0.98, False), (256, 1.05, True), (32, 1.1, False), (32, 1.25, True)):
        mode = summary(homogeneous_channels(4, factor * exact_threshold(4), elements))["least_damped_mode"]
        assert (mode["growth_rate_1_s"] > 0) == grows


@pytest.mark.parametrize("seed", [5, 6])
def test_near_the_onset_the_margin_is_under_one_if_the_wave_grows(seed):
    found = summary(near_the_onset(seed))
    growth, frequency = found["least_damped_mode"].values()
    assert abs(growth) < frequency and (found["margins"]["stability"] < 1 or growth < 0)


@pytest.mark.parametrize("seed", [6, 14, 15])
def test_the_margin_foretells_the_onset_of_waves_in_a_heavy_wall(seed):
    """These poor conductors store a wave's heat in a skin alone, and boil while subcooled."""

    def onset_seen_from(scale):
        case = design(seed).replace({"heaters.all.scale": scale, "heaters.side.scale": scale})
        case = case.replace({"mesh.cell_size": [case.mesh.cell_size[0], 2.5e-4, 2.5e-4]})
        return scale * margin_of_waves(case)

    onset = onset_seen_from(onset_seen_from(0.6))
    assert onset_seen_from(0.5 * onset) == approx(onset, rel=0.15)


def test_limit_finds_where_the_wave_starts_to_grow_on_a_fine_mesh():
    limit = fvsolver.limit(one_channel())["limits"]["stability"]
    fine = one_channel({"heaters.die.scale": limit["factor"], "mesh.cell_size": ["0.1 mm", "0.8 mm", "0.8 mm"]})
    growth, frequency = summary(fine)["least_damped_mode"].values()
    assert limit["criterion"] == "density wave" and abs(growth) < 0.15 * frequency


def test_a_mirror_image_and_two_ranks_change_nothing(tmp_path):
    case = sink({"coolant.mass_flow": "0.4 g/s", "coolant.inlet_subcooling": 8})
    plain, mirrored = summary(case), summary(case.replace({"heaters.spot.y": ["2.8 mm", "4.4 mm"]}))
    for other in (mirrored, run(saved(case, tmp_path), tmp_path / "out", ranks=2)):
        assert other["margins"] == approx(plain["margins"], rel=5e-3)
        assert rate(other) == approx(rate(plain), rel=2e-3)


def test_a_near_miss_shows_as_one():
    """A window of instability opens at 10.4 K of subcooling, with this friction."""
    coolant = {"fluid": "R134a", "mass_flow": "0.33 g/s", "saturation_temperature": "30 degC", "inlet_subcooling": 10}
    case = two_channels({"coolant": coolant, "heaters": [{"face": "bottom", "flux": 6e5}], "mesh": {"refine": 0.5}})
    case = case.replace({"models.friction": "kim-mudawar-2013"})
    found = [summary(case.replace({"coolant.inlet_subcooling": value})) for value in np.arange(9, 11.1, 0.25)]
    margins = np.array([item["margins"]["stability"] for item in found])
    assert margins[0] > 1 > margins[-1] and np.abs(np.diff(np.log(margins))).max() < 0.15
    assert (found[0]["worst_channels"]["stability"]["onset"] or np.inf) > 2 > margins[0] and not warned(
        found[0], "unstable"
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_margin_is_continuous_in_any_danger_and_under_one_only_past_an_onset(seed):
    random = np.random.default_rng(seed)
    power = np.linspace(0, 4, 17)[:, None] + np.zeros(4000)
    danger = np.append(-9, random.normal(-1, 0.5, 16))[:, None] + np.linspace(-0.5, 1.5, 4000)
    found = onset(power, danger, reach=0.5)
    assert np.abs(np.diff(1 / np.maximum(found.margin, 0.2))).max() < 0.1
    assert np.all((found.margin < 1) == (found.power < 1)) and np.all(found.margin <= np.maximum(found.power, 1) + 1e-6)


def test_the_peak_of_the_lesser_danger_does_not_ripple_between_rows():
    power, shift = np.arange(6.0)[:, None] + np.zeros(50), np.linspace(1, 3, 50)
    _, danger = lesser(power, power - shift - 2, shift - power)
    assert danger.max(axis=0) == approx(np.full(50, -1.0))


def test_rounding_does_not_hide_the_present_power_from_a_margin():
    knee, power = np.linspace(0.01, 0.05, 200), np.array([0.1, 0.9, 1, 2])[:, None] + np.zeros(200)
    found = onset(power, np.array([-1, -0.02, 0.015, 0.5])[:, None] + 0 * power, 0.25, knee)
    assert np.abs(np.diff(found.margin)).max() < 1e-4


def test_the_adaptive_step_says_that_it_stepped_over_a_growing_wave():
    ramp = {f"heaters.{name}.schedule": [[0, 0.3], [20, 0.3], [30, 1]] for name in ("left", "right")}
    (warning,) = warned(
        summary(two_channels({"transient": {"duration": 60, "tolerance": 0.01}, **ramp})), "stepped over"
    )
    assert 20 < float(warning.split()[1]) < 31 and "Hz" in warning


def test_a_study_may_turn_it_off():
    found = summary(two_channels({"models.dynamic_stability": False}))
    assert found["least_damped_mode"] is None and found["worst_channels"]["stability"]["criterion"] == "Fan's criterion"


def test_a_liquids_flow_relaxes_at_its_viscous_rate():
    """Poiseuille's resistance over the column's inertia is 32 nu / D^2."""
    found = summary(duct({"channels.0.shape": "circle", "coolant.pressure_drop": 100, "mesh.refine": 0.3}))
    assert found["least_damped_mode"] == approx({"growth_rate_1_s": -32e-6 / 0.5e-3**2, "frequency_Hz": 0}, rel=0.01)
