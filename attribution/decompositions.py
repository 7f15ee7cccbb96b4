"""Fama's and Holbrook's decompositions of a manager's return."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from attribution.arrays import AttributionError, compound, series
from attribution.brinson import benchmark_returns
from attribution.frames import periods_of
from attribution.periods import Periods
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
    fund, market = series(returns, "returns"), series(benchmark_returns, "benchmark returns")
    stated = np.asarray(risk_free_returns, dtype=float)
    cash = series(stated if stated.ndim else np.full(len(fund), stated), "risk-free returns")
    if not len(fund) == len(market) == len(cash) >= 3:
        raise AttributionError("Fama's decomposition needs three series of one length, 3 or more.")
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


def holbrook(data: "pd.DataFrame | Periods", policy_weights: Mapping[str, float]) -> Holbrook:
    """From a table like that of `attribute`, and policy weights by segment that sum to one.

    The policy is rebalanced every period. Any currency effect falls to selection.
    """
    periods = data if isinstance(data, Periods) else periods_of(data)
    top = periods.levels[0]
    names = [path[0] for path in top.paths]
    if unknown := sorted(set(policy_weights) - set(names)):
        raise AttributionError(
            f"The policy weights name {unknown[0]!r}, but the segments are {', '.join(names)}."
        )
    policy = np.array([policy_weights.get(name, 0.0) for name in names])
    if not abs(policy.sum() - 1) < 1e-4:
        raise AttributionError(f"The policy weights sum to {policy.sum():.2%}, not to 100%.")
    decisions = periods.decisions()
    segments = benchmark_returns(top.fund, top.benchmark, top.given)
    exchanged = periods.currency[1] if periods.currency else 0.0
    notional = (segments @ policy / policy.sum(), (segments * top.fund.weight).sum(axis=1))
    stages = (decisions.benchmark, *(each + exchanged for each in notional), decisions.fund)
    grown = [1 + float(compound(stage)) for stage in stages]
    return Holbrook(*(after / before - 1 for before, after in pairwise(grown)))
