"""Holdings, index weights and tables of segments: the latest load of each date takes its place."""

import datetime as dt
import sys
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warehouse.database import Connection, trim_cache
from warehouse.kinds import KINDS, SEGMENT_FIGURES, sql_list
from warehouse.series import Dates, Floats
from warehouse.view import View, as_days, as_floats


@dataclass(frozen=True)
class SnapshotRows:
    """Snapshots as (dates, securities). `valued` marks those given as market values."""

    dates: Dates
    securities: list[str]
    amounts: Floats
    valued: NDArray[np.bool_]


def latest_sql(view: View, kind: str, where: str = "true") -> str:
    """A query for the rows of each owner's latest snapshot of each date."""
    owner, table = KINDS[kind].owner_sql, view.table(kind)
    return f"""SELECT * FROM {table} JOIN live USING (load_id) SEMI JOIN (
        SELECT {owner}, date, max(turn) AS turn FROM {table} JOIN live USING (load_id)
        WHERE {where} GROUP BY ALL) USING ({owner}, date, turn) WHERE {where}"""


def _own(kind: str) -> str:
    return f"{KINDS[kind].owner_sql} = $1 AND date <= $2"


class SnapshotReader:
    """The snapshots that a view knows, up to the date `until`."""

    def __init__(self, view: View, until: dt.date) -> None:
        self._view, self._until = view, until
        self._names = cache(self._read_names)

    def _scan(self, sql: str, owner: str) -> Connection:
        """Run a query on one owner's snapshots, which are most of any warehouse."""
        trim_cache(self._view.con)
        return self._view.con.execute(sql, [owner, self._until])

    def _read_names(self, kind: str, owner: str) -> dict[int, str]:
        """By their hashes, as fetching a text for each of an owner's rows would be slow."""
        if not self._view.extent(kind, owner):
            return {}
        found = self._scan(
            f"""SELECT hash(name), name FROM (SELECT DISTINCT {KINDS[kind].keys[1]} AS name
                FROM {self._view.table(kind)} JOIN live USING (load_id) WHERE {_own(kind)})""",
            owner,
        ).fetchall()
        names = {code: sys.intern(self._view.name_of(name)) for code, name in found}
        assert len(names) == len(found), f"Two of the names in {owner}'s {kind} have one hash."
        return names

    def members(self, kind: str, owner: str) -> set[str]:
        """Every security that a fund or an index has held."""
        return set(self._names(kind, owner).values())

    def rows(self, kind: str, owner: str, weight: str = "weight") -> SnapshotRows | None:
        """The holdings of a fund, the weights of an index, or either's weights by segment."""
        if not (names := self._names(kind, owner)):
            return None
        amount = "coalesce(weight, market_value)" if kind == "holdings" else weight
        rows = self._scan(
            f"""SELECT date - DATE '1970-01-01' AS day, hash({KINDS[kind].keys[1]}) AS code,
                {amount} AS amount, {weight} IS NULL AS valued
            FROM ({latest_sql(self._view, kind, _own(kind))}) WHERE amount IS NOT NULL""",
            owner,
        ).fetchnumpy()
        if not len(rows["day"]):
            return None
        row, dates = pd.factorize(np.asarray(rows["day"]), sort=True)
        places, codes = pd.factorize(np.asarray(rows["code"]))
        securities, column = np.unique([names[c] for c in codes.tolist()], return_inverse=True)
        cells, size = row * len(securities) + column[places], len(dates) * len(securities)
        amounts = np.bincount(cells, as_floats(rows["amount"]), size).reshape(len(dates), -1)
        valued = np.bincount(row[np.asarray(rows["valued"])], minlength=len(dates)) > 0
        return SnapshotRows(as_days(dates), securities.tolist(), amounts.astype(float), valued)

    def net_assets(self, fund: str) -> "pd.Series[float]":
        """The sum of each snapshot's market values, where it has any."""
        latest = latest_sql(self._view, "holdings", _own("holdings"))
        found = self._scan(
            f"SELECT date, sum(market_value) AS total FROM ({latest}) GROUP BY 1", fund
        )
        return found.df().set_index("date")["total"]

    def segments(self, fund: str) -> pd.DataFrame:
        return self._scan(
            f"""SELECT date, segment, {sql_list(SEGMENT_FIGURES)}
            FROM ({latest_sql(self._view, "segments", _own("segments"))}) ORDER BY date, segment""",
            fund,
        ).df()

    def holders(self, securities: list[str]) -> dict[str, list[str]]:
        """The funds that have ever held each of these securities, the largest weight first."""
        view = self._view
        found = view.con.execute(
            f"""SELECT security, fund FROM {view.table("holdings")} JOIN live USING (load_id)
            WHERE security IN (SELECT unnest(?::VARCHAR[]))
            GROUP BY security, fund ORDER BY max(abs(weight)) DESC NULLS LAST, fund""",
            [view.stored_names(securities)],
        )
        funds: dict[str, list[str]] = {}
        for security, fund in found.fetchall():
            funds.setdefault(view.name_of(security), []).append(fund)
        return funds

    @cached_property
    def _identities(self) -> dict[tuple[str, str], int]:
        """Loads whose dates overlap make a group, and only the order within a group counts."""
        found = self._view.con.execute(
            f"""WITH loaded AS (
                SELECT kind, owner, digest, max(turn) AS turn, min(first_date) AS since,
                    max(last_date) AS until FROM {self._view.live_extents}
                WHERE kind IN ('holdings', 'index_weights', 'segments') GROUP BY ALL),
            marked AS (SELECT *, coalesce(since > max(until) OVER (PARTITION BY kind, owner
                ORDER BY since, digest ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), true)
                AS opens FROM loaded),
            grouped AS (SELECT *, count(*) FILTER (opens) OVER (PARTITION BY kind, owner
                ORDER BY since, digest ROWS UNBOUNDED PRECEDING) AS run FROM marked),
            ranked AS (SELECT *, row_number() OVER (PARTITION BY kind, owner, run ORDER BY turn)
                AS place FROM grouped)
            SELECT kind, owner, bit_xor(hash(hash(digest, place))) FROM ranked GROUP BY ALL"""
        )
        return {(kind, owner): identity for kind, owner, identity in found.fetchall()}

    def identity(self, kind: str, owner: str) -> int:
        """Stands for an owner's snapshots. Loading the same again changes it only if it
        overrides.
        """
        return self._identities.get((kind, owner), 0)
