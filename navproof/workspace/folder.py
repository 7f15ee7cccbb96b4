"""A workspace's folder, with its settings read and checked."""

import datetime as dt
import os
import tomllib
import typing
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from navproof.errors import SettingsError, UsageError
from navproof.workspace import rulings
from navproof.workspace.files import STATE_FOLDER, write_whole
from navproof.workspace.settings import Settings
from navproof.workspace.sources import nearest, rule_for
from warehouse.database import Connection, connect
from warehouse.errors import WarehouseError
from warehouse.refusals import Refusal, open_refusals
from warehouse.view import View

SETTINGS_FILE = "navproof.toml"
WAREHOUSE_FILE = "navproof.duckdb"
_LAST_GOOD = f"{STATE_FOLDER}/last-good.toml"


def find_root(folder: str | Path | None = None) -> Path:
    root = Path(folder or os.environ.get("NAVPROOF_WORKSPACE") or ".").absolute()
    if not any((root / name).exists() for name in (SETTINGS_FILE, "inbox", WAREHOUSE_FILE)):
        raise UsageError(
            f"{root} is not a workspace: it has no {SETTINGS_FILE}. Make one with "
            "`navproof init`, or name one with -w."
        )
    return root


@dataclass(frozen=True)
class WorkspaceFolder:
    root: Path
    settings: Settings

    @classmethod
    def open(cls, folder: str | Path | None = None) -> "WorkspaceFolder":
        root = find_root(folder)
        return cls(root, read_settings(root / SETTINGS_FILE).read_from(root))

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @contextmanager
    def connect(
        self, write: bool = False, wait_seconds: float | None = None
    ) -> Iterator[Connection]:
        """The warehouse, with every decision that has been handed in."""
        wait = self.settings.run.wait_seconds if wait_seconds is None else wait_seconds
        if not write and rulings.any_new(self.root):
            with suppress(WarehouseError, OSError), self.connect(True, wait):
                pass
        with connect(self.root / WAREHOUSE_FILE, write, wait) as con:
            if write:
                rulings.record_new(self.root, con)
            yield con

    def view(self, con: Connection, known_at: dt.datetime | None = None) -> View:
        """The warehouse under the names that the settings give to securities and funds."""
        settings = self.settings
        return View(con, known_at, settings.aliases, settings.renamed, settings.weights_of)

    def refused_files(self, con: Connection) -> list[Refusal]:
        """The files that failed to load, and can still be mended."""
        return [
            each
            for each in open_refusals(con)
            if (each.copy or (self.root / each.path).exists())
            and not rule_for(each.path.removeprefix("inbox/"), self.settings.sources).ignore
        ]

    def remember_settings(self) -> None:
        """Keep them, so that someone can be told if they are spoilt."""
        source, copy = self.root / SETTINGS_FILE, self.root / _LAST_GOOD
        with suppress(OSError):
            if not copy.exists() or copy.read_bytes() != source.read_bytes():
                write_whole(copy, source.read_bytes())

    @classmethod
    def as_last_good(cls, root: Path) -> "WorkspaceFolder":
        """With its settings if they can be read, and else with the last that could."""
        for name in (SETTINGS_FILE, _LAST_GOOD):
            with suppress(SettingsError, OSError):
                return cls(root, read_settings(root / name))
        return cls(root, Settings())


def read_settings(path: Path) -> Settings:
    try:
        raw = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
        return Settings.model_validate(raw)
    except UnicodeDecodeError:
        raise SettingsError(f"{path.name} must be saved as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path.name} is not valid TOML: {error}.") from None
    except ValidationError as error:
        faults = error.errors(include_url=False)
        # Every fund inherits a fault in the defaults; it is said once.
        faults = [each for each in faults if each["loc"][:1] == ("defaults",)] or faults
        raise SettingsError(
            "\n".join(f"{path.name}: {_explain(each)}" for each in faults)
        ) from None


def _keys(model: type[BaseModel]) -> dict[str, type[BaseModel] | None]:
    """A table's keys, each with the table that it holds, if any."""
    found = {}
    for name, field in model.model_fields.items():
        kinds = [field.annotation, *typing.get_args(field.annotation)]
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]
        found[field.alias or name] = tables[0] if tables else None
    return found


def _explain(fault: ErrorDetails) -> str:
    *above, last = fault["loc"] or ("",)
    place = ".".join(str(each + 1 if isinstance(each, int) else each) for each in (*above, last))
    if fault["type"] != "extra_forbidden":
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        return f"{place}: {message.rstrip('.')}.".removeprefix(": ").replace("?.", "?")
    tables = _keys(Settings)
    own = tables.get(str(above[0])) if above else Settings
    if last == "password":
        hint = "The password comes from NAVPROOF_SMTP_PASSWORD."
    elif homes := [name for name, table in tables.items() if table and last in _keys(table)]:
        hint = f"It belongs under [{homes[0]}]."
    else:
        hint = nearest(str(last), list(_keys(own or Settings)))
    return f"unknown key {place}. {hint}"
