"""Published values that are unusable, missing, restated or not matched by the benchmark's."""

from collections.abc import Iterator

import numpy as np

from attribution.arrays import Day, day
from attribution.dates import months_before
from navproof.checks.check import Fault
from navproof.checks.moves import RECENT_MONTHS
from navproof.inputs.benchmarks import unhedged_levels
from navproof.inputs.fund import FundInputs
from navproof.inputs.published import Published
from warehouse.reading.series_rows import PRICE_INDEX


def not_positive(published: Published) -> Iterator[Fault]:
    if count := len(dates := published.not_positive):
        times = f"on {count} dates, the last of them" if count > 1 else "on"
        yield Fault(
            f"{published.what} is zero or negative {times} {dates[-1]}, and is left out there.",
            f"{published.what} {dates[-1]}",
        )


def unusable(published: Published) -> Iterator[Fault]:
    if published.fault and published.source == "index_returns":
        yield Fault(f"{published.owner}: {published.fault}", published.owner, grave=True)


def first_days(published: Published) -> Iterator[Fault]:
    if unit := published.named_period:
        yield Fault(
            f"{published.owner} has one value a {unit}, dated at its start, and each is taken for "
            f"the close of that day. If a date names its {unit}, the figures are a {unit} out: set "
            f'dated = "{unit}" for the file in [[sources]], or else dated = "day".',
            published.owner,
        )


def missing_returns(published: Published) -> Iterator[Fault]:
    for date in published.history.breaks if published.history and published.of_returns else ():
        text = f"Returns of {published.owner} are missing before {date}."
        yield Fault(f"{text} No return is given across that gap.", str(date), grave=True)


def _unconverted(published: Published, since: Day | None) -> Iterator[Fault]:
    for pair, dates in published.unconverted.items():
        if len(dates := dates if since is None else dates[dates >= since]):
            when = (
                dates[0]
                if len(dates) == 1
                else f"{len(dates)} dates from {dates[0]} to {dates[-1]}"
            )
            yield Fault(
                f"There is no {pair} exchange rate for {when} to convert {published.owner} with, "
                "so the figures that need it are withheld.",
                pair,
                grave=True,
            )


def unconverted_fund(inputs: FundInputs) -> Iterator[Fault]:
    return _unconverted(inputs.published, None)


def unconverted_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    history = inputs.published.history
    for levels in inputs.benchmark.levels.values():
        yield from _unconverted(levels, history.dates[0] if history else None)


def unhedged_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    for index in unhedged_levels(inputs.benchmark.compositions, inputs.benchmark.levels):
        yield Fault(
            f"The benchmark is hedged, but the levels of {index} are in another currency than the "
            f"fund's, so they are not used. Load the hedged index's own levels in "
            f"{inputs.currency}.",
            f"unhedged {index}",
        )


def price_index(inputs: FundInputs) -> Iterator[Fault]:
    for index in inputs.benchmark.price_indices:
        yield Fault(PRICE_INDEX.format(index=index), index)


def missing_navs(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.history is None or inputs.published.of_returns:
        return
    calendar, since = inputs.published.history.calendar, months_before(inputs.as_of, RECENT_MONTHS)
    gaps = calendar[
        calendar.gap & (calendar.following > since) & (calendar.following <= inputs.as_of)
    ]
    for last, resumed in zip(gaps.dates, gaps.following, strict=True):
        yield Fault(f"{inputs.fund} has no NAV between {last} and {resumed}.", str(last))


def uncompared(inputs: FundInputs) -> Iterator[Fault]:
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if (
        history
        and benchmark
        and np.isnan(benchmark.alongside(last := history.dates[-1:], last, history)[0])
    ):
        text = f"The benchmark has no level for {last[0]}, so returns to that day are not compared."
        yield Fault(text, grave=True)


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
        yield Fault(
            f"{inputs.fund} has no returns between {steps.starts[at]} and {steps.ends[at]}, though "
            "its benchmark traded. If they are missing, every return across those days is wrong.",
            str(steps.ends[at]),
        )


def material_restatements(inputs: FundInputs) -> Iterator[Fault]:
    published, since = inputs.published, months_before(inputs.as_of, RECENT_MONTHS)
    if material := [r for r in published.restatements if r.material and day(r.date) > since]:
        worst = max(material, key=lambda each: abs(each.change))
        what = "NAV" if published.source == "navs" else "return"
        more = f" {len(material)} values were materially restated in all." * (len(material) > 1)
        yield Fault(
            f"The {what} of {inputs.fund} for {worst.date} was restated from {worst.old:.8g} to "
            f"{worst.new:.8g} ({worst.change:+.2%}), which is material: the limit is "
            f"{inputs.limits.material_pct(inputs.terms.category):g}%.{more}",
            str(max(each.load_id for each in material)),
        )
