import numpy as np
import pytest

import svem_gui as sv
from svem_gui.errors import Cancelled, SolverError
from svem_gui.linalg import multigrid
from svem_gui.mesh.transform import motion
from svem_gui.studies.convergence import experiment
from tests.meshes import chevrons, grid, halving_rate, pasted_squares

TABLE = {
    "vertices": [285, 1070, 4140, 9210],
    "l2": [1.393357e-02, 3.426045e-03, 8.471934e-04, 3.748271e-04],
    "linf": [8.694719e-03, 2.461459e-03, 6.290180e-04, 2.799690e-04],
    "h1": [4.523336e-02, 1.653235e-02, 5.896219e-03, 3.212834e-03],
}
EXACT = "e^x sin(y) + y^2"


def test_the_cylinder_experiment():
    study = experiment("cylinder")
    for name, expected in TABLE.items():
        assert study.columns[name][[0, 1, 3, 5]] == pytest.approx(expected, rel=1e-6)
    assert [study.slopes[n] for n in ("l2", "linf", "h1")] == pytest.approx(
        [2.02, 1.92, 1.48], abs=0.005
    )


def test_the_sphere_experiment():
    slopes = experiment("sphere").slopes
    assert (slopes["l2"], slopes["linf"]) == pytest.approx((2, 2), abs=0.1)
    assert slopes["h1"] >= 1


@pytest.mark.parametrize("family", ["quad", "hex", "concave"])
def test_rate_two_on_the_public_spheres(shared_data, family):
    meshes = [sv.read(shared_data / f"polygons/sphere_{family}_{level}.obj") for level in (3, 4)]
    errors = [sv.solve(mesh, source="6xy", exact="xy").errors.l2 for mesh in meshes]
    assert halving_rate(errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    "condition",
    [
        {},
        {"neumann": {"x > 1.999": "e^x sin(y)"}},
        {"robin": {"x > 1.999": ("1 + y", f"e^x sin(y) + (1 + y)({EXACT})")}},
    ],
    ids=["dirichlet", "neumann", "robin"],
)
def test_each_condition_converges_at_the_full_rate(condition, order):
    meshes = [pasted_squares(2 * n, 3 * n) for n in (2, 4)]
    problem = {"source": -2, "dirichlet": EXACT, "exact": EXACT, "order": order, **condition}
    errors = [sv.solve(mesh, **problem).errors.true_l2 for mesh in meshes]
    assert halving_rate(errors) == pytest.approx(order + 1, abs=0.15)


def test_a_jump_of_the_coefficient_across_a_seam():
    exact = "if(x < 1, sin(x - 1), sin(x - 1)/10) cos(y)"
    problem = {"source": "2 sin(x - 1) cos(y)", "diffusion": {"right": 10}, "exact": exact}
    errors = [
        sv.solve(pasted_squares(2 * n, 3 * n), dirichlet=exact, **problem).errors.true_l2
        for n in (4, 8)
    ]
    assert halving_rate(errors) == pytest.approx(2, abs=0.1)


def test_variable_coefficients_with_a_derived_source():
    study = sv.converge(
        sv.generate("hemisphere", resolution=6),
        exact=EXACT,
        diffusion="2 + xz",
        reaction="1 + y^2",
        levels=3,
    )
    assert study.rates["true_l2"][-1] == pytest.approx(2, abs=0.15)
    assert study.rates["true_h1"][-1] == pytest.approx(1, abs=0.15)


def test_fluxes_balance_the_sources():
    u = sv.solve(
        chevrons(6),
        source=3,
        dirichlet={"x < 0.001": 1},
        neumann={"y > 0.999": 2},
        robin=(1, 0.5),
        fixed={30: 0},
        point_sources={50: 0.25},
    )
    assert u.values[30] == 0
    assert u.flux_through("y > 0.999") == pytest.approx(-2)
    assert sum(u.boundary_fluxes.values()) == pytest.approx(3.25)


def test_flux_and_integral_of_a_linear_solution():
    u = sv.solve(chevrons(3), dirichlet="2x - y", diffusion=3)
    assert u.flux == pytest.approx(np.tile([-6, 3, 0], (9, 1)))
    assert u.integral == pytest.approx(0.5)


def test_every_form_of_a_field_gives_the_same():
    mesh = grid(4, 4)
    load = mesh.points[:, 0] * mesh.points[:, 1]
    mesh = mesh.replace(point_data={"load": load})
    first, *others = (
        sv.solve(mesh, source=source, dirichlet=0).values
        for source in ("xy", lambda x, y, z: x * y, load, "load", {"part": "2 load/2"})
    )
    assert np.array(others) == pytest.approx(np.tile(first, (4, 1)))


def test_each_loose_piece_has_mean_zero_and_an_imbalance_is_reported():
    sphere = sv.generate("sphere", resolution=6)
    mesh = sv.combine(sphere, grid(4, 4, (3, 4)))
    with pytest.warns(sv.SvemWarning, match=r"mean \(5\) was subtracted"):
        u = sv.solve(mesh, source="5 + 2z", dirichlet=7)
    assert u.values[: sphere.n_points] == pytest.approx(sphere.points[:, 2], abs=0.03)
    assert u.values[sphere.n_points :].min() == 7


def test_coordinates_near_four_million():
    near = sv.generate("sphere", resolution=5, cells="polygons")
    far, source = sv.transform(near, motion((4e6, 4e6, 4e6))), near.points[:, 0]
    assert sv.solve(far, source=source).values == pytest.approx(
        sv.solve(near, source=source).values, abs=1e-7
    )


def test_a_tiny_reaction_still_sets_the_level():
    assert sv.solve(sv.generate("sphere"), source=1e-14, reaction=1e-14).values == pytest.approx(1)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        ({"diffusion": "x - 0.5"}, "must be positive"),
        ({"source": [1, 2]}, "shape"),
        ({"dirichlet": {"top": 0}}, "no boundary 'top'"),
        ({"dirichlet": 0, "neumann": 0}, "both apply"),
        ({"dirichlet": {"x < 0.6": 0, "y < 0.1": 1}}, "share an edge"),
        ({"fixed": {99: 0}}, "no vertex 99"),
        ({"order": 5}, "1 to 4"),
        ({"source": {"lid": 1}}, "no part 'lid'"),
    ],
)
def test_a_bad_problem_names_its_fault(problem, cause):
    with pytest.raises(sv.SvemError, match=cause):
        sv.solve(grid(2, 2), **problem)


def test_a_singular_system_is_an_error():
    mesh = grid(5, 5, triangles=True)
    lowest = sv.eigenmodes(mesh, 1, dirichlet=0).eigenvalues[0]
    with pytest.raises(SolverError, match="singular"):
        sv.solve(mesh, source=1, reaction=-lowest, dirichlet=0, load="consistent")


@pytest.mark.parametrize(
    ("mesh", "diffusion"),
    [(pasted_squares(50, 75), "1 + 1e6 (x > 0.7)"), (chevrons(60), 1), (grid(80, 80, (0, 8)), 1)],
    ids=["contrast", "concave", "stretched"],
)
def test_multigrid_agrees_with_factorisation(mesh, diffusion):
    direct, iterated = (
        sv.solve(mesh, source=1, dirichlet=0, diffusion=diffusion, solver=solver)
        for solver in ("factorisation", "multigrid")
    )
    assert iterated.solver == "multigrid"
    assert iterated.values == pytest.approx(direct.values, abs=1e-9 * direct.values.max())


@pytest.mark.slow
def test_many_loose_faces_are_too_much_for_multigrid_but_still_solve():
    points = np.random.default_rng(0).random((30_000, 3))
    soup = sv.PolyMesh(points, np.arange(30_000).reshape(-1, 3))
    with pytest.warns(sv.SvemWarning, match="nothing flows"):
        assert sv.solve(soup, source=1, reaction=1).values == pytest.approx(1)


def test_stalled_multigrid_falls_back(monkeypatch):
    monkeypatch.setattr(multigrid, "_MOST_STEPS", 2)
    u = sv.solve(grid(150, 150), dirichlet="x", exact="x")
    assert u.solver == "factorisation"
    assert u.errors.linf < 1e-10


@pytest.mark.parametrize(("size", "order"), [(150, 1), (10, 1), (10, 3)])
def test_solving_again_repeats_no_set_up(size, order):
    mesh, first, second = grid(size, size), set(), set()
    for stages, value in ((first, "x"), (second, "2y")):
        with sv.watch_progress(lambda stage, _, seen=stages: seen.add(stage)):
            u = sv.solve(mesh, source=f"0 ({value})", dirichlet=value, order=order)
    assert {"Assembling", "Factorising"} <= first
    assert second <= {"Solving"}
    assert u.values == pytest.approx(2 * mesh.points[:, 1], abs=1e-8)


def test_cancelling_leaves_the_next_solve_sound():
    def stop(stage, _):
        if stage == "Factorising":
            raise Cancelled

    mesh = grid(9, 9)
    with pytest.raises(Cancelled), sv.watch_progress(stop):
        sv.solve(mesh, dirichlet="x")
    assert sv.solve(mesh, dirichlet="x").values == pytest.approx(mesh.points[:, 0])
