"""The reports of a set of funds on one date: attribute, screen, assemble, render.

Each step reads what it needs here, and hands the work on each fund to `each`, which may do it in
this process or elsewhere. The work never touches the warehouse.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from attribution.arrays import AttributionError, plain
from flows import performance
from flows.attributing import Attributed, Subject, for_report
from flows.books import Unavailable, indices_of
from flows.branding import code_digest, digest, version
from flows.desk import Desk
from flows.errors import UsageError
from flows.feed_checks import fund_problems
from flows.screens import Case, Field, fired, standing
from reports.style import Document, RenderError, Style
from screening.evidence import Window
from screening.headline import Convention
from screening.measures import ScreeningError
from warehouse.checks import Problem
from warehouse.kinds import FUND_KINDS
from warehouse.ledger import Ledger

Job = tuple[str, tuple[Any, ...]]
Each = Callable[[Callable[..., Any], Iterable[Job]], Iterator[tuple[str, Any]]]
"""Calls a function with each fund's arguments, and gives back its result or its exception."""

_EXPECTED = (AttributionError, ScreeningError, RenderError, UsageError, OSError)


def here(work: Callable[..., Any], jobs: Iterable[Job]) -> Iterator[tuple[str, Any]]:
    """The plain `Each`: one fund after another, in this process."""
    for fund, arguments in jobs:
        try:
            yield fund, work(*arguments)
        except Exception as error:
            yield fund, error


def explain(error: BaseException) -> str:
    return str(error) if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {error}"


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
    def _reviews(self) -> dict[str, dict[str, Any]]:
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
        for fund, found in here(read, ((fund, (fund,)) for fund in funds)):
            if isinstance(found, Exception):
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
                review = standing(self._reviews.get(fund), fired(found))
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
        for fund, found in here(self.document, ((fund, (fund,)) for fund in funds)):
            if isinstance(found, Exception):
                self.fail(fund, found)
            else:
                yield fund, found

    @cached_property
    def _market(self) -> dict[str, tuple[str, list[int]]]:
        return self.desk.view.market_digests(self.desk.as_of)

    @cached_property
    def _constituents(self) -> dict[str, list[str]]:
        view = self.desk.view
        return {
            i: view.members("index_weights", i, self.desk.as_of)
            for i in view.owners("index_weights")
        }

    def inputs(self, fund: str) -> tuple[str, list[int]]:
        """A fingerprint of everything that the fund's report depends on, and the loads among it."""
        desk, view, settings = self.desk, self.desk.view, self.desk.settings
        own, indices = settings.fund(fund), indices_of(desk.spells(fund))
        owners = [(kind, fund) for kind in FUND_KINDS] + [("rates", own.risk_free or "")]
        owners += [(kind, index) for kind in ("index_weights", "index_levels") for index in indices]
        securities = view.members("holdings", fund, desk.as_of)
        if securities or settings.benchmarks:
            owners += [("fx", pair) for pair in view.owners("fx")]
        if securities:
            securities = sorted(
                {*securities, *(s for i in indices for s in self._constituents.get(i, []))}
            )
        extents = [view.extents(*owner) for owner in owners]
        market = [self._market.get(security, ("", [])) for security in securities]
        mentioned = (
            [[each.get(s) for s in securities] for each in view.classes.values()]
            if securities
            else []
        )
        fingerprint = digest(
            code_digest(),
            desk.as_of,
            asdict(self.style),
            own.model_dump(mode="json", exclude={"board", "send", "hold_for_review"}),
            settings.model_dump(mode="json", include={"benchmarks", "aliases", "limits"}),
            [desk.confirmed(owner) for owner in (fund, *indices, *securities)],
            asdict(settings.screening),
            [
                [e.digest for at, e in enumerate(each) if not at or e.digest != each[at - 1].digest]
                for each in extents
            ],
            [text for text, _ in market],
            mentioned,
            desk.books.prices.dates[-1:].tolist() if securities else None,
            [note["message"] for note in view.notes([owner for _, owner in owners])],
            self.peers.place(fund),
            self._reviews.get(fund),
        )
        loads = {e.load_id for each in extents for e in each} | {
            i for _, ids in market for i in ids
        }
        return fingerprint, sorted(loads)


def _without_load(restatement: Document) -> Document:
    return {key: value for key, value in restatement.items() if key != "load_id"}
