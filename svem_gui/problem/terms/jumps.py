"""Fluxes that drop suddenly as u rises, as "5000 (T < 350)" does.

The solution may rest on such a jump, and take any flux between its two sides (a sliding mode, in
Filippov's sense). So a site that Newton's method carries across the jump is pinned to a steep line
through it, until the solution leaves that line at either end: a primal-dual active set method.
"""

import numpy as np

from svem_gui.expressions.history import find_jumps
from svem_gui.vem.fields import Field, slope
from svem_gui.vem.sites import Sites

_HALF_WIDTH = 4e-6  # of the line, beside u; wider than the differences of `slope`


class PinnedLaw:
    """A field of u at some sites, with a steep line in place of the jump where they are pinned."""

    def __init__(self, law: Field, sites: Sites) -> None:
        self._law, self._sites = law, sites
        self._pinned = np.empty(0, int)
        self._ends = np.empty((2, 0))  # the values of u between which each line runs
        self._time = 0.0  # at which they were centred on their jumps

    def _at(self, chosen: np.ndarray, u: np.ndarray, time: float) -> np.ndarray:
        return self._law.sample(self._sites.subset(chosen).given(u), time)

    def _jumps(
        self, chosen: np.ndarray, starts: np.ndarray, ends: np.ndarray, time: float
    ) -> tuple[np.ndarray, np.ndarray]:
        return find_jumps(lambda rows, u: self._at(chosen[rows], u, time)[None], starts, ends, 32)

    def _lines(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Their values at their lower ends, and their slopes."""
        if self._law.timed and time != self._time:
            rows, levels = self._jumps(self._pinned, self._ends[0], self._ends[1], time)
            self._ends[:, rows] += levels - self._ends[:, rows].mean(axis=0)
            self._time = time
        below, above = (self._at(self._pinned, end, time) for end in self._ends)
        return below, (above - below) / (self._ends[1] - self._ends[0])

    def values(self, u: np.ndarray, time: float) -> np.ndarray:
        values = self._law.at(self._sites.given(u), time)
        if len(self._pinned):
            values, (below, slopes) = np.array(values), self._lines(time)
            values[self._pinned] = below + slopes * (u[self._pinned] - self._ends[0])
        return values

    def slopes(self, u: np.ndarray, time: float) -> np.ndarray:
        slopes = slope(self._law, self._sites.given(u), time)
        if len(self._pinned):
            slopes[self._pinned] = self._lines(time)[1]
        return slopes

    def follow(self, old: np.ndarray, new: np.ndarray, time: float) -> bool:
        """Pin the sites that cross a drop, and free those that leave their lines; True if any."""
        free = np.delete(np.arange(len(old)), self._pinned)
        try:
            crossing, levels = self._jumps(free, old[free], new[free], time)
        except Exception:  # a user's function may serve only all its sites at once
            return False
        width = _HALF_WIDTH * np.maximum(np.abs(levels), 1e-2 * (np.abs(old).max(initial=0) or 1))
        is_drop = np.zeros(len(crossing), bool)
        if len(crossing):
            below, above, beyond = (
                self._at(free[crossing], levels + k * width, time) for k in (-1, 1, 3)
            )
            is_drop = below - above > 100 * np.abs(above - beyond) + 1e-9 * np.abs(below)
        stays = (self._ends[0] <= new[self._pinned]) & (new[self._pinned] <= self._ends[1])
        self._pinned = np.append(self._pinned[stays], free[crossing][is_drop])
        fresh = np.array([levels - width, levels + width])[:, is_drop]
        self._ends, self._time = np.hstack([self._ends[:, stays], fresh]), time
        return bool(is_drop.any() or not stays.all())
