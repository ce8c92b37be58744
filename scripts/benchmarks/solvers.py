"""The automatic solver on awkward meshes, and the price of each order."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import svem_gui as sv
from benchmarks.measure import Row, alone, timed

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
        "quads stretched 100 times": (lambda: sv.transform(square(), np.diag([100, 1, 1, 1])), 1),
        "chequered diffusion, 1 to 10⁶": (square, "1 + 1e6 (sin(20x) sin(20y) > 0)"),
    }
    for name, (make, diffusion) in cases.items():
        solve = partial(sv.solve, mesh := make(), diffusion=diffusion)
        first, u = timed(partial(solve, source=1, dirichlet=0))
        again, _ = timed(partial(solve, source="x", dirichlet="y"))
        yield name, f"{mesh.n_points:,}", u.solver, f"{first:.2f} s", f"{again:.2f} s"


def _ours(order: int, resolution: int) -> tuple[int, float, float]:
    sv.solve(
        sv.generate("sphere", resolution=2), source="xy"
    )  # loads scipy, as importing NGSolve does
    mesh = sv.generate("sphere", resolution=resolution)
    seconds, u = timed(lambda: sv.solve(mesh, source="7xy", reaction=1, exact="xy", order=order))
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


def orders() -> Iterator[Row]:
    for order, resolutions in {1: (32, 96), 2: (16, 48), 3: (10, 30), 4: (8, 24)}.items():
        for resolution in resolutions:
            figures = (alone(method, order, resolution) for method in (_ours, _ngsolve))
            yield str(order), *("{:,}, {:.1e}, {:.2f} s".format(*each) for each in figures)
