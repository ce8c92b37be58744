"""The thickness and material of each face: as given, or else as the file had them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError
from svem_gui.expressions import units
from svem_gui.mesh.geometry import extent
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices, face_set_names
from svem_gui.progress import notify
from svem_gui.studies.thermal.materials import (
    MATERIALS,
    PROPERTIES,
    material_named,
    suggested_by,
)
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import Field, by_face
from svem_gui.vem.sites import Sites

# To SI units from the millimetres, tonnes and seconds of many decks.
_FROM_TONNES = {"conductivity": 1.0, "density": 1e12, "specific_heat": 1e-6}


def bounded(field: Field, is_fine: Callable[[np.ndarray], np.ndarray], rule: str) -> Field:
    """The same field, which raises an error wherever it breaks the rule."""

    def check(values: np.ndarray) -> np.ndarray:
        wrong = ~is_fine(values) & np.isfinite(values)
        if wrong.any():
            raise ProblemError(f"the {field.role} must be {rule}, but is {values[wrong][0]:g}")
        return values

    def sample(sites: Sites, time: float) -> np.ndarray:
        return check(field.sample(sites, time))

    if field.constant is not None:
        check(np.array([field.constant]))
        return field
    return replace(field, sample=sample)


def within(field: Field, low: float, high: float, rule: str) -> Field:
    """Like `bounded`, but at a trial temperature it is cut back to the range."""
    strict = bounded(field, lambda values: (values >= low) & (values <= high), rule)

    def sample(sites: Sites, time: float) -> np.ndarray:
        if sites.is_trial:
            return np.clip(field.sample(sites, time), low, high)
        return strict.sample(sites, time)

    return replace(field, sample=sample) if field.nonlinear else strict


def positive(field: Field) -> Field:
    return bounded(field, lambda values: values > 0, "positive")


def parts_text(mesh: PolyMesh, faces: np.ndarray) -> str:
    names = [repr(mesh.parts[index].name) for index in np.unique(mesh.part_ids[faces])]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _by_place(mesh: PolyMesh, given: object) -> tuple[list[tuple[str, object]], np.ndarray]:
    """The entries, and each face's, or -1. In a mapping, None stands for all other faces."""
    entries: dict[Any, object] = dict(given) if isinstance(given, Mapping) else {None: given}
    rest = entries.pop(None, None)
    choices = face_choices(mesh, list(entries))
    named = [(f" of {name!r}", value) for name, value in entries.items()]
    if rest is None:
        return named, choices
    return [*named, ("", rest)], np.where(choices < 0, len(named), choices)


def file_thickness(mesh: PolyMesh) -> np.ndarray:
    """In the mesh's own unit of length; NaN where the file had none."""
    values = mesh.face_data.get("thickness", np.full(mesh.n_faces, np.nan))
    return (
        np.where(values > 0, values, np.nan) if values.ndim == 1 else np.full(mesh.n_faces, np.nan)
    )


def thickness_field(mesh: PolyMesh, given: object, unit: str) -> Field:
    """In metres."""
    if isinstance(given, str) and given == "thickness" and given in mesh.face_data:
        given = None
    entries, choices = _by_place(mesh, given)
    stored = file_thickness(mesh) * METRES[unit]
    if (missing := (choices < 0) & np.isnan(stored)).any():
        raise ProblemError(f"the thickness of {parts_text(mesh, missing)} is needed, as in '3 mm'")
    fields = [
        positive(as_field(value, mesh, f"thickness{where}", quantity=units.LENGTH))
        for where, value in entries
    ]
    size = extent(mesh) * METRES[unit]
    thickest = max([stored[choices < 0].max(initial=0), *(f.constant or 0 for f in fields)])
    if thickest > size and (unit != "m" or (choices < 0).any()):
        notify(
            f"The wall is {thickest:g} m thick, though the whole model is {size:.3g} m across. "
            "Check the length unit; a thickness without a unit is in metres."
        )
    return by_face([*fields, _face_field(stored, "thickness")], choices, "thickness")


def _face_field(values: np.ndarray, role: str) -> Field:
    return Field(role, lambda sites, _: values[sites.faces()], jumps=True)


def property_fields(mesh: PolyMesh, given: object, unit: str, *, timed: bool) -> dict[str, Field]:
    """The conductivity; and for a run in time the density and specific heat."""
    entries, choices = _by_place(mesh, given)
    materials = [(where, material_named(value)) for where, value in entries]
    stored = file_properties(mesh, unit, choices < 0)
    fields = {}
    for name, quantity in list(PROPERTIES.items())[: 3 if timed else 1]:
        title, own = name.replace("_", " "), []
        if (missing := (choices < 0) & np.isnan(stored[name])).any():
            what = "material" if name == "conductivity" else title
            raise ProblemError(
                f"the {what} of {parts_text(mesh, missing)} is needed, such as steel"
            )
        for where, material in materials:
            value = getattr(material, name)
            if value is None:
                raise ProblemError(f"a run in time needs the {title}{where or ' of the material'}")
            read = partial(as_field, timed=timed, unknowns=("T",), quantity=quantity)
            own.append(positive(read(value, mesh, title + where)))
        fields[name] = by_face([*own, _face_field(stored[name], title)], choices, title)
    return fields


def names_materials(mesh: PolyMesh) -> bool:
    """Whether the file had anything to say of materials."""
    return "conductivity" in mesh.face_data or any(map(suggested_by, face_set_names(mesh)))


def file_properties(mesh: PolyMesh, unit: str, wanted: np.ndarray) -> dict[str, np.ndarray]:
    """In SI units, from the file's own numbers or else from its names; the user is told which."""
    found = {name: np.full(mesh.n_faces, np.nan) for name in PROPERTIES}
    if not wanted.any():
        return found
    arrays = {n: a for n, a in mesh.face_data.items() if n in PROPERTIES and a.ndim == 1}
    # A deck in millimetres has k in W/(m K) if it is in tonnes, and else it has a far smaller one.
    is_known = unit == "m" or (
        unit == "mm" and (arrays.get("conductivity", np.zeros(1)) >= 2).any()
    )
    for name, values in arrays.items() if is_known else ():
        found[name] = np.where(
            values > 0, values * (_FROM_TONNES[name] if unit == "mm" else 1), np.nan
        )
    own = found["conductivity"][wanted & np.isfinite(found["conductivity"])]
    if len(own):
        span = f"{own.min():g}" + (f" to {own.max():g}" if np.ptp(own) else "")
        system = "SI units" if unit == "m" else "millimetres, tonnes and seconds"
        notify(f"The file's conductivity is taken to be in {system}: {span} W/(m K).")
    named = {title: known for title in face_set_names(mesh) if (known := suggested_by(title))}
    choices, guesses = face_choices(mesh, list(named)), []
    for index, (title, name) in enumerate(named.items()):
        faces = wanted & (choices == index) & np.isnan(found["conductivity"])
        if faces.any():
            guesses.append(f"{title!r} as {name}")
            for quantity, values in found.items():
                values[faces] = getattr(MATERIALS[name], quantity)
    if guesses:
        notify(f"Materials are taken from the table by their names: {', '.join(guesses[:8])}.")
    return found
