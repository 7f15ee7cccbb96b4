"""What the rows above a table state: whose table it is, and of what date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from navproof.feeds.reading.column_names import VAGUE_IDS, level_basis, ranked_role, words
from navproof.feeds.reading.dates import looks_like_date
from navproof.feeds.reading.numbers import is_missing
from navproof.feeds.reading.sheet import Cell, Row, as_text
from warehouse.currencies import currency_code

_DATE_IN_TEXT = re.compile(
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{4}\. ?[^\W\d]{3,}\.? \d\d?"
    r"|\d\d?\.?[-. ][^\W\d]{3,}\.?[-., ]+\d{2,4}|[^\W\d]{3,}\.? \d\d?, ?\d{4}"
)
_AS_OF = {
    "as",
    "asof",
    "per",
    "stand",
    "stichtag",
    "zum",
    "al",
    "erteknap",
    "holdings",
    "valuation",
    "on",
}
_PLAIN = _AS_OF | set(
    "of at on the date datum data fund portfolio positions position fondsposition daily month end "
    "monthly statement report vom am di riferimento".split()
)
"""A label with any other word, such as "Expense ratio as of", may date something else."""
_NOT_AS_OF = re.compile(
    r"incep|launch|aufl|lancio|fusione|inizio|indul|print|generat|creat|download|export|erstellt|"
    r"gedruckt|stampa|keszult|\brun\b|copyright|updated|aggiornamento"
)
_IN_PERCENT = re.compile(r"\(%\)|\bin (%|percent|prozent)|^(unit|einheit)s?\W+%", re.IGNORECASE)
_FUND_WORD = re.compile(
    r"(\b(etf|fund|trust|ucits|sicav|fondo)|fonds|alap)\b|ファンド|投信|株式|債券|基金",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(
    r"^([*†‡^#~]|\(?\d\)|(?i:notes?|sources?|disclaimer)\b ?\d?[:.])"
    r"|\s(is|are|was|were|has|have|does|not|should|cannot|includes|may(?= [a-z]))\s"
)
_HOUSE = re.compile(r".*\b(mutual fund|fund management( \w+)?)\.?", re.IGNORECASE)
_CASH_TABLE = re.compile(r"\s*(cash|short.term reserves)\b(?!.*deriv)")
_REPORT_WORD = re.compile(
    r"\b(holdings?|report|prices?|navs?|history|list|export|data|as of|download|overview|"
    r"returns?)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TitleFacts:
    """`owners` is by role. `dates` are the equally good candidates, each with its line.

    `percent` is for a title such as "Monthly returns (%)", and `price_index` for one that says so.
    """

    owners: dict[str, str]
    dates: list[tuple[int, Cell]]
    percent: bool = False
    currency: str | None = None
    price_index: bool = False
    kind: str | None = None
    """`rates` or `index_levels`, where the titles speak of those."""
    discount_days: int | None = None
    """The term of bills whose rates are said to be on a discount basis."""
    cash: bool = False


def is_footnote(cell: Cell) -> bool:
    """Whether a text is a remark or a sentence, and so nobody's name."""
    text = str(cell)
    return len(text.split()) > 3 and bool(_FOOTNOTE.search(text))


def _pairs(row: Row) -> Iterator[tuple[str, Cell]]:
    """Labels and their values, whether in neighbouring cells or in one."""
    cells = [cell for cell in row if cell != ""]
    if len(cells) > 1 and len(cells) % 2 == 0 and not re.search(r": \S", str(cells[0])):
        yield from zip(map(as_text, cells[::2]), cells[1::2], strict=True)
        return
    for cell in cells:
        label, colon, value = as_text(cell).lstrip("# ").partition(": ")
        yield (label, value.strip()) if colon else ("", cell)


def title_facts(titles: list[tuple[int, Row]], sheet: str = "") -> TitleFacts:
    """A sheet's name may be the date; or the fund, if a title begins with it and goes on."""
    labels = {row[0] for _, row in titles if len(row) > 1 and row[1] != "" and row[0] != ""}
    labels = {label for label in labels if not ranked_role(str(label))}
    owners: dict[str, tuple[int, str]] = {}
    dates: dict[int, list[tuple[int, Cell]]] = {}
    headline, percent, currency, bases = None, False, None, set()
    for line, row in titles:
        for label, value in _pairs(row):
            text = as_text(value)
            role, rank = ranked_role(label) or ("", 0)
            whole = f"{label}, {text}"
            inside = [value] if looks_like_date(value) else _DATE_IN_TEXT.findall(whole[:150])
            percent |= bool(_IN_PERCENT.search(whole)) and len(whole) < 80
            if role == "currency" and len(text) > 2:
                currency = currency or currency_code(text)
            if len(whole) < 80:
                bases.add(level_basis(f"{text} level" if role in ("level", "variant") else text))
            if found_dates := [date for date in inside if looks_like_date(date)]:
                around = words(_DATE_IN_TEXT.sub(" ", label if inside == [value] else whole))
                if not _NOT_AS_OF.search(around):
                    said = set(around.split())
                    sure = 2 * (not said or not said <= _PLAIN) + (not said & _AS_OF)
                    dates.setdefault(sure, []).extend((line, date) for date in found_dates)
            elif role in ("fund", "index", "series", "security") and not is_missing(value):
                if words(label) not in VAGUE_IDS:
                    owners[role] = min(owners.get(role, (rank, text)), (rank, text))
            elif not label and headline is None and len(text) < 100 and _FUND_WORD.search(text):
                headline = _fund_in(text)
    found = _names(owners)
    # A fund's ticker or ISIN identifies it better than its name does.
    if "security" in found and (headline or owners.get("fund", (0,))[0] > 0):
        found["fund"] = found.pop("security")
    elif headline:
        found.setdefault("fund", headline)
    if sheet in labels:
        found.setdefault("fund", sheet)
    if not dates and looks_like_date(sheet):
        dates[0] = [(1, sheet)]
    text = " ".join(as_text(cell)[:200] for _, row in titles[:30] for cell in row).lower()
    rates = re.search(r"\b(rates?|yields?)\b", text) and "percent" in text
    indices = re.search(r"\bindex level\b|\b(price|return) indices\b", text)
    return TitleFacts(
        found,
        dates[min(dates)] if dates else [],
        percent,
        currency,
        bases - {None} == {"price"},
        "rates" if rates else "index_levels" if indices else None,
        _term_days(text) if "discount basis" in text else None,
        bool(_CASH_TABLE.match(text)),
    )


def _names(owners: dict[str, tuple[int, str]]) -> dict[str, str]:
    return {role: text for role, (_, text) in owners.items() if not is_footnote(text)}


def _fund_in(headline: str) -> str | None:
    """The headline, unless it names a report or a house, or is a sentence."""
    other = _REPORT_WORD.search(headline) or _HOUSE.fullmatch(headline) or is_footnote(headline)
    return None if other or headline.endswith(".") else headline


def _term_days(text: str) -> int:
    found = re.search(r"(\d+)[- ](week|month|year)", text)
    return (
        round(int(found[1]) * {"week": 7, "month": 91 / 3, "year": 364}[found[2]]) if found else 91
    )
