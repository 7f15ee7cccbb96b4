import os
import re
import shutil
import socket
import tempfile
from functools import cache

import pytest
import typer.main
from hypothesis import settings

import flows  # noqa: F401  Turns off Prefect's reporting before anything imports it.
from tests.support import SHARED, Space
from warehouse import database

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # The tests run side by side, and call thousands of commands in this one process.
    database._CONFIG["threads"] = 1
    typer.main.get_command = cache(typer.main.get_command)
    home = tempfile.mkdtemp(prefix="navproof-prefect-")
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    os.environ["PREFECT_HOME"] = home
    for name in ("PREFECT_API_URL", "NAVPROOF_WORKSPACE", "NAVPROOF_SMTP_PASSWORD"):
        os.environ.pop(name, None)


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    connect = socket.socket.connect

    def checked(self, address):
        assert isinstance(address, str | bytes) or address[0] in ("127.0.0.1", "::1", "localhost")
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", checked)


@pytest.fixture
def space(tmp_path):
    return Space(tmp_path / "space")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        reason = f"The reference data is not in {SHARED}."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return SHARED


@pytest.fixture(scope="session")
def real(shared, tmp_path_factory):
    """A loaded copy of a reference workspace, by name. Tests share it, and must not change it."""
    copies = {}

    def get(name):
        if name not in copies:
            copies[name] = Space.copy_of(shared / name, tmp_path_factory.mktemp("real") / name)
            copies[name].ok("ingest")
        return copies[name]

    return get


WATCH = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        address = arguments[1] if event == "socket.connect" else arguments
        if isinstance(address, tuple):
            with open(os.environ["CONTACTED"], "a") as log:
                host = address[0].decode() if isinstance(address[0], bytes) else address[0]
                print(host, file=log)
            if host != '127.0.0.1':
                raise OSError('Tests stay on loopback.')

sys.addaudithook(watch)
"""


@pytest.fixture
def contacted(tmp_path, monkeypatch):
    """The hosts that any Python process started by the test looks up or tries to reach."""
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("CONTACTED", str(tmp_path / "contacted"))
    for name in [name for name in os.environ if re.search("TRACK|TELEMETRY|ANALYTICS", name)]:
        monkeypatch.delenv(name)
    return lambda: set((tmp_path / "contacted").read_text().split())
