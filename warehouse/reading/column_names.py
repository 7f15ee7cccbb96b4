"""What columns are usually called in English, German, Italian and Hungarian.

Names are written as `words` gives them. Within a role, an earlier name is preferred to a later one.
"""

import re
import unicodedata
from functools import lru_cache

from warehouse.reading.numbers import CURRENCY_CODES

_NAMES = {
    "date": (
        "date|as of|as of date|nav date|valuation date|trade date|price date|holdings date|"
        "position date|effective date|effective from|valid from|observation date|period end|"
        "month end|end date|datum|stichtag|bewertungstag|kursdatum|gultig ab|data|data nav|"
        "data di riferimento|erteknap|nap|datetime|timestamp|day|time|month|period|monat|mese|"
        "giorno|tag|honap|تاریخ|日期|净值日期"
    ),
    "fund": (
        "fund|fund ticker|fund code|fund id|fund symbol|scheme code|portfolio code|portfolio id|"
        "portfolio|fonds|fondo|codice fondo|alap|alap kod|alapkod|etf ticker|etf|fund isin|"
        "fund name|scheme name|portfolio name|fondsname|nome del fondo|nome fondo|alap neve|"
        "alapnev|account"
    ),
    "index": (
        "index|index code|index id|index ticker|benchmark|indice|index name|index name eng|"
        "indexname|referenzindex|nome indice|index neve"
    ),
    "series": ("series|series id|serie|reihe|zeitreihe|zinsreihe|sorozat|idosor"),
    "security": (
        "security|ticker|holding ticker|issuer ticker|stock ticker|ticker symbol|symbol|"
        "emittententicker|ticker dell emittente|constituent code|security id|security code|"
        "wertpapier|titolo|simbolo|ertekpapir|papir|kurzel|isin|codice isin|isin code|isin kod|"
        "cusip|security identifier|identifier|sedol|wkn|figi|azonosito|instrument|stock|code|"
        "codice|kod|id"
    ),
    "name": (
        "name|security name|holding name|company|company name|constituent name|"
        "constituent name eng|issuer|issuer name|holding|description|security description|"
        "bezeichnung|wertpapiername|nome|denominazione|descrizione|nev|megnevezes"
    ),
    "nav": (
        "nav per share|nav per unit|net asset value per share|net asset value per unit|unit nav|"
        "nav share|nav unit|nav pro anteil|nav je anteil|nav per quota|"
        "egy jegyre juto netto eszkozertek|nettoinventarwert je anteil|"
        "nettoinventarwert pro anteil|nav|official nav|nav ufficiale|anteilswert|anteilwert|"
        "anteilspreis|valore quota|valore della quota|unit price|unit value|rucknahmepreis|"
        "fondspreis|niw|net asset value|nettoinventarwert|valore patrimoniale netto|"
        "netto eszkozertek|单位净值"
    ),
    "price": (
        "price|adj close|adjusted close|adjusted|close|closing price|close price|last price|"
        "close last|share price|price per share|price per unit|px last|last|schlusskurs|zuletzt|"
        "ultimo|utolso|zaro|kurs|preis|prezzo|prezzo di chiusura|chiusura|quotazione|zaroar|"
        "zaro ar|arfolyam|ar"
    ),
    "level": (
        "total return level|total return index|net total return index|tr index|level|index level|"
        "index value|indexstand|indexwert|stand|livello|valore indice|szint|indexertek|"
        "index ertek|price index|price level|price return index|price return level|pr index|"
        "kursindex"
    ),
    "value": ("value|wert|valore|ertek|obs value"),
    "return": (
        "return|total return|monthly return|daily return|net return|returns|performance|rendite|"
        "wertentwicklung|rendimento|hozam"
    ),
    "change": ("dayrate|daily change|day change|change|nav change|veranderung|variazione|valtozas"),
    "payout": (
        "total distribution|distribution|dividend|distributions|dividends|ex dividends|"
        "ex dividend|dividend per share|distribution per share|dividend amount|ausschuttung|"
        "dividende|distribuzione|dividendo|cedola|osztalek|kifizetes|hozamfizetes|income|"
        "ordinary income|investment income|interest income|net investment income|income per share|"
        "return of capital|roc|stcg|ltcg|idcw|payout"
    ),
    "ex_date": (
        "ex date|ex dividend date|ex div date|ex distribution date|xd date|ex tag|data stacco"
    ),
    "split": (
        "split|splits|stock split|stock splits|split ratio|split factor|aktiensplit|"
        "frazionamento|felosztas|felaprozas"
    ),
    "weight": (
        "weight|weighting|weights|of net assets|net assets weight|of fund|of nav|of assets|"
        "of portfolio|gewichtung|gewicht|anteil|peso|ponderazione|suly|arany|reszarany"
    ),
    "market_value": (
        "base market value|market value base|market value base currency|"
        "market value fund currency|market value|marketvalue|mv|market val|marktwert|kurswert|"
        "valore di mercato|controvalore|piaci ertek"
    ),
    "rate": (
        "rate|fx rate|exchange rate|interest rate|bank rate|yield|zinssatz|zins|satz|wechselkurs|"
        "tasso|tasso di cambio|cambio|kamat|kamatlab|devizaarfolyam"
    ),
    "base": (
        "base|base currency|from currency|from|basis|basiswahrung|valuta base|bazis|bazisdeviza"
    ),
    "quote": ("quote|quote currency|to currency|to|kurswahrung|valuta quotata|jegyzett deviza"),
    "sector": ("sector|gics sector|sektor|branche|settore|szektor|agazat"),
    "segment": ("segment|segmento|comparto|szegmens"),
    "currency": (
        "currency|ccy|nav currency|price currency|index currency|share class currency|"
        "class currency|currency code|crncy|curr|wahrung|valuta|divisa|deviza|devizanem|penznem"
    ),
    "peer_group": "peer group|peers|peer category|morningstar category|vergleichsgruppe",
    "house": (
        "house|fund house|fund family|amc|amc name|management company|asset manager|"
        "fondsgesellschaft|kag|sgr|alapkezelo"
    ),
    "category": "category|kategorie|categoria|kategoria",
    "report": "report",
    "variant": "return type|index type|index variant|variant",
    "asset_class": (
        "asset class|asset type|security type|instrument type|class of shares|anlageklasse|"
        "classe di attivo|eszkozosztaly|type of security|wertpapierart"
    ),
    "pair": ("pair|currency pair|ccy pair|wahrungspaar|devizapar"),
    "unit": ("unit|units of measure|einheit|unita|egyseg"),
}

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
QUOTE_FIELDS = {"open", "high", "low", "close", "volume", "bid", "ask", "eroffnung", "hoch", "tief"}
POSITION_DATES = ("trade date", "price date", "effective date", "kursdatum", "end date")
"""In a table of holdings, these are each position's own and not the snapshot's."""
PERHAPS_TOTAL = ("net asset value", "nettoinventarwert", "netto eszkozertek")
"""These may be a whole fund's value, and not one share's."""
VAGUE_IDS = ("code", "codice", "kod", "id")

_UNITS = {code.lower() for code in CURRENCY_CODES} | {"pct", "percent", "prozent", "szazalek", "ft"}
_NOT_A_NAV = {"date", "change", "total", "return", "of", "currency", "premium", "discount", "prev"}


def _ranks() -> dict[str, tuple[str, int]]:
    ranks = {}
    for side, sides in _SIDES.items():
        for figure, figures in _FIGURES.items():
            for one in sides.split("|"):
                for other in figures.split("|"):
                    for name in (one + other, other + one):
                        ranks[name] = f"{side}_{figure}", int(name != side + figure)
    for role, names in _NAMES.items():
        for rank, name in enumerate(names.split("|")):
            ranks[unicodedata.normalize("NFKD", name).replace(" ", "")] = role, rank
    return ranks


_RANKS = _ranks()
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


def ranked_role(header: str) -> tuple[str, int] | None:
    name = words(header)
    if found := _RANKS.get(name.replace(" ", "")):
        return found
    parts = set(name.split())
    if 1 < len(parts) <= 5:
        if "nav" in parts and not parts & _NOT_A_NAV:
            return "nav", GUESSED
        if parts & {"date", "datum"} and not parts & _OTHER_DATES:
            return "date", GUESSED
        if parts & _PAYOUTS and not parts & _NOT_A_PAYOUT and "%" not in header:
            return "payout", GUESSED
    return None


_PAYOUTS = {
    "dividend",
    "dividends",
    "distribution",
    "distributions",
    "gain",
    "gains",
    "ausschuttung",
    "dividendo",
    "osztalek",
}
_NOT_A_PAYOUT = {
    "yield",
    "date",
    "frequency",
    "type",
    "policy",
    "currency",
    "rate",
    "isin",
    "unrealized",
    "unrealised",
    "loss",
    "cumulative",
    "accumulated",
    "cum",
    "ytd",
    "ttm",
    "trailing",
    "annual",
    "annualized",
    "annualised",
    "tax",
    "taxable",
    "qualified",
    "franking",
    "adjusted",
    "reinvested",
    "factor",
    "index",
}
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
        "price" if re.search(r"\b(price (index|level|return|only)|pr|kursindex)\b", text) else None
    )


def says_percent(header: str) -> bool:
    spaced = header.replace("_", " ")
    return bool(re.search(r"%|٪|\b(pct|percent|prozent|percentuale|százalék)|Pct", spaced, re.I))
