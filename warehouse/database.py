"""Opening the DuckDB file: waiting for it, checking its version, and migrating it."""

import datetime as dt
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from warehouse import schema
from warehouse.errors import WarehouseError, WarehouseInUse

Connection = duckdb.DuckDBPyConnection

_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.4.0",
    "memory_limit": "1GB",
}
_CACHE_BYTES = 64_000_000


def now() -> dt.datetime:
    """The time as the warehouse keeps it: UTC, without a zone."""
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def scalar(con: Connection, sql: str, parameters: object = None) -> Any:
    rows = con.execute(sql, parameters).fetchall()
    return rows[0][0] if rows else None


def records(con: Connection, sql: str, parameters: object = None) -> list[dict[str, Any]]:
    cursor = con.execute(sql, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def literal(text: str) -> str:
    return "'{}'".format(text.replace("'", "''"))


def renaming(table: str, column: str, names: Mapping[str, str]) -> str:
    """A table for a FROM clause, in which a column has new names in place of old ones."""
    if not names:
        return table
    quoted = {name: literal(name) for name in (*names, *names.values())}
    cases = " ".join(f"WHEN {quoted[old]} THEN {quoted[new]}" for old, new in names.items())
    olds = ", ".join(quoted[old] for old in names)
    # A filter on the column still reaches the first branch, which holds nearly all the rows.
    return f"""(SELECT * FROM {table} WHERE {column} IS NULL OR {column} NOT IN ({olds}) UNION ALL
        SELECT * REPLACE (CASE {column} {cases} END AS {column}) FROM {table}
        WHERE {column} IN ({olds})) AS {table}"""


def append(con: Connection, table: str, *values: object) -> None:
    con.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(values))})", values)


@contextmanager
def transaction(con: Connection) -> Iterator[None]:
    con.execute("BEGIN")
    try:
        yield
    except BaseException:
        with suppress(duckdb.Error):
            con.execute("ROLLBACK")
        raise
    con.execute("COMMIT")


def trim_cache(con: Connection) -> None:
    """Forget the blocks that were read, once they are many.

    DuckDB keeps them up to its memory limit, which is set for sorting. Reading fund after fund
    would fill that room with rows that are not needed again.
    """
    if scalar(con, "SELECT sum(memory_usage_bytes) FROM duckdb_memory()") > _CACHE_BYTES:
        try:
            with suppress(duckdb.OutOfMemoryException):
                con.execute(f"SET memory_limit = '{_CACHE_BYTES // 2}B'")
        finally:
            con.execute(f"SET memory_limit = '{_CONFIG['memory_limit']}'")


def scratch() -> Connection:
    """An empty warehouse in memory."""
    con = duckdb.connect(config=_CONFIG)
    con.execute("SET enable_progress_bar = false")
    _migrate(con, 0)
    return con


@contextmanager
def connect(path: Path, write: bool = False, wait_seconds: float = 10) -> Iterator[Connection]:
    """The warehouse at `path`, at the current version. One process writes, or many read."""
    try:
        with _prepared(path, write, wait_seconds) as con:
            yield con
    except (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        raise WarehouseError(
            f"The warehouse {path} could not be read or written: {str(error).splitlines()[0]}\n"
            "If the disk is full, free some space and run again: nothing half-written is kept. "
            "If the file is damaged, restore a backup."
        ) from None


def _prepared(path: Path, write: bool, wait_seconds: float) -> Connection:
    if not path.exists():
        if not write:
            return scratch()
        _create(path)
    # A writer would fold a log into the file, and a newer version's file must stay untouched.
    writing = write and not path.with_name(f"{path.name}.wal").exists()
    con = _open(path, writing, wait_seconds)
    version = _version(con, path)
    if version == len(schema.MIGRATIONS) and writing == write:
        return con
    if version < len(schema.MIGRATIONS):
        con.close()
        _back_up(path, version, wait_seconds)
    con.close()
    con = _open(path, True, wait_seconds)
    _migrate(con, _version(con, path))
    return con


def _create(path: Path) -> None:
    """Build the file under another name, so that a crash leaves a whole warehouse or none."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with _open(draft, True, 0) as con:
            _migrate(con, 0)
        try:
            os.link(draft, path)
        except OSError:
            if not path.exists():
                draft.rename(path)
    finally:
        draft.unlink(missing_ok=True)


def _open(path: Path, write: bool, wait_seconds: float) -> Connection:
    deadline = time.monotonic() + wait_seconds
    while True:
        try:
            con = duckdb.connect(path, read_only=not write, config=_CONFIG)
        except duckdb.IOException as error:
            if "lock" not in str(error).lower().replace("block", ""):
                raise
            if time.monotonic() >= deadline:
                raise WarehouseInUse(
                    f"The warehouse {path} is in use by another process, probably a night that is "
                    "still running. Try again when it has finished."
                ) from None
            time.sleep(0.2)
        else:
            con.execute("SET enable_progress_bar = false")
            return con


def _version(con: Connection, path: Path) -> int:
    try:
        version = int(scalar(con, "SELECT max(version) FROM schema_versions"))
    except duckdb.CatalogException:
        con.close()
        raise WarehouseError(f"{path} is not a navproof warehouse. Move it away.") from None
    if version > len(schema.MIGRATIONS):
        con.close()
        raise WarehouseError(
            f"{path} was written by a newer navproof (format {version}; this one knows "
            f"{len(schema.MIGRATIONS)}). It has not been touched. Upgrade navproof."
        )
    return version


def _back_up(path: Path, version: int, wait_seconds: float) -> None:
    # Copying while connected would drop this process's lock, so the log is folded in first.
    with _open(path, True, wait_seconds) as con:
        con.execute("CHECKPOINT")
    backup = path.with_name(f"{path.name}.v{version}-{now():%Y%m%dT%H%M%S}.bak")
    draft = backup.with_suffix(".part")
    shutil.copyfile(path, draft)
    draft.replace(backup)


def _migrate(con: Connection, version: int) -> None:
    for number, script in enumerate(schema.MIGRATIONS[version:], version + 1):
        with transaction(con):
            con.execute(script)
            append(con, "schema_versions", number, now())
