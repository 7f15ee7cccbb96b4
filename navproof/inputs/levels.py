"""Stored NAVs, prices or levels made fit for returns: in one currency, with their payouts."""

import datetime as dt
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Day, Floats
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.jumps import Jump, jumps, with_splits_mended
from warehouse.currencies import MINOR_UNITS, currency_code, major_currency
from warehouse.series import Series

Spans = Sequence[tuple[Day | None, str]]
"""Values in date order, each with the date from which it holds. The first holds before it too."""


def value_on(spans: Spans, dates: Dates) -> list[str]:
    changes = np.array([since for since, _ in spans[1:]], dtype="datetime64[D]")
    return [spans[at][1] for at in np.searchsorted(changes, dates, side="right").tolist()]


def units_of(series: Series, declared: Spans) -> list[tuple[int, str]]:
    """The currency or minor unit of each run of rows. What a row states outranks the rest."""
    declared = [(since, currency_code(text) or text.upper()) for since, text in declared]
    if series.currencies is None and len(declared) < 2:
        return [(0, code) for _, code in declared]
    stated = pd.Series(series.currencies, range(len(series.dates)), dtype=object).replace("", None)
    if len(declared) > 1:
        stated = stated.fillna(pd.Series(value_on(declared, series.dates)))
    codes = stated.ffill().bfill()
    firsts = np.flatnonzero(codes != codes.shift()) if codes.notna().any() else np.array([], int)
    return [(at, str(codes[at])) for at in firsts.tolist()]


@dataclass(frozen=True)
class Levels:
    """A series in its latest currency, with earlier ones linked on at the rate of the changeover.

    `scale` is what each stored value was multiplied by for that, and `link` the part of it that is
    not for minor units. `unlinked` has the dates whose move lacks a rate, with that rate's pair.
    """

    series: Series
    currencies: Spans = ()
    scale: Floats | float = 1.0
    link: Floats | float = 1.0
    unlinked: list[tuple[Day, str]] = field(default_factory=list)

    @classmethod
    def of(cls, series: Series, declared: Spans, fx: ExchangeRates) -> "Levels":
        units = units_of(series, declared)
        spans = [(series.dates[at] if at else None, major_currency(code)) for at, code in units]
        if len(units) < 2 and not any(code in MINOR_UNITS for _, code in units):
            return cls(series, spans)
        minor, link, unlinked = np.ones(len(series.dates)), np.ones(len(series.dates)), []
        for at, code in units:
            minor[at:] = 0.01 if code in MINOR_UNITS else 1.0
        for (at, _), (_, old), (_, new) in zip(units[1:], spans, spans[1:], strict=False):
            if np.isnan(rate := fx.at_change(old, new, series.dates[at - 1 : at + 1])):
                before, after = (minor * series.values)[at - 1 : at + 1]
                rate = after / before if before > 0 and after > 0 else 1.0
                unlinked.append((series.dates[at], f"{old}/{new}"))
            link[:at] *= rate
        scale = minor * link
        linked = replace(series, values=series.values * scale, payouts=series.payouts * scale)
        return cls(linked, spans, scale, link, unlinked)

    @property
    def currency(self) -> str | None:
        return self.currencies[-1][1] if self.currencies else None

    def with_events(self, events: Series | None, fx: ExchangeRates) -> "Levels":
        """With payouts and splits that came on their own, each at the next value from its date."""
        if events is None:
            return self
        series, unlinked = self.series, list(self.unlinked)
        payouts, splits = series.payouts.copy(), series.splits.copy()
        rows = np.searchsorted(series.dates, events.dates)
        for row in np.unique(rows[(rows > 0) & (rows < len(series.dates))]).tolist():
            if series.adjusted is not None and series.adjusted[row]:
                continue
            due = events.only(rows == row)
            amounts, lacking = self._in_own_units(due, row, fx)
            unlinked += [(series.dates[row], pair) for pair in lacking]
            payouts[row], splits[row] = _combined(due, amounts, series, row)
        return replace(
            self, series=replace(series, payouts=payouts, splits=splits), unlinked=unlinked
        )

    def _in_own_units(
        self, events: Series, row: int, fx: ExchangeRates
    ) -> tuple[Floats, list[str]]:
        scale, link = (
            np.broadcast_to(each, len(self.series.dates))[row] for each in (self.scale, self.link)
        )
        amounts, lacking = events.payouts * scale, []
        for at, code in enumerate(() if events.currencies is None else events.currencies.tolist()):
            if code and self.currencies and events.payouts[at]:
                paid, quoted = (
                    major_currency(code),
                    value_on(self.currencies, self.series.dates[[row]])[0],
                )
                rate = fx.at_change(paid, quoted, events.dates[[at]]) / (
                    100 if code in MINOR_UNITS else 1
                )
                amounts[at] = np.nan_to_num(events.payouts[at] * rate * link)
                lacking += [f"{paid}/{quoted}"] * bool(np.isnan(rate))
        return amounts, lacking

    def examined(self, of_fund: bool, confirmed: Container[dt.date]) -> tuple["Levels", list[Jump]]:
        """With wrongly declared splits mended, and the startling moves that are not confirmed."""
        series, mended = with_splits_mended(self.series, confirmed)
        found = [jump for jump in jumps(series, of_fund) if jump.date.item() not in confirmed]
        return replace(self, series=series), mended + found


def _combined(events: Series, amounts: Floats, series: Series, row: int) -> tuple[float, float]:
    """One payout and one split for a row and the events since the row before.

    A row may state what an event does too, on the same day or for the whole step. That counts once.
    """
    shares = np.cumprod(np.append(1.0, events.splits))
    paid, split = float(shares[:-1] @ amounts), float(shares[-1])
    same_day = events.dates == series.dates[row]
    if not (np.isclose(paid, series.payouts[row], 1e-3, 0) or amounts[same_day].any()):
        paid += shares[(~same_day).sum()] * series.payouts[row]
    if not (np.isclose(split, series.splits[row]) or (events.splits[same_day] != 1).any()):
        split *= series.splits[row]
    return paid, split
