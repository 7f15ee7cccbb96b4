"""A list of weights, held against the total that stands below it."""

import re
from contextlib import suppress

import numpy as np

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import words
from navproof.feeds.reading.number_columns import NumberColumns
from navproof.feeds.reading.numbers import NumberColumn, looks_like_number
from navproof.feeds.reading.sheet import Cells, Sheet
from navproof.feeds.reading.totals import is_total, may_be_total
from navproof.workspace.sources import Source
from warehouse.errors import FileError

_OF_ALL_ROWS = re.compile(
    r"(grand |portfolio |fund )?(totals?|summe|gesamt|gesamtsumme|insgesamt|totale|osszesen|"
    r"mindosszesen)( portfolio| holdings| fund)?"
)
"""Net assets are no such total: they have more than the positions that are listed."""
_TOLERANCE = 0.03
"""Thousands of rounded weights can miss their total by nearly this share of it."""


def _totals_below(
    whole: ColumnMap, last_line: int, sheet: Sheet, rule: Source
) -> list[tuple[int, str, float]]:
    """The line, the label and the weight as written, of each total below the last position."""
    table, at, found = whole.table, whole.columns["weight"], []
    below = table.lines > last_line
    for line, row in zip(table.lines[below].tolist(), table.cells[below], strict=True):
        label = next((cell for cell in row if is_total(cell) or may_be_total(cell)), None)
        if label and looks_like_number(row[at]):
            with suppress(FileError):
                column = NumberColumn(row[at : at + 1], np.array([line]), "")
                weight = column.values(rule.decimal, set(), sheet.delimiter)[0]
                found.append((line, words(label), float(weight)))
    return found


def hold_against_total(
    whole: ColumnMap,
    positions: ColumnMap,
    figures: NumberColumns,
    snapshots: Cells,
    sheet: Sheet,
    rule: Source,
) -> None:
    """Refuse weights that fall short of their total, or go beyond a total of 100%.

    `whole` is the table with its headings and totals. A smaller total may be a section's.
    """
    is_one_list = len(set(snapshots)) == 1 and not (rule.where or rule.only or rule.without)
    if not (rule.tie_out and is_one_list and "weight" in whole.columns):
        return
    totals = _totals_below(whole, int(positions.table.lines.max()), sheet, rule)
    added = float(np.nansum(figures.as_written("weight")))
    # A spreadsheet may show the total as 100% and its parts as plain percentages, or the reverse.
    sums = np.array([added, added * 100, added / 100])
    if any(np.isclose(sums, total, rtol=_TOLERANCE, atol=0).any() for *_, total in totals):
        return
    for line, label, total in totals:
        is_whole = np.isclose([1, 100], total, rtol=_TOLERANCE).any()
        if _OF_ALL_ROWS.fullmatch(label) and (total > added or is_whole):
            raise FileError(
                f"the weights add up to {added:.6g}, but their total is given as {total:.6g}. Rows "
                "are missing, or some are counted twice.",
                line,
            )
