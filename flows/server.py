"""A Prefect server on loopback that ends with the process that started it, however that ends.

It starts in half the time of Prefect's own temporary server, which also outlives a killed parent.
"""

import atexit
import fcntl
import gc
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
from pathlib import Path

from navproof.errors import Failure, UsageError

LOGIN_FILE = "navproof-login"
_START_SECONDS = 300
_PRUNED = {
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(30 * 86400),
}
_temporary: dict[Path, str] = {}
TEMPORARY = {
    "PREFECT_UI_ENABLED": "0",
    "PREFECT__SERVER_EPHEMERAL": "1",
    "PREFECT__SERVER_FINAL": "1",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "0",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "0",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "0",
}
_IN_BATCHES = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
}
"""Recording each task's states one by one would take a tenth of a night's processor time."""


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
) -> str:
    """Start a server whose records are in `home`, and return its API's address once it answers.

    With `protect` it needs a password, which this process and its children are given.
    """
    home.mkdir(parents=True, exist_ok=True)
    if protect:
        os.environ["PREFECT_API_AUTH_STRING"] = login = _login(home)
        settings = {**settings, "PREFECT_SERVER_API_AUTH_STRING": login}
    log_path = home / "navproof-server.log"
    os.environ["no_proxy"] = (
        f"127.0.0.1,{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')}"
    )
    with log_path.open("ab") as log:
        # Two servers that build one new database at the same time would both fail.
        fcntl.flock(log, fcntl.LOCK_EX)
        try:
            log.truncate(0)
            with _listen(ports) as listener:
                api = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
                server = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
                    env={
                        **_IN_BATCHES,
                        **_PRUNED,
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
            atexit.register(_stop, server)
            meanwhile()
            try:
                urllib.request.urlopen(f"{api}/health", timeout=_START_SECONDS).close()
            except OSError:
                raise Failure(f"The Prefect server did not start. See {log_path}.") from None
        finally:
            fcntl.flock(log, fcntl.LOCK_UN)
    return api


def temporary(home: Path, meanwhile: Callable[[], object]) -> str:
    """The address of a server that only records runs. All of a process's runs share one."""
    if home not in _temporary:
        _temporary[home] = start(home, [0], TEMPORARY, meanwhile, protect=True)
    return _temporary[home]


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

    gc.set_threshold(100_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    config = uvicorn.Config(
        "prefect.server.api.server:create_app", factory=True, log_level="warning", lifespan="on"
    )
    uvicorn.Server(config).run([socket.socket(fileno=descriptor)])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
