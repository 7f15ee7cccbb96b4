"""A Prefect server on loopback that ends with the process that started it, however that ends.

Prefect's own temporary server would outlive a killed parent, and answers anyone on the machine.
"""

import atexit
import fcntl
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from navproof.errors import Failure, UsageError

HOME_FOLDER = ".prefect"
"""Where a workspace keeps Prefect's records."""
LOGIN_FILE = "navproof-login"
_START_SECONDS = 300
COMMON = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(30 * 86400),
    # Recording each task's states one by one would take a tenth of a night's processor time.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
}
"""Prefect's settings for every server, unless the environment has others."""
SCHEDULING = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "10"}
"""The settings of a server that runs a schedule."""
TEMPORARY = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
}
"""The settings of one that only records runs. It may share its database with the first kind."""


@dataclass(frozen=True)
class Server:
    """A running server: the address of its API, and the login that it needs, if any."""

    api: str
    login: str


_temporary: dict[Path, Server] = {}


def _login(home: Path) -> str:
    """The one in the environment, or else one that is made once and that only the owner can
    read.
    """
    if stated := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        return stated
    home.chmod(0o700)
    if not (path := home / LOGIN_FILE).exists() or not path.read_text().strip():
        path.touch(0o600)
        path.write_text(f"navproof:{secrets.token_urlsafe(24)}\n")
    return path.read_text().strip()


def _listen(ports: list[int]) -> socket.socket:
    for port in ports:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", port))
    raise UsageError(
        f"Port {ports[0]} is in use. Choose another with --port, or set PREFECT_API_URL to use the "
        "server that is there."
    )


def start(
    home: Path,
    ports: list[int],
    settings: Mapping[str, str],
    meanwhile: Callable[[], object],
    protect: bool = False,
    log_name: str = "navproof-server.log",
) -> Server:
    """Start a server whose records are in `home`, and return it once it answers.

    With `protect` it needs a password, which this process and its children are given.
    """
    home.mkdir(parents=True, exist_ok=True)
    login = _login(home) if protect else ""
    if login:
        os.environ["PREFECT_API_AUTH_STRING"] = login
        settings = {**settings, "PREFECT_SERVER_API_AUTH_STRING": login}
    os.environ["no_proxy"] = (
        f"127.0.0.1,{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')}"
    )
    # Two servers that build one new database at the same time would both fail.
    with (home / "navproof-starting.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with _listen(ports) as listener, (home / log_name).open("wb") as log:
            api = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                env={
                    **COMMON,
                    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": api.removesuffix("/api"),
                    **os.environ,
                    **settings,
                    "PREFECT_HOME": str(home),
                    "PREFECT_API_URL": api,
                },
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                pass_fds=[listener.fileno()],
                process_group=0,
            )
        atexit.register(_stop, process)
        meanwhile()
        try:
            urllib.request.urlopen(f"{api}/health", timeout=_START_SECONDS).close()
        except OSError:
            raise Failure(f"The Prefect server did not start. See {home / log_name}.") from None
    return Server(api, login)


def temporary(home: Path, meanwhile: Callable[[], object]) -> Server:
    """A server that only records runs, and serves all of this process's runs in `home`.

    It is not stopped before the process ends, as Prefect's client would then wait for it for ever.
    """
    server, log = _temporary.get(home), home / "navproof-run.log"
    # Without its log, the folder has been deleted and made anew, and its database with it.
    if server is None or not log.exists():
        server = start(home, [0], TEMPORARY, meanwhile, protect=True, log_name=log.name)
    _temporary[home] = server
    return server


def _stop(server: "subprocess.Popen[bytes]") -> None:
    server.terminate()
    with suppress(subprocess.TimeoutExpired):
        server.wait(10)
    server.kill()


def _end_with_parent() -> None:
    os.read(0, 1)
    threading.Timer(5, os._exit, [1]).start()
    os.kill(os.getpid(), signal.SIGTERM)


def _serve(descriptor: int) -> None:
    import uvicorn

    threading.Thread(target=_end_with_parent, daemon=True).start()
    config = uvicorn.Config(
        "prefect.server.api.server:create_app", factory=True, log_level="warning", lifespan="on"
    )
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
