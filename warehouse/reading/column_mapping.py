"""Which of a table's columns fills which column of its kind."""

import re
from dataclasses import dataclass, field, replace

from warehouse.errors import FileError, quoted, toml_text
from warehouse.kinds import KINDS, Kind
from warehouse.reading.column_names import (
    ADJUSTED,
    POSITION_DATES,
    QUOTE_FIELDS,
    VAGUE_IDS,
    role_of,
    words,
)
from warehouse.reading.column_roles import ColumnRoles, NotATable, quoted_list
from warehouse.reading.dates import looks_like_date
from warehouse.reading.kind_detection import detect_kind
from warehouse.reading.numbers import CURRENCY_CODES
from warehouse.reading.tables import Table
from warehouse.reading.titles import TitleFacts
from warehouse.reading.wide_tables import melted, with_pairs
from warehouse.sources import Source

_STAND_INS = {
    "nav": ("nav", "price", "value", "level"),
    "price": ("price", "nav", "value"),
    "level": ("level", "price", "value", "nav"),
    "rate": ("rate", "value", "price", "return"),
    "return": ("return", "value", "change"),
    "distribution": ("payout",),
    "dividend": ("payout",),
    "segment": ("segment", "sector", "asset_class", "name"),
}
"""The roles that can fill a column once the kind is known, the best first."""


@dataclass(frozen=True)
class ColumnMap:
    """`columns` gives our columns' places in the table; `fixed` those that hold for every row."""

    kind: Kind
    table: Table
    columns: dict[str, int]
    fixed: dict[str, str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    wide: bool = False
    remarks: tuple[str, ...] = ()


def _owner_column(kind: Kind, roles: ColumnRoles, rule: Source, stated: TitleFacts) -> int | None:
    if (at := roles.best(kind.owner, (kind.owner,))) is not None:
        vague = words(roles.table.header[at]) in VAGUE_IDS and kind.owner not in roles.chosen
        return None if vague and getattr(rule, kind.owner, None) else at
    if kind.snapshot or kind.name == "fx":
        return None
    for role in ("security", "fund", "index", "name"):
        for at in roles.places(role):
            named = getattr(rule, kind.owner) or kind.owner in stated.owners
            if not (named and words(roles.table.header[at]) in VAGUE_IDS):
                return at
    return None


def _date_column(kind: Kind, roles: ColumnRoles, rule: Source, stated: TitleFacts) -> int | None:
    """Holdings may date each position, by its purchase or its price. That is not their own date."""
    if kind.weighted and _may_date_positions(roles):
        dated_elsewhere = rule.date or stated.dates
        if dated_elsewhere or _dates_differ_by_position(roles):
            return None
    return roles.best("date", ("date",))


def _may_date_positions(roles: ColumnRoles) -> bool:
    if "date" not in roles or "date" in roles.chosen:
        return False
    header = roles.table.header[roles.places("date")[0]]
    return roles.is_guess("date") or words(header) in POSITION_DATES


def _dates_differ_by_position(roles: ColumnRoles) -> bool:
    """Several snapshots would repeat their securities."""
    ids = roles.places("security") + roles.places("name")
    once_each = bool(ids) and len(set(names := roles.sample(ids[0]))) == len(names)
    dates = set(filter(looks_like_date, roles.sample(roles.places("date")[0])))
    return once_each and len(dates) > 1


def _position_columns(kind: Kind, roles: ColumnRoles) -> dict[str, int | None]:
    side = "portfolio_weight" if kind.name == "holdings" else "benchmark_weight"
    weight = roles.best("weight", ("weight", side))
    found = {
        "security": next(iter(roles.places("security") + roles.places("name")), None),
        "weight": weight,
    }
    if weight is None:
        found["market_value"] = at = roles.best("market_value", ("market_value", "value"))
        if at is not None and "market_value" not in roles.chosen:
            _require_one_currency(roles, roles.table.header[at])
    elif kind.optional:
        found["market_value"] = roles.best("market_value", ("market_value",))
    return found


def _require_one_currency(roles: ColumnRoles, header: str) -> None:
    """Market values give weights only if they can be added up."""
    codes = {cell for at in roles.places("currency") for cell in roles.sample(at)} & CURRENCY_CODES
    in_header = set(re.findall("[a-z]+", header.lower()))
    if len(codes) > 1 and not in_header & {"base", "fund", *map(str.lower, CURRENCY_CODES)}:
        raise FileError(
            f"the positions are in {', '.join(sorted(map(str, codes)))}, and nothing says that "
            f"{quoted(header)} has been converted to one currency.",
            roles.table.header_line,
            settle=[f"columns = {{ market_value = {toml_text(header)} }}    # only if it has"],
        )


def _value_columns(kind: Kind, roles: ColumnRoles) -> tuple[dict[str, int | None], tuple[str, ...]]:
    """The columns of a series or of segments, and any remark on how they were taken."""
    header, value = roles.table.header, kind.values[0]
    found = {
        ours: roles.best(ours, _STAND_INS.get(ours, (ours,)))
        for ours in (*kind.keys[1:], *kind.values)
    }
    if (at := found[value]) is not None and value not in roles.chosen:
        better = [
            p
            for p in roles.places("price")
            if words(header[p]) in ADJUSTED and at in roles.places("price")
        ]
        if kind.name == "index_levels":
            better += [
                p
                for p in roles.places("return")
                if "total" in words(header[p]) and roles.digits(p) > 1
            ]
        found[value] = at = next(iter(better), at)
    if at is not None and words(header[at]) in ADJUSTED:
        return found, ()
    if (
        at is not None
        and value not in roles.chosen
        and {"Close", "Dividends", "Stock Splits"} <= set(header)
    ):
        return found, (
            "This is the layout of yfinance, whose closes already allow for dividends and splits, "
            "so those columns are not applied again. If they should be, name the close in "
            "`columns`.",
        )
    return found | {
        ours: roles.best(ours, _STAND_INS.get(ours, (ours,))) for ours in kind.optional
    }, ()


def _is_wide(kind: Kind, roles: ColumnRoles, numeric: list[int], valued: bool) -> bool:
    """Whether the columns are funds or securities, though a ticker may look like a known name."""
    names = [roles.table.header[at] for at in numeric]
    if not names or sum(bool(QUOTE_FIELDS & set(words(name).split())) for name in names) > 1:
        return False
    if not valued:
        return not any(role_of(name) in ("payout", "split") for name in names)
    tickers = all(name.isupper() and len(name) < 7 for name in names)
    return (
        len(names) > 1
        and tickers
        and (len(names) > 20 or not {"NAV", "PRICE", "CLOSE", "RATE"} & set(names))
    )


def map_columns(table: Table, rule: Source, stated: TitleFacts) -> ColumnMap:
    roles = ColumnRoles(table, rule)
    name = detect_kind(roles, rule, stated)
    kind = KINDS[name]
    pairs = roles.places("pair") + roles.places("currency") + roles.places("security")
    if name == "fx" and pairs and "base" not in roles:
        roles = ColumnRoles(table := with_pairs(table, pairs[0], rule), rule)
    columns = {
        "date": _date_column(kind, roles, rule, stated),
        kind.owner: _owner_column(kind, roles, rule, stated),
    }
    if name == "securities":
        return _complete(kind, roles, columns, {}, stated, rule)
    values, remarks = (
        (_position_columns(kind, roles), ()) if kind.weighted else _value_columns(kind, roles)
    )
    columns |= values
    owner = getattr(rule, kind.owner)
    if owner is None and columns[kind.owner] is None and name != "fx":
        owner = stated.owners.get(kind.owner) or stated.owners.get("security")
    fixed = {kind.owner: owner} if owner else {}
    if name == "fx" and rule.quote:
        fixed["quote"] = rule.quote
    value, key = kind.values[0], kind.keys[-1]
    if columns["date"] is not None and columns[key] is None and name != "segments":
        numeric = roles.numeric()
        whole = key in fixed and kind.owner in fixed
        if whole and columns[value] is None:
            spare = [at for at in numeric if role_of(table.header[at]) not in ("payout", "split")]
            if len(spare) > 1:
                raise roles.which(value, spare)
            columns[value] = next(iter(spare), None)
        elif not whole and _is_wide(kind, roles, numeric, columns[value] is not None):
            shared = {
                ours: at for ours in ("date", kind.owner) if (at := columns[ours]) is not None
            }
            long = melted(
                table, kind, shared, [at for at in numeric if at not in shared.values()], rule
            )
            places = {ours.removesuffix(" %"): at for at, ours in enumerate(long.header)}
            plain = ColumnRoles(long, Source(match=""))
            return replace(_complete(kind, plain, places, fixed, stated, rule), wide=True)
    return replace(_complete(kind, roles, columns, fixed, stated, rule), remarks=remarks)


def _complete(
    kind: Kind,
    roles: ColumnRoles,
    columns: dict[str, int | None] | dict[str, int],
    fixed: dict[str, str],
    stated: TitleFacts,
    rule: Source,
) -> ColumnMap:
    """Refuse a table that lacks something, saying how a rule could supply it."""
    table = roles.table
    found = {ours: at for ours, at in columns.items() if at is not None}
    needed = ["security"] if kind.name == "securities" else ["date", *kind.keys, *kind.values]
    has = {*found, *fixed}
    if "market_value" in found:
        has.add("weight")
    if rule.date or stated.dates:
        has.add("date")
    if missing := [ours for ours in needed if ours not in has]:
        by_rule = [ours for ours in missing if ours in (kind.owner, "date") and hasattr(rule, ours)]
        settle = [f'{ours} = "{"YYYY-MM-DD" if ours == "date" else "NAME"}"' for ours in by_rule]
        if others := [f'{ours} = "ITS HEADER"' for ours in missing if ours not in by_rule]:
            settle.append(f"columns = {{ {', '.join(others)} }}")
        raise (NotATable if others else FileError)(
            f"this reads as {kind.name}, but it does not give the {' or the '.join(missing)}. "
            f"The header has {quoted_list(table.header)}.",
            table.header_line,
            settle=settle,
        )
    return ColumnMap(kind, table, found, fixed, {role: roles.places(role) for role in roles.ranked})
