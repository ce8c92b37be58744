"""What pasting did, and what it left open."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import boundary_edges, corner_edges, corners_on, edge_keys, key_edges
from svem_gui.paste import matching
from svem_gui.paste.join import Joint
from svem_gui.paste.matching import Matches
from svem_gui.paste.overlaps import link_runs
from svem_gui.progress import report

_REASONS = {
    matching.TOO_WIDE: "the gap is wider than the tolerance",
    matching.SLIT: "it looks like a slit that is meant to be there",
    matching.STACKED: "the faces lie on top of each other",
    matching.FOLDS: "closing it would fold a face over",
}


def _joining(parts: tuple[str, ...]) -> str:
    return f"{parts[0]} to itself" if len(parts) == 1 else " + ".join(parts)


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

    def summary(self) -> dict[str, Any]:
        return {
            "parts": list(self.parts),
            "length": self.length,
            "merged": len(self.merged_vertices),
            "hanging": len(self.hanging_nodes),
            "largest_gap": self.largest_gap,
            "sheets": self.sheets,
        }

    def __str__(self) -> str:
        sheets = f", {self.sheets} sheets meet (non-manifold)" if self.sheets > 2 else ""
        return (
            f"{_joining(self.parts)}: length {self.length:.4g}, {len(self.merged_vertices):,} "
            f"merged, {len(self.hanging_nodes):,} hanging, largest gap "
            f"{self.largest_gap:.2g}{sheets}"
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

    def summary(self) -> dict[str, Any]:
        names = ("length", "largest_gap", "reason", "tolerance")
        return {"parts": list(self.parts)} | {name: getattr(self, name) for name in names}

    def __str__(self) -> str:
        cure = f"; tolerance {self.tolerance:g} would close it" if self.tolerance else ""
        return (
            f"{_joining(self.parts)} stays open for a length of {self.length:.4g}, with a gap of "
            f"{self.largest_gap:.2g}: {self.reason}{cure}"
        )


@dataclass(frozen=True, eq=False)
class Pasted:
    """The pasted mesh, with its faces in their old order, and the report."""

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
        return boundary_edges(self.mesh)


def _groups(labels: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def _part_names(mesh: PolyMesh, faces: np.ndarray) -> tuple[str, ...]:
    return tuple(mesh.parts[index].name for index in np.unique(mesh.part_ids[faces]))


def describe_seams(
    matches: Matches, rows: np.ndarray, labels: np.ndarray, joint: Joint
) -> tuple[Seam, ...]:
    """A `Seam` for each label among the overlaps `rows` that were joined."""
    sides, overlaps, mesh = matches.sides, matches.overlaps[rows], joint.mesh
    guests = joint.new_index[overlaps.guest]
    present = edge_keys(*corner_edges(mesh, corners_on(mesh, guests)).T)
    keys, valence = np.unique(present, return_counts=True)
    seams = []
    for group in _groups(labels):
        report("Describing the seams")
        hanging = joint.hanging[group]
        own = np.unique(edge_keys(*guests[group].T))
        own = own[keys[np.minimum(np.searchsorted(keys, own), len(keys) - 1)] == own]
        edges = key_edges(own)
        merged = (overlaps.twin[group] >= 0) & (overlaps.twin[group] != overlaps.guest[group])
        seams.append(
            Seam(
                parts=_part_names(mesh, sides.faces[overlaps.sides[group]]),
                length=float(norm(np.diff(mesh.points[edges], axis=1)).sum()),
                merged_vertices=np.unique(guests[group][merged]),
                hanging_nodes=np.unique(guests[group][hanging]),
                largest_gap=float(overlaps.gap[group].max()),
                sheets=int(valence[np.searchsorted(keys, own)].max(initial=2)),
                edges=edges,
                faces=np.unique(sides.faces[overlaps.host[group][hanging]]),
            )
        )
    return tuple(seams)


def describe_near_misses(mesh: PolyMesh, matches: Matches) -> tuple[NearMiss, ...]:
    """The refused runs that a user might have expected to close, the closest first."""
    sides, overlaps, refusal = matches.sides, matches.overlaps, matches.refusal
    covered = matching.coverage(sides, overlaps[refusal == 0])[overlaps.sides].max(axis=1) > 0.9
    separate = np.diff(sides.piece[overlaps.sides], axis=1)[:, 0] != 0
    # Every small hole and narrow strip has sides near each other; those are not worth a word.
    plausible = separate | ((matches.misfit < 0.5) & matching.facing(sides, overlaps))
    rows = np.flatnonzero((refusal != 0) & ~covered & (plausible | (refusal != matching.TOO_WIDE)))
    # Of several boundaries beside an edge, only the nearest is its likely partner.
    best = np.full(len(sides), np.inf)
    np.minimum.at(best, overlaps.sides[rows], matches.misfit[rows, None])
    runs = link_runs(overlaps[rows]) if len(rows) else rows
    nearest = (matches.misfit[rows, None] <= best[overlaps.sides[rows]]).all(axis=1)
    misses = []
    for group in _groups(runs):
        run = rows[group]
        if not nearest[group].any() or overlaps.gap[run].min() > overlaps.length[run].sum():
            continue
        cause = int(refusal[run].max())
        curable = cause in (matching.TOO_WIDE, matching.SLIT)
        involved = np.unique(overlaps.sides[run])
        misses.append(
            NearMiss(
                parts=_part_names(mesh, sides.faces[involved]),
                length=float(overlaps.length[run].sum()),
                largest_gap=float(overlaps.gap[run].max()),
                reason=_REASONS[cause],
                tolerance=_round_up(matches.misfit[run].max()) if curable else None,
                segments=sides.ends[involved],
            )
        )
    return tuple(sorted(misses, key=lambda miss: miss.tolerance or 0))


def _round_up(value: float) -> float:
    step = 10.0 ** (math.floor(math.log10(max(value, 1e-9))) - 1)
    return float(f"{math.ceil(1.02 * value / step) * step:.2g}")
