"""Tables that describe securities or funds, with a column for each attribute."""

import numpy as np
import pandas as pd

from warehouse.errors import FileError, quoted
from warehouse.kinds import CATEGORIES, FUND_ATTRIBUTES
from warehouse.reading.column_mapping import ColumnMap
from warehouse.reading.column_names import role_of, words
from warehouse.reading.identifiers import texts
from warehouse.reading.sheet import Cells

_OF_SECURITIES = ("sector", "name", "currency")
_TRANSLATED = {
    **dict.fromkeys(("land", "paese", "orszag"), "country"),
    **dict.fromkeys(("industrie", "industria", "iparag"), "industry"),
}
_YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "1"), "true"),
    **dict.fromkeys(("false", "no", "n", "0"), "false"),
    "": "",
}


def attribute_rows(mapping: ColumnMap, owners: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the `owners` and each attribute that it has a value for."""
    columns = _of_funds(mapping) if mapping.kind.name == "funds" else _of_securities(mapping)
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
