"""What can go wrong with a file or with the warehouse."""

import json
from dataclasses import dataclass, field


class WarehouseError(Exception):
    """The warehouse cannot be opened, or cannot do what was asked."""


class WarehouseInUse(WarehouseError):
    """Another process holds it."""


@dataclass(eq=False)
class FileError(Exception):
    """Why a file cannot be loaded. `settle` holds the `[[sources]]` lines that would help."""

    cause: str
    line: int | None = None
    column: str | None = None
    settle: list[str] = field(default_factory=list)
    sheet: str | None = None

    def describe(self, path: str, match: str) -> str:
        place = [path]
        if self.sheet:
            place.append(f"sheet {quoted(self.sheet)}")
        if self.line:
            place.append(f"line {self.line}")
        if self.column:
            place.append(quoted(self.column))
        text = f"{', '.join(place)}: {self.cause}\nNothing from this file was loaded. "
        if not self.settle:
            return text + "Correct the file and run again."
        pattern = "".join(f"[{char}]" if char in "[*?" else char for char in match)
        rule = "\n".join(["[[sources]]", f"match = {toml_text(pattern)}", *self.settle])
        return f"{text}To settle it, add to navproof.toml:\n\n{rule}\n"


def toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def quoted(value: object) -> str:
    """A cell as an error shows it: in quotes, on one line, and cut short if it is long."""
    text = str(value)
    return toml_text(text if len(text) <= 60 else f"{text[:57]}…")
