"""Which files of a folder are ready to be loaded."""

import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from navproof.workspace.sources import Source, rule_for

State = tuple[int, int]
"""A file's modification time and its size."""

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


def files_beside(folder: Path) -> list[Path]:
    """As `files_in`, but not those of its folders."""
    return sorted(
        path for path in folder.iterdir() if path.is_file() and not _is_ignored(path.name)
    )


def state(path: Path) -> State | None:
    """The time and size that show whether a file has changed; `None` if it is gone."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size


def settled(paths: list[Path], seconds: float) -> dict[Path, State]:
    """Each file's state, in loading order, after watching the newest for `seconds`.

    A file whose state differs from this when it is loaded is still being written.
    """
    states = {path: found for path in paths if (found := state(path))}
    newest = max((found[0] for found in states.values()), default=0) / 1e9
    time.sleep(min(max(newest + seconds - time.time(), 0), seconds))
    return dict(sorted(states.items(), key=lambda item: (item[1][0], str(item[0]))))


class InboxFile(NamedTuple):
    """`shown` is its path in messages. Its rule's `match` is its path within the inbox."""

    path: Path
    shown: str
    rule: Source
    state: State


def files_to_load(
    folder: Path, paths: Sequence[Path] | None, sources: Sequence[Source], settle_seconds: float
) -> Iterator[InboxFile]:
    """Those of the inbox `folder`, or of these files and folders, that no rule ignores."""
    files = [
        file
        for path in ([folder] if paths is None else paths)
        for file in (files_in(path) if path.is_dir() or paths is None else [path])
    ]
    here, within_folder = os.getcwd(), f"{folder.absolute()}/"
    for path, found in settled(files, settle_seconds).items():
        inside = (whole := os.path.join(here, path)).startswith(within_folder)
        name = whole.removeprefix(within_folder) if inside else path.name
        match = name.encode(errors="replace").decode()
        if not (rule := rule_for(match, sources)).ignore:
            shown = f"{folder.name}/{match}" if inside else str(path.absolute())
            yield InboxFile(path, shown, rule, found)
