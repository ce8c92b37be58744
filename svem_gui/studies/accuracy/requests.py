"""The estimates that `solve` and `eigenmodes` give on request."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions.scope import SCOPE
from svem_gui.mesh.geometry import place_text
from svem_gui.progress import notify
from svem_gui.studies.accuracy.assessment import Assessment, quietly
from svem_gui.studies.accuracy.enrichment import SAFETY
from svem_gui.studies.accuracy.notices import percent, report_error, two_digits, worst_place
from svem_gui.studies.accuracy.singularities import POINT

T = TypeVar("T")
NOT_KEPT = (
    "this result was unpickled, so its error can no longer be estimated; solve with estimate=True"
)


def deferred(work: Callable[[], T]) -> Callable[[], T]:
    """The work, to be done later with the parameters that formulas know now."""
    scope = SCOPE.get()

    def later() -> T:
        token = SCOPE.set(scope)
        try:
            return work()
        finally:
            SCOPE.reset(token)

    return later


def report_solution(assessment: Assessment) -> None:
    for one in (one for one in assessment.singular if one.kind == POINT):
        notify(
            f"The value or source at {one.names[0]!r} acts at a point, "
            f"{place_text(assessment.mesh.points[one.vertices[0]])}, so u near it depends on the "
            "mesh. The error estimate leaves it out."
        )
    error, share = assessment.largest(assessment.total), assessment.share(assessment.total)
    advice = (
        f"The mesh is too coarse, most of all near {worst_place(assessment)}. Refine it there, "
        "adapt it, or raise the order."
    )
    report_error(share, f"{two_digits(error)}, or {percent(share)} of the range of u", advice)


def eigenvalue_errors(
    eigenvalues: np.ndarray, order: int, at_next_order: Callable[[], np.ndarray] | None
) -> np.ndarray:
    """From their differences to those of the next order."""
    if at_next_order is None:
        raise ProblemError(NOT_KEPT)
    with quietly():
        errors = SAFETY[order] * np.abs(eigenvalues - at_next_order())
    sizes = np.maximum(np.abs(eigenvalues), 1e-6 * np.abs(eigenvalues).max() + 1e-300)
    worst = int((errors / sizes).argmax())
    share = float(errors[worst] / sizes[worst])
    text = f"{two_digits(errors[worst])}, or {percent(share)}, in the eigenvalue of mode {worst}"
    report_error(share, text, "The mesh is too coarse for it. Refine it, or raise the order.")
    return errors
