"""Which editions and corrections a night owes to boards, and which must wait."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Day, as_date, day, days
from attribution.calendar import Calendar
from attribution.dates import month_end, month_number
from attribution.history import History
from navproof.inputs.fund import FundSeries
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.report import FundSummary
from navproof.results.screening import Review
from navproof.workspace.settings import Fund
from screening import Verdict
from warehouse.ledger import Delivery, Edition, Shown

_PERIOD_MONTHS = {"monthly": 1, "quarterly": 3}
_PATIENCE = days(7)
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


def _has_closed(series: FundSeries, calendar: Calendar, summary: FundSummary, end: Day) -> bool:
    """Whether the fund, its benchmark and its prices have each closed a period."""
    if (at := calendar.closing(np.array([end]))[0]) < 0:
        return False
    close, official = calendar.dates[at : at + 1], series.benchmark.history
    if official and official.calendar.matching(close, calendar)[0] < 0:
        return False
    if official and calendar.daily[at]:
        # Where the market traded on, the fund's closing value may yet come.
        later = official.dates[(official.dates > close[0]) & (official.dates <= end)]
        if calendar.trading.is_open(later).any():
            return False
    priced = summary.attributed_to
    return priced is None or not len(calendar.trading.between(day(priced), close[0]))


def _closed_period(night: Night, fund: str, months: int) -> dt.date | None:
    """The end of the latest month or quarter whose closing data is in."""
    reader, summary = night.batch.reader, night.outcome.funds[fund]
    series, priced = reader.series(fund), reader.price_dates
    if series.published.history:
        calendar = series.published.history.calendar
    else:
        first, last = np.array([summary.start, summary.end], dtype="datetime64[D]")
        calendar = Calendar.learn(
            priced[(priced >= first) & (priced <= last)], series.terms.trading_days
        )
    if len(dates := calendar.dates[1:]) == 0:
        return None
    month = int(month_number(dates[-1]))
    latest = month + (series.terms.fiscal_year_end - 1 - month) % months
    for end in month_end(np.array([latest, latest - months])):
        if not len(inside := dates[month_number(dates) == month_number(end)]):
            continue
        # A monthly fund's value from the middle of the month may be an estimate.
        early = day(night.today) <= end and end - inside[-1] > days(7) and calendar.monthly[-1]
        if reader.day >= end + _PATIENCE or (
            not early and _has_closed(series, calendar, summary, end)
        ):
            return as_date(end)
    return None


def _period_due(night: Night, fund: str, terms: Fund) -> tuple[dt.date, dt.date] | None:
    """The end of the latest period that can be sent, and the date to render it as of."""
    tonight, summary = night.batch.reader.as_of, night.outcome.funds[fund]
    if terms.closed and summary.final:
        return terms.closed, min(terms.closed, tonight)
    if terms.closed and day(night.today) >= day(terms.closed) + _PATIENCE and night.is_latest:
        return terms.closed, terms.closed
    if terms.send == "nightly":
        return (summary.end, tonight) if summary.end else None
    period = _closed_period(night, fund, _PERIOD_MONTHS[terms.send])
    return (period, min(period, tonight)) if period else None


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
    dates, values = np.array([*shown[0], end], dtype="datetime64[D]"), np.array(shown[1])
    # A closing value that came late is held against the one that stood in for it.
    stand_in = values[max(int(np.searchsorted(dates[:-1], day(end), "right")) - 1, 0)]
    ratios = history.at(dates) / np.append(values, stand_in)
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
    limit = settings.limits.material_pct(night.batch.reader.settings.fund(fund).category) / 100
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
    for fund, summary in night.outcome.funds.items():
        terms = night.batch.reader.settings.fund(fund)
        if summary.failure or summary.end is None or not terms.recipients:
            continue
        issued = night.ledger.editions(fund)
        due = list(_corrections(night, fund, issued))
        latest = _period_due(night, fund, terms)
        if latest and (not issued or latest[0] > issued[-1].as_of):
            due.append(Plan(fund, *latest, terms.send, terms.board))
        if due and not is_held(night, fund):
            yield from due
