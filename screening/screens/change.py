"""A fund that begins to behave unlike its own past, in a way that its market does not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from attribution.arrays import Dates, Floats, Mask
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status, mildest, worst
from screening.measures import varies
from screening.pictures import Picture, layer, spans
from screening.screens.smoothing import SLOW_PRICING

_MIN_BEFORE, _MIN_AFTER = 200, 100
_TRIES = 10
"""Looking at every date is worth about this many independent tests."""
_LOCAL = 41
_SHOWN = 90


@dataclass(frozen=True)
class _Shift:
    """The likeliest lasting rise in the mean of `values`, which begins at position `at`."""

    values: Floats
    at: int
    size: float
    p_value: float

    @classmethod
    def find(cls, values: Floats) -> "_Shift":
        count, total = len(values), values.cumsum()
        before = np.arange(_MIN_BEFORE, count - _MIN_AFTER + 1)
        sizes = (total[-1] - total[before - 1]) / (count - before) - total[before - 1] / before
        scores = sizes / max(values.std(), 1e-9) / np.sqrt(1 / before + 1 / (count - before))
        best = int(scores.argmax())
        p_value = min(_TRIES * float(scipy.special.ndtr(-scores[best])), 1.0)
        return cls(values, int(before[best]), float(sizes[best]), p_value)

    def means(self, values: Floats) -> tuple[float, float]:
        return float(values[: self.at].mean()), float(values[self.at :].mean())


@dataclass(frozen=True)
class _Change:
    status: Status
    shift: _Shift
    said: str
    measure: str
    own: Floats
    market: Floats | None


def _standardised(moves: Floats) -> Floats:
    """In units of the moves around each, so that a stormy spell counts no more than a calm one."""
    local = pd.Series(moves).rolling(_LOCAL * 3, 1, center=True).mean().to_numpy()
    size = pd.Series((moves - local) ** 2).rolling(_LOCAL, 1, center=True).mean().to_numpy()
    return np.asarray((moves - local) / np.sqrt(np.maximum(size, 1e-18)))


def _echoes(standardised: Floats) -> Floats:
    """Terms whose mean is the autocorrelation, with half of that at the second lag."""
    return np.asarray(standardised * (np.roll(standardised, 1) + np.roll(standardised, 2) / 2))


def _changes(evidence: Evidence, grade: Grader, live: Mask) -> Iterator[_Change]:
    sample, market, limits = evidence.finest, evidence.market, grade.limits
    x = _standardised(sample.moves[live])
    y = None if market is None else _standardised(market.moves[live])
    own, theirs = _echoes(x), None if y is None else _echoes(y)
    shift = _Shift.find(own if theirs is None else own - theirs)
    before, after = shift.means(own)
    # It must have moved away from both its own past and its market.
    size = min(
        shift.size, after - before, after - (0 if theirs is None else shift.means(theirs)[1])
    )
    status = grade(shift.p_value, size, limits.smoothing_rise_watch, limits.smoothing_rise_alert)
    said = f"each daily return has echoed the last ones, by {after:.2f} against {before:.2f} before"
    if market is not None and theirs is not None:
        said += " ({}: {:.2f} against {:.2f})".format(market.named, *shift.means(theirs)[::-1])
    said += "."
    if evidence.peers is None and evidence.holds_debt:
        status, said = mildest(status, Status.WATCH), said + SLOW_PRICING
    yield _Change(status, shift, said, "Echo of earlier returns", own, theirs)
    if market is None or y is None:
        return
    shift = _Shift.find(-x * y)
    before, after = shift.means(x * y)
    calmer = _calm(sample.moves[live], shift.at) / _calm(market.moves[live], shift.at)
    apart = before > 0.6 and after < limits.min_peer_correlation
    status = grade(shift.p_value, apart * shift.size, 0.45, 0.45 if calmer < 0.5 else np.inf)
    said = f"its correlation with {market.named} has been {after:.2f}, against {before:.2f} before."
    yield _Change(status, shift, said, "Correlation with its market", x * y, None)


def _calm(moves: Floats, at: int) -> float:
    """The volatility from a position on, as a share of that before."""
    return float(max(moves[at:].std(), 1e-12) / max(moves[:at].std(), 1e-12))


def _picture(evidence: Evidence, change: _Change, dates: Dates) -> Picture:
    def rolling(values: Floats) -> Floats:
        return np.convolve(values, np.ones(_SHOWN) / _SHOWN, "valid")

    middles = dates[_SHOWN // 2 :][: len(dates) - _SHOWN + 1]
    layers = [spans("Since the change", dates[change.shift.at :][:1], dates[-1:])]
    if change.market is not None:
        name = "Peers" if evidence.peers else "Benchmark"
        layers.append(layer(name, "line", "reference", middles, rolling(change.market)))
    layers.append(layer("Fund", "line", "fund", middles, rolling(change.own)))
    return Picture(f"{change.measure}, over {_SHOWN} days at a time", "", "Correlation", layers)


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample = evidence.daily
    if not sample or not varies(sample.returns, sample.excess):
        return None
    # Weeks in which the NAV stands still are for the screen of stale NAVs.
    live = np.convolve(sample.returns != 0, np.ones(9), "same") > 0
    if live.sum() < _MIN_BEFORE + _MIN_AFTER:
        return None
    if sample.volatility < grade.least_risk(evidence.peers is not None):
        return Finding(Status.NOT_RUN, "The NAV moves too little for a change in it to matter.")
    changes = list(_changes(evidence, grade, live))
    status = worst(*(each.status for each in changes))
    change = next(each for each in changes if each.status is status)
    shift = change.shift
    if status is Status.PASSED:
        reason = "The fund behaves as it did earlier in the window."
        return Finding(status, reason, shift.size, shift.p_value)
    since = sample.steps.ends[live][shift.at]
    reason = f"Since about {since}, {change.said}"
    picture = _picture(evidence, change, sample.steps.ends[live])
    return Finding(status, reason, shift.size, shift.p_value, {}, picture, since.item())


CHANGE = Screen(
    "change",
    "Change in behaviour",
    f"{_MIN_BEFORE + _MIN_AFTER} daily returns that vary",
    "a new mandate, a new pricing source, or a new hour of valuation",
    "What changed around that date in what the fund holds, or in who prices it and how?",
    _run,
)
