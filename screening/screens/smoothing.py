"""Returns that arrive late: serial correlation, and the Getmansky–Lo–Makarov weights."""

from functools import cache

import numpy as np
import scipy

from attribution.arrays import Floats
from attribution.risk import volatility
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import varies

_LAGS = ((1,), (2,), (1, 2, 3, 4, 5))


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


def _lateness(
    x: Floats, market: Floats | None, lags: tuple[int, ...], allowance: float
) -> tuple[float, float]:
    """The correlation with these earlier returns beyond the benchmark's, and its p-value.

    Moves that trickle in over a week leave a little at every lag, so several lags count by a third.
    """
    share = 1 if len(lags) == 1 else 1 / 3
    own, other = (
        share * sum(_autocorrelation(each, lag) for lag in lags) if each is not None else 0.0
        for each in (x, market)
    )
    # The first error holds when volatility clusters; the second is the floor for a short sample.
    squares = sum(float(((x[lag:] * x[:-lag]) ** 2).sum()) for lag in lags)
    error = share * max(squares**0.5 / float(x @ x), (len(lags) / len(x)) ** 0.5)
    beyond = own - max(other, 0.0)
    return beyond, float(scipy.special.ndtr(-(beyond - allowance) / error))


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.finest, grade.limits
    if len(sample) < 24 or not varies(sample.returns, sample.excess):
        return None
    x, market = tamed(sample.excess), None if sample.benchmark is None else tamed(sample.benchmark)
    tried = []
    for lags in _LAGS if evidence.daily else _LAGS[:1]:
        beyond, chance = _lateness(x, market, lags, limits.smoothing_allowance)
        p_value = min(chance * (len(_LAGS) if evidence.daily else 1), 1.0)
        status = grade(p_value, beyond, limits.smoothing_watch, limits.smoothing_alert)
        tried.append((status, p_value, beyond, lags))
    status, p_value, beyond, lags = max(tried, key=lambda each: list(Status).index(each[0]))
    own = _autocorrelation(x, 1)
    weights = moving_average_weights(own, _autocorrelation(x, 2))
    index = float(weights @ weights)
    reported = volatility(sample.excess, sample.per_year)
    unsmoothed = reported / index**0.5
    reason = f"Each {sample.unit} return has a correlation of {own:.2f} with the one before"
    reason += "" if market is None else f" (the benchmark's: {_autocorrelation(market, 1):.2f})"
    if lags != (1,):
        earlier = "the one before that" if len(lags) == 1 else "the week before"
        reason += f", and of {beyond:.2f} with {earlier}"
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
        "benchmark_autocorrelation": None if market is None else _autocorrelation(market, 1),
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
