"""`status` and `verify`."""

import json
from pathlib import Path

from navproof.cli import terminal
from navproof.errors import Failure
from navproof.night.status import status as current_status
from navproof.workspace.folder import Workspace, sha256
from reports import formats as f
from reports import wording
from reports.style import Document
from warehouse.ledger import Ledger
from warehouse.view import View


def _row(fund: Document) -> list[str]:
    latest, report, delivery = fund["latest"], fund["last_report"], fund["last_delivery"]
    verdict = f.BLANK
    if report:
        reviewed = report["review"] and not report["review"]["lapsed"]
        notes = ", ".join(filter(None, [report["change"], "reviewed" if reviewed else ""]))
        verdict = (report["verdict"] or "failed") + (f" ({notes})" if notes else "")
    return [
        fund["fund"],
        latest["navs"] or latest["fund_returns"] or f.BLANK,
        latest["holdings"] or latest["segments"] or f.BLANK,
        report["as_of"] + "*" * (not report["up_to_date"]) if report else f.BLANK,
        verdict,
        delivery["as_of"] if delivery else f.BLANK,
        str(len(fund["problems"])),
    ]


def status(workspace: Workspace, as_json: bool) -> None:
    with workspace.connect() as con:
        found = current_status(workspace, con)
    if as_json:
        return terminal.print_json(found)
    funds = found["funds"]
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
        terminal.table(f"Data as of {found['as_of']}", header, map(_row, funds), text_columns=6)
    else:
        terminal.say("No fund has any data yet. Put files in inbox/ and run `navproof ingest`.")
    if any(fund["last_report"] and not fund["last_report"]["up_to_date"] for fund in funds):
        terminal.say("* The data or the settings have changed since.")
    for fund in funds:
        report = fund["last_report"] or {}
        lines = [each["message"] for each in fund["problems"]]
        lines += [
            f"Restated for {each['date']}: {each['old']:.8g} became {each['new']:.8g} "
            f"({each['change']:+.2%}, {'material' if each['material'] else 'below the limit'})."
            for each in fund["restatements"]
        ]
        lines += filter(None, [report.get("failure"), wording.review_line(report.get("review"))])
        terminal.bullets(fund["fund"], list(dict.fromkeys(lines)))
    terminal.bullets("Shared data", [each["message"] for each in found["problems"]], 100)
    terminal.bullets("Files that failed", [each["message"] for each in found["failed_files"]], 100)
    terminal.bullets(
        "Not yet delivered",
        [
            f"{each['fund'] or 'Compliance'} to {each['as_of']}, for {each['recipient']}: "
            f"{each['outcome']}. {each['detail']}"
            for each in found["undelivered"]
        ],
    )


def verify(workspace: Workspace, file: Path, as_json: bool) -> None:
    digest = sha256(file.read_bytes())
    with workspace.connect() as con:
        ledger, loads = Ledger(con), {load["load_id"]: load for load in View(con).loads()}
        editions, nights = ledger.with_hash(digest)
        issued: list[Document] = [
            {
                "fund": edition.fund or None,
                "as_of": edition.summary.get("as_of", str(edition.as_of)),
                "period_end": str(edition.as_of),
                "correction": edition.correction,
                "issued_at": f"{edition.issued_at:%Y-%m-%dT%H:%M:%S.%fZ}",
                "message_id": edition.message_id,
                "path": edition.path,
                "version": edition.version,
                "recipients": ledger.recipients(edition.message_id),
                "loads": [
                    {key: loads[i][key] for key in ("load_id", "path", "sha256")}
                    for i in edition.loads
                ],
                "settings": json.loads(edition.settings),
            }
            for edition in editions
        ]
    rendered = [{"fund": night["fund"] or None, "as_of": str(night["as_of"])} for night in nights]
    if as_json:
        terminal.print_json(
            {
                "sha256": digest,
                "verified": bool(issued or rendered),
                "editions": issued,
                "nights": rendered,
            }
        )
    elif issued:
        for each in issued:
            correction = f", correction {each['correction']}" if each["correction"] else ""
            terminal.say(
                f"Issued by this workspace: {each['fund'] or 'compliance'} to "
                f"{each['as_of']}{correction}.\n"
                f"Made at {each['issued_at']} by navproof {each['version']}, from "
                f"{f.count(len(editions[0].loads), 'load')}.\n"
                f"Archived as {each['path']}."
            )
        sent = [f"{address}: {state}" for e in issued for address, state in e["recipients"].items()]
        terminal.bullets("Recipients", sent)
    elif rendered:
        terminal.say(
            f"Issued by this workspace: {rendered[0]['fund'] or 'compliance'} on the night of "
            f"{rendered[0]['as_of']}. It was mailed to nobody."
        )
    if not issued and not rendered:
        raise Failure(f"{file} was not issued by this workspace, or has been changed since.")
