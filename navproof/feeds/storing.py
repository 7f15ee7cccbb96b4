"""One file's rows, from its bytes into the warehouse's tables."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, field
from enum import StrEnum
from pathlib import Path

import pandas as pd

from navproof.feeds import tie_outs
from navproof.feeds.bulk import Dialect, stage
from navproof.feeds.date_offsets import TradingDayShifter
from navproof.feeds.reader import Reader
from navproof.feeds.reading.column_roles import quoted_list
from navproof.feeds.reading.file import ReadFile
from navproof.feeds.reading.parsed import Note, ParsedTable
from navproof.feeds.reading.sheet import MAX_READ_BYTES
from navproof.workspace.sources import OWNER_KEYS, SHEET, Source
from warehouse.database import Connection, append, scalar
from warehouse.dating import refuse_first_days
from warehouse.errors import Ask, FileError
from warehouse.kinds import KINDS, Kind
from warehouse.staging import stage_frame, store, store_mentions, store_valuations

LARGE_BYTES = 200_000
"""A file of this size is worth the fast path on its own."""
_MOST_SET_ASIDE = 25
_NO_DATA = {"headings or footers", "totals"}


class Outcome(StrEnum):
    LOADED = "loaded"
    EMPTY = "empty"
    UNCHANGED = "unchanged"
    WAITING = "waiting"
    FAILED = "failed"


@dataclass
class FileReport:
    """What became of one file. `rows` is by kind, and `skipped` by reason.

    `units` says how its figures were converted. `layout` stands for that of a refused file. Files
    with the same `feed` are told of together.
    """

    path: str
    outcome: Outcome
    load_id: int | None = None
    rows: dict[str, int] = field(default_factory=dict)
    first_date: str | None = None
    last_date: str | None = None
    skipped: Counter[str] = field(default_factory=Counter)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)
    units: list[str] = field(default_factory=list)
    layout: tuple[object, ...] = ()
    feed: str = ""


class NotPlain(Exception):
    """Some of several files cannot take the fast path."""


@dataclass(frozen=True)
class Stored:
    """`set_aside` has the fault of each fund or security whose rows were left out for it."""

    report: FileReport
    notes: list[Note]
    set_aside: dict[str, FileError]


@dataclass(frozen=True)
class Storer:
    """Call it first in a transaction, which it may begin anew."""

    con: Connection
    shifter: TradingDayShifter | None
    reader: Reader

    def store(self, path: Path, shown: str, rule: Source, load_id: int) -> Stored:
        faults: dict[str, FileError] = {}
        while True:
            report = FileReport(shown, Outcome.LOADED, load_id)
            try:
                without = {"without": [*rule.without, *faults]} if faults else {}
                notes = self._store(path, rule.model_copy(update=without), load_id, report)
                break
            except FileError as error:
                if not error.owner or error.owner in faults or len(faults) == _MOST_SET_ASIDE:
                    raise
                if not rule.set_aside:
                    error.settle = [Ask("set_aside", [True], error.owner)]
                    raise
                faults[error.owner] = error
                self.con.execute("ROLLBACK; BEGIN")
        report.skipped = +report.skipped
        if not sum(report.rows.values()):
            if faults:
                raise next(iter(faults.values()))
            report.outcome = Outcome.EMPTY
            notes.append(Note("empty", f"{_why_empty(report, rule)}, so nothing was loaded."))
        report.first_date, report.last_date = self.con.execute(
            """SELECT min(first_date)::VARCHAR, max(last_date)::VARCHAR
            FROM extents WHERE load_id = ?""",
            [load_id],
        ).fetchall()[0]
        report.warnings = list(dict.fromkeys(note.message for note in notes))
        report.warnings += _unusable(self.con, load_id) if "navs" in report.rows else []
        return Stored(report, notes, faults)

    def store_together(self, files: Mapping[int, tuple[Path, str, Dialect]]) -> list[Stored]:
        """Files by their loads. Raises `NotPlain` or `FileError` if any needs a look of its own."""
        con, loads, skipped = self.con, range(min(files), max(files) + 1), Counter[str]()
        dialects, in_percent = dict.fromkeys(each for *_, each in files.values()), []
        for dialect in dialects:
            paths = {load: path for load, (path, _, own) in files.items() if own == dialect}
            in_percent += self._store_plain(dialect, paths, skipped)[1]
        unusable = "SELECT 1 FROM navs WHERE load_id >= ? AND nav <= 0 LIMIT 1"
        if +skipped or scalar(con, unusable, [loads[0]]):
            raise NotPlain
        notes = self._tied_out({each.kind.name for each in dialects}, loads, Source(match=""))
        found = con.execute(
            """SELECT load_id, kind, sum(row_count), min(first_date)::VARCHAR,
                max(last_date)::VARCHAR
            FROM extents WHERE load_id >= ? GROUP BY ALL ORDER BY load_id""",
            [loads[0]],
        )
        stored = []
        for load, kind, count, start, end in found.fetchall():
            _, shown, dialect = files[load]
            report = FileReport(shown, Outcome.LOADED, load, {kind: count}, start, end)
            _describe_plain(report, dialect, load in in_percent)
            report.warnings = [note.message for note in notes[load]]
            stored.append(Stored(report, notes[load], {}))
        return stored

    def _store(self, path: Path, rule: Source, load_id: int, report: FileReport) -> list[Note]:
        loads = range(load_id, load_id + 1)
        if path.stat().st_size >= LARGE_BYTES and self._store_large(path, rule, report):
            return self._tied_out(report.rows, loads, rule)[load_id]
        file = self.reader.read(path, rule)
        for part in file.parts:
            _describe(report, part)
        for name in dict.fromkeys(part.kind.name for part in file.parts):
            rows = pd.concat([part.rows for part in file.parts if part.kind.name == name])
            report.rows[name] = self._store_rows(KINDS[name], rows, file.rule, report)
        self._store_asides(file, load_id)
        comparable = not any(part.several_currencies for part in file.parts)
        notes = [note for part in file.parts for note in part.notes] + _not_there(file)
        return notes + self._tied_out(report.rows, loads, file.rule, comparable)[load_id]

    def _store_rows(self, kind: Kind, rows: pd.DataFrame, rule: Source, report: FileReport) -> int:
        dated = rows if kind.describes else self._shifted(kind.name, rows, rule)
        stage_frame(self.con, kind, dated, report.load_id or 0)
        count = store(self.con, kind, "line", report.skipped)
        return len(rows.drop_duplicates(["date", kind.owner])) if kind.describes else count

    def _store_asides(self, file: ReadFile, load_id: int) -> None:
        """What a file says beside its rows."""
        con = self.con
        for part in file.parts:
            for owner, adjustment in part.adjustments.items():
                append(con, "adjustments", load_id, part.kind.name, owner, *astuple(adjustment))
            if (valued := part.valuations) is not None:
                owned = valued.rename(columns={"owner": part.kind.owner})
                dates = self._shifted(part.kind.name, owned, file.rule)["date"].to_numpy()
                store_valuations(con, load_id, valued.assign(date=dates))
        mentions = [part.mentions for part in file.parts if part.mentions is not None]
        if mentions := [frame for frame in mentions if len(frame)]:
            store_mentions(con, load_id, pd.concat(mentions))

    def _tied_out(
        self, kinds: Collection[str], loads: range, rule: Source, comparable_values: bool = True
    ) -> dict[int, list[Note]]:
        """The warnings of each load, once none of them contradicts itself."""
        con = self.con
        notes: dict[int, list[Note]] = defaultdict(list)
        if not (rule.dated or rule.corrections):
            refuse_first_days(con, loads[0], loads[-1])
        for kind in (kind for kind in kinds if KINDS[kind].weighted):
            notes |= tie_outs.weights_against_the_whole(con, kind, loads, rule.tie_out)
        if "holdings" in kinds and rule.tie_out and comparable_values:
            tie_outs.weights_against_values(con, loads)
        if "fx" in kinds and rule.tie_out:
            tie_outs.rates_against_their_currencies(con, loads[0])
        return notes

    def _shifted(self, kind: str, rows: pd.DataFrame, rule: Source) -> pd.DataFrame:
        if self.shifter is None or not rule.date_offset:
            return rows
        return self.shifter.shifted(kind, rows, rule.date_offset)

    def _store_plain(
        self, dialect: Dialect, files: dict[int, Path], skipped: Counter[str]
    ) -> tuple[int, list[int]]:
        """How many rows it stored, and the loads whose weights were in percent."""
        if (in_percent := stage(self.con, dialect, files)) is None:
            raise NotPlain
        count = store(self.con, dialect.kind, "NULL", skipped)
        if dialect.kind.name == "prices" and "currency" in dialect.columns:
            self.con.execute(
                """INSERT INTO mentions SELECT load_id, security, 'currency',
                arg_max(currency, date) FROM incoming GROUP BY load_id, security ORDER BY 1, 2"""
            )
        self.con.execute("DROP TABLE incoming")
        return count, in_percent

    def _store_large(self, path: Path, rule: Source, report: FileReport) -> bool:
        """Try the fast path. It keeps no line numbers, so faults go to the general reader."""
        if (dialect := self.reader.dialect(path, rule)) is None:
            return False
        try:
            files = {report.load_id or 0: path}
            report.rows[dialect.kind.name], percent = self._store_plain(
                dialect, files, report.skipped
            )
        except (FileError, NotPlain) as error:
            if isinstance(error, FileError) and path.stat().st_size > MAX_READ_BYTES:
                raise
            # A failed attempt spoils the transaction, in which nothing else has been written yet.
            self.con.execute("ROLLBACK; BEGIN")
            return False
        _describe_plain(report, dialect, bool(percent))
        return True


def _describe_plain(report: FileReport, dialect: Dialect, in_percent: bool) -> None:
    report.columns, report.understood = {"used": list(dialect.header)}, dialect.understood
    report.units = ["weight is in percent"] if in_percent else []


def _describe(report: FileReport, part: ParsedTable) -> None:
    report.skipped += part.skipped
    report.understood = list(dict.fromkeys(report.understood + part.understood))
    report.units = sorted({*report.units, *part.units})
    for fate, names in part.columns.items():
        report.columns[fate] = list(dict.fromkeys(report.columns.get(fate, []) + names))


def _not_there(file: ReadFile) -> list[Note]:
    """Those that `only` lists and the file lacks. A file that is named for its owner has one."""
    rule = file.rule
    if rule.only is None or any(getattr(rule, key) not in (None, SHEET) for key in OWNER_KEYS):
        return []
    loaded = {name for part in file.parts for name in part.rows[part.kind.owner].unique()}
    if absent := sorted(name for name in rule.only if rule.rename.get(name, name) not in loaded):
        return [Note("only", f"`only` lists {quoted_list(absent)}, which the file lacks.")]
    return []


def _why_empty(report: FileReport, rule: Source) -> str:
    if rule.only is not None or rule.where:
        return "The file has no rows that its rule asks for"
    lacks = "no row has a value" if report.skipped.keys() - _NO_DATA else "no rows"
    return f"The file has a header but {lacks}"


def _unusable(con: Connection, load_id: int) -> list[str]:
    count, example = con.execute(
        "SELECT count(*), min(fund || ' on ' || date) FROM navs WHERE load_id = ? AND nav <= 0",
        [load_id],
    ).fetchall()[0]
    plural = f"{count} NAVs are" if count > 1 else "One NAV is"
    return [f"{plural} zero or negative and will not be used, such as {example}."] if count else []
