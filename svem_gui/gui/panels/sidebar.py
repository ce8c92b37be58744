"""The left panel: the tree, what is selected, and ways to look inside the model."""

from collections import Counter
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QSlider, QVBoxLayout, QWidget

from svem_gui.document.things import Thing
from svem_gui.gui.controls.widgets import (
    Choice,
    Form,
    Number,
    button,
    column,
    label,
    row,
    show_text,
)
from svem_gui.gui.core.session import Session
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.tree import SceneTree
from svem_gui.gui.view.scene import CLIPS

_NOTCHES = 100
_NOUNS = {
    "boundary": ("boundary", "boundaries"),
    "chain": ("boundary", "boundaries"),
    "patch": ("patch of faces", "patches of faces"),
    "points": ("point set", "point sets"),
}


def described(things: Sequence[Thing]) -> str:
    if len(things) == 1 and things[0].has_name and things[0].kind != "result":
        return things[0].key
    counts = Counter(_NOUNS.get(thing.kind, (thing.kind, f"{thing.kind}s")) for thing in things)
    return ", ".join(f"{count:,} {nouns[count > 1]}" for nouns, count in counts.items())


class Sidebar(QWidget):
    def __init__(self, session: Session, tree: SceneTree) -> None:
        super().__init__()
        self._session, self._view = session, Bindings(session, of_view=True)
        self.selected = label(quiet=True)
        self.selected.setMinimumWidth(1)
        self.show_all = button("Show All", "Show what is hidden", lambda: session.look(hidden=()))
        sides = {"": "Off"} | {side: f"Cut {side}" for side in CLIPS}
        self.clip = self._view.bind(Choice(sides), "clip")
        self.clip.setToolTip("Leave out one side of a plane, in the view alone")
        self.sliders = {
            "clip_at": self._slider("clip_at", 0),
            "opacity": self._slider("opacity", 10),
        }
        self.parallel = self._view.bind(QCheckBox("Parallel projection"), "parallel")
        self.crease = self._view.bind(Number(least=0), "selection_crease")
        self.crease.setToolTip(
            "In degrees: a double click selects faces up to edges sharper than this"
        )
        self._form = Form([("Crease", self.crease), ("Clip", self.clip)])
        self._form.add("Plane", self.sliders["clip_at"])
        self._form.add("Opacity", self.sliders["opacity"])
        self._form.add("", self.parallel)
        self._top = column(row(tree.filter, tree.order), margin=4)
        self._bottom = column(self.selected, self.show_all, self._form, margin=6)
        column(self._top, tree, self._bottom, parent=self)
        layout = self.layout()
        assert isinstance(layout, QVBoxLayout)
        layout.setSpacing(0)
        layout.setStretchFactor(tree, 1)
        session.changed.connect(self._refresh)
        session.selected.connect(self._refresh)

    def _slider(self, name: str, least: int) -> QSlider:
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setRange(least, _NOTCHES)
        slider.valueChanged.connect(lambda notch: self._session.look(**{name: notch / _NOTCHES}))
        return slider

    def _refresh(self) -> None:
        session, view = self._session, self._session.view
        for widget in (self._top, self._bottom):
            widget.setVisible(session.state.mesh is not None)
        self._view.show()
        for name, slider in self.sliders.items():
            slider.blockSignals(True)
            slider.setValue(round(_NOTCHES * min(max(getattr(view, name), 0), 1)))
            slider.blockSignals(False)
        self._form.show_row(self.sliders["clip_at"], bool(view.clip))
        self._form.show_row(self.crease, any(thing.kind == "patch" for thing in session.selection))
        self.show_all.setVisible(bool(view.hidden))
        chosen = described(session.selection)
        hint = "Right-click for actions"
        show_text(self.selected, f"Selected: {chosen}" if chosen else hint)
