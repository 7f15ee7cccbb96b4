"""One series from all its loads: later values supersede, unless they only rebase."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Dates = NDArray[np.datetime64]
Ints = NDArray[np.int64]

_WHOLE_DOWNLOAD = 20
"""A load that overlaps this many dates is a fresh download and not a list of corrections."""
_ROUNDING_RISE = 1.001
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
        return self.overlap < _LONG_OVERLAP or self.factor > _ROUNDING_RISE


@dataclass(frozen=True)
class Adjustment:
    """How one download's adjusted closes stand to the prices that were traded.

    `opening` is the factor that it would apply to the close before its first, and `closing` the one
    in its last; NaN if that cannot be told. It may have adjusted for a `split` besides.
    """

    opening: float = 1.0
    closing: float = 1.0
    split: float = 1.0
    has_payouts: bool = False


@dataclass(frozen=True)
class Loads:
    """What is known of the loads behind a series, by their numbers.

    `corrections` are never rebasings. `outdated` ones were read when some columns were ignored.
    """

    corrections: Container[int] = ()
    outdated: Container[int] = ()
    adjusted: Mapping[int, Adjustment] = field(default_factory=dict)


@dataclass(frozen=True)
class Series:
    """Values on ascending dates. Payouts are zero, and splits one, where there is none.

    `currencies` are as stated, or empty. `adjusted` marks the values whose move already allows for
    payouts and splits, and `unjoined` are where an adjusted download could not be joined on.
    """

    dates: Dates
    values: Floats
    payouts: Floats
    splits: Floats
    currencies: NDArray[np.str_] | None = None
    adjusted: NDArray[np.bool_] | None = None
    revisions: list[Revision] = field(default_factory=list)
    rebasings: list[Rebasing] = field(default_factory=list)
    unjoined: list[np.datetime64] = field(default_factory=list)

    def only(self, rows: NDArray[np.bool_]) -> "Series":
        if rows.all():
            return self
        arrays: dict[str, Any] = {
            k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **arrays)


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
    if (old <= 0).any() or (new <= 0).any():
        return None
    ratios = new / old
    factor = float(np.median(ratios))
    # Vendors compute adjusted closes in single precision.
    slack = ratios * (_rounding(stored) + _rounding(new) + 2e-6)
    fits = np.abs(ratios - factor) <= slack + np.median(slack)
    enough = (~fits).sum() <= len(old) // _WHOLE_DOWNLOAD
    return (factor, fits) if enough and (ratios != 1).mean() > 0.5 else None


class _Merge:
    """The current figures of each date, as loads are laid over them in turn.

    `source` is each date's load, and `scale` the factor by which rebasings have changed it since.
    """

    def __init__(
        self, figures: Floats, source: Ints, since: Ints, levels: bool, loads: Loads
    ) -> None:
        self.figures, self.source, self.scale = figures, source, np.ones(len(source))
        self._since, self._printed = since, figures[0].copy()
        self._levels, self._loads = levels, loads
        self.revisions: list[Revision] = []
        self.rebasings: list[Rebasing] = []

    def lay(self, turn: int, load: int, at: Ints, dates: Dates, new: Floats) -> None:
        old, known = self.figures[:, at], self._since < turn
        # The same value in another currency, or with a column that was once ignored, is no news.
        explained = (old[3] != new[3]) & ~np.isnan(old[3] + new[3])
        if load not in self._loads.outdated:
            outdated = np.array([each in self._loads.outdated for each in self.source[at].tolist()])
            explained |= outdated & (old[0] == new[0])
        may_rebase = self._may_rebase(turn, load, at) and not (explained & (old[0] != new[0])).any()
        if may_rebase and (rescaled := _common_factor(old[0], new[0], self._printed[at])):
            factor, explained = rescaled
            self.figures[:2, known] *= factor
            self.scale[known] *= factor
            if load not in self._loads.adjusted or factor > _ROUNDING_RISE:
                self.rebasings.append(Rebasing(dates[0], factor, len(at), load))
        elif (np.abs(new[0] - old[0]) > 1e-12).sum() < _WHOLE_DOWNLOAD:
            # A correction without the column does not cancel a payout or a split.
            new = np.where(np.isnan(new), old, new)
        was, now = _worth(self.figures[:, at]), _worth(new)
        self.revisions += [
            Revision(dates[i], float(was[i]), float(now[i]), load)
            for i in np.flatnonzero(~explained & ~np.isclose(was, now, 2e-6 * self._levels, 1e-12))
        ]
        self.figures[:, at], self._printed[at] = new, new[0]
        self.source[at], self.scale[at] = load, 1.0

    def _may_rebase(self, turn: int, load: int, at: Ints) -> bool:
        """A download rescales all that it overlaps. One date shows that for adjusted closes."""
        if not self._levels or load in self._loads.corrections:
            return False
        known = np.flatnonzero(self._since < turn)
        goes_on = at[-1] == known[-1] and bool((self._since[at[-1] :] == turn).any())
        whole = len(at) >= min(_LONG_OVERLAP, max(len(known), 3))
        return (goes_on or whole) and (len(at) > 1 or load in self._loads.adjusted)

    def join(self, seams: Ints) -> list[int]:
        """Bring downloads that do not overlap onto the later's base. Returns where it fails."""
        values, failed = self.figures[0], []
        steps = np.ones(len(values))
        for at in seams.tolist():
            earlier, later = (self._adjustment(place) for place in (at - 1, at))
            if np.isnan(later.opening):
                failed.append(at)
            elif not np.isnan(earlier.closing) and values[at - 1] > 0 and values[at] > 0:
                factor = later.opening * self.scale[at] / (earlier.closing * self.scale[at - 1])
                move = np.log(values[at] / (values[at - 1] * factor))
                split_shows = abs(move + np.log(later.split)) < abs(move)
                steps[at - 1] = factor / later.split if split_shows else factor
        self.figures[:2] *= np.cumprod(steps[::-1])[::-1]
        return failed

    def _adjustment(self, at: int) -> Adjustment:
        return self._loads.adjusted.get(int(self.source[at]), Adjustment())

    def adjusted(self, seams: Ints) -> NDArray[np.bool_]:
        found = np.isin(self.source, list(self._loads.adjusted))
        found[seams] = [self._adjustment(at).has_payouts for at in seams.tolist()]
        return found


def resolve(
    dates: Dates, order: Ints, sources: Ints, figures: Floats, levels: bool, loads: Loads
) -> Series:
    """Merge rows that are sorted by date and then by the `order` of their loads, the `sources`.

    `figures` is (value, payout, split, currency as a number) by row, with NaN where a file had no
    such column. `levels` says that the values are prices, which a download may rescale without
    restating them.
    """
    first = np.ones(len(dates), dtype=bool)
    first[1:] = dates[1:] != dates[:-1]
    merge = _Merge(figures[:, first], sources[first], order[first], levels, loads)
    slot = np.cumsum(first) - 1
    if not first.all() and (
        loads.adjusted or not np.array_equal(figures, merge.figures[:, slot], equal_nan=True)
    ):
        for turn in np.unique(order[~first]).tolist():
            rows = np.flatnonzero((order == turn) & ~first)
            merge.lay(turn, int(sources[rows[0]]), slot[rows], dates[rows], figures[:, rows])
    adjusted, unjoined = None, []
    if loads.adjusted:
        seams = _seams(merge.source, slot, sources)
        adjusted, unjoined = merge.adjusted(seams), merge.join(seams)
    values, payouts, splits, currencies = merge.figures
    return Series(
        dates[first],
        values,
        np.nan_to_num(payouts),
        np.nan_to_num(splits, nan=1.0),
        _currency_codes(currencies),
        adjusted,
        merge.revisions,
        merge.rebasings,
        list(dates[first][unjoined]),
    )


def _seams(current: Ints, slots: Ints, sources: Ints) -> Ints:
    """The positions at which one load's dates end and another's begin."""
    first = dict(zip(sources[::-1].tolist(), slots[::-1].tolist(), strict=True))
    last = dict(zip(sources.tolist(), slots.tolist(), strict=True))
    changes = (np.flatnonzero(np.diff(current)) + 1).tolist()
    abut = (at for at in changes if first[current[at]] == at == last[current[at - 1]] + 1)
    return np.fromiter(abut, dtype=np.int64)


def _currency_codes(numbers: Floats) -> NDArray[np.str_] | None:
    if np.isnan(numbers).all():
        return None
    distinct, places = np.unique(np.nan_to_num(numbers).astype(int), return_inverse=True)
    return np.array([n.to_bytes(3).decode() if n else "" for n in distinct.tolist()])[places]


def _worth(figures: Floats) -> Floats:
    worth: Floats = figures[0] * np.nan_to_num(figures[2], nan=1.0) + np.nan_to_num(figures[1])
    return worth
