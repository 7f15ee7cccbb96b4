"""Printing a workspace's status, and what is known of a PDF."""

from pathlib import Path

from navproof.cli import terminal
from navproof.errors import Failure
from navproof.results.records import (
    FailedFile,
    FundStatus,
    OpenProblem,
    Verification,
    WaitingEdition,
    WorkspaceStatus,
)
from reports import formats as f
from reports import wording


def _row(fund: FundStatus) -> list[object]:
    latest, report, delivery = fund.latest, fund.last_report, fund.last_delivery
    verdict = f.BLANK
    if report:
        reviewed = report.review and not report.review.lapsed
        notes = ", ".join(filter(None, [report.change, "reviewed" if reviewed else ""]))
        verdict = (report.verdict or "failed") + (f" ({notes})" if notes else "")
    if fund.closed:
        verdict = f"closed on {fund.closed}"
    return [
        fund.fund,
        latest["navs"] or latest["fund_returns"] or f.BLANK,
        latest["holdings"] or latest["segments"] or f.BLANK,
        str(report.as_of) + "*" * (not report.up_to_date) if report else f.BLANK,
        verdict,
        delivery.as_of if delivery else f.BLANK,
        str(len(fund.problems)),
    ]


def _problem(problem: OpenProblem) -> str:
    return f"{problem.message} [{'acknowledged' if problem.acknowledged else problem.id}]"


def _failed(file: FailedFile) -> str:
    kept = f"\nIt is kept as {file.copy_path}." if file.copy_path else ""
    return f"{file.message.rstrip()}{kept} [{file.id}]"


def waiting_line(each: WaitingEdition) -> str:
    what = f"{each.fund} to {each.period}" + f", correction {each.correction}" * (
        each.correction > 0
    )
    state = {"release": " (released)", "stop": " (stopped)"}.get(each.decision or "", "")
    return f"{what}{state}: {' '.join(each.reasons)}" + f" See {each.preview}." * bool(each.preview)


def show_release(editions: list[WaitingEdition]) -> None:
    for each in editions:
        terminal.say(waiting_line(each))
    if editions[0].decision == "release":
        terminal.say("The next `navproof run`, or scheduled night, sends it.")


def show_check(troubles: list[str]) -> None:
    if troubles:
        raise Failure("\n".join(troubles))
    terminal.say("The last night ran on time, and nothing failed.")


def show_status(status: WorkspaceStatus) -> None:
    funds = status.funds
    if funds:
        header = [
            "Fund",
            "Returns to",
            "Holdings to",
            "Last report",
            "Verdict",
            "Last sent",
            "Problems",
        ]
        terminal.table(f"Data as of {status.as_of}", header, map(_row, funds), text_columns=6)
    else:
        terminal.say("No fund has any data yet. Put files in inbox/ and run `navproof ingest`.")
    if any(fund.last_report and not fund.last_report.up_to_date for fund in funds):
        terminal.say("* The data, the settings or a review have changed since.")
    for fund in funds:
        lines = list(map(_problem, fund.problems))
        lines += [
            f"Restated for {each.date}: {each.old:.8g} became {each.new:.8g} "
            f"({each.change:+.2%}, {'material' if each.material else 'below the limit'})."
            for each in fund.restatements
        ]
        if report := fund.last_report:
            lines += filter(None, [report.failure, wording.review_line(report.review)])
        terminal.bullets(fund.fund, list(dict.fromkeys(lines)))
    terminal.bullets("Shared data", list(map(_problem, status.problems)), 100)
    terminal.bullets("Files that failed", list(map(_failed, status.failed_files)), 100)
    terminal.bullets("Reports that wait", list(map(waiting_line, status.waiting)), 100)
    terminal.bullets(
        "Not yet delivered",
        [
            f"{each.fund or 'Compliance'} to {each.as_of}, for {each.recipient}: "
            f"{each.outcome}. {each.detail}"
            for each in status.undelivered
        ],
    )


def show_verification(file: Path, verification: Verification, as_json: bool) -> None:
    terminal.output(verification, _show_issues, as_json)
    if not verification.verified:
        raise Failure(f"{file} was not issued by this workspace, or has been changed since.")


def _show_issues(verification: Verification) -> None:
    editions = verification.editions
    for each in editions:
        correction = f", correction {each.correction}" if each.correction else ""
        terminal.say(
            f"Issued by this workspace: {each.fund or 'compliance'} to {each.as_of}{correction}.\n"
            f"Made at {each.issued_at:%Y-%m-%dT%H:%M:%S.%fZ} by navproof {each.version}, from "
            f"{f.count(len(each.loads), 'load')}.\nArchived as {each.path}."
        )
    sent = [f"{address}: {state}" for e in editions for address, state in e.recipients.items()]
    terminal.bullets("Recipients", sent)
    for night in [] if editions else verification.nights[:1]:
        terminal.say(
            f"Issued by this workspace: {night.fund or 'compliance'} on the night of "
            f"{night.as_of}. It was mailed to nobody."
        )
