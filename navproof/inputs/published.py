"""The values that a fund or an index published, as growth through time."""

import datetime as dt
from collections.abc import Container
from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import Dates, Day, as_date
from attribution.history import History
from navproof.digests import Digested
from navproof.inputs.jumps import Cause, Jump, jumps
from navproof.results.report import LoadedRestatement
from warehouse.series import Rebasing, Series

_SLIPPED_VALUES = 3


@dataclass(frozen=True)
class Published(Digested):
    """`source` is the kind of file that the values come from, and `what` names them in a sentence.

    `history` leaves out the values that are `not_positive` or have a slipped decimal point, and
    breaks at what looks like a split. `fault` says why values that are there give no history.
    """

    history: History | None = None
    source: str | None = None
    what: str = ""
    restatements: list[LoadedRestatement] = field(default_factory=list)
    not_positive: Dates = field(default_factory=lambda: np.array([], dtype="datetime64[D]"))
    jumps: list[Jump] = field(default_factory=list)
    doubtful_rebasing: Rebasing | None = None
    missing_rate: tuple[str, str, Day] | None = None
    """The index, the currency pair and the date, where the last level cannot be converted."""
    fault: str | None = None

    @property
    def independent(self) -> History | None:
        """The history, unless it is only rebuilt from the segments that it is held against."""
        return None if self.source == "segments" else self.history


def from_levels(series: Series, source: str, what: str, confirmed: Container[dt.date]) -> Published:
    """From NAVs or index levels. `confirmed` are the dates of startling moves that were real."""
    bad = series.values <= 0
    published = Published(
        source=source,
        what=what,
        not_positive=series.dates[bad],
        doubtful_rebasing=doubtful_rebasing(series, confirmed),
    )
    if bad.all():
        return published
    series = series.only(~bad)
    found = [jump for jump in jumps(series, of_fund=True) if jump.date.item() not in confirmed]
    for jump in found:
        series = _without_slip(series, jump) if jump.cause is Cause.DECIMAL else series
    splits = np.array([jump.date for jump in found if jump.cause is Cause.SPLIT], "datetime64[D]")
    history = History.from_levels(series.dates, series.values, series.payouts, series.splits)
    return replace(published, history=replace(history, breaks=splits), jumps=found)


def doubtful_rebasing(series: Series, confirmed: Container[dt.date]) -> Rebasing | None:
    """The latest rebasing, if it could as well have been a correction."""
    for latest in series.rebasings[-1:]:
        if latest.doubtful and latest.date.item() not in confirmed:
            return latest
    return None


def _without_slip(series: Series, slip: Jump) -> Series:
    first = int(np.searchsorted(series.dates, slip.date))
    rows = np.arange(len(series.dates))
    off = np.abs(np.log(series.values / series.values[first - 1])) > 1
    return series.only(~(off & (rows >= first) & (rows < first + _SLIPPED_VALUES)))


def restatements(series: Series, source: str, as_of: Day, limit: float) -> list[LoadedRestatement]:
    """The values that later loads changed. A change of `limit` or more is material."""
    base = 1.0 if source == "fund_returns" else 0.0
    return [
        LoadedRestatement(
            date=as_date(each.date),
            old=each.old,
            new=each.new,
            change=change,
            material=abs(change) >= limit - 1e-12,
            load_id=each.load_id,
        )
        for each in series.revisions
        if each.date <= as_of and min(each.old, each.new) + base > 0
        if (change := (base + each.new) / (base + each.old) - 1)
    ]
