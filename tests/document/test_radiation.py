"""Radiation with exchange, sunlight and walls with two sides, in the document."""

import json
import runpy
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document import heat_edits, mesh_edits
from svem_gui.document.problem_edits import configure, with_result
from svem_gui.document.project import load_project, save_project
from svem_gui.document.report import report_html
from svem_gui.document.running import run_study
from svem_gui.document.script import export_script
from svem_gui.document.setup import HeatLoad, Parameter, Wall
from svem_gui.document.state import State, View
from svem_gui.document.suns import suns_at_start
from svem_gui.document.sweeping import run_sweep
from svem_gui.document.things import Thing
from svem_gui.mesh.topology import boundary_edges
from svem_gui.progress import collect_notices
from tests.document.drafts import quietly_coarse
from tests.document.test_connections import NASTY, plates

pytestmark = pytest.mark.usefixtures("coarse_mesh")

DATA = Path(__file__).parents[1] / "data"
FIELDS = ["temperature", "irradiation", "sunlight", "front temperature", "back temperature"]


def roofed(**settings):
    """The hot square a lies 0.5 m below the square b, which has the sun on its top."""
    loads = (
        HeatLoad("temperature", "a", ("600 K",)),
        HeatLoad("radiation", "", ("0.8", "300 K"), sides=2, exchange=True),
        HeatLoad("sunlight", "b", ("0.5", "1 kW/m²"), side="front", direction=("p", "0", "1")),
    )
    given = {"study": "thermal", "wall": Wall("", "glass", "4 mm"), "loads": loads}
    given |= {"parameters": (Parameter("p", "0"),), "accuracy": ""}
    return configure(mesh_edits.add(State(), plates(0, 500)), **given | settings)


def solved(state):
    return with_result(state, run_study(state.mesh, state.setup))


def with_load(state, index, **changes):
    loads = list(state.setup.loads)
    loads[index] = replace(loads[index], **changes)
    return configure(state, loads=tuple(loads))


def sunset(**settings):
    """In a minute the sun sinks by 45 degrees, and after 50 s it is eclipsed."""
    state = roofed(duration="60 s", thermal_steps=4, **settings)
    return with_load(state, 2, values=("0.5", "1000 (t < 50)"), direction=("t / 60", "p", "1"))


@pytest.fixture(scope="module")
def state():
    with quietly_coarse():
        return solved(roofed())


@pytest.fixture(scope="module")
def timed():
    with quietly_coarse():
        return solved(sunset())


def test_new_radiation_exchanges_on_both_sides_but_not_on_edges():
    state = roofed(loads=())
    state = replace(state, mesh=state.mesh.replace(boundaries={"rim": boundary_edges(state.mesh)}))
    state = heat_edits.add_load(state, "radiation")
    assert state.setup.loads[0].load() == sv.Radiation(None, "0.8", "20 °C", 2, exchange=True)
    rim = [Thing("boundary", "rim")]
    state = heat_edits.with_exchange(heat_edits.add_load(state, "radiation", rim))
    assert state.setup.loads[1].load() == sv.Radiation("rim", "0.8", "20 °C")
    with pytest.raises(sv.SvemError, match="falls on faces"):
        heat_edits.add_load(state, "sunlight", rim)


def test_further_sunlight_starts_with_the_first_sun():
    state = heat_edits.add_load(roofed(parameters=(Parameter("p", "1"),)), "sunlight")
    sun = {"direction": ("p", "0", "1"), "irradiance": "1 kW/m²"}
    assert state.setup.loads[-1].load() == sv.Sunlight(None, "0.3", **sun)
    [shown] = suns_at_start(state.setup)
    assert shown.direction == pytest.approx([0.5**0.5, 0, 0.5**0.5])
    assert len(suns_at_start(with_load(state, 3, direction=("0", "1", "0")).setup)) == 2
    assert len(suns_at_start(with_load(state, 3, direction=("0", "1", "(")).setup)) == 1


def test_the_table_has_each_flow_once_and_accounts_for_the_heat(state):
    [result] = state.results
    rows = {t.title: t.rows for t in result.tables()}["Heat exchanged by radiation"]
    flows = {(source, sink): watts for source, sink, watts in rows}
    assert list(flows) == [("a", "surroundings"), ("b", "surroundings"), ("a", "b")]
    assert len(rows) == len(flows)
    assert flows["b", "surroundings"] - flows["a", "b"] == pytest.approx(500, rel=0.02)


def test_the_report_states_the_loads_and_the_flows_as_text():
    state = solved(mesh_edits.rename(roofed(), "part", "b", NASTY))
    text = report_html("t", state, View(), {})
    for words in ("with exchange between surfaces", "Towards the sun: (p, 0, 1)", "Radiation from"):
        assert words in text
    assert "<b>" not in text


@pytest.mark.slow
def test_the_script_gives_the_same_numbers_whatever_the_names(state, tmp_path):
    export_script(tmp_path / "s.py", mesh_edits.rename(state, "part", "b", NASTY))
    outcome, [result] = runpy.run_path(str(tmp_path / "s.py"))["result"], state.results
    assert outcome.values == pytest.approx(result.mesh.point_data["temperature"])
    assert outcome.exchanges["a"][NASTY] == pytest.approx(result.facts["exchanges"]["a"]["b"])
    export_script(tmp_path / "s.py", with_load(state, 2, direction=(NASTY, "0", "1")))
    with pytest.raises(sv.SvemError):
        runpy.run_path(str(tmp_path / "s.py"))


def test_the_exchange_and_the_sun_make_a_result_stale(state):
    [result] = state.results
    assert not state.has_outdated(result)
    assert with_load(state, 1, exchange=False).has_outdated(result)
    assert with_load(state, 2, direction=("p", "1", "1")).has_outdated(result)
    assert with_load(state, 2, values=("0.5", "900")).has_outdated(result)


def test_the_fields_are_exported_in_the_chosen_units(state, timed):
    for [result] in (state.results, timed.results):
        content = result.content("result", 0, ("kW/m²", "°F"))
        arrays = getattr(content, "mesh", content).point_data
        assert {"irradiation (kW/m²)", "back temperature (°F)"} <= set(arrays)
        assert arrays["sunlight (kW/m²)"].max() == pytest.approx(1, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2])
def test_a_point_has_a_history_of_its_sunlight(order):
    [result] = solved(sunset(order=order)).results
    _, curves, title = result.histories("sunlight", np.array([[0.5, 0.5, 0.5]]), ())
    assert title == "sunlight (W/m²)"
    [curve] = curves.values()
    assert curve[[0, -1]] == pytest.approx([1000, 0], abs=10)


@pytest.mark.slow
def test_a_run_under_way_knows_its_sun(timed):
    partial = []
    run_study(timed.mesh, timed.setup, partial.append)
    [sun], [final] = partial[2].suns_at(2), timed.results[0].suns_at(2)
    assert sun.direction == pytest.approx(final.direction)


def test_format_6_holds_the_loads_the_fields_and_the_sun(timed, tmp_path):
    save_project(tmp_path / "p.svem", timed, View())
    for path in (tmp_path / "p.svem", DATA / "format-6-radiation.svem"):
        back, _ = load_project(path)
        [result] = back.results
        assert (back.setup, back.has_outdated(result)) == (timed.setup, False)
        assert sorted(result.series) == sorted(FIELDS)
        assert "Heat exchanged by radiation" in [table.title for table in result.tables()]
        [first], [last] = result.suns_at(0), result.suns_at(4)
        assert (first, last.is_lit) == (((0, 0, 1), True), False)
        assert last.direction == pytest.approx([0.5**0.5, 0, 0.5**0.5])
    assert sv.run_project(path).values == pytest.approx(result.series["temperature"][-1], abs=0.5)


@pytest.mark.parametrize("damage", ["direction", "suns"])
def test_a_file_with_half_a_sun_is_refused(damage, tmp_path):
    with (
        zipfile.ZipFile(DATA / "format-6-radiation.svem") as whole,
        zipfile.ZipFile(tmp_path / "p.svem", "w") as damaged,
    ):
        index = json.loads(whole.read("project.json"))
        if damage == "direction":
            index["setup"]["loads"][2]["direction"].pop()
        else:
            index["results"][0]["suns"] = {"sun": index["results"][0]["stops"]}
        for name in whole.namelist():
            content = json.dumps(index) if name == "project.json" else whole.read(name)
            damaged.writestr(name, content)
    with pytest.raises(sv.SvemError, match="damaged"):
        load_project(tmp_path / "p.svem")


@pytest.mark.parametrize("version", [pytest.param(3, marks=pytest.mark.slow), 6])
def test_the_radiation_of_older_projects_has_no_exchange_and_gives_what_it_gave(version):
    state, _ = load_project(DATA / f"format-{version}.svem")
    [result] = (result for result in state.results if result.is_thermal and not result.is_sweep)
    assert [load.exchange for load in result.setup.loads if load.kind == "radiation"] == [False]
    again = run_study(state.mesh, result.setup)
    assert again.facts["max"] == pytest.approx(result.facts["max"], abs=1e-3)
    assert "exchanges" not in again.facts


@pytest.mark.slow
def test_a_sweep_moves_the_sun_and_lists_the_flows():
    state = roofed(sweep_values="0, 1")
    result = run_sweep(state.mesh, state.setup)
    assert sorted(result.series) == sorted(FIELDS)
    assert [result.suns_at(run)[0].direction[0] for run in (0, 1)] == pytest.approx([0, 0.5**0.5])
    gained, lost = (
        result.table[f"radiation from {p} (W)"] for p in ("a to b", "b to surroundings")
    )
    assert lost - gained == pytest.approx([500, 500 * 0.5**0.5], rel=0.02)


def test_the_notice_of_faces_that_see_each_other_is_known_and_can_be_followed(state):
    with collect_notices():
        alone = solved(with_load(roofed(), 1, exchange=False))
    assert alone.results[0].exchange_notices
    assert not state.results[0].exchange_notices
    assert heat_edits.with_exchange(alone).setup == state.setup
