"""Plain bonds: accrued interest, coupons, yield, duration and convexity, all as arrays.

Coupons fall due at even steps back from maturity, on month-ends if that is one. Prices are per 100.
"""

import re
from dataclasses import astuple, dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from attribution.arrays import AttributionError, Dates, Floats, Ints

_FIRST_MONTH = np.datetime64("1800-01")
_FIRST_DAYS = (_FIRST_MONTH + np.arange(12 * 1400)).astype("datetime64[D]").astype(np.int64)
_NUDGE = 1e-5
_LOT = 8192


class DayCount(IntEnum):
    ACTUAL_ACTUAL = 0
    THIRTY_360 = 1
    THIRTY_E_360 = 2
    ACTUAL_360 = 3
    ACTUAL_365 = 4

    @classmethod
    def named(cls, text: str) -> "DayCount":
        name = re.sub(r"[^A-Z0-9]", "", text.upper()).replace("ACTUAL", "ACT")
        for pattern, count in (
            ("(ACTACT|AA|ICMA|ISMA).*", cls.ACTUAL_ACTUAL),
            ("30E.*|30360(E|ICMA|ISMA|EUR).*", cls.THIRTY_E_360),
            ("30U?360.*|BONDBASIS", cls.THIRTY_360),
            ("A(CT)?360", cls.ACTUAL_360),
            ("A(CT)?365(F.*)?", cls.ACTUAL_365),
        ):
            if re.fullmatch(pattern, name):
                return count
        raise AttributionError(
            f"{text!r} is not a day count. Use ACT/ACT, 30/360, 30E/360, ACT/360 or ACT/365."
        )


@dataclass(frozen=True)
class Terms:
    """Each is an array, or one value for all. `frequency` is coupons a year, and divides 12."""

    coupon_pct: Any
    maturity: Any
    frequency: Any = 2
    day_count: Any = DayCount.ACTUAL_ACTUAL

    def __getitem__(self, rows: Ints | slice) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class _Date:
    """Days since 1970, with the month's number and the day in it."""

    days: Ints
    month: Ints
    day: Ints

    @classmethod
    def of(cls, dates: Dates) -> Self:
        days = np.asarray(dates, "datetime64[D]").astype(np.int64)
        month = np.searchsorted(_FIRST_DAYS, days, side="right") - 1
        return cls(days, month, days - _FIRST_DAYS[month] + 1)

    def months_earlier(self, months: Ints) -> Self:
        month = self.month - months
        length = _FIRST_DAYS[month + 1] - _FIRST_DAYS[month]
        closes = self.days + 1 == _FIRST_DAYS[self.month + 1]
        day = np.where(closes, length, np.minimum(self.day, length))
        return type(self)(_FIRST_DAYS[month] + day - 1, month, day)


@dataclass(frozen=True)
class Risk:
    """The yield is a fraction, compounded as often as the coupon. The duration is modified."""

    yields: Floats
    duration: Floats
    convexity: Floats


class Schedule:
    """Where some dates stand between the coupons of some bonds."""

    def __init__(self, terms: Terms, dates: Dates) -> None:
        self._terms, self._date = terms, _Date.of(dates)
        maturity, step = _Date.of(terms.maturity), 12 // np.asarray(terms.frequency)
        whole = (maturity.month - self._date.month) // step
        ahead = whole + (maturity.months_earlier(whole * step).days > self._date.days)
        self.remaining = np.maximum(ahead, 0)
        self._last = maturity.months_earlier(ahead * step)
        self._next = maturity.months_earlier((ahead - 1) * step)

    def _periods(self, until: _Date) -> Floats:
        """The time since the last coupon, in coupon periods."""
        count, last, per_year = self._terms.day_count, self._last, self._terms.frequency
        actual, first = until.days - last.days, np.minimum(last.day, 30)
        capped = (count == DayCount.THIRTY_E_360) | (first == 30)
        day = np.where(capped, np.minimum(until.day, 30), until.day)
        thirty = (count == DayCount.THIRTY_360) | (count == DayCount.THIRTY_E_360)
        days = np.where(thirty, 30 * (until.month - last.month) + day - first, actual)
        year = np.where(count == DayCount.ACTUAL_365, 365, 360)
        own = count == DayCount.ACTUAL_ACTUAL
        return np.asarray(days / np.where(own, self._next.days - last.days, year / per_year))

    @cached_property
    def _coupon(self) -> Floats:
        return np.asarray(self._terms.coupon_pct / self._terms.frequency)

    @property
    def accrued(self) -> Floats:
        return np.where(self.remaining > 0, self._coupon * self._periods(self._date), 0.0)

    @property
    def paid(self) -> Floats:
        """The coupons from each date to the next, where dates run down the first axis."""
        count = -np.diff(self.remaining, axis=0)
        by_day = np.asarray(self._terms.day_count >= DayCount.ACTUAL_360)
        first = np.where(by_day, self._periods(self._next)[:-1], 1) if by_day.any() else 1
        return np.asarray(self._coupon * np.where(count > 0, count - 1 + first, 0.0))

    def risk(self, dirty: Floats) -> Risk:
        """At these prices, which include accrued interest. Bonds must have a coupon to come."""
        count, coupon, per_year = self.remaining, self._coupon, self._terms.frequency
        wait = np.maximum(self._periods(self._next) - self._periods(self._date), 1e-3)

        def log_price(rate: Floats) -> Floats:
            """`rate` is the logarithm of one period's growth."""
            rate = np.where(rate == 0, 1e-14, rate)
            annuity = np.expm1(-count * rate) / np.expm1(-rate)
            return np.asarray(
                np.log(coupon * annuity + 100 * np.exp((1 - count) * rate)) - wait * rate
            )

        # The log price is nearly a straight line in that rate, so a few secants find it.
        target, before = np.log(dirty), np.broadcast_to(coupon / 100, np.shape(dirty))
        missed = log_price(before) - target
        rate = np.clip(before + missed / (wait + count - 1), -0.1, 3)
        for _ in range(30):
            miss = log_price(rate) - target
            if not (moved := np.abs(miss - missed) > 1e-13).any():
                break
            slope = (rate - before) / np.where(moved, miss - missed, np.inf)
            before, missed, rate = rate, miss, np.clip(rate - miss * slope, -0.1, 3)
            if np.abs(rate - before).max() < 1e-11:
                break
        here = log_price(rate)
        down, up = (np.expm1(log_price(rate + each) - here) for each in (-_NUDGE, _NUDGE))
        fall, scale = (down - up) / (2 * _NUDGE), per_year * np.exp(rate)
        return Risk(
            per_year * np.expm1(rate), fall / scale, ((down + up) / _NUDGE**2 + fall) / scale**2
        )


def risk_of(terms: Terms, dates: Dates, dirty: Floats) -> Risk:
    """For a bond, a date and a price in each row. Lots that fit the processor's cache are
    faster.
    """
    figures = np.empty((3, len(dirty)))
    for first in range(0, len(dirty), _LOT):
        rows = slice(first, first + _LOT)
        figures[:, rows] = astuple(Schedule(terms[rows], dates[rows]).risk(dirty[rows]))
    return Risk(*figures)
