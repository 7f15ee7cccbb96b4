"""Fama's and Holbrook's decompositions of a manager's return."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from attribution.arrays import AttributionError, aligned, compound, is_percent, series
from attribution.brinson import benchmark_returns
from attribution.frames import periods_of
from attribution.periods import CASH_SEGMENT, Periods
from attribution.risk import beta


@dataclass(frozen=True)
class Fama:
    """Fama (1972): `excess_over_cash = selectivity + systematic`, over the whole window.

    Selectivity is `diversification + net_selectivity`. With a target beta, `systematic` is
    `investor_risk + manager_risk`.
    """

    beta: float
    excess_over_cash: float
    systematic: float
    selectivity: float
    diversification: float
    net_selectivity: float
    investor_risk: float | None
    manager_risk: float | None


def fama(
    returns: ArrayLike,
    benchmark_returns: ArrayLike,
    risk_free_returns: ArrayLike,
    target_beta: float | None = None,
) -> Fama:
    """Split the compounded return over cash. Beta and volatility come from returns over cash."""
    fund = series(returns, "returns")
    market = series(aligned(benchmark_returns, returns), "benchmark returns")
    stated = np.asarray(aligned(risk_free_returns, returns), dtype=float)
    cash = series(stated if stated.ndim else np.full(len(fund), stated), "risk-free returns")
    if not len(fund) == len(market) == len(cash) >= 3:
        raise AttributionError("Fama's decomposition needs three series of one length, 3 or more.")
    if any(map(is_percent, (fund, market, cash))):
        raise AttributionError("Give the returns as fractions for one period, not as percent.")
    if (slope := beta(fund - cash, market - cash)) is None:
        raise AttributionError("The benchmark's returns do not vary, so there is no beta.")
    over_cash, premium = (float(compound(side) - compound(cash)) for side in (fund, market))
    selectivity = over_cash - slope * premium
    diversification = (float(np.std(fund - cash) / np.std(market - cash)) - slope) * premium
    return Fama(
        slope,
        over_cash,
        slope * premium,
        selectivity,
        diversification,
        selectivity - diversification,
        None if target_beta is None else target_beta * premium,
        None if target_beta is None else (slope - target_beta) * premium,
    )


@dataclass(frozen=True)
class Holbrook:
    """Holbrook (1977): three effects that compound to the geometric excess return.

    `policy` is the trustees' long-run weights against the benchmark's, `strategy` the manager's
    departures from those weights, and `selection` the choice within segments.
    """

    policy: float
    strategy: float
    selection: float


def holbrook(frame: pd.DataFrame, policy_weights: Mapping[str, float]) -> Holbrook:
    """From a table like that of `attribute`, and policy weights by segment that sum to one.

    The policy is rebalanced every period. Cash that nobody holds earns nothing, and any currency
    effect falls to selection.
    """
    return by_policy(periods_of(frame), {str(k): value for k, value in policy_weights.items()})


def by_policy(periods: Periods, policy_weights: Mapping[str, float]) -> Holbrook:
    top = periods.levels[0]
    names = [path[0] for path in top.paths]
    if unknown := sorted(set(policy_weights) - {*names, CASH_SEGMENT}):
        raise AttributionError(
            f"The policy weights name {unknown[0]!r}, but the segments are {', '.join(names)}."
        )
    policy = np.array([policy_weights.get(name, 0.0) for name in names])
    if not abs((total := sum(policy_weights.values())) - 1) < 1e-4:
        raise AttributionError(f"The policy weights sum to {total:.2%}, not to 100%.")
    decisions = periods.decisions()
    segments = benchmark_returns(top.fund, top.benchmark, top.given)
    unheld = top.fund.gross + top.benchmark.gross == 0
    stated = False if top.given is None else ~np.isnan(top.given)
    segments = np.where(
        unheld & (np.array(names) == CASH_SEGMENT) & ~np.asarray(stated), 0.0, segments
    )
    exchanged = periods.currency[1] if periods.currency else 0.0
    notional = (segments @ policy / total, (segments * top.fund.weight).sum(axis=1))
    stages = (decisions.benchmark, *(each + exchanged for each in notional), decisions.fund)
    grown = [1 + float(compound(stage)) for stage in stages]
    return Holbrook(*(after / before - 1 for before, after in pairwise(grown)))
