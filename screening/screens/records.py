"""Screens that hold the NAV against other records: the holdings, and what was published before."""

import numpy as np
import scipy

from attribution.arrays import days
from attribution.skill import mean_test
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status

_MIN_PERIODS = 12


def _return_gap(evidence: Evidence, grade: Grader) -> Finding | None:
    held, limits = evidence.holdings, grade.limits
    if held is None:
        return None
    gaps = np.log1p(evidence.history.over(held.starts, held.ends)) - np.log1p(held.returns)
    known = ~np.isnan(gaps)
    if known.sum() < _MIN_PERIODS:
        return None
    years = float((held.ends - held.starts)[known].sum() / days(1)) / 365.25
    total = float(gaps[known].sum())
    p_value = mean_test(gaps[known]).p_value
    # Costs that the settings do not state make a NAV lag. Only a lead can raise an alert.
    alert = limits.return_gap_alert_pct if total > 0 else np.inf
    # A short record must show the whole of a year's limit: nothing under a year is annualised.
    size = total / max(years, 1.0)
    status = grade(p_value, 100 * abs(size), limits.return_gap_watch_pct, alert)
    reason = (
        f"The NAV {'gained' if total > 0 else 'lost'} {abs(size):.2%} "
        f"{'a year' if years > 1 else f'in {known.sum()} periods'} against what its holdings "
        "earned after fees"
    )
    limit = alert if status is Status.ALERT else limits.return_gap_watch_pct
    reason += (
        ", which ordinary trading can account for."
        if status is Status.PASSED
        else f", too steadily for chance and beyond the limit of {limit:g}%."
    )
    return Finding(status, reason, size, p_value)


def _restatements(evidence: Evidence, grade: Grader) -> Finding | None:
    if evidence.restated is None:
        return None
    changes = np.array([event.change for event in evidence.restated])
    if not len(changes):
        return Finding(Status.PASSED, "No NAV in this window has been restated.", 0.0)
    material = sum(event.material for event in evidence.restated)
    flattered = int((changes < 0).sum())
    p_value = float(scipy.special.bdtrc(flattered - 1, len(changes), 0.5)) if flattered else 1.0
    status = grade(p_value, material, 0, 1)
    if material and status is Status.PASSED:
        status = Status.WATCH
    largest = max(evidence.restated, key=lambda event: abs(event.change))
    size = f"at most by {largest.change:+.2%} for {largest.date}"
    if len(changes) == 1:
        reason = (
            f"Past NAVs were restated once, {size}, which is {'' if material else 'not '}material. "
            f"The first figure had {'flattered' if flattered else 'understated'} the fund."
        )
    else:
        reason = (
            f"Past NAVs were restated {len(changes)} times ({material} of them materially), "
            f"{size}. The first figure had flattered the fund in {flattered} of them."
        )
    details: dict[str, float | None] = {"material": material, "flattered": flattered}
    return Finding(status, reason, float(len(changes)), p_value, details)


RETURN_GAP = Screen(
    "return_gap",
    "Return gap",
    f"NAVs and well-priced holdings for {_MIN_PERIODS} periods",
    "trading between snapshots, dividends missing from the prices, or costs not in the settings",
    "What does the fund earn or pay that its reported holdings do not show?",
    _return_gap,
)

RESTATEMENTS = Screen(
    "restatements",
    "Restatements",
    "the record of earlier loads",
    "an honest error that was corrected",
    "What caused the error, and were investors who dealt at the wrong price made good?",
    _restatements,
)
