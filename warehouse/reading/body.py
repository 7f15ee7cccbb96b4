"""Telling a table's data from the headings, totals and footers among it."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warehouse.errors import FileError
from warehouse.reading.dates import could_be_date
from warehouse.reading.meaning import Meaning
from warehouse.reading.numbers import is_missing, looks_like_number
from warehouse.reading.sheet import Cell, Cells
from warehouse.reading.totals import is_total, may_be_total

Mask = NDArray[np.bool_]


def where(cells: Cells, test: Callable[[Cell], bool]) -> Mask:
    """`test` for each cell, asked once for each distinct value."""
    codes, distinct = pd.factorize(cells)
    return np.array([test(value) for value in distinct], dtype=bool)[codes]


def _totals(meaning: Meaning, dated: Mask) -> Mask:
    """The rows that say they are totals, and have no date or identifier to say otherwise."""
    cells, columns, kind = meaning.table.cells, meaning.columns, meaning.kind
    undated = ~dated & ("date" in columns)
    bare = undated | (unnamed(meaning) & kind.weighted)
    found = np.zeros(len(cells), dtype=bool)
    for at in range(cells.shape[1]) if bare.any() else ():
        found[bare] |= where(cells[bare, at], is_total)
        if kind.snapshot:
            found[undated] |= where(cells[undated, at], may_be_total)
    if kind.snapshot:
        found |= where(cells[:, columns[kind.keys[1]]], is_total)
    return found


def unnamed(meaning: Meaning) -> Mask:
    """The rows with no identifier, in a table that has a column for one."""
    ids, cells = meaning.roles.get("security", []), meaning.table.cells
    found = np.full(len(cells), bool(ids))
    for at in ids:
        found &= blank(cells[:, at])
    return found


def data_rows(meaning: Meaning, skipped: Counter[str], any_date: bool, spaced: bool) -> Mask:
    """The rows that hold data. A row that is part data is kept, so that its fault is reported.

    `any_date` says that a rule gives the dates a format of their own, and `spaced` that spaces part
    the cells, so that a blank one cannot be seen.
    """
    table, columns, kind = meaning.table, meaning.columns, meaning.kind
    filled = (table.cells != "").sum(axis=1)
    figures = [columns[ours] for ours in kind.values if ours in columns]
    figures = figures or [columns[ours] for ours in kind.optional if ours in columns]
    numeric = np.zeros(len(filled), dtype=bool)
    for at in figures:
        numeric |= where(table.cells[:, at], looks_like_number)
    dated = np.zeros(len(filled), dtype=bool)
    if kind.name == "securities":
        prose = where(table.cells[:, columns["security"]], lambda c: len(str(c).split()) > 6)
        sure = (filled > 1) & ~prose
    elif "date" in columns:
        dated = where(table.cells[:, columns["date"]], could_be_date)
        # A mistyped date is data, to be refused, and never a footer.
        digits = where(
            table.cells[:, columns["date"]], lambda cell: bool(re.match(r"\d{1,4}\W", str(cell)))
        )
        sure = dated | (numeric & (digits | any_date))
        if meaning.wide and sure.any():
            # Below a wide table's header may come rows of units, with a label in place of a date.
            numeric[: sure.argmax()] &= table.cells[: sure.argmax(), columns["date"]] == ""
    else:
        sure = numeric
    total = _totals(meaning, dated) & (kind.name != "securities")
    sure = sure & ~total
    # After the last sure row and a break, everything is a footer.
    last = int(np.flatnonzero(sure)[-1]) if sure.any() else -1
    breaks = np.flatnonzero(((filled < 2) | total) & (np.arange(len(filled)) > last))
    footer = np.arange(len(filled)) >= (breaks[0] if len(breaks) else len(filled))
    prose = np.zeros(len(filled), dtype=bool)
    for at in range(table.cells.shape[1]) if not sure.all() else ():
        prose[~sure] |= where(table.cells[~sure, at], lambda cell: len(str(cell).split()) > 8)
    full = (filled >= max(2, sum(map(bool, table.header)) * 0.6)) & ~prose & ("date" not in columns)
    kept: Mask = sure | ((numeric | full) & ~total & ~footer)
    skipped["totals"] += len(set(table.lines[total]))
    skipped["headings or footers"] += len(set(table.lines[~kept & ~total & (filled > 0)]))
    if not kept.any() and len(
        shifted := table.lines[(table.widths > len(table.header)) & (filled > 2) & ~prose]
    ):
        raise FileError("this line has more cells than the header has names.", int(shifted[0]))
    _refuse_ragged(meaning, kept, figures, spaced)
    return kept


def _refuse_ragged(meaning: Meaning, kept: Mask, figures: list[int], spaced: bool) -> None:
    table = meaning.table
    named = max(at for at, name in enumerate(table.header) if name) + 1
    beyond = table.cells[:, len(table.header) :]
    long = kept & (beyond != "").any(axis=1)
    usual = int(np.bincount(table.widths[kept]).argmax()) if kept.any() else 0
    # With blank optional cells at the end, a shifted row shows only in its count of separators.
    long |= kept & (table.widths > max(usual, len(table.header))) & (usual >= named)
    if long.any():
        raise FileError(
            f"this line has {table.widths[long][0]} cells and the header has {len(table.header)}. "
            "A separator inside a number or a name needs quotation marks.",
            int(table.lines[long][0]),
        )
    needed = max([*figures, *(meaning.columns.get(key, 0) for key in meaning.kind.keys)]) + 1
    if spaced:
        needed = usual = len(table.header)
    if (short := kept & (table.widths < needed) & (usual >= needed)).any():
        raise FileError(
            f"this line has only {table.widths[short][0]} of {usual} cells. It may be cut short.",
            int(table.lines[short][0]),
        )


def blank(cells: Cells) -> Mask:
    """Where an identifier is absent. `NA` and `NAN` are tickers, so they are not."""
    return where(cells, lambda cell: is_missing(cell) and cell not in ("NA", "NAN", "ND", "NIL"))
