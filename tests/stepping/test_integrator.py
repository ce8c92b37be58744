"""The integrator on plain systems of ordinary differential equations, with no mesh."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import svem_gui as sv
from svem_gui.problem.constraints import Constraints
from svem_gui.problem.layout import Layout
from svem_gui.problem.model import Problem
from svem_gui.problem.terms.base import Term
from svem_gui.stepping import integrator, multistep
from svem_gui.stepping.integrator import Integrator
from svem_gui.stepping.relays import Relay
from tests.meshes import halving_rate


class Linear(Term):
    name = "linear"

    def __init__(self, matrix, load=lambda time: 0):
        self._matrix, self._load = scipy.sparse.csr_array(np.array(matrix, float)), load
        self.symmetric = np.array_equal(matrix, np.transpose(matrix))

    def matrix(self, u, time):
        return self._matrix

    def residual(self, u, time):
        return self._load(time) - self._matrix @ u


def run(terms, start, t_end, steps, *, automatic=False, relays=()):
    size, ones = len(start), np.ones(len(start))
    mass = scipy.sparse.eye_array(size, format="csr")
    storage = SimpleNamespace(
        constant=True, can_lump=True, is_lumped=True, weights=ones, mass=lambda *_: mass
    )
    storage.data = lambda *_: []
    layout = Layout(np.zeros((size, 3)), ones > 0, ones, lambda: ones)
    problem = Problem(layout, terms, Constraints(size, []), storage)
    stepper = Integrator(
        [problem], [np.array(start, float)], t_end, steps, automatic=automatic, relays=relays
    )
    assert list(stepper.run()) == list(range(1, steps + 1))
    assert stepper.time == t_end
    stepper.report(["u"], 1)
    return stepper


TURNING = [[1.0, -0.8], [0.3, 0.5]]


def errors(counts):
    exact = scipy.linalg.expm(-np.array(TURNING)) @ [1, 2]
    return [abs(run([Linear(TURNING)], [1, 2], 1.0, n).state[0].u - exact).max() for n in counts]


def test_the_usual_scheme_is_of_second_order():
    assert halving_rate(errors([20, 40])) == pytest.approx(2, abs=0.05)


def test_backward_differences_are_of_third_order(monkeypatch):
    monkeypatch.setattr(integrator, "_MULTISTEP_FROM", 0)
    assert halving_rate(errors([80, 160])) == pytest.approx(3, abs=0.1)


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), backward=st.booleans())
def test_the_energies_add_up_to_the_change(seed, backward):
    random = np.random.default_rng(seed)
    rates, start = random.uniform(0, 9, 4), random.normal(size=4)
    terms = [Linear(np.diag(rates)), Linear(np.zeros((4, 4)), np.cos)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(integrator, "_MULTISTEP_FROM", 0 if backward else 99)
        ((u, (lost, gained, stored)),) = run(terms, start, 2.0, 100).state
    assert gained == pytest.approx(4 * np.sin(2), rel=1e-4)
    assert lost + gained == pytest.approx(u.sum() - start.sum(), abs=1e-11)
    assert stored == pytest.approx(start.sum() - u.sum(), abs=1e-11)


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("steps", [1, 7, 400])
def test_a_relay_switches_at_the_exact_times(steps, backward, monkeypatch):
    monkeypatch.setattr(integrator, "_MULTISTEP_FROM", 0 if backward else 99)
    relay = Relay("relay", np.ones(1), on_at=1, off_at=2)
    term = Linear([[1]], lambda time: 3.0 * relay.is_on)
    stepper = run([term], [1], 10.0, steps, automatic=True, relays=[relay])
    assert relay.switchings == pytest.approx(np.log(2) * np.arange(15), rel=1e-3)
    assert stepper.peak == pytest.approx(2, abs=1e-9)


def test_two_relays_keep_their_own_times():
    relays = [Relay("", sensor, 0, band) for sensor, band in zip(np.eye(2), (1, 0.7), strict=True)]
    term = Linear(np.zeros((2, 2)), lambda time: np.array([2.0 * r.is_on - 1 for r in relays]))
    run([term], [0, 0], 7.5, 2, relays=relays)
    assert relays[0].switchings == pytest.approx(np.arange(8))
    assert relays[1].switchings == pytest.approx(0.7 * np.arange(11))


def test_reactions_give_one_answer_with_and_without_backward_differences(monkeypatch):
    species = [
        sv.Species("a", "1 - a b + (t > 0.6)", 0.1, "1 + x^2", robin=(2, "1 + t")),
        sv.Species("b", "a b - b", "0.1 + b / 9", 1, fixed={0: 1}),
    ]
    step, taken, mesh = multistep.SemiImplicit._step, [], sv.generate("plane", resolution=6)
    monkeypatch.setattr(
        multistep.SemiImplicit, "_step", lambda *a: taken.append(step(*a)) or taken[-1]
    )
    quick = sv.react(mesh, species, t_end=1, steps=100)
    assert sum(found is not None for found in taken) > 80
    monkeypatch.setattr(multistep.SemiImplicit, "_step", lambda *_: None)
    split = sv.react(mesh, species, t_end=1, steps=100)
    for name in "ab":
        assert quick.series[name] == pytest.approx(split.series[name], abs=3e-3)
