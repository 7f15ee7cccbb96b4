"""Telling a table's data from the headings, totals and footers among it."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.dates import could_be_date
from navproof.feeds.reading.numbers import is_missing, looks_like_number
from navproof.feeds.reading.sheet import Cell, Cells
from navproof.feeds.reading.totals import is_total, may_be_total
from warehouse.errors import FileError

Mask = NDArray[np.bool_]
_LIVE = re.compile(
    r"(?<!\d)(?!00:00)(?<!:)\d\d?:\d\d|\b(today|live|intraday|current|now)\b", re.IGNORECASE
)
_MOST_SHIFTED_ROWS = 10


def cells_where(cells: Cells, test: Callable[[Cell], bool]) -> Mask:
    """`test` for each cell, asked once for each distinct value."""
    codes, distinct = pd.factorize(cells)
    return np.array([test(value) for value in distinct], dtype=bool)[codes]


def _totals(mapping: ColumnMap, dated: Mask) -> Mask:
    """The rows that say they are totals, and have no date or identifier to say otherwise."""
    cells, columns, kind = mapping.table.cells, mapping.columns, mapping.kind
    undated = ~dated & ("date" in columns)
    bare = undated | (unnamed(mapping) & kind.weighted)
    found = np.zeros(len(cells), dtype=bool)
    for at in range(cells.shape[1]) if bare.any() else ():
        found[bare] |= cells_where(cells[bare, at], is_total)
        if kind.snapshot:
            found[undated] |= cells_where(cells[undated, at], may_be_total)
    if kind.snapshot:
        found |= cells_where(cells[:, columns[kind.keys[1]]], is_total)
    return found


def unnamed(mapping: ColumnMap) -> Mask:
    """The rows with no identifier, in a table that has a column for one."""
    ids, cells = mapping.roles.get("security", []), mapping.table.cells
    found = np.full(len(cells), bool(ids))
    for at in ids:
        found &= blank(cells[:, at])
    return found


def data_rows(mapping: ColumnMap, skipped: Counter[str], any_date: bool, spaced: bool) -> Mask:
    """The rows that hold data. A row that is part data is kept, so that its fault is reported.

    `any_date` says that a rule gives the dates a format of their own, and `spaced` that spaces part
    the cells, so that a blank one cannot be seen.
    """
    table, columns, kind = mapping.table, mapping.columns, mapping.kind
    filled = (table.cells != "").sum(axis=1)
    figures = [columns[ours] for ours in kind.values if ours in columns]
    figures = figures or [columns[ours] for ours in kind.optional if ours in columns]
    numeric, dated = np.zeros((2, len(filled)), dtype=bool)
    for at in figures:
        numeric |= cells_where(table.cells[:, at], looks_like_number)
    if kind.describes:
        sure = (filled > 1) & ~_has_sentence(table.cells[:, [columns[kind.owner]]], words=7)
    elif "date" in columns:
        dates = table.cells[:, columns["date"]]
        dated = cells_where(dates, could_be_date)
        sure = dated | (numeric & (cells_where(dates, _may_be_mistyped_date) | any_date))
        if mapping.wide and sure.any():
            # Below a wide table's header may come rows of units, with a label in place of a date.
            numeric[: sure.argmax()] &= dates[: sure.argmax()] == ""
    else:
        sure = numeric
    total = _totals(mapping, dated) & (not kind.describes)
    sure = sure & ~total
    prose = np.zeros(len(filled), dtype=bool)
    prose[~sure] = _has_sentence(table.cells[~sure], words=9)
    full = (filled >= max(2, sum(map(bool, table.header)) * 0.6)) & ~prose & ("date" not in columns)
    kept: Mask = sure | ((numeric | full) & ~total & ~_footer(sure, (filled < 2) | total))
    if kind.weighted and (ends := np.flatnonzero(total & _says_grand_total(table.cells))).size:
        # Tables of derivatives and notes follow, under headers of their own.
        kept[ends[-1] :] &= "date" in columns or kind.owner in columns
    skipped["totals"] += len(set(table.lines[total]))
    skipped["headings or footers"] += len(set(table.lines[~kept & ~total & (filled > 0)]))
    if not kept.any() and len(
        shifted := table.lines[(table.widths > len(table.header)) & (filled > 2) & ~prose]
    ):
        raise FileError("this line has more cells than the header has names.", int(shifted[0]))
    if "date" in columns and kept.sum() > 2 and _is_intraday(table.cells[kept, columns["date"]]):
        kept[kept.argmax()] = False
        skipped["intraday"] += 1
    _refuse_ragged(mapping, kept, figures, spaced)
    return kept


def _is_intraday(dates: Cells) -> bool:
    """Whether the first row is a live quote: it has a time of day, and the closes have none."""
    live = [bool(_LIVE.search(str(cell))) for cell in dates[:20]]
    return live[0] and not any(live[1:]) and all(map(could_be_date, dates[1:20]))


def _may_be_mistyped_date(cell: Cell) -> bool:
    return bool(re.match(r"\d{1,4}\W", str(cell)))


def _says_grand_total(cells: Cells) -> Mask:
    found = np.zeros(len(cells), dtype=bool)
    for column in cells.T[:3]:
        found |= cells_where(column, lambda cell: str(cell).lower() == "grand total")
    return found


def _has_sentence(cells: Cells, words: int) -> Mask:
    """The rows with a cell of at least so many words."""
    found = np.zeros(len(cells), dtype=bool)
    for column in cells.T if len(cells) else ():
        found |= cells_where(column, lambda cell: len(str(cell).split()) >= words)
    return found


def _footer(data: Mask, breaks: Mask) -> Mask:
    """The rows from the first break after the last row that is surely data."""
    rows = np.arange(len(data))
    later = rows[breaks & (rows > rows[data].max(initial=-1))]
    return np.asarray(rows >= later.min(initial=len(rows)))


def _refuse_ragged(mapping: ColumnMap, kept: Mask, figures: list[int], spaced: bool) -> None:
    table = mapping.table
    named = max(at for at, name in enumerate(table.header) if name) + 1
    beyond = table.cells[:, len(table.header) :]
    long = kept & (beyond != "").any(axis=1)
    usual = int(np.bincount(table.widths[kept]).argmax()) if kept.any() else 0
    # With blank optional cells at the end, a shifted row shows only in its count of separators.
    shifted = kept & (table.widths > max(usual, len(table.header))) & (usual >= named)
    # So many of them, beside rows whose last cell is always filled, only end in a separator.
    habit = shifted.sum() > _MOST_SHIFTED_ROWS and (table.cells[kept, named - 1] != "").all()
    long |= shifted & (not habit)
    if long.any():
        raise FileError(
            f"this line has {table.widths[long][0]} cells and the header has {len(table.header)}. "
            "A separator inside a number or a name needs quotation marks.",
            int(table.lines[long][0]),
        )
    needed = max([*figures, *(mapping.columns.get(key, 0) for key in mapping.kind.keys)]) + 1
    if spaced:
        needed = usual = len(table.header)
    if (short := kept & (table.widths < needed) & (usual >= needed)).any():
        raise FileError(
            f"this line has only {table.widths[short][0]} of {usual} cells. It may be cut short.",
            int(table.lines[short][0]),
        )


def blank(cells: Cells) -> Mask:
    """Where an identifier is absent. `NA` and `NAN` are tickers, so they are not."""
    return cells_where(
        cells, lambda cell: is_missing(cell) and cell not in ("NA", "NAN", "ND", "NIL")
    )
