"""People's decisions on their way into the warehouse, which a night may be holding.

Each is a file until whoever next has the warehouse records it, and stays until the desk shows it.
"""

import datetime as dt
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from navproof.results.desk import Ruling
from navproof.workspace.files import STATE_FOLDER, write_whole
from warehouse.database import Connection
from warehouse.ledger import Decision, Ledger
from warehouse.refusals import open_refusals, settle

_FOLDER = f"{STATE_FOLDER}/rulings"
_NEW, _RECORDED = ".new", ".recorded"


def hand_in(root: Path, ruling: Ruling) -> None:
    name = f"{ruling.at:%Y%m%dT%H%M%S%f}-{uuid4().hex[:8]}{_NEW}"
    write_whole(root / _FOLDER / name, ruling.model_dump_json().encode())


def _files(root: Path, suffix: str) -> list[Path]:
    return sorted((root / _FOLDER).glob(f"[0-9]*{suffix}"))


def any_new(root: Path) -> bool:
    return bool(_files(root, _NEW))


def not_yet_on_the_desk(root: Path) -> list[Ruling]:
    found = []
    for path in _files(root, _NEW) + _files(root, _RECORDED):
        with suppress(OSError, ValueError):
            found.append(Ruling.model_validate_json(path.read_bytes()))
    return found


def record_new(root: Path, con: Connection) -> None:
    """One that was recorded just before a crash is not recorded twice."""
    ledger = Ledger(con)
    for path in _files(root, _NEW):
        try:
            each = Ruling.model_validate_json(path.read_bytes())
        except ValueError:
            path.replace(path.with_suffix(".unreadable"))
            continue
        at = each.at.astimezone(dt.UTC).replace(tzinfo=None)
        if each.kind == "dismiss":
            for refusal in (r for r in open_refusals(con) if r.identifier == each.key):
                settle(con, refusal, each.note, each.by)
        elif ledger.has_decided(each.by, each.key, at):
            pass
        elif each.kind == "review":
            ledger.review(
                each.fund, each.by, str(each.finding), each.note, each.screens, at, each.private
            )
        else:
            ledger.decide(Decision(each.kind, each.fund, each.key, each.by, each.note, at))
        path.replace(path.with_suffix(_RECORDED))


def forget_recorded(root: Path) -> None:
    for path in _files(root, _RECORDED):
        path.unlink(missing_ok=True)
