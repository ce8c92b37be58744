"""Lighting up parts, regions, lines and points."""

from collections.abc import Iterable

from svem_gui.document.things import EDGES, FACES, POINTS, Thing, members_of
from svem_gui.gui.view.layers import Marks
from svem_gui.mesh.polymesh import PolyMesh


def highlight(
    marks: Marks,
    mesh: PolyMesh,
    things: Iterable[Thing],
    colour: str,
    opacity: float,
    name: str = "",
) -> None:
    """The `opacity` is that of faces. Highlights of one `name` replace each other."""
    members = members_of(mesh, things)
    tinted = members[FACES] if opacity else members[FACES][:0]
    marks.faces(f"{name} faces", mesh, tinted, colour, opacity)
    marks.lines(f"{name} lines", mesh.points[members[EDGES]], colour, 6)
    marks.dots(f"{name} points", mesh.points[members[POINTS]], colour, 14)
