"""One fund's screening as a document, with its review and its place among the other funds."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from attribution.arrays import plain
from attribution.dates import month_number
from attribution.history import History, Steps
from navproof.inputs.reader import Desk
from reports.style import Document
from screening.comparison import Comparison, compare
from screening.evidence import Rates, Restated, Window
from screening.findings import Limits
from screening.headline import Convention, Headline, headline
from screening.measures import ScreeningError
from screening.verdict import examine


@dataclass(frozen=True)
class Case:
    """All that screening a fund needs, with no tie to the warehouse."""

    fund: str
    history: History
    benchmark: History | None
    rates: Rates
    restated: tuple[Restated, ...] | None
    limits: Limits
    warnings: list[str]

    @classmethod
    def read(cls, desk: Desk, fund: str) -> "Case":
        record = desk.record(fund)
        by_load = groupby(sorted(record.restatements, key=lambda r: r.load_id), lambda r: r.load_id)
        largest = (max(each, key=lambda r: abs(r.change)) for _, each in by_load)
        warnings = [problem.message for problem in record.problems]
        if record.history is None:
            warnings.append("There are no usable NAVs or returns to screen.")
        return cls(
            fund,
            record.history or History(np.array([desk.day]), np.ones(1)),
            desk.official(fund),
            desk.rates(fund),
            tuple(Restated(each.date, each.change, each.material) for each in largest)
            if record.history
            else None,
            desk.settings.screening,
            warnings,
        )

    def screen(self, window: Window, convention: Convention, earned: Steps | None) -> Document:
        result = examine(
            self.history,
            self.rates,
            window,
            self.benchmark,
            convention,
            self.limits,
            earned,
            self.restated,
        )
        document = {"fund": self.fund, **result.to_dict(), "risk_free": self.rates.name}
        document["warnings"] = self.warnings + document["warnings"]
        return document


def fired(screening: Document) -> list[str]:
    return [test["name"] for test in screening["tests"] if test["flagged"]]


def standing(review: dict[str, Any] | None, now_fired: list[str]) -> Document | None:
    """A review as it is shown. It has lapsed once a screen that it did not cover has fired."""
    if review is None:
        return None
    beyond = sorted({*now_fired, *(review["fired_since"] or [])} - set(review["screens"]))
    return {
        "by": review["person"],
        "decision": review["decision"],
        "note": review["note"],
        "date": f"{review['reviewed_at']:%Y-%m-%d}",
        "screens": review["screens"],
        "lapsed": bool(beyond),
    }


class Field:
    """All the funds of a workspace side by side. Only like windows are compared."""

    def __init__(
        self, desk: Desk, window: Window, convention: Convention, funds: list[str] | None = None
    ) -> None:
        self.funds = funds or desk.funds
        self._desk, self._window, self._convention = desk, window, convention

    @cached_property
    def _headlines(self) -> dict[str, Headline]:
        found = {}
        for fund in self.funds:
            with suppress(ScreeningError):
                if history := self._desk.known_history(fund):
                    found[fund] = headline(
                        history, self._desk.rates(fund), self._window, self._convention
                    )
        return {fund: each for fund, each in found.items() if each.start is not None}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """One for each window that funds share, the most widely shared first."""
        groups: dict[tuple[str, str], dict[str, Headline]] = defaultdict(dict)
        for fund, each in self._headlines.items():
            groups[each.window][fund] = each
        return [compare(group) for group in sorted(groups.values(), key=len, reverse=True)]

    @cached_property
    def _active(self) -> dict[str, tuple[int, float]]:
        """Each fund's last complete month, and its active return over the year to it."""
        found = {}
        for fund in self.funds:
            history, benchmark = self._desk.known_history(fund), self._desk.official(fund)
            if (
                history
                and benchmark
                and len(year := Window(self._window.last, months=12).monthly(history)) == 12
            ):
                span = year.starts[:1], year.ends[-1:]
                if not np.isnan(
                    active := float((history.over(*span) - benchmark.alongside(*span))[0])
                ):
                    found[fund] = int(month_number(year.ends[-1])), active
        return found

    @cached_property
    def _places(self) -> dict[str, Document]:
        categories = {fund: self._desk.settings.fund(fund).category for fund in self.funds}
        places: dict[str, Document] = {
            fund: {"ranks": None, "peers": {"category": category}}
            for fund, category in categories.items()
        }
        measures: dict[tuple[str, str | None, int], dict[str, float]] = defaultdict(dict)
        for at, comparison in enumerate(self.comparisons):
            for row in plain(comparison.ranks):
                fund = row.pop("fund")
                places[fund]["ranks"] = {"of": len(comparison.ranks), **row}
            for row in plain(comparison.values):
                for name, column in _PEER_MEASURES.items():
                    if row.get(column) is not None:
                        measures[name, categories[row["fund"]], at][row["fund"]] = row[column]
        for fund, (month, active) in self._active.items():
            measures["active_return", categories[fund], month][fund] = active
        for (name, *_), values in measures.items():
            ascending = np.sort(list(values.values()))
            for fund, value in values.items() if len(values) > 1 else ():
                above = len(values) - int(np.searchsorted(ascending, value, side="right"))
                places[fund]["peers"][name] = {"rank": above + 1, "of": len(values)}
        return places

    def place(self, fund: str) -> Document:
        """`ranks` among all funds, and `peers` within the category. Rank 1 is the highest."""
        return self._places.get(fund, {"ranks": None, "peers": {"category": None}})


_PEER_MEASURES = {
    "mppm": "ingersoll_3",
    "sharpe_ratio": "sharpe_ratio",
    "doubt_ratio": "ingersoll_doubt_ratio",
}
