"""What a file's name says: its date, whose it is, and which other files continue it."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import takewhile
from pathlib import PurePosixPath

from navproof.feeds.reading.dates import looks_like_date
from navproof.workspace.sources import matches, stem

_YEAR, _MONTH, _WORD = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"[^\W\d_]{3,9}"
_DATES = [
    re.compile(rf"(?<!\d){pattern}(?!\d)")
    for pattern in (
        rf"({_YEAR})[-_.]?({_MONTH})[-_.]?([0-3]\d)(?:[T_-]?\d{{4,6}})?",
        rf"([0-3]\d)[-_.]?([0-3]\d)[-_.]?({_YEAR})",
        rf"(\d\d?)[-_. ]?({_WORD})[-_., ]*({_YEAR})",
        rf"({_WORD})[-_. ]?(\d\d?)[-_., ]+({_YEAR})",
        rf"({_WORD})[-_. ]?({_YEAR})",
        rf"({_YEAR})[-_.]?({_MONTH})",
    )
]
_MONTHS = (
    "january|february|march|april|may|june|july|august|september|october|november|december"
    "|jan|feb|mar|apr|jun|jul|aug|sept?|oct|nov|dec"
)
_COUNTER = re.compile(
    rf"(?<![^\W_])({_YEAR}([-_ ]?[QH][1-4])?|[Pp]a(rt|ge)[-_ ]?\d+)(?![^\W_])|(?<=\()\d+(?=\))"
    rf"|(?<=[^\W_][-_ ])({_MONTHS}|{_MONTHS.title()})(?![^\W_])"
)
"""A year, a quarter, a part, the number that a browser gives to a second download, or a month."""
_SHORTEST_PREFIX, _LONGEST_TICKER = 3, 5
_PLAIN_WORDS = set(
    "holding holdings position positions portfolio weights constituents nav navs price prices "
    "close level levels return returns history historical daily weekly monthly data "
    "download export file report latest fund etf index quote quotes chart table".split()
)


def _dated(name: str) -> tuple[re.Match[str], str] | None:
    for pattern in _DATES:
        for found in pattern.finditer(name):
            if looks_like_date(text := "-".join(found.groups())):
                return found, text
    return None


def date_in(path: str) -> str | None:
    """The date in a file's name, or else in its folder's, with its parts in the name's order."""
    found = _dated(stem(path)) or _dated(str(PurePosixPath(path).parent))
    return found[1] if found else None


def _masked(name: str, mask: Callable[[str], str]) -> str:
    """With `mask` of each date, and of each other part that changes from one file to the next."""
    if found := _dated(name):
        before, after = name[: found[0].start()], name[found[0].end() :]
        return _masked(before, mask) + mask(found[0][0]) + _masked(after, mask)
    return _COUNTER.sub(lambda counter: mask(counter[0]), name)


def _wildcard(text: str) -> str:
    """With a digit where there is one, so that `ALPHA_nav` does not pass for `ALPHA_20240131`."""
    if text[0].isdigit():
        return "[0-9]*"
    return "*[0-9]" if text[-1].isdigit() else "*"


def literal_pattern(path: str) -> str:
    """A pattern for this one path."""
    return re.sub(r"[\[*?{},]", "?", path)


@lru_cache(maxsize=100_000)
def series_of(path: str) -> str:
    """A pattern for this file and for those that will follow it."""
    return _masked(literal_pattern(path), _wildcard)


def _without_plain_words(name: str) -> str:
    parts = re.split(r"([_\s-]+)", _masked(name, lambda text: " ").replace("( )", ""))
    kept = "".join("" if _PLAIN_WORDS.issuperset(_words(part)) else part for part in parts)
    return re.sub(r"([_\s-])[_\s-]+", r"\1", kept).strip("_- .")


def _words(part: str) -> list[str]:
    """`HistoricalQuotes` is two."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", part).lower().split(" ")


def label_of(path: str) -> str:
    """Whose a file seems to be: its name, without dates and plain words.

    One that is named only for its date goes by its folder, if that is short enough for a code.
    """
    folders = map(_without_plain_words, reversed(PurePosixPath(path).parent.parts))
    folder = next(filter(None, folders), "")
    is_code = _dated(stem(path)) and (len(folder) <= _LONGEST_TICKER or folder.isupper())
    return _without_plain_words(stem(path)) or (folder if is_code else "")


def common_pattern(paths: list[str], others: Iterable[str] = ()) -> str:
    """For several series, the widest pattern that takes in none of the `others`.

    The top of the inbox is everybody's, so there a pattern must have part of a name.
    """
    series = sorted(set(map(series_of, paths)))
    if len(series) == 1:
        return series[0]
    letters = takewhile(lambda pair: pair[0] == pair[1], zip(series[0], series[-1], strict=False))
    start = "".join(letter for letter, _ in letters).partition("[")[0].rstrip("*")
    folder = start[: start.rfind("/") + 1]
    endings = {name[name.rfind(stem(name)) + len(stem(name)) :] for name in series}
    ending = endings.pop() if len(endings) == 1 else ""
    wide = [f"{folder}*{ending}"] if folder not in ("", "inbox/") else []
    wide += [f"{start}*{ending}"] if len(start) - len(folder) >= _SHORTEST_PREFIX else []
    others = list(others)
    for pattern in wide:
        if not any(matches(other, pattern) for other in others):
            return pattern
    names = (name.removeprefix(folder).removesuffix(ending) for name in series)
    return f"{folder}{{{','.join(names)}}}{ending}"
