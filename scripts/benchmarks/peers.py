"""The same work in svem-gui and in another library."""

import resource
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.stats import gmean

import svem_gui as sv
from benchmarks.measure import (
    POLYGONS,
    Row,
    compared,
    finest_spheres,
    icosphere,
    in_turn,
    timed,
    typical,
)
from svem_gui.problem.manufactured import derived_source

HEADER = ("work", "svem-gui", "compared with", "ratio", "target")
SOLUTIONS = ("xy", "x^2 - z^2", "xyz", "e^x sin(2y)", "sin(3z) + cos(2x)", "1/(2 + x)")


def _our_solve(resolution: int) -> tuple[float, float, float, float]:
    points, faces = icosphere(resolution)
    before = resource.getrusage(resource.RUSAGE_SELF)
    seconds, u = timed(lambda: sv.solve(sv.PolyMesh(points, faces), source="6*x*y"))
    after = resource.getrusage(resource.RUSAGE_SELF)
    error = np.abs(u.values - points[:, 0] * points[:, 1]).max()
    return seconds, error, 1024 * after.ru_maxrss / len(points), after.ru_utime - before.ru_utime


def _ngsolve_space(points: np.ndarray, faces: np.ndarray) -> Any:
    import netgen.meshing
    import ngsolve as ng

    built = netgen.meshing.Mesh(dim=3)
    built.AddPoints(points)
    built.AddElements(2, built.AddRegion("sphere", dim=2), faces.astype(np.int32), base=0)
    return ng.H1(ng.Mesh(built), order=1)


def _ngsolve_solve() -> tuple[float, float]:
    import ngsolve as ng

    points, faces = icosphere(256)

    def work() -> np.ndarray:
        with ng.TaskManager():
            space = _ngsolve_space(points, faces)
            u, v = space.TnT()
            form = ng.BilinearForm(ng.grad(u).Trace() * ng.grad(v).Trace() * ng.ds, symmetric=True)
            load = ng.LinearForm(6 * ng.x * ng.y * v * ng.ds).Assemble()
            free = space.FreeDofs()
            free[0] = False
            solution = ng.GridFunction(space)
            inverse = form.Assemble().mat.Inverse(free, inverse="sparsecholesky")
            solution.vec.data = inverse * load.vec
        values = solution.vec.FV().NumPy()
        return values - values.mean()

    seconds, values = timed(work)
    return seconds, np.abs(values - points[:, 0] * points[:, 1]).max()


def solving() -> Iterator[Row]:
    ours, theirs = in_turn(partial(_our_solve, 256), _ngsolve_solve)
    yield compared("arrays to solution, 655,362 vertices", ours[0], "NGSolve", theirs[0], 0.28)
    yield compared("its largest error", ours[1], "NGSolve", theirs[1], 1, "")


def _cooling_error(points: np.ndarray, values: np.ndarray) -> float:
    return np.abs(values - np.exp(-6 * 0.2) * points[:, 0] * points[:, 1]).max()


def _our_cooling() -> tuple[float, float]:
    points, faces = icosphere(128)
    seconds, run = timed(
        lambda: sv.evolve(sv.PolyMesh(points, faces), initial="xy", t_end=0.2, steps=100)
    )
    return seconds, _cooling_error(points, run.values)


def _ngsolve_cooling() -> tuple[float, float]:
    import ngsolve as ng

    points, faces = icosphere(128)

    def work() -> np.ndarray:
        with ng.TaskManager():
            space = _ngsolve_space(points, faces)
            u, v = space.TnT()
            half_step = 0.001 * ng.grad(u).Trace() * ng.grad(v).Trace()
            ahead = ng.BilinearForm((u * v + half_step) * ng.ds, symmetric=True).Assemble()
            behind = ng.BilinearForm((u * v - half_step) * ng.ds).Assemble()
            inverse = ahead.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
            solution = ng.GridFunction(space)
            solution.vec.FV().NumPy()[:] = points[:, 0] * points[:, 1]
            rhs = solution.vec.CreateVector()
            for _ in range(100):
                rhs.data = behind.mat * solution.vec
                solution.vec.data = inverse * rhs
        return solution.vec.FV().NumPy().copy()

    seconds, values = timed(work)
    return seconds, _cooling_error(points, values)


def cooling() -> Iterator[Row]:
    ours, theirs = in_turn(_our_cooling, _ngsolve_cooling)
    peer = "Crank-Nicolson in NGSolve"
    yield compared("100 steps of heat flow, 163,842 vertices", ours[0], peer, theirs[0], 0.6)
    yield compared("their largest error", ours[1], "NGSolve", theirs[1], 1, "")


def scaling() -> Iterator[Row]:
    small, large = in_turn(partial(_our_solve, 224), partial(_our_solve, 708))
    yield compared("5.0 million vertices", large[0], "0.5 million", small[0], 14)
    yield compared("its processor time outside the kernel", large[3], "0.5 million", small[3], 14)
    yield compared("its peak memory, per vertex", large[2] / 1000, "the limit", 1.2, 1, " kB")


def _libigl_operators(mesh: sv.PolyMesh) -> tuple[sparse.csr_array, sparse.csr_array]:
    import igl

    arrays = (mesh.faces.corners.copy(), mesh.faces.offsets.copy())
    laplacian, mass, _ = igl.cotmatrix(mesh.points.copy(), *arrays)
    return -sparse.csr_array(laplacian), sparse.csr_array(mass)


def assembling() -> Iterator[Row]:
    mesh = sv.generate("sphere", resolution=259)
    points, quads = np.array(mesh.points), np.array(mesh.faces.corners).reshape(-1, 4)
    ours = typical(lambda: sv.assemble(sv.PolyMesh(points, quads)))
    theirs = typical(lambda: _libigl_operators(mesh))
    yield compared(f"stiffness and mass, {len(quads):,} quads", ours, "libigl", theirs, 0.33)


def polygon_errors() -> Iterator[Row]:
    if not POLYGONS.is_dir():
        return
    errors = []
    for mesh in finest_spheres():
        stiffness, mass = _libigl_operators(mesh)
        weights = mass.sum(axis=1) / mass.sum()
        curved = sv.with_surface(mesh, "r - 1")
        for solution in SOLUTIONS:
            source = derived_source(curved, solution, 1, 0).nodal(curved)
            exact = sv.solve(mesh, source=source, exact=solution)
            wanted = exact.values - exact.errors.nodal
            load = mass @ (source - weights @ source)
            theirs = np.append(0, spsolve(stiffness[1:, 1:].tocsc(), load[1:]))
            misses = [u - wanted - weights @ (u - wanted) for u in (exact.values, theirs)]
            errors.append([np.sqrt(weights @ miss**2) for miss in misses])
    ours, theirs = gmean(errors)
    yield compared("L² error on the finest polygon spheres", ours, "libigl", theirs, 0.7, "")


def distances() -> Iterator[Row]:
    import potpourri3d

    if not POLYGONS.is_dir():
        return
    errors = []
    for mesh in finest_spheres():
        faces = [list(map(int, face)) for face in mesh.faces]
        peer = potpourri3d.PolygonMeshHeatSolver(mesh.points.copy(), faces)
        for start in np.linspace(0, mesh.n_points - 1, 5).astype(int):
            exact = np.arccos(np.clip(mesh.points @ mesh.points[start], -1, 1))
            found = sv.geodesic_distance(mesh, [start]).values, peer.compute_distance([start])
            errors.append(np.abs(found - exact).mean(axis=1))
    ours, theirs = np.mean(errors, axis=0)
    yield compared("mean distance error on those spheres", ours, "potpourri3d", theirs, 1, "")
    by_sphere = np.reshape(errors, (-1, 5, 2)).mean(axis=1)
    ours, theirs = max(by_sphere, key=lambda pair: pair[0] / pair[1])
    yield compared("on the sphere where we lead least", ours, "potpourri3d", theirs, 1, "")


def real_distances() -> Iterator[Row]:
    import igl
    import potpourri3d
    from pyvista import examples

    from svem_gui.mesh.triangulate import triangles

    if not POLYGONS.is_dir():
        return
    files = [f for f in sorted((POLYGONS.parent / "slivers").iterdir()) if f.suffix != ".json"]
    meshes = [*map(sv.read, files), sv.read(POLYGONS / "spot_quadrangulated.obj")]
    meshes += [
        sv.combine(examples.load_nut()),
        sv.mesh_level_set("r = 1 + 0.3 sin(4x) sin(3y + z)", resolution=70),
    ]
    errors = []
    for mesh in meshes:
        points, faces = np.array(mesh.points), triangles(mesh)[0]
        peer = potpourri3d.MeshHeatMethodDistanceSolver(points, faces, use_robust=True)
        for count in (1, 4):
            starts = np.random.default_rng(count).choice(mesh.n_points, count)
            exact = igl.exact_geodesic(points, faces, VS=starts, VT=np.arange(mesh.n_points))
            found = (
                sv.geodesic_distance(mesh, starts).values,
                peer.compute_distance_multisource(starts),
            )
            errors.append(np.abs(found - exact).mean(axis=1) / exact.mean())
    ours, theirs = max(errors, key=lambda pair: pair[0] / pair[1])
    work = f"relative distance error, where we lead least on {len(meshes)} other meshes"
    yield compared(work, ours, "potpourri3d", theirs, 1, "")


def _our_modes() -> float:
    arrays = icosphere(128)
    return timed(lambda: sv.eigenmodes(sv.PolyMesh(*arrays), 50))[0]


def _lapy_modes() -> float:
    import lapy

    arrays = icosphere(128)
    return timed(lambda: lapy.Solver(lapy.TriaMesh(*arrays)).eigs(50))[0]


def modes() -> Iterator[Row]:
    ours, theirs = in_turn(_our_modes, _lapy_modes)
    yield compared("50 eigenmodes, 163,842 vertices", ours, "LaPy", theirs, 0.3)


def pasting() -> Iterator[Row]:
    from svem_gui.mesh.transform import motion

    top = sv.generate("hemisphere", resolution=354, cells="triangles")
    bottom = sv.transform(sv.generate("hemisphere", resolution=408), motion(degrees=(180, 0, 17)))
    whole = sv.paste(top, bottom).mesh
    work = f"pasting {top.n_faces:,} faces to {bottom.n_faces:,}"
    ours, assembly = typical(lambda: sv.paste(top, bottom)), typical(lambda: sv.assemble(whole))
    yield compared(work, ours, "assembling the result", assembly, 2)

    def loose_faces(resolution: int) -> tuple[int, float]:
        points, faces = icosphere(resolution)
        soup = sv.PolyMesh(points[faces.ravel()], np.arange(faces.size).reshape(-1, 3))
        return len(faces), typical(lambda: sv.paste(soup))

    (few, short), (many, long) = loose_faces(20), loose_faces(40)
    yield compared(f"pasting {many:,} loose triangles", long, f"{few:,} of them", short, 5)


def welding() -> Iterator[Row]:
    from svem_gui.mesh.transform import motion

    plate = sv.generate("plane", resolution=500, cells="triangles")
    rib = sv.generate("plane", resolution=707)
    rib = sv.transform(rib, motion((0.2, 0.1, 0), (90, 0, 50), centre=(0, 0, 0)))
    pipe = sv.generate("cylinder", resolution=200, angle=360, height=4.91)
    pipe = sv.transform(pipe, motion((1.25, 1.25, -2.3), centre=(0, 0, 0)))
    pipe = sv.transform(pipe, np.diag([0.4, 0.4, 0.4, 1]))
    for name, other in (("a rib", rib), ("a pipe", pipe)):
        whole = sv.weld(plate, other).mesh
        work = f"welding {name} of {other.n_faces:,} faces to a plate of {plate.n_faces:,}"
        ours, assembly = (
            typical(partial(sv.weld, plate, other)),
            typical(partial(sv.assemble, whole)),
        )
        yield compared(work, ours, "assembling the result", assembly, 5)


def reading() -> Iterator[Row]:
    import trimesh

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sphere.obj")
        sv.write(file, sv.PolyMesh(*icosphere(224)))
        ours = typical(lambda: sv.read(file))
        theirs = typical(lambda: trimesh.load_mesh(file, process=False))
    yield compared("reading an OBJ of 1,003,520 faces", ours, "trimesh", theirs, 1)


def _deck_texts(side: int) -> dict[str, str]:
    """One curved sheet of `side`² quads, as OBJ, as Abaqus and as Nastran in small fields."""
    x, y = np.indices((side + 1, side + 1)).reshape(2, -1) / side
    points = np.column_stack([x, y, x * y]).round(5)
    first = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).ravel() + 1
    quads = first[:, None] + [0, 1, side + 2, side + 1]

    def lines(template: str, table: np.ndarray, numbered: bool = True) -> str:
        table = np.column_stack([np.arange(1, len(table) + 1), table]) if numbered else table
        return template * len(table) % tuple(table.ravel().tolist())

    return {
        "sheet.obj": lines("v %.5f %.5f %.5f\n", points, False)
        + lines("f %d %d %d %d\n", quads, False),
        "sheet.inp": "*NODE\n"
        + lines("%d, %.5f, %.5f, %.5f\n", points)
        + "*ELEMENT, TYPE=S4R, ELSET=SKIN\n"
        + lines("%d, %d, %d, %d, %d\n", quads)
        + "*SHELL SECTION, ELSET=SKIN, MATERIAL=STEEL\n0.003\n",
        "sheet.bdf": "BEGIN BULK\nPSHELL  1       1       .003\n"
        + lines("GRID    %8d        %8.5f%8.5f%8.5f\n", points)
        + lines("CQUAD4  %8d       1%8d%8d%8d%8d\n", quads)
        + "ENDDATA\n",
    }


def reading_decks() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = {}
        for name, text in _deck_texts(1000).items():
            Path(folder, name).write_text(text)
            seconds[name] = typical(partial(sv.read, Path(folder, name)))
    for name, title in (("sheet.inp", "an Abaqus"), ("sheet.bdf", "a Nastran")):
        work = f"reading {title} deck of a million shells"
        yield compared(work, seconds[name], "the same as OBJ", seconds["sheet.obj"], 3)


def _plate_solve(*, radiating: bool) -> float:
    plate = sv.generate("plane", resolution=706, cells="triangles")
    loads = [sv.Temperature("x < 1e-9", 1000), sv.Power(None, 500), sv.Radiation(None, 0.8, 300)]
    if radiating:
        return timed(lambda: sv.heat_transfer(plate, loads, thickness=0.01, material="copper"))[0]
    return timed(lambda: sv.solve(plate, source=500, diffusion=3.8, dirichlet={"x < 1e-9": 1000}))[
        0
    ]


def radiating() -> Iterator[Row]:
    ours, linear = in_turn(
        partial(_plate_solve, radiating=True), partial(_plate_solve, radiating=False)
    )
    yield compared("a radiating plate of 499,849 vertices", ours, "the linear solve", linear, 6)
