"""Periods from a fund's NAVs and its index alone, or the reason why they would mislead."""

from dataclasses import dataclass, replace

import numpy as np

from attribution.arrays import AttributionDataError, Dates, Floats, days
from attribution.history import History
from attribution.partial import Constituents, Index, NavSteps, beside_navs, from_weights
from attribution.periods import CASH_SEGMENT, Periods
from attribution.tilts import Observed, infer

LEAST_RETURNS = 40
MOST_SEGMENTS = 40
_RETURNS_AT_ONCE = 270
_LEAST_EXPLAINED, _LEAST_VOLATILITY = 0.6, 0.4
_ON_ONE_DAY = 0.8
"""The share of the index's move that a NAV must show on one day, and not on those beside it."""
_DOUBT_WHEN_KNOWN = 0.25


class EstimateWithheld(AttributionDataError):
    """The NAVs cannot support an estimate."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"An estimate from the NAVs is withheld: {reason}")


@dataclass(frozen=True)
class Estimate:
    """`lag` is the number of days by which the NAVs had to be moved back to meet the prices."""

    periods: Periods
    lag: int


def known_holdings(
    dates: Dates, snapshots: Floats, securities: Constituents, index: Index
) -> Constituents:
    """Old or partial snapshots, each drifted to the periods that are nearest to it."""
    relative = (1 + np.nan_to_num(securities.returns)) / (1 + index.total[:, None])
    grown = np.cumprod(np.vstack([np.ones(relative.shape[1]), np.maximum(relative, 1e-6)]), axis=0)
    nearest = np.abs(index.starts[:, None] - dates).argmin(axis=1)
    then = np.searchsorted(index.ends, dates, side="right")[nearest]
    weights = snapshots[nearest] * grown[:-1] / grown[then]
    whole = np.where(snapshots.sum(axis=1) > 0.97, 1.0, 0.0)[nearest]
    sums = weights.sum(axis=1)
    return replace(securities, weights=weights / np.where(whole + (sums > 1), sums, 1)[:, None])


def _centre(index: Index, known: Constituents | None) -> tuple[Floats, Floats, Floats]:
    """What is known is taken as held, and the rest of the fund as the rest of the index.

    It gives weights by segment, their returns, and the doubt about each constituent.
    """
    listed = index.constituents
    if known is None or listed is None:
        return index.weights, index.total, np.ones(len(listed.names) if listed else 0)
    column = {name: at for at, name in enumerate(listed.names)}
    pairs = np.array([(at, column[n]) for at, n in enumerate(known.names) if n in column], int)
    ours, theirs = pairs.reshape(-1, 2).T
    held = np.zeros(listed.weights.shape, dtype=bool)
    held[:, theirs] = known.weights[:, ours] != 0
    rest = listed.weights * ~held
    rest *= ((1 - known.weights.sum(axis=1)) / np.maximum(rest.sum(axis=1), 1e-9))[:, None]
    weights, earned = np.zeros(index.weights.shape), np.zeros(len(rest))
    for part in (known, replace(listed, weights=rest)):
        owner = [index.segments.index(name) for name in part.segments]
        weights += part.weights @ np.eye(len(index.segments))[owner]
        returns = np.where(np.isnan(part.returns), index.returns[:, owner], part.returns)
        earned += (part.weights * returns).sum(axis=1)
    return weights, earned, 1 - (1 - _DOUBT_WHEN_KNOWN) * held.mean(axis=0)


def _lag(fund: Floats, index: Floats) -> int:
    """Dimson's regression on the index's moves of the day before, the day itself and the next."""
    moves = np.column_stack([index[2:], index[1:-1], index[:-2], np.ones(len(index) - 2)])
    inverse = np.linalg.pinv(moves.T @ moves)
    slopes = inverse @ moves.T @ fund[1:-1]
    errors = np.sqrt(np.var(fund[1:-1] - moves @ slopes) * np.diag(inverse))
    shown = np.where(slopes > 3.5 * errors, slopes, 0.0)[:3]
    if shown.max() < _ON_ONE_DAY * shown.sum():
        raise EstimateWithheld(
            f"the NAV shows only {shown.max() / shown.sum():.0%} of the index's move on any one "
            "day, and no shift of its dates mends that."
        )
    return int(shown.argmax()) - 1 if shown.any() else 0


def _weights(index: Index, steps: NavSteps, known: Constituents | None) -> tuple[Floats, Floats]:
    """The fund's weights by segment in each period, and their errors."""
    benchmark = steps.compounded(index.total)
    centres = [_centre(index, each) for each in (known, None)]
    centre, expected, doubt = min(
        centres, key=lambda each: np.var(steps.returns - steps.compounded(each[1]))
    )
    listed = index.constituents or Constituents([], [], index.weights[:, :0], index.weights[:, :0])
    cash, owner = (
        index.segments.index(CASH_SEGMENT),
        np.array([index.segments.index(name) for name in listed.segments], dtype=int),
    )
    bets = listed.weights.any(axis=0) & (owner != cash)
    returns = np.where(np.isnan(listed.returns), index.total[:, None], listed.returns)[:, bets]
    when = index.starts.astype(np.int64).astype(float)
    tilts = infer(
        Observed(
            days=when[steps.firsts],
            fund=steps.returns - steps.compounded(expected),
            segments=steps.compounded(index.returns) - benchmark[:, None],
            segment_weights=index.weights.mean(axis=0),
            cash=cash,
            securities=steps.compounded(returns) - benchmark[:, None],
            owner=owner[bets],
            weights=np.abs(listed.weights[:, bets]).mean(axis=0),
            doubt=doubt[bets],
        )
    )
    explained = 1 - np.var(tilts.missed) / max(float(np.var(steps.returns)), 1e-20)
    if explained < _LEAST_EXPLAINED:
        raise EstimateWithheld(
            f"the index cannot explain the fund. It accounts for {max(explained, 0):.0%} of the "
            f"fund's moves, and {_LEAST_EXPLAINED:.0%} is needed."
        )
    if (calm := np.std(steps.returns)) < _LEAST_VOLATILITY * np.std(benchmark):
        raise EstimateWithheld(
            f"the index cannot explain the fund, which moves only {calm / np.std(benchmark):.0%} "
            "as much, and so mostly holds something else."
        )
    mean, errors = (
        each - index.weights * each.sum(axis=-1, keepdims=True) for each in tilts.on(when)
    )
    return centre + mean, errors


def from_navs(
    index: Index, navs: History, expense_ratio_pct: float = 0.0, known: Constituents | None = None
) -> Estimate:
    """A long record is estimated a year at a time, back to the first that cannot be explained."""
    index = index.with_segments(known.segments if known else [])
    if len(index.segments) > MOST_SEGMENTS:
        raise EstimateWithheld(
            f"returns cannot tell {len(index.segments)} segments apart. The most is "
            f"{MOST_SEGMENTS}."
        )
    kept, steps = beside_navs(index, navs, expense_ratio_pct)
    index, known = index.within(kept), known and known.within(kept)
    if (count := len(steps.returns)) < LEAST_RETURNS:
        raise EstimateWithheld(
            f"there are too few days. The NAVs and the prices share {count} returns, and "
            f"{LEAST_RETURNS} are needed."
        )
    lag, latest = 0, slice(-_RETURNS_AT_ONCE, None)
    if np.median(np.add.reduceat((index.ends - index.starts) / days(1), steps.firsts)) < 4:
        lag = _lag(steps.returns[latest], steps.compounded(index.total)[latest])
    returns, parts = np.roll(steps.returns, -lag), []
    first, last = max(-lag, 0), count - max(lag, 0)
    edges = [*range(last, first + LEAST_RETURNS, -_RETURNS_AT_ONCE)] or [last]

    def span(start: int, stop: int) -> tuple[Index, NavSteps, Constituents | None]:
        rows = (steps.step >= start) & (steps.step < stop)
        own = NavSteps(steps.step[rows] - start, returns[start:stop])
        return index.within(rows), own, known and known.within(rows)

    for stop, start in zip(edges, [*edges[1:], first], strict=True):
        try:
            parts.append(_weights(*span(start, stop)))
        except EstimateWithheld:
            if not parts:
                raise
            first = stop
            break
    weights, errors = (np.concatenate(each, axis=-2) for each in zip(*parts[::-1], strict=True))
    whole, own, _ = span(first, last)
    return Estimate(from_weights(whole, weights, own, errors), lag)
