"""Returns that arrive late: serial correlation, and the Getmansky–Lo–Makarov weights."""

from functools import cache

import numpy as np
import scipy

from attribution.arrays import Floats
from attribution.risk import volatility
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import varies


def tamed(returns: Floats) -> Floats:
    """Centred, and held within three standard deviations so that one wild week decides nothing."""
    centred = returns - returns.mean()
    clipped: Floats = np.clip(centred, -3 * centred.std(), 3 * centred.std())
    return clipped - float(clipped.mean())


def _autocorrelation(x: Floats, lag: int) -> float:
    return float(x[lag:] @ x[:-lag] / (x @ x)) if x.any() else 0.0


@cache
def _candidates() -> tuple[Floats, Floats]:
    """Invertible MA(2) weights that sum to one, and their first two autocorrelations."""
    late, later = (axis.ravel() / 100 for axis in np.mgrid[-50:51, -50:51])
    weights = np.array([1 - late - later, late, later])
    weights = weights[:, weights[0] >= np.abs(later)]
    products = [weights[1] * (weights[0] + weights[2]), weights[0] * weights[2]]
    return weights, np.array(products) / (weights**2).sum(axis=0)


def moving_average_weights(first: float, second: float) -> Floats:
    """The shares of a true return that are reported at once, one period late and two late."""
    weights, implied = _candidates()
    return weights[:, np.argmin(((implied - np.array([[first], [second]])) ** 2).sum(axis=0))]


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.finest, grade.limits
    if len(sample) < 24 or not varies(sample.returns, sample.excess):
        return None
    x = tamed(sample.excess)
    own = _autocorrelation(x, 1)
    market = None if sample.benchmark is None else _autocorrelation(tamed(sample.benchmark), 1)
    beyond = own - max(market or 0.0, 0.0)
    # The first error holds when volatility clusters; the second is the floor for a short sample.
    error = max(float(np.sqrt(((x[1:] * x[:-1]) ** 2).sum()) / (x @ x)), len(x) ** -0.5)
    p_value = float(scipy.special.ndtr(-(beyond - limits.smoothing_allowance) / error))
    weights = moving_average_weights(own, _autocorrelation(x, 2))
    index = float(weights @ weights)
    reported = volatility(sample.excess, sample.per_year)
    unsmoothed = reported / index**0.5
    status = grade(p_value, beyond, limits.smoothing_watch, limits.smoothing_alert)
    reason = f"Each {sample.unit} return has a correlation of {own:.2f} with the one before"
    reason += "" if market is None else f" (the benchmark's: {market:.2f})"
    if status is Status.PASSED:
        reason += ", which is no sign of smoothing."
    elif 100 * unsmoothed < limits.cash_like_volatility_pct:
        status = Status.EXPLAINED
        reason += f", as accruing interest does: even unsmoothed, volatility is {unsmoothed:.1%}."
    else:
        limit = limits.smoothing_alert if status is Status.ALERT else limits.smoothing_watch
        reason += (
            f", against a limit of {limit:g}. About {1 - weights[0]:.0%} of each move is reported "
            f"late; unsmoothed, volatility would be {unsmoothed:.1%} and not {reported:.1%}."
        )
    details: dict[str, float | None] = {
        **{f"theta_{lag}": float(weight) for lag, weight in enumerate(weights)},
        "smoothing_index": index,
        "volatility": reported,
        "unsmoothed_volatility": unsmoothed,
        "benchmark_autocorrelation": market,
    }
    return Finding(status, reason, own, p_value, details)


SMOOTHING = Screen(
    "smoothing",
    "Smoothing",
    "24 returns that vary",
    "illiquid holdings, or markets that close in other time zones",
    "Which holdings are priced by a model or by old quotes, and who checks those prices?",
    _run,
)
