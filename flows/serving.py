"""`navproof serve`: a Prefect server on loopback, if there is none, and the schedule on it."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import cast
from uuid import UUID

from flows import server
from navproof.digests import digest
from navproof.errors import Failure, UsageError
from navproof.workspace.branding import style_of
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.last_night import last_night
from reports.libraries import engine


def _folder_name(workspace: WorkspaceFolder) -> str:
    return "".join(c if c.isalnum() else "-" for c in workspace.root.name) or "workspace"


def _name(workspace: WorkspaceFolder) -> str:
    """Workspaces on one server may share a folder name, and even a path."""
    return f"{_folder_name(workspace)}-{digest(socket.gethostname(), str(workspace.root))[:6]}"


def _forget_unshared_name(workspace: WorkspaceFolder) -> None:
    """An earlier release's deployment has the folder's name alone, and nobody would run it."""
    from prefect import get_client
    from prefect.exceptions import ObjectNotFound

    with get_client(sync_client=True) as client, suppress(ObjectNotFound):
        old = client.read_deployment_by_name(f"navproof-nightly/{_folder_name(workspace)}")
        if old.parameters.get("workspace") == str(workspace.root) and not old.work_pool_name:
            client.delete_deployment(old.id)


def _serve_on(workspace: WorkspaceFolder, api: str, say: Callable[[str], None]) -> None:
    import httpx
    from prefect import get_client
    from prefect.runner import Runner
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.nightly import nightly

    schedule = workspace.settings.schedule
    try:
        cron = Cron(schedule.cron, timezone=schedule.timezone)
    except ValueError as error:
        raise UsageError(f"navproof.toml: schedule.cron: {error}") from None
    say(f"Serving {workspace.root} on '{schedule.cron}' ({schedule.timezone}). Ctrl-C stops it.")
    say(f"The Prefect UI is at {api.rstrip('/').removesuffix('/api')}")
    try:
        _forget_unshared_name(workspace)
        runner = Runner(name=_name(workspace), limit=1, pause_on_shutdown=False)
        deployment = runner.add_flow(
            nightly,
            name=_name(workspace),
            schedule=cron,
            parameters={"workspace": str(workspace.root)},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        if last_night(workspace.root).was_cut_short:
            say("The last night was cut short, so one is run now.")
            with get_client(sync_client=True) as client:
                client.create_flow_run_from_deployment(cast(UUID, deployment))
        asyncio.run(runner.start())
    except (httpx.HTTPError, RuntimeError) as error:
        raise Failure(f"The Prefect server at {api} cannot be used: {error}") from None


def serve(workspace: WorkspaceFolder, port: int | None, say: Callable[[str], None]) -> None:
    """Run until stopped. Prefect must not have been imported, as it reads its address only once."""
    engine()
    style_of(workspace)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt, asyncio.CancelledError):
        if api := os.environ.get("PREFECT_API_URL"):
            return _serve_on(workspace, api, say)
        say("Starting a Prefect server on this machine…")
        home = workspace.root / server.HOME_FOLDER
        ports = [port] if port else [4200, 0]
        api = server.start(home, ports, server.SCHEDULING, lambda: None, protect=True).api
        say(f"Its login is in {home / server.LOGIN_FILE}.")
        os.environ["PREFECT_API_URL"] = api
        os.environ.setdefault("PREFECT_HOME", str(home))
        _serve_on(workspace, api, say)
