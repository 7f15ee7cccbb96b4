"""The one gate before every edition and correction."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

from attribution.calendar import MONTH_END_DAYS
from navproof.delivery.changes import previous_period
from navproof.delivery.periods import closing_lacks
from navproof.delivery.planning import Plan
from navproof.delivery.waiting import Disputes
from navproof.digests import digest
from navproof.night.status import waiting_editions
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.catalogue.closing import PeriodFileRefused
from navproof.results.problems import Audience, Problem, read_by
from navproof.results.records import WaitingEdition
from navproof.results.report import FundSummary
from screening import Verdict
from warehouse.ledger import DecisionKind, Edition

_AWAITS_REVIEW = "It has an alert, and is waiting for review."
_AWAITS_APPROVAL = "Every correction waits for approval."
_AWAITS_CORRECTION = "It builds on the figures to {}, whose correction has not been released."
_OPENING = dt.timedelta(days=MONTH_END_DAYS + 1)
"""A period opens with the last holdings and prices before it, so those are its data too."""
_WAS_STOPPED = "It was stopped."
_PEOPLE = ("review", "approval", "dispute")
"""The reasons to wait that a person ends, or a setting."""


@dataclass(frozen=True)
class Passage:
    """`lacking` goes on page 1. An edition that `waits` is not sent."""

    lacking: list[Problem]
    waits: WaitingEdition | None = None
    released_by: str | None = None


def awaits_review(night: Night, fund: str, edition: FundSummary) -> bool:
    """Whether mail waits for the review of an alert: tonight's, or the edition's own."""
    if not night.workspace.settings.fund(fund).hold_for_review or edition.released_by:
        return False
    if (tonight := night.outcome.funds.get(fund)) is None or tonight.verdict is None:
        return True
    if (review := tonight.review) is None or review.lapsed:
        return Verdict.ALERT in (tonight.verdict, edition.verdict)
    made_since = edition.as_of is not None and review.date >= edition.as_of
    covered = made_since or set(edition.fired) <= set(review.screens)
    return edition.verdict is Verdict.ALERT and not covered


def _doubts(problems: list[Problem]) -> dict[str, Problem]:
    """What is lacking or withheld, by a name that stays the same from night to night."""
    return {
        f"{problem.code} {problem.key}": problem
        for problem in problems
        if problem.withholds or problem.code == "lacking"
    }


def _already_told(plan: Plan, issued: list[Edition]) -> set[str]:
    """The doubts that the board has had with its last edition, and that still count as told."""
    if (last := plan.replaces or next(reversed(issued), None)) is None:
        return set()
    doubts = _doubts(stored_summary(last).problems)
    if plan.replaces or plan.nightly:
        return set(doubts)
    # What the last period's close lacked says nothing of this one's.
    return {name for name, problem in doubts.items() if problem.code != "lacking"}


class Gate:
    def __init__(self, night: Night) -> None:
        self._night = night
        self._waited = waiting_editions(night.ledger)
        self._disputes = Disputes(night)
        self._decisions = {(each.fund, each.key): each for each in night.ledger.decisions()}
        self._stops = {k for k, each in self._decisions.items() if each.kind == DecisionKind.STOP}

    def passage(self, plan: Plan, summary: FundSummary) -> Passage:
        issued = self._night.ledger.editions(plan.fund, plan.cadence)
        lacking = self._lacking(plan, summary, issued)
        problems = read_by(Audience.COMPLIANCE, lacking + summary.problems)
        doubts = {name: problem.message for name, problem in _doubts(problems).items()}
        told = _already_told(plan, issued)
        reasons = {name: text for name, text in doubts.items() if name not in told}
        since, first_period = self._since(plan)
        if not plan.replaces and self._out_of_patience(since, first_period):
            reasons = {}
        reasons |= self._people_awaited(plan, summary)
        key = self._key(plan, summary, first_period, {*doubts}, {*reasons})
        decision = self._decisions.get((plan.fund, key))
        if decision and decision.kind == DecisionKind.RELEASE:
            return Passage(lacking, released_by=decision.person)
        if not (reasons or decision):
            return Passage(lacking)
        waits = WaitingEdition(
            fund=plan.fund,
            period=plan.period,
            correction=plan.correction,
            cadence=plan.cadence,
            reasons=list(dict.fromkeys((reasons or doubts).values())) or [_WAS_STOPPED],
            awaits_only_review=reasons.keys() == {"review"},
            key=key,
            since=since,
            first_period=first_period,
            preview=None,
            decision=decision.kind if decision else None,
        )
        return Passage(lacking, waits)

    def _key(
        self, plan: Plan, summary: FundSummary, since: dt.date, doubts: set[str], reasons: set[str]
    ) -> str:
        """What a decision is stored under: one edition, and the doubts or figures that were seen.

        A stop keeps its key when the reasons that it was made under come and go.
        """
        figures = (summary.returns, summary.effects, plan.correction) if plan.replaces else None

        def under(names: Iterable[str]) -> str:
            return digest(since, sorted({*doubts, *names}), summary.fired, figures)[:16]

        sizes = range(len(_PEOPLE) + 1)
        keys = (under(names) for size in sizes for names in combinations(_PEOPLE, size))
        return next((key for key in keys if (plan.fund, key) in self._stops), under(reasons))

    def _people_awaited(self, plan: Plan, summary: FundSummary) -> dict[str, str]:
        """The reasons to wait that no data and no patience can end."""
        reasons = {}
        if awaits_review(self._night, plan.fund, summary):
            reasons["review"] = _AWAITS_REVIEW
        if plan.replaces and self._night.batch.reader.settings.fund(plan.fund).approve_corrections:
            reasons["approval"] = _AWAITS_APPROVAL
        if not plan.replaces and (disputed := self._disputes.earliest(plan.fund, plan.period)):
            reasons["dispute"] = _AWAITS_CORRECTION.format(disputed)
        return reasons

    def _lacking(self, plan: Plan, summary: FundSummary, issued: list[Edition]) -> list[Problem]:
        lacks = closing_lacks(self._night, summary, plan.period)
        start = previous_period(issued, plan.period) or plan.period - dt.timedelta(days=31)
        start -= _OPENING
        for sha256, file in self._night.batch.reader.refused(plan.fund).items():
            if (file.first or start) <= plan.period and (file.last or plan.period) > start:
                lacks[sha256] = PeriodFileRefused(about=file.about)
        return [Problem.of("lacking", details, key) for key, details in lacks.items()]

    def _since(self, plan: Plan) -> tuple[dt.date, dt.date]:
        """The day on which it began to wait, and its period then: a nightly one's moves on."""
        for each in self._waited:
            moves_on = plan.nightly and not plan.correction
            same = each.period == plan.period or moves_on
            if (each.fund, each.correction) == (plan.fund, plan.correction) and same:
                return each.since, each.first_period
        return self._night.today, plan.period

    def _out_of_patience(self, since: dt.date, first_period: dt.date) -> bool:
        """By the data's dates, or by the calendar if no data comes at all."""
        night = self._night
        patience = dt.timedelta(days=night.workspace.settings.limits.wait_days)
        return (
            night.batch.reader.as_of >= first_period + patience or night.today >= since + patience
        )
