"""Whether a PDF came from this workspace, and to whom it went."""

import json

from navproof.digests import sha256
from navproof.results.records import IssuedEdition, LoadedFile, RenderedNight, Verification
from warehouse.database import Connection
from warehouse.ledger import Ledger
from warehouse.view import View


def verify(con: Connection, pdf: bytes) -> Verification:
    ledger, digest = Ledger(con), sha256(pdf)
    loads = {load.load_id: LoadedFile.model_validate(vars(load)) for load in View(con).loads()}
    editions, nights = ledger.with_hash(digest)
    return Verification(
        sha256=digest,
        verified=bool(editions or nights),
        editions=[
            IssuedEdition(
                fund=edition.fund or None,
                as_of=json.loads(edition.summary).get("as_of", edition.as_of),
                period_end=edition.as_of,
                correction=edition.correction,
                issued_at=edition.issued_at,
                message_id=edition.message_id,
                path=edition.path,
                version=edition.version,
                recipients=dict(ledger.recipients(edition.message_id)),
                loads=[loads[load_id] for load_id in edition.loads],
                settings=json.loads(edition.settings),
            )
            for edition in editions
        ],
        nights=[RenderedNight(fund=night.fund or None, as_of=night.as_of) for night in nights],
    )
