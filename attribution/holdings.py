"""From snapshots of weights and security returns to the positions of every period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import AttributionDataError, Dates, Floats, Ints, Mask, days
from attribution.campisi import BondRows, Bonds
from attribution.currencies import Hedges
from attribution.curves import Curves
from attribution.pairing import side_by_side
from attribution.periods import (
    CASH_SECURITY,
    CASH_SEGMENT,
    UNCLASSIFIED,
    Labels,
    Periods,
    Positions,
    near_one,
)

Classification = Mapping[str, Sequence[tuple[np.datetime64 | None, str]]]
"""Each security's classes in date order, with the date on which each takes effect."""


@dataclass(frozen=True)
class Snapshots:
    """Weights at the close of some dates, as (dates, securities)."""

    dates: Dates
    securities: list[str]
    weights: Floats

    def widened(self, securities: list[str]) -> "Snapshots":
        """With a column for each of these, which take in the snapshots' own."""
        weights = np.zeros((len(self.dates), len(securities)))
        column = {name: at for at, name in enumerate(securities)}
        weights[:, [column[name] for name in self.securities]] = self.weights
        return Snapshots(self.dates, securities, weights)

    def usable(self, remainder_is_cash: bool) -> tuple["Snapshots", dict[str, float]]:
        """Those that can be brought to 100%, at 100%; and the sums of the others by date."""
        sums = self.weights.sum(axis=1)
        whole = near_one(sums)
        weights = self.weights / np.where(whole, sums, 1.0)[:, None]
        if remainder_is_cash and not whole.all():
            securities = list(dict.fromkeys([*self.securities, CASH_SECURITY]))
            weights = np.pad(weights, ((0, 0), (0, len(securities) - len(self.securities))))
            weights[:, securities.index(CASH_SECURITY)] += np.where(whole, 0.0, 1 - sums)
            return Snapshots(self.dates, securities, weights), {}
        aside = dict(zip(map(str, self.dates[~whole]), sums[~whole].tolist(), strict=True))
        return Snapshots(self.dates[whole], self.securities, weights[whole]), aside


@dataclass(frozen=True)
class Market:
    """What some securities did from each date of `calendar` to the next: (periods, securities).

    `returns` are local and zero where nothing is known. `quoted` marks a fresh price, and `priced`
    the time from a security's first price to its last. `exchange` is the return of each security's
    currency against the fund's. `transfers` has, by period, the shares of a position that become
    other securities at its end, each as (from, to, share).
    """

    calendar: Dates
    returns: Floats
    quoted: Mask
    priced: Mask
    exchange: Floats | None = None
    transfers: Mapping[int, Sequence[tuple[int, int, float]]] = field(default_factory=dict)
    bonds: Bonds | None = None

    def in_fund_currency(self) -> Floats:
        if self.exchange is None:
            return self.returns
        return (1 + self.returns) * (1 + np.nan_to_num(self.exchange)) - 1


def first_periods(snapshots: Snapshots, calendar: Dates) -> Ints:
    """The period that each snapshot drives first, or −1.

    A snapshot from up to a week before the first price stands for that first close.
    """
    rows = np.searchsorted(calendar, snapshots.dates, side="right") - 1
    rows[(rows < 0) & (calendar[0] - snapshots.dates <= days(7))] = 0
    return rows


def _transfer(values: Floats, transfers: Sequence[tuple[int, int, float]]) -> None:
    moved = [(old, new, share * values[old]) for old, new, share in transfers]
    for old, new, amount in moved:
        values[new] += amount
        values[old] = 0.0 if np.isclose(values[old], amount, 1e-12, 0) else values[old] - amount


def drift(snapshots: Snapshots, market: Market) -> Floats:
    """Weights at the start of every period; zero before the first snapshot takes effect."""
    calendar, returns = market.calendar, market.in_fund_currency()
    rows = first_periods(snapshots, calendar)
    latest = (np.diff(rows, append=len(calendar)) > 0) & (rows >= 0) & (rows < len(returns))
    weights = np.zeros(returns.shape)
    if not latest.any():
        return weights
    weights[rows[latest]] = snapshots.weights[latest]
    for row in np.setdiff1d(np.arange(rows[latest][0], len(returns)), rows[latest]):
        grown = weights[row - 1] * (1 + returns[row - 1])
        _transfer(grown, market.transfers.get(int(row) - 1, ()))
        # After a total loss the weights stay; linking refuses any window that holds the loss.
        weights[row] = grown / grown.sum() if grown.sum() > 0 else weights[row - 1]
    return weights


@dataclass(frozen=True)
class Portfolio:
    """One side on the market's calendar, with what is known about each period's prices."""

    calendar: Dates
    positions: Positions
    invested: Mask
    quoted: Mask
    unpriced: Floats

    @classmethod
    def of(
        cls,
        securities: list[str],
        weights: Floats,
        market: Market,
        classes: Mapping[str, Classification],
    ) -> "Portfolio":
        held = weights != 0
        period, column = (part.astype(np.int32) for part in np.nonzero(held))
        weight, local = weights[held], market.returns[held]
        labels = {
            by: _classify(securities, found, column, market.calendar[period])
            for by, found in classes.items()
        }
        labels["security"] = Labels(column, securities)
        exchanged = None
        if market.exchange is not None:
            exchanged = weight * (1 + local) * market.exchange[held]
        bonds = BondRows.of(market.bonds, period, column, market.calendar) if market.bonds else None
        blind = ~market.priced & (np.array(securities) != CASH_SECURITY)
        return cls(
            market.calendar,
            Positions(len(weights), period, weight, weight * local, labels, exchanged, bonds),
            held.any(axis=1),
            (held & market.quoted).any(axis=1),
            (np.abs(weights) * blind).sum(axis=1),
        )

    def exchanged(self) -> Floats:
        """What exchange rates added in each period; NaN where a rate is missing."""
        rows = self.positions.exchanged
        return np.zeros(len(self.invested)) if rows is None else self.positions.per_period(rows)


def _classify(securities: list[str], known: Classification, column: Ints, starts: Dates) -> Labels:
    """Each row's class as its period starts. The earliest class holds before its date too."""
    names: dict[str, int] = {}
    spans = [
        [(None, CASH_SEGMENT)] if name == CASH_SECURITY else known.get(name, [(None, UNCLASSIFIED)])
        for name in securities
    ]
    codes = np.array([names.setdefault(span[0][1], len(names)) for span in spans])[column]
    for at, span in enumerate(spans):
        for since, name in span[1:]:
            if since is not None:
                codes[(column == at) & (starts >= since)] = names.setdefault(name, len(names))
    return Labels(codes, list(names))


def pair(
    fund: Portfolio,
    benchmark: Portfolio,
    by: Sequence[str],
    hedges: Hedges | None = None,
    curves: Curves | None = None,
) -> Periods:
    """The periods in which both sides are invested and something that they hold has a price."""
    both = fund.invested & benchmark.invested
    exchanged = fund.exchanged(), benchmark.exchanged()
    quoted = both & (fund.quoted | benchmark.quoted)
    if not quoted.any():
        raise AttributionDataError(
            "There is no period with the fund's holdings, the benchmark's weights and prices for "
            f"them. The prices run from {fund.calendar[0]} to {fund.calendar[-1]}: each side needs "
            "a snapshot from before the last of those days, and at most a week before the first."
        )
    priced_later = np.flip(np.logical_or.accumulate(np.flip(quoted)))
    # Time in which nothing is priced must still count as unpriced, unless it is only a holiday.
    blind = (fund.unpriced + benchmark.unpriced > 0) & (np.diff(fund.calendar) > days(5))
    kept = quoted | (both & priced_later & (blind | (exchanged[0] != 0) | (exchanged[1] != 0)))
    sides, calendar = (fund.positions, benchmark.positions), fund.calendar
    if curves:
        # Prices may reach further back than the holdings, and the curve need not.
        curves = replace(curves.on(np.maximum(calendar, calendar[both.argmax()])), dates=calendar)
    periods = side_by_side(sides, calendar[:-1], calendar[1:], by, hedges, curves)
    periods = replace(periods, unpriced=(fund.unpriced, benchmark.unpriced)).within(kept)
    # A date on which nothing that was held had a price starts no period.
    first = fund.calendar[int(both.argmax())]
    return replace(periods, starts=np.insert(periods.ends[:-1], 0, first))
