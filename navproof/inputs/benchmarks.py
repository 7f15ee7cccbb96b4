"""What a benchmark is made of through time: blends of indices, and changes between them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from attribution.arrays import Dates, Day, Floats, Mask, day, days, no_dates
from attribution.blends import blend_shares
from attribution.calendar import Calendar
from attribution.choices import Rebalance
from attribution.history import History
from navproof.digests import Digested
from navproof.inputs.published import Published
from navproof.workspace.settings import FundTerms, Settings

_STANDS_STILL_DAYS = 40
"""In a blend, an index may be shut for so long while the others trade."""


def _standing_still(parts: list[History]) -> list[History]:
    return [replace(p, calendar=p.calendar.closed_up_to(_STANDS_STILL_DAYS)) for p in parts]


def _common_dates(parts: list[History]) -> Dates:
    """The dates on which every index has a level, or its market is shut."""
    dates = np.unique(np.concatenate([part.dates for part in parts]))
    dates = dates[np.all([part.calendar.matching(dates) >= 0 for part in parts], axis=0)]
    # Two dates that stand for the same closes, as a month's last Friday and Sunday may, are one.
    places = np.array([part.calendar.matching(dates) for part in parts])
    return dates[np.diff(places, prepend=-1).any(axis=0)]


def _index_returns(parts: list[History], dates: Dates) -> Floats:
    """(periods, indices)."""
    return np.column_stack([part.alongside(dates[:-1], dates[1:]) for part in parts])


def common_returns(parts: list[History]) -> tuple[Dates, Floats]:
    """The latest unbroken run of dates that all the indices have, and their returns."""
    dates = _common_dates(parts := _standing_still(parts))
    returns = _index_returns(parts, dates)
    first = int(np.flatnonzero(np.append(True, np.isnan(returns).any(axis=1)))[-1])
    return dates[first:], returns[first:]


@dataclass(frozen=True)
class Composition:
    """The indices that make up a benchmark for the periods that end from `since` on."""

    since: Day | None
    name: str
    indices: tuple[tuple[str, float], ...]
    rebalance: Rebalance
    hedge: tuple[tuple[str, float], ...] = ()

    def shares(self, returns: Floats, ends: Dates, opening: Floats | None = None) -> Floats:
        targets = np.array([weight for _, weight in self.indices])
        return blend_shares(targets, returns, ends, self.rebalance, opening)

    def opening(self, levels: Mapping[str, Published], start: Day, end: Day) -> Floats | None:
        """The shares that the official levels have drifted to by a period, so that both agree."""
        parts = [history for index, _ in self.indices if (history := levels[index].history)]
        if len(parts) < max(len(self.indices), 2):
            return None
        dates = _common_dates(parts := _standing_still(parts))
        dates = dates[dates <= start]
        returns = _index_returns(parts, dates)
        rows = dates[1:] >= (start - days(36_500) if self.since is None else self.since)
        returns = np.vstack([np.nan_to_num(returns[rows]), np.zeros(len(parts))])
        opening: Floats = self.shares(returns, np.append(dates[1:][rows], end))[-1]
        return opening


@dataclass(frozen=True)
class Benchmark(Digested):
    """A fund's benchmark. `levels` are each index's own, in the fund's currency.

    `history` is the official levels of the whole, if every index in it has them. `unknown` has the
    indices that the warehouse knows nothing of, each with a hint. `price_indices` leave out
    dividends.
    """

    compositions: tuple[Composition, ...]
    levels: dict[str, Published]
    history: History | None
    unknown: dict[str, str]
    price_indices: list[str]

    @property
    def current(self) -> list[str]:
        """The indices that it is made of now."""
        return indices_of(self.compositions[-1:])

    @property
    def name(self) -> str | None:
        name = _describe(self.compositions)
        by_tracker = any(
            levels.owner != index for index, levels in self.levels.items() if levels.source
        )
        return f"{name} (by a tracker fund, after its fees)" if by_tracker else name


def compositions_of(fund: FundTerms, settings: Settings) -> tuple[Composition, ...]:
    if fund.benchmark is None:
        return ()
    found = []
    for since, name in [(None, fund.benchmark), *sorted(fund.benchmark_from.items())]:
        table = settings.benchmarks.get(name)
        indices = tuple(table.blend.items()) if table and table.blend else ((name, 1.0),)
        rebalance = (table and table.rebalance) or Rebalance.DAILY
        hedge = tuple(table.hedge.items()) if table else ()
        found.append(Composition(day(since) if since else None, name, indices, rebalance, hedge))
    return tuple(found)


def indices_of(compositions: tuple[Composition, ...]) -> list[str]:
    return list(
        dict.fromkeys(index for composition in compositions for index, _ in composition.indices)
    )


def unhedged_levels(
    compositions: tuple[Composition, ...], levels: dict[str, Published]
) -> list[str]:
    """The indices of a hedged benchmark whose levels had to be converted, and so are not hedged."""
    hedged = tuple(each for each in compositions if each.hedge)
    return [index for index in indices_of(hedged) if levels[index].as_quoted]


def _describe(compositions: tuple[Composition, ...]) -> str | None:
    """The benchmark in words, such as `IVV` or `MIX (60% IVV, 40% AGG, rebalanced monthly)`."""
    parts = []
    for composition in compositions:
        text = composition.name
        if composition.indices != ((composition.name, 1.0),):
            mix = ", ".join(f"{100 * weight:g}% {index}" for index, weight in composition.indices)
            never = composition.rebalance is Rebalance.NEVER
            rule = "never rebalanced" if never else f"rebalanced {composition.rebalance}"
            text += f" ({mix}, {rule})"
        parts.append(text if composition.since is None else f"{text} from {composition.since}")
    return ", then ".join(parts) or None


def in_force(compositions: tuple[Composition, ...], ends: Dates) -> list[Mask]:
    changes = np.array(
        [composition.since for composition in compositions[1:]], dtype="datetime64[D]"
    )
    which = np.searchsorted(changes, ends, side="right")
    return [which == at for at in range(len(compositions))]


def blended_history(
    compositions: tuple[Composition, ...], levels: dict[str, History]
) -> History | None:
    """The official levels of a benchmark that mixes indices or changes from one to another.

    Where a change cannot be joined on, the record starts again after it.
    """
    if len(levels) == 1:
        return next(iter(levels.values()))
    dates, returns, reach = no_dates(), np.zeros(0), np.datetime64("NaT", "D")
    for composition, following in zip_longest(compositions, compositions[1:]):
        parts = _standing_still([levels[index] for index, _ in composition.indices])
        span = _common_dates(parts)
        if following and following.since is not None:
            span = span[span < following.since]
        if (since := composition.since) is not None:
            if not (span >= since).any():
                continue
            meets = all((part.calendar.matching(dates[-1:]) >= 0).any() for part in parts)
            if meets and reach >= min(since, span[span >= since][0]) - days(1):
                span = np.append(dates[-1], span[span >= since])
            else:
                span = span[max(int(np.searchsorted(span, since)) - 1, 0) :]
                dates, returns = no_dates(), np.zeros(0)
        if len(span):
            moves = _index_returns(parts, span)
            mixed = (composition.shares(np.nan_to_num(moves), span[1:]) * moves).sum(axis=1)
            dates, returns = np.append(dates[:-1], span), np.append(returns, mixed)
            reach = min(p.calendar.reach[p.calendar.matching(span[-1:])[0]] for p in parts)
    if not len(returns):
        return None
    calendar = Calendar.learn(dates)
    calendar.reach[-1] = max(reach, dates[-1])
    values = np.cumprod(np.append(1, 1 + np.nan_to_num(returns)))
    return History(calendar, values, dates[1:][np.isnan(returns)])
