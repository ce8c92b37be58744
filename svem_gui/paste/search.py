"""Giving each stretch of boundary the one partner that fits it best."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.fitting import beside, find_candidates
from svem_gui.paste.judging import Fits, judge
from svem_gui.paste.overlaps import unbeaten
from svem_gui.paste.sides import Arcs, Sides


@dataclass(frozen=True)
class Search:
    mesh: PolyMesh
    sides: Sides
    merge: float

    def offers(self, arcs: Arcs, reach: float) -> Fits:
        found = find_candidates(self.mesh.points, self.sides, arcs, reach, self.merge)
        return judge(self.mesh, self.sides, found)

    def settle(
        self,
        free: Arcs,
        limits: tuple[float, float],
        allowed: Callable[[Fits], np.ndarray],
        fits: Fits | None = None,
    ) -> tuple[Fits, Arcs]:
        """Take the best candidates, round after round; give them, and what stays free.

        The ends of a seam are ends of the arcs beside it, so each round can find new ones.
        """
        taken = []
        for fading in (False, True):
            if fading:
                free, fits = self._cut_where_they_part(free, limits), None
            while True:
                fits = self.offers(free, limits[1]) if fits is None else fits
                fits = fits[allowed(fits)]
                taken.append(fits[unbeaten(fits)])
                if len(fits) == 0:
                    break
                free, fits = free.without(taken[-1].stretches()), None
        return Fits.stack(taken), free

    def _cut_where_they_part(self, arcs: Arcs, limits: tuple[float, float]) -> Arcs:
        """Give ends to the seams that have none, because their curves drift apart."""
        sides, (arc, side) = self.sides, arcs.pieces()
        guest, own = sides.vertices[side].ravel(), (2 * side[:, None] + [0, 1]).ravel()
        partner, best = np.full(len(own), -1), np.full(len(own), np.inf)
        for i, other, contacts in beside(self.mesh.points, sides, arcs, guest, own, limits[1]):
            separate = sides.piece[contacts.host] != sides.piece[contacts.own // 2]
            near = contacts.misfit <= np.where(separate, limits[1], limits[0]) * contacts.size()
            near &= np.abs(contacts.fraction - 0.5) < 0.55
            np.minimum.at(best, i[near], contacts.miss[near])
            nearest = near & (contacts.miss <= best[i])
            partner[i[nearest]] = other[nearest]
        start, end = partner.reshape(-1, 2).T
        joint = np.maximum(end[:-1], start[1:])
        parting = (
            (arc[1:] == arc[:-1]) & (joint >= 0) & ((start[:-1] != joint) | (end[1:] != joint))
        )
        return arcs.cut(side[1:][parting].astype(float), sides.vertices[side[1:][parting], 0])


def within(fits: Fits, limits: tuple[float, float]) -> np.ndarray:
    separate = fits.pieces[:, 0] != fits.pieces[:, 1]
    return fits.hollow & (fits.misfit <= np.where(separate, limits[1], limits[0]))
