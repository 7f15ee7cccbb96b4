"""Which kind of table this is, and which of its columns is which."""

from dataclasses import dataclass, field, replace

import numpy as np

from warehouse.errors import FileError, quoted, toml_text
from warehouse.kinds import KINDS, Kind
from warehouse.reading.dates import looks_like_date
from warehouse.reading.layout import FIGURES, Table, same_name
from warehouse.reading.numbers import is_missing, looks_like_number
from warehouse.reading.titles import Stated
from warehouse.reading.vocabulary import (
    ADJUSTED,
    PERHAPS_TOTAL,
    VAGUE_IDS,
    ranked_role,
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
    "weight": ("weight",),
    "distribution": ("payout",),
    "dividend": ("payout",),
    "segment": ("segment", "sector", "asset_class", "name"),
}
"""The roles that can fill a column once the kind is known, the best first."""

_OWNER_KINDS = {"fund": "navs", "index": "index_levels", "security": "prices", "series": "rates"}


class NotATable(FileError):
    """The header fits no kind of file."""


@dataclass(frozen=True)
class Meaning:
    """`columns` gives our columns' places in the table; `fixed` those that hold for every row."""

    kind: Kind
    table: Table
    columns: dict[str, int]
    fixed: dict[str, str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    wide: bool = False


class _Roles:
    """A table's columns by role, the best-named first."""

    def __init__(self, table: Table, rule: Source) -> None:
        self.table = table
        self.ranked: dict[str, list[tuple[int, int]]] = {}
        self.chosen = {ours: self._find(theirs) for ours, theirs in rule.columns.items()}
        for ours, at in self.chosen.items():
            self.ranked[role_of(ours) or ours] = [(-1, at)]
        for at, name in enumerate(table.header):
            if at not in self.chosen.values() and (found := ranked_role(name)):
                self.ranked.setdefault(found[0], []).append((found[1], at))
        if "date" not in self.ranked and sum(map(looks_like_date, table.cells[:3, 0])):
            self.ranked["date"] = [(0, 0)]
        for entries in self.ranked.values():
            entries.sort()

    def _find(self, theirs: str) -> int:
        header = self.table.header
        found = [at for at, name in enumerate(header) if same_name(name, theirs)] or [
            at for at, name in enumerate(header) if words(name) == words(theirs)
        ]
        if len(found) != 1:
            raise NotATable(
                f"the rule names the column {quoted(theirs)}, which is there {len(found)} times. "
                f"The header has {listed(header)}.",
                self.table.header_line,
            )
        return found[0]

    def __contains__(self, role: str) -> bool:
        return role in self.ranked

    def places(self, role: str) -> list[int]:
        return [at for _, at in self.ranked.get(role, [])]

    def best(self, ours: str, roles: tuple[str, ...]) -> int | None:
        """The one column for `ours`. Where two have an equal claim, neither is taken."""
        entries = next((self.ranked[role] for role in roles if role in self), None)
        if entries is None:
            return None
        rank, at = entries[0]
        header = self.table.header
        rivals = [place for other, place in entries if other == rank]
        if ours == "nav" and rank >= 0 and words(header[at]) in PERHAPS_TOTAL:
            rivals += self.places("price")
        if len(rivals) > 1:
            raise self.which(ours, rivals)
        return at

    def which(self, ours: str, places: list[int]) -> FileError:
        names = [self.table.header[at] for at in places]
        if len(set(names)) < len(names):
            return FileError(f"two columns are called {quoted(names[0])}.", self.table.header_line)
        return FileError(
            f"the {ours} could be any of {listed(names)}.",
            self.table.header_line,
            settle=[f"columns = {{ {ours} = {toml_text(names[0])} }}    # or one of the others"],
        )

    def numeric(self) -> list[int]:
        """The named columns, the date apart, that hold numbers and nothing else at their start."""
        date = self.places("date")[:1]
        rows = self.table.cells[:200]
        if date:
            rows = rows[[any(char.isdigit() for char in str(c)[:12]) for c in rows[:, date[0]]]]
        return [
            at
            for at, name in enumerate(self.table.header)
            if name and at not in date
            and sum(looks_like_number(c) or is_missing(c) for c in rows[:, at]) >= 0.6 * len(rows)
        ]  # fmt: skip


def listed(names: list[str]) -> str:
    named = [quoted(name) for name in names if name]
    return ", ".join(named[:12]) + (" and more" if len(named) > 12 else "")


def _kind(roles: _Roles, rule: Source, stated: Stated) -> str | None:
    by_rule = [owner for owner in _OWNER_KINDS if getattr(rule, owner)]
    by_column = [owner for owner in _OWNER_KINDS if owner in roles]
    owners = by_rule or by_column or [owner for owner in _OWNER_KINDS if owner in stated.owners]
    if {"portfolio_weight", "benchmark_weight", "portfolio_return"} & roles.ranked.keys() and (
        "segment" in roles or "benchmark_return" in roles
    ):
        return "segments"
    if "base" in roles and "quote" in roles:
        return "fx"
    positions = "security" in roles or "name" in roles
    if positions and ("weight" in roles or "market_value" in roles):
        indexed = ({*owners} - {"security"} or stated.owners.keys()) & {"fund", "index"} == {
            "index"
        }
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
    if "rate" in roles or owners == ["series"]:
        return "rates"
    if "security" in roles and not FIGURES & roles.ranked.keys():
        return "securities"
    return None


def _names_securities(roles: _Roles) -> bool:
    places = roles.places("security")
    return bool(places) and (
        words(roles.table.header[places[0]]) in ("security", "wertpapier", "titolo", "ertekpapir")
        or "security" in roles.chosen
        or len(set(roles.table.cells[:, places[0]]) - {""}) > 1
    )


def _owner_column(kind: Kind, roles: _Roles, rule: Source, stated: Stated) -> int | None:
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


def understand(table: Table, rule: Source, stated: Stated) -> Meaning:
    roles = _Roles(table, rule)
    name = rule.kind or _kind(roles, rule, stated)
    if name is None:
        raise NotATable(
            f"the header ({listed(table.header)}) does not say what kind of file this is.",
            table.header_line,
            settle=['kind = "navs"    # or prices, index_levels, rates, fund_returns, …'],
        )
    kind = KINDS[name]
    columns = {
        "date": roles.best("date", ("date",)),
        kind.owner: _owner_column(kind, roles, rule, stated),
    }
    if name == "securities":
        return _complete(kind, roles, columns, {}, stated, rule)
    for ours in (*kind.keys[1:], *kind.numbers):
        columns[ours] = roles.best(ours, _STAND_INS.get(ours, (ours,)))
    if kind.weighted:
        columns["security"] = next(iter(roles.places("security") + roles.places("name")), None)
        if columns["weight"] is None:
            columns["market_value"] = roles.best("market_value", ("market_value", "value"))
    elif (at := columns[kind.values[0]]) is not None and kind.values[0] not in roles.chosen:
        adjusted = [p for p in roles.places("price") if words(table.header[p]) in ADJUSTED]
        columns[kind.values[0]] = adjusted[0] if adjusted and at in roles.places("price") else at
    if (at := columns[kind.values[0]]) is not None and words(table.header[at]) in ADJUSTED:
        columns.update(dict.fromkeys(kind.optional))
    owner = getattr(rule, kind.owner, None)
    if owner is None and columns[kind.owner] is None:
        owner = stated.owners.get(kind.owner)
        owner = owner or (None if kind.name == "fx" else stated.owners.get("security"))
    fixed = {kind.owner: owner} if owner else {}
    if columns["date"] is not None and columns[kind.keys[-1]] is None and name != "segments":
        numeric = roles.numeric()
        figures = sum(role_of(table.header[at]) in FIGURES for at in numeric)
        unnamed = columns[kind.values[0]] is None
        if kind.keys[-1] in fixed and unnamed and numeric:
            if len(numeric) > 1:
                raise roles.which(kind.values[0], numeric)
            columns[kind.values[0]] = numeric[0]
        elif numeric and (unnamed or (not fixed and figures == 1 and len(numeric) > 20)):
            return _melted(kind, roles, columns, fixed, numeric, stated, rule)
    return _complete(kind, roles, columns, fixed, stated, rule)


def _melted(
    kind: Kind,
    roles: _Roles,
    columns: dict[str, int | None],
    fixed: dict[str, str],
    numeric: list[int],
    stated: Stated,
    rule: Source,
) -> Meaning:
    """A wide table, whose columns are funds, securities or currency pairs, as a long one."""
    table = roles.table
    shared = {ours: at for ours in ("date", kind.owner) if (at := columns.get(ours)) is not None}
    places = [at for at in numeric if at not in shared.values()]
    names = [table.header[at].removesuffix("%").removesuffix("(%)").strip() for at in places]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise FileError(f"two columns are called {quoted(twice)}.", table.header_line)
    keys = [[name] for name in names]
    if kind.name == "fx":
        pairs = ["".join(filter(str.isalpha, name)).upper() for name in names]
        if odd := [name for name, pair in zip(names, pairs, strict=True) if len(pair) != 6]:
            raise FileError(f"{quoted(odd[0])} is not a pair such as EUR/USD.", table.header_line)
        keys = [[pair[:3], pair[3:]] for pair in pairs]
    ours = [*shared, *kind.keys[-len(keys[0]) :], kind.values[0]]
    count = len(table.cells)
    cells = np.empty((count, len(places), len(ours)), dtype=object)
    cells[:, :, : len(shared)] = table.cells[:, None, list(shared.values())]
    cells[:, :, len(shared) : -1] = np.array(keys, dtype=object)
    cells[:, :, -1] = table.cells[:, places]
    extra = (table.cells[:, len(table.header) :] != "").any(axis=1)
    if extra.any():
        raise FileError("this line has more cells than the header.", int(table.lines[extra][0]))
    percent = {"%" in table.header[at] for at in places}
    if len(percent) > 1:
        raise FileError("some columns are marked as percent and some are not.", table.header_line)
    long = replace(
        table,
        header=[*ours[:-1], ours[-1] + (" %" if percent == {True} else "")],
        cells=cells.reshape(-1, len(ours)),
        lines=np.repeat(table.lines, len(places)),
        widths=np.full(count * len(places), len(ours)),
    )
    long = long.only(long.cells[:, -1] != "")
    found = _complete(
        kind,
        _Roles(long, Source(match="")),
        dict(zip(ours, range(len(ours)), strict=True)),
        fixed,
        stated,
        rule,
    )
    return replace(found, wide=True)


def _complete(
    kind: Kind,
    roles: _Roles,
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
