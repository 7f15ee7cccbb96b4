"""What columns are usually called. The names themselves are in `headers/`."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache

from navproof.feeds.reading.languages import column_names
from navproof.feeds.reading.numbers import CURRENCY_CODES, looks_like_number
from navproof.feeds.reading.sheet import Sheet

_SIDES = {
    "portfolio": "portfolio|fund|port|fonds|portafoglio|fondo|alap",
    "benchmark": "benchmark|bench|bm|index|indice|referencia",
}
_FIGURES = {
    "weight": "weight|gewicht|gewichtung|peso|suly",
    "return": "return|rendite|rendimento|hozam",
}

FIGURES = {
    "nav", "price", "level", "value", "return", "weight", "market_value", "rate",
    "portfolio_weight", "benchmark_weight",
}  # fmt: skip
ADJUSTED = ("adj close", "adjusted close", "adjusted")
QUOTE_FIELDS = {"open", "high", "low", "close", "volume", "bid", "ask"}
POSITION_DATES = ("trade date", "price date", "effective date", "kursdatum", "end date")
"""In a table of holdings, these are each position's own and not the snapshot's."""
PERHAPS_TOTAL = ("net asset value", "nettoinventarwert", "netto eszkozertek")
"""These may be a whole fund's value, and not one share's."""
VAGUE_IDS = ("code", "codice", "kod", "id")

_UNITS = {code.lower() for code in CURRENCY_CODES} | {
    "pct",
    "percent",
    "prozent",
    "szazalek",
    "ft",
    "円",
    "億円",
    "百万円",
    "元",
    "r",
    "zł",
}
_NOT_A_NAV = {"date", "change", "total", "return", "of", "currency", "premium", "discount", "prev"}


@cache
def _ranks() -> dict[str, tuple[str, int]]:
    ranks = {}
    for side, sides in _SIDES.items():
        for figure, figures in _FIGURES.items():
            for one in sides.split("|"):
                for other in figures.split("|"):
                    for name in (one + other, other + one):
                        ranks[name] = f"{side}_{figure}", int(name != side + figure)
    named: dict[str, tuple[str, int]] = {}
    for role, names in column_names().items():
        for rank, name in enumerate(names):
            named.setdefault(words(name).replace(" ", ""), (role, rank))
    return ranks | named


_BILINGUAL = re.compile(r"([\u4e00-\u9fff][^A-Za-z]*)([A-Za-z][ -~]*[a-z)%])")
"""A Chinese name, and then its English."""
_HEADER_ROWS = 500
GUESSED = 1000
"""The rank of a name that only contains a known word."""


@lru_cache(maxsize=50_000)
def words(header: str) -> str:
    """In lower case, without accents, punctuation or a unit: `Gewichtung (%)` is `gewichtung`."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c)
    )
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    found = re.findall(r"[^\W_]+", spaced.casefold())
    kept = [word for word in found if word not in _UNITS]
    return " ".join(kept[:-1] if kept[-1:] == ["in"] else kept) or " ".join(found)


@lru_cache(maxsize=50_000)
def ranked_role(header: str) -> tuple[str, int] | None:
    both = _BILINGUAL.fullmatch(header)
    names = (header, both[2], both[1]) if both else (header,)
    return next(filter(None, map(_ranked_role, names)), None)


def _ranked_role(header: str) -> tuple[str, int] | None:
    name = words(header)
    if name in ("portfolio", "fund") and says_percent(header):
        return "weight", GUESSED
    if found := _ranks().get(name.replace(" ", "")):
        return found
    parts = set(name.split())
    if 1 < len(parts) <= 5:
        if "nav" in parts and not parts & _NOT_A_NAV:
            return "nav", GUESSED
        if parts & {"date", "datum"} and not parts & _OTHER_DATES:
            return "date", GUESSED
        if name.endswith("weight") and not parts & {"active", "relative", "target", "prior"}:
            return "weight", GUESSED
        if parts & _PAYOUTS and not parts & _NOT_A_PAYOUT and "%" not in header:
            return "payout", GUESSED
    return None


_PAYOUTS = set(
    "dividend dividends distribution distributions gain gains ausschuttung dividendo "
    "osztalek ".split()
)
_NOT_A_PAYOUT = set(
    "yield date frequency type policy currency rate isin unrealized unrealised loss "
    "cumulative accumulated cum ytd ttm trailing annual annualized annualised tax taxable "
    "qualified franking adjusted reinvested factor index ".split()
)
_OTHER_DATES = {
    "accrual", "maturity", "inception", "launch", "record", "payable", "ex", "issue", "expiry",
    "settlement", "purchase", "start", "to", "added", "coupon", "call", "listing", "ipo",
}  # fmt: skip


def role_of(header: str) -> str | None:
    found = ranked_role(header)
    return found[0] if found else None


def level_basis(name: str) -> str | None:
    """`total` or `price`, where a name says whether an index takes in dividends."""
    text = words(name)
    if re.search(
        r"\b((total|net|gross) return|[ng]?tri?|nr|performanceindex)\b|^(net|gross)$", text
    ):
        return "total"
    return (
        "price"
        if re.search(r"\b(price (index|indices|level|return|only)|pr|kursindex)\b", text)
        else None
    )


def says_percent(header: str) -> bool:
    spaced = header.replace("_", " ")
    return bool(re.search(r"%|٪|\b(pct|percent|prozent|percentuale|százalék)|Pct", spaced, re.I))


def identifier_type(header: str) -> str | None:
    """`isin`, `cusip`, `sedol`, `figi` or `ticker`, where a column's name says which it is."""
    name = words(header)
    if found := re.search(r"isin|cusip|sedol|figi", name):
        return found[0]
    return "ticker" if re.search(r"ticker|symbol|simbolo|kurzel|mnemo", name) else None


def with_own_names(sheet: Sheet, own: Mapping[str, list[str]]) -> Sheet:
    """With our name in place of each header that the workspace has taught."""
    ours = {words(name): column_names()[role][0] for role, names in own.items() for name in names}
    if not ours:
        return sheet
    rows = list(sheet.rows)
    for at, row in enumerate(rows[:_HEADER_ROWS]):
        if not any(map(looks_like_number, row)):
            rows[at] = [
                ours[words(text)] + " %" * says_percent(text) if words(text) in ours else cell
                for cell, text in zip(row, map(str, row), strict=True)
            ]
    return replace(sheet, rows=rows)
