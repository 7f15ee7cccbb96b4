"""A steady return that has nothing to do with what the fund's peers did."""

import numpy as np
import scipy

from screening import robust
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import varies
from screening.peers import pace
from screening.pictures import Picture, growth

_TOGETHER = 0.6
"""Peers that are less related to each other than this say nothing of a fund that stands apart."""
_STEADY_SHARPE, _STEADY_VOLATILITY = 1.0, 0.1


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, peers, market, limits = evidence.finest, evidence.peers, evidence.market, grade.limits
    if not (peers and market) or len(sample) < 24 or not varies(sample.returns, sample.excess):
        return None
    span = pace(sample.steps)
    own = max(
        float(robust.correlation(*(robust.summed(x, n) for x in (sample.moves, market.moves))))
        for n in {1, span}
    )
    typical = None if peers.index else float(np.median(peers.habits.correlation))
    details: dict[str, float | None] = {"peers": peers.count, "peer_correlation": typical}
    seen = f"The fund's returns have a correlation of {own:.2f} with those of {peers.named}"
    seen += "" if typical is None else f" (a typical peer's: {typical:.2f})"
    if own >= limits.min_peer_correlation:
        return Finding(Status.PASSED, f"{seen}.", own, None, details)
    if typical is not None and typical < _TOGETHER:
        return Finding(Status.PASSED, f"{seen}, as each goes its own way.", own, None, details)
    score = (np.arctanh(own) - np.arctanh(_TOGETHER)) * np.sqrt(len(sample) / span - 3)
    p_value = float(scipy.special.ndtr(score))
    months = evidence.monthly
    over_cash = float(months.excess.mean()) * months.per_year
    risk = float(months.excess.std()) * months.per_year**0.5
    status = grade(p_value, 100 * over_cash, 0, limits.cash_like_excess_pct)
    moves = 100 * sample.volatility > limits.cash_like_volatility_pct / 2
    steady = risk < min(over_cash / _STEADY_SHARPE, _STEADY_VOLATILITY)
    if status is Status.PASSED or not (steady and moves):
        reason = f"{seen}. It may be in the wrong group, but its return is nothing unusual."
        return Finding(Status.PASSED, reason, own, p_value, details)
    reason = (
        f"{seen}, against a limit of {limits.min_peer_correlation:g}. Yet it earned "
        f"{over_cash:.1%} a year over cash, with a volatility of only {risk:.1%}."
    )
    typical_month = robust.row_medians(peers.monthly, 1)
    layers = [
        growth("Peers", "reference", months.steps, typical_month),
        growth("Fund", "fund", months.steps),
    ]
    picture = Picture("The fund rises whatever its peers do", "", "Value of 100", layers)
    return Finding(status, reason, own, p_value, details, picture)


UNRELATED = Screen(
    "unrelated_to_peers",
    "Unrelated to peers",
    "peers, and 24 returns that vary",
    "a hedged strategy, or the wrong peer group",
    "What does the fund hold that moves so unlike its peers, and who confirms it?",
    _run,
)
