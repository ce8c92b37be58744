"""The open document: a line of states to move along, and who to tell."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from svem_gui.document.state import State, View

_MOST_BYTES = 3 * 2**30


@dataclass(frozen=True)
class _Step:
    label: str
    state: State
    merge_key: str | None = None


class Document:
    """States are immutable and share their arrays, so undo is a step back along a list."""

    def __init__(self, on_change: Callable[[], None] = lambda: None) -> None:
        self._on_change = on_change
        self._start(State(), View(), None)

    def _start(self, state: State, view: View, path: Path | None) -> None:
        self._steps, self._at = [_Step("", state)], 0
        self._saved: State | None = state
        self._ready_made: tuple[State, ...] = ()
        self.view, self.path = view, path

    @property
    def state(self) -> State:
        return self._steps[self._at].state

    @property
    def modified(self) -> bool:
        """Solving an example as it came is no change: one click makes that result again."""
        state = self.state
        if state is self._saved:
            return False
        as_it_came = any(map(state.has_inputs_of, self._ready_made)) and self.path is None
        return not as_it_came or any(r.kept or r.setup != state.setup for r in state.results)

    def mark_ready_made(self, *states: State) -> None:
        self._ready_made = states

    @property
    def undo_label(self) -> str | None:
        return self._steps[self._at].label if self._at else None

    @property
    def redo_label(self) -> str | None:
        return self._steps[self._at + 1].label if self._at + 1 < len(self._steps) else None

    def apply(self, label: str, state: State, merge_key: str | None = None) -> None:
        """Edits in a row with one `merge_key`, such as keystrokes in a field, undo as one."""
        if state is self.state:
            return
        latest = self._steps[self._at]
        merges = merge_key is not None and latest.merge_key == merge_key
        merges &= self.modified and self.redo_label is None
        self._steps[self._at + (not merges) :] = [_Step(label, state, merge_key)]
        while len(self._steps) > 2 and _bytes_held(self._steps) > _MOST_BYTES:
            del self._steps[0]
        self._at = len(self._steps) - 1
        self._on_change()

    def undo(self) -> None:
        self._at = max(self._at - 1, 0)
        self._on_change()

    def redo(self) -> None:
        self._at = min(self._at + 1, len(self._steps) - 1)
        self._on_change()

    def look(self, **changes: Any) -> None:
        """Change the view."""
        view = replace(self.view, **changes)
        if view != self.view:
            self.view = view
            self._on_change()

    def reset(self, state: State, view: View, path: Path | None, *, saved: bool = True) -> None:
        self._start(state, view, path)
        if not saved:
            self._saved = None
        self._on_change()

    def mark_saved(self, state: State, path: Path) -> None:
        self._saved, self.path = state, path
        self._on_change()


def state_bytes(*states: State) -> int:
    """The size of the main arrays, each counted once."""
    results = [result for state in states for result in state.results]
    meshes = [s.mesh for s in states] + [m for r in results for m in (r.mesh, r.detail, r.adapted)]
    arrays = [frames for result in results for frames in (result.whole or result.series).values()]
    for mesh in {id(mesh): mesh for mesh in meshes if mesh is not None}.values():
        arrays += [mesh.points, mesh.faces.corners, *mesh.point_data.values()]
        arrays += mesh.face_data.values()
    return sum({id(array): array.nbytes for array in arrays}.values())


def _bytes_held(steps: list[_Step]) -> int:
    # What is cached for drawing a mesh is several times the mesh.
    return 5 * state_bytes(*(step.state for step in steps))
