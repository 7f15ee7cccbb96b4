"""When a series is due, and for which days each of its values stands.

A series closes a period with its last value on or before the period's end, provided that no value
is missing in between. This is the only module that knows about weekends and holidays.
"""

from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Day, Floats, Ints, Mask, days, no_dates
from attribution.dates import month_end, month_number, months_before, spacing_days

MONDAY_TO_FRIDAY = "1111100"
SHORT_CLOSURE_DAYS = 11
"""A market may be shut for so long, as at the lunar new year, with nothing else to show it."""
MONTH_END_DAYS = 4
"""A weekend and a holiday can put a month's last trading day this far before its end."""

_DAILY, _WEEKLY, _MONTHLY = 1.5, 8.0, 26.0
"""The longest spacing in days that is daily, the longest that is weekly, the shortest of months."""
_NEIGHBOURS = 9
_LOOK_DAYS = 400


def weekday(dates: Dates) -> Ints:
    """From 0 for Monday."""
    return (dates.astype(np.int64) + 3) % 7


def _recent_week(dates: Dates) -> Mask:
    """The weekdays of a series' last weeks. Holidays take none away, and an odd row adds none."""
    weeks = (dates[-1] - dates[-91:]).astype(np.int64) // 7
    weeks = np.unique(weeks, return_inverse=True)[1]
    month, quarter = (
        np.bincount(weekday(dates[-91:])[weeks < count], minlength=7) for count in (4, 13)
    )
    return np.asarray((month >= 2) | ((month >= 1) & (quarter >= 6)))


@dataclass(frozen=True)
class TradingDays:
    """The days on which a market is open.

    `week` has a 1 or a 0 for each day from Monday, and is `None` until it is stated or learnt. An
    exchange's `sessions` take its place for the years that they cover. Some exchanges' holidays
    are `known_until` a certain day only.
    """

    week: str | None = None
    holidays: Dates = field(default_factory=no_dates)
    sessions: Dates = field(default_factory=no_dates)
    known_until: Day | None = None

    def is_unknown(self, dates: Dates) -> Mask:
        """Whether each date lies past the end of the exchange's calendar."""
        if self.known_until is None:
            return np.zeros(len(dates), dtype=bool)
        return np.asarray(dates > self.known_until)

    def learnt_from(self, dates: Dates) -> Self:
        """With the week of these dates, if they are daily and no week is stated."""
        if self.week or not 0 < spacing_days(dates[-10:]) <= _DAILY:
            return self
        week = _recent_week(dates)
        if dates[-1] - dates[0] < days(21):
            week |= np.isin(np.arange(7), weekday(dates)) | (len(dates) < 8) & (np.arange(7) < 5)
        return self.with_week(week)

    def with_week(self, week: Mask) -> Self:
        return replace(self, week="".join(str(int(each)) for each in week)) if week.any() else self

    def is_open(self, dates: Dates) -> Mask:
        """Whether the market trades on each date, or where that is unknown, whether it may."""
        usual = np.is_busday(dates, self.week or MONDAY_TO_FRIDAY)
        if len(self.sessions):
            covered = (dates >= self.sessions[0]) & (dates <= self.sessions[-1])
            usual = np.where(covered, np.isin(dates, self.sessions), usual)
        return np.asarray(usual & ~np.isin(dates, self.holidays))

    def between(self, after: Day, until: Day) -> Dates:
        every = np.arange(after + days(1), until + days(1))
        return every[self.is_open(every)]

    def count(self, after: Dates, until: Dates) -> Ints:
        """How many trading days follow each date of `after`, up to that of `until`."""
        if not len(after):
            return np.zeros(0, dtype=np.int64)
        every = self.between(after.min(), until.max())
        return np.searchsorted(every, until, "right") - np.searchsorted(every, after, "right")

    def shift(self, dates: Dates, count: int) -> Dates:
        """So many trading days after each date, or before it."""
        if not len(dates):
            return dates
        every = self.between(dates.min() - days(_LOOK_DAYS), dates.max() + days(_LOOK_DAYS))
        first = np.searchsorted(every, dates, "right" if count > 0 else "left") - (count > 0)
        return every[np.clip(first + count, 0, len(every) - 1)]


@lru_cache(maxsize=64)
def _usual_steps(packed_lengths: bytes) -> Floats:
    """The spacing around each step: that before it or after it, whichever it is nearer to.

    So a feed may change its pace, and two long steps in a row are enough to show a new one. Many
    series have the same dates, so it is remembered.
    """
    lengths = np.frombuffer(packed_lengths)
    if len(lengths) < 4:
        return np.full(len(lengths), np.median(lengths) if len(lengths) else 1.0)
    steps = pd.Series(lengths)
    sides = [
        steps.rolling(_NEIGHBOURS, 3).median().shift(1).to_numpy(),
        steps[::-1].rolling(_NEIGHBOURS, 3).median().shift(1).to_numpy()[::-1],
    ]
    for beside in (np.append(np.nan, lengths[:-1]), np.append(lengths[1:], np.nan)):
        alike = (beside > 6) & (np.abs(beside / lengths - 1) < 0.12)
        sides.append(np.where(alike, beside, np.nan))
    paces = np.array(sides)
    nearest = np.nan_to_num(np.abs(np.log(paces / lengths)), nan=np.inf).argmin(axis=0)
    chosen: Floats = paces[nearest, np.arange(len(lengths))]
    return np.where(np.isnan(chosen), np.median(lengths), chosen)


@dataclass(frozen=True)
class Calendar:
    """A series' dates, with what is learnt about the time after each.

    `following` is the next date, if one is known, and `spacing` the usual days to it. `gap` says
    that values are missing before it. `reach` is the last day for which the value stands.
    """

    dates: Dates
    following: Dates
    spacing: Floats
    gap: Mask
    reach: Dates
    trading: TradingDays

    @classmethod
    def learn(
        cls, dates: Dates, trading: TradingDays | None = None, next_date: Day | None = None
    ) -> "Calendar":
        """`next_date` is that of a later value which is known, but is not among `dates`."""
        trading = (trading or TradingDays()).learnt_from(dates)
        if not len(dates):
            return cls(dates, dates, np.zeros(0), np.zeros(0, dtype=bool), dates, trading)
        known = dates if next_date is None else np.append(dates, next_date)
        starts, ends = known[:-1], known[1:]
        lengths = (ends - starts).astype(float)
        spacing = _usual_steps(lengths.tobytes())
        gap = _too_long(starts, lengths, spacing, trading)
        reach = ends - days(1)
        reach[gap] = _until_due(starts[gap], spacing[gap], trading)
        monthly = spacing >= _MONTHLY
        reach[monthly] = np.minimum(month_end(month_number(starts)), ends - days(1))[monthly]
        pace = spacing[-1] if len(spacing) else 1.0
        whole = cls(
            known,
            np.append(ends, np.datetime64("NaT", "D")),
            np.append(spacing, pace),
            np.append(gap, False),
            np.append(reach, _last_reach(known, pace, trading)),
            trading,
        )
        return whole[: len(dates)]

    def __getitem__(self, rows: Mask | slice) -> "Calendar":
        """Some of the values. None of them comes to stand for one that is left out."""
        arrays = (getattr(self, each.name)[rows] for each in fields(self)[:-1])
        return Calendar(*arrays, self.trading)  # type: ignore[call-arg]

    @property
    def daily(self) -> Mask:
        return self.spacing <= _DAILY

    @property
    def weekly(self) -> Mask:
        return (self.spacing > 4) & (self.spacing <= _WEEKLY)

    @property
    def monthly(self) -> Mask:
        """Monthly, or less often."""
        return self.spacing >= _MONTHLY

    def beside(self, witness: "Calendar") -> "Calendar":
        """Time in which a witness was silent too is a closure, however long, and no gap."""
        shared = np.zeros(len(self.dates))
        for at in np.flatnonzero(self.gap):
            shared[at] = witness.silence(self.dates[at], self.following[at])
        lengths = np.where(self.gap, (self.following - self.dates).astype(float) - shared, 0.0)
        return self._closed(~_too_long(self.dates, lengths, self.spacing, self.trading))

    def closed_up_to(self, longest_days: int) -> "Calendar":
        """With every gap of at most that length taken for a closure."""
        return self._closed(self.following - self.dates <= days(longest_days))

    def with_gaps_before(self, resumed: Dates) -> "Calendar":
        """With just these gaps between its values: stated returns cover all other time."""
        hole = np.isin(self.following, resumed)
        closed = self._closed(~hole & (self.dates < self.dates[-1]))
        reach = np.where(hole & ~self.monthly, self.dates, closed.reach)
        return replace(closed, gap=closed.gap | hole, reach=reach)

    def _closed(self, rows: Mask) -> "Calendar":
        if not (rows := rows & self.gap).any():
            return self
        following = np.where(rows, self.following, self.dates)
        ends = np.where(self.monthly, month_end(month_number(following) - 1), following - days(1))
        return replace(self, gap=self.gap & ~rows, reach=np.where(rows, ends, self.reach))

    def silence(self, after: Day, until: Day) -> float:
        """The days of the longest break in this series between two dates, beyond its own pace."""
        starts = np.maximum(self.dates, after)
        known = ~np.isnat(self.following)
        lengths = (np.minimum(self.following, until) - starts)[known].astype(float)
        return float((lengths - self.spacing[known]).max(initial=0))

    def closing(self, dates: Dates) -> Ints:
        """The position of the value that closes each date, or −1 where one is missing."""
        at = np.searchsorted(self.dates, dates, side="right") - 1
        return np.where((at >= 0) & (dates <= self.reach[at]), at, -1) if len(self.dates) else at

    def closes_month(self, dates: Dates) -> Mask:
        """Whether the value that stands for each date is also the close of its month."""
        at = self.closing(dates)
        return np.asarray((at >= 0) & (at == self.closing(month_end(month_number(dates)))))

    def matching(self, dates: Dates, other: "Calendar | None" = None) -> Ints:
        """The position of the value of each very day, or −1. Only a shut market excuses an older.

        Two month-end closes match whatever their days. `other` is the calendar of the dates.
        """
        if not len(self.dates):
            return np.full(len(dates), -1)
        at = self.closing(dates)
        older = np.flatnonzero((at >= 0) & ~self.daily[at] & (self.dates[at] < dates))
        at[older[self.trading.count(self.dates[at[older]], dates[older]) > 0]] = -1
        if not (self.monthly.any() and (at < 0).any()):
            return at
        ends = month_end(month_number(dates))
        wanted = ends - dates <= days(MONTH_END_DAYS)
        if other is not None:
            wanted = other.closes_month(dates) & (wanted | other.daily[other.closing(dates)])
        close = self.closing(ends)
        month_ends = (close >= 0) & (ends - self.dates[close] <= days(MONTH_END_DAYS))
        return np.where((at < 0) & wanted & month_ends & self.monthly[close], close, at)

    def is_late(self, as_of: Day, grace_days: int, also: TradingDays | None = None) -> bool:
        """Whether the next value is over `grace_days` late, counting days that `also` shares.

        Past the end of an exchange's calendar, a silence as short as a closure may be a holiday.
        """
        if not len(self.dates) or as_of <= self.reach[-1]:
            return False
        if not (np.isnat(self.following[-1]) or self.gap[-1]):
            return False
        # No feed is slower than yearly, so a longer step is a break in it.
        spacing = self.spacing[-1] if len(self.dates) > 1 and self.spacing[-1] < 375 else 31
        last = self.dates[-1]
        due = (
            self.trading.shift(self.dates[-1:], 1)[0] if spacing < 4 else last + days(int(spacing))
        )
        missed = self.trading.between(due, as_of)
        may_be_closure = as_of - due < days(SHORT_CLOSURE_DAYS)
        for market in (self.trading, also or self.trading):
            missed = missed[market.is_open(missed) & ~(may_be_closure & market.is_unknown(missed))]
        return len(missed) > grace_days


def _until_due(dates: Dates, spacing: Floats, trading: TradingDays) -> Dates:
    """The day before the next value is due."""
    usual = dates + (spacing - 1).astype("timedelta64[D]")
    return np.asarray(np.maximum(usual, trading.shift(dates, 1) - days(1)))


def _too_long(starts: Dates, lengths: Floats, spacing: Floats, trading: TradingDays) -> Mask:
    """Whether steps are longer than the calendar and a short closure can explain."""
    found = lengths > np.where(spacing >= _MONTHLY, 1.6 * spacing, spacing + SHORT_CLOSURE_DAYS)
    at = np.flatnonzero(found)
    explained = (_until_due(starts[at], spacing[at], trading) - starts[at]).astype(float)
    found[at] = lengths[at] > explained + 1 + SHORT_CLOSURE_DAYS
    return np.asarray(found)


def _last_reach(dates: Dates, spacing: float, trading: TradingDays) -> Day:
    """After the last value, silence is lateness unless the calendar explains it."""
    last = dates[-1]
    if spacing >= _MONTHLY:
        alone = month_number(dates[-2]) < month_number(last)
        return np.datetime64(month_end(month_number(dates[-1:]))[0] if alone else last, "D")
    due = trading.shift(dates[-1:], 1)[0]
    if spacing > _WEEKLY:
        due = max(due, last + np.diff(dates[-7:]).min())
    elif spacing > _DAILY:
        # A holiday may bring a weekly value forward by a day or two.
        coming = last + np.arange(3 if spacing > 4 else 1, 10)
        usual = coming[_recent_week(dates)[weekday(coming)]]
        due = max(due, usual[0] if len(usual) else last + np.diff(dates[-7:]).min())
    return np.datetime64(due - days(1), "D")


def step_before(ends: Dates, trading: TradingDays | None = None) -> Day:
    """Where the first period starts: one step before it ends, at the dates' own spacing.

    A lone date is taken to close a month.
    """
    spacing = spacing_days(ends[:6]) or 30.0
    if spacing >= _MONTHLY:
        closing = np.median((month_end(month_number(ends[:6])) - ends[:6]).astype(int))
        return months_before(ends[0], round(spacing / 30.4), bool(closing <= MONTH_END_DAYS))
    if spacing < 5:
        return np.datetime64(
            (trading or TradingDays()).learnt_from(ends[:30]).shift(ends[:1], -1)[0]
        )
    return np.datetime64(ends[0] - days(round(spacing)), "D")


def period_starts(
    ends: Dates, trading: TradingDays | None = None, witness: Calendar | None = None
) -> Dates:
    """Each period starts where the last one ended, unless periods are missing in between.

    A missing return is lost for good, so less is taken for a closure than among prices.
    """
    trading = trading or TradingDays()
    starts = np.insert(ends[:-1], 0, step_before(ends, trading))
    lengths = np.diff(ends).astype(np.int64)
    for at in np.flatnonzero(lengths > 10).tolist():
        sides = lengths[max(at - 5, 0) : at], lengths[at + 1 : at + 6]
        usual = max((np.median(side) for side in sides if len(side)), default=np.inf)
        before, after = ends[at], ends[at + 1]
        if lengths[at] <= 1.6 * usual:
            continue
        shut = trading.learnt_from(ends[: at + 1]).shift(ends[at : at + 1], 1)[0] - before - days(1)
        closure = max(float(shut / days(1)), witness.silence(before, after) if witness else 0.0)
        if lengths[at] - closure > max(1.6 * usual, usual + MONTH_END_DAYS):
            last_step = before - starts[at]
            start = (
                step_before(ends[at + 1 :], trading) if at + 2 < len(ends) else after - last_step
            )
            starts[at + 1] = max(start, before + days(1))
    return starts
