"""The notice that radiating faces see the model, with the offer to let them exchange heat."""

from svem_gui.document.heat_edits import with_exchange
from svem_gui.document.results import ASKS_FOR_EXCHANGE, Result
from svem_gui.gui.panels.offers.offer import Offer, finding
from svem_gui.gui.tools.toolbox import Toolbox

EXCHANGE = "Exchange between surfaces"
_ADVICE = f"Tick “{EXCHANGE}”, so that faces heat and shade each other."


class ExchangeOffer(Offer):
    def __init__(self, box: Toolbox) -> None:
        tip = f"Tick “{EXCHANGE}” on each radiation load, then solve"
        super().__init__(box, "Turn On Exchange and Solve", tip)

    def refresh(self, result: Result, *, is_current: bool) -> None:
        """The first such notice is shown, with the window's advice in place of the library's."""
        notices = result.exchange_notices
        message = f"{finding(notices[0], ASKS_FOR_EXCHANGE)} {_ADVICE}" if notices else ""
        self.present(result, message, can_accept=is_current)

    def take(self) -> None:
        self.solve_after("Turn on exchange", with_exchange)
