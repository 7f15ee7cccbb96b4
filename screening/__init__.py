"""Screens for manipulated returns: the MPPM, the doubt ratio, and a verdict from twelve tests."""

from screening.comparison import Comparison, compare
from screening.findings import Finding, Limits, Status
from screening.headline import Headline
from screening.measures import (
    Formula,
    ScreeningError,
    doubt_ratio,
    doubt_ratio_shortcut,
    implied_rho,
    mppm,
)
from screening.verdict import Screening, Verdict, screen

__all__ = [
    "Comparison",
    "Finding",
    "Formula",
    "Headline",
    "Limits",
    "Screening",
    "ScreeningError",
    "Status",
    "Verdict",
    "compare",
    "doubt_ratio",
    "doubt_ratio_shortcut",
    "implied_rho",
    "mppm",
    "screen",
]
