"""Making editions: rendering, archiving and recording them. Once made, one never changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from email.utils import parseaddr

from navproof.delivery.changes import previous_period, shown_by
from navproof.delivery.corrections import describe_changes
from navproof.delivery.gate import Gate, Passage
from navproof.delivery.planning import Plan, plans
from navproof.delivery.waiting import still_waiting
from navproof.digests import digest, sha256, version
from navproof.night.batch import ReportBatch
from navproof.night.jobs import Each, Job, here
from navproof.night.rendering import render_manager
from navproof.night.steps import Night, in_lots
from navproof.night.summaries import stored_summary, summarise
from navproof.results.records import WaitingEdition
from navproof.results.report import FundSummary
from navproof.workspace.files import pack_stem, write_whole
from reports.mail import Letter, letter_from
from reports.style import RenderError
from warehouse.ledger import BOARD, COMPLIANCE, Edition, Shown

_PREVIEWS = "waiting"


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
        stem = night.stems.get(plan.fund) or (pack_stem(plan.fund) if plan.fund else "compliance")
        path = f"archive/{stem}/{plan.period}-{sha256(pdf)[:12]}.pdf"
        if not (night.workspace.root / path).exists():
            write_whole(night.workspace.root / path, pdf)
    earlier = len(night.ledger.editions(plan.fund, plan.cadence))
    key = digest(plan.fund, plan.period, plan.cadence, earlier, path, letter.text)[:32]
    domain = parseaddr(settings.mail.sender)[1].rpartition("@")[2]
    used = settings.model_dump(
        mode="json",
        include={"benchmarks", "aliases", "confirmed_moves", "limits", "screening", "report"},
    )
    if board := plan.fund.startswith(BOARD) and settings.boards.get(plan.fund.removeprefix(BOARD)):
        used["board"] = board.model_dump(mode="json")
    elif plan.fund != COMPLIANCE:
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


def archived(night: Night, edition: Edition) -> bytes:
    content = (night.workspace.root / str(edition.path)).read_bytes()
    if sha256(content) != edition.sha256:
        raise OSError(
            f"{edition.path} is not the file that was archived. Restore it from a backup."
        )
    return content


def _issue_report(
    night: Night, batch: ReportBatch, plan: Plan, summary: FundSummary, pdf: bytes
) -> None:
    after = previous_period(night.ledger.editions(plan.fund, plan.cadence), plan.period)
    shown = shown_by(batch.reader.series(plan.fund), after)
    try:
        assert summary.brief is not None
        letter = letter_from(summary.brief, night.style)
        issue(night, plan, letter, pdf, summary, batch.reader.loads(plan.fund), shown)
    except (OSError, RenderError) as error:
        batch.fail(plan.fund, error)


def _hold(night: Night, waits: WaitingEdition, pdf: bytes) -> None:
    """Leave it where a person can read it before deciding."""
    correction = f"-correction-{waits.correction}" if waits.correction else ""
    path = f"{_PREVIEWS}/{night.stems[waits.fund]}-{waits.period}{correction}.pdf"
    with suppress(OSError):
        write_whole(night.workspace.root / path, pdf)
        waits = waits.replace(preview=path)
    night.outcome.waiting.append(waits)


def _supplies_nothing(plan: Plan, passage: Passage) -> bool:
    if plan.replaces is None or plan.changes:
        return False
    lacked = {p.key for p in stored_summary(plan.replaces).problems if p.code == "lacking"}
    return lacked <= {each.key for each in passage.lacking}


def _render(night: Night, batch: ReportBatch, gate: Gate, due: dict[str, Plan], each: Each) -> None:
    """The editions that are not just tonight's report."""
    batch.attribute(due)
    batch.screen(due)
    passed: dict[str, tuple[FundSummary, Passage]] = {}

    def jobs() -> Iterator[Job]:
        for report in batch.reports(due):
            plan, summary = due[report.fund], summarise(report, batch)
            passage = gate.passage(plan, summary)
            if report.fund in batch.failures or _supplies_nothing(plan, passage):
                continue
            report = report.replace(
                correction=plan.correction,
                changes=describe_changes(plan, summary, batch.reader),
                problems=passage.lacking + report.problems,
            )
            report = batch.identified(report)
            summary = summarise(report, batch).replace(released_by=passage.released_by)
            passed[report.fund] = summary, passage
            yield report.fund, (report, night.style)

    for fund, pdf in each(render_manager, jobs()):
        summary, passage = passed[fund]
        if isinstance(pdf, Exception):
            batch.fail(fund, pdf)
        elif passage.waits:
            _hold(night, passage.waits, pdf.content)
        else:
            _issue_report(night, batch, due[fund], summary, pdf.content)


def _from_tonight(night: Night, batch: ReportBatch, gate: Gate, plan: Plan) -> bool:
    """Use tonight's report as the edition, if it needs nothing added."""
    summary = night.outcome.funds[plan.fund]
    if plan.correction or plan.as_of != night.batch.reader.as_of:
        return False
    if (passage := gate.passage(plan, summary)).lacking:
        return False
    pdf = night.path(plan.fund).read_bytes()
    if passage.waits:
        _hold(night, passage.waits, pdf)
    else:
        _issue_report(night, batch, plan, summary.replace(released_by=passage.released_by), pdf)
    return True


def _record_waiting(night: Night) -> None:
    outcome, every = night.outcome, still_waiting(night)
    night.ledger.set_waiting(json.dumps([each.to_dict() for each in every]))
    kept = {night.workspace.root / each.preview for each in every if each.preview}
    for path in set((night.workspace.root / _PREVIEWS).glob("*.pdf")) - kept:
        path.unlink(missing_ok=True)
    outcome.held += dict.fromkeys(each.fund for each in outcome.waiting if not each.decision)


def _make(night: Night, wanted: list[Plan], each: Each) -> None:
    gate = Gate(night)
    groups: dict[tuple[dt.date, dt.date, str], dict[str, Plan]] = defaultdict(dict)
    for plan in wanted:
        groups[plan.as_of, plan.period, plan.cadence][plan.fund] = plan
    for (as_of, *_), due in sorted(groups.items()):
        batch = night.batch_on(as_of)
        rest = [fund for fund, plan in due.items() if not _from_tonight(night, batch, gate, plan)]
        for funds in in_lots(rest):
            _render(night, batch, gate, {fund: due[fund] for fund in funds}, each)
        night.outcome.failures += [
            f"{fund}, the edition to {as_of}: {reason}" for fund, reason in batch.failures.items()
        ]


def make_editions(night: Night, each: Each = here) -> None:
    """Corrections come first, as one that is held keeps back the editions that build on it."""
    due = list(plans(night))
    _make(night, [plan for plan in due if plan.replaces], each)
    _make(night, [plan for plan in due if not plan.replaces], each)
    _record_waiting(night)
