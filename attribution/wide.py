"""Attribution from wide frames, which have a row for each date and a column for each name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Dates, Floats, days_of
from attribution.bonds import DayCount, Schedule, Terms
from attribution.campisi import Bonds
from attribution.choices import Linking, Model
from attribution.curves import Curves
from attribution.estimating import from_navs, known_holdings
from attribution.history import History
from attribution.holdings import Market, Portfolio, Snapshots, drift, pair
from attribution.partial import Constituents, Index, from_disclosed
from attribution.periods import CASH_SECURITY, CASH_SEGMENT, UNCLASSIFIED
from attribution.result import Attribution, link

Sectors: TypeAlias = "Mapping[str, str] | pd.Series[str]"


def _snapshots(weights: pd.DataFrame, whose: str) -> Snapshots:
    table = weights.sort_index().fillna(0.0)
    every = Snapshots(days_of(table.index), list(map(str, table)), table.to_numpy(float))
    usable, sums = every.usable(remainder_is_cash=False)
    for date, total in sums.items():
        raise AttributionError(f"The {whose}'s weights sum to {total:.2%} on {date}, not to 100%.")
    return usable


def _market(prices: pd.DataFrame, names: list[str]) -> Market:
    """A missing price carries forward."""
    table = prices.rename(columns=str).sort_index().reindex(columns=names)
    if len(table) < 2 or (table <= 0).any(axis=None):
        raise AttributionError("Prices must be above zero, and there must be two dates at least.")
    values, known = table.ffill().to_numpy(float), table.notna().to_numpy()
    returns, later = values[1:] / values[:-1] - 1, table.bfill().notna().to_numpy()[1:]
    priced = ~np.isnan(returns) & later
    return Market(days_of(table.index), np.nan_to_num(returns), known[1:] & priced, priced)


def _portfolio(held: Snapshots, market: Market, sectors: Sectors) -> Portfolio:
    classes = {str(name): [(None, sector)] for name, sector in sectors.items() if pd.notna(sector)}
    return Portfolio.of(held.securities, drift(held, market), market, {"segment": classes})


def estimate(
    navs: "pd.Series[float]",
    benchmark_weights: pd.DataFrame,
    prices: pd.DataFrame,
    sectors: Sectors,
    linking: Linking | str = Linking.CARINO,
    *,
    expense_ratio_pct: float = 0.0,
    holdings: pd.DataFrame | None = None,
) -> Attribution:
    """Estimate allocation and selection from a fund's NAVs alone. Read `intervals` beside them.

    `navs` and `prices` include income. Weights are those at a date's close, and drift until the
    next. `holdings` are old or partial weights of the fund, which sharpen the estimate.

    Raises `EstimateWithheld`, an `AttributionError`, where the estimate would mislead.
    """
    listed = _snapshots(benchmark_weights, "index")
    side = _portfolio(listed, _market(prices, listed.securities), sectors)
    index = Index.of(side.positions, side.calendar, "segment", side.unpriced)
    index, known = index.within(side.invested), None
    if holdings is not None:
        names = list(map(str, holdings))
        market = _market(prices, names)
        returns = np.where(market.priced, market.returns, np.nan)[side.invested]
        every = {CASH_SECURITY: CASH_SEGMENT, **dict(sectors.items())}
        held = Constituents(names, [every.get(n, UNCLASSIFIED) for n in names], returns, returns)
        known = known_holdings(days_of(holdings.index), holdings.fillna(0).to_numpy(), held, index)
    return link(from_navs(index, History.of(navs), expense_ratio_pct, known).periods, linking)


def attribute_weights(
    navs: "pd.Series[float]",
    weights: pd.DataFrame,
    benchmark_weights: pd.DataFrame,
    segment_levels: pd.DataFrame,
    linking: Linking | str = Linking.CARINO,
    *,
    expense_ratio_pct: float = 0.0,
) -> Attribution:
    """Attribute from both sides' weights by segment, and the levels of an index for each."""
    own, neutral = _snapshots(weights, "fund"), _snapshots(benchmark_weights, "benchmark")
    names = sorted({*own.securities, *neutral.securities})
    if lacking := [name for name in names if name not in segment_levels and name != CASH_SEGMENT]:
        raise AttributionError(f"There are no levels for {', '.join(lacking)}.")
    market = _market(segment_levels, names)
    drifted = drift(neutral.widened(names), market)
    dates, unpriced = market.calendar, np.zeros(len(drifted))
    index = Index(dates[:-1], dates[1:], "segment", names, drifted, market.returns, unpriced)
    periods = from_disclosed(
        index.within(np.asarray(drifted.any(axis=1))), own, History.of(navs), expense_ratio_pct
    )
    return link(periods, linking)


def _with_income(terms: Terms, dates: Dates, clean: Floats) -> tuple[Floats, Floats]:
    """Prices with accrued interest, and returns. A bond is repaid at 100."""
    schedule = Schedule(terms, dates[:, None])
    dirty = np.where(schedule.remaining > 0, clean + schedule.accrued, 100.0)
    return dirty[:-1], (dirty[1:] + schedule.paid) / dirty[:-1] - 1


def attribute_bonds(
    weights: pd.DataFrame,
    benchmark_weights: pd.DataFrame,
    prices: pd.DataFrame,
    bonds: pd.DataFrame,
    curve_pct: pd.DataFrame,
    linking: Linking | str = Linking.CARINO,
) -> Attribution:
    """Attribute plain bonds by Campisi's model. `prices` are clean, per 100.

    `bonds` has a row for each, with coupon_pct and maturity, and optionally frequency, day_count
    and sector. `curve_pct` has par yields, with a column for each tenor in years.
    """
    sides = []
    for table, whose in ((weights, "fund"), (benchmark_weights, "benchmark")):
        held = _snapshots(table, whose)
        names, cash = held.securities, np.array(held.securities) == CASH_SECURITY
        known = bonds.rename(index=str).reindex(names)
        if (lacking := known[["coupon_pct", "maturity"]].isna().any(axis=1) & ~cash).any():
            raise AttributionError(f"There are no terms for {', '.join(known.index[lacking][:5])}.")
        usual = {"coupon_pct": 0.0, "frequency": 2, "day_count": "ACT/ACT", "sector": "Bonds"}
        known = known.reindex(columns=["maturity", *usual]).astype(object).fillna(usual)
        terms = Terms(
            known["coupon_pct"].to_numpy(float),
            days_of(pd.Index(pd.to_datetime(known["maturity"]).fillna(pd.Timestamp(0)))),
            known["frequency"].to_numpy(int),
            np.array([DayCount.named(text) for text in known["day_count"]]),
        )
        market = _market(prices, names)
        clean = prices.rename(columns=str).sort_index().reindex(columns=names).ffill().to_numpy()
        dirty, returns = _with_income(terms, market.calendar, clean)
        priced = (market.priced | (market.calendar[1:, None] >= terms.maturity)) & (dirty > 0)
        unstated, repaid = np.full(dirty.shape, np.nan), np.zeros(len(names), dtype=bool)
        facts = Bonds(
            terms, ~cash, repaid, cash, np.where(priced, dirty, np.nan), unstated, unstated
        )
        market = replace(market, returns=np.where(priced, returns, 0.0), priced=priced, bonds=facts)
        sides.append(_portfolio(held, market, known["sector"]))
    periods = pair(sides[0], sides[1], ["segment"], curves=Curves.of("given", curve_pct))
    return link(periods, linking, Model.CAMPISI)
