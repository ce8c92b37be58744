import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.generators import CELLS
from svem_gui.mesh.geometry import mesh_size
from tests.meshes import face_lists, is_closed

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]


def test_a_mesh_keeps_its_polygons_and_cannot_be_changed():
    points = np.array([*SQUARE, (2, 0, 0)], np.float32)
    mesh = sv.PolyMesh(points, [[0, 1, 2, 3], [1, 4, 2]])
    points[0] = 9
    assert face_lists(mesh) == [[0, 1, 2, 3], [1, 4, 2]]
    assert (mesh.points.dtype, mesh.area) == (np.float64, 1.5)
    with pytest.raises(ValueError, match="read-only"):
        mesh.points[0] = 1


@pytest.mark.parametrize(
    ("points", "faces", "cause"),
    [
        (SQUARE, [[0, 1, 4]], "vertex 4"),
        (SQUARE, [[0, 1, -1]], "vertex -1"),
        (SQUARE, [[0, 1]], "2 corners"),
        (SQUARE, [], "no faces"),
        (SQUARE, [[0, 1, 2.5]], "whole"),
        ([*SQUARE[:3], (np.nan, 0, 0)], [[0, 1, 2]], "not finite"),
    ],
)
def test_a_bad_mesh_names_its_fault(points, faces, cause):
    with pytest.raises(sv.SvemError, match=cause):
        sv.PolyMesh(points, faces)


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize(
    ("shape", "area", "euler"),
    [
        ("sphere", 4 * np.pi, 2),
        ("hemisphere", 2 * np.pi, 1),
        ("torus", 1.6 * np.pi**2, 0),
        ("cylinder", 2 * np.pi, 1),
        ("plane", 1, 1),
        ("l-shape", 3, 1),
    ],
)
def test_generated_shapes(shape, area, euler, cells):
    mesh = sv.generate(shape, resolution=10, cells=cells)
    assert mesh.area == pytest.approx(area, rel=0.02)
    assert topology.euler_characteristic(mesh) == euler
    assert sv.check(mesh).findings == ()


def test_the_papers_sphere():
    mesh = sv.generate("paper-sphere", resolution=20)
    assert set(mesh.faces.sizes) == {3, 6}
    assert is_closed(mesh)
    assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(1)
    assert mesh_size(mesh) == pytest.approx(0.62, abs=0.02)


def test_a_resolution_past_the_limit_is_refused():
    with pytest.raises(sv.SvemError, match="limit"):
        sv.generate("sphere", resolution=10**6)


@pytest.mark.parametrize(
    ("formula", "euler"),
    [("x^4 + y^4 + z^4 = 1", 2), ("(sqrt(x^2 + y^2) - 1)^2 + z^2 - 0.16", 0), ("z - xy/2", 1)],
)
def test_a_level_set_gives_a_good_mesh(formula, euler):
    mesh = sv.mesh_level_set(formula, resolution=16)
    report = sv.check(sv.with_surface(mesh, formula))
    assert (report.facts["euler_characteristic"], report.findings) == (euler, ())
    assert report.facts["star_shapedness"] > 0.05


def test_a_surface_that_misses_the_vertices_is_refused():
    with pytest.raises(sv.SvemError, match="not on the surface"):
        sv.with_surface(sv.generate("sphere"), "r - 1.1")
