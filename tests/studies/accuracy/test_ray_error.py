"""A foil above a hot black plate, against one that is heated by the exact view factor."""

from functools import cache

import numpy as np
import pytest
from scipy.constants import Stefan_Boltzmann

import svem_gui as sv
from svem_gui.progress import collect_notices
from svem_gui.studies.thermal.accuracy import tolerance
from tests.studies.accuracy.models import STAINLESS, square

GAP, HOT, ROOM = 0.2, 600, 300


def view_of_plate(x, y):
    def of_corner(a, b):
        p, q = np.hypot(a, GAP), np.hypot(b, GAP)
        return (a / p * np.arctan(b / p) + b / q * np.arctan(a / q)) / (2 * np.pi)

    return sum(of_corner(a, b) for a in (x, 1 - x) for b in (y, 1 - y))


def foil(count):
    return square(count, 1, "foil", (0, 0, GAP))


@cache
def reference():
    more = Stefan_Boltzmann * (HOT**4 - ROOM**4)
    loads = [
        sv.HeatFlux(None, lambda x, y, z: more * view_of_plate(x, y)),
        sv.Radiation(None, 1, ROOM, sides=2),
    ]
    return sv.heat_transfer(foil(48), loads, order=2, **STAINLESS)


def solved(count, **more):
    """The result, its true error and its notices."""
    loads = [sv.Temperature("plate", HOT), sv.Radiation(None, 1, ROOM, sides=2, exchange=True)]
    with collect_notices() as notices:
        result = sv.heat_transfer(sv.combine(square(8), foil(count)), loads, **STAINLESS, **more)
    on_foil = result.mesh.points[:, 2] > 0
    true = sv.probe(reference(), result.mesh.points[on_foil])["temperature"]
    return result, np.abs(result.values[on_foil] - true).max(), notices


@pytest.mark.parametrize("count", [8, 32, pytest.param(96, marks=pytest.mark.slow)])
def test_the_estimate_sees_the_error_of_the_rays_which_finer_faces_leave(count):
    result, error, _ = solved(count)
    assert 0.5 < result.error_estimate / error < 5


@pytest.mark.slow
def test_a_tolerance_takes_more_rays():
    _, error, notices = solved(16, tolerance="1 %")
    assert error < 0.01 * (HOT - ROOM) and not notices


@pytest.mark.slow
def test_it_says_so_if_the_rays_do_not_suffice(monkeypatch):
    monkeypatch.setattr(tolerance, "_DENSEST_RAYS", 1)
    notices = solved(64, tolerance="0.3 %")[2]
    assert any("was not met, because the view factors" in notice for notice in notices)
