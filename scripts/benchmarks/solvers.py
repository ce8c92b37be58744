"""The automatic solver on awkward meshes, and the price of each order."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import svem_gui as sv
from benchmarks.measure import Row, alone, compared, in_turn, timed, warm_up
from svem_gui.progress import collect_notices

AWKWARD_HEADER = ("mesh", "vertices", "solver", "first solve", "new source and boundary values")
ORDERS_HEADER = ("order", "svem-gui: unknowns, L² error, time", "NGSolve: unknowns, L² error, time")


def _concave(resolution: int) -> sv.PolyMesh:
    quads = sv.generate("plane", resolution=resolution)
    a, b, c, d = quads.faces.corners.reshape(-1, 4).T
    inner = 0.3 * (quads.points[a] + quads.points[c]) + 0.4 * quads.points[b]
    new = quads.n_points + np.arange(len(a))
    faces = np.concatenate([np.column_stack([a, b, c, new]), np.column_stack([a, new, c, d])])
    return sv.PolyMesh(np.vstack([quads.points, inner]), faces)


def awkward() -> Iterator[Row]:
    square = partial(sv.generate, "plane", resolution=600)
    cases: dict[str, tuple[Any, Any]] = {
        "pasted cylinder": (
            lambda: sv.paste(sv.generate("paper-cylinder", resolution=190)).mesh,
            1,
        ),
        "concave quads": (partial(_concave, 424), 1),
        "quads stretched 10 times": (lambda: sv.transform(square(), np.diag([10, 1, 1, 1])), 1),
        "chequered diffusion, 1 to 10⁶": (square, "1 + 1e6 (sin(20x) sin(20y) > 0)"),
    }
    for name, (make, diffusion) in cases.items():
        solve = partial(sv.solve, mesh := make(), diffusion=diffusion)
        with collect_notices():
            first, u = timed(partial(solve, source=1, dirichlet=0))
            again, _ = timed(partial(solve, source="x", dirichlet="y"))
        yield name, f"{mesh.n_points:,}", u.solver, f"{first:.2f} s", f"{again:.2f} s"


def _ours(order: int, resolution: int) -> tuple[int, float, float]:
    warm_up()
    mesh = sv.generate("sphere", resolution=resolution)
    solve = partial(sv.solve, mesh, source="7xy", reaction=1, order=order)
    seconds, u = timed(solve)[0], solve(exact="xy")
    return u.n_unknowns, u.errors.true_l2, seconds


def _ngsolve(order: int, resolution: int) -> tuple[int, float, float]:
    import ngsolve as ng
    from netgen import occ

    shell = occ.OCCGeometry(occ.Sphere((0, 0, 0), 1).faces[0])
    mesh, exact = ng.Mesh(shell.GenerateMesh(maxh=1.5 / resolution)), ng.x * ng.y

    def work() -> Any:
        with ng.TaskManager():
            mesh.Curve(order)
            space = ng.H1(mesh, order=order)
            u, v = space.TnT()
            energy = (ng.grad(u).Trace() * ng.grad(v).Trace() + u * v) * ng.ds
            matrix = ng.BilinearForm(energy, symmetric=True).Assemble().mat
            load = ng.LinearForm(7 * exact * v * ng.ds).Assemble()
            solution = ng.GridFunction(space)
            solution.vec.data = matrix.Inverse(space.FreeDofs(), "sparsecholesky") * load.vec
        return solution

    seconds, solution = timed(work)
    square = ng.Integrate((solution - exact) ** 2, mesh, ng.BND, order=2 * order + 4)
    return solution.space.ndof, square**0.5, seconds


def equal_errors() -> Iterator[Row]:
    """Each has the coarsest mesh that reaches the error."""
    cases = {4: (2e-8, 16, 16, 1), 3: (6e-8, 28, 30, 1.5), 2: (1.1e-6, 60, 47, 1.5)}
    for order, (error, ours, theirs, target) in cases.items():
        runs = in_turn(partial(_ours, order, ours), partial(_ngsolve, order, theirs), runs=9)
        assert max(run[1] for run in runs) <= error
        work = f"order {order}, to an L² error of {error:g}"
        yield compared(work, runs[0][2], "NGSolve", runs[1][2], target)


def _plate(stretch: float) -> float:
    warm_up()
    mesh = sv.transform(sv.generate("plane", resolution=600), np.diag([stretch, 1, 1, 1]))
    return timed(lambda: sv.solve(mesh, source=1, dirichlet=0))[0]


def stretching() -> Iterator[Row]:
    long, square = in_turn(partial(_plate, 100), partial(_plate, 1), runs=5)
    yield compared("360,000 quads stretched 100 times", long, "square ones", square, 2)


def orders() -> Iterator[Row]:
    for order, resolutions in {1: (32, 96), 2: (16, 48), 3: (10, 30), 4: (8, 24)}.items():
        for resolution in resolutions:
            figures = (alone(method, order, resolution) for method in (_ours, _ngsolve))
            yield str(order), *("{:,}, {:.1e}, {:.2f} s".format(*each) for each in figures)
