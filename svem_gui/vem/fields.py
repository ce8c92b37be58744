"""Coefficients and data as functions on a mesh, and ways to combine them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from svem_gui.errors import ProblemError
from svem_gui.expressions.formula import Formula, require_finite
from svem_gui.expressions.history import History
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.topology import used_points
from svem_gui.vem.sites import Sites, at_vertices

Sampler = Callable[[Sites, float], np.ndarray]
# A number, a formula, an array's name, a function of (x, y, z), or a value for each point or face.
# A `Table` counts among the functions.
PlainField: TypeAlias = float | str | Callable[..., ArrayLike] | np.ndarray | Sequence[float]
FieldLike: TypeAlias = PlainField | Mapping[str, PlainField] | Mapping[str | None, PlainField]


@dataclass(frozen=True, eq=False)
class Driver:
    """What makes a field change in time: a formula, a function or a switch."""

    phase: Callable[[float], Hashable]  # times of equal phase give equal values of the field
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
    # Each takes sites and a range (low, high) of u, and gives the field as a function of u - low.
    courses_in_u: tuple[Callable[[Sites, float, float], list[History]], ...] = ()
    uniform: bool = False  # whether it depends on the place only through the solution
    formulas: tuple[Formula, ...] = ()  # those in it that depend on x, y, z and t alone
    is_opaque: bool = False  # whether it varies between the vertices in some other way too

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
        """A message if the field is undefined at the sites' values of u, and else "".

        It counts as defined if shifting u by `slack` (up, down or towards its mean) makes it so.
        """
        u, fault = solution_at(sites, time), ""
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


def solution_at(sites: Sites, _: float) -> np.ndarray:
    assert sites.u is not None
    return sites.u


UNKNOWN = Field("solution", solution_at, nonlinear=True, uniform=True)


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
    u = solution_at(sites, time)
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
        formulas=tuple(dict.fromkeys(one for field in fields for one in field.formulas)),
        is_opaque=any(field.is_opaque for field in fields),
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
