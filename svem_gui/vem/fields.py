"""Coefficients and data, in whatever form the user gave them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import SPACE, SPACE_TIME, is_free_name, parse
from svem_gui.expressions.formula import require_finite
from svem_gui.mesh.edit import part_index
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import used_points
from svem_gui.progress import notify
from svem_gui.vem.sites import Sites, at_vertices

Sampler = Callable[[Sites, float], np.ndarray]
# A number, a formula, an array's name, a function of (x, y, z), or a value for each point or face.
PlainField: TypeAlias = float | str | Callable[..., ArrayLike] | np.ndarray | Sequence[float]
FieldLike: TypeAlias = PlainField | Mapping[str, PlainField]


@dataclass(frozen=True, eq=False)
class Field:
    """A function on one mesh. `role` names it in errors."""

    role: str
    sample: Sampler
    constant: float | None = None
    jumps: bool = False  # whether it may have several values at one vertex
    timed: bool = False
    smooth: bool = True  # whether it is known between the vertices, not just interpolated

    def at(self, sites: Sites, time: float = 0.0) -> np.ndarray:
        values = self.sample(sites, time)
        require_finite(values, sites.points, f"the {self.role}" + f" at t = {time:g}" * self.timed)
        return values

    def nodal(self, mesh: PolyMesh, time: float = 0.0) -> np.ndarray:
        """One value per vertex; NaN at the unused ones."""
        values = np.full(mesh.n_points, np.nan)
        values[used_points(mesh)] = self.at(at_vertices(mesh), time)
        return values


def scalar_arrays(mesh: PolyMesh) -> dict[str, Sampler]:
    """The mesh's arrays of one number per point or face, by name."""
    return {
        name: sampler(values.astype(float).ravel())
        for data, sampler in ((mesh.face_data, _per_face), (mesh.point_data, _per_point))
        for name, values in data.items()
        if values.size == len(values)
    }


def formula_names(mesh: PolyMesh) -> tuple[str, ...]:
    """The arrays that a formula on this mesh may use."""
    arrays = {**mesh.face_data, **mesh.point_data}
    return tuple(
        n for n, values in arrays.items() if is_free_name(n) and values.size == len(values)
    )


def as_field(
    given: object, mesh: PolyMesh, role: str, *, timed: bool = False, default: float = 0.0
) -> Field:
    """A field from a number, formula, array name, callable, array, or mapping of parts to those.

    Parts that a mapping leaves out get `default`.
    """
    if isinstance(given, Field):
        return given
    if isinstance(given, str):
        return _from_text(given, mesh, role, timed)
    if isinstance(given, Mapping):
        fields = [as_field(default, mesh, role)] * len(mesh.parts)
        for name, value in given.items():
            fields[part_index(mesh, name)] = as_field(
                value, mesh, f"{role} on {name!r}", timed=timed
            )
        return per_part(mesh, fields, role)
    if callable(given):
        return _from_callable(given, role, timed)
    values = _numbers(given, role)
    if values.ndim == 0:
        if not np.isfinite(values):
            raise ProblemError(f"the {role} is not finite ({values})")
        return Field(role, lambda sites, _: np.full(len(sites.points), values), float(values))
    if values.shape in ((mesh.n_points,), (mesh.n_points, 1)):
        report_if_ambiguous(mesh, role)
        return Field(role, _per_point(values.ravel()), smooth=False)
    if values.shape == (mesh.n_faces,):
        return Field(role, _per_face(values), jumps=True, smooth=False)
    raise ProblemError(
        f"the {role} has shape {values.shape}, but the mesh has {mesh.n_points} points "
        f"and {mesh.n_faces} faces"
    )


def report_if_ambiguous(mesh: PolyMesh, role: str) -> None:
    """For a bare array that is taken for point values."""
    if mesh.n_points == mesh.n_faces:
        notify(
            f"The mesh has as many points as faces, and the {role} is taken for point values. To "
            "say which it is, put it in the mesh's point_data or face_data, and give its name."
        )


def per_part(mesh: PolyMesh, fields: list[Field], role: str) -> Field:
    """The field that is `fields[i]` on part i."""
    if len(fields) == 1:
        return fields[0]

    def sample(sites: Sites, time: float) -> np.ndarray:
        faces = sites.faces()
        parts = mesh.part_ids[faces]
        values = np.empty(len(parts))
        for index, field in enumerate(fields):
            chosen = np.flatnonzero(parts == index)
            if len(chosen):
                values[chosen] = field.sample(_subset(sites, faces, chosen), time)
        return values

    timed, smooth = any(f.timed for f in fields), all(f.smooth for f in fields)
    return Field(role, sample, jumps=True, timed=timed, smooth=smooth)


def _subset(sites: Sites, faces: np.ndarray, chosen: np.ndarray) -> Sites:
    return Sites(
        sites.points[chosen], lambda: faces[chosen], lambda v: sites.interpolate(v)[chosen]
    )


def _per_point(values: np.ndarray) -> Sampler:
    return lambda sites, _: sites.interpolate(values)


def _per_face(values: np.ndarray) -> Sampler:
    return lambda sites, _: values[sites.faces()]


def _numbers(given: object, role: str) -> np.ndarray:
    try:
        values = np.asarray(given)
    except ValueError as error:
        raise ProblemError(f"the {role} is not an array of numbers") from error
    if values.dtype.kind not in "biuf":
        found = "complex numbers" if values.dtype.kind == "c" else type(given).__name__
        raise ProblemError(f"the {role} must be real numbers, a formula or a function, not {found}")
    return values.astype(float)


def _from_text(text: str, mesh: PolyMesh, role: str, timed: bool) -> Field:
    arrays = scalar_arrays(mesh)
    try:
        formula = parse(text, (*(SPACE_TIME if timed else SPACE), *formula_names(mesh)))
    except FormulaError as error:
        if text in arrays:
            return Field(role, arrays[text], jumps=text not in mesh.point_data, smooth=False)
        raise FormulaError(f"in the {role}, {error.reason}", error.text, error.position) from None
    role = f"{role} '{' '.join(text.split())[:60]}'"
    if not formula.variables:
        return as_field(formula.evaluate(), mesh, role)
    used = formula.variables - set(SPACE_TIME)

    def sample(sites: Sites, time: float) -> np.ndarray:
        values = dict(zip(SPACE, sites.points.T, strict=True))
        values |= {name: arrays[name](sites, time) for name in used}
        return np.broadcast_to(formula.evaluate(t=time, **values), len(sites.points))

    jumps = not used <= mesh.point_data.keys()
    return Field(role, sample, jumps=jumps, timed="t" in formula.variables, smooth=not used)


def _from_callable(function: Callable[..., object], role: str, timed: bool) -> Field:
    takes_time = False
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        pass
    else:
        takes_time = timed and "t" in signature.parameters
        if not takes_time and not _accepts(signature, 3):
            takes_time = timed and _accepts(signature, 4)
            if not takes_time:
                wanted = "(x, y, z) or (x, y, z, t)" if timed else "(x, y, z)"
                raise ProblemError(f"the {role} must be a function of {wanted}")

    def sample(sites: Sites, time: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = _numbers(function(*sites.points.T.copy(), *[time] * takes_time), role)
        if values.shape not in ((), (len(sites.points),)):
            raise ProblemError(
                f"the {role} gave shape {values.shape} for {len(sites.points)} points"
            )
        return np.broadcast_to(values, len(sites.points))

    return Field(role, sample, timed=takes_time)


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
