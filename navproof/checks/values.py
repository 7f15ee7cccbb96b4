"""Published values that are unusable, missing, restated or not matched by the benchmark's."""

from collections.abc import Iterator

import numpy as np

from attribution.arrays import Day, as_date, day
from attribution.dates import months_before
from navproof.checks.check import Fault
from navproof.checks.moves import RECENT_MONTHS
from navproof.inputs.benchmarks import unhedged_levels
from navproof.inputs.fund import FundInputs
from navproof.inputs.published import Published
from navproof.results.catalogue import values as catalogue


def not_positive(published: Published) -> Iterator[Fault]:
    if len(dates := published.not_positive):
        details = catalogue.NotPositive(
            measure=published.measure,
            owner=published.owner,
            count=len(dates),
            last=as_date(dates[-1]),
        )
        yield Fault(details, f"{details.series} {details.last}")


def unusable(published: Published) -> Iterator[Fault]:
    if published.fault and published.source == "index_returns":
        details = catalogue.UnusableIndex(index=published.owner, reason=published.fault)
        yield Fault(details, published.owner, grave=True)


def first_days(published: Published) -> Iterator[Fault]:
    if period := published.named_period:
        details = catalogue.DatedAtPeriodStart(owner=published.owner, period=period)
        yield Fault(details, published.owner)


def missing_returns(published: Published) -> Iterator[Fault]:
    for date in published.history.breaks if published.history and published.of_returns else ():
        details = catalogue.ReturnsMissing(owner=published.owner, resumed=as_date(date))
        yield Fault(details, str(date), grave=True)


def _unconverted(published: Published, since: Day | None) -> Iterator[Fault]:
    for pair, dates in published.unconverted.items():
        if len(dates := dates if since is None else dates[dates >= since]):
            details = catalogue.Unconverted(
                owner=published.owner,
                pair=pair,
                count=len(dates),
                first=as_date(dates[0]),
                last=as_date(dates[-1]),
            )
            yield Fault(details, pair, grave=True)


def unconverted_fund(inputs: FundInputs) -> Iterator[Fault]:
    return _unconverted(inputs.published, None)


def unconverted_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    history = inputs.published.history
    for levels in inputs.benchmark.levels.values():
        yield from _unconverted(levels, history.dates[0] if history else None)


def unhedged_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    for index in unhedged_levels(inputs.benchmark.compositions, inputs.benchmark.levels):
        details = catalogue.UnhedgedLevels(index=index, fund_currency=inputs.currency)
        yield Fault(details, f"unhedged {index}")


def price_index(inputs: FundInputs) -> Iterator[Fault]:
    for index in inputs.benchmark.price_indices:
        yield Fault(catalogue.PriceIndex(index=index), index)


def missing_navs(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.history is None or inputs.published.of_returns:
        return
    calendar, since = inputs.published.history.calendar, months_before(inputs.as_of, RECENT_MONTHS)
    gaps = calendar[
        calendar.gap & (calendar.following > since) & (calendar.following <= inputs.as_of)
    ]
    for last, resumed in zip(gaps.dates, gaps.following, strict=True):
        details = catalogue.NavsMissing(
            fund=inputs.fund, last=as_date(last), resumed=as_date(resumed)
        )
        yield Fault(details, str(last))


def uncompared(inputs: FundInputs) -> Iterator[Fault]:
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if (
        history
        and benchmark
        and np.isnan(benchmark.alongside(last := history.dates[-1:], last, history)[0])
    ):
        yield Fault(catalogue.Uncompared(date=as_date(last[0])), grave=True)


def skipped_days(inputs: FundInputs) -> Iterator[Fault]:
    """Unlike a missing NAV, a missing daily return is lost from every return across it."""
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if history is None or benchmark is None or not inputs.published.of_returns:
        return
    steps = history.daily()
    trading = inputs.terms.trading_days.with_week(np.ones(7, dtype=bool))
    both = benchmark.dates[trading.is_open(benchmark.dates)]
    traded = np.searchsorted(both, steps.ends) - np.searchsorted(both, steps.starts, side="right")
    for at in np.flatnonzero(traded >= 3):
        last, resumed = as_date(steps.starts[at]), as_date(steps.ends[at])
        details = catalogue.DailyReturnsSkipped(fund=inputs.fund, last=last, resumed=resumed)
        yield Fault(details, str(resumed))


def material_restatements(inputs: FundInputs) -> Iterator[Fault]:
    published, since = inputs.published, months_before(inputs.as_of, RECENT_MONTHS)
    if material := [r for r in published.restatements if r.material and day(r.date) > since]:
        worst = max(material, key=lambda each: abs(each.change))
        details = catalogue.MaterialRestatement(
            measure=published.measure,
            owner=inputs.fund,
            date=worst.date,
            old=worst.old,
            new=worst.new,
            change=worst.change,
            count=len(material),
            limit_pct=inputs.limits.material_pct(inputs.terms.category),
        )
        yield Fault(details, str(max(each.load_id for each in material)))
