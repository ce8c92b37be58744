import numpy as np
import pytest

from svem_gui.volume.reference import element, solid_element
from svem_gui.volume.sections import section
from svem_gui.volume.solid_mesh import SolidMesh

VOLUMES = {"tetra": 1 / 6, "pyramid": 4 / 3, "wedge": 1, "hexahedron": 8}
EVERY = [pytest.param(element(s, k), id=f"{s} {k}") for s in VOLUMES for k in (1, 2)]


def polynomial(points, order):
    x, y, z = points.T
    return 1 + x - 2 * y + 3 * z + (order - 1) * (x * x - y * z + 2 * x * z + z * z)


@pytest.mark.parametrize("shape", EVERY)
def test_shape_functions_hold_the_polynomials_of_their_order(shape):
    places, weights = shape.rule(for_mass=True)
    assert weights.sum() == pytest.approx(VOLUMES[shape.shape]) == shape.rule()[1].sum()
    assert shape.depth(places).min() > 0
    at_nodes = polynomial(shape.nodes, shape.order)
    assert shape.values(places) @ at_nodes == pytest.approx(polynomial(places, shape.order))
    assert solid_element(len(at_nodes)) is shape
    slopes = shape.gauss_slopes
    stiffness = np.einsum("q,qam,qan->mn", shape.rule()[1], slopes, slopes)
    assert np.linalg.matrix_rank(stiffness) == len(at_nodes) - 1


def one_cell(shape, points):
    values = {"u": polynomial(points, shape.order)}
    return SolidMesh(
        points, np.arange(len(points))[None], ("a",), np.zeros(1, int), np.empty(0, int), values
    )


@pytest.mark.parametrize("shape", EVERY)
def test_points_are_found_inside_a_cell_and_not_beside_it(shape):
    matrix = np.array([[2, 0.3, 0], [0, 1, 0.4], [0.2, 0, 0.1]])
    places = np.random.default_rng(0).uniform(-1.1, 1.1, (400, 3))
    which, arrays = one_cell(shape, shape.nodes @ matrix).probed(places @ matrix)
    assert np.array_equal(which, np.flatnonzero(shape.depth(places) > 0)) and len(which) > 3
    assert arrays["u"] == pytest.approx(polynomial(places[which] @ matrix, shape.order))


@pytest.mark.parametrize("shape", EVERY)
def test_sections_add_up_to_the_volume(shape):
    cell, normal, total = one_cell(shape, shape.nodes), np.array([2, 3, 6]) / 7, 0
    for height in np.arange(-2, 2, 0.02):
        points = section(cell, height * normal, normal).interpolated(cell.points)
        assert points @ normal == pytest.approx(np.full(len(points), height))
        a, b, c = points.reshape(-1, 3, 3).transpose(1, 0, 2)
        total += 0.01 * np.linalg.norm(np.cross(b - a, c - a), axis=1).sum()
    assert total == pytest.approx(VOLUMES[shape.shape], rel=2e-3)
