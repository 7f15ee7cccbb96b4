"""One series from all its loads: later values supersede, unless they only rebase."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Dates = NDArray[np.datetime64]

_WHOLE_DOWNLOAD = 20
"""A load that overlaps this many dates is a fresh download and not a list of corrections."""
_LONG_OVERLAP = 60
"""An error is seldom the same for this many dates, so one factor across them is a rebasing."""


@dataclass(frozen=True)
class Revision:
    """A value that a later load changed. With a payout or split, the values include it."""

    date: np.datetime64
    old: float
    new: float
    load_id: int


@dataclass(frozen=True)
class Rebasing:
    """A load that multiplied the `overlap` values from `date` on by one factor."""

    date: np.datetime64
    factor: float
    overlap: int
    load_id: int

    @property
    def doubtful(self) -> bool:
        """A few corrected values look the same, and so does a rise, which no dividend causes."""
        return self.overlap < _LONG_OVERLAP or self.factor > 1.001


@dataclass(frozen=True)
class Series:
    """Values on ascending dates. Payouts are zero, and splits one, where there is none."""

    dates: Dates
    values: Floats
    payouts: Floats
    splits: Floats
    revisions: list[Revision] = field(default_factory=list)
    rebasings: list[Rebasing] = field(default_factory=list)

    def only(self, rows: NDArray[np.bool_]) -> "Series":
        values, payouts, splits = self.values[rows], self.payouts[rows], self.splits[rows]
        return Series(self.dates[rows], values, payouts, splits, self.revisions, self.rebasings)


def _rounding(values: Floats) -> Floats:
    """The relative error that the values' last printed decimal allows."""
    decimals = next((d for d in range(2, 10) if np.allclose(values, values.round(d), 1e-13, 0)), 10)
    return 0.5 * 10.0**-decimals / values


def _common_factor(
    old: Floats, new: Floats, stored: Floats
) -> tuple[float, NDArray[np.bool_]] | None:
    """The one factor that turns `old` into `new`, but for rounding, and the values that it fits.

    A long download may correct a few values as well.
    """
    if len(old) < 2 or (old <= 0).any() or (new <= 0).any():
        return None
    ratios = new / old
    factor = float(np.median(ratios))
    # Vendors compute adjusted closes in single precision.
    slack = ratios * (_rounding(stored) + _rounding(new) + 2e-6)
    fits = np.abs(ratios - factor) <= slack + np.median(slack)
    enough = (~fits).sum() <= len(old) // _WHOLE_DOWNLOAD
    return (factor, fits) if enough and (ratios != 1).mean() > 0.5 else None


def resolve(
    dates: Dates,
    order: NDArray[np.int64],
    loads: NDArray[np.int64],
    figures: Floats,
    levels: bool,
    corrections: Container[int],
) -> Series:
    """Merge rows that are sorted by date and then by their loads' `order`.

    `figures` is (value, payout, split) by row, with NaN where a file had no such column. `levels`
    says that the values are prices, which a download may rescale without restating them, unless
    it is among the loads that are `corrections`.
    """
    first = np.ones(len(dates), dtype=bool)
    first[1:] = dates[1:] != dates[:-1]
    current = figures[:, first]
    revisions: list[Revision] = []
    rebasings: list[Rebasing] = []
    slot = np.cumsum(first) - 1
    if not first.all() and not np.array_equal(figures, current[:, slot], equal_nan=True):
        since, printed = order[first], current[0].copy()
        for turn in np.unique(order[~first]):
            rows = np.flatnonzero((order == turn) & ~first)
            at, new = slot[rows], figures[:, rows]
            known = since < turn
            reaches_end = at[-1] == np.flatnonzero(known)[-1]
            extends = bool((since[at[-1] :] == turn).any())
            whole = len(at) >= min(_LONG_OVERLAP, max(known.sum(), 3))
            rescaled = None
            if (
                levels
                and loads[rows[0]] not in corrections
                and ((reaches_end and extends) or whole)
            ):
                rescaled = _common_factor(current[0, at], new[0], printed[at])
            explained = np.zeros(len(at), dtype=bool)
            if rescaled is not None:
                factor, explained = rescaled
                current[:2, known] *= factor
                rebasings.append(Rebasing(dates[rows[0]], factor, len(at), int(loads[rows[0]])))
            elif (np.abs(new[0] - current[0, at]) > 1e-12).sum() < _WHOLE_DOWNLOAD:
                # A correction without the column does not cancel a payout or a split.
                new = np.where(np.isnan(new), current[:, at], new)
            was, now = _worth(current[:, at]), _worth(new)
            revisions += [
                Revision(dates[rows[i]], float(was[i]), float(now[i]), int(loads[rows[i]]))
                for i in np.flatnonzero(~explained & ~np.isclose(was, now, 2e-6 * levels, 1e-12))
            ]
            current[:, at], printed[at] = new, new[0]
    payouts, splits = np.nan_to_num(current[1]), np.nan_to_num(current[2], nan=1.0)
    return Series(dates[first], current[0], payouts, splits, revisions, rebasings)


def _worth(figures: Floats) -> Floats:
    worth: Floats = figures[0] * np.nan_to_num(figures[2], nan=1.0) + np.nan_to_num(figures[1])
    return worth
