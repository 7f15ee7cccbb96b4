"""Funds side by side. Only like windows are compared."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import plain
from attribution.dates import month_number
from navproof.inputs.fund import FundSeries
from navproof.results.screening import FormulaComparison, Rank, RanksAmongAll, RanksInCategory
from screening.comparison import Comparison, compare
from screening.headline import Convention, Headline, headline
from screening.measures import ScreeningError
from screening.window import Window

_RANKED_IN_CATEGORY = {
    "mppm": "ingersoll_3",
    "sharpe_ratio": "sharpe_ratio",
    "doubt_ratio": "ingersoll_doubt_ratio",
}


@dataclass(frozen=True)
class Standing:
    """One fund's place among the others."""

    among_all: RanksAmongAll | None
    in_category: RanksInCategory


class FundRange:
    def __init__(self, funds: Sequence[FundSeries], window: Window, convention: Convention) -> None:
        self._funds = {each.fund: each for each in funds}
        self._window, self._convention = window, convention

    def standing(self, fund: str) -> Standing:
        category = self._funds[fund].terms.category if fund in self._funds else None
        ranks = RanksInCategory(category=category, **self._category_ranks.get(fund, {}))
        return Standing(self._overall_ranks.get(fund), ranks)

    def widest_comparison(self) -> FormulaComparison | None:
        """Of the funds that share the most common window, if two do."""
        if not self._comparisons or len(self._comparisons[0].ranks) < 2:
            return None
        return FormulaComparison.model_validate(self._comparisons[0].to_dict())

    @cached_property
    def _comparisons(self) -> list[Comparison]:
        groups: dict[tuple[str, str], dict[str, Headline]] = defaultdict(dict)
        for fund, series in self._funds.items():
            with suppress(ScreeningError):
                if history := series.published.as_quoted or series.published.history:
                    measures = headline(history, series.rates, self._window, self._convention)
                    if measures.start is not None:
                        groups[measures.window][fund] = measures
        return [compare(group) for group in sorted(groups.values(), key=len, reverse=True)]

    @cached_property
    def _overall_ranks(self) -> dict[str, RanksAmongAll]:
        return {
            row.pop("fund"): RanksAmongAll(of=len(comparison.ranks), **row)
            for comparison in self._comparisons
            for row in plain(comparison.ranks)
        }

    @cached_property
    def _category_ranks(self) -> dict[str, dict[str, Rank]]:
        contests: dict[tuple[str, str | None, int], dict[str, float]] = defaultdict(dict)
        for at, comparison in enumerate(self._comparisons):
            for measure, column in _RANKED_IN_CATEGORY.items():
                for fund, value in comparison.values[column].dropna().items():
                    contests[measure, self._funds[str(fund)].terms.category, at][str(fund)] = value
        for fund, series in self._funds.items():
            if year := self._active_year(series):
                contests["active_return", series.terms.category, year[0]][fund] = year[1]
        ranks: dict[str, dict[str, Rank]] = defaultdict(dict)
        for (measure, *_), values in contests.items():
            ascending = np.sort(list(values.values()))
            for fund, value in values.items() if len(values) > 1 else ():
                above = len(values) - int(np.searchsorted(ascending, value, side="right"))
                ranks[fund][measure] = Rank(rank=above + 1, of=len(values))
        return ranks

    def _active_year(self, series: FundSeries) -> tuple[int, float] | None:
        """The fund's last complete month, and its active return over the year to it."""
        history, benchmark = series.published.history, series.benchmark.history
        if history is None or benchmark is None:
            return None
        if len(year := Window(self._window.last, months=12).closes(history)) < year.per_year:
            return None
        span = year.starts[:1], year.ends[-1:]
        active = float((history.over(*span) - benchmark.alongside(*span, history))[0])
        return None if np.isnan(active) else (int(month_number(year.ends[-1])), active)
