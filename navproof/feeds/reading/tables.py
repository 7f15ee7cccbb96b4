"""Finding the tables in a sheet: their headers, the title rows above them, and their bodies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from navproof.feeds.reading.column_names import FIGURES, role_of, says_percent, words
from navproof.feeds.reading.dates import could_be_date, is_dated, looks_like_date
from navproof.feeds.reading.numbers import is_missing, looks_like_number
from navproof.feeds.reading.sheet import Cells, Row, Sheet, as_text
from navproof.feeds.reading.titles import title_facts
from navproof.feeds.reading.transposing import is_data, transposed, unstacked
from navproof.workspace.sources import Source, matches
from warehouse.errors import FileError, NotATable, quoted

_SEARCHED_ROWS = 500
_TITLE_ROWS = 15
_DESCRIBING_ROWS = 12
_ROW_KEYS = {"pair", "date", "security", "name", "segment", "sector", "fund"}
_BYSTANDERS = ("net_assets", "day_range", "quantity", "frequency", "duration", "report")
"""Roles that are as often labels in a title."""
_CLASSES = {"sector", "segment", "name", "currency", "asset_class", "country", "industry", "region"}


@dataclass(frozen=True)
class Table:
    """`cells` is (rows, columns), and may be wider than `header`. `widths` are the rows' own."""

    header: list[str]
    header_line: int
    cells: Cells
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]
    titles: list[tuple[int, Row]]

    def only(self, rows: NDArray[np.bool_]) -> "Table":
        return replace(
            self, cells=self.cells[rows], lines=self.lines[rows], widths=self.widths[rows]
        )


def titles_of(table: Table, rule: Source) -> list[tuple[int, Row]]:
    """A row with a value over each column says nothing of the whole table, but only of a column."""
    width = sum(map(bool, table.header))
    places = [int(at) - 1 for ours, at in rule.columns.items() if ours in FIGURES and at.isdigit()]
    titles = []
    for line, row in table.titles:
        filled = [as_text(cell) for cell in row if cell != ""]
        if len(filled) < max(width, 4) or any(":" in text for text in filled[::2]):
            titles.append((line, row))
        elif places and places[0] < len(row):
            titles.append((line, [row[0], row[places[0]]]))
    return titles


def same_name(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def role_in(header: str, rule: Source) -> str | None:
    """A column's role, by the rule or else by its name."""
    for ours, theirs in rule.columns.items():
        if same_name(header, theirs):
            return role_of(ours)
    return role_of(header)


def _joined(rows: list[Row], rule: Source) -> list[str]:
    """One name a column from several header rows. A name on top may span several columns."""
    columns, above = [], ""
    for column in zip_longest(*rows, fillvalue=""):
        parts = [as_text(cell) for cell in column if not str(cell).startswith("Unnamed: ")]
        above = as_text(column[0]) or above
        own = [part for part in parts if part] or [""]
        tries = [" ".join(own), *reversed(own)]
        if own[0] and above and column[0] == "":
            tries.insert(0, f"{above} {own[0]}")
        name = next((each for each in tries if role_in(each, rule)), own[-1])
        columns.append((name, own))
    # Where Return stands under Net and under Gross, the second must not pass for the plain one.
    qualified = {part for name, own in columns if name not in own for part in own}
    names = []
    for name, own in columns:
        whole = " ".join(own)
        name = whole if name in qualified else name
        names.append(f"{name} %" if says_percent(whole) and not says_percent(name) else name)
    return names


def _fits(names: list[str], following: list[Row], rule: Source) -> int:
    """How many roles these names fill, or zero if they cannot be a table's header."""
    roles = [role_in(name, rule) for name in names]
    known = set(roles) - {None, *_BYSTANDERS}
    if _too_few_names(names):
        return 0
    if known & FIGURES and known & _ROW_KEYS:
        return len(known) if any(map(is_data, following)) or len(known) > 1 else 0
    if known & {"payout", "split", "ex_date"} and known & {"date", "ex_date"}:
        return len(known) if any(map(is_data, following)) or len(known) > 2 else 0
    lists_funds = {"peer_group", "house", "report"} & set(roles) or rule.kind == "funds"
    if lists_funds and known & {"fund", "security"} and not any(n.endswith(":") for n in names):
        return len(known)
    if {"fund", "category"} <= known and following:
        return len(known)
    if {"coupon_pct", "maturity"} <= known and known & {"security", "name"}:
        return len(known)
    classified = known & _CLASSES or _CLASSES.intersection(map(words, names))
    if "security" in known and (classified or rule.kind == "securities"):
        labelled = any(name.endswith(":") for name in names)
        return 0 if labelled or rule.kind not in (None, "securities") else len(known)
    return max(len(known), 1) if _heads_dated_figures(names, roles, following) else 0


def _too_few_names(row: Row | list[str]) -> bool:
    """A header names two columns at least, but may leave the first one, of dates, blank."""
    return sum(cell != "" for cell in row) < (1 if row[:1] == [""] else 2)


def _heads_dated_figures(names: list[str], roles: list[str | None], following: list[Row]) -> bool:
    """Whether this is a wide table's header. Rows of descriptions and units may come after it."""
    at = roles.index("date") if "date" in roles else 0
    described = "date" in roles or names[0] == ""
    rows = [row for row in following if any(row)][: _DESCRIBING_ROWS if described else 1]
    first = next((row for row in rows if len(row) > at and could_be_date(row[at])), [])
    dated = len(first) > at and (could_be_date if "date" in roles else is_dated)(first[at])
    return dated and not looks_like_number(names[at]) and _names_the_figures(names, first, at)


def _names_the_figures(names: list[str], row: Row, date: int) -> bool:
    """A label over a few of many columns of figures is a heading, and the header is below it."""
    others = [(at, cell) for at, cell in enumerate(row) if at != date]
    numbers = [at for at, cell in others if looks_like_number(cell)]
    named = sum(any(names[at : at + 1]) for at in numbers)
    return 2 * named >= len(numbers) if numbers else any(is_missing(cell) for _, cell in others)


def _header_at(rows: list[Row], first: int, rule: Source) -> tuple[int, int, list[str]]:
    """The best header that starts on this row: its score, its number of rows and its names."""
    best: tuple[int, int, list[str]] = 0, 1, []
    for count in (1, 2, 3):
        stack = rows[first : first + count]
        last = stack[-1]
        blocked = is_data(last) if count > 1 else any(map(looks_like_date, last))
        if len(stack) < count or blocked or not any(last):
            break
        names, lowest = _joined(stack, rule), _joined([last], rule)
        following = rows[first + count : first + count + 30]
        score, alone = _fits(names, following, rule), _fits(lowest, following, rule)
        units = all(len(str(cell)) < 9 for cell in last) and any(map(says_percent, map(str, last)))
        titled = sum(cell != "" for cell in stack[0]) == 2 and title_facts([(0, stack[0])]).owners
        if count > 1 and alone >= score and (titled or names == lowest):
            continue
        if count > 1 and sum(c != "" for c in stack[0]) == 1 and names == _joined(stack[1:], rule):
            continue
        tells_apart = len(set(best[2])) < len(best[2]) and len(set(names)) == len(names)
        if score > best[0] or (score and score == best[0] and (units or tells_apart)):
            best = score, count, names
    return best


def _find_header(rows: list[Row], start: int, rule: Source) -> tuple[int, int, list[str]] | None:
    for first in range(start, min(len(rows), start + _SEARCHED_ROWS)):
        if _too_few_names(rows[first]):
            continue
        score, count, names = _header_at(rows, first, rule)
        has_figures = score and FIGURES & {role_in(name, rule) for name in names}
        if has_figures or (score and not _better_header_follows(rows, first + count, score, rule)):
            return first, count, names
    return None


def _better_header_follows(rows: list[Row], start: int, score: int, rule: Source) -> bool:
    """A line such as "Ticker, Fund name" in a title block gives way to the real header below it."""
    return any(
        not any(map(is_data, rows[start:at][-1:])) and _header_at(rows, at, rule)[0] > score
        for at in range(start, min(start + _TITLE_ROWS, len(rows)))
    )


def _has_other_names(row: Row, header: Row) -> bool:
    """Whether a row begins as a wide table's header does, and goes on with names."""
    if row[:1] != header[:1] or is_data(row):
        return False
    return any(cell != "" and not is_missing(cell) for cell in row[1:])


def _next_header(rows: list[Row], start: int, header: Row, rule: Source) -> int | None:
    """Where another table starts: at this header again, or at a new one after a break."""
    wide, begun = not FIGURES & {role_in(as_text(cell), rule) for cell in header}, False
    for at in range(start, len(rows)):
        row = rows[at]
        if row == header or (wide and begun and _has_other_names(row, header)):
            return at
        begun = begun or is_data(row[:1])
        broken = at > start and sum(cell != "" for cell in rows[at - 1]) < 2
        if broken and not is_data(row):
            roles = {role_in(as_text(cell), rule) for cell in row} - {None}
            if len(roles) > 1 and roles & FIGURES:
                return at
    return None


def _trailing_titles(rows: list[Row], start: int, stop: int, narrow: bool) -> int:
    """Where the titles of the table at `stop` begin. In a narrow table, two cells may be data."""
    at = stop
    while at > start:
        filled = [cell for cell in rows[at - 1] if cell != ""]
        pair = narrow and len(filled) == 2 and not str(filled[0]).endswith(":")
        if len(filled) > 2 or (pair and looks_like_number(filled[1])):
            break
        at -= 1
    return at


def _without_lines(sheet: Sheet, skipped: list[int]) -> Sheet:
    """A negative number counts from the last line that is not blank."""
    if not skipped:
        return sheet
    last = max((n for n, row in zip(sheet.lines, sheet.rows, strict=True) if any(row)), default=0)
    lines = {line if line > 0 else last + 1 + line for line in skipped}
    kept = [at for at, line in enumerate(sheet.lines) if line not in lines]
    return replace(
        sheet, rows=[sheet.rows[at] for at in kept], lines=[sheet.lines[at] for at in kept]
    )


def _row_with(sheet: Sheet, text: str, start: int, key: str) -> int:
    """The first row, from `start`, that has a cell with this text or pattern."""
    for at in range(start, len(sheet.rows)):
        cells = map(as_text, sheet.rows[at])
        if any(same_name(cell, text) or matches(cell, text) for cell in cells):
            return at
    raise NotATable(f"no cell is {quoted(text)}, which the rule gives as `{key}`.")


def _cut_short(sheet: Sheet, rule: Source) -> Sheet:
    """Without the row that `until` names, and those below it."""
    if rule.until is None:
        return sheet
    start = _row_with(sheet, rule.header, 0, "header") + 1 if isinstance(rule.header, str) else 0
    end = _row_with(sheet, rule.until, start, "until")
    return replace(sheet, rows=sheet.rows[:end], lines=sheet.lines[:end])


def where(table: Table, wanted: Mapping[str, list[str]]) -> Table:
    """The rows that have one of the wanted values, or patterns, in each of these columns."""
    for column, values in wanted.items():
        places = [at for at, name in enumerate(table.header) if same_name(name, column)]
        if not places:
            raise NotATable(
                f"`where` names the column {quoted(column)}, which is not there.", table.header_line
            )
        cells = table.cells[:, places[0]]
        kept = {c for c in set(cells) if any(matches(as_text(c), value) for value in values)}
        table = table.only(np.array([cell in kept for cell in cells], dtype=bool))
    return table


def _stated_header(sheet: Sheet, rule: Source) -> Table | None:
    """The one table of a sheet whose rule says where its header is, or that there is none."""
    rows, header = sheet.rows, rule.header
    if header is True:
        if not (rule.columns and all(name.isdigit() for name in rule.columns.values())):
            return None
        start = next(
            (at for at, row in enumerate(rows) if sum(is_data([cell]) for cell in row) > 1), 0
        )
        header = sheet.lines[start - 1] if start else False
    if header is False:
        width = max(map(len, rows), default=0)
        return _table(sheet, [str(at + 1) for at in range(width)], 0, 0, 0, len(rows))
    if isinstance(header, str):
        header = sheet.lines[_row_with(sheet, header, 0, "header")]
    if header not in sheet.lines:
        raise FileError(f"the rule puts the header on line {header}, and there is no such line.")
    first = sheet.lines.index(header)
    return _table(sheet, list(map(as_text, rows[first])), 0, first, first + 1, len(rows))


def _table(sheet: Sheet, names: list[str], titles: int, first: int, start: int, stop: int) -> Table:
    """Its titles, its header and its body begin at those rows."""
    body = sheet.rows[start:stop]
    widths = np.fromiter(map(len, body), np.int64, len(body))
    width = max(len(names), int(widths.max(initial=0)))
    cells = np.empty((len(body), width), dtype=object)
    if body:
        cells[:] = [row if len(row) == width else row + [""] * (width - len(row)) for row in body]
    above = list(zip(sheet.lines[titles:first], sheet.rows[titles:first], strict=True))
    lines = np.array(sheet.lines[start:stop], dtype=np.int64)
    return Table(names, sheet.lines[first], cells, lines, widths, above)


def tables(sheet: Sheet, rule: Source) -> Iterator[Table]:
    sheet = _cut_short(_without_lines(sheet, rule.skip_rows), rule)
    if (stated := _stated_header(sheet, rule)) is not None:
        yield stated
        return
    sheet = unstacked(sheet, rule)
    found = _find_header(sheet.rows, 0, rule)
    if found is None and (turned := transposed(sheet)):
        sheet, found = turned, _find_header(turned.rows, 0, rule)
    rows, titles_from = sheet.rows, 0
    while found:
        first, count, names = found
        start = first + count
        following = _next_header(rows, start, rows[first], rule)
        stop = len(rows)
        found = None
        if following is not None:
            stop = _trailing_titles(rows, start, following, sum(map(bool, names)) <= 3)
            again = rows[following] == rows[first]
            found = (
                following,
                count if again else 1,
                names if again else _joined([rows[following]], rule),
            )
        yield _table(sheet, names, titles_from, first, start, stop)
        titles_from = stop
