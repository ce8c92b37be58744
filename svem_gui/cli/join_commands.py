"""The commands that join meshes."""

from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from typing import Any

from svem_gui.cli.arguments import (
    Commands,
    Options,
    UsageError,
    boundary,
    command,
    read_parts,
    save,
)
from svem_gui.cli.mesh_commands import MOST_LISTED, counts
from svem_gui.cli.problem_options import given
from svem_gui.cli.terminal import Reply
from svem_gui.errors import PasteError
from svem_gui.mesh.geometry import place_text
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.paste.pasting import paste
from svem_gui.paste.report import Pasted
from svem_gui.paste.snapping import snap
from svem_gui.paste.welding import weld
from svem_gui.progress import collect_notices, notify


def register(commands: Commands) -> None:
    _add_pasting(command(commands, "paste", _paste, "find the seams among meshes and join them"))

    about = "paste, and join sheets that stand on or pass through each other"
    parser = command(commands, "weld", _weld, about)
    parser.add_argument("--gap", type=float, help="extend edges that stop short by this length")
    parser.add_argument(
        "--delete",
        type=int,
        action="append",
        default=[],
        metavar="PIECE",
        help="remove a piece that a weld cut off, by its number in the report; repeatable",
    )
    _add_pasting(parser)


def _add_pasting(parser: ArgumentParser) -> None:
    parser.add_argument("--tolerance", type=float, help="the widest gap, in local edge lengths")
    parser.add_argument("--merge-tolerance", type=float, help="how near vertices must be to merge")
    chains = "; each is a boundary's name or a chain's number from 'svem info' of the same files"
    parser.add_argument("--between", nargs=2, metavar=("A", "B"), help="only these two" + chains)
    parser.add_argument(
        "--snap", nargs=2, metavar=("FIXED", "MOVING"), help="first move a part to fit" + chains
    )
    parser.add_argument("--scale", action="store_true", help="let the snap resize the part")
    parser.add_argument("--flip", action="store_true", help="snap the other way round")
    parser.add_argument("--twist", type=float, default=0.0, help="turn a snapped loop, in degrees")


def _joined(options: Options, join: Callable[..., Pasted], *more: str) -> Pasted:
    mesh = read_parts(options)
    between = options.between and tuple(boundary(mesh, word) for word in options.between)
    if options.snap:
        chains = [boundary(mesh, word) for word in options.snap]
        mesh = snap(mesh, *chains, **given(options, "scale", "flip", "twist"))
    elif options.scale or options.flip or options.twist:
        raise UsageError("--scale, --flip and --twist go with --snap")
    with collect_notices() as notices:
        pasted = join(
            mesh, between=between, **given(options, "tolerance", "merge_tolerance", *more)
        )
    if not pasted.seams:
        raise PasteError(" ".join(notices))
    for notice in notices:
        notify(notice)
    return pasted


def _paste(options: Options) -> Reply:
    pasted = _joined(options, paste)
    return _reply(options, pasted, pasted.mesh, [seam.summary() for seam in pasted.seams])


def _weld(options: Options) -> Reply:
    welded = _joined(options, weld, "gap")
    pieces = welded.pieces
    for number in set(options.delete) - set(range(len(pieces))):
        raise UsageError(f"there is no piece {number}; there are {len(pieces)}, numbered from 0")
    mesh = welded.without(*(pieces[n] for n in options.delete)) if options.delete else welded.mesh
    lines = [
        f"Piece {number}{' (deleted)' if number in options.delete else ''}: {piece}"
        for number, piece in enumerate(pieces)
    ]
    return _reply(
        options,
        welded,
        mesh,
        [seam.summary() | {"kind": seam.kind} for seam in welded.seams],
        *_some(lines, "pieces"),
        pieces=[{"part": p.part, "area": p.area, "place": p.place} for p in pieces],
    )


def _some(lines: Sequence[str], what: str) -> list[str]:
    rest = [f"--json lists all {len(lines):,} {what}."] if len(lines) > MOST_LISTED else []
    return [*lines[:MOST_LISTED], *rest]


def _reply(
    options: Options, pasted: Pasted, mesh: PolyMesh, seams: list[Any], *lines: str, **data: Any
) -> Reply:
    save(options, mesh)
    final = Pasted(mesh, (), ())
    openings = final.openings
    left = [
        f"Open: {o['edges']:,} edges of length {o['length']:.4g}, through {place_text(o['place'])}"
        for o in openings
    ]
    return Reply.of(
        counts(mesh)
        | {"hanging_nodes": len(pasted.hanging_nodes), "open_edges": len(final.open_edges)},
        *(f"Seam {number}: {seam}" for number, seam in enumerate(pasted.seams)),
        *map(str, pasted.near_misses),
        *_some(left, "open boundaries"),
        *lines,
        seams=seams,
        near_misses=[miss.summary() for miss in pasted.near_misses],
        openings=openings,
        **data,
    )
