"""Working out a file's rule step by step, and writing it into the settings."""

from dataclasses import dataclass, field
from pathlib import Path

from pydantic import ValidationError

from navproof.errors import SettingsError, UsageError
from navproof.feeds.advice import Answers, Preview, Trials, choices, rule_text, with_answers
from navproof.feeds.reading.formats import read_sheets
from navproof.feeds.reading.languages import column_names
from navproof.feeds.reading.sheet import Row
from navproof.workspace.files import write_whole
from navproof.workspace.folder import SETTINGS_FILE, WorkspaceFolder, read_settings
from navproof.workspace.sources import Source, rule_for
from warehouse.errors import Ask, FileError, toml_text


@dataclass
class FileMapper:
    """`attempt` the file, put each answer that it asks for in `answers`, and at last `save`."""

    folder: WorkspaceFolder
    path: Path
    answers: Answers = field(default_factory=dict)

    def __post_init__(self) -> None:
        path, inbox = self.path.absolute(), self.folder.inbox
        self.match = path.relative_to(inbox).as_posix() if path.is_relative_to(inbox) else path.name
        self._names = column_names(self.folder.root / "headers")
        self._trials = Trials(self.path, self._names)

    @property
    def rule(self) -> Source:
        return with_answers(rule_for(self.match, self.folder.settings.sources), self.answers)

    def first_rows(self, count: int = 12) -> list[tuple[int, Row]]:
        """Of its longest sheet, each with its line."""
        sheets = read_sheets(self.path.read_bytes(), self.rule.encoding)
        sheet = max(sheets, key=lambda each: len(each.rows))
        return [pair for pair in zip(sheet.lines, sheet.rows, strict=True) if any(pair[1])][:count]

    def attempt(self) -> Preview | FileError:
        try:
            Source.model_validate(self.rule.model_dump(exclude_unset=True, warnings=False))
        except ValidationError as error:
            raise UsageError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        try:
            return self._trials.preview(self.rule)
        except FileError as error:
            return error

    def choices(self, error: FileError, ask: Ask) -> list[object]:
        """With one that is known to lead somewhere first."""
        listed = choices(ask, self.path)
        still_open = [each for each in error.settle if each.key not in self.answers]
        found = next(Trials(self.path, self._names).solutions(self.rule, still_open, {}, {}), None)
        return sorted(listed, key=lambda each: found is None or each != found[0].get(ask.key))

    def save(self, pattern: str | None = None) -> str:
        """Add the rule to the end of the settings, whose text stays as it is. Returns the rule."""
        text = rule_text(self.match, self.answers)
        if pattern and pattern != self.match:
            head, _, *rest = text.splitlines()
            text = "\n".join([head, f"match = {toml_text(pattern)}", *rest])
        path = self.folder.root / SETTINGS_FILE
        before = path.read_bytes() if path.exists() else b""
        newline = b"\r\n" if b"\r\n" in before else b"\n"
        write_whole(path, before + f"\n\n{text}\n".encode().replace(b"\n", newline))
        try:
            read_settings(path)
        except SettingsError:
            write_whole(path, before)
            raise
        return text
