"""`converge`: errors and rates over a sequence of meshes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.generators import generate
from svem_gui.mesh.geometry import mesh_size
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.paste.pasting import paste
from svem_gui.paste.unjoined import joints_reported
from svem_gui.problem.discrete import require_count
from svem_gui.problem.manufactured import DERIVED
from svem_gui.problem.norms import NORMS
from svem_gui.studies.adaptive import carried_by_mesh
from svem_gui.studies.stationary import solve

# name: (shape, resolutions, the arguments of `solve`)
EXPERIMENTS: dict[str, tuple[str, tuple[int, ...], dict[str, Any]]] = {
    "sphere": (
        "paper-sphere",
        (20, 45, 100, 200, 400, 800, 1600),
        {"source": "6xy", "exact": "xy", "load": "paper"},
    ),
    "cylinder": (
        "paper-cylinder",
        (5, 10, 15, 20, 25, 30),
        {"source": "(y - x^2) e^y", "dirichlet": "e^y + z", "exact": "e^y + z", "load": "paper"},
    ),
}


@dataclass(frozen=True, eq=False)
class Convergence:
    """`columns` holds vertices, unknowns, h and each norm of the error, for each mesh."""

    columns: dict[str, np.ndarray]

    @property
    def norms(self) -> list[str]:
        return [name for name in NORMS if name in self.columns]

    @property
    def rates(self) -> dict[str, np.ndarray]:
        """The rate from each mesh to the next."""
        with np.errstate(all="ignore"):
            steps = np.diff(np.log(self.columns["h"]))
            return {name: np.diff(np.log(self.columns[name])) / steps for name in self.norms}

    @property
    def slopes(self) -> dict[str, float]:
        """The rate that fits all meshes best."""
        with np.errstate(all="ignore"):
            sizes = np.log(self.columns["h"])
            sizes -= sizes.mean()
            return {n: float(sizes @ np.log(self.columns[n]) / (sizes @ sizes)) for n in self.norms}

    def rows(self) -> list[list[str]]:
        """The table as text: a header, a row for each mesh, and the slopes."""
        table = [["vertices", "h", *(t for name in self.norms for t in (NORMS[name], "rate"))]]
        for row, (count, size) in enumerate(
            zip(self.columns["vertices"], self.columns["h"], strict=True)
        ):
            table.append([f"{int(count)}", f"{size:.4g}"])
            for name in self.norms:
                table[-1] += [
                    f"{self.columns[name][row]:.6e}",
                    f"{self.rates[name][row - 1]:.2f}" if row else "",
                ]
        return [
            *table,
            ["slope", "", *(t for n in self.norms for t in ("", f"{self.slopes[n]:.2f}"))],
        ]

    def __str__(self) -> str:
        rows = self.rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def converge(
    meshes: PolyMesh | Iterable[PolyMesh], *, exact: Any, levels: int = 4, **problem: Any
) -> Convergence:
    """Solve on each mesh, or on one mesh refined to `levels` sizes, and measure the errors.

    The other arguments are those of `solve`. Without a `source`, it is derived from `exact`, and so
    is Dirichlet data for any boundary that has no condition.
    """
    if exact is None:
        raise ProblemError("a convergence study needs the exact solution")
    refining = isinstance(meshes, PolyMesh)
    if isinstance(meshes, PolyMesh):
        levels = require_count("the number of levels", levels, 2, 12)
        if meshes.n_faces * 4 ** (levels - 1) > MAX_GENERATED_FACES:
            raise ProblemError(
                f"{levels} levels would pass the limit of {MAX_GENERATED_FACES:,} faces"
            )
        first, problem = carried_by_mesh(meshes, problem)
        meshes = _refinements(first, levels)
    rows: list[dict[str, float]] = []
    problem.setdefault("source", DERIVED)
    for mesh in meshes:
        with joints_reported(bool(rows) and refining):
            solution = solve(mesh, exact=exact, **problem)
        assert solution.errors is not None
        sizes = {"vertices": mesh.n_points, "unknowns": solution.n_unknowns, "h": mesh_size(mesh)}
        rows.append(sizes | solution.errors.as_dict())
    if len(rows) < 2:
        raise ProblemError("a convergence study needs at least two meshes")
    return Convergence({name: np.array([row[name] for row in rows]) for name in rows[0]})


def _refinements(mesh: PolyMesh, levels: int) -> Iterator[PolyMesh]:
    yield mesh
    for _ in range(levels - 1):
        yield (mesh := refine(mesh))


def experiment(name: str, resolutions: Iterable[int] | None = None, **changes: Any) -> Convergence:
    """One of the paper's two convergence studies."""
    shape, usual, problem = EXPERIMENTS[name]
    meshes = (generate(shape, resolution=resolution) for resolution in resolutions or usual)
    if changes.get("order", 1) > 1:
        problem = problem | {"load": "blend"}
    return converge((paste(m).mesh if len(m.parts) > 1 else m for m in meshes), **problem | changes)
