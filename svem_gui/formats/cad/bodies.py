"""The named solids and sheets of a CAD file, each in its place in the assembly."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from netgen import occ

from svem_gui.decoding import plain_text
from svem_gui.errors import FileError
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.topology import connect
from svem_gui.progress import notify

# What translators put where the author gave no name.
_NO_NAME = re.compile(
    r"(?i)|\d+|NAUO\d+|=>.*|none|default|unnamed|solid|shell|compound|face|Open CASCADE.*"
)
_SEWING = 1e-5  # of a body's size


@dataclass(frozen=True)
class Body:
    name: str
    faces: list[Any]
    solid: Any  # None for a sheet


def load_bodies(path: Path, kind: str) -> list[Body]:
    text = plain_text(path.read_bytes()).lstrip(b"\n")
    _require_whole(text, kind)
    text = _without_facets(text, path.name) if kind == ".step" else text
    with tempfile.TemporaryDirectory() as folder:
        # Netgen goes by the extension, and a plain path spares it the user's.
        (copy := Path(folder, f"model{kind}")).write_bytes(text)
        try:
            geometry = occ.OCCGeometry(str(copy))
        except Exception as error:
            is_bare = kind == ".step" and b"CARTESIAN_POINT" not in text.upper()
            if is_bare or "Bnd_Box is void" in str(error):
                raise FileError("the file has no geometry: no solids, faces or curves") from None
            raise
    if kind == ".step" and re.search(rb"\bDOCUMENT_FILE\s*\(", text):
        notify(
            f"{path.name} refers to other files, whose parts are missing; export it as one file."
        )
    tree = geometry.GetAssemblyTree()
    products = _products(text.decode(errors="replace")) if kind == ".step" else {}
    leaves = list(_leaves(tree, products, "")) if tree else [("", geometry.shape)]
    bodies: dict[str, Body] = {}
    for name, faces, solid in _without_copies(leaves, path.name):
        name = unused_name(name or path.stem, bodies)
        bodies[name] = Body(name, faces, solid)
    if not bodies:
        raise FileError("the file has no faces; points, curves and facets alone are not supported")
    return list(bodies.values())


def _require_whole(text: bytes, kind: str) -> None:
    start = text[:2000].upper()
    if kind == ".step" and b"ISO-10303-21" not in start:
        raise FileError("it does not begin with ISO-10303-21; only STEP as plain text is supported")
    if kind == ".step" and b"END-ISO-10303-21" not in text.upper():
        raise FileError("the file is cut short of its last line, END-ISO-10303-21")
    if kind == ".iges" and not re.search(rb"(?m)^.{72}T", text[-2000:]):
        raise FileError("it is cut short, or not IGES in lines of 80 characters, as is supported")
    if kind == ".brep" and b"CASCADE TOPOLOGY" not in start:
        raise FileError("only Open CASCADE's BREP, as text, is supported")


def _without_facets(step: bytes, file_name: str) -> bytes:
    """The tessellated shapes of AP242 have no surfaces, and crash the CAD library."""
    facets = rb"\b(TESSELLATED_(SHAPE_REPRESENTATION\w*|SOLID|SHELL))(?=\s*\()"
    if not re.search(facets, step):
        return step
    if not re.search(rb"\b(ADVANCED_FACE|FACE_SURFACE)\s*\(", step):
        raise FileError(
            "it holds only tessellated AP242 geometry, which is not supported; export the exact "
            "shape (B-rep), or the facets as STL"
        )
    notify(f"{file_name}: its tessellated AP242 shapes are left out, and its exact ones are read.")
    return re.sub(facets, rb"UNREAD_\1", step)


def _products(step: str) -> dict[str, str]:
    """The name of the product that each use in an assembly, known by any of its labels, is of."""
    text = r"\s*'((?:[^']|'')*)'\s*"
    other = r"(?:\s*'(?:[^']|'')*'\s*|\s*\$\s*)"
    flat = step.replace("\n", "")
    titles = dict(re.findall(rf"#(\d+)\s*=\s*PRODUCT\s*\({other},{text}", flat))
    links = dict(
        re.findall(rf"#(\d+)\s*=\s*PRODUCT_DEFINITION\w*\s*\({other},{other},\s*#(\d+)", flat)
    )
    uses = re.findall(
        rf"NEXT_ASSEMBLY_USAGE_OCCURRENCE\s*\({text},{text},{other},\s*#\d+\s*,\s*#(\d+)", flat
    )
    found: dict[str, set[str]] = {}
    for *labels, child in uses:
        for label in labels:
            found.setdefault(label, set()).add(titles.get(links.get(links.get(child, ""), ""), ""))
    return {label: names.pop() for label, names in found.items() if len(names) == 1}


def _leaves(node: Any, products: dict[str, str], inherited: str) -> Iterator[tuple[str, Any]]:
    name = _given(node.name) or _given(products.get(node.name, "")) or inherited
    if node.shape is not None and not node.children:
        yield name, node.shape
    for child in node.children:
        yield from _leaves(child, products, name)


def _given(name: str | None) -> str:
    name = " ".join((name or "").split())
    return "" if _NO_NAME.fullmatch(name) else name


def face_name(face: Any) -> str:
    return _given(face.name)


def _without_copies(
    leaves: list[tuple[str, Any]], file_name: str
) -> Iterator[tuple[str, list[Any], Any]]:
    """The skin of the solids, and the sheets that are neither on it nor copies of each other."""
    solids = [(name, solid) for name, shape in leaves for solid in shape.solids]
    uses = Counter(face for _, solid in solids for face in solid.faces)
    for name, solid in solids:
        if outer := [face for face in solid.faces if uses[face] == 1]:
            yield _given(solid.name) or name, outer, solid
    loose = [(name, [face for face in shape.faces if face not in uses]) for name, shape in leaves]
    seen: dict[tuple[float, ...], list[Any]] = {}
    for face in uses if any(faces for _, faces in loose) else ():
        seen.setdefault(_signature(face), []).append(face)
    copies = 0
    for name, faces in loose:
        own = []
        for face in faces:
            alike = seen.setdefault(_signature(face), [])
            if any(_lies_on(face, other) for other in alike):
                copies += 1
            else:
                own.append(face)
                alike.append(face)
        if own:
            yield from ((name, sheet, None) for sheet in _sheets(own))
    if copies:
        notify(f"{file_name}: {copies:,} face(s) that are copies of others are left out.")


def _signature(face: Any) -> tuple[float, ...]:
    digits = 5 - int(np.floor(np.log10(abs(face.mass) + 1e-300) / 2))
    inertia = np.array([face.inertia[i, j] for i in range(3) for j in range(i + 1)])
    lengths = [np.sqrt(abs(face.mass)), *face.center]
    return (
        *np.round(lengths, digits).tolist(),
        *np.round(inertia / (face.mass**2 or 1), 4).tolist(),
    )


def _lies_on(face: Any, other: Any) -> bool:
    """A square and its copy turned in its plane have one signature, but not the same corners."""
    return all(vertex.Distance(other) <= 1e-4 * diagonal(other) for vertex in face.vertices)


def diagonal(shape: Any) -> float:
    low, high = shape.bounding_box
    return float(np.linalg.norm(np.subtract(list(high), list(low))))


def _sheets(faces: list[Any]) -> list[list[Any]]:
    """The faces in connected groups. IGES gives loose ones, which are sewn first."""
    if len(groups_by_edges(faces)) > 1:
        sewn = list(occ.Sew(faces, _SEWING * diagonal(occ.Compound(faces)), True).faces)
        before, after = (sum(abs(face.mass) for face in some) for some in (faces, sewn))
        faces = sewn if abs(after - before) < 1e-3 * before else faces
    return [[faces[index] for index in group] for group in groups_by_edges(faces)]


def groups_by_edges(shapes: list[Any]) -> list[np.ndarray]:
    """The numbers of the shapes, in groups that hang together by shared edges."""
    owners: dict[Any, int] = {}
    links = [(i, owners.setdefault(e, i)) for i, shape in enumerate(shapes) for e in shape.edges]
    if all(first == second for first, second in links):  # which spares loading scipy
        return list(np.arange(len(shapes))[:, None])
    count, group = connect(len(shapes), *np.array(links, int).reshape(-1, 2).T)
    return [np.flatnonzero(group == number) for number in range(count)]
