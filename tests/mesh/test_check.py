import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.progress import collect_notices
from tests.meshes import face_lists, grid, two_squares

BASE = grid(2, 2)
POINTS, FACES = BASE.points.tolist(), face_lists(BASE)
COMB = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
CAP = [(0, 0), (2, 0), (1, 0), (1, 1), (1, -1)], [[0, 1, 3], [0, 2, 1], [0, 4, 2], [2, 4, 1]]

FAULTY = {
    "unused_vertices": sv.PolyMesh([*POINTS, (5, 5, 5)], FACES),
    "duplicate_vertices": sv.combine(*two_squares(2, 2)),
    "cracks": sv.combine(grid(2, 2), grid(2, 2, (1 + 1e-7, 2))),
    "t_junctions": sv.combine(*two_squares()),
    "duplicate_faces": sv.PolyMesh(POINTS, [*FACES, FACES[0][::-1]]),
    "repeated_corners": sv.PolyMesh(POINTS, [[FACES[0][0], *FACES[0]], *FACES[1:], [0, 0, 1]]),
    "zero_area_faces": sv.PolyMesh(*CAP),
    "self_crossing_faces": sv.PolyMesh([(0, 0), (2, 0), (0, 1), (1, 1)], [[0, 1, 2, 3]]),
    "warped_faces": sv.PolyMesh([(0, 0, 0), (1, 0, 1), (1, 1, 0), (0, 1, 1)], [[0, 1, 2, 3]]),
    "not_star_shaped": sv.PolyMesh(COMB, [list(range(8))]),
    "flipped_faces": sv.PolyMesh(POINTS, [*FACES[:3], FACES[3][::-1]]),
}


def kinds(mesh):
    return {finding.kind for finding in sv.check(mesh).findings}


@pytest.mark.parametrize("kind", FAULTY)
def test_each_fault_is_found_and_repaired(kind):
    assert kind in kinds(FAULTY[kind])
    assert kind not in kinds(sv.repair(FAULTY[kind], kind))
    assert kinds(sv.repair(FAULTY[kind])) == set()


def test_removing_a_zero_area_face_leaves_no_crack():
    mesh = sv.repair(FAULTY["zero_area_faces"], "zero_area_faces")
    assert (mesh.n_faces, len(topology.boundary_edges(mesh)), mesh.area) == (3, 4, 2)


def test_the_regularity_measures_of_a_square():
    facts = sv.check(BASE).facts
    assert facts["star_shapedness"] == pytest.approx(0.5 / np.sqrt(2), rel=1e-2)
    assert facts["vertex_spacing"] == pytest.approx(1 / np.sqrt(2))
    assert (facts["components"], facts["boundaries"]) == (1, 1)


@pytest.mark.parametrize("kind", FAULTY)
def test_solving_needs_no_repair(kind):
    mesh = FAULTY[kind]
    with collect_notices() as notices:
        values, used = sv.solve(mesh, source=1, reaction=1).values, topology.used_points(mesh)
    assert bool(notices) == (kind in ("duplicate_vertices", "cracks", "t_junctions"))
    assert values[used] == pytest.approx(1, abs=1e-9)
    assert np.isnan(values[~used]).all()


@pytest.mark.parametrize(("width", "cracked"), [(1e-15, True), (1e-4, True), (0.01, False)])
def test_a_crack_is_told_from_a_slit(width, cracked):
    assert ("cracks" in kinds(sv.combine(grid(4, 4), grid(4, 4, (1 + width, 2))))) == cracked


def test_a_thin_strip_is_no_crack():
    assert kinds(grid(10, 2, y=(0, 1e-4))) == set()


def test_repair_says_where_merging_makes_a_non_manifold_edge():
    fin = grid(1, 1, onto=lambda z, y: (1 + 0 * z, y, z))
    with pytest.warns(sv.SvemWarning, match=r"non-manifold edge: .* at \(1, 0.5, 0\)"):
        merged = sv.repair(sv.combine(*two_squares(1, 1), fin))
    # An edge that was so before is no news.
    untidy = merged.replace(points=np.vstack([merged.points, (9, 9, 9)]))
    assert sv.repair(untidy).n_points == merged.n_points
