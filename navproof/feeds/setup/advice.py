"""What to do about a refused file. A rule is offered only if it is proved, and has been tried."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from navproof.feeds.file_names import date_in, literal_pattern, series_of
from navproof.feeds.inbox import files_beside
from navproof.feeds.reader import Reader
from navproof.feeds.setup.drafting import Draft, Drafter
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.survey import Feed, Glance, glance_at, layout_of
from navproof.feeds.setup.trials import Preview, Trials
from navproof.feeds.setup.writing import rule_text, rule_to_complete, rules_of
from navproof.workspace.settings import Settings
from navproof.workspace.sources import Source
from warehouse.errors import IGNORE, FileError

_MOST_TRIED_BYTES, _MOST_NEIGHBOUR_BYTES = 30_000_000, 2_000_000
_MOST_NEIGHBOURS = 45
"""A month and a half of daily files has a day beyond the 12th."""
_CORRECT_IT = "Correct the file and run again. If it is as its publisher meant it, it needs a rule."


@dataclass(frozen=True)
class Advice:
    """Refused files of one folder with the same `layout` lack the same thing."""

    text: str
    layout: tuple[object, ...]


class Adviser:
    """The files of a series that lack the same thing are advised on once."""

    def __init__(self, settings: Settings, reader: Reader) -> None:
        self._reader = reader
        self.drafter = Drafter(Names(settings), Trials(reader))
        self._given: dict[tuple[object, ...], Advice] = {}
        self._glance = cache(lambda path, name: glance_at(path, Source(match=name), reader))
        self._listing = cache(files_beside)

    def advice(self, error: FileError, path: Path, rule: Source) -> Advice:
        """Whatever goes wrong in working it out must not stop the other files."""
        with suppress(Exception):
            return self._advice(error, path, rule)
        return Advice(_CORRECT_IT, (rule.match,))

    def _advice(self, error: FileError, path: Path, rule: Source) -> Advice:
        series, keys = series_of(rule.match), tuple(ask.key for ask in error.settle)
        if not keys or path.stat().st_size > _MOST_TRIED_BYTES:
            return Advice("Run `navproof setup`." if keys else _CORRECT_IT, (series,))
        if error.settle == IGNORE:
            text = rule_text(literal_pattern(rule.match), {"ignore": True})
            return Advice(f"If it is not data, add to navproof.toml:\n\n{text}\n", (series,))
        if keys == ("set_aside",):
            return Advice(self._without_the_bad_rows(path, rule), (series,))
        own_date = "date" in keys and not date_in(rule.match)
        ruled = rule.model_copy(update={"match": series}).signature
        lack = rule.match if own_date else series, keys, ruled
        if lack not in self._given:
            feed = self.feed_of(path, rule)
            draft = self.drafter.draft(feed, tried=feed.files[:1])
            self._given[lack] = Advice(self._worked_out(draft), (keys, layout_of(feed.files[0])))
        return self._given[lack]

    def feed_of(self, path: Path, rule: Source) -> Feed:
        """The file, first, and then those beside it that have its layout."""
        file = glance_at(path, rule, self._reader)
        folder = rule.match.rpartition("/")[0]
        near = [other for other in self._listing(path.parent) if other.name != path.name]
        near.sort(key=lambda other: series_of(other.name) != series_of(path.name))
        small = (other for other in near if other.stat().st_size <= _MOST_NEIGHBOUR_BYTES)
        named = [(other, f"{folder}/{other.name}".lstrip("/")) for other in small]
        others = (self._glance(*pair) for pair in named[:_MOST_NEIGHBOURS])
        return Feed(file.series, (file, *(o for o in others if _is_alike(o, file))))

    def _without_the_bad_rows(self, path: Path, rule: Source) -> str:
        tried = self.drafter.trials.of(path, rule.model_copy(update={"set_aside": True}))
        if not isinstance(tried, Preview):
            return _CORRECT_IT
        text = rule_text(literal_pattern(rule.match), {"set_aside": True})
        return (
            "Correct the file and run again. Or to leave out all the rows of a bad one and load "
            f"the rest, add to navproof.toml:\n\n{text}\n\n# That would load {tried}."
        )

    def _worked_out(self, draft: Draft) -> str:
        if draft.questions:
            return (
                "Nothing proves the answer, so `navproof setup` asks you. Or add this to "
                f"navproof.toml, and take the # from what is true:\n\n{rule_to_complete(draft)}\n"
            )
        for file, preview in draft.previews.items():
            return (
                f"To settle it, run `navproof setup`, or add to navproof.toml:\n\n{rules_of(draft)}"
                f"\n\n# That would load {preview}, from {file.name}."
            )
        faults = (each for each in draft.outcomes.values() if isinstance(each, FileError))
        also = "".join(f" With that settled, {fault.cause}" for fault in faults if not fault.settle)
        return f"No rule that navproof can work out would load it.{also} {_CORRECT_IT}"


def _is_alike(one: Glance, other: Glance) -> bool:
    return one.series == other.series or layout_of(one) == layout_of(other)
