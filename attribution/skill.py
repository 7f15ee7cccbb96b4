"""Skill or luck, and two older decompositions of a manager's return."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from attribution.arrays import AttributionError, Floats, compound
from attribution.brinson import benchmark_returns
from attribution.frames import periods_of
from attribution.periods import Periods
from attribution.risk import beta

MIN_SKILL_PERIODS = 12
LEVEL = 0.05


@dataclass(frozen=True)
class MeanTest:
    """A 95% interval for a mean, and the two-sided chance of such a mean if the true one is zero."""

    low: float
    high: float
    p_value: float
    error: float


def mean_test(values: Floats) -> MeanTest:
    """Test a mean in a way that allows for serial correlation.

    The long-run variance is the mean square of the lowest cosine frequencies, which makes the
    statistic Student's t even in short samples (Lazarus, Lewis, Stock and Watson, 2018).
    """
    from scipy import special

    count = len(values)
    degrees = max(int(0.4 * count ** (2 / 3)), 2)
    angles = np.pi * np.outer(np.arange(1, degrees + 1), np.arange(count) + 0.5) / count
    mean = float(values.mean())
    error = float(np.sqrt(2 * np.mean((np.cos(angles) @ values) ** 2)) / count)
    if error < 1e-12:
        return MeanTest(mean, mean, float(abs(mean) < 1e-10), 0.0)
    reach = error * float(special.stdtrit(degrees, 1 - LEVEL / 2))
    p_value = 2 * float(special.stdtr(degrees, -abs(mean) / error))
    return MeanTest(mean - reach, mean + reach, p_value, error)


@dataclass(frozen=True)
class Skill:
    """One effect's record. The mean, volatility and interval are yearly.

    `years_needed` is how long a record with this mean and this noise must be for the mean to stand
    out from luck.
    """

    periods: int
    mean: float
    volatility: float
    ratio: float | None
    hit_rate: float
    low: float
    high: float
    p_value: float
    significant: bool
    years_needed: float | None
    sentence: str


def _series(values: ArrayLike, name: str) -> Floats:
    found = np.asarray(values, dtype=float)
    if found.ndim != 1 or not np.isfinite(found).all():
        raise AttributionError(f"The {name} must be one series of numbers, with none missing.")
    return found


def skill(effects: ArrayLike, periods_per_year: float = 12) -> Skill:
    """Whether a series of period effects, or active returns, can be told from luck."""
    values = _series(effects, "effects")
    if len(values) < (needed := max(MIN_SKILL_PERIODS, round(periods_per_year))):
        raise AttributionError(
            f"Telling skill from luck needs at least {needed} periods, and there are {len(values)}."
        )
    test = mean_test(values)
    mean = float(values.mean()) * periods_per_year
    volatility = float(values.std(ddof=1) * np.sqrt(periods_per_year))
    years = len(values) / periods_per_year
    significant = test.p_value < LEVEL
    wait = None
    if abs(mean) > 1e-10:
        wait = years * (1.96 * test.error * periods_per_year / mean) ** 2
        wait = min(wait, years) if significant else max(wait, years + 1)
    return Skill(
        len(values),
        mean,
        volatility,
        mean / volatility if volatility > 1e-10 else None,
        float((values > 1e-12).mean()),
        test.low * periods_per_year,
        test.high * periods_per_year,
        test.p_value,
        significant,
        wait,
        _sentence(mean, significant, years, wait),
    )


def _sentence(mean: float, significant: bool, years: float, wait: float | None) -> str:
    if wait is None:
        return "It neither added nor cost anything."
    record = f"It {'added' if mean > 0 else 'cost'} {100 * abs(mean):.1f} points a year"
    if significant:
        return f"{record} over {years:.1f} years, which is too steady to be luck alone."
    length = "over a century" if wait > 100 else f"about {np.ceil(wait):.0f} years"
    return f"{record}, which cannot be told from luck: at this rate that would take {length}."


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
    fund, market = _series(returns, "returns"), _series(benchmark_returns, "benchmark returns")
    stated = np.asarray(risk_free_returns, dtype=float)
    cash = _series(stated if stated.ndim else np.full(len(fund), stated), "risk-free returns")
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
