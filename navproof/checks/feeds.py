"""Feeds that never came, have gone quiet, or came with a warning."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Dates, Day
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.inputs.shared import SharedInputs
from warehouse.view import LoadNote

_MONTH = 22
_LONGEST_PACE = 270
"""No feed is slower than yearly, in working days: a longer step is a break in it."""


@dataclass(frozen=True)
class EveryFeed:
    """The dates of every fund's values, on the day that a night belongs to."""

    dates: list[Dates]
    today: Day
    late_days: int


def noted(notes: Iterable[LoadNote]) -> Iterator[Fault]:
    return (Fault(note.message, f"{note.owner} {note.date}", code=note.code) for note in notes)


def load_notes(inputs: FundInputs) -> Iterator[Fault]:
    return noted(inputs.notes)


def future_rows(inputs: FundInputs | SharedInputs) -> Iterator[Fault]:
    for rows in inputs.future_rows:
        yield Fault(
            f"The {rows.kind.replace('_', ' ').replace('navs', 'NAVs')} of {rows.owner} run to "
            f"{rows.date}, which is in the future. Such rows are not used until their date.",
            f"{rows.kind} {rows.owner} {rows.date}",
        )


def missing_benchmark(inputs: FundInputs) -> Iterator[Fault]:
    if inputs.published.source == "segments":
        return
    for index, levels in inputs.benchmark.levels.items():
        if hint := inputs.benchmark.unknown.get(index):
            yield Fault(f"The benchmark {index} has no levels and no weights. {hint}", index, True)
        elif levels.history is None and inputs.positions is None:
            text = f"The benchmark {index} has no levels up to {inputs.as_of}"
            yield Fault(f"{text}, so nothing is compared.", index, grave=True)


def _overdue(dates: Dates, as_of: Day, grace_days: int) -> bool:
    """Whether a feed's next value is more than `grace_days` working days late, at its own pace."""
    if not len(dates):
        return False
    recent = dates[-13:]
    steps = np.busday_count(recent[:-1], recent[1:])
    pace = float(np.median(steps)) if len(steps := steps[steps < _LONGEST_PACE]) else _MONTH
    return int(np.busday_count(dates[-1], as_of)) > pace + grace_days


def _feeds(inputs: FundInputs) -> Iterator[tuple[str, Dates]]:
    published, positions = inputs.published, inputs.positions
    if published.history is not None:
        what = {"navs": "NAVs", "fund_returns": "returns"}.get(published.source or "", "segments")
        yield f"{what} of {inputs.fund}", published.history.dates
    if positions is not None:
        if positions.holdings.rows:
            yield f"holdings of {inputs.fund}", positions.holdings.rows.dates
        yield "prices", positions.price_dates
    for index, levels in inputs.benchmark.levels.items():
        if levels.history:
            yield f"levels of {index}", levels.history.dates
        if positions and (weights := positions.index_weights.get(index)) and weights.rows:
            yield f"weights of {index}", weights.rows.dates


def stale(inputs: FundInputs) -> Iterator[Fault]:
    grace = inputs.limits.late_days
    feeds = [(name, dates, grace) for name, dates in _feeds(inputs)]
    if inputs.rates.regular:
        # A rate moves slowly: allow it a month.
        feeds.append((f"rates in {inputs.rates.name}", inputs.rates.dates, grace + _MONTH))
    for name, dates, allowed in feeds:
        if _overdue(dates, inputs.as_of, allowed):
            text = f"The {name} are stale: they stop on {dates[-1]}, well before {inputs.as_of}."
            yield Fault(text, f"{name} {dates[-1]}")


def all_quiet(feeds: EveryFeed) -> Iterator[Fault]:
    """When every feed stops at once, the night's own date stops with them and hides it."""
    if feeds.dates and all(_overdue(each, feeds.today, feeds.late_days) for each in feeds.dates):
        last = max(dates[-1] for dates in feeds.dates)
        yield Fault(f"Every fund's feed is stale: nothing is dated after {last}.", str(last))
