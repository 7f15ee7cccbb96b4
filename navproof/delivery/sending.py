"""The last step of a night: sending whatever is owed."""

import os
from collections import defaultdict
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import parseaddr

from navproof.delivery.notices import tell_compliance
from navproof.delivery.planning import is_held
from navproof.digests import digest, sha256
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.workspace.files import write_whole
from reports.mail import Letter, message
from reports.smtp import Refusal, Server
from warehouse.ledger import COMPLIANCE, Delivery, DeliveryRecord, Edition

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
    tell_compliance(night)
    _send_owed(night, transport, to_compliance=True)


def _add_new_members(night: Night) -> None:
    """Someone who joins a board, or whose address is corrected, gets its latest edition.

    Likewise a message that reached nobody in compliance goes to whoever is listed now.
    """
    ledger, settings = night.ledger, night.workspace.settings
    for message_id in {owed.message_id for owed in ledger.owed() if owed.fund == COMPLIANCE}:
        known = ledger.recipients(message_id)
        for address in settings.mail.compliance:
            if address not in known and Delivery.SENT not in known.values():
                ledger.deliver(message_id, address, Delivery.QUEUED)
    for fund in night.outcome.funds:
        if (board := settings.fund(fund).recipients) and (issued := ledger.editions(fund)):
            known = ledger.recipients(issued[-1].message_id)
            for address in board:
                if known.get(address, Delivery.DROPPED) is Delivery.DROPPED:
                    ledger.deliver(issued[-1].message_id, address, Delivery.QUEUED)


def _reason_to_drop(night: Night, owed: DeliveryRecord) -> str | None:
    settings = night.workspace.settings
    to_compliance = owed.fund == COMPLIANCE
    listed = settings.mail.compliance if to_compliance else settings.fund(owed.fund).recipients
    first_try_of_correction = owed.correction and owed.outcome is Delivery.QUEUED
    if owed.recipient not in listed and not first_try_of_correction:
        return "No longer in the settings."
    replaceable = owed.cadence == "nightly" and not owed.correction
    if replaceable and night.ledger.editions(owed.fund)[-1].as_of > owed.as_of:
        return "A later night replaced it."
    return None


def _send_owed(night: Night, transport: Transport, to_compliance: bool) -> None:
    ledger = night.ledger
    due: dict[str, list[str]] = defaultdict(list)
    for owed in ledger.owed():
        if (owed.fund == COMPLIANCE) != to_compliance:
            continue
        if reason := _reason_to_drop(night, owed):
            ledger.deliver(owed.message_id, owed.recipient, Delivery.DROPPED, reason)
        elif to_compliance or not is_held(
            night, owed.fund, stored_summary(ledger.edition(owed.message_id))
        ):
            due[owed.message_id].append(owed.recipient)
    for message_id, recipients in due.items():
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
