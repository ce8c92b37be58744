"""The cells inside solids with results on them, to be probed, cut and written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from svem_gui.mesh.cell_shapes import by_size
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.nearby import all_pairs_within
from svem_gui.mesh.topology import least_in_groups
from svem_gui.volume.reference import Element, solid_element

_NEWTON_STEPS = 10


@dataclass(frozen=True, eq=False)
class SolidMesh:
    """`cells` has a row of nodes for each, in VTK's order and padded with -1.

    A row's length gives its shape: 4, 5, 6 or 8 for a tetrahedron, pyramid, wedge or hexahedron,
    and 10, 13, 15 or 20 with mid-side nodes. `series` has a row of values for each frame.
    """

    points: np.ndarray
    cells: np.ndarray
    parts: tuple[str, ...]
    part_ids: np.ndarray
    walls: np.ndarray  # the numbers of the faces of the surface that are walls beside the solids
    point_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    cell_data: Mapping[str, np.ndarray] = field(default_factory=dict)
    series: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<SolidMesh of {len(self.points):,} nodes and {len(self.cells):,} cells>"

    def fits(self, n_faces: int, n_frames: int) -> bool:
        """Whether its arrays agree with each other, and with such a surface and run."""
        count, sizes = len(self.points), (self.cells >= 0).sum(axis=1)
        limits = (
            (self.cells + 1, count + 1),
            (self.part_ids, len(self.parts)),
            (self.walls, n_faces),
        )
        return bool(
            all(a.dtype.kind == "i" and ((a >= 0) & (a < limit)).all() for a, limit in limits)
            and np.isin(sizes, (4, 5, 6, 8, 10, 13, 15, 20)).all()
            and self.points.shape == (count, 3)
            and all(values.shape == (count,) for values in self.point_data.values())
            and all(len(a) == len(sizes) for a in (self.part_ids, *self.cell_data.values()))
            and all(frames.shape == (n_frames, count) for frames in self.series.values())
        )

    def at_frame(self, frame: int) -> "SolidMesh":
        """With the arrays of one frame alone."""
        arrays = {name: frames[frame] for name, frames in self.series.items()}
        return replace(self, point_data=arrays, cell_data={}, series={})

    def converted(
        self, convert: Callable[[Mapping[str, np.ndarray]], Mapping[str, np.ndarray]]
    ) -> "SolidMesh":
        """With what `convert` makes of each set of arrays."""
        point_data, cell_data, series = map(convert, (self.point_data, self.cell_data, self.series))
        return replace(self, point_data=point_data, cell_data=cell_data, series=series)

    def located(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which of these points lie in a cell, those cells, and the weights of their nodes."""
        which, cells, depths = [np.empty(0, int)], [np.empty(0, int)], [np.empty(0)]
        weights, (low, high) = [np.empty((0, self.cells.shape[1]))], (points.min(0), points.max(0))
        for members, nodes in by_size(self.cells):
            shape = solid_element(nodes.shape[1])
            corners = nodes.T[: len(shape.corners)]
            centres = np.sum([self.points[column] for column in corners], axis=0) / len(corners)
            radii = 1.2 * np.max(
                [norm(self.points[column] - centres) for column in corners], axis=0
            )
            near = np.flatnonzero(norm(np.clip(centres, low, high) - centres) <= radii)
            rows, asked = all_pairs_within(centres[near], radii[near], points).T
            places = _mapped_back(shape, self.points[nodes[near[rows]]] - points[asked, None])
            is_in = shape.depth(places) > -1e-9
            which.append(asked[is_in])
            cells.append(members[near[rows[is_in]]])
            depths.append(shape.depth(places[is_in]))
            spare = self.cells.shape[1] - nodes.shape[1]
            weights.append(np.pad(shape.values(places[is_in]), ((0, 0), (0, spare))))
        best = least_in_groups(np.concatenate(which), -np.concatenate(depths))
        return np.concatenate(which)[best], np.concatenate(cells)[best], np.vstack(weights)[best]

    def probed(self, points: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Which of these points lie in a cell, and the arrays there."""
        which, cells, weights = self.located(points)
        nodes = self.cells[cells]
        arrays = {name: (a[nodes] * weights).sum(axis=1) for name, a in self.point_data.items()}
        return which, arrays | {name: values[cells] for name, values in self.cell_data.items()}

    def histories(self, name: str, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of these points lie in a cell, and a series there, with a column for each."""
        which, cells, weights = self.located(points)
        return which, (self.series[name][:, self.cells[cells]] * weights).sum(axis=2)


def _mapped_back(shape: Element, nodes: np.ndarray) -> np.ndarray:
    """Where each cell, with these (m, n, 3) nodes, has the origin; far outside if nowhere."""
    places = np.tile(shape.corners.mean(axis=0), (len(nodes), 1))
    for _ in range(_NEWTON_STEPS):
        misses, tangents = shape.values(places)[:, None] @ nodes, shape.slopes(places) @ nodes
        places = np.clip(places - (misses @ np.linalg.pinv(tangents))[:, 0], -2, 2)
    misses = norm((shape.values(places)[:, None] @ nodes)[:, 0])
    return np.where(
        (misses <= 1e-8 * np.abs(nodes).max(axis=(1, 2), initial=0))[:, None], places, 9
    )
