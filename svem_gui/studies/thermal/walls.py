"""The thickness and material of each face: as given, or else as the file had them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from svem_gui.errors import ProblemError, SvemError, listed
from svem_gui.expressions import units
from svem_gui.mesh.lengths import METRES
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices, face_set_names
from svem_gui.progress import collect_notices, notify
from svem_gui.studies.thermal.deck_loads import converted
from svem_gui.studies.thermal.deck_units import DeckUnits, constants_of, recorded_values
from svem_gui.studies.thermal.materials import PROPERTIES, Material
from svem_gui.studies.thermal.materials.library import LIBRARY, MATERIALS
from svem_gui.studies.thermal.materials.naming import material_named, suggested_by
from svem_gui.studies.thermal.plausibility import Limit, report_size
from svem_gui.vem.field_input import as_field
from svem_gui.vem.fields import Field, by_face, constant_field
from svem_gui.vem.sites import Sites

SOLID = "solid"  # in place of a thickness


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


def by_place(mesh: PolyMesh, given: object) -> tuple[list[tuple[str, object]], np.ndarray]:
    """The entries, and each face's, or -1. In a mapping, None stands for all other faces."""
    entries: dict[Any, object] = dict(given) if isinstance(given, Mapping) else {None: given}
    rest = entries.pop(None, None)
    choices = face_choices(mesh, list(entries))
    named = [(f" of {name!r}", value) for name, value in entries.items()]
    if rest is None:
        return named, choices
    return [*named, ("", rest)], np.where(choices < 0, len(named), choices)


def is_solid(thickness: object) -> bool:
    return isinstance(thickness, str) and thickness.strip().lower() == SOLID


def thickness_field(
    mesh: PolyMesh, given: object, walls: np.ndarray, unit: str, *, is_assumed: bool
) -> Field:
    """In metres, and zero but on `walls`. `is_assumed` says that nobody has stated the `unit`."""
    entries, choices = by_place(mesh, given)
    choices[np.array([*(is_solid(value) for _, value in entries), False])[choices] | ~walls] = -1
    stored = np.where(walls, constants_of(mesh, "thickness") * METRES[unit], 0)
    if (missing := (choices < 0) & np.isnan(stored)).any():
        raise ProblemError(
            f"the thickness of {parts_text(mesh, missing)} is needed, as in '3 mm'; "
            f"or '{SOLID}' to fill a closed part"
        )
    fields = [
        constant_field(0, SOLID)
        if is_solid(value)
        else positive(as_field(value, mesh, f"thickness{where}", quantity=units.LENGTH))
        for where, value in entries
    ]
    of_file = stored[choices < 0].max(initial=0)
    report_size(mesh, unit, is_assumed, max([of_file, *(f.constant or 0 for f in fields)]), of_file)
    return by_face([*fields, _face_field(stored, "thickness")], choices, "thickness")


def _face_field(values: np.ndarray, role: str) -> Field:
    return Field(role, lambda sites, _: values[sites.faces()], jumps=True)


def names_materials(mesh: PolyMesh) -> bool:
    """Whether the file had anything to say of materials."""
    return has_own_conductivity(mesh) or any(map(suggested_by, face_set_names(mesh)))


def has_own_conductivity(mesh: PolyMesh) -> bool:
    return "conductivity" in mesh.face_data or bool(recorded_values(mesh, "conductivity"))


class Materials:
    """Of each face: the one that was given; or else the file's properties; or else, for those that
    the file lacks, the library's material that a name suggests."""

    def __init__(
        self, mesh: PolyMesh, given: object, system: Callable[[], DeckUnits], *, timed: bool
    ) -> None:
        """`system` gives the units of the file's own properties."""
        self._mesh, self._timed, self._find_system = mesh, timed, system
        self.kinds: dict[str, np.ndarray] = {}  # by property: a number that equal faces share
        entries, choices = by_place(mesh, given)
        self._given = [
            (where, choices == i, *material_named(v)) for i, (where, v) in enumerate(entries)
        ]
        self._from_file = choices < 0
        self._guesses: dict[str, tuple[np.ndarray, str]] = {}  # by the name of the place
        self.fields = {name: self._field(name) for name in list(PROPERTIES)[: 3 if timed else 1]}
        if self._guesses:
            guesses = [f"{title!r} as {name}" for title, (_, name) in self._guesses.items()]
            notify(f"Materials are taken from the library by their names: {listed(guesses, 8)}.")
        guessed = [("", faces, name, MATERIALS[name]) for faces, name in self._guesses.values()]
        self.limits = [
            _limit(*one) for one in (*self._given, *guessed) if one[-1].limit is not None
        ]

    def density(self) -> Field:
        """The density, or NaN where it is unknown: a steady study needs it only for the masses."""
        if "density" in self.fields:
            return self.fields["density"]
        with suppress(SvemError), collect_notices():
            return self._field("density", is_needed=False)
        return _face_field(np.full(self._mesh.n_faces, np.nan), "density")

    def _field(self, name: str, *, is_needed: bool = True) -> Field:
        mesh, title = self._mesh, name.replace("_", " ")
        values: list[tuple[str, np.ndarray, object]] = []
        for where, faces, known, material in self._given:
            if (value := getattr(material, name)) is not None:
                values.append((f" of {known}" if known and not where else where, faces, value))
            elif is_needed:
                raise ProblemError(f"a run in time needs the {title}{where or ' of the material'}")
        stored = np.where(self._from_file, constants_of(mesh, name), np.nan)
        if self._from_file.any():
            values += self._of_file(name, stored)
        choices, fields = np.full(mesh.n_faces, -1), list[Field]()
        read = partial(as_field, timed=self._timed, unknowns=("T",), quantity=PROPERTIES[name])
        numbers: dict[object, int] = {}
        for where, faces, value in values:
            key = value if isinstance(value, str | float | int) else id(value)
            choices[faces] = numbers.setdefault(key, len(fields))
            if numbers[key] == len(fields):
                fields.append(positive(read(value, mesh, title + where)))
        if is_needed:
            self.kinds[title] = np.where(choices < 0, stored, -1.0 - choices)
        if is_needed and (missing := (choices < 0) & np.isnan(stored)).any():
            what = "material" if name == "conductivity" else title
            raise ProblemError(
                f"the {what} of {parts_text(mesh, missing)} is needed, such as steel"
            )
        return by_face([*fields, _face_field(stored, title)], choices, title)

    @cached_property
    def _system(self) -> DeckUnits:
        return self._find_system()

    def _of_file(self, name: str, stored: np.ndarray) -> list[tuple[str, np.ndarray, object]]:
        """The tables and the guesses for a property. The constants in `stored` become SI."""
        mesh, quantity, title = self._mesh, PROPERTIES[name], name.replace("_", " ")
        found: list[tuple[str, np.ndarray, object]] = []
        is_open, numbers = self._from_file & np.isnan(stored), [stored[np.isfinite(stored)]]
        for value, faces in recorded_values(mesh, name):
            if not (faces := faces & is_open).any():
                continue
            if value.unread:
                raise ProblemError(
                    f"the deck gives the {title} of {parts_text(mesh, faces)} by {value.unread}, "
                    "and that cannot be used; give its material"
                )
            found.append(
                (f" of {parts_text(mesh, faces)}", faces, converted(value, quantity, self._system))
            )
            is_open, numbers = is_open & ~faces, [*numbers, np.array(value.numbers)]
        if len(own := np.concatenate(numbers)):
            stored *= self._system.factor(quantity)
            self._report_units(name, own, has_tables=bool(found))
        named = {
            t: known for t in face_set_names(mesh) if is_open.any() and (known := suggested_by(t))
        }
        choices = face_choices(mesh, list(named))
        for known in dict.fromkeys(named.values()):
            places = [index for index, own in enumerate(named.values()) if own == known]
            faces = is_open & np.isin(choices, places)
            if faces.any():
                found.append((f" of {known}", faces, getattr(MATERIALS[known], name)))
                self._guesses[list(named)[choices[faces.argmax()]]] = faces, known
        return found

    def _report_units(self, name: str, numbers: np.ndarray, *, has_tables: bool) -> None:
        def span(system: DeckUnits) -> str:
            low, high = np.array([numbers.min(), numbers.max()]) * system.factor(PROPERTIES[name])
            return (
                f"{low:.5g}" + f" to {high:.5g}" * bool(high > low) + f" {PROPERTIES[name].symbol}"
            )

        system = self._system
        if system.is_stated:
            return
        scale = f", against temperatures in {system.temperature}" * has_tables
        rival = system.rival if name == "conductivity" else None
        doubt = (
            f" It may as well be {span(rival)}; if so, state the deck's units as '{rival}'."
            if rival
            else ""
        )
        notify(
            f"The file's {name.replace('_', ' ')} is taken to be in {system.in_words}: "
            f"{span(system)}{scale}.{doubt}"
        )


def _limit(where: str, faces: np.ndarray, name: str, material: Material) -> Limit:
    kelvin = units.si_number(
        str(material.limit), units.TEMPERATURE, f"limit{where or ' of the material'}"
    )
    reason = f"{name} {LIBRARY[name].failure}" if name else f"the material{where} is past its limit"
    return Limit(faces, kelvin, reason)
