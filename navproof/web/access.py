"""Who may come in: links that work once, sessions, and the limits on asking for either.

Each link and session is a file named by its secret's hash, so `web --link` needs no server, and
the files give no secret away.
"""

import hashlib
import json
import secrets
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from navproof.workspace.files import STATE_FOLDER, write_whole
from navproof.workspace.settings import Settings

LINK_MINUTES, SESSION_HOURS = 15, 10


@dataclass(frozen=True)
class Pass:
    address: str
    expires: float
    destination: str = "/"


def listed(settings: Settings, address: str) -> str | None:
    """The address as the settings have it, if it is compliance's or the operator's."""
    staff = settings.mail.compliance + settings.mail.operator
    return next((each for each in staff if each.casefold() == address.strip().casefold()), None)


class Passes:
    def __init__(self, root: Path, kind: str, seconds: float) -> None:
        self._folder, self._seconds = root / STATE_FOLDER / kind, seconds

    def _path(self, secret: str) -> Path:
        return self._folder / hashlib.sha256(secret.encode(errors="replace")).hexdigest()

    def _read(self, path: Path) -> Pass | None:
        with suppress(OSError, ValueError, TypeError):
            if (found := Pass(**json.loads(path.read_bytes()))).expires > time.time():
                return found
        return None

    def issue(self, address: str, destination: str = "/") -> str:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        secret, found = (
            secrets.token_urlsafe(32),
            Pass(address, time.time() + self._seconds, destination),
        )
        write_whole(self._path(secret), json.dumps(asdict(found)).encode())
        return secret

    def look(self, secret: str) -> Pass | None:
        return self._read(self._path(secret))

    def take(self, secret: str) -> Pass | None:
        """Of two who try at once, only the one who removes the file gets it."""
        found = self.look(secret)
        try:
            self._path(secret).unlink()
        except OSError:
            return None
        return found

    def keep_only(self, settings: Settings) -> None:
        """Remove those that have expired, or whose address is no longer listed."""
        for path in self._folder.glob("[0-9a-f]*"):
            if not ((found := self._read(path)) and listed(settings, found.address)):
                path.unlink(missing_ok=True)


def links(root: Path) -> Passes:
    return Passes(root, "links", 60 * LINK_MINUTES)


def sessions(root: Path) -> Passes:
    return Passes(root, "sessions", 3600 * SESSION_HOURS)


class RateLimit:
    """So many tries for each key in a link's lifetime."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._tries: dict[str, deque[float]] = defaultdict(deque)

    def allows(self, key: str) -> bool:
        with self._lock:
            since = time.monotonic() - 60 * LINK_MINUTES
            for old in [k for k, tries in self._tries.items() if tries[-1] < since]:
                del self._tries[old]
            tries = self._tries[key]
            while tries and tries[0] < since:
                tries.popleft()
            if allowed := len(tries) < self._most:
                tries.append(time.monotonic())
            return allowed
