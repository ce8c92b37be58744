"""Fitting a surface to the points around each face.

Each model gives the height z as a sum of terms, some of which hold z again. That makes the first
exact on spheres, cylinders and cones, and the second on tori too, which covers most CAD faces. The
others are general. A later model is taken only where it explains the points clearly better.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from svem_gui.mesh.curved.features import LEVEL, Features, has_mid_nodes
from svem_gui.mesh.curved.heights import SAMPLES, Heights, interpolating
from svem_gui.mesh.curved.neighbourhoods import Neighbourhoods
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.parallel import map_blocks

Model = Callable[[np.ndarray, np.ndarray, np.ndarray], list[np.ndarray]]

_BLOCK = 1_000
_ALONG = np.abs(SAMPLES[:, 0]) < 1e-9
_RING_WEIGHTS = np.array([6.0, 1.0, 0.25, 0.0])  # the last is for padding
# The misfit as a share of the points' departure from a plane: at most, and when it is none.
_CREDIBLE, _EXACT = 0.12, 2e-5
_Z_SQUARED = 6  # its place among the terms
_LEAST_NOISE = 3e-6
_CLEARLY_BETTER = 0.6
_STEEPEST = 0.65  # a face's rise, as a share of its half length


def _parabolic(x: np.ndarray, y: np.ndarray, _: np.ndarray) -> list[np.ndarray]:
    # With this factor, the least coefficients mean the least curvature, whichever way the axes lie.
    return [np.ones_like(x), x, y, x * x, 2**0.5 * x * y, y * y]


def _quadric(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    return [*_parabolic(x, y, z), z * z, x * z, y * z]


def _cyclide(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    square = x * x + y * y + z * z
    return [*_quadric(x, y, z), x * square, y * square, z * square, square * square]


def _general(degree: int, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    terms, row = [*_parabolic(x, y, z), z * z], [x * x, x * y, y * y]
    for _ in range(2, degree):
        row = [*(x * term for term in row), y * row[-1]]
        terms += row
    return terms


_MODELS: list[Model] = [_quadric, _cyclide, partial(_general, 4), partial(_general, 5)]


def fit_faces(
    mesh: PolyMesh, wanted: np.ndarray, features: Features, bulges: np.ndarray
) -> tuple[Heights, np.ndarray]:
    """The surfaces of all faces, and a mask of the wanted ones that have a credible fit."""
    heights, fitted = Heights.level(mesh), np.zeros(mesh.n_faces, bool)

    def attempt(near: Neighbourhoods, rings: int, models: list[Model], left: np.ndarray) -> None:
        def work(face_ids: np.ndarray) -> None:
            numbers, ring = near.around(face_ids, rings)
            rises = _fitted(heights[face_ids], near.points[numbers], ring, models)
            found = np.isfinite(rises[:, 0])
            heights.coefficients[face_ids[found]] = interpolating(rises[found])
            fitted[face_ids[found]] = True

        face_ids = np.flatnonzero(left & ~fitted)
        blocks = (face_ids[start : start + _BLOCK] for start in range(0, len(face_ids), _BLOCK))
        map_blocks(work, blocks, "Fitting the surface")

    near = Neighbourhoods(mesh, features.passages[features.same_label], bulges)
    has_nodes = has_mid_nodes(mesh, bulges)
    attempt(near, 2, _MODELS, wanted & ~has_nodes)
    attempt(near, 1, _MODELS, wanted)
    fitted &= ~_outvoted(mesh, features.passages, fitted) | has_nodes
    heights.coefficients[~fitted] = 0
    attempt(near, 0, [_parabolic], wanted & has_nodes)
    # A narrow part may have too few vertices of its own, and yet be a piece of a larger surface.
    if (wanted & ~fitted).any() and not features.same_label.all():
        attempt(Neighbourhoods(mesh, features.passages, bulges), 2, _MODELS, wanted)
    return heights, fitted


def _outvoted(mesh: PolyMesh, passages: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """A fit among faces that mostly have none is luck."""
    first, second = mesh.faces.corner_face[passages.T]
    votes = np.where(fitted, 1, -1)
    return np.bincount(np.append(first, second), votes[np.append(second, first)], len(fitted)) < 0


@dataclass(frozen=True, eq=False)
class _Fit:
    coefficients: np.ndarray
    spare: np.ndarray  # how many more points there are than it needs
    misfit: np.ndarray  # for each point to spare; infinite if there is none


def _fitted(
    faces: Heights, points: np.ndarray, ring: np.ndarray, models: list[Model]
) -> np.ndarray:
    """The heights at `SAMPLES`, or NaN where no fit is credible."""
    local, weights = faces.local(points), _RING_WEIGHTS[ring]
    radius = norm(local).max(axis=1)[:, None, None]
    local, samples = local / radius, SAMPLES * faces.widths[:, None] / radius
    half_widths = np.abs(local[..., 0] * (ring == 0)).max(axis=1)
    # Its own nodes define a face, however few they are.
    needs_spare = ring.max() > 0 or models[0] is not _parabolic
    signal = _regression(lambda x, y, z: _parabolic(x, y, z)[:3], local, weights, 1.0).misfit
    rises, best = np.full(samples.shape[:2], np.nan), np.full(len(local), np.inf)
    rounding = 0.1 * LEVEL * faces.widths[:, 1] / radius[:, 0, 0]
    for model in models:
        rows = np.flatnonzero((best > _EXACT * signal) & np.isfinite(signal))
        if len(rows) == 0:
            break
        fit = _regression(model, local[rows], weights[rows], signal[rows])
        misfit = fit.misfit if needs_spare else np.zeros(len(rows))
        # The more terms, the more noise they can explain away.
        strictness = min(1, 9 / fit.coefficients.shape[1])
        is_better = (misfit <= np.maximum(strictness * _CREDIBLE * signal, rounding)[rows]) & (
            misfit < _CLEARLY_BETTER * best[rows]
        )
        rows, misfit = rows[is_better], misfit[is_better]
        found = _solved_for_height(model, fit.coefficients[is_better], samples[rows])
        is_sound = np.abs(found).max(axis=1) < _STEEPEST * samples[rows].max(axis=(1, 2))
        # Only an exact fit to many points may arch a thin face far along its length.
        is_sure = (misfit < 50 * _EXACT * signal[rows]) & (fit.spare[is_better] > 8)
        is_sure |= not needs_spare
        is_sound &= is_sure | (np.abs(found[:, _ALONG]).max(axis=1) < 0.5 * half_widths[rows])
        rises[rows[is_sound]], best[rows[is_sound]] = found[is_sound], misfit[is_sound]
    return rises * radius[:, 0]


def _regression(
    model: Model, local: np.ndarray, weights: np.ndarray, signal: np.ndarray | float
) -> _Fit:
    """Least squares that damps what the points do not determine, the more the noisier they are."""
    terms = np.stack(model(*np.moveaxis(local, -1, 0)), axis=1) * weights[:, None]
    heights, count = (local[..., 2] * weights)[..., None], (weights > 0).sum(axis=1)
    gram = terms @ terms.swapaxes(1, 2)
    damped = np.diag(np.where(np.arange(gram.shape[1]) < 3, 1e-3, 1.0))
    noise = np.full(len(local), _LEAST_NOISE)
    for _ in range(2):
        inverse = np.linalg.inv(gram + noise[:, None, None] ** 2 * damped)
        coefficients, residuals = np.zeros((*gram.shape[:2], 1)), heights
        for step in range(6 if gram.shape[1] > _Z_SQUARED else 1):
            drawn = damped @ (_as_cylinder(coefficients) - coefficients) if step else 0
            coefficients += inverse @ (terms @ residuals + noise[:, None, None] ** 2 * drawn)
            residuals = heights - terms.swapaxes(1, 2) @ coefficients
        spare = count - np.einsum("mij,mij->m", inverse, gram)
        misfit = np.linalg.norm(residuals[..., 0], axis=1) / np.sqrt(np.maximum(spare, 1))
        noise = np.clip(0.1 * misfit / (signal + 1e-300), _LEAST_NOISE, 1)
    # With few points to spare, a small misfit may be luck.
    doubt = 1 + 2 / np.maximum(spare, 1e-9)
    return _Fit(coefficients[..., 0], spare, np.where(spare > 0.9, misfit * doubt, np.inf))


def _as_cylinder(coefficients: np.ndarray) -> np.ndarray:
    """What to damp towards: two circles would allow a barrel too, and three lines a parabola."""
    xx, xy, yy = coefficients[:, 3:_Z_SQUARED, 0].T
    mean, expected = (xx + yy) / 2, coefficients.copy()
    gap = np.copysign(np.hypot((xx - yy) / 2, xy / 2**0.5) + 1e-300, mean)
    strongest, weakest = mean + gap, mean - gap
    kept = np.column_stack([xx - weakest, xy, yy - weakest]) / (2 * gap[:, None])
    expected[:, 3:] = 0
    expected[:, 3:_Z_SQUARED, 0], expected[:, _Z_SQUARED, 0] = strongest[:, None] * kept, strongest
    return expected


def _solved_for_height(model: Model, coefficients: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """By the secant method; NaN where that does not settle."""
    x, y = samples[..., 0], samples[..., 1]

    def excess(z: np.ndarray) -> np.ndarray:
        return z - sum(
            c[:, None] * term for c, term in zip(coefficients.T, model(x, y, z), strict=True)
        )

    with np.errstate(all="ignore"):
        earlier = np.zeros_like(x)
        before = excess(earlier)
        z = -before
        for _ in range(8):
            now = excess(z)
            if not np.abs(now).max(initial=0) > 1e-13:
                break
            step = np.where(now == before, now, now * (z - earlier) / (now - before))
            earlier, before, z = z, now, z - step
        return np.where(np.abs(now) < 1e-9, z, np.nan)
