"""The commands that solve. Several files are pasted together first."""

from argparse import ArgumentParser
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from svem_gui.cli.arguments import (
    Commands,
    Options,
    UsageError,
    boundary,
    command,
    read_surface,
    save,
    vertex,
)
from svem_gui.cli.heat_options import add_loads, heat_reply, in_chosen_unit, loads
from svem_gui.cli.problem_options import add_settings, add_terms, repeated, settings, terms
from svem_gui.cli.sweep_options import add_sweep, is_sweep, sweep_reply
from svem_gui.cli.terminal import Reply
from svem_gui.document.calls import study_call
from svem_gui.document.project import load_project, run_project
from svem_gui.document.summary import summarise
from svem_gui.formats.reading import read
from svem_gui.mesh.generators import generate
from svem_gui.mesh.level_set import on_surface
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.progress import notify
from svem_gui.studies.charts import plot_convergence, require_plot_path, save_plot
from svem_gui.studies.convergence import (
    EXPERIMENTS,
    Convergence,
    converge,
    experiment,
    usual_resolutions,
)
from svem_gui.studies.frames import BlowUpError
from svem_gui.studies.reactions import PATTERNS, Species, pattern
from svem_gui.studies.table import STUDIES, Chart, Study, Takes
from svem_gui.studies.thermal.results import HeatSolution


def register(commands: Commands) -> None:
    for study in STUDIES.values():
        add_inputs, _ = _INPUTS[study.takes]
        is_series = study.chart is Chart.CONVERGENCE
        name, *aliases = study.commands
        parser = command(
            commands,
            name,
            partial(_converge if is_series else _study, study),
            study.about,
            files=None if is_series else "+",
            writes=study.writes,
            aliases=aliases,
        )
        if is_series:
            _add_series(parser)
        add_settings(parser, study)
        add_inputs(parser, study)
        if study.takes_parameters and not is_series:
            add_sweep(parser)

    about = "run the study of a saved project"
    parser = command(commands, "run", _run, about, files=None, writes="the result")
    parser.add_argument("project")
    add_sweep(parser)


def _add_series(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="WHAT",
        help="'sphere' or 'cylinder' for the paper's experiments, one mesh file to refine, or "
        "several from coarse to fine",
    )
    parser.add_argument("--resolutions", type=int, nargs="+", help="for the paper's experiments")
    parser.add_argument("--plot", metavar="FILE", help="write a log-log plot: PNG, SVG or PDF")


def _add_species(parser: ArgumentParser, _: Study) -> None:
    kinds = parser.add_mutually_exclusive_group(required=True)
    kinds.add_argument("--preset", choices=PATTERNS)
    kinds.add_argument(
        "--species", nargs=4, action="append", metavar=("NAME", "RATE", "DIFFUSION", "INITIAL")
    )
    repeated(parser, "--hold", ("NAME", "PLACE", "VALUE"), "hold a species on a named place")


def _species(options: Options, mesh: PolyMesh) -> dict[str, Any]:
    if options.preset and options.hold:
        raise UsageError("--hold needs --species")
    if options.preset:
        preset = pattern(options.preset, mesh)
        if 0 < (options.t_end or 0) < 1e12:
            preset["steps"] = max(1, round(preset["steps"] * options.t_end / preset["t_end"]))
        return preset
    if options.t_end is None:
        raise UsageError("--species needs --t-end")
    held: dict[str, Any] = {words[0]: {} for words in options.species}
    for name, place, value in options.hold or ():
        if name not in held:
            raise UsageError(f"--hold names {name!r}, which is no species")
        held[name][vertex(mesh, place)] = value
    return {
        "species": [replace(Species(*words), fixed=held[words[0]]) for words in options.species]
    }


def _add_origins(parser: ArgumentParser, _: Study) -> None:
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


def _origins(options: Options, mesh: PolyMesh) -> dict[str, Any]:
    return {
        "sources": [vertex(mesh, word) for word in options.vertex],
        "boundary": [word if word is True else boundary(mesh, word) for word in options.boundary],
    }


# How to add the options for each kind of input, and how to read them.
_INPUTS: dict[Takes, tuple[Callable[..., None], Callable[..., dict[str, Any]]]] = {
    Takes.TERMS: (add_terms, terms),
    Takes.LOADS: (add_loads, loads),
    Takes.SPECIES: (_add_species, _species),
    Takes.ORIGINS: (_add_origins, _origins),
}


def _finish(options: Options, run: Callable[[], object]) -> Reply:
    try:
        outcome = run()
    except BlowUpError as error:
        save(options, error.partial)
        raise
    return _reply(options, outcome)


def _reply(options: Options, outcome: object) -> Reply:
    unit = getattr(options, "unit", "K")
    is_converted = isinstance(outcome, HeatSolution) and unit != "K"
    save(options, in_chosen_unit(outcome, unit) if is_converted else outcome)
    if isinstance(outcome, Convergence):
        return Reply({"table": outcome.columns} | summarise(outcome), str(outcome))
    if isinstance(outcome, HeatSolution):
        return heat_reply(outcome, unit)
    return Reply.of(summarise(outcome))


def _study(study: Study, options: Options) -> Reply:
    mesh, (_, read_inputs) = read_surface(options), _INPUTS[study.takes]
    arguments = read_inputs(options, mesh) | settings(options, study)
    if is_sweep(options):
        return sweep_reply(options, study.function, mesh, arguments)
    return _finish(options, partial(study.function, mesh, **arguments))


def _run(options: Options) -> Reply:
    if is_sweep(options):
        state, _ = load_project(options.project)
        call, mesh = study_call(state.surface, state.setup), state.with_bare_seams(state.surface)
        return sweep_reply(options, call.function, mesh, call.arguments)
    return _finish(options, partial(run_project, options.project))


def _converge(study: Study, options: Options) -> Reply:
    if options.plot:
        require_plot_path(options.plot)
    if options.output and not options.output.lower().endswith(".csv"):
        raise UsageError("-o writes the table to a .csv file; --plot writes the plot")
    listed = options.resolutions or options.files
    if options.levels is not None and (options.resolutions or len(listed) > 1):
        notify(f"--levels does not apply: the {len(listed)} meshes that are named are used.")
    given = settings(options, study)
    if len(options.files) == 1 and options.files[0] in EXPERIMENTS:
        name = options.files[0]
        shape, usual, _ = EXPERIMENTS[name]
        levels = given.pop("levels", len(usual))
        given |= terms(options, generate(shape, resolution=usual[0]))
        table = experiment(name, options.resolutions or usual_resolutions(name, levels), **given)
    elif options.resolutions:
        raise UsageError("--resolutions is for the experiments 'sphere' and 'cylinder'")
    else:
        meshes = [on_surface(read(file), options.surface) for file in options.files]
        given |= terms(options, meshes[0])
        table = converge(meshes if len(meshes) > 1 else meshes[0], **given)
    if options.plot:
        save_plot(options.plot, plot_convergence, table)
    return _reply(options, table)
