"""Moves in held securities' prices that the fund did not have: splits, spin-offs and mergers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from attribution.arrays import Day, as_date
from navproof.checks.check import Fault
from navproof.checks.holdings import AttributedWindow
from navproof.checks.moves import jump_fault, unjoined
from navproof.inputs.jumps import MENDED, Jump
from navproof.inputs.securities import Security
from navproof.results.catalogue.details import Side
from navproof.results.catalogue.holdings import PricesWithoutIncome
from navproof.results.catalogue.moves import HeldMove, MoveNotInNav, PricesEnded, UndeclaredSpinOff

_LARGE_MOVE = 0.1
_WORTH_SAYING_POINTS = 0.1
_UNPRICED_PERIODS = 3


def _points(window: AttributedWindow, security: str, date: Day) -> tuple[float, Side]:
    """How many points a security's move is worth, and to which side it is worth more."""
    fund, benchmark = map(abs, window.whole.contributions(security, date))
    return 100 * max(fund, benchmark), "fund" if fund >= benchmark else "benchmark"


def _sized(window: AttributedWindow, security: str, date: Day, fault: Fault) -> Fault:
    points, side = _points(window, security, date)
    details = HeldMove(price_move=fault.details, side=side, points=points)
    return replace(fault, details=details, grave=points > window.inputs.limits.jump_withhold_pct)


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
    details = UndeclaredSpinOff(
        measure="price", owner=security.name, date=as_date(date), move=move, new_security=new
    )
    fault = Fault(details, f"{security.name} {date}", code="corporate-action")
    return _sized(window, security.name, date, fault)


def _matters(window: AttributedWindow, security: str, jump: Jump) -> bool:
    """Shares do halve in a day, so such a move is mentioned only where it is worth more."""
    least = _WORTH_SAYING_POINTS if 0.4 < jump.ratio < 2.5 else _WORTH_SAYING_POINTS / 20
    real = window.whole.bears_out(security, jump.date, window.inputs.witnesses)
    return _points(window, security, jump.date)[0] > least and not real


def price_jumps(window: AttributedWindow) -> Iterator[Fault]:
    for name, security in window.whole.securities.items():
        for jump in (jump for jump in security.jumps if jump.date in window.periods.ends):
            fault = jump_fault(jump, "price", name)
            if jump.cause in MENDED:
                yield fault
            elif not _matters(window, name, jump):
                continue
            elif new := _spun_off(window, name, jump.date):
                yield _undeclared_spin_off(window, security, jump.date, new)
            else:
                yield _sized(window, name, jump.date, fault)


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
            move = earned / fund.weight[row]
            details = MoveNotInNav(
                measure="price", owner=security.name, date=as_date(date), move=move
            )
            yield _sized(window, security.name, date, Fault(details, f"{security.name} {date}"))


def prices_without_income(window: AttributedWindow) -> Iterator[Fault]:
    known = window.whole.securities
    inside = np.isin(window.whole.periods.ends, window.periods.ends)
    for whose, side in zip(("fund", "benchmark"), window.whole.sides, strict=False):
        if not (lacks := np.array([known[name].lacks_income for name in side.names])).any():
            continue
        weights = np.abs(side.weight)[lacks[side.codes] & inside[side.period]]
        share = weights.sum() / len(window.periods.ends)
        if 100 * share > window.inputs.limits.coverage_warning_pct:
            yield Fault(PricesWithoutIncome(side=whose, share=share), whose)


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
                details = PricesEnded(security=name, last=as_date(dates[-1]), weight=weights[0])
                yield Fault(details, f"{name} {dates[-1]}")


def unjoined_prices(window: AttributedWindow) -> list[Fault]:
    """One security stands for all, as they tend to come in the same downloads."""
    for name, security in window.whole.securities.items():
        if dates := [date for date in security.unjoined if date in window.periods.ends]:
            return list(unjoined(name, dates))
    return []
