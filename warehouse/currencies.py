"""Currency codes as files write them, and the minor units that some markets quote in."""

import re

MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD"}
"""Each is a hundredth of its currency."""

_SPELLINGS = {
    "GBp": "GBX", "ZAr": "ZAC", "ILs": "ILA", "USc": "USX", "USd": "USX", "p": "GBX",
    "pence": "GBX", "gb pence": "GBX", "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP",
    "sterling": "GBP", "pound sterling": "GBP", "british pound": "GBP", "us$": "USD",
    "us dollar": "USD", "us dollars": "USD", "u.s. dollar": "USD", "swiss franc": "CHF",
    "円": "JPY", "yen": "JPY", "japanese yen": "JPY", "rmb": "CNY", "ft": "HUF", "forint": "HUF",
}  # fmt: skip


def currency_code(text: str) -> str | None:
    """The code of a currency or a minor unit. Case matters: `GBp` is pence, and `GBP` pounds."""
    if spelt := _SPELLINGS.get(text) or _SPELLINGS.get(text.lower()):
        return spelt
    return text.upper() if re.fullmatch("[A-Za-z]{3}", text) else None


def major_currency(text: str) -> str:
    code = currency_code(text) or text.upper()
    return MINOR_UNITS.get(code, code)
