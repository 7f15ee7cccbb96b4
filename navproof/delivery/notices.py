"""What compliance has not yet been told."""

from collections.abc import Iterator
from dataclasses import dataclass

from navproof.delivery.editions import issue
from navproof.delivery.planning import Plan
from navproof.digests import digest
from navproof.night.steps import Night
from navproof.results.report import FundSummary
from navproof.results.screening import FLAGGED
from reports import formats as f
from reports.mail import compliance_letter
from reports.style import RenderError
from warehouse.ledger import COMPLIANCE

_HEADINGS = ("Flags", "Waiting for review", "Failures", "Data problems", "Flags ended")


@dataclass(frozen=True)
class Notice:
    """Compliance hears of a `key` whenever its `state` is not the one it last heard of."""

    key: str
    state: str
    heading: str
    line: str


def _about_fund(
    night: Night, fund: str, summary: FundSummary, told: dict[str, str]
) -> Iterator[Notice]:
    key, verdict = f"flag {fund}", summary.verdict
    state = f"{verdict} {' '.join(summary.fired)}"
    if verdict in FLAGGED:
        reasons = " ".join(test.reason for test in summary.tests if test.flagged)
        yield Notice(key, state, "Flags", f"{fund} is on {verdict}. {reasons}")
    elif verdict and key in told:
        yield Notice(key, "ended", "Flags ended", f"{fund} is no longer flagged: {verdict}.")
    if fund in night.outcome.held:
        line = (
            f"The report of {fund} is held, and is waiting for review: run "
            f"`navproof review {fund} --by NAME --note TEXT`."
        )
        sent = len(night.ledger.editions(fund))
        yield Notice(f"held {fund}", f"{state} {sent}", "Waiting for review", line)
    gravity = "withheld" if summary.withheld else "seen"
    for problem in summary.problems:
        key = f"problem {fund} {problem.code} {problem.key}"
        yield Notice(key, gravity, "Data problems", f"{fund}: {problem.message}")


def _notices(night: Night, told: dict[str, str]) -> Iterator[Notice]:
    for text in night.outcome.failures:
        yield Notice(f"failure {digest(text)[:16]}", str(night.today), "Failures", text)
    for fund, summary in night.outcome.funds.items() if night.is_latest else ():
        yield from _about_fund(night, fund, summary, told)
    for each in night.outcome.problems:
        yield Notice(f"problem {each.code} {each.key}", "seen", "Data problems", each.message)


def _told(night: Night) -> dict[str, str]:
    """What compliance last heard, with what it heard of a renamed fund under today's code."""
    told = night.ledger.told()
    for old, new in night.workspace.settings.renamed.items():
        if (flag := told.pop(f"flag {old}", None)) is not None:
            told.setdefault(f"flag {new}", flag)
    return told


def tell_compliance(night: Night) -> None:
    """Issue a message if anything is new."""
    recipients = night.workspace.settings.mail.compliance
    if not recipients:
        return
    told = _told(night)
    notices = {each.key: each for each in _notices(night, told)}
    if night.is_latest and not night.batch.failures:
        # A problem that has gone is news again if it returns.
        gone = (key for key in told.keys() - notices.keys() if key.startswith("problem "))
        night.ledger.notice({key: "ended" for key in sorted(gone) if told[key] != "ended"})
    new = [each for each in notices.values() if told.get(each.key) != each.state]
    if not new:
        return
    news = {
        heading: lines
        for heading in _HEADINGS
        if (lines := [f.prose(each.line) for each in new if each.heading == heading])
    }
    as_of = night.outcome.as_of or night.today
    plan = Plan(COMPLIANCE, as_of, as_of, "compliance", recipients)
    states = {each.key: each.state for each in new}
    try:
        letter = compliance_letter(as_of, news, night.style, night.compliance is not None)
        issue(night, plan, letter, night.compliance, None, night.view.load_ids, notices=states)
    except (OSError, RenderError) as error:
        night.outcome.failures.append(f"The compliance message could not be made: {error}")
