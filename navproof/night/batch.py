"""The reports of a workspace's funds on one date.

Each step reads what it needs here, and hands the work on each fund to `each`, which may do it in
this process or elsewhere. The work never touches the warehouse.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TypeVar

from attribution.arrays import day
from navproof.analysis.peers import FundRange
from navproof.analysis.report import Attributed, assemble, attribute_and_check
from navproof.analysis.screening import screen_fund
from navproof.checks import problems_in
from navproof.checks.feeds import EveryFeed
from navproof.digests import code_digest, digest
from navproof.errors import details_of, explain
from navproof.inputs.peer_groups import PeerGroups
from navproof.inputs.reader import InputReader
from navproof.night.jobs import Each, Job, attempt, here
from navproof.results.catalogue.details import Details
from navproof.results.problems import Problem
from navproof.results.report import ComplianceReport, FundReport, Trail
from navproof.results.screening import FundScreening
from reports.readers import report_for_board, report_for_compliance
from reports.style import Style
from screening.headline import Convention
from screening.window import Window

_Report = TypeVar("_Report", FundReport, ComplianceReport)


@dataclass
class ReportBatch:
    """Call `attribute`, `screen` and `reports` on the same funds. `failures` is by fund."""

    reader: InputReader
    style: Style
    failures: dict[str, str] = field(default_factory=dict)
    trails: dict[str, Trail | None] = field(default_factory=dict)
    _attributed: dict[str, Attributed] = field(default_factory=dict)
    _screened: dict[str, FundScreening | Details] = field(default_factory=dict)

    @cached_property
    def _window(self) -> Window:
        return Window(self.reader.day, months=self.reader.settings.screening.window_months)

    @cached_property
    def range(self) -> FundRange:
        funds = [self.reader.series(fund) for fund in self.reader.funds]
        return FundRange(funds, self._window, Convention())

    @cached_property
    def _groups(self) -> PeerGroups:
        return PeerGroups(self.reader, self._window)

    def fingerprint(self, fund: str) -> str:
        """The digest of all that the fund's report is made from."""
        inputs = self.reader.inputs(fund, rows=False)
        others = self.range.standing(fund), self._groups.identity(inputs)
        return digest(code_digest(), self.style.of("manager.html"), inputs, others)

    def fail(self, fund: str, error: BaseException) -> str:
        self.failures.setdefault(fund, explain(error))
        return explain(error)

    def attribute(self, funds: Iterable[str], each: Each = here) -> None:
        def jobs() -> Iterator[Job]:
            for fund in funds:
                if isinstance(inputs := attempt(self.reader.inputs, fund), Exception):
                    self.fail(fund, inputs)
                else:
                    yield fund, (inputs,)

        for fund, attributed in each(attribute_and_check, jobs()):
            if isinstance(attributed, Exception):
                self.fail(fund, attributed)
                continue
            self._attributed[fund], self.trails[fund] = attributed, attributed.trail
            if attributed.failed and attributed.obstacle:
                self.failures.setdefault(fund, attributed.obstacle.words().for_operator)

    def screen(self, funds: Iterable[str], each: Each = here) -> None:
        def job(fund: str) -> Job:
            series, holdings = self.reader.series(fund), self._attributed[fund].holdings
            others = self.range.standing(fund), self._groups.peers(series)
            return fund, (series, *others, holdings, self._window, Convention())

        for fund, result in each(screen_fund, (job(f) for f in funds if f in self._attributed)):
            if isinstance(result, Exception):
                self.fail(fund, result)
                self._screened[fund] = details_of(result)
            else:
                self._screened[fund] = result

    def reports(self, funds: Iterable[str]) -> Iterator[FundReport]:
        for fund in (fund for fund in funds if fund in self._screened):
            parts = self.reader.series(fund), self._attributed.pop(fund), self._screened.pop(fund)
            if isinstance(report := attempt(assemble, *parts), Exception):
                self.fail(fund, report)
            else:
                yield self.identified(report)

    def report(self, fund: str) -> FundReport | None:
        """All three steps for one fund, in this process."""
        self.attribute([fund])
        self.screen([fund])
        return next(self.reports([fund]), None)

    def identified(self, report: _Report) -> _Report:
        """The report with an id that follows from what it shows, and from nothing else."""
        shown: FundReport | ComplianceReport
        if isinstance(report, FundReport):
            shown, style = report_for_board(report), self.style.of("manager.html")
        else:
            shown, style = report_for_compliance(report), self.style.of("compliance.html")
        content = shown.model_dump_json(exclude={"report_id", "problems"})
        problems = [each.message for each in shown.problems]
        return report.replace(report_id=digest(content, problems, asdict(style))[:12])

    def quiet_feeds(self, today: dt.date) -> list[Problem]:
        funds = map(self.reader.series, self.reader.funds)
        histories = (f.published.history for f in funds if (f.terms.closed or dt.date.max) > today)
        calendars = [history.calendar for history in histories if history]
        return problems_in(EveryFeed(calendars, day(today), self.reader.settings.limits.late_days))
