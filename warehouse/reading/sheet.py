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
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_CELL_CHARACTERS = 100_000
MAX_JSON_DEPTH = 20
MAX_ARCHIVE_DEPTH = 3
MAX_ARCHIVE_MEMBERS = 5_000


def within(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise FileError(f"it is over the limit of {limit:,} {what}.")


@dataclass(frozen=True)
class InferredEncoding:
    """A legacy code page. It is `sure` if the text it gives is in one European alphabet."""

    encoding: str
    sure: bool


@dataclass
class Sheet:
    """Rows of cells, each with its line in the file. A blank cell is the empty string.

    `percent_formats` says that a number may have been shown as a percentage of itself.
    """

    rows: list[Row]
    lines: list[int]
    name: str | None = None
    delimiter: str | None = None
    percent_formats: bool = False
    hidden: bool = False
    inferred: InferredEncoding | None = None

    def __post_init__(self) -> None:
        width = max(map(len, self.rows), default=0)
        within(width, MAX_COLUMNS, "columns")
        within(width * len(self.rows), MAX_CELLS, "cells")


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
    return tidy(str(value))


def as_text(value: Cell) -> str:
    """An identifier as it was meant, though a workbook may have kept it as a number."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
