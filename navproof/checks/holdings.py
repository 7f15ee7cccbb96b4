"""The checks on an attribution: coverage, shifted dates and what is unexplained."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import AttributionError, Floats, days
from attribution.decompositions import by_policy
from attribution.history import History
from attribution.periods import Periods
from attribution.reconciliation import Reconciliation
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.inputs.periods import FundPeriods
from warehouse.reading.identifiers import DERIVATIVE

_ENOUGH_DAYS = 15


@dataclass(frozen=True)
class NoAttribution:
    """Why a fund that has holdings or segments could not be attributed."""

    reason: str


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
        yield Fault(
            f"{len(names)} of the securities, such as {names[0]}, have no currency and are taken "
            f"to be in {window.whole.currency}."
        )


def snapshots_set_aside(window: AttributedWindow) -> Iterator[Fault]:
    for each in window.whole.set_aside:
        if each.date >= window.periods.starts[0] - days(35):
            yield Fault(str(each), f"{each.owner} {each.date}")


def better_bases(window: AttributedWindow) -> Iterator[Fault]:
    for reason in window.whole.passed_over:
        yield Fault(f"What the fund discloses could not all be used. {reason}", "passed over")


def coverage(window: AttributedWindow) -> Iterator[Fault]:
    limits = window.inputs.limits
    for name, share in window.periods.coverage().items():
        if 100 * share > limits.coverage_warning_pct:
            unpriced = name.endswith("unpriced")
            limit = limits.unpriced_withhold_pct if unpriced else limits.unclassified_withhold_pct
            text = (
                f"On average {share:.1%} of the {'benchmark' if '_' in name else 'fund'} is "
                + ("unpriced, and is taken to earn nothing" if unpriced else "unclassified")
                + (f", over the limit of {limit:g}%." if 100 * share > limit else ".")
            )
            if largest := window.whole.uncovered.get(name):
                text += f" That includes {', '.join(largest)}."
            yield Fault(text, name, 100 * share > limit, name.split("_")[-1])


def last_prices(window: AttributedWindow) -> Iterator[Fault]:
    """A few early prices begin a day whose average weight is too small to show in the coverage."""
    periods = window.periods
    if periods.unpriced is None or len(periods.ends) < 2:
        return
    shares = np.maximum(*periods.unpriced)
    if shares[-1] - np.median(shares[:-1]) > 0.5:
        yield Fault(
            f"Most prices for {periods.ends[-1]} are missing, so {shares[-1]:.0%} of the fund or "
            "its benchmark is taken to have earned nothing in the last period.",
            f"last {periods.ends[-1]}",
        )


def derivatives(window: AttributedWindow) -> Iterator[Fault]:
    if names := window.whole.hidden:
        yield Fault(
            f"The holdings list futures or forwards, such as {names[0].removesuffix(DERIVATIVE)}, "
            "at market value. That hides their exposure, which ends in the residual."
        )


def unmodelled_bonds(window: AttributedWindow) -> Iterator[Fault]:
    bonds, limits, known = window.periods.bonds, window.inputs.limits, window.whole.securities
    shares = bonds.sectors.sums["unknown_weight"].sum(axis=2).mean(axis=1) if bonds else ()
    for whose, key, share in zip(("fund", "benchmark"), ("", "benchmark_"), shares, strict=False):
        names = window.whole.uncovered.get(f"{key}not_modelled", [])
        lacking = [name for name in names if not known[name].bond]
        if 100 * share > (0.05 if lacking else limits.coverage_warning_pct):
            cause = (
                f"There are no terms for {', '.join(lacking)}: load a coupon and a maturity."
                if lacking
                else f"That includes {', '.join(names)}, which may lack prices or a vendor's "
                "duration, be in default, or be in another currency than the curve."
            )
            text = f"On average {share:.1%} of the {whose} is not modelled. {cause}"
            yield Fault(text, whose, 100 * share > limits.unclassified_withhold_pct)


def assumed_shares(window: AttributedWindow) -> Iterator[Fault]:
    known = window.whole.securities
    names = [name for name in window.whole.shares if not known[name].latest("asset_class")]
    if names and window.inputs.terms.category is None:
        yield Fault(
            f"There are no bond terms for {len(names)} securities, such as {', '.join(names[:3])}, "
            'so they are taken for shares. Load their terms, or set category = "mixed".'
        )


def missing_periods(window: AttributedWindow) -> Iterator[Fault]:
    return (Fault(text, text, grave=True) for text in window.periods.gaps())


def shifted_dates(window: AttributedWindow) -> list[Fault]:
    """Whether the NAV is much better explained with it, or the snapshots, moved a day."""
    if lag := window.whole.lag:
        text = (
            f"The NAV moves a day {'after' if lag > 0 else 'before'} the prices, and was shifted "
            f"for the estimate. If it is misdated, set date_offset = {-lag} for its file."
        )
        return [Fault(text)]
    if window.periods.basis.is_partial:
        return []
    published, rebuilt = window.published[1:-1], window.rebuilt[1:-1]
    for offset in (-1, 1):
        moved = np.roll(window.published, offset)[1:-1]
        if (known := ~np.isnan(moved + published)).sum() < _ENOUGH_DAYS:
            return []
        as_dated, as_moved = (np.abs(each - rebuilt)[known].mean() for each in (published, moved))
        if as_moved < as_dated / 2:
            text = (
                "The holdings explain the NAV much better when it is shifted by a day against the "
                f"prices. Set date_offset = {offset} for the NAV file in [[sources]], or "
                f"date_offset = {-offset} for the price and holdings files."
            )
            return [Fault(text, grave=True)]
    return _shifted_snapshots(window)


def _shifted_snapshots(window: AttributedWindow) -> list[Fault]:
    shifted, rows = window.whole.shifted, np.isin(window.whole.periods.ends, window.periods.ends)
    for offset in (-1, 1) if shifted else ():
        change = (shifted[offset] - shifted[0])[rows]
        if _explains(change, window.published - window.rebuilt):
            text = (
                f"The holdings explain the NAV much better when shifted a day "
                f"{'earlier' if offset < 0 else 'later'}. Set date_offset = {offset} for the "
                "holdings files in [[sources]], on top of any offset they have."
            )
            large = 100 * abs(np.nansum(change)) > 2 * window.inputs.limits.residual_warning_pct
            return [Fault(text, grave=bool(large))]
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
    window: AttributedWindow, gap: float | None, returns: Floats, text: str
) -> Iterator[Fault]:
    """How far one side, as rebuilt, is from what it published."""
    periods, limits = window.periods, window.inputs.limits
    years = max(float((periods.ends[-1] - periods.starts[0]).astype(int)) / 365, 1.0)
    if gap is not None and 100 * abs(gap) > limits.residual_warning_pct * years:
        scale = years * max(float(np.prod(1 + returns)), 1.0)
        grave = 100 * abs(gap) > limits.residual_withhold_pct * scale
        yield Fault(text.format(points=100 * gap), grave=grave)


def index_difference(window: AttributedWindow) -> Iterator[Fault]:
    return _unexplained(
        window,
        window.bridge.index_difference if window.bridge else None,
        window.periods.returns()[1],
        "The benchmark as rebuilt from its weights is {points:+.1f} points from its official "
        "levels. The weights may be old, or one of the two may lack dividends or be in another "
        "currency.",
    )


def residual(window: AttributedWindow) -> Iterator[Fault]:
    return _unexplained(
        window,
        window.bridge.residual if window.bridge else None,
        window.rebuilt,
        "The holdings leave {points:+.1f} points of the NAV's return unexplained, which trading, "
        "missing prices or dividends, or a wrong expense ratio can cause.",
    )


def unreconciled(window: AttributedWindow) -> Iterator[Fault]:
    if window.navs is not None and window.bridge and window.bridge.nav_return is None:
        yield Fault(
            f"The NAVs do not give a return from {window.periods.starts[0]} to "
            f"{window.periods.ends[-1]}, so the attribution cannot be reconciled to them."
        )


def unusable_policy(window: AttributedWindow) -> Iterator[Fault]:
    try:
        if window.bridge and (weights := window.inputs.terms.policy_weights):
            by_policy(window.periods, weights)
    except AttributionError as error:
        yield Fault(f"{error} There is no decomposition by policy.")
