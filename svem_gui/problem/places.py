"""The faces, edges or vertices that a name, a test or a picked thing stands for."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral

import numpy as np

from svem_gui.errors import FormulaError, ProblemError, listed
from svem_gui.expressions import SPACE, SPACE_TIME, Formula, parse
from svem_gui.mesh import topology
from svem_gui.mesh.chains import Chain
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_set_names, named_faces
from svem_gui.paste.report import Seam
from svem_gui.problem.terms.base import remembered
from svem_gui.vem.field_input import as_field, formula_names
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import at_centres
from svem_gui.vem.unresolved import unresolved

_TESTS = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not"}
_MOST_NAMED = 20


@dataclass(frozen=True)
class Region:
    """The faces that pass a test, as a place for a held value or a heat load.

    A value is held on the faces whose centres pass. A heat load acts on just the area that passes.

    Args:
        test: A formula such as "z > 40" or "nz > 0.5". In a run in time it may use t, and so move.

    >>> u = sv.solve(sv.generate("plane"), fixed={sv.Region("x < 0.5"): 3})
    >>> float(u.values.min().round(9))
    3.0
    """

    test: str

    def __str__(self) -> str:
        return f"faces where {self.test}"


@dataclass(frozen=True)
class Spot:
    """A disc or a rectangle on one part: the place of a chip, a heater, a bolt or a spot weld.

    Args:
        part: The name of a part or a region.
        centre: A point on it or near it, in the mesh's coordinates.
        diameter: That of a disc, such as "6 mm". A length without a unit is in metres.
        size: The two sides of a rectangle, such as ("10 mm", "4 mm"), in place of a diameter.
        direction: The rectangle's first side lies along this vector, as projected on the face. By
            default it is the coordinate axis that lies most nearly in the face, x first.

    >>> print(sv.Spot("lid", (10, 20, 0), "6 mm"))
    a spot of 'lid' at (10, 20, 0)
    >>> chip = sv.Spot("lid", (10, 20, 0), size=("10 mm", "4 mm"), direction=(0, 1, 0))
    """

    part: str
    centre: tuple[float, float, float]
    diameter: float | str | None = None
    _: KW_ONLY
    size: tuple[float | str, float | str] | None = None
    direction: tuple[float, float, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "centre", _three_numbers(self.centre, "centre"))
        if (self.diameter is None) == (self.size is None):
            raise ProblemError("a spot needs either a diameter or a size, and not both")
        if self.size is not None:
            if not isinstance(self.size, tuple | list | np.ndarray) or len(self.size) != 2:
                raise ProblemError(f"the size of a spot is two lengths, not {self.size!r}")
            object.__setattr__(self, "size", tuple(self.size))
        if self.direction is not None:
            if self.size is None:
                raise ProblemError("a round spot has no direction; give a size for a rectangle")
            object.__setattr__(self, "direction", _three_numbers(self.direction, "direction"))
            if not any(self.direction):
                raise ProblemError("the direction of a spot must not be zero")

    def __repr__(self) -> str:
        given = ", ".join(f"{k}={v!r}" for k, v in vars(self).items() if v is not None)
        return f"Spot({given})"

    def __str__(self) -> str:
        return f"a spot of {self.part!r} at {place_text(np.asarray(self.centre, float))}"


def _three_numbers(given: Iterable[float], what: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, given)
    except (TypeError, ValueError):
        x = y = z = np.nan
    if not np.isfinite([x, y, z]).all():
        raise ProblemError(f"the {what} of a spot is three numbers, not {given!r}")
    return x, y, z


@dataclass(frozen=True, eq=False)
class Selection:
    """One of the three arrays is set."""

    name: str
    shares: np.ndarray | None = None  # how much of each face, from 0 to 1
    edges: np.ndarray | None = None
    vertices: np.ndarray | None = None
    # Of a region that moves: its test, and its shares at any time.
    motion: Field | None = None
    course: Callable[[float], np.ndarray] | None = None
    report: Callable[[], None] = lambda: None  # after a run, what the user should know of it

    def shares_at(self, time: float) -> np.ndarray:
        assert self.shares is not None
        return self.shares if self.course is None else self.course(time)

    @property
    def is_empty(self) -> bool:
        if self.shares is not None:
            return self.motion is None and not self.shares.any()
        return not any(
            len(members) for members in (self.edges, self.vertices) if members is not None
        )


def every_face(mesh: PolyMesh) -> Selection:
    return Selection("every face", shares=np.broadcast_to(1.0, mesh.n_faces))


def select(
    mesh: PolyMesh, key: object, *, whole_faces: bool = False, timed: bool = False
) -> Selection:
    """Of places that share a name, faces come first, then edges."""
    if isinstance(key, Region):
        return _passing(mesh, key, whole_faces, timed)
    if isinstance(key, str) and key in face_set_names(mesh):
        return Selection(key, shares=named_faces(mesh, key).astype(float))
    if isinstance(key, Integral) or (key in mesh.point_sets and key not in mesh.boundaries):
        return select_points(mesh, key)
    if isinstance(key, str) and key not in mesh.boundaries:
        known = [*face_set_names(mesh), *mesh.boundaries, *mesh.point_sets]
        as_test(key, "place", known)
    name, edges = select_edges(mesh, key)
    return Selection(name, edges=edges)


def select_points(mesh: PolyMesh, key: object) -> Selection:
    name = key if isinstance(key, str) else f"vertex {key}"
    return Selection(name, vertices=select_vertices(mesh, key))


def region_field(mesh: PolyMesh, region: Region, timed: bool) -> Field:
    """One where its test is passed, and else zero."""
    text, variables = region.test, (*(SPACE_TIME if timed else SPACE), *formula_names(mesh))
    test = parse(text, variables) if isinstance(text, str) else None
    if test is None or test.steps[-1][1] not in _TESTS:
        raise ProblemError(f"a Region needs a test such as 'z > 40', not {text!r}")
    return as_field(text, mesh, "region", timed=timed)


def _passing(mesh: PolyMesh, region: Region, whole_faces: bool, timed: bool) -> Selection:
    text, field, was_met = region.test, region_field(mesh, region, timed), False

    def shares_at(time: float) -> np.ndarray:
        nonlocal was_met
        shares = np.array(field.at(at_centres(mesh), time))
        if not whole_faces and (fine := unresolved(mesh, field, time)):
            shares[fine.face_ids] = fine.mean(fine.values)
        was_met |= bool(shares.any())
        return shares

    def require_met() -> None:
        if not was_met:
            where = f"{'has its centre' if whole_faces else 'lies'} where {text}"
            raise ProblemError(f"no face {where}" + " at any time of the run" * field.timed)

    shares = shares_at(0.0)
    if field.timed:
        course = remembered(shares_at, field)
        return Selection(str(region), shares, motion=field, course=course, report=require_met)
    require_met()
    return Selection(str(region), shares)


def select_edges(mesh: PolyMesh, key: object) -> tuple[str, np.ndarray]:
    """The name and edges of a named boundary, chain or seam, or of a test that both ends pass."""
    if isinstance(key, Chain):
        name, pairs = f"chain from vertex {key.vertices[0]} to {key.vertices[-1]}", key.edges
    elif isinstance(key, Seam):
        name, pairs = f"seam of {' and '.join(key.parts)} at vertex {key.edges[0, 0]}", key.edges
    elif not isinstance(key, str):
        raise ProblemError(f"a boundary is given by a name, a chain or a test, not by {key!r}")
    elif key in mesh.boundaries:
        name, pairs = key, mesh.boundaries[key]
    else:
        return key, _where(mesh, key)
    pairs = topology.key_edges(np.unique(topology.edge_keys(*pairs.T)))
    if pairs.max(initial=0) >= mesh.n_points or not topology.valences(mesh, pairs).all():
        raise ProblemError(f"the boundary {name!r} has edges that this mesh does not have")
    return name, pairs


def _listed(names: list[str]) -> str:
    return listed(list(map(repr, names)), _MOST_NAMED) or "none"


def as_test(text: str, noun: str, known: list[str]) -> Formula:
    unknown = (
        f"there is no {noun} {text!r}; use a test such as 'z < 0.01', or a name: {_listed(known)}"
    )
    try:
        test = parse(text, SPACE_TIME)
    except FormulaError:
        if set(text) & set("<>="):
            raise
        raise ProblemError(unknown) from None
    if test.steps[-1][1] not in _TESTS:
        raise ProblemError(unknown)
    if "t" in test.variables:
        raise ProblemError(
            f"the edges where {text} cannot move: put the test in t into the value, or use a Region"
        )
    return test


def _where(mesh: PolyMesh, text: str) -> np.ndarray:
    test, rim = as_test(text, "boundary", list(mesh.boundaries)), topology.boundary_edges(mesh)
    chosen = rim[test.at(mesh.points[rim]).all(axis=1)]
    if len(chosen) == 0:
        raise ProblemError(f"no boundary edge has both ends where {text}")
    return chosen


def select_vertices(mesh: PolyMesh, key: object) -> np.ndarray:
    if isinstance(key, str):
        if key not in mesh.point_sets:
            known = _listed(list(mesh.point_sets))
            raise ProblemError(f"there is no point set {key!r}; the named points are: {known}")
        return mesh.point_sets[key][topology.used_points(mesh)[mesh.point_sets[key]]]
    if not isinstance(key, Integral) or not 0 <= int(key) < mesh.n_points:
        raise ProblemError(f"there is no vertex {key}; they are numbered 0 to {mesh.n_points - 1}")
    if not topology.used_points(mesh)[int(key)]:
        raise ProblemError(f"vertex {key} belongs to no face")
    return np.array([int(key)])
