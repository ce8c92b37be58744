import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.errors import Cancelled
from svem_gui.mesh.cell_shapes import cell_faces, set_keys
from svem_gui.mesh.edit import flip_faces, select_faces
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.orientation import orient
from svem_gui.volume import conforming, filling
from svem_gui.volume.conforming import NotFilled
from svem_gui.volume.delaunay import Delaunay, signed_volumes
from svem_gui.volume.skin import NotSolid
from tests.meshes import concave_sphere, hemispheres, random_motion
from tests.solids import ball, box


def fill(mesh):
    return filling.filled(mesh, np.ones(mesh.n_faces, bool))


def volume_of(mesh):
    """With a check that the tetrahedra are positive, and have the skin for their boundary."""
    found = fill(mesh)
    points, tetrahedra = found.filling.points, found.filling.tetrahedra
    volumes, faces = signed_volumes(points, tetrahedra), cell_faces(tetrahedra)[0][:, :3]
    _, firsts, uses = np.unique(set_keys(faces), return_index=True, return_counts=True)
    assert volumes.min() > 0 and uses.max() == 2
    areas = [
        norm(np.cross(b - a, c - a)).sum()
        for a, b, c in (
            points[faces[firsts[uses == 1]].T],
            found.skin.points[found.skin.triangles.T],
        )
    ]
    assert areas[0] == pytest.approx(areas[1], rel=1e-9)
    hanging = found.filling.supports[:, 0] >= 0
    placed = found.filling.shares[:, None] @ found.skin.points[found.filling.supports]
    assert np.allclose(placed[hanging, 0], points[hanging], 0, 1e-9 * np.abs(points).max())
    return volumes.sum()


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.tuples(*[st.integers(1, 5)] * 3),
    st.tuples(*[st.sampled_from([0.03, 0.3, 1.0])] * 3),
    st.booleans(),
    st.integers(0, 99),
    st.sampled_from([1e-5, 1, 1e4]),
)
def test_any_box_is_filled_wherever_it_stands(cells, size, triangles, seed, scale):
    mesh = sv.transform(box(cells, size, triangles=triangles), random_motion(seed, scale, 30))
    assert volume_of(mesh) == pytest.approx(np.prod(size) * scale**3, rel=1e-9)


def test_a_foil_gets_no_points_beside_it():
    foil = box((24, 12, 1), (1000, 500, 0.05), triangles=True)
    jitter = np.random.default_rng(0).uniform(-9, 9, foil.points.shape) * [1, 1, 0]
    is_inner = ((foil.points % (1000, 500, 1))[:, :2] > 1e-6).all(axis=1)
    foil = foil.replace(points=foil.points + jitter * is_inner[:, None])
    assert volume_of(foil) == pytest.approx(25_000)
    assert (fill(foil).filling.supports[:, 0] >= 0).all()


def test_a_twisted_prism_has_no_tetrahedra_of_its_own_vertices():
    """Schönhardt's polyhedron."""
    angles = np.radians([0, 120, 240, 30, 150, 270])
    points = np.column_stack([np.cos(angles), np.sin(angles), np.repeat([0, 1], 3)])
    sides = [[(i, (i + 1) % 3, 3 + (i + 1) % 3), (i, 3 + (i + 1) % 3, 3 + i)] for i in range(3)]
    mesh = sv.PolyMesh(points, [(0, 2, 1), (3, 4, 5), *np.reshape(sides, (-1, 3))])
    a, b, c = points[mesh.faces.corners.reshape(-1, 3).T]
    assert volume_of(mesh) == pytest.approx((np.cross(a, b) * c).sum() / 6)
    assert len(fill(mesh).filling.points) > 6


def test_inserting_and_lightening_give_what_a_fresh_start_gives():
    random = np.random.default_rng(1)
    points, weights = random.uniform(-0.5, 0.5, (400, 3)), random.uniform(0, 2e-3, 400)
    grown = Delaunay(points[:250], weights[:250])
    grown.insert(points[250:399], weights[250:399])
    grown.insert(points[399:], weights[399:])
    weights[::9] /= 50
    grown.lighten(4 + np.arange(0, 400, 9), weights[::9])
    whole = Delaunay(points, weights)
    assert sorted(set_keys(grown.tetrahedra)) == sorted(set_keys(whole.tetrahedra))


@pytest.mark.parametrize(
    "make", [lambda: concave_sphere(6), lambda: sv.paste(*hemispheres(7, 5)).mesh]
)
def test_concave_and_pasted_polygons(make):
    assert volume_of(make()) == pytest.approx(4 / 3 * np.pi, rel=0.05)


def one_part(*meshes):
    return sv.combine(*meshes).replace(parts=["all"], part_ids=None)


def test_voids_islands_and_faces_that_turn_any_way():
    cubes = [box((2, 2, 2), (s, s, s), at=(-s / 2,) * 3, name=f"cube {s}") for s in (6, 4, 2)]
    mesh = one_part(*cubes, box((1, 1, 1), (1, 1, 1), at=(3, 0, 0), name="beside"))
    mesh = flip_faces(mesh, np.random.default_rng(0).random(mesh.n_faces) < 0.5)
    assert volume_of(mesh) == pytest.approx(6**3 - 4**3 + 2**3 + 1)
    assert fill(mesh).face_bodies.max() == 2


def test_an_open_part_is_refused_with_its_place():
    whole = box()
    with pytest.raises(NotSolid, match="'block' cannot be a solid: it is open at") as caught:
        fill(select_faces(whole, np.arange(1, whole.n_faces)))
    gone = whole.points[whole.faces[0]].mean(axis=0)
    assert norm(caught.value.place - gone) == pytest.approx(0.125)
    assert np.array_equal(pickle.loads(pickle.dumps(caught.value)).place, caught.value.place)


@pytest.mark.slow
def test_a_part_that_crosses_itself_or_another_is_refused_with_its_place():
    whole = box((4, 4, 4), (1, 1, 1), triangles=True)
    points = whole.points.copy()
    points[norm(points - (0.5, 0.5, 1)).argmin()] = 0.45, 0.56, -0.3
    with pytest.raises(NotSolid, match="crosses itself") as caught:
        fill(whole.replace(points=points))
    assert norm(caught.value.place - (0.5, 0.5, 0)) < 0.15
    with pytest.raises(NotSolid, match="crosses itself"):
        fill(one_part(whole, box((1, 1, 1), (1, 1, 1), at=(0.61, 0.3, 0.4))))


def test_tetrahedra_that_leave_a_gap_are_not_accepted(monkeypatch):
    mesh, inside = orient(ball(3)), conforming._Recovery._inside
    conforming.fill(mesh.points, triangles := mesh.faces.corners.reshape(-1, 3))
    monkeypatch.setattr(conforming._Recovery, "_inside", lambda *a: inside(*a)[1:])
    with pytest.raises(NotFilled):
        conforming.fill(mesh.points, triangles)


def give_up(*_, **__):
    raise NotFilled(np.array([1.0, 2, 3]))


@pytest.mark.slow
def test_a_flat_cell_gets_another_draw_of_the_weights(monkeypatch):
    flattened = iter([True, False])
    monkeypatch.setattr(filling, "fill_by_netgen", lambda *_: pytest.fail("that is far slower"))
    monkeypatch.setattr(
        conforming, "signed_volumes", lambda *given: signed_volumes(*given) * (not next(flattened))
    )
    assert volume_of(box((2, 2, 2), (1, 2, 3))) == pytest.approx(6)


def test_netgen_steps_in_and_at_last_the_body_is_named(monkeypatch):
    monkeypatch.setattr(filling, "fill", give_up)
    hollow = sv.combine(box((3, 3, 3), (3, 3, 3)), box((1, 1, 1), (1, 1, 1), at=(1, 1, 1)))
    assert volume_of(hollow) == pytest.approx(26)
    monkeypatch.setattr("svem_gui.volume.advancing_front.find_spec", lambda _: None)
    with pytest.raises(NotSolid, match=r"'block'.*could not be filled.*\(1, 2, 3\)"):
        fill(box())


@pytest.mark.slow
def test_a_large_body_is_meshed_apart_to_the_same_cells_and_can_be_cancelled(monkeypatch):
    here = fill(ball(6)).filling
    monkeypatch.setattr(filling, "APART_FROM", 0)
    monkeypatch.setattr(filling, "fill", give_up)  # which the other process does not see
    assert np.array_equal(fill(ball(6)).filling.tetrahedra, here.tetrahedra)
    stages = []

    def cancel(stage, _):
        stages.append(stage)
        if stages.count("Meshing the volume") == 2:
            raise Cancelled

    with pytest.raises(Cancelled), sv.watch_progress(cancel):
        fill(ball(6))


def test_the_cells_are_kept_between_solves(monkeypatch):
    mesh = box()
    sv.heat_transfer(mesh, [sv.Temperature("left", 300)], thickness="solid", material="steel")
    monkeypatch.setattr(filling, "_filled", give_up)
    sv.solve(sv.generate("plane"), dirichlet=0)
    renamed, loads = mesh.replace(parts=["other"]), [sv.Convection(None, 5, 320)]
    T = sv.heat_transfer(renamed, loads, thickness="solid", material="copper", order=2)
    assert T.by_part()["other"] == pytest.approx((320, 320, 320))
