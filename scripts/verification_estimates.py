"""The verification page's section on the error estimate, and its picture."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.coarse_sheets import PEAK_RISES, POWER_AT_POINT, ROWS, peak_rise
from tests.known_answers import CASES, Case

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "estimates.png"
BAND = (0.5, 5)
# From the palette of Okabe and Ito, which the colour-blind can tell apart.
COLOURS = {
    "triangles": "#0072B2",
    "quads": "#E69F00",
    "polygons": "#009E73",
    "pasted": "#CC79A7",
    "solid": "#333333",
}
MARKERS = {1: "o", 2: "s", 3: "^"}
KINDS = {
    "smooth": "smooth: planes, tubes, spheres, solids, two materials, k(T)",
    "layered": "layered: fins, heated discs, lap joints, sudden steps",
    "cornered": "cornered: L-shapes, an edge that is half held",
}
ESTIMATES = """## The error estimate

The {count} problems of `tests/known_answers.py` have exact solutions; {timed} are runs in time.
The true error is the largest that `probe` finds at the end, between the vertices and inside solids
too. The tests require [`error_estimate`](accuracy.md) to be 0.5 to 5 times that, which is the
shaded band. The estimate was calibrated on these same problems, so others may spread more widely.

![The estimate against the true error, for each kind of cell and each order](images/estimates.png)

| problems | cases | estimate / true error: least | median | greatest |
|---|---|---|---|---|
"""
SHEETS = """
## A coarse sheet

A STEP sheet of 1 m², at the default size of 17 mm, cannot resolve these loads. Each gives a notice
as it is. The right values are closed forms, in `tests/coarse_sheets.py`, and h is in W/(m² K). A
heat flux brings its watts on any mesh, so those rows also have the highest rise.

| case | right | as it is | with `tolerance="1 %"` | its vertices |
|---|---|---|---|---|
"""


@dataclass(frozen=True)
class Measured:
    case: Case
    estimate: float
    error: float


def measured() -> list[Measured]:
    results = ((case, case.solve()) for case in CASES)
    return [Measured(case, T.error_estimate, case.true_error(T)) for case, T in results]


def estimates_text(measurements: list[Measured]) -> str:
    text = ESTIMATES.format(count=len(CASES), timed=sum(case.in_time for case in CASES))
    for kind, title in KINDS.items():
        ratios = [one.estimate / one.error for one in measurements if one.case.kind == kind]
        figures = " | ".join(f"{ratio:.2f}" for ratio in np.percentile(ratios, (0, 50, 100)))
        text += f"| {title} | {len(ratios)} | {figures} |\n"
    return text


def sheets_text() -> str:
    text = SHEETS
    for row in (*ROWS, POWER_AT_POINT):
        coarse, fine = row.solve(), row.solve(tolerance="1 %")
        cells = [
            f"{value:.4g} {row.unit}" if np.isfinite(value) else "unbounded"
            for value in (row.right, row.measure(coarse), row.measure(fine))
        ]
        if row.name in PEAK_RISES:
            rises = PEAK_RISES[row.name], peak_rise(coarse), peak_rise(fine)
            cells = [f"{watts}, {rise:.3g} K" for watts, rise in zip(cells, rises, strict=True)]
        text += f"| {row.name} | {' | '.join(cells)} | {fine.mesh.n_points:,} |\n"
    return text


def figures_like(text: str, page: str) -> tuple[list[float], list[float]]:
    """The numbers of a text, and those of the passage of the page with the same words, if any."""
    number = r"(\d+(?:[,.]\d+)*)"
    pieces = re.split(number, text)
    passage = re.search(number.join(map(re.escape, pieces[::2])), page)
    own, printed = pieces[1::2], passage.groups() if passage else ()
    return [float(n.replace(",", "")) for n in own], [float(n.replace(",", "")) for n in printed]


def draw(measurements: list[Measured], path: Path = PICTURE) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(10, 4.6), layout="constrained")
    direct, relative = figure.subplots(1, 2)
    errors = [one.error for one in measurements]
    span = np.array([min(errors) / 2, max(errors) * 2])
    for axes, exact in ((direct, span), (relative, np.ones(2))):
        axes.fill_between(span, BAND[0] * exact, BAND[1] * exact, color="#E8EEF4", linewidth=0)
        axes.plot(span, exact, color="#8899AA", linewidth=1)
        axes.set(xscale="log", yscale="log", xlim=span, xlabel="true largest error, K")
    for one in measurements:
        style = {"color": COLOURS[one.case.cells], "marker": MARKERS[one.case.order], "alpha": 0.85}
        direct.plot(one.error, one.estimate, **style)
        relative.plot(one.error, one.estimate / one.error, **style)
    direct.set_ylabel("error_estimate, K")
    relative.set_ylabel("estimate / true error")
    ticks = (0.25, 0.5, 1, 2, 5, 10)
    relative.set_yticks(ticks, list(map(str, ticks)))
    relative.set_yticks([], minor=True)
    keys = [Line2D([], [], color=colour, lw=6, label=cells) for cells, colour in COLOURS.items()]
    keys += [
        Line2D([], [], color="#777777", marker=marker, ls="", label=f"order {order}")
        for order, marker in MARKERS.items()
    ]
    direct.legend(handles=keys, loc="upper left", frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})
