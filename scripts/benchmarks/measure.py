"""Timing, and the meshes that several cases share."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import svem_gui as sv

POLYGONS = Path(__file__).resolve().parents[3] / "shared" / "data" / "polygons"
FAMILIES = ("quad", "hex", "concave", "voronoi", "triangle")
RUNS = 3

Row = tuple[str, ...]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run it in a new process, so that no cache or thread pool carries over."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def in_turn(*functions: Callable[[], Any], runs: int = RUNS) -> list[Any]:
    """The median figures of each function, over runs that alternate between them."""
    rounds = [[alone(function) for function in functions] for _ in range(runs)]
    return [np.median(figures, axis=0) for figures in zip(*rounds, strict=True)]


def typical(work: Callable[[], Any]) -> float:
    return median(timed(work)[0] for _ in range(RUNS))


def compared(
    work: str, ours: float, peer: str, theirs: float, target: float, unit: str = " s"
) -> Row:
    ratio = ours / theirs
    verdict = f"{target:g}" + ("" if ratio <= target else ", **missed**")
    return work, f"{ours:.3g}{unit}", f"{peer}: {theirs:.3g}{unit}", f"{ratio:.2f}", verdict


def icosphere(resolution: int) -> tuple[np.ndarray, np.ndarray]:
    mesh = sv.generate("sphere", resolution=resolution, cells="triangles")
    return np.array(mesh.points), np.array(mesh.faces.corners).reshape(-1, 3)


def finest_spheres() -> list[sv.PolyMesh]:
    return [sv.read(POLYGONS / f"sphere_{family}_4.obj") for family in FAMILIES]


def warm_up() -> None:
    """Load scipy and pyamg, as importing a peer loads its own libraries."""
    sv.solve(sv.generate("sphere", resolution=24), source="xy", solver="multigrid")
