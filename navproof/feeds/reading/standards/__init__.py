"""Layouts that a standard fixes, whoever writes them. Each becomes a sheet of our own columns."""

from navproof.feeds.reading.sheet import Sheet
from navproof.feeds.reading.standards import china, fundsxml, india, sec, tripartite


def standard_xml(text: str) -> list[Sheet] | None:
    """The sheets of an XML document, if it follows a standard that is known."""
    if sec.is_filing(text):
        return [sec.read_filing(text)]
    return fundsxml.read(text) if fundsxml.is_fundsxml(text) else None


def standard_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """With those that follow a standard rewritten. A valuation table's annexes are left out."""
    if tables := [table for sheet in sheets if (table := china.read(sheet))]:
        return tables
    return [tripartite.read(sheet) or india.read(sheet) or sheet for sheet in sheets]
