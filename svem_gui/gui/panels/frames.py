"""Choosing a frame in time, or a mode."""

from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QListWidget, QSlider, QWidget

from svem_gui.document.results import Result
from svem_gui.gui.controls.theme import icon
from svem_gui.gui.controls.widgets import column, icon_button, label, row
from svem_gui.gui.core.session import Session
from svem_gui.gui.view.picture import chosen_frame

FRAME_MILLISECONDS = 60


class FrameControls(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: Any = None
        self._timer = QTimer(self, interval=FRAME_MILLISECONDS)
        self._timer.timeout.connect(self._advance)
        self.play = icon_button("play", "Play or pause", self._toggle)
        self.slider, self._time = QSlider(Qt.Orientation.Horizontal), label()
        self.slider.setAccessibleName("Time")
        self.slider.valueChanged.connect(self._choose)
        self._time.setFixedWidth(self.fontMetrics().horizontalAdvance("t = 0.0008888"))
        self.modes = QListWidget()
        self.modes.setAccessibleName("Modes")
        self.modes.setFixedHeight(6 * self.fontMetrics().lineSpacing())
        self.modes.currentRowChanged.connect(self._choose)
        self._timeline = row(self.play, self.slider, self._time)
        column(self._timeline, self.modes, parent=self)

    def refresh(self, result: Result) -> None:
        self.setVisible(bool(result.series))
        self._timeline.setVisible(result.is_timed)
        self.modes.setVisible(not result.is_timed)
        frame = chosen_frame(result, self._session.view)
        for widget in (self.slider, self.modes):
            widget.blockSignals(True)
        if result.is_timed:
            self.slider.setRange(0, len(result.stops) - 1)
            self.slider.setValue(frame)
            self._time.setText(f"t = {result.stops[frame]:.4g}")
        else:
            self.stop()
            if result.stops is not self._listed:
                self._listed = result.stops
                self.modes.clear()
                self.modes.addItems([result.frame_title(i) for i in range(len(result.stops))])
            self.modes.setCurrentRow(frame)
        for widget in (self.slider, self.modes):
            widget.blockSignals(False)

    def stop(self) -> None:
        if self._timer.isActive():
            self._toggle()

    def _choose(self, frame: int) -> None:
        self._session.look(frame=frame)

    def _toggle(self) -> None:
        playing = self._timer.isActive()
        self._timer.stop() if playing else self._timer.start()
        self.play.setIcon(icon("play" if playing else "pause"))

    def _advance(self) -> None:
        self._choose((self.slider.value() + 1) % (self.slider.maximum() + 1))
