"""A fund's and a benchmark's positions through time, built from what the warehouse holds."""

from dataclasses import dataclass

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats, as_date
from attribution.holdings import Market, Portfolio, Snapshots, drift, first_periods
from attribution.periods import CASH_SECURITY
from navproof.inputs.benchmarks import Levels, Spell, in_force, indices_of
from navproof.inputs.securities import Prices
from warehouse.checks import Jump, Problem
from warehouse.sources import nearest
from warehouse.view import Classes, Held, View


class Unavailable(AttributionError):
    """The fund lacks something that attribution needs. That is a fact about it, not a failure."""


@dataclass(frozen=True)
class Side:
    """A book, with what was found while building it.

    `shifted` holds the period returns had the snapshots been dated a day earlier or later, and
    `missing_rates` the periods in which a held currency has no exchange rate. `uncovered` names
    the largest of the unpriced and of the unclassified securities.
    """

    book: Portfolio
    securities: list[str]
    set_aside: list[tuple[Day, Problem]]
    jumps: list[tuple[str, Jump]]
    missing_rates: dict[str, Dates]
    shifted: dict[int, Floats]
    uncovered: dict[str, list[str]]


def usable(
    held: Held, owner: str, remainder_is_cash: bool
) -> tuple[Snapshots, list[tuple[Day, Problem]]]:
    """The snapshots as weights of 100%, and a problem for each that had to be set aside."""
    totals, counts = held.amounts.sum(axis=1), (held.amounts != 0).sum(axis=1)
    reasons = {}
    last = None
    for at in np.flatnonzero(held.valued):
        # Values always sum to 100% of themselves, so a top-ten list shows only against the last.
        cut = (
            last is not None and counts[at] <= counts[last] / 2 and totals[at] < 0.8 * totals[last]
        )
        if totals[at] <= 0:
            reasons[str(held.dates[at])] = f"has a total market value of {totals[at]:,.0f}"
        elif cut and not (at > 1 and at - (last or 0) > 5):
            reasons[str(held.dates[at])] = (
                f"has {counts[at]} positions where the last had {counts[last]}"
            )
        else:
            last = at
    keep = ~np.isin(held.dates.astype(str), list(reasons))
    weights = held.amounts[keep] / np.where(held.valued, totals, 1.0)[keep, None]
    snapshots, sums = Snapshots(held.dates[keep], held.securities, weights).usable(
        remainder_is_cash
    )
    reasons |= {date: f"sums to {total:.1%}" for date, total in sums.items()}
    return snapshots, [
        (
            np.datetime64(date),
            Problem(
                "snapshot",
                f"The snapshot of {owner} for {date} {reason}, so it may be truncated and was set "
                "aside.",
                f"{owner} {date}",
            ),
        )
        for date, reason in sorted(reasons.items())
    ]


class Books:
    """Benchmarks are built once for all the funds that share them."""

    def __init__(self, view: View, as_of: Day) -> None:
        self._view, self._as_of = view, as_of
        self.prices = Prices(view, as_of)
        self._indices: dict[str, tuple[Snapshots, list[tuple[Day, Problem]]]] = {}
        self._benchmarks: dict[tuple[object, ...], Side] = {}

    def snapshots(
        self, kind: str, owner: str, remainder_is_cash: bool = False
    ) -> tuple[Snapshots, list[tuple[Day, Problem]]]:
        held = self._view.held(kind, owner, as_date(self._as_of))
        if held is None:
            known = self._view.owners(kind)
            hint = "" if owner in known else f" {nearest(owner, known)}"
            if kind == "index_weights" and not known:
                hint = (
                    f' To use a tracker\'s holdings, give their file kind = "{kind}" and an index.'
                )
            raise Unavailable(
                f"There are no {kind.replace('_', ' ')} for {owner} up to {self._as_of}.{hint}"
            )
        snapshots, aside = usable(held, owner, remainder_is_cash)
        if not len(snapshots.dates):
            raise Unavailable(
                f"No snapshot of {owner} is complete. {aside[-1][1].message}"
                + (
                    " If the rest is cash, set remainder_is_cash = true."
                    if kind == "holdings"
                    else ""
                )
            )
        return snapshots, aside

    def index(self, name: str) -> tuple[Snapshots, list[tuple[Day, Problem]]]:
        if name not in self._indices:
            self._indices[name] = self.snapshots("index_weights", name)
        return self._indices[name]

    def _side(
        self,
        securities: list[str],
        weights: Floats,
        market: Market,
        classes: Classes,
        set_aside: list[tuple[Day, Problem]],
        shifted: dict[int, Floats],
        snapshots: list[Snapshots],
    ) -> Side:
        missing: dict[str, Dates] = {}
        if market.exchange is not None:
            lacking = np.isnan(market.exchange) & (weights != 0)
            # Without the rate the weights cannot drift, so they are unknown until a new snapshot.
            rows = np.arange(len(weights))
            fresh = np.all(
                [np.isin(rows, first_periods(each, market.calendar)) for each in snapshots], axis=0
            )
            since = np.maximum.accumulate(np.where(fresh, rows, 0))
            for at in np.flatnonzero(lacking.any(axis=0)):
                code = self.prices.currency(securities[at]) or ""
                last = np.maximum.accumulate(np.where(lacking[:, at], rows, -1))
                dates = market.calendar[1:][last >= since]
                missing[code] = np.union1d(missing.get(code, dates), dates)
        book = Portfolio.of(securities, weights, market, classes)
        sizes = np.abs(weights) * (np.array(securities) != CASH_SECURITY)
        unknown = [any(name not in known for known in classes.values()) for name in securities]
        gaps = {
            "unpriced": (sizes * ~market.priced).sum(axis=0),
            "unclassified": sizes.sum(axis=0) * unknown,
        }
        uncovered = {
            name: [securities[at] for at in np.argsort(-gap)[:3] if gap[at]]
            for name, gap in gaps.items()
        }
        jumps = self.prices.jumps(securities)
        return Side(book, securities, set_aside, jumps, missing, shifted, uncovered)

    def fund(
        self,
        snapshots: Snapshots,
        set_aside: list[tuple[Day, Problem]],
        currency: str | None,
        classes: Classes,
        calendar: Dates,
    ) -> Side:
        market = self.prices.market(snapshots.securities, currency, calendar)
        weights, returns = drift(snapshots, market), market.in_fund_currency()
        shifted = {}
        if len(weights) > 2:
            for offset in (-1, 0, 1):
                moved = np.roll(weights, offset, axis=0)
                shifted[offset] = np.where(moved.any(axis=1), (moved * returns).sum(axis=1), np.nan)
                shifted[offset][[0, -1]] = np.nan
        return self._side(
            snapshots.securities, weights, market, classes, set_aside, shifted, [snapshots]
        )

    def benchmark(
        self,
        spells: tuple[Spell, ...],
        currency: str | None,
        classes: Classes,
        calendar: Dates,
        levels: Levels,
    ) -> Side:
        key = (spells, currency, tuple(classes), calendar.tobytes())
        if key not in self._benchmarks:
            if len(self._benchmarks) >= 8:
                del self._benchmarks[next(iter(self._benchmarks))]
            self._benchmarks[key] = self._benchmark(spells, currency, classes, calendar, levels)
        return self._benchmarks[key]

    def _benchmark(
        self,
        spells: tuple[Spell, ...],
        currency: str | None,
        classes: Classes,
        calendar: Dates,
        levels: Levels,
    ) -> Side:
        indices = {name: self.index(name) for name in indices_of(spells)}
        securities = sorted({name for each, _ in indices.values() for name in each.securities})
        market = self.prices.market(securities, currency, calendar)
        drifted = {}
        for name, (snapshots, _) in indices.items():
            wide = np.zeros((len(snapshots.dates), len(securities)))
            wide[:, np.searchsorted(securities, snapshots.securities)] = snapshots.weights
            drifted[name] = drift(Snapshots(snapshots.dates, securities, wide), market)
        ends, returns = market.calendar[1:], market.in_fund_currency()
        weights = np.zeros(returns.shape)
        for spell, own in zip(spells, in_force(spells, ends), strict=True):
            parts = [drifted[index] for index, _ in spell.indices]
            rows = own & np.all([part.any(axis=1) for part in parts], axis=0)
            if (own & ~rows).any() and weights.any():
                raise Unavailable(
                    f"{spell.name} needs a snapshot of its weights before {spell.since}."
                )
            earned = np.column_stack([(part[rows] * returns[rows]).sum(axis=1) for part in parts])
            opening = spell.opening(levels, calendar[rows.argmax()], ends[rows.argmax()])
            for part, share in zip(parts, spell.shares(earned, ends[rows], opening).T, strict=True):
                weights[rows] += share[:, None] * part[rows]
        set_aside = [problem for _, found in indices.values() for problem in found]
        return self._side(
            securities,
            weights,
            market,
            classes,
            set_aside,
            {},
            [each for each, _ in indices.values()],
        )
