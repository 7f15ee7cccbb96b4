"""`navproof serve`: a Prefect server on loopback, if there is none, and the schedule on it."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress

from flows import server
from navproof.errors import Failure, UsageError
from navproof.workspace.branding import style_of
from navproof.workspace.folder import WorkspaceFolder
from reports.libraries import engine


def _serve_on(workspace: WorkspaceFolder, api: str, say: Callable[[str], None]) -> None:
    import httpx
    from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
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
        nightly.serve(
            name="".join(c if c.isalnum() else "-" for c in workspace.root.name) or "workspace",
            schedule=cron,
            parameters={"workspace": str(workspace.root)},
            global_limit=ConcurrencyLimitConfig(
                limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE
            ),
            limit=1,
            pause_on_shutdown=False,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    except (httpx.HTTPError, RuntimeError) as error:
        raise Failure(f"The Prefect server at {api} cannot be used: {error}") from None


def serve(workspace: WorkspaceFolder, port: int | None, say: Callable[[str], None]) -> None:
    """Run until stopped. Prefect must not have been imported, as it reads its address only once."""
    engine()
    style_of(workspace)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if api := os.environ.get("PREFECT_API_URL"):
            return _serve_on(workspace, api, say)
        say("Starting a Prefect server on this machine…")
        settings = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10"}
        api = server.start(
            workspace.root / ".prefect", [port] if port else [4200, 0], settings, lambda: None
        )
        os.environ["PREFECT_API_URL"] = api
        _serve_on(workspace, api, say)
