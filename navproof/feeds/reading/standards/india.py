"""The monthly portfolio statement that SEBI prescribes for Indian mutual funds.

Each house words its header in its own way, and puts subtotals above or below their sections. But
securities have an ISIN or a quantity, and the list ends with the scheme's net assets.
"""

import math
import re
from dataclasses import dataclass, replace
from itertools import accumulate

from navproof.feeds.reading.sheet import Cell, Row, Sheet, as_text
from navproof.feeds.reading.standards.records import number
from navproof.feeds.reading.titles import title_facts
from navproof.feeds.reading.totals import is_total, may_be_total

_SEARCHED_ROWS = 30
_HEADERS = {
    "ISIN": r"isin\b.*",
    "Name": r".*\bname\b.*|.*instrument",
    "Quantity": r"quantity.*",
    "Market value": r".*(market|mkt|fair).*val.*\b(rs|inr|lakhs?|lacs?|crores?)\b.*",
    "Weight": r".*(%|percentage) ?(to|of) (the )?(nav|net ?assets?|aum).*",
}
_NET_ASSETS = re.compile(
    r"(grand total|(total )?net assets?)\b(?!.*(receiv|payab|current)).*", re.I
)
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
_SWAP = re.compile(r"\b(swaps?|irs)\b|\bpay (fixed|float)", re.IGNORECASE)


@dataclass(frozen=True)
class _Line:
    """A line that has a market value."""

    line: int
    row: Row
    label: str
    isin: str
    has_quantity: bool
    value: float

    @property
    def is_security(self) -> bool:
        return bool(self.isin) or self.has_quantity


def _places(header: Row) -> dict[str, int]:
    names = [" ".join(as_text(cell).lower().replace(".", " ").split()) for cell in header]
    found = {
        ours: next((at for at, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for ours, pattern in _HEADERS.items()
    }
    return {ours: at for ours, at in found.items() if at is not None}


def _lines(sheet: Sheet, top: int, places: dict[str, int]) -> list[_Line]:
    width, found = len(sheet.rows[top]), []
    for line, cells in zip(sheet.lines[top + 1 :], sheet.rows[top + 1 :], strict=True):
        row = [*cells, *[""] * width][:width]
        if (value := number(row[places["Market value"]])) is None:
            continue
        texts = (row[places["Name"]], *row[: places["Market value"]])
        label = next((cell for cell in texts if isinstance(cell, str) and cell), "")
        isin = _ISIN.match(as_text(row[places["ISIN"]]))
        has_quantity = bool(number(row[places["Quantity"]]))
        found.append(_Line(line, row, label, isin[0] if isin else "", has_quantity, value))
    return found


def _is_sum_of(value: float, lines: list[_Line]) -> bool:
    """Whether it is that of the first of these lines, or the first few. Each is rounded."""
    sums = enumerate(accumulate(line.value for line in lines), 1)
    return any(abs(total - value) <= 0.011 * math.sqrt(count) for count, total in sums)


def _without_subtotals(lines: list[_Line]) -> list[_Line]:
    """From the bottom up, so that a heading is held against positions and not other headings."""
    kept: list[_Line] = []
    for line in reversed(lines):
        says_total = not line.label or is_total(line.label) or may_be_total(line.label)
        if (
            line.isin
            or (line.has_quantity and not is_total(line.label) and line.label)
            or (not says_total and not _is_sum_of(line.value, kept))
        ):
            kept.insert(0, line)
    return kept


def _within_net_assets(positions: list[_Line], net_assets: float) -> list[_Line]:
    """Some houses list futures among the positions, but do not count them in the total."""
    counted = [line for line in positions if line.isin or not line.has_quantity]

    def miss(lines: list[_Line]) -> float:
        return abs(sum(line.value for line in lines) - net_assets)

    return counted if miss(counted) < 1e-4 * net_assets < miss(positions) else positions


def _row(line: _Line, places: dict[str, int], net_assets: _Line) -> Row:
    """With its weight as a fraction. What is neither a security nor a swap is cash."""
    row, at = list(line.row), places["Weight"]
    whole = 100 if (number(net_assets.row[at]) or 1) > 50 else 1
    stated = number(row[at])
    row[at] = stated / whole if stated else line.value / net_assets.value
    row[places["Name"]], row[places["ISIN"]] = line.label, line.isin
    row[places["Market value"]] = line.value
    if line.is_security:
        return [*row, ""]
    return [*row, "Swap" if _SWAP.search(line.label) else "Cash"]


def _titles(sheet: Sheet, top: int) -> list[Row]:
    """The sheet's name stands for the scheme where the lines above the header name none."""
    titles = sheet.rows[:top]
    stated = title_facts(list(zip(sheet.lines, titles, strict=False)), sheet.short_name)
    unnamed = "fund" not in stated.owners and sheet.short_name and sheet.delimiter is None
    return [*titles, ["Fund:", sheet.short_name] if unnamed else []]


def read(sheet: Sheet) -> Sheet | None:
    headers = (_places(row) for row in sheet.rows[:_SEARCHED_ROWS])
    found = ((at, places) for at, places in enumerate(headers) if len(places) == len(_HEADERS))
    top, places = next(found, (0, {}))
    lines = _lines(sheet, top, places) if places else []
    ends = [line for line in lines if _NET_ASSETS.fullmatch(line.label) and not line.isin]
    if not ends or ends[0].value <= 0:
        return None
    net_assets = ends[0]
    positions = _without_subtotals(lines[: lines.index(net_assets)])
    positions = _within_net_assets(positions, net_assets.value)
    ours = {at: name for name, at in places.items()}
    header: Row = [ours.get(at, name) for at, name in enumerate(sheet.rows[top])]
    closing: dict[int, Cell] = {places["Name"]: "Total", places["Weight"]: 1.0}
    rows = [
        *_titles(sheet, top),
        [*header, "Asset class"],
        *(_row(line, places, net_assets) for line in positions),
        [closing.get(at, "") for at in range(len(header))],
    ]
    numbers = [*sheet.lines[: top + 1], sheet.lines[top], *(line.line for line in positions)]
    return replace(
        sheet, rows=rows, lines=[*numbers, net_assets.line], standard="SEBI's monthly portfolio"
    )
