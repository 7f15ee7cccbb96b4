"""The part of a workspace that loads files and gives back what is stored."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from attribution.arrays import DateLike
from navproof.api.arguments import date_of, existing, utc_time
from navproof.api.mapping import FileMapper
from navproof.errors import Incomplete, UsageError
from navproof.feeds.setup.inbox_setup import InboxSetup
from navproof.feeds.telling import errors_of
from navproof.inputs.reader import InputReader, latest_date
from navproof.night.desk import has_desk, update_desk
from navproof.night.ingesting import ingest
from navproof.night.jobs import Progress
from navproof.results.records import IngestedFile, Load
from navproof.workspace.folder import WorkspaceFolder, find_root
from navproof.workspace.settings import Settings
from navproof.workspace.sources import nearest
from warehouse import export, loads
from warehouse.database import scratch
from warehouse.errors import WarehouseError
from warehouse.kinds import KINDS
from warehouse.view import View


class Data:
    def __init__(self, folder: str | Path | None = None, progress: Progress | None = None) -> None:
        self.root = find_root(folder)
        self._progress: Progress = progress or (lambda step, done: None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.root)!r})"

    @property
    def settings(self) -> Settings:
        """`navproof.toml` as it stands now."""
        return self._folder().settings

    def ingest(self, *files: str | Path, dry_run: bool = False) -> list[IngestedFile]:
        """Load what is new or changed among these files, or else in the inbox."""
        folder = self._folder()
        paths = [existing(file, folder) for file in files]
        with scratch() if dry_run else folder.connect(write=True) as con:
            done = ingest(folder, con, paths or None, self._progress, dry_run)
            if not dry_run and has_desk(folder.root):
                update_desk(folder, con)
        if errors := errors_of(done):
            raise Incomplete(errors, done)
        return done

    def setup(self) -> InboxSetup:
        """Work out the rules that the whole inbox needs."""
        folder = self._folder()
        with folder.connect() as con:
            view = folder.view(con)
            stored = {kind: set(view.owners(kind)) for kind in KINDS}
        return InboxSetup(folder, stored, self._progress)

    def map(self, file: str | Path) -> FileMapper:
        """Work out the rule that a file needs."""
        folder = self._folder()
        return FileMapper(folder, existing(file, folder))

    def loads(self) -> list[Load]:
        """Every load, withdrawn ones too."""
        with self._folder().connect() as con:
            return [Load.model_validate(vars(load)) for load in View(con).loads()]

    def withdraw(self, load: int, by: str, note: str) -> Load:
        """Stop using a wrong load. The record of it stays."""
        if not by.strip() or not note.strip():
            raise UsageError("A withdrawal needs a name and a reason.")
        with self._folder().connect(write=True) as con:
            try:
                loads.withdraw(con, load, by, note)
            except WarehouseError as error:
                raise UsageError(str(error)) from None
        return next(each for each in self.loads() if each.load_id == load)

    def export(
        self, kind: str, *, everything: bool = False, known_at: dt.datetime | str | None = None
    ) -> pd.DataFrame:
        """The rows of one kind that are in use, or with `everything` all that were ever loaded."""
        first, *rest = self.export_pieces(kind, everything=everything, known_at=known_at)
        filled = [piece for piece in (first, *rest) if len(piece)]
        return pd.concat(filled or [first], ignore_index=True)

    def export_pieces(
        self, kind: str, *, everything: bool = False, known_at: dt.datetime | str | None = None
    ) -> Iterator[pd.DataFrame]:
        """As `export`, for more rows than fit in memory."""
        if kind not in KINDS:
            raise UsageError(f"{kind!r} is not a kind of data. {nearest(kind, list(KINDS))}")
        if everything and known_at:
            raise UsageError("Give --all or --known-at, but not both.")
        folder = self._folder()
        with folder.connect() as con:
            view = folder.view(con, utc_time(known_at))
            yield from (export.everything if everything else export.current)(view, kind)

    def _folder(self) -> WorkspaceFolder:
        return WorkspaceFolder.open(self.root)

    @contextmanager
    def _reading(
        self,
        start: DateLike | None = None,
        end: DateLike | None = None,
        known_at: dt.datetime | str | None = None,
    ) -> Iterator[InputReader]:
        """The funds as of `end`, or else of the latest date with data."""
        folder, first, last, time = self._folder(), date_of(start), date_of(end), utc_time(known_at)
        if first and last and first > last:
            raise UsageError(f"--from {first} is after --to {last}, so the window is empty.")
        with folder.connect() as con:
            view = folder.view(con, time)
            if not view.load_ids:
                raise UsageError(
                    f"Nothing had been loaded by {time:%Y-%m-%d %H:%M:%S} UTC."
                    if time
                    else "Nothing has been loaded yet. Put files in inbox/ and run "
                    "`navproof ingest`."
                )
            as_of = last or latest_date(view, folder.settings) or dt.date.today()
            yield InputReader(view, folder.settings, as_of)
