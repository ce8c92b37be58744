"""Heat problems with exact solutions, on meshes coarse enough to have an error worth estimating.

Each solution is a closed form or a series from separation of variables, and none lies in the space
of its elements. All are in metres and kelvin.
"""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import scipy
from scipy.special import erfc, i0, i1, k0, k1

import svem_gui as sv
from svem_gui.mesh import topology
from svem_gui.mesh.edit import merge_identical_points
from svem_gui.mesh.geometry import face_centres
from svem_gui.progress import collect_notices
from tests import meshes, solids
from tests.true_errors import largest_error

PI = np.pi
K, THICKNESS = 200.0, 0.001
KT = K * THICKNESS
DIFFUSIVITY = 1e-4
MATERIAL = sv.Material(K, 2000, K / DIFFUSIVITY / 2000)
WALL = {"thickness": THICKNESS, "material": MATERIAL}
SOLID = {"thickness": "solid", "material": MATERIAL}
LEFT, RIGHT, BOTTOM, TOP = "x < 1e-9", "x > 1 - 1e-9", "y < 1e-9", "y > 1 - 1e-9"
EVERY_EDGE = "x > -9"


@dataclass(frozen=True)
class Physics:
    """What is solved, whatever the mesh. `watts` is keyed like a result's `powers`."""

    name: str
    kind: str
    loads: list
    exact: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    watts: Mapping[str, float] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=lambda: WALL)


@dataclass(frozen=True)
class Case:
    """`shape` makes a mesh of a given resolution, which for this case is `resolution`."""

    physics: Physics
    cells: str
    shape: Callable[[int], sv.PolyMesh]
    resolution: int
    order: int

    @property
    def name(self) -> str:
        return f"{self.physics.name}, {self.cells} {self.resolution}, order {self.order}"

    @property
    def kind(self) -> str:
        return self.physics.kind

    @property
    def watts(self) -> Mapping[str, float]:
        return self.physics.watts

    @property
    def in_time(self) -> bool:
        return "t_end" in self.physics.options

    def solve_noting(self, finer: int = 0, **more: object) -> tuple[sv.HeatSolution, list[str]]:
        """The result and its notices, with the resolution doubled `finer` times."""
        with collect_notices():
            mesh = self.shape(self.resolution * 2**finer)
        options = {"order": self.order, **self.physics.options, **more}
        with collect_notices() as notices:
            result = sv.heat_transfer(mesh, self.physics.loads, **options)
        return result, list(map(str, notices))

    def solve(self, finer: int = 0, **more: object) -> sv.HeatSolution:
        return self.solve_noting(finer, **more)[0]

    def true_error(self, result: sv.HeatSolution) -> float:
        return largest_error(result, self.physics.exact)


# Meshes


def scattered(n):
    """The unit square in unstructured triangles."""
    points = meshes.grid(n, n).points[:, :2].copy()
    inner = ((points > 0) & (points < 1)).all(axis=1)
    points[inner] += np.random.default_rng(n).uniform(-0.3, 0.3, (inner.sum(), 2)) / n
    return sv.PolyMesh(points, scipy.spatial.Delaunay(points).simplices)


def halves(n):
    """The unit square, pasted from two halves whose vertices do not match."""
    left = meshes.grid(n // 2, n, (0, 0.5), name="left")
    right = meshes.grid(n // 2 + n // 4, n + n // 2, (0.5, 1), name="right")
    return sv.paste(left, right).mesh


def generated(shape, cells, **options):
    return lambda n: sv.generate(shape, resolution=n, cells=cells, **options)


SQUARES = {
    "triangles": scattered,
    "quads": generated("plane", "quads"),
    "polygons": generated("plane", "polygons"),
    "pasted": halves,
}


def pasted_tube(n):
    """Of radius 1 and height 1, from two rings whose vertices do not match."""
    lower = sv.generate("cylinder", resolution=n, height=0.5, angle=360)
    upper = sv.generate("cylinder", resolution=n + n // 2, height=0.5, angle=360)
    return sv.paste(lower, sv.transform(upper, meshes.motion((0, 0, 0.5)))).mesh


def l_shape(n, triangles=False):
    """The square of side 2 around the origin, without the quarter x > 0, y < 0."""
    square = meshes.grid(2 * n, 2 * n, (-1, 1), (-1, 1), triangles=triangles)
    x, y, _ = face_centres(square).T
    return meshes.select_faces(square, np.flatnonzero((x < 0) | (y > 0)))


def pasted_l_shape(n):
    upper = meshes.grid(2 * n, n, (-1, 1), (0, 1), name="upper")
    return sv.paste(upper, meshes.grid(n + n // 2, n, (-1, 0), (-1, 0), name="lower")).mesh


def lapped_strips(n):
    """They overlap from x = 0.4 to 0.6."""
    lower = meshes.grid(3 * n, n, (0, 0.6), (0, 0.2), name="lower")
    upper = meshes.grid(3 * n + 3 * (n // 2), n + 1, (0.4, 1), (0, 0.2), name="upper")
    return sv.combine(lower, upper.replace(points=np.add(upper.points, (0, 0, THICKNESS))))


def prism(base, height, layers):
    """The skin of a flat mesh of triangles that is drawn out along z."""
    count, faces = base.n_points, base.faces.corners.reshape(-1, 3)
    edges = topology.edges(base)
    start, stop = edges.vertices[edges.valence == 1].T
    side = np.column_stack([start, stop, stop + count, start + count])
    sides = (side + count * np.arange(layers)[:, None, None]).reshape(-1, 4)
    points = np.vstack([np.add(base.points, (0, 0, z)) for z in np.linspace(0, height, layers + 1)])
    skin = [faces, faces + layers * count, sides[:, :3], sides[:, [0, 2, 3]]]
    return sv.repair(sv.PolyMesh(points, np.vstack(skin), parts=["prism"]), "unused_vertices")


def l_prism(n):
    mesh = prism(l_shape(n, triangles=True), 0.5, max(n // 2, 1))
    x, y, _ = face_centres(mesh).T
    rim = np.maximum(abs(x), abs(y)) > 1 - 1e-9
    return mesh.replace(regions={"notch": (x > -1e-9) & (y < 1e-9), "rim": rim})


def thick_pipe(n):
    """Radii 0.5 and 1, and height 0.5. Its round faces know their surfaces."""

    def band(name, radii, heights):
        def onto(turn, share):
            angle, radius = 2 * PI * (turn % 1), np.interp(share, (0, 1), radii)
            return radius * np.cos(angle), radius * np.sin(angle), np.interp(share, (0, 1), heights)

        return meshes.grid(8 * n, n, onto=onto, triangles=True, name=name)

    bore = sv.with_surface(band("bore", (0.5, 0.5), (0, 0.5)), "x^2 + y^2 - 0.25")
    jacket = sv.with_surface(band("jacket", (1, 1), (0, 0.5)), "x^2 + y^2 - 1")
    ends = band("foot", (0.5, 1), (0, 0)), band("head", (0.5, 1), (0.5, 0.5))
    return merge_identical_points(sv.combine(bore, jacket, *ends))


def cube(n):
    return solids.box((n, n, n), (1, 1, 1), triangles=True)


def cube_of_hexahedra(n, quadratic=False):
    sets = {"BLOCK": (lambda x, y, z: True, K)}
    text = solids.solid_deck("hexahedron", (n, n, n), quadratic=quadratic, sets=sets)
    with tempfile.TemporaryDirectory() as folder:
        return solids.read_deck(Path(folder), text)


def slab(n):
    return solids.box((2 * n, n, 1), (1, 0.5, 0.02), triangles=True)


# Walls


def sine_on_an_edge():
    cold = f"({LEFT}) or ({RIGHT}) or ({BOTTOM})"
    watts = 200 * KT / np.tanh(PI)
    return Physics(
        "a sine on one edge",
        "smooth",
        [sv.Temperature(TOP, "300 + 100 sin(pi x)"), sv.Temperature(cold, 300)],
        lambda x, y, z: 300 + 100 * np.sin(PI * x) * np.sinh(PI * y) / np.sinh(PI),
        {f"Temperature on {TOP}": watts, f"Temperature on {cold}": -watts},
    )


def heated_square():
    flux = 200 * PI**2 * KT
    return Physics(
        "a heated square",
        "smooth",
        [sv.HeatFlux(None, f"{flux} sin(pi x) sin(pi y)"), sv.Temperature(EVERY_EDGE, 300)],
        lambda x, y, z: 300 + 100 * np.sin(PI * x) * np.sin(PI * y),
        {f"Temperature on {EVERY_EDGE}": -4 * flux / PI**2},
    )


def cooled_edge():
    watts = 100 * KT * np.sin(1) * np.tanh(1)
    return Physics(
        "a film on one edge",
        "smooth",
        [sv.Temperature(BOTTOM, "300 + 100 cos(x)"), sv.Convection(RIGHT, K * np.tan(1), 300)],
        lambda x, y, z: 300 + 100 * np.cos(x) * np.cosh(1 - y) / np.cosh(1),
        {f"Temperature on {BOTTOM}": watts, f"Convection on {RIGHT}": -watts},
    )


def rising_conductivity():
    """Kirchhoff's transform: exp((T - 300) / 100) is harmonic."""
    cold = f"({LEFT}) or ({RIGHT}) or ({BOTTOM})"
    return Physics(
        "a conductivity that rises with T",
        "smooth",
        [sv.Temperature(TOP, "300 + 100 log(1 + 2 sin(pi x))"), sv.Temperature(cold, 300)],
        lambda x, y, z: 300 + 100 * np.log(1 + 2 * np.sin(PI * x) * np.sinh(PI * y) / np.sinh(PI)),
        {f"Temperature on {TOP}": 400 * KT / np.tanh(PI)},
        WALL | {"material": sv.Material(f"{K} exp((T - 300) / 100)")},
    )


def two_materials():
    """The right half conducts ten times as well. The wave along y decays along x in both."""
    ratio, middle = 10, PI / 2
    amplitude = 1 / (np.cosh(middle) ** 2 + ratio * np.sinh(middle) ** 2)

    def exact(x, y, z):
        back = PI * (0.5 - x)
        left = np.cosh(middle) * np.cosh(back) + ratio * np.sinh(middle) * np.sinh(back)
        wave = amplitude * np.where(x < 0.5, left, np.cosh(PI * (1 - x)))
        return 350 + 50 * wave * np.cos(PI * y)

    return Physics(
        "two materials",
        "smooth",
        [sv.Temperature(LEFT, "350 + 50 cos(pi y)")],
        exact,
        options=WALL | {"material": {"left": MATERIAL, "right": sv.Material(ratio * K)}},
    )


def tube_with_a_warm_side():
    """A fin of radius 1 and height 1, whose base is warmer on one side."""
    m, wavy, base = 2, np.sqrt(5), "z < 1e-9"

    def exact(x, y, z):
        mean, wave = (np.cosh(rate * (1 - z)) / np.cosh(rate) for rate in (m, wavy))
        return 300 + 60 * mean + 40 * wave * x / np.hypot(x, y)

    return Physics(
        "a tube with a warm side",
        "smooth",
        [sv.Temperature(base, "360 + 40 x"), sv.Convection(None, KT * m**2, 300)],
        exact,
        {f"Temperature on {base}": 2 * PI * 60 * KT * m * np.tanh(m)},
    )


def heated_sphere():
    """A spherical harmonic of degree l is damped by h + l (l + 1) k t."""
    h, flux = 2 * KT, 100 * KT

    def exact(x, y, z):
        r = np.sqrt(x**2 + y**2 + z**2)
        return 300 + flux * (1 / h + z / r / (h + 2 * KT) + 3 * x * y / r**2 / (h + 6 * KT))

    return Physics(
        "a heated sphere",
        "smooth",
        [sv.HeatFlux(None, f"{flux} (1 + z + 3 x y)"), sv.Convection(None, h, 300)],
        exact,
        {"Heat flux on every face": 4 * PI * flux, "Convection on every face": -4 * PI * flux},
    )


def fin_profile(m, x):
    """cosh(m (1 - x)) / cosh(m), in a form that does not overflow."""
    return (np.exp(-m * x) + np.exp(-m * (2 - x))) / (1 + np.exp(-2 * m))


def fin(m, *, tube=False):
    """Its layer is 1 / m wide."""
    base, width = ("z < 1e-9", 2 * PI) if tube else (LEFT, 1)
    watts = 100 * width * KT * m * np.tanh(m)
    return Physics(
        f"a {'round' if tube else 'flat'} fin with a layer of 1/{m}",
        "layered",
        [sv.Temperature(base, 400), sv.Convection(None, KT * m**2 / 2, 300, sides=2)],
        lambda x, y, z: 300 + 100 * fin_profile(m, z if tube else x),
        {f"Temperature on {base}": watts, "Convection on every face": -watts},
    )


def rise_around_disc(x, y, centre, radius, m):
    """For a source of k t m² on a disc of the insulated unit square, by the method of images."""
    rise, turns = np.zeros(np.shape(x)), int(np.ceil(7 / m))
    images = [
        [2 * n + sign * c for n in range(-turns, turns + 1) for sign in (1, -1)] for c in centre
    ]
    for a, b in ((a, b) for a in images[0] for b in images[1]):
        # Images beyond 16 / m add less than 1e-7 of the peak.
        if m * np.hypot(max(-a, a - 1, 0), max(-b, b - 1, 0)) < 16:
            r, rim = m * np.hypot(x - a, y - b), m * radius
            within = 1 - rim * k1(rim) * i0(np.minimum(r, rim))
            rise += np.where(r < rim, within, rim * i1(rim) * k0(np.maximum(r, rim)))
    return rise


def heated_disc(radius):
    m, (a, b), watts = 8, (0.47, 0.54), 40
    h, disc = KT * m**2, sv.Region(f"(x - {a})^2 + (y - {b})^2 < {radius}^2")
    scale = watts / (PI * radius**2 * h)
    return Physics(
        f"a heated disc of radius {radius}",
        "layered",
        [sv.Power(disc, watts), sv.Convection(None, h, 300)],
        lambda x, y, z: 300 + scale * rise_around_disc(x, y, (a, b), radius, m),
        {"Convection on every face": -watts},
    )


def lap_joint(m):
    """In the overlap, the mean of the strips falls evenly and their difference is a cosh."""
    gradient = 100 / (0.9 + 1 / (m * np.tanh(0.1 * m)))

    def lower(x):
        s = np.clip(x - 0.5, -0.1, 0.1)
        within = np.cosh(m * s) / (m * np.sinh(0.1 * m)) - s
        return 350 + gradient * (within / 2 + np.maximum(0.4 - x, 0))

    return Physics(
        f"a lap joint with a layer of 1/{m}",
        "layered",
        [sv.Temperature(LEFT, 400), sv.Temperature(RIGHT, 300), sv.Contact(None, KT * m**2 / 2)],
        lambda x, y, z: np.where(z < THICKNESS / 2, lower(x), 700 - lower(1 - x)),
        {f"Temperature on {LEFT}": 0.2 * KT * gradient},
    )


def reentrant_corner(*, solid=False):
    """r^(2/3) sin(2θ/3), with θ from the positive x axis. The flux is infinite at the corner."""

    def exact(x, y, z):
        angle = np.arctan2(x - y, -x - y) + 1.25 * PI  # its jump lies in the missing quarter
        angle = np.where(angle > 1.75 * PI, angle - 2 * PI, angle)
        return 300 + 100 * np.hypot(x, y) ** (2 / 3) * np.sin(2 * angle / 3)

    notch, rim = "x > -1e-9 and y < 1e-9", "max(abs(x), abs(y)) > 1 - 1e-9"
    notch, rim = ("notch", "rim") if solid else (notch, rim)
    formula = "300 + 100 (x^2 + y^2)^(1/3) cos(2 atan2(-x - y, y - x) / 3)"
    return Physics(
        "an L-shaped prism" if solid else "an L-shape",
        "cornered",
        [sv.Temperature(notch, 300), sv.Temperature(rim, formula)],
        exact,
        {f"Temperature on {notch}": -200 * K * (0.5 if solid else THICKNESS)},
        SOLID if solid else WALL,
    )


def half_held_edge():
    """√r sin(θ/2) around the middle of an edge, which is held on one side and insulated beyond."""
    held, others = f"({BOTTOM}) and x > 0.5 - 1e-9", f"({LEFT}) or ({RIGHT}) or ({TOP})"
    formula = "300 + 100 sqrt(abs(sqrt((x - 0.5)^2 + y^2) - (x - 0.5)) / 2)"
    return Physics(
        "an edge that is half held",
        "cornered",
        [sv.Temperature(held, 300), sv.Temperature(others, formula)],
        lambda x, y, z: 300 + 100 * np.sqrt(x - 0.5 + 1j * abs(y)).imag,
        {f"Temperature on {held}": -100 * KT * np.sqrt(0.5)},
    )


# Solids


def cooled_cube():
    """One mode: cos(y) cos(z) meets the film at y = 1 and at z = 1."""
    rate, cooled = np.sqrt(2), (TOP, "z > 1 - 1e-9")
    films = [sv.Convection(side, K * np.tan(1), 300) for side in cooled]
    watts = 100 * K * np.sin(1) ** 2 * rate * np.tanh(rate)
    return Physics(
        "a cube with two cooled sides",
        "smooth",
        [sv.Temperature(LEFT, "300 + 100 cos(y) cos(z)"), *films],
        lambda x, y, z: 300 + 100 * np.cos(y) * np.cos(z) * fin_profile(rate, x),
        {f"Temperature on {LEFT}": watts, f"Convection on {TOP}": -watts / 2},
        SOLID,
    )


def heated_ball():
    """A source that grows as r², so that T is of degree 4."""
    source, h = 1600 * K, 16 * K
    watts = 4 * PI * source / 5
    return Physics(
        "a ball heated within",
        "smooth",
        [sv.HeatSource(None, f"{source} (x^2 + y^2 + z^2)"), sv.Convection(None, h, 300)],
        lambda x, y, z: 320 + 80 * (1 - np.minimum(x**2 + y**2 + z**2, 1) ** 2),
        {"Convection on every face": -watts},
        SOLID,
    )


def hot_bore():
    return Physics(
        "a thick pipe",
        "smooth",
        [sv.Temperature("bore", 400), sv.Temperature("jacket", 300)],
        lambda x, y, z: 300 - 100 * np.log2(np.clip(np.hypot(x, y), 0.5, 1)),
        {"Temperature on bore": 100 * PI * K / np.log(2)},
        SOLID,
    )


def solid_fin(m):
    """The first mode through a plate 0.02 thick."""
    half, faces = 0.01, ("z < 1e-9", "z > 0.02 - 1e-9")
    films = [sv.Convection(face, K * m * np.tan(m * half), 300) for face in faces]
    return Physics(
        f"a solid fin with a layer of 1/{m}",
        "layered",
        [sv.Temperature(LEFT, f"300 + 100 cos({m} (z - {half}))"), *films],
        lambda x, y, z: 300 + 100 * np.cos(m * (z - half)) * fin_profile(m, x),
        {f"Temperature on {LEFT}": 100 * K * np.sin(m * half) * np.tanh(m)},
        SOLID,
    )


# In time, judged at the end


def decaying_mode(steps=None):
    """It ends at 1 / e² of its start."""
    t_end, height = 1 / (PI**2 * DIFFUSIVITY), 100 * np.exp(-2)
    timing = {"initial": "300 + 100 sin(pi x) sin(pi y)", "t_end": t_end, "steps": steps}
    return Physics(
        "a decaying mode" + (f" in {steps} steps" if steps else ""),
        "smooth",
        [sv.Temperature(EVERY_EDGE, 300)],
        lambda x, y, z: 300 + height * np.sin(PI * x) * np.sin(PI * y),
        {f"Temperature on {EVERY_EDGE}": -8 * KT * height},
        WALL | timing,
    )


def sudden_step(depth, *, solid=False, steps=None):
    """The side x = 0 jumps by 100 K, and the run ends when √(αt) is `depth`. Images of erfc."""
    n = np.arange(4)

    def exact(x, y, z):
        pairs = erfc((2 * n + x[:, None]) / (2 * depth))
        pairs += erfc((2 * n + 2 - x[:, None]) / (2 * depth))
        return 300 + 100 * pairs @ (-1.0) ** n

    images = 1 + 2 * np.sum((-1.0) ** n[1:] * np.exp(-((n[1:] / depth) ** 2)))
    timing = {"initial": 300, "t_end": depth**2 / DIFFUSIVITY, "steps": steps}
    return Physics(
        f"a step that has gone {depth} deep" + (f" in {steps} steps" if steps else ""),
        "layered",
        [sv.Temperature(LEFT, 400)],
        exact,
        {f"Temperature on {LEFT}": 100 * (K if solid else KT) * images / (np.sqrt(PI) * depth)},
        (SOLID if solid else WALL) | timing,
    )


def on_squares(physics, *choices):
    """Each choice is the cells, the resolution and the order."""
    return [Case(physics, cells, SQUARES[cells], n, order) for cells, n, order in choices]


def smooth_walls() -> Iterator[Case]:
    yield from on_squares(
        sine_on_an_edge(),
        *(("triangles", 8, 1), ("quads", 8, 1), ("polygons", 8, 1), ("pasted", 8, 1)),
        *(("triangles", 4, 2), ("polygons", 4, 3)),
    )
    yield from on_squares(
        heated_square(), ("triangles", 12, 1), ("quads", 4, 2), ("pasted", 4, 2), ("quads", 4, 3)
    )
    yield from on_squares(cooled_edge(), ("quads", 6, 1), ("polygons", 4, 2), ("triangles", 3, 3))
    yield from on_squares(rising_conductivity(), ("triangles", 10, 1), ("quads", 6, 2))
    yield from on_squares(two_materials(), ("pasted", 8, 1), ("pasted", 4, 3))
    tube, sphere = tube_with_a_warm_side(), heated_sphere()
    yield Case(tube, "quads", generated("cylinder", "quads", height=1, angle=360), 6, 1)
    yield Case(tube, "triangles", generated("cylinder", "triangles", height=1, angle=360), 4, 2)
    yield Case(tube, "pasted", pasted_tube, 6, 1)
    for cells, n, order in (
        ("triangles", 4, 1),
        ("polygons", 4, 1),
        ("quads", 4, 2),
        ("quads", 3, 3),
    ):
        yield Case(sphere, cells, generated("sphere", cells), n, order)


def layered_walls() -> Iterator[Case]:
    yield from on_squares(fin(3), ("quads", 12, 1), ("triangles", 4, 2))
    yield from on_squares(fin(8), ("triangles", 8, 1), ("polygons", 8, 2), ("pasted", 4, 3))
    yield from on_squares(fin(24), ("polygons", 8, 1), ("quads", 8, 2), ("triangles", 8, 3))
    yield from on_squares(fin(64), ("pasted", 8, 1), ("triangles", 8, 2))
    yield from on_squares(fin(160), ("triangles", 8, 1), ("quads", 8, 1), ("quads", 8, 3))
    yield Case(
        fin(16, tube=True), "quads", generated("cylinder", "quads", height=1, angle=360), 6, 1
    )
    yield from on_squares(heated_disc(0.15), ("quads", 16, 1), ("polygons", 8, 2))
    yield from on_squares(heated_disc(0.02), ("triangles", 10, 1), ("quads", 10, 3))
    yield Case(lap_joint(15), "quads", lapped_strips, 4, 1)
    yield Case(lap_joint(60), "quads", lapped_strips, 2, 2)


def cornered_walls() -> Iterator[Case]:
    corner, in_triangles = reentrant_corner(), partial(l_shape, triangles=True)
    yield Case(corner, "triangles", in_triangles, 4, 1)
    yield Case(corner, "quads", l_shape, 8, 1)
    yield Case(corner, "pasted", pasted_l_shape, 4, 1)
    yield Case(corner, "quads", l_shape, 4, 2)
    yield Case(corner, "triangles", in_triangles, 2, 3)
    yield from on_squares(
        half_held_edge(),
        ("quads", 8, 1),
        ("triangles", 16, 1),
        ("triangles", 8, 2),
        ("pasted", 4, 3),
    )


def solid_bodies() -> Iterator[Case]:
    for physics, shape, resolutions in (
        (cooled_cube(), cube, (4, 3)),
        (heated_ball(), solids.ball, (4, 3)),
        (hot_bore(), thick_pipe, (3, 2)),
        (solid_fin(6), slab, (5, 3)),
        (reentrant_corner(solid=True), l_prism, (4, 2)),
    ):
        for order, n in enumerate(resolutions, 1):
            yield Case(physics, "solid", shape, n, order)
    deck = replace(cooled_cube(), name="a deck of hexahedra", options={"deck_units": "kg s J K"})
    yield Case(deck, "solid", cube_of_hexahedra, 4, 1)
    yield Case(deck, "solid", partial(cube_of_hexahedra, quadratic=True), 2, 2)


def runs_in_time() -> Iterator[Case]:
    yield from on_squares(decaying_mode(), ("quads", 8, 1), ("triangles", 4, 2))
    yield from on_squares(decaying_mode(steps=2), ("quads", 6, 3))
    yield from on_squares(sudden_step(0.2), ("polygons", 8, 1))
    yield from on_squares(sudden_step(0.02), ("triangles", 8, 1))
    yield from on_squares(sudden_step(0.3, steps=2), ("quads", 8, 2))
    yield Case(sudden_step(0.15, solid=True), "solid", cube, 4, 1)


CASES = [*smooth_walls(), *layered_walls(), *cornered_walls(), *solid_bodies(), *runs_in_time()]
