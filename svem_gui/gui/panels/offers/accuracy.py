"""The notice that a draft has a large error, with the offer to refine it."""

from functools import partial

from svem_gui.document.problem_edits import configure
from svem_gui.document.results import Result
from svem_gui.gui.panels.offers.offer import Offer, finding
from svem_gui.gui.tools.toolbox import Toolbox
from svem_gui.studies.results import ESTIMATED_ERROR
from svem_gui.studies.table import ACCURACY


class AccuracyOffer(Offer):
    def __init__(self, box: Toolbox) -> None:
        tip = f"Set the accuracy to {ACCURACY.default}, which refines the mesh, then solve"
        super().__init__(box, f"Solve to {ACCURACY.default}", tip)

    def refresh(self, result: Result, *, is_current: bool) -> None:
        notices = result.coarse_notices
        message = finding(notices[0], ACCURACY.argument) if notices else ""
        place = result.worst_place if notices else None
        self.present(result, message, None if place is None else place[None], can_accept=is_current)

    def take(self) -> None:
        self.solve_after("Change accuracy", partial(configure, accuracy=ACCURACY.default))

    def show_place(self) -> None:
        self.session.look(field=ESTIMATED_ERROR, limits=())
        super().show_place()
