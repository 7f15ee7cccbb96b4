"""Whether what an edition showed has since changed materially, whatever the cause.

The latest edition is held to all of its page 1, and each earlier one to its own period. So one
wrong value corrects its period and the report that the board has now, and not a year of them.
"""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from attribution.arrays import Dates, Floats, day
from attribution.history import History
from navproof.inputs.fund import FundSeries
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.report import FundSummary, Trail
from reports import formats as f
from warehouse.ledger import Edition, Shown

_SHOWN_VALUES = 800


def standing_editions(issued: list[Edition]) -> list[Edition]:
    """Each period's latest edition. A nightly one stands only until any later edition."""
    latest = list({edition.as_of: edition for edition in issued}.values())
    return [each for each in latest if not each.nightly or each is latest[-1]]


def previous_period(issued: list[Edition], period: dt.date) -> dt.date | None:
    earlier = (e.as_of for e in issued if e.as_of < period and not e.nightly)
    return max(earlier, default=None)


def _benchmark_on(series: FundSeries, dates: Dates) -> Floats | None:
    benchmark, history = series.benchmark.history, series.published.history
    if benchmark is None or history is None:
        return None
    return np.append(benchmark.values, np.nan)[benchmark.calendar.matching(dates, history.calendar)]


def shown_by(series: FundSeries, after: dt.date | None) -> Shown | None:
    """The values in an edition, from the close of the one before it."""
    if (history := series.published.history) is None:
        return None
    first = 0 if after is None else int(np.searchsorted(history.dates, day(after), "right")) - 1
    history = history[max(first, len(history.dates) - _SHOWN_VALUES, 0) :]
    benchmark = _benchmark_on(series, history.dates)
    return Shown(
        history.dates.tolist(),
        history.values.tolist(),
        None if benchmark is None else benchmark.tolist(),
    )


def _growth(whose: str, dates: Dates, ratios: Floats, limit: float) -> Iterator[str]:
    """Where today's values differ most from those shown, with both measured from the first."""
    dates, ratios = dates[~np.isnan(ratios)], ratios[~np.isnan(ratios)]
    changes = ratios / ratios[:1] - 1
    if len(changes) and abs(changes[at := np.abs(changes).round(9).argmax()]) >= limit:
        yield (
            f"The {whose}’s growth to {f.date(str(dates[at]))} differs by "
            f"{f.percent(changes[at], 2, signed=True)} from what that report used."
        )


def _values(
    series: FundSeries, history: History, shown: Shown, end: dt.date, limit: float
) -> Iterator[str]:
    dates, values = np.array([*shown.dates, end], dtype="datetime64[D]"), np.array(shown.fund)
    # A closing value that came late is held against the one that stood in for it.
    stand_in = values[max(int(np.searchsorted(dates[:-1], day(end), "right")) - 1, 0)]
    yield from _growth("fund", dates, history.at(dates) / np.append(values, stand_in), limit)
    if shown.benchmark and (today := _benchmark_on(series, dates[:-1])) is not None:
        yield from _growth("benchmark", dates[:-1], today / np.array(shown.benchmark, float), limit)


def _table(series: FundSeries, history: History, old: FundSummary, limit: float) -> Iterator[str]:
    benchmark = series.benchmark.history
    for row in old.table:
        span = np.array([row.start], "datetime64[D]"), np.array([row.end], "datetime64[D]")
        sides = {"fund": (row.fund, history.over(*span)[0])}
        if benchmark:
            sides["benchmark"] = row.benchmark, benchmark.alongside(*span, history)[0]
        years = round((row.end - row.start).days / 365.25, 2) if row.annualised else 1
        for whose, (was, now) in sides.items():
            # Yearly figures are only as exact as their count of years.
            slack = 0.001 * row.annualised
            if was is not None and abs((1 + now) ** (1 / years) / (1 + was) - 1) >= limit + slack:
                yield f"The {whose}’s return from {f.date(row.start)} has changed."
                return


def _effects(old: Trail, new: Trail, since: dt.date, limit: float) -> Iterator[str]:
    dates, ours, theirs = np.intersect1d(
        np.array(old.dates), np.array(new.dates), return_indices=True
    )
    inside = dates >= max((date for date in dates if date <= since), default=dt.date.min)
    for name in old.sums.keys() & new.sums.keys() if inside.sum() > 1 else ():
        moved = (np.array(new.sums[name])[theirs] - np.array(old.sums[name])[ours])[inside]
        if abs(moved[-1] - moved[0]) >= limit:
            yield "The holdings, index weights or prices behind the attribution have changed."
            return


def material_changes(
    night: Night, fund: str, editions: list[Edition]
) -> Iterator[tuple[Edition, list[str]]]:
    """Each edition up to tonight's date, with a sentence for each kind of change."""
    reader, tonight = night.batch.reader, night.outcome.funds[fund]
    series, shown = reader.series(fund), night.ledger.shown([e.message_id for e in editions])
    limit = max(series.limits.material_pct(series.terms.category) / 100 - 1e-9, 1e-5)
    for edition in editions:
        old, latest = stored_summary(edition), edition is editions[-1]
        found: list[str] = []
        if (old.as_of or edition.as_of) > reader.as_of:
            continue
        if history := series.published.history:
            if values := shown.get(edition.message_id):
                found += _values(series, history, values, edition.as_of, limit)
            if latest and not found:
                found += _table(series, history, old, limit)
        if old.trail and tonight.trail and old.attributed_from:
            after = None if latest else previous_period(editions, edition.as_of)
            found += _effects(old.trail, tonight.trail, after or old.attributed_from, limit)
        yield edition, found
