"""How far a vertex of one curve (the guest) lies from a side of another (the host)."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.geometry import dot, norm, reject, unit
from svem_gui.mesh.table import Table
from svem_gui.paste.sides import Sides

# Between separate pieces, any side may stand for an arc that leaves it at this angle.
LEAST_TURN = 0.2
_MOST_TURN = 1.2


@dataclass(frozen=True, eq=False)
class Contacts(Table):
    guest: np.ndarray
    own: np.ndarray  # the guest's own side is own // 2, and own % 2 is the end that it is at
    host: np.ndarray
    fraction: np.ndarray  # how far along the host; beyond 0 to 1 if the guest is past its end
    gap: np.ndarray  # the distance from the host's line
    miss: np.ndarray  # the distance from the best guess of the curve that the host samples
    excess: np.ndarray  # the gap, less what the curves' bends can explain
    misfit: np.ndarray  # the same, allowing for a bend that neither curve shows
    finer: np.ndarray  # the length of the shorter of the two sides
    thickness: np.ndarray  # that of the thicker of their faces

    def size(self, least_thickness: np.ndarray | float = 0) -> np.ndarray:
        """What tolerances are a share of."""
        return np.clip(np.maximum(self.thickness, least_thickness), 1e-3 * self.finer, self.finer)


def measure(
    points: np.ndarray, sides: Sides, guest: np.ndarray, own: np.ndarray, host: np.ndarray
) -> Contacts:
    side = own // 2
    length, axis = sides.length[host], sides.direction[host]
    spoke = points[guest] - sides.ends[host, 0]
    fraction = dot(spoke, axis) / length
    offset = reject(spoke, axis)
    gap = norm(offset)
    # A curve that leaves its chord at some angle strays from it by that angle times this.
    lever = length * np.maximum(fraction * (1 - fraction), 0)

    borrowed = sides.bulge[side, own % 2]
    bulges = np.concatenate([sides.bulge[host], borrowed[:, None]], axis=1)
    angles = norm(bulges) * length[:, None] / 2
    outwards = unit(reject(bulges, axis[:, None]))
    guesses = outwards * (angles * lever[:, None])[..., None]
    miss = norm(offset[:, None] - guesses).min(axis=1)

    # A side at a corner tells too little of its curve, so the guest's bend stands in. Within
    # one part that holds only for a gap out of the surface: one in it is a hole.
    separate = sides.piece[host] != sides.piece[side]
    across = unit(sides.inward[host, 0] - sides.inward[side, 0])
    may_borrow = separate | (sides.part[host] != sides.part[side])
    may_borrow |= np.abs(dot(offset, across)) < 0.5 * gap
    may_borrow &= (sides.turn[host] == 0).any(axis=1)
    turns = np.column_stack([1.1 * sides.turn[host], 1.6 * angles[:, 2] * may_borrow])
    turn = np.minimum((turns * (dot(outwards, offset[:, None]) > 0)).max(axis=1), _MOST_TURN)

    return Contacts(
        guest=guest,
        own=own,
        host=host,
        fraction=fraction,
        gap=gap,
        miss=miss,
        excess=np.maximum(gap - lever * turn, 0),
        misfit=np.maximum(gap - lever * np.maximum(turn, LEAST_TURN * separate), 0),
        finer=np.minimum(length, sides.length[side]),
        thickness=np.maximum(sides.thickness[host], sides.thickness[side]),
    )


def merges(
    along: np.ndarray, gap: np.ndarray, spacing: np.ndarray, share: np.ndarray | float
) -> np.ndarray:
    """Whether two vertices, so far apart along a seam and across it, become one."""
    # Across a wide gap, vertices that are nearly abreast merge too, or the seam would zigzag.
    return along <= np.minimum(np.maximum(share * spacing, 1.2 * gap), 0.45 * spacing)
