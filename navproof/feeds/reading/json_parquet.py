"""JSON and Parquet, as sheets whose first row names the fields."""

import json
import re
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from navproof.feeds.reading.dates import could_be_date, is_dated
from navproof.feeds.reading.sheet import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_JSON_DEPTH,
    MAX_RECORDS,
    Row,
    Sheet,
    cell,
    within,
    within_cells,
)
from warehouse.database import Connection, scalar, scratch
from warehouse.errors import FileError

Record = dict[str, Any]


def _unique(pairs: list[tuple[str, Any]]) -> Record:
    if len(record := dict(pairs)) < len(pairs):
        raise FileError("a JSON object names one field twice.")
    return record


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text, object_pairs_hook=_unique)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads(f"[{text.strip().replace(chr(10), ',' + chr(10))}]")
    except json.JSONDecodeError as error:
        raise FileError(f"this is not valid JSON: {error.msg}.", error.lineno) from None
    except RecursionError:
        within(MAX_JSON_DEPTH + 1, MAX_JSON_DEPTH, "levels of nesting")


def _is_flat(node: Any) -> bool:
    return isinstance(node, dict) and not any(isinstance(v, dict | list) for v in node.values())


def _is_keyed_table(node: Record) -> bool:
    """Whether an object is itself a list of records, each under its row number, date or code."""
    records = list(node.values())
    return (
        len(records) > 1 and all(map(_is_flat, records)) and records[0].keys() == records[1].keys()
    )


def _is_series(node: Any) -> bool:
    """Whether an object has a figure for each of some dates."""
    return bool(_is_flat(node) and node) and all(map(is_dated, node))


def _fields(node: Record, inherited: Record) -> tuple[Record, Record]:
    """An object's own fields, with those of the flat objects in it; and what nests deeper."""
    own = dict(inherited)
    nested: Record = {}
    for key, value in node.items():
        if _is_series(value):
            nested[key] = [{"date": date, key: figure} for date, figure in value.items()]
        elif _is_flat(value):
            for inner, item in value.items():
                if inner in ("value", "amount", "raw"):
                    own[key] = item
                else:
                    own[f"{key} {inner}" if inner in node or inner in own else inner] = item
        elif isinstance(value, dict | list):
            nested[key] = value
        else:
            own[key] = value
    return own, nested


def _flatten(node: Any, inherited: Record, depth: int) -> dict[str, list[Record]]:
    """Lists of records by the field that holds them. A record inherits the fields around it."""
    within(depth, MAX_JSON_DEPTH, "levels of nesting")
    found: dict[str, list[Record]] = {}
    if isinstance(node, list):
        for item in node:
            for name, rows in _flatten(item, inherited, depth + 1).items():
                found.setdefault(name, []).extend(rows)
        return found
    if not isinstance(node, dict):
        return found
    if _is_series(node):
        return {"": [{**inherited, "date": date, "value": value} for date, value in node.items()]}
    if _is_keyed_table(node):
        field = "date" if all(map(could_be_date, node)) else "code"
        return {"": [{**inherited, field: key, **record} for key, record in node.items()]}
    own, nested = _fields(node, inherited)
    for key, value in nested.items():
        for name, rows in _flatten(value, own, depth + 1).items():
            found.setdefault(f"{key}.{name}".strip("."), []).extend(rows)
    return found or ({} if nested and not depth else {"": [own]})


def _as_rows(document: Any) -> list[list[Any]] | None:
    """The table, where JSON holds one as rows or columns and not as records."""
    if isinstance(document, list):
        flat = all(isinstance(row, list) and _is_flat(dict(enumerate(row))) for row in document)
        return document if flat else None
    if not isinstance(document, dict) or not document:
        return None
    columns, index = list(document.values()), document.get("index")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        rows = _as_rows([document["columns"], *document["data"]])
    elif all(isinstance(each, list) and len(each) == len(columns[0]) for each in columns):
        rows, index = _as_rows([list(document), *map(list, zip(*columns, strict=True))]), None
    elif all(map(_is_flat, columns)):
        index = list(dict.fromkeys(key for each in columns for key in each))
        if not all(key.isdigit() or could_be_date(key) for key in index):
            return None
        rows = [list(document), *([each.get(key) for each in columns] for key in index)]
    else:
        return None
    if (
        rows
        and isinstance(index, list)
        and len(index) == len(rows) - 1
        and all(could_be_date(cell(key)) for key in index)
    ):
        return [[key, *row] for key, row in zip(["date", *index], rows, strict=True)]
    return rows


def _sheet(name: str | None, rows: list[list[Any]]) -> Sheet:
    """Lines are record numbers, the field names being record 0."""
    cells: list[Row] = [[cell(value) for value in row] for row in rows]
    return Sheet(cells, list(range(len(rows))), name)


def read_json(text: str) -> list[Sheet]:
    within(text.count("{") + text.count("["), MAX_RECORDS, "objects and lists")
    document = _parse(text)
    if (rows := _as_rows(document)) is not None:
        return [_sheet(None, rows)]
    groups = _flatten(document, {}, 0)
    sheets = []
    for name, found in groups.items():
        fields = list(dict.fromkeys(key for record in found for key in record))
        within(len(fields), MAX_COLUMNS, "columns")
        within_cells(len(fields) * len(found), sum(map(len, found)))
        table: list[list[Any]] = [
            fields,
            *([record.get(key) for key in fields] for record in found),
        ]
        sheets.append(_sheet(name if len(groups) > 1 else None, table))
    return sheets


def _time_zone(con: Connection, path: Path, column: str) -> str | None:
    """Parquet keeps times in UTC. The local day can be told only if pandas noted their zone."""
    noted = scalar(
        con, "SELECT decode(value) FROM parquet_kv_metadata(?) WHERE key = 'pandas'", [str(path)]
    )
    for each in json.loads(noted or "{}").get("columns", []):
        zone = (each.get("metadata") or {}).get("timezone") or ""
        if each.get("name") == column and re.fullmatch(r"[\w/]+", zone):
            return zone
    return None


def _unpacked_size(table: duckdb.DuckDBPyRelation) -> int:
    """Its cells as text. Parquet keeps a repeated value once, however long it is."""
    lengths = table.aggregate("sum(coalesce(strlen(COLUMNS(*)::VARCHAR), 0) + 1)").fetchall()[0]
    return sum(length or 0 for length in lengths)


def read_parquet(data: bytes, spend: Callable[[int], None]) -> list[Sheet]:
    """`spend` is told of the bytes that it will unpack to, and may refuse them."""
    with tempfile.TemporaryDirectory() as folder, scratch() as con:
        path = Path(folder, "table.parquet")
        path.write_bytes(data)
        try:
            table = con.read_parquet(str(path))
            count = scalar(con, "SELECT count(*) FROM read_parquet(?)", [str(path)])
            within(count * len(table.columns), MAX_CELLS, "cells")
            spend(count * len(table.columns))
            spend(_unpacked_size(table))
            shown = []
            for name, kind in zip(table.columns, map(str, table.types), strict=True):
                column = '"{}"'.format(name.replace('"', '""'))
                if kind == "TIMESTAMP WITH TIME ZONE":
                    zone = _time_zone(con, path, name)
                    column = f"timezone('{zone}', {column})" if zone else f"epoch_ms({column})"
                # A single-precision 0.1 is meant as 0.1, and not as 0.10000000149.
                shown.append(f"{column}::VARCHAR::DOUBLE" if kind == "FLOAT" else column)
            found = table.project(", ".join(shown)).fetchall()
        except duckdb.Error as error:
            reason = str(error).splitlines()[0].replace(str(path), "")
            raise FileError(f"the Parquet file is damaged ({reason}).") from None
        rows = [[float(v) if isinstance(v, Decimal) else v for v in row] for row in found]
        return [_sheet(None, [list(table.columns), *rows])]
