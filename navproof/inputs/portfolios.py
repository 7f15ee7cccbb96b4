"""A fund's and a benchmark's positions in every period, drifted from their snapshots."""

import threading
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Dates, Floats
from attribution.holdings import Classification, Market, Portfolio, Snapshots, drift, first_periods
from navproof.digests import digest
from navproof.inputs.benchmarks import Benchmark, in_force
from navproof.inputs.fund import Positions
from navproof.inputs.securities import Security, market_of
from navproof.inputs.snapshots import Unavailable
from warehouse.kinds import CASH

_KEPT_BENCHMARKS = 8
_benchmarks: dict[str, "Valued"] = {}
_building = threading.Lock()


@dataclass(frozen=True)
class Valued:
    """A portfolio, with what was found while valuing it.

    `missing_rates` has the periods in which a held currency has no exchange rate, and `uncovered`
    names the largest of the unpriced and of the unclassified securities.
    """

    portfolio: Portfolio
    missing_rates: dict[str, Dates]
    uncovered: dict[str, list[str]]


@dataclass(frozen=True)
class Valuer:
    """Values portfolios on one calendar and in one currency, classified by the columns `by`.

    `by` maps each column to the securities' attribute that fills it.
    """

    positions: Positions
    calendar: Dates
    currency: str | None
    by: dict[str, str]

    def fund(self, snapshots: Snapshots) -> tuple[Valued, dict[int, Floats]]:
        """Also the period returns had the snapshots been dated a day earlier or later."""
        securities = self._securities(snapshots.securities)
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
        securities, positions = self._securities(names), self.positions
        key = digest(
            [benchmark, positions.index_weights, securities, positions.exchange_rates],
            [self.calendar, self.currency, self.by],
        )
        with _building:
            if key not in _benchmarks:
                if len(_benchmarks) >= _KEPT_BENCHMARKS:
                    del _benchmarks[next(iter(_benchmarks))]
                market = self._market(securities)
                weights = _blended_weights(benchmark, indices, names, market)
                _benchmarks[key] = self._valued(securities, weights, market, [*indices.values()])
            return _benchmarks[key]

    def _securities(self, names: list[str]) -> list[Security]:
        return [self.positions.securities[name] for name in names]

    def _market(self, securities: list[Security]) -> Market:
        return market_of(securities, self.currency, self.calendar, self.positions.exchange_rates)

    def _valued(
        self,
        securities: list[Security],
        weights: Floats,
        market: Market,
        snapshots: list[Snapshots],
    ) -> Valued:
        names = [security.name for security in securities]
        classes: dict[str, Classification] = {
            column: {each.name: each.classes[key] for each in securities if key in each.classes}
            for column, key in self.by.items()
        }
        sizes = np.abs(weights) * (np.array(names) != CASH)
        unclassified = [any(name not in known for known in classes.values()) for name in names]
        gaps = {
            "unpriced": (sizes * ~market.priced).sum(axis=0),
            "unclassified": sizes.sum(axis=0) * unclassified,
        }
        return Valued(
            Portfolio.of(names, weights, market, classes),
            _missing_rates(securities, weights, market, snapshots),
            {
                kind: [names[at] for at in np.argsort(-gap)[:3] if gap[at]]
                for kind, gap in gaps.items()
            },
        )


def _missing_rates(
    securities: list[Security], weights: Floats, market: Market, snapshots: list[Snapshots]
) -> dict[str, Dates]:
    """Without a rate the weights cannot drift, so they are unknown until the next snapshot."""
    if market.exchange is None:
        return {}
    lacking, rows = np.isnan(market.exchange) & (weights != 0), np.arange(len(weights))
    fresh = np.all([np.isin(rows, first_periods(each, market.calendar)) for each in snapshots], 0)
    last_snapshot = np.maximum.accumulate(np.where(fresh, rows, 0))
    missing: dict[str, Dates] = {}
    for at in np.flatnonzero(lacking.any(axis=0)):
        code = securities[at].currency or ""
        last_lack = np.maximum.accumulate(np.where(lacking[:, at], rows, -1))
        dates = market.calendar[1:][last_lack >= last_snapshot]
        missing[code] = np.union1d(missing.get(code, dates), dates)
    return missing


def _blended_weights(
    benchmark: Benchmark, indices: dict[str, Snapshots], names: list[str], market: Market
) -> Floats:
    drifted = {}
    for index, snapshots in indices.items():
        wide = np.zeros((len(snapshots.dates), len(names)))
        wide[:, np.searchsorted(names, snapshots.securities)] = snapshots.weights
        drifted[index] = drift(Snapshots(snapshots.dates, names, wide), market)
    starts, ends, returns = market.calendar[:-1], market.calendar[1:], market.in_fund_currency()
    weights = np.zeros(returns.shape)
    compositions = benchmark.compositions
    for composition, due in zip(compositions, in_force(compositions, ends), strict=True):
        parts = [drifted[index] for index, _ in composition.indices]
        rows = due & np.all([part.any(axis=1) for part in parts], axis=0)
        if (due & ~rows).any() and weights.any():
            raise Unavailable(
                f"{composition.name} needs a snapshot of its weights before {composition.since}."
            )
        earned = np.column_stack([(part[rows] * returns[rows]).sum(axis=1) for part in parts])
        opening = composition.opening(benchmark.levels, starts[rows.argmax()], ends[rows.argmax()])
        shares = composition.shares(earned, ends[rows], opening)
        for part, share in zip(parts, shares.T, strict=True):
            weights[rows] += share[:, None] * part[rows]
    return weights
