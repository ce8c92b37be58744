"""How well each candidate seam fits along its whole length, and what speaks against it."""

from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.geometry import dot, norm, reject, unit
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.contacts import Contacts
from svem_gui.paste.fitting import Candidates, interleave
from svem_gui.paste.sides import Sides

_MOST_SLANT = 0.15
_STACKED = np.cos(np.radians(3))
_STACKED_ON_FACES = np.cos(np.radians(15))


@dataclass(frozen=True, eq=False)
class Fits(Candidates):
    pieces: np.ndarray  # (n, 2)
    length: np.ndarray
    gap: np.ndarray  # the largest
    miss: np.ndarray  # the mean
    size: np.ndarray  # the mean
    misfit: np.ndarray  # the largest
    excess: np.ndarray  # (n, 2): the least and the largest
    cost: np.ndarray  # of candidates for one stretch, the cheapest wins
    stacked: np.ndarray  # whether its faces lie on top of each other
    hollow: np.ndarray  # whether open space lies between the stretches, rather than a strip


def judge(mesh: PolyMesh, sides: Sides, found: Candidates) -> Fits:
    laid, contacts = interleave(mesh.points, sides, found)
    starts = np.searchsorted(laid.candidate, np.arange(len(found)))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values.astype(float), starts) / np.bincount(laid.candidate)

    def largest(values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, starts)

    stretches = found.stretches()
    first_sides = stretches.end_sides[:, 0].reshape(-1, 2)
    distance = np.append(0, np.cumsum(sides.length))
    lengths = np.diff(np.interp(stretches.places, np.arange(len(distance)), distance))
    length = lengths.reshape(-1, 2).min(axis=1)
    # One thin face must not narrow the tolerance of a whole seam.
    sizes = contacts.size(mean(contacts.thickness)[laid.candidate])
    miss, size, excess = mean(contacts.miss), mean(sizes), contacts.excess / sizes
    # Parts that were meshed from one CAD model share their corners, exactly or nearly.
    apart = norm(np.diff(mesh.points[found.vertices], axis=1)[:, 0])
    at_vertices = (found.places % 1 == 0).all(axis=1)
    shared = (at_vertices & (apart <= 1e-4 * size[:, None])).all(axis=1)
    doubt = np.where(shared, 0.1, np.where(at_vertices, 1, 2).prod(axis=1))
    on_faces = (np.diff(sides.faces[first_sides], axis=2) != 0).any(axis=(1, 2))
    strip = mean(_across_a_strip(mesh, sides, contacts)) > 0.3
    strip |= largest(sides.faces[contacts.host, 0] == sides.faces[contacts.own // 2, 0])
    # Boundaries that cross at an angle come close too, for a short way.
    parting = largest(contacts.excess) + largest(-contacts.excess)
    slantwise = (parting > _MOST_SLANT * length) & ~at_vertices.all(axis=1)
    return Fits(
        found.places,
        found.vertices,
        pieces=sides.piece[first_sides],
        length=length,
        gap=largest(contacts.gap),
        miss=miss,
        size=size,
        misfit=largest(contacts.misfit / sizes),
        excess=np.column_stack([-largest(-excess), largest(excess)]),
        cost=(miss + 1e-9 * size) * doubt,
        stacked=mean(_closeness(sides, contacts)) > np.where(on_faces, _STACKED_ON_FACES, _STACKED),
        hollow=~strip & (largest(contacts.gap) <= length) & ~slantwise,
    )


def _closeness(sides: Sides, contacts: Contacts) -> np.ndarray:
    """The cosine of the smallest angle, about the seam, between the faces of the two sides."""
    axis = sides.direction[contacts.host, None]
    hosts, guests = (
        unit(reject(sides.inward[side], axis)) for side in (contacts.host, contacts.own // 2)
    )
    return dot(hosts[:, :, None], guests[:, None]).max(axis=(1, 2))


def _across_a_strip(mesh: PolyMesh, sides: Sides, contacts: Contacts) -> np.ndarray:
    """Whether the host's own faces reach to the guest."""
    host, side = contacts.host, contacts.own // 2
    faces = mesh.faces.take(sides.faces[host, 0])
    is_guest = faces.corners == contacts.guest[faces.corner_face]
    in_face = np.bincount(faces.corner_face, is_guest, len(host)) > 0
    in_face &= (sides.vertices[host] != contacts.guest[:, None]).all(axis=1)
    inward = sides.inward[host, 0]
    depth = dot(mesh.points[contacts.guest] - sides.ends[host, 0], inward)
    behind = (np.minimum(depth, contacts.miss) > 0.45 * sides.thickness[host]) & (
        dot(inward, sides.inward[side, 0]) < 0
    )
    return (in_face | behind) & (sides.piece[host] == sides.piece[side])
