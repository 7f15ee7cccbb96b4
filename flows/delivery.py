"""The last step of a night: sending whatever is owed, and telling compliance what is new."""

import os
from collections import defaultdict
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import parseaddr

from flows.branding import digest
from flows.editions import issue
from flows.night import Night
from flows.planning import Plan, is_held
from flows.summaries import FLAGGED
from flows.workspace import sha256, write_whole
from reports import formats as f
from reports.mail import Letter, compliance_letter, message
from reports.smtp import Refusal, Server
from reports.style import RenderError
from warehouse.ledger import COMPLIANCE, Delivery, Edition

PASSWORD_VARIABLE = "NAVPROOF_SMTP_PASSWORD"
Transport = Callable[[EmailMessage, list[str]], dict[str, Refusal]]


def _transport(night: Night) -> Transport:
    mail, root = night.workspace.settings.mail, night.workspace.root

    def to_outbox(letter: EmailMessage, recipients: list[str]) -> dict[str, Refusal]:
        # The name follows from the message, so writing it again after a crash makes no second one.
        attached = [part.get_filename() for part in letter.iter_attachments()]
        stem = (attached[0] or "").removesuffix(".pdf") if attached else "compliance"
        name = f"{stem}-{digest(letter['Message-ID'], recipients)[:10]}.eml"
        write_whole(root / "outbox" / name, letter.as_bytes())
        return {}

    if mail.host is None:
        return to_outbox
    return Server(
        mail.host,
        mail.port,
        mail.security,
        mail.username or parseaddr(mail.sender)[1],
        os.environ.get(PASSWORD_VARIABLE),
        mail.ca_file and str(root / mail.ca_file),
        mail.timeout_seconds,
        mail.retry_seconds,
    ).send


def deliver(night: Night) -> None:
    """Call it after `make_editions`."""
    transport = _transport(night)
    _add_new_members(night)
    _send_owed(night, transport, to_compliance=False)
    _tell_compliance(night)
    _send_owed(night, transport, to_compliance=True)


def _add_new_members(night: Night) -> None:
    """Someone who joins a board, or whose address is corrected, gets its latest edition.

    Likewise a message that reached nobody in compliance goes to whoever is listed now.
    """
    for message_id in {
        row["message_id"] for row in night.ledger.owed() if row["fund"] == COMPLIANCE
    }:
        known = night.ledger.recipients(message_id)
        for address in night.workspace.settings.mail.compliance:
            if address not in known and Delivery.SENT not in known.values():
                night.ledger.deliver(message_id, address, Delivery.QUEUED)
    for fund in night.outcome.funds:
        own = night.workspace.settings.fund(fund)
        if own.board and own.send != "never" and (issued := night.ledger.editions(fund)):
            known = night.ledger.recipients(issued[-1].message_id)
            for address in own.board:
                if known.get(address, Delivery.DROPPED) is Delivery.DROPPED:
                    night.ledger.deliver(issued[-1].message_id, address, Delivery.QUEUED)


def _send_owed(night: Night, transport: Transport, to_compliance: bool) -> None:
    ledger, settings = night.ledger, night.workspace.settings
    owed: dict[str, list[str]] = defaultdict(list)
    for row in ledger.owed():
        fund, address = row["fund"], row["recipient"]
        if (fund == COMPLIANCE) != to_compliance:
            continue
        own = settings.fund(fund)
        listed = settings.mail.compliance if to_compliance else own.board * (own.send != "never")
        first_try_of_correction = row["correction"] and row["outcome"] == Delivery.QUEUED
        newest = row["as_of"] if row["cadence"] != "nightly" else ledger.editions(fund)[-1].as_of
        if address not in listed and not first_try_of_correction:
            ledger.deliver(
                row["message_id"], address, Delivery.DROPPED, "No longer in the settings."
            )
        elif newest > row["as_of"] and not row["correction"]:
            ledger.deliver(
                row["message_id"], address, Delivery.DROPPED, "A later night replaced it."
            )
        elif to_compliance or not is_held(night, fund, ledger.edition(row["message_id"]).summary):
            owed[row["message_id"]].append(address)
    for message_id, recipients in owed.items():
        _send(night, transport, ledger.edition(message_id), recipients)


def _attachment(night: Night, edition: Edition) -> tuple[str, bytes] | None:
    if edition.path is None:
        return None
    content = (night.workspace.root / edition.path).read_bytes()
    if sha256(content) != edition.sha256:
        raise OSError(
            f"{edition.path} is not the file that was archived. Restore it from a backup."
        )
    correction = f"-correction-{edition.correction}" if edition.correction else ""
    return f"{edition.path.split('/')[1]}-{edition.as_of}{correction}.pdf", content


def _send(night: Night, transport: Transport, edition: Edition, recipients: list[str]) -> None:
    letter = Letter(edition.subject, edition.text, edition.html)
    sender = night.workspace.settings.mail.sender
    try:
        mail = message(letter, edition.message_id, sender, recipients, _attachment(night, edition))
        refused = transport(mail, recipients)
    except OSError as error:
        refused = dict.fromkeys(recipients, Refusal(str(error), True, True))
    what = f"{edition.fund or 'The compliance message'} to {edition.as_of}"
    for address in recipients:
        if (why := refused.get(address)) is None:
            night.ledger.deliver(edition.message_id, address, Delivery.SENT)
            night.outcome.sent.append(f"{what}: {address}")
        else:
            outcome = Delivery.FAILED if why.passing or why.everyone else Delivery.REFUSED
            night.ledger.deliver(edition.message_id, address, outcome, why.detail)
            night.outcome.failures.append(f"{what} was not delivered to {address}: {why.detail}")


def _notices(night: Night, told: dict[str, str]) -> dict[str, tuple[str, str, str]]:
    """By key: a state, a heading and a line. Compliance hears when a key's state changes."""
    outcome = night.outcome
    found = {
        f"failure {digest(text)[:16]}": (str(night.today), "Failures", text)
        for text in outcome.failures
    }
    for fund, now in outcome.funds.items() if night.is_latest else ():
        key, state = f"flag {fund}", f"{now['verdict']} {' '.join(now['fired'])}"
        if now["verdict"] in FLAGGED:
            reasons = " ".join(f.prose(test["reason"]) for test in now["tests"] if test["flagged"])
            found[key] = state, "Flags", f"{fund} is on {now['verdict']}. {reasons}"
        elif now["verdict"] and key in told:
            found[key] = "ended", "Flags ended", f"{fund} is no longer flagged: {now['verdict']}."
        if fund in outcome.held:
            line = (
                f"The report of {fund} is held, and is waiting for review: run `navproof review "
                f"{fund}`."
            )
            found[f"held {fund}"] = (
                f"{state} {len(night.ledger.editions(fund))}",
                "Waiting for review",
                line,
            )
        for problem in now["problems"]:
            key = f"problem {fund} {problem['code']} {problem['key']}"
            found[key] = (
                "withheld" if now["withheld"] else "seen",
                "Data problems",
                f"{fund}: {f.prose(problem['message'])}",
            )
    for shared in outcome.problems:
        found[f"problem {shared.code} {shared.key}"] = (
            "seen",
            "Data problems",
            f.prose(shared.message),
        )
    return found


def _tell_compliance(night: Night) -> None:
    recipients = night.workspace.settings.mail.compliance
    if not recipients:
        return
    told = night.ledger.told()
    notices = _notices(night, told)
    if night.is_latest and not night.batch.failures:
        # A problem that has gone is news again if it returns.
        gone = (key for key in told.keys() - notices.keys() if key.startswith("problem "))
        night.ledger.notice({key: "ended" for key in sorted(gone) if told[key] != "ended"})
    new = {key: notice for key, notice in notices.items() if told.get(key) != notice[0]}
    if not new:
        return
    headings = ("Flags", "Waiting for review", "Failures", "Data problems", "Flags ended")
    news = {title: [line for _, own, line in new.values() if own == title] for title in headings}
    as_of = night.outcome.as_of or night.today
    plan = Plan(COMPLIANCE, as_of, as_of, "compliance", recipients)
    states = {key: notice[0] for key, notice in new.items()}
    try:
        filled = {title: lines for title, lines in news.items() if lines}
        letter = compliance_letter(str(as_of), filled, night.style, night.compliance is not None)
        issue(night, plan, letter, night.compliance, {}, night.view.load_ids, notices=states)
    except (OSError, RenderError) as error:
        night.outcome.failures.append(f"The compliance message could not be made: {error}")
