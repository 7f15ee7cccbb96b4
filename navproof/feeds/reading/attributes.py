"""Tables that describe securities or funds, with a column for each attribute."""

import numpy as np
import pandas as pd

from navproof.feeds.reading.column_mapping import ColumnMap
from navproof.feeds.reading.column_names import role_of, words
from navproof.feeds.reading.identifiers import texts
from navproof.feeds.reading.numbers import NumberColumn
from navproof.feeds.reading.positions import maturities
from navproof.feeds.reading.sheet import Cells, Sheet
from navproof.workspace.sources import Source
from warehouse.errors import FileError, quoted
from warehouse.kinds import CATEGORIES, FUND_ATTRIBUTES

_OF_SECURITIES = ("sector", "name", "currency", "coupon_pct", "maturity", "frequency", "day_count")
_TRANSLATED = {
    **dict.fromkeys(("land", "paese", "orszag"), "country"),
    **dict.fromkeys(("industrie", "industria", "iparag"), "industry"),
}
_YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "1"), "true"),
    **dict.fromkeys(("false", "no", "n", "0"), "false"),
    "": "",
}


def attribute_rows(
    mapping: ColumnMap, owners: pd.DataFrame, sheet: Sheet, rule: Source
) -> pd.DataFrame:
    """A row for each of the `owners` and each attribute that it has a value for."""
    columns = _of_funds(mapping) if mapping.kind.name == "funds" else _of_securities(mapping)
    if mapping.kind.name != "funds":
        columns = list((dict(columns) | _bond_terms(mapping, sheet, rule)).items())
    parts = [owners.assign(attribute=name, value=cells)[cells != ""] for name, cells in columns]
    return pd.concat([owners.iloc[:0].assign(attribute="", value=""), *parts], ignore_index=True)


def _of_securities(mapping: ColumnMap) -> list[tuple[str, Cells]]:
    """Every further column is a classification."""
    table, found = mapping.table, []
    ours = {places[0]: role for role, places in mapping.roles.items() if role in _OF_SECURITIES}
    if "sector" not in ours.values():
        ours |= dict.fromkeys(mapping.roles.get("segment", [])[:1], "sector")
    for at, header in enumerate(table.header):
        if header and at not in mapping.columns.values():
            name = ours.get(at) or _TRANSLATED.get(words(header), words(header).replace(" ", "_"))
            if at not in ours and role_of(header) in ours.values() and name in ours.values():
                name += "_2"
            found.append((name, texts(table.cells[:, at])))
    return found


def _bond_terms(mapping: ColumnMap, sheet: Sheet, rule: Source) -> dict[str, Cells]:
    """The coupon as a plain number, and the maturity as an ISO date."""
    table, roles = mapping.table, mapping.roles
    if mapping.kind.name == "bonds" and not {"coupon_pct", "maturity"} <= roles.keys():
        raise FileError("bonds need a coupon_pct and a maturity.", table.header_line)
    found = {}
    for at in roles.get("coupon_pct", [])[:1]:
        column = NumberColumn(table.cells[:, at], table.lines, table.header[at])
        coupons = column.values(rule.decimal, set(), sheet.delimiter)
        found["coupon_pct"] = np.where(np.isnan(coupons), "", [f"{c:.10g}" for c in coupons])
    for at in roles.get("maturity", [])[:1]:
        found["maturity"], stated = maturities(mapping, rule), texts(table.cells[:, at])
        if (
            mapping.kind.name == "bonds"
            and (bad := (found["maturity"] == "") & (stated != "")).any()
        ):
            cause = f"{quoted(stated[bad][0])} is not a date."
            raise FileError(cause, int(table.lines[bad][0]), table.header[at])
    for at in roles.get("name", [])[:1]:
        if words(table.header[at]) == "issuer":
            found["issuer"] = texts(table.cells[:, at])
    return found


def _of_funds(mapping: ColumnMap) -> list[tuple[str, Cells]]:
    table, roles = mapping.table, mapping.roles
    places = {name: roles[name][0] for name in FUND_ATTRIBUTES if name in roles}
    if len(roles.get("fund", [])) > 1:
        places.setdefault("name", roles["fund"][1])
    found = {name: texts(table.cells[:, at]) for name, at in places.items()}
    if "category" in found:
        stated = found.pop("category")
        plain = np.array([text.lower().replace(" ", "-") for text in stated], dtype=object)
        if set(plain) <= {*CATEGORIES, ""}:
            found["category"] = plain
        else:
            # A publisher's own categories are peer groups.
            found.setdefault("peer_group", stated)
    for row, text in enumerate(found.get("report", [])):
        if text.lower() not in _YES_OR_NO:
            header = table.header[places["report"]]
            raise FileError(f"{quoted(text)} is not true or false.", int(table.lines[row]), header)
        found["report"][row] = _YES_OR_NO[text.lower()]
    return list(found.items())
