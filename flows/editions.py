"""Which editions a night owes to boards, and making them. An edition, once made, never changes."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from email.utils import parseaddr

import numpy as np

from attribution.arrays import day, days
from attribution.dates import last_weekday, month_end, month_number
from attribution.history import CLOSING_DAYS
from flows.attributing import Document
from flows.batch import Batch, Each, Job, here
from flows.branding import digest, version
from flows.desk import Restatement
from flows.night import Night, render_manager
from flows.summaries import summary
from flows.workspace import sha256, write_whole
from reports import formats as f
from reports.mail import Letter, board_letter
from warehouse.ledger import COMPLIANCE, Delivery, Edition

_PERIOD_MONTHS = {"monthly": 1, "quarterly": 3}
_PATIENCE_DAYS = 7
"""How long after a period's end an edition waits for a closing value that may never come."""


@dataclass(frozen=True)
class Plan:
    """An edition to be made. `period` is the date that it is known by."""

    fund: str
    period: dt.date
    cadence: str
    recipients: list[str]
    correction: int = 0
    restated: list[Restatement] = field(default_factory=list)
    replaces: Edition | None = None


def is_held(night: Night, fund: str) -> bool:
    """Whether the fund's mail waits for the review of an alert."""
    now = night.outcome.funds.get(fund)
    if now is None or not night.workspace.settings.fund(fund).hold_for_review:
        return False
    reviewed = now["review"] is not None and not now["review"]["lapsed"]
    return now["verdict"] is None or (now["verdict"] == "alert" and not reviewed)


def _closed_period(night: Night, fund: str, months: int) -> dt.date | None:
    """The end of the latest month or quarter whose closing data is in."""
    desk, now = night.batch.desk, night.outcome.funds[fund]
    history = desk.known_history(fund)
    own = history.dates if history else desk.books.prices.calendar
    feeds = [own] + [each.dates for each in [desk.official(fund)] if each]
    if now["effects"] and desk.view.extents("holdings", fund):
        feeds.append(desk.books.prices.calendar)
    latest = int(month_number(own[-1])) // months * months + months - 1 if len(own) else 0
    for end in month_end(np.array([latest, latest - months])):
        closing = own[(own <= end) & (end - own < days(CLOSING_DAYS))]
        waited = desk.day >= end + days(_PATIENCE_DAYS)
        complete = last_weekday(end) <= desk.day
        if (
            len(closing)
            and complete
            and (waited or all(len(d) and d[-1] >= last_weekday(end) for d in feeds))
        ):
            closed: dt.date = end.item()
            return closed
    return None


def _corrections(night: Night, fund: str, issued: list[Edition]) -> Iterator[Plan]:
    """One for each edition whose period has since been materially restated.

    A nightly edition is soon replaced, so only the latest is corrected.
    """
    latest = {edition.as_of: edition for edition in issued}
    affected: dict[dt.date, list[Restatement]] = defaultdict(list)
    for each in night.batch.desk.record(fund).restatements:
        showing = [edition for edition in latest.values() if day(edition.as_of) >= each.date]
        if not each.material or not showing:
            continue
        # A period's closing value opens the next one, whose return it changes too.
        closing = each.date >= day(showing[0].summary["end"])
        for edition in showing[-1:] if showing[0].cadence == "nightly" else showing[: 1 + closing]:
            if each.load_id > max(edition.loads):
                affected[edition.as_of].append(each)
    for period, restated in sorted(affected.items()):
        old = latest[period]
        states = night.ledger.recipients(old.message_id)
        recipients = [address for address, state in states.items() if state is not Delivery.DROPPED]
        if recipients:
            yield Plan(fund, period, old.cadence, recipients, old.correction + 1, restated, old)


def plans(night: Night) -> Iterator[Plan]:
    """Only a fund's latest edition is ever made, so a first run or a late one sends no flood."""
    for fund, now in night.outcome.funds.items():
        own = night.workspace.settings.fund(fund)
        if now["failure"] or own.send == "never" or not own.board or not now["end"]:
            continue
        issued = night.ledger.editions(fund)
        found = list(_corrections(night, fund, issued))
        period: dt.date | None = dt.date.fromisoformat(now["end"])
        if own.send != "nightly":
            period = _closed_period(night, fund, _PERIOD_MONTHS[own.send])
        if period and (not issued or period > issued[-1].as_of):
            found.append(Plan(fund, period, own.send, own.board))
        if found and is_held(night, fund):
            night.outcome.held.append(fund)
        else:
            yield from found


def _changes(plan: Plan, report: Document) -> list[str]:
    if plan.replaces is None:
        return []
    restated = sorted(plan.restated, key=lambda each: -abs(each.change))
    what = "NAV" if report["performance"]["source"] == "navs" else "return"
    lines = [
        f"The {what} for {f.date(str(each.date))} was restated from {each.old:.8g} to "
        f"{each.new:.8g} "
        f"({f.percent(each.change, 2, signed=True)})."
        for each in restated[:3]
    ]
    if len(restated) > 3:
        lines.append(f"{f.count(len(restated) - 3, 'other value')} changed too.")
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
    night.ledger.issue(edition, plan.recipients, notices)


def make_editions(night: Night, each: Each = here) -> None:
    by_date: dict[dt.date, list[Plan]] = defaultdict(list)
    tonight = night.batch.desk.as_of
    for plan in plans(night):
        current = plan.cadence == "nightly" and not plan.correction
        by_date[tonight if current else min(plan.period, tonight)].append(plan)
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
        report = reports.pop(fund)
        try:
            letter = board_letter(report, night.style)
            issue(night, due[fund], letter, pdf, summary(report, None), batch.inputs(fund)[1])
        except OSError as error:
            batch.fail(fund, error)

    def jobs() -> Iterator[Job]:
        for fund, report in batch.documents(due):
            if fund in batch.failures:
                continue
            if due[fund].correction:
                extra = {"correction": due[fund].correction, "changes": _changes(due[fund], report)}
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
