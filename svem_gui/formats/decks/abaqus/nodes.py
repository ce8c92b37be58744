"""The keywords that make and move nodes."""

import numpy as np

from svem_gui.formats.decks.abaqus.keywords import Keyword
from svem_gui.formats.decks.abaqus.scope import Scope
from svem_gui.formats.decks.frames import (
    Frame,
    direction,
    from_cylindrical,
    from_spherical,
    turned,
)
from svem_gui.mesh.geometry import dot, norm, reject


def local_system(keyword: Keyword) -> Frame:
    """That of *SYSTEM, in which the nodes that follow are given."""
    table = keyword.table(9, 2)
    origin, on_x, in_xy = table[0, :3], table[0, 3:6], table[1, :3] + table[0, 6:]
    given = [word for line in keyword.words() for word in line[3 * (len(keyword.data) == 1) :]]
    if not any(given) or not (on_x.any() or in_xy.any()):
        return Frame(origin)
    if len(keyword.data) == 1 and not in_xy.any():
        # With two points, z stays as it is.
        return Frame.with_z(origin, origin + np.array([0, 0, 1]), on_x)
    return Frame.with_x(origin, on_x, in_xy)


def _rectangular(local: np.ndarray, system: str) -> np.ndarray:
    if system.startswith("C"):
        return from_cylindrical(local)
    return from_spherical(*np.moveaxis(local, -1, 0)) if system.startswith("S") else local


def read_nodes(scope: Scope, keyword: Keyword, frame: Frame) -> None:
    lines, rows = keyword.lines, keyword.data
    local = np.column_stack([lines.separated(rows, index).floats() for index in (1, 2, 3)])
    points = frame.to_global(_rectangular(local, keyword.choice("SYSTEM")))
    scope.add_nodes(lines.separated(rows, 0).integers(), points, keyword.options.get("NSET", ""))


def _points(scope: Scope, keyword: Keyword, *numbers: float) -> np.ndarray:
    return scope.points[scope.places(keyword, np.array([keyword.whole(n) for n in numbers]))]


def generate_line(scope: Scope, keyword: Keyword, frame: Frame) -> None:
    for row in keyword.table(10):
        first, last, step = map(
            keyword.whole, (row[0], row[1], row[2] or np.sign(row[1] - row[0]) or 1)
        )
        count, rest = divmod(abs(last - first), abs(step))
        if rest:
            raise keyword.error(f"cannot go from node {first} to {last} in steps of {step}")
        scope.make_room(keyword, count)
        start, end = _points(scope, keyword, first, last)
        extra = frame.to_global(_rectangular(row[4:7], keyword.choice("SYSTEM")))
        extra = _points(scope, keyword, row[3])[0] if row[3] else extra
        share = np.linspace(0, 1, count + 1)[1:-1, None]
        points = start + share * (end - start)
        if keyword.choice("LINE") == "P":
            points += 4 * share * (1 - share) * (extra - (start + end) / 2)
        elif keyword.choice("LINE") == "C":
            points = extra + _arc(keyword, start - extra, end - extra, row[7:] @ frame.axes, share)
        ids = first + np.sign(last - first) * abs(step) * np.arange(count + 1)
        scope.add_nodes(ids[1:-1], points)
        if "NSET" in keyword.options:
            scope.nodes.include(keyword.needed("NSET"), ids)


def _arc(
    keyword: Keyword, start: np.ndarray, end: np.ndarray, normal: np.ndarray, share: np.ndarray
) -> np.ndarray:
    normal = normal if normal.any() else np.cross(start, end)
    if not norm(normal) > 1e-12 * norm(start) * norm(end):
        raise keyword.error("needs the normal of an arc of 180 degrees")
    outward = direction(start)
    onward = direction(np.cross(normal, outward))
    angle = share * (np.arctan2(end @ onward, end @ outward) % (2 * np.pi) or 2 * np.pi)
    radius = norm(start) + share * (norm(end) - norm(start))
    return radius * (np.cos(angle) * outward + np.sin(angle) * onward)


def _set(scope: Scope, keyword: Keyword, name: str) -> np.ndarray:
    if name.upper() not in scope.nodes.sets:
        raise keyword.error(f"uses the node set {name[:80]!r}, which is not defined before it")
    members = scope.nodes.members(name)
    return members if name.upper() in scope.nodes.unsorted else np.sort(members)


def fill(scope: Scope, keyword: Keyword, _: Frame) -> None:
    if "SINGULAR" in keyword.options:
        raise keyword.error("with SINGULAR is not supported")
    bias = keyword.number("BIAS", 1)
    for words, (count, step) in zip(keyword.words(), keyword.table(2, skip=2), strict=True):
        first, last = (_set(scope, keyword, name) for name in [*words, ""][:2])
        first, last = first[: len(last)], last[: len(first)]
        count, step = keyword.whole(count) or 1, keyword.whole(step) or 1
        scope.make_room(keyword, count * max(len(first), 1))
        if bias <= 0:
            raise keyword.error("needs a positive BIAS")
        powers = -np.log(bias) * (np.arange(count) // (2 if "TWOSTEP" in keyword.options else 1))
        reached = np.cumsum(np.exp(powers - powers.max()))
        share = (reached[:-1] / reached[-1])[:, None, None]
        start, end = (scope.points[scope.places(keyword, ids)] for ids in (first, last))
        ids = (first + step * np.arange(1, count)[:, None]).ravel()
        scope.add_nodes(ids, (start + share * (end - start)).reshape(-1, 3))
        if "NSET" in keyword.options:
            scope.nodes.include(keyword.needed("NSET"), first, ids, last)


def copy(scope: Scope, keyword: Keyword, _: Frame) -> None:
    ids = _set(scope, keyword, keyword.needed("OLDSET"))
    points, table = scope.points[scope.places(keyword, ids)], keyword.table(7, 2)
    a, b, c = table[0, :3], table[0, 3:6], table[1, :3]
    way, times = keyword.choice("REFLECT"), keyword.whole(keyword.number("MULTIPLE", 1))
    scope.make_room(keyword, times * max(len(ids), 100))
    if way == "POINT":
        copies = [2 * a - points]
    elif way == "LINE":
        copies = [points - 2 * reject(points - a, direction(b - a))]
    elif way == "MIRROR":
        normal = Frame.with_x(a, b, c).axes[2]
        copies = [points - 2 * dot(points - a, normal)[:, None] * normal]
    elif "POLE" in keyword.options:
        pole = _points(scope, keyword, table[0, 0]) if table[0, 0] else table[0, 1:4]
        copies = [2 * points - pole]
    else:
        axis, angle = (table[1, :3], table[1, 3:6]), table[1, 6]
        copies = [turned(points + a, *axis, angle * turn) for turn in range(1, times + 1)]
    change, name = keyword.whole(keyword.number("CHANGENUMBER")), keyword.options.get("NEWSET", "")
    for turn, moved in enumerate(copies, 1):
        scope.add_nodes(ids + turn * change, moved, name)
    if keyword.needed("OLDSET").upper() in scope.nodes.unsorted:
        scope.nodes.unsorted.add(name.upper())


def remap(scope: Scope, keyword: Keyword, _: Frame) -> None:
    kind, table = keyword.choice("TYPE"), keyword.table(6, 3)
    if keyword.choice("DEFINITION", "COORDINATES") != "COORDINATES":
        raise keyword.error("with DEFINITION=NODES is not supported")
    places = scope.places(keyword, _set(scope, keyword, keyword.needed("NSET")))
    points, (a, b), c = scope.points.copy(), table[0].reshape(2, 3), table[1, :3]
    scaled = points[places] * np.where(table[2, :3], table[2, :3], 1)
    if kind == "RECTANGULAR":
        frame = Frame.with_x(a, b, c) if b.any() or c.any() else Frame(a)
        points[places] = frame.to_global(scaled)
    elif kind in ("CYLINDRICAL", "SPHERICAL"):
        points[places] = Frame.with_z(a, b, c).to_global(_rectangular(scaled, kind))
    elif kind == "SCALE":
        points[places] = a + (points[places] - a) * np.where(c, c, 1)
    elif kind == "TRANSLATION":
        points[places] += c[0] * direction(b - a)
    elif kind == "ROTATION":
        points[places] = turned(points[places], c, c + b - a, table[2, 0])
    else:
        raise keyword.error(f"with TYPE={kind[:30]} is not supported")
    scope.coordinates = [points]


NODE_KEYWORDS = {
    "NODE": read_nodes,
    "NGEN": generate_line,
    "NFILL": fill,
    "NCOPY": copy,
    "NMAP": remap,
}
