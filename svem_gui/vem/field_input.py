"""Fields from what was given: numbers, formulas, tables, arrays, functions, or those by part."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np

from svem_gui.errors import FormulaError, ProblemError
from svem_gui.expressions import NORMAL, SPACE, SPACE_TIME, Formula, is_free_name, parse
from svem_gui.expressions.formula import Step
from svem_gui.expressions.history import History, formula_histories, scanned_history
from svem_gui.expressions.intervals import STEP_FUNCTIONS
from svem_gui.expressions.scope import SCOPE
from svem_gui.expressions.tables import Table
from svem_gui.expressions.units import Quantity, parse_measured, table_formula
from svem_gui.mesh.curved.normals import normals_at
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices
from svem_gui.progress import notify
from svem_gui.vem.fields import Driver, Field, Sampler, by_face, constant_field, solution_at
from svem_gui.vem.sites import Sites

_MOST_SCANNED_SITES = 5_000


def scalar_arrays(mesh: PolyMesh) -> dict[str, Sampler]:
    """The mesh's arrays of one number per point or face, by name."""
    return {
        name: sampler(values.astype(float).ravel())
        for data, sampler in ((mesh.face_data, _per_face), (mesh.point_data, _per_point))
        for name, values in data.items()
        if values.size == len(values)
    }


def formula_names(mesh: PolyMesh, others: Collection[str] = ()) -> tuple[str, ...]:
    """The arrays that a formula on this mesh may use, and the normal.

    Where something is named n, nx is its product with x. `others` are the formula's other names.
    """
    arrays = {**mesh.face_data, **mesh.point_data}
    names = [n for n, values in arrays.items() if is_free_name(n) and values.size == len(values)]
    taken = {*names, *others, *SCOPE.get().names}
    return (*names, *(name for name in NORMAL if taken.isdisjoint(("n", name))))


def formula_samplers(mesh: PolyMesh) -> dict[str, Sampler]:
    """Of all that `formula_names` may give. The mesh's own array hides a normal of its name."""

    def component(axis: int) -> Sampler:
        return lambda sites, _: normals_at(mesh, sites.points, sites.faces())[:, axis]

    return {name: component(axis) for axis, name in enumerate(NORMAL)} | scalar_arrays(mesh)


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
    """A field from a number, formula, table, array or its name, or callable; or those by part.

    Faces that a mapping leaves out get its entry for None, or `default`. `unknowns` are the names
    that stand for the solution, and a formula for a `quantity` may end in a unit.
    """
    if isinstance(given, Field):
        return given
    if isinstance(given, str):
        return _from_text(given, mesh, role, timed, unknowns, quantity)
    if isinstance(given, Table):
        try:
            formula = table_formula(given, f"the {role}", quantity, ("t",) * timed + unknowns)
        except FormulaError as error:
            raise error.within(role) from None
        return _from_formula(formula, mesh, role, (), unknowns)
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
    arrays, named = scalar_arrays(mesh), formula_names(mesh, unknowns)
    variables = (*(SPACE_TIME if timed else SPACE), *named, *unknowns)
    try:
        formula = parse_measured(text, quantity, variables) if quantity else parse(text, variables)
    except FormulaError as error:
        if text in arrays:
            return Field(role, arrays[text], jumps=text not in mesh.point_data, smooth=False)
        raise error.within(role) from None
    role = f"{role} '{' '.join(text.split())[:60]}'"
    for name in formula.variables & set(named) & set(unknowns) - {text.strip()}:
        notify(f"In the {role}, {name} is the mesh's array of that name, and not the solution.")
    for name in set(re.findall(r"\bn[xyz]\b", text)) - {*variables, *SCOPE.get().names}:
        notify(
            f"In the {role}, {name} is n times {name[1]}, and not the normal. Write n*{name[1]}."
        )
    return _from_formula(formula, mesh, role, named, unknowns)


def _from_formula(
    formula: Formula, mesh: PolyMesh, role: str, named: tuple[str, ...], unknowns: tuple[str, ...]
) -> Field:
    if not formula.variables:
        return as_field(formula.evaluate(), mesh, role)
    used = formula.variables & set(named)
    solution = formula.variables & set(unknowns) - used
    arrays = formula_samplers(mesh) if used else {}
    in_space = not formula.variables.isdisjoint(SPACE)
    has_steps = any(("apply", name) in formula.steps for name in STEP_FUNCTIONS)

    def inputs(sites: Sites) -> dict[str, np.ndarray]:
        values = dict(zip(SPACE, sites.points.T, strict=True))
        values |= {name: arrays[name](sites, 0.0) for name in used}
        return values | {name: solution_at(sites, 0.0) for name in solution}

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
        drivers=_formula_drivers(formula, inputs),
        smooth=not used,
        nonlinear=bool(solution),
        stepped=bool(solution) and (has_steps or any(curve.jumps for curve in formula.curves)),
        uniform=formula.variables <= {"t", *solution},
        formulas=(formula,) if in_space and not (used or solution) else (),
        is_opaque=in_space and bool(used or solution),
    )


def _formula_drivers(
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
        named: dict[str, object] = {name: solution_at(sites, time).copy() for name in solution}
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
        is_opaque=True,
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
    values, u = sample(sites, time), solution_at(sites, time)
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
