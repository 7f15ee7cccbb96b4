"""Signs that stored data is wrong, which need nothing but the data itself."""

import datetime as dt
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from warehouse.database import Connection
from warehouse.kinds import KINDS
from warehouse.series import Dates, Floats, Series

_SPLITS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 200, 1000])
_SMALLEST_JUMP = np.log(1.45)
_NEIGHBOURS = 10


@dataclass(frozen=True)
class Problem:
    """Something about the data that a reader of the figures should know.

    `key` tells one occurrence from another, so that it is announced once.
    """

    code: str
    message: str
    key: str = ""


class Cause(StrEnum):
    SPLIT = "split"
    DECIMAL = "decimal"
    UNKNOWN = "jump"


@dataclass(frozen=True)
class Jump:
    date: np.datetime64
    ratio: float
    cause: Cause

    def problem(self, what: str) -> Problem:
        size = max(self.ratio, 1 / self.ratio) if self.ratio else 0.0
        nearest = float(_SPLITS[np.abs(_SPLITS - size).argmin()])
        terms = ["3", "2"] if nearest == 1.5 else [f"{nearest:g}", "1"]
        split = "-for-".join(terms if self.ratio < 1 else terms[::-1])
        explanation = {
            Cause.SPLIT: (
                f"which {'may be real, or' if nearest < 2 else 'looks like'} an undeclared "
                f"{split} split"
            )
            + (" or a slipped decimal point" if nearest in (10, 100, 1000) else ""),
            Cause.DECIMAL: "and then back, which looks like a slipped decimal point",
            Cause.UNKNOWN: "which is far beyond its other moves and may be a split or an error",
        }[self.cause]
        message = f"{what} moves by {self.ratio - 1:+.1%} on {self.date}, {explanation}."
        return Problem(self.cause, message, f"{what} {self.date}")


def _log_ratios(series: Series) -> Floats:
    worth = series.values[1:] * series.splits[1:] + series.payouts[1:]
    return np.log(np.maximum(worth, 1e-300)) - np.log(np.maximum(series.values[:-1], 1e-300))


def _aftershock(moves: Floats, at: int, usual: float) -> bool:
    """A real crash is followed by more wild days, and a split by ordinary ones."""
    beside = np.abs(moves[max(at - 1, 0) : at + 3])
    return int((beside > max(0.1, 5 * usual)).sum()) > 1


def jumps(series: Series, of_fund: bool = False) -> list[Jump]:
    """Moves that markets hardly ever make, with likely causes. Funds move less than shares."""
    moves = _log_ratios(series)
    found, returned = [], set()
    for at in np.flatnonzero(np.abs(moves) >= _SMALLEST_JUMP).tolist():
        size = abs(moves[at])
        around = np.abs(moves[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1])
        usual = (
            float(np.median(around[around < _SMALLEST_JUMP]))
            if (around < _SMALLEST_JUMP).any()
            else 0.0
        )
        to_zero_for_good = not series.values[at + 1 :].any()
        if at in returned or size < 6 * usual or to_zero_for_good:
            continue
        widest = 0.04 if series.dates[at + 1] - series.dates[at] < np.timedelta64(7, "D") else 0.15
        slack = min(0.012 + 3 * usual + 0.04 * (size - _SMALLEST_JUMP), widest + 0.04 * size)
        tens = size / np.log(10)
        back = [
            i
            for i in range(at + 1, min(at + 4, len(moves)))
            if abs(moves[at] + moves[i]) < 2 * slack
        ]
        if back and round(tens) and abs(tens - round(tens)) * np.log(10) < slack:
            cause = Cause.DECIMAL
            returned.add(back[0])
        elif size < np.log(5) and _aftershock(moves, at, usual) and not back:
            continue
        elif np.abs(np.log(_SPLITS) - size).min() < slack:
            cause = Cause.SPLIT
        elif size > np.log(1.45 if of_fund else 2.5):
            cause = Cause.UNKNOWN
            returned.update(back[:1])
        else:
            continue
        found.append(Jump(series.dates[at + 1], float(np.exp(min(moves[at], 50))), cause))
    return found


def rebasing_problems(series: Series, what: str, confirmed: list[dt.date]) -> list[Problem]:
    """The latest rebasing, if it could as well have been a correction."""
    return [
        Problem(
            "rebased",
            f"{what} was multiplied by {each.factor:.4g} on {each.overlap} dates from {each.date} "
            "in a "
            "later file. That was taken as a rebasing, so earlier values were rescaled to match. "
            "If "
            "it is a correction, set corrections = true for that file in [[sources]].",
            f"{what} {each.date}",
        )
        for each in series.rebasings[-1:]
        if each.doubtful and each.date.item() not in confirmed
    ]


def lone_falls(dates: Dates, returns: Floats) -> list[tuple[np.datetime64, float]]:
    """Falls that dwarf every move around them, as a distribution does when it is not added back.

    `returns` should be net of the market's, where that is known.
    """
    if len(returns) < 2 * _NEIGHBOURS:
        return []
    sizes = np.abs(returns)
    found = []
    for at in np.flatnonzero((returns < -0.002) & (sizes > 8 * np.median(sizes))).tolist():
        around = np.delete(
            sizes[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1], min(at, _NEIGHBOURS)
        )
        if sizes[at] > 3.5 * around.max() and around.any():
            found.append((dates[at], float(returns[at])))
    return found


def overdue(dates: Dates, as_of: dt.date, grace_days: int) -> bool:
    """Whether a feed's next value is more than `grace_days` working days late, at its own pace."""
    if not len(dates):
        return False
    recent = dates[-13:]
    steps = np.busday_count(recent[:-1], recent[1:])
    # No feed is slower than yearly: a longer step is a break in it.
    pace = float(np.median(steps)) if len(steps := steps[steps < 270]) else 22.0
    return int(np.busday_count(dates[-1], as_of)) > pace + grace_days


def jump_suspects(con: Connection, kind: str, load_id: int) -> list[str]:
    """The owners for which a load may have brought a jump, found without sorting anything.

    A load's rows are stored by owner and date.
    """
    value = KINDS[kind].values[0]
    # A declared split is always worth a look, so its row is made to stand out.
    marked = f"CASE WHEN split <> 1 THEN 0 ELSE {value} END" if KINDS[kind].optional else value
    rows = con.execute(
        f"SELECT {marked} AS {value} FROM {kind} WHERE load_id = ?", [load_id]
    ).fetchnumpy()
    extents = con.execute(
        """SELECT owner, row_count, owner IN (
            SELECT owner FROM extents WHERE kind = $1 AND load_id <> $2) AS known
        FROM extents WHERE kind = $1 AND load_id = $2 ORDER BY owner""",
        [kind, load_id],
    ).fetchall()
    values = np.log(np.maximum(np.asarray(rows[value]), 1e-300))
    edges = np.cumsum([count for _, count, _ in extents])
    steps = np.flatnonzero(np.abs(np.diff(values)) >= _SMALLEST_JUMP) + 1
    inside = set(np.searchsorted(edges, np.setdiff1d(steps, edges), side="right").tolist())
    return [name for at, (name, _, known) in enumerate(extents) if known or at in inside]
