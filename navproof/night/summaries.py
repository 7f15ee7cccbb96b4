"""What is kept of each fund's night, and the compliance report that is made from it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import asdict

from attribution.arrays import plain
from navproof.analysis.screening import fired
from navproof.night.batch import Batch
from navproof.workspace.branding import version
from reports.mail import board_brief
from reports.style import Document
from warehouse.checks import Problem
from warehouse.ledger import Result

FLAGGED = ("alert", "watch")
_URGENCY = ("alert", "watch", None, "insufficient-data", "clear")


def summary(report: Document, failure: str | None) -> Document:
    screening, attribution = report["screening"] or {}, report["attribution"] or {}
    tests, doubt = screening.get("tests", []), screening.get("doubt_ratio", {})
    performance = report["performance"] or {}
    order = attribution.get("order_dependence", {})
    return {
        **{
            key: report[key]
            for key in ("fund", "name", "category", "as_of", "report_id", "problems", "withheld")
        },
        "brief": board_brief(report) if report["report_id"] else None,
        "failure": failure,
        "warnings": [],
        "end": performance.get("end") or attribution.get("end"),
        "start": performance.get("start") or attribution.get("start"),
        "attributed_to": attribution.get("end"),
        "returns": {row["window"]: row["fund"] for row in performance.get("returns", [])},
        "effects": attribution.get("effects"),
        "order_flagged": order.get("flagged"),
        "order_gap": order.get("gap"),
        "verdict": screening.get("verdict"),
        "screened_to": screening.get("end"),
        "fired": fired(screening) if screening else [],
        "tests": [
            t
            for t in tests
            if t["flagged"] or (t["name"], t["status"]) == ("doubt_ratio", "explained")
        ],
        "screens_run": sum(test["status"] != "not-run" for test in tests),
        "doubt_ratio": doubt.get("ingersoll"),
        "doubt_flagged": doubt.get("flagged", False),
        "mppm": screening["mppm"]["ingersoll"]["3"]
        if screening.get("observations", 0) >= 12
        else None,
        "review": screening.get("review"),
        "restatements": report["restatements"][:5],
        "restated": len(report["restatements"]),
    }


def unmade(batch: Batch, fund: str) -> Document:
    """The summary of a fund for which there is no report at all."""
    own = batch.desk.settings.fund(fund)
    blank = dict.fromkeys(
        ("as_of", "withheld", "report_id", "screening", "attribution", "performance")
    )
    report = {"fund": fund, "name": own.name or fund, "category": own.category, **blank}
    return summary({**report, "problems": [], "restatements": []}, batch.failures.get(fund))


def change(now: Document, before: Document | None) -> str | None:
    """Whether a fund's flag is `new`, `changed`, `continuing` or `ended`."""
    was = before is not None and before["verdict"] in FLAGGED
    if now["verdict"] not in FLAGGED:
        return "ended" if was and now["verdict"] else None
    if before is None or not was:
        return "new"
    same = now["verdict"] == before["verdict"] and set(now["fired"]) <= set(before["fired"])
    return "continuing" if same else "changed"


def compliance_document(
    batch: Batch,
    summaries: Mapping[str, Document],
    earlier: Mapping[str, Result],
    problems: list[Problem],
    failures: list[str],
) -> Document:
    funds = []
    for fund, now in summaries.items():
        before = earlier[fund].summary if fund in earlier else None
        funds.append({**now, "change": change(now, before), "was": before and before["verdict"]})
    funds.sort(
        key=lambda each: (
            _URGENCY.index(each["verdict"]),
            -len(each["fired"]),
            -bool(each["problems"]),
            -(each["doubt_ratio"] or 0),
            each["fund"],
        )
    )
    previous: dt.date | None = max((result.as_of for result in earlier.values()), default=None)
    widest = batch.peers.comparisons[:1]
    return batch.identified(
        {
            "as_of": str(batch.desk.as_of),
            "previous": previous and str(previous),
            "version": version(),
            "doubt_limit": batch.desk.settings.screening.doubt_ratio,
            "funds": funds,
            "comparison": widest[0].to_dict() if widest and len(widest[0].ranks) > 1 else None,
            "problems": plain([asdict(problem) for problem in problems]),
            "failures": failures,
        }
    )
