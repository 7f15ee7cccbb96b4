"""The checks on an attribution: coverage, shifted dates and what is unexplained."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Floats, as_date, days
from attribution.decompositions import by_policy
from attribution.history import History
from attribution.periods import Periods
from attribution.reconciliation import Reconciliation
from navproof.checks.check import Fault
from navproof.errors import details_of
from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.inputs.fund import FundInputs
from navproof.inputs.periods import FundPeriods
from navproof.results.catalogue import holdings as catalogue
from navproof.results.catalogue.details import Details, Side

_ENOUGH_DAYS = 15
_CLEARLY_CLOSER = 0.3
"""A gain in correlation that chance seldom gives."""
_PREFIXES: dict[Side, str] = {"fund": "", "benchmark": "benchmark_"}
"""Of each side's keys in `Periods.coverage` and `FundPeriods.uncovered`."""
_MISSING_PERIODS_KEY = (
    "Periods seem to be missing from {} to {}, and the result leaves that time out."
)
"""It is never shown. Stored decisions have it in this form."""


@dataclass(frozen=True)
class NoAttribution:
    """Why a fund that has holdings or segments could not be attributed."""

    reason: Details


@dataclass(frozen=True)
class AttributedWindow:
    """Some of a fund's periods. `bridge` is `None` where they are checked without being linked."""

    inputs: FundInputs
    whole: FundPeriods
    periods: Periods
    bridge: Reconciliation | None

    @property
    def navs(self) -> History | None:
        return self.inputs.published.independent

    @cached_property
    def published(self) -> Floats:
        """The NAV's return in each period; NaN where it gives none."""
        if self.navs is None:
            return np.full(len(self.periods.ends), np.nan)
        return self.navs.alongside(self.periods.starts, self.periods.ends)

    @cached_property
    def rebuilt(self) -> Floats:
        return self.periods.returns()[0]


def no_attribution(failure: NoAttribution) -> Iterator[Fault]:
    yield Fault(failure.reason, grave=True)


def assumed_currency(window: AttributedWindow) -> Iterator[Fault]:
    if names := window.whole.assumed_currency:
        currency = window.whole.currency
        yield Fault(
            catalogue.AssumedCurrency(count=len(names), example=names[0], currency=currency)
        )


def snapshots_set_aside(window: AttributedWindow) -> Iterator[Fault]:
    for snapshot in window.whole.own_set_aside + window.whole.set_aside:
        if snapshot.date >= as_date(window.periods.starts[0] - days(35)):
            yield Fault(snapshot, f"{snapshot.owner} {snapshot.date}")


def better_bases(window: AttributedWindow) -> Iterator[Fault]:
    for reason in window.whole.passed_over:
        yield Fault(catalogue.BasisPassedOver(reason=reason), "passed over")


def coverage(window: AttributedWindow) -> Iterator[Fault]:
    limits, shares = window.inputs.limits, window.periods.coverage()
    withhold_pct = {
        "unpriced": limits.unpriced_withhold_pct,
        "unclassified": limits.unclassified_withhold_pct,
    }
    for (side, prefix), (lack, limit) in product(_PREFIXES.items(), withhold_pct.items()):
        key = prefix + lack
        if 100 * shares[key] > limits.coverage_warning_pct:
            grave = 100 * shares[key] > limit
            details = catalogue.Uncovered(
                side=side,
                lack=lack,
                share=shares[key],
                limit_pct=limit if grave else None,
                largest=window.whole.uncovered.get(key, ()),
            )
            yield Fault(details, key, grave, code=lack)


def last_prices(window: AttributedWindow) -> Iterator[Fault]:
    """A few early prices begin a day whose average weight is too small to show in the coverage."""
    periods = window.periods
    if periods.unpriced is None or len(periods.ends) < 2:
        return
    shares, date = np.maximum(*periods.unpriced), as_date(periods.ends[-1])
    if shares[-1] - np.median(shares[:-1]) > 0.5:
        yield Fault(catalogue.LastPricesMissing(date=date, share=shares[-1]), f"last {date}")


def derivatives(window: AttributedWindow) -> Iterator[Fault]:
    if names := window.whole.hidden:
        yield Fault(catalogue.HiddenExposure(example=names[0].removesuffix(DERIVATIVE)))


def unmodelled_bonds(window: AttributedWindow) -> Iterator[Fault]:
    bonds, limits, known = window.periods.bonds, window.inputs.limits, window.whole.securities
    shares = bonds.sectors.sums["unknown_weight"].sum(axis=2).mean(axis=1) if bonds else ()
    for (side, prefix), share in zip(_PREFIXES.items(), shares, strict=False):
        names = window.whole.uncovered.get(f"{prefix}not_modelled", [])
        lacking = [name for name in names if not known[name].bond]
        if 100 * share > (0.05 if lacking else limits.coverage_warning_pct):
            details = catalogue.NotModelled(
                side=side, share=share, largest=names, without_terms=lacking
            )
            yield Fault(details, side, 100 * share > limits.unclassified_withhold_pct)


def assumed_shares(window: AttributedWindow) -> Iterator[Fault]:
    known = window.whole.securities
    names = [name for name in window.whole.shares if not known[name].latest("asset_class")]
    if names and window.inputs.terms.category is None:
        yield Fault(catalogue.AssumedShares(count=len(names), examples=names[:3]))


def missing_periods(window: AttributedWindow) -> Iterator[Fault]:
    for start, end in window.periods.gaps():
        details = catalogue.PeriodsMissing(start=as_date(start), end=as_date(end))
        yield Fault(details, _MISSING_PERIODS_KEY.format(start, end), grave=True)


def shifted_dates(window: AttributedWindow) -> list[Fault]:
    """Whether the NAV is much better explained with it, or the snapshots, moved a day."""
    if lag := window.whole.lag:
        return [Fault(catalogue.NavShiftedForEstimate(lag_days=lag))]
    if window.periods.basis.is_partial:
        return []
    published, rebuilt = window.published[1:-1], window.rebuilt[1:-1]
    for offset in (-1, 1):
        moved = np.roll(window.published, offset)[1:-1]
        if (known := ~np.isnan(moved + published)).sum() < _ENOUGH_DAYS:
            return []
        as_dated, as_moved = (np.abs(each - rebuilt)[known].mean() for each in (published, moved))
        if as_moved < as_dated / 2:
            details = catalogue.NavMisdated(offset_days=offset, out=_feed_out(window, offset))
            return [Fault(details, grave=True)]
    return _shifted_snapshots(window)


def _feed_out(window: AttributedWindow, offset: int) -> Literal["navs", "prices"] | None:
    """Of the NAVs and the holdings' prices, the one that is out of step with the benchmark too."""
    if (levels := window.inputs.benchmark.history) is None:
        return None
    official = pd.Series(levels.alongside(window.periods.starts, window.periods.ends))

    def is_out(returns: Floats, by: int) -> bool:
        own = pd.Series(returns)
        with np.errstate(invalid="ignore", divide="ignore"):
            return official.corr(own.shift(by)) > official.corr(own) + _CLEARLY_CLOSER

    navs_out, prices_out = is_out(window.published, offset), is_out(window.rebuilt, -offset)
    if navs_out == prices_out:
        return None
    return "navs" if navs_out else "prices"


def _shifted_snapshots(window: AttributedWindow) -> list[Fault]:
    shifted, rows = window.whole.shifted, np.isin(window.whole.periods.ends, window.periods.ends)
    for offset in (-1, 1) if shifted else ():
        change = (shifted[offset] - shifted[0])[rows]
        if _explains(change, window.published - window.rebuilt):
            details = catalogue.HoldingsMisdated(offset_days=offset, change=np.nansum(change))
            large = details.size_points > 2 * window.inputs.limits.residual_warning_pct
            return [Fault(details, grave=large)]
    return []


def _explains(change: Floats, miss: Floats) -> bool:
    """Whether the misses follow `change`, beyond chance and not just on a day of heavy trading."""
    known = ~np.isnan(change + miss) & (np.abs(change) > 1e-9)
    change, miss = change[known], miss[known]
    if len(change) < _ENOUGH_DAYS:
        return False
    slope = float(change @ miss / (change @ change))
    error = float(np.sqrt(np.mean((miss - slope * change) ** 2) / (change @ change)))
    tamed = [np.clip(each, *np.quantile(each, [0.05, 0.95])) for each in (change, miss)]
    if slope < max(0.5, 3 * error) or not all(each.std() for each in tamed):
        return False
    return bool(np.corrcoef(tamed[0], tamed[1])[0, 1] * np.sqrt(len(change)) > 2)


def _unexplained(
    window: AttributedWindow, gap: float | None, returns: Floats, side: Side
) -> Iterator[Fault]:
    """How far one side, as rebuilt, is from what it published."""
    periods, limits = window.periods, window.inputs.limits
    years = max(float((periods.ends[-1] - periods.starts[0]).astype(int)) / 365, 1.0)
    if gap is not None and 100 * abs(gap) > limits.residual_warning_pct * years:
        scale = years * max(float(np.prod(1 + returns)), 1.0)
        grave = 100 * abs(gap) > limits.residual_withhold_pct * scale
        yield Fault(catalogue.Unexplained(side=side, gap=gap), grave=grave)


def index_difference(window: AttributedWindow) -> Iterator[Fault]:
    gap = window.bridge.index_difference if window.bridge else None
    return _unexplained(window, gap, window.periods.returns()[1], "benchmark")


def residual(window: AttributedWindow) -> Iterator[Fault]:
    gap = window.bridge.residual if window.bridge else None
    return _unexplained(window, gap, window.rebuilt, "fund")


def unreconciled(window: AttributedWindow) -> Iterator[Fault]:
    if window.navs is not None and window.bridge and window.bridge.nav_return is None:
        start, end = as_date(window.periods.starts[0]), as_date(window.periods.ends[-1])
        yield Fault(catalogue.Unreconciled(start=start, end=end))


def unusable_policy(window: AttributedWindow) -> Iterator[Fault]:
    try:
        if window.bridge and (weights := window.inputs.terms.policy_weights):
            by_policy(window.periods, weights)
    except AttributionError as error:
        yield Fault(catalogue.UnusablePolicy(reason=details_of(error)))
