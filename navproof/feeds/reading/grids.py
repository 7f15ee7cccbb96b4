"""Tables with a row for each year and a column for each month, as factsheets have them."""

import re
from dataclasses import replace

from navproof.feeds.reading.dates import month_of
from navproof.feeds.reading.numbers import looks_like_number
from navproof.feeds.reading.sheet import Row, Sheet, as_text

_SEARCHED_ROWS = 200


def _months(row: Row) -> dict[int, int] | None:
    """Each month's column, if a row names all twelve in order."""
    found = {at: month for at, cell in enumerate(row[:40]) if (month := month_of(cell))}
    return found if list(found.values()) == list(range(1, 13)) else None


def _year(row: Row, before: int) -> str | None:
    texts = (as_text(cell).rstrip("*年") for cell in row[:before])
    return next((text for text in texts if re.fullmatch(r"(19|20)\d\d", text)), None)


def _figure(rows: list[Row]) -> str:
    """Levels are never negative, and have no percent sign."""
    cells = [str(row[1]) for row in rows if looks_like_number(row[1])]
    return "return" if any(re.search(r"^[-−(]|%", cell) for cell in cells) else "value"


def from_grids(sheet: Sheet) -> Sheet:
    """With each grid as a table of dates and figures. A year's total is left out."""
    if not any(map(_months, sheet.rows[:_SEARCHED_ROWS])):
        return sheet
    rows: list[Row] = []
    lines, heads, months = [], [], None
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        made: list[Row] = [row]
        if named := _months(row):
            months, made = named, [[], ["date", "value"]]
            heads.append(len(rows) + 1)
        elif months and (year := _year(row, min(months))):
            filled = (
                (at, month) for at, month in months.items() if row[at : at + 1] not in ([], [""])
            )
            made = [[f"{year}-{month:02}", row[at]] for at, month in filled]
        rows += made
        lines += [line] * len(made)
    for head, stop in zip(heads, [*heads[1:], len(rows)], strict=True):
        rows[head] = ["date", _figure([row for row in rows[head + 1 : stop] if len(row) == 2])]
    return replace(sheet, rows=rows, lines=lines)
