"""What is kept of each fund's night, and the compliance report that is made from it."""

from collections.abc import Mapping

from navproof.digests import digest, version
from navproof.inputs.fund import FundSeries
from navproof.night.batch import ReportBatch
from navproof.results.problems import Problem
from navproof.results.report import (
    ComplianceReport,
    ComplianceRow,
    FlagChange,
    FundReport,
    FundSummary,
)
from navproof.results.screening import FLAGGED, FundScreening
from reports.mail import board_brief
from reports.wording import main_effect, tracking_flags
from screening import Status
from warehouse.ledger import Edition, NightRecord

_URGENCY = ("alert", "watch", None, "insufficient-data", "clear")


def stored_summary(record: NightRecord | Edition) -> FundSummary:
    return FundSummary.model_validate_json(record.summary)


def final_mark(series: FundSeries) -> str | None:
    """Stands for a closed fund's values. If they change, it is reported on once more."""
    history = series.published.history
    return digest(history and (history.dates, history.values)) if series.is_final else None


def summarise(report: FundReport, batch: ReportBatch) -> FundSummary:
    performance, attribution = report.performance, report.attribution
    dated = performance or attribution
    summary = FundSummary(
        fund=report.fund,
        name=report.name,
        category=report.category,
        as_of=report.as_of,
        report_id=report.report_id,
        problems=report.problems,
        withheld=report.withheld,
        brief=board_brief(report),
        changes=report.changes,
        failure=batch.failures.get(report.fund),
        trail=batch.trails.get(report.fund),
        table=performance.returns if performance else [],
        start=dated.start if dated else None,
        end=dated.end if dated else None,
        returns={row.window: row.fund for row in performance.returns} if performance else {},
        tests=[],
        restatements=report.restatements[:5],
        restated=len(report.restatements),
        notes=[flag.title for flag in tracking_flags(report)],
        final=final_mark(batch.reader.series(report.fund)),
    )
    if attribution:
        summary = summary.replace(
            basis=attribution.basis,
            attributed_from=attribution.start,
            attributed_to=attribution.end,
            intervals=attribution.intervals,
            effects=attribution.effects,
            main_effect=main_effect(attribution),
            order_flagged=attribution.order_dependence.flagged,
            order_gap=attribution.order_dependence.gap,
        )
    return _with_screening(summary, report.screening) if report.screening else summary


def _with_screening(summary: FundSummary, screening: FundScreening) -> FundSummary:
    explained = ("doubt_ratio", Status.EXPLAINED)
    shown = [t for t in screening.tests if t.flagged or (t.name, t.status) == explained]
    return summary.replace(
        verdict=screening.verdict,
        screened_to=screening.end,
        fired=screening.fired,
        tests=shown,
        other_screens=[
            (t.title, t.status.value, t.reason) for t in screening.tests if t not in shown
        ],
        screens_run=sum(test.status is not Status.NOT_RUN for test in screening.tests),
        doubt_ratio=screening.doubt_ratio.ingersoll,
        doubt_flagged=screening.doubt_ratio.flagged,
        mppm=screening.mppm["ingersoll"]["3"] if screening.observations >= 12 else None,
        review=screening.review,
        percentile=screening.peer_group.returns[0].percentile if screening.peer_group else None,
    )


def unreported(batch: ReportBatch, fund: str) -> FundSummary:
    """The summary of a fund for which there is no report at all."""
    terms, failure = batch.reader.settings.fund(fund), batch.failures.get(fund)
    return FundSummary(
        fund=fund, name=terms.name or fund, category=terms.category, failure=failure, tests=[]
    )


def flag_change(tonight: FundSummary, before: FundSummary | None) -> FlagChange | None:
    if before is None or before.verdict not in FLAGGED:
        return "new" if tonight.verdict in FLAGGED else None
    if tonight.verdict not in FLAGGED:
        return "ended" if tonight.verdict else None
    same = tonight.verdict == before.verdict and set(tonight.fired) <= set(before.fired)
    return "continuing" if same else "changed"


def worst_first(fund: FundSummary) -> tuple[int, int, int, float, str]:
    flags = _URGENCY.index(fund.verdict), -len(fund.fired), -bool(fund.problems)
    return *flags, -(fund.doubt_ratio or 0), fund.fund


def compliance_report(
    batch: ReportBatch,
    summaries: Mapping[str, FundSummary],
    earlier: Mapping[str, NightRecord],
    problems: list[Problem],
    failures: list[str],
) -> ComplianceReport:
    rows = []
    for fund, summary in summaries.items():
        before = stored_summary(earlier[fund]) if fund in earlier else None
        was = before.verdict if before else None
        rows.append(
            ComplianceRow(
                **dict(summary.replace(trail=None, table=[], brief=None, other_screens=[])),
                change=flag_change(summary, before),
                was=was,
            )
        )
    rows.sort(key=worst_first)
    report = ComplianceReport(
        as_of=batch.reader.as_of,
        previous=max((record.as_of for record in earlier.values()), default=None),
        version=version(),
        doubt_limit=batch.reader.settings.screening.doubt_ratio,
        funds=rows,
        comparison=batch.range.widest_comparison(),
        problems=problems,
        failures=failures,
    )
    return batch.identified(report)
