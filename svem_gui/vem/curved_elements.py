"""Elements of order k on a block of equal-sized polygons, curved if their surface is known.

Each element is charted by projection onto its mean plane, and its polynomials live in that chart,
in a basis that is orthonormal in the mean. The degrees of freedom are the k values at the start
of and along each edge in turn, then the moments against the basis up to degree k - 2.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.curved.shape import Implicit
from svem_gui.mesh.geometry import cross_2d, dot, tangent_axes, unit
from svem_gui.vem.polynomials import (
    differentiation,
    dimension,
    gauss,
    inverse_factors,
    lagrange,
    monomials,
)
from svem_gui.vem.quadrature import fan, on_edges, patch
from svem_gui.vem.space import lobatto

_POINTS_AT_ONCE = 5_000
_KEPT_BASIS = 600  # numbers for each face


class Unsound(MeshError):
    """Some faces of a block cannot be made into elements."""

    def __init__(self, message: str, rows: np.ndarray) -> None:
        super().__init__(message)
        self.rows = rows


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


@cache
def _edge_shapes(order: int, sides: int) -> np.ndarray:
    """From values at the Gauss points of all edges to their integrals against each node's shape."""
    along, weights = gauss(order + 2)
    shapes = lagrange(lobatto(order + 1)[0], along) * weights[:, None]
    padded = np.pad(shapes, ((0, 0), (0, sides * order - order - 1)))
    return np.vstack([np.roll(padded, side * order, axis=1) for side in range(sides)])


@dataclass(frozen=True, eq=False)
class Chart:
    centre: np.ndarray  # (m, 3)
    normal: np.ndarray  # (m, 3)
    axes: np.ndarray  # (m, 2, 3): the principal axes of the polygon
    widths: np.ndarray  # (m, 2): its spread along them, which scales the monomials

    @classmethod
    def of(cls, corners: np.ndarray) -> "Chart":
        centre = corners.mean(axis=1)
        spokes = corners - centre[:, None]
        normal = unit(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1))
        axes = tangent_axes(normal)
        flat = axes @ _transposed(spokes)
        (xx, xy), (_, yy) = np.moveaxis(flat @ _transposed(flat), 0, -1) / corners.shape[1]
        angle = np.arctan2(2 * xy, xx - yy)[:, None] / 2
        long = np.cos(angle) * axes[:, 0] + np.sin(angle) * axes[:, 1]
        axes = np.stack([np.cross(long, normal), long], axis=1)
        spread = ((axes @ _transposed(spokes)) ** 2).mean(axis=2)
        return cls(centre, normal, axes, np.sqrt(np.maximum(spread, 1e-20 * spread[:, 1:])))

    def flatten(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre[:, None]) @ _transposed(self.axes)


class Elements:
    """`curves` holds the (m, n, k + 2, 3) lifted points of each edge, at `curve_nodes`."""

    def __init__(self, curves: np.ndarray, order: int, surface: Implicit | None) -> None:
        self.order = order
        self.count, self.sides = curves.shape[:2]
        chart = self.chart = Chart.of(curves[:, :, 0])
        frames = np.concatenate([chart.axes, chart.normal[:, None]], axis=1)
        outline = frames @ _transposed(curves.reshape(self.count, -1, 3) - chart.centre[:, None])
        self._outline = outline[:, :2].reshape(self.count, 2, self.sides, -1)
        rule = (patch if self._suits_a_patch() else fan)(order, self.sides)
        places, across, along = (outline @ m for m in (rule.places, rule.across, rule.along))
        self.flat = _transposed(places[:, :2])
        self.flat_weights = (across[:, 0] * along[:, 1] - across[:, 1] * along[:, 0]) * rule.weights
        self.area = self.flat_weights.sum(axis=1)
        self.points, self.tilt, self.stretch = self._lift(places, frames, surface)
        self.weights = self.flat_weights * self.stretch
        raw = self._monomials(self.flat)
        gram = (raw * (self.flat_weights / self.area[:, None])[:, None]) @ _transposed(raw)
        self._orthonormal = self._inverse_factor(gram)
        self._basis = self._orthonormal @ raw if raw[0].size <= _KEPT_BASIS else None
        low = dimension(order - 2)
        lower = gram[:, :low, :low] @ _transposed(self._orthonormal[:, :low, :low])
        self.gradient, self.value, self.remainder = self._projectors(lower)

    def _suits_a_patch(self) -> bool:
        if self.sides != 4:
            return self.sides == 3
        corners = _transposed(self._outline[..., 0])
        sides = np.roll(corners, -1, axis=1) - corners
        return bool((cross_2d(np.roll(sides, 1, axis=1), sides) > 0).all())

    def _require(self, sound: np.ndarray, fault: str) -> None:
        if not sound.all():
            place = np.round(self.chart.centre[sound.argmin()], 6).tolist()
            raise Unsound(f"the face near {place} {fault}", ~sound)

    def _inverse_factor(self, gram: np.ndarray) -> np.ndarray:
        inverse = inverse_factors(gram)
        fault = "crosses itself or is too thin for curved elements; repair or refine the mesh"
        self._require(np.isfinite(inverse[:, -1, -1]) & (self.area > 0), fault)
        return inverse

    def _lift(
        self, places: np.ndarray, frames: np.ndarray, surface: Implicit | None
    ) -> tuple[np.ndarray, ...]:
        """The points above `flat`, the surface normal's part in the plane, and the area factor."""
        centre = self.chart.centre[:, None]
        if surface is None:
            return (
                centre + self.flat @ frames[:, :2],
                np.broadcast_to(0.0, self.flat.shape),
                np.ones(1),
            )
        size, local = self.chart.widths[:, 1:], _transposed(places)
        # Newton's method squares the error, so the last step leaves next to none.
        close = 1e-7 * size + 1e-15 * np.abs(centre).max()
        with np.errstate(all="ignore"):
            for _ in range(20):
                value, gradient = surface(centre + local @ frames)
                gradient = frames @ _transposed(gradient)
                step = value / gradient[:, 2]
                places[:, 2] -= step
                if (np.abs(step) <= close).all():
                    break
            slopes = gradient[:, :2] / gradient[:, 2:]
            stretch = np.sqrt(1 + slopes[:, 0] ** 2 + slopes[:, 1] ** 2)
            sound = (
                (np.abs(step) <= 10 * close) & (stretch < 10) & (np.abs(places[:, 2]) < 2 * size)
            )
        self._require(
            sound.all(axis=1), "is too coarse to be curved onto its surface; refine the mesh"
        )
        return centre + local @ frames, _transposed(slopes / stretch[:, None]), stretch

    def _monomials(self, flat: np.ndarray) -> np.ndarray:
        x, y = (
            flat[..., axis].reshape(self.count, -1) / self.chart.widths[:, axis, None]
            for axis in (0, 1)
        )
        return monomials(x, y, self.order)

    def basis(self, flat: np.ndarray | None = None) -> np.ndarray:
        """The basis at (m, ..., 2) points of the chart, or at the quadrature points."""
        if flat is None and self._basis is not None:
            return _transposed(self._basis)
        return _transposed(self._orthonormal @ self._monomials(self.flat if flat is None else flat))

    def values_at(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From the degrees of freedom of each of these faces to its polynomial at a point."""
        return self._at(rows, points, self.value)

    def fitted_at(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The same from values at the quadrature points, through the polynomial nearest to them."""
        shares = self.flat_weights / self.area[:, None]
        return self._at(rows, points, _transposed(self.basis() * shares[..., None]))

    def _at(self, rows: np.ndarray, points: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        chart, found = self.chart, np.empty((len(rows), coefficients.shape[2]))
        by_monomial = _transposed(self._orthonormal) @ coefficients
        for start in range(0, len(rows), _POINTS_AT_ONCE):
            chosen = slice(start, start + _POINTS_AT_ONCE)
            own = rows[chosen]
            flat = np.einsum("pad,pd->pa", chart.axes[own], points[chosen] - chart.centre[own])
            x, y = (flat / chart.widths[own]).T[..., None]
            found[chosen] = (_transposed(monomials(x, y, self.order)) @ by_monomial[own])[:, 0]
        return found

    @property
    def derivatives(self) -> np.ndarray:
        """The (m, 2, d, d) matrices from a polynomial's coefficients to its derivatives'."""
        return self._derivatives(np.linalg.inv(self._orthonormal), dimension(self.order))

    def _derivatives(self, lower: np.ndarray, columns: int) -> np.ndarray:
        """Of the first basis functions; `lower` is a corner of their Gram matrix's factor."""
        raw = differentiation(self.order)[:, : lower.shape[1], :columns]
        inverse, widths = self._orthonormal[:, None, :columns, :columns], self.chart.widths
        return _transposed(lower)[:, None] @ raw @ _transposed(inverse) / widths[..., None, None]

    def _on_edges(self, which: int) -> np.ndarray:
        rows = self._outline.reshape(self.count, 2 * self.sides, -1) @ on_edges(self.order)[which].T
        return np.moveaxis(rows.reshape(self.count, 2, self.sides, -1), 1, -1)

    @property
    def rim(self) -> np.ndarray:
        """The (m, n, k + 2, 2) Gauss points of the edges."""
        return self._on_edges(0)

    @property
    def conormals(self) -> np.ndarray:
        """The outward normals at `rim`, times the speed along the edge."""
        return self._on_edges(1)[..., ::-1] * [1, -1]

    def _projectors(self, lower: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the degrees of freedom to the gradient, the value, and what no polynomial fits."""
        k, count, nodes = self.order, self.count, self.sides * self.order
        low, moments = dimension(k - 1), dimension(k - 2)
        # Green's formula: ∫ ∇v p = ∮ v p n - ∫ v ∇p, where the last needs only the moments.
        on_rim = self._orthonormal[:, :low, :low] @ self._monomials(self.rim)[:, :low]
        conormals = _transposed(self.conormals.reshape(count, -1, 2)) / self.area[:, None, None]
        gradient = np.empty((count, 2 * low, nodes + moments))
        integrands = (conormals[:, :, None] * on_rim[:, None]).reshape(count, 2 * low, -1)
        gradient[..., :nodes] = integrands @ _edge_shapes(k, self.sides)
        gradient[..., nodes:] = -_transposed(self._derivatives(lower, low)).reshape(
            count, 2 * low, moments
        )

        at_nodes = self.basis(self._on_edges(2))
        of_basis = np.empty((count, dimension(k), nodes + moments))
        of_basis[..., :nodes], of_basis[..., nodes:] = (
            _transposed(at_nodes),
            np.eye(dimension(k), moments),
        )
        inverse = self._inverse_factor(of_basis @ np.ascontiguousarray(_transposed(of_basis)))
        fitted = inverse @ of_basis
        value = _transposed(inverse) @ fitted
        value[:, :moments] = np.eye(moments, nodes + moments, nodes)
        if k == 1:
            # The linear function with the projected gradient and the mean of the vertex values.
            value[:, 1:] = np.linalg.solve(self.derivatives[:, :, 0, 1:], gradient)
            value[:, 0] = 1 / nodes - (at_nodes.mean(axis=1)[:, None, 1:] @ value[:, 1:])[:, 0]
        return gradient, value, np.eye(nodes + moments) + _transposed(fitted) @ -fitted

    def mean(self, values: np.ndarray) -> np.ndarray:
        """A mean over each element that stays within the range of the values."""
        return (values * np.abs(self.weights)).sum(axis=1) / np.abs(self.weights).sum(axis=1)

    def stiffness(self, diffusion: np.ndarray) -> np.ndarray:
        """∫ a ∇u·∇v, with the inverse metric I - t tᵀ, plus the stabilisation."""
        low, weights = dimension(self.order - 1), diffusion * self.weights
        basis, inner = self.basis()[..., :low], np.empty((self.count, 2, low, 2, low))
        for a, b in ((0, 0), (0, 1), (1, 1)):
            metric = (a == b) - self.tilt[..., a] * self.tilt[..., b]
            inner[:, a, :, b] = (_transposed(basis) * (weights * metric)[:, None]) @ basis
        inner[:, 1, :, 0] = inner[:, 0, :, 1]
        consistent = (
            _transposed(self.gradient) @ inner.reshape(-1, 2 * low, 2 * low) @ self.gradient
        )
        # Each degree of freedom is stabilised at the scale of its own stiffness.
        scale = np.maximum(np.einsum("mii->mi", consistent), self.mean(diffusion)[:, None])
        return consistent + self.remainder @ (scale[..., None] * self.remainder)

    def stiffness_change(self, dofs: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """∫ a' w ∇u·∇v, with a row for each v and a column for each w."""
        basis, slopes = self.basis(), self.slopes(dofs)
        flux = (slopes - self.tilt * dot(self.tilt, slopes)[..., None]) * (rates * self.weights)[
            ..., None
        ]
        low = _transposed(basis[..., : dimension(self.order - 1)])
        inner = np.concatenate([low @ (basis * flux[..., axis, None]) for axis in range(2)], axis=1)
        return _transposed(self.gradient) @ inner @ self.value

    def projected_mass(self, weight: np.ndarray) -> np.ndarray:
        """∫ w Πu Πv"""
        basis = self.basis()
        inner = (_transposed(basis) * (weight * self.weights)[:, None]) @ basis
        return _transposed(self.value) @ inner @ self.value

    def mass(self, weight: np.ndarray) -> np.ndarray:
        light = self.mean(weight) * self.area / (6 * self.remainder.shape[1])
        return self.projected_mass(weight) + light[:, None, None] * self.remainder

    def moments(self, values: np.ndarray) -> np.ndarray:
        """The coefficients of the polynomial nearest to these (m, q) values, in the chart."""
        return ((values * self.flat_weights)[:, None] @ self.basis())[:, 0] / self.area[:, None]

    def load(self, source: np.ndarray) -> np.ndarray:
        return (self.moments(source * self.stretch)[:, None] @ self.value)[:, 0] * self.area[
            :, None
        ]

    def values(self, dofs: np.ndarray, flat: np.ndarray | None = None) -> np.ndarray:
        return (self.basis(flat) @ (self.value @ dofs[..., None]))[..., 0]

    def slopes(self, dofs: np.ndarray) -> np.ndarray:
        """The (m, q, 2) gradient in the chart."""
        coefficients = (self.gradient @ dofs[..., None]).reshape(self.count, 2, -1)
        return self.basis()[..., : coefficients.shape[2]] @ _transposed(coefficients)

    def normals(self) -> np.ndarray:
        """The (m, q, 3) unit normal of the surface, on the side of the chart's."""
        return self.tilt @ self.chart.axes + self.chart.normal[:, None] / self.stretch[..., None]

    def on_surface(self, slopes: np.ndarray) -> np.ndarray:
        """The (m, q, 3) surface gradient that has these slopes in the chart."""
        return slopes @ self.chart.axes - dot(slopes, self.tilt)[..., None] * self.normals()
