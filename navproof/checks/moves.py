"""Moves that look like a split, a slipped decimal point, a payout or a rebasing."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from attribution.arrays import Day, Floats, days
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
}
_WRONG_SPLITS = {
    Cause.SPLIT_TWICE: "but it is adjusted for that already, so the split would be applied twice. "
    "It is not applied again",
    Cause.SPLIT_INVERTED: "but it moves the other way. A split is new shares for one old, so it is "
    "taken the other way round",
    Cause.SPLIT_MISDATED: "but it moves by that much on another day close by, where the split is "
    "applied instead",
}
_LARGEST_ACCRUED_INCOME = 0.015
"""A fund that accrues its income apart pays it out with no fall in its NAV, but never this much."""


def _split_terms(new_for_one: float) -> str:
    terms = Fraction(new_for_one).limit_denominator(1000 if new_for_one < 1 else 10)
    return f"{terms.numerator}-for-{terms.denominator}"


def described(jump: Jump, what: str) -> Fault:
    key = f"{what} {jump.date}"
    if jump.cause in _WRONG_SPLITS:
        declared = f"{what} has a {_split_terms(jump.ratio)} split declared on {jump.date}"
        return Fault(f"{declared}, {_WRONG_SPLITS[jump.cause]}.", key, code="split")
    size = max(jump.ratio, 1 / jump.ratio) if jump.ratio else 0.0
    nearest = float(SPLITS[np.abs(SPLITS - size).argmin()])
    split = _split_terms(nearest if jump.ratio < 1 else 1 / nearest)
    likely = "may be real, or" if nearest < 2 else "looks like"
    slip = " or a slipped decimal point" if nearest in (10, 100, 1000) else ""
    pence = ", or a change between pence and pounds" if nearest == 100 else ""
    explanation = {
        Cause.SPLIT: f"which {likely} an undeclared {split} split{slip}{pence}",
        Cause.DECIMAL: "and then back, which looks like a slipped decimal point",
        Cause.UNKNOWN: "which is far beyond its other moves and may be a split, a change of "
        "currency or an error",
    }[jump.cause]
    message = f"{what} moves by {jump.ratio - 1:+.1%} on {jump.date}, {explanation}."
    return Fault(message, key, code=jump.cause.value)


def series_jumps(moves: Moves) -> Iterator[Fault]:
    return (described(jump, moves.what) for jump in moves.jumps)


def published_jumps(published: Published) -> Iterator[Fault]:
    for jump in published.jumps:
        fault = described(jump, published.what)
        message = fault.message + _CONSEQUENCES.get(jump.cause, "")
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


def unjoined_downloads(published: Published) -> Iterator[Fault]:
    return unjoined(published.owner, published.unjoined)


def unjoined(owner: str, dates: list[Day]) -> Iterator[Fault]:
    if dates:
        yield Fault(
            f"The adjusted closes of {owner} come from downloads that meet on {dates[-1]} without "
            "overlapping, and that do not give their payouts, so some income may be lost. Download "
            "the whole history again, or let each download overlap the last.",
            owner,
        )


def lone_moves(inputs: FundInputs) -> Iterator[Fault]:
    """Falls and rises that dwarf every move around them, as an undeclared payout or split does."""
    published, benchmark = inputs.published, inputs.benchmark.history
    if (history := published.history) is None or published.payouts is None:
        return
    steps, against = history.steps(), ""
    steps = steps[steps.ends > months_before(inputs.as_of, RECENT_MONTHS)]
    moves = steps.returns
    if benchmark is not None and len(steps) > 2:
        market = benchmark.alongside(steps.starts, steps.ends, history)
        if (known := ~np.isnan(market)).mean() > 0.9:
            steps, market, against = steps[known], market[known], " against its benchmark"
            moves = steps.returns - (beta(steps.returns, market) or 0.0) * market
    # With no benchmark to take it out, a crash is a lone move among months.
    told_apart = (
        bool(against) | ~history.calendar.monthly[np.searchsorted(history.dates, steps.starts)]
    )
    explained = [*inputs.confirmed_moves, *(jump.date for jump in published.jumps)]
    payouts = dict(zip(*published.payouts, strict=True))
    lone = list(_lone_moves(moves, (steps.ends - steps.starts) / days(1)))
    # A payout may be of any size. A rise that the fund has matched on ordinary days is no error.
    ordinary = np.abs(np.delete(moves, lone)).max(initial=0)
    for at in (at for at in lone if not 0 < moves[at] <= ordinary or steps.ends[at] in payouts):
        date = steps.ends[at]
        if (
            told_apart[at]
            and date not in explained
            and (cause := _cause(moves[at], payouts.get(date, 0.0)))
        ):
            yield Fault(
                f"The NAV of {inputs.fund} {'falls' if moves[at] < 0 else 'rises'} "
                f"{abs(moves[at]):.1%} on {date}{against}, far more than on the days around it. "
                f"{cause[1]}",
                str(date),
                code=cause[0],
            )


def _cause(move: float, payout: float) -> tuple[str, str] | None:
    if move < 0:
        return "distribution", "Unless the loss is real, a distribution has not been added back."
    if payout < move / 2:
        cause = (
            "Unless the gain is real, the NAV is wrong, or units were consolidated, which can be "
            "declared as a split."
        )
        return ("lone-rise", cause) if move > _LARGEST_ACCRUED_INCOME else None
    cause = "A distribution was added back then, though the NAV did not fall: it may count twice."
    return ("distribution", cause) if payout > _LARGEST_ACCRUED_INCOME else None


def _lone_moves(moves: Floats, lengths: Floats) -> Iterator[int]:
    if len(moves) < _NEIGHBOURS:
        return
    # After a closure, a move is that of many days.
    sizes = np.abs(moves) / np.sqrt(np.maximum(lengths / np.median(lengths) - 3, 1))
    for at in np.flatnonzero((sizes > 0.002) & (sizes > 8 * np.median(sizes))).tolist():
        nearby = sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1]
        around = np.delete(nearby, min(at, _NEIGHBOURS))
        if sizes[at] > 3.5 * around.max() and around.any():
            yield at
