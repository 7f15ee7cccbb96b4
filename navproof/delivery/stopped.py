"""A night that cannot run at all must not be a silent one."""

import datetime as dt
import html
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parseaddr
from pathlib import Path

from navproof.delivery.transport import transport_of
from navproof.digests import digest
from navproof.errors import SettingsError, explain
from navproof.night.ingesting import keep_new_files
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.last_night import last_night, note_night
from reports.mail import Letter, message
from warehouse.database import now
from warehouse.errors import WarehouseError, WarehouseInUse


@contextmanager
def telling_if_stopped(root: Path, send: bool, attended: bool = True) -> Iterator[None]:
    """`attended` says that someone is there to try again, if only the warehouse is in use."""
    try:
        yield
    except Exception as error:
        if not (attended and isinstance(error, WarehouseInUse)):
            _stopped(WorkspaceFolder.as_last_good(root), error, send)
        raise


def _stopped(workspace: WorkspaceFolder, error: Exception, send: bool) -> None:
    """It needs neither today's settings, nor the templates, nor the warehouse."""
    lines = ["The night could not run, and no report was sent.", explain(error)]
    if isinstance(error, SettingsError):
        with suppress(WarehouseError, OSError), workspace.connect(write=True) as con:
            if keep_new_files(workspace, con, "The settings could not be read when it came."):
                lines.append("Tonight's new files are kept, and will be loaded once it is mended.")
    if not send:
        return
    note_night(workspace.root, finished_at=dt.datetime.now(dt.UTC), failures=lines[1:2])
    mail, key = workspace.settings.mail, digest(dt.date.today(), lines[:2])[:32]
    recipients = list(dict.fromkeys(mail.compliance + mail.operator))
    if not recipients or last_night(workspace.root).last_notice == key:
        return
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    letter = Letter("navproof could not run tonight", "\n\n".join(lines), paragraphs)
    message_id = f"<{key}@{parseaddr(mail.sender)[1].rpartition('@')[2]}>"
    with suppress(OSError):
        built = message(letter, message_id, mail.sender, recipients, None, now())
        if len(transport_of(workspace)(built, recipients)) < len(recipients):
            note_night(workspace.root, last_notice=key)
