"""When a closed fund has had its final report, and needs no more."""

from navproof.inputs.fund import FundSeries
from navproof.night.summaries import final_mark, stored_summary
from navproof.workspace.settings import Settings
from warehouse.ledger import FOR_PACKS, Ledger, NightRecord


def is_retired(
    series: FundSeries, settings: Settings, night: NightRecord | None, ledger: Ledger
) -> bool:
    """Whether that night made the final report, and it has gone to the board."""
    terms = settings.fund(series.fund)
    if night is None or terms.closed is None or not series.is_final:
        return False
    summary = stored_summary(night)
    reviewed = summary.review is not None and not summary.review.lapsed
    held = terms.hold_for_review and summary.verdict == "alert" and not reviewed
    if summary.final != final_mark(series) or summary.failure or held:
        return False
    cadences = [send + FOR_PACKS for send in settings.pack_cadences(series.fund)]
    issued = all(
        any(edition.as_of >= terms.closed for edition in ledger.editions(series.fund, cadence))
        for cadence in cadences + [terms.send] * bool(terms.recipients)
    )
    owed = any(delivery.fund == series.fund for delivery in ledger.owed())
    return issued and not (owed and terms.recipients)
