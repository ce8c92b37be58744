"""`tolerance` with each feature of a heat problem, and where it cannot be met."""

import numpy as np
import pytest
from scipy.special import erfc, j1

import svem_gui as sv
from svem_gui.errors import OutOfMemory
from svem_gui.mesh.geometry import face_areas, face_centres
from svem_gui.progress import collect_notices
from svem_gui.studies.thermal.accuracy import tolerance
from svem_gui.studies.thermal.accuracy.tolerance import read_tolerance
from tests import meshes, solids
from tests.studies.accuracy import models
from tests.studies.accuracy.models import AIR, ALUMINIUM, LEFT, solved, square

SLOW = pytest.mark.slow
FIN = [sv.Temperature(LEFT, 400), sv.Convection(None, 1000, 300)]
FOIL = {"thickness": "0.1 mm", "material": sv.Material(10, 1000, 1000)}  # a layer of 1 mm


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("1 %", (0.01, True)),
        ("0.1%", (0.001, True)),
        ("0.5 K", (0.5, False)),
        (0.5, (0.5, False)),
        ("0.5", (0.5, False)),
        ("2 degC", (2, False)),
        ("2 °C", (2, False)),
        ("9 °F", (5, False)),
        ("50 mK", (0.05, False)),
    ],
)
def test_a_tolerance_is_a_share_or_a_difference(given, read):
    assert read_tolerance(given) == pytest.approx(read)


@pytest.mark.parametrize("given", [0, -1, "0 %", "100 %", "3 W", "", "fine", True, np.nan, [1]])
def test_other_tolerances_are_refused(given):
    with pytest.raises(sv.SvemError, match="tolerance"):
        sv.heat_transfer(square(2), [AIR], tolerance=given, **ALUMINIUM)


@pytest.mark.parametrize(
    "model",
    [
        models.chip_on_a_board,
        models.bolted_sheets,
        models.sheet_in_a_tank,
        models.two_sides,
        models.radiating_fin,
        models.facing_plates,
        models.welded_rib,
        models.seam_with_a_resistance,
        models.thermostat,
        models.pulse,
    ],
)
@pytest.mark.slow
def test_each_feature_meets_a_tolerance(model):
    order = 1 if model is models.facing_plates else 2
    reference = solved(model, 8, order=order)[0]
    draft, (result, notices) = solved(model)[0], solved(model, tolerance="1 %")
    assert draft.relative_error > 0.01 >= result.relative_error
    assert not notices
    rise = reference.highest_peak - min(reference.extremes[0], 300)
    assert models.distance(result, reference) < 0.01 * rise
    largest = max(map(abs, reference.powers.values()))
    assert result.powers == pytest.approx(reference.powers, abs=0.01 * largest + 1e-4)
    assert result.links == pytest.approx(reference.links, rel=0.01)


def test_a_material_that_changes_within_faces_is_followed():
    result, notices = solved(models.step_in_thickness, tolerance="1 %")
    x = result.mesh.points[:, 0]
    resistance = np.minimum(x, 0.43) + np.maximum(x - 0.43, 0) / 10
    assert np.abs(result.values - (400 - 100 * resistance / 0.487)).max() < 1
    assert sv.probe(result, [(0.43, 0.5, 0)])["temperature"] == pytest.approx(311.7, abs=1)
    assert not notices


def test_a_held_spot_that_is_smaller_than_a_face_gets_its_true_size():
    """Between a circle of radius a and a concentric square of side b, S = 2π / ln(0.54 b / a)."""
    loads = [
        sv.Temperature(sv.Spot("plate", (0.5, 0.5, 0), 0.02), 400),
        sv.Temperature("x > -1", 300),
    ]
    with collect_notices() as notices:
        result = sv.heat_transfer(square(3), loads, tolerance="1 %", **FOIL)
    assert max(result.powers.values()) == pytest.approx(0.2 * np.pi / np.log(53.94), rel=0.01)
    assert not notices


def test_a_held_region_gets_its_true_border():
    loads = [sv.Temperature(sv.Region("x < 0.43"), 400), sv.Temperature("x > 1 - 1e-9", 300)]
    with pytest.warns(sv.SvemWarning, match="estimated error"):
        sv.heat_transfer(square(4), loads, **FOIL)
    result = sv.heat_transfer(square(4), loads, tolerance="1 %", **FOIL)
    assert max(result.powers.values()) == pytest.approx(0.1 / 0.57, rel=1e-4)
    assert result.mesh.n_points < 100


@SLOW
def test_the_cells_under_a_small_spot_are_refined_too():
    """Against the Fourier series for a disc on a block whose base is held."""
    side, height, radius, centre = 0.2, 0.1, 0.002, np.array([0.093, 0.104])
    loads = [
        sv.Power(sv.Spot("block", (*centre, height), 2 * radius), 10),
        sv.Temperature("z < 1e-9", 300),
    ]
    block, options = solids.box((6, 6, 3), (side, side, height)), {"material": sv.Material(50)}
    result = sv.heat_transfer(block, loads, thickness="solid", tolerance="1 %", **options)

    waves = np.pi / side * np.arange(2_000)
    decay = np.hypot(waves, waves[:, None]) + 1e-9
    gains = 2 * j1(decay * radius) / (decay * radius) * np.tanh(decay * height) / (50 * decay)
    points = centre + radius * np.random.default_rng(0).uniform(-2, 2, (200, 2))
    along_x, along_y = (
        np.cos(np.outer(own, waves)) * np.cos(at * waves) * np.where(waves, 2, 1) / side
        for own, at in zip(points.T, centre, strict=True)
    )
    rises = 10 * ((along_x @ gains) * along_y).sum(axis=1)
    found = sv.probe(result, np.column_stack([points, np.full(200, height)]))["temperature"]
    assert np.abs(found - 300 - rises).max() < 0.01 * rises.max()
    assert result.n_unknowns < 40_000


@SLOW
def test_slivers_are_remeshed_and_keep_their_arrays():
    """Each triangle runs the whole length of the sheet, as in an STL file."""
    sheet = meshes.grid(1, 60, triangles=True)
    film = sv.Convection(None, np.full(sheet.n_faces, 0.1), 300)
    with pytest.warns(sv.SvemWarning, match="was remeshed.* changed by 0.00 %"):
        result = sv.heat_transfer(sheet, [FIN[0], film], tolerance="1 %", **FOIL)
    assert max(result.powers.values()) == pytest.approx(1, rel=0.01)
    assert sv.check(result.mesh).findings == sv.check(square(2)).findings


def test_a_mesh_that_is_good_enough_is_kept():
    mesh, loads = square(30), [sv.Temperature(LEFT, 400), sv.Convection(None, 1, 300)]
    plain, asked = (sv.heat_transfer(mesh, loads, **ALUMINIUM, tolerance=t) for t in (None, "1 %"))
    assert asked.order == 1 and len(asked.history) == 1 and not plain.history
    assert asked.values == pytest.approx(plain.values)


def test_kelvin_are_met_and_tighter_costs_more():
    results = [solved(models.fin, tolerance=f"{kelvin} K")[0] for kelvin in (1, 0.001)]
    assert results[0].error_estimate <= 1 and results[1].error_estimate <= 0.001
    assert results[1].n_unknowns > 2 * results[0].n_unknowns
    assert results[1].history[-1].estimate == results[1].error_estimate


@pytest.mark.parametrize("triangles", [False, True])
def test_a_thin_layer_is_sliced_and_the_rest_left_alone(triangles):
    mesh = square(10, triangles=triangles)
    result = sv.heat_transfer(mesh, FIN, tolerance="1 %", **FOIL)
    assert max(result.powers.values()) == pytest.approx(100, rel=0.01)
    is_far = face_centres(result.mesh)[:, 0] > 0.1
    assert face_areas(result.mesh)[is_far] == pytest.approx(1 / mesh.n_faces)
    assert result.mesh.n_points < 5 * mesh.n_points  # square faces would take over 5,000


def test_a_layer_is_sliced_under_films_on_the_two_surfaces_too():
    films = [sv.Convection(None, 500, 300, side=side) for side in ("front", "back")]
    result = sv.heat_transfer(square(10), [FIN[0], *films], tolerance="1 %", **FOIL)
    assert max(result.powers.values()) == pytest.approx(100, rel=0.01)
    assert result.mesh.n_points < 500


def test_the_slack_of_an_edge_test_is_not_picked_up_by_finer_faces():
    loads = [sv.Temperature("x < 0.01", 400), FIN[1]]
    result = sv.heat_transfer(square(10), loads, tolerance="1 %", **FOIL)
    assert result.powers["Temperature on x < 0.01"] == pytest.approx(100, rel=0.01)


def test_a_held_test_gets_its_true_length():
    loads = [sv.Temperature("x < 1e-9 and y < 0.33", 400), FIN[1]]
    result = sv.heat_transfer(square(4), loads, tolerance="1 %", **FOIL)
    # Its end adds about half a layer's width.
    assert max(result.powers.values()) == pytest.approx(33.05, rel=0.01)


def test_arrays_and_node_sets_follow_the_finer_mesh():
    mesh = square(4)
    mesh = mesh.replace(point_sets={"nodes": np.flatnonzero(mesh.points[:, 0] == 0)})
    loads = [
        sv.Temperature("nodes", np.full(25, 400.0)),
        sv.Convection(None, np.full(16, 1e3), 300),
    ]
    wall = {"thickness": np.full(16, 1e-4), "material": sv.Material(np.full(16, 10.0), 1e3, 1e3)}
    run = {"initial": np.full(25, 300.0), "t_end": 5, "max_frames": 6}
    for more in ({}, run):
        result = sv.heat_transfer(mesh, loads, tolerance="1 %", **wall, **more)
        assert result.powers["Temperature on nodes"] == pytest.approx(100, rel=0.01)


@pytest.mark.usefixtures("coarse_mesh")
def test_the_steps_are_shortened():
    run = {"initial": 400, "t_end": 30, "steps": 1, **FOIL}
    errors = [
        abs(
            sv.heat_transfer(square(1), [AIR], tolerance=asked, **run).values[0]
            - 300
            - 100 / np.e**3
        )
        for asked in (None, "0.001 K")
    ]
    assert errors[1] < 0.001 < errors[0] / 5


def test_the_early_part_of_a_run_counts_though_its_end_is_even():
    strip, held = meshes.grid(2, 1, (0, 0.01), (0, 0.005)), [sv.Temperature(LEFT, 400)]
    run = {"initial": 300, "t_end": 30, **FOIL}
    result = sv.heat_transfer(strip, held, tolerance="0.1 %", **run)
    x, time = result.mesh.points[:, 0], result.times[20]
    images = [
        (-1) ** n * erfc((0.02 * n + np.array([x, 0.02 - x])) / np.sqrt(4e-5 * time))
        for n in range(9)
    ]
    assert np.abs(result.frames[20] - 300 - 100 * np.sum(images, axis=(0, 1))).max() < 0.3
    assert result.frames.min() >= 300 - 1e-9


def test_a_raised_order_does_not_overshoot_in_the_peaks():
    block, cold = solids.box((4, 2, 2), (0.04, 0.02, 0.02)), [sv.Temperature("left", 300)]
    run = {"initial": 400, "t_end": 10, "max_frames": 11}
    result = sv.heat_transfer(block, cold, tolerance="2 %", **models.SOLID, **run)
    assert result.order == 2 and result.highest_peak <= 400 + 1e-9


def test_it_says_how_far_the_points_got_it():
    with pytest.warns(sv.SvemWarning, match=r"tolerance was not met.*than 40 points.* is [\d.]+ K"):
        result = sv.heat_transfer(square(4), FIN, tolerance="1 %", max_points=40, **FOIL)
    assert result.mesh.n_points <= 40 and result.relative_error > 0.01


def test_it_keeps_the_best_answer_when_the_memory_runs_out(monkeypatch):
    attempt = tolerance.attempt

    def within_memory(problem, *given):
        if problem.layout.size > 25:
            raise OutOfMemory("there is not enough memory")
        return attempt(problem, *given)

    monkeypatch.setattr(tolerance, "attempt", within_memory)
    with pytest.warns(sv.SvemWarning, match="tolerance was not met, because the memory"):
        assert sv.heat_transfer(square(4), FIN, tolerance="1 %", **FOIL).mesh.n_points == 25


def test_a_fault_in_the_problem_is_still_an_error():
    with pytest.raises(sv.SvemError, match="no way to lose heat"):
        sv.heat_transfer(square(4), [sv.Power(None, 5)], tolerance="1 %", **ALUMINIUM)


@pytest.mark.parametrize("more", [{"tolerance": "1 %"}, {"max_points": 3_000}])
@pytest.mark.parametrize("load", [sv.Power(840, 5), sv.Temperature(840, 400)])
def test_refinement_does_not_chase_a_point(load, more):
    with collect_notices() as notices:
        draft, result = (
            sv.heat_transfer(square(40), [load, AIR], **ALUMINIUM, **m) for m in ({}, more)
        )
    assert any("acts at a point" in notice and "Spot" in notice for notice in notices)
    around = result.mesh.faces.corner_face[result.mesh.faces.corners == 840]
    assert face_areas(result.mesh)[around].min() > 0.2 / 1600
    assert result.extremes[1] - 300 < 1.3 * (draft.extremes[1] - 300)


def test_refinement_does_not_chase_two_temperatures_that_meet():
    loads = [sv.Temperature(LEFT, 300), sv.Temperature("y < 1e-9", 400)]
    with collect_notices() as notices:
        result = sv.heat_transfer(square(8), loads, tolerance="1 %", **ALUMINIUM)
    assert len(notices) == 1 and "with different values" in notices[0]
    assert result.mesh.n_points < 1_000 and face_areas(result.mesh).min() > 1e-5


def test_a_deck_of_two_materials_keeps_its_cells(tmp_path):
    sets = {"A": (lambda x, y, z: x < 0.5, 10.0), "B": (lambda x, y, z: x > 0.5, 50.0)}
    mesh = solids.read_deck(tmp_path, solids.solid_deck("hexahedron", (4, 2, 2), sets=sets))
    loads = [sv.Temperature(LEFT, 400), sv.Convection(None, 500, 300)]
    with collect_notices() as notices:
        result = sv.heat_transfer(mesh, loads, tolerance="0.1 %", deck_units="kg s J K")
    assert result.order == 2 and len(result.inside.cells) == 16
    assert any("own cells cannot be refined" in notice for notice in notices)
