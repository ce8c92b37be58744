"""GIFTI and FreeSurfer surfaces."""

import gzip
import io
import re
import struct
from pathlib import Path
from xml.sax.saxutils import unescape

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.text import require_announced
from svem_gui.mesh.edit import unused_name
from svem_gui.mesh.polymesh import PolyMesh

FREESURFER_MAGIC = b"\xff\xff\xfe"
_MOST_UNPACKED = 2**30


def read_gifti(path: Path) -> PolyMesh:
    from nibabel.gifti import GiftiImage

    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_UNPACKED)
    stream = io.BytesIO(data)
    for name in re.findall(rb'ExternalFileName="([^"]+)"', data):
        if not (path.parent / unescape(name.decode())).is_file():
            raise FileError(f"its data file {name.decode()[:200]!r} is missing")
    stream.name = str(path)  # where nibabel looks for external data
    image = GiftiImage.from_stream(stream)
    points, faces = (image.get_arrays_from_intent(kind) for kind in ("pointset", "triangle"))
    if not points or not faces:
        raise FileError("the file has no faces")
    arrays: dict[str, np.ndarray] = {}
    for array in image.darrays:
        if array not in (points[0], faces[0]) and len(array.data) == len(points[0].data):
            arrays[unused_name(array.meta.get("Name", "values"), arrays)] = array.data
    return PolyMesh(points[0].data, np.reshape(faces[0].data, (-1, 3)), point_data=arrays)


def read_freesurfer(path: Path) -> PolyMesh:
    from nibabel.freesurfer import read_geometry

    with path.open("rb") as file:
        if file.read(3) != FREESURFER_MAGIC:
            raise FileError("it is not a FreeSurfer triangle surface")
        file.readline(), file.readline()
        n_points, n_faces = struct.unpack(">II", file.read(8))
        rows = (path.stat().st_size - file.tell()) // 12
    require_announced(n_points, rows, "vertices")
    require_announced(n_faces, rows - n_points, "faces")
    points, faces = read_geometry(path)
    return PolyMesh(points, faces)
