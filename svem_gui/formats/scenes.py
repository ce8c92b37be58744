"""glTF and 3MF scenes: every instance, under its transform, as a part."""

import io
from pathlib import Path

import numpy as np

from svem_gui.errors import FileError
from svem_gui.formats.gltf import plain_gltf
from svem_gui.mesh.cracks import SINGLE_ROUNDING, join_soup
from svem_gui.mesh.edit import combine
from svem_gui.mesh.polymesh import PolyMesh


def read(path: Path) -> PolyMesh:
    import trimesh

    kind = path.suffix.lower()[1:]
    plain = None if kind == "3mf" else plain_gltf(path)
    scene = trimesh.load_scene(
        str(path) if plain is None else io.BytesIO(plain),
        file_type=kind if plain is None else "gltf",
        resolver=trimesh.resolvers.FilePathResolver(str(path)),
        process=False,
        skip_materials=True,
    )
    instances = []
    for node in sorted(scene.graph.nodes_geometry, key=lambda node: str(scene.graph[node][1])):
        matrix, name = scene.graph[node]
        geometry = scene.geometry[name]
        if len(getattr(geometry, "faces", ())):
            points = np.asarray(geometry.vertices, float) @ matrix[:3, :3].T + matrix[:3, 3]
            faces = np.asarray(geometry.faces)
            mirrored = np.linalg.det(matrix[:3, :3]) < 0
            instances.append(PolyMesh(points, faces[:, ::-1] if mirrored else faces, parts=[name]))
    if not instances:
        raise FileError("the file has no faces")
    # glTF repeats a vertex for each normal and texture seam; 3MF is properly indexed.
    mesh = combine(*instances)
    return mesh if kind == "3mf" else join_soup(mesh, SINGLE_ROUNDING * np.abs(mesh.points).max())
