"""The eigenvalues of meshes that have no formula, without and with a smooth surface."""

from collections.abc import Iterator

import numpy as np

import svem_gui as sv
from benchmarks.measure import POLYGONS, Row
from svem_gui.mesh.faces import Faces
from svem_gui.progress import collect_notices

HEADER = ("mesh", "order", "largest relative error as it is", "with a smooth surface")


def _error(mesh: sv.PolyMesh, exact: np.ndarray, **given: object) -> float:
    with collect_notices():
        found = sv.eigenmodes(mesh, len(exact) + ("dirichlet" not in given), **given).eigenvalues
    return float(np.abs(found[-len(exact) :] / exact - 1).max())


def _row(title: str, mesh: sv.PolyMesh, exact: np.ndarray, **given: object) -> Row:
    bare = sv.PolyMesh(mesh.points, mesh.faces)
    errors = (_error(bare, exact, order=3, surface=s, **given) for s in (None, "smooth"))
    return title, "3", *(f"{error:.1e}" for error in errors)


def smoothing() -> Iterator[Row]:
    half = sv.generate("hemisphere", resolution=10, cells="triangles")
    disc = half.replace(points=half.points * (1, 1, 0) / (1 + half.points[:, 2:]))
    yield _row(
        "a disc of 40 edges, first mode", disc, np.array([2.404825557695773**2]), dirichlet=0
    )
    torus = sv.generate("torus", resolution=6)
    yield _row("a torus of resolution 6", torus, sv.eigenmodes(torus, 10, order=4).eigenvalues[1:])
    if not POLYGONS.is_dir():
        return
    sphere = sv.read(POLYGONS / "sphere_hex_2.obj")
    yield _row("sphere_hex_2", sphere, np.repeat([2, 6, 12], [3, 5, 7]))
    errors = []
    for file in sorted((POLYGONS.parent / "solids").glob("*.npz")):
        data = np.load(file)
        names, part_ids = np.unique(data["part"], return_inverse=True)
        faces = Faces.from_sizes(data["corners"], data["sizes"])
        with collect_notices():
            mesh = sv.paste(sv.PolyMesh(data["points"], faces, parts=names, part_ids=part_ids)).mesh
        exact = data["eigenvalues"]
        errors.append((_error(mesh, exact), _error(mesh, exact, order=2, surface="smooth")))
    for title, pick in (("median", np.median), ("worst", np.max)):
        figures = (f"{error:.1e}" for error in pick(errors, axis=0))
        yield f"{len(errors)} pasted solids, the {title}", "1, then 2", *figures
    figures = (f"{error:.1e}" for error in max(errors, key=lambda pair: pair[1] - pair[0]))
    yield "the solid that gains least", "1, then 2", *figures
