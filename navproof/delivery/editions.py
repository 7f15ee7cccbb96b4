"""Making editions: rendering, archiving and recording them. Once made, one never changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from email.utils import parseaddr

from navproof.delivery.corrections import describe_changes
from navproof.delivery.planning import Plan, is_held, plans, shown_by, standing_editions
from navproof.digests import digest, sha256, version
from navproof.night.batch import ReportBatch
from navproof.night.jobs import Each, Job, here
from navproof.night.rendering import render_manager
from navproof.night.steps import Night, in_lots
from navproof.night.summaries import summarise
from navproof.results.report import FundSummary
from navproof.workspace.files import write_whole
from reports.mail import Letter, letter_from
from reports.style import RenderError
from warehouse.ledger import COMPLIANCE, Edition, Shown


def issue(
    night: Night,
    plan: Plan,
    letter: Letter,
    pdf: bytes | None,
    summary: FundSummary | None,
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
        summary.model_dump_json() if summary else "{}",
    )
    night.ledger.issue(edition, plan.recipients, shown, notices)


def _issue_report(
    night: Night, batch: ReportBatch, plan: Plan, summary: FundSummary, pdf: bytes
) -> None:
    earlier = [
        edition.as_of
        for edition in standing_editions(night.ledger.editions(plan.fund))
        if edition.as_of < plan.period and edition.cadence != "nightly"
    ]
    shown = shown_by(batch.reader.series(plan.fund).published.history, max(earlier, default=None))
    try:
        assert summary.brief is not None
        letter = letter_from(summary.brief, night.style)
        issue(night, plan, letter, pdf, summary, batch.reader.loads(plan.fund), shown)
    except (OSError, RenderError) as error:
        batch.fail(plan.fund, error)


def _render(night: Night, batch: ReportBatch, due: dict[str, Plan], each: Each) -> None:
    """The editions that are not tonight's report: those of an earlier date, and corrections."""
    batch.attribute(due)
    batch.screen(due)
    summaries: dict[str, FundSummary] = {}

    def jobs() -> Iterator[Job]:
        for report in batch.reports(due):
            fund = report.fund
            if number := due[fund].correction:
                changes = describe_changes(due[fund], report, batch.reader)
                report = batch.identified(report.replace(correction=number, changes=changes))
            summaries[fund] = summarise(report)
            if fund not in batch.failures and not is_held(night, fund, summaries[fund]):
                yield fund, (report, night.style)

    for fund, pdf in each(render_manager, jobs()):
        if isinstance(pdf, Exception):
            batch.fail(fund, pdf)
        else:
            _issue_report(night, batch, due[fund], summaries[fund], pdf.content)


def make_editions(night: Night, each: Each = here) -> None:
    groups: dict[tuple[dt.date, bool], dict[str, Plan]] = defaultdict(dict)
    for plan in plans(night):
        groups[plan.as_of, not plan.correction][plan.fund] = plan
    for (as_of, first_edition), due in sorted(groups.items()):
        batch = night.batch_on(as_of)
        if first_edition and as_of == night.batch.reader.as_of:
            for fund, plan in due.items():
                pdf = night.path(fund).read_bytes()
                _issue_report(night, batch, plan, night.outcome.funds[fund], pdf)
        else:
            for funds in in_lots(list(due)):
                _render(night, batch, {fund: due[fund] for fund in funds}, each)
        night.outcome.failures += [
            f"{fund}, the edition to {as_of}: {reason}" for fund, reason in batch.failures.items()
        ]
