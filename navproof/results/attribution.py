"""One fund's attribution over one window."""

import datetime as dt

from attribution import Fama, Holbrook, Interaction, Linking, Model, OrderLimits, Reconciliation
from navproof.results.base import Effects, Omitted, Result
from navproof.results.problems import Problem


class Segment(Result):
    """Average weights, returns while held, and linked effects."""

    segment: str
    portfolio_weight: float
    benchmark_weight: float
    portfolio_return: float | None
    benchmark_return: float | None
    allocation: float
    selection: Omitted[float] = None
    interaction: Omitted[float] = None
    total: float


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


class CumulativeEffects(Effects):
    date: dt.date
    portfolio_return: float
    benchmark_return: float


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
    carino_segments: Omitted[list[Segment]] = None
    """Stands in for `segments` under a method that gives totals only."""
