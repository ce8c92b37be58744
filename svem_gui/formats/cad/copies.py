"""Finding bodies that are the same but for where they stand, so that each is meshed once."""

from typing import Any

import numpy as np

_SAME = 1e-7  # as a share of a body's size


class Original:
    """Some CAD faces, with landmarks that a copy must have in the same order."""

    def __init__(self, faces: list[Any]) -> None:
        self.faces = faces
        properties = [face.Properties() for face in faces]
        self.areas = np.abs([area for area, _ in properties])
        self._centres = [list(centre) for _, centre in properties]
        self._marks: np.ndarray | None = None

    @property
    def landmarks(self) -> np.ndarray:
        if self._marks is None:
            edges = [edge for face in self.faces for edge in face.edges if len(edge.vertices)]
            self._marks = np.array(
                [*self._centres, *(p for edge in edges for p in _edge_samples(edge))]
            )
        return self._marks

    def motion_to(self, other: "Original") -> np.ndarray | None:
        """The 3 × 4 matrix of a turn and a shift that takes it to the other: Kabsch's fit."""
        if len(self.areas) != len(other.areas) or not np.allclose(
            self.areas, other.areas, _SAME, 0
        ):
            return None
        mine, theirs = self.landmarks, other.landmarks
        if mine.shape != theirs.shape:
            return None
        left, spreads, right = np.linalg.svd((theirs - theirs.mean(0)).T @ (mine - mine.mean(0)))
        turn = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        shift = theirs.mean(axis=0) - turn @ mine.mean(axis=0)
        misfit = np.abs(mine @ turn.T + shift - theirs).max()
        # Landmarks in one plane cannot tell a body from its mirror image.
        is_same = spreads[2] > 1e-10 * spreads[0] and misfit <= _SAME * np.ptp(mine, axis=0).max()
        return np.column_stack([turn, shift]) if is_same else None


def _edge_samples(edge: Any) -> list[list[float]]:
    try:
        start, end = edge.parameter_interval
        return [list(edge.Value(start + share * (end - start))) for share in (0, 0.3, 0.7)]
    except Exception:  # the edge at a pole has no curve
        return []


def originals_of(groups: list[Original]) -> list[tuple[int, np.ndarray]]:
    """For each group, the first that it is a copy of, and the motion from there."""
    found, known = [], dict[tuple[int, str], list[int]]()
    for number, group in enumerate(groups):
        alike = known.setdefault((len(group.areas), f"{group.areas.sum():.5g}"), [])
        motions = ((first, groups[first].motion_to(group)) for first in alike)
        found.append(next(((i, m) for i, m in motions if m is not None), (number, np.eye(3, 4))))
        alike += [number] * (found[-1][0] == number)
    return found
