"""The notice that a load acts at a point, with the offer to give it a spot there."""

from functools import partial

import numpy as np

from svem_gui.document.results import Result
from svem_gui.document.spot_edits import loaded_points, with_points_as_spots
from svem_gui.document.spots import suggested_size
from svem_gui.expressions import units
from svem_gui.gui.controls.widgets import Form
from svem_gui.gui.panels.fields import measured
from svem_gui.gui.panels.offers.offer import Offer, finding
from svem_gui.gui.tools.toolbox import Toolbox


class SpotOffer(Offer):
    def __init__(self, box: Toolbox) -> None:
        self.diameter = measured(box.session, units.LENGTH, "")
        self._size = Form([("Diameter", self.diameter)])
        tip = "Put the load on a round spot of this diameter, then solve"
        super().__init__(box, "Make It a Spot and Solve", tip, self._size)
        self._names: list[str] = []

    def refresh(self, result: Result, *, is_current: bool) -> None:
        state, notices = self.session.state, result.point_notices
        loaded = loaded_points(state) if notices and is_current else {}
        names = [name for name in loaded if any(f" on {name} " in notice for notice in notices)]
        if names and names != self._names:
            self.diameter.setValue(suggested_size(state.surface))
        self._names = names
        places = np.vstack([state.surface.points[loaded[n]] for n in names]) if names else None
        self._size.setVisible(bool(names))
        message = "\n\n".join(finding(notice, "Spot") for notice in notices)
        self.present(result, message, places, can_accept=bool(names))

    def take(self) -> None:
        if self.diameter.fault:
            self.session.told.emit(f"Correct this first: {self.diameter.fault}", True)
            return
        change = partial(with_points_as_spots, names=self._names, diameter=self.diameter.value())
        self.solve_after("Make a point a spot", change)
