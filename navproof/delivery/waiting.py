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
    to anyone: not to a new address, not in a new pack, and not in a message that is still owed. A
    later period's report builds on them, and goes only if a person releases it.
    """

    def __init__(self, night: Night) -> None:
        self._ledger = night.ledger
        self._periods: dict[str, set[dt.date]] = {}
        for edition in still_waiting(night):
            if edition.correction:
                self._periods.setdefault(edition.fund, set()).add(edition.period)

    def earliest(self, fund: str, period: dt.date) -> dt.date | None:
        """The first period in dispute, if it is this one or comes before it."""
        return min((each for each in self._periods.get(fund, ()) if each <= period), default=None)

    def touch(self, edition: Edition) -> bool:
        """Whether they keep back a report, or one that a pack encloses."""
        if edition.fund.startswith(BOARD):
            enclosed = filter(None, stored_summary(edition).enclosed.values())
            return any(self.touch(self._ledger.edition(message_id)) for message_id in enclosed)
        if self.earliest(edition.fund, edition.as_of) is None:
            return False
        is_corrected = edition.as_of in self._periods[edition.fund]
        return is_corrected or not stored_summary(edition).released_by
