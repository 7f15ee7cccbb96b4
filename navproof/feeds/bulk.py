"""The fast path: DuckDB reads plain CSV itself, a large file or many small ones at once.

Anything in the least unusual is left to the general reader, which can say what and where.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from navproof.feeds.reading import column_names as names
from navproof.feeds.reading.dates import parse_dates
from navproof.feeds.reading.identifiers import is_cash_name, texts
from navproof.feeds.reading.sheet import MAX_CELL_CHARACTERS, tidy
from navproof.feeds.reading.totals import is_total, may_be_total
from navproof.feeds.units import refuse_percent_returns, weights_are_percent
from navproof.workspace.sources import Source
from warehouse.currencies import currency_code, major_currency
from warehouse.database import Connection, scalar
from warehouse.errors import FileError
from warehouse.kinds import CASH, KINDS, Kind

_KINDS = (
    "navs", "prices", "holdings", "index_weights", "index_levels", "rates", "fund_returns",
    "index_returns", "security_returns",
)  # fmt: skip
_SAMPLE_BYTES = 4096
_HEEDED = {"match", "kind", "date_format", "decimal"}
_NEEDS_THOUGHT = {*names.ADJUSTED, *names.VAGUE_IDS, *names.POSITION_DATES, *names.PERHAPS_TOTAL}
_NUMBERS = {
    ",": r"-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?",
    ".": r"-?\d+(\.\d+)?",
    None: r"-?\d+(\.\d+)?([eE][-+]?\d\d?)?",
}
"""By the decimal mark. DuckDB's own casts take more, such as `1_01`, and the date `epoch`."""


@dataclass(frozen=True)
class Dialect:
    """`columns` are our names for those in the `header`.

    With no `decimal` mark, commas part the cells and a point is beyond doubt. `iso` is of dates.
    """

    kind: Kind
    header: tuple[str, ...]
    columns: tuple[str, ...]
    delimiter: str
    decimal: str | None
    iso: bool
    rule: tuple[str | None, str | None]
    """The rule's date format and decimal mark."""

    @property
    def understood(self) -> list[str]:
        if self.header == self.columns:
            return ["clean CSV with the standard columns"]
        return [
            f'{ours} from "{name}"' for ours, name in zip(self.columns, self.header, strict=True)
        ]

    @property
    def value(self) -> str:
        return next(name for name in self.kind.numbers if name in self.columns)


def _column(name: str) -> str | None:
    """Our name for a column, if its own says no more than that, such as a unit."""
    plain, ranked = names.words(name), names.ranked_role(name)
    if name in ("dividend", "distribution", "market_value"):
        return name
    if not re.fullmatch(r"[^\W\d_]+", name) or " " in plain or plain in _NEEDS_THOUGHT:
        return None
    if ranked is None or ranked[1] == names.GUESSED or len(plain) != len(name):
        return None
    return None if names.level_basis(name) or names.says_percent(name) else ranked[0]


@lru_cache(maxsize=256)
def _layout(line: str) -> tuple[Kind, tuple[str, ...], tuple[str, ...], str] | None:
    delimiter = max(",;\t|", key=line.count)
    columns = tuple(_column(name) or "" for name in line.split(delimiter))
    header = tuple(line.split(delimiter))
    for kind in map(KINDS.__getitem__, _KINDS):
        needed = {"date", *kind.keys, *kind.values}
        if kind.name == "holdings" and "weight" not in columns:
            needed = needed - {"weight"} | {"market_value"}
        # What holdings say of a security's ISIN or ticker is kept, and only in the general way.
        identifies = kind.weighted and any(map(names.identifier_type, header))
        if (
            needed <= set(columns) <= set(kind.stored)
            and len(set(columns)) == len(columns)
            and not identifies
        ):
            return kind, header, columns, delimiter
    return None


def dialect_of(path: Path, rule: Source, own_names: Mapping[str, list[str]]) -> Dialect | None:
    """From the file's first lines. The rest is held to it as it is read."""
    # DuckDB would take these characters in a path for a pattern.
    if rule.model_fields_set - _HEEDED or not re.fullmatch(r"[^*?[{\ud800-\udfff]+", str(path)):
        return None
    with path.open("rb") as stream:
        first, _, rest = stream.read(_SAMPLE_BYTES).decode("utf-8-sig", "replace").partition("\n")
    if (layout := _layout(first.removesuffix("\r"))) is None or rule.kind not in (
        None,
        layout[0].name,
    ):
        return None
    kind, header, columns, delimiter = layout
    taught = {names.words(name) for each in own_names.values() for name in each}
    cells = rest.partition("\n")[0].removesuffix("\r").split(delimiter)
    if len(cells) != len(columns) or taught.intersection(map(names.words, header)):
        return None
    iso = not rule.date_format and bool(
        re.fullmatch(r"\d{4}-\d\d-\d\d", cells[columns.index("date")])
    )
    decimal = rule.decimal or (
        None if delimiter == "," else "," if re.search(r"\d,\d", rest) else "."
    )
    return Dialect(kind, header, columns, delimiter, decimal, iso, (rule.date_format, rule.decimal))


def stage(con: Connection, dialect: Dialect, files: Mapping[int, Path]) -> list[int] | None:
    """Fill the table `incoming` from these files, by their loads.

    Returns the loads whose weights were in percent, or `None` if the files are not plain.
    """
    try:
        _read(con, dialect, files)
        if not (_is_plain(con, dialect, len(files)) and _has_plain_names(con, dialect)):
            return None
        in_percent = _settle_units(con, dialect.kind, dialect.value)
        return in_percent if dialect.iso or _settle_dates(con, dialect) else None
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        return None


def _parsed(name: str, dialect: Dialect) -> str:
    """SQL for a column's values. A number in any but the usual forms becomes NaN."""
    text = f'"{name}"'
    if name == "date" and dialect.iso:
        return f"CASE WHEN {text} LIKE '____-__-__' THEN {text}::DATE END"
    if name not in dialect.kind.numbers:
        return text
    digits = f"replace(replace({text}, '.', ''), ',', '.')" if dialect.decimal == "," else text
    return f"""CASE WHEN regexp_full_match({text}, '{_NUMBERS[dialect.decimal]}')
        THEN {digits}::DOUBLE WHEN {text} IS NOT NULL THEN 'NaN' END"""


def _read(con: Connection, dialect: Dialect, files: Mapping[int, Path]) -> None:
    """`settles` marks a number that shows its decimal mark."""
    kind, mark = dialect.kind, dialect.decimal
    shown = dict.fromkeys(kind.stored, "NULL::DOUBLE")
    shown |= {"currency": "NULL::VARCHAR"} if kind.in_currency else {}
    shown |= {name: _parsed(name, dialect) for name in dialect.columns}
    settles, value = "true", f'"{dialect.value}"'
    if mark and not dialect.rule[1]:
        no_thousands = f"{value}[-4] <> '{mark}' OR {value}[:2] = '0{mark}'"
        settles = f"contains({value}, '{mark}') AND ({no_thousands})"
    for name in {"distribution", "dividend", "split"}.intersection(dialect.columns):
        shown[name] = f"coalesce(nullif({shown[name]}, 0), {int(name == 'split')})"
    load = f"{list(files)}[file_index::INTEGER + 1]" if len(files) > 1 else str(*files)
    con.execute(
        f"""CREATE OR REPLACE TEMP TABLE incoming AS SELECT {load} AS load_id, {settles} AS settles,
            {", ".join(f'{value} AS "{name}"' for name, value in shown.items())}
        FROM read_csv(?, columns = ?, header = true, auto_detect = false, delim = ?, quote = '"',
            escape = '"', compression = 'none', strict_mode = true,
            hive_partitioning = false)""",
        [
            list(map(str, files.values())),
            dict.fromkeys(dialect.columns, "VARCHAR"),
            dialect.delimiter,
        ],
    )


def _is_plain(con: Connection, dialect: Dialect, files: int) -> bool:
    kind = dialect.kind
    odd = [
        f'"{dialect.value}" IS NULL',
        "date IS NULL",
        *(f'NOT abs("{n}") < 1e200' for n in kind.numbers),
    ]
    odd += ["date NOT BETWEEN '1800-01-01' AND '2200-12-31'"] * dialect.iso
    odd += ["weight = 0"] * ({"weight", "market_value"} <= set(dialect.columns))
    odd += ["currency IS NULL"] * ("currency" in dialect.columns)
    # A lone ticker or ISIN may be a fund's or an index's.
    lone = kind.owner == "security" and "security" not in dialect.header
    several = "min(security) <> max(security)" if lone else "true"
    sound = f"""SELECT count(*) FROM (SELECT 1 FROM incoming GROUP BY load_id
        HAVING bool_or(settles) AND {several} AND bool_or({" OR ".join(odd)}) IS NOT true)"""
    return bool(scalar(con, sound) == files)


def _distinct(con: Connection, column: str) -> list[str]:
    return [
        row[0] or "" for row in con.execute(f'SELECT DISTINCT "{column}" FROM incoming').fetchall()
    ]


def _has_plain_names(con: Connection, dialect: Dialect) -> bool:
    for key in dialect.kind.keys:
        found = _distinct(con, key)
        if (
            "" in found
            or max(map(len, found)) > MAX_CELL_CHARACTERS
            or re.search(r"[\x00-\x1f]", "".join(found))
        ):
            return False
        if found != list(texts(np.array([tidy(name) for name in found], dtype=object))):
            return False
        special = (is_total(n) or may_be_total(n) or is_cash_name(n) for n in found if n != CASH)
        if key == "security" and dialect.kind.weighted and any(special):
            return False
    codes = _distinct(con, "currency") if "currency" in dialect.columns else []
    return all(currency_code(code) == code == major_currency(code) for code in codes)


def _settle_dates(con: Connection, dialect: Dialect) -> bool:
    """Each file's few distinct dates go through the general reader."""
    written = con.execute("SELECT DISTINCT load_id, date FROM incoming ORDER BY ALL").fetchall()
    if not all(re.fullmatch(r"\d{1,4}[./-]\d\d?[./-]\d{1,4}|\d{8}", text) for _, text in written):
        return False
    dates = []
    for _, rows in groupby(written, lambda row: row[0]):
        cells = np.array([text for _, text in rows], dtype=object)
        try:
            dates.append(parse_dates(cells, np.arange(len(cells)), "", dialect.rule[0]))
        except FileError:
            return False
    table = pd.DataFrame(written, columns=["load_id", "date"]).assign(day=np.concatenate(dates))
    con.register("days", table)
    con.execute(
        """CREATE OR REPLACE TEMP TABLE incoming AS SELECT incoming.* REPLACE (day::DATE AS date)
        FROM incoming JOIN days USING (load_id, date)"""
    )
    con.unregister("days")
    return True


def _by_load(con: Connection, sql: str) -> Sequence[tuple[int, list[float]]]:
    return con.execute(f"SELECT load_id, {sql} GROUP BY load_id").fetchall()


def _settle_units(con: Connection, kind: Kind, value: str) -> list[int]:
    """Bring each file's weights to fractions, and check that its returns are."""
    percent = []
    if value == "weight":
        sums = f"""list(s) FROM (SELECT load_id, sum(weight) AS s FROM incoming
            GROUP BY load_id, date, "{kind.owner}")"""
        if percent := [
            n for n, each in _by_load(con, sums) if weights_are_percent(np.array(each), value)
        ]:
            con.execute(
                f"UPDATE incoming SET weight = weight / 100 WHERE load_id IN (SELECT "
                f"unnest({percent}))"
            )
    if value == "return":
        for _, (size, lowest) in _by_load(
            con, '[median(abs("return")), min("return")] FROM incoming'
        ):
            refuse_percent_returns(size, lowest, value)
    return percent
