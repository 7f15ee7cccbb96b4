"""One night, now: on the Prefect server that is set, or else on one started for it."""

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from flows import server
from navproof.delivery.stopped import telling_if_stopped
from navproof.errors import Failure
from navproof.night.jobs import Progress
from navproof.night.steps import NightOutcome
from navproof.workspace.branding import style_of
from navproof.workspace.folder import WorkspaceFolder
from reports.libraries import engine

_DRAIN_SECONDS = 30


def run(
    workspace: WorkspaceFolder,
    as_of: dt.date | None,
    send: bool,
    progress: Progress,
) -> NightOutcome:
    """A night that ran to its end gives its outcome, whatever failed in it."""

    def prepare() -> None:
        """What can fail at once does so here, and not after the wait for Prefect."""
        engine()
        style_of(workspace)
        with workspace.connect():
            import_module("flows.nightly")

    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    progress("starting Prefect", 0)
    # A Prefect profile may name any host, so only the environment is heeded.
    if api := os.environ.get("PREFECT_API_URL"):
        return _under_prefect(workspace, as_of, send, progress, {"PREFECT_API_URL": api})
    with _prefect_home(workspace) as home:
        with telling_if_stopped(workspace.root, send):
            own = server.temporary(home, prepare)
        settings = {
            "PREFECT_API_URL": own.api,
            "PREFECT_API_KEY": "",
            "PREFECT_API_AUTH_STRING": own.login,
        }
        return _under_prefect(workspace, as_of, send, progress, settings)


@contextmanager
def _prefect_home(workspace: WorkspaceFolder) -> Iterator[Path]:
    """The folder of Prefect's records: the one that the user has set, or else the workspace's.

    It is never Prefect's default. A server upgrades the database that it finds, after which the
    user's own, older Prefect cannot start.
    """
    if stated := os.environ.get("PREFECT_HOME"):
        yield Path(stated).expanduser()
        return
    home = workspace.root / server.HOME_FOLDER
    os.environ["PREFECT_HOME"] = str(home)
    try:
        yield home
    finally:
        del os.environ["PREFECT_HOME"]


def _under_prefect(
    workspace: WorkspaceFolder,
    as_of: dt.date | None,
    send: bool,
    progress: Progress,
    settings: dict[str, str],
) -> NightOutcome:
    import prefect.settings
    from prefect.events.worker import EventsWorker

    from flows import nightly

    nightly.progress.set(progress)
    changed = {getattr(prefect.settings, name): value for name, value in settings.items()}
    try:
        with prefect.settings.temporary_settings(changed):
            return nightly.nightly(str(workspace.root), as_of, send)
    except nightly.NightFailed as failed:
        assert failed.outcome is not None
        return failed.outcome
    except RuntimeError as error:
        raise Failure(f"Prefect could not run the night: {error}") from None
    finally:
        # A process has one such worker, which would send the next night's events to this server.
        EventsWorker.drain_all(timeout=_DRAIN_SECONDS)
