"""Moving a part so that one of its boundaries meets another part's."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import scipy

from svem_gui.errors import PasteError
from svem_gui.mesh import topology
from svem_gui.mesh.chains import Chain, EdgesLike, chain_of
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import norm, unit
from svem_gui.mesh.nearby import onto_segments
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.transform import attached_parts, transform
from svem_gui.paste.sides import inward_directions

_MOST_SAMPLES = 100


def snap(
    mesh: MeshLike,
    fixed: EdgesLike,
    moving: EdgesLike,
    *,
    scale: bool = False,
    flip: bool = False,
    twist: float = 0.0,
) -> PolyMesh:
    """Move one part rigidly, until one of its boundaries meets another part's.

    Args:
        mesh: A mesh that holds both parts.
        fixed: The boundary that stays: a chain, a name or a list of edges.
        moving: The boundary of the part that moves, given in the same way.
        scale: Also resize the part to fit.
        flip: Match the boundaries the other way round.
        twist: Turn a loop by so many degrees.

    >>> cap = sv.generate("hemisphere", resolution=4)
    >>> both = sv.combine(cap, sv.transform(cap, np.diag([2, 2, 2, 1])))
    >>> len(sv.paste(sv.snap(both, *sv.boundary_chains(both), scale=True)).open_edges)
    0
    """
    if not isinstance(twist, Real) or not np.isfinite(twist):
        raise PasteError(f"twist must be a number of degrees, not {twist!r}")
    mesh = as_mesh(mesh)
    target, source = (_Curve.of(mesh, chain_of(mesh, s)) for s in (fixed, moving))
    if attached_parts(mesh, [source.part])[target.part]:
        raise PasteError("both boundaries are on one part, or on parts already pasted together")
    if target.closed != source.closed:
        raise PasteError("one boundary is a closed loop and the other is not")
    fits = [_best_fit(target, source, backwards, scale) for backwards in (True, False)]
    # When both ways fit, the part should carry the surface on, not double back over it.
    fits.sort(key=lambda fit: fit.residual + 0.01 * fit.doubling_back + 1e-6 * (not fit.backwards))
    fit = fits[int(flip)]
    if twist and target.closed:
        fit = _fit(target, source, fit.backwards, fit.shift + twist / 360, scale)
    matrix = _polish(target, source, fit, scale)
    return transform(mesh, matrix, parts=[mesh.parts[source.part].name])


@dataclass(frozen=True)
class _Curve:
    points: np.ndarray  # a loop repeats its first point
    shares: np.ndarray  # of the whole length, at each point
    inward: np.ndarray  # for each edge
    closed: bool
    length: float
    part: int

    @classmethod
    def of(cls, mesh: PolyMesh, chain: Chain) -> "_Curve":
        if not topology.on_boundary(mesh, chain.edges).all() or chain.length == 0:
            raise PasteError("only open boundaries of this mesh can be snapped")
        corners = topology.edge_corners(mesh, chain.edges, topology.boundary_corners(mesh))
        points = mesh.points[np.append(chain.edges[:, 0], chain.edges[-1, 1])]
        distance = np.append(0, np.cumsum(norm(np.diff(points, axis=0))))
        part = int(mesh.part_ids[topology.corner_faces(mesh, corners[0])])
        inward = inward_directions(mesh, corners)[0]
        return cls(points, distance / distance[-1], inward, chain.closed, distance[-1], part)

    def at(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shares = shares % 1 if self.closed else shares
        edge = np.clip(np.searchsorted(self.shares, shares) - 1, 0, len(self.inward) - 1)
        points = np.column_stack([np.interp(shares, self.shares, axis) for axis in self.points.T])
        return points, self.inward[edge]

    def samples(self) -> np.ndarray:
        """The shares at its own vertices, which lie on the true curve."""
        count = len(self.shares) - self.closed
        return self.shares[np.unique(np.linspace(0, count - 1, _MOST_SAMPLES).round().astype(int))]

    def nearest(self, points: np.ndarray) -> np.ndarray:
        fractions, gaps = onto_segments(points[:, None], self.points[:-1], self.points[1:])
        edge = gaps.argmin(axis=1)
        along = fractions[np.arange(len(points)), edge, None]
        return self.points[edge] + along * (self.points[edge + 1] - self.points[edge])


@dataclass(frozen=True)
class _Fit:
    matrix: np.ndarray
    residual: float  # over the length
    doubling_back: float
    backwards: bool
    shift: float
    points: tuple[np.ndarray, np.ndarray]  # the matched points, on the target and on the source
    straight: bool


def _fit(target: _Curve, source: _Curve, backwards: bool, shift: float, scale: bool) -> _Fit:
    """Match points at equal shares of the two lengths, taken at the coarser curve's vertices."""
    if len(source.shares) <= len(target.shares):
        own = source.samples()
        other = (1 - own if backwards else own) + shift
    else:
        other = target.samples()
        own = 1 - (other - shift) if backwards else other - shift
    (goal, goal_inward), (start, start_inward) = target.at(other), source.at(own)
    spread = np.linalg.svd(goal - goal.mean(axis=0), compute_uv=False)
    straight = bool(spread[1] < 1e-2 * spread[0])
    # Points on a line leave the turn about it open; the faces beside them settle that.
    hint = -straight * 1e-2 * spread[0] ** 2 * source.length / target.length
    matrix = _align(goal, start, scale, hint * goal_inward.T @ start_inward / len(goal))
    misfit = norm(_apply(matrix, start) - goal)
    doubling = float((unit(start_inward @ matrix[:3, :3].T) * goal_inward).sum(axis=1).mean())
    residual = float(np.sqrt(np.mean(misfit**2)) / target.length)
    return _Fit(matrix, residual, doubling, backwards, shift, (goal, start), straight)


def _best_fit(target: _Curve, source: _Curve, backwards: bool, scale: bool) -> _Fit:
    if not target.closed:
        return _fit(target, source, backwards, 0, scale)
    step = 1 / 180
    fits = [_fit(target, source, backwards, shift, scale) for shift in np.arange(0, 1, step)]
    residuals = np.array([fit.residual for fit in fits])
    chord_error = 0.5 / max(len(target.shares), len(source.shares)) ** 2
    # A circle fits at any shift, and a square at four: take the one that turns the part least.
    equal = residuals <= residuals.min() + chord_error + 0.1 * np.ptp(residuals)
    round_ = np.ptp(residuals) < chord_error

    def turn(fit: _Fit) -> float:
        return -np.trace(unit(fit.matrix[:3, :3]))

    start = min((fit for fit, good in zip(fits, equal, strict=True) if good), key=turn).shift

    def cost(shift: float) -> float:
        fit = _fit(target, source, backwards, shift, scale)
        return turn(fit) if round_ else fit.residual**2

    width = step if round_ else 8 * step
    best = scipy.optimize.minimize_scalar(
        cost, bounds=(start - width, start + width), options={"xatol": 1e-10}
    )
    return _fit(target, source, backwards, best.x, scale)


def _polish(target: _Curve, source: _Curve, fit: _Fit, scale: bool) -> np.ndarray:
    """Equal shares of two polygons are not quite the same place, so finish by nearest points."""
    matrix, (goal, start) = fit.matrix, (points.copy() for points in fit.points)
    if fit.straight or fit.residual > 0.02:
        return matrix
    inner = slice(None) if target.closed else slice(1, -1)
    for _ in range(30):
        if len(source.shares) <= len(target.shares):
            goal[inner] = target.nearest(_apply(matrix, start[inner]))
        else:
            start[inner] = source.nearest(_apply(np.linalg.inv(matrix), goal[inner]))
        matrix = _align(goal, start, scale, 0)
    return matrix


def _align(goal: np.ndarray, start: np.ndarray, scale: bool, hint: Any) -> np.ndarray:
    """The rotation, shift and perhaps scale that best take `start` to `goal` (Kabsch's method)."""
    goal_spokes, start_spokes = goal - goal.mean(axis=0), start - start.mean(axis=0)
    left, _, right = np.linalg.svd(goal_spokes.T @ start_spokes + hint)
    matrix = np.eye(4)
    matrix[:3, :3] = left @ np.diag([1, 1, np.sign(np.linalg.det(left @ right))]) @ right
    if scale:
        matrix[:3, :3] *= np.linalg.norm(goal_spokes) / np.linalg.norm(start_spokes)
    matrix[:3, 3] = goal.mean(axis=0) - matrix[:3, :3] @ start.mean(axis=0)
    return matrix


def _apply(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points @ matrix[:3, :3].T + matrix[:3, 3]
