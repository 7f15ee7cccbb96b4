"""Figures as they are printed: a true minus, no negative zero, and a dash for the undefined."""

import datetime as dt
import re
from collections.abc import Sequence

BLANK = "–"
_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip

LABELS = {
    "carino": "Cariño",
    "menchero": "Menchero",
    "frongello": "Frongello",
    "frongello-reverse": "Frongello, reversed",
    "frongello-modified": "Frongello, modified",
    "order-neutral": "Order-neutral",
    "davies-laker": "Davies–Laker",
    "geometric": "Geometric (Bacon)",
    "geometric-weber": "Geometric (Weber)",
    "geometric-menchero": "Geometric (Menchero)",
    "brinson-fachler": "Brinson–Fachler",
    "bhb": "Brinson–Hood–Beebower",
    "insufficient-data": "Insufficient data",
    "month": "Month to date",
    "quarter": "Quarter to date",
    "1y": "1 year",
    "3y": "3 years",
    "5y": "5 years",
    "10y": "10 years",
    "inception": "Since start",
}


def label(name: str) -> str:
    return LABELS.get(name) or name.replace("_", " ").replace("not-run", "not run").capitalize()


def number(value: float | None, digits: int = 2, signed: bool = False) -> str:
    if value is None:
        return BLANK
    text = f"{abs(value):,.{digits}f}"
    if not text.strip("0.,"):
        return text
    return ("−" if value < 0 else "+" * signed) + text


def points(value: float | None, digits: int = 2, signed: bool = False) -> str:
    """A fraction in percentage points, without the percent sign."""
    return number(None if value is None else 100 * value, digits, signed)


def percent(value: float | None, digits: int = 1, signed: bool = False) -> str:
    return BLANK if value is None else f"{points(value, digits, signed)}%"


def basis_points(value: float | None, signed: bool = False) -> str:
    return BLANK if value is None else f"{number(1e4 * value, 0, signed)} bp"


def ratio(value: float | None) -> str:
    return number(value, 0 if value is not None and abs(value) >= 100 else 1)


def chance(value: float | None) -> str:
    """A p-value."""
    return BLANK if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def date(value: str | dt.date, short: bool = False) -> str:
    found = dt.date.fromisoformat(str(value)[:10])
    return f"{found.day} {_MONTHS[found.month - 1][: 3 if short else None]} {found.year}"


def month(value: str) -> str:
    """`2024-03` as `March 2024`."""
    return f"{_MONTHS[int(value[5:7]) - 1]} {value[:4]}"


def ordinal(rank: int) -> str:
    suffix = "th" if 10 < rank % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{suffix}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def joined(items: Sequence[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def prose(text: str) -> str:
    """A sentence from the analysis, with true minus signs, apostrophes and quotes."""
    text = re.sub(r"`([^`]+)`", r"“\1”", text)
    text = re.sub(r"(?<=\w)\.\.(?= |$)", ".", text)  # A name such as Acme Corp. ends the sentence.
    text = re.sub(r"(?<=[a-z])'(?=s\b)", "’", text)
    text = re.sub(r"(?<=[ (])[-+](?=0\.0+\b(?!\.\d))", "", text)
    return re.sub(r"(?<=[ (])-(?=\d)", "−", text)


FILTERS = {
    function.__name__: function
    for function in (
        label, number, points, percent, basis_points, ratio, chance, date, month, ordinal, joined,
        prose,
    )
} | {"counted": count}  # fmt: skip


def never_a_formula(cell: object) -> object:
    """A spreadsheet would run some text as a formula, unless it begins with an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
