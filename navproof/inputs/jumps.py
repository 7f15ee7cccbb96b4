"""Moves in a series that markets hardly ever make, with their likely causes."""

import datetime as dt
from collections.abc import Container
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from warehouse.series import Floats, Series

SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 200, 1000])
SMALLEST_JUMP = np.log(1.45)
_NEIGHBOURS = 10
_SMALLEST_SPLIT = 0.15
"""In logs. A smaller one cannot be told from the market's own move."""
_MISDATED_ROWS = 5


class Cause(StrEnum):
    SPLIT = "split"
    DECIMAL = "decimal"
    UNKNOWN = "jump"
    SPLIT_TWICE = "split-twice"
    SPLIT_INVERTED = "split-inverted"
    SPLIT_MISDATED = "split-misdated"


MENDED = (Cause.SPLIT_TWICE, Cause.SPLIT_INVERTED, Cause.SPLIT_MISDATED)
"""Splits that were declared wrongly. The values show what was meant, and are read so."""


@dataclass(frozen=True)
class Jump:
    """`ratio` is that of the move, or else of the split that was declared wrongly."""

    date: np.datetime64
    ratio: float
    cause: Cause


def _log_ratios(series: Series) -> Floats:
    worth = series.values[1:] * series.splits[1:] + series.payouts[1:]
    return np.log(np.maximum(worth, 1e-300)) - np.log(np.maximum(series.values[:-1], 1e-300))


def _aftershock(moves: Floats, at: int, usual: float) -> bool:
    """A real crash is followed by more wild days, and a split by ordinary ones."""
    beside = np.abs(moves[max(at - 1, 0) : at + 3])
    return int((beside > max(0.1, 5 * usual)).sum()) > 1


def _usual_move(moves: Floats, at: int) -> float:
    around = np.abs(moves[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1])
    ordinary = around[around < SMALLEST_JUMP]
    return float(np.median(ordinary)) if len(ordinary) else 0.0


def _slack(size: float, usual: float, step: np.timedelta64) -> float:
    """How far the market's own move may take a jump from an exact ratio."""
    widest = 0.04 if step < np.timedelta64(7, "D") else 0.15
    return min(0.012 + 3 * usual + 0.04 * (size - SMALLEST_JUMP), widest + 0.04 * size)


def _is_power_of_ten(size: float, slack: float) -> bool:
    tens = size / np.log(10)
    return bool(round(tens) and abs(tens - round(tens)) * np.log(10) < slack)


def with_splits_mended(series: Series, confirmed: Container[dt.date]) -> tuple[Series, list[Jump]]:
    """The series without the declared splits that its values contradict, and what was found."""
    if not len(declared := np.flatnonzero(series.splits[1:] != 1)):
        return series, []
    splits, found = series.splits.copy(), []
    moves = _log_ratios(replace(series, splits=np.ones(len(splits))))
    for at in declared.tolist():
        date, split = series.dates[at + 1], float(splits[at + 1])
        size = abs(fall := -np.log(split))
        telling = size > max(_SMALLEST_SPLIT, 6 * _usual_move(np.delete(moves, at), at))
        if not telling or date.item() in confirmed:
            continue
        nearby = range(max(at - _MISDATED_ROWS, 0), min(at + _MISDATED_ROWS + 1, len(moves)))
        fitting = [row for row in nearby if abs(moves[row] - fall) < size / 4]
        if abs(moves[at] + fall) < size / 4:
            cause, splits[at + 1] = Cause.SPLIT_INVERTED, 1 / split
        elif abs(moves[at]) >= size / 3:
            continue
        elif fitting and splits[fitting[0] + 1] == 1:
            cause, splits[at + 1], splits[fitting[0] + 1] = Cause.SPLIT_MISDATED, 1.0, split
        else:
            cause, splits[at + 1] = Cause.SPLIT_TWICE, 1.0
        found.append(Jump(date, split, cause))
    return replace(series, splits=splits), found


def jumps(series: Series, of_fund: bool = False) -> list[Jump]:
    """Funds move less than shares, so less counts as a jump in one."""
    moves = _log_ratios(series)
    found, returned = [], set()
    for at in np.flatnonzero(np.abs(moves) >= SMALLEST_JUMP).tolist():
        size, usual = abs(moves[at]), _usual_move(moves, at)
        to_zero_for_good = not series.values[at + 1 :].any()
        if at in returned or size < 6 * usual or to_zero_for_good:
            continue
        slack = _slack(size, usual, series.dates[at + 1] - series.dates[at])
        soon = range(at + 1, min(at + 4, len(moves)))
        back = [later for later in soon if abs(moves[at] + moves[later]) < 2 * slack]
        if back and _is_power_of_ten(size, slack):
            cause = Cause.DECIMAL
            returned.add(back[0])
        elif size < np.log(5) and _aftershock(moves, at, usual) and not back:
            continue
        elif np.abs(np.log(SPLITS) - size).min() < slack:
            cause = Cause.SPLIT
        elif size > np.log(1.45 if of_fund else 2.5):
            cause = Cause.UNKNOWN
            returned.update(back[:1])
        else:
            continue
        found.append(Jump(series.dates[at + 1], float(np.exp(min(moves[at], 50))), cause))
    return found
