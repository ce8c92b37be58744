import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.slicing import can_be_sliced, sliced
from tests import meshes

LEVELS = np.array([0.25, 0.6, 1.2, 2.5, 5.0])


def along(mesh, line, width):
    return sliced(mesh, line, np.full(len(line), width), LEVELS, np.ones(mesh.n_faces, bool))


def edges_where(mesh, test):
    rim = topology.boundary_edges(mesh)
    return rim[test(*mesh.points.T)[rim].all(axis=1)]


@given(
    st.sampled_from(["quads", "triangles", "polygons", "concave"]),
    st.integers(2, 6),
    st.floats(1e-4, 0.05),
    st.booleans(),
)
def test_slices_tile_the_surface(cells, count, width, is_all_round):
    if cells == "concave":
        mesh = meshes.chevrons(count)
    else:
        mesh = meshes.bare(sv.generate("plane", resolution=count, cells=cells))
    line = edges_where(mesh, lambda x, y, z: (x < 1e-9) | is_all_round)
    finer = along(mesh, line, width)
    assert finer.n_faces > mesh.n_faces
    assert finer.area == pytest.approx(1) and (finer.vector_areas[:, 2] > 0).all()
    assert topology.euler_characteristic(finer) == 1
    u = sv.solve(finer, dirichlet="x + 2y", exact="x + 2y", load="paper")
    assert u.errors.linf < 1e-7


def test_cuts_lie_at_the_levels_and_leave_the_rest_alone():
    mesh = meshes.grid(4, 4)
    finer = along(mesh, edges_where(mesh, lambda x, y, z: x == 0), 0.01)
    assert np.unique(finer.points[mesh.n_points :, 0].round(12)) == pytest.approx(0.01 * LEVELS)
    assert np.isclose(face_areas(finer), 1 / 16).sum() == 12


def test_a_corner_of_the_line_is_sliced_along_both_its_sides():
    mesh = sv.PolyMesh([(0, 0), (1, 0), (1, 1), (0, 1)], [[0, 1, 3], [1, 2, 3]])
    finer = along(mesh, np.array([[0, 1], [0, 3]]), 0.01)
    x, y, _ = finer.points.T
    assert np.isclose(np.minimum(x, y), 0.0025).sum() >= 3
    assert np.isclose(x, y)[np.isclose(x, 0.0025)].any()


def test_new_vertices_lie_on_an_exact_surface():
    tube = sv.generate("cylinder", resolution=3, cells="triangles")
    finer = along(tube, edges_where(tube, lambda x, y, z: z < 1e-9), 0.01)
    assert finer.n_points > 2 * tube.n_points / 3 + tube.n_points
    assert np.hypot(*finer.points[:, :2].T) == pytest.approx(1)


def test_a_round_rim_takes_only_strips_that_are_deeper_than_it_bulges():
    disc = sv.with_surface(meshes.filled(meshes.arc(24)), "z")
    corners = topology.boundary_corners(disc)
    assert can_be_sliced(disc, corners, np.full(len(corners), 0.3)).all()
    assert not can_be_sliced(disc, corners, np.full(len(corners), 1e-4)).any()


def test_a_thin_strip_is_refined_into_strips():
    assert sv.refine(meshes.grid(1, 1, y=(0, 0.01))).faces.sizes.tolist() == [4] * 4
