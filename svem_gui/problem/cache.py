"""Keeping the latest space and system, so that solving again repeats no set-up."""

import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

import numpy as np
import scipy

from svem_gui.mesh.faces import Faces
from svem_gui.mesh.polymesh import PolyMesh

T = TypeVar("T")
Key = tuple[object, ...]


class SolverCache:
    """It holds the set-up for one shape: until another is solved on, or until that one is dropped.

    The library has one for the whole process, and each window has its own.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._shape: tuple[weakref.ref[Faces], np.ndarray] | None = None
        self._items: dict[tuple[str, bool], tuple[Key, object]] = {}

    def clear(self, _: object = None) -> None:
        self._shape, self._items = None, {}

    def get(self, mesh: PolyMesh, slot: str, key: Key, build: Callable[[], T]) -> T:
        """What `build` gave last time for this shape and slot, if `key` was the same then.

        What it builds must refer to `stand_in(mesh)`, or the mesh would never be dropped.
        """
        with self._lock:
            shape = self._shape
            if shape is None or shape[0]() is not mesh.faces or shape[1] is not mesh.points:
                self._shape, self._items = (weakref.ref(mesh.faces, self.clear), mesh.points), {}
            items = self._items
        own, other = (slot, _is_beside.get()), (slot, not _is_beside.get())
        for name in (own, other):
            if (entry := items.get(name)) and _same_key(entry[0], key):
                return cast(T, entry[1])
        del entry  # free the old one before the new one is built
        items.pop(own, None)
        built = build()
        items[own] = key, built
        return built


def stand_in(mesh: PolyMesh) -> PolyMesh:
    """An equal mesh, with the same arrays and what is known of them, that keeps no hold on it."""
    twin, faces = object.__new__(PolyMesh), object.__new__(Faces)
    vars(faces).update(vars(mesh.faces))
    vars(twin).update(vars(mesh), faces=faces)
    return twin


_PROCESS_WIDE = SolverCache()
_current = ContextVar("solver cache", default=_PROCESS_WIDE)
_is_beside = ContextVar("is beside the usual", default=False)


def current_cache() -> SolverCache:
    return _current.get()


@contextmanager
def using_cache(cache: SolverCache) -> Iterator[None]:
    token = _current.set(cache)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def beside_the_usual() -> Iterator[None]:
    """For a second problem on one mesh. It shares what fits, and pushes nothing out."""
    token = _is_beside.set(True)
    try:
        yield
    finally:
        _is_beside.reset(token)


def _same_key(first: Key, second: Key) -> bool:
    return len(first) == len(second) and all(map(_same, first, second))


def _same(first: object, second: object) -> bool:
    if first is second:
        return True
    if isinstance(first, scipy.sparse.csr_array) and isinstance(second, scipy.sparse.csr_array):
        return bool(first.shape == second.shape and (first != second).nnz == 0)
    if scipy.sparse.issparse(first) or scipy.sparse.issparse(second):
        return False
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(np.asarray(first), np.asarray(second))
    return bool(first == second)
