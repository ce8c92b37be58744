"""Tolerances, estimates and spots, in the command."""

import json
import shlex

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.cli import main
from svem_gui.cli.heat_options import place_from
from tests.fins import fin_mesh

FIN = (
    "heat-transfer fin.vtp --thickness '1 mm' --material '10 W/mK' --temperature root '100 degC' "
    "--convection all h '0 degC' --parameter h 100"
)


@pytest.fixture
def svem(tmp_path, monkeypatch, capsys):
    """Runs a command beside the fin, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    sv.write("fin.vtp", fin_mesh())

    def run(line, status=0):
        assert main(shlex.split(line)) == status
        return capsys.readouterr()

    return run


def test_the_mesh_is_kept_unless_there_is_a_tolerance(svem):
    draft = svem(f"{FIN} --json")
    assert json.loads(draft.out)["vertices"] == 25
    assert "The estimated error is" in draft.err
    refined = svem(f"{FIN} --tolerance '1 %' --json")
    facts, title = json.loads(refined.out), "Temperature on root"
    assert facts["powers"][title] == pytest.approx(10, rel=0.01)
    assert 0 < facts["power_errors"][title] <= 0.1
    assert (facts["relative_error"] <= 0.01, refined.err) == (True, "")


def test_the_error_is_printed_and_written_as_a_difference(svem):
    kelvin = json.loads(svem(f"{FIN} --json").out)["error_estimate"]
    fahrenheit = json.loads(svem(f"{FIN} --unit degF --json").out)["error_estimate"]
    assert fahrenheit == pytest.approx(1.8 * kelvin)
    first, second, *rest = svem(f"{FIN} --unit degC -o T.vtp").out.splitlines()
    assert first.startswith("Estimated error: ")
    assert float(first.split()[2]) == pytest.approx(kelvin, rel=0.2)
    assert second == "Solved with: order 1, 25 vertices"
    assert any(line.endswith("± (W)") for line in rest)
    assert sv.read("T.vtp").face_data["estimated error"].max() == pytest.approx(kelvin)


def test_a_sweep_carries_the_tolerance(svem):
    line = f"{FIN} --tolerance '1 %' --unit degC --sweep h '100, 400' --json"
    table = json.loads(svem(line).out)["table"]
    assert table["Temperature on root (W)"] == pytest.approx([10, 20], rel=0.01)
    assert all(0 < error <= 1 for error in table["estimated error (K)"])


def test_estimates_are_given_on_request(svem):
    solve = "solve fin.vtp --source 1 --dirichlet 0 --order 2"
    assert "error_estimate" not in json.loads(svem(f"{solve} --json").out)
    assert json.loads(svem(f"{solve} --estimate --json").out)["error_estimate"] > 0
    modes = json.loads(svem("eigenmodes fin.vtp -k 3 --estimate --json").out)
    assert len(modes["error_estimate"]) == 3
    assert "Estimated error" in svem("eigenmodes fin.vtp -k 3 --estimate").out


def test_the_help_spells_a_tolerance(capsys):
    with pytest.raises(SystemExit):
        main(["heat-transfer", "--help"])
    assert "'1 %'" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("size", "given"),
    [
        ("6 mm", {"diameter": "6 mm"}),
        ("10 mm x 4 cm", {"size": ("10 mm", "4 cm")}),
        ("10x4 mm", {"size": ("10 mm", "4 mm")}),
        ("0.01 × 0.004; 0, 1, 0", {"size": ("0.01", "0.004"), "direction": (0, 1, 0)}),
    ],
)
def test_the_spelling_of_a_spot(size, given):
    place = place_from(fin_mesh(), f"spot: a; b; 50, 50, 0; {size}")
    assert place == sv.Spot("a; b", (50, 50, 0), **given)


def test_a_flux_on_a_rectangle(svem):
    line = f"{FIN} --json --heat-flux 'spot: fin; 50, 50, 0; 10 x 4 mm' 1e5"
    assert np.isclose(list(json.loads(svem(line).out)["powers"].values()), 4, rtol=0.01).sum() == 1
    assert "a spot is written" in svem(line.replace("10 x 4", "10 x 4 x 2"), status=2).err
