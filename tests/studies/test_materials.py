import re
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.progress import collect_notices
from svem_gui.studies.thermal.materials import PROPERTIES
from svem_gui.studies.thermal.materials.library import LIBRARY, at_room_temperature
from svem_gui.studies.thermal.materials.naming import library_name, suggested_by
from tests.meshes import grid

ENDS = [sv.Temperature("x < 1e-9", 293), sv.Temperature("x > 0.999", 293.3)]


def conductivity(material):
    T = sv.heat_transfer(grid(2, 1), ENDS, thickness=0.01, material=material)
    return max(T.powers.values()) / 0.003


def told(*loads, mesh=None, **more):
    with collect_notices() as notices:
        sv.heat_transfer(
            mesh or grid(2, 1), loads, **{"thickness": "1 mm", "material": "steel"} | more
        )
    return " ".join(notices)


@pytest.mark.usefixtures("coarse_mesh")
def test_every_material_solves_by_its_name_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "materials.md").read_text("utf-8")
    for name, (material, _, source, _) in LIBRARY.items():
        k, density, heat = (at_room_temperature(getattr(material, what)) for what in PROPERTIES)
        assert conductivity(name) == pytest.approx(k, rel=2e-3)
        assert library_name(name.upper()) == name
        assert told(*ENDS, material=name, initial=293, t_end=1, steps=1, max_frames=2) == ""
        numbers = " | ".join(f"{float(f'{value:.3g}'):g}" for value in (k, density, heat))
        assert f"| {name} | {numbers.replace('*', '')} |" in manual.replace("*", "")
        assert source in manual
        assert f"| {material.limit - 273.15:.0f}, " in manual


@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("316L", 13.7),
        ("304", 14.7),
        ("Al 6061-T6", 167),
        ("7075", 130),
        ("Inconel", 9.9),
        ("FR-4", 0.81),
        ("Ti64", 7.0),
        ("Kapton", 0.12),
        ("Stainless-Steel", 17),
        ("steel", 50),
        ("Aluminum", 160),
    ],
)
def test_the_names_that_engineers_type(name, k):
    assert conductivity(name) == pytest.approx(k, rel=0.01)


def test_a_grade_that_the_library_lacks_is_not_replaced():
    for name in ("stainless 430", "aluminium 2024", "Inconel 600", "2024"):
        with pytest.raises(sv.SvemError, match="there is no material"):
            conductivity(name)


def test_the_names_of_parts():
    right = {
        "316L Steel": "stainless 316",
        "AISI_304 lid": "stainless 304",
        "1.4404": "stainless 316",
    }
    right |= {"Steel 430": "stainless steel", "Steel S355": "steel", "steel face 304": "steel"}
    right |= {"glass wool": "glass wool", "Glass lid": "glass", "lead sheet": "lead"}
    right |= {
        "Aluminum 7075-T6": "aluminium 7075",
        "Aluminium oxide": "alumina",
        "carbon steel": "steel",
    }
    right |= dict.fromkeys(
        ("Lead frame", "lead screw", "glass fibre", "glass filled nylon", "group 304")
    )
    right |= dict.fromkeys(
        ("steel wool", "copper clad FR4", "silicon carbide", "aluminium honeycomb")
    )
    right |= dict.fromkeys(("zinc plated steel", "Beryllium copper", "steel and glass", "PVC foam"))
    assert {title: suggested_by(title) for title in right} == right


def test_steel_at_four_kelvin_carries_the_integral_of_its_conductivity():
    """NIST's fit for 304 gives 3,030 W/m from 4 to 300 K."""
    loads = [sv.Temperature("x < 1e-9", "4 K"), sv.Temperature("x > 0.999", 300)]
    T = sv.heat_transfer(grid(100, 1), loads, thickness="1 mm", material="304")
    assert max(T.powers.values()) == pytest.approx(3.03, rel=0.03)


def test_a_kept_material_serves_later(tmp_path, capsys):
    table = sv.Table([("0 degC", "10 W/mK"), ("40 degC", "30 W/mK")])
    sv.Material(table, "2 g/cm3", 900, limit="35 degC").keep("my alloy")
    sv.Material(3).keep("other")
    assert [conductivity("my alloy"), conductivity("other")] == pytest.approx([20, 3])
    assert "past its limit" in told(sv.Temperature(None, "38 degC"), material="my alloy")
    sv.write(tmp_path / "m.vtp", grid(2, 1))
    words = [
        "heat-transfer",
        str(tmp_path / "m.vtp"),
        "--thickness",
        "1 mm",
        "--temperature",
        "all",
        "300",
    ]
    assert [main([*words, "--material", name]) for name in ("my alloy", "316L", "6061")] == [
        0,
        0,
        0,
    ]
    assert main([*words, "--material", "304"]) != 0
    assert "'stainless 304' or '304 W/mK'" in capsys.readouterr().err
    for material, name in (
        (sv.Material(3), "Steel"),
        (sv.Material("2 p"), "a"),
        (sv.Material(abs), "b"),
    ):
        with pytest.raises(sv.SvemError):
            material.keep(name)


def test_a_bare_cold_temperature_is_reported_unless_cold_is_meant():
    assert "20 K, or -253.15 °C" in told(sv.Convection(None, 10, 20))
    assert "ambient" in told(sv.Radiation(None, 0.5, "T0"), parameters={"T0": 20})
    assert "initial temperature" in told(sv.Power(None, 1), initial=25, t_end=1)
    assert "20 K" in told(sv.Temperature(None, sv.Table([(0, 20), (1, 80)])), initial=300, t_end=1)
    for cold in ("20 K", "-253 degC", 4.2, 0):
        assert told(sv.Convection(None, 10, cold)) == ""
    assert told(sv.Temperature("x < 0.01", "4 K"), sv.Radiation(None, 0.1, 77)) == ""


def test_an_implausible_size_or_temperature_is_reported():
    held, large = sv.Temperature(None, 300), grid(2, 1, (0, 100), (0, 20))
    assert "2 m thick" in told(held, thickness=2)
    assert "solved in metres" in told(held, mesh=large)
    assert told(held, mesh=large, length_unit="m") == ""
    deck = large.replace(face_data={"thickness": np.full(2, 2.0)})
    assert "walls up to 2 m thick" in told(held, mesh=deck, thickness=None, length_unit="m")
    hot = sv.Temperature("x < 0.01", "12000 degC")
    assert re.search("12,000 °C at .*above 660 °C aluminium", told(hot, material="aluminium"))
    assert "nothing is solid" in told(hot, material=sv.Material(5))


def test_the_limit_counts_the_peak_and_each_part_s_own_faces():
    plates = sv.combine(
        grid(1, 1).replace(parts=["pan"]), grid(1, 1, (20, 21)).replace(parts=["grip"])
    )
    loads = [sv.Temperature("pan", "300 degC"), sv.Temperature("grip", "20 + 200 (t < 1) degC")]
    walls = {"mesh": plates, "length_unit": "m", "initial": 300, "t_end": 2}
    assert told(*loads, material={"pan": "steel", "grip": "PEEK"}, **walls) == ""
    assert "220 °C" in told(*loads, material={"pan": "steel", "grip": "ABS"}, **walls)
