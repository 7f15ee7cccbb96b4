"""The last step of a night: sending whatever is owed."""

from collections import defaultdict

from navproof.delivery.editions import archived
from navproof.delivery.gate import awaits_review
from navproof.delivery.notices import tell_staff
from navproof.delivery.packs import make_packs
from navproof.delivery.transport import Transport, transport_of
from navproof.delivery.waiting import Disputes
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from reports.mail import Letter, message
from reports.smtp import Refusal
from warehouse.ledger import BOARD, COMPLIANCE, Delivery, DeliveryRecord, Edition


def deliver(night: Night) -> None:
    """Call it after `make_editions`."""
    transport = transport_of(night.workspace)
    make_packs(night)
    _add_new_members(night)
    _send_owed(night, transport, to_compliance=False)
    tell_staff(night)
    _send_owed(night, transport, to_compliance=True)
    night.update_desk()


def _listed(night: Night, owed: DeliveryRecord) -> list[str]:
    """Who may get a message today."""
    settings = night.batch.reader.settings
    if owed.fund != COMPLIANCE:
        return settings.recipients(owed.fund)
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
    for owner in [*night.outcome.funds, *(BOARD + name for name in settings.boards)]:
        issued = ledger.editions(owner) if settings.recipients(owner) else []
        latest = [
            e
            for e in issued
            if (e.as_of, e.correction) == (issued[-1].as_of, issued[-1].correction)
        ]
        for edition in (each for each in latest if _is_still_theirs(night, each)):
            known = ledger.recipients(edition.message_id)
            for address in settings.recipients(owner):
                if known.get(address, Delivery.DROPPED) is Delivery.DROPPED:
                    ledger.deliver(edition.message_id, address, Delivery.QUEUED)


def _is_still_theirs(night: Night, edition: Edition) -> bool:
    """A pack is not sent once it holds a fund that has left the board."""
    board = night.workspace.settings.boards.get(edition.fund.removeprefix(BOARD))
    return not board or stored_summary(edition).enclosed.keys() <= set(board.funds)


def _reason_to_drop(night: Night, owed: DeliveryRecord) -> str | None:
    if owed.recipient not in _listed(night, owed):
        return "No longer in the settings."
    if owed.fund == COMPLIANCE:
        return None
    issued = night.ledger.editions(owed.fund)
    if not _is_still_theirs(night, night.ledger.edition(owed.message_id)):
        return "It holds a fund that has left the board."
    if owed.cadence == "nightly" and not owed.correction and issued[-1].as_of > owed.as_of:
        return "A later night replaced it."
    if any(each.as_of == owed.as_of and each.correction > owed.correction for each in issued):
        return "A correction replaced it."
    return None


def _may_go(night: Night, disputes: Disputes, edition: Edition) -> bool:
    """An edition that has passed the gate is still kept back by what has come up since."""
    if edition.fund == COMPLIANCE:
        return True
    if disputes.touch(edition):
        return False
    if edition.fund.startswith(BOARD):
        return True
    if not awaits_review(night, edition.fund, stored_summary(edition)):
        return True
    if edition.fund not in night.outcome.held:
        night.outcome.held.append(edition.fund)
    return False


def _send_owed(night: Night, transport: Transport, to_compliance: bool) -> None:
    ledger, disputes = night.ledger, Disputes(night)
    due: dict[str, list[str]] = defaultdict(list)
    for owed in ledger.owed():
        if (owed.fund == COMPLIANCE) != to_compliance:
            continue
        if reason := _reason_to_drop(night, owed):
            ledger.deliver(owed.message_id, owed.recipient, Delivery.DROPPED, reason)
        else:
            due[owed.message_id].append(owed.recipient)
    for message_id, recipients in due.items():
        if _may_go(night, disputes, edition := ledger.edition(message_id)):
            _send(night, transport, edition, recipients)


def _attachment(night: Night, edition: Edition) -> tuple[str, bytes] | None:
    if edition.path is None:
        return None
    correction = f"-correction-{edition.correction}" if edition.correction else ""
    name = f"{edition.path.split('/')[1]}-{edition.as_of}{correction}{_part(night, edition)}.pdf"
    return name, archived(night, edition)


def _part(night: Night, edition: Edition) -> str:
    """A pack that is too large for one message is several editions, issued in their order."""
    if not edition.fund.startswith(BOARD):
        return ""
    parts = [
        each.message_id
        for each in night.ledger.editions(edition.fund)
        if (each.as_of, each.correction) == (edition.as_of, edition.correction)
    ]
    return f"-part-{parts.index(edition.message_id) + 1}" if len(parts) > 1 else ""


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
            continue
        outcome = Delivery.FAILED if why.passing or why.everyone else Delivery.REFUSED
        refused_before = any(each.recipient == address for each in night.ledger.refused())
        night.ledger.deliver(edition.message_id, address, outcome, why.detail)
        said = f"{what} was not delivered to {address}: {why.detail}"
        if outcome is Delivery.FAILED:
            night.outcome.failures.append(said)
        elif refused_before:
            night.outcome.warnings.append(said)
        else:
            night.outcome.failures.append(said)
            night.refusals.append(said)
