import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.edit import flip_faces, select_faces
from svem_gui.mesh.geometry import face_centres
from svem_gui.progress import collect_notices
from tests.meshes import (
    face_lists,
    grid,
    halving_rate,
    hemispheres,
    is_closed,
    pasted_cylinder,
    random_motion,
    two_squares,
)

TURN = 2 * np.pi


def tube(angle, z):
    return np.cos(angle), np.sin(angle), z


def torus(a, b):
    return (2 + np.cos(b)) * np.cos(a), (2 + np.cos(b)) * np.sin(a), np.sin(b)


def ring(count, radii, start=0.0):
    def polar(angle, radius):
        return radius * np.cos(angle), radius * np.sin(angle)

    return grid(count, 3, (start, start + TURN), radii, onto=polar)


def test_two_edges_against_three():
    pasted = sv.paste(*two_squares())
    mesh, (seam,) = pasted.mesh, pasted.seams
    assert (mesh.n_points, mesh.n_faces, mesh.area) == (23, 13, pytest.approx(2))
    assert sorted(mesh.points[pasted.hanging_nodes, 1]) == pytest.approx([1 / 3, 1 / 2, 2 / 3])
    assert sorted(mesh.faces.sizes)[-4:] == [4, 5, 5, 5]
    assert seam.summary() == {
        "parts": ["left", "right"],
        "length": pytest.approx(1),
        "merged": 2,
        "hanging": 3,
        "largest_gap": pytest.approx(0),
        "sheets": 2,
    }
    assert sv.check(mesh).findings == ()


@pytest.mark.parametrize("n", [1, 5, 10])
def test_the_papers_cylinder(n):
    mesh = pasted_cylinder(n)
    assert (mesh.n_faces, (mesh.faces.sizes == 5).sum()) == (10 * n * n, 2 * n)


@pytest.mark.parametrize("solid", ["box", "pipe_tee", "rounded_block"])
@pytest.mark.parametrize(("seed", "scale", "distance"), [(0, 1, 0), (1, 1e-5, 9), (2, 300, 1e4)])
def test_cad_solids_close_however_they_lie(shared_data, solid, seed, scale, distance):
    expected = json.loads((shared_data / "patches/expected.json").read_text())[solid]
    random, matrix = np.random.default_rng(seed), random_motion(seed, scale, distance)
    files = random.permutation(sorted((shared_data / "patches" / solid).glob("*.obj")))
    parts = [sv.transform(sv.read(file), matrix) for file in files]
    mesh = sv.paste(*(flip_faces(p, np.full(p.n_faces, random.random() < 0.5)) for p in parts)).mesh
    assert is_closed(mesh)
    assert (mesh.n_faces, topology.euler_characteristic(mesh)) == (expected["faces"], 2)
    assert sv.check(mesh).facts["oriented"]
    eigenvalues = sv.eigenmodes(mesh, 7).eigenvalues[1:] * scale**2
    assert eigenvalues == pytest.approx(expected["eigenvalues"], rel=0.015)


@pytest.mark.parametrize(
    ("onto", "size", "euler", "rim"),
    [
        (None, (2, 1), 1, 6),
        (tube, (TURN, 3), 0, 2 * TURN),
        (torus, (TURN, TURN), 0, 0),
    ],
    ids=["plane", "tube", "torus"],
)
@given(seed=st.integers(0, 10**6))
def test_random_patches_paste_into_the_whole(onto, size, euler, rim, seed):
    random, boxes = np.random.default_rng(seed), [np.array([(0, size[0]), (0, size[1])], float)]
    for _ in range(random.integers(2, 8)):
        box = boxes.pop(int(np.argmax([np.ptp(box, axis=1).prod() for box in boxes])))
        axis, halves = np.ptp(box, axis=1).argmax(), [box.copy(), box.copy()]
        share = random.uniform(0.3, 0.7)
        halves[0][axis, 1] = halves[1][axis, 0] = box[axis] @ [1 - share, share]
        boxes += halves
    parts = []
    for box in boxes:
        counts = np.ceil(np.ptp(box, axis=1) / random.uniform(0.08, 0.35)).astype(int)
        part = grid(*counts, *box, onto=onto, triangles=random.random() < 0.5)
        parts.append(flip_faces(part, np.full(part.n_faces, random.random() < 0.5)))
    with collect_notices():
        pasted = sv.paste(*parts)
    mesh = pasted.mesh
    assert mesh.n_faces == sum(part.n_faces for part in parts)
    assert (topology.components(mesh)[0], topology.euler_characteristic(mesh)) == (1, euler)
    assert topology.edges(mesh).valence.max() == 2
    assert mesh.area == pytest.approx(sum(part.area for part in parts), rel=0.002)
    left_open = np.linalg.norm(np.diff(mesh.points[pasted.open_edges], axis=1), axis=2).sum()
    assert left_open == pytest.approx(rim, rel=0.01)


def test_unrelated_hemispheres_converge_at_rate_two():
    meshes = [sv.paste(*hemispheres(5 * r, 7 * r)).mesh for r in (2, 4)]
    errors = [sv.solve(mesh, source="6xy", exact="xy").errors.l2 for mesh in meshes]
    assert halving_rate(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("inner", "outer"), [(16, 23), (12, 240), (240, 12)])
def test_a_linear_solution_is_exact_across_a_curved_flat_seam(inner, outer):
    pasted = sv.paste(ring(inner, (0.3, 1)), ring(outer, (1, 2.5), 0.123))
    assert len(pasted.open_edges) == inner + outer
    assert sv.solve(pasted.mesh, dirichlet="2x - y", exact="2x - y").errors.linf < 1e-11


def test_a_seam_may_end_in_the_middle_of_an_edge():
    (seam,) = sv.paste(grid(4, 4), grid(3, 3, (1, 2), (0.33, 0.81))).seams
    assert seam.length == pytest.approx(0.48)


def test_pasting_again_adds_a_part_and_changes_nothing_else():
    once = sv.paste(*two_squares()).mesh
    with pytest.warns(sv.SvemWarning, match="No seam was found"):
        assert face_lists(sv.paste(once).mesh) == face_lists(once)
    twice = sv.paste(once, grid(7, 2, (0, 2), (1, 2))).mesh
    assert (topology.euler_characteristic(twice), twice.area) == (1, pytest.approx(4))


def test_near_vertices_merge_and_leave_no_sliver():
    mesh = sv.paste(grid(100, 1), grid(101, 1, y=(1, 2))).mesh
    lengths = np.linalg.norm(np.diff(mesh.points[topology.edges(mesh).vertices], axis=1), axis=2)
    assert lengths.min() > 0.04 / 101


@pytest.mark.parametrize("width", [0.02, 0.001])
def test_slits_holes_and_thin_strips_stay_open(width):
    lines = np.append(np.linspace(0, 0.5, 6), np.linspace(0.5 + width, 1, 6))
    sheet = grid(11, 10, (0, 11), onto=lambda i, y: (lines[i.round().astype(int)], y))
    x, y, _ = face_centres(sheet).T
    slit = select_faces(sheet, np.flatnonzero((abs(x - 0.5) > width) | (abs(y - 0.5) > 0.3)))
    holed = select_faces(grid(9, 9), np.delete(np.arange(81), 40))
    for mesh in (slit, holed, grid(10, 2, y=(0, width), triangles=True)):
        with pytest.warns(sv.SvemWarning, match="No seam was found"):
            assert sv.paste(mesh).seams == ()


def test_a_near_miss_names_the_tolerance_that_closes_it():
    parts = grid(4, 4), grid(3, 3, (1.075, 2))
    with pytest.warns(sv.SvemWarning, match="would close it"):
        (miss,) = sv.paste(*parts).near_misses
    assert miss.largest_gap == pytest.approx(0.075)
    assert len(sv.paste(*parts, tolerance=miss.tolerance).seams) == 1


@pytest.mark.parametrize("plates", [two_squares(4, 3), [grid(4, 2, (0, 2))]], ids=["rim", "inside"])
def test_three_sheets_on_one_seam(plates):
    pasted = sv.paste(*plates, grid(5, 5, onto=lambda z, y: (1 + 0 * z, y, z)))
    assert [seam.sheets for seam in pasted.seams] == [3]
    # What flows in along one plate leaves in equal shares along the other two sheets.
    u = sv.solve(pasted.mesh, dirichlet={"x < 0.01": 3, "x > 1.99": 0, "z > 0.99": 0})
    assert u.values[pasted.hanging_nodes] == pytest.approx(1)


def test_labels_and_data_survive():
    parts = [
        part.replace(
            point_data={"height": part.points[:, 1]},
            face_data={"number": np.full(part.n_faces, number)},
            boundaries={f"end {number}": sv.boundary_chains(part)[0].edges},
        )
        for number, part in enumerate(two_squares())
    ]
    mesh = sv.paste(*parts).mesh
    assert mesh.point_data["height"] == pytest.approx(mesh.points[:, 1])
    assert list(mesh.face_data["number"]) == list(mesh.part_ids) == [0] * 4 + [1] * 9
    assert [len(pairs) for pairs in mesh.boundaries.values()] == [2, 3]


def test_chosen_and_skipped_seams():
    halves = sv.generate("paper-cylinder", resolution=3)
    near = [c for c in sv.boundary_chains(halves) if (halves.points[c.vertices, 0] > 0.99).all()]
    for pasted in (sv.paste(halves, between=tuple(near)), sv.paste(halves, skip=[0])):
        assert (len(pasted.seams), topology.euler_characteristic(pasted.mesh)) == (1, 1)


def test_a_mobius_band_pastes_and_solves():
    def band(a, v):
        return (
            (1 + v * np.cos(a / 2)) * np.cos(a),
            (1 + v * np.cos(a / 2)) * np.sin(a),
            v * np.sin(a / 2),
        )

    with pytest.warns(sv.SvemWarning, match="one-sided"):
        mesh = sv.paste(grid(24, 3, (0, TURN), (-0.3, 0.3), onto=band)).mesh
    assert sv.solve(mesh, source=2, reaction=1).values == pytest.approx(2)
