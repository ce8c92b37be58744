"""Reading files that a test has just written."""

import numpy as np

import svem_gui as sv
from svem_gui.mesh.geometry import bounds, face_areas
from svem_gui.mesh.regions import named_faces
from svem_gui.progress import collect_notices


def read_bytes(folder, name, data):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return sv.read(folder / name)


def read_told(folder, name, data):
    """The mesh, and all that the user was told."""
    with collect_notices() as notices:
        return read_bytes(folder, name, data), " ".join(notices)


def area_of(mesh, name):
    return float(face_areas(mesh)[named_faces(mesh, name)].sum())


def part_names(mesh):
    return [part.name for part in mesh.parts]


def box_of(mesh):
    return (np.round(bounds(mesh), 9) + 0.0).tolist()
