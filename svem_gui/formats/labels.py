"""A mesh's parts, surfaces, named places, unit and deck as plain JSON data."""

import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from svem_gui.mesh.deck import Deck
from svem_gui.mesh.polymesh import MidNodes, Part, PolyMesh
from svem_gui.records import from_plain


def fingerprint(values: np.ndarray) -> int:
    return zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)


def pack_parts(mesh: PolyMesh) -> list[list[Any]]:
    return [[part.name, part.surface, part.placement] for part in mesh.parts]


def solid_names(mesh: PolyMesh) -> list[str]:
    return [part.name for part in mesh.parts if part.is_solid]


def pack_labels(mesh: PolyMesh) -> dict[str, Any]:
    return {
        "parts": pack_parts(mesh),
        "boundaries": {name: pairs.tolist() for name, pairs in mesh.boundaries.items()},
        "point_sets": {name: vertices.tolist() for name, vertices in mesh.point_sets.items()},
        "regions": {name: faces.tolist() for name, faces in mesh.regions.items()},
        "length_unit": mesh.length_unit,
        "solids": solid_names(mesh),
        "deck": mesh.deck and asdict(mesh.deck),
        "mid_nodes": [mesh.mid_nodes.edges.tolist(), mesh.mid_nodes.bulges.tolist()],
    }


def unpack_labels(labels: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `PolyMesh` that `pack_labels` stands for."""
    solids = set(labels.get("solids", ()))
    parts = [
        Part(
            str(name),
            None if surface is None else str(surface),
            None if placement is None else tuple(np.array(placement, float).reshape(12).tolist()),
            is_solid=name in solids,
        )
        for name, surface, placement in labels["parts"]
    ]
    return {
        "parts": parts,
        "length_unit": labels.get("length_unit"),
        "deck": from_plain(Deck, labels["deck"]) if labels.get("deck") else None,
        "mid_nodes": MidNodes(*labels["mid_nodes"]) if "mid_nodes" in labels else None,
    } | {key: dict(labels.get(key, {})) for key in ("boundaries", "point_sets", "regions")}
