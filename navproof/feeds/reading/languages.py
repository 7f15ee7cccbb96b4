"""The words of headers and months in each language, from the files in `headers/`."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from warehouse.errors import WarehouseError

_SHIPPED = Path(__file__).with_name("headers")


def _files(folder: Path) -> list[dict[str, Any]]:
    """The common one comes first, so that its names are preferred."""
    found = []
    for path in sorted(folder.glob("*.toml"), key=lambda path: (path.stem != "common", path.stem)):
        try:
            found.append(tomllib.loads(path.read_text(encoding="utf-8-sig")))
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise WarehouseError(f"{path} is not valid TOML in UTF-8: {error}.") from None
    return found


@cache
def _shipped() -> list[dict[str, Any]]:
    return _files(_SHIPPED)


def column_names(folder: Path | None = None) -> dict[str, list[str]]:
    """The names of each role: navproof's own, or those in a workspace's folder."""
    found: dict[str, list[str]] = {}
    for file in _shipped() if folder is None else _files(folder):
        for role, names in file.get("columns", {}).items():
            if not isinstance(names, list) or (folder and role not in column_names()):
                known = ", ".join(column_names())
                raise WarehouseError(f"{folder}: {role} should be a list, for one of: {known}.")
            found.setdefault(role, []).extend(map(str, names))
    return found


def month_names() -> list[tuple[str, int]]:
    return [
        (name, number)
        for file in _shipped()
        for number, names in enumerate(file.get("months", []), 1)
        for name in names.split()
    ]
