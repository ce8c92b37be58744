import json
import runpy
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.document import mesh_edits
from svem_gui.document.cad_edits import mesh_again
from svem_gui.document.deleting import delete
from svem_gui.document.examples import EXAMPLES
from svem_gui.document.problem_edits import add_condition, configure, with_result
from svem_gui.document.project import VERSION, load_project, save_project
from svem_gui.document.running import run_study
from svem_gui.document.script import export_script
from svem_gui.document.setup import (
    Condition,
    Control,
    HeatLoad,
    Material,
    OwnMaterial,
    Parameter,
    Wall,
)
from svem_gui.document.state import State, View
from svem_gui.document.things import Thing
from svem_gui.document.values import stored_table
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from svem_gui.studies.table import STUDIES
from tests.document.drafts import quietly_coarse
from tests.meshes import face_lists, two_squares
from tests.solids import read_deck, solid_deck

SAVED = Path(__file__).parents[1] / "data" / "format-1.svem"
NASTY = "a'\"\\\n<b>{x}''' + str(1/0) + '''"


def full_state():
    """Two pasted parts, with every kind of setting, and a result of every study."""
    state = mesh_edits.add(State(), two_squares())
    state = mesh_edits.accept_paste(state, sv.paste(state.mesh))
    chains = sv.boundary_chains(state.mesh)
    state = add_condition(state, Condition("robin", value="1 + y", transfer="2"), chains[0].edges)
    state = add_condition(state, Condition("insulated"), chains[1].edges)
    state = add_condition(state, Condition("point_sources", value="0.1"), np.array([4]))
    state = add_condition(state, Condition("origin_points"), np.array([0]))
    materials = (Material("right", diffusion="5"),)
    state = configure(state, study="reaction", materials=materials, exact="x", order=2, modes=3)
    state = configure(state, steps=3, reaction_steps=4, reaction_t_end=0.1, levels=2, max_points=40)
    state = replace(state, mesh=state.mesh.replace(regions={"patch": [0, 1]}, length_unit="cm"))
    loads = (
        HeatLoad(
            "power", "patch", ("p W",), control=Control("heater", "right", "293.2", "20.3 °C")
        ),
        HeatLoad("radiation", "right", ("0.8", "20 °C"), sides=2),
        HeatLoad("temperature", "boundary 1", ("300",)),
        HeatLoad("contact", "seam 1", ("5 kW/(m² K)",)),
    )
    state = replace(state, notices=("a notice",))
    walls = {"wall": Wall("", "steel", "1 mm"), "walls": (Wall("right", "own"),)}
    own = {
        "own_materials": (OwnMaterial("own", NASTY, "10 + T / 100"),),
        "parameters": (Parameter("p", "2"),),
    }
    state = configure(state, loads=loads, duration="4 s", thermal_steps=2, **walls, **own)
    state = configure(state, accuracy="")
    for study in reversed(STUDIES):
        state = configure(state, study=study)
        state = with_result(state, run_study(state.mesh, state.setup))
    return state


@pytest.fixture(scope="module")
def state():
    with quietly_coarse():
        return full_state()


def contents(mesh):
    named = (mesh.point_data, mesh.face_data, mesh.boundaries, mesh.point_sets, mesh.regions)
    return [
        mesh.points,
        face_lists(mesh),
        mesh.parts,
        mesh.part_ids,
        mesh.length_unit,
        *map(dict, named),
    ]


def test_a_project_comes_back_whole(state, tmp_path):
    view = View(step=3, limits=(0.0, 2.0), hidden=("part:left",), camera=(1.0,) * 9)
    save_project(tmp_path / "p.svem", state, view)
    back, seen = load_project(tmp_path / "p.svem")
    assert (back.setup, back.seams, seen) == (state.setup, state.seams, view)
    np.testing.assert_equal(contents(back.mesh), contents(state.mesh))
    for ours, theirs in zip(state.results, back.results, strict=True):
        np.testing.assert_equal(contents(theirs.mesh), contents(ours.mesh))
        for name in ("name", "setup", "facts", "series", "whole", "stops", "table"):
            np.testing.assert_equal(getattr(theirs, name), getattr(ours, name))
        assert not theirs.is_stale(back.mesh, back.setup)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_each_format_opens_whole_and_solves_to_its_stored_result(version):
    saved = SAVED.with_stem(f"format-{version}")
    state, view = load_project(saved)
    assert len({result.study for result in state.results}) == (7 if version == 1 else 8)
    assert [c.kind for c in state.setup.conditions][:2] == ["robin", "insulated"]
    assert (list(state.seams), view.isolines) == (["seam 1"], True)
    assert not any(result.is_stale(state.mesh, state.setup) for result in state.results)
    assert sv.run_project(saved).values == pytest.approx(state.results[-1].mesh.point_data["u"])


def test_format_4_holds_tables_and_a_deck_s_record():
    state, _ = load_project(SAVED.with_stem("format-4"))
    assert stored_table(state.setup.tables[0].text)(30) == 2500
    assert state.mesh.deck.materials[0].conductivity.numbers == (14, 16)
    assert state.mesh.deck.loads[0].place == "seam 1"


def solid_state(folder):
    """A CAD solid and a deck with a core, solved in time."""
    sets = {
        "CORE": (lambda *p: np.abs(np.subtract(p, 0.5)).max() < 0.25, 400),
        "CASE": (lambda *_: True, 10),
    }
    deck = read_deck(folder, solid_deck("hexahedron", (3, 3, 3), sets=sets)).replace(
        length_unit=None
    )
    cad = sv.read(shutil.copy(SAVED.with_name("block.step"), folder), size=10)
    state = mesh_edits.add(State(), [cad, sv.transform(deck, motion((-30, 0, 0), scale=9))])
    loads = HeatLoad("heat_source", "CORE", ("1e6",)), HeatLoad("power", "block", ("5 W",))
    walls = {"walls": (Wall("block", "steel"),), "deck_units": "t s K", "accuracy": ""}
    state = configure(state, study="thermal", loads=loads, duration="4 s", thermal_steps=2, **walls)
    return with_result(state, run_study(state.mesh, state.setup))


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_mesh")
def test_a_project_of_solids_needs_no_other_file(tmp_path):
    with collect_notices():
        save_project(tmp_path / "p.svem", solid_state(tmp_path), View())
    (tmp_path / "block.step").unlink()
    with zipfile.ZipFile(tmp_path / "p.svem") as archive:
        assert tmp_path.name.encode() not in archive.read("project.json")
    for path in (tmp_path / "p.svem", SAVED.with_stem("format-5-solids")):
        state, _ = load_project(path)
        (result,), again = state.results, sv.run_project(path)
        assert again.volumes == pytest.approx({"block": 48e-6, "CASE": 702e-9, "CORE": 27e-9})
        assert result.facts["max"] == pytest.approx(again.extremes[1], abs=1e-4)
        assert result.inside.series["temperature"].max() == pytest.approx(result.facts["max"])
        assert not result.is_stale(state.mesh, state.setup)
    finer = mesh_again(state, 5)
    assert finer.mesh.n_faces > 2 * state.mesh.n_faces
    assert run_study(finer.mesh, finer.setup).facts["volumes"] == pytest.approx(again.volumes)
    with pytest.warns(sv.SvemWarning, match="'CORE' no longer applies"):
        assert delete(state, [Thing("part", "CASE")]).setup.places == ["block", "block"]


def test_a_cad_solid_of_an_older_project_is_known_by_being_closed(tmp_path):
    with (
        zipfile.ZipFile(SAVED.with_stem("format-5-solids")) as new,
        zipfile.ZipFile(tmp_path / "old.svem", "w") as old,
    ):
        index = json.loads(new.read("project.json")) | {"version": 4, "results": []}
        index["setup"]["loads"] = []
        del index["mesh"]["solids"], index["mesh"]["solid_cells"]
        for name in new.namelist():
            old.writestr(name, json.dumps(index) if name == "project.json" else new.read(name))
    parts = load_project(tmp_path / "old.svem")[0].mesh.parts
    assert [(part.name, part.is_solid) for part in parts] == [("block", True), ("CASE", False)]


def test_a_newer_file_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "p.svem", "w") as archive:
        archive.writestr("project.json", json.dumps({"format": "svem-gui project", "version": 99}))
    with pytest.raises(sv.SvemError, match="newer"):
        load_project(tmp_path / "p.svem")


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_damaged_file_is_refused_or_intact_and_is_left_alone(tmp_path, seed):
    data, random = bytearray(SAVED.read_bytes()), np.random.default_rng(seed)
    at = random.integers(len(data))
    data[at : at + random.choice([4, 10**7])] = random.bytes(4)
    (tmp_path / "p.svem").write_bytes(data)
    try:
        opened, _ = load_project(tmp_path / "p.svem")
        np.testing.assert_equal(contents(opened.mesh), contents(load_project(SAVED)[0].mesh))
    except sv.SvemError as error:
        assert "damaged" in str(error)
    assert (tmp_path / "p.svem").read_bytes() == data


@pytest.mark.usefixtures("coarse_mesh")
@pytest.mark.parametrize("study", STUDIES)
def test_the_script_gives_the_same_numbers_whatever_the_names(state, study, tmp_path):
    named = mesh_edits.rename(state, "part", "right", NASTY)
    named = configure(mesh_edits.rename(named, "boundary", "boundary 1", f"{NASTY}!"), study=study)
    export_script(tmp_path / "it's.py", named)
    outcome = runpy.run_path(str(tmp_path / "it's.py"))["result"]
    (stored,) = (result for result in state.results if result.study == study)
    if study == "convergence":
        np.testing.assert_equal(outcome.columns, stored.table)
    elif study == "eigenmodes":
        np.testing.assert_equal(outcome.eigenvalues, stored.stops)
    else:
        first = next(iter((stored.series or stored.mesh.point_data).values()))
        np.testing.assert_equal(outcome.values, np.atleast_2d(first)[-1])


def test_a_result_is_stale_only_when_its_own_inputs_change(state):
    result = state.results[-1]
    renamed = mesh_edits.rename(state, "boundary", "boundary 1", "inlet")
    assert not renamed.results[-1].is_stale(renamed.mesh, renamed.setup)
    assert not result.is_stale(state.mesh, replace(state.setup, modes=9, study="heat"))
    assert result.is_stale(state.mesh, replace(state.setup, source="2"))
    assert result.is_stale(sv.refine(state.mesh), state.setup)
    elsewhere = {**state.mesh.boundaries, "boundary 1": sv.boundary_chains(state.mesh)[3].edges}
    assert result.is_stale(state.mesh.replace(boundaries=elsewhere), state.setup)


def test_conditions_follow_the_mesh_or_are_reported():
    state = mesh_edits.add(State(), two_squares())
    for chain in sv.boundary_chains(state.mesh)[:4]:
        state = add_condition(state, Condition(value="x"), chain.edges)
    with pytest.warns(sv.SvemWarning) as told:
        state = mesh_edits.accept_paste(state, sv.paste(state.mesh))
    assert "no longer applies" in str(told[-1].message)
    state = mesh_edits.with_mesh(state, sv.refine(state.mesh))
    assert [len(condition.members(state.mesh)) for condition in state.setup.conditions] == [4] * 3


@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.slow
def test_every_example_runs_without_a_complaint(name):
    state = EXAMPLES[name].build()
    if EXAMPLES[name].starts_at_paste:
        state = mesh_edits.paste_all(state)
    result = run_study(state.mesh, state.setup)
    assert np.ptp(next(iter((result.series or result.mesh.point_data).values()))) > 0.1


def test_a_thermostat_follows_its_sensor_or_goes_with_it(state):
    renamed = mesh_edits.rename(state, "part", "right", "lid")
    assert renamed.setup.loads[0].sensor == "lid"
    others = state.mesh.replace(parts=["left", "other"])
    with pytest.warns(sv.SvemWarning) as told:
        left = mesh_edits.with_mesh(state, others)
    assert any("(Power) with its sensor on 'right'" in str(w.message) for w in told)
    assert "power" not in [load.kind for load in left.setup.loads]
