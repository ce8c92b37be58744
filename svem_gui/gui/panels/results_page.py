"""The Results step: what is shown, the numbers, and export."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QMenu, QSlider

from svem_gui.document.heat_report import UNITS
from svem_gui.document.problem_edits import configure
from svem_gui.document.results import Result
from svem_gui.document.summary import as_text, fact_rows
from svem_gui.gui.controls import theme
from svem_gui.gui.controls.widgets import (
    Choice,
    Facts,
    Fold,
    Form,
    Number,
    column,
    label,
    require,
    row,
)
from svem_gui.gui.core.session import RESULTS
from svem_gui.gui.panels.binding import Bindings
from svem_gui.gui.panels.frames import FrameControls
from svem_gui.gui.panels.joining import JoinNotice
from svem_gui.gui.panels.messages import Banner
from svem_gui.gui.panels.offers.accuracy import AccuracyOffer
from svem_gui.gui.panels.offers.exchange import ExchangeOffer
from svem_gui.gui.panels.offers.spot import SpotOffer
from svem_gui.gui.panels.page import Page, ToolButton
from svem_gui.gui.panels.plots import Plots
from svem_gui.gui.panels.point_history import PointHistory
from svem_gui.gui.panels.runs import Runs
from svem_gui.gui.tools.pickers import SpotPicker
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.gui.view.layers import Marks
from svem_gui.gui.view.picture import COLOUR_MAPS, Picture, chosen_field, flux_of, result_fields
from svem_gui.mesh.geometry import norm
from svem_gui.mesh.locate import Spot, locator
from svem_gui.mesh.paths import surface_path
from svem_gui.studies.table import Chart

_WARP_NOTCHES = 50
_LINE_SAMPLES = 150
_DETAILS = ("vertices", "faces", "unknowns", "order", "solver", "residual", "frames", "rounds")


class ResultsPage(Page):
    edits = False

    def __init__(self, box: Toolbox, plots: Plots, export_menu: QMenu) -> None:
        super().__init__(box, RESULTS)
        self._plots, self._export_menu = plots, export_menu
        self._marks, self._sampler = Marks(box.scene.viewport, 4), self.session.new_worker()
        self._line: tuple[Any, list[Spot]] | None = None  # the faces that it lies on, and where
        self._view = Bindings(self.session, of_view=True)
        self.stale = Banner()
        self.stale.show_message("The mesh or the problem has changed since this was solved.")
        self.unjoined, self.exchange = JoinNotice(self.session), ExchangeOffer(box)
        self.coarse, self.point = AccuracyOffer(box), SpotOffer(box)
        self.runs, self.field = Runs(self.session), Choice()
        self.field.activated.connect(lambda: self.session.look(field=self.field.value(), limits=()))
        self.unit = Choice()
        self.unit.setAccessibleName("Unit")
        self.unit.activated.connect(self._choose_unit)
        self.history = PointHistory(box, plots)
        self.colour_map = self._view.bind(Choice(COLOUR_MAPS), "colour_map")
        self.lock, self.low, self.high = QCheckBox("Lock"), Number(), Number(1)
        self.lock.setToolTip("Keep this range of colours, whatever the values")
        self.lock.clicked.connect(self._set_limits)
        for number in (self.low, self.high):
            number.editingFinished.connect(self._type_limits)
        self.switches = {
            name: self._view.bind(QCheckBox(name.replace("_", " ").capitalize()), name)
            for name in ("edges", "isolines", "nodal_lines", "arrows")
        }
        self.switches["arrows"].setText("Flux arrows")
        self.warp = QSlider(Qt.Orientation.Horizontal)
        self.warp.setRange(0, _WARP_NOTCHES)
        self.warp.setToolTip("Move the surface along its normal by the value")
        self.warp.valueChanged.connect(lambda notch: self.session.look(warp=notch / _WARP_NOTCHES))
        self.frames, self.facts, self._details = FrameControls(self.session), Facts(), Facts()
        self.line = ToolButton(box, "Plot Along a Line", "Click its two ends", self._first_end)
        self._form = Form([("Field", row(self.field, self.unit))])
        self._form.add("Colours", self.colour_map)
        self._form.add("Range", row(self.low, self.high, self.lock))
        self._form.add("Warp", self.warp)
        looks = (self._form, row(*self.switches.values()), self.line, self.history)
        self._more = Fold("Details", self._details)
        numbers = (self.facts, self._more)
        notices = (self.stale, self.unjoined, self.exchange, self.point, self.coarse)
        self._controls = column(*notices, self.runs, self.frames, *looks, *numbers)
        self._intro = label("There is no result yet. Press Solve in the step before.")
        self.fill(self._intro, self._controls)
        box.scene.drawn.connect(self._follow_picture)

    def refresh(self) -> None:
        result, state, view = self.session.result, self.session.state, self.session.view
        self._intro.setVisible(result is None)
        self._controls.setVisible(result is not None)
        self._plots.show_result(result)
        if result is None:
            self.leave()
            self.offer("Export…", "", self._export, "There is no result yet")
            return
        is_stale = state.has_outdated(result)
        self.stale.setVisible(is_stale)
        notice, joinable = result.notice
        is_current = not (is_stale or result.kept) and result.study == state.setup.study
        self.unjoined.show_notice(notice, joinable=joinable and is_current)
        for offer in (self.exchange, self.point, self.coarse):
            offer.refresh(result, is_current=is_current)
        self.runs.refresh(result)
        self.field.offer(result_fields(result))
        field = chosen_field(result, view)
        self.field.setValue(field)
        self.unit.offer(list(UNITS.get(field, ())) if result.is_thermal else [])
        self.unit.setValue(result.unit(field, view.units)[0])
        self.unit.setVisible(self.unit.count() > 0)
        self.history.refresh(result)
        self._view.show()
        self.warp.blockSignals(True)
        self.warp.setValue(round(min(max(view.warp, 0), 1) * _WARP_NOTCHES))
        self.warp.blockSignals(False)
        self.switches["nodal_lines"].setVisible(result.chart is Chart.SPECTRUM)
        self.switches["arrows"].setVisible(flux_of(result) is not None)
        self.frames.refresh(result)
        self._follow_picture()
        if is_stale and state.mesh is not None:
            self.offer("Solve Again", "Bring this result up to date", partial(self._again, result))
        else:
            self.offer("Export…", "Save a report, the values, a picture or a script", self._export)

    def leave(self) -> None:
        self.frames.stop()
        self.line.stop()
        self._forget_line()
        self.history.refresh(None)
        self.point.unmark()
        self.coarse.unmark()
        self._plots.show_result(None)

    def _choose_unit(self) -> None:
        others = [u for u in self.session.view.units if u not in UNITS[self.field.value()]]
        self.session.look(units=(*others, self.unit.value()), limits=())

    def _again(self, result: Result) -> None:
        self.session.edit("Change study", partial(configure, study=result.study))
        self.session.run_again(result)

    def _export(self) -> None:
        corner = self.main.mapToGlobal(self.main.rect().topLeft())
        corner.setY(corner.y() - self._export_menu.sizeHint().height())
        self._export_menu.popup(corner)

    def _follow_picture(self) -> None:
        picture, result = self.box.scene.picture, self.session.result
        if self.session.view.step != RESULTS or not picture or not picture.title or not result:
            return
        self.lock.setChecked(bool(self.session.view.limits))
        for number, limit in zip((self.low, self.high), picture.limits, strict=True):
            if not number.hasFocus():
                number.setValue(_shortened(limit, picture))
        at_vertices = "This field has one value for each face" * picture.on_faces
        for widget in (self.warp, self.switches["isolines"]):
            require(widget, at_vertices)
        skipped = ["min", "max", "eigenvalues", "t_end", "notice", *_DETAILS]
        skipped += ["error_estimate"] if result.chart is Chart.SPECTRUM else []
        rows = list(zip(("Minimum", "Maximum"), map(as_text, picture.extremes), strict=True))
        if picture.caption and picture.beside is None:
            rows = [(f"{title} difference", text) for title, text in rows]
        elif "powers" in result.facts or "slopes" in result.facts:
            rows = result.headlines(self.session.view.units)
        else:
            rows += fact_rows({k: v for k, v in result.facts.items() if k not in skipped})
        self.facts.show_rows(rows)
        self._details.show_rows(fact_rows({k: v for k, v in result.facts.items() if k in _DETAILS}))
        self._more.setVisible(bool(self._details.shown))
        self._draw_line(picture)

    def _type_limits(self) -> None:
        picture, typed = self.box.scene.picture, [self.low.value(), self.high.value()]
        if picture is not None and typed != [_shortened(x, picture) for x in picture.limits]:
            self._set_limits(True)

    def _set_limits(self, locked: bool) -> None:
        limits = tuple(sorted((self.low.value(), self.high.value())))
        self.session.look(limits=limits if locked and limits[0] < limits[1] else ())

    def _first_end(self) -> SpotPicker:
        self._plots.make_room()
        return SpotPicker(self.box, "Click where the line starts", self._second_end)

    def _second_end(self, start: Spot) -> None:
        self._forget_line()
        self._marks.dots("start", start.point, theme.HANGING, 12)
        self.line.start(
            SpotPicker(self.box, "Now click where it ends", partial(self._trace, start))
        )

    def _trace(self, start: Spot, end: Spot) -> None:
        picture = self.box.scene.picture
        assert picture is not None
        self.line.stop()
        first, last = (spot.value(picture.mesh.points) for spot in (start, end))
        # The picture of a high order is made of loose triangles, on which no path leads anywhere.
        mesh = picture.mesh if self.session.result is None else self.session.result.mesh
        self._sampler.submit(
            partial(surface_path, mesh, first, last, _LINE_SAMPLES),
            lambda points, _: self._sample(picture, points),
        )

    def _sample(self, picture: Picture, points: np.ndarray) -> None:
        def done(spots: list[Spot], _: list[str]) -> None:
            self._line = picture.mesh.faces, spots
            self._follow_picture()

        self._sampler.submit(lambda: [locator(picture.mesh).nearest(p) for p in points], done)

    def _draw_line(self, picture: Picture) -> None:
        if self._line is None or self._sampler.busy:
            return
        faces, spots = self._line
        points = np.array([spot.point for spot in spots])
        if faces is not picture.mesh.faces:
            self._sample(picture, points)
            return
        drawn = np.array([spot.value(picture.points) for spot in spots])
        self._marks.lines("line", np.stack([drawn[:-1], drawn[1:]], axis=1), theme.HANGING, 3)
        self._marks.dots("start", drawn[0], theme.HANGING, 12)
        distances = np.append(0, np.cumsum(norm(np.diff(points, axis=0))))
        values = np.array([picture.value_at(spot) for spot in spots])
        self._plots.show_profile((distances, values, picture.title))

    def _forget_line(self) -> None:
        self._sampler.cancel()
        self._line = None
        self._marks.clear()
        self._plots.show_profile(None)


def _shortened(limit: float, picture: Picture) -> float:
    """A limit with as many digits as the range deserves."""
    return round(limit, 3 - int(np.floor(np.log10(picture.limits[1] - picture.limits[0]))))
