"""The fast path: DuckDB reads a large, clean CSV itself.

Anything in the least unusual is left to the general reader, which can say what and where.
"""

from pathlib import Path

import duckdb
import numpy as np

from warehouse.database import Connection, scalar
from warehouse.kinds import CASH, EVENT_KINDS, KINDS, Kind, sql_list
from warehouse.reading.identifiers import is_cash_name, texts
from warehouse.reading.sheet import MAX_CELL_CHARACTERS, tidy
from warehouse.reading.totals import is_total, may_be_total
from warehouse.units import refuse_percent_returns, weights_are_percent

MIN_BYTES = 200_000


def _kind_of(header: list[str]) -> Kind | None:
    for kind in KINDS.values():
        needed = {"date", *kind.keys, *kind.values}
        if kind.name == "holdings" and "weight" not in header:
            needed = needed - {"weight"} | {"market_value"}
        if kind.name not in (
            "securities",
            "funds",
            "bonds",
            "curves",
            "segments",
            "segment_weights",
            "index_segment_weights",
            "fx",
            *EVENT_KINDS,
        ) and (needed <= set(header) <= set(kind.columns) and len(set(header)) == len(header)):
            return kind
    return None


def stage_clean_csv(con: Connection, path: Path) -> tuple[Kind, list[str]] | None:
    """Fill the table `incoming` and return its kind and header, or `None` if it is not clean."""
    with path.open("rb") as stream:
        first = stream.readline(1000).removeprefix(b"\xef\xbb\xbf")
    header = first.decode("ascii", "replace").rstrip("\r\n").split(",")
    kind = _kind_of(header)
    # DuckDB would take these characters in a path for a pattern.
    if kind is None or path.stat().st_size < MIN_BYTES or set(str(path)) & set("*?[{"):
        return None
    types = {name: "DOUBLE" if name in kind.numbers else "VARCHAR" for name in header}
    shown = {name: f'"{name}"' if name in header else "NULL::DOUBLE" for name in kind.columns}
    shown |= {"currency": "NULL::VARCHAR"} if kind.in_currency else {}
    for name in {"distribution", "dividend", "split"}.intersection(header):
        shown[name] = f"coalesce(nullif({name}, 0), {int(name == 'split')})"
    try:
        con.execute(
            f"""CREATE OR REPLACE TEMP TABLE incoming AS
            SELECT {", ".join(f'{value} AS "{name}"' for name, value in shown.items())}
            FROM read_csv(?, columns = ?, header = true, auto_detect = false, delim = ',',
                quote = '"', escape = '"', dateformat = '%Y-%m-%d', compression = 'none',
                strict_mode = true, hive_partitioning = false)""",
            [str(path), types | {"date": "DATE"}],
        )
        value = next(name for name in kind.numbers if name in header)
        if not _is_plain(con, kind, value):
            return None
        _settle_units(con, kind, value)
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        return None
    return kind, header


def _is_plain(con: Connection, kind: Kind, value: str) -> bool:
    odd = [f'"{value}" IS NULL', "date IS NULL", "date NOT BETWEEN '1800-01-01' AND '2200-12-31'"]
    odd += [f'NOT abs("{name}") < 1e200' for name in kind.numbers]
    if scalar(con, f"SELECT 1 FROM incoming WHERE {' OR '.join(odd)} LIMIT 1"):
        return False
    for key in kind.keys:
        names = [
            row[0] or "" for row in con.execute(f'SELECT DISTINCT "{key}" FROM incoming').fetchall()
        ]
        if max(map(len, names), default=0) > MAX_CELL_CHARACTERS:
            return False
        if "" in names or names != list(texts(np.array([tidy(n) for n in names], dtype=object))):
            return False
        if key == "security" and kind.weighted:
            special = (
                is_total(name) or may_be_total(name) or is_cash_name(name)
                for name in names
                if name != CASH
            )
            if any(special):
                return False
    return True


def _settle_units(con: Connection, kind: Kind, value: str) -> None:
    """Bring weights to fractions, and check that returns are."""
    if value == "weight":
        keys = sql_list(["date", kind.owner])
        sums = con.execute(f"SELECT sum(weight) AS s FROM incoming GROUP BY {keys}").fetchnumpy()
        if weights_are_percent(np.asarray(sums["s"], dtype=float), value):
            con.execute("UPDATE incoming SET weight = weight / 100")
    if value == "return":
        found = con.execute('SELECT median(abs("return")), min("return") FROM incoming')
        median_size, lowest = found.fetchall()[0]
        refuse_percent_returns(median_size, lowest, value)
