import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from tests.meshes import hemispheres, is_closed, random_motion, two_squares


def snapped_squares(seed, size=1.0, **options):
    left, right = two_squares()
    both = sv.combine(left, right)
    facing = [c for c in sv.boundary_chains(both) if (both.points[c.vertices, 0] == 1).all()]
    apart = sv.transform(both, random_motion(seed, size), parts=["right"])
    return both, sv.snap(apart, *facing, **options)


@given(st.integers(0, 999))
def test_a_straight_snap_carries_the_sheet_on(seed):
    before, after = snapped_squares(seed)
    assert after.points == pytest.approx(before.points, abs=1e-9)


def test_scale_and_flip():
    before, after = snapped_squares(1, size=7, scale=True)
    assert after.points == pytest.approx(before.points, abs=1e-9)
    _, flipped = snapped_squares(1, flip=True)
    assert flipped.points[9:, 1] == pytest.approx(1 - before.points[9:, 1], abs=1e-9)


@settings(max_examples=8)
@given(st.integers(0, 999))
def test_loops_snap_into_a_sphere(seed):
    top, bottom = hemispheres(5, 7)
    apart = sv.combine(top, sv.transform(bottom, random_motion(seed)))
    mesh = sv.paste(sv.snap(apart, *sv.boundary_chains(apart))).mesh
    assert is_closed(mesh)
    assert np.linalg.norm(mesh.points, axis=1) == pytest.approx(1, abs=0.01)
    assert mesh.points[:, 2].min() == pytest.approx(bottom.points[:, 2].min(), abs=0.01)


def test_twist_turns_a_loop():
    both = sv.combine(*hemispheres(5, 7))
    chains = sv.boundary_chains(both)
    plain, turned = (sv.snap(both, *chains, twist=t).points[chains[1].vertices[0]] for t in (0, 60))
    assert np.degrees(np.arccos(plain @ turned)) == pytest.approx(60, abs=1)


def test_one_part_cannot_snap_to_itself():
    mesh = two_squares()[0]
    with pytest.raises(sv.SvemError, match="one part"):
        sv.snap(mesh, *sv.boundary_chains(mesh)[:2])
