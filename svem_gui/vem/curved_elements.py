"""Elements of order k on a block of equal-sized polygons, curved if their surface is known.

Each element is charted by projection onto its mean plane, and its polynomials live in that chart,
in a basis that is orthonormal in the mean. The degrees of freedom are the k values at the start
of and along each edge in turn, then the moments against the basis up to degree k - 2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from svem_gui.errors import MeshError
from svem_gui.mesh.geometry import cross_2d, dot, tangent_axes, unit
from svem_gui.mesh.level_set import LevelSet
from svem_gui.vem.polynomials import differentiation, dimension, gauss, lagrange, monomials
from svem_gui.vem.space import lobatto


def curve_nodes(order: int) -> np.ndarray:
    """Where edges are lifted. A degree above the solution's keeps the geometric error below it."""
    return lobatto(order + 2)[0]


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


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
        flat = spokes @ _transposed(axes)
        spread, turn = np.linalg.eigh(_transposed(flat) @ flat / corners.shape[1])
        first = (_transposed(turn) @ axes)[:, 0]
        widths = np.sqrt(np.maximum(spread, 1e-20 * spread[:, 1:]))
        return cls(centre, normal, np.stack([first, np.cross(normal, first)], axis=1), widths)

    def flatten(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre[:, None]) @ _transposed(self.axes)


class Elements:
    """`curves` holds the (m, n, k + 2, 3) lifted points of each edge, at `curve_nodes`."""

    def __init__(self, curves: np.ndarray, order: int, surface: LevelSet | None) -> None:
        self.order = order
        self.count, self.sides = curves.shape[:2]
        self.chart = Chart.of(curves[:, :, 0])
        outline = self.chart.flatten(curves.reshape(self.count, -1, 3)).reshape(
            *curves.shape[:3], 2
        )
        along, self.edge_weights = gauss(order + 2)
        self.rim = lagrange(curve_nodes(order), along) @ outline
        self.tangents = lagrange(curve_nodes(order), along, 1) @ outline
        self._nodes = lagrange(curve_nodes(order), lobatto(order + 1)[0][:-1]) @ outline
        # A fan from the centre to the curved edges; signed weights cope with concave faces.
        outward, radial_weights = gauss(order + 1)
        self.flat = (self.rim[..., None, :] * outward[:, None]).reshape(self.count, -1, 2)
        wedges = cross_2d(self.rim, self.tangents) * self.edge_weights
        self.flat_weights = (wedges[..., None] * outward * radial_weights).reshape(self.count, -1)
        self.area = self.flat_weights.sum(axis=1)
        self.points, self.tilt, self.stretch = self._lift(surface)
        self.weights = self.flat_weights * self.stretch
        raw = self._monomials(self.flat)
        gram = _transposed(raw) @ (raw * (self.flat_weights / self.area[:, None])[..., None])
        try:
            self._to_orthonormal = _transposed(np.linalg.cholesky(gram))
        except np.linalg.LinAlgError:
            raise MeshError(
                f"a face near {self._near(np.linalg.eigvalsh(gram)[:, 0].argmin())} crosses itself "
                "or is too thin for curved elements; repair or refine the mesh"
            ) from None
        self._from_orthonormal = np.linalg.inv(self._to_orthonormal)
        self.gradient, self.value, self.remainder = self._projectors()

    def _near(self, element: np.intp) -> list[float]:
        return np.round(self.chart.centre[element], 6).tolist()

    def _lift(self, surface: LevelSet | None) -> tuple[np.ndarray, ...]:
        """The points above `flat`, the surface normal's part in the plane, and the area factor."""
        points = self.chart.centre[:, None] + self.flat @ self.chart.axes
        if surface is None:
            return points, np.broadcast_to(0.0, self.flat.shape), np.ones(1)
        up, size = self.chart.normal[:, None], self.chart.widths[:, 1:]
        close = 1e-11 * size + 1e-15 * np.abs(self.chart.centre).max()
        with np.errstate(all="ignore"):
            for _ in range(20):
                value, gradient = surface(points.reshape(-1, 3))
                gradient = gradient.reshape(points.shape)
                step = value.reshape(self.count, -1) / dot(gradient, up)
                points = points - step[..., None] * up
                if (np.abs(step) <= close).all():
                    break
            normals = unit(gradient)
            normals *= np.sign(dot(normals, up))[..., None]
            upright = dot(normals, up)
            sound = (np.abs(step) <= 1e3 * close) & (upright > 0.1)
            sound &= np.abs(dot(points - self.chart.centre[:, None], up)) < 2 * size
        if not sound.all():
            raise MeshError(
                f"the face near {self._near(sound.all(axis=1).argmin())} is too coarse to be "
                f"curved onto {surface.formula.text} = 0; refine the mesh"
            )
        return points, normals @ _transposed(self.chart.axes), 1 / upright

    def _monomials(self, flat: np.ndarray) -> np.ndarray:
        return monomials(flat.reshape(self.count, -1, 2) / self.chart.widths[:, None], self.order)

    def basis(self, flat: np.ndarray | None = None) -> np.ndarray:
        """The basis at (m, ..., 2) points of the chart, or at the quadrature points."""
        return self._monomials(self.flat if flat is None else flat) @ self._from_orthonormal

    @cached_property
    def derivatives(self) -> np.ndarray:
        """The (m, 2, d, d) matrices from a polynomial's coefficients to its derivatives'."""
        scaled = differentiation(self.order) / self.chart.widths[..., None, None]
        return self._to_orthonormal[:, None] @ scaled @ self._from_orthonormal[:, None]

    @property
    def conormals(self) -> np.ndarray:
        """The outward normals at `rim`, times the speed along the edge."""
        return self.tangents[..., ::-1] * [1, -1]

    def _projectors(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the degrees of freedom to the gradient, the value, and what no polynomial fits."""
        k, count, sides = self.order, self.count, self.sides
        low, moments = dimension(k - 1), dimension(k - 2)
        # Green's formula: ∫ ∇v p = ∮ v p n - ∫ v ∇p, where the last needs only the moments.
        shapes = lagrange(lobatto(k + 1)[0], gauss(k + 2)[0]) * self.edge_weights[:, None]
        on_rim = self.basis(self.rim)[..., :low].reshape(count, sides, k + 2, 1, low)
        integrand = (self.conormals[..., None] * on_rim).reshape(count, sides, k + 2, -1)
        per_node = shapes.T @ integrand
        per_node[:, :, 0] += np.roll(per_node[:, :, k], 1, axis=1)
        outer = (
            _transposed(per_node[:, :, :k].reshape(count, sides * k, -1)) / self.area[:, None, None]
        )
        inner = -_transposed(self.derivatives[:, :, :moments, :low]).reshape(
            count, 2 * low, moments
        )
        gradient = np.concatenate([outer, inner], axis=2)

        first_moments = np.broadcast_to(
            np.eye(moments, dimension(k)), (count, moments, dimension(k))
        )
        fitted, triangle = np.linalg.qr(
            np.concatenate([self.basis(self._nodes), first_moments], axis=1)
        )
        value = np.linalg.solve(triangle, _transposed(fitted))
        value[:, :moments] = np.eye(moments, fitted.shape[1], sides * k)
        if k == 1:
            # The linear function with the projected gradient and the mean of the vertex values.
            value[:, 1:] = np.linalg.solve(self.derivatives[:, :, 0, 1:], gradient)
            value[:, 0] = (
                1 / sides - (self.basis(self._nodes).mean(axis=1)[:, None, 1:] @ value[:, 1:])[:, 0]
            )
        return gradient, value, np.eye(fitted.shape[1]) - fitted @ _transposed(fitted)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """A mean over each element that stays within the range of the values."""
        return (values * np.abs(self.weights)).sum(axis=1) / np.abs(self.weights).sum(axis=1)

    def stiffness(self, diffusion: np.ndarray) -> np.ndarray:
        """∫ a ∇u·∇v, with the inverse metric I - t tᵀ, plus the stabilisation."""
        basis = self.basis()[..., : dimension(self.order - 1)]
        weights = diffusion * self.weights

        def moment(a: int, b: int) -> np.ndarray:
            metric = (a == b) - self.tilt[..., a] * self.tilt[..., b]
            return _transposed(basis) @ (basis * (weights * metric)[..., None])

        mixed = moment(0, 1)
        inner = np.block([[moment(0, 0), mixed], [mixed, moment(1, 1)]])
        consistent = _transposed(self.gradient) @ inner @ self.gradient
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

    def mass(self, weight: np.ndarray) -> np.ndarray:
        basis = self.basis()
        inner = _transposed(basis) @ (basis * (weight * self.weights)[..., None])
        light = self.mean(weight) * self.area / (6 * self.remainder.shape[1])
        return _transposed(self.value) @ inner @ self.value + light[:, None, None] * self.remainder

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
