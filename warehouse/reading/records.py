"""JSON and Parquet, as sheets whose first row names the fields."""

import json
import tempfile
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from warehouse.database import scalar, scratch
from warehouse.errors import FileError
from warehouse.reading.sheet import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_JSON_DEPTH,
    Row,
    Sheet,
    cell,
    within,
)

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
    own, nested = dict(inherited), {}
    for key, value in node.items():
        if isinstance(value, dict) and not any(isinstance(v, dict | list) for v in value.values()):
            own = {**value, **own}
        elif isinstance(value, dict | list):
            nested[key] = value
        else:
            own[key] = value
    for key, value in nested.items():
        for name, rows in _flatten(value, own, depth + 1).items():
            found.setdefault(f"{key}.{name}".strip("."), []).extend(rows)
    return found or ({} if nested and not depth else {"": [own]})


def _as_rows(document: Any) -> list[list[Any]] | None:
    """The table, where JSON holds one as rows or columns and not as records."""
    if isinstance(document, dict) and document:
        if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
            return _as_rows([document["columns"], *document["data"]])
        columns = [list(v.values()) if isinstance(v, dict) else v for v in document.values()]
        keys = {tuple(v) if isinstance(v, dict) else () for v in document.values()}
        numbered = len(keys) == 1 and all(key.isdigit() for key in next(iter(keys)))
        if numbered and all(isinstance(each, list) for each in columns):
            even = len(set(map(len, columns))) == 1
            return (
                _as_rows([list(document), *map(list, zip(*columns, strict=True))]) if even else None
            )
    flat = isinstance(document, list) and all(
        isinstance(row, list) and not any(isinstance(value, dict | list) for value in row)
        for row in document
    )
    return document if flat else None


def _sheet(name: str | None, rows: list[list[Any]]) -> Sheet:
    """Lines are record numbers, the field names being record 0."""
    cells: list[Row] = [[cell(value) for value in row] for row in rows]
    return Sheet(cells, list(range(len(rows))), name)


def read_json(text: str) -> list[Sheet]:
    document = _parse(text)
    if (rows := _as_rows(document)) is not None:
        return [_sheet(None, rows)]
    groups = _flatten(document, {}, 0)
    sheets = []
    for name, found in groups.items():
        fields = list(dict.fromkeys(key for record in found for key in record))
        within(len(fields), MAX_COLUMNS, "columns")
        within(len(fields) * len(found), MAX_CELLS, "cells")
        table: list[list[Any]] = [
            fields,
            *([record.get(key) for key in fields] for record in found),
        ]
        sheets.append(_sheet(name if len(groups) > 1 else None, table))
    return sheets


def read_parquet(data: bytes) -> list[Sheet]:
    with tempfile.TemporaryDirectory() as folder, scratch() as con:
        path = Path(folder, "table.parquet")
        path.write_bytes(data)
        try:
            table = con.read_parquet(str(path))
            count = scalar(con, "SELECT count(*) FROM read_parquet(?)", [str(path)])
            within(count * len(table.columns), MAX_CELLS, "cells")
            shown = []
            for name, kind in zip(table.columns, map(str, table.types), strict=True):
                column = '"{}"'.format(name.replace('"', '""'))
                if kind == "TIMESTAMP WITH TIME ZONE":
                    column = f"epoch_ms({column})"
                # A single-precision 0.1 is meant as 0.1, and not as 0.10000000149.
                shown.append(f"{column}::VARCHAR::DOUBLE" if kind == "FLOAT" else column)
            found = table.project(", ".join(shown)).fetchall()
        except duckdb.Error as error:
            reason = str(error).splitlines()[0].replace(str(path), "")
            raise FileError(f"the Parquet file is damaged ({reason}).") from None
        rows = [[float(v) if isinstance(v, Decimal) else v for v in row] for row in found]
        return [_sheet(None, [list(table.columns), *rows])]
