"""Cells as they were found, and the limits on what is read."""

import datetime as dt
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from warehouse.errors import FileError

Cell: TypeAlias = str | float | int | dt.date
Row: TypeAlias = list[Cell]
Cells: TypeAlias = NDArray[Any]

MAX_FILE_BYTES = 8 * 2**30
MAX_READ_BYTES = 512 * 2**20
"""The most that is held in memory, once unpacked. Clean CSV is streamed, and may be more."""
MAX_EXPANSION, SMALL_UNPACKED_BYTES = 200, 5_000_000
"""Real tables unpack to some tens of times their size. Only a small one may go beyond this."""
MAX_RECORDS = 10_000_000
"""Lines of text, or objects and lists of JSON."""
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_CELL_CHARACTERS = 100_000
MAX_SPARSE_CELLS = 2_000_000
"""Beyond this, a sheet must be at least a twentieth full. One stray cell could make billions."""
UNCALCULATED = "#UNCALCULATED"
MAX_JSON_DEPTH = 20
MAX_ARCHIVE_DEPTH = 3
MAX_ARCHIVE_MEMBERS = 5_000


def within(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise FileError(f"it is over the limit of {limit:,} {what}.")


def within_cells(area: int, filled: int, farthest: str = "") -> None:
    within(area, MAX_CELLS, "cells")
    if area > max(MAX_SPARSE_CELLS, 20 * filled):
        stray = f" Its last cell is {farthest}: delete any stray one." if farthest else ""
        raise FileError(f"it is over the limit of {MAX_SPARSE_CELLS:,} mostly empty cells.{stray}")


@dataclass(frozen=True)
class InferredEncoding:
    """A legacy code page. It is `sure` if the text it gives is in one European alphabet."""

    encoding: str
    sure: bool


@dataclass
class Sheet:
    """Rows of cells, each with its line in the file. A blank cell is the empty string.

    `percent_formats` says that a number may have been shown as a percentage of itself, and
    `from_1904` that one which stands for a date counts from that year. `standard` names the one
    that it was read by.
    """

    rows: list[Row]
    lines: list[int]
    name: str | None = None
    delimiter: str | None = None
    percent_formats: bool = False
    hidden: bool = False
    from_1904: bool = False
    inferred: InferredEncoding | None = None
    standard: str | None = None

    def __post_init__(self) -> None:
        width = max(map(len, self.rows), default=0)
        within(width, MAX_COLUMNS, "columns")
        within_cells(width * len(self.rows), sum(map(len, self.rows)))

    @property
    def short_name(self) -> str:
        """Its own name, without that of the archive or the file that it is in."""
        return (self.name or "").rpartition("/")[2]


_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\x1a"))


def tidy(text: str) -> str:
    """Without surrounding space, invisible marks, or the `="007"` that keeps text from Excel."""
    text = (text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def cell(value: object) -> Cell:
    """A workbook's or a record's value as a cell."""
    if isinstance(value, dt.datetime):
        return value.date()
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float | int | dt.date) and not isinstance(value, bool):
        return value
    within(len(text := str(value)), MAX_CELL_CHARACTERS, "characters in a cell")
    return tidy(text)


def as_text(value: Cell) -> str:
    """An identifier as it was meant, though a workbook may have kept it as a number."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
