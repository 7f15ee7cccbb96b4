"""FundsXML 4: each fund's positions, and the official NAVs of its share classes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from navproof.feeds.reading.sheet import Sheet
from navproof.feeds.reading.standards.records import Record, number, parsed_xml, sheet_of
from warehouse.errors import FileError

_ASSET_CLASSES = {
    "Equity": "Equity", "Bond": "Debt", "ShareClass": "Fund", "Warrant": "Warrant",
    "Certificate": "Certificate", "Option": "Option", "Future": "Future", "FXForward": "Forward",
    "Swap": "Swap", "Repo": "Repo", "RealEstate": "Real estate", "Account": "Cash",
    "CallMoney": "Cash", "FixedTimeDeposit": "Cash", "Fee": "Cash",
}  # fmt: skip
"""By the element that holds a position's details."""
_QUANTITIES = ("Equity/Units", "Bond/Nominal", "ShareClass/Shares")


def is_fundsxml(text: str) -> bool:
    return bool(re.search(r"<(\w+:)?FundsXML4\b", text[:20_000]))


def _text(node: Any, path: str) -> str:
    found = None if node is None else node.findtext("/".join(f"{{*}}{t}" for t in path.split("/")))
    return " ".join((found or "").split())


def _amount(node: Any, tag: str, currency: str) -> float | None:
    """Amounts may be given in several currencies. Only the fund's can be added up."""
    amounts = node.iterfind(f"{{*}}{tag}/{{*}}Amount")
    return next((number(each.text or "") for each in amounts if each.get("ccy") == currency), None)


def _net_assets(fund: Any, date: str, currency: str) -> float | None:
    totals = fund.iterfind("{*}FundDynamicData/{*}TotalAssetValues/{*}TotalAssetValue")
    dated = (total for total in totals if _text(total, "NavDate") == date)
    return next((_amount(total, "TotalNetAssetValue", currency) for total in dated), None)


def _position(node: Any, asset: Any, currency: str, net_assets: float | None) -> Record:
    value, percent = _amount(node, "TotalValue", currency), number(_text(node, "TotalPercentage"))
    if percent is None and value is not None and net_assets:
        percent = 100 * value / net_assets
    classes = (name for tag, name in _ASSET_CLASSES.items() if node.find(f"{{*}}{tag}") is not None)
    return {
        "ISIN": _text(node, "Identifiers/ISIN") or _text(asset, "Identifiers/ISIN"),
        "Name": _text(asset, "Name") or _text(node, "UniqueID"),
        "Weight %": "" if percent is None else percent,
        "Market value": "" if value is None else value,
        "Quantity": "".join(_text(node, path) for path in _QUANTITIES),
        "Asset class": next(classes, "Other"),
        "Country": _text(asset, "Country"),
        "Market currency": _text(node, "Currency"),
        "Coupon %": _text(asset, "AssetDetails/Bond/Coupon/InterestRate"),
        "Maturity": _text(asset, "AssetDetails/Bond/MaturityDate"),
    }


def _positions(root: Any) -> Iterator[tuple[int, Record]]:
    listed = root.iterfind("{*}AssetMasterData/{*}Asset")
    assets = {_text(asset, "UniqueID"): asset for asset in listed}
    for fund in root.iter("{*}Fund", "{*}Subfund"):
        name = _text(fund, "Names/OfficialName") or _text(fund, "Identifiers/LEI")
        currency = _text(fund, "Currency")
        for portfolio in fund.iterfind("{*}FundDynamicData/{*}Portfolios/{*}Portfolio"):
            date = _text(portfolio, "NavDate")
            net_assets = _net_assets(fund, date, currency)
            for node in portfolio.iterfind("{*}Positions/{*}Position"):
                position = _position(
                    node, assets.get(_text(node, "UniqueID")), currency, net_assets
                )
                yield node.sourceline, {"Date": date, "Fund": name, **position}


def _navs(root: Any) -> Iterator[tuple[int, Record]]:
    for share_class in root.iterfind(".//{*}ShareClasses/{*}ShareClass"):
        code = _text(share_class, "Identifiers/ISIN") or _text(share_class, "Names/OfficialName")
        own_currency = _text(share_class, "Currency")
        for price in share_class.iterfind("{*}Prices/{*}Price"):
            currency = _text(price, "PriceCurrency") or own_currency
            official = _text(price, "PriceNature") in ("OFFICIAL", "")
            deleted = _text(price, "ActionCode") == "D"
            if official and not deleted and own_currency in (currency, ""):
                date, nav = _text(price, "NavDate"), _text(price, "NavPrice")
                record: Record = {"Date": date, "Fund": code, "NAV": nav, "Currency": currency}
                yield price.sourceline, record


def read(text: str) -> list[Sheet]:
    root = parsed_xml(text)
    if _text(root, "ControlData/DataOperation") == "DELETE":
        raise FileError("this FundsXML document withdraws an earlier one. Use `navproof withdraw`.")
    tables = {"Positions": list(_positions(root)), "Prices": list(_navs(root))}
    if not any(tables.values()):
        raise FileError("this FundsXML document has neither positions nor NAVs.")
    return [replace(sheet_of(rows, "FundsXML"), name=name) for name, rows in tables.items() if rows]
