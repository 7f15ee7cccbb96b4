"""Where each fund stands: its data, its problems, its last report and its last delivery."""

import datetime as dt
from dataclasses import asdict

from attribution.arrays import plain
from navproof.checks.feeds import all_quiet, shared_problems
from navproof.inputs.reader import Desk, latest_date
from navproof.night.batch import Batch
from navproof.night.fingerprints import Fingerprints
from navproof.night.jobs import attempt, explain
from navproof.night.summaries import change
from navproof.workspace.branding import style_of
from navproof.workspace.folder import Workspace, file_stems
from reports.style import Document
from warehouse.database import Connection
from warehouse.kinds import FUND_KINDS
from warehouse.ledger import Ledger
from warehouse.view import View


def _problems(batch: Batch, fund: str, stored: Document | None) -> list[Document]:
    """The last night's problems if its inputs still stand, and otherwise a fresh look."""
    if stored is not None:
        found: list[Document] = stored["problems"]
        return found
    batch.attribute([fund])
    return [asdict(problem) for problem in batch.problems(fund)]


def status(workspace: Workspace, con: Connection) -> Document:
    settings, ledger = workspace.settings, Ledger(con)
    view = View(con, aliases=settings.aliases)
    as_of = latest_date(view)
    batch = Batch(Desk(view, settings, as_of or dt.date.today()), ledger, style_of(workspace))
    last = ledger.latest_results()
    earlier = {date: ledger.results_before(date) for date in {r.as_of for r in last.values()}}
    sent, owed, stems = ledger.last_sent(), ledger.owed(), file_stems(view.funds)
    funds, inputs = [], Fingerprints(batch)
    for fund in view.funds:
        result = last.get(fund)
        current = result is not None and result.fingerprint == attempt(inputs.of, fund)
        problems = attempt(_problems, batch, fund, result.summary if result and current else None)
        if isinstance(problems, Exception):
            problems = [{"code": "failure", "message": explain(problems)}]
        report = None
        if result is not None:
            before = earlier[result.as_of].get(fund)
            report = {
                "as_of": result.as_of,
                "path": f"out/{result.as_of}/{stems[fund]}.pdf",
                "up_to_date": current,
                "change": change(result.summary, before.summary if before else None),
                "flagged_screens": result.summary["fired"],
                **{
                    key: result.summary[key]
                    for key in (
                        "report_id",
                        "verdict",
                        "order_flagged",
                        "review",
                        "failure",
                    )
                },
            }
        delivery = sent.get(fund)
        funds.append(
            {
                "fund": fund,
                "latest": {
                    kind: view.last_date(kind, fund, dt.date.today()) for kind in FUND_KINDS
                },
                "problems": [
                    {"code": each["code"], "message": each["message"]} for each in problems
                ],
                "restatements": [asdict(each) for each in batch.desk.record(fund).restatements]
                if batch.desk.known_history(fund)
                else [],
                "last_report": report,
                "last_delivery": delivery and _delivery(delivery),
            }
        )
    shared = shared_problems(view, settings) + all_quiet(batch.desk, dt.date.today())
    document: Document = plain(
        {
            "as_of": as_of,
            "funds": funds,
            "problems": [{"code": each.code, "message": each.message} for each in shared],
            "failed_files": workspace.refused_files(con),
            "undelivered": [{"fund": row["fund"] or None, **_delivery(row)} for row in owed],
        }
    )
    return document


def _delivery(row: Document) -> Document:
    shown = {key: row[key] for key in ("as_of", "correction", "recipient", "outcome", "detail")}
    return {**shown, "recorded_at": f"{row['recorded_at']:%Y-%m-%dT%H:%M:%SZ}"}
