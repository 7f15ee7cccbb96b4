"""The doubt ratio, read together with the size of the return that comes with it."""

import numpy as np
import scipy

from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import Formula, doubt, has_ratio, theta


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.monthly, grade.limits
    if len(sample) < 12:
        return None
    x = sample.excess
    over_cash = sample.per_year * float(theta(x, 2, Formula.INGERSOLL))
    cash_like = 100 * over_cash < limits.cash_like_excess_pct
    if not has_ratio(sample.returns, x):
        if cash_like:
            reason = "The monthly returns have no variance to speak of, so there is no doubt ratio."
            return Finding(Status.NOT_RUN, reason)
        return Finding(
            Status.ALERT,
            f"The fund earned {over_cash:.1%} a year over cash with all but the same return every "
            "month. "
            "The doubt ratio divides by variance, so it has no meaningful value.",
        )
    ratio = float(doubt(x, Formula.INGERSOLL))
    sharpe = float(x.mean() / x.std(ddof=1) * np.sqrt(sample.per_year))
    years = np.sqrt(len(x) / sample.per_year)
    tail = scipy.special.nctdtr(
        len(x) - 1, -limits.plausible_sharpe * years, -min(sharpe * years, 30)
    )
    p_value = float(np.nan_to_num(tail, nan=float(sharpe < limits.plausible_sharpe)))
    details: dict[str, float | None] = {"excess_return": over_cash, "sharpe_ratio": sharpe}
    shown = f"{ratio:,.0f}" if abs(ratio) >= 100 else f"{ratio:.1f}"
    if ratio <= limits.doubt_ratio:
        reason = f"The doubt ratio is {shown}, within the limit of {limits.doubt_ratio:g}."
        return Finding(Status.PASSED, reason, ratio, p_value, details)
    seen = f"The doubt ratio is {shown}, above the limit of {limits.doubt_ratio:g}"
    if cash_like:
        reason = (
            f"{seen}, but the fund earned only {over_cash:.1%} a year over cash. Any cash-like "
            "fund has a high ratio, because its returns hardly vary."
        )
        return Finding(Status.EXPLAINED, reason, ratio, p_value, details)
    alert = grade(p_value, 100 * over_cash, 0, limits.alert_excess_pct) is Status.ALERT
    reason = (
        f"{seen}: the fund earned {over_cash:.1%} a year over cash with a volatility of "
        f"{x.std(ddof=1) * np.sqrt(sample.per_year):.1%}. "
    ) + (
        "Markets very rarely pay so much for so little risk."
        if alert
        else "A calm spell in credit markets can do that, so the evidence is thin."
    )
    return Finding(Status.ALERT if alert else Status.WATCH, reason, ratio, p_value, details)


DOUBT_RATIO = Screen(
    "doubt_ratio",
    "Doubt ratio",
    "12 monthly or quarterly returns",
    "loans or other illiquid holdings, option selling, or a long calm spell",
    "Which risk earns this return, and who confirms the holdings and their prices independently?",
    _run,
)
