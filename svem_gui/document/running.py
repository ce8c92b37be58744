"""Running a setup's study, and turning what it gives into a result."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from svem_gui.document.calls import study_call
from svem_gui.document.results import Result, digest
from svem_gui.document.setup import Setup
from svem_gui.document.summary import summarise
from svem_gui.document.suns import SunPaths
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.unjoined import unjoined
from svem_gui.progress import notify, with_notices
from svem_gui.studies.convergence import Convergence
from svem_gui.studies.eigen import Eigenmodes
from svem_gui.studies.frames import BlowUpError, Evolution
from svem_gui.studies.results import ESTIMATED_ERROR
from svem_gui.studies.stationary import solve
from svem_gui.studies.sweeps import has_estimate
from svem_gui.studies.thermal.results import HEAT_FLUX, PEAK, HeatSolution


def run_study(
    mesh: PolyMesh, setup: Setup, on_frame: Callable[[Result], None] | None = None
) -> Result:
    """Run the setup's study. A run that blows up gives its frames so far, and says why."""
    return noted(mesh, lambda: _run(mesh, setup, on_frame))


def noted(mesh: PolyMesh, run: Callable[[], Result]) -> Result:
    """The result of a run on this mesh, with all that the user should know of it."""
    result, notices = with_notices(run)
    result, found = replace(result, notices=tuple(notices)), unjoined(mesh)
    if found is None or found.notice(mesh) not in notices:
        return result
    notice = {"text": found.notice(mesh), "joinable": found.joinable}
    return replace(result, facts=result.facts | {"notice": notice})


def blank_result(mesh: PolyMesh, setup: Setup, given: PolyMesh) -> Result:
    bare = mesh.replace(point_data={}, face_data={})
    return Result(setup.entry.title, setup, digest(given, setup), bare)


def _run(mesh: PolyMesh, setup: Setup, on_frame: Callable[[Result], None] | None) -> Result:
    call = study_call(mesh, setup)
    blank = blank_result(mesh, setup, mesh)
    arguments = dict(call.arguments)
    if blank.is_timed and on_frame is not None:
        courses = SunPaths(setup)
        arguments["on_frame"] = lambda run: on_frame(
            replace(_with_frames(blank, run), suns=courses.at(run.times))
        )
    try:
        outcome = call.function(mesh, **arguments)
    except BlowUpError as error:
        notify(f"{error}.")
        facts = summarise(error.partial) | {"stopped": str(error)}
        return replace(_with_frames(blank, error.partial), facts=facts)
    result = replace(blank, facts=summarise(outcome))
    if isinstance(outcome, HeatSolution):
        result = replace(result, suns=dict(outcome.sun_directions))
    result = _with_rounds(result, outcome)
    if isinstance(outcome, Evolution):
        return _with_whole_frames(result, outcome)
    if isinstance(outcome, HeatSolution) and outcome._run is not None:
        arrays: dict[str, Any] = {
            "point_data": {PEAK: outcome.peak},
            "face_data": {HEAT_FLUX: outcome.flux} | _error_field(outcome),
        }
        result = _with_whole_frames(result, outcome._run)
        return replace(result, mesh=outcome.mesh.replace(**arrays), inside=outcome.inside)
    if isinstance(outcome, Eigenmodes):
        modes = {"mode": outcome.modes}
        return replace(result, series=modes, stops=outcome.eigenvalues, detail=outcome.detail)
    if isinstance(outcome, Convergence):
        result = replace(result, table=outcome.columns)
        outcome = solve(mesh, **{k: v for k, v in arguments.items() if k != "levels"})
    detail, inside = (getattr(outcome, name, None) for name in ("detail", "inside"))
    return replace(result, mesh=_new_arrays(outcome), detail=detail, inside=inside)


def _with_rounds(result: Result, outcome: Any) -> Result:
    """With the record of any refinement, and the mesh that it led to."""
    history = getattr(outcome, "history", ())
    if not history:
        return result
    names = ("n_points", "n_unknowns", "estimate")
    table = {name: np.array([getattr(step, name) for step in history]) for name in names}
    finest = outcome._problem.closed if isinstance(outcome, HeatSolution) else outcome.mesh
    is_finer = finest.n_faces > result.mesh.n_faces
    return replace(result, table=table, adapted=finest if is_finer else None)


def _error_field(outcome: Any) -> dict[str, np.ndarray]:
    is_known = isinstance(outcome, HeatSolution) or has_estimate(outcome)
    errors = outcome.error_field if is_known else None
    return {} if errors is None else {ESTIMATED_ERROR: errors}


def _with_frames(result: Result, run: Evolution) -> Result:
    mesh = result.mesh
    if run.mesh.faces is not mesh.faces:  # it was refined, or a contact has opened it
        mesh = run.mesh.replace(point_data={}, face_data={})
    result = replace(result, mesh=mesh, series=dict(run.series), nodes=dict(run.nodes))
    return replace(result, stops=run.times, inside=run.inside)


def _with_whole_frames(result: Result, run: Evolution) -> Result:
    """Add the frames at full order. Subdividing the faces is slow, so it waits for the end."""
    return replace(_with_frames(result, run), whole=dict(run._whole_frames() or {}))


def _new_arrays(outcome: Any) -> PolyMesh:
    """The outcome's mesh with only the arrays that the study made."""
    full, given = outcome.to_mesh(), outcome.mesh
    return full.replace(
        point_data={n: a for n, a in full.point_data.items() if a is not given.point_data.get(n)},
        face_data={n: a for n, a in full.face_data.items() if a is not given.face_data.get(n)}
        | _error_field(outcome),
    )
