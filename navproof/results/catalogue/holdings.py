"""Problems of an attribution: what its data does not cover, and what it leaves unexplained."""

import datetime as dt
from typing import Literal

from navproof.results.catalogue.details import AnyDetails, Details, Side, Words, sentences


class AssumedCurrency(Details):
    count: int
    example: str
    currency: str | None

    def words(self) -> Words:
        return Words(
            f"{self.count} of the securities, such as {self.example}, have no currency and are "
            f"taken to be in {self.currency}."
        )


class SnapshotSetAside(Details):
    """One date's weights that seem to be incomplete."""

    owner: str
    date: dt.date

    @property
    def symptom(self) -> str:
        raise NotImplementedError

    def words(self) -> Words:
        return Words(
            f"The snapshot of {self.owner} for {self.date} {self.symptom}, so it may be truncated "
            "and was set aside."
        )


class WeightsNotWhole(SnapshotSetAside):
    total: float

    @property
    def symptom(self) -> str:
        return f"sums to {self.total:.1%}"


class ValuesNotPositive(SnapshotSetAside):
    total: float

    @property
    def symptom(self) -> str:
        return f"has a total market value of {self.total:,.0f}"


class ListCutShort(SnapshotSetAside):
    positions: int
    positions_before: int

    @property
    def symptom(self) -> str:
        return f"has {self.positions} positions where the last had {self.positions_before}"


class BasisPassedOver(Details):
    """The fund discloses more than its attribution rests on."""

    reason: AnyDetails

    def words(self) -> Words:
        return self.reason.words().after("What the fund discloses could not all be used.")


class Uncovered(Details):
    """An average `share` that lacks prices or a class. `limit_pct` is any limit it crossed."""

    side: Side
    lack: Literal["unpriced", "unclassified"]
    share: float
    limit_pct: float | None
    largest: tuple[str, ...]

    def words(self) -> Words:
        text = f"On average {self.share:.1%} of the {self.side} is {self.lack}"
        if self.lack == "unpriced":
            text += ", and is taken to earn nothing"
        if self.limit_pct is not None:
            text += f", over the limit of {self.limit_pct:g}%"
        if self.largest:
            text += f". That includes {', '.join(self.largest)}"
        return Words(f"{text}.")


class LastPricesMissing(Details):
    date: dt.date
    share: float

    def words(self) -> Words:
        return Words(
            f"Most prices for {self.date} are missing, so {self.share:.0%} of the fund or its "
            "benchmark is taken to have earned nothing in the last period."
        )


class PricesWithoutIncome(Details):
    side: Side
    share: float

    def words(self) -> Words:
        return Words(
            f"On average {self.share:.0%} of the {self.side} is priced from holdings files, which "
            "carry no dividends, so its attribution leaves that income out."
        )


class HiddenExposure(Details):
    example: str

    def words(self) -> Words:
        return Words(
            f"The holdings list futures or forwards, such as {self.example}, at market value. That "
            "hides their exposure, which ends in the residual."
        )


class NotModelled(Details):
    """An average `share` that Campisi's model cannot take, and its largest securities."""

    side: Side
    share: float
    largest: tuple[str, ...]
    without_terms: tuple[str, ...]

    def words(self) -> Words:
        opening = f"On average {self.share:.1%} of the {self.side} is not modelled."
        if self.without_terms:
            return Words(
                f"{opening} There are no terms for {', '.join(self.without_terms)}.",
                advice="Load a coupon and a maturity for each.",
            )
        return Words(
            f"{opening} That includes {', '.join(self.largest)}, which may lack prices or a "
            "vendor's duration, be in default, or be in another currency than the curve."
        )


class AssumedShares(Details):
    count: int
    examples: tuple[str, ...]

    def words(self) -> Words:
        return Words(
            f"There are no bond terms for {self.count} securities, such as "
            f"{', '.join(self.examples)}, so they are taken for shares.",
            advice='Load their terms, or set category = "mixed".',
        )


class PeriodsMissing(Details):
    start: dt.date
    end: dt.date

    def words(self) -> Words:
        return Words(
            f"Periods seem to be missing from {self.start} to {self.end}, and the result leaves "
            "that time out."
        )


class NavShiftedForEstimate(Details):
    lag_days: int

    def words(self) -> Words:
        side = "after" if self.lag_days > 0 else "before"
        return Words(
            f"The NAV moves a day {side} the prices, and was shifted for the estimate.",
            advice=f"If it is misdated, set date_offset = {-self.lag_days} for its file.",
        )


class NavMisdated(Details):
    """The NAV fits the holdings once it is moved by `offset_days`.

    `out` is the feed that the benchmark's levels show to be misdated, if they do.
    """

    offset_days: int
    out: Literal["navs", "prices"] | None = None

    def words(self) -> Words:
        navs = f"date_offset = {self.offset_days} for the NAV file"
        prices = f"date_offset = {-self.offset_days} for the price and holdings files"
        culprit, mend = {
            "navs": (" The NAVs are the ones out of step with the benchmark.", navs),
            "prices": (
                " The holdings' prices are the ones out of step with the benchmark.",
                prices,
            ),
            None: ("", f"{navs}, or {prices},"),
        }[self.out]
        return Words(
            "The holdings explain the NAV much better when it is shifted by a day against the "
            f"prices.{culprit}",
            advice=f"Set {mend} in [[sources]], on top of any offset there.",
        )


class HoldingsMisdated(Details):
    """The holdings fit the NAV once moved by `offset_days`, which changes their return so much."""

    offset_days: int
    change: float

    @property
    def size_points(self) -> float:
        return 100 * abs(self.change)

    def words(self) -> Words:
        way = "earlier" if self.offset_days < 0 else "later"
        return Words(
            f"The holdings explain the NAV much better when shifted a day {way}.",
            advice=f"Set date_offset = {self.offset_days} for the holdings files in [[sources]], "
            "on top of any offset they have.",
        )


class Unexplained(Details):
    """The `gap` between one side's return as rebuilt from its weights, and as published."""

    side: Side
    gap: float

    @property
    def size_points(self) -> float:
        return 100 * abs(self.gap)

    def words(self) -> Words:
        points = f"{100 * self.gap:+.1f} points"
        if self.side == "benchmark":
            return Words(
                f"The benchmark as rebuilt from its weights is {points} from its official levels. "
                "The weights may be old, or one of the two may lack dividends or be in another "
                "currency."
            )
        return Words(
            f"The holdings leave {points} of the NAV's return unexplained, which trading, missing "
            "prices or dividends, or a wrong expense ratio can cause."
        )


class Unreconciled(Details):
    start: dt.date
    end: dt.date

    def words(self) -> Words:
        return Words(
            f"The NAVs do not give a return from {self.start} to {self.end}, so the attribution "
            "cannot be reconciled to them."
        )


class UnusablePolicy(Details):
    reason: AnyDetails

    def words(self) -> Words:
        why = self.reason.words()
        consequence = "There is no decomposition by policy."
        return Words(None, sentences(why.for_compliance, consequence), why.advice)
