"""The faces, edges or vertices that a name, a test or a picked thing stands for."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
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
from svem_gui.progress import notify
from svem_gui.vem.cutting.conditions import Condition
from svem_gui.vem.cutting.cover import Cover, cover_of
from svem_gui.vem.cutting.spans import Spans, boundary_spans
from svem_gui.vem.field_input import as_field, formula_names, formula_samplers
from svem_gui.vem.fields import Field
from svem_gui.vem.sites import at_centres

_TESTS = {"<", "<=", ">", ">=", "==", "!=", "and", "or", "not"}
_MOST_NAMED = 20
_MOST_DOUBT = 0.01  # of an area


@dataclass(frozen=True)
class Region:
    """The faces that pass a test, as a place for a held value or a heat load.

    A value is held on the faces whose centres pass. A heat load acts on just the area that passes,
    however small that is beside a face.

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
    # At any time, where the shares lie within the faces that they do not fill.
    cover: Callable[[float], Cover | None] = lambda _: None
    spans: np.ndarray | None = None  # the stretch of each of `edges`, unless all are whole
    # A value is held on whole faces or edges. These tell what was asked for: the true share of each
    # face, and the edges of which only a part passes.
    exact_shares: np.ndarray | None = None
    cut_edges: np.ndarray | None = None

    @classmethod
    def of_cover(cls, name: str, cover: Cover) -> "Selection":
        return cls(name, cover.shares, cover=lambda _: cover)

    @classmethod
    def of_spans(cls, name: str, spans: Spans) -> "Selection":
        return cls(name, edges=spans.edges, spans=spans.ends if (spans.shares < 1).any() else None)

    @property
    def stretches(self) -> Spans:
        assert self.edges is not None
        return Spans.of(self.edges, self.spans)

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
    return select_line(mesh, key, whole_edges=whole_faces)


def select_line(mesh: PolyMesh, key: object, *, whole_edges: bool = False) -> Selection:
    """Like `select_edges`, but a test takes just the length that passes, unless `whole_edges`."""
    if not isinstance(key, str) or key in mesh.boundaries:
        name, edges = select_edges(mesh, key)
        return Selection(name, edges=edges)
    spans = boundary_spans(mesh, as_test(key, "boundary", list(mesh.boundaries)))
    if whole_edges:
        cut = np.unique(spans.edges[spans.shares < 1], axis=0)
        return Selection(key, edges=_where(mesh, key), cut_edges=cut if len(cut) else None)
    if len(spans.edges) == 0:
        raise ProblemError(f"no boundary edge lies where {key}")
    return Selection.of_spans(key, spans)


def select_points(mesh: PolyMesh, key: object) -> Selection:
    name = key if isinstance(key, str) else f"vertex {key}"
    return Selection(name, vertices=select_vertices(mesh, key))


def region_test(mesh: PolyMesh, region: Region, timed: bool) -> Condition:
    text, variables = region.test, (*(SPACE_TIME if timed else SPACE), *formula_names(mesh))
    test = parse(text, variables) if isinstance(text, str) else None
    if test is None or test.steps[-1][1] not in _TESTS:
        raise ProblemError(f"a Region needs a test such as 'z > 40', not {text!r}")
    used = test.variables - set(SPACE_TIME)
    return Condition(test, {name: formula_samplers(mesh)[name] for name in used})


def region_field(mesh: PolyMesh, region: Region, timed: bool) -> Field:
    """One where its test is passed, and else zero."""
    region_test(mesh, region, timed)
    return as_field(region.test, mesh, "region", timed=timed)


def report_doubt(name: str, doubt: float) -> bool:
    """For the share of a place that may be wrong. True if there was a notice."""
    if doubt > _MOST_DOUBT:
        notify(
            f"The size of the place {name} may be more than 1 % off: that test changes too often, "
            "or the model lies just on its border. Give the test some room, or use a name."
        )
    return doubt > _MOST_DOUBT


def _passing(mesh: PolyMesh, region: Region, whole_faces: bool, timed: bool) -> Selection:
    text, field, test = (
        region.test,
        region_field(mesh, region, timed),
        region_test(mesh, region, timed),
    )
    was_met = was_doubted = False

    def at_the_centres(time: float) -> np.ndarray:
        return np.array(field.at(at_centres(mesh), time))

    cover = remembered(lambda time: cover_of(mesh, replace(test, time=time)), field)

    def shares_at(time: float) -> np.ndarray:
        nonlocal was_met, was_doubted
        shares = at_the_centres(time) if whole_faces else cover(time).shares
        was_met |= bool(shares.any())
        if not (whole_faces or was_doubted):
            was_doubted = report_doubt(f"where {text}", cover(time).doubt)
        return shares

    def require_met() -> None:
        if not was_met:
            where = f"{'has its centre' if whole_faces else 'lies'} where {text}"
            raise ProblemError(f"no face {where}" + " at any time of the run" * field.timed)

    at_the_centres(0.0)  # a test that is not defined there is an error
    place = Selection(str(region), shares_at(0.0))
    if not whole_faces:
        place = replace(place, cover=cover)
    if field.timed:
        return replace(place, motion=field, course=remembered(shares_at, field), report=require_met)
    require_met()
    return replace(place, exact_shares=cover(0.0).shares) if whole_faces else place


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
