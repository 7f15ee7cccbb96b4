"""What the warehouse knew at one time, with superseded and withdrawn rows left out."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from warehouse.database import Connection, literal, now, renaming, scalar
from warehouse.identities import inferred_aliases
from warehouse.kinds import (
    EVENT_KINDS,
    FUND_KINDS,
    IDENTIFIERS,
    KINDS,
    LEVEL_KINDS,
)
from warehouse.ledger import Ledger
from warehouse.refusals import Refusal, open_refusals
from warehouse.series import Adjustment, Dates, Floats, Loads, Series, resolve

_CURRENCY_NUMBER = "((ord(currency) * 256 + ord(currency[2])) * 256 + ord(currency[3]))::DOUBLE"
"""Fetching a text for each of millions of prices would be slow."""

Classes = dict[str, dict[str, list[tuple[np.datetime64 | None, str]]]]
"""By attribute and security: the values in date order, each with the date it takes effect."""


@dataclass(frozen=True)
class Extent:
    """The dates from which and to which an owner has data of some kind."""

    first: dt.date | None
    last: dt.date | None
    dated_by_rule: bool


@dataclass(frozen=True)
class LoadNote:
    """A warning that came with a load."""

    code: str
    message: str
    owner: str | None
    date: dt.date | None
    path: str = field(compare=False)


@dataclass(frozen=True)
class FutureRows:
    """An owner's last date, which has not yet come anywhere on earth."""

    kind: str
    owner: str
    date: dt.date


@dataclass(frozen=True)
class LoadRecord:
    load_id: int
    path: str
    sha256: str
    loaded_at: dt.datetime
    row_count: int
    skipped_count: int
    kinds: list[str]
    withdrawn_at: dt.datetime | None
    withdrawn_by: str | None
    note: str | None


def as_days(column: Any) -> Dates:
    return np.asarray(column).astype("datetime64[D]")


def as_floats(column: Any) -> Floats:
    """DuckDB gives NULLs as masked cells, which would otherwise turn into zeros."""
    return np.asarray(np.ma.filled(column, np.nan), dtype=float)


def _same_sector(
    value: str,
    securities: list[str],
    known: dict[str, list[tuple[np.datetime64 | None, str]]],
    stated: bool,
) -> str | None:
    """Vendors name sectors differently, so a new name yields to its securities' old one."""
    if any(spans[-1][1] == value for spans in known.values()):
        return value
    votes = Counter(known[name][-1][1] for name in securities if name in known)
    if votes and 2 * (best := votes.most_common(1)[0])[1] > votes.total():
        return best[0]
    return None if stated else value


class View:
    """`aliases` maps one vendor's identifier for a security to the one that is used, `renamed` a
    fund's former code to today's, and `weights_of` an index to the fund that stands for it.
    """

    def __init__(
        self,
        con: Connection,
        known_at: dt.datetime | None = None,
        aliases: Mapping[str, str] | None = None,
        renamed: Mapping[str, str] | None = None,
        weights_of: Mapping[str, str] | None = None,
    ) -> None:
        self.con = con.cursor()
        self.known_at, self.weights_of = known_at, dict(weights_of or {})
        self._stated_aliases, self.renamed = dict(aliases or {}), dict(renamed or {})
        self.con.execute(
            """CREATE TEMP TABLE live AS
            SELECT load_id, row_number() OVER (ORDER BY precedence, load_id) AS turn FROM loads
            WHERE loaded_at <= $1
                AND load_id NOT IN (SELECT load_id FROM withdrawals WHERE withdrawn_at <= $1)""",
            [known_at or dt.datetime.max],
        )

    @cached_property
    def aliases(self) -> dict[str, str]:
        """Those that are stated, and those that follow from shared identifiers."""
        own = self._stated_aliases
        stated = self.con.execute(
            f"""SELECT security, attribute, value FROM (
                FROM mentions UNION ALL BY NAME FROM securities UNION ALL BY NAME FROM bonds)
            JOIN live USING (load_id) WHERE attribute IN {(*IDENTIFIERS, "ticker")}
            GROUP BY ALL ORDER BY min(turn), security, attribute, value"""
        ).fetchall()
        if not stated:
            return own
        found = self.con.execute(
            """SELECT owner, bool_or(kind IN ('prices', 'security_returns'))
            FROM extents JOIN live USING (load_id)
            WHERE kind IN ('prices', 'security_returns', 'securities', 'bonds') GROUP BY ALL
            UNION ALL SELECT DISTINCT security, false FROM (
                FROM holdings UNION ALL BY NAME FROM index_weights) JOIN live USING (load_id)"""
        ).fetchall()
        inferred = inferred_aliases(
            [(own.get(security, security), kind, value) for security, kind, value in stated],
            {own.get(name, name) for name, _ in found},
            {own.get(name, name) for name, priced in found if priced},
        )
        inferred = {old: new for old, new in inferred.items() if old not in own.values()}
        return inferred | own

    def name_of(self, security: str) -> str:
        return self.aliases.get(security, security)

    def stored_names(self, securities: Iterable[str]) -> list[str]:
        """These securities, under every identifier that their rows may have."""
        wanted = set(securities)
        return [*wanted, *(old for old, new in self.aliases.items() if new in wanted)]

    def _owner(self, kind: str, stored: str) -> str:
        if (owner := KINDS[kind].owner) == "security":
            return self.name_of(stored)
        return self.renamed.get(stored, stored) if owner == "fund" else stored

    def table(self, kind: str) -> str:
        """A kind's rows for a FROM clause, with funds under today's codes."""
        if kind != "index_weights" or not self.weights_of:
            return renaming(kind, "fund", self.renamed if KINDS[kind].owner == "fund" else {})
        share = "market_value / sum(market_value) OVER (PARTITION BY load_id, date)"
        stand_ins = (
            f"""SELECT load_id, date, {literal(index)}, security, coalesce(weight, {share})
            FROM {self.table("holdings")} WHERE fund = {literal(fund)}"""
            for index, fund in self.weights_of.items()
        )
        return f"""(FROM index_weights WHERE "index" NOT IN ({self._stood_for})
            UNION ALL {" UNION ALL ".join(stand_ins)}) AS index_weights"""

    @property
    def _stood_for(self) -> str:
        return ", ".join(map(literal, self.weights_of)) or "''"

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.con, self.known_at, self.renamed)

    @cached_property
    def load_ids(self) -> list[int]:
        return [
            row[0] for row in self.con.execute("SELECT load_id FROM live ORDER BY 1").fetchall()
        ]

    def _loads_where(self, test: str) -> set[int]:
        return {
            row[0] for row in self.con.execute(f"SELECT load_id FROM loads WHERE {test}").fetchall()
        }

    @cached_property
    def _loads(self) -> Loads:
        corrections = self._loads_where("(rule -> 'corrections')::BOOLEAN")
        return Loads(
            corrections, self._loads_where("load_id NOT IN (SELECT load_id FROM readings)")
        )

    @cached_property
    def _adjustments(self) -> dict[tuple[str, str], dict[int, Adjustment]]:
        found: dict[tuple[str, str], dict[int, Adjustment]] = {}
        for load, kind, owner, *factors, has_payouts in self.con.execute(
            "SELECT adjustments.* FROM adjustments JOIN live USING (load_id)"
        ).fetchall():
            opening, closing, split = np.array(factors, dtype=float)
            adjustment = Adjustment(opening, closing, split, has_payouts)
            found.setdefault((kind, self._owner(kind, owner)), {})[load] = adjustment
        return found

    @cached_property
    def _outranked(self) -> set[tuple[int, str]]:
        """The loads of a price index, and its name, where another load has its total return."""
        found = self.con.execute(
            """WITH levels AS (
                SELECT extents.*, (load_id, owner) IN (
                    SELECT (load_id, owner) FROM notes WHERE code = 'price-index') AS price
                FROM extents JOIN live USING (load_id) SEMI JOIN readings USING (load_id)
                WHERE kind IN ('index_levels', 'index_returns'))
            SELECT DISTINCT one.load_id, owner FROM levels one JOIN levels total USING (owner)
            WHERE one.price AND NOT total.price AND one.first_date <= total.last_date
                AND total.first_date <= one.last_date"""
        )
        return set(found.fetchall())

    @cached_property
    def live_extents(self) -> str:
        """The live loads' extents, with funds under today's codes."""
        of_funds = tuple(name for name, kind in KINDS.items() if kind.owner == "fund")
        renamed = renaming("extents", "owner", self.renamed)
        stand_ins = "".join(
            f""" UNION ALL SELECT * REPLACE ('index_weights' AS kind, {literal(index)} AS owner)
            FROM {renamed} WHERE kind = 'holdings' AND owner = {literal(fund)}"""
            for index, fund in self.weights_of.items()
        )
        return f"""(SELECT * FROM {renamed} WHERE kind IN {of_funds}
            UNION ALL FROM extents WHERE kind NOT IN {of_funds}
                AND NOT (kind = 'index_weights' AND owner IN ({self._stood_for})) {stand_ins})
            JOIN live USING (load_id)"""

    @cached_property
    def _extents(self) -> dict[str, dict[str, Extent]]:
        found: dict[str, dict[str, Extent]] = {name: {} for name in KINDS}
        for kind, owner, *rest in self.con.execute(
            f"""SELECT kind, owner, min(first_date), max(last_date), bool_or(load_id IN (
                SELECT load_id FROM loads WHERE (rule ->> 'dated') IS NOT NULL))
            FROM {self.live_extents} WHERE kind NOT IN ('prices', 'dividends', 'security_returns',
                'securities', 'bonds') GROUP BY kind, owner"""
        ).fetchall():
            found[kind][owner] = Extent(*rest)
        return {kind: dict(sorted(owners.items())) for kind, owners in found.items()}

    def extent(self, kind: str, owner: str) -> Extent | None:
        return self._extents[kind].get(owner)

    def is_dated_by_rule(self, kind: str, owner: str) -> bool:
        return (found := self.extent(kind, owner)) is not None and found.dated_by_rule

    def loads_of(self, feeds: Iterable[tuple[str, str]]) -> set[int]:
        """The loads that brought any of these kinds for these owners."""
        kinds, owners = zip(*feeds, strict=True)
        found = self.con.execute(
            f"""SELECT DISTINCT load_id FROM {self.live_extents} SEMI JOIN (
                SELECT unnest(?::VARCHAR[]) AS kind, unnest(?::VARCHAR[]) AS owner)
            USING (kind, owner)""",
            [list(kinds), list(owners)],
        )
        return {row[0] for row in found.fetchall()}

    def owners(self, kind: str) -> list[str]:
        """The funds, indices, rate series or currency pairs that have data of this kind."""
        return list(self._extents[kind])

    def has(self, kind: str) -> bool:
        return bool(scalar(self.con, "SELECT 1 FROM extents WHERE kind = ? LIMIT 1", [kind]))

    def all_owners(self, kind: str) -> list[str]:
        """As `owners`, for any kind. Securities are many, so they are not kept in memory."""
        found = self.con.execute(
            "SELECT DISTINCT owner FROM extents JOIN live USING (load_id) WHERE kind = ?", [kind]
        )
        return sorted({self._owner(kind, row[0]) for row in found.fetchall()})

    @cached_property
    def funds(self) -> list[str]:
        return sorted({fund for kind in FUND_KINDS for fund in self.owners(kind)})

    def last_date(self, kind: str, owner: str, until: dt.date) -> dt.date | None:
        """The owner's latest date of this kind, up to `until`."""
        if (extent := self.extent(kind, owner)) is None or (extent.first or dt.date.max) > until:
            return None
        if extent.last and extent.last <= until:
            return extent.last
        found: dt.date = scalar(
            self.con,
            f"""SELECT max(date) FROM {self.table(kind)} JOIN live USING (load_id)
            WHERE {KINDS[kind].owner_sql} = ? AND date <= ?""",
            [owner, until],
        )
        return found

    def security_loads(self, securities: list[str], until: dt.date) -> list[int]:
        """The loads with prices, returns or classifications of these securities, up to a date."""
        found = self.con.execute(
            """SELECT DISTINCT load_id FROM extents JOIN live USING (load_id)
            WHERE owner IN (SELECT unnest(?::VARCHAR[])) AND (kind IN ('securities', 'bonds')
                OR kind IN ('prices', 'dividends', 'security_returns') AND first_date <= ?)""",
            [self.stored_names(securities), until],
        )
        return [row[0] for row in found.fetchall()]

    def series(self, kind: str, owners: Iterable[str] | None = None) -> dict[str, Series]:
        """The current series of these owners, or of all, where they have any."""
        spec = KINDS[kind]
        owners = self.all_owners(kind) if owners is None else owners
        slots = {owner: slot for slot, owner in enumerate(dict.fromkeys(owners))}
        if not (names := list(slots)):
            return {}
        if spec.owner == "security":
            slots |= {old: slots[new] for old, new in self.aliases.items() if new in slots}
        # Payouts and splits on their own make a series without values.
        figures = ["0.0::DOUBLE"] * (kind in EVENT_KINDS) + [f'"{name}"' for name in spec.numbers]
        figures += ["NULL::DOUBLE"] * 2
        currency = _CURRENCY_NUMBER if spec.in_currency else "NULL::DOUBLE"
        single = f"WHERE {spec.owner_sql} = $1[1]" if len(slots) == 1 else ""
        rows = self.con.execute(
            f"""SELECT slot, date, turn, load_id, {figures[0]} AS a, {figures[1]} AS b,
                {figures[2]} AS c, {currency} AS d
            FROM {self.table(kind)} JOIN live USING (load_id)
            JOIN (SELECT unnest($1::VARCHAR[]) AS wanted, unnest($2::INTEGER[]) AS slot)
                ON {spec.owner_sql} = wanted {single}
            ORDER BY slot, date, turn, a""",
            [list(slots), list(slots.values())],
        ).fetchnumpy()
        dates, values = as_days(rows["date"]), np.array([as_floats(rows[name]) for name in "abcd"])
        turns, loads = np.asarray(rows["turn"]), np.asarray(rows["load_id"])
        edges = np.searchsorted(np.asarray(rows["slot"]), np.arange(len(names) + 1))
        found = {}
        for slot, name in enumerate(names):
            at: Any = slice(edges[slot], edges[slot + 1])
            if spec.owner == "index" and self._outranked:
                outranked = [load for load, index in self._outranked if index == name]
                at = np.arange(at.start, at.stop)[~np.isin(loads[at], outranked)]
            if len(dates[at]):
                known = replace(self._loads, adjusted=self._adjustments.get((kind, name), {}))
                found[name] = resolve(
                    dates[at], turns[at], loads[at], values[:, at], kind in LEVEL_KINDS, known
                )
        return found

    @cached_property
    def price_dates(self) -> Dates:
        """With the dates of prices in holdings, for securities that have no others."""
        valued = self.con.execute(
            """SELECT DISTINCT date FROM valuations JOIN live USING (load_id)
            WHERE price > 0 AND security NOT IN (SELECT unnest(?::VARCHAR[]))""",
            [self._otherwise_priced],
        ).fetchnumpy()
        return np.union1d(self._dates("prices"), as_days(valued["date"]))

    @cached_property
    def _otherwise_priced(self) -> list[str]:
        if not self.has_valuations:
            return []
        return self.stored_names(self.all_owners("prices") + self.all_owners("security_returns"))

    @cached_property
    def has_valuations(self) -> bool:
        return bool(scalar(self.con, "SELECT 1 FROM valuations LIMIT 1"))

    def curves(self, name: str | None = None) -> pd.DataFrame:
        """Par yields in percent, by curve, date and years."""
        return self.con.execute(
            """SELECT date, curve, years, arg_max(rate, turn) AS rate
            FROM curves JOIN live USING (load_id) WHERE $1::VARCHAR IS NULL OR curve = $1
            GROUP BY ALL ORDER BY curve, date, years""",
            [name],
        ).df()

    @cached_property
    def return_dates(self) -> Dates:
        return self._dates("security_returns")

    def _dates(self, kind: str) -> Dates:
        found = self.con.execute(
            f"SELECT DISTINCT date FROM {self.table(kind)} JOIN live USING (load_id) ORDER BY 1"
        )
        return as_days(found.fetchnumpy()["date"])

    @cached_property
    def classes(self) -> Classes:
        """What `securities` files say. What holdings files mention fills the gaps."""
        found: Classes = {}
        for attribute, security, date, value in self.con.execute(
            """SELECT attribute, security, date, arg_max(value, turn)
            FROM (FROM securities UNION ALL FROM bonds) JOIN live USING (load_id) GROUP BY ALL
            ORDER BY attribute, date NULLS FIRST, security"""
        ).fetchall():
            since = None if date is None else np.datetime64(date, "D")
            found.setdefault(attribute, {}).setdefault(self.name_of(security), []).append(
                (since, value)
            )
        mentions = self.con.execute(
            """SELECT attribute, value, list(security ORDER BY security), min(turn) AS first
            FROM (SELECT attribute, value, security, min(turn) AS turn
                FROM mentions JOIN live USING (load_id) GROUP BY ALL)
            GROUP BY attribute, value ORDER BY first, value"""
        ).fetchall()
        stated = "sector" in found
        for attribute, value, securities, _ in mentions:
            known = found.setdefault(attribute, {})
            names = [self.name_of(security) for security in securities]
            if attribute == "sector":
                value = _same_sector(value, names, known, stated)
            for name in names if value else ():
                known.setdefault(name, [(None, value)])
        return found

    @cached_property
    def fund_list(self) -> dict[str, dict[str, str]]:
        """What lists of funds say of each: its name, peer group, house and the like."""
        found: dict[str, dict[str, str]] = {}
        for fund, attribute, value in self.con.execute(
            f"""SELECT fund, attribute, arg_max(value, turn)
            FROM {self.table("funds")} JOIN live USING (load_id) GROUP BY ALL ORDER BY ALL"""
        ).fetchall():
            found.setdefault(fund, {})[attribute] = value
        return found

    @cached_property
    def notes(self) -> list[LoadNote]:
        """Those of each file's latest load, and those about snapshots that are still in use."""
        found = self.con.execute(
            """SELECT load_id, code, message, owner, date, path
            FROM notes JOIN live USING (load_id) JOIN loads USING (load_id)
            WHERE if(code = 'unvalued', NOT EXISTS (
                    SELECT 1 FROM extents e JOIN live later USING (load_id)
                    WHERE kind = 'holdings' AND e.owner = notes.owner AND later.turn > live.turn
                        AND notes.date BETWEEN first_date AND last_date),
                load_id IN (SELECT max(load_id) FROM loads JOIN live USING (load_id) GROUP BY path))
            ORDER BY load_id, message"""
        )
        used = (row[1:] for row in found.fetchall() if (row[0], row[3]) not in self._outranked)
        return [
            LoadNote(code, text, self.renamed.get(owner, owner), date, path)
            for code, text, owner, date, path in used
        ]

    @cached_property
    def refusals(self) -> list[Refusal]:
        return open_refusals(self.con, self.known_at)

    @property
    def today(self) -> dt.date:
        """The latest date that has begun anywhere on earth."""
        return ((self.known_at or now()) + dt.timedelta(hours=14)).date()

    @cached_property
    def future_rows(self) -> list[FutureRows]:
        found = self.con.execute(
            """SELECT kind, owner, max(last_date) FROM extents JOIN live USING (load_id)
            WHERE last_date > ? AND kind NOT IN ('securities', 'distributions', 'dividends')
            GROUP BY ALL ORDER BY 1, 2""",
            [self.today],
        )
        return [
            FutureRows(k, self.renamed.get(owner, owner), d) for k, owner, d in found.fetchall()
        ]

    def loads(self) -> list[LoadRecord]:
        """Every load, withdrawn ones too."""
        found = self.con.execute(
            """SELECT load_id, path, sha256, loaded_at, row_count, skipped,
                coalesce((SELECT list(DISTINCT kind ORDER BY kind) FROM extents
                    WHERE extents.load_id = loads.load_id), []),
                withdrawn_at, person, reason
            FROM loads LEFT JOIN (SELECT DISTINCT ON (load_id) * FROM withdrawals
                ORDER BY load_id, withdrawn_at) USING (load_id) ORDER BY load_id"""
        )
        return [LoadRecord(*row) for row in found.fetchall()]
