"""Work that a small file could make vast, done in a process of its own with limits.

calamine aborts its process when memory runs out, and DuckDB cannot interrupt every function. The
other process runs this very file, and so it imports nothing of navproof.
"""

import io
import json
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

MAX_MEMORY_BYTES = 1500 * 2**20
MAX_RESULT_CHARACTERS = 256 * 2**20

Workbook = dict[str, tuple[list[list[Any]], bool]]
"""Each sheet's rows, and whether it is visible."""
_Result = TypeVar("_Result")


class OverTheLimit(Exception):
    """The work ran out of memory or time."""


class TaskFailed(Exception):
    """The work raised an error, whose words this has."""


def confined(task: Callable[..., _Result], *arguments: object, seconds: float) -> _Result:
    """The result of one of this module's functions."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", __file__],
            input=pickle.dumps((task.__name__, arguments)),
            capture_output=True,
            timeout=seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise OverTheLimit(f"{seconds:g} seconds") from None
    if done.returncode:
        raise OverTheLimit(f"{MAX_MEMORY_BYTES // 2**20:,} MiB of memory")
    result: _Result
    result, error = pickle.loads(done.stdout)
    if error is not None:
        raise TaskFailed(error)
    return result


def _refuse_vast_text(rows: list[Any]) -> None:
    if sum(len(c) for row in rows for c in row if type(c) is str) > MAX_RESULT_CHARACTERS:
        raise MemoryError


def workbook_cells(data: bytes) -> Workbook:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {
        sheet.name: (
            book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
            sheet.visible == SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
    }
    _refuse_vast_text([row for rows, _ in sheets.values() for row in rows])
    return sheets


def selected_rows(query: str, lines: list[tuple[str, int, list[str]]]) -> list[list[Any]]:
    """The names of a query's columns, and then its rows. It sees `lines`, `cells` and no more."""
    import duckdb

    settings: dict[str, Any] = {
        "enable_external_access": False,
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "memory_limit": f"{MAX_MEMORY_BYTES // 2}B",
        "temp_directory": "",
        "threads": 1,
    }
    con = duckdb.connect(config=settings)
    records = json.dumps([{"sheet": sheet, "line": line, "c": c} for sheet, line, c in lines])
    con.execute(
        """CREATE TABLE lines AS SELECT unnest(from_json(?,
            '[{"sheet": "VARCHAR", "line": "INTEGER", "c": ["VARCHAR"]}]'), max_depth := 2)""",
        [records],
    )
    con.execute(
        """CREATE TABLE cells AS FROM (
            SELECT sheet, line, generate_subscripts(c, 1) AS col, unnest(c) AS value FROM lines)
        WHERE value <> ''"""
    )
    con.execute("SET enable_progress_bar = false; SET lock_configuration = true")
    if [each.type for each in con.extract_statements(query)] != [duckdb.StatementType.SELECT]:
        raise ValueError("it must be one SELECT")
    try:
        cursor = con.execute(query)
        rows = [[column[0] for column in cursor.description], *map(list, cursor.fetchall())]
    except duckdb.OutOfMemoryException:
        raise MemoryError from None
    _refuse_vast_text(rows)
    return rows


def _serve() -> None:
    """Running out of memory ends the process with an error, as an abort does."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
    name, arguments = pickle.load(sys.stdin.buffer)
    answer: tuple[object, str | None]
    try:
        answer = globals()[name](*arguments), None
    except MemoryError:
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        answer = None, str(error)
    pickle.dump(answer, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
