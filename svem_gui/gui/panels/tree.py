"""The scene tree: parts, seams, boundaries, points and results."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QFrame, QTreeWidget, QTreeWidgetItem

from svem_gui.document import mesh_edits
from svem_gui.document.setup import KINDS
from svem_gui.document.things import all_things
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.widgets import as_tip
from svem_gui.gui.core.session import RESULTS, SOLVE
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks

_GROUPS = {
    "part": "Parts",
    "region": "Regions",
    "seam": "Seams",
    "boundary": "Boundaries",
    "points": "Points",
    "result": "Results",
}
_INDEX = Qt.ItemDataRole.UserRole


@dataclass(frozen=True)
class Entry:
    kind: str
    key: str
    title: str
    tip: str
    colour: str
    shown: bool


class SceneTree(QTreeWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        self._session, self._marks = box.session, Marks(box.scene.viewport, 3)
        self.entries: list[Entry] = []
        self._items: list[QTreeWidgetItem] = []
        self.setAccessibleName("Scene")
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMouseTracking(True)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, key, slot in (("Rename", "F2", self._rename), ("Delete", "Del", self._delete)):
            action = QAction(text, self)
            action.setShortcut(QKeySequence(key))
            action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
            action.triggered.connect(slot)
            self.addAction(action)
        # Items must outlive the click that changed them, so rebuilding waits for the next turn.
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._refresh)
        self.itemChanged.connect(self._on_edit)
        self.itemEntered.connect(self._light)
        self._session.changed.connect(self._soon.start)

    def item_for(self, kind: str, key: str) -> QTreeWidgetItem:
        self._refresh()
        return self._items[[(e.kind, e.key) for e in self.entries].index((kind, key))]

    def _wanted(self) -> list[Entry]:
        session, state, entries = self._session, self._session.state, []

        def add(kind: str, name: str, tip: str, colour: str) -> None:
            entries.append(Entry(kind, name, name, tip, colour, f"{kind}:{name}" not in hidden))

        hidden = set(session.view.hidden)
        if state.mesh is not None:
            for index, part in enumerate(state.mesh.parts):
                tip = f"Exact surface: {part.surface} = 0" if part.surface else part.name
                add("part", part.name, tip, theme.PARTS[index % len(theme.PARTS)])
            for thing in (thing for thing in all_things(state) if thing.kind == "region"):
                add(
                    "region",
                    thing.key,
                    f"{len(state.mesh.regions[thing.key]):,} faces",
                    theme.NAMED,
                )
            for name, report in state.seams.items():
                add("seam", name, report, theme.SEAM)
            kinds = {c.place: c.kind for c in state.setup.active_conditions}
            for kind, sets in (
                ("boundary", state.mesh.boundaries),
                ("points", state.mesh.point_sets),
            ):
                for name in (name for name in sets if name not in state.seams):
                    law = kinds.get(name, "")
                    add(
                        kind,
                        name,
                        KINDS.get(law, "No condition"),
                        theme.KINDS.get(law, theme.NAMED),
                    )
        for result in state.results:
            stale = result.is_stale(state.mesh, state.setup)
            shown = session.view.step == RESULTS and result is session.result
            tip = "The mesh or the problem has changed since" if stale else "Up to date"
            title, colour = result.name + " (stale)" * stale, theme.WARNING if stale else theme.SEAM
            entries.append(Entry("result", result.study, title, tip, colour, shown))
        return entries

    def _refresh(self, *, force: bool = False) -> None:
        self.setEnabled(not self._session.busy)
        wanted = self._wanted()
        if wanted == self.entries and not force:
            return
        self._marks.clear()
        self.blockSignals(True)
        if [(e.kind, e.key) for e in wanted] != [(e.kind, e.key) for e in self.entries]:
            self._rebuild(wanted)
        self.entries = wanted
        for item, entry in zip(self._items, wanted, strict=True):
            item.setText(0, entry.title)
            item.setToolTip(0, as_tip(entry.tip))
            item.setIcon(0, theme.swatch(entry.colour))
            item.setCheckState(0, Qt.CheckState.Checked if entry.shown else Qt.CheckState.Unchecked)
        self.blockSignals(False)

    def _rebuild(self, entries: list[Entry]) -> None:
        self.clear()
        kinds = dict.fromkeys(entry.kind for entry in entries)
        groups = {kind: QTreeWidgetItem(self, [_GROUPS[kind]]) for kind in kinds}
        self._items = [QTreeWidgetItem(groups[entry.kind]) for entry in entries]
        for index, item in enumerate(self._items):
            item.setData(0, _INDEX, index)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        bold = self.font()
        bold.setBold(True)
        for group in groups.values():
            group.setFont(0, bold)
            group.setFlags(Qt.ItemFlag.ItemIsEnabled)
            group.setExpanded(group.childCount() <= 30)

    def _entry(self, item: Any) -> Entry | None:
        index = None if item is None else item.data(0, _INDEX)
        return None if index is None else self.entries[index]

    def _on_edit(self, item: QTreeWidgetItem) -> None:
        entry, session = self._entry(item), self._session
        if entry is None:
            return
        shown, text = item.checkState(0) == Qt.CheckState.Checked, item.text(0)
        if text != entry.title:
            new = text.removesuffix(" (stale)")
            session.edit(
                "Rename", partial(mesh_edits.rename, kind=entry.kind, old=entry.key, new=new)
            )
            self.blockSignals(True)
            item.setText(0, entry.title)
            self.blockSignals(False)
        elif shown != entry.shown and entry.kind == "result":
            session.look(step=RESULTS if shown else SOLVE, result=entry.key)
        elif shown != entry.shown:
            session.look(
                hidden=tuple(sorted({*session.view.hidden} ^ {f"{entry.kind}:{entry.key}"}))
            )

    def _rename(self) -> None:
        item = self.currentItem()
        if item is not None and self._entry(item):
            self.editItem(item)

    def _delete(self) -> None:
        entry = self._entry(self.currentItem())
        if entry is not None:
            change = partial(mesh_edits.delete, kind=entry.kind, name=entry.key)
            self._session.long_edit("Delete", change)
            if entry.kind == "seam":
                self._session.tell(
                    ["The seam is no longer listed, but stays pasted. Undo or Cut opens it."]
                )

    def _light(self, item: QTreeWidgetItem) -> None:
        entry, mesh = self._entry(item), self._session.state.mesh
        self._marks.clear()
        if entry is None or mesh is None or self._session.view.step == RESULTS or not entry.shown:
            return
        names = [part.name for part in mesh.parts]
        if entry.kind == "part" and entry.key in names and len(names) > 1:
            faces = np.flatnonzero(mesh.part_ids == names.index(entry.key))
            self._marks.faces("part", mesh, faces, theme.GAINS)
        elif entry.kind == "points" and entry.key in mesh.point_sets:
            self._marks.dots("points", mesh.points[mesh.point_sets[entry.key]], theme.HOVER, 17)
        elif entry.kind in ("seam", "boundary") and entry.key in mesh.boundaries:
            self._marks.lines("edges", mesh.points[mesh.boundaries[entry.key]], theme.HOVER, 7)

    def leaveEvent(self, event: QEvent) -> None:
        self._marks.clear()
        super().leaveEvent(event)
