import numpy as np
import pytest

import svem_gui as sv
from svem_gui.studies import frames
from tests.meshes import (
    chevrons,
    concave_sphere,
    grid,
    halving_rate,
    hemispheres,
    pasted_cylinder,
    random_motion,
    rib,
)

HARMONICS = np.repeat([0, 2, 6, 12, 20], [1, 3, 5, 7, 9])
SPHERES = {
    "hexagons": lambda n: sv.generate("sphere", resolution=4 * n, cells="polygons"),
    "concave": lambda n: concave_sphere(6 * n),
    "pasted": lambda n: sv.paste(*hemispheres(5 * n, 7 * n)).mesh,
}


@pytest.mark.parametrize("name", SPHERES)
def test_sphere_eigenvalues_converge_with_their_multiplicities(name):
    errors = [
        np.abs(sv.eigenmodes(SPHERES[name](n), 25).eigenvalues - HARMONICS).max() for n in (2, 4)
    ]
    assert errors[1] < 0.25
    assert halving_rate(errors) > 1.8


@pytest.mark.parametrize("mesh", [chevrons(32), grid(32, 32)], ids=["concave", "quads"])
def test_a_clamped_square_has_no_spurious_modes(mesh):
    exact = np.pi**2 * np.sort([m * m + n * n for m in range(1, 9) for n in range(1, 9)])[:30]
    assert sv.eigenmodes(mesh, 30, dirichlet=0).eigenvalues == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_eigenvalues_do_not_depend_on_units(scale):
    mesh = SPHERES["hexagons"](2)
    scaled = sv.eigenmodes(sv.transform(mesh, random_motion(0, scale)), 9).eigenvalues
    assert scaled * scale**2 == pytest.approx(sv.eigenmodes(mesh, 9).eigenvalues, rel=1e-8)


def test_modes_solve_the_eigenproblem_on_separate_pieces():
    mesh = sv.combine(*(grid(25, 25, (2 * i, 2 * i + 1), triangles=True) for i in range(3)))
    found, matrices = sv.eigenmodes(mesh, 9), sv.assemble(mesh)
    assert list(found.eigenvalues[:3]) == [0, 0, 0]
    assert found.modes @ matrices.mass @ found.modes.T == pytest.approx(np.eye(9), abs=1e-7)
    assert found.modes @ matrices.stiffness @ found.modes.T == pytest.approx(
        np.diag(found.eigenvalues), abs=1e-5
    )


def test_a_harmonic_decays_at_its_rate_with_second_order_in_time():
    mesh = SPHERES["hexagons"](4)
    ends = [sv.evolve(mesh, initial="xy", t_end=0.2, steps=n).values for n in (5, 10, 20)]
    assert ends[-1] == pytest.approx(np.exp(-1.2) * mesh.points[:, 0] * mesh.points[:, 1], abs=6e-4)
    assert halving_rate(np.abs(np.diff(ends, axis=0)).max(axis=1)) == pytest.approx(2, abs=0.1)


def test_data_that_change_in_time_keep_second_order():
    mesh, exact = chevrons(5), "sin(3t)(1 + x)"
    problem = {
        "source": "3 cos(3t)(1 + x)",
        "dirichlet": exact,
        "neumann": {"x > 0.999": "sin(3t)"},
    }
    wanted = np.sin(3) * (1 + mesh.points[:, 0])
    errors = [np.abs(sv.evolve(mesh, steps=n, **problem).values - wanted).max() for n in (40, 80)]
    assert halving_rate(errors) > 1.8


def test_heat_is_conserved_and_does_not_ring():
    mesh, stages = SPHERES["pasted"](2), []
    with sv.watch_progress(lambda stage, _: stages.append(stage)):
        run = sv.evolve(mesh, initial="z > 0.8", t_end=1, steps=8)
    totals = run.frames @ sv.assemble(mesh).mass.sum(axis=0)
    assert totals == pytest.approx(totals[0], rel=1e-13)
    assert (np.diff(run.frames.max(axis=1)) < 0).all()
    assert run.frames.min() > -1e-3
    # One for each size of step that the rough start needs, and none for each step.
    assert stages.count("Factorising") < 10 < stages.count("Stepping in time")


def test_stored_frames_are_bounded(monkeypatch):
    mesh, counts = grid(9, 9), []
    monkeypatch.setattr(frames, "MAX_FRAME_BYTES", 5 * 8 * mesh.n_points)
    run = sv.evolve(mesh, initial="x", steps=100, on_frame=lambda r: counts.append(len(r.times)))
    assert list(run.times) == [0, 0.25, 0.5, 0.75, 1]
    assert counts == [1, 2, 3, 4, 5]


def test_reactions_are_second_order():
    species = [sv.Species("a", "-b", initial=1), sv.Species("b", "a"), sv.Species("c", "cos(t)")]
    errors = []
    for steps in (40, 80):
        run = sv.react(grid(2, 2), species, t_end=1, steps=steps)
        ends = [series[-1, 0] for series in run.series.values()]
        errors.append(np.abs(ends - np.array([np.cos(1), np.sin(1), np.sin(1)])).max())
    assert halving_rate(errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("name", ["schnakenberg", "gray-scott"])
def test_presets_form_a_pattern_in_any_units(name):
    mesh = sv.transform(SPHERES["pasted"](2), random_motion(0, 250))
    values = sv.react(mesh, **sv.pattern(name, mesh)).values
    assert values.std() > 0.2 * values.mean()
    assert 0 < values.min() < values.max() < 5


def test_blow_up_stops_the_run_and_keeps_the_frames():
    with pytest.raises(sv.SvemError, match=r"u blew up at t = 1\.0") as caught:
        sv.react(grid(2, 2), [sv.Species("u", "u^2", initial=1)], t_end=2, steps=400)
    kept = caught.value.partial
    assert kept.frames[25] == pytest.approx(1 / (1 - kept.times[25]), rel=1e-3)


@pytest.mark.parametrize("name", SPHERES)
def test_distance_on_a_sphere(name):
    errors = []
    for mesh in map(SPHERES[name], (2, 8)):
        starts = mesh.points[:, [0, 2]].argmax(axis=0)
        exact = np.arccos(np.clip(mesh.points @ mesh.points[starts].T, -1, 1)).min(axis=1)
        errors.append(np.abs(sv.geodesic_distance(mesh, starts).values - exact).mean())
    assert errors[1] < min(errors[0] / 2, 0.03)


def test_distance_from_a_boundary():
    errors = [
        np.abs(sv.geodesic_distance(tube, boundary="z > 1.99").values + tube.points[:, 2] - 2).max()
        for tube in map(pasted_cylinder, (8, 32))
    ]
    assert max(errors) < 1e-9


def test_a_piece_out_of_reach_is_infinitely_far():
    tube = pasted_cylinder(2)
    with pytest.warns(sv.SvemWarning, match="no source"):
        found = sv.geodesic_distance(sv.combine(tube, grid(1, 1, (5, 6))), boundary="z > 1.99")
    assert np.isfinite(found.values[:-4]).all()
    assert np.isinf(found.values[-4:]).all()


@pytest.mark.parametrize("shear", [0, 3, 40])
@pytest.mark.parametrize("sources", [[0], [30, 77, 150]])
def test_distance_on_a_flat_sheet_is_straight_however_obtuse_its_faces(shear, sources):
    sheet = grid(12, 12, triangles=True, onto=lambda x, y: (x + shear * y, y))
    straight = np.linalg.norm(sheet.points[:, None] - sheet.points[sources], axis=2).min(axis=1)
    assert sv.geodesic_distance(sheet, sources).values == pytest.approx(straight, abs=1e-3)


def test_distance_bends_round_a_corner_and_runs_up_a_rib():
    bent = sv.generate("l-shape", resolution=5)
    start, end = (
        np.linalg.norm(bent.points - p, axis=1).argmin() for p in ((1, 0.2, 0), (-0.2, -1, 0))
    )
    assert sv.geodesic_distance(bent, start).values[end] == pytest.approx(2 * np.hypot(1, 0.2))
    tee = sv.weld(grid(7, 7), rib((0.4, 0), (0.4, 1), (5, 3))).mesh
    x, y, z = tee.points.T
    assert sv.geodesic_distance(tee, 0).values == pytest.approx(np.hypot(x + z, y), abs=1e-4)
    assert sv.geodesic_distance(tee, boundary="x < 1e-9").values == pytest.approx(x + z, abs=1e-4)
