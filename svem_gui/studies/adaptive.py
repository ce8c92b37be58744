"""`adapt`: solve, estimate, mark and refine."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from svem_gui.arguments import require_count, require_positive
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.chains import Chain
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.foreign import MeshLike
from svem_gui.mesh.level_set import on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.refine import refine
from svem_gui.mesh.slivers import report_slivers
from svem_gui.paste.report import Seam
from svem_gui.paste.unjoined import report_unjoined
from svem_gui.problem.declarations import (
    CONDITIONS,
)
from svem_gui.problem.keywords import spelt_out
from svem_gui.progress import collect_notices, notify, refining, report
from svem_gui.studies.accuracy.singularities import Zones, singularities
from svem_gui.studies.results import AdaptStep, Solution
from svem_gui.studies.stationary import Steady, solve
from svem_gui.vem.field_input import report_if_ambiguous

# The marked faces hold this share of the squared estimate (Dörfler's rule).
_BULK = 0.4
# Smaller faces than this, beside the coordinates, lose their shape to rounding.
_SMALLEST = 1e-11
_MOST_ROUNDS = 200
_TAKE_PAIRS = [name for name, kind in CONDITIONS.items() if len(kind.values) == 2]


@spelt_out
def adapt(
    mesh: MeshLike,
    *,
    max_points: int = 10_000,
    tolerance: float | None = None,
    **keywords: Unpack[Steady],
) -> Solution:
    """Refine where the estimated error is largest, and give the solution on the last mesh.

    The result's `history` has the size and the estimate of each round.

    Args:
        mesh: The surface to start from.
        max_points: Stop short of this many vertices.
        tolerance: Stop once the estimated energy error is below this.
        **keywords

    >>> u = sv.adapt(sv.generate("l-shape"), source=1, dirichlet=0, max_points=300)
    >>> u.history[-1].estimate < u.history[0].estimate / 1.5
    True
    """
    mesh, problem = carried_by_mesh(mesh, keywords)
    report_unjoined(mesh)
    return adapted(mesh, lambda finer: solve(finer, **problem), max_points, tolerance)


def adapted(
    mesh: PolyMesh,
    solve_on: Callable[[PolyMesh], Solution],
    max_points: int,
    tolerance: float | None,
    *,
    spares_points: bool = False,
) -> Solution:
    """The solution that `solve_on` gave last. Its mesh must have the faces that it was given.

    If it `spares_points`, the faces around a singularity are not refined again and again.
    """
    require_count("max_points", max_points, 1, MAX_GENERATED_FACES)
    if tolerance is not None:
        require_positive("the tolerance", tolerance)
    if mesh.n_points >= max_points:
        notify(f"The mesh already has {mesh.n_points:,} points, so it was not refined.")
    report_slivers(mesh)
    history = []
    full, zones = False, None
    while True:
        report("Adapting", mesh.n_points / max_points)
        with collect_notices() as notices, refining():
            solution = solve_on(mesh)
        total = float(np.linalg.norm(solution.estimate))
        history.append(AdaptStep(mesh.n_points, solution.n_unknowns, total))
        exact = total <= 1e-12 * np.nanmax(np.abs(solution.values))
        if full or exact or total <= (tolerance or 0) or len(history) == _MOST_ROUNDS:
            break
        estimate = solution.estimate
        if spares_points:
            span = float(np.nanmax(solution.values) - np.nanmin(solution.values))
            zones = zones or Zones.around(solution.mesh, singularities(solution._problem, 0, span))
            estimate = estimate * ~zones.fine_enough(mesh)
        refined, full = _refine_worst(mesh, estimate, max_points)
        if refined is mesh:
            break
        mesh = refined
    if tolerance is not None and total > tolerance:
        notices.append(
            f"The estimate is still {total:.3g} at {mesh.n_points:,} points, above the tolerance."
        )
    for notice in notices:
        notify(notice)
    solution.history = tuple(history)
    return solution


def _refine_worst(mesh: PolyMesh, estimate: np.ndarray, max_points: int) -> tuple[PolyMesh, bool]:
    """The refined mesh, and whether the limit cut the marking short."""
    sizes = np.sqrt(np.linalg.norm(mesh.vector_areas, axis=1))
    squares = estimate**2 * (sizes > _SMALLEST * np.abs(mesh.points).max())
    worst = np.argsort(-squares, kind="stable")
    wanted = int(np.searchsorted(np.cumsum(squares[worst]), _BULK * squares.sum())) + 1
    # A point source never loses its share, and alone would draw all the refinement.
    count = wanted = min(max(wanted, mesh.n_faces // 50), int((squares > 0).sum()))
    room = max_points - mesh.n_points
    while count > 0 and room > 0:
        refined = refine(mesh, worst[:count])
        if refined.n_points <= max_points:
            return refined, count < wanted
        count = min(count - 1, count * room // (refined.n_points - mesh.n_points))
    return mesh, True


def carried_by_mesh(mesh: MeshLike, keywords: Mapping[str, Any]) -> tuple[PolyMesh, dict[str, Any]]:
    """Move the surface, arrays and chains of a problem onto the mesh, so that they get refined."""
    problem = dict(keywords)
    mesh = on_surface(mesh, problem.pop("surface", None))
    points, faces, boundaries = dict(mesh.point_data), dict(mesh.face_data), dict(mesh.boundaries)

    def moved(value: Any, role: str) -> Any:
        if isinstance(value, Mapping):
            return {moved(key, role): moved(entry, role) for key, entry in value.items()}
        if isinstance(value, Chain | Seam):
            name = unused_name("chain" if isinstance(value, Chain) else "seam", boundaries)
            boundaries[name] = value.edges
            return name
        if role in _TAKE_PAIRS and isinstance(value, tuple | list) and len(value) == 2:
            return tuple(moved(entry, role) for entry in value)
        if isinstance(value, np.ndarray | list) and np.shape(value)[:1] in (
            (mesh.n_points,),
            (mesh.n_faces,),
        ):
            report_if_ambiguous(mesh, role)
            name = unused_name(f"given: {role}", {*points, *faces})
            (points if len(value) == mesh.n_points else faces)[name] = np.asarray(value, float)
            return name
        return value

    problem = {role: moved(value, role) for role, value in problem.items()}
    return mesh.replace(point_data=points, face_data=faces, boundaries=boundaries), problem
