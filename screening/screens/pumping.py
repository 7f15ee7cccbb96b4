"""A gain on a quarter's last day that is given back on the next."""

import numpy as np
import scipy

from attribution.dates import month_number
from attribution.risk import beta, volatility
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import NO_VARIANCE, varies
from screening.screens.smoothing import tamed

_MIN_QUARTERS = 6
_UNWOUND_OVER = (1, 4)


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.daily, grade.limits
    if sample is None or not varies(sample.returns, sample.excess):
        return None
    steps, own = sample.steps, sample.returns
    if sample.benchmark is not None:
        own = own - (beta(own, sample.benchmark) or 0.0) * sample.benchmark
    turns = (np.diff(month_number(steps.ends) // 3) == 1) & (steps.ends[:-1] == steps.starts[1:])
    if turns.sum() < _MIN_QUARTERS:
        return None
    if own.std() < NO_VARIANCE:
        return Finding(Status.PASSED, "The NAV moves only with its benchmark.", 0.0, 1.0)
    x = tamed(own)
    x = x / x.std()
    tried = []
    for span in _UNWOUND_OVER:
        after = np.convolve(x[1:], np.ones(span))[span - 1 :]
        spikes = (x[:-1] - after / span) / (1 + 1 / span)
        size = float(spikes[turns].mean())
        # Against the same pattern on ordinary days, whatever their distribution.
        score = size * np.sqrt(turns.sum()) / max(spikes[~turns].std(), 1e-6)
        p_value = min(len(_UNWOUND_OVER) * float(scipy.special.ndtr(-score)), 1.0)
        # Income or a fee booked at the quarter's turn moves the NAV one way, never both.
        both = min(x[:-1][turns].mean(), -after[turns].mean()) >= size / 4
        status = grade(p_value, size * both, limits.pumping_watch_sd, limits.pumping_alert_sd)
        if span > 1 and (
            status is not Status.ALERT or x[:-1][turns].mean() < limits.pumping_alert_sd
        ):
            # Markets often drift for a few days, so only a plain mark-up counts over a longer span.
            continue
        tried.append((status, p_value, size, span))
    status, p_value, size, span = max(tried, key=lambda each: list(Status).index(each[0]))
    last = float(own[:-1][turns].mean())
    following = float(np.convolve(own[1:], np.ones(span))[span - 1 :][turns].mean())
    reason = (
        f"Over {turns.sum()} quarter-ends the NAV moved by {last:+.2%} on average on the last day "
        f"and by {following:+.2%} on the next{'' if span == 1 else f' {span} days'}"
        f"{'' if sample.benchmark is None else ', beyond what the benchmark explains'}"
    )
    calm = 100 * volatility(sample.excess, sample.per_year) < limits.cash_like_volatility_pct
    if status is Status.PASSED:
        reason += ", which shows no marking up."
    elif calm and last - following < 0.001:
        status = Status.EXPLAINED
        reason += ". That is too small to matter, and money markets do tighten at quarter-ends."
    else:
        limit = limits.pumping_alert_sd if status is Status.ALERT else limits.pumping_watch_sd
        reason += f": {size:.1f} times a usual day's move, against a limit of {limit:g}."
    return Finding(status, reason, size, p_value, {"last_day": last, "afterwards": following})


PUMPING = Screen(
    "pumping",
    "Quarter-end pumping",
    f"daily NAVs that vary, over {_MIN_QUARTERS} quarter-ends",
    "the whole market doing the same, or an index that rebalances on that day",
    "What did the fund buy in the last hour of those quarters, and at what prices?",
    _run,
)
