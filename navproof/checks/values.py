"""Published values that are unusable, missing, restated or not matched by the benchmark's."""

from collections.abc import Iterator

import numpy as np

from attribution.arrays import day
from attribution.dates import months_before, spacing_days
from attribution.history import LONGEST_CLOSURE_DAYS
from navproof.checks.check import Fault
from navproof.checks.moves import RECENT_MONTHS
from navproof.inputs.fund import FundInputs
from navproof.inputs.published import Published


def not_positive(published: Published) -> Iterator[Fault]:
    if count := len(dates := published.not_positive):
        times = f"on {count} dates, the last of them" if count > 1 else "on"
        yield Fault(
            f"{published.what} is zero or negative {times} {dates[-1]}, and is left out there.",
            f"{published.what} {dates[-1]}",
        )


def unconverted(published: Published) -> Iterator[Fault]:
    if published.missing_rate:
        index, pair, date = published.missing_rate
        text = f"There is no {pair} exchange rate for {date} to convert {index} with."
        yield Fault(text, pair, grave=True)


def missing_navs(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.history is None or inputs.published.source != "navs":
        return
    dates = inputs.published.history.dates
    lengths = np.diff(dates).astype(int)
    recent = dates[1:] > months_before(inputs.as_of, RECENT_MONTHS)
    for at in np.flatnonzero((lengths > LONGEST_CLOSURE_DAYS) & recent):
        if lengths[at] > 1.7 * spacing_days(dates[max(at - 6, 0) : at + 1] if at else dates):
            text = f"{inputs.fund} has no NAV between {dates[at]} and {dates[at + 1]}."
            yield Fault(text, str(dates[at]))


def missing_returns(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.history is not None and inputs.published.source != "navs":
        for date in inputs.published.history.breaks:
            text = f"Returns of {inputs.fund} are missing before {date}."
            yield Fault(f"{text} No return is given across that gap.", str(date), grave=True)


def uncompared(inputs: FundInputs) -> Iterator[Fault]:
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if history and benchmark and np.isnan(benchmark.alongside(last := history.dates[-1:], last)[0]):
        text = f"The benchmark has no level for {last[0]}, so returns to that day are not compared."
        yield Fault(text, grave=True)


def skipped_days(inputs: FundInputs) -> Iterator[Fault]:
    """Unlike a missing NAV, a missing daily return is lost from every return across it."""
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if history is None or benchmark is None or inputs.published.source == "navs":
        return
    steps = history.daily()
    traded = np.searchsorted(benchmark.dates, steps.ends) - np.searchsorted(
        benchmark.dates, steps.starts, side="right"
    )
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
