"""The options that state a problem."""

import argparse
from typing import Any

from svem_gui.cli.arguments import Options, UsageError, boundary, vertex
from svem_gui.mesh.edit import part_index
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.conditions import REST
from svem_gui.problem.system import SOLVERS
from svem_gui.vem.space import LOADS

_COEFFICIENTS = {"source": ("f", 0), "diffusion": ("a", 1), "reaction": ("c", 0)}
_CONDITIONS = {
    "dirichlet": (("G",), "u = G"),
    "neumann": (("G",), "a du/dn = G"),
    "robin": (("ALPHA", "G"), "a du/dn + ALPHA u = G"),
}
_AT_POINTS = {"fixed": "--fixed", "point_sources": "--point-source"}


def add_problem(parser: argparse.ArgumentParser, *, sources: bool = True) -> None:
    group = parser.add_argument_group(
        "the problem -div(a grad u) + c u = f",
        "Values are formulas in x, y and z. WHERE is a boundary's name, a chain's number from "
        "'svem info', or a test such as 'z < 0.01'. Options that name a place can be repeated.",
    )
    for role, (letter, _) in list(_COEFFICIENTS.items())[not sources :]:
        group.add_argument(f"--{role}", metavar=letter.upper(), help=f"{letter}, everywhere")
        _repeated(group, f"--{role}-on", ("PART", letter.upper()), f"{letter}, on one part")
    for kind, (values, law) in _CONDITIONS.items():
        group.add_argument(
            f"--{kind}", nargs=len(values), metavar=values, help=f"{law} on all other boundary"
        )
        _repeated(group, f"--{kind}-on", ("WHERE", *values), f"{law} there")
    _repeated(group, "--fixed", ("VERTEX", "G"), "u = G at a vertex")
    if sources:
        _repeated(group, "--point-source", ("VERTEX", "Q"), "a source of strength Q at a vertex")


def add_method(parser: argparse.ArgumentParser, *, stationary: bool = True) -> None:
    parser.add_argument("--order", type=int, help="1 to 4")
    parser.add_argument("--surface", help="a formula that is zero on the exact surface")
    if stationary:
        parser.add_argument("--exact", help="the exact solution; see also --source derive")
        parser.add_argument("--load", choices=LOADS)
        parser.add_argument("--solver", choices=SOLVERS)


def _repeated(group: Any, flag: str, values: tuple[str, ...], about: str) -> None:
    group.add_argument(flag, nargs=len(values), metavar=values, action="append", help=about)


def given(options: Options, *names: str) -> dict[str, Any]:
    return {n: getattr(options, n) for n in names if getattr(options, n, None) is not None}


def problem(options: Options, mesh: PolyMesh) -> dict[str, Any]:
    """The library's arguments for the options that were given."""
    arguments = given(options, *_COEFFICIENTS, "order", "exact", "load", "solver")
    for role, (_, default) in _COEFFICIENTS.items():
        own = _by_place(options, f"--{role}-on")
        for name in own:
            part_index(mesh, name)
        if own:
            arguments[role] = {p.name: arguments.get(role, default) for p in mesh.parts} | own
    for kind in _CONDITIONS:
        places = {boundary(mesh, w): v for w, v in _by_place(options, f"--{kind}-on").items()}
        if getattr(options, kind):
            places[REST] = _one_or_pair(getattr(options, kind))
        if places:
            arguments[kind] = places
    for role, flag in _AT_POINTS.items():
        if points := {vertex(mesh, w): value for w, value in _by_place(options, flag).items()}:
            arguments[role] = points
    return arguments


def _one_or_pair(values: list[str]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _by_place(options: Options, flag: str) -> dict[str, Any]:
    entries = getattr(options, flag[2:].replace("-", "_"), None) or []
    found = {place: _one_or_pair(values) for place, *values in entries}
    if len(found) < len(entries):
        raise UsageError(f"{flag} names the same place twice")
    return found
