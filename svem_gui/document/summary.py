"""The headline numbers of a study, as plain data and as lines for people."""

from typing import Any

import numpy as np

from svem_gui.document.heat_report import heat_facts
from svem_gui.mesh.geometry import bounds
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.norms import NORMS
from svem_gui.studies.convergence import Convergence
from svem_gui.studies.digits import Uncertain, rounded
from svem_gui.studies.eigen import Eigenmodes
from svem_gui.studies.frames import Evolution
from svem_gui.studies.results import Solution
from svem_gui.studies.sweeps import has_estimate
from svem_gui.studies.thermal.results import HeatSolution

# At order 1 the true errors cost more than the solve, so a large mesh reports only nodal ones.
_TRUE_ERRORS_UP_TO = 100_000


def summarise(outcome: Any) -> dict[str, Any]:
    if isinstance(outcome, Convergence):
        return {"slopes": outcome.slopes}
    facts: dict[str, Any] = {"vertices": outcome.mesh.n_points, "faces": outcome.mesh.n_faces}
    if isinstance(outcome, HeatSolution):
        return facts | heat_facts(outcome)
    estimated = (
        {"error_estimate": np.asarray(outcome.error_estimate).tolist()}
        if has_estimate(outcome)
        else {}
    )
    if isinstance(outcome, Eigenmodes):
        return facts | {"eigenvalues": outcome.eigenvalues.tolist()} | estimated
    finite = outcome.values[np.isfinite(outcome.values)]
    facts |= {"min": float(finite.min()), "max": float(finite.max())} | estimated
    if isinstance(outcome, Evolution):
        facts |= {"t_end": float(outcome.times[-1]), "frames": len(outcome.times)}
    if isinstance(outcome, Solution):
        facts |= {"integral": outcome.integral, "fluxes": outcome.boundary_fluxes}
        if outcome.errors is not None:
            affordable = outcome.order > 1 or outcome.mesh.n_faces <= _TRUE_ERRORS_UP_TO
            facts["errors"] = outcome.errors.as_dict(true=affordable)
        if outcome.history:
            facts |= {"estimate": outcome.history[-1].estimate, "rounds": len(outcome.history)}
        facts |= {"unknowns": outcome.n_unknowns, "order": outcome.order}
        facts |= {"solver": outcome.solver, "residual": outcome.residual}
    return facts


_TITLES = {
    "min": "Minimum",
    "max": "Maximum",
    "integral": "Integral of u",
    "estimate": "Estimated error",
    "error_estimate": "Estimated error",
    "t_end": "End time",
    "h": "Largest face, h",
    "fluxes": "Flux out of {}",
    "errors": "{} error",
    "slopes": "{} slope",
    "face_sizes": "Faces of {} corners",
    "star_shapedness": "Star-shapedness",
    "vertex_spacing": "Vertex spacing",
}


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "  ".join(map(as_text, value))
    if isinstance(value, Uncertain):
        return rounded(value, value.error)
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"
    return str(value)


def _with_errors(facts: dict[str, Any]) -> dict[str, Any]:
    """With what an estimate is of, and the estimate itself, marked to be shown in few digits."""
    error = facts.get("error_estimate")
    shown: dict[str, Any]
    if isinstance(error, list):
        values = list(map(Uncertain, facts.get("eigenvalues", ()), error))
        shown = {"eigenvalues": values, "error_estimate": list(map(Uncertain, error, error))}
    elif error is not None:
        shown = {k: Uncertain(facts.get(k, 0), error) for k in ("min", "max", "error_estimate")}
    else:
        return facts
    return {key: shown.get(key, value) for key, value in facts.items()}


def fact_rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """A title and a value for each fact."""
    rows = []
    for key, value in _with_errors(facts).items():
        title = _TITLES.get(key, key.replace("_", " ").capitalize())
        if isinstance(value, dict):
            names = {} if key == "fluxes" else NORMS
            template = title if key in _TITLES else "{}"
            rows += [(template.format(names.get(k, k)), as_text(v)) for k, v in value.items()]
        else:
            rows.append((title, as_text(value)))
    return [(title[:1].upper() + title[1:], text) for title, text in rows]


def size_text(mesh: PolyMesh) -> str:
    """The sides of the box around it, in its own unit."""
    sides = np.ptp(bounds(mesh), axis=0)
    return " × ".join(f"{side:.4g}" for side in np.where(sides > 1e-9 * sides.max(), sides, 0))
