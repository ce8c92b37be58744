"""Running a study for several values of a parameter."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from svem_gui.cli.arguments import Options, UsageError, save
from svem_gui.cli.terminal import Reply
from svem_gui.expressions import units
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.studies.charts import plot_curves, require_plot_path, save_plot
from svem_gui.studies.sweeps import from_kelvin, sweep, typed_values


def add_sweep(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("sweeping a parameter", "-o then writes the table as CSV.")
    group.add_argument(
        "--sweep", nargs=2, metavar=("NAME", "VALUES"), help="as in '1, 2, 5' or '10 to 50 by 5 W'"
    )
    group.add_argument("--quantity", action="append", help="a column of the table; repeatable")
    group.add_argument("--plot", metavar="FILE", help="write its plot: PNG, SVG or PDF")


def is_sweep(options: Options) -> bool:
    wanted = getattr(options, "sweep", None) is not None
    if not wanted and (getattr(options, "quantity", None) or getattr(options, "plot", None)):
        raise UsageError("--quantity and --plot need --sweep")
    return wanted


def sweep_reply(
    options: Options, study: Callable[..., Any], mesh: PolyMesh, arguments: dict[str, Any]
) -> Reply:
    if options.plot:
        require_plot_path(options.plot)
    if options.output and not options.output.lower().endswith(".csv"):
        raise UsageError("-o writes the table of a sweep to a .csv file; --plot writes the plot")
    name, text = options.sweep
    values, unit = typed_values(text, arguments.get("parameters", {}).get(name, ""))
    table = sweep(study, mesh, name, values, unit=unit, quantities=options.quantity, **arguments)
    if (chosen := getattr(options, "unit", "K")) != "K":
        table = from_kelvin(table, chosen, units.conversion(chosen, units.TEMPERATURE))
    save(options, table)
    if options.plot:
        save_plot(options.plot, plot_curves, table.columns)
    return Reply({"table": table.columns}, str(table))
