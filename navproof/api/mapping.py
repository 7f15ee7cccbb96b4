"""Working out one file's rule step by step, and writing it into the settings."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from navproof.feeds.file_names import literal_pattern, series_of
from navproof.feeds.reader import Reader
from navproof.feeds.reading.formats import read_sheets
from navproof.feeds.reading.sheet import Row
from navproof.feeds.setup.advice import Adviser
from navproof.feeds.setup.answers import Answers, rule_keys, with_answers
from navproof.feeds.setup.drafting import asks_after
from navproof.feeds.setup.proofs import Evidence, Proof, prove
from navproof.feeds.setup.questions import question
from navproof.feeds.setup.survey import Feed
from navproof.feeds.setup.trials import Preview
from navproof.feeds.setup.writing import add_to_settings, rule_text
from navproof.results.setup import Question
from navproof.workspace.folder import SETTINGS_FILE, WorkspaceFolder
from navproof.workspace.sources import FILE, Source, rule_for
from warehouse.errors import Ask, FileError


@dataclass
class FileMapper:
    """`attempt` the file, put each answer that it asks for in `answers`, and at last `save`."""

    folder: WorkspaceFolder
    path: Path
    answers: Answers = field(default_factory=dict)

    def __post_init__(self) -> None:
        path, inbox = self.path.absolute(), self.folder.inbox
        self.match = path.relative_to(inbox).as_posix() if path.is_relative_to(inbox) else path.name
        self._stated = rule_for(self.match, self.folder.settings.sources)
        self._adviser = Adviser(self.folder.settings, Reader.of(self.folder.root))

    @property
    def rule(self) -> Source:
        return with_answers(self._stated, self.answers)

    @cached_property
    def _feed(self) -> Feed:
        return self._adviser.feed_of(self.path.absolute(), self._stated)

    def first_rows(self, count: int = 12) -> list[tuple[int, Row]]:
        """Of its longest sheet, each with its line."""
        sheets = read_sheets(self.path.read_bytes(), self.rule.encoding)
        sheet = max(sheets, key=lambda each: len(each.rows))
        return [pair for pair in zip(sheet.lines, sheet.rows, strict=True) if any(pair[1])][:count]

    def attempt(self) -> Preview | FileError:
        return self._adviser.drafter.trials.of(self.path, self.rule)

    def open_asks(self) -> list[Ask]:
        """What is still to be answered."""
        return asks_after(self.attempt(), self.rule, self.answers)

    def proof(self, ask: Ask) -> Proof | None:
        """The answer that the file's name, its neighbours, its layout or the settings prove."""
        drafter, files = self._adviser.drafter, self._feed.files
        return prove(ask, Evidence(files[0], self.rule, files, drafter.names, drafter.trials))

    def question(self, ask: Ask) -> Question:
        return question(ask, self.match, self._feed.files[0])

    def choices(self, error: FileError, ask: Ask) -> list[object]:
        """The possible answers to one of an error's asks, with any that is proved first."""
        proof, suggestion = self.proof(ask), self.question(ask).suggestion
        proved = [proof.answers[ask.key]] if proof and ask.key in proof.answers else []
        others = [*ask.options] or ([suggestion] if suggestion else [])
        return proved + [each for each in others if each not in proved]

    def save(self, pattern: str | None = None) -> str:
        """Add the rule to the end of the settings, whose text stays as it is. Returns the rule."""
        keys = rule_keys(self._stated, self.answers)
        of_one_file = keys.keys() & {"ignore", "set_aside"} or keys.get("date", FILE) != FILE
        own = literal_pattern(self.match) if of_one_file else series_of(self.match)
        text = rule_text(pattern or own, keys)
        add_to_settings(self.folder.root / SETTINGS_FILE, text)
        return text
