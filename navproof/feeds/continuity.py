"""New files, held against the earlier ones of their feed and against the names in use."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from navproof.feeds.file_names import date_in, series_of
from navproof.feeds.reading.column_names import words
from navproof.feeds.reading.column_roles import quoted_list
from navproof.feeds.reading.parsed import Note
from warehouse.database import Connection, records
from warehouse.kinds import KINDS, LEVEL_KINDS

CODES = ("changed-columns", "changed-units", "repeated-day")
"""Of the notes that depend on other files, and not on the file alone."""
_OTHER_UNIT = 30
"""A hundredfold change of unit moves a typical figure by at least this factor."""
_EARLIER_FILES, _ENOUGH_RETURNS, _FEWEST_FIGURES = 20, 10, 3
_WEEK = dt.timedelta(days=7)
_MEASURED = (
    "navs",
    "prices",
    "index_levels",
    "rates",
    "curves",
    "fx",
    "fund_returns",
    "index_returns",
)
_FIGURES = """
    SELECT load_id, fund AS name, nav AS figure FROM navs WHERE log(greatest(nav, 1e-9)) % 1 <> 0
    UNION ALL SELECT load_id, security, price FROM prices
    UNION ALL SELECT load_id, "index", level FROM index_levels
    UNION ALL SELECT load_id, owner || security, price FROM valuations WHERE price > 0
    UNION ALL SELECT load_id, fund || security, market_value FROM holdings
        WHERE market_value IS NOT NULL AND load_id NOT IN (SELECT load_id FROM valuations)"""
"""What a market moves from day to day. A NAV of 1, 10 or 100 is a money fund's."""


@dataclass(frozen=True)
class _Load:
    load_id: int
    path: str
    columns: list[str]
    units: list[str]
    kinds: list[str]
    owner: str | None
    """Whose it is, if it has only one."""
    first: dt.date | None
    last: dt.date | None


def _feeds(con: Connection, new: Collection[int]) -> list[list[_Load]]:
    """The loads of each feed that has a new one and any other, in the order of their dates."""
    rows = records(
        con,
        """SELECT load_id, path, columns, units, list(DISTINCT kind) AS kinds,
            if(min(owner) = max(owner), min(owner), NULL) AS owner,
            min(first_date) AS first, max(last_date) AS last
        FROM loads JOIN layouts USING (load_id) JOIN extents USING (load_id)
        ANTI JOIN withdrawals USING (load_id) GROUP BY ALL ORDER BY last, load_id""",
    )
    feeds = defaultdict(list)
    for row in rows:
        feeds[series_of(row["path"])].append(_Load(**row))
    return [f for f in feeds.values() if len(f) > 1 and any(load.load_id in new for load in f)]


def _changed_layouts(feed: list[_Load]) -> Iterator[tuple[_Load, Note]]:
    """A layout is new only once: the file after an odd one is not at fault."""
    seen = [{*map(words, feed[0].columns)}], [feed[0].units]
    for before, load in pairwise(feed):
        if (names := {*map(words, load.columns)}) not in seen[0]:
            had = {*map(words, before.columns)}
            gone = [name for name in before.columns if words(name) not in names]
            added = [name for name in load.columns if words(name) not in had]
            changes = [f"it lacks {quoted_list(gone)}"] * bool(gone)
            changes += [f"it adds {quoted_list(added)}"] * bool(added)
            text = f"Its columns differ from those of {before.path}: {', and '.join(changes)}."
            yield load, Note("changed-columns", text)
            seen[0].append(names)
        if load.units not in seen[1]:
            now, then = ("; ".join(each.units) or "nothing is converted" for each in (load, before))
            text = f"Its units differ from those of {before.path}: here {now}, and there {then}."
            yield load, Note("changed-units", text)
            seen[1].append(load.units)


def _typical_figures(con: Connection, kind: str, feed: list[_Load]) -> dict[int, tuple[float, int]]:
    """By load, the median size of its figures, and their number."""
    value, usable = KINDS[kind].values[0], "> 0" if kind in LEVEL_KINDS else "<> 0"
    ids = [load.load_id for load in feed]
    found = con.execute(
        f"""SELECT load_id, (median(abs("{value}")), count(*)) FROM {kind}
        WHERE load_id BETWEEN ? AND ? AND "{value}" {usable} GROUP BY load_id""",
        [min(ids), max(ids)],
    )
    return dict(found.fetchall())


def _changed_sizes(con: Connection, kind: str, feed: list[_Load]) -> Iterator[tuple[_Load, Note]]:
    """Figures of another order than the feed's, though nothing in the file says so."""
    value, sizes = KINDS[kind].values[0], _typical_figures(con, kind, feed)
    loads = [load for load in feed if load.load_id in sizes]
    for at, load in enumerate(loads[1:], 1):
        size, count = sizes[load.load_id]
        earlier = loads[max(at - _EARLIER_FILES, 0) : at]
        usual = float(np.median([sizes[each.load_id][0] for each in earlier]))
        # A few returns can be tiny by chance.
        shrunk = size < usual / _OTHER_UNIT and (value != "return" or count >= _ENOUGH_RETURNS)
        if shrunk or size > usual * _OTHER_UNIT:
            text = (
                f"A typical {value} in {load.path} is {size:.4g}, and in the files before it "
                f"{usual:.4g}. Its units may differ."
            )
            yield load, Note("changed-units", text, load.owner, str(load.last))


def _repeated_days(
    con: Connection, feeds: list[list[_Load]], new: Collection[int]
) -> Iterator[tuple[_Load, Note]]:
    days = ([load for load in feed if load.last and load.first == load.last] for feed in feeds)
    pairs = {
        load.load_id: (before, load)
        for feed in days
        for before, load in pairwise(feed)
        if load.load_id in new and before.last and load.last
        if before.last < load.last <= before.last + _WEEK
    }
    if not pairs:
        return
    ids = pd.DataFrame([(b.load_id, n.load_id) for b, n in pairs.values()], columns=["was", "now"])
    con.register("pairs", ids)
    found = con.execute(
        f"""WITH figures AS (FROM ({_FIGURES}) WHERE load_id BETWEEN ? AND ?)
        SELECT now FROM pairs JOIN figures one ON one.load_id = was
        JOIN figures other ON other.load_id = now AND other.name = one.name
        GROUP BY now HAVING count(*) >= {_FEWEST_FIGURES}
            AND avg((abs(one.figure - other.figure) <= 1e-7 * abs(one.figure))::INTEGER) > 0.95""",
        [int(ids.to_numpy().min()), int(ids.to_numpy().max())],
    ).fetchall()
    con.unregister("pairs")
    for before, load in (pairs[load_id] for (load_id,) in found):
        text = (
            f"Its figures for {load.last} repeat those of {before.last}, in {before.path}. Unless "
            "the market was shut, the publisher had not updated them."
        )
        yield load, Note("repeated-day", text)


def copied_day(path: str, original: str) -> list[str]:
    """A warning, if a file with another's very content is named for another day of its feed."""
    if series_of(path) != series_of(original) or date_in(path) == date_in(original):
        return []
    return [f"It repeats {original} byte for byte, and so brings nothing for its own day."]


def against_their_feeds(con: Connection, new: Collection[int]) -> list[tuple[int, Note]]:
    """What is odd about these loads beside the other files of their feeds."""
    feeds = _feeds(con, new)
    found = [*_repeated_days(con, feeds, new)]
    for feed in feeds:
        found += _changed_layouts(feed)
        first_new = next(at for at, load in enumerate(feed) if load.load_id in new)
        for kind in set(_MEASURED).intersection(feed[-1].kinds):
            found += _changed_sizes(con, kind, feed[max(first_new - _EARLIER_FILES, 0) :])
    return [(load.load_id, note) for load, note in found if load.load_id in new]


def plain_code(code: str) -> str:
    """Without case or punctuation."""
    return "".join(filter(str.isalnum, code.casefold()))


def alike_codes(
    con: Connection, first_load: int, named: dict[str, set[str]], aliased: Collection[str]
) -> Iterator[tuple[int, str]]:
    """A warning for each load that brings a new spelling of a code. `named` are the settings'."""
    found = con.execute(
        """SELECT kind, owner, min(load_id) FROM extents ANTI JOIN withdrawals USING (load_id)
        GROUP BY ALL
        UNION ALL SELECT 'prices', security, min(load_id)
        FROM (FROM holdings UNION ALL BY NAME FROM index_weights) WHERE load_id >= ? GROUP BY ALL
        ORDER BY 3, 2""",
        [first_load],
    )
    first = {(whose, plain_code(code)): code for whose, codes in named.items() for code in codes}
    seen = {(whose, code) for whose, codes in named.items() for code in codes}
    for kind, code, load_id in found.fetchall():
        whose = KINDS[kind].owner
        other = first.setdefault((whose, plain_code(code)), code)
        is_new = load_id >= first_load and (whose, code) not in seen
        seen.add((whose, code))
        if is_new and other != code and code not in aliased and other not in aliased:
            mend = "an alias" if whose == "security" else "`rename` in a rule"
            text = f'"{code}" and "{other}" differ only in case or punctuation.'
            yield load_id, f"{text} If they are one {whose}, join them with {mend}."
