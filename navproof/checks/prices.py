"""Moves in held securities' prices that the fund did not have: splits, spin-offs and mergers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from attribution.arrays import Day
from navproof.checks.check import Fault
from navproof.checks.holdings import AttributedWindow
from navproof.checks.moves import described, unjoined
from navproof.inputs.jumps import MENDED, Jump
from navproof.inputs.securities import Security

_LARGE_MOVE = 0.1
_WORTH_SAYING_POINTS = 0.1
_UNPRICED_PERIODS = 3
_CONFIRM = "or list the date under [confirmed_moves]."


def _points(window: AttributedWindow, security: str, date: Day) -> tuple[float, str]:
    """How many points a security's move is worth, and to which side it is worth more."""
    fund, benchmark = map(abs, window.whole.contributions(security, date))
    return 100 * max(fund, benchmark), "fund" if fund >= benchmark else "benchmark"


def _sized(window: AttributedWindow, security: str, date: Day, fault: Fault, advice: str) -> Fault:
    points, whose = _points(window, security, date)
    grave = points > window.inputs.limits.jump_withhold_pct
    text = f"{fault.message} It moves the {whose}'s return by {points:.2f} points."
    return replace(fault, message=f"{text} {advice}" if grave else text, grave=grave)


def _spun_off(window: AttributedWindow, security: str, date: Day) -> str | None:
    """A security that is first priced on that day, and turns up with the weight that was lost."""
    for side, lost in zip(
        window.whole.sides,
        window.whole.contributions(security, date),
        strict=False,
    ):
        for name in side.names if lost < 0 else ():
            dates = window.whole.securities[name].dates
            if len(dates) and dates[0] == date:
                weights = side.weight[side.codes == side.names.index(name)]
                if not len(weights) or 0.5 < weights[0] / -lost < 2:
                    return name
    return None


def _undeclared_spin_off(
    window: AttributedWindow, security: Security, date: Day, new: str
) -> Fault:
    move = security.returns[np.searchsorted(security.dates, date) - 1]
    fault = Fault(
        f"The price of {security.name} moves by {move:+.1%} on {date}, when {new} is first priced, "
        "which looks like an undeclared spin-off.",
        f"{security.name} {date}",
        code="corporate-action",
    )
    return _sized(
        window, security.name, date, fault, f"Declare it under [[corporate_actions]], {_CONFIRM}"
    )


def _matters(window: AttributedWindow, security: str, jump: Jump) -> bool:
    """Shares do halve in a day, so such a move is mentioned only where it is worth more."""
    least = _WORTH_SAYING_POINTS if 0.4 < jump.ratio < 2.5 else _WORTH_SAYING_POINTS / 20
    real = window.whole.bears_out(security, jump.date, window.inputs.witnesses)
    return _points(window, security, jump.date)[0] > least and not real


def price_jumps(window: AttributedWindow) -> Iterator[Fault]:
    for name, security in window.whole.securities.items():
        for jump in (jump for jump in security.jumps if jump.date in window.periods.ends):
            fault = described(jump, f"The price of {name}")
            if jump.cause in MENDED:
                yield fault
            elif not _matters(window, name, jump):
                continue
            elif new := _spun_off(window, name, jump.date):
                yield _undeclared_spin_off(window, security, jump.date, new)
            else:
                yield _sized(
                    window, name, jump.date, fault, f"Give the split beside that price, {_CONFIRM}"
                )


def unseen_moves(window: AttributedWindow) -> Iterator[Fault]:
    """Moves too small to look like a split, which the NAV does not show or a new share explains."""
    if window.periods.securities is None:
        return
    fund, misses = window.periods.securities[0], window.published - window.rebuilt
    usual = np.nan_to_num(pd.Series(np.abs(misses)).median())
    large = np.abs(fund.earned) > np.maximum(
        _LARGE_MOVE * np.abs(fund.weight), _WORTH_SAYING_POINTS / 100
    )
    for row in np.flatnonzero(large).tolist():
        security, at = window.whole.securities[fund.names[fund.codes[row]]], fund.period[row]
        date, earned = window.periods.ends[at], fund.earned[row]
        unseen = abs(misses[at] + earned) < abs(earned) / 3 and abs(earned) > 10 * usual
        known = date.item() in security.confirmed or any(j.date == date for j in security.jumps)
        if known or not (unseen or np.isnan(misses[at])) or date not in security.dates:
            continue
        if new := _spun_off(window, security.name, date):
            yield _undeclared_spin_off(window, security, date, new)
        elif unseen:
            fault = Fault(
                f"The price of {security.name} moves by {earned / fund.weight[row]:+.1%} "
                f"on {date}, "
                "but the NAV does not show it. A spin-off, a special dividend or a split may be "
                "undeclared, or the price may be wrong.",
                f"{security.name} {date}",
            )
            yield _sized(window, security.name, date, fault, f"Declare what happened, {_CONFIRM}")


def prices_without_income(window: AttributedWindow) -> Iterator[Fault]:
    known = window.whole.securities
    inside = np.isin(window.whole.periods.ends, window.periods.ends)
    for whose, side in zip(("fund", "benchmark"), window.whole.sides, strict=False):
        if not (lacks := np.array([known[name].lacks_income for name in side.names])).any():
            continue
        weights = np.abs(side.weight)[lacks[side.codes] & inside[side.period]]
        share = weights.sum() / len(window.periods.ends)
        if 100 * share > window.inputs.limits.coverage_warning_pct:
            yield Fault(
                f"On average {share:.0%} of the {whose} is priced from holdings files, which carry "
                "no dividends, so its attribution leaves that income out.",
                whose,
            )


def ended_prices(window: AttributedWindow) -> Iterator[Fault]:
    """A large holding whose prices stop for good, as they do after a merger."""
    periods = window.periods
    if periods.securities is None or len(periods.ends) <= _UNPRICED_PERIODS:
        return
    fund = periods.securities[0]
    for code, name in enumerate(fund.names):
        dates = window.whole.securities[name].dates
        if len(dates) and periods.starts[0] <= dates[-1] < periods.ends[-_UNPRICED_PERIODS]:
            weights = fund.weight[(fund.codes == code) & (periods.ends[fund.period] > dates[-1])]
            large = (
                len(weights) and 100 * abs(weights[0]) > window.inputs.limits.coverage_warning_pct
            )
            if large and len(weights) >= _UNPRICED_PERIODS:
                yield Fault(
                    f"The prices of {name} stop on {dates[-1]}, when it was {weights[0]:.1%} of "
                    "the fund, and it is taken to earn nothing from then on. If it merged or was "
                    "bought, "
                    "declare that under [[corporate_actions]].",
                    f"{name} {dates[-1]}",
                )


def unjoined_prices(window: AttributedWindow) -> list[Fault]:
    """One security stands for all, as they tend to come in the same downloads."""
    for name, security in window.whole.securities.items():
        if dates := [date for date in security.unjoined if date in window.periods.ends]:
            return list(unjoined(name, dates))
    return []
