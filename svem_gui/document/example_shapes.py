"""The meshes that the examples are built from."""

from typing import Any

import numpy as np

from svem_gui.mesh.edit import combine
from svem_gui.mesh.generators.tilings import grid
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.pasting import paste
from svem_gui.paste.welding import weld


def sheet(name: str, counts: tuple[int, int], *frame: Any) -> PolyMesh:
    """A parallelogram of quads, from a corner and two sides."""
    shares = np.meshgrid(*(np.linspace(0, 1, n + 1) for n in counts), indexing="ij")
    corner, *sides = frame
    return grid(corner + np.stack(shares, axis=-1) @ np.array(sides)).replace(parts=[name])


def flanged_box() -> PolyMesh:
    """160 × 100 × 50 mm, with a flange of 10 mm around its open top. Its fronts face outwards."""
    rim = np.array([(0, 0, 0), (160, 0, 0), (160, 100, 0), (0, 100, 0), (0, 0, 0)], float)
    sheets = [sheet("box", (20, 32), (0, 0, 0), (0, 100, 0), (160, 0, 0))]
    for start, side in zip(rim, np.diff(rim, axis=0), strict=False):
        length = np.linalg.norm(side)
        along, count = 10 * side / length, round(length / 5)
        outward = np.cross(along, (0, 0, 1))
        sheets.append(sheet("box", (count, 10), start, side, (0, 0, 50)))
        sheets.append(
            sheet("box", (count + 2, 2), start + np.array([0, 0, 50]), side + along, outward)
        )
    return _one_part("box", sheets)


def _one_part(name: str, sheets: list[PolyMesh]) -> PolyMesh:
    joined = paste(combine(*sheets)).mesh
    return PolyMesh(joined.points, joined.faces, parts=[name])


def _cube(name: str, side: float, count: int) -> PolyMesh:
    """Around the origin, with `count` quads along each edge. Its fronts face outwards."""
    sheets = []
    for axis in range(3):
        across, along = side * np.roll(np.eye(3), -axis, axis=0)[:2]
        sheets.append(sheet(name, (count, count), np.full(3, -side / 2), along, across))
        sheets.append(sheet(name, (count, count), np.full(3, side / 2), -across, -along))
    return _one_part(name, sheets)


def winged_cube() -> PolyMesh:
    """A "body" of 300 mm, with two "wings" that stand on the middle of its sides."""
    wings = combine(
        *(sheet("wing", (6, 16), (-150, y, 0), (300, 0, 0), (0, 480, 0)) for y in (-630, 150))
    )
    return weld(_cube("body", 300, 6), PolyMesh(wings.points, wings.faces, parts=["wings"])).mesh


def arc(name: str, radius: float, degrees: np.ndarray, ys: np.ndarray) -> PolyMesh:
    """A piece of a tube around the y axis, at these angles from +z towards +x. It faces outwards.

    It is closed up if the angles go all the way round.
    """
    is_round = bool(np.ptp(degrees) >= 360)
    angle, y = np.meshgrid(np.radians(degrees[:-1] if is_round else degrees), ys, indexing="ij")
    points = np.stack([radius * np.sin(angle), y, radius * np.cos(angle)], axis=-1)
    return grid(points, wrap=(is_round, False)).replace(parts=[name])
