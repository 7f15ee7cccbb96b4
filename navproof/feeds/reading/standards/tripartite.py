"""FinDatEx's Tripartite Template (TPT), whose columns go by their numbers."""

import re
from dataclasses import replace

from navproof.feeds.reading.sheet import Row, Sheet, as_text
from navproof.feeds.reading.standards.records import Record, sheet_of

_SEARCHED_ROWS = 20
_COLUMNS = {
    "6": "Date", "1": "Fund", "17": "Name", "26": "Weight", "24": "Market value",
    "21": "Market currency", "52": "Country",
}  # fmt: skip
_CIC, _CODE, _CODE_TYPE = "12", "14", "15"
_NEEDED = {"1", "6", _CIC, _CODE, "24"}
_IDENTIFIERS = {"1": "ISIN", "2": "CUSIP", "3": "SEDOL"}
_ASSET_CLASSES = {
    "1": "Government bond", "2": "Corporate bond", "3": "Equity", "4": "Fund",
    "5": "Structured note", "6": "Collateralised security", "7": "Cash", "8": "Loan",
    "9": "Real estate", "A": "Future", "B": "Option", "C": "Option", "D": "Swap", "E": "Forward",
    "F": "Swap",
}  # fmt: skip
"""By the third character of the Complementary Identification Code."""


def _numbered(row: Row) -> dict[str, int]:
    """The place of each column that is called as `26_Valuation_weight` is."""
    found = (re.match(r"(\d+[a-z]?)[_ ]+[A-Za-z]", as_text(cell)) for cell in row)
    return {name[1]: at for at, name in enumerate(found) if name}


def _position(row: Row, places: dict[str, int]) -> Record:
    cells = {column: row[at] if at < len(row) else "" for column, at in places.items()}
    record = {name: cells[column] for column, name in _COLUMNS.items() if column in cells}
    code = as_text(cells[_CODE])
    record |= dict.fromkeys(_IDENTIFIERS.values(), "")
    record[_IDENTIFIERS.get(as_text(cells.get(_CODE_TYPE, "")), "Identifier")] = code
    record["Asset class"] = _ASSET_CLASSES.get(as_text(cells[_CIC])[2:3].upper(), "Other")
    return record


def read(sheet: Sheet) -> Sheet | None:
    """Coupons are left out: houses write them as fractions or in percent, and do not say which."""
    for top, header in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        if (places := _numbered(header)).keys() >= _NEEDED:
            body = zip(sheet.lines[top + 1 :], sheet.rows[top + 1 :], strict=True)
            records = [(line, _position(row, places)) for line, row in body if any(row)]
            table = sheet_of(records, "the Tripartite Template")
            return replace(table, name=sheet.name, delimiter=sheet.delimiter)
    return None
