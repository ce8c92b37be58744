import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.document import connection_edits as edits
from svem_gui.document import mesh_edits
from svem_gui.document.connections import FaceContact, HeatLink, HeatNode, LinkEnd
from svem_gui.document.deleting import delete
from svem_gui.document.examples import EXAMPLES
from svem_gui.document.problem_edits import configure, with_result
from svem_gui.document.project import load_project, save_project
from svem_gui.document.running import run_study
from svem_gui.document.script import export_script
from svem_gui.document.setup import HeatLoad, OwnMaterial, Parameter, Wall
from svem_gui.document.sides import loaded_sides, side_arrows
from svem_gui.document.state import State, View
from svem_gui.document.statement import statement
from svem_gui.document.sweeping import run_sweep
from svem_gui.document.things import Thing
from svem_gui.document.touching import crossings, find_touches, give_to
from svem_gui.mesh.deck import Deck, DeckContact
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from svem_gui.studies.digits import rounded
from tests.document.drafts import quietly_coarse

pytestmark = pytest.mark.usefixtures("coarse_mesh")

SAVED = Path(__file__).parents[1] / "data" / "format-6-connections.svem"
NASTY = "a'\"\\<b>{x}''' + str(1/0) + '''"


def plates(*heights):
    """Unit squares, named a, b, c and so on, at these millimetres."""
    square = sv.generate("plane", resolution=4)
    return [
        sv.PolyMesh(square.points + np.array([0, 0, z / 1000]), square.faces, parts=[name])
        for name, z in zip("abcd", heights, strict=False)
    ]


def stack():
    """The deck ties a to b, a pad joins c to b, and d has a spot on c. Air takes the heat."""
    state = mesh_edits.add(State(), plates(0, 2, 5, 100))
    deck = Deck(contacts=(DeckContact("a", "b", "bonded"),))
    return configure(
        replace(state, mesh=state.mesh.replace(deck=deck)),
        study="thermal",
        accuracy="",
        wall=Wall("", "steel", "2 mm"),
        own_materials=(OwnMaterial("own", "pad", "0.1 W/(m K)"),),
        parameters=(Parameter("p", "100 W"),),
        nodes=(HeatNode("air", "50 J/K", "310 K"), HeatNode("room")),
        loads=(
            HeatLoad("power", "a", ("p",)),
            HeatLoad("convection", "d", ("10", "air "), side="front"),
            HeatLoad("temperature", "room", ("300",)),
        ),
        contacts=(FaceContact((("b", "c"),), "filler", thickness="1 mm", material="own"),),
        links=(
            HeatLink((LinkEnd("c", (0.5, 0.5, 0.005)), LinkEnd("d", (0.5, 0.5, 0.1))), "2", "0.5"),
            HeatLink((LinkEnd("air"), LinkEnd("room")), "5 W/K"),
        ),
    )


def solved(state):
    return with_result(state, run_study(state.mesh, state.setup))


def timed():
    return solved(configure(stack(), duration="60 s", thermal_steps=3))


@pytest.fixture(scope="module")
def state():
    with quietly_coarse():
        return solved(stack())


def test_contacts_links_and_nodes_are_in_the_tables(state):
    [result] = state.results
    tables = {table.title: table.rows for table in result.tables(("K",))}
    assert dict(tables["Nodes"]) == pytest.approx({"air": 320, "room": 300})
    flows = {tuple(row[:2]): row[2:] for row in tables["Heat through contacts"]}
    assert flows["b", "c"] == pytest.approx([1e6, 100])
    assert [row[1] for row in tables["Heat along links, and into nodes"]] == pytest.approx(
        [100] * 3
    )
    air = rounded(result.facts["nodes"]["air"] - 273.15, result.facts["error_estimate"])
    assert ("Node air", f"{air} °C") in result.headlines(())
    stated = str([table.rows for table in statement(state.setup, state.mesh)])
    for words in ("1 mm of pad", "a spot of 0.5 on d at (0.5, 0.5, 0.1)", "50 J/K", "on the front"):
        assert words in stated


def test_the_script_gives_the_same_numbers_whatever_the_names(state, tmp_path):
    named = edits.rename_node(mesh_edits.rename(state, "part", "c", NASTY), 0, f"{NASTY}!")
    assert not named.has_outdated(named.results[0])
    export_script(tmp_path / "s.py", named)
    outcome = runpy.run_path(str(tmp_path / "s.py"))["result"]
    assert outcome.values == pytest.approx(state.results[0].mesh.point_data["temperature"])
    assert outcome.nodes == pytest.approx(named.results[0].facts["nodes"])


def test_format_6_holds_them_and_the_deck_s_contacts(tmp_path):
    state = timed()
    save_project(tmp_path / "p.svem", state, View())
    for path in (tmp_path / "p.svem", SAVED):
        back, _ = load_project(path)
        assert (back.setup, back.mesh.deck) == (state.setup, state.mesh.deck)
        [result] = back.results
        assert not back.has_outdated(result)
        times, curves, title = result.histories("", np.empty((0, 3)), ("K",))
        assert (title, curves["air"][0], len(curves["air"])) == ("temperature (K)", 310, len(times))
        assert curves["air"] == pytest.approx(state.results[0].nodes["air"])


def test_each_of_them_makes_a_result_stale(state):
    setup, [result] = state.setup, state.results
    for change in (
        {"contacts": (replace(setup.contacts[0], gap="1 mm"),)},
        {"links": (replace(setup.links[0], diameter="0.4"), setup.links[1])},
        {"nodes": (HeatNode("air"), setup.nodes[1])},
        {"loads": (setup.loads[0], replace(setup.loads[1], side="back"), setup.loads[2])},
    ):
        assert result.is_stale(state.mesh, setup.changed(**change))


def test_they_go_with_their_part_or_node_and_say_so(state):
    with collect_notices() as told:
        left = delete(state, [Thing("part", "c")]).setup
    assert (left.contacts, left.links, left.loads) == ((), state.setup.links[1:], state.setup.loads)
    assert [text.split(" no longer")[0] for text in told] == [
        "The contact on 'c'",
        "The link on 'c'",
    ]
    with collect_notices() as told:
        left = edits.remove_node(state, 0).setup
    assert [load.kind for load in left.loads] == ["power", "temperature"]
    assert (left.node_names, left.links, len(told)) == (["room"], state.setup.links[:1], 2)


def test_a_node_and_a_place_never_share_a_name(state):
    for name in ("a", "p", "room", "3", " "):
        with pytest.raises(sv.SvemError):
            edits.rename_node(state, 0, name)
    with pytest.raises(sv.SvemError, match="in use"):
        mesh_edits.rename(state, "part", "a", "air")
    more = mesh_edits.add(state, [plates(500)[0].replace(parts=["air"])])
    assert more.mesh.parts[-1].name != "air"


def test_a_spot_moves_with_its_part(state):
    moved = mesh_edits.with_mesh(state, sv.transform(state.mesh, motion((1, 2, 0)), parts=["d"]))
    assert [end.centre for end in moved.setup.links[0].ends] == [(0.5, 0.5, 0.005), (1.5, 2.5, 0.1)]


def test_a_sweep_has_the_nodes(state):
    table = run_sweep(state.mesh, state.setup.changed(sweep_values="50, 100")).table
    assert table["node air (K)"] == pytest.approx([310, 320])


def test_one_contact_is_given_to_many_joints():
    state = configure(mesh_edits.add(State(), plates(0, 2, 4, 7)), wall=Wall("", "", "2 mm"))
    assert (
        crossings(state.mesh, state.setup, find_touches(state.mesh, state.setup)) == ["apart"] * 2
    )
    found = find_touches(state.mesh, state.setup, "1.5 mm")
    state = give_to(state, FaceContact(), found[:2], are_all=False)
    state = give_to(state, FaceContact(kind="bonded"), found[1:], are_all=False)
    first, second = state.setup.contacts
    assert (first.joints, second.joints) == ((("a", "b"),), (("b", "c"), ("c", "d")))
    found = find_touches(state.mesh, state.setup)
    assert crossings(state.mesh, state.setup, found) == [first, second, second]
    loads = HeatLoad("power", "a", ("7",)), HeatLoad("temperature", "d", ("300",))
    flows = run_study(state.mesh, state.setup.changed(loads=loads)).facts["contacts"]
    assert [flow["watts"] for flow in flows.values()] == pytest.approx([7] * 3)
    [only] = give_to(state, FaceContact(), found, are_all=True).setup.contacts
    assert only.joints == ()


def test_sheets_that_lean_over_their_seam_are_no_contact():
    state = EXAMPLES["heated-tee"].build()
    assert find_touches(state.mesh, state.setup) == []


@pytest.mark.parametrize(("side", "up"), [("front", [1]), ("back", [-1]), ("", [-1, 1])])
def test_arrows_stand_on_the_loaded_side(state, side, up):
    load = HeatLoad("convection", "d", sides=1 if side else 2, side=side)
    feet, tips = side_arrows(state.mesh, loaded_sides(state.mesh, state.setup, load))[:, 0, :, 2].T
    assert feet == pytest.approx(0.1)
    assert np.unique(np.sign(tips - feet)).tolist() == up
