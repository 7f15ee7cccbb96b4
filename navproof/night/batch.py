"""The reports of a set of funds on one date: attribute, screen, assemble, render.

Each step reads what it needs here, and hands the work on each fund to `each`, which may do it in
this process or elsewhere. The work never touches the warehouse.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from attribution.arrays import plain
from navproof.analysis import performance
from navproof.analysis.attribution import Attributed, Subject, for_report
from navproof.analysis.screening import Case, Field, fired, standing
from navproof.checks.feeds import fund_problems
from navproof.inputs.portfolios import Unavailable
from navproof.inputs.reader import Desk
from navproof.night.jobs import Each, Job, attempt, explain, here
from navproof.workspace.branding import digest, version
from reports.style import Document, Style
from screening.evidence import Window
from screening.headline import Convention
from warehouse.checks import Problem
from warehouse.ledger import Ledger


@dataclass
class Batch:
    desk: Desk
    ledger: Ledger
    style: Style
    failures: dict[str, str] = field(default_factory=dict)
    _attributed: dict[str, Attributed] = field(default_factory=dict)
    _screened: dict[str, Document | str] = field(default_factory=dict)

    @cached_property
    def window(self) -> Window:
        return Window(self.desk.day, months=self.desk.settings.screening.window_months)

    @cached_property
    def peers(self) -> Field:
        return Field(self.desk, self.window, Convention())

    @cached_property
    def reviews(self) -> dict[str, dict[str, Any]]:
        return self.ledger.reviews()

    def fail(self, fund: str, error: BaseException) -> str:
        self.failures.setdefault(fund, explain(error))
        return explain(error)

    def _jobs(
        self,
        funds: Iterable[str],
        read: Callable[[str], tuple[Any, ...]],
        note: Callable[[str, Exception], None],
    ) -> Iterator[Job]:
        for fund in funds:
            if isinstance(found := attempt(read, fund), Exception):
                note(fund, found)
            else:
                yield fund, found

    def attribute(self, funds: Iterable[str], each: Each = here) -> None:
        def note(fund: str, error: Exception) -> None:
            lacking = isinstance(error, Unavailable)
            reason = str(error) if lacking else self.fail(fund, error)
            held = bool(self.desk.view.extents("holdings", fund))
            problems = [Problem("no-attribution", reason)] if held or not lacking else []
            self._attributed[fund] = Attributed(None, reason, problems, withheld=not lacking)

        def read(fund: str) -> tuple[Any, ...]:
            return Subject.read(self.desk, fund), self.window

        for fund, found in each(for_report, self._jobs(funds, read, note)):
            if isinstance(found, Exception):
                note(fund, found)
            else:
                self._attributed[fund] = found

    def screen(self, funds: Iterable[str], each: Each = here) -> None:
        def note(fund: str, error: Exception) -> None:
            self._screened[fund] = self.fail(fund, error)

        def read(fund: str) -> tuple[Any, ...]:
            earned = self._attributed[fund].earned
            return Case.read(self.desk, fund), self.window, Convention(), earned

        for fund, found in each(Case.screen, self._jobs(funds, read, note)):
            if isinstance(found, Exception):
                note(fund, found)
            else:
                review = standing(self.reviews.get(fund), fired(found))
                self._screened[fund] = {**found, **self.peers.place(fund), "review": review}

    def problems(self, fund: str) -> list[Problem]:
        """What the data checks find. The fund must have been attributed."""
        found = [*fund_problems(self.desk, fund), *self._attributed[fund].problems]
        return list(dict.fromkeys(found))

    def document(self, fund: str) -> Document:
        """Everything in a fund's report. The fund must have been attributed and screened."""
        desk, own = self.desk, self.desk.settings.fund(fund)
        problems = self.problems(fund)
        attributed, screened = self._attributed.pop(fund), self._screened.pop(fund)
        record, rebuilt = desk.record(fund), attributed.rebuilt or (None, None)
        history, benchmark = record.history or rebuilt[0], desk.official(fund) or rebuilt[1]
        figures = None
        if history is not None:
            figures = performance.performance(
                history, benchmark, desk.rates(fund), desk.day, self.window.months
            )
            figures["source"] = record.source if record.history else "holdings"
        attribution = attributed.document
        restatements = sorted(record.restatements, key=lambda each: -abs(each.change))
        document = {
            "fund": fund,
            "name": own.name or fund,
            "category": own.category,
            "currency": own.currency or (attribution or {}).get("currency"),
            "benchmark": desk.benchmark_name(fund),
            "risk_free": desk.rates(fund).name,
            "as_of": str(desk.as_of),
            "version": version(),
            "correction": 0,
            "changes": [],
            "performance": figures,
            "attribution": attribution,
            "attribution_note": attributed.reason,
            "withheld": attributed.withheld,
            "screening": screened if isinstance(screened, dict) else None,
            "screening_note": screened if isinstance(screened, str) else None,
            "screening_months": self.window.months,
            "skill": performance.skills(history, benchmark, desk.day, attributed.effects),
            "problems": plain([asdict(problem) for problem in problems]),
            "restatements": plain([_without_load(asdict(each)) for each in restatements]),
        }
        return self.identified(document)

    def identified(self, document: Document) -> Document:
        """The document with an id that follows from what it shows, and from nothing else."""
        shown = {**document, "problems": [each["message"] for each in document["problems"]]}
        return {**document, "report_id": digest(shown, asdict(self.style))[:12]}

    def documents(self, funds: Iterable[str]) -> Iterator[tuple[str, Document]]:
        for fund in funds:
            if isinstance(found := attempt(self.document, fund), Exception):
                self.fail(fund, found)
            else:
                yield fund, found


def _without_load(restatement: Document) -> Document:
    return {key: value for key, value in restatement.items() if key != "load_id"}
