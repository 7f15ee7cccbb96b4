"""What waits at the gate, and the periods that its waiting corrections put in dispute."""

import datetime as dt

from navproof.night.status import waiting_editions
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.records import WaitingEdition
from warehouse.ledger import BOARD, Edition


def still_waiting(night: Night) -> list[WaitingEdition]:
    """Tonight's, and those of which a look back or a fund that failed tonight says nothing."""
    outcome, tonight = night.outcome, night.batch.reader.as_of
    failed = {fund for fund, summary in outcome.funds.items() if summary.failure}
    unjudged = [
        edition
        for edition in waiting_editions(night.ledger)
        if edition.fund in night.view.funds
        and (edition.fund in failed or (edition.period > tonight and not night.is_latest))
    ]
    return list({(each.fund, each.key): each for each in unjudged + outcome.waiting}.values())


class Disputes:
    """The periods whose correction is held or stopped.

    Until it is settled, nobody knows whether the old figures or the new are right. So neither go
    to anyone: not to a new address, not in a new pack, and not in a message that is still owed.
    """

    def __init__(self, night: Night) -> None:
        self._ledger = night.ledger
        self._periods = {
            (edition.fund, edition.period) for edition in still_waiting(night) if edition.correction
        }

    def cover(self, fund: str, period: dt.date) -> bool:
        return (fund, period) in self._periods

    def touch(self, edition: Edition) -> bool:
        """Whether it is a report on such a period, or a pack that encloses one."""
        if not edition.fund.startswith(BOARD):
            return self.cover(edition.fund, edition.as_of)
        enclosed = filter(None, stored_summary(edition).enclosed.values())
        return any(self.touch(self._ledger.edition(message_id)) for message_id in enclosed)
