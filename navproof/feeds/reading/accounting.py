"""What became of each column of a table."""

import re

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import level_basis, words
from navproof.feeds.reading.numbers import is_missing
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.positions import kept_columns
from warehouse.errors import quoted
from warehouse.kinds import FUND_ATTRIBUTES

_MATTERS = {
    "a payout": (r"divid|distrib|payout|income|cap(ital)? gains?|\bdiv\b", ("navs", "prices")),
    "a split": (r"\bsplit", ("navs", "prices")),
    "a total return": (
        r"total return|reinvest|\badj|\btri?\b|再投資|累计净值",
        ("navs", "prices", "index_levels"),
    ),
    "a currency": (r"currency|\bccy\b", ("navs", "prices", "index_levels", "fund_returns")),
    "a multiplier": (r"\bmult|scale", ("fx",)),
    "a sector": (r"sector|industry|gics", ("holdings", "index_weights")),
}
"""What an ignored column may be, by its name, and the kinds to which that would matter."""
_HARMLESS = re.compile(r"yield|date|frequency|policy|type|rate|isin")


def _is_filled(mapping: ColumnMap, at: int) -> bool:
    return any(
        not is_missing(cell) and cell not in (0, "0") for cell in set(mapping.table.cells[:, at])
    )


def account_for_columns(mapping: ColumnMap, part: ParsedTable) -> None:
    header, kind, roles = mapping.table.header, mapping.kind, mapping.roles
    used = {*mapping.columns.values(), *mapping.payouts, *mapping.beside.values()}
    kept = kept_columns(mapping) if kind.weighted else set()
    if kind.describes and kind.name != "funds":
        kept = set(range(len(header)))
    elif kind.describes:
        kept = {at for name in FUND_ATTRIBUTES for at in roles.get(name, [])[:1]}
    elif kind.in_currency:
        used |= {at for role in ("currency", "variant") for at in roles.get(role, [])[:1]}
    named = [at for at, name in enumerate(header) if name or at in used]
    ignored = [at for at in named if at not in used | kept]
    part.columns = {
        "used": list(mapping.wide)
        or [header[at] or f"column {at + 1}" for at in named if at in used],
        "kept": [header[at] for at in named if at in kept - used],
        "ignored": [header[at] for at in ignored],
    }
    settled = {
        "a payout": mapping.adjusted,
        "a split": mapping.adjusted,
        "a total return": mapping.adjusted or bool(mapping.payouts) or _is_total_return(mapping),
        "a currency": "currency" in roles,
        "a multiplier": False,
        "a sector": any(re.search("sector|^industry", words(header[at])) for at in kept)
        or "sector" in roles,
    }
    for at in ignored:
        name = words(header[at])
        for what, (pattern, kinds) in _MATTERS.items():
            matters = kind.name in kinds and not settled[what] and re.search(pattern, name)
            total_given = what == "a payout" and any(
                "total" in words(header[p]) for p in mapping.payouts
            )
            if (
                matters
                and not total_given
                and not _HARMLESS.search(name)
                and _is_filled(mapping, at)
            ):
                text = (
                    f"The column {quoted(header[at])} may be {what}, and was not used. If it "
                    f"should "
                    "be, name it under `columns` in a rule."
                )
                part.notes.append(Note("ignored-column", text))


def _is_total_return(mapping: ColumnMap) -> bool:
    at = mapping.columns.get(mapping.kind.values[0]) if mapping.kind.values else None
    return at is not None and level_basis(mapping.table.header[at]) == "total"
