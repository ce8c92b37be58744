import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.contours import contours
from svem_gui.mesh.locate import locator
from svem_gui.mesh.triangulate import triangles
from tests.meshes import chevrons, grid, is_closed, pasted_squares, random_motion


@given(st.integers(0, 999))
def test_random_refinement_keeps_a_valid_mesh(seed):
    random = np.random.default_rng(seed)
    mesh = (chevrons(3, seed), pasted_squares(), grid(2, 2, triangles=True))[seed % 3]
    area = mesh.area
    for _ in range(4):
        mesh = sv.refine(mesh, random.random(mesh.n_faces) < 0.3)
    assert mesh.area == pytest.approx(area)
    assert topology.euler_characteristic(mesh) == 1
    assert (mesh.vector_areas[:, 2] > 0).all()
    assert sv.check(mesh).findings == ()


def test_neighbours_gain_hanging_nodes_which_are_reused():
    once = sv.refine(grid(2, 1), [0])
    assert sorted(once.faces.sizes) == [4, 4, 4, 4, 5]
    twice = sv.refine(once, "x > 0.5")
    assert (twice.n_points, set(twice.faces.sizes)) == (15, {4})


def test_new_vertices_go_onto_the_surface_even_after_a_move():
    matrix = random_motion(1)
    mesh = sv.refine(sv.transform(sv.generate("sphere", resolution=2), matrix))
    assert np.linalg.norm(mesh.points - matrix[:3, 3], axis=1) == pytest.approx(1)


def test_a_seam_follows_the_intersection_of_two_surfaces():
    dome = sv.generate("hemisphere", resolution=3)
    disc = dome.replace(points=dome.points * [1, 1, 0] + [0, 0, 0], parts=["disc"])
    flat = sv.with_surface(disc, "z")
    pasted = sv.paste(sv.generate("hemisphere", resolution=4), flat)
    mesh = sv.refine(pasted.mesh.replace(boundaries={"seam": pasted.seams[0].edges}))
    on_seam = mesh.points[mesh.boundaries["seam"]].reshape(-1, 3)
    assert [part.surface for part in mesh.parts] == [dome.parts[0].surface, "z"]
    assert np.linalg.norm(on_seam, axis=1) == pytest.approx(1)
    assert on_seam[:, 2] == pytest.approx(0)


@given(st.integers(0, 999))
def test_a_cut_sphere_pastes_back_together(seed):
    random = np.random.default_rng(seed)
    sphere = sv.generate("sphere", resolution=5, cells=("quads", "polygons", "triangles")[seed % 3])
    halves = sv.cut(sphere, origin=random.uniform(-0.3, 0.3, 3), normal=random.normal(size=3))
    assert topology.components(halves)[0] == 2
    whole = sv.paste(halves).mesh
    assert is_closed(whole)
    assert whole.area == pytest.approx(sphere.area, rel=0.01)


def test_chains_end_at_corners():
    assert sorted(c.length for c in sv.boundary_chains(sv.generate("l-shape"))) == [1] * 4 + [2] * 2
    (loop,) = sv.boundary_chains(sv.generate("hemisphere", resolution=2))
    assert loop.closed


def test_display_triangles_cover_concave_faces_exactly():
    mesh = chevrons(4)
    covered = sv.PolyMesh(mesh.points, triangles(mesh)[0])
    assert covered.area == pytest.approx(1)
    assert (covered.vector_areas[:, 2] >= 0).all()


@given(st.integers(0, 999))
def test_rays_and_nearest_points_on_a_sphere(seed):
    mesh = sv.generate("sphere", resolution=12)
    outward = random_motion(seed)[0, :3]
    assert locator(mesh).hit(3 * outward, -outward).point == pytest.approx(outward, abs=0.01)
    assert locator(mesh).hit(3 * outward, outward) is None
    assert locator(mesh).nearest(1.1 * outward).point == pytest.approx(outward, abs=0.02)


def test_probe_and_contours_of_a_linear_function():
    u = sv.solve(chevrons(4), dirichlet="2x + y")
    line = np.linspace((0.1, 0.2, 1), (0.9, 0.7, -1), 9)
    assert sv.probe(u, line)["u"] == pytest.approx(2 * line[:, 0] + line[:, 1])
    segments = contours(u.mesh.points, triangles(u.mesh)[0], u.values, np.array([1.3]))
    assert segments @ [2, 1, 0] == pytest.approx(1.3)
    assert np.linalg.norm(np.diff(segments, axis=1), axis=2).sum() == pytest.approx(1.25**0.5)
