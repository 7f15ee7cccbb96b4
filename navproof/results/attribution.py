"""One fund's attribution over one window."""

import datetime as dt
from typing import Any

from pydantic import ConfigDict, SerializerFunctionWrapHandler, model_serializer

from attribution import (
    Basis,
    Fama,
    Holbrook,
    Interaction,
    Linking,
    Model,
    OrderLimits,
    Reconciliation,
)
from attribution.effects import EFFECTS
from navproof.results.base import Effects, Omitted, Result
from navproof.results.problems import Problem


def _list_the_effects(schema: dict[str, Any]) -> None:
    schema["properties"] |= {name: {"type": "number"} for name in EFFECTS}


class Segment(Effects):
    """Average weights, returns while held, and linked effects.

    An estimate has the margins on either side of its 90% intervals, for allocation and weight.
    """

    model_config = ConfigDict(json_schema_extra=_list_the_effects)

    segment: str
    portfolio_weight: float
    benchmark_weight: float
    portfolio_return: float | None
    benchmark_return: float | None
    total: float
    margin: Omitted[float] = None
    weight_margin: Omitted[float] = None

    def __getattr__(self, name: str) -> Any:
        """Each effect is an attribute, and `None` where this model does not have it."""
        if name in EFFECTS:
            return self.effects.get(name)
        return super().__getattr__(name)  # type: ignore[misc]

    @model_serializer(mode="wrap")
    def _effects_before_their_total(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """It has no return type, which would take the place of the row's own JSON Schema."""
        row = serialize(self)
        last = {name: row.pop(name) for name in ("total", "margin", "weight_margin") if name in row}
        return row | last


class BondGroup(Effects):
    """A sector or a maturity band. Durations and yields are those of its modelled bonds."""

    segment: str
    portfolio_weight: float
    benchmark_weight: float
    portfolio_duration: float | None
    benchmark_duration: float | None
    portfolio_yield: float | None
    benchmark_yield: float | None
    total: float


class BondPart(Result):
    """What a part of an effect added to each side's return, and the linked difference."""

    part: str
    effect: str
    portfolio: float
    benchmark: float
    active: float


class CurvePoint(Result):
    years: float
    start_yield: float
    end_yield: float


class BondEffects(Result):
    """Averages over the window."""

    curve_name: str
    portfolio_duration: float
    benchmark_duration: float
    portfolio_yield: float
    benchmark_yield: float
    portfolio_not_modelled_weight: float
    benchmark_not_modelled_weight: float
    parts: list[BondPart]
    sectors: list[BondGroup]
    bands: list[BondGroup]
    curve: list[CurvePoint]


class CurrencyEffect(Result):
    """Forwards are weights, negative where sold. The last two add up to the currency effect."""

    currency: str
    portfolio_weight: float
    benchmark_weight: float
    portfolio_forward: float
    benchmark_forward: float
    currency_return: float
    forward_premium: float
    effect: float
    cross_product: float


class DatedWeights(Result):
    """The fund's weight in each segment."""

    date: dt.date
    weights: dict[str, float]


class Level(Result):
    """One level of nested decisions, with each segment measured against its parent."""

    by: str
    allocation: float
    segments: list[Segment]


class SecurityContribution(Result):
    security: str
    portfolio_weight: float
    benchmark_weight: float
    contribution: float
    name: str | None


class SegmentGap(Effects):
    segment: str


class MonthGap(Effects):
    month: str


class Range(Result):
    low: float
    high: float


class OrderGap(Result):
    """Frongello linking against its reverse, by effect."""

    forward: dict[str, float]
    reverse: dict[str, float]
    gap: dict[str, float]
    flagged: bool
    flagged_effects: list[str]
    segments: list[SegmentGap]
    months: list[MonthGap]
    range: dict[str, Range]
    limits: OrderLimits


class Coverage(Result):
    """The average weight that has no price, or no classification."""

    unpriced: float
    unclassified: float
    benchmark_unpriced: float
    benchmark_unclassified: float


class MethodEffects(Effects):
    linking: Linking


class PeriodEffects(Effects):
    period: str
    start: dt.date
    end: dt.date
    portfolio_return: float
    benchmark_return: float
    excess_return: float
    margin: Omitted[float] = None


class CumulativeEffects(Effects):
    date: dt.date
    portfolio_return: float
    benchmark_return: float
    margin: Omitted[float] = None


class LinkedWindow(Result):
    """Both returns as rebuilt from weights, and the effects that explain their difference."""

    start: dt.date
    end: dt.date
    portfolio_return: float
    benchmark_return: float
    excess_return: float
    geometric_excess_return: float
    effects: dict[str, float]
    segments: list[Segment]
    cross_segment: float | None
    basis: Basis = Basis.HOLDINGS
    intervals: Omitted[dict[str, tuple[float, float]]] = None
    """For an estimate, each effect's 90% interval."""


class _Heading(Result):
    fund: str
    benchmark: str | None
    currency: str | None
    start: dt.date
    end: dt.date
    periods: int
    model: Model
    linking: Linking
    interaction: Interaction


class FundAttribution(LinkedWindow, _Heading):
    """Why a fund's return differs from its benchmark's."""

    by: list[str]
    securities: list[SecurityContribution]
    levels: list[Level]
    order_dependence: OrderGap
    reconciliation: Reconciliation
    coverage: Coverage
    fama: Fama | None
    holbrook: Holbrook | None
    withheld: list[str]
    """The reasons why a report would not show these figures."""
    problems: list[Problem]
    warnings: list[str]
    weights: list[DatedWeights] = []
    """At the start of each month of the window, or of each quarter of a long one."""
    bonds: Omitted[BondEffects] = None
    currencies: Omitted[list[CurrencyEffect]] = None
    disclosed: Omitted[LinkedWindow] = None
    """Beside an estimate that was asked for: the same window from what the fund discloses."""
    methods: Omitted[list[MethodEffects]] = None
    spread: Omitted[dict[str, float]] = None
    per: Omitted[list[PeriodEffects]] = None
    path: Omitted[list[CumulativeEffects]] = None


class ReportAttribution(FundAttribution):
    """The attribution in a report, which has every optional part."""

    methods: list[MethodEffects]
    spread: dict[str, float]
    per: list[PeriodEffects]
    path: list[CumulativeEffects]
    quarter: LinkedWindow | None
    classified_path: Omitted[list[CumulativeEffects]] = None
    """`path` with unclassified holdings apart, as the bridge has them, if there are any."""
    carino_segments: Omitted[list[Segment]] = None
    """Stands in for `segments` under a method that gives totals only."""
