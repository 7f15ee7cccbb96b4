"""The desk: a copy of what compliance needs, which whoever has the warehouse brings up to date.

A reader of the warehouse would keep a night waiting, so the pages read this alone.
"""

import csv
import datetime as dt
import io
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from navproof.night.status import (
    acknowledged,
    failed_files,
    open_problems,
    undelivered,
    waiting_editions,
)
from navproof.night.summaries import stored_summary, worst_first
from navproof.results.desk import AuditLine, Desk, DeskFund, Ruling
from navproof.results.problems import Problem
from navproof.results.records import OpenProblem
from navproof.results.report import FlagChange
from navproof.results.screening import FLAGGED
from navproof.workspace import rulings
from navproof.workspace.files import STATE_FOLDER, file_stems, write_whole
from navproof.workspace.folder import WAREHOUSE_FILE, WorkspaceFolder
from navproof.workspace.last_night import last_night
from reports.formats import never_a_formula
from warehouse import audit
from warehouse.database import Connection, now
from warehouse.errors import WarehouseInUse

_DESK, _AUDIT = f"{STATE_FOLDER}/desk.json", f"{STATE_FOLDER}/audit.csv"
_AUDIT_LINES = 500


@lru_cache(maxsize=2)
def _read(path: Path, *stamp: int) -> Desk:
    return Desk.model_validate_json(path.read_bytes())


def _stored(root: Path) -> Desk:
    with suppress(OSError, ValueError):
        stat = (root / _DESK).stat()
        return _read(root / _DESK, stat.st_ino, stat.st_mtime_ns, stat.st_size)
    return Desk()


def has_desk(root: Path) -> bool:
    return (root / _DESK).exists()


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    texts = (["" if cell is None else str(cell) for cell in row] for row in rows)
    csv.writer(out := io.StringIO()).writerows(map(never_a_formula, row) for row in texts)
    return out.getvalue()


def _change(verdicts: list[tuple[dt.date, str | None]], as_of: dt.date) -> FlagChange | None:
    (since, verdict), was = verdicts[-1], verdicts[-2][1] if len(verdicts) > 1 else None
    if verdict not in FLAGGED:
        return "ended" if was in FLAGGED and since >= as_of else None
    return "continuing" if since < as_of else "changed" if was in FLAGGED else "new"


def update_desk(
    folder: WorkspaceFolder, con: Connection, shared: list[Problem] | None = None
) -> None:
    """`shared` are the problems of the workspace as a whole, where a night has looked for them."""
    rulings.record_new(folder.root, con)
    old, view, taken = _stored(folder.root), folder.view(con), now()
    ledger, settings = view.ledger, folder.settings.with_fund_list(view.fund_list)
    known, reviews, stems = acknowledged(ledger), ledger.reviews(), file_stems(view.funds)
    past = {each.fund: dict(each.verdicts) for each in old.funds}
    for fund, as_of, verdict in ledger.verdicts(old.taken_at and old.taken_at.replace(tzinfo=None)):
        past.setdefault(fund, {})[as_of] = verdict
    funds = []
    nights = {
        f: n for f, n in ledger.latest_results().items() if f in stems and settings.fund(f).report
    }
    for summary in sorted(map(stored_summary, nights.values()), key=worst_first):
        fund, night = summary.fund, nights.get(summary.fund)
        if night is None:
            continue
        dated, review = (
            sorted(({night.as_of: summary.verdict} | past.get(fund, {})).items()),
            reviews.get(fund),
        )
        verdicts = [each for at, each in enumerate(dated) if not at or each[1] != dated[at - 1][1]]
        fired = {*summary.fired, *(review.fired_since or () if review else ())}
        funds.append(
            DeskFund(
                **{
                    key: getattr(summary, key)
                    for key in (
                        "fund",
                        "name",
                        "category",
                        "verdict",
                        "fired",
                        "doubt_ratio",
                        "failure",
                    )
                },
                as_of=night.as_of,
                change=_change(verdicts, night.as_of),
                reviewed=review is not None and fired <= set(review.screens),
                problems=open_problems(summary.problems, fund, known),
                year=summary.returns.get("1y"),
                verdicts=verdicts,
                path=f"out/{night.as_of}/{stems[fund]}.pdf",
                archive=f"archive/{stems[fund]}",
                stored=summary.replace(trail=None, brief=None).model_dump_json(),
            )
        )
    desk = Desk(
        taken_at=taken,
        funds=funds,
        problems=_marked(old.problems, known)
        if shared is None
        else open_problems(shared, "", known),
        waiting=waiting_editions(ledger),
        failed_files=failed_files(folder, con),
        undelivered=undelivered(ledger, folder.settings),
        rulings=[Ruling(kind="review", **row) for row in ledger.every_review()],
        audit=[AuditLine(**row) for row in audit.latest_events(con, _AUDIT_LINES)],
    )
    # A full disk is told of elsewhere, and must not undo what the caller has done.
    with suppress(OSError):
        if desk.audit[:1] != old.audit[:1] or not (folder.root / _AUDIT).exists():
            write_whole(
                folder.root / _AUDIT, _as_csv([audit.COLUMNS, *audit.every_event(con)]).encode()
            )
        write_whole(folder.root / _DESK, desk.model_dump_json().encode())
        rulings.forget_recorded(folder.root)


def _marked(problems: list[OpenProblem], known: set[str]) -> list[OpenProblem]:
    return [each.replace(acknowledged=True) if each.id in known else each for each in problems]


def _line(each: Ruling) -> AuditLine:
    return AuditLine(
        time=each.at, event=each.finding or each.kind, who=each.by, fund=each.fund, what=each.note
    )


def _newer(root: Path) -> tuple[Desk, list[Ruling]]:
    """The rulings are read first, as they are forgotten only once the desk has them."""
    handed_in, desk = rulings.not_yet_on_the_desk(root), _stored(root)
    seen = {(line.time, line.who) for line in desk.audit}
    new = {each.model_dump_json(): each for each in handed_in if (each.at, each.by) not in seen}
    return desk, sorted(new.values(), key=lambda each: each.at)


def open_desk(root: Path) -> Desk:
    """As of the last night, with the decisions made since. It works while a night is running."""
    if not has_desk(root) and (root / WAREHOUSE_FILE).exists():
        with (
            suppress(WarehouseInUse),
            (folder := WorkspaceFolder.open(root)).connect(True, 0) as con,
        ):
            update_desk(folder, con)
    desk, new = _newer(root)
    reviews = {each.fund: each for each in new if each.kind == "review"}
    decided = {(each.fund, each.key): each.kind for each in new}
    keys, touched = {each.key for each in new}, {each.fund for each in new}

    def updated(fund: DeskFund) -> DeskFund:
        review = reviews.get(fund.fund)
        reviewed = set(fund.fired) <= set(review.screens) if review else fund.reviewed
        return fund.replace(reviewed=reviewed, problems=_marked(fund.problems, keys))

    return desk.replace(
        funds=[updated(each) if each.fund in touched else each for each in desk.funds],
        problems=_marked(desk.problems, keys),
        waiting=[
            e.replace(decision=decided.get((e.fund, e.key), e.decision)) for e in desk.waiting
        ],
        failed_files=[each for each in desk.failed_files if each.id not in keys],
        rulings=[each for each in new[::-1] if each.kind == "review"] + desk.rulings,
        audit=[*map(_line, new[::-1]), *desk.audit],
        last_night=last_night(root),
    )


def audit_csv(root: Path) -> str:
    """The whole record, the oldest first. Times are UTC."""
    new, path = _newer(root)[1], root / _AUDIT
    rows = ([each.at.replace(tzinfo=None), *list(dict(_line(each)).values())[1:]] for each in new)
    return (path.read_bytes().decode() if path.exists() else _as_csv([audit.COLUMNS])) + _as_csv(
        rows
    )
