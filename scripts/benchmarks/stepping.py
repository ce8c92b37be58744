"""Runs in time: heat transfer beside the plain equation, and what each special scheme saves."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import svem_gui as sv
from benchmarks.measure import Row, compared, icosphere, in_turn, timed
from svem_gui.stepping import integrator, multistep


def _cooling(*, with_loads: bool = False, backward_differences: bool = True) -> float:
    if not backward_differences:
        integrator._MULTISTEP_FROM = 10**9
    mesh, run = sv.PolyMesh(*icosphere(128)), {"t_end": 0.2, "steps": 100}
    if not with_loads:
        return timed(lambda: sv.evolve(mesh, initial="xy", **run))[0]
    loads = [sv.Power(None, 1), sv.Convection(None, 0.5, 300)]
    walls = {"thickness": 1, "material": sv.Material(1, 1, 1)}
    return timed(lambda: sv.heat_transfer(mesh, loads, initial="300 + xy", **walls, **run))[0]


def _pattern(*, backward_differences: bool = True) -> float:
    if not backward_differences:
        multistep.SemiImplicit._step = lambda *_: None
    mesh = sv.generate("sphere", resolution=24)
    return timed(lambda: sv.react(mesh, **sv.pattern("schnakenberg", mesh)))[0]


def _cycles(*, by_thermostat: bool) -> float:
    plate = sv.transform(sv.generate("plane", resolution=10), np.diag([0.1, 0.1, 1, 1]))
    heater = sv.Power(sv.Region("x < 0.03"), 50 if by_thermostat else "50 (mod(t, 23) < 13)")
    if by_thermostat:
        heater = sv.Thermostat(heater, sensor=None, on_below=348.15, off_above=352.15)
    given = {"thickness": 0.002, "material": "steel", "initial": 348.15, "t_end": 4600}
    return timed(
        lambda: sv.heat_transfer(plate, [heater, sv.Convection(None, 50, 293.15)], **given)
    )[0]


def heating() -> Iterator[Row]:
    heat, plain, staged = in_turn(
        partial(_cooling, with_loads=True), _cooling, partial(_cooling, backward_differences=False)
    )
    yield compared("`heat_transfer` in time, 163,842 vertices", heat, "`evolve`", plain, 1.3)
    yield compared("that `evolve`, with BDF3", plain, "Runge-Kutta alone", staged, 0.8)


def reacting() -> Iterator[Row]:
    quick, split = in_turn(_pattern, partial(_pattern, backward_differences=False))
    yield compared("a pattern on 3,458 vertices, with SBDF2", quick, "splitting alone", split, 0.8)


def cycling() -> Iterator[Row]:
    for name, by_thermostat in (("a formula", False), ("a thermostat", True)):
        (seconds,) = in_turn(partial(_cycles, by_thermostat=by_thermostat))
        yield compared(f"200 cycles of {name}, 121 vertices", seconds, "the limit", 10, 1)
