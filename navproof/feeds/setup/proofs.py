"""What the reader asks, settled by evidence. That a rule would load a file proves nothing."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from navproof.feeds.file_names import date_in, label_of
from navproof.feeds.reading.column_names import words
from navproof.feeds.reading.dates import parse_dates
from navproof.feeds.setup.answers import Answers, with_answers
from navproof.feeds.setup.names import Names
from navproof.feeds.setup.survey import Glance
from navproof.feeds.setup.trials import Preview, Trials
from navproof.workspace.sources import FILE, OWNER_KEYS, SHEET, Source, stem
from warehouse.errors import Ask, FileError

_DOWNLOAD_DAYS = 5
"""A file that is named for the day of its download has figures of no longer before."""
_UNNAMED_SHEET = re.compile(r"(sheet|tabelle|feuil|foglio|hoja|blad|munka|table|page) ?\d*", re.I)
_TICKER = re.compile(r"[^a-z ]+|[a-z0-9]{1,6}(\.[a-z]{1,3})?")
_ONE_WORD = re.compile(r"[^\s_]+")
_LEVELS = {"fund": "navs", "index": "index_levels"}
_RETURNS = {"fund": "fund_returns", "index": "index_returns"}


@dataclass(frozen=True)
class Proof:
    """`answers` are mostly one, to the very question. `reason` is a sentence."""

    answers: Answers
    reason: str


@dataclass(frozen=True)
class Evidence:
    """One file under its `rule` so far, with the other `files` of its feed."""

    file: Glance
    rule: Source
    files: Sequence[Glance]
    names: Names
    trials: Trials

    def owners_with(self, answers: Answers) -> list[str] | None:
        """Whose rows it would load. `None` if it would still be refused."""
        tried = self.trials.of(self.file.path, with_answers(self.rule, answers))
        return tried.owners if isinstance(tried, Preview) else None


def _read(cells: Sequence[str], pattern: str | None) -> list[dt.date] | None:
    with suppress(FileError):
        found = parse_dates(np.array(cells, dtype=object), np.arange(len(cells)), "", pattern)
        return list(found.tolist())
    return None


def _agrees_with_names(files: Sequence[Glance], pattern: str) -> bool:
    """Whether each file that has a date in its name ends just before that day."""
    gaps = []
    for file in files:
        named = _read([date], None) if (date := date_in(file.name)) else None
        if named and (inside := _read(sorted(file.dates), pattern)):
            gaps.append((named[0] - max(inside)).days)
    return bool(gaps) and all(-1 <= gap <= _DOWNLOAD_DAYS for gap in gaps)


def _doubtful_dates(seen: Evidence) -> list[str]:
    if seen.rule.date == FILE:
        return sorted(filter(None, (date_in(file.name) for file in seen.files)))
    return sorted({cell for file in seen.files for cell in file.dates})


def _date_order(ask: Ask, seen: Evidence) -> Proof | None:
    cells = _doubtful_dates(seen)
    fitting = [str(pattern) for pattern in ask.options if cells and _read(cells, str(pattern))]
    if len(fitting) == 1:
        other = next(str(each) for each in ask.options if each != fitting[0])
        example = next(cell for cell in cells if not _read([cell], other))
        return Proof({ask.key: fitting[0]}, f"Other files have dates such as {example}.")
    if len(named := [each for each in fitting if _agrees_with_names(seen.files, each)]) == 1:
        return Proof({ask.key: named[0]}, "So the dates agree with those in the files' names.")
    return None


def is_named_for_its_date(file: Glance) -> bool:
    """The day of a download need not be that of its figures."""
    return bool(date_in(file.name)) and "download" not in stem(file.name).lower()


def _date(ask: Ask, seen: Evidence) -> Proof | None:
    if not ask.options and is_named_for_its_date(seen.file):
        return Proof({"date": FILE}, "The date is in each file's name.")
    return None


def _kind_by_role(key: str, file: Glance) -> str | None:
    """Of a file that is known to be a fund's, an index's or a rate's."""
    said = set(words(stem(file.name)).split())
    if key == "series":
        return "rates"
    if file.roles & {"weight", "market_value"}:
        return "holdings" if key == "fund" else "index_weights"
    if "price" in file.roles or said & {"nav", "navs", "levels"}:
        return _LEVELS[key]
    return _RETURNS[key] if "return" in file.roles or "returns" in said else None


def _kind(ask: Ask, seen: Evidence) -> Proof | None:
    """By the settings' name for whose file it is, whether in its own name or in its cells."""
    file, names = seen.file, seen.names
    if (meant := names.meant_by(label_of(file.name))) and (kind := _kind_by_role(meant[0], file)):
        owners = seen.owners_with({"kind": kind})
        if owners is None or len(owners) == 1:
            return Proof({"kind": kind}, _named_for(meant[0]))
    for key, _ in sorted(filter(None, map(names.meant_by, file.top_texts))):
        owners = seen.owners_with({"kind": kind}) if (kind := _kind_by_role(key, file)) else None
        if owners and all((names.meant_by(owner) or [""])[0] == key for owner in owners):
            return Proof({"kind": kind}, _named_for(key))
    return None


def _kind_of_weights(ask: Ask, seen: Evidence) -> Proof | None:
    said = words(stem(seen.file.name)).split()
    if "index_weights" in ask.options and "holdings" in said and "index" not in said:
        return Proof({"kind": "holdings"}, "Its name says that it has holdings.")
    return None


def _named_for(key: str) -> str:
    whose = {"fund": "a fund", "index": "an index", "series": "a rate"}[key]
    return f"It has the name of {whose} of the settings."


def name_from(file: Glance) -> str:
    """A short name in lower case is taken for a ticker, and a small number for nobody's name."""
    label = label_of(file.name)
    if label.isdigit() and len(label) < 4:
        return ""
    return (
        label.upper() if label.isalpha() and len(label) <= 5 and label != stem(file.name) else label
    )


def _is_a_name(sheet: str) -> bool:
    """Not a date, nor what a spreadsheet calls a new sheet."""
    return bool(label_of(sheet)) and not _UNNAMED_SHEET.fullmatch(sheet)


def _owner(ask: Ask, seen: Evidence) -> Proof | None:
    """A name is only a label. Several sheets of one layout are several owners'."""
    if len(seen.file.alike_sheets) > 1:
        are_names = all(map(_is_a_name, seen.file.alike_sheets))
        proof = Proof({ask.key: SHEET}, "Each sheet is named for whose it is.")
        return proof if are_names and SHEET in ask.options else None
    label = name_from(seen.file)
    key, code = seen.names.meant_by(label) or (None, label)
    if key == ask.key:
        return Proof({ask.key: code}, _named_for(ask.key))
    if (ask.key, key) == ("fund", "index") and seen.file.roles & {"weight", "market_value"}:
        return Proof({"kind": "index_weights", "index": code}, _named_for("index"))
    # A security's must be the code that holdings have for it. For the rest, one word will do.
    code_form = _TICKER if ask.key == "security" else _ONE_WORD
    if key is None and code_form.fullmatch(label):
        return Proof({ask.key: label}, "Whose it is comes from its name.")
    return None


def _only_place(ask: Ask, seen: Evidence) -> Proof | None:
    """Any text could pass for a name, and any amount for one in the fund's currency."""
    what = ask.key.removeprefix("columns.")
    if len(ask.options) != 1 or what in (*OWNER_KEYS, "market_value"):
        return None
    (place,) = ask.options
    reason = f"It has no {what}." if place is False else f"Nothing else could be the {what}."
    return Proof({ask.key: place}, reason)


def _by_profile(ask: Ask, seen: Evidence) -> Proof | None:
    profile = seen.file.profile
    if profile is None or ask.key not in profile.answers.stated:
        return None
    answer = {ask.key: profile.answers.stated[ask.key]}
    return Proof(answer, f"It is the layout of {profile.publisher}.")


_PROVERS: dict[str, Callable[[Ask, Evidence], Proof | None]] = {
    "date_format": _date_order,
    "date": _date,
    "kind": lambda ask, seen: _kind(ask, seen) or _kind_of_weights(ask, seen),
    "header": _only_place,
    "columns": _only_place,
    **dict.fromkeys(OWNER_KEYS, _owner),
}


def prove(ask: Ask, seen: Evidence) -> Proof | None:
    prover = _PROVERS.get(ask.key.partition(".")[0])
    return (prover(ask, seen) if prover else None) or _by_profile(ask, seen)
