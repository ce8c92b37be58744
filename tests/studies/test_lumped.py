"""Links, nodes, and the sides of loads."""

import pickle

import numpy as np
import pytest
import scipy

import svem_gui as sv
from svem_gui.mesh.edit import flip_faces, select_faces
from svem_gui.mesh.geometry import face_centres
from svem_gui.problem.cache import current_cache
from tests.assemblies import sheet
from tests.solids import ball, box

STEEL = sv.Material(50, 8000, 500)
WALLS = {"thickness": "1 mm", "material": STEEL}
THROUGH_THE_BOX = 5 / 0.06 * 0.001 / 50  # kelvin, for 5 W
ORDERS = [1, pytest.param(2, marks=pytest.mark.slow)]


def plates(count=5):
    return sv.combine(sheet(count, count, name="a"), sheet(4, 7, z=0.05, triangles=True, name="b"))


@pytest.mark.parametrize("order", [*ORDERS, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("count", [1, 5, 20])
def test_a_link_joins_two_means_and_draws_evenly(count, order):
    loads = [sv.Power("a", 6), sv.Link("a", "b", "2 W/K"), sv.Convection("b", 100, 300)]
    T = sv.heat_transfer(plates(count), loads, order=order, **WALLS)
    assert T.by_part()["a"] == pytest.approx((309, 309, 309))
    assert T.by_part()["b"] == pytest.approx((306, 306, 306))
    assert T.links == pytest.approx({"Link from a to b": 6})
    assert abs(T.balance) < 1e-9
    assert len(T.values) == T.mesh.n_points


def test_a_link_sees_the_mean_of_an_uneven_place():
    loads = [sv.Temperature("x < 1e-9", 400), sv.Node("sink"), sv.Temperature("sink", 300)]
    T = sv.heat_transfer(sheet(40, 3, name="a"), [*loads, sv.Link("a", "sink", 0.1)], **WALLS)
    # A uniform draw puts the mean a third of the strip's resistance below its end.
    assert T.links["Link from a to sink"] == pytest.approx(100 / (10 + 20 / 3), rel=1e-3)
    assert T.powers["Temperature on sink"] == pytest.approx(-T.links["Link from a to sink"])


@pytest.mark.parametrize("order", ORDERS)
def test_a_link_takes_a_solid_by_its_volume(order):
    loads = [sv.Temperature("left", 400), sv.Node("n"), sv.Temperature("n", 300)]
    loads.append(sv.Link("block", "n", 30))
    T = sv.heat_transfer(box((8, 2, 2)), loads, thickness="solid", material=STEEL, order=order)
    [watts] = T.links.values()
    assert watts == pytest.approx(30 * (T.by_part()["block"].mean - 300))
    assert watts == pytest.approx(100 / (1 / 30 + 1 / (3 * 12.5)), rel=5e-3)


def test_a_spot_weld_has_the_constriction_of_its_diameter():
    """A disc that is heated evenly, in the middle of a round plate whose rim is held."""
    radii = np.append(np.linspace(1e-4, 3e-3, 7), np.geomspace(3e-3, 0.05, 25)[1:])
    square = sheet(30, 48, (0, 30), (0, 48))
    r, angle = radii[square.points[:, 0].round().astype(int)], square.points[:, 1] * np.pi / 24
    disc = sv.paste(square.replace(points=np.column_stack([r * np.cos(angle), r * np.sin(angle)])))
    spot = sv.Spot("part", (0, 0, 0), "6 mm")
    loads = [sv.Node("bolt"), sv.Power("bolt", 1), sv.Link("bolt", spot, 0.5)]
    T = sv.heat_transfer(disc.mesh, [*loads, sv.Temperature("x^2 + y^2 > 0.002", 300)], **WALLS)
    exact = 2 + (np.log(0.05 / 3e-3) + 1 / 4) / (2 * np.pi * 0.05)
    assert T.nodes["bolt"] - 300 == pytest.approx(exact, rel=1e-2)


@pytest.mark.usefixtures("coarse_mesh")
def test_a_spot_has_its_area_on_one_side_of_a_thin_solid():
    plate = box((5, 5, 1), (0.1, 0.1, 0.002))
    flux = sv.HeatFlux(sv.Spot("block", (0.05, 0.045, 0.002), "10 mm"), 1e4)
    T = sv.heat_transfer(
        plate, [flux, sv.Temperature("left", 300)], thickness="solid", material=STEEL
    )
    assert next(iter(T.powers.values())) == pytest.approx(1e4 * np.pi * 0.005**2)


def enclosure(cells=4):
    case = box((cells,) * 3, (0.1, 0.1, 0.1), name="box")
    return sv.combine(case, sheet(3, 4, (0.02, 0.08), (0.02, 0.08), z=0.05, name="board"))


def air(h=5, **node):
    return [
        sv.Node("air", **node),
        sv.Power("board", 5),
        sv.Convection("board", h, "air", sides=2),
        sv.Convection("box", 4, "air", side="inside"),
        sv.Convection("box", 10, 300, side="outside"),
    ]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("cells", [2, 9], ids=["sparse row", "dense row"])
def test_air_in_a_box(cells, order):
    T = sv.heat_transfer(enclosure(cells), air(), order=order, **WALLS)
    wall, inside = 300 + 5 / 0.6, 300 + 5 / 0.6 + 5 / 0.24 + THROUGH_THE_BOX
    assert T.nodes == pytest.approx({"air": inside})
    assert T.extremes == pytest.approx((wall, inside + 5 / 0.036))
    expected = {"Convection from board to air": 5, "Convection from box to air": -5}
    assert T.links == pytest.approx(expected)
    assert T.powers == pytest.approx({"Power on board": 5, "Convection on box": -5})


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("capacity", [None, "20 J/K"])
def test_air_in_a_box_in_time(capacity, order):
    run = {"initial": 300, "t_end": 900, "order": order}
    T = sv.heat_transfer(enclosure(8), air(capacity=capacity), **run, **WALLS)
    links = np.array([[0.036, -0.036, 0], [-0.036, 0.276, -0.24], [0, -0.24, 0.84]])
    rates = links / np.array([[14.4], [20 if capacity else 1e-6], [240]])
    steady = np.linalg.solve(links, [5, 0, 0])
    rises = np.array([steady - scipy.linalg.expm(-rates * t) @ steady for t in T.times])
    assert T.node_histories["air"] - 300 == pytest.approx(rises[:, 1], abs=1e-3 * rises[-1, 1])
    assert T.extremes[1] - 300 == pytest.approx(rises[-1, 0], rel=1e-3)
    assert sum(T.energies.values()) == pytest.approx(0, abs=1e-6)
    copy = pickle.loads(pickle.dumps(T))
    assert (copy.nodes, list(copy.node_histories)) == (T.nodes, ["air"])


def test_a_film_to_a_node_may_depend_on_the_temperature():
    T = sv.heat_transfer(enclosure(), air("T / 100"), **WALLS)
    board = T.extremes[1]
    assert board / 100 * 0.0072 * (board - T.nodes["air"]) == pytest.approx(5)


@pytest.mark.parametrize("run", [{}, {"initial": 300, "t_end": 1e5}], ids=["steady", "in time"])
def test_free_convection_to_a_node_starts_from_no_film(run):
    loads = [sv.Power("part", 2), sv.Node("room"), sv.Temperature("room", 300)]
    loads.append(sv.Convection(None, "1.3 abs(T - 300)^(1/3)", "room"))
    T = sv.heat_transfer(sheet(3, 3), loads, **run, **WALLS)
    assert T.values == pytest.approx(300 + (200 / 1.3) ** 0.75)


@pytest.mark.parametrize("solver", ["factorisation", "multigrid"])
@pytest.mark.slow
def test_a_node_on_many_faces_suits_the_large_solvers(solver):
    current_cache().clear()
    T = sv.heat_transfer(enclosure(70), air(), solver=solver, **WALLS)
    assert T.nodes["air"] == pytest.approx(300 + 5 / 0.6 + 5 / 0.24 + THROUGH_THE_BOX, abs=1e-7)
    assert (T._solution.solver == "multigrid") == (solver == "multigrid")
    assert T.error_estimate < 1e-6


def test_a_node_without_capacity_follows_a_jump_at_once():
    loads = [sv.Node("coil"), sv.Power("coil", "4 (t < 5)"), sv.Link("coil", "part", 0.5)]
    T = sv.heat_transfer(sheet(4, 4), loads, initial=300, t_end=10, max_frames=5, **WALLS)
    assert T.node_histories["coil"][[0, 1, 3, 4]] == pytest.approx([308, 308.25, 300.5, 300.5])


def test_a_thermostat_senses_a_tank():
    heater = sv.Thermostat(sv.Power("tank", 100), sensor="tank", on_below=320, off_above=325)
    loads = [sv.Node("tank", capacity=500, initial=310), heater, sv.Convection(None, 10, 300)]
    loads.append(sv.Convection(None, 500, "tank"))
    T = sv.heat_transfer(sheet(3, 3), loads, initial=300, t_end=3000, **WALLS)
    tank = T.node_histories["tank"]
    assert tank[0] == 310
    assert 320 - 1e-6 <= tank[10:].min() < tank[10:].max() <= 325 + 1e-6
    assert len(T.switchings["Power on tank"]) > 3


@pytest.mark.parametrize("flipped", [0, 0.5, 1])
@pytest.mark.usefixtures("coarse_mesh")
def test_inside_and_outside_do_not_depend_on_how_faces_turn(flipped):
    """A pad covers some of the outside."""
    case = box((3, 3, 3), (0.1, 0.1, 0.1), name="box")
    case = flip_faces(case, np.random.default_rng(0).random(case.n_faces) < flipped)
    mesh = sv.combine(case, sheet(2, 2, (0.01, 0.06), (0.02, 0.06), z=0.101, name="pad"))
    loads = [sv.HeatFlux("box", 1, side=side) for side in ("inside", "outside")]
    T = sv.heat_transfer(mesh, [*loads, sv.Temperature("pad", 300), sv.Contact(None, 9)], **WALLS)
    assert list(T.powers.values())[:2] == pytest.approx([0.06, 0.058])


def lidded(lid_length=0.1):
    """A tray, a lid that lies on its flange, and a board."""
    case = box((4, 4, 4), (0.1, 0.1, 0.05), name="tray")
    centres = face_centres(case)
    is_opening = (centres[:, 2] > 0.0499) & (np.abs(centres[:, :2] - 0.05).max(axis=1) < 0.02)
    tray = select_faces(case, np.flatnonzero(~is_opening))
    lid = sheet(5, 3, (0, lid_length), z=0.051, name="lid")
    return sv.combine(tray, lid, sheet(3, 4, (0.02, 0.08), (0.02, 0.08), z=0.02, name="board"))


@pytest.mark.filterwarnings("ignore:Faces of .board")
def test_a_lid_that_lies_on_a_tray_closes_it():
    loads = [sv.HeatFlux(None, 1, side=side) for side in ("inside", "outside")]
    loads += [sv.Temperature(None, 300), sv.Contact(None, 1000)]
    T = sv.heat_transfer(lidded(), loads, **WALLS)
    assert list(T.powers.values())[:2] == pytest.approx([0.04 + 0.0072, 0.04])
    with pytest.raises(sv.SvemError, match="is not closed"):
        sv.heat_transfer(lidded(0.06), loads, **WALLS)


@pytest.mark.parametrize(
    ("mesh", "sides", "named"),
    [
        (enclosure(), 1, "'board'"),
        (enclosure(), 2, "'box', 'board'"),
        (lidded(), 1, "'board'"),
        (ball(3), 2, "'ball'"),
        (ball(3), 1, None),
        (lidded(0.06), 2, None),
    ],
)
def test_convection_into_a_sealed_space_gives_a_notice(mesh, sides, named):
    loads = [sv.Convection(None, 5, 300, sides=sides)] + [sv.Contact(None, 9)] * (
        len(mesh.parts) > 2
    )
    with sv.progress.collect_notices() as notices:
        sv.heat_transfer(mesh, loads, **WALLS)
    sealed = [notice for notice in notices if "sealed space" in notice]
    assert len(sealed) == bool(named)
    assert all(f"on {named}, and" in notice for notice in sealed)


def test_the_inside_of_a_solid_is_no_sealed_space_but_its_hollow_is():
    apart = sv.combine(box(name="a"), box(at=(0, 0, 0.505), name="b"))
    given = {"loads": [sv.Convection(None, 5, 300)], "thickness": "solid", "material": STEEL}
    with sv.progress.collect_notices() as notices:
        sv.heat_transfer(apart, **given)
        assert not any("sealed" in notice for notice in notices)
        sv.heat_transfer(sv.combine(box(), box(size=(0.3,) * 3, at=(0.1,) * 3)), **given)
        assert any("sealed" in notice for notice in notices)


NODE = sv.Node("n")


@pytest.mark.parametrize(
    ("loads", "message"),
    [
        ([NODE], "node 'n' has no steady temperature"),
        ([NODE, NODE], "name of another node"),
        ([sv.Node("a")], "name of a place"),
        ([sv.Node("300")], "starts with a letter"),
        ([sv.Node("n", capacity="3 W")], "heat capacity"),
        ([sv.Node("n", capacity=-1)], "zero or more"),
        ([sv.Node("n", initial=300)], "no capacity"),
        ([NODE, sv.Convection("n", 5, 300)], "has no area"),
        ([NODE, sv.Radiation("a", 0.5, "n")], "convection alone"),
        ([NODE, sv.Link("n", "a", 1), sv.Power("n", -1e3)], "below absolute zero"),
        ([sv.Link("a", "a", 1)], "two different places"),
        ([sv.Link("a", "c", 1)], "no place 'c'"),
        ([sv.Link("a", "b", 0)], "positive"),
        ([sv.Link("a", "b", "1 W/m2K")], "thermal conductance"),
        ([sv.Link("a", sv.Spot("b", (0, 0, 9), 0.01), 1)], "from it"),
        ([sv.HeatFlux("a", 1, side="top")], "must be one of"),
        ([sv.HeatFlux("a", 1, side="inside")], "is not closed"),
        ([sv.HeatFlux("a", 1, 2, side="front")], "does not go with"),
    ],
)
def test_what_is_wrong_is_an_error(loads, message):
    with pytest.raises(sv.SvemError, match=message):
        sv.heat_transfer(plates(), [sv.Convection(None, 10, 300), *loads], **WALLS)


def test_a_solid_has_only_an_outside():
    given = {"thickness": "solid", "material": STEEL}
    loads = [sv.Temperature(None, 301), sv.Convection(None, 1, 300, side="outside")]
    T = sv.heat_transfer(box(), loads, **given)
    assert T.powers["Convection on every face"] == pytest.approx(-2.5)
    with pytest.raises(sv.SvemError, match="only an outside"):
        sv.heat_transfer(box(), [sv.Convection(None, 1, 300, side="inside")], **given)
