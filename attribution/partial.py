"""Periods for a fund whose holdings are not known: from its weights by segment, or an estimate.

Allocation needs only the fund's weights. Selection is then what allocation leaves of the NAV's
return before fees, and is known in total only.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from attribution.arrays import (
    AttributionDataError,
    AttributionError,
    Dates,
    Floats,
    Ints,
    Mask,
    days,
    ratio,
)
from attribution.brinson import Exposure
from attribution.choices import Basis
from attribution.history import History
from attribution.holdings import Market, Snapshots, drift
from attribution.periods import CASH_SEGMENT, Level, Periods, Positions


@dataclass(frozen=True)
class Constituents:
    """Securities as (periods, securities), with each one's latest segment. NaN is no return."""

    names: Sequence[str]
    segments: Sequence[str]
    weights: Floats
    returns: Floats

    def within(self, kept: Mask) -> Self:
        return replace(self, weights=self.weights[kept], returns=self.returns[kept])


@dataclass(frozen=True)
class Index:
    """A benchmark as (periods, segments), in the fund's currency. Cash is always a segment."""

    starts: Dates
    ends: Dates
    by: str
    segments: list[str]
    weights: Floats
    returns: Floats
    unpriced: Floats
    constituents: Constituents | None = None

    @classmethod
    def of(cls, held: Positions, calendar: Dates, by: str, unpriced: Floats) -> Self:
        rows = held.securities()
        paths, totals = replace(held, earned=rows.earned, _rolled={}).roll_up((by,))
        weights = np.zeros((held.count, len(rows.names)))
        returns, owner = np.full(weights.shape, np.nan), np.zeros(len(rows.names), dtype=int)
        weights[rows.period, rows.codes] = rows.weight
        returns[rows.period, rows.codes] = ratio(rows.earned, rows.weight, rows.weight != 0, np.nan)
        owner[rows.codes] = held.labels[by].codes
        names = [path[0] for path in paths]
        whole = totals.earned.sum(axis=1, keepdims=True)
        return cls(
            calendar[:-1],
            calendar[1:],
            by,
            names,
            totals.weight,
            totals.returns(otherwise=whole * (np.array(names) != CASH_SEGMENT)),
            unpriced,
            Constituents(rows.names, [names[at] for at in owner], weights, returns),
        ).with_segments([])

    @cached_property
    def total(self) -> Floats:
        return np.asarray((self.weights * self.returns).sum(axis=1))

    def with_segments(self, more: Sequence[str]) -> Self:
        """A segment that the index lacks earns the index's return, and cash earns nothing."""
        names = sorted({*self.segments, *more, CASH_SEGMENT})
        own = [names.index(name) for name in self.segments]
        weights = np.zeros((len(self.ends), len(names)))
        returns = self.total[:, None] * (np.array(names) != CASH_SEGMENT)
        weights[:, own], returns[:, own] = self.weights, self.returns
        return replace(self, segments=names, weights=weights, returns=returns)

    def within(self, kept: Mask) -> Self:
        """A period that is left out must have earned nothing, or lie at either end."""
        ends = self.ends[kept]
        return replace(
            self,
            starts=np.append(self.starts[kept][:1], ends[:-1]),
            ends=ends,
            weights=self.weights[kept],
            returns=self.returns[kept],
            unpriced=self.unpriced[kept],
            constituents=self.constituents and self.constituents.within(kept),
        )


@dataclass(frozen=True)
class NavSteps:
    """The fund's returns before fees from each NAV to the next, and each period's `step`."""

    step: Ints
    returns: Floats

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(np.diff(self.step, prepend=-1))

    def compounded(self, returns: Floats) -> Floats:
        if len(self.step) == len(self.returns):
            return returns
        return np.asarray(np.multiply.reduceat(1 + returns, self.firsts) - 1)


def beside_navs(index: Index, navs: History, expense_ratio_pct: float) -> tuple[Mask, NavSteps]:
    """The index's periods in the latest stretch that the NAVs cover without a break."""
    if not 0 <= expense_ratio_pct < 100:
        raise AttributionError("The expense ratio is in percent a year, from 0 to under 100.")
    dates = np.append(index.starts[:1], index.ends)
    places = navs.calendar.matching(dates)
    # Where one NAV stands for several dates, as over the fund's own holiday, it has the nearest.
    order = np.lexsort((np.abs(dates - navs.dates[places]), places))
    anchors = order[(np.diff(places[order], prepend=-1) > 0) & (places[order] >= 0)]
    returns = navs.alongside(dates[anchors[:-1]], dates[anchors[1:]])
    first = int(np.flatnonzero(np.append(True, np.isnan(returns)))[-1])
    if len(anchors := anchors[first:]) < 2:
        raise AttributionDataError(
            f"The NAVs give no return from {dates[0]} to {dates[-1]}, when the benchmark's "
            "weights and returns are known."
        )
    fees = (1 - expense_ratio_pct / 100) ** (np.diff(dates[anchors]) / days(365))
    rows = np.arange(len(index.ends))
    kept = (rows >= anchors[0]) & (rows < anchors[-1])
    step = np.searchsorted(anchors, rows[kept], side="right") - 1
    return kept, NavSteps(step, (1 + returns[first:]) / fees - 1)


def from_weights(
    index: Index, weights: Floats, steps: NavSteps, errors: Floats | None = None
) -> Periods:
    """Selection from one NAV to the next is spread evenly over the days between them."""
    allocated = (weights * index.returns).sum(axis=1)
    length = (index.ends - index.starts) / days(1)
    selected = np.log1p(steps.returns) - np.log1p(steps.compounded(allocated))
    daily = selected / np.add.reduceat(length, steps.firsts)
    fund, benchmark = (
        Exposure(each, np.abs(each), each * index.returns) for each in (weights, index.weights)
    )
    return Periods(
        index.starts,
        index.ends,
        (Level(index.by, [(name,) for name in index.segments], fund, benchmark, index.returns),),
        unpriced=(np.zeros(len(length)), index.unpriced),
        basis=Basis.SEGMENT_WEIGHTS if errors is None else Basis.ESTIMATED,
        unassigned=(1 + allocated) * np.expm1(daily[steps.step] * length),
        errors=errors,
    )


def from_disclosed(
    index: Index, disclosed: Snapshots, navs: History, expense_ratio_pct: float = 0.0
) -> Periods:
    """The fund's weights drift from each snapshot as the benchmark's segments do."""
    index = index.with_segments(disclosed.securities)
    known = np.ones(index.returns.shape, dtype=bool)
    market = Market(np.append(index.starts[:1], index.ends), index.returns, known, known)
    weights = drift(disclosed.widened(index.segments), market)
    if not (invested := np.asarray(weights.any(axis=1))).any():
        raise AttributionDataError(
            f"The fund's weights by segment need a date from a week before {index.starts[0]} to "
            f"before {index.ends[-1]}, when the segments' returns are known."
        )
    index, weights = index.within(invested), weights[invested]
    kept, steps = beside_navs(index, navs, expense_ratio_pct)
    return from_weights(index.within(kept), weights[kept], steps)
