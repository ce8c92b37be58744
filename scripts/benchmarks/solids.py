"""Solids: public parts beside Netgen and NGSolve, and a million tetrahedra."""

import json
import resource
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import svem_gui as sv
from benchmarks.measure import POLYGONS, RUNS, Row, compared, in_turn, timed

PARTS = POLYGONS.with_name("parts")
HEADER = ("part", "svem-gui", "Netgen and NGSolve", "ratio", "second solve", "error at order 2")
_PATIENCE = 120

# Each is a whole program, timed from its start. It prints the hottest rise.
_OURS = """
import sys, svem_gui as sv
path, flux, k, h = *sys.argv[1:3], *map(float, sys.argv[3:])
loads = [sv.HeatFlux(None, flux), sv.Convection(None, h, 300)]
print(sv.heat_transfer(sv.read(path), loads, material=sv.Material(k)).extremes[1] - 300)
"""
_THEIRS = """
import re, sys, ngsolve as ng
from netgen.occ import OCCGeometry
k, h = map(float, sys.argv[3:])
peak, at, width = map(float, re.findall(r"-?[0-9.]+", sys.argv[2])[:3])
axis = getattr(ng, re.search(r"[(]([xyz]) ", sys.argv[2])[1])
flux = peak * ng.exp(-((axis - at) / width) ** 2)
with ng.TaskManager():
    mesh = ng.Mesh(OCCGeometry(sys.argv[1]).GenerateMesh())
    mesh.Curve(2)
    space = ng.H1(mesh, order=2)
    (u, v), rise = space.TnT(), ng.GridFunction(space)
    form = 1e3 * k * ng.grad(u) * ng.grad(v) * ng.dx + h * u * v * ng.ds
    a = ng.BilinearForm(form, symmetric=True)
    f = ng.LinearForm(flux * v * ng.ds).Assemble()
    rise.vec.data = a.Assemble().mat.Inverse(inverse="sparsecholesky") * f.vec
print(rise.vec.FV().NumPy()[: mesh.nv].max())
"""


def _program(text: str, name: str, case: dict) -> tuple[float, float]:
    """Its seconds and its relative error."""
    words = map(str, (PARTS / name, case["flux"], case["conductivity"], case["h"]))
    run = partial(subprocess.run, capture_output=True, text=True, timeout=_PATIENCE, check=True)
    try:
        seconds, done = timed(lambda: run([sys.executable, "-c", text, *words]))
    except subprocess.SubprocessError:
        return np.nan, np.nan
    return seconds, float(done.stdout.split()[-1]) / case["hottest_rise"] - 1


def _solves(name: str, case: dict) -> tuple[float, float]:
    """A second solve's share of the first's time, and the relative error at order 2."""
    mesh, material = sv.read(PARTS / name), sv.Material(case["conductivity"])
    loads = [sv.HeatFlux(None, case["flux"]), sv.Convection(None, case["h"], 300)]
    others = [sv.Power(None, 5), sv.Convection(None, 2 * case["h"], 280)]
    solve = partial(sv.heat_transfer, mesh, material=material)
    first, second = (timed(partial(solve, given))[0] for given in (loads, others))
    return second / first, (solve(loads, order=2).extremes[1] - 300) / case["hottest_rise"] - 1


def parts() -> Iterator[Row]:
    cases = json.loads((PARTS / "expected.json").read_text()) if PARTS.exists() else {}
    totals = np.zeros(2)
    for name, case in cases.items():
        if case["bodies"] == 1 and "flux" in case:
            runs = [[_program(text, name, case) for text in (_OURS, _THEIRS)] for _ in range(RUNS)]
            figures, ((share, error),) = (
                np.median(runs, axis=0),
                in_turn(partial(_solves, name, case), runs=1),
            )
            totals += figures[:, 0]
            texts = [f"{seconds:.1f} s, {100 * off:+.2f} %" for seconds, off in figures]
            ratio = figures[0, 0] / figures[1, 0]
            yield (
                name.removesuffix(".step"),
                *texts,
                f"{ratio:.2f}",
                f"{share:.2f}",
                f"{100 * error:+.2f} %",
            )
    if cases:
        yield "all", *(f"{total:.1f} s" for total in totals), f"{totals[0] / totals[1]:.2f}", "", ""


def _ball(resolution: int) -> tuple[float, float, float]:
    """The seconds to fill and solve it, its tetrahedra, and the gigabytes that it took."""
    mesh = sv.generate("sphere", resolution=resolution, cells="triangles")
    loads = [sv.HeatSource(None, 3000), sv.Convection(None, 100, 300)]
    seconds, result = timed(
        lambda: sv.heat_transfer(mesh, loads, thickness="solid", material="steel")
    )
    assert abs(result.extremes[1] - 320) < 0.02
    peaks = [
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    ]
    return seconds, len(result.inside.cells), sum(peaks) / 1e6


def tetrahedra() -> Iterator[Row]:
    (few, small, _), (many, large, memory) = in_turn(partial(_ball, 22), partial(_ball, 46))
    work = f"filling and solving a ball of {large:,.0f} tetrahedra"
    yield compared(work, many, f"{small:,.0f} of them", few, round(1.4 * large / small))
    yield compared("its peak memory, with the mesher's", memory, "the limit", 4, 1, " GB")
