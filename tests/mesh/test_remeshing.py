import json

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.geometry import face_areas
from svem_gui.mesh.remeshing.draft import shapes
from tests.meshes import (
    chevrons,
    grid,
    hemispheres,
    is_closed,
    pasted_cylinder,
    random_motion,
    rib,
)

BOX = sv.combine(pv.Box((0, 3, 0, 1, 0, 0.5), quads=False))
CAN = sv.combine(pv.Cylinder(resolution=60, height=3).triangulate().clean(tolerance=1e-6))


def quality(mesh):
    return shapes(mesh.points[mesh.faces.corners.reshape(-1, 3)])[1]


def kinds(mesh):
    return {finding.kind for finding in sv.check(mesh).findings}


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), power=st.integers(-4, 4), round_one=st.booleans())
def test_a_solid_of_slivers_keeps_its_shape_and_gets_good_faces(seed, power, round_one):
    scale = 10.0**power
    solid = sv.transform(CAN if round_one else BOX, random_motion(seed, scale))
    mesh = sv.remesh(solid, size=scale * np.random.default_rng(seed).uniform(0.12, 0.25))
    assert (is_closed(mesh), topology.euler_characteristic(mesh), kinds(mesh)) == (True, 2, set())
    assert mesh.area == pytest.approx(solid.area, rel=1e-2 if round_one else 1e-9)
    assert sv.probe(solid, mesh.points[::9])["points"] == pytest.approx(
        mesh.points[::9], abs=1e-9 * scale
    )
    assert np.percentile(quality(mesh), 2) > 0.5


def test_parts_joints_names_and_arrays_are_kept():
    base = chevrons(3)
    rim = topology.boundary_edges(base)
    base = base.replace(
        face_data={"material": np.arange(base.n_faces) % 2},
        boundaries={"left": rim[(base.points[rim, 0] == 0).all(axis=1)]},
        point_sets={"probe": [9]},
    )
    old = sv.weld(base, rib((0.8, 0.1), (0.9, 0.9), (2, 1))).mesh
    mesh = sv.remesh(old.replace(point_data={"linear": old.points @ [1, 2, 3]}), size=0.06)
    for labels in (lambda m: m.part_ids, lambda m: m.face_data["material"] == 1):
        areas = [np.bincount(labels(m), face_areas(m)) for m in (mesh, old)]
        assert areas[0] == pytest.approx(areas[1], rel=2e-3)
    assert (topology.components(mesh)[0], topology.edges(mesh).valence.max()) == (1, 3)
    assert mesh.point_data["linear"] == pytest.approx(mesh.points @ [1, 2, 3])
    assert mesh.points[mesh.point_sets["probe"]] == pytest.approx(base.points[[9]])
    left = mesh.points[mesh.boundaries["left"]]
    assert (left[..., 0].max(), abs(np.diff(left[..., 1])).sum()) == pytest.approx((0, 1))


def test_a_hanging_node_that_sticks_out_of_both_its_faces_leaves_no_fin():
    points = [(0, 0, 0), (1, 0.9, 0), (2, 0, 0), (1, -9, 3), (1, -9, -3)]
    pouch = sv.PolyMesh(points, [[0, 1, 2, 3], [2, 1, 0, 4], [0, 3, 4], [2, 4, 3]])
    assert is_closed(sv.remesh(pouch, size=0.5))


def test_vertices_go_onto_an_exact_surface():
    mesh = sv.remesh(sv.generate("sphere", resolution=5), size=0.15)
    assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("size", [0, -1, np.nan, "fine", 1e-9])
def test_a_bad_size_is_named(size):
    with pytest.raises(sv.SvemError, match="size"):
        sv.remesh(BOX, size)


@pytest.mark.parametrize("solid", [BOX, CAN])
def test_slivers_are_found_and_a_study_names_the_remedy(solid):
    assert "slivers" in kinds(solid)
    with pytest.warns(sv.SvemWarning, match="too thin or coarse to trust.*Remesh"):
        sv.eigenmodes(solid, 2)
    assert sv.repair(solid).n_faces == solid.n_faces


def test_stretched_faces_and_seams_are_no_slivers():
    stretched = [
        grid(30, 900, triangles=True),
        grid(3, 300),
        grid(60, 60, y=(0, 0.01), triangles=True),
    ]
    for mesh in (*stretched, pasted_cylinder(2), sv.paste(*hemispheres(3, 40)).mesh):
        assert "slivers" not in kinds(mesh)


@pytest.mark.parametrize(
    "name", ["cylinder.stl", "angle_block.STL", "plate_holes.STL", "idler_riser.STL"]
)
@pytest.mark.slow
def test_the_stl_files_of_the_check_data(shared_data, name):
    expected = json.loads((shared_data / "slivers/expected.json").read_text())[name]
    solid = sv.read(shared_data / "slivers" / name)
    assert "slivers" in kinds(solid)
    mesh = sv.remesh(solid)
    assert mesh.n_points <= 30_000
    assert sv.eigenmodes(mesh, 7).eigenvalues[1:] == pytest.approx(
        expected["eigenvalues"], rel=0.005
    )
