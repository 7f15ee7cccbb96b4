"""Which editions and corrections a night owes to boards."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field

from navproof.delivery.changes import material_changes, standing_editions
from navproof.delivery.periods import periods_due
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.workspace.settings import Fund
from warehouse.ledger import FOR_PACKS, Edition

_LACKS_MAY_BE_FILLED = dt.timedelta(days=100)


@dataclass(frozen=True)
class Plan:
    """An edition to be made. It is known by `period`, and rendered as of `as_of`.

    A correction `replaces` an edition. Without material `changes`, it is made only if it supplies
    what that edition lacked.
    """

    fund: str
    period: dt.date
    as_of: dt.date
    cadence: str
    recipients: list[str]
    replaces: Edition | None = None
    changes: list[str] = field(default_factory=list)

    @property
    def nightly(self) -> bool:
        return self.cadence.startswith("nightly")

    @property
    def correction(self) -> int:
        return self.replaces.correction + 1 if self.replaces else 0


def _corrections(
    night: Night, fund: str, issued: list[Edition], board: list[str]
) -> Iterator[Plan]:
    """One for each edition that is now materially different, or that went out lacking something."""
    tonight = night.batch.reader.as_of
    for old, changes in material_changes(night, fund, standing_editions(issued)):
        summary = stored_summary(old)
        lacked = any(each.code == "lacking" for each in summary.problems)
        if old.nightly or tonight > old.as_of + _LACKS_MAY_BE_FILLED:
            lacked = False
        if changes or lacked:
            as_of = max(summary.as_of or old.as_of, min(old.as_of, tonight))
            yield Plan(fund, old.as_of, as_of, old.cadence, board, old, changes)


def plans(night: Night) -> Iterator[Plan]:
    """Only a fund's latest edition is ever made, so a first run or a late one sends no flood."""
    for fund, summary in night.outcome.funds.items():
        settings = night.batch.reader.settings
        own = settings.fund(fund)
        # A board's periods are the calendar's, whatever its funds' fiscal years.
        wanted: list[tuple[str, Fund]] = [(own.send, own)] if own.recipients else []
        wanted += [
            (
                send + FOR_PACKS,
                own.model_copy(update={"send": send, "board": [], "fiscal_year_end": 12}),
            )
            for send in settings.pack_cadences(fund)
        ]
        for cadence, terms in [] if summary.failure or summary.end is None else wanted:
            issued = night.ledger.editions(fund, cadence)
            yield from _corrections(night, fund, issued, terms.recipients)
            for period, as_of in periods_due(night, fund, terms):
                if not issued or period > issued[-1].as_of:
                    yield Plan(fund, period, as_of, cadence, terms.recipients)
