"""What refinement needs to know of the places of loads, before there is a problem to solve."""

from collections.abc import Iterable

import numpy as np

from svem_gui.errors import SvemError
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.split import split_edges
from svem_gui.problem.places import Region, Spot, as_test, region_test
from svem_gui.studies.thermal.loading.ends import (
    end_cover,
    is_test,
    is_test_of_solids,
    region_names,
)
from svem_gui.studies.thermal.loading.spots import spot_cover
from svem_gui.vem.cutting.cover import cover_of
from svem_gui.vem.cutting.pieces import true_shape
from svem_gui.vem.cutting.spans import Curves, Spans, boundary_spans

_SAME = 1e-6  # of an edge: tests that change so close together share a vertex


def place_shares(
    mesh: PolyMesh, place: object, metres: float, skin: np.ndarray | None = None
) -> np.ndarray:
    """The share of each face in a `Region` at t = 0, a `Spot`, or a test that takes the `skin`.

    They are all zero for any other place. The mesh's unit is so many `metres`.
    """
    if isinstance(place, Region):
        return cover_of(mesh, region_test(mesh, place, timed=True)).shares
    if isinstance(place, Spot):
        facing = np.zeros(mesh.n_faces) if skin is None else 1.0 * skin
        return spot_cover(mesh, place, metres, facing)[0].shares
    if skin is not None and skin.any() and is_test_of_solids(mesh, place):
        return end_cover(mesh, str(place), skin)[0].shares
    return np.zeros(mesh.n_faces)


def with_places_fixed(mesh: PolyMesh, places: Iterable[object], skin: np.ndarray) -> PolyMesh:
    """The mesh with names for what each test takes, so that finer faces never pick up its slack.

    Boundary edges are split where a test changes, and the test's text names those that pass. What
    it takes of the solids' faces, which `skin` masks, becomes regions. Faces keep their numbers.
    """
    lines: dict[str, Spans] = {}
    regions = dict(mesh.regions)
    for text in dict.fromkeys(str(place) for place in places if is_test(mesh, place)):
        try:
            test, has_edges = as_test(text, "place", []), True
        except SvemError:  # its load reports that, with its own title
            continue
        if skin.any():
            cover, has_edges = end_cover(mesh, text, skin)
            masks = cover.shares == 1, (cover.shares > 0) & (cover.shares < 1)
            named = zip(region_names(text), map(np.flatnonzero, masks), strict=True)
            regions |= {name: faces for name, faces in named if len(faces)}
        if has_edges and len((spans := boundary_spans(mesh, test)).edges):
            lines[text] = spans
    if len(regions) > len(mesh.regions):
        mesh = mesh.replace(regions=regions)
    return _with_lines(mesh, lines) if lines else mesh


def _with_lines(mesh: PolyMesh, lines: dict[str, Spans]) -> PolyMesh:
    """With a vertex at each end of each span, and each line as a named boundary."""
    every = Spans.joined(list(lines.values()))
    edges, index = np.unique(every.edges, axis=0, return_inverse=True)
    # Each span's ends, and each edge's own, as marks in order along the edges.
    rows = np.append(index.ravel(), np.arange(len(edges))).repeat(2)
    shares = np.append(every.ends, Spans.of(edges).ends)
    order = np.lexsort([shares, rows])
    is_first = np.append(True, np.abs(np.diff(shares[order])) > _SAME)
    marks = order[is_first]
    rows, shares = rows[marks], shares[marks]
    is_new = (shares > _SAME) & (np.append(np.diff(rows), 1) == 0)
    vertices = edges[rows, 1 * (shares > _SAME)]
    vertices[is_new] = mesh.n_points + np.arange(is_new.sum())

    split = mesh
    if is_new.any():
        split = split_edges(mesh, edges[rows[is_new]], shares[is_new])
        on_curves = Curves(mesh, edges, true_shape(mesh)).at(rows[is_new], shares[is_new])
        split = split.replace(points=np.vstack([mesh.points, on_curves]))
    steps = np.flatnonzero(np.diff(rows) == 0)[:, None] + [0, 1]
    parts = Spans(edges[rows[steps[:, 0]]], shares[steps])
    named = {
        text: vertices[steps[parts.overlaps(line) > parts.shares / 2]]
        for text, line in lines.items()
    }
    return split.replace(boundaries={**split.boundaries, **named})
