"""A test takes just the length of the boundary that passes, or just that much of a solid's skin."""

import pickle

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.geometry import face_areas, norm
from svem_gui.problem.places import select
from svem_gui.studies.thermal.loading.ends import on_solids
from svem_gui.studies.thermal.loading.fixing import with_places_fixed
from tests.meshes import arc, filled, grid
from tests.solids import box

pytestmark = pytest.mark.usefixtures("coarse_mesh")

WALLS = {"thickness": "1 mm", "material": sv.Material(50, 8000, 500)}
THIRD = "x < 1e-9 and y < 0.33"


def length_of(mesh, test):
    return select(mesh, test).stretches.lengths(mesh).sum()


def watts(mesh, test, value=1e5, **options):
    loads = [sv.HeatFlux(test, value), sv.Convection(None, 10, 300)]
    return sv.heat_transfer(mesh, loads, **WALLS | options).powers[f"Heat flux on {test}"]


def fixed(mesh, *tests, solid=False):
    return with_places_fixed(mesh, [*tests, None, 3], np.full(mesh.n_faces, solid))


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("cells", [1, 4])
def test_a_flux_acts_on_the_length_that_passes(cells, order):
    mesh = grid(cells, cells, triangles=True)
    assert watts(mesh, THIRD, order=order) == pytest.approx(33)
    assert watts(mesh, "x > 1 - 1e-9 and abs(y - 0.6) < 1e-4", order=order) == pytest.approx(0.02)
    assert watts(mesh, THIRD, "2e5 y", order=order) == pytest.approx(100 * 0.33**2)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("edge", ["y < 1e-9", "y > 1 - 1e-9"])
def test_a_flux_within_one_edge_acts_at_its_place(edge, order):
    """Held ends take it by the lever rule."""
    place, ends = f"{edge} and x > 0.1 and x < 0.2", {"x < 1e-9": 0, "x > 1 - 1e-9": 0}
    u = sv.solve(grid(2, 1), dirichlet=ends, neumann={place: 10}, order=order)
    assert list(u.boundary_fluxes.values()) == pytest.approx([0.85, 0.15, -1])


@pytest.mark.parametrize("order", [1, 2])
def test_conditions_share_an_edge_and_the_rest_takes_what_is_left(order):
    middle = "x < 1e-9 and y >= 0.33 and y < 0.4"
    given = {"neumann": {THIRD: 100, None: 1}, "robin": {middle: (0, 1000)}}
    u = sv.solve(grid(2, 2), dirichlet={"x > 1 - 1e-9": 0}, order=order, **given)
    flows = {THIRD: -33, middle: -70, "rest of the boundary": -2.6, "x > 1 - 1e-9": 105.6}
    for result in (u, pickle.loads(pickle.dumps(u))):
        assert result.boundary_fluxes == pytest.approx(flows)
        assert result.flux_through("x < 1e-9") == pytest.approx(-103.6)
        assert result.flux_through("x < 1e-9 and y > 0.3 and y < 0.35") == pytest.approx(-23)


def test_a_robin_condition_on_part_of_an_edge_has_that_length():
    u = sv.solve(grid(1, 1), source=1, diffusion=1e7, robin={THIRD: (2, 0)})
    assert u.values == pytest.approx(1 / 0.66, rel=1e-5)


def test_conditions_may_not_overlap_within_an_edge():
    with pytest.raises(sv.SvemError, match="share an edge"):
        sv.solve(grid(1, 1), reaction=1, neumann={THIRD: 1, "x < 1e-9 and y > 0.3": 2})


def test_a_test_may_overshoot_onto_an_edge_that_another_has_whole():
    low, high = "x < 1e-9 and y < 0.501", "x < 1e-9 and y > 0.499"
    u = sv.solve(grid(2, 2), reaction=1, neumann={low: 2, high: 4})
    assert u.boundary_fluxes == pytest.approx({low: -1, high: -2})


@pytest.mark.parametrize(("top", "length"), [(0.33, 0.25), (0.45, 0.45), (0.1, 0.1)])
def test_a_held_rest_takes_the_edges_that_it_has_most_of(top, length):
    test = f"x < 1e-9 and y < {top}"
    u = sv.solve(grid(4, 4), dirichlet=0, neumann={test: 1})
    assert list(u.boundary_fluxes.values()) == pytest.approx([-length, length])


@pytest.mark.parametrize(
    ("test", "length"),
    [("x < 0.01", 1), ("x < 0.01 and y < 0.33", 0.33), ("x < 0.1", 1.2), ("x + y < 0.01", 0.02)],
)
def test_the_slack_round_a_corner_is_left_out(test, length):
    assert length_of(grid(1, 1), test) == pytest.approx(length)
    assert length_of(grid(7, 5), test) == pytest.approx(length)


def test_edges_that_stand_for_a_curve_pass_if_their_ends_do():
    disc = filled(arc(12)[:-1])
    radius = norm(disc.points).max()
    found = length_of(disc, f"hypot(x, y) > {0.999 * radius}")
    assert found == pytest.approx(length_of(disc, "x < 99"))


def test_an_edge_on_the_border_of_a_test_passes_in_spite_of_rounding():
    wedge = sv.PolyMesh([(0, 0), (0.7, 0), (0, 2.1)], [[0, 1, 2]])
    assert length_of(wedge, "x / 0.7 + y / 2.1 >= 1") == pytest.approx(np.hypot(0.7, 2.1))


@pytest.mark.parametrize("order", [2, 3])
def test_a_test_follows_a_curved_rim(order):
    can = grid(8, 1, (0, 3), onto=lambda a, z: (np.cos(a), np.sin(a), z))
    can, test = sv.with_surface(can, "x^2 + y^2 = 1"), "z < 1e-9 and x > cos(0.5)"
    assert watts(can, test, order=order) == pytest.approx(50, rel=1e-4)
    assert fixed(can, test).points[-1] == pytest.approx([np.cos(0.5), np.sin(0.5), 0], abs=1e-5)


def test_a_held_test_keeps_whole_edges_and_names_those_that_it_cuts():
    mesh = grid(4, 4)
    held = select(mesh, THIRD, whole_faces=True)
    assert np.sort(mesh.points[held.edges, 1]).tolist() == [[0, 0.25]]
    assert np.sort(mesh.points[held.cut_edges, 1]).tolist() == [[0.25, 0.5]]
    assert select(mesh, "x < 0.01", whole_faces=True).cut_edges is None


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("test", "area"),
    [
        ("x < 0.01", 0.25),
        ("x < 0.01 or x > 0.99", 0.5),
        ("x < 0.01 and y < 0.33", 0.165),
        ("x < 0.1", 0.45),
        ("x < 1e-9 and hypot(y - 0.2, z - 0.3) < 0.005", np.pi * 25e-6),
    ],
)
def test_a_test_takes_just_its_area_of_a_solid(test, area, order):
    found = watts(box((2, 1, 1)), test, 1, thickness="solid", order=order)
    assert found == pytest.approx(area, rel=1e-4)


def test_fixed_edge_tests_keep_their_lengths_through_refinement():
    tests = {"x < 0.02": 1, THIRD: 0.33, "x < 1e-9 and abs(y - 0.365) < 0.035": 0.07}
    mesh = fixed(grid(1, 1), *tests)
    assert mesh.n_points == 6
    for _ in range(7):
        mesh = sv.refine(mesh)
    assert {test: length_of(mesh, test) for test in tests} == pytest.approx(tests)
    assert length_of(mesh, "x < 0.020") > 1.03
    assert fixed(mesh, *tests) is mesh


@pytest.mark.parametrize(("test", "area"), [("x < 0.02", 0.25), ("x < 0.02 and y < 0.33", 0.165)])
def test_a_fixed_test_on_a_solid_never_picks_up_its_slack(test, area):
    mesh = fixed(box((2, 1, 1)), test, solid=True)
    for _ in range(5):
        mesh = sv.refine(mesh)
    skin, areas = np.ones(mesh.n_faces, bool), face_areas(mesh)
    loaded, held = (on_solids(mesh, test, skin, is_held)[0] for is_held in (False, True))
    assert loaded.shares @ areas == pytest.approx(area)
    assert held.exact_shares @ areas == pytest.approx(area)
    assert area - 0.5 / 64 < held.shares @ areas <= area
    assert on_solids(mesh, test + " ", skin, is_held=False)[0].shares @ areas > 1.05 * area
