"""Photograph the window for the manual."""

import os
import tempfile
from pathlib import Path

from PySide6.QtWidgets import QApplication

from svem_gui.gui.shell.window import Window
from tests.gui.user import User

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def start(example: str, theme: str = "Light") -> User:
    window = Window()
    window.use_theme(theme)
    window.show()
    user = User(window.bench)
    user.click(window.bench.welcome.examples[example])
    return user


def finish(user: User, name: str) -> None:
    user.photograph(IMAGES / f"{name}.png")
    user.bench.close(discard=True)
    user.window.close()
    # Left to the garbage collector, it could take its GL context away while the next one draws.
    user.window.deleteLater()
    user.settle()


def tutorial() -> None:
    user = start("cylinder-halves")
    user.click_at((0.998, 0.03, 1.05))
    user.click_at((0.998, -0.03, 1.05))
    user.photograph(IMAGES / "paste.png")
    for _ in range(3):
        user.click(user.bench.paste_page.main)
    user.photograph(IMAGES / "solve.png")
    user.click(user.bench.solve_page.main)
    finish(user, "results")


def headline() -> None:
    user = start("pipe-tee")
    user.click(user.bench.paste_page.main)
    user.press("F5")
    user.click(user.bench.results_page.switches["isolines"])
    finish(user, "pipe-tee")


def welds() -> None:
    finish(start("panel"), "weld")


def modes() -> None:
    user = start("eigenmodes", "Dark")
    user.press("F5")
    user.session.look(frame=18)
    finish(user, "eigenmodes")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["SVEM_GUI_HOME"] = home
        application = QApplication([])
        application.setStyle("Fusion")
        tutorial()
        headline()
        welds()
        modes()
