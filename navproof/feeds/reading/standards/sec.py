"""SEC Forms N-PORT and 13F, as sheets of holdings under our own column names."""

import re
from typing import Any

from navproof.feeds.reading.sheet import Cell, Sheet
from navproof.feeds.reading.standards.records import Record, parsed_xml, sheet_of
from warehouse.errors import FileError
from warehouse.kinds import CASH

_ROOT = re.compile(r"<(\w+:)?(informationTable|edgarSubmission)\b")
_NO_VALUE = {"N/A", "000000000", "0" * 12}
_ASSETS = {
    "EC": "Equity", "EP": "Preferred equity", "DBT": "Debt", "LON": "Loan", "RA": "Repo",
    "STIV": "Short-term fund", "RE": "Real estate", "ABS-MBS": "Mortgage-backed",
    "ABS-O": "Asset-backed", "ABS-CBDO": "Asset-backed", "ABS-APCP": "Asset-backed",
}  # fmt: skip
_DERIVATIVES = {"FUT": "Future", "FWD": "Forward", "SWP": "Swap"}
_ISSUERS = {
    "CORP": "Corporate", "UST": "US Treasury", "USGA": "US agency", "USGSE": "US agency",
    "MUN": "Municipal", "NUSS": "Sovereign", "PF": "Private fund", "RF": "Registered fund",
}  # fmt: skip


def is_filing(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(_ROOT.search(text[:20_000]))


def _text(node: Any, tag: str, attribute: str | None = None) -> str:
    found = node.find(f".//{{*}}{tag}")
    text = "" if found is None else (found.get(attribute) if attribute else found.text) or ""
    return "" if text.strip() in _NO_VALUE else " ".join(text.split())


def _number(node: Any, tag: str) -> Cell:
    """Text that is no number stays text, so that the reader names its line."""
    text = _text(node, tag)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text) else text


def _position(node: Any) -> Record:
    own = node.find("{*}identifiers")
    ids = {
        name: _text(own, name, "value") if own is not None else "" for name in ("isin", "ticker")
    }
    derivative = next(iter(node.iterfind("{*}derivativeInfo/*")), None)
    kind = _ASSETS.get(_text(node, "assetCat"), "Other")
    title, debt = _text(node, "title"), node.find("{*}debtSec")
    record: Record = {
        "ISIN": ids["isin"],
        "CUSIP": _text(node, "cusip"),
        "Ticker": ids["ticker"] if kind == "Equity" else "",
        "Name": _text(node, "name") or title,
        "Weight %": _number(node, "pctVal"),
        "Market value": _number(node, "valUSD"),
        "Quantity": _number(node, "balance"),
        "Asset class": kind,
        "Issuer type": _ISSUERS.get(_text(node, "issuerCat"), ""),
        "Country": _text(node, "invCountry"),
        "Market currency": _text(node, "curCd") or _text(node, "currencyConditional", "curCd"),
        "Fair value level": _number(node, "fairValLevel"),
    }
    if derivative is not None:
        kind = _DERIVATIVES.get(derivative.get("derivCat"), "Option")
        notional = _number(derivative, "notionalAmt")
        if _text(derivative, "payOffProf") == "Short" and isinstance(notional, float):
            notional = -abs(notional)
        in_dollars = _text(derivative, "curCd") == "USD" and kind == "Future"
        record |= {"ISIN": "", "CUSIP": "", "Name": title, "Asset class": kind}
        record["Notional"] = notional if in_dollars else ""
    elif debt is not None:
        record |= {
            "Coupon %": _number(debt, "annualizedRt"),
            "Maturity": _text(debt, "maturityDt"),
            "Coupon type": "default"
            if _text(debt, "isDefault") == "Y"
            else _text(debt, "couponKind"),
        }
    return record


def _nport(root: Any) -> Sheet:
    """What the net assets have beyond the positions is cash, receivables and payables."""
    records = [(each.sourceline, _position(each)) for each in root.iter("{*}invstOrSec")]
    if not records:
        raise FileError("this filing lists no positions. For Form 13F, load its information table.")
    net_assets = _number(root, "netAssets")
    values = [record["Market value"] for _, record in records]
    if isinstance(net_assets, float) and net_assets > 0:
        rest = net_assets - sum(value for value in values if isinstance(value, float))
        cash: Record = {
            "Name": CASH,
            "Market value": rest,
            "Weight %": 100 * rest / net_assets,
        }
        records.append((1, cash | {"Asset class": "Cash"}))
    fund = _text(root, "seriesName") or _text(root, "regName")
    return sheet_of(records, "Form N-PORT", fund, _text(root, "repPdDate"))


def _thirteen_f(table: Any, cover: Any) -> Sheet:
    """An option is listed at the value of its shares, and is kept apart from them."""
    rows = list(table.iter("{*}infoTable"))
    values = [_number(row, "value") for row in rows]
    total = sum(value for value in values if isinstance(value, float)) or 1.0
    records = []
    for row, value in zip(rows, values, strict=True):
        option = _text(row, "putCall")
        record: Record = {
            "CUSIP": f"{_text(row, 'cusip').upper()} {option}".strip(),
            "Name": _text(row, "nameOfIssuer"),
            "Weight %": 100 * value / total if isinstance(value, float) else value,
            "Market value": value,
            "Asset class": "Option" if option else "",
        }
        records.append((row.sourceline, record))
    if cover is None:
        return sheet_of(records, "Form 13F")
    month, day, year = [*_text(cover, "periodOfReport").split("-"), "", ""][:3]
    date = f"{year}-{month}-{day}" if year else ""
    return sheet_of(records, "Form 13F", _text(cover, "name"), date)


def read_filing(text: str) -> Sheet:
    """One XML document, or EDGAR's whole submission, which wraps several."""
    roots = [parsed_xml(xml) for xml in re.findall(r"<XML>(.*?)</XML>", text, re.DOTALL) or [text]]
    table = next((root for root in roots if root.tag.endswith("informationTable")), None)
    if table is None:
        return _nport(roots[0])
    return _thirteen_f(table, None if roots[0] is table else roots[0])
