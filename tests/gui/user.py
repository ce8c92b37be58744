"""A user at the workbench: everything here goes through real input events."""

import time

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QColor, QImage, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QMenu, QScrollArea

LEFT = Qt.MouseButton.LeftButton
NO_KEYS = Qt.KeyboardModifier.NoModifier


class User:
    def __init__(self, bench):
        self.bench, self.session = bench, bench.session
        self.view, self.window = bench.plotter, bench.window
        self.clicks = 0
        QTest.qWaitForWindowExposed(self.window)
        self.window.activateWindow()
        QTest.qWaitForWindowActive(self.window)
        self.settle()

    @property
    def state(self):
        return self.session.state

    def wait_until(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "the window never got there"
            QApplication.processEvents()
            time.sleep(0.002)

    def settle(self):
        for _ in range(3):
            QApplication.processEvents()
            self.wait_until(lambda: self.bench.closed or self.session.idle)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def _reach(self, widget):
        assert widget.isVisible(), f"{widget} is hidden"
        assert widget.isEnabled(), f"{widget} is disabled: {widget.toolTip()}"
        for area in self.window.findChildren(QScrollArea):
            if area.isAncestorOf(widget):
                area.ensureWidgetVisible(widget)

    def click(self, widget, *, wait=True):
        self._reach(widget)
        place = widget.rect().center()
        if isinstance(widget, QCheckBox):
            place.setX(8)
        QTest.mouseClick(widget, LEFT, NO_KEYS, place)
        self.clicks += 1
        if wait:
            self.settle()

    def start_example(self, name):
        """At its first step, as "Do It Step by Step" leaves it."""
        self.bench.files.open_example(name, solved=False)
        self.settle()

    def point_at(self, widget):
        self._reach(widget)
        QTest.mouseMove(
            self.window.windowHandle(), widget.mapTo(self.window, widget.rect().center())
        )
        self.settle()

    def right_click(self, point):
        self.hover(point)
        place = self.view.mapTo(self.window, self.on_screen(point))
        QTest.mouseClick(self.window.windowHandle(), Qt.MouseButton.RightButton, NO_KEYS, place)
        self.settle()

    def take_from_menu(self, *texts):
        """Go through the right-click menu that is open."""
        menu = self.bench.selection_menu.menu
        for text in texts:
            self.wait_until(menu.isVisible, 5)
            (action,) = (a for a in menu.actions() if a.text().partition("\t")[0] == text)
            inner = action.menu()
            menu.setActiveAction(action)
            QTest.keyClick(menu, Qt.Key.Key_Right if inner else Qt.Key.Key_Return)
            menu = inner
        self.settle()

    def click_item(self, view, item, *, on_tick=False, keys=NO_KEYS):
        view.scrollToItem(item)
        box = view.visualItemRect(item)
        place = QPoint(box.left() + 10, box.center().y()) if on_tick else box.center()
        QTest.mouseClick(view.viewport(), LEFT, keys, place)
        self.settle()

    def type(self, widget, text):
        widget = widget.focusProxy() or widget
        self._reach(widget)
        self.clicks += not widget.hasFocus()
        widget.setFocus()
        QTest.keyClick(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClick(widget, Qt.Key.Key_Delete)
        QTest.keyClicks(widget, str(text))
        self.settle()

    def choose(self, choice, text):
        self._reach(choice)
        index = choice.findText(text)
        assert index >= 0, f"{text!r} is not offered"
        self.clicks += 2
        choice.showPopup()
        choice.view().setCurrentIndex(choice.model().index(index, 0))
        QTest.keyClick(choice.view(), Qt.Key.Key_Return)
        self.settle()

    def press(self, keys):
        self.window.activateWindow()
        QTest.qWaitForWindowActive(self.window)
        self.view.setFocus()
        QTest.keySequence(self.view, QKeySequence(keys))
        self.settle()

    def menu(self, name):
        action = self.bench.menus.actions[name]
        menu = next(owner for owner in action.associatedObjects() if isinstance(owner, QMenu))
        menu.popup(self.window.geometry().center())
        assert action.isEnabled(), action.toolTip()
        QTest.mouseClick(menu, LEFT, NO_KEYS, menu.actionGeometry(action).center())
        self.settle()

    def step(self, index):
        self.click(self.bench.steps.tabs[index])

    def on_screen(self, point):
        """Where VTK itself draws a point, so that our own projection is not taken on trust."""
        renderer = self.view.renderer
        renderer.SetWorldPoint(*point, 1)
        renderer.WorldToDisplay()
        x, y, _ = np.array(renderer.GetDisplayPoint()) / self.view.devicePixelRatioF()
        return QPoint(round(x), round(self.view.height() - y))

    def hover(self, point):
        place = self.on_screen(point)
        for nudge in (QPoint(1, 0), QPoint(0, 0)):
            QTest.mouseMove(self.window.windowHandle(), self.view.mapTo(self.window, place + nudge))
        self.settle()

    def click_at(self, point, keys=NO_KEYS, *, twice=False):
        self.hover(point)
        place = self.view.mapTo(self.window, self.on_screen(point))
        (QTest.mouseDClick if twice else QTest.mouseClick)(
            self.window.windowHandle(), LEFT, keys, place
        )
        self.clicks += 1
        self.settle()

    def drag(self, start, end, keys=NO_KEYS):
        handle = self.window.windowHandle()
        first, last = (self.view.mapTo(self.window, self.on_screen(p)) for p in (start, end))
        QTest.mouseMove(handle, first)
        QTest.mousePress(handle, LEFT, keys, first)
        for share in (0.3, 0.6, 1):
            QTest.mouseMove(handle, first + (last - first) * share)
        QTest.mouseRelease(handle, LEFT, keys, last)
        self.settle()

    def pixels(self):
        """The 3D view as it is drawn, with its overlays."""
        image = self.view.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        rows = np.array(image.constBits()).reshape(image.height(), -1, 4)
        return rows[..., :3].astype(int)

    def colour_at(self, point):
        place = self.on_screen(point) * self.view.devicePixelRatioF()
        return self.pixels()[place.y(), place.x()]

    def count(self, colour, near=None):
        """How many pixels have this colour, in the whole view or near a point."""
        pixels = self.pixels()
        if near is not None:
            place = self.on_screen(near) * self.view.devicePixelRatioF()
            pixels = pixels[place.y() - 12 : place.y() + 13, place.x() - 12 : place.x() + 13]
        return int((np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=2) < 12).sum())

    def photograph(self, path):
        self.settle()
        QTest.qWait(150)
        self.view.repaint()
        assert self.window.grab().save(str(path))
