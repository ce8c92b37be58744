"""What the error estimate adds to a solve, and `tolerance` beside uniform refinement."""

from collections.abc import Iterator
from functools import partial
from unittest import mock

import svem_gui as sv
from benchmarks.measure import Row, alone, compared, in_turn, timed, warm_up
from svem_gui.progress import collect_notices
from svem_gui.studies.thermal.accuracy.attempts import Attempt
from tests import coarse_sheets
from tests.true_errors import largest_error

HEADER = ("accuracy", "svem-gui", "compared with", "ratio", "target")
_WALL = {"thickness": "2 mm", "material": "aluminium"}
# The shape, its cells, its resolution, and the options.
LARGE = {
    "triangles": ("plane", "triangles", 706, _WALL),
    "quads": ("plane", "quads", 706, _WALL),
    "quads at order 2": ("plane", "quads", 300, _WALL | {"order": 2}),
    "a run in time": ("plane", "triangles", 400, _WALL | {"initial": 300, "t_end": 600}),
    "a solid ball": ("sphere", "triangles", 32, {"thickness": "solid", "material": "aluminium"}),
}
SHEETS = {"the steel fin": coarse_sheets.STEEL_FIN, "the small disc": coarse_sheets.POWER_ON_DISC}
_MOST_LEVELS = 5  # 4.1 million vertices


def _warm_up() -> None:
    """So that no import counts as a part of a solve."""
    warm_up()
    loads = [sv.HeatFlux(None, "2000 sin(x)"), sv.Convection(None, 25, 300)]
    with collect_notices():
        sv.heat_transfer(sv.generate("plane"), loads, **_WALL)


def _solving(shape: str, cells: str, resolution: int, options: dict) -> tuple[float, float, int]:
    """The seconds of the estimate and of all the rest, and the number of unknowns."""
    _warm_up()
    mesh = sv.generate(shape, resolution=resolution, cells=cells)
    loads = [sv.HeatFlux(None, "2000 (1 + sin(3 x) cos(2 y))"), sv.Convection(None, 25, 300)]
    assess, spent = Attempt.assessed, []

    def assess_timed(*arguments: object, **keywords: object) -> object:
        seconds, assessment = timed(partial(assess, *arguments, **keywords))
        spent.append(seconds)
        return assessment

    with mock.patch.object(Attempt, "assessed", assess_timed):
        seconds, result = timed(partial(sv.heat_transfer, mesh, loads, **options))
    assert spent, "heat_transfer did not call the function that is timed"
    return sum(spent), seconds - sum(spent), result.n_unknowns


def _error(row: coarse_sheets.Row, result: sv.HeatSolution) -> float:
    """What `tolerance` bounds: of the row's quantity, and anywhere as a share of the rise."""
    anywhere = largest_error(result, row.exact) / coarse_sheets.peak_rise(result)
    return max(abs(row.measure(result) / row.right - 1), anywhere)


def _by_tolerance(name: str) -> tuple[float, float, int]:
    """The seconds, the true relative error, and the number of unknowns."""
    _warm_up()
    row, mesh = SHEETS[name], coarse_sheets.sheet()
    seconds, result = timed(partial(row.solve, mesh, tolerance="1 %"))
    return seconds, _error(row, result), result.n_unknowns


def _uniformly(name: str) -> tuple[float, float, int]:
    """The same at order 1, halving all faces until the true error is within 1 %."""
    _warm_up()
    row, mesh = SHEETS[name], coarse_sheets.sheet()
    seconds = 0.0
    for level in range(_MOST_LEVELS + 1):
        if level:
            refining, mesh = timed(partial(sv.refine, mesh))
            seconds += refining
        solving, result = timed(partial(row.solve, mesh))
        seconds, error, unknowns = seconds + solving, _error(row, result), result.n_unknowns
        del result
        if error <= 0.01:
            break
    return seconds, error, unknowns


def accuracy() -> Iterator[Row]:
    for name, problem in LARGE.items():
        ((estimate, rest, unknowns),) = in_turn(partial(_solving, *problem))
        work = f"the estimate for {name}, {unknowns:,.0f} unknowns"
        yield compared(work, estimate, "the rest of the solve", rest, 0.5)
    for name in SHEETS:
        ((ours, error, unknowns),) = in_turn(partial(_by_tolerance, name))
        theirs, their_error, their_unknowns = alone(_uniformly, name)
        work = f"1 % on {name}: {100 * error:.2f} % off, with {unknowns:,.0f} unknowns"
        peer = f"uniform refinement, {100 * their_error:.2f} % off with {their_unknowns:,}"
        yield compared(work, ours, peer, theirs, 0.1)
