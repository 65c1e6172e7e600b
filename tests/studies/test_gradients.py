"""Derivatives against central differences of whole solves, and against exact ones; and the search that uses them."""

import json
import tomllib

import numpy as np
import pytest
from gallery import PLAIN_LIQUID, command, saved, sink, slab, warned
from pytest import approx
from stability_proofs import design

import fvsolver
from fvsolver.results.pictures import influence
from fvsolver.results.pictures.saved import SavedResult
from fvsolver.studies.batch import presentation
from fvsolver.studies.batch.journal import values_of
from fvsolver.studies.batch.search import dimension_of
from fvsolver.studies.gradients import derivatives
from fvsolver.studies.gradients.inputs import inputs_of

PEAK, DROP = "max_temperature_K", "coolant.pressure_drop_Pa"
ORIFICES = [{"area_ratio": ratio} for ratio in (0.3, 0.35, 0.25, 0.3, 0.2, 0.4)]
BOILING = {
    "mesh.refine": 0.3,
    "models.dynamic_stability": False,
    "models.uncertainty": False,
    "channels.0.inlet_orifice": ORIFICES,
}
LIQUID = BOILING | {"coolant.fluid": PLAIN_LIQUID, "coolant.inlet_temperature": 300}
PROFILE = {"channels.0.width": [[0, 4e-4], [0.005, 4e-4], [0.01, 4e-4]]}
PUMPED = {
    "channels.0.headers": {"diameter": "2 mm", "layout": "z"},
    "coolant.pump_curve": [["0 g/s", "9 kPa"], ["2.5 g/s", "0 kPa"]],
}
WAVES = {"models.dynamic_stability": True, "coolant.mass_flow": 6e-4, "heaters.all.power": 5, "heaters.spot.power": 2}
CONDUCTIVITIES = [f"layers.{name}.material.conductivity" for name in ("base", "fins")]
PACKAGE = {
    "layers.base.material": "silicon",
    "layers.fins.material": {"conductivity": 300},
    "layers.fins.contact_resistance": 2e-6,
    "heaters.spot.power_curve": [[300, 1], [400, 2]],
}


def central_differences(case, key, start):
    value = inputs_of(case, [key])[0].value
    step = 1e-3 * min(value, 10 if key.endswith("temperature") else value)
    up, down = (values_of(fvsolver.solve(case.replace({key: value + s}), start=start).summary) for s in (step, -step))
    return {name: (up[name] - down[name]) / (2 * step) for name in up if up[name] is not None}


@pytest.mark.parametrize(
    ("changes", "outputs", "keys"),
    [
        (
            BOILING | {"channels.0.pitch": 7.6e-4},
            [PEAK, DROP, "margins.dryout", "margins.stability"],
            ["coolant.inlet_subcooling", "channels.0.inlet_orifice.1.area_ratio", "channels.0.pitch"],
        ),
        (BOILING | PUMPED, ["margins.chf"], ["heaters.spot.power", "channels.0.inlet_orifice.1.area_ratio"]),
        (
            LIQUID | PACKAGE,
            [PEAK, "heaters.spot.mean_temperature_K"],
            ["heaters.spot.power", *CONDUCTIVITIES, "layers.fins.contact_resistance"],
        ),
        (
            LIQUID | PROFILE | {"mesh.fins": "averaged", "coolant.pressure_drop": 2000},
            [PEAK, "coolant.mass_flow_kg_s", "probes.tc.temperature_K"],
            ["channels.0.width.1.1", "layers.fins.thickness"],
        ),
    ],
    ids=["boiling", "pump and headers", "package", "taper"],
)
def test_derivatives_agree_with_central_differences(changes, outputs, keys):
    case = sink(changes)
    start = fvsolver.solve(case)
    differences = {key: central_differences(case, key, start) for key in keys}
    for output in outputs:
        found = fvsolver.sensitivity(case, output, inputs=keys)
        assert found["value"] == approx(values_of(start.summary)[output])
        assert found["gradient"] == approx({key: differences[key][output] for key in keys}, rel=0.02)


def test_a_near_miss_below_the_present_power_has_its_derivative():
    changes = {"heaters.all.scale": 0.3, "channels.0.inlet_loss_coefficient": 10, "models.dynamic_stability": False}
    case, key = design(14).replace(changes), "coolant.inlet_subcooling"
    start = fvsolver.solve(case)
    worst, expected = start.summary["worst_channels"]["stability"], central_differences(case, key, start)
    assert worst["onset"] is None and worst["margin"] < 3
    found = fvsolver.sensitivity(case, "margins.stability", inputs=[key])["gradient"][key]
    assert found == approx(expected["margins.stability"], rel=0.02)


def test_a_profile_of_many_widths_takes_few_meshes(monkeypatch):
    profile = [[x, 4e-4 + 1e-4 * np.sin(900 * x)] for x in np.linspace(0, 0.01, 24)]
    case, meshes = sink(LIQUID | {"mesh.fins": "averaged", "channels.0.width": profile}), []
    keys, morphed = [f"channels.0.width.{point}.1" for point in range(24)], derivatives.morphed
    monkeypatch.setattr(derivatives, "morphed", lambda *given: meshes.append(given) or morphed(*given))
    together = fvsolver.sensitivity(case, inputs=keys)["gradient"]
    assert len(meshes) < 10
    for key in keys[0], keys[9]:
        assert together[key] == approx(fvsolver.sensitivity(case, inputs=[key])["gradient"][key], rel=1e-3)


def effects_by_differences(case, of, keys):
    start = fvsolver.solve(case)
    return {key: central_differences(case, key, start)[of] * inputs_of(case, [key])[0].value / 10 for key in keys}


def test_the_adjoint_of_a_distant_wave_follows_the_shape_of_the_heat():
    wave_first = {"models.friction": "kim-mudawar-2013", "mesh.refine": 0.6, "heaters.all.power": 7.5}
    case, keys = sink(BOILING | WAVES | wave_first), ["heaters.spot.power", "layers.base.thickness"]
    found = fvsolver.sensitivity(case, "margins.stability", inputs=keys)
    assert found["effects"] == approx(effects_by_differences(case, "margins.stability", keys), rel=0.02)


def test_near_a_waves_onset_the_chief_inputs_are_exact(monkeypatch):
    case = design(0).replace({"models.uncertainty": False, "channels.0.inlet_loss_coefficient": 1})
    keys = ["coolant.mass_flow", "heaters.side.power"]
    for module in ("sensitivity", "gradients.derivatives"):
        monkeypatch.setattr(f"fvsolver.studies.{module}.EXACT_INPUTS", 1)
    found = fvsolver.sensitivity(case, "margins.stability", inputs=keys)
    exact = effects_by_differences(case, "margins.stability", keys[:1])
    assert found["effects"][keys[0]] == approx(exact[keys[0]], rel=0.02) and warned(found, "largest effects are exact")


def test_a_saturated_inlet_has_the_slopes_of_its_liquid_side():
    case, keys = sink(BOILING | {"coolant.inlet_subcooling": 0}), ["coolant.mass_flow", "heaters.spot.power"]
    found = fvsolver.sensitivity(case, DROP, inputs=keys)
    assert found["effects"] == approx(effects_by_differences(case, DROP, keys), rel=0.02)


def test_a_search_ends_when_two_designs_take_turns_as_the_best(tmp_path):
    """Each one's resolved fins shift the limit in favour of the other."""
    widths = [[x, 150e-6] for x in (0, 3e-3, 6e-3, 0.01)]
    case = fvsolver.Case(
        block={"size": [0.01, 3e-3]},
        layers=[{"material": "silicon", "thickness": 2e-4}, {"name": "fins", "material": "silicon", "thickness": 4e-4}],
        channels=[{"layer": "fins", "count": 10, "pitch": 3e-4, "width": widths}],
        coolant={"fluid": "water", "volume_flow": 5e-7, "inlet_temperature": "25 degC", "outlet_pressure": 1.5e5},
        heaters=[{"face": "bottom", "flux": 5e5}, {"face": "bottom", "x": [5e-3, 7e-3], "y": [1e-3, 2e-3], "power": 5}],
        mesh={"refine": 0.4},
        models={"uncertainty": False},
    )
    search = {"method": "gradient", "budget": 10, "minimize": DROP, "limits": {PEAK: {"max": "60 degC"}}}
    search["variables"] = {"channels.0.width.*": ["60 um", "250 um"]}
    best = fvsolver.study({"case": case, "optimize": search}, tmp_path).front[0]
    assert best[PEAK] <= 333.15 and best["mesh.fins"] == "resolved"


def test_two_ranks_give_a_margins_derivatives(tmp_path):
    words = "sensitivity", saved(case := sink(BOILING), tmp_path), "--of", "margins.chf", "--json", "-o", tmp_path / "o"
    expected = fvsolver.sensitivity(case, "margins.chf")["effects"]
    assert json.loads(command(*words, ranks=2).stdout)["effects"] == approx(expected, rel=0.01, abs=2e-5)


def test_a_named_material_keeps_its_curve_under_another_conductivity():
    """Between a flux and a fixed temperature, only the ratio of the power to the conductivity counts."""
    value = inputs_of(slab("silicon"), ["layers.slab.material.conductivity"])[0].value
    doubled = slab("silicon").replace({"layers.slab.material.conductivity": 2 * value, "heaters.load.power": 200})
    assert fvsolver.solve(doubled).summary[PEAK] == approx(fvsolver.solve(slab("silicon")).summary[PEAK], abs=1e-4)


def test_a_slab_has_the_exact_derivatives_and_map(tmp_path):
    """Its heated face is at 300 K + P t / (k A). By reciprocity a watt anywhere raises its mean by t / (k A)."""
    found = fvsolver.sensitivity(slab(), "heaters.load.mean_temperature_K", output=tmp_path)
    exact = {
        "heaters.load.power": 0.2,
        "boundaries.0.temperature": 1,
        "layers.slab.thickness": 1e4,
        "layers.slab.material.conductivity": -0.2,
    }
    assert found["gradient"] == approx(exact, rel=1e-3)
    assert found["effects"]["layers.slab.thickness"] == approx(2, rel=1e-3)
    assert json.loads((tmp_path / "sensitivity.json").read_text())["gradient"] == found["gradient"]
    result = SavedResult(tmp_path)
    assert np.asarray(result.read_grid("influence.vtu")["influence"]) == approx(0.2, rel=1e-5)
    assert len(influence.ranking(result).axes[0].patches) == len(exact) and influence.on_heated_face(result)


def test_the_map_adds_up_to_the_derivatives_by_the_powers(tmp_path):
    found = fvsolver.sensitivity(sink(BOILING), inputs=["heaters.all.power", "heaters.spot.power"], output=tmp_path)
    face, slopes = SavedResult(tmp_path).read_grid("influence.vtu").compute_cell_sizes(), found["gradient"]
    by_map = (face["influence"] * face["heater_flux"]) @ face["Area"]
    assert by_map == approx(25 * slopes["heaters.all.power"] + 12 * slopes["heaters.spot.power"], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "energy_imbalance"}, "'energy_imbalance' has no derivative"),
        ({"of": "margins.chf"}, "has no value in this case"),
        ({"of": "max_temperature"}, "max_temperature_K"),
        ({"inputs": ["mesh.refine"]}, "'mesh.refine' has no derivative"),
    ],
)
def test_what_has_no_derivative_is_refused_by_name(options, words):
    with pytest.raises(fvsolver.CaseError, match=words):
        fvsolver.sensitivity(slab(), **options)


def test_a_resolved_taper_is_refused():
    with pytest.raises(fvsolver.CaseError, match="averaged"):
        fvsolver.sensitivity(sink(PROFILE), inputs=["channels.0.width.1.1"])


def test_a_search_shapes_the_plate_checks_it_resolved_and_resumes(tmp_path, monkeypatch):
    case = sink(LIQUID | PROFILE | {"channels.0.inlet_orifice": {"area_ratio": 0.5}})
    start = fvsolver.solve(case).summary
    limit = 1.01 * start["coolant"]["pressure_drop_Pa"]
    variables = {"channels.0.inlet_orifice.*.area_ratio": [0.1, 1], "channels.0.width.*": ["200 um", "600 um"]}
    plan = {"method": "gradient", "minimize": PEAK, "budget": 10, "variables": variables}
    plan = {"case": str(saved(case, tmp_path)), "optimize": plan | {"limits": {DROP: {"max": limit}}}}
    result = fvsolver.study(plan, tmp_path / "study")
    (best,) = result.front
    assert len(result.rows) <= 10 and best["mesh.fins"] == "resolved"
    assert best[PEAK] < start[PEAK] - 1 and best[DROP] <= limit
    assert best["channels.0.inlet_orifice.1.area_ratio"] > best["channels.0.inlet_orifice.5.area_ratio"]
    written = fvsolver.Case(**tomllib.loads((tmp_path / "study" / "best.toml").read_text()))
    assert fvsolver.solve(written).summary[PEAK] == approx(best[PEAK], abs=1e-3)
    monkeypatch.setattr("fvsolver.solver.problem.Problem.__init__", None)
    assert fvsolver.study(plan, tmp_path / "study").rows == result.rows
    assert "shape.png" in presentation.pictures(result) and "stopped" in dict(presentation.verdict(result))["search"]


def test_a_rerun_that_finds_nothing_leaves_no_best_case(tmp_path):
    variables = {"layers.slab.thickness": ["1 mm", "3 mm"]}
    plan = {"method": "gradient", "minimize": PEAK, "budget": 10, "variables": variables}
    for most, is_found in (("50 degC", True), ("30 degC", False)):
        fvsolver.study({"case": slab(), "optimize": plan | {"limits": {PEAK: {"max": most}}}}, tmp_path)
        assert (tmp_path / "best.toml").exists() == is_found


def test_a_limit_on_an_error_bar_has_the_unit_of_its_quantity():
    assert dimension_of(f"uncertainty.{PEAK}.high").read("70 degC") == approx(343.15)


def test_a_search_by_gradients_refuses_whole_numbers():
    plan = {"method": "gradient", "minimize": PEAK, "variables": {"channels.0.count": [4, 8]}}
    with pytest.raises(fvsolver.CaseError, match="continuous range"):
        fvsolver.study({"case": sink(), "optimize": plan})
