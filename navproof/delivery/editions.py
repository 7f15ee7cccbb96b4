"""Making editions: rendering, archiving and recording them. Once made, one never changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from email.utils import parseaddr

from attribution.arrays import Day
from navproof.delivery.planning import Plan, is_held, plans, shown_by, standing_editions
from navproof.inputs.reader import Desk, Restatement
from navproof.night.batch import Batch
from navproof.night.fingerprints import Fingerprints
from navproof.night.jobs import Each, Job, here
from navproof.night.steps import Night, in_lots, render_manager
from navproof.night.summaries import summary
from navproof.workspace.branding import digest, version
from navproof.workspace.folder import sha256, write_whole
from reports import formats as f
from reports.mail import Letter, board_letter
from reports.style import Document, RenderError
from warehouse.ledger import COMPLIANCE, Edition, Shown


def _changes(plan: Plan, report: Document, desk: Desk) -> list[str]:
    if plan.replaces is None or plan.moved is None:
        return []
    latest: dict[Day, Restatement] = {}
    for each in desk.record(plan.fund).restatements:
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
    if not set(plan.replaces.loads) <= set(desk.view.load_ids):
        lines.append("A file that the report used has since been withdrawn, or read anew.")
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


def _issue_report(
    night: Night, batch: Batch, plan: Plan, kept: Document, pdf: bytes, loads: list[int]
) -> None:
    fund = plan.fund
    earlier = [
        edition.as_of
        for edition in standing_editions(night.ledger.editions(fund))
        if edition.as_of < plan.period and edition.cadence != "nightly"
    ]
    shown = shown_by(batch.desk.known_history(fund), max(earlier, default=None))
    try:
        letter = board_letter(kept["brief"], night.style)
        issue(night, plan, letter, pdf, kept, loads, shown)
    except (OSError, RenderError) as error:
        batch.fail(fund, error)


def _render(night: Night, batch: Batch, due: dict[str, Plan], each: Each) -> None:
    """The editions that are not tonight's report: those of an earlier date, and corrections."""
    batch.attribute(due)
    batch.screen(due)
    inputs = Fingerprints(batch)
    kept: dict[str, Document] = {}

    def jobs() -> Iterator[Job]:
        for fund, report in batch.documents(due):
            if number := due[fund].correction:
                changes = _changes(due[fund], report, batch.desk)
                report = batch.identified({**report, "correction": number, "changes": changes})
            kept[fund] = summary(report, None)
            if fund not in batch.failures and not is_held(night, fund, kept[fund]):
                yield fund, (report, night.style)

    for fund, found in each(render_manager, jobs()):
        if isinstance(found, Exception):
            batch.fail(fund, found)
        else:
            _issue_report(night, batch, due[fund], kept[fund], found.content, inputs.loads(fund))


def make_editions(night: Night, each: Each = here) -> None:
    groups: dict[tuple[dt.date, bool], dict[str, Plan]] = defaultdict(dict)
    for plan in plans(night):
        groups[plan.as_of, not plan.correction][plan.fund] = plan
    for (as_of, first_edition), due in sorted(groups.items()):
        batch = night.batch_on(as_of)
        if first_edition and as_of == night.batch.desk.as_of:
            for fund, plan in due.items():
                kept, pdf = night.outcome.funds[fund], night.path(fund).read_bytes()
                _issue_report(night, batch, plan, kept, pdf, night.inputs.loads(fund))
        else:
            for funds in in_lots(list(due)):
                _render(night, batch, {fund: due[fund] for fund in funds}, each)
        night.outcome.failures += [
            f"{fund}, the edition to {as_of}: {reason}" for fund, reason in batch.failures.items()
        ]
