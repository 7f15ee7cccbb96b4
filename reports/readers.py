"""Each reader's copy of a report. Templates are given only that, so none can show any more.

A board's copy has the findings alone: no advice, no file's name, no other fund and no error's text.
"""

from typing import TypeVar

from navproof.results.attribution import ReportAttribution
from navproof.results.pack import BoardPack
from navproof.results.problems import Audience, Problem, read_by
from navproof.results.report import ComplianceReport, FundReport, FundSummary
from navproof.results.screening import FundScreening

_Summary = TypeVar("_Summary", bound=FundSummary)


def report_for_board(report: FundReport) -> FundReport:
    no_attribution = _obstacle(report.attribution_obstacle)
    no_screening = _obstacle(report.screening_obstacle)
    return report.replace(
        # Not even a class's own fund is named: a report may later go to people who have only this.
        class_of=report.class_of and "a shared portfolio",
        problems=read_by(Audience.BOARD, report.problems),
        attribution=report.attribution and _attribution(report.attribution),
        attribution_obstacle=no_attribution,
        attribution_note=no_attribution and no_attribution.message,
        screening=report.screening and _screening(report.screening),
        screening_obstacle=no_screening,
        screening_note=no_screening and no_screening.message,
    )


def pack_for_board(pack: BoardPack) -> BoardPack:
    rows = [
        row.replace(summary=row.summary and _summary_for_board(row.summary)) for row in pack.funds
    ]
    return pack.replace(funds=rows)


def _summary_for_board(summary: FundSummary) -> FundSummary:
    return _summary(Audience.BOARD, summary).replace(failure=None, warnings=[])


def report_for_compliance(report: ComplianceReport) -> ComplianceReport:
    return report.replace(
        problems=read_by(Audience.COMPLIANCE, report.problems),
        funds=[_summary(Audience.COMPLIANCE, fund) for fund in report.funds],
    )


def _summary(reader: Audience, summary: _Summary) -> _Summary:
    return summary.replace(problems=read_by(reader, summary.problems))


def _obstacle(problem: Problem | None) -> Problem | None:
    return problem and problem.read_by(Audience.BOARD)


def _attribution(attribution: ReportAttribution) -> ReportAttribution:
    problems = read_by(Audience.BOARD, attribution.problems)
    return attribution.replace(
        problems=problems,
        warnings=[problem.message for problem in problems],
        withheld=[problem.message for problem in problems if problem.withholds],
    )


def _screening(screening: FundScreening) -> FundScreening:
    problems = read_by(Audience.BOARD, screening.problems)
    warnings = [problem.message for problem in problems] + screening.notes
    return screening.replace(problems=problems, warnings=warnings)
