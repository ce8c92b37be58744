"""Global matrices of order 1."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from svem_gui.errors import MeshError
from svem_gui.mesh.foreign import MeshLike, as_mesh
from svem_gui.mesh.geometry import extent
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.mesh.repair import without_repeated_corners
from svem_gui.parallel import map_blocks
from svem_gui.vem.linear_elements import LocalMatrices, local_matrices, upper_pairs

Block = tuple[np.ndarray, np.ndarray]

_TIE = 1e5


@dataclass(frozen=True, eq=False)
class Operators:
    """Symmetric matrices: uᵀ stiffness u ≈ ∫ |∇u|², and uᵀ mass u ≈ ∫ u²."""

    stiffness: scipy.sparse.csr_array
    mass: scipy.sparse.csr_array


def assemble(mesh: MeshLike) -> Operators:
    """The stiffness and mass matrices of order 1, with a row for each point of the mesh.

    Args:
        mesh: The surface.

    >>> round(float(sv.assemble(sv.generate("plane")).mass.sum()), 9)
    1.0
    """
    return weighted_operators(without_repeated_corners(as_mesh(mesh)))


def weighted_operators(
    mesh: PolyMesh, weights: np.ndarray | None = None, *, light_mass: bool = False
) -> Operators:
    """Both matrices with a weight on each face.

    The paper's mass stabilisation makes modes that live inside one face as slow as 1/|E|. With
    `light_mass` it is scaled to what a bilinear element has, which puts them out of the way.
    """
    coordinates = np.ascontiguousarray(mesh.points.T)
    blocks = _blocks(mesh)
    counts = np.cumsum([0, *(len(v) * v.shape[1] * (v.shape[1] - 1) // 2 for _, v in blocks)])
    rows, columns = np.empty((2, counts[-1]), np.int32)
    # Stiffness and mass share a pattern, so they are summed together as one complex matrix.
    entries = np.empty(counts[-1], complex)
    own_mass = np.empty(len(mesh.faces.corners))

    def fill(index: int) -> np.ndarray:
        face_ids, vertices = blocks[index]
        n, place = vertices.shape[1], slice(counts[index], counts[index + 1])
        local = _local(mesh, coordinates, vertices, 1 / (6 * n) if light_mass else 1)
        weight = 1 if weights is None else weights[face_ids]
        first, second = (vertices.T[side] for side in upper_pairs(n))
        rows[place], columns[place] = (
            np.minimum(first, second).ravel(),
            np.maximum(first, second).ravel(),
        )
        entries.real[place] = (local.stiffness * weight).ravel()
        entries.imag[place] = (local.mass * weight).ravel()
        own_mass[mesh.faces.offsets[face_ids] + np.arange(n)[:, None]] = (
            local.mass_diagonal * weight
        )
        return face_ids[local.degenerate]

    degenerate = np.concatenate(map_blocks(fill, range(len(blocks)), "Assembling"))
    if len(degenerate) == mesh.n_faces:
        raise MeshError("every face of the mesh has zero area")
    # Fresh memory is slow to come by, so each large array is dropped as soon as it has served.
    shape, ones = (mesh.n_points,) * 2, np.ones(mesh.n_points)
    diagonal = 1j * np.bincount(mesh.faces.corners, own_mass, mesh.n_points)
    blocks, own_mass = [], np.empty(0)
    upper = scipy.sparse.csr_array((entries, (rows, columns)), shape=shape)
    entries = rows = columns = np.empty(0)
    diagonal -= (upper @ ones + ones @ upper).real
    upper = upper + scipy.sparse.diags_array(diagonal / 2, format="csr")
    both = upper + upper.T
    del upper
    stiffness, mass = (
        scipy.sparse.csr_array((part.copy(), both.indices.copy(), both.indptr.copy()), shape=shape)
        for part in (both.data.real, both.data.imag)
    )
    if len(degenerate):
        stiffness = stiffness + _ties(mesh, degenerate, weights)
    return Operators(stiffness, mass)


def corner_mass(mesh: PolyMesh) -> scipy.sparse.csr_array:
    """The mass matrix with a column for each corner, for data that jump between faces."""
    coordinates = np.ascontiguousarray(mesh.points.T)

    def triplets(block: Block) -> list[np.ndarray]:
        face_ids, vertices = block
        n = vertices.shape[1]
        local = _local(mesh, coordinates, vertices, 1)
        (i, j), own = upper_pairs(n), np.arange(n)
        return [
            np.concatenate([local.mass, local.mass, local.mass_diagonal]).ravel(),
            vertices.T[np.concatenate([i, j, own])].ravel(),
            (mesh.faces.offsets[face_ids] + np.concatenate([j, i, own])[:, None]).ravel(),
        ]

    found = map_blocks(triplets, _blocks(mesh), "Assembling")
    values, rows, columns = (np.concatenate(part) for part in zip(*found, strict=True))
    return scipy.sparse.csr_array(
        (values, (rows, columns)), (mesh.n_points, len(mesh.faces.corners))
    )


def corner_pulls(mesh: PolyMesh, values: np.ndarray) -> np.ndarray:
    """Each face's own stiffness matrix times the values at its vertices, corner by corner."""
    coordinates, pulls = np.ascontiguousarray(mesh.points.T), np.empty(len(mesh.faces.corners))

    def fill(block: Block) -> None:
        face_ids, vertices = block
        n, own = vertices.shape[1], values[vertices.T]
        i, j = upper_pairs(n)
        links = _local(mesh, coordinates, vertices, 1).stiffness * (own[j] - own[i])
        summed = np.zeros(own.shape)
        np.add.at(summed, i, links)
        np.subtract.at(summed, j, links)
        pulls[mesh.faces.offsets[face_ids] + np.arange(n)[:, None]] = summed

    map_blocks(fill, _blocks(mesh), "Assembling")
    return pulls


def _blocks(mesh: PolyMesh) -> list[Block]:
    """Blocks that fit the cache; a face of n corners has about n² entries."""
    blocks = []
    for face_ids, vertices in mesh.faces.blocks():
        step = max(1, 200_000 // vertices.shape[1] ** 2)
        blocks += [
            (face_ids[s : s + step], vertices[s : s + step]) for s in range(0, len(face_ids), step)
        ]
    return blocks


def _local(
    mesh: PolyMesh, coordinates: np.ndarray, vertices: np.ndarray, mass_stabilisation: float
) -> LocalMatrices:
    local = local_matrices(coordinates.take(vertices.T, axis=1), mass_stabilisation)
    if local.degenerate.any():
        # A trace of mass gives a value even to a vertex that only such faces use.
        local.mass_diagonal[:, local.degenerate] = 1e-15 * extent(mesh) ** 2 / mesh.n_faces
    return local


def _ties(
    mesh: PolyMesh, face_ids: np.ndarray, weights: np.ndarray | None
) -> scipy.sparse.csr_array:
    """Stiffness for faces of no area, so that they join their neighbours as thin faces would.

    A face whose vertices lie on a line holds the values to a linear function along it. Any other,
    or one with a vertex that no real face supports, just pulls its values together.
    """
    supported = np.zeros(mesh.n_points, bool)
    supported[mesh.faces.take(np.delete(np.arange(mesh.n_faces), face_ids)).corners] = True
    total = scipy.sparse.csr_array((mesh.n_points,) * 2)
    for block, vertices in mesh.faces.take(face_ids).blocks():
        n = vertices.shape[1]
        spokes = mesh.points[vertices] - mesh.points[vertices[:, :1]]
        line, lengths, _ = np.linalg.svd(
            spokes - spokes.mean(axis=1, keepdims=True), full_matrices=False
        )
        held = (lengths[:, 1] <= 1e-6 * lengths[:, 0]) & supported[vertices].all(axis=1)
        along = line[..., 0] * (held & (lengths[:, 0] > 0))[:, None]
        local = np.eye(n) - 1 / n - along[:, :, None] * along[:, None]
        local[np.abs(local) < 1e-14] = 0
        strength = np.where(held, _TIE, 1) * (1 if weights is None else weights[face_ids[block]])
        total = total + scatter(vertices, local * strength[:, None, None], mesh.n_points)
    return total


def scatter(dofs: np.ndarray, local: np.ndarray, size: int) -> scipy.sparse.csr_array:
    """The sum of the (m, n, n) `local` matrices at their (m, n) degrees of freedom."""
    dofs = dofs.astype(np.int32)
    rows, columns = np.repeat(dofs, dofs.shape[1], axis=1), np.tile(dofs, dofs.shape[1])
    return scipy.sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (size, size))
