"""Where each fund stands: its data, its problems, its last report and its last delivery."""

import datetime as dt
import json

from navproof.analysis.report import attribute_and_check
from navproof.checks import shared_problems
from navproof.errors import details_of
from navproof.inputs.reader import InputReader, latest_date, reported_funds
from navproof.inputs.shared import read_shared
from navproof.night.batch import ReportBatch
from navproof.night.closing import is_retired
from navproof.night.jobs import attempt
from navproof.night.summaries import flag_change, stored_summary
from navproof.results.problems import Problem
from navproof.results.records import (
    DeliveryStatus,
    FailedFile,
    FundStatus,
    LastReport,
    OpenProblem,
    Undelivered,
    WaitingEdition,
    WorkspaceStatus,
)
from navproof.workspace.branding import style_of
from navproof.workspace.files import file_stems
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.last_night import last_night
from navproof.workspace.settings import Settings
from warehouse.database import Connection
from warehouse.kinds import FUND_KINDS
from warehouse.ledger import BOARD, DecisionKind, DeliveryRecord, Ledger, NightRecord


def acknowledged(ledger: Ledger) -> set[str]:
    return {each.key for each in ledger.decisions() if each.kind == DecisionKind.ACKNOWLEDGE}


def waiting_editions(ledger: Ledger) -> list[WaitingEdition]:
    """Those that waited when mail was last sent, with what people have decided since."""
    decided = {(each.fund, each.key): each.kind for each in ledger.decisions()}
    stored = map(WaitingEdition.model_validate, json.loads(ledger.waiting()))
    return [each.replace(decision=decided.get((each.fund, each.key))) for each in stored]


def open_problems(problems: list[Problem], fund: str, known: set[str]) -> list[OpenProblem]:
    return [
        OpenProblem(
            id=key,
            acknowledged=key in known,
            code=each.code,
            message=each.message,
            details=each.details,
            size_points=each.size_points,
        )
        for each in problems
        for key in [each.identifier(fund)]
    ]


def failed_files(workspace: WorkspaceFolder, con: Connection) -> list[FailedFile]:
    return [
        FailedFile(path=each.path, message=each.message, id=each.identifier, copy_path=each.copy)
        for each in workspace.refused_files(con)
    ]


def undelivered(ledger: Ledger, settings: Settings) -> list[Undelivered]:
    """What is still owed, and what an address that is still listed has refused."""
    staff = settings.mail.compliance + settings.mail.operator
    refused = [
        each
        for each in ledger.refused()
        if each.recipient in (settings.recipients(each.fund) if each.fund else staff)
    ]
    return [
        Undelivered.model_validate(vars(owed) | {"fund": owed.fund or None})
        for owed in ledger.owed() + refused
    ]


def _fresh_problems(reader: InputReader, fund: str) -> list[Problem]:
    try:
        reader.series(fund).require_sound()
        return attribute_and_check(reader.inputs(fund)).problems
    except Exception as error:
        return [Problem.of("failure", details_of(error))]


def _last_report(
    night: NightRecord, before: NightRecord | None, stem: str, up_to_date: bool
) -> LastReport:
    summary = stored_summary(night)
    return LastReport(
        as_of=night.as_of,
        path=f"out/{night.as_of}/{stem}.pdf",
        up_to_date=up_to_date,
        change=flag_change(summary, stored_summary(before) if before else None),
        flagged_screens=summary.fired,
        report_id=summary.report_id,
        verdict=summary.verdict,
        order_flagged=summary.order_flagged,
        review=summary.review,
        failure=summary.failure,
    )


def _last_sent(ledger: Ledger) -> dict[str, DeliveryRecord]:
    """Each fund's last delivery, on its own or in a board's pack."""
    found = {}
    for sent in sorted(ledger.last_sent().values(), key=lambda each: each.recorded_at):
        found[sent.fund] = sent
        if sent.fund.startswith(BOARD):
            enclosed = stored_summary(ledger.edition(sent.message_id)).enclosed
            found |= {fund: sent for fund, edition in enclosed.items() if edition}
    return found


def status(workspace: WorkspaceFolder, con: Connection) -> WorkspaceStatus:
    settings, view, today = workspace.settings, workspace.view(con), dt.date.today()
    ledger, known = view.ledger, acknowledged(view.ledger)
    as_of = latest_date(view, settings)
    batch = ReportBatch(InputReader(view, settings, as_of or today), style_of(workspace))
    nights, sent, stems = ledger.latest_results(), _last_sent(ledger), file_stems(view.funds)
    earlier = {date: ledger.results_before(date) for date in {n.as_of for n in nights.values()}}

    def fund_status(fund: str) -> FundStatus:
        report, problems = None, None
        if night := nights.get(fund):
            up_to_date = night.fingerprint == attempt(batch.fingerprint, fund)
            report = _last_report(night, earlier[night.as_of].get(fund), stems[fund], up_to_date)
            problems = stored_summary(night).problems if up_to_date else None
        series, terms = batch.reader.series(fund), settings.fund(fund)
        published, retired = series.published, is_retired(series, settings, night, ledger)
        if report and (review := series.review):
            lapsed = review.lapsed or not set(report.flagged_screens) <= set(review.screens)
            report = report.replace(review=review.replace(lapsed=lapsed))
        if report and retired:
            report, problems = report.replace(up_to_date=True), []
        return FundStatus(
            fund=fund,
            latest={kind: view.last_date(kind, fund, today) for kind in FUND_KINDS},
            problems=open_problems(
                _fresh_problems(batch.reader, fund) if problems is None else problems, fund, known
            ),
            restatements=published.restatements if published.history else [],
            closed=terms.closed if retired else None,
            last_report=report,
            last_delivery=DeliveryStatus.model_validate(vars(sent[fund])) if fund in sent else None,
        )

    shared = shared_problems(read_shared(batch.reader)) + batch.quiet_feeds(today)
    return WorkspaceStatus(
        as_of=as_of,
        funds=[fund_status(fund) for fund in reported_funds(view, settings)],
        problems=open_problems(shared, "", known),
        failed_files=failed_files(workspace, con),
        undelivered=undelivered(ledger, settings),
        waiting=waiting_editions(ledger),
        last_night=last_night(workspace.root),
    )
