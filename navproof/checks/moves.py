"""Moves that look like a split, a slipped decimal point, a payout or a rebasing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from attribution.arrays import Floats
from attribution.dates import months_before
from attribution.risk import beta
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.inputs.jumps import SPLITS, Cause, Jump
from navproof.inputs.published import Published
from navproof.inputs.shared import Moves

RECENT_MONTHS = 36
_NEIGHBOURS = 10
_CONSEQUENCES = {
    Cause.DECIMAL: " It is left out there.",
    Cause.SPLIT: " No return is given across that date.",
    Cause.UNKNOWN: "",
}


def described(jump: Jump, what: str) -> Fault:
    size = max(jump.ratio, 1 / jump.ratio) if jump.ratio else 0.0
    nearest = float(SPLITS[np.abs(SPLITS - size).argmin()])
    terms = ["3", "2"] if nearest == 1.5 else [f"{nearest:g}", "1"]
    split = "-for-".join(terms if jump.ratio < 1 else terms[::-1])
    likely = "may be real, or" if nearest < 2 else "looks like"
    slip = " or a slipped decimal point" if nearest in (10, 100, 1000) else ""
    explanation = {
        Cause.SPLIT: f"which {likely} an undeclared {split} split{slip}",
        Cause.DECIMAL: "and then back, which looks like a slipped decimal point",
        Cause.UNKNOWN: "which is far beyond its other moves and may be a split or an error",
    }[jump.cause]
    message = f"{what} moves by {jump.ratio - 1:+.1%} on {jump.date}, {explanation}."
    return Fault(message, f"{what} {jump.date}", code=jump.cause.value)


def series_jumps(moves: Moves) -> Iterator[Fault]:
    return (described(jump, moves.what) for jump in moves.jumps)


def published_jumps(published: Published) -> Iterator[Fault]:
    for jump in published.jumps:
        fault = described(jump, published.what)
        message = fault.message + _CONSEQUENCES[jump.cause]
        yield replace(fault, message=message, grave=jump.cause is Cause.SPLIT)


def rebased(series: Published | Moves) -> Iterator[Fault]:
    if rebasing := series.doubtful_rebasing:
        yield Fault(
            f"{series.what} was multiplied by {rebasing.factor:.4g} on {rebasing.overlap} dates "
            f"from {rebasing.date} in a later file. That was taken as a rebasing, so earlier "
            "values were rescaled to match. If it is a correction, set corrections = true for "
            "that file in [[sources]].",
            f"{series.what} {rebasing.date}",
        )


def lone_falls(inputs: FundInputs) -> Iterator[Fault]:
    """Falls that dwarf every move around them, as a distribution does if it is not added back."""
    history, benchmark = inputs.published.history, inputs.benchmark.history
    if history is None or inputs.published.source != "navs":
        return
    steps = history.daily()
    steps = steps[steps.ends > months_before(inputs.as_of, RECENT_MONTHS)]
    moves, against = steps.returns, ""
    if benchmark is not None and len(steps) > 2:
        market = benchmark.alongside(steps.starts, steps.ends)
        if (known := ~np.isnan(market)).mean() > 0.9:
            steps, market, against = steps[known], market[known], " against its benchmark"
            moves = steps.returns - (beta(steps.returns, market) or 0.0) * market
    for at in _lone_falls(moves):
        if (date := steps.ends[at]) not in inputs.confirmed_moves:
            yield Fault(
                f"The NAV of {inputs.fund} falls {-moves[at]:.1%} on {date}{against}, far more "
                "than on the days around it. Unless the loss is real, a distribution has not been "
                "added back.",
                str(date),
            )


def _lone_falls(moves: Floats) -> Iterator[int]:
    if len(moves) < 2 * _NEIGHBOURS:
        return
    sizes = np.abs(moves)
    for at in np.flatnonzero((moves < -0.002) & (sizes > 8 * np.median(sizes))).tolist():
        nearby = sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
        around = np.delete(nearby, min(at, _NEIGHBOURS))
        if sizes[at] > 3.5 * around.max() and around.any():
            yield at
