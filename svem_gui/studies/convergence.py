"""`converge`: errors and rates over a sequence of meshes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from svem_gui.arguments import require_count
from svem_gui.errors import ProblemError
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.foreign import MeshLike, as_mesh, is_one_mesh
from svem_gui.mesh.generators import SHAPES, generate
from svem_gui.mesh.geometry import mesh_size
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.paste.pasting import paste
from svem_gui.problem.keywords import spelt_out
from svem_gui.problem.manufactured import DERIVED
from svem_gui.problem.norms import NORMS
from svem_gui.progress import refining
from svem_gui.studies.adaptive import carried_by_mesh
from svem_gui.studies.charts import plot_convergence, show_plot
from svem_gui.studies.stationary import Steady, solve

MAX_LEVELS = 12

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
        """The names of the columns that are errors."""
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

    def plot(self, axes: Any = None) -> Any:
        """Draw the errors against h on these matplotlib `axes`, or show them in a new figure."""
        return show_plot(axes, plot_convergence, self)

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


@spelt_out
def converge(
    meshes: MeshLike | Iterable[MeshLike], *, levels: int = 4, **keywords: Unpack[Steady]
) -> Convergence:
    """Solve on finer and finer meshes, and measure the errors against `exact`, which is needed.

    Without a `source`, it is derived from `exact`, and so is Dirichlet data for any boundary that
    has no condition.

    Args:
        meshes: Several, from coarse to fine, or one to refine.
        levels: How many sizes of that one to use.
        **keywords

    >>> round(sv.converge(sv.generate("sphere", resolution=8), exact="xy", levels=2).slopes["l2"])
    2
    """
    if keywords.get("exact") is None:
        raise ProblemError("a convergence study needs the exact solution")
    problem: dict[str, Any] = dict(keywords)
    is_one = is_one_mesh(meshes) or not isinstance(meshes, Iterable)
    if isinstance(meshes, Iterable) and not is_one:
        series: Iterable[PolyMesh] = map(as_mesh, meshes)
    else:
        levels = require_count("the number of levels", levels, 2, MAX_LEVELS)
        first, problem = carried_by_mesh(as_mesh(meshes), keywords)
        if first.n_faces * 4 ** (levels - 1) > MAX_GENERATED_FACES:
            raise ProblemError(
                f"{levels} levels would pass the limit of {MAX_GENERATED_FACES:,} faces"
            )
        series = _refinements(first, levels)
    rows: list[dict[str, float]] = []
    problem.setdefault("source", DERIVED)
    for mesh in series:
        with refining(bool(rows) and is_one):
            solution = solve(mesh, **problem)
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


def usual_resolutions(name: str, levels: int) -> list[int]:
    """Those of the paper's experiment, and more in the same manner if they are too few."""
    shape, usual, _ = EXPERIMENTS[name]
    resolutions = list(usual[: require_count("the number of levels", levels, 2, 10**6)])
    while len(resolutions) < levels:
        *_, first, second, third = resolutions
        is_even = third - second == second - first
        resolutions.append(2 * third - second if is_even else third**2 // second)
        if SHAPES[shape].face_count(resolutions[-1], None) > MAX_GENERATED_FACES:
            raise ProblemError(
                f"{levels} levels would pass the limit of {MAX_GENERATED_FACES:,} faces; "
                f"the most is {len(resolutions) - 1}"
            )
    return resolutions


def experiment(name: str, resolutions: Iterable[int] | None = None, **changes: Any) -> Convergence:
    """One of the paper's two convergence studies."""
    shape, usual, problem = EXPERIMENTS[name]
    meshes = (generate(shape, resolution=resolution) for resolution in resolutions or usual)
    if changes.get("order", 1) > 1:
        problem = problem | {"load": "blend"}
    return converge((paste(m).mesh if len(m.parts) > 1 else m for m in meshes), **problem | changes)
