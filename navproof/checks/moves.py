"""Moves that look like a split, a slipped decimal point, a payout or a rebasing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from attribution.arrays import Day, Floats, as_date, days
from attribution.dates import months_before
from attribution.history import History, Steps
from attribution.risk import beta
from navproof.checks.check import Fault
from navproof.inputs.fund import FundInputs
from navproof.inputs.jumps import MENDED, SPLITS, Cause, Jump
from navproof.inputs.published import Published
from navproof.inputs.shared import Moves
from navproof.results.catalogue import moves as catalogue
from navproof.results.catalogue.values import Measure

RECENT_MONTHS = 36
_NEIGHBOURS = 10
_LARGEST_ACCRUED_INCOME = 0.015
"""A fund that accrues its income apart pays it out with no fall in its NAV, but never this much."""


def details_of_jump(jump: Jump, measure: Measure, owner: str) -> catalogue.DatedMove:
    date, cause = as_date(jump.date), jump.cause.value
    if jump.cause in MENDED:
        return catalogue.MisdeclaredSplit(
            measure=measure, owner=owner, date=date, new_for_one=jump.ratio, mistake=cause
        )
    factor = max(jump.ratio, 1 / jump.ratio) if jump.ratio else 0.0
    return catalogue.SuddenMove(
        measure=measure,
        owner=owner,
        date=date,
        move=jump.ratio - 1,
        likely=cause,
        split_factor=SPLITS[np.abs(SPLITS - factor).argmin()],
    )


def jump_fault(jump: Jump, measure: Measure, owner: str) -> Fault:
    details = details_of_jump(jump, measure, owner)
    code = "split" if jump.cause in MENDED else jump.cause.value
    return Fault(details, f"{details.series} {details.date}", code=code)


def series_jumps(moves: Moves) -> Iterator[Fault]:
    return (jump_fault(jump, moves.measure, moves.owner) for jump in moves.jumps)


def published_jumps(published: Published) -> Iterator[Fault]:
    for jump in published.jumps:
        fault = jump_fault(jump, published.measure, published.owner)
        yield replace(fault, grave=jump.cause is Cause.SPLIT)


def rebased(series: Published | Moves) -> Iterator[Fault]:
    if rebasing := series.doubtful_rebasing:
        details = catalogue.Rebased(
            measure=series.measure,
            owner=series.owner,
            date=as_date(rebasing.date),
            factor=rebasing.factor,
            overlap=rebasing.overlap,
        )
        yield Fault(details, f"{details.series} {details.date}")


def unjoined_downloads(published: Published) -> Iterator[Fault]:
    return unjoined(published.owner, published.unjoined)


def unjoined(owner: str, dates: list[Day]) -> Iterator[Fault]:
    if dates:
        yield Fault(catalogue.UnjoinedDownloads(owner=owner, date=as_date(dates[-1])), owner)


def lone_moves(inputs: FundInputs) -> Iterator[Fault]:
    """Falls and rises that dwarf every move around them, as an undeclared payout or split does."""
    published = inputs.published
    if (history := published.history) is None or published.payouts is None:
        return
    steps = history.steps()
    steps = steps[steps.ends > months_before(inputs.as_of, RECENT_MONTHS)]
    own = _beyond_the_market(steps, history, inputs.benchmark.history)
    steps = steps if own is None else own
    # With no benchmark to take it out, a crash is a lone move among months.
    may_be_a_crash = history.calendar.monthly[np.searchsorted(history.dates, steps.starts)]
    may_be_a_crash &= own is None
    explained = [*inputs.confirmed_moves, *(jump.date for jump in published.jumps)]
    payouts = dict(zip(*published.payouts, strict=True))
    lone = list(_lone_moves(steps.returns, (steps.ends - steps.starts) / days(1)))
    largest_ordinary = np.abs(np.delete(steps.returns, lone)).max(initial=0)
    for at in lone:
        date, move = steps.ends[at], steps.returns[at]
        # A payout may be of any size. A rise that ordinary days have matched is no error.
        is_ordinary = 0 < move <= largest_ordinary and date not in payouts
        if is_ordinary or may_be_a_crash[at] or date in explained:
            continue
        if likely := _likely_cause(move, payouts.get(date, 0.0)):
            details = catalogue.LoneMove(
                measure="NAV",
                owner=inputs.fund,
                date=as_date(date),
                move=move,
                against_benchmark=own is not None,
                likely=likely,
            )
            code = "lone-rise" if likely == "consolidation" else "distribution"
            yield Fault(details, str(date), code=code)


def _beyond_the_market(steps: Steps, history: History, benchmark: History | None) -> Steps | None:
    """A fund's returns less what its benchmark explains, if that has nearly all the same dates."""
    if benchmark is None or len(steps) <= 2:
        return None
    market = benchmark.alongside(steps.starts, steps.ends, history)
    if (known := ~np.isnan(market)).mean() <= 0.9:
        return None
    steps, market = steps[known], market[known]
    return replace(steps, returns=steps.returns - (beta(steps.returns, market) or 0.0) * market)


def _likely_cause(move: float, payout: float) -> catalogue.LoneMoveCause | None:
    if move < 0:
        return "payout-missing"
    if payout < move / 2:
        return "consolidation" if move > _LARGEST_ACCRUED_INCOME else None
    return "payout-twice" if payout > _LARGEST_ACCRUED_INCOME else None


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
