"""The last step of a night: sending whatever is owed."""

from collections import defaultdict

from navproof.delivery.gate import awaits_review
from navproof.delivery.notices import tell_staff
from navproof.delivery.transport import Transport, transport_of
from navproof.digests import sha256
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from reports.mail import Letter, message
from reports.smtp import Refusal
from warehouse.ledger import COMPLIANCE, Delivery, DeliveryRecord, Edition


def deliver(night: Night) -> None:
    """Call it after `make_editions`."""
    transport = transport_of(night.workspace)
    _add_new_members(night)
    _send_owed(night, transport, to_compliance=False)
    tell_staff(night)
    _send_owed(night, transport, to_compliance=True)


def _listed(night: Night, owed: DeliveryRecord) -> list[str]:
    """Who may get a message today."""
    settings = night.batch.reader.settings
    if owed.fund != COMPLIANCE:
        return settings.fund(owed.fund).recipients
    return settings.mail.operator if owed.cadence == "operator" else settings.mail.compliance


def _add_new_members(night: Night) -> None:
    """Someone who joins a board, or whose address is corrected, gets its latest edition.

    Likewise a message that reached nobody in compliance goes to whoever is listed now.
    """
    ledger, settings = night.ledger, night.workspace.settings
    unheard = [each for each in ledger.owed() + ledger.refused() if each.fund == COMPLIANCE]
    for message_id, listed in {each.message_id: _listed(night, each) for each in unheard}.items():
        known = ledger.recipients(message_id)
        for address in listed:
            if address not in known and Delivery.SENT not in known.values():
                ledger.deliver(message_id, address, Delivery.QUEUED)
    for fund in night.outcome.funds:
        if (board := settings.fund(fund).recipients) and (issued := ledger.editions(fund)):
            known = ledger.recipients(issued[-1].message_id)
            for address in board:
                if known.get(address, Delivery.DROPPED) is Delivery.DROPPED:
                    ledger.deliver(issued[-1].message_id, address, Delivery.QUEUED)


def _reason_to_drop(night: Night, owed: DeliveryRecord) -> str | None:
    if owed.recipient not in _listed(night, owed):
        return "No longer in the settings."
    if owed.fund == COMPLIANCE:
        return None
    issued = night.ledger.editions(owed.fund)
    if owed.cadence == "nightly" and not owed.correction and issued[-1].as_of > owed.as_of:
        return "A later night replaced it."
    if any(each.as_of == owed.as_of and each.correction > owed.correction for each in issued):
        return "A correction replaced it."
    return None


def _send_owed(night: Night, transport: Transport, to_compliance: bool) -> None:
    ledger = night.ledger
    due: dict[str, list[str]] = defaultdict(list)
    for owed in ledger.owed():
        if (owed.fund == COMPLIANCE) != to_compliance:
            continue
        if reason := _reason_to_drop(night, owed):
            ledger.deliver(owed.message_id, owed.recipient, Delivery.DROPPED, reason)
        elif to_compliance or not awaits_review(
            night, owed.fund, stored_summary(ledger.edition(owed.message_id))
        ):
            due[owed.message_id].append(owed.recipient)
        elif owed.fund not in night.outcome.held:
            night.outcome.held.append(owed.fund)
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
        mail = message(
            letter,
            edition.message_id,
            sender,
            recipients,
            _attachment(night, edition),
            edition.issued_at,
        )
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
            known = any(each.recipient == address for each in night.ledger.refused())
            night.ledger.deliver(edition.message_id, address, outcome, why.detail)
            said = (
                night.outcome.warnings
                if known and outcome is Delivery.REFUSED
                else night.outcome.failures
            )
            said.append(f"{what} was not delivered to {address}: {why.detail}")
