"""Which kind of table this is, and which of its columns is which."""

import re
from dataclasses import dataclass, field, replace

from warehouse.errors import FileError, quoted, toml_text
from warehouse.kinds import KINDS, Kind
from warehouse.reading.dates import looks_like_date
from warehouse.reading.layout import Table
from warehouse.reading.numbers import CURRENCY_CODES
from warehouse.reading.reshaping import melted, with_pairs
from warehouse.reading.roles import NotATable, Roles, listed
from warehouse.reading.titles import Stated
from warehouse.reading.vocabulary import (
    ADJUSTED,
    FIGURES,
    POSITION_DATES,
    QUOTE_FIELDS,
    VAGUE_IDS,
    role_of,
    words,
)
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

_OWNER_KINDS = {"fund": "navs", "index": "index_levels", "security": "prices", "series": "rates"}


@dataclass(frozen=True)
class Meaning:
    """`columns` gives our columns' places in the table; `fixed` those that hold for every row."""

    kind: Kind
    table: Table
    columns: dict[str, int]
    fixed: dict[str, str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    wide: bool = False
    remarks: tuple[str, ...] = ()


def _kind(roles: Roles, rule: Source, stated: Stated) -> str | None:
    by_rule = [owner for owner in _OWNER_KINDS if getattr(rule, owner)]
    by_column = [owner for owner in _OWNER_KINDS if owner in roles]
    owners = by_rule or by_column or [owner for owner in _OWNER_KINDS if owner in stated.owners]
    if "portfolio_return" in roles and ("segment" in roles or "benchmark_weight" in roles):
        return "segments"
    if ("base" in roles and "quote" in roles) or "pair" in roles or rule.base or rule.quote:
        return "fx"
    amounts = {
        "weight",
        "market_value",
        "portfolio_weight",
        "benchmark_weight",
    } & roles.ranked.keys()
    if amounts and ("security" in roles or "name" in roles):
        whose = ({*owners} - {"security"} or stated.owners.keys()) & {"fund", "index"}
        indexed = whose == {"index"} or (not whose and amounts == {"benchmark_weight"})
        return "index_weights" if indexed else "holdings"
    for role, kind in (("nav", "navs"), ("level", "index_levels")):
        if role in roles:
            return kind
    # A ticker or an ISIN that heads a whole file may be a fund's, an index's or a share's.
    lone = not by_rule and owners[:1] == ["security"] and not _names_securities(roles)
    if "price" in roles and owners and not lone:
        return _OWNER_KINDS[owners[0]]
    if "return" in roles and owners[:1] in (["fund"], ["security"], ["series"]) and not lone:
        return {"series": "rates"}.get(owners[0], f"{owners[0]}_returns")
    if "rate" in roles and "currency" in roles and "series" not in owners:
        return "fx"
    if "rate" in roles or owners == ["series"]:
        return "rates"
    if "security" in roles and not FIGURES & roles.ranked.keys():
        return "securities" if _classifies(roles) else None
    return None


def _classifies(roles: Roles) -> bool:
    """Whether a table describes securities, and is not some other series of figures about them."""
    if {"sector", "segment"} & roles.ranked.keys():
        return True
    if events := roles.places("payout") + roles.places("split"):
        raise NotATable(
            f"{quoted(roles.table.header[events[0]])} comes without a price. Give each dividend or "
            "split in a row with that day's price: date, security, price, dividend, split.",
            roles.table.header_line,
        )
    return "date" not in roles or not set(roles.numeric()) - set(roles.places("security"))


def _names_securities(roles: Roles) -> bool:
    places = roles.places("security")
    return bool(places) and (
        words(roles.table.header[places[0]]) in ("security", "wertpapier", "titolo", "ertekpapir")
        or "security" in roles.chosen
        or len(set(roles.table.cells[:, places[0]]) - {""}) > 1
    )


def _owner_column(kind: Kind, roles: Roles, rule: Source, stated: Stated) -> int | None:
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


def _date_column(kind: Kind, roles: Roles, rule: Source, stated: Stated) -> int | None:
    """Holdings may date each position, by its purchase or its price. That is not their own date."""
    places = roles.places("date")
    if kind.weighted and places and "date" not in roles.chosen:
        doubtful = roles.is_guess("date") or words(roles.table.header[places[0]]) in POSITION_DATES
        if doubtful and (rule.date or stated.dates):
            return None
        ids = roles.places("security") + roles.places("name")
        once_each = ids and len(set(names := roles.sample(ids[0]))) == len(names)
        if (
            doubtful
            and once_each
            and len(set(filter(looks_like_date, roles.sample(places[0])))) > 1
        ):
            return None
    return roles.best("date", ("date",))


def _position_columns(kind: Kind, roles: Roles) -> dict[str, int | None]:
    side = "portfolio_weight" if kind.name == "holdings" else "benchmark_weight"
    weight = roles.best("weight", ("weight", side))
    found = {
        "security": next(iter(roles.places("security") + roles.places("name")), None),
        "weight": weight,
    }
    if weight is None or kind.optional:
        found["market_value"] = at = roles.best(
            "market_value", ("market_value", "value")[: 1 + (weight is None)]
        )
        codes = {
            cell for place in roles.places("currency") for cell in roles.sample(place)
        } & CURRENCY_CODES
        header = "" if at is None else roles.table.header[at]
        in_one = {"base", "fund", *map(str.lower, CURRENCY_CODES)} & set(
            re.findall("[a-z]+", header.lower())
        )
        if (
            weight is None
            and header
            and len(codes) > 1
            and not in_one
            and "market_value" not in roles.chosen
        ):
            raise FileError(
                f"the positions are in {', '.join(sorted(map(str, codes)))}, and nothing says that "
                f"{quoted(header)} has been converted to one currency.",
                roles.table.header_line,
                settle=[f"columns = {{ market_value = {toml_text(header)} }}    # only if it has"],
            )
    return found


def _value_columns(kind: Kind, roles: Roles) -> tuple[dict[str, int | None], tuple[str, ...]]:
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


def _is_wide(kind: Kind, roles: Roles, numeric: list[int], valued: bool) -> bool:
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


def understand(table: Table, rule: Source, stated: Stated) -> Meaning:
    roles = Roles(table, rule)
    name = rule.kind or _kind(roles, rule, stated)
    if name is None:
        named = {*roles.ranked, *stated.owners} & {*_OWNER_KINDS, "name"} or any(
            getattr(rule, o) for o in _OWNER_KINDS
        )
        anonymous = bool(FIGURES & roles.ranked.keys()) and not named
        raise NotATable(
            f"the header ({listed(table.header)}) does not say what kind of file this is.",
            table.header_line,
            settle=[
                'kind = "navs"    # or prices, index_levels, rates, fund_returns: choose',
                *(['fund = "NAME"    # or security, index, series'] if anonymous else []),
            ],
        )
    kind = KINDS[name]
    pairs = roles.places("pair") + roles.places("currency") + roles.places("security")
    if name == "fx" and pairs and "base" not in roles:
        roles = Roles(table := with_pairs(table, pairs[0], rule), rule)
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
            plain = Roles(long, Source(match=""))
            return replace(_complete(kind, plain, places, fixed, stated, rule), wide=True)
    return replace(_complete(kind, roles, columns, fixed, stated, rule), remarks=remarks)


def _complete(
    kind: Kind,
    roles: Roles,
    columns: dict[str, int | None] | dict[str, int],
    fixed: dict[str, str],
    stated: Stated,
    rule: Source,
) -> Meaning:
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
            f"The header has {listed(table.header)}.",
            table.header_line,
            settle=settle,
        )
    return Meaning(kind, table, found, fixed, {role: roles.places(role) for role in roles.ranked})
