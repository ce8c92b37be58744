"""The scene tree: results, parts, regions, seams, boundaries and points."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QItemSelection, QItemSelectionModel, Qt, QTimer
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFrame, QTreeWidget, QTreeWidgetItem

from svem_gui.document.things import Thing, natural_order
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.tick_list import filter_field, matches
from svem_gui.gui.controls.widgets import Choice, as_tip
from svem_gui.gui.core.session import RESULTS, SOLVE
from svem_gui.gui.panels.tree_entries import GROUPS, Entry, entries_of
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.revealing import places_of, reveal

_INDEX = Qt.ItemDataRole.UserRole
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}
_MOST_UNFOLDED = 30
_ORDERS: dict[str, Callable[[Entry], Any]] = {
    "As made": lambda _: 0,
    "By name": lambda entry: natural_order(entry.name),
    "By size": lambda entry: -entry.size,
}


class SceneTree(QTreeWidget):
    def __init__(self, box: Toolbox) -> None:
        super().__init__()
        self._session, self._scene = box.session, box.scene
        self.entries: list[Entry] = []
        self._items: list[QTreeWidgetItem] = []
        self.groups: dict[str, QTreeWidgetItem] = {}
        self._inputs: Any = None
        self._is_following = False
        self.filter, self.order = filter_field("Scene"), Choice(list(_ORDERS))
        self.order.setToolTip("The order; what needs attention comes first")
        self.order.setAccessibleName("Sort by")
        self.setAccessibleName("Scene")
        self.setHeaderHidden(True)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMouseTracking(True)
        self.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        # Items must outlive the click that changed them, so rebuilding waits for the next turn.
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self._refresh)
        self.itemChanged.connect(self._on_edit)
        self.itemEntered.connect(self._light)
        self.itemSelectionChanged.connect(self._on_selection)
        self.filter.textChanged.connect(self._refresh)
        self.order.activated.connect(self._refresh)
        self._session.changed.connect(self._soon.start)
        self._session.selected.connect(self._follow_selection)

    def item_for(self, kind: str, key: str) -> QTreeWidgetItem:
        self._refresh()
        return self._items[[entry.thing for entry in self.entries].index(Thing(kind, key))]

    def _refresh(self) -> None:
        session, wanted = self._session, self.filter.text()
        self.setEnabled(not session.busy)
        shown = session.shows_result and session.result
        inputs = session.state, session.view.hidden, shown, wanted, self.order.value()
        if inputs == self._inputs:
            return
        self._inputs, order, kinds = inputs, _ORDERS[self.order.value()], list(GROUPS)
        entries = [entry for entry in entries_of(session) if matches(entry.title, wanted)]
        entries.sort(
            key=lambda e: (
                kinds.index(e.thing.kind),
                not e.warning or e.thing.kind == "result",
                order(e),
            )
        )
        earlier: list[Any] = self.entries
        self.blockSignals(True)
        is_new = [e.thing for e in entries] != [e.thing for e in earlier]
        if is_new:
            self._rebuild(entries)
            earlier = [None] * len(entries)
        self.entries = entries
        for item, entry, before in zip(self._items, entries, earlier, strict=True):
            if entry != before:
                _fill(item, entry)
        for kind, group in self.groups.items():
            ticks = [entry.shown for entry in entries if entry.thing.kind == kind]
            group.setText(0, f"{GROUPS[kind]} ({len(ticks):,})")
            if kind != "result":
                is_mixed = any(ticks) and not all(ticks)
                group.setCheckState(
                    0, Qt.CheckState.PartiallyChecked if is_mixed else _TICKS[ticks[0]]
                )
        self.blockSignals(False)
        if is_new:
            self._follow_selection()

    def _rebuild(self, entries: list[Entry]) -> None:
        unfolded = {kind: group.isExpanded() for kind, group in self.groups.items()}
        scrolled = self.verticalScrollBar().value()
        self.clear()
        kinds = dict.fromkeys(entry.thing.kind for entry in entries)
        self.groups = {kind: QTreeWidgetItem(self) for kind in kinds}
        self._items = [QTreeWidgetItem(self.groups[entry.thing.kind]) for entry in entries]
        editable = QTreeWidgetItem().flags() | Qt.ItemFlag.ItemIsEditable
        for index, item in enumerate(self._items):
            item.setData(0, _INDEX, index)
            item.setFlags(editable)
        bold = self.font()
        bold.setBold(True)
        for kind, group in self.groups.items():
            group.setFont(0, bold)
            group.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsUserCheckable)
            usual = kind == "part" or group.childCount() <= _MOST_UNFOLDED
            group.setExpanded(bool(self.filter.text()) or unfolded.get(kind, usual))
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)

    def _entry(self, item: Any) -> Entry | None:
        index = None if item is None else item.data(0, _INDEX)
        return None if index is None else self.entries[index]

    def _on_edit(self, item: QTreeWidgetItem) -> None:
        entry, session = self._entry(item), self._session
        shown, text = item.checkState(0) == Qt.CheckState.Checked, item.text(0)
        if entry is None:
            kind = next(kind for kind, group in self.groups.items() if group is item)
            self._show([e.thing for e in self.entries if e.thing.kind == kind], shown)
        elif text != entry.title:
            self.blockSignals(True)
            item.setText(0, entry.title)
            self.blockSignals(False)
            session.rename(entry.thing, text.removesuffix(entry.suffix))
        elif shown != entry.shown and entry.thing.kind == "result":
            session.look(step=RESULTS if shown else SOLVE, result=entry.thing.key)
        elif shown != entry.shown:
            self._show([entry.thing], shown)

    def _show(self, things: list[Thing], shown: bool) -> None:
        hidden, entries = set(self._session.view.hidden), {thing.entry for thing in things}
        self._session.look(hidden=tuple(sorted(hidden - entries if shown else hidden | entries)))

    def _on_selection(self) -> None:
        if self._is_following:
            return
        session, earlier = self._session, self._session.selection
        things = [entry.thing for entry in map(self._entry, self.selectedItems()) if entry]
        self._is_following = True
        session.select(things)
        self._is_following = False
        added = [thing for thing in things if thing not in earlier]
        if len(things) == 1 and things[0].kind == "result" and session.shows_result:
            session.look(result=things[0].key)
        elif len(added) == 1 and session.state.mesh and added[0].entry not in session.view.hidden:
            reveal(session, self._scene, places_of(session.state.mesh, added))

    def _follow_selection(self) -> None:
        if self._is_following:
            return
        chosen, selection = set(self._session.selection), QItemSelection()
        items = [i for i, e in zip(self._items, self.entries, strict=True) if e.thing in chosen]
        for index in map(self.indexFromItem, items):
            selection.select(index, index)
        self._is_following = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if items:
            self.setCurrentItem(items[-1], 0, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.scrollToItem(items[-1])
        self._is_following = False

    def _light(self, item: QTreeWidgetItem) -> None:
        entry = self._entry(item)
        is_lit = entry is not None and entry.shown and not self._session.shows_result
        self._session.point_at([entry.thing] if entry and is_lit else [])

    def leaveEvent(self, event: QEvent) -> None:
        self._session.point_at([])
        super().leaveEvent(event)


def _fill(item: QTreeWidgetItem, entry: Entry) -> None:
    item.setText(0, entry.title)
    item.setToolTip(0, as_tip(entry.tip))
    item.setData(0, Qt.ItemDataRole.DecorationRole, theme.swatch(entry.colour))
    item.setData(
        0, Qt.ItemDataRole.ForegroundRole, QColor(theme.WARNING) if entry.warning else None
    )
    item.setCheckState(0, _TICKS[entry.shown])
