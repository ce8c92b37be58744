"""Coefficients and data, in whatever form the user gave them."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import SPACE, SPACE_TIME, Formula, is_free_name, parse
from svem_gui.expressions.formula import Step, require_finite
from svem_gui.expressions.history import History, formula_histories, scanned_history
from svem_gui.expressions.intervals import STEP_FUNCTIONS
from svem_gui.expressions.units import Quantity, parse_measured
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices
from svem_gui.mesh.topology import used_points
from svem_gui.progress import notify
from svem_gui.vem.sites import Sites, at_vertices

Sampler = Callable[[Sites, float], np.ndarray]
# A number, a formula, an array's name, a function of (x, y, z), or a value for each point or face.
PlainField: TypeAlias = float | str | Callable[..., ArrayLike] | np.ndarray | Sequence[float]
FieldLike: TypeAlias = PlainField | Mapping[str, PlainField] | Mapping[str | None, PlainField]


_MOST_SCANNED_SITES = 5_000


@dataclass(frozen=True, eq=False)
class Driver:
    """What makes a field change in time: a formula, a function or a switch."""

    phase: Callable[[float], Hashable]  # the field is the same at times when this is
    histories: Callable[[Sites, float], list[History]] = lambda sites, t_end: []


@dataclass(frozen=True, eq=False)
class Field:
    """A function on one mesh. `role` names it in errors."""

    role: str
    sample: Sampler
    constant: float | None = None
    jumps: bool = False  # whether it may have several values at one vertex
    drivers: tuple[Driver, ...] = ()
    smooth: bool = True  # whether it is known between the vertices, not just interpolated
    nonlinear: bool = False  # whether it depends on the solution, which the sites then carry
    stepped: bool = False  # whether it may jump as the solution changes
    # Each gives, from some sites and a range of u, how the field goes as u rises from its start.
    courses_in_u: tuple[Callable[[Sites, float, float], list[History]], ...] = ()
    uniform: bool = False  # whether it depends on the place only through the solution

    @property
    def timed(self) -> bool:
        return bool(self.drivers)

    def phase(self, time: float) -> Hashable:
        return tuple(driver.phase(time) for driver in self.drivers)

    def breaks(self, sites: Sites, low: float, high: float) -> np.ndarray:
        """The values of u in this range that a quadrature over u must not step across."""
        found = (h.breaks() for course in self.courses_in_u for h in course(sites, low, high))
        return low + np.unique(np.concatenate([[], *found]))

    def at_level(self, level: float) -> "Field":
        """The field for a solution that has this value everywhere."""

        def sample(sites: Sites, time: float) -> np.ndarray:
            return self.sample(sites.given(np.full(len(sites.points), level)), time)

        return replace(self, sample=sample, nonlinear=False) if self.nonlinear else self

    def at(self, sites: Sites, time: float = 0.0) -> np.ndarray:
        values = self.sample(sites, time)
        require_finite(values, sites.points, f"the {self.role}" + f" at t = {time:g}" * self.timed)
        return values

    def fault(self, sites: Sites, time: float, slack: float = 0.0) -> str:
        """Why it is not defined for the sites' values of u, even if moved up, down or inwards."""
        u, fault = _solution(sites, time), ""
        inwards = np.clip(u.mean() - u, -slack, slack) if len(u) else 0.0
        for shift in (slack, -slack, inwards) if slack else (0.0,):
            try:
                with np.errstate(all="ignore"):
                    is_lost = np.isnan(self.sample(sites.given(u + shift, is_trial=False), time))
            except ProblemError as error:
                fault = str(error)
                continue
            if not is_lost.any():
                return ""
            worst = np.flatnonzero(is_lost)[np.abs(u - u.mean())[is_lost].argmax()]
            fault = (
                f"the {self.role} is not defined for the value {u[worst]:.6g} at "
                f"{place_text(sites.points[worst])} (a root of a difference may need abs)"
            )
        return fault

    def nodal(self, mesh: PolyMesh, time: float = 0.0) -> np.ndarray:
        """One value per vertex; NaN at the unused ones."""
        values = np.full(mesh.n_points, np.nan)
        values[used_points(mesh)] = self.at(at_vertices(mesh), time)
        return values


def _solution(sites: Sites, _: float) -> np.ndarray:
    assert sites.u is not None
    return sites.u


UNKNOWN = Field("solution", _solution, nonlinear=True, uniform=True)


def constant_field(value: float, role: str) -> Field:
    if not np.isfinite(value):
        raise ProblemError(f"the {role} is not finite ({value})")
    return Field(
        role, lambda sites, _: np.full(len(sites.points), value), float(value), uniform=True
    )


def combined(role: str, function: Callable[..., Any], *fields: Field) -> Field:
    """The field that is a function of the values of others."""
    if all(field.constant is not None for field in fields):
        return constant_field(function(*(field.constant for field in fields)), role)

    def sample(sites: Sites, time: float) -> np.ndarray:
        values = [f.sample(sites, time) if f.constant is None else f.constant for f in fields]
        with np.errstate(all="ignore"):
            return function(*values)

    return _made_of(role, sample, fields)


def on_shares(field: Field, shares: np.ndarray) -> Field:
    """The field times each face's share. It is not sampled where that is zero."""
    if (shares == 1).all():
        return field

    def sample(sites: Sites, time: float) -> np.ndarray:
        own = shares[sites.faces()]
        chosen = np.flatnonzero(own)
        own[chosen] *= field.sample(sites.subset(chosen), time)
        return own

    return replace(field, sample=sample, constant=None, jumps=True, uniform=False)


def slope(field: Field, sites: Sites, time: float) -> np.ndarray:
    """The field's derivative by u. Differences serve formulas and functions alike."""
    u = _solution(sites, time)
    step = 1e-6 * (np.abs(u) + 1e-2 * (np.abs(u).max(initial=0) or 1))
    with np.errstate(all="ignore"):
        below, above = (field.sample(sites.given(u + s), time) for s in (-step, step))
        result = (above - below) / (2 * step)
        if field.stepped or not np.isfinite(result).all():
            # Beside a jump or the end of its domain, only one side counts: the gentler.
            middle = field.sample(sites, time)
            sides = np.array([above - middle, middle - below]) / step
            sides[np.isnan(sides)] = np.inf
            gentler = np.nan_to_num(
                np.choose(np.abs(sides).argmin(axis=0), sides), posinf=0, neginf=0
            )
            is_smooth = np.abs(result) <= 10 * np.abs(gentler)
            result = np.where(is_smooth, result, gentler)
    return result


def _made_of(role: str, sample: Sampler, fields: Sequence[Field]) -> Field:
    return Field(
        role,
        sample,
        jumps=any(field.jumps for field in fields),
        drivers=tuple(dict.fromkeys(driver for field in fields for driver in field.drivers)),
        smooth=all(field.smooth for field in fields),
        nonlinear=any(field.nonlinear for field in fields),
        stepped=any(field.stepped for field in fields),
        courses_in_u=tuple(course for field in fields for course in field.courses_in_u),
        uniform=all(field.uniform for field in fields),
    )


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
    given: object,
    mesh: PolyMesh,
    role: str,
    *,
    timed: bool = False,
    default: float = 0.0,
    unknowns: tuple[str, ...] = (),
    quantity: Quantity | None = None,
) -> Field:
    """A field from a number, formula, array name, callable, array, or mapping of parts to those.

    Faces that a mapping leaves out get its entry for None, or `default`. `unknowns` are the names
    that stand for the solution, and a formula for a `quantity` may end in a unit.
    """
    if isinstance(given, Field):
        return given
    if isinstance(given, str):
        return _from_text(given, mesh, role, timed, unknowns, quantity)
    if isinstance(given, Mapping):
        own = partial(as_field, mesh=mesh, timed=timed, unknowns=unknowns, quantity=quantity)
        names = [name for name in given if name is not None]
        fields = [own(given[name], role=f"{role} on {name!r}") for name in names]
        rest = own(given.get(None, default), role=role)
        return by_face([*fields, rest], face_choices(mesh, names), role)
    if callable(given):
        return _from_callable(given, role, timed, unknowns)
    values = _numbers(given, role)
    if values.ndim == 0:
        return constant_field(float(values), role)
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


def by_face(fields: list[Field], choices: np.ndarray, role: str) -> Field:
    """The field that is `fields[choices[i]]` on face i."""
    used = [fields[index] for index in np.flatnonzero(np.bincount(choices % len(fields)))]
    if len(used) == 1 or all(
        f.constant is not None and f.constant == used[0].constant for f in used
    ):
        return used[0]
    constants = np.array([field.constant for field in fields], float)

    def sample(sites: Sites, time: float) -> np.ndarray:
        own = choices[sites.faces()] % len(fields)
        values = constants[own]
        for index in np.flatnonzero(np.isnan(constants)):
            chosen = np.flatnonzero(own == index)
            if len(chosen):
                values[chosen] = fields[index].sample(sites.subset(chosen), time)
        return values

    return replace(_made_of(role, sample, used), jumps=True, uniform=False)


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


def _from_text(
    text: str,
    mesh: PolyMesh,
    role: str,
    timed: bool,
    unknowns: tuple[str, ...],
    quantity: Quantity | None,
) -> Field:
    arrays, named = scalar_arrays(mesh), formula_names(mesh)
    variables = (*(SPACE_TIME if timed else SPACE), *named, *unknowns)
    try:
        formula = parse_measured(text, quantity, variables) if quantity else parse(text, variables)
    except FormulaError as error:
        if text in arrays:
            return Field(role, arrays[text], jumps=text not in mesh.point_data, smooth=False)
        raise error.within(role) from None
    role = f"{role} '{' '.join(text.split())[:60]}'"
    if not formula.variables:
        return as_field(formula.evaluate(), mesh, role)
    used = formula.variables & set(named)
    solution = formula.variables & set(unknowns) - used
    for name in used & set(unknowns) - {text.strip()}:
        notify(f"In the {role}, {name} is the mesh's array of that name, and not the solution.")

    def inputs(sites: Sites) -> dict[str, np.ndarray]:
        values = dict(zip(SPACE, sites.points.T, strict=True))
        values |= {name: arrays[name](sites, 0.0) for name in used}
        return values | {name: _solution(sites, 0.0) for name in solution}

    def sample(sites: Sites, time: float) -> np.ndarray:
        evaluate = formula.continued if solution and sites.is_trial else formula.evaluate
        return np.broadcast_to(evaluate(t=time, **inputs(sites)), len(sites.points))

    def course_in_u(sites: Sites, low: float, high: float) -> list[History]:
        rising: tuple[Step, ...] = (("variable", "t"), ("number", low), ("apply", "+"))
        shifted = formula.substituted(t=(("number", 0.0),), **dict.fromkeys(solution, rising))
        return formula_histories(shifted, inputs(sites), high - low)

    return Field(
        role,
        sample,
        courses_in_u=(course_in_u,) if solution else (),
        jumps=not used <= mesh.point_data.keys(),
        drivers=formula_drivers(formula, inputs),
        smooth=not used,
        nonlinear=bool(solution),
        stepped=bool(solution) and any(("apply", name) in formula.steps for name in STEP_FUNCTIONS),
        uniform=formula.variables <= {"t", *solution},
    )


def formula_drivers(
    formula: Formula, inputs: Callable[[Sites], Mapping[str, np.ndarray]]
) -> tuple[Driver, ...]:
    """`inputs` gives the variables other than t."""
    in_time = formula.split(lambda names: names == {"t"})[1].values()
    driver = Driver(
        lru_cache(1)(lambda time: tuple(float(part.evaluate(t=time)) for part in in_time)),
        lambda sites, t_end: formula_histories(formula, inputs(sites), t_end),
    )
    return (driver,) if in_time else ()


def _from_callable(
    function: Callable[..., object], role: str, timed: bool, unknowns: tuple[str, ...]
) -> Field:
    """A parameter after x, y and z that is named like the solution, and has no default, gets it."""
    takes_time, solution = False, []
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        pass
    else:
        later = list(signature.parameters.values())[3:]
        solution = [p.name for p in later if p.name in unknowns and p.default is p.empty]
        rest = [p for p in signature.parameters.values() if p.name not in solution]
        signature = signature.replace(parameters=rest)
        takes_time = timed and "t" in signature.parameters
        if not takes_time and not _accepts(signature, 3):
            takes_time = timed and _accepts(signature, 4)
            if not takes_time:
                wanted = "(x, y, z) or (x, y, z, t)" if timed else "(x, y, z)"
                raise ProblemError(f"the {role} must be a function of {wanted}")

    def sample(sites: Sites, time: float) -> np.ndarray:
        named: dict[str, object] = {name: _solution(sites, time).copy() for name in solution}
        times = [time] if takes_time else []
        if solution and takes_time and "t" in signature.parameters:
            named["t"], times = time, []
        with np.errstate(all="ignore"):
            values = _numbers(function(*sites.points.T.copy(), *times, **named), role)
        if values.shape not in ((), (len(sites.points),)):
            raise ProblemError(
                f"the {role} gave shape {values.shape} for {len(sites.points)} points"
            )
        return np.broadcast_to(values, len(sites.points))

    def histories(sites: Sites, t_end: float) -> list[History]:
        return _scanned(sample, sites, t_end)

    def course_in_u(sites: Sites, low: float, high: float) -> list[History]:
        def risen(some: Sites, rise: float) -> np.ndarray:
            return sample(some.given(np.full(len(some.points), low + rise)), 0.0)

        return _scanned(risen, sites, high - low)

    return Field(
        role,
        partial(_continued, sample, []) if solution else sample,
        drivers=(Driver(float, histories),) if takes_time else (),
        nonlinear=bool(solution),
        stepped=bool(solution),
        courses_in_u=(course_in_u,) if solution else (),
    )


def _scanned(sample: Sampler, sites: Sites, end: float) -> list[History]:
    count = len(sites.points)
    # A user's function may serve only the sites and the times of the run itself.
    for some in (sites.subset(np.arange(0, count, 1 + count // _MOST_SCANNED_SITES)), sites):
        with suppress(Exception), np.errstate(all="ignore"):
            return [scanned_history(partial(sample, some), end)]
    return []


def _continued(sample: Sampler, end: list[float], sites: Sites, time: float) -> np.ndarray:
    """At a trial value outside a function's domain, its value at the nearest end of that domain.

    `end` remembers the last one found, as the numbers just inside and just outside.
    """
    values, u = sample(sites, time), _solution(sites, time)
    is_lost = np.isnan(values)
    if not sites.is_trial or not is_lost.any():
        return values
    if end and (np.sign(u[is_lost] - end[0]) == np.sign(end[1] - end[0])).all():
        within, beyond = (sample(sites.given(np.where(is_lost, e, u)), time) for e in end)
        if np.isnan(beyond[is_lost]).all() and not np.isnan(within).any():
            return within
    inside, outside, first = u.copy(), u, is_lost.argmax()
    for offset in np.outer(16.0 ** np.arange(-10, 4), [1, -1]).ravel() * (np.abs(u).max() or 1):
        is_found = is_lost & ~np.isnan(sample(sites.given(u + offset), time))
        inside[is_found] += offset
        if not (is_lost := is_lost & ~is_found).any():
            break
    for _ in range(70):
        middle = (inside + outside) / 2
        is_defined = ~np.isnan(sample(sites.given(middle), time))
        inside, outside = np.where(is_defined, [middle, outside], [inside, middle])
    end[:] = inside[first], outside[first]
    return sample(sites.given(inside), time)


def _accepts(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
