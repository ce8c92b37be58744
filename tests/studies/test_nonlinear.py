import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh.geometry import face_centres
from tests.meshes import chevrons, grid, two_squares

ENDS = {"x < 1e-9": 0, "x > 1 - 1e-9": 1}


def x_of(result):
    return result.mesh.points[:, 0]


def newton_steps(work):
    stages = set()
    with sv.watch_progress(lambda stage, _: stages.add(stage)):
        result = work()
    return result, 1 + sum(stage.startswith("Newton") for stage in stages)


@pytest.mark.parametrize(("order", "rate"), [(1, 1.9), (2, 2.9), (3, 3.7)])
def test_kirchhoffs_transform_at_the_full_rate_in_few_steps(order, rate):
    exact, errors = "(sqrt(1 + (2b + b^2) x) - 1) / b", []
    for n in (8, 16):
        problem = {"diffusion": "1 + b u", "dirichlet": ENDS, "exact": exact, "order": order}
        u, steps = newton_steps(lambda: sv.solve(grid(n, n), parameters={"b": 1}, **problem))  # noqa: B023
        errors.append(u.errors.true_l2)
        assert 2 <= steps <= 7
    assert np.log2(errors[0] / errors[1]) > rate
    assert u.boundary_fluxes["x < 1e-9"] == pytest.approx(1.5, rel=1e-4)


@settings(max_examples=12)
@given(growth=st.floats(-7, 7))
def test_a_diffusion_that_varies_a_thousandfold(growth):
    u = sv.solve(chevrons(8), diffusion=lambda x, y, z, u: np.exp(growth * u), dirichlet=ENDS)
    left, right = u.boundary_fluxes.values()
    assert left == pytest.approx(-right, rel=1e-7)
    assert left == pytest.approx(np.expm1(growth + 1e-9) / (growth + 1e-9), rel=0.35)


def test_bratus_problem_has_its_lower_branch_and_then_none():
    problem = {"source": "k e^u", "dirichlet": dict.fromkeys(ENDS, 0), "order": 3}
    # u = 2 log(cosh(θ/4) / cosh(θ (x - 1/2) / 2)), where θ = sqrt(2k) cosh(θ/4).
    for theta, guess in ((2.0, None), (8.0, "10 x (1 - x)")):
        parameters = {"theta": theta, "k": "theta^2 / (2 cosh(theta / 4)^2)"}
        u = sv.solve(grid(12, 1), parameters=parameters, guess=guess, **problem)
        assert u.values.max() == pytest.approx(2 * np.log(np.cosh(theta / 4)), rel=1e-4)
    with pytest.raises(sv.SvemError, match=r"Newton.*grows with u.*no solution"):
        sv.solve(grid(12, 1), parameters={"k": 4}, **problem)


def test_failures_name_their_cause():
    with pytest.raises(sv.SvemError, match=r"Newton.*diffusion must be positive.*where u = "):
        sv.solve(grid(8, 2), diffusion="1 - u", source=10, dirichlet=dict.fromkeys(ENDS, 0))
    with pytest.raises(sv.SvemError, match="Newton"):
        sv.solve(sv.generate("sphere", resolution=3), source="1 + u^2")
    with pytest.raises(sv.SvemError, match="cannot depend on u"):
        sv.solve(grid(2, 2), dirichlet="u + 1")


@pytest.mark.parametrize(
    "terms",
    [
        {"source": "8 - u^3"},
        {"source": 8, "reaction": "u^2"},
        {"neumann": "16 - u^4"},
        {"robin": ("u^2", 8)},
        {"point_sources": {3: "8 - u^3"}},
        {"source": {"left": "8 - u^3", "right": lambda x, y, z, u: 2 - u}},
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_any_term_may_depend_on_u_and_set_the_level(terms, order):
    u = sv.solve(sv.paste(*two_squares()).mesh, order=order, **terms)
    assert u.values == pytest.approx(2, abs=1e-8)


def test_a_nonlinear_edge_reports_its_flux_and_adapts():
    u = sv.adapt(
        grid(4, 4), dirichlet={"x < 1e-9": 2}, neumann={"x > 1 - 1e-9": "-u^4"}, max_points=60
    )
    assert u.values == pytest.approx(2 - x_of(u))
    assert u.boundary_fluxes == pytest.approx({"x < 1e-9": -1, "x > 1 - 1e-9": 1})
    assert u.estimate.max() < 1e-8


def test_a_term_in_u_that_jumps_inside_faces_is_integrated():
    strong = {"diffusion": 1e6}
    u = sv.solve(grid(10, 10), source="1 - u (0.33 < x < 0.58)", **strong)
    assert u.values.mean() == pytest.approx(4, rel=0.02)
    u = sv.solve(grid(10, 10), source=1, neumann={"y < 1e-9": "-u (0.33 < x < 0.58)"}, **strong)
    assert u.values.mean() == pytest.approx(4, rel=0.01)


def test_an_array_named_u_stays_the_array():
    mesh = grid(2, 2).replace(point_data={"u": np.full(9, 3.0)})
    assert sv.solve(mesh, source="u", reaction=1).values == pytest.approx(3)
    with pytest.warns(sv.SvemWarning, match="mesh's array"):
        assert sv.solve(mesh, source=6, reaction="u - 1").values == pytest.approx(3)


def test_parameters_reach_every_formula():
    given = {"parameters": {"a": 2, "edge": "1 / a^10"}}
    u = sv.solve(
        grid(4, 4), dirichlet={"x < edge": "a"}, fixed={sv.Region("x > 1 / a"): "2a"}, **given
    )
    assert u.values == pytest.approx(np.minimum(2 + 4 * x_of(u), 4))
    ball = sv.transform(sv.generate("sphere", resolution=3), np.diag([2, 2, 2, 1]))
    modes = sv.eigenmodes(ball, 2, order=3, surface="r = a", diffusion="a", **given)
    assert modes.eigenvalues[1] == pytest.approx(1, rel=1e-4)
    run = sv.react(grid(2, 2), [sv.Species("c", "-a c", initial="a")], t_end=1, **given)
    assert run.values == pytest.approx(2 * np.exp(-2), rel=1e-3)
    for a in (1, 3):
        derived = sv.solve(grid(3, 3), source="derive", exact="a x^2", order=2, parameters={"a": a})
        assert derived.errors.linf < 1e-10
    with pytest.raises(sv.SvemError, match="unknown name 'a'"):
        sv.solve(grid(2, 2), source="a")
    with pytest.raises(sv.SvemError, match="'x' cannot name a parameter"):
        sv.solve(grid(2, 2), parameters={"x": 1})


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("place", ["left", "patch", "seam", "line", "test"])
def test_values_are_held_on_parts_regions_seams_and_lines(place, order):
    pasted = sv.paste(*two_squares())
    mesh = pasted.mesh
    middle = mesh.points[pasted.seams[0].edges[0, 0], 0]
    end = mesh.points[:, 0].max()
    mesh = mesh.replace(
        regions={"patch": face_centres(mesh)[:, 0] < middle},
        boundaries={"line": pasted.seams[0].edges},
    )
    key = {"seam": pasted.seams[0], "test": sv.Region(f"x < {middle}")}.get(place, place)
    u = sv.solve(mesh, fixed={key: 5}, neumann={f"x > {end} - 1e-9": 2}, order=order)
    assert u.values == pytest.approx(5 + 2 * np.maximum(x_of(u) - middle, 0))
    assert sorted(u.boundary_fluxes.values()) == pytest.approx([-2, 2])
    assert u.estimate.max() < 1e-7


def test_a_formula_is_held_inside_faces_and_a_region_overrides_its_part():
    mesh = grid(4, 4).replace(regions={"corner": [0]})
    u = sv.solve(mesh, fixed={"part": "x^3 y"}, order=4)
    assert sv.probe(u, [(0.4, 0.6, 0)])["u"] == pytest.approx(0.4**3 * 0.6)
    weighed = sv.solve(mesh, source={"corner": 16, "part": 0}, reaction=1)
    assert weighed.integral == pytest.approx(1)


def test_a_species_is_held_on_a_region():
    species = sv.Species("c", "0", "1 + c", fixed={sv.Region("x < 0.25"): 3})
    run = sv.react(grid(8, 2), [species], t_end=5, steps=20)
    assert run.frames[1, x_of(run) <= 0.25] == pytest.approx(3)
    assert run.values == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("terms", "exact"),
    [
        ({"capacity": 4, "source": 2}, 1.5),
        ({"capacity": "1 + t", "source": 1}, 1 + np.log(2)),
        ({"capacity": "2u", "source": 3}, 2),
        ({"reaction": "2t"}, np.exp(-1)),
        ({"source": "-u^2"}, 0.5),
        ({"diffusion": 1e5, "robin": ("t / 2", 0)}, np.exp(-1)),
        ({"diffusion": 1e5, "robin": ("10 (0.41 < t < 0.435)", 0)}, np.exp(-1)),
    ],
)
def test_terms_in_t_and_u_in_time(terms, exact):
    run = sv.evolve(grid(3, 3), initial=1, steps=None, max_frames=5, **terms)
    assert run.values == pytest.approx(exact, rel=2e-3)


def test_a_diffusion_that_grows_in_time():
    run = sv.evolve(grid(40, 1), initial="cos(pi x)", diffusion="t / 5", steps=20)
    assert run.values == pytest.approx(
        np.exp(-(np.pi**2) / 10) * np.cos(np.pi * x_of(run)), abs=1e-3
    )


def test_capacities_by_part_set_the_common_end():
    mesh = sv.paste(*two_squares()).mesh
    problem = {"capacity": {"left": 3}, "source": {"left": "10 (t < 1)"}, "diffusion": 10}
    assert sv.evolve(mesh, t_end=10, **problem).values == pytest.approx(2.5, rel=0.02)


def test_a_runaway_keeps_its_frames():
    with pytest.raises(sv.BlowUpError, match=r"blew up at t = (0\.9[89]|1)") as caught:
        sv.evolve(grid(2, 2), initial=1, source="u^2", t_end=2, steps=10)
    assert caught.value.partial.frames[2] == pytest.approx(1 / 0.6, rel=0.01)


def test_multigrid_gives_what_a_factorisation_gives():
    problem = {"diffusion": "1 + u^2", "source": "50 - u^4", "dirichlet": ENDS}
    mesh = grid(70, 70, triangles=True)
    first, second = (
        sv.solve(mesh, solver=name, **problem) for name in ("multigrid", "factorisation")
    )
    assert first.solver == "multigrid"
    assert first.values == pytest.approx(second.values, abs=1e-8)
