"""Polygons of any sizes, packed in two flat arrays."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from svem_gui.errors import MeshError


def read_only(values: Any, dtype: Any = None) -> np.ndarray:
    """An array that nobody can change: `values` itself if it is one already, else a copy."""
    if (
        isinstance(values, np.ndarray)
        and not values.flags.writeable
        and values.flags.owndata
        and values.flags.c_contiguous
        and (dtype is None or values.dtype == dtype)
    ):
        return values
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def as_indices(values: Any, what: str) -> np.ndarray:
    """`values` as read-only int64, refusing fractions rather than rounding them."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise MeshError(f"{what} must be whole numbers") from error
    whole = array.dtype.kind == "f" and bool(
        np.all((np.abs(array) < 2**53) & (array == array // 1))
    )
    if array.dtype.kind not in "iu" and not whole:
        raise MeshError(f"{what} must be whole numbers")
    return read_only(array, np.int64)


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where each of the runs of these sizes starts, and where the last ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges `start, ..., start + size - 1`, one after another."""
    offsets = offsets_of(sizes)
    return np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])


class Faces:
    """A sequence of polygons: face i has the vertices `corners[offsets[i]:offsets[i + 1]]`.

    A *corner* is a position in `corners`. It also names the face's edge that starts there.
    """

    def __init__(self, corners: Any, offsets: Any) -> None:
        self.corners = as_indices(corners, "vertex indices")
        self.offsets = as_indices(offsets, "face offsets")
        if self.corners.ndim != 1:
            raise MeshError("each face must be a flat list of vertex indices")
        if self.offsets[0] != 0 or self.offsets[-1] != len(self.corners):
            raise MeshError("the face offsets do not match the vertex indices")

    @classmethod
    def of(cls, faces: Any) -> "Faces":
        """Pack index lists or an (m, n) array."""
        if isinstance(faces, Faces):
            return faces
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            return cls(faces.ravel(), np.arange(len(faces) + 1) * faces.shape[1])
        try:
            faces = list(faces)
            sizes = np.fromiter(map(len, faces), np.int64, len(faces))
        except TypeError as error:
            raise MeshError("faces must be lists of vertex indices, or an (m, n) array") from error
        return cls(list(chain.from_iterable(faces)), offsets_of(sizes))

    @classmethod
    def from_sizes(cls, corners: Any, sizes: np.ndarray) -> "Faces":
        return cls(corners, offsets_of(sizes))

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, np.ndarray]]:
        return Faces, (self.corners, self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return self.take(np.arange(len(self))[index])
        index = range(len(self))[index]
        return self.corners[self.offsets[index] : self.offsets[index + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return f"<{len(self):,} faces>"

    @cached_property
    def sizes(self) -> np.ndarray:
        return read_only(np.diff(self.offsets))

    @property
    def first_vertices(self) -> np.ndarray:
        return self.corners[self.offsets[:-1]]

    @cached_property
    def corner_face(self) -> np.ndarray:
        """The face of each corner."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def next_corner(self) -> np.ndarray:
        following = np.arange(1, len(self.corners) + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return following

    @cached_property
    def previous_corner(self) -> np.ndarray:
        preceding = np.arange(-1, len(self.corners) - 1)
        preceding[self.offsets[:-1]] = self.offsets[1:] - 1
        return preceding

    def corners_of(self, face_ids: np.ndarray) -> np.ndarray:
        """The corners of these faces, one face after another."""
        return ranges(self.offsets[face_ids], self.sizes[face_ids])

    def take(self, face_ids: np.ndarray) -> "Faces":
        return Faces.from_sizes(self.corners[self.corners_of(face_ids)], self.sizes[face_ids])

    def blocks(self, max_corners: int = 50_000) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Faces of equal size in cache-sized blocks: their ids, and their (m, n) vertices."""
        for size in np.flatnonzero(np.bincount(self.sizes)):
            face_ids = np.flatnonzero(self.sizes == size)
            step = max(1, max_corners // int(size))
            for start in range(0, len(face_ids), step):
                block = face_ids[start : start + step]
                if len(face_ids) == len(self):
                    yield block, self.corners.reshape(-1, size)[start : start + step]
                else:
                    yield block, self.corners[self.offsets[block, None] + np.arange(size)]
