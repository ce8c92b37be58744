"""The commands that solve. Several files are pasted together first."""

from typing import Any

from svem_gui.cli.arguments import (
    Options,
    UsageError,
    boundary,
    command,
    read_surface,
    save,
    vertex,
)
from svem_gui.cli.problem_options import add_method, add_problem, given, problem
from svem_gui.cli.terminal import Reply
from svem_gui.document.plots import plot_convergence, require_plot_path, save_plot
from svem_gui.document.project import run_project
from svem_gui.document.summary import summarise
from svem_gui.formats.reading import read
from svem_gui.mesh.generators import generate
from svem_gui.mesh.level_set import with_surface
from svem_gui.studies.adaptive import adapt
from svem_gui.studies.convergence import EXPERIMENTS, Convergence, converge, experiment
from svem_gui.studies.eigen import eigenmodes
from svem_gui.studies.frames import BlowUpError
from svem_gui.studies.geodesic import geodesic_distance
from svem_gui.studies.heat import evolve
from svem_gui.studies.reactions import PATTERNS, Species, pattern, react
from svem_gui.studies.stationary import solve

_FRAMES = "the last frame, or to NAME.pvd all frames"


def register(commands: Any) -> None:
    parser = command(commands, "solve", _solve, "solve a stationary problem", writes="the result")
    add_problem(parser)
    add_method(parser)

    about = "measure errors and rates on finer and finer meshes"
    parser = command(commands, "converge", _converge, about, files=None, writes="the table as CSV")
    parser.add_argument(
        "files",
        nargs="+",
        metavar="WHAT",
        help="'sphere' or 'cylinder' for the paper's experiments, one mesh file to refine, or "
        "several from coarse to fine",
    )
    parser.add_argument("--levels", type=int, help="how many meshes to use")
    parser.add_argument("--resolutions", type=int, nargs="+", help="for the paper's experiments")
    parser.add_argument("--plot", metavar="FILE", help="write a log-log plot: PNG, SVG or PDF")
    add_problem(parser)
    add_method(parser)

    parser = command(commands, "adapt", _adapt, "solve and refine in turn", writes="the result")
    parser.add_argument("--max-points", type=int)
    parser.add_argument("--tolerance", type=float, help="stop when the estimate is below this")
    add_problem(parser)
    add_method(parser)

    about = "find the lowest eigenvalues and their modes"
    parser = command(commands, "eigenmodes", _eigen, about, writes="the modes", aliases=["eigen"])
    parser.add_argument("-k", "--count", type=int)
    add_problem(parser, sources=False)
    add_method(parser, stationary=False)

    parser = command(commands, "evolve", _evolve, "run heat flow", writes=_FRAMES, aliases=["heat"])
    parser.add_argument("--initial", help="u at t = 0")
    _add_timing(parser)
    add_problem(parser)

    parser = command(commands, "react", _react, "run reaction-diffusion", writes=_FRAMES)
    kinds = parser.add_mutually_exclusive_group(required=True)
    kinds.add_argument("--preset", choices=PATTERNS)
    kinds.add_argument(
        "--species", nargs=4, action="append", metavar=("NAME", "RATE", "DIFFUSION", "INITIAL")
    )
    parser.add_argument("--seed", type=int)
    _add_timing(parser)

    about = "measure distance along the surface"
    parser = command(commands, "geodesic", _geodesic, about, writes="the distances")
    parser.add_argument("--vertex", action="append", default=[], help="a start; repeatable")
    parser.add_argument(
        "--boundary",
        nargs="?",
        const=True,
        action="append",
        default=[],
        metavar="WHERE",
        help="start from this boundary, or from all of it",
    )

    about = "run the study of a saved project"
    parser = command(commands, "run", _run, about, files=None, writes="the result")
    parser.add_argument("project")


def _add_timing(parser: Any) -> None:
    parser.add_argument("--t-end", type=float)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--max-frames", type=int)


def _finish(options: Options, study: Any, *arguments: Any, **settings: Any) -> Reply:
    try:
        outcome = study(*arguments, **settings)
    except BlowUpError as error:
        save(options, error.partial)
        raise
    return _reply(options, outcome)


def _reply(options: Options, outcome: Any) -> Reply:
    save(options, outcome)
    if isinstance(outcome, Convergence):
        return Reply({"table": outcome.columns} | summarise(outcome), str(outcome))
    return Reply.of(summarise(outcome))


def _solve(options: Options) -> Reply:
    mesh = read_surface(options)
    return _finish(options, solve, mesh, **problem(options, mesh))


def _adapt(options: Options) -> Reply:
    mesh, limits = read_surface(options), given(options, "max_points", "tolerance")
    return _finish(options, adapt, mesh, **limits, **problem(options, mesh))


def _eigen(options: Options) -> Reply:
    mesh = read_surface(options)
    return _finish(options, eigenmodes, mesh, **given(options, "count"), **problem(options, mesh))


def _evolve(options: Options) -> Reply:
    mesh, timing = read_surface(options), given(options, "initial", "t_end", "steps", "max_frames")
    return _finish(options, evolve, mesh, **timing, **problem(options, mesh))


def _react(options: Options) -> Reply:
    mesh, timing = read_surface(options), given(options, "t_end", "steps", "max_frames", "seed")
    if options.preset:
        preset = pattern(options.preset, mesh)
        if 0 < timing.get("t_end", 0) < 1e12:
            preset["steps"] = max(1, round(preset["steps"] * timing["t_end"] / preset["t_end"]))
        return _finish(options, react, mesh, **preset | timing)
    if not {"t_end", "steps"} <= timing.keys():
        raise UsageError("--species needs --t-end and --steps")
    return _finish(options, react, mesh, [Species(*words) for words in options.species], **timing)


def _geodesic(options: Options) -> Reply:
    mesh = read_surface(options)
    sources = [vertex(mesh, word) for word in options.vertex]
    edges = [word if word is True else boundary(mesh, word) for word in options.boundary]
    return _finish(options, geodesic_distance, mesh, sources, boundary=edges)


def _run(options: Options) -> Reply:
    return _finish(options, run_project, options.project)


def _converge(options: Options) -> Reply:
    if options.plot:
        require_plot_path(options.plot)
    if options.output and not options.output.lower().endswith(".csv"):
        raise UsageError("-o writes the table to a .csv file; --plot writes the plot")
    if len(options.files) == 1 and options.files[0] in EXPERIMENTS:
        shape, usual, _ = EXPERIMENTS[options.files[0]]
        resolutions = options.resolutions or usual[: options.levels]
        changes = problem(options, generate(shape, resolution=usual[0]))
        study = experiment(options.files[0], resolutions, **changes)
    else:
        study = _converge_on_files(options)
    if options.plot:
        save_plot(options.plot, plot_convergence, study)
    return _reply(options, study)


def _converge_on_files(options: Options) -> Convergence:
    if options.resolutions:
        raise UsageError("--resolutions is for the experiments 'sphere' and 'cylinder'")
    meshes = [read(file) for file in options.files]
    if options.surface:
        meshes = [with_surface(mesh, options.surface) for mesh in meshes]
    settings = given(options, "levels") | problem(options, meshes[0])
    settings.setdefault("exact", None)
    return converge(meshes if len(meshes) > 1 else meshes[0], **settings)
