"""What the loop's return line does to the stability of the block's flow."""

from CoolProp.CoolProp import PropsSI
from gallery import run, saved, summary, warned
from pytest import approx
from stability_proofs import margin_of_waves

import fvsolver
from fvsolver.results.first_limit import first_limit


def with_a_long_return(power, **coolant):
    """Its line takes most of the pressure, and holds vapour before the block does."""
    return fvsolver.Case(
        block={"size": ["25 mm", "10 mm"]},
        layers=[{"name": name, "material": "copper", "thickness": "1.1 mm"} for name in ("base", "fins")],
        channels=[{"layer": "fins", "count": 4, "width": "1.2 mm", "inlet_orifice": {"area_ratio": 0.15}}],
        coolant={"fluid": "R1233zd(E)", "inlet_subcooling": 25, "saturation_temperature": "45 degC", **coolant},
        heaters=[{"name": "die", "face": "bottom", "power": power}],
        loop={"return_line": {"length": "2 m", "diameter": "3 mm", "loss_coefficient": 2}},
        mesh={"cell_size": ["1 mm", "1.2 mm", "1.1 mm"]},
        models={"uncertainty": False},
    )


def test_flashing_in_the_return_line_is_foretold_as_the_excursion_that_it_is():
    def at(power):
        return summary(with_a_long_return(power, pump_curve=[["0 g/s", "30 kPa"], ["10 g/s", "28 kPa"]]))

    low, high = at(50), at(120)
    coolant, line = high["coolant"], high["loop"]
    boiling = PropsSI("H", "P", line["accumulator_pressure_Pa"] + line["return_line_drop_Pa"] / 2, "Q", 0, "R1233zd(E)")
    flashing = coolant["mass_flow_kg_s"] * (boiling - coolant["inlet_enthalpy_J_kg"])
    for found in (low, high):
        worst = found["worst_channels"]["stability"]
        assert worst["criterion"] == "Ledinegg excursion of the loop"
        assert worst["onset"] * found["power_W"] == approx(flashing, rel=0.04)
    before, after = at(0.97 * flashing), at(1.03 * flashing)
    assert after["coolant"]["mass_flow_kg_s"] < 0.6 * before["coolant"]["mass_flow_kg_s"]
    assert warned(before, "or the whole loop, starved")


def test_limit_finds_a_window_of_pressure_drop_oscillation_from_either_side():
    """It opens as the return line starts to hold vapour, and closes again."""
    cases = [with_a_long_return(power, mass_flow=1.8e-3).replace({"loop.compliance": 1e-9}) for power in (30, 160)]
    cases = [case.replace({"models.dynamic_stability": False, "mesh.cell_size": [3e-3] * 3}) for case in cases]
    saturating = 1.8e-3 * 25 * PropsSI("C", "T", 306, "Q", 0, "R1233zd(E)")
    for case in cases:
        found = fvsolver.limit(case)
        assert found["limits"]["stability"]["criterion"] == "pressure-drop oscillation"
        assert (found["first"], found["power_W"]) == ("stability", approx(saturating, rel=0.05))


def test_a_return_line_makes_the_channels_swing_in_step_and_that_is_foretold():
    def waves(power, compliance=1e-9, elements=25):
        changes = {"loop.compliance": compliance, "mesh.cell_size": [0.025 / elements, 1.2e-3, 1.1e-3]}
        return with_a_long_return(power, mass_flow=1.8e-3).replace(changes)

    onset = 160 * margin_of_waves(waves(160))
    assert 160 * margin_of_waves(waves(160, compliance=None)) > 2 * onset  # a stiff supply leaves no such wave
    for factor, grows in ((0.9, False), (1.6, True)):  # the margin is cautious of the faster ones
        mode = summary(waves(factor * onset, elements=200))["least_damped_mode"]
        assert (mode["growth_rate_1_s"] > 0 and mode["frequency_Hz"] > 3) == grows


def test_two_ranks_give_a_loop_the_same_margins(tmp_path):
    case = with_a_long_return(100, pump_curve=[["0 g/s", "60 kPa"], ["3 g/s", "0 kPa"]])
    one, two = summary(case), run(saved(case, tmp_path), tmp_path / "out", ranks=2)
    assert two["margins"] == approx(one["margins"], rel=5e-3)
    assert two["least_damped_mode"] == approx(one["least_damped_mode"], rel=0.02)


def closed(power, conductance=10):
    loop = {
        "cooler": {"conductance": conductance, "sink_temperature": "30 degC"},
        "supply_line": {"length": "2 m", "diameter": "3 mm"},
        "return_line": {"length": "2 m", "diameter": "4 mm"},
    }
    plate = {"block.size": [0.03, 0.008], "channels.0.width": 1e-3, "layers.fins.thickness": 2e-3}
    coolant = {"fluid": "R1234ze(E)", "mass_flow": 4e-3, "saturation_temperature": "45 degC"}
    return with_a_long_return(power, mass_flow=4e-3).replace(plate | {"coolant": coolant, "loop": loop})


def test_a_cooler_feeds_no_wave_for_its_liquid_takes_seconds_to_arrive():
    found = summary(closed(145))
    opened = {"loop.cooler": None, "coolant.inlet_temperature": found["coolant"]["inlet_temperature_K"]}
    assert found["least_damped_mode"]["growth_rate_1_s"] < 0
    assert found["least_damped_mode"] == approx(summary(closed(145).replace(opened))["least_damped_mode"], rel=0.02)


def test_dryout_in_a_closed_loop_comes_where_it_was_foretold():
    foretold = 100 * summary(closed(100, conductance=14))["margins"]["dryout"]
    assert 1 < summary(closed(foretold, conductance=14))["margins"]["dryout"] < 1.04


def test_the_first_line_names_a_condenser_that_gives_out_first():
    """At its conductance times the 15 K from the sink to the boiling point."""
    assert first_limit(summary(closed(100, conductance=8))).startswith("a condenser that is too small at 120 W")
    found = summary(closed(100, conductance=14))
    found["worst_channels"]["chf"]["margin"] = found["worst_channels"]["stability"]["margin"] = 3
    assert ", then a condenser that is too small at 210 W" in first_limit(found)
    assert "condenser" not in first_limit(summary(closed(100, conductance=80)))


def test_the_margins_foresee_that_a_cooler_sends_on_warmer_liquid():
    """At 25 W the inlet is at 48 degC. The wave starts with the boiling, near 54 W, when it is at 69."""
    case = fvsolver.Case(
        block={"size": [0.02, 3e-3]},
        mesh={"cell_size": [1e-3, 5e-4, 1e-3]},
        layers=[{"name": name, "material": "copper", "thickness": 1e-3} for name in ("base", "fins")],
        channels=[{"layer": "fins", "count": 3, "width": 5e-4, "inlet_orifice": {"area_ratio": 0.1}}],
        heaters=[{"name": "die", "face": "bottom", "power": 25}],
        coolant={"fluid": "water", "pump_curve": [["0 g/s", 12e3], ["0.6 g/s", 0]], "outlet_pressure": 1.05e5},
        loop={
            "cooler": {"conductance": 1, "sink_temperature": "30 degC"},
            "supply_line": {"length": 0.5, "diameter": 2e-3, "loss_coefficient": 4, "rise": -0.2},
            "return_line": {"length": 0.5, "diameter": 3e-3, "loss_coefficient": 2, "rise": 0.2},
        },
        models={"uncertainty": False},
    )
    foretold = 25 * fvsolver.solve(case).summary["margins"]["stability"]
    below, near = (fvsolver.solve(case.replace({"heaters.die.power": k * foretold})).summary for k in (0.9, 0.98))
    assert below["least_damped_mode"]["growth_rate_1_s"] < 0 < near["least_damped_mode"]["growth_rate_1_s"]
    assert below["power_W"] * below["margins"]["stability"] == approx(foretold, rel=0.02)
    slope = fvsolver.sensitivity(case, "margins.stability", inputs=["loop.cooler.conductance"])["gradient"]
    larger = fvsolver.solve(case.replace({"loop.cooler.conductance": 1.002})).summary["margins"]["stability"]
    assert slope["loop.cooler.conductance"] == approx((larger - foretold / 25) / 0.002, rel=0.03)
