"""What the standards share: numbers from their cells, XML, and sheets from records."""

import re
from typing import Any

from navproof.feeds.reading.sheet import Cell, Row, Sheet
from warehouse.errors import FileError

Record = dict[str, Cell]
"""One position, under our own column names."""


def number(cell: Cell) -> float | None:
    """With a decimal point, any commas for thousands, and brackets for a negative one."""
    if isinstance(cell, int | float):
        return float(cell)
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"[,%\s]", "", str(cell)))
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else None


def parsed_xml(xml: str) -> Any:
    from lxml import etree

    if re.search(r"<!(DOCTYPE|ENTITY)", xml):
        raise FileError("XML that declares entities is not read.")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False)
    try:
        return etree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", xml), parser)
    except etree.XMLSyntaxError as error:
        raise FileError(f"this is not valid XML, or it is cut short: {error.msg}.") from None


def sheet_of(
    records: list[tuple[int, Record]], standard: str, fund: str = "", date: str = ""
) -> Sheet:
    """From records with their lines. A `fund` and a `date` that hold for all are its titles."""
    header = list(dict.fromkeys(name for _, record in records for name in record))
    titles: list[Row] = [[f"{k}:", v] for k, v in (("Fund", fund), ("As of", date)) if v]
    body: list[Row] = [[record.get(name, "") for name in header] for _, record in records]
    lines = [1] * (len(titles) + 1) + [line for line, _ in records]
    return Sheet([*titles, [*header] or ["Security", "Weight"], *body], lines, standard=standard)
