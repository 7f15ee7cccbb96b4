"""Which files of a folder are ready to be loaded."""

import os
import time
from pathlib import Path

_UNFINISHED = (
    ".part",
    ".partial",
    ".crdownload",
    ".download",
    ".tmp",
    ".filepart",
    ".swp",
    ".lock",
    "~",
)
_SYSTEM = ("thumbs.db", "desktop.ini", "__macosx")


def _is_ignored(name: str) -> bool:
    name = name.lower()
    return name.startswith((".", "~")) or name.endswith(_UNFINISHED) or name in _SYSTEM


def files_in(folder: Path) -> list[Path]:
    """Every file below `folder` but hidden files, lock files and unfinished downloads."""
    found: list[Path] = []
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        seen.add(Path(parent).resolve())
        folders[:] = [
            name
            for name in folders
            if not _is_ignored(name) and Path(parent, name).resolve() not in seen
        ]
        paths = (os.path.join(parent, name) for name in names if not _is_ignored(name))
        found += map(Path, filter(os.path.isfile, paths))
    return found


def state(path: Path) -> tuple[int, int] | None:
    """The time and size that show whether a file has changed; `None` if it is gone."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


def settled(paths: list[Path], seconds: float) -> dict[Path, tuple[int, int]]:
    """Each file's state, in loading order, after watching the newest for `seconds`.

    A file whose state differs from this when it is loaded is still being written.
    """
    states = {path: found for path in paths if (found := state(path))}
    newest = max((found[0] for found in states.values()), default=0) / 1e9
    time.sleep(min(max(newest + seconds - time.time(), 0), seconds))
    return dict(sorted(states.items(), key=lambda item: (item[1][0], str(item[0]))))
