import numpy as np
import pytest

import svem_gui as sv
from tests.meshes import SPHERE, concave_sphere, pasted_cylinder, random_motion

EXACT = "e^x sin(2y) + z"
CORNER = "r^(2/3) sin(2/3 * mod(atan2(y, x), 2pi))"
SERIES = {
    "concave": lambda: [concave_sphere(n) for n in (4, 8)],
    "torus": lambda: [sv.generate("torus", resolution=n, cells="polygons") for n in (2, 4)],
    "cylinder": lambda: [pasted_cylinder(n) for n in (3, 6)],
}


def assert_optimal(meshes, order, **problem):
    rates = sv.converge(meshes, exact=EXACT, order=order, **problem).rates
    assert rates["true_l2"][-1] >= order + 0.7
    assert rates["true_h1"][-1] >= order - 0.3


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("family", ["quad", "hex", "concave"])
def test_rates_on_the_public_spheres(shared_data, family, order):
    meshes = [sv.read(shared_data / f"polygons/sphere_{family}_{level}.obj") for level in (2, 3)]
    assert_optimal(meshes, order, surface=SPHERE, reaction=1)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("name", SERIES)
def test_rates_on_curved_elements(name, order):
    assert_optimal(SERIES[name](), order)


def test_order_four_reaches_eight_digits():
    u = sv.solve(sv.generate("sphere", resolution=20), source="6xy", exact="xy", order=4)
    assert u.errors.true_l2 < 1e-8


def test_the_detail_follows_the_surface_and_the_solution():
    mesh = sv.generate("sphere", resolution=3, cells="polygons")
    detail = sv.solve(mesh, source="6xy", order=4).detail
    x, y, _ = detail.points.T
    assert np.linalg.norm(detail.points, axis=1) == pytest.approx(1)
    assert detail.point_data["u"] == pytest.approx(x * y, abs=2e-4)


def test_without_a_surface_the_user_is_told():
    with pytest.warns(sv.SvemWarning, match="geometry limits"):
        sv.solve(sv.with_surface(sv.generate("sphere", resolution=3), None), source="xy", order=2)


def test_eigenvalues_at_order_three_on_a_moved_sphere():
    mesh = sv.transform(sv.generate("sphere", resolution=5), random_motion(3))
    assert sv.eigenmodes(mesh, 9, order=3).eigenvalues == pytest.approx(
        [0] + [2] * 3 + [6] * 5, rel=1e-4
    )


def test_adapt_restores_the_optimal_rate_at_a_corner():
    problem = {"dirichlet": CORNER, "exact": CORNER}
    coarse, fine = (
        sv.adapt(sv.generate("l-shape"), max_points=n, **problem) for n in (1000, 10_000)
    )
    assert 9_000 < fine.mesh.n_points <= 10_000
    slope = np.log(fine.errors.true_h1 / coarse.errors.true_h1) / np.log(
        fine.n_unknowns / coarse.n_unknowns
    )
    assert slope == pytest.approx(-0.5, abs=0.05)
    uniform = sv.solve(sv.generate("l-shape", resolution=58), **problem)
    assert uniform.mesh.n_points > 10_000
    assert uniform.errors.linf > 10 * fine.errors.linf
    assert 1 < fine.history[-1].estimate / fine.errors.true_h1 < 5


def test_adapt_stops_at_the_tolerance_and_stays_on_the_surface():
    u = sv.adapt(
        sv.generate("sphere", resolution=3), source="e^(8z - 8)", reaction=1, tolerance=0.02
    )
    assert u.history[-1].estimate <= 0.02 < u.history[-2].estimate
    assert np.linalg.norm(u.mesh.points, axis=1) == pytest.approx(1)
    assert np.median(u.mesh.points[:, 2]) > 0.5
