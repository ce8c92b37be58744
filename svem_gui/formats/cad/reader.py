"""Opening a CAD file, with the mesher in a process of its own."""

import zlib
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from svem_gui.errors import FileError
from svem_gui.formats.isolation import in_child
from svem_gui.mesh.polymesh import PolyMesh

# Each extension, and the one that Netgen knows that format by.
SUFFIXES = {
    **dict.fromkeys((".step", ".stp"), ".step"),
    **dict.fromkeys((".iges", ".igs"), ".iges"),
    **dict.fromkeys((".brep", ".brp"), ".brep"),
}


def read(path: Path, size: float | None = None) -> PolyMesh:
    if find_spec("netgen") is None:
        raise FileError("CAD files need the mesher Netgen: pip install netgen-mesher")
    mesh = in_child(
        "The CAD library", "Reading", _mesh, path.resolve(), size, meanwhile=_load_scipy
    )
    content = zlib.compress(path.read_bytes(), 1)
    parts = [replace(p, origin=p.origin and replace(p.origin, content=content)) for p in mesh.parts]
    return mesh.replace(parts=parts)


def _load_scipy() -> None:
    """Whatever is done with the mesh needs these, and here they load in time that is idle."""
    for name in ("sparse.csgraph", "sparse.linalg", "spatial", "special"):
        import_module(f"scipy.{name}")


def _mesh(path: Path, size: float | None) -> PolyMesh:
    from svem_gui.formats.cad.bodies import load_bodies
    from svem_gui.formats.cad.meshing import mesh_bodies

    kind = SUFFIXES[path.suffix.lower()]
    # The CAD library converts STEP and IGES to millimetres; BREP has no unit.
    mesh = mesh_bodies(load_bodies(path, kind), path, size)
    return mesh if kind == ".brep" else mesh.replace(length_unit="mm")
