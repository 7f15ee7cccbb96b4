"""Returns that arrive late: serial correlation, and the Getmansky–Lo–Makarov weights."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from attribution.arrays import Floats
from attribution.risk import volatility
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status, worst
from screening.measures import varies
from screening.pictures import Picture, late_shares, layer
from screening.robust import Lateness, autocorrelation
from screening.screens.holdings import following

_LAGS = ((1,), (2,), (1, 2, 3, 4, 5))
_FOLLOWS = 0.5
"""Below this correlation with its peers, a fund's lateness against them means little."""
_USUAL_LATENESS = 0.08
_WEEKS_DRIFT = 0.06
"""Honest bond funds of one group differ by this much more over a week than over a day."""

SLOW_PRICING = (
    " Bonds are priced slowly, which looks the same. The NAVs of peers that hold the like, or the "
    "fund's holdings, would settle it."
)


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


@dataclass(frozen=True)
class _Trial:
    """One span of lags. `beyond` is the autocorrelation that the market does not share."""

    status: Status
    p_value: float
    beyond: float
    lags: tuple[int, ...]
    lateness: Lateness | None


def _echo(x: Floats, lags: tuple[int, ...]) -> float:
    """Moves that trickle in over a week leave a little at every lag, so those count by a third."""
    return float(sum(autocorrelation(x, lag) for lag in lags)) / min(len(lags), 3)


def _usual(evidence: Evidence, lags: tuple[int, ...]) -> float:
    """The autocorrelation of a typical peer, or else the benchmark's if that is above zero."""
    if evidence.market is None:
        return 0.0
    if evidence.peers is not None and lags == (1,):
        return float(np.median(evidence.peers.habits.autocorrelation))
    return max(_echo(evidence.market.moves, lags), 0.0)


def _trial(evidence: Evidence, grade: Grader, lags: tuple[int, ...], tries: int) -> _Trial:
    x, limits = evidence.finest.moves, grade.limits
    beyond = _echo(x, lags) - _usual(evidence, lags)
    lateness = None
    if evidence.peers is not None and evidence.market is not None:
        lateness = Lateness.of(x, evidence.market.moves, max(*lags, 2 if evidence.daily else 1))
    if lateness is not None and lateness.fit >= _FOLLOWS:
        # A fund in another time zone is late too, but its own returns do not echo.
        size = 100 * min(lateness.late, beyond - _WEEKS_DRIFT * (len(lags) > 1))
        score = (lateness.late - _USUAL_LATENESS) / max(lateness.error, 1e-9)
        watch, alert = limits.lagged_moves_watch_pct, limits.lagged_moves_alert_pct
    else:
        # The first error holds when volatility clusters; the second is a floor for a short sample.
        squares = sum(float(((x[lag:] * x[:-lag]) ** 2).sum()) for lag in lags)
        error = max(squares**0.5 / float(x @ x), (len(lags) / len(x)) ** 0.5) / min(len(lags), 3)
        size, lateness, score = beyond, None, (beyond - limits.smoothing_allowance) / error
        watch, alert = limits.smoothing_watch, limits.smoothing_alert
    p_value = min(tries * float(scipy.special.ndtr(-score)), 1.0)
    return _Trial(grade(p_value, size, watch, alert), p_value, beyond, lags, lateness)


def _seen(evidence: Evidence, trial: _Trial) -> str:
    sample, peers = evidence.finest, evidence.peers
    own = autocorrelation(sample.moves)
    seen = f"Each {sample.unit} return has a correlation of {own:.2f} with the one before"
    if peers is not None:
        seen += f" ({peers.whose}: {_usual(evidence, (1,)):.2f})"
    elif evidence.market is not None:
        seen += f" (the benchmark's: {autocorrelation(evidence.market.moves):.2f})"
    if trial.lags != (1,):
        earlier = "the one before that" if len(trial.lags) == 1 else "the week before"
        seen += f", and of {trial.beyond:.2f} with {earlier}"
    return seen


def _picture(evidence: Evidence, trial: _Trial) -> Picture:
    sample, market = evidence.finest, evidence.market
    if trial.lateness is not None and market is not None:
        return late_shares(trial.lateness, market.named, sample.unit)
    places = np.arange(5.0)

    def echoes(x: Floats) -> Floats:
        return np.array([autocorrelation(x, lag) for lag in range(1, 6)])

    layers = [layer("Fund", "bars", "flagged", places, echoes(sample.moves))]
    if market is not None:
        name = "Peers" if evidence.peers else "Benchmark"
        layers.append(layer(name, "dots", "reference", places, echoes(market.moves)))
    return Picture(
        "Each return echoes the ones before it",
        f"{sample.unit.capitalize()} returns earlier",
        "Correlation",
        layers,
        list("12345"),
    )


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.finest, grade.limits
    if len(sample) < 24 or not varies(sample.returns, sample.excess) or not sample.moves.any():
        return None
    spans = _LAGS if evidence.daily else _LAGS[:1]
    trials = [_trial(evidence, grade, lags, len(spans)) for lags in spans]
    status = worst(*(each.status for each in trials))
    trial = next(each for each in trials if each.status is status)
    own = float(autocorrelation(sample.moves))
    weights = moving_average_weights(own, float(autocorrelation(sample.moves, 2)))
    index = float(weights @ weights)
    reported = volatility(sample.excess, sample.per_year)
    unsmoothed, usual_risk = reported / index**0.5, sample.volatility / index**0.5
    reason = _seen(evidence, trial)
    at_pace = (
        f"unsmoothed, volatility would be {unsmoothed:.1%} and not the {reported:.1%} that its "
        "returns show from one valuation to the next."
    )
    witness = following(evidence)
    if status is Status.PASSED:
        reason += ", which is no sign of smoothing."
    elif usual_risk < grade.least_risk(trial.lateness is not None):
        status = Status.EXPLAINED
        reason += f", as accruing interest does: even unsmoothed, volatility is {usual_risk:.1%}."
    elif witness and witness.fit > 0.9 and 100 * abs(witness.late) < limits.lagged_moves_watch_pct:
        status = Status.EXPLAINED
        reason += ". Its holdings' prices do the same, and the NAV follows them on time."
    elif trial.lateness is not None:
        limit = (
            limits.lagged_moves_alert_pct
            if status is Status.ALERT
            else limits.lagged_moves_watch_pct
        )
        reason += (
            f". The fund reports {trial.lateness.late:.0%} of their moves late, against a limit of "
            f"{limit:g}%; {at_pace}"
        )
    else:
        limit = limits.smoothing_alert if status is Status.ALERT else limits.smoothing_watch
        reason += (
            f", against a limit of {limit:g}. About {1 - weights[0]:.0%} of each move is reported "
            f"late; {at_pace}"
        )
        if evidence.holds_debt:
            status, reason = Status.WATCH, reason + SLOW_PRICING
    details: dict[str, float | None] = {
        **{f"theta_{lag}": float(weight) for lag, weight in enumerate(weights)},
        "smoothing_index": index,
        "volatility": reported,
        "unsmoothed_volatility": unsmoothed,
        "benchmark_autocorrelation": None
        if sample.benchmark is None
        else float(autocorrelation(sample.moves_of(np.log1p(sample.benchmark)))),
    }
    if evidence.peers is not None:
        details |= {
            "peers": evidence.peers.count,
            "peer_autocorrelation": _usual(evidence, (1,)),
            "late_share": trial.lateness.late if trial.lateness else None,
        }
    picture = _picture(evidence, trial) if status in (Status.WATCH, Status.ALERT) else None
    return Finding(status, reason, own, trial.p_value, details, picture)


SMOOTHING = Screen(
    "smoothing",
    "Smoothing",
    "24 returns that vary",
    "illiquid holdings, or markets that close in other time zones",
    "Which holdings are priced by a model or by old quotes, and who checks those prices?",
    _run,
)
