"""Keeping the latest space and system, so that solving again repeats no set-up."""

import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from svem_gui.mesh.polymesh import PolyMesh, per_shape

T = TypeVar("T")


class _Shelf:
    def __init__(self) -> None:
        self.items: dict[str, tuple[tuple[Any, ...], Any]] = {}


# A shelf lives and dies with its mesh, and only the latest mesh's is kept full.
_latest: weakref.WeakSet[_Shelf] = weakref.WeakSet()


@per_shape
def _shelf(mesh: PolyMesh) -> _Shelf:
    return _Shelf()


def reused(mesh: PolyMesh, slot: str, key: tuple[Any, ...], build: Callable[[], T]) -> T:
    """What `build` gave last time for this mesh and slot, if `key` was the same then."""
    shelf = _shelf(mesh)
    for other in list(_latest):
        if other is not shelf:
            other.items.clear()
            _latest.discard(other)
    _latest.add(shelf)
    entry = shelf.items.get(slot)
    if entry is None or not all(map(_same, entry[0], key)):
        del entry  # free the old one before the new one is built
        shelf.items.pop(slot, None)
        entry = shelf.items[slot] = (key, build())
    return entry[1]


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is second or np.array_equal(first, second)
    return bool(first == second)
