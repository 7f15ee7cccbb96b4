"""Sheets that must be rearranged before a header can be found in them."""

import re
from dataclasses import replace
from itertools import pairwise, zip_longest

from navproof.feeds.reading.column_names import (
    FIGURES,
    GUESSED,
    ranked_role,
    role_of,
    says_percent,
    words,
)
from navproof.feeds.reading.dates import could_be_date, looks_like_date
from navproof.feeds.reading.grids import from_grids
from navproof.feeds.reading.numbers import CURRENCY_CODES, looks_like_number
from navproof.feeds.reading.sheet import Row, Sheet, as_text
from navproof.feeds.reading.titles import title_facts
from navproof.workspace.sources import Source
from warehouse.errors import Ask, FileError, quoted
from warehouse.kinds import KINDS

_SEARCHED_ROWS = 50
_FIELDS = "nav|price|close|level|returns?|distributions?|dividends?|split"
_QUALIFIERS = set(
    "sell selling buy buying purchase bid ask offer issue redemption repurchase sale statistical "
    "gross net official previous prev prior adjusted adj swing swung unswung mid cum ex total "
    "reinvested reinvestment accumulated cumulative indicative estimated final unit per share "
    "dealing diluted basic open opening close closing high low start end fund index benchmark "
    "market daily monthly annual ytd mtd income capital change local base last average".split()
) | {code.lower() for code in CURRENCY_CODES}
_KEYS = {"date", "fund", "index", "series", "security", "name"}


def is_data(row: Row) -> bool:
    return any(looks_like_date(cell) or looks_like_number(cell) for cell in row)


def _long(sheet: Sheet, top: int, key: str, owners: Row, fields: Row) -> Sheet:
    """A row for each date and owner, from below the two header rows that start at `top`."""
    names = list(dict.fromkeys(fields[1:]))
    places = {pair: at for at, pair in enumerate(zip(owners, fields, strict=True))}
    rows: list[Row] = [*sheet.rows[:top], ["date", key, *names]]
    lines = sheet.lines[: top + 1]
    for line, row in zip(sheet.lines[top + 2 :], sheet.rows[top + 2 :], strict=True):
        if any(cell != "" for cell in row[len(fields) :]):
            raise FileError("this line has more cells than the header.", line)
        if row[1 : len(fields)] == fields[1:]:
            raise FileError("the header starts again. Put each table in a file of its own.", line)
        for owner in dict.fromkeys(owners[1:]) if any(cell != "" for cell in row[1:]) else ():
            at = [places.get((owner, name), len(row)) for name in names]
            rows.append([row[0], owner, *(row[each] if each < len(row) else "" for each in at)])
            lines.append(line)
    return replace(sheet, rows=rows, lines=lines)


def _by_ticker(sheet: Sheet) -> Sheet | None:
    """A header with a row of fields and a row that is labelled as tickers."""
    top = sheet.rows[:2]
    labels = [words(as_text(row[0])) if row else "" for row in top]
    if len(top) < 2 or labels.count("ticker") != 1 or is_data(top[0][:1] + top[1][:1]):
        return None
    tickers, fields = top if labels[0] == "ticker" else top[::-1]
    priced = "price" in {role_of(as_text(name)) for name in fields[1:]}
    return (
        _long(sheet, 0, "ticker", tickers, fields)
        if priced and len(tickers) == len(fields)
        else None
    )


def _is_name(text: str) -> bool:
    other = role_of(text) or looks_like_date(text) or says_percent(text) or text in CURRENCY_CODES
    return bool(text) and not other


def _owners_over(fields: Row, other: Row) -> Row | None:
    """Whose each column is, if figures repeat under names that may span several columns."""
    figures = [name for name in fields[1:] if role_of(as_text(name)) in FIGURES]
    if len(set(figures)) == len(figures) or any(cell != "" for cell in other[len(fields) :]):
        return None
    owners: list[str] = []
    for cell in (other + [""] * len(fields))[1 : len(fields)]:
        owners.append(as_text(cell) or "".join(owners[-1:]))
    distinct = len(set(zip(owners, fields[1:], strict=True))) == len(owners)
    keyed = _KEYS.intersection(role_of(as_text(name)) for name in fields[1:])
    return ["", *owners] if distinct and all(map(_is_name, owners)) and not keyed else None


def _require_alike(owners: Row, fields: Row, line: int) -> None:
    for field in dict.fromkeys(fields[1:]):
        having = {owner for owner, name in zip(owners, fields, strict=True) if name == field}
        lacking = [owner for owner in owners[1:] if owner not in having]
        if lacking and role_of(as_text(field)) in FIGURES:
            raise FileError(
                f"{quoted(as_text(lacking[0]))} has no column {quoted(as_text(field))}, as others "
                "have. Give each the same columns.",
                line,
            )


def _by_name(sheet: Sheet, rule: Source) -> Sheet | None:
    """A header with the same fields under, or over, each fund's or security's name."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    for top, (first, second, below) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if not (below and could_be_date(below[0])) or is_data(first[:1] + second[:1]):
            continue
        if title_facts(list(zip(sheet.lines, rows[:top], strict=False))).owners:
            return None
        # Below names, a further row gives units or classes.
        under_names = top and sum(cell != "" for cell in rows[top - 1][1:]) > 1
        for header, other in ((second, first), (first, second))[: 1 if under_names else 2]:
            fields = header[: max((at + 1 for at, c in enumerate(header) if c != ""), default=0)]
            if (owners := _owners_over(fields, other)) is None:
                continue
            if rule.kind is None:
                raise FileError(
                    f"the columns repeat for {quoted(as_text(owners[1]))} and others, and nothing "
                    "says whether those are funds, securities or indices.",
                    sheet.lines[top],
                    settle=[Ask("kind", ["navs", "prices", "index_levels", "fund_returns"])],
                )
            _require_alike(owners, fields, sheet.lines[top])
            if len(keys := KINDS[rule.kind].keys) == 1:
                return _long(sheet, top, keys[0], owners, fields)
    return None


def _owner_and_field(header: str) -> tuple[str, str] | None:
    """`Alpha NAV` is Alpha's. `Offer NAV` is nobody's, but another figure of one fund."""
    found = re.fullmatch(rf"(.+?)[ _:-]+({_FIELDS})|({_FIELDS})[ _:-]+(.+)", header, re.IGNORECASE)
    if not found or ranked_role(header) not in (None, ("nav", GUESSED), ("payout", GUESSED)):
        return None
    owner, field = found[1] or found[4], found[2] or found[3]
    return (owner, field) if set(words(owner).split()) - _QUALIFIERS else None


def _by_prefix(sheet: Sheet) -> Sheet | None:
    """A header of one row, whose names are each a fund's and a figure's."""
    for top, (header, below) in enumerate(pairwise(sheet.rows[:_SEARCHED_ROWS])):
        if len(header) < 3 or is_data(header) or not (below and could_be_date(below[0])):
            continue
        pairs = [_owner_and_field(as_text(name)) for name in header[1:]]
        owners, fields = (["", *(pair[at] for pair in pairs if pair)] for at in (0, 1))
        roles = {role_of(name) for name in fields[1:]}
        if all(pairs) and len(set(owners)) > 2 and roles & {"nav", "price", "return", "level"}:
            key = "index" if "level" in roles else "security" if "price" in roles else "fund"
            rows = [*sheet.rows[:top], [], *sheet.rows[top:]]
            doubled = replace(sheet, rows=rows, lines=[*sheet.lines[: top + 1], *sheet.lines[top:]])
            return _long(doubled, top, key, [*owners], [*fields])
    return None


def _date_pairs(sheet: Sheet) -> tuple[int, list[int]] | None:
    """The first row, and its columns, in which each of several dates has one number beside it."""
    for top, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        dates = [at for at, cell in enumerate(row) if looks_like_date(cell)]
        numbers = [at for at, cell in enumerate(row) if looks_like_number(cell)]
        if numbers:
            paired = len(dates) > 1 and numbers == [at + 1 for at in dates]
            return (top, dates) if paired else None
    return None


def _name_above(rows: list[Row], at: int) -> str:
    """The nearest text over a column of dates or its figures that is no column's usual name."""
    texts = (as_text(cell) for row in reversed(rows) for cell in row[at : at + 2][::-1])
    return next((text for text in texts if _is_name(text) and not is_data([text])), "")


def _by_date_pairs(sheet: Sheet) -> Sheet | None:
    """A column of dates and a column of figures for each security, as terminals export them."""
    if (found := _date_pairs(sheet)) is None:
        return None
    top, places = found
    names = [_name_above(sheet.rows[:top], at) for at in places]
    if not all(names) or len(set(names)) < len(names):
        return None
    rows: list[Row] = [["date", "ticker", "value"]]
    lines = [sheet.lines[top - 1]]
    for line, row in zip(sheet.lines[top:], sheet.rows[top:], strict=True):
        for name, at in zip(names, places, strict=True):
            if len(pair := row[at : at + 2]) == 2 and pair != ["", ""]:
                rows.append([pair[0], name, pair[1]])
                lines.append(line)
    return replace(sheet, rows=rows, lines=lines)


def unstacked(sheet: Sheet, rule: Source) -> Sheet:
    """A long table from one that has several columns for each fund or security."""
    settled = rule.columns or rule.fund or rule.index or rule.series or rule.security
    by_name = None if settled else _by_name(sheet, rule) or _by_prefix(sheet)
    return _by_ticker(sheet) or by_name or _by_date_pairs(sheet) or from_grids(sheet)


def transposed(sheet: Sheet) -> Sheet | None:
    """A table with its dates across the top, turned so that they run down."""
    for at, row in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        if len(row) > 2 and not is_data(row[:1]) and all(map(looks_like_date, row[1:])):
            body = [each for each in sheet.rows[at + 1 :] if is_data(each[1:])]
            rows = [list(each) for each in zip_longest(["date", *row[1:]], *body, fillvalue="")]
            return replace(sheet, rows=rows, lines=[sheet.lines[at]] * len(rows))
    return None
