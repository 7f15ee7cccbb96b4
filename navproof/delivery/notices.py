"""What compliance and the operator have not yet been told. Each cause is said once."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

from navproof.delivery.editions import issue
from navproof.delivery.planning import Plan
from navproof.digests import digest
from navproof.night.status import acknowledged, undelivered
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.results.problems import Audience, Problem
from navproof.results.report import FundSummary
from navproof.results.screening import FLAGGED
from navproof.workspace.pages import has_pages, pages_url
from reports import formats as f
from reports.mail import compliance_letter
from reports.style import RenderError
from warehouse.database import now
from warehouse.ledger import COMPLIANCE

_HEADINGS = (
    "Flags", "Waiting for review", "Reports that wait", "Corrections", "Failures", "Data problems",
    "Flags ended",
)  # fmt: skip
_REMINDER = dt.timedelta(days=7)
_FIRST_DAYS = dt.timedelta(days=7)
_SAID_OTHERWISE = {"uncompared", "refused"}
"""A late index is said once it is stale or holds up an edition, and a refused file as a failure."""
_OF_A_NEW_FUND = {"no-attribution", "unreconciled", "stale"}


@dataclass(frozen=True)
class Notice:
    """Someone hears of a `key` whenever its `state` is not the one last told.

    Notices of several funds that have one `cause` are told as that, in place of their own lines.
    """

    key: str
    state: str
    heading: str
    line: str
    audience: Audience = Audience.COMPLIANCE
    fund: str = ""
    cause: str = ""
    page: str = "/"


def _flags(fund: str, summary: FundSummary, told: dict[str, str]) -> Iterator[Notice]:
    key, verdict = f"flag {fund}", summary.verdict
    if verdict in FLAGGED:
        reasons = " ".join(test.reason for test in summary.tests if test.flagged)
        state = f"{verdict} {' '.join(summary.fired)}"
        yield Notice(
            key,
            state,
            "Flags",
            f"{fund} is on {verdict}. {reasons}",
            page=f"/funds/{quote(fund, safe='')}",
        )
    elif verdict and key in told:
        yield Notice(key, "ended", "Flags ended", f"{fund} is no longer flagged: {verdict}.")


def _problem(night: Night, problem: Problem, fund: str = "") -> Iterator[Notice]:
    """Compliance is told of what concerns it, and the operator of all else and of what to do."""
    key = " ".join(["problem", *filter(None, [fund]), problem.code, problem.key])
    for_compliance = problem.audience is Audience.COMPLIANCE or problem.code == "restatement"
    if not (for_compliance and night.workspace.settings.mail.operator):
        yield _problem_notice(key, problem, fund, Audience.OPERATOR)
        return
    yield _problem_notice(key, problem, fund, Audience.COMPLIANCE)
    if problem.details and problem.details.words().advice:
        yield _problem_notice(f"{key} advice", problem, fund, Audience.OPERATOR)


def _problem_notice(key: str, problem: Problem, fund: str, reader: Audience) -> Notice:
    cause = problem
    if problem.details and (shared := problem.details.shared_cause) != problem.details:
        cause = Problem.of(problem.code, shared)
    return Notice(
        key,
        "withheld" if problem.withholds else "seen",
        "Data problems",
        problem.message_for(reader) or "",
        reader,
        fund,
        cause.message_for(reader) or "",
        f"/funds/{quote(fund, safe='')}" if fund else "/",
    )


def _problems(night: Night) -> Iterator[Notice]:
    known, tonight = acknowledged(night.ledger), night.batch.reader.as_of
    for fund, summary in night.outcome.funds.items() if night.is_latest else ():
        new = (summary.start or tonight) > tonight - _FIRST_DAYS
        quiet = _SAID_OTHERWISE | (_OF_A_NEW_FUND if new else set())
        for each in summary.problems:
            if each.code not in quiet and each.identifier(fund) not in known:
                yield from _problem(night, each, fund)
    for each in night.outcome.problems:
        if each.identifier() not in known:
            yield from _problem(night, each)


def _editions(night: Night) -> Iterator[Notice]:
    for each in (each for each in night.outcome.waiting if night.is_latest and not each.decision):
        review = each.awaits_only_review
        what = f"Correction {each.correction}" if each.correction else "The report"
        command = "review" if review else "release"
        line = (
            f"{what} to {each.period} is held. {' '.join(each.reasons)} To let it go, run "
            f"`navproof {command} FUND --by NAME --note TEXT`."
        )
        heading = "Waiting for review" if review else "Reports that wait"
        yield Notice(
            f"held {each.fund} {each.key}",
            "seen",
            heading,
            line,
            fund=each.fund,
            cause=line,
            page=f"/held/{each.key}/{quote(each.fund, safe='')}",
        )
    # Read from the ledger, so that a night which is killed after making one still tells of it.
    for edition in night.ledger.corrections_since(now() - _REMINDER):
        if not (summary := stored_summary(edition)).table:
            continue
        line = f"{edition.subject}. {' '.join(summary.changes)}"
        yield Notice(f"correction {edition.message_id}", "seen", "Corrections", line, cause=line)


def _failures(night: Night, told: dict[str, str]) -> Iterator[Notice]:
    """One that lasts is said again each week. An address that is refused for good is said once."""
    tonight = {file.error for file in night.outcome.files}
    kept = [
        each.message
        for each in night.workspace.refused_files(night.con)
        if each.message not in tonight
    ]
    for text in dict.fromkeys(night.outcome.failures + kept):
        key = f"failure {digest(text)[:16]}"
        recent = told.get(key, "") > str(night.today - _REMINDER)
        if text not in night.refusals:
            state = told[key] if recent else str(night.today)
            yield Notice(key, state, "Failures", text, Audience.OPERATOR)
    listed = {each.recipient for each in undelivered(night.ledger, night.workspace.settings)}
    refused = {each.recipient: each.detail for each in night.ledger.refused()}
    for address in (address for address in refused if address in listed):
        line = (
            f"Mail was not delivered to {address}: {refused[address]}. It is not tried again: "
            "correct the address."
        )
        yield Notice(f"address {address}", "seen", "Failures", line)


def _told(night: Night) -> dict[str, str]:
    """What was last told, with what was told of a renamed fund under today's code."""
    told = night.ledger.told()
    for old, new in night.workspace.settings.renamed.items():
        if (flag := told.pop(f"flag {old}", None)) is not None:
            told.setdefault(f"flag {new}", flag)
    return told


def _lines(notices: list[Notice], site: str | None) -> list[str]:
    causes: dict[str, list[Notice]] = defaultdict(list)
    for each in notices:
        causes[each.cause or each.key].append(each)
    lines = []
    for alike in causes.values():
        funds = list(dict.fromkeys(each.fund for each in alike if each.fund))
        named = ", ".join(funds[:8]) + (f" and {len(funds) - 8} more" if len(funds) > 8 else "")
        link = f" {site}{alike[0].page if len(funds) < 2 else '/'}" if site else ""
        line = alike[0].cause if len(funds) > 1 else alike[0].line
        lines.append(f.prose(f"{named}: {line}" if funds else line) + link)
    return lines


def _tell(night: Night, audience: Audience, recipients: list[str], new: list[Notice]) -> None:
    site = pages_url(night.workspace) if has_pages(night.workspace) else None
    news = {
        heading: lines
        for heading in _HEADINGS
        if (lines := _lines([each for each in new if each.heading == heading], site))
    }
    if not (news and recipients):
        return
    as_of = night.outcome.as_of or night.today
    plan = Plan(COMPLIANCE, as_of, as_of, audience, recipients)
    # The compliance report holds the flags, which are not the operator's business.
    pdf = night.compliance if audience is Audience.COMPLIANCE else None
    states = {each.key: each.state for each in new}
    try:
        letter = compliance_letter(as_of, news, night.style, pdf is not None, audience.title())
        issue(night, plan, letter, pdf, None, night.view.load_ids, notices=states)
    except (OSError, RenderError) as error:
        night.outcome.failures.append(f"The message to {audience} could not be made: {error}")


def tell_staff(night: Night) -> None:
    """Issue a message to whoever has news. Without an operator, compliance hears it all."""
    mail, told = night.workspace.settings.mail, _told(night)
    notices = [*_editions(night), *_failures(night, told), *_problems(night)]
    for fund, summary in night.outcome.funds.items() if night.is_latest else ():
        notices += _flags(fund, summary, told)
    if night.is_latest and not night.batch.failures:
        # A problem that has gone is news again if it returns.
        gone = told.keys() - {each.key for each in notices}
        ended = (key for key in sorted(gone) if key.startswith(("problem ", "address ")))
        night.ledger.notice({key: "ended" for key in ended if told[key] != "ended"})
    new = [each for each in notices if told.get(each.key) != each.state]
    operators = [each for each in new if each.audience is Audience.OPERATOR and mail.operator]
    _tell(night, Audience.COMPLIANCE, mail.compliance, [n for n in new if n not in operators])
    _tell(night, Audience.OPERATOR, mail.operator, operators)
