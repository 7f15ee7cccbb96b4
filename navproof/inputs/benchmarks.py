"""What a benchmark is made of through time: blends of indices, and changes between them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Dates, Day, Floats, Mask, day, days
from attribution.blends import blend_shares
from attribution.choices import Rebalance
from attribution.history import History
from navproof.digests import Digested
from navproof.inputs.published import Published
from navproof.workspace.settings import FundTerms, Settings

_STALE_LEVEL_DAYS = 40


def _index_returns(parts: list[History], dates: Dates) -> Floats:
    """(periods, indices). Each index counts as unchanged between its own dates."""
    return np.column_stack([part.over(dates[:-1], dates[1:], _STALE_LEVEL_DAYS) for part in parts])


@dataclass(frozen=True)
class Composition:
    """The indices that make up a benchmark for the periods that end from `since` on."""

    since: Day | None
    name: str
    indices: tuple[tuple[str, float], ...]
    rebalance: Rebalance

    def shares(self, returns: Floats, ends: Dates, opening: Floats | None = None) -> Floats:
        targets = np.array([weight for _, weight in self.indices])
        return blend_shares(targets, returns, ends, self.rebalance, opening)

    def opening(self, levels: Mapping[str, Published], start: Day, end: Day) -> Floats | None:
        """The shares that the official levels have drifted to by a period, so that both agree."""
        parts = [history for index, _ in self.indices if (history := levels[index].history)]
        if len(parts) < max(len(self.indices), 2):
            return None
        dates = np.unique(np.concatenate([part.dates for part in parts]))
        dates = dates[(dates >= max(part.dates[0] for part in parts)) & (dates <= start)]
        returns = _index_returns(parts, dates)
        rows = dates[1:] >= (start - days(36_500) if self.since is None else self.since)
        returns = np.vstack([np.nan_to_num(returns[rows]), np.zeros(len(parts))])
        opening: Floats = self.shares(returns, np.append(dates[1:][rows], end))[-1]
        return opening


@dataclass(frozen=True)
class Benchmark(Digested):
    """A fund's benchmark. `levels` are each index's own, in the fund's currency.

    `history` is the official levels of the whole, if every index in it has them. `unknown` has the
    indices that the warehouse knows nothing of, each with a hint.
    """

    compositions: tuple[Composition, ...]
    levels: dict[str, Published]
    history: History | None
    unknown: dict[str, str]

    @property
    def name(self) -> str | None:
        return _describe(self.compositions)


def compositions_of(fund: FundTerms, settings: Settings) -> tuple[Composition, ...]:
    if fund.benchmark is None:
        return ()
    found = []
    for since, name in [(None, fund.benchmark), *sorted(fund.benchmark_from.items())]:
        table = settings.benchmarks.get(name)
        indices = tuple(table.blend.items()) if table and table.blend else ((name, 1.0),)
        rebalance = (table and table.rebalance) or Rebalance.DAILY
        found.append(Composition(day(since) if since else None, name, indices, rebalance))
    return tuple(found)


def indices_of(compositions: tuple[Composition, ...]) -> list[str]:
    return list(
        dict.fromkeys(index for composition in compositions for index, _ in composition.indices)
    )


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
    """The official levels of a benchmark that mixes indices or changes from one to another."""
    if len(levels) == 1:
        return next(iter(levels.values()))
    dates = np.unique(np.concatenate([history.dates for history in levels.values()]))
    starts, ends = dates[:-1], dates[1:]
    total = np.full(len(ends), np.nan)
    for composition, rows in zip(compositions, in_force(compositions, ends), strict=True):
        parts = [levels[index] for index, _ in composition.indices]
        returns = _index_returns(parts, dates)
        rows = (
            rows & ~np.isnan(returns).any(axis=1) & (ends <= min(part.dates[-1] for part in parts))
        )
        total[rows] = (composition.shares(returns[rows], ends[rows]) * returns[rows]).sum(axis=1)
    known = np.flatnonzero(~np.isnan(total))
    if not len(known):
        return None
    run = known[np.flatnonzero(np.diff(known, prepend=-2) > 1)[-1] :]
    return History(
        np.insert(ends[run], 0, starts[run[0]]), np.cumprod(np.insert(1 + total[run], 0, 1))
    )
