"""The options that state a problem."""

import argparse
from typing import Any

from svem_gui.cli.arguments import Options, UsageError, boundary, vertex
from svem_gui.expressions.tables import SUFFIXES, Table
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.regions import face_choices
from svem_gui.problem.declarations import COEFFICIENTS, CONDITIONS, Place, PointPlace
from svem_gui.problem.equation import REST
from svem_gui.studies.table import Study


def add_terms(parser: argparse.ArgumentParser, study: Study) -> None:
    group = parser.add_argument_group(
        "the problem -div(a grad u) + c u = f",
        "Values are formulas in x, y, z and u. WHERE is a boundary's name, a chain's number from "
        "'svem info', or a test such as 'z < 0.01'. Options that name a place can be repeated."
        + (" '--source derive' works the source out from --exact." if study.takes_exact else ""),
    )
    for name, term in COEFFICIENTS.items():
        if name in study.terms:
            letter = term.symbol
            group.add_argument(_flag(name), metavar=letter.upper(), help=f"{letter}, everywhere")
            repeated(
                group,
                _placed_flag(name),
                ("PART", letter.upper()),
                f"{letter}, on a part or region",
            )
    for name, kind in CONDITIONS.items():
        if name in study.terms and kind.on_edges:
            everywhere = f"{kind.help} on all other boundary"
            group.add_argument(
                _flag(name), nargs=len(kind.values), metavar=kind.values, help=everywhere
            )
            repeated(group, _placed_flag(name), ("WHERE", *kind.values), f"{kind.help} there")
        elif name in study.terms:
            where = "vertex, or on a named place" if name == "fixed" else "vertex"
            repeated(
                group, _placed_flag(name), ("VERTEX", *kind.values), f"{kind.help} at a {where}"
            )


def add_settings(parser: argparse.ArgumentParser, study: Study) -> None:
    for setting in study.settings:
        flags = filter(None, [setting.short_flag, _flag(setting.argument)])
        about = setting.help.replace("%", "%%")  # argparse formats it
        if isinstance(setting.default, bool):
            parser.add_argument(*flags, action="store_true", default=None, help=about)
            continue
        parser.add_argument(
            *flags,
            type=_count_or_auto if setting.blank == "automatic" else type(setting.default),
            choices=setting.choices or None,
            help=about + (", or 'auto'" if setting.blank == "automatic" else ""),
        )

    if study.takes_parameters:
        repeated(parser, "--parameter", ("NAME", "VALUE"), "a named number for any formula")
        about = "a CSV file as a function for any formula; FILE:COLUMN chooses among its columns"
        repeated(parser, "--table", ("NAME", "FILE"), about)


def _count_or_auto(word: str) -> int | str:
    if word != "auto" and not word.lstrip("+-").isdecimal():
        raise argparse.ArgumentTypeError(f"{word!r} is neither a whole number nor 'auto'")
    return word if word == "auto" else int(word)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _placed_flag(name: str) -> str:
    """The option that gives a term at one place."""
    kind = CONDITIONS.get(name)
    return f"{_flag(name)}-on" if kind is None or kind.on_edges else kind.flag or _flag(name)


def repeated(group: Any, flag: str, values: tuple[str, ...], about: str) -> None:
    group.add_argument(flag, nargs=len(values), metavar=values, action="append", help=about)


def given(options: Options, *names: str) -> dict[str, Any]:
    return {n: getattr(options, n) for n in names if getattr(options, n, None) is not None}


def settings(options: Options, study: Study) -> dict[str, Any]:
    """Those of the study's settings that were given. The surface goes onto the mesh instead."""
    values = parameters(options)
    named = {"parameters": values} if values else {}
    return given(options, *(s.argument for s in study.settings if s.argument != "surface")) | named


def parameters(options: Options) -> dict[str, str | Table]:
    tables = {name: _table(word) for name, word in by_place(options, "--table").items()}
    numbers = by_place(options, "--parameter")
    for name in tables.keys() & numbers.keys():
        raise UsageError(f"{name!r} names both a table and a parameter")
    return tables | numbers


def _table(word: str) -> Table:
    path, _, column = word.rpartition(":")
    return Table(path, column=column) if path.lower().endswith(SUFFIXES) else Table(word)


def terms(options: Options, mesh: PolyMesh) -> dict[str, Any]:
    """The library's arguments for the coefficients and conditions that were given."""
    arguments = given(options, *COEFFICIENTS)
    for name, term in COEFFICIENTS.items():
        own = by_place(options, _placed_flag(name))
        face_choices(mesh, list(own))
        rest = [p.name for p in mesh.parts] if mesh.regions.keys().isdisjoint(own) else [None]
        if own:
            arguments[name] = dict.fromkeys(rest, arguments.get(name, term.default)) | own
    for name, kind in CONDITIONS.items():
        find = boundary if kind.on_edges else vertex
        typed = by_place(options, _placed_flag(name))
        places: dict[Place | PointPlace, object] = {find(mesh, w): v for w, v in typed.items()}
        if kind.on_edges and getattr(options, name, None):
            places[REST] = _one_or_pair(getattr(options, name))
        if places:
            arguments[name] = places
    return arguments


def _one_or_pair(values: list[str]) -> str | tuple[str, ...]:
    return values[0] if len(values) == 1 else tuple(values)


def by_place(options: Options, flag: str) -> dict[str, Any]:
    entries = getattr(options, flag[2:].replace("-", "_"), None) or []
    found = {place: _one_or_pair(values) for place, *values in entries}
    if len(found) < len(entries):
        raise UsageError(f"{flag} names the same thing twice")
    return found
