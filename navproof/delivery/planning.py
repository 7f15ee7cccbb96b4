"""Which editions and corrections a night owes to boards, and which must wait."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from attribution.arrays import as_date, day, days
from attribution.dates import last_weekday, month_end, month_number, spacing_days
from attribution.history import CLOSING_DAYS, History
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.report import FundSummary
from navproof.results.screening import Review
from screening import Verdict
from warehouse.ledger import Delivery, Edition, Shown

_PERIOD_MONTHS = {"monthly": 1, "quarterly": 3}
_PATIENCE_DAYS = 7
"""How long after a period's end an edition waits for a closing value that may never come."""
_SHOWN_VALUES = 800


@dataclass(frozen=True)
class Plan:
    """An edition to be made. It is known by `period`, and rendered as of `as_of`.

    A correction `replaces` an edition, from which the fund's value has `moved` most on one date.
    """

    fund: str
    period: dt.date
    as_of: dt.date
    cadence: str
    recipients: list[str]
    replaces: Edition | None = None
    moved: tuple[dt.date, float] | None = None

    @property
    def correction(self) -> int:
        return self.replaces.correction + 1 if self.replaces else 0


def is_held(night: Night, fund: str, edition: FundSummary | None = None) -> bool:
    """Whether mail waits for the review of an alert: tonight's, or that of an edition."""
    if not night.workspace.settings.fund(fund).hold_for_review:
        return False
    tonight = night.outcome.funds.get(fund)
    verdict, review = (tonight.verdict, tonight.review) if tonight else (None, None)
    review = review if review and not review.lapsed else None
    held = verdict is None or (verdict is Verdict.ALERT and review is None)
    if edition and edition.verdict is Verdict.ALERT:
        held |= review is None or not _covers(review, edition)
    if held and fund not in night.outcome.held:
        night.outcome.held.append(fund)
    return held


def _covers(review: Review, edition: FundSummary) -> bool:
    made_since = edition.as_of is not None and review.date >= edition.as_of
    return made_since or set(edition.fired) <= set(review.screens)


def _closed_period(night: Night, fund: str, months: int) -> dt.date | None:
    """The end of the latest month or quarter whose closing data is in."""
    reader, summary = night.batch.reader, night.outcome.funds[fund]
    series, priced = reader.series(fund), reader.price_dates
    history, official = series.published.history, series.benchmark.history
    first, last = np.array([summary.start, summary.end], dtype="datetime64[D]")
    own = history.dates if history else priced[(priced >= first) & (priced <= last)]
    if not len(own):
        return None
    market = official.dates if official else own
    others = [market[-1], *([day(summary.attributed_to)] if summary.attributed_to else [])]
    latest = int(month_number(own[-1])) // months * months + months - 1
    for end in month_end(np.array([latest, latest - months])):
        closing = own[1:][(own[1:] <= end) & (end - own[1:] < days(CLOSING_DAYS))]
        if not len(closing):
            continue
        # A holiday ends a month early for everyone. Month-end data has no later value to show it.
        alone = last_weekday(market[market <= end]).max(initial=closing[-1]) > closing[-1]
        sparse = (
            spacing_days(own[-4:]) > 25 and day(night.today) > end and end - closing[-1] < days(4)
        )
        reached = (own[-1] >= last_weekday(end) or sparse) and not alone
        if reader.day >= end + days(_PATIENCE_DAYS) or (
            reached and min(others) >= last_weekday(closing[-1])
        ):
            return as_date(end)
    return None


def shown_by(history: History | None, after: dt.date | None) -> Shown | None:
    """The values in an edition, from the close of the one before it."""
    if history is None:
        return None
    first = (
        0 if after is None else int(np.searchsorted(history.dates, day(after), side="right")) - 1
    )
    first = max(first, len(history.dates) - _SHOWN_VALUES, 0)
    return history.dates[first:].tolist(), history.values[first:].tolist()


def standing_editions(issued: list[Edition]) -> list[Edition]:
    """Each period's latest edition. A nightly one stands only until any later edition."""
    latest = list({edition.as_of: edition for edition in issued}.values())
    return [each for each in latest if each.cadence != "nightly" or each is latest[-1]]


def _largest_move(shown: Shown, history: History, end: dt.date) -> tuple[dt.date, float]:
    """Where today's values differ most from those shown, with both measured from the first."""
    then = History(np.array(shown[0], dtype="datetime64[D]"), np.array(shown[1]))
    dates = np.append(then.dates, day(end))
    ratios = history.at(dates) / then.at(dates)
    dates, ratios = dates[~np.isnan(ratios)], ratios[~np.isnan(ratios)]
    changes = ratios / ratios[:1] - 1
    if not len(changes):
        return end, 0.0
    at = int(np.abs(changes).round(9).argmax())
    return as_date(dates[at]), float(changes[at])


def _corrections(night: Night, fund: str, issued: list[Edition]) -> Iterator[Plan]:
    """One for each edition whose values are now materially different, whatever the cause."""
    reader, settings = night.batch.reader, night.workspace.settings
    history, editions = reader.series(fund).published.history, standing_editions(issued)
    limit = settings.limits.material_pct(settings.fund(fund).category) / 100
    shown = night.ledger.shown([each.message_id for each in editions])
    for old in editions:
        rendered = stored_summary(old).as_of or old.as_of
        if history is None or old.message_id not in shown or rendered > reader.as_of:
            continue
        moved = _largest_move(shown[old.message_id], history, old.as_of)
        if moved[1] and abs(moved[1]) >= limit - 1e-9:
            states = night.ledger.recipients(old.message_id)
            recipients = [
                address for address, state in states.items() if state is not Delivery.DROPPED
            ]
            as_of = max(rendered, min(old.as_of, reader.as_of))
            yield Plan(fund, old.as_of, as_of, old.cadence, recipients, old, moved)


def plans(night: Night) -> Iterator[Plan]:
    """Only a fund's latest edition is ever made, so a first run or a late one sends no flood."""
    tonight = night.batch.reader.as_of
    for fund, summary in night.outcome.funds.items():
        terms = night.workspace.settings.fund(fund)
        if summary.failure or summary.end is None or not terms.recipients:
            continue
        issued = night.ledger.editions(fund)
        due = list(_corrections(night, fund, issued))
        nightly = terms.send == "nightly"
        period = summary.end if nightly else _closed_period(night, fund, _PERIOD_MONTHS[terms.send])
        if period and (not issued or period > issued[-1].as_of):
            as_of = tonight if nightly else min(period, tonight)
            due.append(Plan(fund, period, as_of, terms.send, terms.board))
        if due and not is_held(night, fund):
            yield from due
