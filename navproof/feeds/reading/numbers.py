"""Numbers as people write them. The decimal mark is judged on whole tables, never cell by cell."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from navproof.feeds.reading.sheet import UNCALCULATED, Cell, Cells
from warehouse.errors import Ask, FileError, quoted

CURRENCY_CODES = frozenset(
    "USD EUR GBP GBX CHF JPY CNY CNH HKD AUD CAD NZD SGD SEK NOK DKK PLN CZK HUF RON RUB TRY INR "
    "IRR KRW TWD THB IDR MYR PHP ZAR BRL MXN CLP ILS AED SAR BGN HRK ISK "
    "EGP KWD QAR NGN PKR VND".split()
)

MISSING = frozenset(
    "|-|--|---|–|—|.|..|...|na|n/a|n.a.|n.a|#n/a|#na|#n/a n/a|nan|<na>|null|none|nil|\\n|nd|n/d|"
    "n.d.|#n/d|k.a.|n.v.|#nv|#hiányzik|nincs adat|missing".split("|")
)

_MONEY = "|".join(
    [r"[A-Z]{0,2}\$", "[€£¥₹﷼円元]", r"Ft\.?|Fr\.|Rs\.?|kr\.?|zł|Kč", *CURRENCY_CODES]
)
_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_NUMBER = re.compile(r"([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d{1,3})? ?(-?)")
_GROUPED = re.compile(r"[1-9]\d{0,2}(\D)(\d{3}\1)*\d{3}|[1-9]\d?(,\d\d)+,\d{3}")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "‘": "'", "٫": ".", "٬": "'", "٪": "%"})
_MARKS = {".": "point", ",": "comma"}


def ascii_digits(text: str) -> str:
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return "".join(str(unicodedata.digit(c)) if c.isdecimal() else c for c in text)


def is_missing(value: Cell) -> bool:
    return isinstance(value, str) and (value.lower() in MISSING or value.startswith("#N/A"))


@dataclass(frozen=True, slots=True)
class _Written:
    sign: str
    digits: str
    exponent: int
    percent: bool

    def readable(self, mark: str) -> bool:
        whole, _, fraction = self.digits.partition(mark)
        return (not fraction or fraction.isdigit()) and (
            not whole or whole.isdigit() or bool(_GROUPED.fullmatch(whole))
        )

    def value(self, mark: str, shift: int) -> float:
        whole, _, fraction = self.digits.partition(mark)
        whole = whole if whole.isdigit() else re.sub(r"\D", "", whole)
        return float(f"{self.sign}0{whole}.{fraction}e{self.exponent + shift}")


@lru_cache(maxsize=500_000)
def _written(text: str) -> _Written | None:
    if _PLAIN.fullmatch(text) and text.isascii():
        return _Written("-" * text.startswith("-"), text.lstrip("-"), 0, False)
    if len(text) > 60:
        return None
    text = re.sub(rf"^([-+(]?)\s*(?:{_MONEY})|(?:{_MONEY})(?=[-)]?$)", r"\1", ascii_digits(text))
    text, percents = re.subn(r"^%|%(?=\)?$)", "", text.strip().removeprefix("'"))
    text = text.strip()
    bracketed = text.startswith("(") and text.endswith(")")
    found = _NUMBER.fullmatch(text[1:-1].strip() if bracketed else text)
    if not found or percents > 1 or bracketed + bool(found[1]) + bool(found[4]) > 1:
        return None
    sign = "-" if bracketed or "-" in (found[1], found[4]) else ""
    return _Written(sign, found[2].strip(), int((found[3] or "e0")[1:]), bool(percents))


def looks_like_number(value: Cell) -> bool:
    return _written(value) is not None if isinstance(value, str) else isinstance(value, int | float)


def marks_shown(cells: Cells) -> set[str]:
    """The decimal mark of a column that is not read, if it holds numbers that can have only one."""
    forms = [_written(c) for c in set(cells[:2000]) if isinstance(c, str) and not is_missing(c)]
    readings = [[mark for mark in _MARKS if form and form.readable(mark)] for form in forms]
    shown = {marks[0] for marks in readings if len(marks) == 1}
    return shown if len(shown) == 1 and sum(map(bool, readings)) > 0.9 * len(readings) else set()


class NumberColumn:
    """A column of cells, with what they show about their decimal mark and percent signs."""

    def __init__(self, cells: Cells, lines: NDArray[np.int64], header: str) -> None:
        self.header = header
        self._codes, distinct = pd.factorize(cells)
        self._distinct: list[Cell] = list(distinct)
        self._lines = lines[np.unique(self._codes, return_index=True)[1]]
        self._forms: dict[int, _Written] = {}
        self.shows: dict[str, int] = {}
        """For each decimal mark, the first cell that can be read with no other."""
        self._unsettled: int | None = None
        self.typed = False
        for at, value in enumerate(self._distinct):
            if isinstance(value, int | float) and abs(value) < 1e300:
                self.typed = True
            elif not is_missing(value):
                self._note(at, _written(value) if isinstance(value, str) else None)
        signed = [at for at, form in self._forms.items() if form.percent]
        self.percent = bool(signed)
        bare = [
            at
            for at, value in enumerate(self._distinct if signed else [])
            if re.search("[1-9]", ascii_digits(str(value)))
            and not (at in self._forms and self._forms[at].percent)
        ]
        if bare:
            raise self._error(
                bare[0], f"has no percent sign, but line {self._lines[signed[0]]} has."
            )

    def _note(self, at: int, form: _Written | None) -> None:
        marks = [mark for mark in _MARKS if form and form.readable(mark)]
        if form is None or not marks or form.exponent > 200:
            never = "is a formula that was never calculated. Open the workbook, and save it."
            raise self._error(
                at, never if self._distinct[at] == UNCALCULATED else "is not a number."
            )
        self._forms[at] = form
        if len(marks) == 1:
            self.shows.setdefault(marks[0], at)
        elif self._unsettled is None and any(mark in form.digits for mark in _MARKS):
            self._unsettled = at

    def _error(self, at: int, cause: str, settle: list[Ask] | None = None) -> FileError:
        text = f"{quoted(self._distinct[at])} {cause}"
        return FileError(text, int(self._lines[at]), self.header, settle or [])

    def _mark(self, stated: str | None, elsewhere: set[str], delimiter: str | None) -> str:
        if stated:
            if others := [at for mark, at in self.shows.items() if mark != stated]:
                raise self._error(others[0], f"has no decimal {_MARKS[stated]}, as the rule says.")
            return stated
        if len(self.shows) == 2:
            (usual, first), (odd, second) = self.shows.items()
            raise self._error(
                second,
                f"has a decimal {_MARKS[odd]}, but line {self._lines[first]} has a decimal "
                f"{_MARKS[usual]}.",
            )
        if self.shows or len(elsewhere) == 1:
            return next(iter(self.shows or elsewhere))
        at = self._unsettled
        # Unless commas part the cells, 1.050 beside 950 may well be a thousand and fifty.
        whole = delimiter not in (",", None) and any(
            f.digits.isdigit() for f in self._forms.values()
        )
        if at is not None and (
            "," in self._forms[at].digits or delimiter == ";" or whole or elsewhere
        ):
            cause = "could have thousands or decimals, and no other number settles it."
            raise self._error(at, cause, [Ask("decimal", [".", ","])])
        return "."

    def values(
        self, stated: str | None, elsewhere: set[str], delimiter: str | None, shift: int = 0
    ) -> NDArray[np.float64]:
        """The numbers times 10 to the `shift`, with NaN where one is missing.

        `stated` is the rule's decimal mark, and `elsewhere` what the other columns show.
        """
        mark = self._mark(stated, elsewhere, delimiter)
        found = np.full(len(self._distinct), np.nan)
        for at, value in enumerate(self._distinct):
            if at in self._forms:
                found[at] = self._forms[at].value(mark, shift)
            elif isinstance(value, int | float):
                found[at] = float(f"{value * 10.0**shift:.15g}") if shift else value
        return found[self._codes]
