"""One fund's positioning, and its closeness to its index."""

import pandas as pd

from attribution.arrays import as_date, plain
from attribution.holdings import Snapshots
from attribution.periods import CASH_SECURITY, Periods
from attribution.positioning import active_share, closet_index_tests_met, closing_weights, turnover
from navproof.inputs.fund import FundInputs, FundSeries
from navproof.inputs.periods import FundPeriods
from navproof.results.performance import Performance
from navproof.results.positioning import Position, Positioning, Tracking

_LARGEST, _APART = 10, 5


def _closing(window: Periods, side: int, snapshots: Snapshots | None) -> "pd.Series[float]":
    """The snapshot of the last close, if there is one."""
    assert window.securities
    if snapshots and (then := snapshots.dates == window.ends[-1]).any():
        return pd.Series(snapshots.weights[then][0], snapshots.securities)
    return closing_weights(window.securities[side], len(window.ends))


def positioning(inputs: FundInputs, whole: FundPeriods, window: Periods) -> Positioning | None:
    if window.securities is None or inputs.positions is None:
        return None
    fund, benchmark = (_closing(window, *each) for each in enumerate(whole.snapshots))
    both = pd.DataFrame({"portfolio_weight": fund, "benchmark_weight": benchmark}).fillna(0.0)
    both = both.drop(CASH_SECURITY, errors="ignore").sort_index().rename_axis("security")
    held = both["portfolio_weight"][both["portfolio_weight"] != 0]
    active = both["portfolio_weight"] - both["benchmark_weight"]

    def listed(weights: "pd.Series[float]", count: int) -> list[Position]:
        largest = weights.sort_values(ascending=False, kind="stable").iloc[:count]
        return [
            Position(**row, name=whole.securities[row["security"]].latest("name"))
            for row in plain(both.loc[largest.index[largest > 5e-5]])
        ]

    modelled = inputs.positions.valued_by_model
    return Positioning(
        date=as_date(window.ends[-1]),
        active_share=active_share(fund, benchmark),
        holdings=len(held),
        top_ten_weight=held.nlargest(_LARGEST).sum(),
        effective_holdings=held.abs().sum() ** 2 / (held**2).sum() if len(held) else 0,
        turnover=turnover(window),
        valued_by_model=None if modelled is None else held[held.index.isin(modelled)].abs().sum(),
        largest=listed(held, _LARGEST),
        overweights=listed(active, _APART),
        underweights=listed(-active, _APART),
    )


def tracking(
    series: FundSeries, performance: Performance | None, held: Positioning | None
) -> Tracking | None:
    """ESMA's tests are for share funds."""
    if performance is None or series.benchmark.name is None:
        return None
    terms, risk, tests = series.terms, performance.risk, 0
    active = not terms.tracker and terms.category in (None, "equity") and terms.model != "campisi"
    if active and held and risk.tracking_error is not None:
        tests = closet_index_tests_met(
            held.active_share, risk.tracking_error, risk.r_squared or 0.0
        )
    return Tracking(
        tracker=terms.tracker,
        difference_1y=next(row.excess for row in performance.returns if row.window == "1y"),
        expense_ratio=terms.expense_ratio_pct / 100,
        tracking_error=risk.tracking_error,
        r_squared=risk.r_squared,
        closet_index_tests_met=tests,
    )
