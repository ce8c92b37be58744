"""The tolerance and the estimated error, from the setup to what is shown and saved."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document import mesh_edits
from svem_gui.document.calls import study_call
from svem_gui.document.comparing import difference
from svem_gui.document.problem_edits import adopt_mesh, configure, with_result
from svem_gui.document.project import load_project, save_project
from svem_gui.document.report import report_html
from svem_gui.document.running import run_study
from svem_gui.document.script import export_script
from svem_gui.document.setup import HeatLoad, Parameter, Wall
from svem_gui.document.state import State, View
from svem_gui.document.sweeping import run_sweep
from svem_gui.document.tables import write_tables
from svem_gui.mesh.geometry import face_centres
from svem_gui.progress import collect_notices
from tests.fins import celsius, fin
from tests.meshes import grid
from tests.solids import box

DATA = Path(__file__).parents[1] / "data"
ERROR = "estimated error"


def solved(state):
    return with_result(state, run_study(state.mesh, state.setup))


@pytest.fixture(scope="module")
def refined():
    return solved(fin())


@pytest.mark.parametrize("version", range(1, 7))
def test_an_older_project_is_a_draft(version):
    state, _ = load_project(DATA / f"format-{version}.svem")
    assert all(setup.is_draft for setup in (state.setup, *(r.setup for r in state.results)))


def test_format_7_holds_a_tolerance_spots_and_an_estimate():
    state, _ = load_project(DATA / "format-7.svem")
    result = state.result_at("thermal")
    assert (state.setup.accuracy, result.mesh.n_faces > state.mesh.n_faces) == ("2 K", True)
    assert [load.spot.size for load in state.setup.loads[-2:]] == [("3 mm",), ("4 mm", "2 mm")]
    assert dict(result.headlines(()))["Estimated error"].startswith("0.21 K")
    assert ERROR in result.mesh.face_data


def test_in_time_the_vertices_are_limited_only_with_a_tolerance():
    state = fin(duration="1 s", thermal_points=500)
    assert study_call(state.mesh, state.setup).arguments["max_points"] == 500
    assert "max_points" not in study_call(state.mesh, state.setup.changed(accuracy="")).arguments


def test_a_new_problem_is_solved_to_one_per_cent_and_says_so(refined):
    (result,) = refined.results
    assert result.facts["powers"]["Temperature on root"] == pytest.approx(10, rel=0.01)
    rows = dict(result.headlines(()))
    kelvin, share = rows["Estimated error"].split(", at worst ")
    assert float(kelvin.removesuffix(" K")) == pytest.approx(
        result.facts["error_estimate"], rel=0.2
    )
    assert 0 < float(share.removesuffix(" %")) <= 1
    assert (
        rows["Solved with"] == f"order {result.facts['order']}, {result.mesh.n_points:,} vertices"
    )
    assert " ± " in rows["Temperature on root"]
    assert result.is_stale(refined.mesh, refined.setup.changed(accuracy="0.1 %"))
    assert rows["Estimated error"] in report_html("fin", refined, View(), {})


@pytest.mark.parametrize(("unit", "title", "factor"), [("°C", "K", 1), ("°F", "°F", 1.8)])
def test_the_error_is_a_difference_of_temperature(refined, unit, title, factor):
    (result,) = refined.results
    written = result.content("result", units=(unit,)).face_data[f"{ERROR} ({title})"]
    assert written == pytest.approx(factor * result.mesh.face_data[ERROR])
    number, symbol = dict(result.headlines((unit,)))["Estimated error"].split(",")[0].split()
    assert symbol == title
    assert float(number) == pytest.approx(factor * result.facts["error_estimate"], rel=0.2)


def test_tables_show_few_digits_and_files_have_all(refined, tmp_path):
    (result,) = refined.results
    tables = result.tables(("K",))
    mean = result.facts["parts"]["fin"]["mean"]
    assert len(tables[0].cells()[0][2]) < len(f"{mean:.6g}")
    write_tables(tmp_path / "t.csv", tables)
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        rows = {row[0]: row[1:] for row in csv.reader(file) if row}
    title = "Temperature on root"
    assert float(rows["fin"][1]) == mean
    assert list(map(float, rows[title])) == [
        result.facts[k][title] for k in ("powers", "power_errors")
    ]


def test_a_typed_tolerance_is_saved_and_exported(tmp_path):
    state = solved(fin(accuracy="0.5 K"))
    save_project(tmp_path / "p.svem", state, View())
    back, _ = load_project(tmp_path / "p.svem")
    assert back.results[0].headlines(()) == state.results[0].headlines(())
    export_script(tmp_path / "s.py", back)
    error = state.results[0].facts["error_estimate"]
    assert 0 < error <= 0.5
    for again in (
        runpy.run_path(str(tmp_path / "s.py"))["result"],
        sv.run_project(tmp_path / "p.svem"),
    ):
        assert again.error_estimate == pytest.approx(error)


@pytest.mark.parametrize("duration", ["", "100 s"])
def test_the_refined_mesh_becomes_the_model(duration):
    state = solved(fin(duration=duration, initial_temperature="100 °C"))
    adopted = adopt_mesh(state, state.results[0])
    assert adopted.mesh.n_faces > state.mesh.n_faces
    assert not adopted.has_outdated(adopted.results[0])
    assert (list(adopted.mesh.point_data), list(adopted.mesh.face_data)) == ([], [])
    setup = adopted.setup.changed(accuracy="", order=state.results[0].facts["order"])
    powers = run_study(adopted.mesh, setup).facts["powers"]
    assert powers["Temperature on root"] == pytest.approx(10, rel=0.01)


def test_a_refined_run_in_time_is_followed_between_its_vertices_after_saving(tmp_path):
    state = fin(duration="2000 s", initial_temperature="100 °C", accuracy="0.1 %")
    state = solved(configure(state, parameters=(Parameter("h", "4"),)))
    save_project(tmp_path / "p.svem", state, View())
    (result,) = load_project(tmp_path / "p.svem")[0].results
    assert result.facts["order"] > result.setup.order
    point = np.array([[7.3, 41, 0]])
    (curve,) = result.histories("temperature", point, ("°C",))[1].values()
    assert curve[-1] == pytest.approx(celsius(point, h=4)[0], abs=0.075)
    drawn = result.in_detail("temperature", result.usual_frame) - 273.15
    assert drawn == pytest.approx(celsius(result.fine_mesh.points, h=4), abs=0.075)
    assert 0 < result.mesh.face_data[ERROR].max() <= 0.075


def test_live_frames_start_again_on_each_finer_mesh():
    state, live = fin(duration="100 s", initial_temperature="100 °C", accuracy="3 %"), []
    run_study(state.mesh, state.setup, live.append)
    assert len({r.mesh.n_points for r in live if len(r.stops) == 1}) > 1
    assert all(r.series["temperature"].shape == (len(r.stops), r.mesh.n_points) for r in live)


def test_a_sweep_has_every_field_though_its_meshes_differ(tmp_path):
    state = fin(sweep_values="4, 900, 100")
    result = run_sweep(state.mesh, state.setup)
    for h, frame in zip(result.stops, result.series["temperature"], strict=True):
        assert frame - 273.15 == pytest.approx(celsius(result.mesh.points, h), abs=1.2)
    assert result.stops.tolist() == [4, 900, 100]
    save_project(tmp_path / "p.svem", with_result(state, result), View())
    (back,) = load_project(tmp_path / "p.svem")[0].results
    (table,) = back.tables(("°C",), ("mean of fin (K)", f"{ERROR} (K)"))
    assert table.header == ["h", "mean of fin (°C)", f"{ERROR} (K)"]
    assert all(0 < row[2] <= 1 for row in table.rows)
    assert all(len(row[1]) < 7 for row in table.cells())


@pytest.mark.slow
def test_a_sweep_of_a_solid_has_its_inside_though_the_cells_differ():
    """A cube of 1 m, held at x = 0. Its temperature is linear, or with the source a quartic."""
    loads = (
        HeatLoad("temperature", "root", ("300",)),
        HeatLoad("heat_flux", "tip", ("50",)),
        HeatLoad("heat_source", "", ("q x^2",)),
    )
    cube = box((3, 3, 3), (1, 1, 1))
    x = face_centres(cube)[:, 0]
    ends = {"root": np.flatnonzero(x < 1e-9), "tip": np.flatnonzero(x > 1 - 1e-9)}
    state = configure(
        mesh_edits.add(State(), [cube.replace(regions=ends)]),
        study="thermal",
        wall=Wall("", "steel", "solid"),
        loads=loads,
        parameters=(Parameter("q", "0"),),
        sweep_values="0, 6000",
    )
    result = run_sweep(state.mesh, state.setup)
    x = result.inside.points[:, 0]
    assert len(x) > len(run_study(state.mesh, state.setup).inside.points)
    linear, quartic = result.inside.series["temperature"] - 300
    assert linear == pytest.approx(x, abs=0.01)
    assert quartic == pytest.approx(x + 10 * (4 * x - x**4), abs=0.31)


@pytest.mark.parametrize("duration", ["", "100 s"])
def test_a_high_order_is_compared_between_its_vertices(duration):
    state = fin(accuracy="", duration=duration, initial_temperature="100 °C")
    coarse = run_study(state.mesh, state.setup.changed(order=4))
    fine = run_study(sv.refine(state.mesh), state.setup.changed(order=4))
    assert np.abs(difference(fine, coarse, "temperature", fine.usual_frame)).max() < 1


def test_stationary_problems_and_modes_are_estimated_only_on_request():
    state = mesh_edits.add(State(), [grid(12, 12)])
    plain = run_study(state.mesh, state.setup)
    assert "error_estimate" not in plain.facts
    assert ERROR not in plain.mesh.face_data
    with collect_notices():
        result = run_study(state.mesh, state.setup.changed(estimate=True))
        modes = run_study(state.mesh, state.setup.changed(estimate=True, study="eigenmodes"))
    shown = float(dict(result.headlines(()))["Estimated error"])
    assert shown == pytest.approx(result.mesh.face_data[ERROR].max(), rel=0.2)
    true_error = abs(modes.stops[0] - 2 * np.pi**2)
    assert 0.5 * true_error < modes.columns[ERROR][0] < 5 * true_error
    assert " ± " in modes.frame_title(0)
    assert modes.tables()[0].header == ["mode", "eigenvalue", ERROR]
