"""Contacts on lines where more than two sheets meet."""

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.mesh.topology import edges
from tests.meshes import grid, random_motion, rib

WALLS = {"thickness": "2 mm", "material": "steel"}
ENDS = [sv.Temperature("cold", 300), sv.Temperature("hot", 400)]


def ribbed(*heights, fold=0.0):
    """A skin of two parts that meet under the ribs, with its ends and that line named."""
    halves = [
        grid(3, n, span, onto=lambda x, y: (x, y, -fold * abs(x - 0.5))).replace(parts=[name])
        for name, span, n in (("left", (0, 0.5), 4), ("right", (0.5, 1), 5))
    ]
    ribs = [
        rib((0.5, 0), (0.5, 1), (6, 3), (0, height)).replace(parts=[name])
        for name, height in zip(("rib", "keel"), heights, strict=False)
    ]
    mesh = sv.weld(*halves, *ribs).mesh
    pairs = edges(mesh).vertices
    x, _, z = mesh.points[pairs].T
    lines = {"cold": x == 0, "hot": x == 1, "line": (x == 0.5) & (z == 0), "top": z == heights[0]}
    return mesh.replace(boundaries={name: pairs[on.all(axis=0)] for name, on in lines.items()})


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("fold", [0, 0.2])
@pytest.mark.parametrize("place", [("rib", "left"), ("left", "rib"), ("right", "rib"), "line"])
def test_the_skin_under_a_rib_stays_whole(place, fold, order):
    mesh = sv.transform(ribbed(0.3, fold=fold), random_motion(1))
    contact = sv.Contact(place, 10)
    with sv.progress.collect_notices() as notices:
        T = sv.heat_transfer(mesh, [*ENDS, contact], order=order, **WALLS)
        heated = sv.heat_transfer(mesh, [*ENDS, contact, sv.Power("top", 1)], order=order, **WALLS)
    assert all("faces as they are" in notice for notice in notices)
    assert T.powers["Temperature on hot"] == pytest.approx(10 / np.hypot(1, fold))
    parts = heated.by_part()
    assert parts["rib"].min - parts["left"].max == pytest.approx(1 / (10 * 0.002))
    into = {}
    for flows in heated.seam_flows.values():
        into |= {part: into.get(part, 0) + watts for part, watts in flows.items()}
    assert into["rib"] == pytest.approx(-1)


def test_a_rib_that_is_not_named_stays_joined():
    mesh = ribbed(0.3, -0.3)
    loads = [*ENDS, sv.Power("rib", 1), sv.Power("keel", 1)]
    with pytest.warns(sv.SvemWarning, match="third part"):
        T = sv.heat_transfer(mesh, [*loads, sv.Contact(("rib", "left"), 10)], **WALLS)
    parts = T.by_part()
    assert parts["keel"].min == pytest.approx(parts["left"].max, abs=0.1)
    assert parts["rib"].min - parts["left"].max == pytest.approx(50, abs=0.1)


def test_a_contact_between_the_halves_says_where_the_rib_goes():
    with pytest.warns(sv.SvemWarning, match="parts the first of the two from both others"):
        T = sv.heat_transfer(ribbed(0.3), [*ENDS, sv.Contact(("left", "right"), 10)], **WALLS)
    assert T.powers["Temperature on hot"] == pytest.approx(100 / (10 + 50))
    assert T.by_part()["rib"].mean == pytest.approx(T.by_part()["right"].min)
