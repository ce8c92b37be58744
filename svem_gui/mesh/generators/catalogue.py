"""The shapes by name, as the library, the command and the window offer them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real

from svem_gui.errors import MeshError
from svem_gui.limits import MAX_GENERATED_FACES
from svem_gui.mesh.generators import sheets, spheres
from svem_gui.mesh.polymesh import Part, PolyMesh

CELLS = ("quads", "triangles", "polygons")

_SPHERE = "x^2 + y^2 + z^2 - 1"
_CYLINDER = "x^2 + y^2 - 1"


@dataclass(frozen=True)
class Shape:
    title: str
    build: Callable[..., PolyMesh]
    surface: str  # the level-set formula, with the options as format fields
    most_faces: Callable[..., float]  # from the resolution and the options; of triangles, if any
    resolution_means: str
    resolution: int = 12
    least_resolution: int = 1
    has_cells: bool = True
    options: Mapping[str, float] = field(default_factory=dict)
    quads_per_triangle: float = 0.5

    def face_count(self, resolution: int, cells: str | None, **settings: float) -> float:
        shares = {"quads": self.quads_per_triangle, "triangles": 1, "polygons": 0.5}
        share = shares[cells or CELLS[0]] if self.has_cells else 1
        return share * self.most_faces(resolution, **settings)


def _paper_cylinder(title: str, build: Callable[[int], PolyMesh], faces: int) -> Shape:
    return Shape(
        title, build, _CYLINDER, lambda n: faces * n * n, "the paper's N", 10, has_cells=False
    )


SHAPES = {
    "sphere": Shape(
        "Sphere",
        spheres.sphere,
        _SPHERE,
        lambda n: 20 * n * n,
        "segments on each edge of the cube or icosahedron",
        quads_per_triangle=6 / 20,
    ),
    "hemisphere": Shape(
        "Hemisphere",
        spheres.hemisphere,
        _SPHERE,
        lambda n: 4 * n * n,
        "segments on a quarter of the equator",
        quads_per_triangle=3 / 4,
    ),
    "torus": Shape(
        "Torus",
        sheets.torus,
        "(sqrt(x^2 + y^2) - 1)^2 + z^2 - {tube!r}^2",
        lambda n, tube: 64 * n * n,
        "segments on a quarter turn of the tube",
        resolution=6,
        options={"tube": 0.4},
    ),
    "cylinder": Shape(
        "Cylinder sector",
        sheets.cylinder,
        _CYLINDER,
        lambda n, start, angle, height: 2 * (n * angle / 90 + 1) * (n * height * 2 / math.pi + 1),
        "segments on a quarter turn",
        options={"start": 0.0, "angle": 180.0, "height": 2.0},
    ),
    "plane": Shape("Plane", sheets.plane, "z", lambda n: 2 * n * n, "segments on each side"),
    "l-shape": Shape(
        "L-shaped sheet", sheets.l_shape, "z", lambda n: 6 * n * n, "segments on a short side", 4
    ),
    "paper-sphere": Shape(
        "The paper's sphere",
        spheres.paper_sphere,
        _SPHERE,
        lambda n: 9 * n,
        "hexagons",
        resolution=200,
        least_resolution=4,
        has_cells=False,
    ),
    "paper-cylinder": _paper_cylinder("The paper's two half cylinders", sheets.half_cylinders, 10),
    "paper-cylinder-fine": _paper_cylinder("The paper's fine half", sheets.fine_half_cylinder, 8),
    "paper-cylinder-coarse": _paper_cylinder(
        "The paper's coarse half", sheets.coarse_half_cylinder, 2
    ),
}


def generate(
    shape: str, *, resolution: int | None = None, cells: str | None = None, **options: float
) -> PolyMesh:
    """A ready-made surface that knows its exact shape.

    Args:
        shape: "sphere", "hemisphere", "torus", "cylinder", "plane", "l-shape", "paper-sphere",
            "paper-cylinder", "paper-cylinder-fine" or "paper-cylinder-coarse".
        resolution: How fine it is: for most shapes, the segments on a side or a quarter turn.
        cells: "quads" (the default), "triangles" or "polygons"; the paper's shapes have no choice.
        **options: The cylinder takes `start` and `angle`, in degrees, and `height`. The torus takes
            `tube`, the tube's radius.

    >>> sv.generate("plane", resolution=3, cells="triangles").n_faces
    18
    """
    if shape not in SHAPES:
        raise MeshError(f"there is no shape {shape!r}; choose from {', '.join(SHAPES)}")
    entry = SHAPES[shape]
    settings = _checked_options(shape, options)
    if cells is not None and not entry.has_cells:
        raise MeshError(f"the cells of {shape} cannot be chosen")
    if cells not in (None, *CELLS):
        raise MeshError(f"there are no cells {cells!r}; choose from {', '.join(CELLS)}")
    count = checked_resolution(entry, resolution, cells, settings)
    mesh = entry.build(count, *([cells or CELLS[0]] if entry.has_cells else []), **settings)
    names = [part.name for part in mesh.parts] if len(mesh.parts) > 1 else [shape]
    return mesh.replace(parts=[Part(name, entry.surface.format(**settings)) for name in names])


def _checked_options(shape: str, options: Mapping[str, object]) -> dict[str, float]:
    settings = dict(SHAPES[shape].options)
    for name, value in options.items():
        if name not in settings:
            known = ", ".join(settings) or "none"
            raise MeshError(f"{shape} has no option {name!r}; its options are: {known}")
        if not isinstance(value, Real) or not math.isfinite(value):
            raise MeshError(f"{name} must be a finite number, not {value!r}")
        settings[name] = float(value)
    return settings


def checked_resolution(
    entry: Shape, given: object, cells: str | None, settings: Mapping[str, float]
) -> int:
    if given is None:
        return entry.resolution
    least = entry.least_resolution
    if not isinstance(given, Integral) or int(given) < least:
        raise MeshError(f"the resolution must be a whole number of at least {least}, not {given!r}")
    count = int(given)
    limit = MAX_GENERATED_FACES
    if count > limit or entry.face_count(count, cells, **settings) > limit:
        raise MeshError(
            f"resolution {count:,} is too high: the limit is {MAX_GENERATED_FACES:,} faces"
        )
    return count
