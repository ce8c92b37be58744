"""A solid has no boundary edges, so a test such as "x < 0.01" takes its faces."""

import re

import numpy as np

from svem_gui.mesh.geometry import extent
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import named_faces, place_names
from svem_gui.problem.places import Selection, as_test, report_doubt
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.cover import Cover, cover_of
from svem_gui.vem.cutting.skins import corners_pass, skin_cover
from svem_gui.vem.cutting.spans import SLACK, boundary_spans


def is_test(mesh: PolyMesh, key: object) -> bool:
    return isinstance(key, str) and key not in place_names(mesh) and bool(re.search("[<>=]", key))


def region_names(text: str) -> tuple[str, str]:
    """Of the regions that keep what a test took of a coarser mesh: whole faces, and cut ones."""
    return f"whole faces where {text}", f"cut faces where {text}"


def _is_fixed(mesh: PolyMesh, key: object) -> bool:
    return isinstance(key, str) and any(name in mesh.regions for name in region_names(key))


def is_test_of_solids(mesh: PolyMesh, key: object) -> bool:
    return is_test(mesh, key) or _is_fixed(mesh, key)


def end_cover(mesh: PolyMesh, text: str, skin: np.ndarray) -> tuple[Cover, bool]:
    """What a test takes of the `skin`, and whether it takes edges of walls too.

    If it takes a side of one kind, mere trim of the other is its slack.
    """
    test = as_test(text, "place", [])
    if _is_fixed(mesh, text):
        whole, cut = (named_faces(mesh, name) for name in region_names(text))
        cover = cover_of(mesh, Condition(test, {}), cut).with_whole(whole, 1.0)
        return cover, text in mesh.boundaries
    (cover, has_faces), spans = skin_cover(mesh, test, skin), boundary_spans(mesh, test)
    has_edges = bool(((spans.shares == 1) | (spans.lengths(mesh) > SLACK * extent(mesh))).any())
    if has_edges and not has_faces:
        return cover.with_whole(skin, 0.0), True
    return cover, has_edges or not has_faces


def on_solids(
    mesh: PolyMesh, text: str, skin: np.ndarray, is_held: bool
) -> tuple[Selection | None, bool]:
    """As `end_cover`. A value is held on the faces whose corners all pass."""
    cover, has_edges = end_cover(mesh, text, skin)
    if is_held:
        whole, cut = (named_faces(mesh, name) for name in region_names(text))
        among = cut if _is_fixed(mesh, text) else skin
        faces = whole | (among & corners_pass(mesh, as_test(text, "place", [])))
        place = Selection(text, 1.0 * faces, exact_shares=cover.shares)
    else:
        report_doubt(f"where {text}", cover.doubt)
        place = Selection.of_cover(text, cover)
    return None if place.is_empty else place, has_edges
