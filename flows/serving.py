"""`navproof serve`: a Prefect server on loopback, if there is none, and the schedule on it."""

import os
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from flows.errors import Failure, UsageError
from flows.workspace import Workspace

_START_SECONDS = 180


def _answers(api: str) -> bool:
    with (
        suppress(OSError),
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"{api}/health", timeout=5
        ),
    ):
        return True
    return False


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [4200, 0]:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    raise UsageError(
        f"Port {wanted} is in use. Choose another with --port, or set PREFECT_API_URL to use the "
        "server that is there."
    )


@contextmanager
def local_server(workspace: Workspace, port: int | None) -> Iterator[str]:
    """A Prefect server whose records stay in the workspace. Yields the address of its API."""
    port = _free_port(port)
    api, home = f"http://127.0.0.1:{port}/api", workspace.root / ".prefect"
    home.mkdir(exist_ok=True)
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    environment = {
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10",
        **os.environ,
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": api,
    }
    with (home / "server.log").open("wb") as log:
        server = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0,
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(api):
            if server.poll() is not None or time.monotonic() > deadline:
                raise Failure(f"The Prefect server did not start. See {home / 'server.log'}.")
            time.sleep(0.3)
        yield api
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)


def _serve_on(workspace: Workspace, api: str, say: Callable[[str], None]) -> None:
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


def serve(workspace: Workspace, port: int | None, say: Callable[[str], None]) -> None:
    """Run until stopped. Prefect must not have been imported, as it reads its address only once."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        if api := os.environ.get("PREFECT_API_URL"):
            return _serve_on(workspace, api, say)
        say("Starting a Prefect server on this machine…")
        with local_server(workspace, port) as api:
            os.environ["PREFECT_API_URL"] = api
            _serve_on(workspace, api, say)
