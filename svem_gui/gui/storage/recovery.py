"""Autosave, and finding the work that an earlier run left unsaved."""

import os
import secrets
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from svem_gui.document.history import state_bytes
from svem_gui.document.project import SUFFIX, save_project
from svem_gui.document.state import State
from svem_gui.errors import FileError
from svem_gui.gui.core.preferences import home
from svem_gui.gui.core.session import Session

_QUIET_MILLISECONDS = 1_500
# Larger results would keep the disk busy, and can be solved for again.
_MOST_BYTES = 200 * 2**20


class Recovery(QObject):
    """Each window keeps one copy, and holds a lock on it for as long as it runs."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._worker = session, session.new_worker()
        self._folder = home() / "recovery"
        self.path = self._folder / f"{secrets.token_hex(8)}{SUFFIX}"
        self._lock = _lock_of(self.path)
        self._written: State | None = None
        self._complained = False
        self._timer = QTimer(self, singleShot=True, interval=_QUIET_MILLISECONDS)
        self._timer.timeout.connect(self._autosave)
        session.changed.connect(self._schedule)

    def newest(self) -> Path | None:
        """The latest copy whose window is gone."""
        with suppress(OSError):
            copies = (p for p in self._folder.glob(f"[!.]*{SUFFIX}") if p != self.path)
            for path in sorted(copies, key=lambda p: -p.stat().st_mtime):
                lock = _lock_of(path)
                if lock.tryLock(0):
                    lock.unlock()
                    return path
        return None

    @staticmethod
    def age(path: Path) -> str:
        return f"{datetime.fromtimestamp(path.stat().st_mtime):%d %B, %H:%M}"

    @staticmethod
    def project_of(copy: Path) -> Path | None:
        """The file that the work belongs to, if it had one."""
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(copy) as archive:
            return Path(os.fsdecode(archive.comment)) if archive.comment else None
        return None

    def adopt(self, path: Path) -> None:
        """Make a recovered copy this window's own, so that there is no moment without one."""
        with suppress(OSError):
            self._claim()
            path.replace(self.path)

    def discard_newest(self) -> None:
        if path := self.newest():
            path.unlink(missing_ok=True)

    @property
    def _is_needed(self) -> bool:
        return self._session.document.modified and self._session.state.mesh is not None

    def _schedule(self) -> None:
        if self._is_needed and self._session.state is not self._written:
            if not self._timer.isActive():
                self._timer.start()
        elif not self._is_needed and self._lock.isLocked():
            self._timer.start()

    def _claim(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)

    def _autosave(self) -> None:
        if self._worker.busy:
            self._timer.start()
        elif self._is_needed:
            state = self._written = self._session.state
            self._worker.submit(lambda: self._write(state), lambda fault, _: self._report(fault))
        else:
            self._remove()

    def _write(self, state: State) -> str:
        try:
            self._claim()
            lighter = state if state_bytes(state) < _MOST_BYTES else replace(state, results=())
            owner = self._session.document.path
            comment = os.fsencode(owner.absolute()) if owner else b""
            save_project(self.path, lighter, self._session.view, comment)
        except (FileError, OSError) as error:
            return str(error)
        return ""

    def _report(self, fault: str) -> None:
        if fault and not self._complained:
            self._complained = True
            self._session.tell([f"Autosave failed, so save your work yourself: {fault}"])

    def _remove(self) -> None:
        self._written = None
        with suppress(OSError):
            self.path.unlink(missing_ok=True)
        self._lock.unlock()

    def close(self, *, keep_unsaved: bool) -> None:
        """Call this once the session's workers have stopped."""
        self._timer.stop()
        if keep_unsaved and self._is_needed:
            self._write(self._session.state)
            self._lock.unlock()
        else:
            self._remove()


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process is gone, however old it is
    return lock
