"""Turning wide tables, and currency pairs, into the long form that every kind is read in."""

import re
from dataclasses import replace

import numpy as np

from navproof.feeds.reading.dates import looks_like_date
from navproof.feeds.reading.numbers import CURRENCY_CODES, looks_like_number
from navproof.feeds.reading.sheet import as_text
from navproof.feeds.reading.tables import Table
from navproof.workspace.sources import Source
from warehouse.errors import DIRECTION, OTHER_CURRENCY, PAIR, Ask, FileError, quoted
from warehouse.kinds import Kind

_UNIT_ROWS = 5
_POWER_OF_TEN = re.compile("10*")


def _pair(name: str, rule: Source, line: int) -> list[str]:
    """The base and the quote, from `EUR/USD`, or from `USD` and a rule that names the other."""
    letters = "".join(filter(str.isalpha, name.removesuffix("=X"))).upper()
    if rule.base and rule.quote and len(letters) != 6:
        return [rule.base, rule.quote]
    if len(letters) == 3 and (rule.base or rule.quote):
        return [rule.base or letters, rule.quote or letters]
    # Any word of six letters would pass for a pair, unless one half is a currency.
    is_word = name.isalpha() and CURRENCY_CODES.isdisjoint((letters[:3], letters[3:]))
    if len(letters) != 6 or is_word:
        # A name of three letters is one of the two currencies. Any other says neither.
        settle = [Ask(OTHER_CURRENCY, hint=letters), Ask(DIRECTION, ["base", "quote"], letters)]
        settle = settle if len(letters) == 3 else [Ask(PAIR)]
        raise FileError(f"{quoted(name)} is not a pair such as EUR/USD.", line, settle=settle)
    return [letters[:3], letters[3:]]


def is_pair(name: str) -> bool:
    return bool(re.fullmatch(r"\d* ?[A-Za-z]{3}(\W?[A-Za-z]{3})?(=X)?( ?\(10+\))?", name))


def with_pairs(table: Table, at: int, rule: Source) -> Table:
    """The table with columns for the base and the quote in front, taken from its column `at`."""
    pairs = np.full((len(table.cells), 2), "", dtype=object)
    for row, cell in enumerate(table.cells[:, at]):
        if cell != "" and len(as_text(cell)) < 12:
            pairs[row] = _pair(as_text(cell), rule, int(table.lines[row]))
    cells = np.hstack([pairs, table.cells])
    return replace(
        table, header=["base", "quote", *table.header], cells=cells, widths=table.widths + 2
    )


def tenor_years(name: str) -> float | None:
    """The years in a header such as `3 Mo` or `10Y`."""
    found = re.fullmatch(r"(\d+\.?\d*)[ -]?(?:(m|mo|mos|months?)|y|yr|yrs|years?)", name.lower())
    return round(float(found[1]) / (12 if found[2] else 1), 6) if found else None


def _row_of_units(table: Table) -> int | None:
    """An undated row near the top or the bottom whose figures are all 1, 10, 100 and so on."""
    places = range(len(table.cells))
    for at in (*places[:_UNIT_ROWS], *places[-_UNIT_ROWS:]):
        figures = [as_text(cell) for cell in table.cells[at] if looks_like_number(cell)]
        undated = not any(map(looks_like_date, table.cells[at]))
        if undated and figures and all(map(_POWER_OF_TEN.fullmatch, figures)):
            return int(at)
    return None


def _units(table: Table, places: list[int]) -> tuple[Table, list[str]]:
    """Central banks quote small currencies by the hundred: `100JPY`, `JPY(100)`, or a row.

    Returns the table without that row of units, and the units of each of these columns.
    """
    if (row := _row_of_units(table)) is None:
        in_header = (re.search(r"(?<!\d)10*(?!\d)", table.header[at]) for at in places)
        return table, [found[0] if found else "1" for found in in_header]
    units = [as_text(table.cells[row, at]) or "1" for at in places]
    return table.only(np.arange(len(table.cells)) != row), units


def melted(
    table: Table, kind: Kind, shared: dict[str, int], places: list[int], rule: Source
) -> Table:
    """A row for each cell in the columns `places`, whose names are funds, securities or pairs.

    The header of the result has our own column names. `shared` are the columns that every cell of
    a row has in common.
    """
    line = table.header_line
    names = [table.header[at].removesuffix("%").removesuffix("(%)").strip() for at in places]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FileError(f"two columns are called {quoted(twice)}.", line)
    for at, name in enumerate(table.header):
        if (
            at not in shared.values()
            and any(map(looks_like_date, table.cells[-20:, at]))
            and at not in places
        ):
            raise FileError(
                f"{quoted(name)} is a second column of dates. A wide table has one.", line
            )
    if (extra := (table.cells[:, len(table.header) :] != "").any(axis=1)).any():
        raise FileError("this line has more cells than the header.", int(table.lines[extra][0]))
    if len(percent := {"%" in table.header[at] for at in places}) > 1:
        raise FileError("some columns are marked as percent and some are not.", line)
    keys = [_pair(name, rule, line) if kind.name == "fx" else [name] for name in names]
    if kind.name == "curves":
        keys = [[str(tenor_years(name) or name)] for name in names]
    named = list(kind.keys[-len(keys[0]) :])
    if kind.name == "fx":
        table, units = _units(table, places)
        keys = [[*key, unit] for key, unit in zip(keys, units, strict=True)]
        named.append("quantity")
    header = [*shared, *named, kind.values[0] + " %" * (percent == {True})]
    cells = np.empty((len(table.cells), len(places), len(header)), dtype=object)
    cells[:, :, : len(shared)] = table.cells[:, None, list(shared.values())]
    cells[:, :, len(shared) : -1] = np.array(keys, dtype=object)
    cells[:, :, -1] = table.cells[:, places]
    long = replace(
        table,
        header=header,
        cells=cells.reshape(-1, len(header)),
        lines=np.repeat(table.lines, len(places)),
        widths=np.full(len(table.cells) * len(places), len(header)),
    )
    return long.only(long.cells[:, -1] != "")
