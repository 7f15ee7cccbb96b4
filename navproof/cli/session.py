"""What the commands that only read have in common."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

from navproof.errors import UsageError
from navproof.inputs.reader import Desk, latest_date
from navproof.workspace.folder import Workspace
from warehouse.view import View


@contextmanager
def open_desk(
    workspace: Workspace,
    first: dt.date | None = None,
    last: dt.date | None = None,
    known_at: dt.datetime | None = None,
    write: bool = False,
) -> Iterator[Desk]:
    """The funds as of `last`, or else the latest date with data."""
    if first and last and first > last:
        raise UsageError(f"--from {first} is after --to {last}, so the window is empty.")
    with workspace.connect(write) as con:
        view = View(con, known_at, workspace.settings.aliases)
        if not view.load_ids:
            raise UsageError(
                f"Nothing had been loaded by {known_at:%Y-%m-%d %H:%M:%S} UTC."
                if known_at
                else "Nothing has been loaded yet. Put files in inbox/ and run `navproof ingest`."
            )
        yield Desk(view, workspace.settings, last or latest_date(view) or dt.date.today())
