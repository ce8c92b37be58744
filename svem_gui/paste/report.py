"""What pasting did, and what it left open."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from svem_gui.mesh import topology
from svem_gui.mesh.geometry import central, norm, place_text
from svem_gui.mesh.pieces import Piece, cut_pieces, without_pieces
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste import matching
from svem_gui.paste.join import Joint
from svem_gui.paste.matching import Matches
from svem_gui.paste.welds.lines import FOOT

_REASONS = {
    matching.TOO_WIDE: "the gap is wider than the tolerance",
    matching.SLIT: "it looks like a slit that is meant to be there",
    matching.TAKEN: "another boundary fits there at least as well",
    matching.STACKED: "the faces lie on top of each other",
    matching.FOLDS: "closing it would fold a face over",
}


SEAM = "seam"


def _joining(parts: tuple[str, ...]) -> str:
    return f"{parts[0]} to itself" if len(parts) == 1 else " + ".join(parts)


def meeting(kind: str, parts: Sequence[str]) -> str:
    verb = "stands on" if kind == FOOT else "crosses"
    return f"{parts[0]} {verb} {parts[1] if len(set(parts)) > 1 else 'itself'}"


@dataclass(frozen=True, eq=False)
class Seam:
    """One seam. Vertices and faces are numbered as in the pasted mesh."""

    parts: tuple[str, ...]
    length: float
    merged_vertices: np.ndarray
    hanging_nodes: np.ndarray
    largest_gap: float
    sheets: int  # how many faces meet along it: 2, or more under a stiffener
    edges: np.ndarray
    faces: np.ndarray  # those that gained hanging nodes
    place: np.ndarray  # a point in the middle of it
    kind: str = SEAM  # or, for a weld, "foot" or "crossing"

    def summary(self) -> dict[str, Any]:
        """Its numbers, as plain data."""
        return {
            "parts": list(self.parts),
            "length": self.length,
            "merged": len(self.merged_vertices),
            "hanging": len(self.hanging_nodes),
            "largest_gap": self.largest_gap,
            "sheets": self.sheets,
        } | ({} if self.kind == SEAM else {"kind": self.kind})

    @property
    def title(self) -> str:
        """What it joins, in words."""
        return _joining(self.parts) if self.kind == SEAM else meeting(self.kind, self.parts)

    def __str__(self) -> str:
        sheets = f", {self.sheets} sheets meet (non-manifold) at {place_text(self.place)}"
        return (
            f"{self.title}: length {self.length:.4g}, {len(self.merged_vertices):,} "
            f"merged, {len(self.hanging_nodes):,} hanging, largest gap "
            f"{self.largest_gap:.2g}{sheets if self.sheets > 2 else ''}"
        )


@dataclass(frozen=True, eq=False)
class NearMiss:
    """Boundaries that nearly match but stay open; `tolerance` would close them, if any would."""

    parts: tuple[str, ...]
    length: float
    largest_gap: float
    reason: str
    tolerance: float | None
    segments: np.ndarray  # (n, 2, 3): where they are
    gap: float | None = None  # the `gap` with which `weld` would close it

    @property
    def place(self) -> np.ndarray:
        """A point in the middle of it."""
        return central(self.segments.mean(axis=1))

    def summary(self) -> dict[str, Any]:
        """Its numbers, as plain data."""
        names = ("length", "largest_gap", "reason", "tolerance", "gap")
        facts = {name: getattr(self, name) for name in names}
        return {"parts": list(self.parts)} | facts | {"place": self.place.tolist()}

    def __str__(self) -> str:
        cure = f"; tolerance {self.tolerance:g} would close it" if self.tolerance else ""
        cure += f"; welding with gap {self.gap:g} would close it" if self.gap else ""
        return (
            f"{_joining(self.parts)} stays open at {place_text(self.place)} for a length of "
            f"{self.length:.4g}, with a gap of {self.largest_gap:.2g}: {self.reason}{cure}"
        )


@dataclass(frozen=True, eq=False)
class Pasted:
    """The pasted mesh, and the report. Faces keep their order; a weld's new ones follow them."""

    mesh: PolyMesh
    seams: tuple[Seam, ...]
    near_misses: tuple[NearMiss, ...]

    @property
    def hanging_nodes(self) -> np.ndarray:
        """The vertices that were inserted into a face across a seam."""
        nodes = [seam.hanging_nodes for seam in self.seams]
        return np.unique(np.concatenate([np.empty(0, np.int64), *nodes]))

    @property
    def open_edges(self) -> np.ndarray:
        """The boundary that is left, as pairs of vertices."""
        return topology.boundary_edges(self.mesh)

    def plot(self, **options: Any) -> Any:
        """Show the mesh, as `PolyMesh.plot` does with these `options`."""
        return self.mesh.plot(**options)

    @property
    def pieces(self) -> tuple[Piece, ...]:
        """The pieces of each part that the joints cut in several, the smallest first."""
        return cut_pieces(self.mesh)

    def without(self, *pieces: Piece) -> PolyMesh:
        """The mesh without these of its `pieces`."""
        return without_pieces(self.mesh, pieces)

    @property
    def openings(self) -> list[dict[str, Any]]:
        """The `edges`, `length` and a `place` of each connected open boundary, shortest first."""
        rim = self.open_edges
        loop = topology.connect(self.mesh.n_points, *rim.T)[1][rim[:, 0]]
        _, first, loop = np.unique(loop, return_index=True, return_inverse=True)
        ends = self.mesh.points[rim]
        counts, lengths = np.bincount(loop), np.bincount(loop, norm(ends[:, 1] - ends[:, 0]))
        return [
            {"edges": int(counts[i]), "length": float(lengths[i]), "place": ends[first[i], 0]}
            for i in np.argsort(lengths, kind="stable")
        ]


def _by_label(labels: np.ndarray, values: np.ndarray, count: int) -> list[np.ndarray]:
    """The distinct values of each label, ascending."""
    order = np.lexsort([values, labels])
    labels, values = labels[order], values[order]
    distinct = (np.diff(labels, prepend=-1) != 0) | (np.diff(values, prepend=-1) != 0)
    limits = np.searchsorted(labels[distinct], np.arange(count + 1)).tolist()
    return list(map(values[distinct].__getitem__, map(slice, limits[:-1], limits[1:])))


def _part_names(
    mesh: PolyMesh, labels: np.ndarray, faces: np.ndarray, count: int
) -> list[tuple[str, ...]]:
    groups = _by_label(labels, mesh.part_ids[faces], count)
    return [tuple(mesh.parts[index].name for index in ids.tolist()) for ids in groups]


def describe_seams(joint: Joint, labels: np.ndarray) -> tuple[Seam, ...]:
    """A `Seam` for each label of the joined candidates."""
    mesh, sides, contacts, candidate = joint.mesh, joint.sides, joint.contacts, joint.laid.candidate
    numbers, labels = np.unique(labels[candidate], return_inverse=True)
    count, guests, hanging = len(numbers), joint.new_index[contacts.guest], joint.hanging
    steps = np.flatnonzero(candidate[1:] == candidate[:-1])
    rows = np.column_stack([labels[steps], topology.edge_keys(guests[steps], guests[steps + 1])])
    rows = rows[np.lexsort(rows.T[::-1])]
    seam, keys = rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)].T
    valence = topology.valences(mesh, topology.key_edges(keys))
    seam, keys, valence = seam[valence > 1], keys[valence > 1], valence[valence > 1]
    edges = topology.key_edges(keys)
    middles = mesh.points[edges].mean(axis=1)
    lengths = np.bincount(seam, norm(np.diff(mesh.points[edges], axis=1))[:, 0], count)
    gaps, sheets = np.zeros(count), np.full(count, 2)
    np.maximum.at(gaps, labels, contacts.gap)
    np.maximum.at(sheets, seam, valence)
    limits = np.searchsorted(seam, np.arange(count + 1)).tolist()
    faces, merged = sides.faces[contacts.host], joint.merged
    parts = _part_names(mesh, np.repeat(labels, 2), faces.ravel(), count)
    merged_vertices = _by_label(labels[merged], guests[merged], count)
    hanging_nodes = _by_label(labels[hanging], guests[hanging], count)
    gaining = _by_label(np.repeat(labels[hanging], 2), faces[hanging].ravel(), count)
    return tuple(
        Seam(
            parts=parts[i],
            length=float(lengths[i]),
            merged_vertices=merged_vertices[i],
            hanging_nodes=hanging_nodes[i],
            largest_gap=float(gaps[i]),
            sheets=int(sheets[i]),
            edges=edges[start:stop],
            faces=gaining[i],
            place=middles[(start + stop) // 2],
        )
        for i, (start, stop) in enumerate(pairwise(limits))
        if stop > start
    )


def describe_near_misses(
    mesh: PolyMesh, matches: Matches, wanted: np.ndarray | None = None
) -> tuple[NearMiss, ...]:
    """The refused candidates that a user might have expected to close, the closest first."""
    chosen = slice(None) if wanted is None else wanted
    fits, refusal, sides = matches.misses[chosen], matches.refusal[chosen], matches.sides
    labels = matching.group(fits)[0]
    count = labels.max(initial=-1) + 1
    stretch, side = fits.stretches().pieces()
    misses = []
    for parts, rows, involved in zip(
        _part_names(mesh, labels[stretch // 2], sides.faces[side, 0], count),
        _by_label(labels, np.arange(len(fits)), count),
        _by_label(labels[stretch // 2], side, count),
        strict=True,
    ):
        cause = int(refusal[rows].max())
        needed = fits.excess[rows].max() if cause == matching.SLIT else fits.misfit[rows].max()
        cure = round_up(needed) if cause <= matching.SLIT else None
        length, gap = float(fits.length[rows].sum()), float(fits.gap[rows].max())
        misses.append(NearMiss(parts, length, gap, _REASONS[cause], cure, sides.ends[involved]))
    return tuple(sorted(misses, key=lambda miss: miss.tolerance or 0))


def describe_folds(joint: Joint) -> tuple[NearMiss, ...]:
    """The spots that were left open because no shifting would save a face there."""
    sides, contacts = joint.sides, joint.folding
    spot = topology.connect(len(joint.new_index), *sides.vertices[contacts.host].T)[1]
    spots, labels = np.unique(spot[sides.vertices[contacts.host, 0]], return_inverse=True)
    misses = []
    for rows in _by_label(labels, np.arange(len(labels)), len(spots)):
        hosts = np.unique(contacts.host[rows])
        faces = sides.faces[np.append(hosts, contacts.own[rows] // 2), 0]
        [parts] = _part_names(joint.mesh, np.zeros_like(faces), faces, 1)
        length, gap = float(sides.length[hosts].sum()), float(contacts.gap[rows].max())
        misses.append(
            NearMiss(parts, length, gap, _REASONS[matching.FOLDS], None, sides.ends[hosts])
        )
    return tuple(misses)


def round_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(max(value, 1e-9))) - 1)
    return float(f"{math.ceil(1.02 * value / step) * step:.2g}")
