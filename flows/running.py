"""One night, now: on the Prefect server that is set, or else on one started for it."""

import datetime as dt
import os
from importlib import import_module
from typing import Any

from flows import server
from navproof.delivery.stopped import telling_if_stopped
from navproof.errors import Failure
from navproof.night.jobs import Progress
from navproof.night.steps import NightOutcome
from navproof.workspace.branding import style_of
from navproof.workspace.folder import WorkspaceFolder
from reports.libraries import engine


def run(
    workspace: WorkspaceFolder,
    as_of: dt.date | None,
    send: bool,
    progress: Progress,
) -> NightOutcome:
    """A night that ran to its end gives its outcome, whatever failed in it."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from prefect.settings import (
        PREFECT_API_AUTH_STRING,
        PREFECT_API_KEY,
        PREFECT_API_URL,
        get_current_settings,
        temporary_settings,
    )

    def prepare() -> None:
        """What can fail at once does so here, and not after the wait for Prefect."""
        engine()
        style_of(workspace)
        with workspace.connect():
            import_module("flows.nightly")

    progress("starting Prefect", 0)
    own: dict[Any, Any] = {}
    # A Prefect profile may name any host, so only the environment is heeded.
    if not (api := os.environ.get("PREFECT_API_URL")):
        with telling_if_stopped(workspace.root, send):
            api = server.temporary(get_current_settings().home, prepare)
        own = {PREFECT_API_AUTH_STRING: os.environ["PREFECT_API_AUTH_STRING"], PREFECT_API_KEY: ""}
    from flows import nightly

    nightly.progress.set(progress)
    try:
        with temporary_settings({PREFECT_API_URL: api} | own):
            return nightly.nightly(str(workspace.root), as_of, send)
    except nightly.NightFailed as failed:
        assert failed.outcome is not None
        return failed.outcome
    except RuntimeError as error:
        raise Failure(f"Prefect could not run the night: {error}") from None
