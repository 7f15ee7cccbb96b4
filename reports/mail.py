"""The messages to boards and to compliance."""

import email.policy
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate

from reports import formats as f
from reports import wording
from reports.style import Document, Style
from reports.templating import fill


@dataclass(frozen=True)
class Letter:
    subject: str
    text: str
    html: str


def _letter(
    subject: str, style: Style, opening: list[str], lists: dict[str, list[str]], closing: str
) -> Letter:
    # A line break would start a new header, and so would one hidden in an encoded word.
    printable = "".join(char if char.isprintable() or char == "\u200c" else " " for char in subject)
    subject = " ".join(printable.split()).replace("=?", "= ?")
    parts = {"opening": opening, "lists": {k: v for k, v in lists.items() if v}, "closing": closing}
    return Letter(subject, fill("mail.txt", style, **parts), fill("mail.html", style, **parts))


def board_brief(report: Document) -> Document:
    """All that the message to a board says, which is small enough to keep."""
    name = (
        report["name"]
        if report["name"] == report["fund"]
        else f"{report['name']} ({report['fund']})"
    )
    subject = f"{name}: report to {f.date(report['as_of'])}"
    if report["correction"]:
        subject = f"Correction {report['correction']}: {subject}"
    flags = [f"{flag.title}. {flag.text}" for flag in wording.flags(report)]
    problems = wording.grouped(report["problems"])
    review = wording.review_line((report["screening"] or {}).get("review"))
    opening = [f"{name}, to {f.date(report['as_of'])}.", " ".join(wording.lead(report))]
    if not flags and not problems:
        opening.append("Nothing is flagged.")
    lists = {
        "What this correction changes": report["changes"],
        "Flags": [*flags, review] if review else flags,
        "Data problems": problems,
    }
    closing = (
        f"The full report is attached ({report['report_id']}). A flag is an indicator, not a "
        "finding."
    )
    return {"subject": subject, "opening": opening, "lists": lists, "closing": closing}


def board_letter(brief: Document, style: Style) -> Letter:
    return _letter(style=style, **brief)


def compliance_letter(
    as_of: str, news: dict[str, list[str]], style: Style, attached: bool
) -> Letter:
    counts = f.joined([f"{title.lower()} ({len(lines)})" for title, lines in news.items()])
    cut = {
        title: [*lines[:50], f"… and {len(lines) - 50} more."] if len(lines) > 50 else lines
        for title, lines in news.items()
    }
    return _letter(
        f"Compliance, {f.date(as_of)}: {counts}",
        style,
        [f"This is new since the last message, on the data to {f.date(as_of)}."],
        cut,
        "The compliance report is attached." if attached else "`navproof status` shows more.",
    )


def message(
    letter: Letter,
    message_id: str,
    sender: str,
    recipients: list[str],
    pdf: tuple[str, bytes] | None,
) -> EmailMessage:
    mail = EmailMessage(email.policy.SMTP.clone(cte_type="7bit"))
    mail["Subject"] = letter.subject
    mail["From"] = sender
    mail["To"] = ", ".join(recipients)
    mail["Date"] = formatdate(usegmt=True)
    mail["Message-ID"] = message_id
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(letter.text, cte="quoted-printable")
    mail.add_alternative(letter.html, subtype="html", cte="quoted-printable")
    if pdf is not None:
        mail.add_attachment(pdf[1], maintype="application", subtype="pdf", filename=pdf[0])
    return mail
