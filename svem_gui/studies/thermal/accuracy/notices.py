"""The notices on the accuracy of a heat result."""

from __future__ import annotations

from svem_gui.mesh.geometry import place_text
from svem_gui.progress import notify
from svem_gui.studies.accuracy.assessment import Assessment
from svem_gui.studies.accuracy.notices import percent, report_error, two_digits, worst_place
from svem_gui.studies.accuracy.singularities import CLASH, LINE, POINT

_SINGULAR = {
    POINT: "{0} acts at a point, {place}, so {what} on the mesh, with no limit as that is "
    "refined. The error estimate leaves that out. Put it on a spot of its true size, with Spot.",
    LINE: "{0} acts on a line of a solid, as at {place}, so {what} on the mesh, with no limit as "
    "that is refined. The error estimate leaves that out. Put it on faces.",
    CLASH: "{0} and {1} meet at {place} with different values, so the watts between them depend "
    "on the mesh, and have no limit as that is refined. The error estimate leaves them out. Leave "
    "a gap between the two, or make one a convection.",
}


def report_singularities(assessment: Assessment) -> None:
    for one in (one for one in assessment.singular if one.kind in _SINGULAR):
        place = place_text(assessment.mesh.points[one.vertices[0]])
        what = "its watts and the temperatures depend" if one.is_held else "its peak depends"
        notify(_SINGULAR[one.kind].format(*one.names, place=place, what=what))


def error_text(assessment: Assessment) -> str:
    """As in "3.1 K, or 4 % of the rise, and 12 % in the watts of ..."."""
    total = assessment.total
    kelvin, shares = assessment.largest(total), assessment.flow_shares(total)
    text = f"{two_digits(kelvin)} K, or {percent(kelvin / assessment.rise)} of the rise"
    worst = max(shares, key=shares.__getitem__, default=None)
    if worst is not None and shares[worst] > kelvin / assessment.rise:
        text += f", and {two_digits(total.flows[worst])} W in {worst}"
    return text


def report_accuracy(assessment: Assessment) -> None:
    """For a result on the mesh as it was given."""
    share = assessment.share(assessment.total)
    causes = {
        "mesh is too coarse": assessment.of_mesh,
        "steps are too long": assessment.of_steps,
        "rays are too few": assessment.of_rays,
    }
    cause = max(causes, key=lambda words: assessment.share(causes[words]))
    advice = (
        f"The {cause}, most of all near {worst_place(assessment)}. Ask for an accuracy, as with "
        "tolerance='1 %'."
    )
    report_error(share, error_text(assessment), advice)


def report_shortfall(assessment: Assessment, tolerance: str, reason: str) -> None:
    mesh, order = assessment.mesh, assessment.answer.problem.space.order
    notify(
        f"The tolerance was not met, because {reason}. With {mesh.n_points:,} points at order "
        f"{order}, the estimated error is {error_text(assessment)}, against {tolerance}. It is "
        f"largest near {worst_place(assessment)}."
    )
