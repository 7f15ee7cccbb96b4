"""The last checks on a file's rows, in the table `incoming`, and their way into the warehouse."""

from collections import Counter

import numpy as np
import pandas as pd

from warehouse.database import Connection, records, scalar
from warehouse.errors import FileError
from warehouse.kinds import EVENT_KINDS, Kind, sql_list

_FAULTS = {
    "price": ("price < 0", "a price cannot be negative."),
    "level": ("level <= 0", "an index level must be above zero."),
    "split": ("split < 0", "a split cannot be negative."),
    "dividend": ("dividend < 0", "a dividend cannot be negative."),
    "distribution": ("distribution < 0", "a distribution cannot be negative."),
    "return": ('"return" < -1', "a return cannot be below −100%."),
    "portfolio_weight": ("portfolio_weight IS NULL", "the portfolio weight is missing."),
    "benchmark_weight": ("benchmark_weight IS NULL", "the benchmark weight is missing."),
    **{
        f"{side}_return": (
            f"{side}_return IS NULL AND {side}_weight <> 0"
            # Without any of the fund's own returns, its NAVs give the selection.
            + " AND (SELECT count(portfolio_return) FROM incoming) > 0" * (side == "portfolio"),
            f"the {side} return is missing, but the segment has weight.",
        )
        for side in ("portfolio", "benchmark")
    },
}
_RATE_FAULTS = {
    "fx": (
        "rate <= 0 OR NOT regexp_full_match(base || '/' || quote, '[A-Z]{3}/[A-Z]{3}')",
        "an exchange rate needs two three-letter currency codes, and must be above zero.",
    ),
    "curves": (
        "NOT TRY_CAST(years AS DOUBLE) > 0 OR TRY_CAST(years AS DOUBLE) IS NULL",
        "the years must be a number above zero.",
    ),
    "rates": ("rate <= -100", "a rate cannot be −100% or lower."),
}


def stage_frame(con: Connection, kind: Kind, rows: pd.DataFrame, load_id: int) -> None:
    types = {"date": "DATE", **dict.fromkeys([*kind.keys, "currency"], "VARCHAR")}
    shown = ", ".join(f'"{c}"::{types.get(c, "DOUBLE")} AS "{c}"' for c in kind.stored)
    con.register("parsed", rows)
    con.execute(
        f"CREATE OR REPLACE TEMP TABLE incoming AS SELECT {load_id} AS load_id, line, {shown} "
        f"FROM parsed"
    )
    con.unregister("parsed")


def _row_keys(kind: Kind) -> list[str]:
    return ["date", *(key for key in kind.keys if key != "value")]


def _describe(row: dict[str, object], kind: Kind) -> str:
    return ", ".join(str(row[key]) for key in _row_keys(kind) if row[key] is not None)


def store(con: Connection, kind: Kind, line_sql: str, skipped: Counter[str]) -> int:
    """Check `incoming`, append it to its table, and return the number of rows that it adds."""
    checked = kind.values if kind.name == "segment_weights" else kind.numbers
    faults = [_FAULTS[name] for name in checked if name in _FAULTS]
    for test, cause in [*faults, *([_RATE_FAULTS[kind.name]] if "rate" in kind.values else [])]:
        found = records(
            con, f"SELECT *, {line_sql}::BIGINT AS n FROM incoming WHERE {test} ORDER BY n LIMIT 1"
        )
        if found:
            raise FileError(
                f"{_describe(found[0], kind)}: {cause}", found[0]["n"], owner=found[0][kind.owner]
            )
    keys, columns = sql_list(["load_id", *_row_keys(kind)]), sql_list(["load_id", *kind.stored])
    source = "incoming"
    repeats = _repeats(con, keys)
    if repeats and kind.weighted:
        sums = ", ".join(f"list_sum(list_sort(list({name}))) AS {name}" for name in kind.numbers)
        source = f"(SELECT {keys}, {sums} FROM incoming GROUP BY {keys})"
    elif repeats and kind.name in EVENT_KINDS:
        # Income and a capital gain may go ex on one day, in a row each.
        payout = f"list_sum(list_sort(list({kind.values[0]}))) AS {kind.values[0]}"
        _refuse_conflicts(con, kind, line_sql, ("split", "currency"))
        source = f"""(SELECT {keys}, {payout}, max(split) AS split, max(currency) AS currency
            FROM (SELECT DISTINCT {columns} FROM incoming) GROUP BY {keys})"""
    elif repeats:
        _refuse_conflicts(con, kind, line_sql, kind.stored)
        source = f"(SELECT DISTINCT {columns} FROM incoming)"
        skipped["repeats"] += repeats
    # Sorted by owner, so that reading one fund skips the blocks of all the others.
    count = scalar(
        con,
        f'INSERT INTO {kind.name} SELECT {columns} FROM {source} ORDER BY "{kind.owner}", date',
    )
    content = f"hash(hash({sql_list(kind.columns)}))"
    if kind.in_currency:
        content = f"if(currency IS NULL, {content}, hash(hash({sql_list(kind.stored)})))"
    con.execute(
        f"""INSERT INTO extents
        SELECT load_id, '{kind.name}', {kind.owner_sql}, min(date), max(date), count(*),
            bit_xor({content})
        FROM {source} GROUP BY load_id, {kind.owner_sql} ORDER BY 1, 3"""
    )
    return int(count)


def _repeats(con: Connection, keys: str) -> int:
    """How many rows repeat an earlier one's keys. Sorting hashes is quicker than DISTINCT."""
    hashes = np.asarray(con.execute(f"SELECT hash({keys}) AS h FROM incoming").fetchnumpy()["h"])
    hashes.sort()
    return int((hashes[1:] == hashes[:-1]).sum())


def _refuse_conflicts(con: Connection, kind: Kind, line_sql: str, figures: tuple[str, ...]) -> None:
    keys = sql_list(["load_id", *_row_keys(kind)])
    differ = f"count(DISTINCT hash({sql_list(figures)})) > 1"
    if kind.name in EVENT_KINDS:
        differ = " OR ".join(f"count(DISTINCT {name}) > 1" for name in figures)
    found = records(
        con,
        f"""SELECT {keys}, list_sort(list({line_sql}::BIGINT)) AS lines FROM incoming
        GROUP BY {keys} HAVING {"count(*) > 1" if kind.snapshot else differ}
        ORDER BY lines LIMIT 1""",
    )
    if found:
        first, *_, last = found[0]["lines"]
        raise FileError(
            f"{_describe(found[0], kind)} is a duplicate{f' of line {first}' if first else ''}"
            f"{'' if kind.snapshot else ', with a conflicting value'}.",
            last,
            owner=found[0][kind.owner],
        )


def store_valuations(con: Connection, load_id: int, valuations: pd.DataFrame) -> None:
    con.register("valued", valuations)
    con.execute(
        f"""INSERT INTO valuations BY NAME SELECT {load_id} AS load_id, * FROM valued
        ORDER BY security, date"""
    )
    con.unregister("valued")


def store_mentions(con: Connection, load_id: int, mentions: pd.DataFrame) -> None:
    """Keep the names, sectors and currencies that other kinds of file give in passing."""
    con.register("mentioned", mentions)
    con.execute(
        f"""INSERT INTO mentions SELECT DISTINCT ON (security, attribute) {load_id}, security,
        attribute, value FROM mentioned ORDER BY security, attribute, value"""
    )
    con.unregister("mentioned")
