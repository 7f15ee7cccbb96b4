"""A first look at each file, and the feeds that the files fall into."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from navproof.feeds.file_names import common_pattern, label_of, literal_pattern, series_of
from navproof.feeds.profiles import Profile
from navproof.feeds.reader import Reader
from navproof.feeds.reading.column_names import role_of, words
from navproof.feeds.reading.dates import looks_like_date
from navproof.feeds.reading.formats import read_sheets
from navproof.feeds.reading.sheet import Row, Sheet, as_text
from navproof.feeds.reading.sheet_rules import chosen_sheets
from navproof.feeds.reading.transposing import is_data
from navproof.feeds.setup.names import Names
from navproof.workspace.sources import Source, matches

_TOP_ROWS, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 60, 4, 8
_WHOLE_BYTES, _TOP_BYTES = 30_000_000, 1_000_000
_DAY_AND_MONTH = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b.*")


@dataclass(frozen=True, eq=False)
class Glance:
    """What shows of a file before it is understood. `name` is its path within the inbox.

    `dates` are the cells of its first column of dates whose order of parts may be in doubt, and
    `titles` the full names that it gives beside codes. `alike_sheets` are the names of its longest
    sheet, and of those that have the same header.
    """

    path: Path
    rule: Source
    header: tuple[str, ...] = ()
    sample: tuple[str, ...] = ()
    dates: frozenset[str] = frozenset()
    top_texts: frozenset[str] = frozenset()
    titles: dict[str, str] = field(default_factory=dict)
    profile: Profile | None = None
    alike_sheets: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.rule.match

    @property
    def series(self) -> str:
        return series_of(self.name)

    @property
    def roles(self) -> set[str | None]:
        return set(map(role_of, self.header))


def _header_row(sheet: Sheet) -> int:
    """The row with the most known names, or else the widest that has no figures."""

    def score(at: int) -> tuple[int, int, int]:
        row = sheet.rows[at]
        roles = {role_of(as_text(cell)) for cell in row[:200]} - {None}
        return (0, 0, -at) if is_data(row) else (len(roles), sum(c != "" for c in row), -at)

    return max(range(min(len(sheet.rows), _TOP_ROWS)), key=score)


def _line(row: Row) -> str:
    cells = (" ".join(as_text(cell).split())[:28] for cell in row[:_SAMPLE_COLUMNS])
    return " | ".join(cells).rstrip(" |") + (" | …" if len(row) > _SAMPLE_COLUMNS else "")


def _doubtful_dates(sheet: Sheet, top: int) -> frozenset[str]:
    titled = [as_text(cell) for row in sheet.rows[:top] for cell in row]
    body = sheet.rows[top:]
    places = (at for row in body[:_TOP_ROWS] for at, c in enumerate(row) if looks_like_date(c))
    first = min(places, default=None)
    column = [as_text(row[first]) for row in body if first is not None and first < len(row)]
    in_titles = [found[0] for text in titled if (found := _DAY_AND_MONTH.search(text))]
    return frozenset(filter(_DAY_AND_MONTH.fullmatch, column)) or frozenset(in_titles)


def _titles(sheets: list[Sheet], main: Sheet, top: int) -> dict[str, str]:
    """From a sheet's first line, as in `ALPHA | Alpha Fund`; and from two columns of funds."""
    firsts = ([as_text(cell) for cell in sheet.rows[0] if cell != ""] for sheet in sheets)
    found = {row[0]: row[1] for row in firsts if len(row) == 2}
    places = [at for at, name in enumerate(main.rows[top]) if role_of(as_text(name)) == "fund"]
    for row in main.rows[top + 1 :] if len(places) > 1 else ():
        if len(row) > places[1]:
            found.setdefault(as_text(row[places[0]]), as_text(row[places[1]]))
    return found


def _start_of(path: Path) -> bytes:
    """All of a file, or the first lines of a very large one."""
    if path.stat().st_size <= _WHOLE_BYTES:
        return path.read_bytes()
    with path.open("rb") as stream:
        return stream.read(_TOP_BYTES).rpartition(b"\n")[0]


def glance_at(path: Path, rule: Source, reader: Reader) -> Glance:
    """A file that cannot be read shows nothing. Its trial will say why."""
    with suppress(Exception):
        sheets = chosen_sheets(read_sheets(_start_of(path), rule.encoding), rule)
        profile = reader.profiles.of(sheets, rule)
        fitting = [sheet for sheet in sheets if profile is None or profile.fits(sheet)]
        main = max(fitting, key=lambda sheet: len(sheet.rows))
        top = _header_row(main)
        shown = [row for row in main.rows[top : top + _TOP_ROWS] if any(row)][:_SAMPLE_ROWS]
        texts = (cell for row in main.rows[: top + _SAMPLE_ROWS] for cell in row)
        return Glance(
            path,
            rule,
            () if is_data(main.rows[top]) else tuple(map(as_text, main.rows[top])),
            tuple(map(_line, shown)),
            _doubtful_dates(main, top),
            frozenset(cell for cell in texts if isinstance(cell, str)),
            _titles(sheets, main, top),
            profile,
            tuple(s.short_name for s in sheets if main.rows[top] in s.rows[:_TOP_ROWS]),
        )
    return Glance(path, rule)


@dataclass(frozen=True)
class Feed:
    """The files of one folder in one layout. `inbox` has the names of all that are there.

    A *scope* is what one answer serves: the feed by its `match`, one of its `series`, or a file.
    """

    match: str
    files: tuple[Glance, ...]
    inbox: frozenset[str] = frozenset()

    @cached_property
    def series(self) -> dict[str, list[Glance]]:
        """Its files by their names without the dates: each series is likely to be one owner's."""
        found = defaultdict(list)
        for file in self.files:
            found[file.series].append(file)
        return dict(found)

    def split(self) -> list["Feed"]:
        return [Feed(series, tuple(files), self.inbox) for series, files in self.series.items()]

    def within(self, scope: str) -> list[Glance]:
        return [file for file in self.files if scope in (self.match, file.series, file.name)]

    def pattern(self, scope: str) -> str:
        """For a rule. Where the scope's own would take in another file, it lists the names."""
        own = {file.name for file in self.within(scope)}
        is_wide = scope == self.match or scope in self.series
        if is_wide and not any(matches(name, scope) for name in self.inbox - own):
            return scope
        names = sorted(map(literal_pattern, own))
        return names[0] if len(names) == 1 else f"{{{','.join(names)}}}"


def layout_of(file: Glance) -> tuple[object, ...]:
    """Files that cannot be told to be alike are not."""
    if file.profile and file.profile.rule.stated:
        return (file.profile.name,)
    return tuple(words(name) for name in file.header if name) or (file.series,)


def feeds_of(files: Sequence[Glance], names: Names, ignored: Iterable[str] = ()) -> list[Feed]:
    """A series of dated files stays together, though its layout may have changed.

    A fund's, an index's and a rate's files are apart, though one publisher may lay them out alike.
    So are files whose rules already differ.
    """
    by_series: dict[str, list[Glance]] = defaultdict(list)
    groups: dict[object, list[Glance]] = defaultdict(list)
    for file in sorted(files, key=lambda file: file.name):
        by_series[file.series].append(file)
    for series, members in by_series.items():
        layouts = [layout_of(file) for file in members]
        usual = max(dict.fromkeys(layouts), key=layouts.count)
        meant = names.meant_by(label_of(members[0].name))
        ruled = members[0].rule.model_copy(update={"match": ""}).signature
        groups[PurePosixPath(series).parent, usual, meant and meant[0], ruled] += members
    every, feeds = frozenset([*(file.name for file in files), *ignored]), []
    for members in groups.values():
        own = [file.name for file in members]
        feeds.append(Feed(common_pattern(own, every.difference(own)), tuple(members), every))
    return feeds
