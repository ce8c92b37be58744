import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import circulant

import svem_gui as sv
from tests.meshes import chevrons, face_lists, grid, pasted_squares, random_motion


def test_the_unit_square():
    square = sv.assemble(sv.PolyMesh([(0, 0), (1, 0), (1, 1), (0, 1)], [[0, 1, 2, 3]]))
    assert square.stiffness.toarray() == pytest.approx(np.eye(4) - 1 / 4)
    assert square.mass.toarray() == pytest.approx(circulant([17, -9, 13, -9]) / 48)


@given(st.integers(0, 999))
def test_triangles_give_the_cotangent_matrix(seed):
    base = grid(3, 2, triangles=True)
    mesh = base.replace(points=base.points + np.random.default_rng(seed).normal(0, 0.05, (12, 3)))
    expected = np.zeros((12, 12))
    for face in face_lists(mesh):
        for apex, i, j in (np.roll(face, k) for k in range(3)):
            a, b = mesh.points[[i, j]] - mesh.points[apex]
            half_cotangent = a @ b / np.linalg.norm(np.cross(a, b)) / 2
            expected[np.ix_([i, j], [i, j])] += half_cotangent * np.array([[1, -1], [-1, 1]])
    assert sv.assemble(mesh).stiffness.toarray() == pytest.approx(expected)


@given(st.integers(0, 999), st.integers(4, 12))
def test_a_warped_concave_polygon_has_the_matrices_of_the_method(seed, n):
    random, angles = np.random.default_rng(seed), 2 * np.pi * np.arange(n) / n
    radii = random.uniform(0.3, 1, n)
    points = np.column_stack(
        [radii * np.cos(angles), radii * np.sin(angles), random.normal(0, 0.05, n)]
    )
    mesh = sv.PolyMesh(points, [list(range(n))])
    normal, spokes = mesh.vector_areas[0] / mesh.area, points - points.mean(axis=0)
    spokes -= np.outer(spokes @ normal, normal)
    gradients = np.cross(np.roll(spokes, -1, 0) - np.roll(spokes, 1, 0), normal) / (2 * mesh.area)
    rest = np.eye(n) - 1 / n - spokes @ gradients.T
    mass = mesh.area * rest.T @ rest
    for a, b in zip(spokes, np.roll(spokes, -1, 0), strict=True):
        middles = 1 / n + np.array([a, b, a + b]) / 2 @ gradients.T
        mass += np.cross(a, b) @ normal / 6 * middles.T @ middles
    found = sv.assemble(mesh)
    assert found.stiffness.toarray() == pytest.approx(
        mesh.area * gradients @ gradients.T + rest.T @ rest
    )
    assert found.mass.toarray() == pytest.approx(mass)


@given(st.integers(0, 999))
def test_results_ignore_motion_numbering_and_flips(seed):
    random, mesh = (
        np.random.default_rng(seed),
        sv.generate("sphere", resolution=3, cells="polygons"),
    )
    source, order = mesh.points[:, 0] * mesh.points[:, 1], random.permutation(mesh.n_points)
    faces = [
        np.roll(np.argsort(order)[f], seed)[:: random.choice([1, -1])] for f in face_lists(mesh)
    ]
    other = sv.transform(sv.PolyMesh(mesh.points[order], faces[::-1]), random_motion(seed))
    expected = sv.solve(mesh, source=source).values[order]
    assert sv.solve(other, source=source[order]).values == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("mesh", [chevrons(3), pasted_squares()], ids=["concave", "pasted"])
@pytest.mark.parametrize(
    ("order", "exact", "source"),
    [
        (1, "1 + 2x - 3y", "0"),
        (2, "x^2 + 3xy - y", "-2"),
        (3, "x^3 + x y^2 + y", "-8x"),
        (4, "x^4 - x^2 y^2 + y^3", "-10x^2 + 2y^2 - 6y"),
    ],
)
def test_polynomials_of_the_order_are_exact(mesh, order, exact, source):
    errors = sv.solve(mesh, source=source, dirichlet=exact, exact=exact, order=order).errors
    assert errors.linf < 1e-11
    assert errors.true_l2 < 1e-11
