"""The document as the widgets meet it: with signals, background work and messages."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from svem_gui.document.hiding import renamed
from svem_gui.document.history import Document
from svem_gui.document.mesh_edits import rename, with_mesh
from svem_gui.document.problem_edits import keep, with_result
from svem_gui.document.results import Result
from svem_gui.document.running import run_study
from svem_gui.document.state import State, View
from svem_gui.document.sweeping import run_sweep
from svem_gui.document.things import Thing, all_things
from svem_gui.errors import SvemError
from svem_gui.gui.core.drawable import prepare
from svem_gui.gui.core.worker import Worker
from svem_gui.mesh.polymesh import PolyMesh
from svem_gui.problem.cache import SolverCache, using_cache
from svem_gui.progress import collect_notices, with_notices
from svem_gui.volume.skin import NotSolid

MESH, PASTE, SOLVE, RESULTS = range(4)

_FRAME_SECONDS = 0.1
# Drawing holds the GIL, and so the run. Where it is slow, it gets no more of the time than this.
_DRAWING_SHARE = 0.2
_PAINTED_MILLISECONDS = 10  # by then, Qt has begun to paint


class Session(QObject):
    changed = Signal()
    selected = Signal()
    pointed = Signal(object)  # the things that a list or a form refers to
    told = Signal(str, bool)  # a message, and whether it is an error; empty when new work starts
    crashed = Signal(object)
    faulted = Signal(object)  # at this point of the model

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.document = Document(self._on_change)
        self._selected_in = self.document.state
        self.live: Result | None = None  # the frames so far of a run in time
        self.task = ""
        self.selection: tuple[Thing, ...] = ()
        self._solver_cache = SolverCache()
        self._workers: list[Worker] = []
        self.worker = self.new_worker()
        self.worker.busy_changed.connect(self._keep_unfinished_run)

    @property
    def state(self) -> State:
        return self.document.state

    @property
    def view(self) -> View:
        return self.document.view

    @property
    def busy(self) -> bool:
        return self.worker.busy

    @property
    def idle(self) -> bool:
        """Whether not even a preview is being worked out."""
        return not any(worker.busy for worker in self._workers)

    @property
    def result(self) -> Result | None:
        """The result that the Results step shows."""
        chosen = self.live or self.state.result_at(self.view.result)
        return chosen or next(reversed(self.state.results), None)

    @property
    def shows_result(self) -> bool:
        return self.view.step == RESULTS and self.result is not None

    @property
    def compared(self) -> Result | None:
        """The result that the one shown is compared with."""
        other = self.state.result_at(self.view.compared)
        return None if other is self.result or self.live else other

    def _on_change(self) -> None:
        before, state, earlier = self._selected_in, self.state, self.selection
        self._selected_in = state
        if state is not before and earlier:
            known = {*all_things(state), *(Thing("result", result.key) for result in state.results)}
            same_faces = before.mesh and state.mesh and before.mesh.faces is state.mesh.faces
            self.selection = tuple(
                t for t in earlier if t in known or (same_faces and not t.has_name)
            )
        self.changed.emit()
        if self.selection != earlier:
            self.selected.emit()

    def new_worker(self) -> Worker:
        worker = Worker(self)
        worker.failed.connect(self.fail)
        self._workers.append(worker)
        return worker

    def look(self, **changes: Any) -> None:
        self.document.look(**changes)

    def select(self, things: Iterable[Thing]) -> None:
        chosen = tuple(dict.fromkeys(things))
        if chosen != self.selection:
            self.selection = chosen
            self.selected.emit()

    def point_at(self, things: Iterable[Thing | None]) -> None:
        known = set(all_things(self.state))
        self.pointed.emit([thing for thing in things if thing in known])

    def rename(self, thing: Thing, name: str) -> None:
        before, new, selection = self.state, " ".join(name.split()), self.selection
        self.edit("Rename", lambda state: rename(state, thing.kind, thing.key, name))
        if self.state is not before and thing.kind != "result":
            self.look(hidden=renamed(self.view.hidden, thing.key, new))
            self.select(Thing(t.kind, new) if t == thing else t for t in selection)

    def keep(self, key: str) -> None:
        is_shown = self.result is self.state.result_at(key)
        self.edit("Keep the run", lambda state: keep(state, key))
        if is_shown:
            self.look(result=self.state.results[-1].key)

    def tell(self, notices: list[str]) -> None:
        for notice in notices:
            self.told.emit(notice, False)

    def fail(self, error: BaseException) -> None:
        if isinstance(error, SvemError):
            self.told.emit(str(error), True)
            if isinstance(error, NotSolid):
                self.faulted.emit(error.place)
        elif isinstance(error, MemoryError):
            self.told.emit("There is not enough memory for this.", True)
        else:
            self.crashed.emit(error)

    def edit(self, label: str, change: Callable[[State], State], merge: str | None = None) -> None:
        """An edit that is quick on any mesh."""
        try:
            with collect_notices() as notices:
                state = change(self.state)
        except SvemError as error:
            self.fail(error)
            self.changed.emit()
        else:
            self.document.apply(label, _noting(state, notices), merge)
            self.tell(notices)

    def run(self, task: str, work: Callable[[], Any], then: Callable[[Any], None]) -> None:
        """Long work, with progress and Cancel. Nothing can be edited meanwhile."""
        if self.busy:
            self.told.emit(f"Still busy: {self.task}. Wait for that, or cancel it.", True)
            return

        def done(result: Any, notices: list[str]) -> None:
            then(result)
            self.tell(notices)

        self.task = task
        self.told.emit("", False)
        self.worker.submit(work, done)

    def long_edit(
        self, label: str, change: Callable[[State], State], then: Callable[[], None] = lambda: None
    ) -> None:
        before = self.state

        def done(state: State) -> None:
            self.document.apply(label, state)
            then()

        self.run(label, lambda: prepare(_noting(*with_notices(lambda: change(before)))), done)

    def edit_mesh(self, label: str, change: Callable[[PolyMesh], PolyMesh]) -> None:
        self.long_edit(label, lambda state: with_mesh(state, change(state.surface)))

    def solve(self) -> None:
        state, due = self.state, 0.0

        def on_frame(so_far: Result) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = math.inf
                self.worker.post(partial(show, so_far))

        def show(so_far: Result) -> None:
            start = time.monotonic()
            self._show(so_far, live=True)
            QTimer.singleShot(_PAINTED_MILLISECONDS, self, partial(rest, start))

        def rest(start: float) -> None:
            nonlocal due
            due = start + max(_FRAME_SECONDS, (time.monotonic() - start) / _DRAWING_SHARE)

        self._study("Solve", lambda: run_study(state.surface, state.setup, on_frame))

    def sweep(self) -> None:
        self._study("Sweep", partial(run_sweep, self.state.surface, self.state.setup))

    def run_again(self, result: Result) -> None:
        """Solve or sweep, whichever gave that result."""
        self.sweep() if result.is_sweep else self.solve()

    def _study(self, task: str, run: Callable[[], Result]) -> None:
        def work() -> Result:
            with using_cache(self._solver_cache):
                result = run()
            prepare(State(results=(result,)))
            return result

        self.run(task, work, self._show)

    def _show(self, result: Result, *, live: bool = False) -> None:
        # Follow a run's latest frame, unless the user has gone back to look at another.
        following = self.live is None or self.view.frame >= len(self.live.stops) - 1
        frame = result.usual_frame if following else self.view.frame
        step = RESULTS if self.live is None else self.view.step
        self.live = result if live else None
        self.document.view = replace(self.view, step=step, result=result.key, frame=frame)
        if live:
            self.changed.emit()
        else:
            self.document.apply("Solve", with_result(self.state, result))

    def _keep_unfinished_run(self) -> None:
        """Its frames so far are kept, but not in place of a finished run."""
        live = self.live
        if live is not None and not self.busy:
            earlier = self.state.result_at(live.key)
            if earlier is None or "stopped" in earlier.facts:
                self._show(replace(live, facts={"stopped": f"at t = {live.stops[-1]:g}"}))
                return
            self.live = None
            self.document.view = replace(self.view, frame=earlier.usual_frame)
        self.changed.emit()

    def close(self) -> None:
        self.blockSignals(True)
        for worker in self._workers:
            worker.blockSignals(True)
            worker.cancel()
        for worker in self._workers:
            worker.close()
        self._solver_cache.clear()


def _noting(state: State, notices: list[str]) -> State:
    """With the notices on record, for the report."""
    if not notices:
        return state
    return replace(state, notices=tuple(dict.fromkeys([*state.notices, *notices])))
