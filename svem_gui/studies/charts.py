"""Plots of results, drawn on matplotlib axes for the window and for files alike."""

import os
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.atomic import replacing
from svem_gui.problem.norms import NORMS

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Errors(Protocol):
    """The result of a convergence study."""

    @property
    def columns(self) -> dict[str, np.ndarray]: ...
    @property
    def norms(self) -> list[str]: ...
    @property
    def slopes(self) -> dict[str, float]: ...


def plot_convergence(axes: Any, study: Errors) -> None:
    sizes = study.columns["h"]
    drawn = [name for name in study.norms if (study.columns[name] > 0).all()]
    for name in drawn:
        label = f"{NORMS[name]}: {study.slopes[name]:.2f}"
        axes.loglog(sizes, study.columns[name], "o-", markersize=4, label=label)
    nearest = {round(study.slopes[n]): n for n in drawn if 0.5 < study.slopes[n] < 10}
    for slope, name in sorted(nearest.items()):
        _reference(axes, sizes, 0.5 * study.columns[name][-1], slope, f"slope {slope}")
    _finish(axes, "h", "error")


def plot_adaptation(axes: Any, table: dict[str, np.ndarray], order: int) -> None:
    unknowns, estimates = np.maximum(table["n_unknowns"], 1), table["estimate"]
    if (estimates > 0).all():
        axes.loglog(unknowns, estimates, "o-", markersize=4, label="estimate")
        _reference(axes, unknowns, 0.7 * estimates[-1], -order / 2, f"optimal: {-order / 2:g}")
    _finish(axes, "unknowns", "estimated error")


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
        axes.legend(fontsize="small", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def require_plot_path(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in PLOT_SUFFIXES:
        raise FileError(f"{path}: a plot's extension is one of {' '.join(PLOT_SUFFIXES)}")


def save_plot(path: str | os.PathLike[str], draw: Any, *data: Any) -> None:
    from matplotlib.figure import Figure

    require_plot_path(path)
    figure = Figure(figsize=(7, 4.5), dpi=150, layout="constrained")
    draw(figure.add_subplot(), *data)
    with replacing(path) as scratch:
        figure.savefig(scratch)
