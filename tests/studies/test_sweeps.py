import json

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.studies.sweeps import typed_values
from tests.meshes import grid

WALL = {"thickness": "1 mm", "material": "steel"}
LOADS = [sv.Power(None, "P"), sv.Convection(None, 10, "20 degC")]


def test_each_row_is_the_run_at_its_value():
    table = sv.sweep(
        sv.solve, grid(3, 3), "b", [4, 1, 2], dirichlet="c x", parameters={"c": "2 b"}
    ).columns
    assert list(table)[:4] == ["b", "max", "min", "integral"]
    assert (table["max"], table["integral"]) == (pytest.approx([8, 2, 4]), pytest.approx([4, 1, 2]))


def test_eigenvalues_and_quantities_of_ones_own():
    mesh, given = grid(6, 6), {"diffusion": "a", "count": 2}
    usual = sv.sweep(sv.eigenmodes, mesh, "a", [1, 3], **given).columns["eigenvalue 1"]
    own = {"gap": lambda result: np.ptp(result.eigenvalues)}
    assert usual[1] == pytest.approx(3 * usual[0])
    table = sv.sweep(sv.eigenmodes, mesh, "a", [1, 3], quantities=own, **given)
    assert table.columns["gap"] == pytest.approx(usual)


def test_values_with_a_unit():
    table = sv.sweep(sv.heat_transfer, grid(2, 2), "P", [1, 2], unit="kW", loads=LOADS, **WALL)
    assert table.columns["max (K)"] == pytest.approx([393.15, 493.15])
    assert table.columns["P (kW)"].tolist() == [1, 2]


def test_a_parameter_that_nothing_uses_is_noticed():
    with pytest.warns(sv.SvemWarning, match="No quantity changes with b"):
        sv.sweep(sv.solve, grid(2, 2), "b", [1, 2], dirichlet="x")


@pytest.mark.parametrize(
    ("study", "values", "more", "cause"),
    [
        (sv.solve, [1, -1], {"diffusion": "b", "dirichlet": "x"}, "at b = -1: .*positive"),
        (sv.solve, [], {}, "finite numbers"),
        (sv.solve, [1], {"quantities": ["top"], "dirichlet": "b"}, "no quantity 'top'.*'max'"),
        (sv.geodesic_distance, [1], {}, "no parameters"),
    ],
)
def test_errors_name_their_cause(study, values, more, cause):
    with pytest.raises(sv.SvemError, match=cause):
        sv.sweep(study, grid(2, 2), "b", values, **more)


@pytest.mark.parametrize(
    ("text", "like", "values", "unit"),
    [
        ("1, 2.5 -3e1", "", [1, 2.5, -30], ""),
        ("0.1 to 0.3 by 0.1 W/(m K)", "5 K", [0.1, 0.2, 0.3], "W/(m K)"),
        ("50 to 0", "20 °C", [50, 40, 30, 20, 10, 0], "°C"),
        ("1,2", "2*3", [1, 2], ""),
    ],
)
def test_typed_values(text, like, values, unit):
    found, found_unit = typed_values(text, like)
    assert (found.tolist(), found_unit) == (values, unit)


@pytest.mark.parametrize(
    "text", ["", "1 W, 2 W", "1 W to 2 W", "0 to 1 by 0", "0 to 1 by 1e-9", "x"]
)
def test_wrong_values_are_refused(text):
    with pytest.raises(sv.SvemError):
        typed_values(text)


def test_the_command(tmp_path, capsys):
    file, table, plot = (str(tmp_path / name) for name in ("a.vtp", "t.csv", "p.png"))
    sv.write(file, grid(2, 2))
    words = (
        "--thickness 0.001 --material steel --power all P --convection all 10 293.15 --unit degC"
    )
    sweep = [
        "--sweep",
        "P",
        "100 to 300 by 100 W",
        "--quantity",
        "max",
        "-o",
        table,
        "--plot",
        plot,
    ]
    assert main(["heat-transfer", file, *words.split(), *sweep, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["table"]["max (degC)"] == pytest.approx([30, 40, 50])
    assert (tmp_path / "t.csv").read_text().splitlines()[0] == "P (W),max (degC)"
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert main(["solve", file, "--plot", plot]) == 2
