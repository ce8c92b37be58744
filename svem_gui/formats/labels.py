"""A mesh's parts, surfaces, named boundaries and point sets as plain JSON data."""

import zlib
from typing import Any

import numpy as np

from svem_gui.mesh.polymesh import Part, PolyMesh


def fingerprint(values: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)


def pack_labels(mesh: PolyMesh) -> dict[str, Any]:
    return {
        "parts": [[part.name, part.surface, part.placement] for part in mesh.parts],
        "boundaries": {name: pairs.tolist() for name, pairs in mesh.boundaries.items()},
        "point_sets": {name: vertices.tolist() for name, vertices in mesh.point_sets.items()},
    }


def unpack_labels(labels: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `PolyMesh` that `pack_labels` stands for."""
    parts = [
        Part(
            str(name),
            None if surface is None else str(surface),
            None if placement is None else tuple(np.array(placement, float).reshape(12).tolist()),
        )
        for name, surface, placement in labels["parts"]
    ]
    return {"parts": parts} | {key: dict(labels[key]) for key in ("boundaries", "point_sets")}
