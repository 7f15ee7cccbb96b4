"""What can go wrong with a file or with the warehouse."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field


class WarehouseError(Exception):
    """The warehouse cannot be opened, or cannot do what was asked."""


class WarehouseInUse(WarehouseError):
    """Another process holds it."""


@dataclass(frozen=True)
class Ask:
    """A key of a `[[sources]]` rule that a file leaves open, such as `kind` or `columns.nav`.

    The likeliest of its `options` comes first. With none, the answer is a name or a date.
    """

    key: str
    options: Sequence[object] = ()
    hint: str = ""


@dataclass(eq=False)
class FileError(Exception):
    """Why a file cannot be loaded, and what would `settle` it. `owner` is whose row is at fault."""

    cause: str
    line: int | None = None
    column: str | None = None
    settle: list[Ask] = field(default_factory=list)
    sheet: str | None = None
    owner: str | None = None

    def located(self, path: str) -> str:
        place = [path]
        if self.sheet:
            place.append(f"sheet {quoted(self.sheet)}")
        if self.line:
            place.append(f"line {self.line}")
        if self.column:
            place.append(quoted(self.column))
        return f"{', '.join(place)}: {self.cause}"


class NotATable(FileError):
    """The header fits no kind of file."""


OTHER_CURRENCY, DIRECTION, PAIR = "other_currency", "direction", "pair"
"""What is asked of exchange rates that do not name both currencies, to give `base` or `quote`."""
IGNORE = [Ask("ignore", [True])]


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def quoted(value: object) -> str:
    """A cell as an error shows it: in quotes, on one line, and cut short if it is long."""
    text = str(value)
    return toml_text(text if len(text) <= 60 else f"{text[:57]}…")
