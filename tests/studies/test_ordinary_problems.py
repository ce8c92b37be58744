"""Plain problems with known answers, on which an obvious method is wrong without a sign."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh.paths import surface_path
from svem_gui.mesh.topology import edges
from svem_gui.progress import collect_notices
from tests.meshes import chevrons, grid, pasted_squares, rib

MESHES = {
    "quads": grid(20, 20),
    "triangles": grid(20, 20, triangles=True),
    "concave": chevrons(13),
    "large": grid(150, 150),
}


def total(mesh, **problem):
    return sum(sv.solve(mesh, **{"dirichlet": 0} | problem).boundary_fluxes.values())


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("less", ["<", "<="])
def test_a_source_on_a_patch_has_its_area(mesh, less):
    source = f"abs(x - 0.5) {less} 0.1 and abs(y - 0.5) {less} 0.1"
    assert total(MESHES[mesh], source=source) == pytest.approx(
        0.04, rel=0.01 * (mesh == "concave") + 1e-9
    )


@pytest.mark.parametrize("order", [1, 2])
@given(x=st.floats(0.3, 0.7), y=st.floats(0.3, 0.7), as_function=st.booleans())
def test_a_round_heater_of_two_cells_gets_its_power(order, x, y, as_function):
    source = f"hypot(x - {x}, y - {y}) < 0.2"
    given = (lambda a, b, c: np.hypot(a - x, b - y) < 0.2) if as_function else source
    assert total(grid(10, 10), source=given, order=order) == pytest.approx(0.04 * np.pi, rel=0.003)


def test_a_smooth_source_narrower_than_a_face():
    source = "exp(-((x - 0.43)^2 + (y - 0.56)^2) / 0.02^2)"
    assert total(grid(10, 10), source=source) == pytest.approx(np.pi * 0.02**2, rel=0.01)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(("low", "high"), [(0.4, 0.6), (0.412, 0.637), (0.51, 0.53)])
def test_boundary_data_on_a_stretch(order, low, high):
    stretch, held = f"{low} < x and x < {high}", {"y > 0.99": 0}
    u = sv.solve(MESHES["quads"], neumann={"y < 0.01": stretch}, dirichlet=held, order=order)
    assert u.flux_through("y > 0.99") == pytest.approx(high - low, rel=0.01)
    assert u.flux_through("y < 0.01") == pytest.approx(low - high, rel=0.01)


def test_a_reaction_on_a_thin_strip():
    u = sv.solve(grid(10, 10), source=1e-3, reaction="0.01 (abs(x - 0.5) < 0.02)")
    assert u.values == pytest.approx(2.5, rel=0.05)


@pytest.mark.parametrize(("centre", "across"), [(0.5, True), (0.437, True), (0.437, False)])
@pytest.mark.slow
def test_adapt_finds_a_layer_that_the_mesh_hides(centre, across):
    value, flux = (0.001, 1 / 40.96) if across else (1000, 40.96)
    diffusion = f"if(abs({'x' if across else 'y'} - {centre}) < 0.02, {value}, 1)"
    problem = {"diffusion": diffusion, "dirichlet": {"x < 1e-9": 0, "x > 1 - 1e-9": 1}}
    with pytest.warns(sv.SvemWarning, match="changes sharply inside faces"):
        assert np.linalg.norm(sv.solve(grid(10, 10), **problem).estimate) > 0.1
    u = sv.adapt(grid(10, 10), max_points=4_000, **problem)
    assert u.flux_through("x < 1e-9") == pytest.approx(flux, rel=0.01 if across else 0.05)


def test_a_hidden_layer_at_a_higher_order():
    held = {"x < 1e-9": 0, "x > 1 - 1e-9": 1}
    layer = "if(abs(x - 0.5) < 0.02, 0.001, 1)"
    u = sv.adapt(grid(10, 10), diffusion=layer, dirichlet=held, order=2, max_points=600)
    assert u.flux_through("x < 1e-9") == pytest.approx(1 / 40.96, rel=0.02)


@pytest.mark.parametrize("curved", [False, True])
def test_probe_has_the_accuracy_of_the_order(curved):
    mesh = sv.generate("sphere", resolution=4) if curved else grid(3, 3)
    u = sv.solve(
        mesh, source="derive", exact="sin(3x) cos(2y) z" if curved else "sin(3x) cos(2y)", order=4
    )
    points = np.random.default_rng(0).random((60, 3)) * [1, 1, curved]
    if curved:
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    x, y, z = points.T
    for result in (u, pickle.loads(pickle.dumps(u))):
        found = sv.probe(result, points)
        assert found["points"] == pytest.approx(points)
        assert found["u"] == pytest.approx(
            np.sin(3 * x) * np.cos(2 * y) * z**curved, abs=6 * u.errors.true_l2
        )
        assert u.errors.true_l2 < 1e-2


def test_probe_of_modes_of_high_order():
    modes = sv.eigenmodes(grid(2, 2), 1, dirichlet=0, order=4)
    assert sv.probe(modes, [(0.25, 0.25, 0)])["mode_0"] == pytest.approx(1, abs=3e-3)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("mesh", ["quads", "triangles", "concave"])
def test_the_flux_through_one_side_of_several_that_are_held(mesh, order):
    u = sv.solve(MESHES[mesh], dirichlet="x + 3y", diffusion=2, order=order)
    sides = [u.flux_through(side) for side in ("x < 1e-9", "y < 1e-9", "x > 1 - 1e-9")]
    assert sides == pytest.approx([2, 6, -2])


@pytest.mark.parametrize(("order", "exact", "flux"), [(1, "x", 1), (3, "x^3 - 3x y^2", 0.25)])
def test_the_flux_across_an_inner_line(order, exact, flux):
    mesh = grid(4, 4, triangles=True)
    pairs = edges(mesh).vertices
    line = np.random.default_rng(0).permuted(pairs[(mesh.points[pairs, 0] == 0.5).all(1)], axis=1)
    u = sv.solve(mesh.replace(boundaries={"middle": line}), dirichlet=exact, order=order)
    assert u.flux_through("middle") == pytest.approx(flux)


def test_no_copy_of_a_multiple_eigenvalue_is_missed():
    angles = np.arange(36) * np.pi / 18
    fins = [rib((0, 0), (np.cos(a), np.sin(a)), (16, 2), (0, 0.2)) for a in angles]
    with collect_notices():
        mesh = sv.repair(sv.combine(*fins), "duplicate_vertices")
        values = sv.eigenmodes(mesh, 30).eigenvalues
    assert values == pytest.approx([0] + [np.pi**2 / 4] * 29, rel=2e-3)


def test_a_reaction_near_resonance_gives_a_notice():
    with pytest.warns(sv.SvemWarning, match="resonance"):
        sv.solve(grid(20, 20), source=1, reaction=-19.6, dirichlet=0)
    assert sv.solve(grid(20, 20), source=1, reaction=-30, dirichlet=0).integral < 0


@pytest.mark.parametrize("study", [sv.solve, sv.adapt])
def test_an_array_that_fits_both_points_and_faces(study):
    torus = sv.generate("torus", resolution=2)
    values = np.arange(torus.n_faces) % 7.0
    limit = {"max_points": 150} if study is sv.adapt else {}
    with pytest.warns(sv.SvemWarning, match="as many points as faces"):
        study(torus, source=values, reaction=1, **limit)
    u = sv.solve(torus.replace(face_data={"q": values}), source="q", reaction=1)
    assert u.integral == pytest.approx(np.linalg.norm(torus.vector_areas, axis=1) @ values)


def test_a_path_goes_over_a_sharp_edge_and_not_through_the_air():
    folded = sv.paste(grid(5, 4), rib((1, 0), (1, 1), (3, 7), (0, 1))).mesh
    path = surface_path(folded, np.array([0.2, 0.45, 0]), np.array([1, 0.45, 0.6]), 15)
    unfolded = np.linspace(0.2, 1.6, 15)
    assert path[:, 0] == pytest.approx(np.minimum(unfolded, 1))
    assert path[:, 2] == pytest.approx(np.maximum(unfolded - 1, 0))
    straight = np.linspace((0.1, 0.2, 0), (1.9, 0.7, 0), 9)
    assert surface_path(pasted_squares(), *straight[[0, -1]], 9) == pytest.approx(straight)
    with pytest.raises(sv.SvemError, match="separate pieces"):
        surface_path(sv.combine(grid(1, 1), grid(1, 1, (1.5, 2))), *straight[[0, -1]], 9)


def test_a_function_that_only_knows_the_vertices_still_serves():
    mesh = MESHES["quads"]
    assert total(mesh, source=lambda x, y, z: 2 * mesh.points[:, 0]) == pytest.approx(1)
