"""A fund's and a benchmark's positions in every period, drifted from their snapshots."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Dates, Day, Floats, as_date, sum_by
from attribution.holdings import Market, Portfolio, Snapshots, drift, first_periods
from attribution.periods import QUOTED_IN
from navproof.digests import digest
from navproof.errors import Unavailable
from navproof.inputs.benchmarks import Benchmark, in_force
from navproof.inputs.bonds import with_bonds
from navproof.inputs.fund import Positions
from navproof.inputs.levels import value_on
from navproof.inputs.securities import Security, market_of
from navproof.results.catalogue import obstacles
from warehouse.kinds import CASH

_KEPT_BENCHMARKS = 8
_benchmarks: dict[str, "Valued"] = {}
_building = threading.Lock()


@dataclass(frozen=True)
class Valued:
    """A portfolio, with what was found while valuing it.

    `missing_rates` has the periods in which each pair of currencies lacks a rate, and `uncovered`
    names the largest of the unpriced and of the unclassified securities.
    """

    portfolio: Portfolio
    missing_rates: dict[str, Dates]
    uncovered: dict[str, list[str]]


@dataclass(frozen=True)
class Valuer:
    """Values portfolios on one calendar and in one currency, classified by the columns `by`.

    `by` maps each column to the securities' attribute that fills it. `foreign` says that some
    are in other currencies. For Campisi's model, `shares` names those that are no bonds, and only
    bonds in the `curve_currency` are modelled.
    """

    positions: Positions
    calendar: Dates
    currency: str | None
    by: dict[str, str]
    foreign: bool = False
    shares: list[str] | None = None
    curve_currency: str | None = None

    def fund(self, snapshots: Snapshots) -> tuple[Valued, dict[int, Floats]]:
        """Also the period returns had the snapshots been dated a day earlier or later."""
        securities = with_successors(self.positions.securities, snapshots.securities)
        snapshots = snapshots.widened([security.name for security in securities])
        market = self._market(securities)
        weights, returns = drift(snapshots, market), market.in_fund_currency()
        shifted = {}
        for offset in (-1, 0, 1) if len(weights) > 2 else ():
            moved = np.roll(weights, offset, axis=0)
            shifted[offset] = np.where(moved.any(axis=1), (moved * returns).sum(axis=1), np.nan)
            shifted[offset][[0, -1]] = np.nan
        return self._valued(securities, weights, market, [snapshots]), shifted

    def benchmark(self, benchmark: Benchmark, indices: dict[str, Snapshots]) -> Valued:
        """Built once in a process for all the funds that share it, as it is known by its inputs."""
        names = sorted({name for each in indices.values() for name in each.securities})
        securities, positions = with_successors(self.positions.securities, names), self.positions
        names = [security.name for security in securities]
        key = digest(
            [benchmark, positions.index_weights, securities, positions.exchange_rates],
            [self.calendar, self.currency, self.by, self.foreign, self.shares, self.curve_currency],
        )
        with _building:
            if key not in _benchmarks:
                if len(_benchmarks) >= _KEPT_BENCHMARKS:
                    del _benchmarks[next(iter(_benchmarks))]
                market = self._market(securities)
                weights = blended_weights(benchmark, indices, names, market)
                _benchmarks[key] = self._valued(securities, weights, market, [*indices.values()])
            return _benchmarks[key]

    def _market(self, securities: list[Security]) -> Market:
        market = market_of(securities, self.currency, self.calendar, self.positions.exchange_rates)
        if self.shares is None:
            return market
        shares = set(self.shares)
        return with_bonds(
            market,
            [s.bond if s.currency in (None, self.curve_currency) else None for s in securities],
            [each.name in shares for each in securities],
            [each.name == CASH for each in securities],
        )

    def _valued(
        self,
        securities: list[Security],
        weights: Floats,
        market: Market,
        snapshots: list[Snapshots],
    ) -> Valued:
        names = [security.name for security in securities]
        classes: dict[str, dict[str, Sequence[tuple[Day | None, str]]]] = {
            column: {each.name: each.classes[key] for each in securities if key in each.classes}
            for column, key in self.by.items()
        }
        for known in classes.values() if self.shares is not None else ():
            unsorted = (each for each in securities if each.bond and each.name not in known)
            known.update(
                {each.name: [(None, each.latest("issuer") or "Bonds")] for each in unsorted}
            )
        sizes = np.abs(weights) * (np.array(names) != CASH)
        unclassified = [any(name not in known for known in classes.values()) for name in names]
        gaps = {
            "unpriced": (sizes * ~market.priced).sum(axis=0),
            "unclassified": sizes.sum(axis=0) * unclassified,
        }
        if self.foreign:
            classes[QUOTED_IN] = {
                each.name: each.currencies for each in securities if each.currencies
            }
        portfolio = Portfolio.of(names, weights, market, classes)
        if (rows := (held := portfolio.positions).bonds) is not None:
            unknown = np.abs(held.weight) * ~(rows.modelled | rows.shares | rows.cash)
            gaps["not_modelled"] = sum_by(held.labels["security"].codes, unknown, len(names))
        return Valued(
            portfolio,
            _missing_rates(securities, weights, market, snapshots, self.currency),
            {
                kind: [names[at] for at in np.argsort(-gap)[:3] if gap[at]]
                for kind, gap in gaps.items()
            },
        )


def with_successors(known: dict[str, Security], names: list[str]) -> list[Security]:
    """These securities, and then any that they spin off or merge into."""
    found = {name: known[name] for name in names}
    for security in (queue := list(found.values())):
        for name in (each.security for each in security.successors):
            if name not in found:
                queue.append(found.setdefault(name, known[name]))
    return queue


def _missing_rates(
    securities: list[Security],
    weights: Floats,
    market: Market,
    snapshots: list[Snapshots],
    currency: str | None,
) -> dict[str, Dates]:
    """Without a rate the weights cannot drift, so they are unknown until the next snapshot."""
    if market.exchange is None:
        return {}
    lacking, rows = np.isnan(market.exchange) & (weights != 0), np.arange(len(weights))
    fresh = np.all([np.isin(rows, first_periods(each, market.calendar)) for each in snapshots], 0)
    last_snapshot = np.maximum.accumulate(np.where(fresh, rows, 0))
    missing: dict[str, Dates] = {}
    for at in np.flatnonzero(lacking.any(axis=0)):
        security, ends = securities[at], market.calendar[1:]
        pairs = np.array(
            [f"{code}/{currency}" for code in value_on(security.currencies, ends)], object
        )
        for date, pair in security.unlinked:
            pairs[ends == date] = pair
        for pair in set(pairs[lacking[:, at]]):
            last_lack = np.maximum.accumulate(np.where(lacking[:, at] & (pairs == pair), rows, -1))
            dates = ends[last_lack >= last_snapshot]
            missing[pair] = np.union1d(missing.get(pair, dates), dates)
    return missing


def blended_weights(
    benchmark: Benchmark, indices: dict[str, Snapshots], names: list[str], market: Market
) -> Floats:
    drifted = {index: drift(each.widened(names), market) for index, each in indices.items()}
    starts, ends, returns = market.calendar[:-1], market.calendar[1:], market.in_fund_currency()
    weights = np.zeros(returns.shape)
    compositions = benchmark.compositions
    for composition, due in zip(compositions, in_force(compositions, ends), strict=True):
        parts = [drifted[index] for index, _ in composition.indices]
        rows = due & np.all([part.any(axis=1) for part in parts], axis=0)
        if (due & ~rows).any() and weights.any():
            raise Unavailable(
                obstacles.NoEarlyWeights(
                    benchmark=composition.name, before=as_date(composition.since or starts[0])
                )
            )
        earned = np.column_stack([(part[rows] * returns[rows]).sum(axis=1) for part in parts])
        opening = composition.opening(benchmark.levels, starts[rows.argmax()], ends[rows.argmax()])
        shares = composition.shares(earned, ends[rows], opening)
        for part, share in zip(parts, shares.T, strict=True):
            weights[rows] += share[:, None] * part[rows]
    return weights
