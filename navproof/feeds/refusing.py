"""Refusing a file: keeping a copy of it, and recording what it seems to be about."""

import datetime as dt
import shutil
from collections.abc import Collection
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np

from navproof.feeds.reading.dates import looks_like_date, parse_dates
from navproof.feeds.reading.formats import read_sheets
from navproof.feeds.reading.sheet import Cell, as_text
from navproof.workspace.sources import FILE, Source, stem
from warehouse.database import Connection, append, now
from warehouse.errors import FileError
from warehouse.loads import last_load
from warehouse.refusals import Refusal, open_refusals, settle, spans

FOLDER = "refused"
_MOST_SEARCHED_BYTES = 20_000_000


def refuse(
    con: Connection,
    root: Path,
    file: Path,
    shown: str,
    digest: str,
    rule: Source,
    message: str,
    named: Collection[str],
    set_aside: str = "",
) -> None:
    """Record a refusal and keep the file, so that tomorrow's cannot overwrite it.

    `named` are the funds and indices of the settings, which may have no data yet.
    """
    earlier = [
        each for each in open_refusals(con) if (each.path, each.set_aside) == (shown, set_aside)
    ]
    same = next((each for each in earlier if each.sha256 == digest), None)
    owners, dates = _subject(con, file, rule, named)
    owners = [set_aside] if set_aside else owners
    if same and (same.message, same.owners) == (message, owners):
        return
    copy = same.copy if same else _keep(root, file, digest)
    span = [dates[at] if dates else None for at in (0, (len(dates) - 1) // 2, -1)]
    after = same.after_load if same else last_load(con)
    refusal = Refusal(
        shown, digest, message, copy, owners, span[0], span[1], span[2], after, now(), set_aside
    )
    append(con, "refusals", *astuple(refusal))
    for each in earlier:
        if each is not same and spans(span[0], span[2], each.middle_date):
            settle(con, each, "Another version of the file took its place.")


def _keep(root: Path, file: Path, digest: str) -> str | None:
    copy = Path(FOLDER, digest[:12], file.name.encode(errors="replace").decode())
    with suppress(OSError):
        (root / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, root / copy)
        return copy.as_posix()
    return None


def _subject(
    con: Connection, file: Path, rule: Source, named: Collection[str]
) -> tuple[list[str], list[dt.date]]:
    """The known funds, indices and securities among a file's cells, and its dates in order."""
    cells: list[Cell] = [
        stem(rule.match) if name == FILE else name
        for name in (rule.fund, rule.index, rule.security)
        if name
    ]
    dated: list[Cell] = []
    # It has been refused once already, so any fault may come again.
    with suppress(Exception):
        small = file.stat().st_size <= _MOST_SEARCHED_BYTES
        for sheet in read_sheets(file.read_bytes(), rule.encoding) if small else ():
            cells += {cell for row in sheet.rows for cell in row}
            firsts = (next(filter(looks_like_date, row[:6]), None) for row in sheet.rows)
            dated += filter(None, firsts)
    dates: list[dt.date] = []
    with suppress(FileError):
        if dated:
            lines = np.arange(len(dated))
            dates = sorted(
                parse_dates(np.array(dated, object), lines, "", rule.date_format).tolist()
            )
    texts = {as_text(cell) for cell in cells if not isinstance(cell, float)}
    texts |= {new for old, new in rule.rename.items() if old in texts}
    found = con.execute(
        "SELECT DISTINCT owner FROM extents WHERE owner IN (SELECT unnest(?::VARCHAR[]))",
        [list(texts)],
    )
    return sorted({row[0] for row in found.fetchall()} | texts.intersection(named)), dates
