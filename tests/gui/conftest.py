import gc
import threading

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

import svem_gui as sv
from svem_gui.gui.controls.dialogs import CrashDialog
from svem_gui.gui.shell.window import Window
from svem_gui.linalg.factorisation import KEEPER
from svem_gui.problem.cache import current_cache
from tests.gui.user import User


def widgets_left():
    for _ in range(2):
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        gc.collect()
    return len(QApplication.allWidgets())


@pytest.fixture(scope="session", autouse=True)
def quick_collections():
    """The imported libraries need not be searched for garbage again after each test."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def no_leaks(qapp, qtbot):
    threads, widgets = set(threading.enumerate()), widgets_left()
    yield
    assert widgets_left() <= widgets, f"leaked: {QApplication.topLevelWidgets()}"
    # A thread that keeps factors ends a moment after they are dropped.
    current_cache().clear()
    for thread in set(threading.enumerate()) - threads:
        if thread.name == KEEPER:
            thread.join(10)
    assert set(threading.enumerate()) <= threads


class Answers:
    """What the user says in the system's own dialogs, which tests cannot click."""

    def __init__(self):
        self.files, self.target, self.asked = [], "", 0
        self.unsaved = QMessageBox.StandardButton.Discard

    def question(self, *_):
        self.asked += 1
        return self.unsaved


@pytest.fixture
def answers(monkeypatch):
    given = Answers()
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([*map(str, given.files)], ""))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(given.target), ""))
    monkeypatch.setattr(QMessageBox, "question", given.question)
    return given


@pytest.fixture
def launch(no_leaks, answers):
    """Opens a window, and gives its user."""
    windows = []

    def start():
        windows.append(Window())
        windows[-1].show()
        return User(windows[-1].bench)

    yield start
    crashes = [d.details.toPlainText() for w in windows for d in w.findChildren(CrashDialog)]
    for window in windows:
        window.bench.close(discard=True)
        window.close()
        window.deleteLater()
    assert not crashes, crashes[0]


@pytest.fixture
def user(launch):
    return launch()


@pytest.fixture
def bench(user):
    return user.bench


@pytest.fixture
def load(user, answers, tmp_path):
    """Opens these meshes through the Open command."""

    def open_meshes(*meshes):
        answers.files = [tmp_path / f"{index}.vtp" for index in range(len(meshes))]
        for file, mesh in zip(answers.files, meshes, strict=True):
            sv.write(file, mesh)
        user.press("Ctrl+O")

    return open_meshes
