"""Dates as people write them. Day against month is judged on whole columns, and never guessed."""

import calendar
import datetime as dt
import re
import unicodedata
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from navproof.feeds.reading.languages import month_names
from navproof.feeds.reading.numbers import ascii_digits
from navproof.feeds.reading.sheet import Cell, Cells, as_text
from warehouse.errors import Ask, FileError, quoted


def _plain(text: str) -> str:
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    return "".join(char for char in decomposed if not unicodedata.combining(char))


def _abbreviations() -> dict[str, int]:
    """Each month's name, cut to three letters or more. French `jui` could be two, and is none."""
    found: dict[str, set[int]] = {}
    for name, number in month_names():
        for length in range(3, len(name) + 1):
            found.setdefault(_plain(name)[:length], set()).add(number)
    return {short: numbers.pop() for short, numbers in found.items() if len(numbers) == 1}


@lru_cache(maxsize=50_000)
def month_of(cell: Cell) -> int | None:
    """The number of a month that a cell names, and nothing else."""
    text = _plain(str(cell)).removesuffix(".")
    return _MONTHS.get(text) or (int(text[:-1]) if re.fullmatch(r"\d\d?月", text) else None)


_MONTHS = _abbreviations()
_TIME = re.compile(
    r"[t, ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*([a-z]{1,4})?\s*([-+]\d\d?(:?\d\d)?)?$"
)
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s|(?<=\d)(st|nd|rd|th)\b|[年月日]|\bde\b"
    r"|\b((mon|diens|donners|frei|sams|sonn)tag|mittwoch|(lune|marte|mercole|giove|vener)di|sabato"
    r"|domenica|hetfo|kedd|szerda|csutortok|pentek|szombat|vasarnap)\b"
)
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_DAY_MS = 86_400_000
_FORMATS = {"dmy": "%d{0}%m{0}{1}", "mdy": "%m{0}%d{0}{1}", "ymd": "{1}{0}%m{0}%d"}

Readings = dict[str, dt.date]
"""A cell's possible dates by the order of its parts. The key is empty if that is not in doubt."""


def _make(year: int, month: int, day: int | None) -> dt.date | None:
    """A year from 1300 to 1499 is Jalali. A month without a day means its last day."""
    try:
        if 1300 <= year < 1500 and day is not None:
            import jdatetime

            converted: dt.date = jdatetime.date(year, month, day).togregorian()
            return converted
        if 1800 <= year <= 2200:
            return dt.date(year, month, calendar.monthrange(year, month)[1] if day is None else day)
    except ValueError:
        pass
    return None


def _year(digits: str) -> int:
    """Two digits mean the latest such year that is not after next year."""
    if len(digits) != 2:
        return int(digits)
    latest = dt.date.today().year + 1
    return latest - (latest - int(digits)) % 100


def _from_number(text: str) -> dt.date | None:
    number = float(text.replace(",", "."))
    if len(text) == 8 and text.isdigit():
        return _make(int(text[:4]), int(text[4:6]), int(text[6:]))
    if len(text) == 6 and text.isdigit() and text[:2] in ("19", "20"):
        return _make(int(text[:4]), int(text[4:]), None)
    if 10_000 <= number < 80_000:
        return _EXCEL_DAY_ZERO + dt.timedelta(days=int(number))
    # A Unix time names a local day only when it is midnight.
    days, rest = divmod(number if number > 1e10 else number * 1000, _DAY_MS)
    whole = number > 1e8 and not rest and days < 50_000
    return dt.date(1970, 1, 1) + dt.timedelta(days=days) if whole else None


def _tokens(text: str) -> list[str]:
    plain = _plain(ascii_digits(text))
    plain = _FILLER.sub(" ", _TIME.sub("", plain.strip()))
    if re.fullmatch(r"\d+([.,]\d+)?", plain) and not re.fullmatch(
        r"\d\d?\.\d{4}|\d{4}\.\d\d?", plain
    ):
        return [plain]
    return re.findall(r"[0-9]+|[^\W\d]+|[^\w\s./,'-]", plain)


@lru_cache(maxsize=200_000)
def _readings(text: str) -> Readings:
    tokens = _tokens(text) if len(text) <= 60 else []
    named = [_MONTHS.get(token, 0) for token in tokens if not token[0].isdigit()]
    digits = [token for token in tokens if token[0].isdigit()]
    found: dict[str, dt.date | None] = {}
    if len(tokens) == 1 and digits:
        found[""] = _from_number(digits[0])
    elif len(named) == 1 and len(digits) == 1 and len(digits[0]) == 4:
        found[""] = _make(int(digits[0]), named[0], None)
    elif len(named) == 1 and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        found[""] = _make(_year(year), named[0], int(day))
        if len(year) == len(day) == 2 and tokens[0] == day:
            found = {"dmy": found[""], "ymd": _make(_year(day), named[0], int(year))}
    elif not named and sorted(map(len, digits)) in ([1, 4], [2, 4]):
        month, year = sorted(digits, key=len)
        found[""] = _make(int(year), int(month), None)
    elif not named and len(digits) == 3:
        first, second, third = digits
        year_first = _make(_year(first), int(second), int(third)) if len(third) <= 2 else None
        found = {"" if len(first) == 4 else "ymd": year_first}
        if len(first) <= 2:
            found["dmy"] = _make(_year(third), int(second), int(first))
            found["mdy"] = _make(_year(third), int(first), int(second))
    return {order: date for order, date in found.items() if date}


_SHAPE = re.compile(r"\d{1,4}([-/.]) ?(\d{1,2}|[^\W\d]{3,9})\1 ?\d{1,4}(\b|T).{0,25}")


def looks_like_date(value: Cell) -> bool:
    """Whether a cell is written as a date, even an impossible one. A bare number is not."""
    if not isinstance(value, str):
        return isinstance(value, dt.date)
    return bool(_SHAPE.fullmatch(value)) or (bool(_readings(value)) and len(_tokens(value)) > 1)


def is_dated(cell: Cell) -> bool:
    """Whether a cell is a date beyond doubt, even without a header: 20240131 and 202401 are."""
    compact = re.fullmatch(r"(18|19|20)\d\d(0[1-9]|1[0-2])([0-3]\d)?", as_text(cell))
    return looks_like_date(cell) or bool(compact)


def could_be_date(value: Cell) -> bool:
    """As `looks_like_date`, for a cell in a column of dates, where a serial number counts."""
    return looks_like_date(value) or bool(_readings(as_text(value)))


def _by_format(text: str, pattern: str) -> Readings:
    text = ascii_digits(text)
    for candidate in (text, _TIME.sub("", text.lower())):
        try:
            found = dt.datetime.strptime(candidate, pattern)
        except (ValueError, re.error):
            continue
        year = _year(f"{found.year % 100:02}") if "%y" in pattern else found.year
        if date := _make(year, found.month, found.day if re.search("%[djF]", pattern) else None):
            return {"": date}
    # The pattern still settles the order for what strptime cannot read: Jalali, or other languages.
    order = "".join(re.findall("%([dmy])", pattern.lower().replace("%b", "%m")))
    readings = _readings(text)
    settled = readings.get("") or readings.get(order)
    return {"": settled} if settled else {}


def parse_dates(
    cells: Cells, lines: NDArray[np.int64], header: str, pattern: str | None, by_month: bool = False
) -> NDArray[np.datetime64]:
    codes, distinct = pd.factorize(cells)
    firsts = lines[np.unique(codes, return_index=True)[1]]

    def error(at: int, cause: str, settle: list[Ask] | None = None) -> FileError:
        return FileError(f"{quoted(distinct[at])} {cause}", int(firsts[at]), header, settle or [])

    found: list[Readings] = []
    orders, witness = set(_FORMATS), 0
    for at, value in enumerate(distinct):
        if isinstance(value, dt.date):
            readings = {"": value} if 1800 <= value.year <= 2200 else {}
        else:
            readings = _by_format(as_text(value), pattern) if pattern else _readings(as_text(value))
        if not readings:
            form = f" in the format {pattern}" if pattern else ""
            if value == "":
                raise error(at, "is blank: a date is needed.")
            if not pattern and (month := re.fullmatch(r"[A-Za-z]{3}(\W)\d\d", as_text(value))):
                line = Ask("date_format", [f"%b{month[1]}%y"])
                raise error(at, "could be a month and a year, or a month and a day.", [line])
            if re.fullmatch(r"\d{10}|\d{13}", as_text(value)):
                raise error(
                    at, "is a time in UTC that is not midnight, so its local day is unknown."
                )
            raise error(at, f"is not a date{form}.")
        if "" not in readings and not orders <= readings.keys():
            if orders.isdisjoint(readings):
                raise error(at, f"has day and month in another order than line {firsts[witness]}.")
            orders, witness = orders.intersection(readings), at
        found.append(readings)
    doubtful = [at for at, readings in enumerate(found) if "" not in readings]
    choices = {
        order: [found[at][order] for at in doubtful] for order in _FORMATS if order in orders
    }
    choices = _without_unlikely_years(choices, str(distinct[doubtful[0]]) if doubtful else "")
    firsts_only = {k: dates for k, dates in choices.items() if {each.day for each in dates} == {1}}
    if len(firsts_only) == 1 and (by_month or len(doubtful) > 12):
        # Read the other way, these would be the first twelve days of several Januaries.
        choices = firsts_only
    for place, at in enumerate(doubtful):
        if len({dates[place] for dates in choices.values()}) > 1:
            options = " or ".join(f"{dates[place]:%d %B %Y}" for dates in choices.values())
            cause = f"could be {options}, and no other date in the file settles it."
            raise error(at, cause, [_which_format(str(distinct[at]), list(choices))])
    typed = [value for value in distinct if isinstance(value, dt.date)]
    if doubtful and typed and all(date.day <= 12 for date in typed):
        raise error(
            doubtful[0],
            "is text among real dates, none of which is after the 12th. The spreadsheet has "
            "probably swapped their days and months; use the original file.",
        )
    order = next(iter(choices))
    dates = [readings.get("") or readings[order] for readings in found]
    return np.array(dates, dtype="datetime64[D]")[codes]


def _without_unlikely_years(
    choices: dict[str, list[dt.date]], sample: str
) -> dict[str, list[dt.date]]:
    """A two-digit year may come first or last. Read the wrong way, days scatter over decades."""
    if "ymd" not in choices or len(choices) == 1 or not choices["ymd"]:
        return choices
    years = {order: len({date.year for date in dates}) for order, dates in choices.items()}
    year_last = {order: dates for order, dates in choices.items() if order != "ymd"}
    if years["ymd"] * 3 <= min(years[order] for order in year_last):
        return {"ymd": choices["ymd"]}
    scattered = years["ymd"] > max(years[order] for order in year_last)
    named = any(char.isalpha() for char in sample)
    return year_last if scattered or named or ("-" not in sample and years["ymd"] == 1) else choices


def _which_format(sample: str, orders: list[str]) -> Ask:
    mark = next((char for char in sample if not char.isdigit()), "/")
    year = "%Y" if re.search(r"\d{4}", sample) else "%y"
    return Ask("date_format", [_FORMATS[order].format(mark, year) for order in orders])
