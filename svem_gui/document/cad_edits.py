"""Meshing the parts that came from CAD files again, at another size."""

import tempfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from svem_gui.document.mesh_edits import paste_all, with_mesh
from svem_gui.document.state import State
from svem_gui.errors import FileError
from svem_gui.formats.reading import read
from svem_gui.mesh.edit import combine, select_faces
from svem_gui.mesh.polymesh import Origin, Part, PolyMesh
from svem_gui.mesh.regions import named_faces
from svem_gui.mesh.transform import transform


def mesh_again(state: State, size: float) -> State:
    """The parts keep their names and places, and are pasted again if they were.

    `size` is a length in the model as it is now, which may have been scaled since it was opened.
    """
    old = state.surface
    files: dict[tuple[str, bytes, float], PolyMesh] = {}
    pieces = []
    for part in old.parts:
        if part.origin is None:
            continue
        key = part.origin.path, part.origin.content, float(f"{size / scale_of(part.origin):.12g}")
        if key not in files:
            files[key] = _read_again(part.origin, key[2])
        pieces.append(_placed(files[key], part, part.origin, old))
    others = np.flatnonzero(np.array([part.origin is None for part in old.parts])[old.part_ids])
    mesh = combine(*([select_faces(old, others)] if len(others) else []), *pieces)
    changed = with_mesh(state, mesh.replace(length_unit=old.length_unit))
    return paste_all(changed) if len(changed.seams) < len(state.seams) else changed


def _read_again(origin: Origin, size: float) -> PolyMesh:
    """From the file if it is still there, and else from the copy that the part keeps."""
    path = Path(origin.path)
    if not origin.content or (path.is_absolute() and path.is_file()):
        return read(path, size=size)
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_bytes(zlib.decompress(origin.content))
        mesh = read(copy, size=size)
    parts = [replace(p, origin=p.origin and replace(p.origin, path=path.name)) for p in mesh.parts]
    return mesh.replace(parts=parts)


def scale_of(origin: Origin) -> float:
    return float(np.cbrt(abs(np.linalg.det(np.reshape(origin.motion, (4, 4))))))


def _placed(whole: PolyMesh, part: Part, origin: Origin, old: PolyMesh) -> PolyMesh:
    if origin.body not in [body.name for body in whole.parts]:
        raise FileError(f"{origin.path} has changed: it no longer has the body {origin.body!r}")
    body = select_faces(whole, np.flatnonzero(named_faces(whole, origin.body)))
    kept = {name: faces for name, faces in body.regions.items() if name in old.regions}
    body = body.replace(regions=kept, length_unit=None)
    body = transform(body, np.reshape(origin.motion, (4, 4)))
    return body.replace(
        parts=[
            replace(body.parts[0], name=part.name, surface=part.surface, placement=part.placement)
        ]
    )
