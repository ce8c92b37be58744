import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from scripts import verification
from scripts.verification import SIGMA, sheet
from svem_gui.progress import collect_notices
from tests.meshes import chevrons, grid, rib

STEEL = {"thickness": "2 mm", "material": "steel"}


@pytest.mark.slow
def test_the_verification_page_holds_and_is_up_to_date():
    cases = verification.cases()
    for case in cases:
        assert abs(case.found - case.reference) <= case.tolerance, case
    page, expected = verification.PAGE.read_text("utf-8"), []
    for case, row in zip(cases, page.splitlines()[-len(cases) :], strict=True):
        if case.is_sampled:
            printed = float(row.split("|")[-3])
            errors = [abs(value - case.reference) for value in (printed, case.found)]
            assert errors[0] == pytest.approx(errors[1], abs=0.005 + case.tolerance / 5), case
            case = dataclasses.replace(case, found=printed)
        expected.append(case)
    assert verification.page(expected) == page


def ribbed():
    return sv.weld(grid(9, 9).replace(parts=["plate"]), rib((0, 0.4), (1, 0.4), (7, 5), (0, 0.5)))


EVERY_LOAD = [
    sv.Temperature("y < 1e-9", "200 degC"),
    sv.Power("rib", "40 W"),
    sv.Power("y > 0.999", 5),
    sv.Power(17, "1 W"),
    sv.HeatFlux(sv.Region("x > 0.37"), "0.1 kW/m^2", sides=2),
    sv.Convection(None, "1.4 abs(T - 293)^0.25", "20 degC", sides=2),
    sv.Convection("x < 1e-9", 300, 280),
    sv.Radiation("plate", 0.8, 293),
]


@pytest.mark.parametrize("contact", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"order": 2},
        {"order": 4},
        {"max_points": 500},
        {"initial": 300, "t_end": "1 min", "steps": 4},
    ],
)
@pytest.mark.usefixtures("coarse_mesh")
@pytest.mark.filterwarnings("ignore:Power on vertex 17 acts at a point")
def test_the_watts_balance_overall_and_for_a_part(options, contact):
    welded = ribbed()
    loads = [*EVERY_LOAD[:5], sv.Convection("plate", 7, 290), *EVERY_LOAD[7:]]
    loads += [sv.Contact(welded.seams[0], 500)] if contact else []
    T = sv.heat_transfer(welded.mesh, loads, **STEEL, **options)
    assert list(T.powers.values())[1:5] == pytest.approx([40, 5, 1, 200 * 0.63 * 1.5], rel=2e-3)
    assert abs(T.balance) < 1e-6 * max(map(abs, T.powers.values()))
    (flows,) = T.seam_flows.values()
    assert flows["plate"] == pytest.approx(-flows["rib"])
    if "t_end" in options:
        assert T.powers["Stored"] < -200
    else:
        assert flows["plate"] == pytest.approx(40 + 200 * 0.63 * 0.5, rel=0.01)


@settings(max_examples=6)
@given(unit=st.sampled_from(["mm", "cm", "in", "ft"]), timed=st.booleans())
@pytest.mark.usefixtures("coarse_mesh")
@pytest.mark.slow
def test_the_unit_of_length_changes_nothing(unit, timed):
    mesh, scale = ribbed().mesh, 1 / sv.mesh.lengths.METRES[unit]
    loads = [
        load for load in EVERY_LOAD if load.place in ("rib", "plate", None, "y < 1e-9", "x < 1e-9")
    ]
    loads.append(sv.Contact(("plate", "rib"), 900))
    options = STEEL | ({"initial": 300, "t_end": 100, "steps": 2} if timed else {})
    metres = sv.heat_transfer(mesh, loads, **options)
    scaled = sv.transform(mesh, np.diag([scale] * 3 + [1])).replace(length_unit=unit)
    other = sv.heat_transfer(scaled, loads, **options)
    assert other.values == pytest.approx(metres.values, rel=1e-6)
    assert other.flux == pytest.approx(metres.flux, rel=1e-4, abs=0.1)
    assert other.powers == pytest.approx(metres.powers, rel=1e-4)


@pytest.mark.parametrize("order", [1, 3])
def test_a_contact_under_a_rib_leaves_the_plate_whole(order):
    welded = ribbed()
    loads = [sv.Temperature("y < 1e-9", 400), sv.Power("z > 0.499", 3), sv.Power("y > 0.999", 1)]
    walls = {"thickness": {"rib": "4 mm", None: "2 mm"}, "material": sv.Material(1000)}
    T = sv.heat_transfer(
        welded.mesh, [*loads, sv.Contact(welded.seams[0], 250)], order=order, **walls
    )
    plate, standing = T.by_part().values()
    under = 400 + 4 * 0.4 / 2
    assert (plate.min, plate.max) == pytest.approx((400, under + 0.6 / 2))
    jump, rise = 3 / (250 * 0.004), 3 * 0.5 / 4
    assert standing == pytest.approx([under + jump + share * rise for share in (0, 0.5, 1)])
    assert T.hottest_point[2] == 0.5
    assert np.linalg.norm(T.flux, axis=1).max() == pytest.approx(4 / 0.002)
    assert T.estimate.max() < 1e-6


def test_loads_on_one_place_add_up():
    edge = "x > 0.999"
    loads = [sv.HeatFlux(edge, 500), sv.HeatFlux(edge, 500), sv.Radiation(edge, 0.5, 300)]
    loads += [sv.Convection(edge, 4, 290), sv.Convection(edge, 6, 310)]
    T = sv.heat_transfer(chevrons(4), loads, **STEEL).values
    assert pytest.approx(1000) == 4 * (T - 290) + 6 * (T - 310) + 0.5 * SIGMA * (T**4 - 300**4)


def test_a_held_part_gives_its_heat_through_its_seam():
    mesh = sv.paste(sheet("cap", 0, 1, 1, (3, 3)), sheet("wall", 1, 2, 1, (4, 5))).mesh
    loads = [sv.Temperature("cap", 400), sv.Temperature("x > 1.99", 300), sv.Power("cap", 3)]
    T = sv.heat_transfer(mesh, loads, **STEEL)
    assert list(T.powers.values()) == pytest.approx([7, -10, 3])
    assert T.seam_flows["cap and wall"] == pytest.approx({"cap": -10, "wall": 10})


@pytest.mark.usefixtures("coarse_mesh")
def test_radiation_alone_into_the_cold_from_any_power():
    for watts in (1e-6, 1, 1e9):
        loads = [sv.Power("x < 0.01", watts), sv.Radiation(None, 1, 0)]
        with collect_notices() as notices:
            T = sv.heat_transfer(grid(10, 2), loads, thickness=0.1, material="copper")
        assert ["begins to melt" in notice for notice in notices] == [True, False] * (watts > 1)
        assert all("Biot" in notice for notice in notices[1:])
        assert T.powers["Radiation on every face"] == pytest.approx(-watts, rel=1e-6)
        assert T.values.min() > 0


def test_cooling_in_time_with_a_history_and_files(tmp_path):
    loads = [sv.Convection(None, "h", "20 degC", sides=2)]
    options = {"initial": "120 degC", "t_end": "5 min", "parameters": {"h": "2 mW/(cm^2 K)"}}
    T = sv.heat_transfer(grid(2, 2), loads, **STEEL, **options)
    exact = 20 + 100 * np.exp(-40 * T.times / (7800 * 450 * 0.002))
    assert T.history_at([(0.3, 0.3, 0)], "degC")[:, 0] == pytest.approx(exact, abs=0.01)
    assert T.powers["Stored"] == pytest.approx(40 * (exact[-1] - 20), rel=1e-3)
    sv.write(tmp_path / "run.pvd", T)
    back = pickle.loads(pickle.dumps(T))
    assert (back.by_part("°F"), back.balance, len(back.frames)) == (
        T.by_part("degF"),
        T.balance,
        101,
    )


def test_a_specific_heat_that_depends_on_temperature_keeps_the_energy():
    material = sv.Material(50, 1000, "500 + 20000 exp(-((T - 350) / 2)^2)")
    T = sv.heat_transfer(
        grid(1, 1),
        [sv.Power(None, 1000)],
        thickness=1e-3,
        material=material,
        initial=300,
        t_end=200,
        steps=5,
    )
    assert T.values == pytest.approx(300 + (2e5 - 40000 * np.sqrt(np.pi)) / 500, abs=1)


@pytest.mark.parametrize("steps", [5, None])
@pytest.mark.parametrize(
    "latent",
    [
        "5e4 / 10 * (abs(T - 350) < 5)",
        "if(349.95 < T < 350.05, 5e5, 0)",
        "5e5 exp(-pi ((T - 350) / 0.1)^2)",
        lambda x, y, z, T: 500 + 5e4 * (abs(T - 350) < 0.5),
    ],
)
def test_no_latent_heat_is_stepped_over(latent, steps):
    material = sv.Material(50, 1000, latent if callable(latent) else f"500 + {latent}")
    given = {"thickness": 1e-3, "material": material, "initial": 300, "t_end": 200}
    T = sv.heat_transfer(grid(1, 1), [sv.Power(None, 1000)], steps=steps, max_frames=11, **given)
    assert T.values == pytest.approx(300 + (2e5 - 5e4) / 500, abs=0.05)


def test_thickness_and_material_come_from_the_file():
    mesh = sheet("AISI 4340 Steel", 0, 1000, 1000, (2, 1))
    mesh = mesh.replace(length_unit="mm", face_data={"thickness": [2.0, 4.0]})
    loads = [sv.Temperature("x < 1", 300), sv.Power("x > 999", 1)]
    with pytest.warns(sv.SvemWarning, match="'AISI 4340 Steel' as steel"):
        assert sv.heat_transfer(mesh, loads).values.max() == pytest.approx(307.5)
    own = mesh.replace(face_data={**mesh.face_data, "conductivity": [25.0, 25.0]})
    with pytest.warns(sv.SvemWarning, match="tonnes.*25 W"):
        assert sv.heat_transfer(own, loads).values.max() == pytest.approx(315)
    with pytest.warns(sv.SvemWarning, match="3 m thick"):
        sv.heat_transfer(mesh, loads, thickness=3, material="Aluminum")


HELD = sv.Temperature("x < 0.01", 300)


@pytest.mark.parametrize(
    ("loads", "options", "fault"),
    [
        ([sv.Power(None, 1)], {}, "the model has no way to lose heat"),
        ([], {}, "no way to lose heat"),
        ([sv.Convection(None, 0, 300), sv.Radiation(None, 0, 300)], {}, "no way to lose heat"),
        ([HELD, sv.Power(None, -1e4)], {}, "below absolute zero"),
        ([HELD, sv.Temperature("x < 0.02", 400)], {}, "two temperatures"),
        ([sv.Temperature("x < 0.01", -20)], {}, "above absolute zero"),
        ([sv.Temperature("x < 0.01", "20 W")], {}, "needs a temperature"),
        ([sv.Temperature("lid", 300)], {}, "no place 'lid'.*'part'"),
        ([HELD, sv.Power(None, "x")], {}, "unknown name 'x'"),
        ([HELD, sv.Power(None, "1 + t")], {}, "time exists only"),
        ([sv.Radiation(None, 80, 300)], {}, "from 0 to 1, but is 80"),
        ([sv.Convection(None, "x - 0.5", 300)], {}, "zero or more"),
        ([sv.Convection("x < 0.01", 1, 300, sides=2)], {}, "on faces 2"),
        ([HELD, sv.HeatFlux(3, 1)], {}, "points have no area"),
        ([HELD, sv.Contact("x > 0.99", 1)], {}, "paste the parts first"),
        ([HELD, sv.HeatFlux(sv.Region("x > 2"), 1)], {}, "no face lies where x > 2"),
        (HELD, {}, "must be a list"),
        ([HELD], {"thickness": None}, "thickness of 'part' is needed"),
        ([HELD], {"thickness": "-1 mm"}, "must be positive"),
        ([HELD], {"material": None}, "material of 'part' is needed"),
        ([HELD], {"material": "steel 4340"}, "no material 'steel 4340'"),
        ([HELD], {"length_unit": "kg"}, "not the unit of a length"),
        ([HELD], {"t_end": 1}, "both initial and t_end"),
        ([HELD], {"t_end": 1, "initial": 1, "material": sv.Material(1)}, "needs the density"),
    ],
)
def test_bad_input_names_its_cause(loads, options, fault):
    with pytest.raises(sv.SvemError, match=fault):
        sv.heat_transfer(grid(4, 4), loads, **STEEL | options)


def test_a_loose_piece_with_no_way_out_is_named():
    mesh = sv.combine(sheet("a", 0, 1, 1, (2, 2)), sheet("b", 5, 6, 1, (2, 2)))
    with pytest.raises(sv.SvemError, match=r"the piece with 'b' has no way.*paste"):
        sv.heat_transfer(mesh, [HELD], **STEEL)


@pytest.mark.parametrize("order", [1, 2])
def test_seams_that_meet_at_a_vertex_each_carry_their_own_heat(order):
    spans = {"a": (0, 0.5), "b": (0.5, 1)}
    parts = [
        grid(3, 4, across, up).replace(parts=[i + j])
        for i, across in spans.items()
        for j, up in spans.items()
    ]
    loads = [sv.Temperature("x < 0.01", 400), sv.Temperature("x > 0.99", 300)]
    result = sv.heat_transfer(
        sv.paste(parts).mesh, loads, thickness=0.01, material=sv.Material(50), order=order
    )
    flows = result.seam_flows
    assert flows["aa and ba"] == pytest.approx({"aa": -25, "ba": 25})
    assert flows["aa and ab"] == pytest.approx({"aa": 0, "ab": 0}, abs=1e-8)


def test_a_large_run_in_time_keeps_its_loads():
    loads = [
        sv.Temperature("x < 0.001", "200 degC"),
        sv.Convection(sv.Region("x > 0.8"), 50, "20 degC"),
    ]
    walls = {"thickness": "2 mm", "material": "aluminium"}
    plate = sv.generate("plane", resolution=142)
    T = sv.heat_transfer(plate, loads, **walls, initial="20 degC", t_end=3000, steps=400)
    assert T.temperature("degC").min() == pytest.approx(22.2, abs=0.1)
    assert abs(T.balance) < 1e-3
