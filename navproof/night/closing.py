"""When a closed fund has had its final report, and needs no more."""

from navproof.inputs.fund import FundSeries
from navproof.night.summaries import final_mark, stored_summary
from navproof.workspace.settings import Fund
from warehouse.ledger import Ledger, NightRecord


def is_retired(series: FundSeries, terms: Fund, night: NightRecord | None, ledger: Ledger) -> bool:
    """Whether that night made the final report, and it has gone to the board."""
    if night is None or terms.closed is None or not series.is_final:
        return False
    summary = stored_summary(night)
    reviewed = summary.review is not None and not summary.review.lapsed
    held = terms.hold_for_review and summary.verdict == "alert" and not reviewed
    if summary.final != final_mark(series) or summary.failure or held:
        return False
    issued = any(edition.as_of >= terms.closed for edition in ledger.editions(series.fund))
    owed = any(delivery.fund == series.fund for delivery in ledger.owed())
    return not terms.recipients or (issued and not owed)
