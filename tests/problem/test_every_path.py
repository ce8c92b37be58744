"""Every kind of term, through every solver, order and scheme, gives one answer.

The problems are made from the declared loads, coefficients and conditions, so a new one joins by
being declared; and every subclass of `Term` must turn up in them.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import svem_gui as sv
from svem_gui.linalg import cholesky, multigrid
from svem_gui.problem import model
from svem_gui.problem.cache import current_cache
from svem_gui.problem.declarations import COEFFICIENTS, CONDITIONS
from svem_gui.problem.newton import Newton
from svem_gui.problem.terms.base import Term
from svem_gui.problem.terms.couplings import Coupling
from svem_gui.stepping import multistep
from svem_gui.studies.thermal.loads import LOADS
from tests.meshes import grid
from tests.solids import box

SIDES = ["x < 1e-9", "y < 1e-9", "y > 0.0999", "x > 0.1999"]


@cache
def plates():
    left, right = grid(5, 5, (0, 0.1), (0, 0.1)), grid(6, 7, (0.1, 0.2), (0, 0.1), triangles=True)
    pasted = sv.paste(left.replace(parts=["left"]), right.replace(parts=["right"]))
    return pasted.mesh.replace(boundaries={"seam": pasted.seams[0].edges})


@cache
def every_load():
    """Each declared load with its example values, on every kind of place that it accepts."""
    loads = [sv.Temperature(SIDES[0], 350), sv.Temperature(sv.Region("x > 0.1833"), 360)]
    for kind in set(LOADS.values()) - {sv.Temperature}:
        for place in ("right", SIDES[1], "seam", 8):
            load = kind(place, **{value.name: value.example for value in kind.values})
            load = replace(load, value=0.3) if (kind, place) == (sv.Power, 8) else load
            with suppress(sv.SvemError):
                sv.heat_transfer(plates(), [loads[0], load], thickness=0.1, material="steel")
                loads.append(load)
    assert set(map(type, loads)) == set(LOADS.values())
    return sorted(loads, key=repr)


def heat(nonlinear, timed, order):
    material = sv.Material("400 + T/9" if nonlinear else 440, 1e3, 9)
    loads = [load for load in every_load() if nonlinear or not isinstance(load, sv.Radiation)]
    run = {"initial": "350 + 10 min(x / 0.1833, 1)", "t_end": 0.06, "steps": 25} if timed else {}
    T = sv.heat_transfer(plates(), loads, thickness="5 mm", material=material, order=order, **run)
    assert all(abs(watts) > 1e-4 for title, watts in T.powers.items() if title != "Stored")
    return T.values[:36]


@cache
def finned_block():
    fin = grid(3, 2, (0.1, 0.2), (0, 0.1), onto=lambda x, y: (x, y, 0.05 + 0 * x), name="fin")
    return sv.weld(box((4, 4, 4), (0.1, 0.1, 0.1)), fin).mesh


def solids(nonlinear, timed, order):
    material = sv.Material("400 + T/9" if nonlinear else 440, 1e3, 9)
    loads = [sv.Temperature("left", 350), sv.HeatSource(None, 1e6), sv.Convection(None, 90, 300)]
    loads += [sv.HeatSource(sv.Region("x + y < 0.07"), 1e5)]
    loads += [sv.Radiation("fin", 0.8, 300)] * nonlinear
    given = {"thickness": {"block": "solid", None: "4 mm"}, "material": material, "order": order}
    run = {"initial": "350 + 30 x", "t_end": 0.06, "steps": 25} if timed else {}
    return sv.heat_transfer(finned_block(), loads, **given, **run).values[:36]


@cache
def lidded_block():
    lid = grid(5, 7, (0.013, 0.15), (0, 0.1), onto=lambda x, y: (x, y, 0.102 + 0 * x), name="lid")
    return sv.combine(box((4, 4, 4), (0.1, 0.1, 0.1)), lid)


def joints(nonlinear, timed, order):
    material = sv.Material("400 + T/9" if nonlinear else 440, 1e3, 9)
    loads = [sv.Temperature("left", 350), sv.Contact("lid", "bonded"), sv.Node("air", capacity=0.1)]
    loads += [sv.Convection(None, "T / 4" if nonlinear else 90, "air"), sv.Power("air", 50)]
    loads += [sv.Node("sink"), sv.Temperature("sink", 349), sv.Link("lid", "sink", 2)]
    given = {"thickness": {"block": "solid", None: "4 mm"}, "material": material, "order": order}
    run = {"initial": "350 + 3 x", "t_end": 0.06, "steps": 25} if timed else {}
    return sv.heat_transfer(lidded_block(), loads, **given, **run).values[:36]


@cache
def shielded_block():
    shield = grid(5, 7, (0, 0.15), (0, 0.1), onto=lambda x, y: (x, y, 0.14 + 0 * x), name="shield")
    return sv.combine(shield, box((4, 4, 4), (0.1, 0.1, 0.1)))


def radiant(nonlinear, timed, order):
    material = sv.Material("4 + T/900" if nonlinear else 4.4, 10, 9)
    material = {"block": sv.Material(440, 1e3, 9), None: material}
    loads = [sv.Temperature("left", 350), sv.Sunlight(None, 0.5, direction=(1, 0, 2))]
    loads += [sv.Node("air"), sv.Convection("block", 90, "air")]
    loads += [
        sv.Convection("shield", 90, "air", side="back"),
        sv.HeatFlux(None, "9e3 x", side="front"),
    ]
    loads += [sv.Radiation(None, "T / 500", 300, side="front", exchange=True)] * nonlinear
    given = {"thickness": {"block": "solid", None: "4 mm"}, "material": material, "order": order}
    run = {"initial": "350 + 3 x", "t_end": 0.06, "steps": 25} if timed else {}
    return sv.heat_transfer(shielded_block(), loads, **given, **run).values[:36]


def equation(nonlinear, timed, order):
    factor = "(1 + u^2 / 9)" if nonlinear else "(1)"
    terms = {name: f"(1 + x) {factor}" for name in COEFFICIENTS if timed or name != "capacity"}
    terms["capacity" if timed else "source"] = "(1 + x)"
    sides, points = iter(SIDES), iter([{sv.Region("x > 0.1833"): 0.02}, {8: f"0.002 {factor}"}])
    for name, kind in CONDITIONS.items():
        value = "x / 9" if name == "dirichlet" else f"0.1 {factor}"
        pair = value if len(kind.values) == 1 else (value,) * len(kind.values)
        terms[name] = {next(sides): pair} if kind.on_edges else next(points)
    if not timed:
        return sv.solve(plates(), **terms, order=order).values[:36]
    return sv.evolve(plates(), initial="x / 9", t_end=0.003, steps=25, **terms, order=order).values[
        :36
    ]


def lower(patch, *thresholds):
    for name in thresholds:
        patch.setattr(f"svem_gui.{name}", 0)


def fronts(patch):
    lower(patch, "linalg.factorisation._DISSECT_FROM")
    return cholesky.Cholesky, "solve"


def cycles(patch):
    lower(patch, "linalg.solver._MULTIGRID_FROM", "linalg.solver._TWO_LEVELS_FROM")
    patch.setattr(multigrid, "_COARSEST", 30)
    return multigrid._Level, "relax"


def saying(patch, **flags):
    """Terms that claim less of themselves must only be slower."""
    build = model.Problem.__init__

    def modest(self, *arguments):
        build(self, *arguments)
        vars(self).update(flags)

    patch.setattr(model.Problem, "__init__", modest)


def newton(patch):
    saying(patch, linear=False)
    return Newton, "solve"


def pivoting(patch):
    lower(patch, "linalg.factorisation._DISSECT_FROM")
    saying(patch, symmetric=False)
    return sv.problem.solving.condensation.Uncondensed, "reduced"


def backward_differences(patch):
    lower(patch, "stepping.integrator._MULTISTEP_FROM")
    return multistep, "combination"


def single_precision(patch):
    backward_differences(patch)
    return fronts(patch)


def iterated_steps(patch):
    patch.setattr("svem_gui.stepping.stages._ITERATE_FROM", (0, 10**9))
    lower(patch, "stepping.stages._ITERATE_FROM_AT_ORDER_2")
    return cycles(patch)


PATHS = {
    False: [fronts, cycles, newton, pivoting],
    True: [backward_differences, single_precision, newton, pivoting],
}


@pytest.mark.filterwarnings("ignore:At order .* overshoots")
@pytest.mark.filterwarnings("ignore:Radiation on fin goes straight to the ambient")
@pytest.mark.parametrize("timed", [False, True], ids=["steady", "in time"])
@pytest.mark.parametrize("nonlinear", [False, True], ids=["linear", "nonlinear"])
@pytest.mark.parametrize(
    ("study", "order"),
    [
        pytest.param(study, order, marks=[pytest.mark.slow] * (order > 1 or highest == 2))
        for study, highest in ((heat, 4), (equation, 4), (solids, 2), (joints, 2), (radiant, 2))
        for order in range(1, highest + 1)
    ],
)
@pytest.mark.usefixtures("coarse_mesh")
@pytest.mark.filterwarnings("ignore:Power on vertex 8 acts at a point")
def test_one_answer(study, nonlinear, timed, order):
    current_cache().clear()
    usual = study(nonlinear, timed, order)
    for path in PATHS[timed] + [iterated_steps] * (timed and study in (solids, joints)):
        current_cache().clear()
        with pytest.MonkeyPatch.context() as patch:
            (owner, name), calls = path(patch), []
            original = getattr(owner, name)
            patch.setattr(
                owner, name, lambda *a, f=original, c=calls, **k: c.append(1) or f(*a, **k)
            )
            found = study(nonlinear, timed, order)
        is_other_scheme = path in (backward_differences, single_precision)
        assert calls, path.__name__
        share = np.abs(found - usual).max() / np.ptp(usual)
        assert share < (1e-4 if is_other_scheme else 2e-6), path.__name__
    if order > 1:
        # A point source has no finite value of its own.
        plain = study(nonlinear, timed, 1)
        assert np.delete(usual, 8) == pytest.approx(np.delete(plain, 8), abs=0.05 * np.ptp(plain))


@pytest.mark.usefixtures("coarse_mesh")
@pytest.mark.filterwarnings("ignore:Power on vertex 8 acts at a point")
def test_those_problems_have_every_kind_of_term(monkeypatch):
    def descendants(kind):
        return {kind for child in kind.__subclasses__() for kind in (child, *descendants(child))}

    seen, build = set(), model.Problem.__init__

    def noting(self, layout, terms, *rest):
        seen.update(type(one) for term in terms for one in (term, getattr(term, "term", term)))
        build(self, layout, terms, *rest)

    monkeypatch.setattr(model.Problem, "__init__", noting)
    for study in (heat, equation, solids, joints):
        study(False, False, 1)
    radiant(True, False, 1)
    seen.add(Coupling)  # the base of two of them
    assert seen == {kind for kind in descendants(Term) if kind.__module__.startswith("svem_gui")}
