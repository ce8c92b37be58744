"""Plots of results, drawn on matplotlib axes for the window and for files alike."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.atomic import replacing

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
ERROR_TITLES = {
    "true_l2": "error of u (L²)",
    "true_h1": "error of its gradient (H¹)",
    "l2": "at the vertices, L²",
    "linf": "at the vertices, largest",
    "h1": "at the vertices, H¹",
}


class Errors(Protocol):
    """The result of a convergence study."""

    @property
    def columns(self) -> dict[str, np.ndarray]: ...
    @property
    def norms(self) -> list[str]: ...
    @property
    def slopes(self) -> dict[str, float]: ...


def plot_convergence(axes: Any, study: Errors) -> None:
    """The true errors; those at the vertices only if there are no others."""
    sizes = study.columns["h"]
    usable = [name for name in study.norms if (study.columns[name] > 0).all()]
    for name in [name for name in usable if name.startswith("true")] or usable:
        errors, slope = study.columns[name], study.slopes[name]
        axes.loglog(
            sizes, errors, "o-", markersize=4, label=f"{ERROR_TITLES[name]}: slope {slope:.2f}"
        )
    _finish(axes, "h, the size of the largest face", "error")
    axes.set_box_aspect(0.62)
    axes.set_xticks(sizes, [f"{size:.2g}" for size in sizes])
    axes.set_xticks([], minor=True)


def plot_curves(axes: Any, columns: dict[str, np.ndarray]) -> None:
    """The other columns against the first."""
    (across, along), *curves = columns.items()
    order = np.argsort(along, kind="stable")
    for name, values in curves:
        axes.plot(along[order], values[order], "o-", markersize=4, label=f" {name}")
    _finish(axes, across, curves[0][0] if len(curves) == 1 else "")


def plot_table(axes: Any, columns: Sequence[tuple[Sequence[float], str]] | None) -> None:
    """Each of a table's two columns is its numbers and their unit."""
    if columns is None:
        axes.set_axis_off()
        return
    (knots, across), (values, up) = columns
    axes.plot(knots, values, "o-" if len(knots) <= 100 else "-", markersize=4)
    _finish(axes, across, up)


def plot_adaptation(axes: Any, table: dict[str, np.ndarray], order: int) -> None:
    unknowns, estimates = np.maximum(table["n_unknowns"], 1), table["estimate"]
    if (estimates > 0).all():
        axes.loglog(unknowns, estimates, "o-", markersize=4, label="estimate")
        _reference(axes, unknowns, 0.7 * estimates[-1], -order / 2, f"optimal: {-order / 2:g}")
    _finish(axes, "unknowns", "estimated error")


def plot_refinement(axes: Any, table: dict[str, np.ndarray]) -> None:
    """The rounds that met a tolerance. Their order varies, so no slope is the right one."""
    unknowns, estimates = np.maximum(table["n_unknowns"], 1), table["estimate"]
    axes.loglog(unknowns, np.where(estimates > 0, estimates, np.nan), "o-", markersize=4)
    _finish(axes, "unknowns", "estimated error (K)")


def plot_spectrum(axes: Any, eigenvalues: np.ndarray, chosen: int | None = None) -> None:
    axes.plot(eigenvalues, "o", markersize=5)
    if chosen is not None:
        axes.plot([chosen], [eigenvalues[chosen]], "o", markersize=11, fillstyle="none")
    axes.xaxis.get_major_locator().set_params(integer=True)
    _finish(axes, "mode", "eigenvalue")


def plot_profile(axes: Any, distances: np.ndarray, values: np.ndarray, name: str) -> None:
    axes.plot(distances, np.where(np.isfinite(values), values, np.nan))
    _finish(axes, "distance along the line", name)


def plot_histories(axes: Any, times: np.ndarray, curves: dict[str, np.ndarray], name: str) -> None:
    for label, values in curves.items():
        axes.plot(times, values, label=label)
    _finish(axes, "time", name)


def _reference(axes: Any, along: np.ndarray, last: float, slope: float, label: str) -> None:
    line = last * (along / along[-1]) ** slope
    style = ("--", ":", "-.")[len(axes.lines) % 3]
    axes.loglog(along, line, style, color="0.55", linewidth=1, label=label)


def _finish(axes: Any, across: str, up: str) -> None:
    axes.set_xlabel(across, parse_math=False)
    axes.set_ylabel(up, parse_math=False)
    axes.grid(alpha=0.25)
    if axes.get_legend_handles_labels()[0]:
        legend = axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
        for text in legend.get_texts():
            text.set_parse_math(False)


def require_plot_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise FileError(f"{path}: a plot's extension is one of {' '.join(PLOT_SUFFIXES)}")


def figure_of(draw: Any, *data: Any) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
    draw(figure.add_subplot(), *data)
    return figure


def save_plot(path: str | os.PathLike[str], draw: Any, *data: Any) -> None:
    require_plot_path(path)
    figure = figure_of(draw, *data)
    with replacing(path) as scratch:
        figure.savefig(scratch)


def show_plot(axes: Any, draw: Any, *data: Any) -> Any:
    """Draw on these axes, or else in a new figure that is shown; give the axes."""
    if axes is not None:
        draw(axes, *data)
        return axes
    from matplotlib import pyplot

    axes = pyplot.figure(layout="constrained").add_subplot()
    draw(axes, *data)
    pyplot.show()
    return axes
