"""The messages to boards and to compliance."""

import datetime as dt
import email.policy
from dataclasses import dataclass
from email.header import decode_header, make_header
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr

from navproof.results.report import Brief, FundReport
from reports import formats as f
from reports import wording
from reports.readers import report_for_board
from reports.style import Style

CORRECTED = "What this correction changes"


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str


def letter_from(brief: Brief, style: Style) -> Letter:
    from reports.templating import fill  # Jinja is slow to import, and most commands need none.

    # A line break would start a new header, and so would one hidden in an encoded word.
    printable = "".join(c if c.isprintable() or c == "\u200c" else " " for c in brief.subject)
    subject = " ".join(printable.split()).replace("=?", "= ?")
    lists = {title: lines for title, lines in brief.lists.items() if lines}
    parts = {"opening": brief.opening, "lists": lists, "closing": brief.closing}
    return Letter(subject, fill("mail.txt", style, **parts), fill("mail.html", style, **parts))


def board_brief(report: FundReport) -> Brief:
    report = report_for_board(report)
    name = report.name if report.name == report.fund else f"{report.name} ({report.fund})"
    subject = f"{name}: {'final ' * bool(report.closed)}report to {f.date(report.as_of)}"
    if report.correction:
        subject = f"Correction {report.correction}: {subject}"
    flags = [f"{flag.title}. {flag.text}" for flag in wording.flags(report)]
    problems = wording.grouped(report.problems, advice=False)
    review = wording.review_line(report.screening.review if report.screening else None)
    opening = [f"{name}, to {f.date(report.as_of)}.", " ".join(wording.lead(report))]
    if not flags and not problems:
        opening.append("Nothing is flagged.")
    lists = {
        CORRECTED: report.changes,
        "Flags": [*flags, review] if review else flags,
        "Data problems": problems,
    }
    closing = (
        f"The full report is attached ({report.report_id}). A flag is an indicator, not a finding."
    )
    return Brief(subject=subject, opening=opening, lists=lists, closing=closing)


def compliance_letter(
    as_of: dt.date, news: dict[str, list[str]], style: Style, attached: bool, whose: str
) -> Letter:
    counts = f.joined([f"{title.lower()} ({len(lines)})" for title, lines in news.items()])
    cut = {
        title: [*lines[:50], f"… and {len(lines) - 50} more."] if len(lines) > 50 else lines
        for title, lines in news.items()
    }
    brief = Brief(
        subject=f"{whose}, {f.date(as_of)}: {counts}",
        opening=[f"This is new since the last message, on the data to {f.date(as_of)}."],
        lists=cut,
        closing="The compliance report is attached."
        if attached
        else "`navproof status` shows more.",
    )
    return letter_from(brief, style)


def message(
    letter: Letter,
    message_id: str,
    sender: str,
    recipients: list[str],
    pdf: tuple[str, bytes] | None,
    issued_at: dt.datetime,
) -> EmailMessage:
    """A message that is sent again has the same id and date, so that servers drop the repeat."""
    mail = EmailMessage(email.policy.SMTP.clone(cte_type="7bit"))
    mail["Subject"] = letter.subject
    name, address = parseaddr(sender)
    mail["From"] = Address(str(make_header(decode_header(name))), addr_spec=address)
    mail["To"] = ", ".join(recipients)
    mail["Date"] = format_datetime(issued_at.replace(tzinfo=dt.UTC), usegmt=True)
    mail["Message-ID"] = message_id
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(letter.text, cte="quoted-printable")
    mail.add_alternative(letter.html, subtype="html", cte="quoted-printable")
    if pdf is not None:
        mail.add_attachment(pdf[1], maintype="application", subtype="pdf", filename=pdf[0])
    return mail
