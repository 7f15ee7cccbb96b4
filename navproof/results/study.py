"""The linking study. Tables are by effect, and then by method in the order of `methods`."""

import datetime as dt

from attribution import Linking
from attribution.study_statistics import (
    Correlation,
    Findings,
    GapDistribution,
    Histogram,
    MethodComparison,
    Regression,
)
from navproof.results.base import Result


class Constituent(Result):
    security: str
    sector: str
    weight: float


class LinkingStudy(Result):
    index: str
    start: dt.date
    end: dt.date
    periods: int
    portfolios: int
    seed: int
    constituents: list[Constituent]
    warnings: list[str]
    methods: list[Linking]
    benchmark_return: float
    mean_return: float
    findings: Findings
    roughness: dict[str, MethodComparison]
    final: dict[str, MethodComparison]
    absolute: dict[str, MethodComparison]
    correlations: list[Correlation]
    distances: dict[str, list[list[float]]]
    regressions: list[Regression]
    order_dependence: GapDistribution
    histograms: dict[str, dict[str, Histogram]]
    version: str = ""
    report_id: str = ""
