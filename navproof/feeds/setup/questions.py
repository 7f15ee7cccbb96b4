"""What the reader asks, in plain words."""

from pydantic import JsonValue, TypeAdapter

from navproof.feeds.setup.proofs import name_from
from navproof.feeds.setup.survey import Glance
from navproof.results.setup import Option, Question
from navproof.workspace.sources import OWNER_KEYS, SHEET
from warehouse.errors import DIRECTION, OTHER_CURRENCY, PAIR, Ask

EACH = "each"
"""The answer that the files are of several kinds, and are to be asked about one by one."""
_TEXTS = {
    "kind": "What are these figures?",
    "fund": "Which fund's are these? Give its code.",
    "index": "Which index's are these? Give its code.",
    "series": "Which interest rate is this? Give it a code.",
    "security": "Which security's are these? Give its code.",
    "curve": "Which yield curve is this? Give it a code.",
    "date": "Which day's close does it show? Give the date as 2024-12-31.",
    "header": "Which line has the names of the columns?",
    "dated": "Each date is the start of a period. Which day does its figure belong to?",
    "date_format": "Which comes first in its dates?",
    "decimal": "Which is the decimal mark?",
    "unit": "Are the figures in percent?",
    "encoding": "How is its text encoded?",
    "sheet": "Two sheets have positions of one date. Which is to be read?",
    "set_aside": "Load the rest without {hint}?",
    "ignore": "Ignore the file?",
    OTHER_CURRENCY: "These rates are between {hint} and another currency. Which? Give its code.",
    DIRECTION: "Which way round is the rate of {hint}?",
    PAIR: "Which currencies are these? EUR/USD means so many dollars for one euro.",
}
_MEANINGS = {
    "navs": "a fund's NAVs, or the prices of its shares",
    "prices": "prices of securities that funds hold",
    "index_levels": "an index's levels",
    "rates": "interest rates",
    "fx": "exchange rates",
    "fund_returns": "a fund's returns",
    "index_returns": "an index's returns",
    "security_returns": "returns of securities that funds hold",
    "holdings": "a fund's holdings",
    "securities": "a list that describes securities",
    "index_weights": "an index's weights",
    EACH: "they differ: ask about each file",
    SHEET: "each sheet's own name",
    "percent": "yes: 1.5 means 1.5%",
    "fraction": "no: 0.015 means 1.5%",
    "month": "the end of that month",
    "quarter": "the end of that quarter",
    "year": "the end of that year",
    "day": "that very day",
    "base": "so many {hint} for one of the other currency",
    "quote": "so much of the other currency for one {hint}",
    ".": "the point: 1.050 is a little over one",
    ",": "the comma: 1.050 is over a thousand",
}
_WITH_THE_FAULT = ("set_aside", "ignore", "encoding", "decimal")
_DATE_PARTS = {"%d": "the day", "%m": "the month", "%y": "the year", "%Y": "the year"}
_JSON: TypeAdapter[JsonValue] = TypeAdapter(JsonValue)


def _option(ask: Ask, value: object) -> Option:
    if ask.key.startswith("columns."):
        meaning = f"column {value}" if isinstance(value, int) else ""
    elif ask.key == "header" and value is not False:
        meaning = f"line {value}"
    elif isinstance(value, bool):
        meaning = "yes" if value else "there is none"
    else:
        meaning = _MEANINGS.get(str(value)) or _DATE_PARTS.get(str(value)[:2], "")
    return Option(value=_JSON.validate_python(value), meaning=meaning.format(hint=ask.hint))


def question(ask: Ask, scope: str, file: Glance, fault: str = "") -> Question:
    """`scope` is the pattern of the files that it is about, and `fault` the reader's words."""
    column = ask.key.removeprefix("columns.").replace("_", " ").replace("nav", "NAV")
    text = _TEXTS.get(ask.key, "Which column has the {column}?")
    text = text.format(hint=ask.hint, column=column)
    if ask.key == "columns.market_value" and len(ask.options) == 1:
        text = "The positions are in several currencies. Which column has their values in one?"
    return Question(
        id=f"{scope}: {ask.key}",
        key=ask.key,
        text=f"{fault} {text}".strip() if ask.key in _WITH_THE_FAULT else text,
        sample=list(file.sample),
        holds_up_files=True,
        options=[_option(ask, value) for value in ask.options],
        suggestion=(name_from(file) or None) if ask.key in OWNER_KEYS else None,
    )
