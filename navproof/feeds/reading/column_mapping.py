"""Which of a table's columns fills which column of its kind."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from navproof.feeds.reading.column_names import (
    ADJUSTED,
    POSITION_DATES,
    QUOTE_FIELDS,
    VAGUE_IDS,
    level_basis,
    role_of,
    words,
)
from navproof.feeds.reading.column_roles import ColumnRoles, quoted_list
from navproof.feeds.reading.dates import could_be_date, looks_like_date
from navproof.feeds.reading.kind_detection import detect_kind, holds_levels
from navproof.feeds.reading.numbers import CURRENCY_CODES, looks_like_number
from navproof.feeds.reading.payouts import payout_columns
from navproof.feeds.reading.sheet import Cell, as_text
from navproof.feeds.reading.tables import Table
from navproof.feeds.reading.titles import TitleFacts
from navproof.feeds.reading.wide_tables import is_pair, melted, with_pairs
from navproof.workspace.sources import Source
from warehouse.errors import PAIR, Ask, FileError, NotATable, quoted
from warehouse.kinds import EVENT_KINDS, KINDS, Kind

_CODE = re.compile(r"\d{4,}")
_BESIDE_A_VALUE = ("day_range", "net_assets", "change")
_STAND_INS = {
    "nav": ("nav", "price", "value", "level"),
    "price": ("price", "nav", "value"),
    "level": ("level", "price", "value", "nav"),
    "rate": ("rate", "value", "price", "return"),
    "return": ("return", "value", "change"),
    "segment": ("segment", "sector", "asset_class", "name"),
    "portfolio_weight": ("portfolio_weight", "weight"),
}
"""The roles that can fill a column once the kind is known, the best first."""


@dataclass(frozen=True)
class ColumnMap:
    """`columns` gives our columns' places in the table; `fixed` those that hold for every row.

    `payouts` are the parts of the payout. If the values are `adjusted`, these and `beside`, the
    close and the split, are only held against them. `wide` has the names in a wide table's header.
    """

    kind: Kind
    table: Table
    columns: dict[str, int]
    fixed: dict[str, str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    wide: tuple[str, ...] = ()
    payouts: tuple[int, ...] = ()
    adjusted: bool = False
    beside: dict[str, int] = field(default_factory=dict)


def _owner_column(kind: Kind, roles: ColumnRoles, rule: Source, stated: TitleFacts) -> int | None:
    if (at := roles.best(kind.owner, (kind.owner,))) is not None:
        vague = words(roles.table.header[at]) in VAGUE_IDS and kind.owner not in roles.chosen
        return None if vague and getattr(rule, kind.owner, None) else at
    if kind.snapshot or kind.name in ("fx", "curves"):
        return None
    for role in ("security", "fund", "index", "name"):
        for at in roles.places(role):
            named = getattr(rule, kind.owner) or kind.owner in stated.owners
            vague = words(roles.table.header[at]) in VAGUE_IDS
            if not (vague and (named or _numbers_the_rows(roles, at))):
                return at
    return None


def _numbers_the_rows(roles: ColumnRoles, at: int) -> bool:
    """Whether a column called ID has a new value on each new date, as no owner's code would."""
    columns = [roles.sample(place) for place in (at, *roles.places("date")[:1])]
    return len(columns) == 2 and all(2 < len(set(cells)) == len(cells) for cells in columns)


def _date_column(kind: Kind, roles: ColumnRoles, rule: Source, stated: TitleFacts) -> int | None:
    """Holdings may date each position, by its purchase or its price. That is not their own date."""
    if kind.weighted and _may_date_positions(roles):
        dated_elsewhere = rule.date or stated.dates
        if dated_elsewhere or _dates_differ_by_position(roles):
            return None
    return roles.best("date", ("ex_date", "date") if _goes_by_ex_date(kind, roles) else ("date",))


def _goes_by_ex_date(kind: Kind, roles: ColumnRoles) -> bool:
    return kind.name in EVENT_KINDS and "date" not in roles.chosen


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
    roles.prefer("market_value", _quantity_times_price(roles))
    if weight is None:
        found["market_value"] = at = roles.best("market_value", ("market_value", "value"))
        if at is not None and "market_value" not in roles.chosen:
            _require_one_currency(roles, roles.table.header[at])
    elif kind.optional:
        found["market_value"] = roles.best("market_value", ("market_value",))
    return found


def _quantity_times_price(roles: ColumnRoles) -> list[int]:
    """Those of several columns of market values in which most are the quantity times the price."""
    factors = roles.places("quantity")[:1] + roles.places("price")[:1]
    if len(factors) < 2 or len(rivals := roles.places("market_value")) < 2:
        return []
    figures = pd.DataFrame(roles.table.cells[:200]).map(_digits)
    ratios = figures[rivals].div(figures[factors].prod(axis=1, skipna=False), axis=0)
    agree = ((ratios - 1).abs() < 0.001).mean() > 0.5
    # In several currencies, the product is the local value, and not the one that can be added up.
    return [] if len(_currencies(roles)) > 1 else [at for at in rivals if agree[at]]


def _currencies(roles: ColumnRoles) -> set[Cell]:
    return {cell for at in roles.places("currency") for cell in roles.sample(at)} & CURRENCY_CODES


def _require_one_currency(roles: ColumnRoles, header: str) -> None:
    """Market values give weights only if they can be added up."""
    codes = _currencies(roles)
    in_header = set(re.findall("[a-z]+", header.lower()))
    if len(codes) > 1 and not in_header & {"base", "fund", *map(str.lower, CURRENCY_CODES)}:
        raise FileError(
            f"the positions are in {', '.join(sorted(map(str, codes)))}, and nothing says that "
            f"{quoted(header)} has been converted to one currency.",
            roles.table.header_line,
            settle=[Ask("columns.market_value", [header], "only if it has")],
        )


def _value_columns(kind: Kind, roles: ColumnRoles) -> dict[str, int | None]:
    """The columns of a series or of segments, but for payouts and splits."""
    wanted = kind.keys[1:] if kind.name in EVENT_KINDS else (*kind.keys[1:], *kind.values)
    found = {ours: roles.best(ours, _STAND_INS.get(ours, (ours,))) for ours in wanted}
    if kind.name == "segment_weights":
        found["benchmark_weight"] = roles.best("benchmark_weight", ("benchmark_weight",))
    elif kind.name == "index_segment_weights":
        found["benchmark_weight"] = roles.best("benchmark_weight", ("benchmark_weight", "weight"))
    if (value := kind.values[0]) in found and value not in roles.chosen:
        found[value] = _with_income(kind, roles, found[value])
    return found


def _with_income(kind: Kind, roles: ColumnRoles, at: int | None) -> int | None:
    """An adjusted close is preferred to a close, and a total return to a price level."""
    header, prices = roles.table.header, roles.places("price")
    better = [p for p in prices if words(header[p]) in ADJUSTED and at in prices]
    if (
        kind.name != "index_levels"
        or better
        or (at is not None and level_basis(header[at]) == "total")
    ):
        return next(iter(better), at)
    if at is None and "index" not in roles:
        return None
    levels = [place for place in roles.numeric() if holds_levels(roles, place)]
    if len(totals := [p for p in levels if level_basis(header[p]) == "total"]) > 1:
        raise roles.which("level", totals)
    return next(iter(totals), next(iter(levels), None) if at is None else at)


def _with_events(mapping: ColumnMap, roles: ColumnRoles, rule: Source) -> ColumnMap:
    """With the columns of payouts and splits, which apply unless the values allow for them."""
    kind, header = mapping.kind, mapping.table.header
    alone = kind.name in EVENT_KINDS
    payout, value = (
        kind.values[0] if alone else kind.optional[0],
        mapping.columns.get(kind.values[0]),
    )
    payouts = tuple(payout_columns(roles, payout, alone))
    split = {} if (at := roles.best("split", ("split",))) is None else {"split": at}
    if value is not None and _is_adjusted(roles, kind, value, rule):
        closes = [at for at in roles.places("price") if words(header[at]) not in ADJUSTED]
        close = {"close": closes[0]} if closes and words(header[value]) in ADJUSTED else {}
        return replace(mapping, payouts=payouts, adjusted=True, beside=close | split)
    columns = mapping.columns | split | ({payout: payouts[0]} if payouts else {})
    return replace(mapping, columns=columns, payouts=payouts)


def _is_adjusted(roles: ColumnRoles, kind: Kind, value: int, rule: Source) -> bool:
    """By its name, or by the rule. A close that the rule names is taken as it stands."""
    by_rule = rule.adjusted and kind.values[0] not in roles.chosen
    return by_rule or words(roles.table.header[value]) in ADJUSTED


def _is_wide(roles: ColumnRoles, numeric: list[int], valued: bool) -> bool:
    """Whether the columns are funds or securities, though a ticker may look like a known name."""
    names = [roles.table.header[at] for at in numeric]
    if not names or _are_one_series(roles, numeric):
        return False
    if not valued:
        unknown = sum(role_of(name) is None for name in names)
        return unknown > 2 or not any(role_of(name) in ("payout", "split") for name in names)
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
    if kind.describes:
        return _complete(kind, roles, columns, {}, stated, rule)
    columns |= _position_columns(kind, roles) if kind.weighted else _value_columns(kind, roles)
    owner = getattr(rule, kind.owner)
    if owner is None and columns[kind.owner] is None and name != "fx":
        owner = stated.owners.get(kind.owner) or stated.owners.get("security")
    fixed = {kind.owner: owner} if owner else {}
    if name == "fx" and rule.quote:
        fixed["quote"] = rule.quote
    value, key = kind.values[0], kind.keys[-1]
    if (
        columns["date"] is not None
        and columns[key] is None
        and name not in ("segments", *EVENT_KINDS)
    ):
        numeric = roles.numeric()
        if name == "fx":
            numeric = [at for at in numeric if is_pair(table.header[at])] or numeric
        whole = key in fixed and kind.owner in fixed
        if whole and columns[value] is None:
            spare = [at for at in numeric if role_of(table.header[at]) not in ("payout", "split")]
            spare = [
                at for at in spare if role_of(table.header[at]) not in _BESIDE_A_VALUE
            ] or spare
            if len(spare) > 1:
                raise roles.which(value, spare)
            columns[value] = next(iter(spare), None)
        elif not whole and _is_wide(roles, numeric, columns[value] is not None):
            shared = {
                ours: at for ours in ("date", kind.owner) if (at := columns[ours]) is not None
            }
            long = melted(
                table, kind, shared, [at for at in numeric if at not in shared.values()], rule
            )
            places = {ours.removesuffix(" %"): at for at, ours in enumerate(long.header)}
            taken = tuple(
                table.header[at] or "column 1" for at in dict.fromkeys([*shared.values(), *numeric])
            )
            plain = ColumnRoles(long, Source(match=""))
            return replace(_complete(kind, plain, places, fixed, stated, rule), wide=taken)
    mapping = _complete(kind, roles, columns, fixed, stated, rule)
    if kind.events or name in EVENT_KINDS:
        mapping = _with_events(mapping, roles, rule)
    if name in EVENT_KINDS and not mapping.payouts and "split" not in mapping.columns:
        raise NotATable(
            f"this reads as {name}, but no column is a {value} or a split. The header has "
            f"{quoted_list(table.header)}.",
            table.header_line,
            settle=[Ask(f"columns.{value}", roles.named(roles.numeric()))],
        )
    return mapping


def _candidates(ours: str, kind: Kind, roles: ColumnRoles, taken: dict[str, int]) -> list[object]:
    """The columns whose cells could be these."""
    free = [at for at in range(len(roles.table.header)) if at not in taken.values()]
    dated = [at for at in free if any(map(could_be_date, roles.sample(at)[:3]))]
    figures = [at for at in free if any(map(looks_like_number, roles.sample(at)[:20]))]
    if ours == "date":
        return roles.named(dated)
    if ours in kind.numbers:
        return roles.named(figures)
    # A code may be a number, but a whole one of several digits.
    codes = [at for at in figures if all(_CODE.fullmatch(as_text(c)) for c in roles.sample(at))]
    texts = (at for at in free if at not in figures and roles.sample(at))
    return roles.named(sorted({*codes, *texts} - {*dated} | set(codes)))


def _are_one_series(roles: ColumnRoles, numeric: list[int]) -> bool:
    """Whether the columns are one thing's open, high, low, volume or size, in any language."""
    names = [roles.table.header[at] for at in numeric]
    known = [name for name in names if role_of(name) in _BESIDE_A_VALUE]
    fields = sum(bool(QUOTE_FIELDS & set(words(name).split())) for name in names)
    if fields > 1 or any(not name.isupper() for name in known):
        return True
    figures = pd.DataFrame(roles.table.cells[:200, numeric[:12]]).map(_digits).dropna(axis=1)
    if len(figures) < 5:
        return False
    near = figures.loc[:, (figures / figures.iloc[:, :1].to_numpy() - 1).abs().max() < 0.25]
    bounded = [(near.eq(edge, axis=0).all()).any() for edge in (near.max(axis=1), near.min(axis=1))]
    crossing = near.shape[1] > 3 and near.rank(axis=1).nunique().max() > 1
    return all(bounded) and bool(crossing)


def _digits(cell: Cell) -> float:
    """A number's rough size, whatever its marks."""
    text = re.sub(r"[.,](?=\d{3}[.,])|[^\d.,]", "", str(cell)).replace(",", ".")
    return float(text) if re.fullmatch(r"\d+(\.\d+)?", text) and float(text) else np.nan


def _same_in_every_row(kind: Kind, roles: ColumnRoles, found: dict[str, int]) -> set[str]:
    """A snapshot's owner and date. A series' owner, unless its dates show it to have several."""
    if kind.snapshot:
        return {kind.owner, "date"}
    if kind.name == "curves":
        return {kind.owner}
    has_dates = "date" in found or _candidates("date", kind, roles, found)
    if not has_dates:
        return {"date"} if kind.name in ("prices", "navs", "fx") else {kind.owner}
    dates = list(filter(could_be_date, roles.sample(found["date"]))) if "date" in found else []
    repeat = "date" not in found or 2 * len(set(dates)) <= len(dates)
    return set() if repeat and _candidates(kind.owner, kind, roles, found) else {kind.owner}


def _asks_for(
    missing: list[str], kind: Kind, roles: ColumnRoles, found: dict[str, int]
) -> list[Ask]:
    """What is the same in every row a rule can give. The rest must be columns."""
    by_rule = _same_in_every_row(kind, roles, found)
    asks = [Ask(ours) for ours in missing if ours in by_rule]
    if kind.name == "fx":
        by_rule = by_rule | set(kind.keys)
        asks = [ask for ask in asks if ask.key == "date"]
        asks += [Ask(PAIR)] if set(kind.keys).intersection(missing) else []
    columns = (ours for ours in missing if ours not in by_rule)
    return asks + [Ask(f"columns.{c}", _candidates(c, kind, roles, found)) for c in columns]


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
    needed = [kind.owner] if kind.describes else ["date", *kind.keys, *kind.values]
    has = {*found, *fixed}
    if "market_value" in found or kind.name in EVENT_KINDS:
        has.add(kind.values[0])
    if kind.name == "segments":
        has.add("portfolio_return")
    if rule.date or stated.dates:
        has.add("date")
    if missing := [ours for ours in needed if ours not in has]:
        settle = _asks_for(missing, kind, roles, found)
        others = any(ask.key.startswith("columns.") for ask in settle)
        raise (NotATable if others else FileError)(
            f"this reads as {kind.name}, but it does not give the {' or the '.join(missing)}. "
            f"The header has {quoted_list(table.header)}.",
            table.header_line,
            settle=settle,
        )
    return ColumnMap(kind, table, found, fixed, {role: roles.places(role) for role in roles.ranked})
