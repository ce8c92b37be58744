import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.quality import star_shapedness
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from tests.meshes import (
    chevrons,
    face_lists,
    grid,
    hemispheres,
    rib,
    scrambled,
    solid_patches,
    tube,
    two_squares,
)

SEEDS = st.integers(0, 10**6)


def plate(n=8, **options):
    return grid(n, n, name="plate", **options)


def any_plate(random):
    n = int(random.choice([2, 4, 8, 11]))
    polygons = sv.generate("plane", resolution=n, cells="polygons")
    kinds = [plate(n), plate(n, triangles=True), chevrons(n), polygons]
    return kinds[random.integers(4)].replace(parts=["plate"])


def any_ends(random):
    """Two points of the plate: anywhere, on vertices of its grid, or a hair away from those."""
    while True:
        on_grid = random.integers(1, 8, (2, 2)) / 8
        near = on_grid + random.normal(size=(2, 2)) * 10 ** random.uniform(-9, -2)
        start, stop = [random.uniform(0.1, 0.9, (2, 2)), on_grid, near][random.integers(3)]
        if random.random() < 0.25:
            stop[0] = start[0]
        if np.linalg.norm(stop - start) > 0.2:
            return start, stop


def quietly_weld(*parts, **options):
    """A rib near the plate's rim is a near miss of it, which is no fault of the weld."""
    with collect_notices() as notices:
        welded = sv.weld(*parts, **options)
    assert [notice for notice in notices if "would close it" not in notice] == []
    return welded


def assert_sound(welded, parts, extra_area=0.0, rel=1e-3):
    mesh = welded.mesh
    assert topology.components(mesh)[0] == 1
    assert mesh.area == pytest.approx(sum(part.area for part in parts) + extra_area, rel=rel)
    assert {finding.kind for finding in sv.check(mesh).findings} <= {"non_manifold_edges"}
    assert star_shapedness(mesh).min() > 0.004
    assert face_areas(mesh).min() > 1e-3 * min(face_areas(part).min() for part in parts)


def joints(welded):
    return sorted((s.kind, *s.parts) for s in welded.seams if len(s.parts) > 1)


@pytest.mark.parametrize(("kind", "depth"), [("foot", 0), ("crossing", 0.23)])
@settings(max_examples=15)
@given(seed=SEEDS)
def test_a_rib_at_any_place_and_angle(kind, depth, seed):
    random = np.random.default_rng(seed)
    start, stop = any_ends(random)
    cells, lean = random.integers(2, 14, 2), random.choice([0, random.uniform(-1, 1)])
    parts = [any_plate(random), rib(start, stop, cells, (-depth, 0.5), lean, triangles=seed % 2)]
    scale = 10 ** random.uniform(-3, 3)
    parts = scrambled(parts, seed, scale)
    welded = quietly_weld(*parts)
    (seam,) = welded.seams
    assert (seam.kind, seam.sheets) == (kind, 3 if kind == "foot" else 4)
    assert seam.length / scale == pytest.approx(np.linalg.norm(stop - start), abs=0.01)
    assert_sound(welded, parts)


@settings(max_examples=15)
@given(seed=SEEDS)
def test_ribs_that_cross_each_other(seed):
    random = np.random.default_rng(seed)
    centre, first = random.choice([0.5, random.uniform(0.4, 0.6)], 2), random.uniform(0, 3)
    ribs = []
    for name, angle in (("a", first), ("b", first + random.uniform(0.5, 2.6))):
        arm = 0.33 * np.array([np.cos(angle), np.sin(angle)])
        ribs.append(rib(centre - arm, centre + arm, random.integers(2, 9, 2), name=name))
    parts = [any_plate(random), *ribs]
    welded = quietly_weld(*parts)
    assert joints(welded) == [
        ("crossing", "a", "b"),
        ("foot", "a", "plate"),
        ("foot", "b", "plate"),
    ]
    assert sum(seam.length for seam in welded.seams) == pytest.approx(1.82, rel=0.01)
    assert_sound(welded, parts)


@pytest.mark.parametrize("depth", [0, 0.17])
@settings(max_examples=15)
@given(seed=SEEDS)
def test_a_pipe_on_or_through_a_plate_cuts_off_a_disc(depth, seed):
    random = np.random.default_rng(seed)
    radius, count = random.uniform(0.04, 0.25), int(random.integers(10, 40))
    pipe = tube(count, 5, radius, (-depth, 0.4), random.uniform(0.4, 0.6, 2))
    parts = [any_plate(random), pipe]
    welded = quietly_weld(*parts)
    assert_sound(welded, parts)
    disc = min((p for p in welded.pieces if p.part == "plate"), key=lambda piece: piece.area)
    assert disc.area == pytest.approx(count / 2 * np.sin(2 * np.pi / count) * radius**2, rel=0.02)
    assert welded.without(disc).area == pytest.approx(welded.mesh.area - disc.area)


@pytest.mark.parametrize(("around", "rings"), [(12, 20), (80, 3), (23, 6)])
def test_a_bulkhead_meets_its_tube_all_round_however_their_chords_differ(around, rings):
    dome = sv.generate("hemisphere", resolution=rings, cells="triangles")
    x, y, z = dome.points.T
    flat = np.arccos(z.clip(0, 1)) / (np.pi / 2) / np.maximum(np.hypot(x, y), 1e-12)
    disc = sv.PolyMesh(np.column_stack([flat * x, flat * y, 0.9 + 0.2 * flat * x]), dome.faces)
    parts = [tube(around, around // 3, 1, (0, 2), (0, 0)), disc]
    welded = sv.weld(*parts)
    assert_sound(welded, parts, rel=0.015)
    assert joints(welded) == [("foot", "part", "pipe")]
    assert len(welded.open_edges) == 2 * around


def test_closed_surfaces_that_pass_through_each_other():
    balls = [sv.generate("sphere", resolution=9), sv.generate("sphere", cells="polygons")]
    welded = sv.weld(balls[0], sv.transform(balls[1], motion((1.2, 0, 0), (10, 20, 30))))
    assert welded.seams[0].length == pytest.approx(2 * np.pi * 0.8, rel=0.01)
    outer = welded.without(*welded.pieces[:2])
    assert (topology.edges(outer).valence == 2).all()
    assert sv.check(outer).facts["oriented"]
    assert outer.area == pytest.approx(2 * 2 * np.pi * 1.6, rel=0.01)


def test_only_the_crossed_faces_are_split_and_their_neighbours_gain_nodes():
    base = plate(4)
    welded = sv.weld(base, rib((0.1, 0.1), (0.1, 0.62), (3, 2)))
    on_plate = welded.mesh.part_ids == 0
    # Two faces hold an end, and are cut across it too.
    assert on_plate.sum() == 16 + 1 + 2 * 2
    assert face_areas(welded.mesh)[3:16] == pytest.approx(face_areas(base)[3:])
    assert (welded.mesh.faces.sizes[3:16] > 4).sum() == 2
    assert list(welded.seams[0].faces[:3]) == [0, 1, 2]


@pytest.mark.parametrize("offset", [0, 1e-9, 1e-3, 0.02])
def test_a_foot_along_a_line_of_edges_splits_nothing(offset):
    parts = plate(), rib((0.5 + offset, 0), (0.5 + offset, 1), (5, 3))
    mesh = sv.weld(*parts).mesh
    assert (mesh.n_faces, mesh.area) == (64 + 15, pytest.approx(1.5, abs=1e-12))
    assert mesh.points[mesh.points[:, 2] > 0, 0] == pytest.approx(0.5 + offset, abs=1e-12)


def through_a_tee(mesh, top):
    """The flow from a rib's top at 1 to both ends of the plate at 0."""
    held = {f"z > {top - 1e-6}": 1, "x < 1e-6": 0, "x > 0.999999": 0}
    return -sv.solve(mesh, dirichlet=held).boundary_fluxes[f"z > {top - 1e-6}"]


@pytest.mark.parametrize("x", [0.37, 0.5])
@pytest.mark.parametrize(("n", "cells"), [(2, (3, 1)), (10, (7, 5)), (16, (90, 60))])
@pytest.mark.parametrize("triangles", [False, True])
def test_a_gap_is_closed_at_its_true_length(x, n, cells, triangles):
    parts = plate(n), rib((x, 0), (x, 1), cells, (0.02, 0.52), triangles=triangles)
    welded = sv.weld(*parts, gap=0.03)
    assert_sound(welded, parts, extra_area=0.02, rel=1e-9)
    assert welded.seams[0].largest_gap == pytest.approx(0.02)
    assert through_a_tee(welded.mesh, 0.52) == pytest.approx(1 / (0.52 + x * (1 - x)), rel=1e-9)


def test_a_leaning_rib_is_extended_in_its_own_plane():
    parts = plate(), rib((0.4, 0.1), (0.4, 0.9), (6, 4), (0.02, 0.5), lean=0.7)
    welded = sv.weld(*parts, gap=0.03)
    assert_sound(welded, parts, extra_area=0.8 * 0.02, rel=1e-9)
    assert welded.mesh.points[welded.seams[0].edges, 0] == pytest.approx(0.4)


@pytest.mark.parametrize("n", [5, 70])
@pytest.mark.parametrize(
    ("other", "area"),
    [
        (rib((1.02, 0), (1.02, 1), (7, 4), (0.02, 0.5)), 1.52),
        (rib((1, 0), (1, 1), (7, 4), (0.02, 0.5)), 1.5),
        (grid(7, 9, (1.02, 1.5)), 1.5),
    ],
    ids=["corner", "on the rim", "butt"],
)
def test_two_free_edges_across_a_gap_meet_where_their_sheets_do(n, other, area):
    welded = sv.weld(plate(n), other, gap=0.03)
    assert [(seam.kind, seam.length) for seam in welded.seams] == [("seam", pytest.approx(1))]
    assert welded.mesh.area == pytest.approx(area)


@pytest.mark.parametrize("cells", [(4, 3), (40, 30)])
def test_a_mid_surface_rib_that_stops_short_on_three_sides(cells):
    walls = [rib((0, y), (1, y), (6, 4), (0.01, 0.5), name=f"wall {y}") for y in (0.2, 0.8)]
    parts = [plate(7), *walls, rib((0.45, 0.21), (0.45, 0.79), cells, (0.01, 0.4))]
    welded = sv.weld(*parts, gap=0.012)
    assert_sound(welded, parts, extra_area=0.02 + 0.6 * 0.4 - 0.58 * 0.39)
    assert sorted(s.length for s in welded.seams) == pytest.approx([0.4, 0.4, 0.6, 1, 1], rel=5e-3)


@pytest.mark.parametrize("n", [8, 200])
@pytest.mark.slow
def test_a_gap_that_is_left_is_reported_with_its_cure(n):
    parts = plate(), rib((0.4, 0.3), (0.4, 0.7), (n, n), (0.012 + 0.1 / n, 0.4))
    with pytest.warns(sv.SvemWarning, match="welding with gap"):
        (miss,) = sv.weld(*parts).near_misses
    assert joints(sv.weld(*parts, gap=miss.gap)) == [("foot", "rib", "plate")]
    with pytest.warns(sv.SvemWarning, match="A weld with a gap of"):
        sv.solve(sv.combine(*parts), source=1, reaction=1)


@pytest.mark.parametrize("slope", [0, 0.3])
def test_the_error_across_a_weld_falls_at_rate_two(slope):
    # What flows down the rib leaves in equal shares along the two halves of the plate.
    kink = f"z - abs(x - 0.37 - {slope} y) / {2 * np.hypot(1, slope)}"
    exact, sizes, errors = f"sin(5y) cos(3x) cos(4z) + {kink}", (16, 32, 64, 128), []
    for n in sizes:
        standing = rib((0.37, 0), (0.37 + slope, 1), (n * 5 // 4, n // 2))
        mesh = sv.weld(plate(n, triangles=True), standing).mesh
        errors.append(sv.solve(mesh, source="derive", exact=exact).errors.l2)
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2.05, abs=0.15)


@pytest.mark.parametrize("depth", [0, 0.2])
def test_labels_and_arrays_survive(depth):
    base, standing = plate(7), rib((0.3, -0.2), (0.62, 0.8), (6, 4), (-depth, 0.5))
    rim = topology.boundary_edges(base)
    base = base.replace(
        point_data={"linear": base.points @ [2, 3, 0], "both": base.points, "tag": [7] * 64},
        face_data={"number": np.arange(49)},
        boundaries={"front": rim[(base.points[rim, 1] == 0).all(axis=1)]},
        point_sets={"probe": [27]},
    )
    welded = sv.weld(base, standing.replace(point_data={"both": standing.points}))
    mesh = welded.mesh
    on_plate = np.unique(mesh.faces.take(np.flatnonzero(mesh.part_ids == 0)).corners)
    assert [part.name for part in mesh.parts] == ["plate", "rib"]
    assert mesh.point_data["linear"][on_plate] == pytest.approx(mesh.points[on_plate] @ [2, 3, 0])
    assert mesh.point_data["both"] == pytest.approx(mesh.points)
    assert mesh.point_data["tag"][on_plate] == pytest.approx(7)
    numbers = mesh.face_data["number"][mesh.part_ids == 0].astype(int)
    assert np.bincount(numbers, face_areas(mesh)[mesh.part_ids == 0]) == pytest.approx(1 / 49, 0.3)
    assert list(mesh.boundaries) == ["front"]
    assert topology.on_boundary(mesh, mesh.boundaries["front"]).all()
    assert np.diff(mesh.points[mesh.boundaries["front"], 0]).sum() == pytest.approx(1)
    assert mesh.points[mesh.point_sets["probe"]] == pytest.approx(base.points[[27]], abs=1e-15)


def test_a_named_side_goes_on_across_a_gap_and_a_named_foot_is_reported():
    standing = rib((0.4, 0.3), (0.4, 0.7), (30, 30), (0.02, 0.4))
    rim = topology.boundary_edges(standing)
    y, z = standing.points[rim].mean(axis=1)[:, 1:].T
    named = standing.replace(boundaries={"side": rim[y < 0.301], "foot": rim[z < 0.021]})
    with pytest.warns(sv.SvemWarning, match="The boundary 'foot' is now a seam"):
        mesh = sv.weld(plate(), named, gap=0.03).mesh
    assert abs(np.diff(mesh.points[mesh.boundaries["side"], 2])).sum() == pytest.approx(0.4)


def test_exact_surfaces_survive_and_give_high_order():
    ball = sv.generate("sphere", resolution=8)
    pipe = sv.with_surface(tube(17, 4, 0.6, (0.8, 1.6), (0, 0)), "x^2 + y^2 - 0.36")
    mesh = sv.weld(ball, pipe).mesh
    area = sv.solve(mesh, source=1, reaction=1, order=3).integral
    assert area == pytest.approx(4 * np.pi + 2 * np.pi * 0.6 * 0.8, rel=1e-5)
    assert topology.components(sv.refine(mesh))[0] == 1


def test_seams_and_welds_together_and_any_of_them_skipped():
    ribs = [rib((0.2, 0.3), (1.8, 0.6), (9, 2), name="a"), rib((0.5, 0.25), (0.6, 0.75), (3, 4))]
    parts = [*two_squares(6, 7), *ribs]
    welded = sv.weld(*parts)
    assert [seam.kind for seam in welded.seams] == ["seam", "foot", "foot", "foot", "crossing"]
    for index, seam in enumerate(welded.seams):
        assert (topology.valences(welded.mesh, seam.edges) >= 2).all()
        with collect_notices():
            fewer = sv.weld(*parts, skip=[index])
        kept = [other for other in welded.seams if other is not seam]
        assert [s.parts for s in fewer.seams] == [s.parts for s in kept]
    with pytest.raises(sv.SvemError, match="from 0 to 4"):
        sv.weld(*parts, skip=[5])


def test_weld_is_paste_where_there_are_only_seams():
    for parts in (two_squares(), hemispheres(4, 5), [sv.generate("paper-cylinder")]):
        assert face_lists(sv.weld(*parts).mesh) == face_lists(sv.paste(*parts).mesh)


def test_welding_again_changes_nothing():
    once = sv.weld(plate(), tube(15, 4, 0.2, (-0.2, 0.3)), rib((0.2, 0.2), (0.8, 0.2), (5, 3))).mesh
    with pytest.warns(sv.SvemWarning, match="No seam was found"):
        assert face_lists(sv.weld(once).mesh) == face_lists(once)


@pytest.mark.parametrize(
    "parts",
    [
        [plate(), grid(5, 3, (0.3, 0.7), (0.3, 0.7))],
        [tube(30, 8, 1, (0, 2)), tube(13, 3, 1, (0.7, 1.4))],
    ],
    ids=["flat", "curved"],
)
def test_sheets_face_to_face_are_reported_as_not_joined(parts):
    with pytest.warns(sv.SvemWarning, match="overlap face to face, and are not joined"):
        welded = sv.weld(*parts)
    assert (joints(welded), topology.components(welded.mesh)[0]) == ([], 2)


@pytest.mark.parametrize("depth", [0, 0.2])
def test_paste_check_and_the_studies_say_that_a_weld_is_needed(depth):
    parts = [*two_squares(6, 7), rib((0.3, 0.3), (0.7, 0.6), (5, 3), (-depth, 0.5))]
    with pytest.warns(sv.SvemWarning, match=r"'rib'.* at \(0\.[45].*needs a weld"):
        pasted = sv.paste(*parts).mesh
    assert pasted.n_faces == sum(part.n_faces for part in parts)
    with pytest.warns(sv.SvemWarning, match="needs a weld"):
        sv.eigenmodes(pasted, 2)
    for mesh in (pasted, sv.combine(*parts)):
        assert [f.count for f in sv.check(mesh).findings if f.kind == "unwelded_joints"] == [1]
    assert topology.components(sv.repair(pasted))[0] == 1


@pytest.mark.parametrize("gap", [-1, np.nan, np.inf, "1 mm", None])
def test_a_bad_gap_is_named(gap):
    with pytest.raises(sv.SvemError, match="gap is a length"):
        sv.weld(plate(), gap=gap)


@pytest.mark.parametrize("name", ["ribbed_panel", "finned_tube", "nozzle", "pierced_plate", "boss"])
@pytest.mark.parametrize(("seed", "scale"), [(0, 1), (1, 1e-4), (2, 500)])
@pytest.mark.slow
def test_the_assemblies_of_the_check_data(shared_data, name, seed, scale):
    expected = json.loads((shared_data / "assemblies/expected.json").read_text())[name]
    files = sorted((shared_data / "assemblies" / name).glob("*.obj"))
    parts = scrambled([sv.read(file) for file in files], seed, scale)
    welded = sv.weld(*parts)
    assert_sound(welded, parts)
    eigenvalues = sv.eigenmodes(welded.mesh, 7).eigenvalues[1:] * scale**2
    assert eigenvalues == pytest.approx(expected["eigenvalues"], rel=0.005)


def test_an_open_cad_shell_gets_no_welds(shared_data):
    for file in sorted((shared_data / "solids").glob("*.npz"))[::2]:
        with collect_notices():
            welded = sv.weld(*solid_patches(file)[0][1:])
        assert {seam.kind for seam in welded.seams} <= {"seam"}, file.stem


@pytest.mark.parametrize(("run", "branch"), [(31, 24), (20, 60), (64, 28)])
def test_a_tee_of_equal_pipes_is_closed_at_its_crotch_too(run, branch):
    main = sv.transform(tube(run, run // 2, 1, (-2, 2), (0, 0)), motion(degrees=(0, 90, 0)))
    upright = tube(branch, branch // 4, 1, (0, 1), (0, 0))
    x, y, share = upright.points.T
    upright = upright.replace(points=np.column_stack([x, y, abs(x) + share * (2 - abs(x))]))
    welded = sv.weld(main, upright)
    assert_sound(welded, [main, upright], rel=0.01)
    assert len(welded.open_edges) == 2 * run + branch
