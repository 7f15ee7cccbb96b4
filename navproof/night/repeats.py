"""Whether a night looks like a repeat of the last, going by the times and sizes of files.

It is only a forecast of how much work there will be. The night itself still checks everything.
"""

import datetime as dt
from contextlib import suppress

from navproof.digests import code_digest, digest
from navproof.night.steps import NightOutcome
from navproof.workspace.files import STATE_FOLDER
from navproof.workspace.folder import SETTINGS_FILE, WAREHOUSE_FILE, WorkspaceFolder
from warehouse.inbox import files_in, state
from warehouse.storing import Outcome

_FILE = f"{STATE_FOLDER}/as-left"


def _mark(workspace: WorkspaceFolder, as_of: dt.date | None, send: bool) -> str:
    root = workspace.root
    paths = [root / SETTINGS_FILE, root / WAREHOUSE_FILE, *root.glob("out/*")]
    paths += files_in(workspace.inbox) + files_in(root / "templates")
    return digest(code_digest(), as_of, send, {str(path): state(path) for path in paths})


def remember_night(
    workspace: WorkspaceFolder, as_of: dt.date | None, send: bool, outcome: NightOutcome
) -> None:
    """Call it once the warehouse is closed."""
    undone = outcome.failures or any(file.outcome == Outcome.WAITING for file in outcome.files)
    with suppress(OSError):
        (workspace.root / _FILE).write_text("" if undone else _mark(workspace, as_of, send))


def is_repeat(workspace: WorkspaceFolder, as_of: dt.date | None, send: bool) -> bool:
    with suppress(OSError):
        return (workspace.root / _FILE).read_text() == _mark(workspace, as_of, send)
    return False
