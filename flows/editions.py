"""Making editions: rendering, archiving and recording them. Once made, one never changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from email.utils import parseaddr

from attribution.arrays import Day
from flows.attributing import Document
from flows.batch import Batch, Each, Job, here
from flows.branding import digest, version
from flows.desk import Restatement
from flows.night import Night, render_manager
from flows.planning import Plan, is_held, plans, shown_by, standing_editions
from flows.summaries import summary
from flows.workspace import sha256, write_whole
from reports import formats as f
from reports.mail import Letter, board_letter
from reports.style import RenderError
from warehouse.ledger import COMPLIANCE, Edition, Shown


def _changes(plan: Plan, report: Document, restatements: list[Restatement]) -> list[str]:
    if plan.replaces is None or plan.moved is None:
        return []
    latest: dict[Day, Restatement] = {}
    for each in restatements:
        if each.load_id > max(plan.replaces.loads):
            latest[each.date] = replace(each, old=latest.get(each.date, each).old)
    restated = sorted(
        (each for each in latest.values() if each.old != each.new),
        key=lambda each: -abs(each.change),
    )
    what = "NAV" if report["performance"]["source"] == "navs" else "return"
    lines = [
        f"The {what} for {f.date(str(each.date))} was restated from {each.old:.8g} to "
        f"{each.new:.8g}."
        for each in restated[:3]
    ]
    if len(restated) > 3:
        lines.append(f"{f.count(len(restated) - 3, 'other value')} changed too.")
    lines.append(
        f"The fund’s growth to {f.date(plan.moved[0])} differs by "
        f"{f.percent(plan.moved[1], 2, signed=True)} "
        "from what that report used."
    )
    old, new = plan.replaces.summary, summary(report, None)
    moved = [
        f"{f.label(window).lower()} from {f.percent(old['returns'].get(window), 2)} to "
        f"{f.percent(value, 2)}"
        for window, value in new["returns"].items()
        if f.percent(value, 2) != f.percent(old["returns"].get(window), 2)
    ]
    lines.append(
        f"The fund’s return changes: {f.joined(moved)}."
        if moved
        else "The table of returns is unchanged."
    )
    if old["verdict"] != new["verdict"]:
        lines.append(f"The screening verdict was {old['verdict']} and is now {new['verdict']}.")
    return lines


def issue(
    night: Night,
    plan: Plan,
    letter: Letter,
    pdf: bytes | None,
    kept: Document,
    loads: list[int],
    shown: Shown | None = None,
    notices: dict[str, str] | None = None,
) -> None:
    """Archive an edition's PDF under its own hash, and then record the edition."""
    settings = night.workspace.settings
    path = None
    if pdf is not None:
        stem = "compliance" if plan.fund == COMPLIANCE else night.stems[plan.fund]
        path = f"archive/{stem}/{plan.period}-{sha256(pdf)[:12]}.pdf"
        if not (night.workspace.root / path).exists():
            write_whole(night.workspace.root / path, pdf)
    earlier = len(night.ledger.editions(plan.fund))
    key = digest(plan.fund, plan.period, earlier, path, letter.text)[:32]
    domain = parseaddr(settings.mail.sender)[1].rpartition("@")[2]
    used = settings.model_dump(
        mode="json",
        include={"benchmarks", "aliases", "confirmed_moves", "limits", "screening", "report"},
    )
    if plan.fund != COMPLIANCE:
        used["fund"] = settings.fund(plan.fund).model_dump(mode="json")
    edition = Edition(
        f"<{key}@{domain}>",
        plan.fund,
        plan.period,
        plan.correction,
        plan.cadence,
        letter.subject,
        letter.text,
        letter.html,
        path,
        None if pdf is None else sha256(pdf),
        loads,
        json.dumps(used),
        version(),
        kept,
    )
    night.ledger.issue(edition, plan.recipients, shown, notices)


def make_editions(night: Night, each: Each = here) -> None:
    by_date: dict[dt.date, list[Plan]] = defaultdict(list)
    for plan in plans(night):
        by_date[plan.as_of].append(plan)
    for as_of, due in sorted(by_date.items()):
        batch = night.batch_on(as_of)
        for correcting in (True, False):
            _make(night, batch, {p.fund: p for p in due if bool(p.correction) == correcting}, each)
        night.outcome.failures += [
            f"{fund}, the edition to {as_of}: {reason}" for fund, reason in batch.failures.items()
        ]


def _make(night: Night, batch: Batch, due: dict[str, Plan], each: Each) -> None:
    batch.attribute(due)
    batch.screen(due)
    reports: dict[str, Document] = {}

    def send_off(fund: str, pdf: bytes) -> None:
        report, plan = reports.pop(fund), due[fund]
        earlier = [
            e.as_of
            for e in standing_editions(night.ledger.editions(fund))
            if e.as_of < plan.period and e.cadence != "nightly"
        ]
        shown = shown_by(batch.desk.known_history(fund), max(earlier, default=None))
        try:
            letter = board_letter(report, night.style)
            issue(night, plan, letter, pdf, summary(report, None), batch.inputs(fund)[1], shown)
        except (OSError, RenderError) as error:
            batch.fail(fund, error)

    def jobs() -> Iterator[Job]:
        for fund, report in batch.documents(due):
            if fund in batch.failures or is_held(night, fund, summary(report, None)):
                continue
            if due[fund].correction:
                extra = {
                    "correction": due[fund].correction,
                    "changes": _changes(due[fund], report, batch.desk.record(fund).restatements),
                }
                report = batch.identified({**report, **extra})
            reports[fund] = report
            if report["report_id"] == night.outcome.funds[fund]["report_id"]:
                send_off(fund, night.path(fund).read_bytes())
            else:
                yield fund, (report, night.style)

    for fund, found in each(render_manager, jobs()):
        if isinstance(found, Exception):
            batch.fail(fund, found)
        else:
            send_off(fund, found.content)
