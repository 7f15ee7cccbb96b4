"""The inbox's feeds, with what is settled about each and what is still to be asked."""

from pydantic import JsonValue

from navproof.results.base import Result


class Option(Result):
    """One possible answer, and what it would mean."""

    value: JsonValue
    meaning: str


class Question(Result):
    """Something that only a person can say. Answers are given by its `id`."""

    id: str
    key: str
    """What is asked, such as `kind`, `date` or `columns.nav`."""
    text: str
    sample: list[str]
    """A few lines of the file."""
    options: list[Option]
    """With none, the answer is a name or a date."""
    suggestion: JsonValue = None
    """A name that might do. Nothing proves it."""
    holds_up_files: bool = False
    """Whether some files cannot load until it is answered."""


class FeedPlan(Result):
    """All the files of one publisher in one layout. Paths are within the inbox."""

    match: str
    files: list[str]
    kind: str | None
    """`None` until it is known. A file may bring further kinds beside it."""
    profile: str | None
    loads: str | None
    """What it would load, in words."""
    proofs: list[str]
    rules: str
    """The TOML that would be added to the settings."""
    questions: list[Question]
    warnings: list[str]
    errors: list[str]
    """Of files that no answer would load."""


class SetupPlan(Result):
    feeds: list[FeedPlan]
    benchmarks: dict[str, dict[str, str]]
    """The `weights_of` and `levels_of` that would be added, by index."""

    @property
    def questions(self) -> list[Question]:
        """Those about a file come first, as it may be the very one that a later one looks for."""
        asked = (question for feed in self.feeds for question in feed.questions)
        return sorted(asked, key=lambda question: not question.holds_up_files)
