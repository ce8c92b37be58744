"""No study runs in silence on a mesh that only looks joined."""

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.edit import select_faces
from svem_gui.mesh.transform import motion
from svem_gui.progress import collect_notices
from tests.meshes import grid, hemispheres, loose, two_squares

STUDIES = {
    "solve": lambda mesh: sv.solve(mesh, source=1, reaction=1),
    "adapt": lambda mesh: sv.adapt(mesh, source=1, dirichlet=0, max_points=80),
    "converge": lambda mesh: sv.converge(mesh, exact="x^2 y", levels=2),
    "eigenmodes": lambda mesh: sv.eigenmodes(mesh, 3),
    "evolve": lambda mesh: sv.evolve(mesh, initial="x", steps=2),
    "react": lambda mesh: sv.react(mesh, [sv.Species("c", "-c", 1, "x")], steps=2, t_end=0.1),
    "geodesic": lambda mesh: sv.geodesic_distance(mesh, boundary=True),
}


def notices(mesh, study="solve"):
    with collect_notices() as told:
        STUDIES[study](mesh)
    return told


def balls(distance):
    ball = sv.generate("sphere", resolution=6)
    return sv.combine(ball, sv.transform(ball, motion((distance, 0, 0), (10, 20, 30))))


@pytest.mark.parametrize("study", STUDIES)
def test_every_study_names_the_unpasted_parts_and_the_place_once(study):
    (notice,) = notices(sv.combine(*two_squares()), study)
    assert "'left' and 'right' lie side by side unpasted at (1, 0.5, 0)" in notice
    assert notices(sv.paste(*two_squares()).mesh, study) == []


@pytest.mark.parametrize(
    "mesh",
    [
        sv.combine(*hemispheres(4, 5)),
        sv.paste(sv.generate("paper-cylinder", resolution=3), skip=[0]).mesh,
        sv.combine(grid(4, 4), grid(3, 3, (1.1, 2))),
        loose(grid(80, 80)),
    ],
    ids=["curved", "one piece", "too wide to paste", "loose faces"],
)
def test_boundaries_side_by_side(mesh):
    (notice,) = notices(mesh)
    assert "side by side" in notice


@pytest.mark.parametrize(("distance", "words"), [(2.01, "nearly touch"), (1.5, "needs a weld")])
def test_closed_pieces_that_nearly_touch(distance, words):
    (notice,) = notices(balls(distance))
    assert words in notice


def test_what_is_plainly_apart_gives_no_notice():
    slot = select_faces(grid(9, 9), np.delete(np.arange(81), range(36, 42)))
    nested = [sv.transform(balls(0), np.diag([r, r, r, 1])) for r in (1, 0.7)]
    nested = sv.combine(*(select_faces(b, np.flatnonzero(b.part_ids == 0)) for b in nested))
    for mesh in (slot, balls(2.5), nested, sv.combine(grid(4, 4), grid(4, 4, (2, 3)))):
        assert notices(mesh) == []
