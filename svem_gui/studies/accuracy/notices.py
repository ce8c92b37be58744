"""Telling the user where an answer is poor, and what to do about it."""

from __future__ import annotations

import numpy as np

from svem_gui.mesh.geometry import face_centres, place_text
from svem_gui.progress import notify
from svem_gui.studies.accuracy.assessment import Assessment

NOTABLE = 0.02  # the relative error from which there is a notice


def two_digits(number: float) -> str:
    return f"{float(f'{number:.2g}'):,g}"


def percent(share: float) -> str:
    return f"{two_digits(100 * share)} %" if share <= 1 else "over 100 %"


def worst_place(assessment: Assessment) -> str:
    """Where most of the error arises."""
    mesh, total = assessment.mesh, assessment.total
    is_local = total.local.max() > 0.1 * total.errors.max()
    face = int(np.argmax((total.local if is_local else total.errors) * assessment.counts))
    part = f" on {mesh.parts[mesh.part_ids[face]].name!r}" * (len(mesh.parts) > 1)
    return f"{place_text(face_centres(mesh)[face])}{part}"


def report_error(share: float, text: str, advice: str) -> None:
    if share > NOTABLE:
        notify(f"The estimated error is {text}. {advice}")
