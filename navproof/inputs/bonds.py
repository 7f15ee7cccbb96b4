"""Bonds: their terms as the files give them, their returns, and what Campisi's model needs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Dates, Floats, no_dates
from attribution.bonds import DayCount, Schedule, Terms
from attribution.campisi import Bonds
from attribution.holdings import Market
from warehouse.series import Series

_NOT_PLAIN = re.compile(
    r"float|variable|\bfrn\b|callable|index|inflation|\btips\b|mortgage|\b[acr]?mbs\b|\babs\b|"
    r"asset.backed|convertible|default",
    re.IGNORECASE,
)
_FREQUENCIES = {"annual": 1, "yearly": 1, "semi": 2, "half": 2, "quarter": 4, "month": 12}
_PER_100 = (2, 400)
_ROUNDING = 0.011


@dataclass(frozen=True)
class Bond:
    """`dirty` is its price with accrued interest on each of its `dates`; beside it are a vendor's
    yield and duration, or NaN. One in default earns no income.
    """

    terms: Terms
    plain: bool
    defaulted: bool
    dates: Dates
    dirty: Floats
    yields: Floats
    durations: Floats

    @classmethod
    def described(cls, name: str, said: Mapping[str, str]) -> Self | None:
        """From a security's latest attributes, if they have a coupon and a maturity."""
        if not {"coupon_pct", "maturity"} <= said.keys():
            return None
        try:
            coupon, maturity = float(said["coupon_pct"]), np.datetime64(said["maturity"], "D")
        except ValueError:
            return None
        try:
            count = DayCount.named(said.get("day_count", "ACT/ACT"))
            terms = Terms(coupon, maturity, _frequency(said.get("frequency", "2")), count)
        except AttributionError as error:
            raise AttributionError(f"The terms of the bond {name}: {error}") from None
        kinds = " ".join(said.get(key, "") for key in ("coupon_type", "asset_class", "sector"))
        plain = not _NOT_PLAIN.search(kinds) and said.get("callable", "n")[0] in "nNfF0"
        none = np.zeros(0)
        return cls(terms, plain, said.get("coupon_type") == "default", no_dates(), none, none, none)

    def priced(self, clean: Series, stated: pd.DataFrame | None, later: Dates) -> Self | None:
        """`later` are dates with any prices: it is repaid on the first from its maturity on.

        Prices that cannot be per 100 give `None`.
        """
        if not _PER_100[0] < np.median(clean.values) < _PER_100[1]:
            return None
        maturity = self.terms.maturity
        alive = clean.dates < maturity
        dates, prices = clean.dates[alive], clean.values[alive]
        defaulted = self.defaulted or _shows_no_interest(self.terms, stated)
        due = later[np.searchsorted(later, maturity) :][:1]
        if len(dates) and len(due) and prices[-1] > 90 and not defaulted:
            if np.searchsorted(later, maturity) - np.searchsorted(later, dates[-1]) <= 25:
                dates, prices = np.append(dates, due), np.append(prices, 100.0)
        elif not alive.all():
            dates, prices, defaulted = clean.dates, clean.values, defaulted or alive.any()
        accrued = 0.0 if defaulted else Schedule(self.terms, dates).accrued
        yields, durations = (_latest(stated, name, dates) for name in ("yield_pct", "duration"))
        return replace(
            self,
            defaulted=bool(defaulted),
            dates=dates,
            dirty=prices + accrued,
            yields=yields / 100,
            durations=durations,
        )

    @property
    def is_repaid(self) -> bool:
        return not self.defaulted and bool((self.dates[-1:] >= self.terms.maturity).any())

    @property
    def returns(self) -> Floats:
        paid = 0.0 if self.defaulted else Schedule(self.terms, self.dates).paid
        return np.asarray((self.dirty[1:] + paid) / self.dirty[:-1] - 1)


def _frequency(text: str) -> int:
    named = [count for word, count in _FREQUENCIES.items() if text.lower().startswith(word)]
    if named or re.fullmatch(r"([0-46]|12)(\.0*)?", text):
        return named[0] if named else int(float(text)) or 1
    raise AttributionError(f"{text!r} is not a number of coupons a year, such as 1, 2, 4 or 12.")


def _shows_no_interest(terms: Terms, stated: pd.DataFrame | None) -> bool:
    """Whether its value has none, when some is due and the holder's other bonds show theirs."""
    if stated is None or not (shown := stated["with_accrued"].to_numpy(bool)).any():
        return False
    accrued = stated["accrued"].to_numpy(float)[shown]
    due = Schedule(terms, stated["date"].to_numpy("datetime64[D]")[shown]).accrued
    telling = (due > 10 * _ROUNDING) & ~np.isnan(accrued)
    return bool(telling.any() and (np.abs(accrued[telling]) < _ROUNDING).all())


def _latest(stated: pd.DataFrame | None, column: str, dates: Dates) -> Floats:
    if stated is None or not (known := stated[column].notna().to_numpy()).any():
        return np.full(len(dates), np.nan)
    when = stated["date"].to_numpy("datetime64[D]")[known]
    rows = np.maximum(np.searchsorted(when, dates, side="right") - 1, 0)
    return np.asarray(stated[column].to_numpy(float)[known][rows])


def with_bonds(
    market: Market, bonds: Sequence[Bond | None], shares: Sequence[bool], cash: Sequence[bool]
) -> Market:
    """There is an item in each list for each of the market's securities."""
    figures = np.full((3, len(bonds), len(market.returns)), np.nan)
    dated = np.zeros(figures.shape[1:], dtype="datetime64[D]")
    for column, bond in enumerate(bonds):
        if bond and len(bond.dates) and not bond.defaulted:
            rows = np.searchsorted(bond.dates, market.calendar[:-1], side="right") - 1
            figures[:, column] = bond.dirty[rows], bond.yields[rows], bond.durations[rows]
            dated[column] = bond.dates[rows]
    known = [bond.terms if bond else Terms(0.0, np.datetime64("NaT", "D")) for bond in bonds]
    terms = Terms(
        *(np.array(each) for each in zip(*(vars(t).values() for t in known), strict=True))
    )
    plain = np.array([bool(bond and bond.plain) for bond in bonds])
    dirty = np.where(market.priced, figures[0].T, np.nan)
    facts = Bonds(
        terms, plain, np.array(shares), np.array(cash), dirty, figures[1].T, figures[2].T, dated.T
    )
    return replace(market, bonds=facts)
