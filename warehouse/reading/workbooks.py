"""Spreadsheets: xlsx, xls and ods through calamine, and Excel 2003 XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from warehouse.errors import FileError
from warehouse.reading.sheet import MAX_CELLS, MAX_COLUMNS, Row, Sheet, cell, within

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_PARTS = "xl/_rels/workbook.xml.rels"
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?"
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>%s<v>([^<]+)</v>' % _FORMULA)
_WHOLE = re.compile(rb'<c r="([A-Z]+)(\d+)" s="(\d+)"(?: t="n")?>%s<v>(\d+)</v>' % _FORMULA)
_FORMAT_ID = re.compile(rb'numFmtId="(\d+)"')
_PERCENT_STYLE = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]*%|value-type="percentage"')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _refuse_vast_sheets(archive: zipfile.ZipFile) -> None:
    """One stray cell far out would make a sheet of billions of empty ones."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            xml = archive.read(name)
            columns = set(re.findall(rb'<c r="([A-Z]+)\d+"[^>]*[^/]>', xml))
            rows = re.findall(rb'<c r="[A-Z]+(\d+)"[^>]*[^/]>', xml[-200_000:])
            width = max(map(_column_number, columns), default=0)
            within(width * int(rows[-1] if rows else 0), MAX_CELLS, "cells")


def _padded_styles(archive: zipfile.ZipFile) -> dict[bytes, int]:
    """The cell styles that show leading zeros, such as `000000`, with their widths."""
    xml = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    widths = {
        found[1]: len(zeros[1])
        for tag in re.findall(rb"<numFmt [^>]*>", xml)
        if (found := _FORMAT_ID.search(tag)) and (zeros := re.search(rb'formatCode="(00+)"', tag))
    }
    styles = re.findall(rb"<xf\b[^>]*>", xml.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    return {
        b"%d" % at: widths[found[1]]
        for at, tag in enumerate(styles)
        if (found := _FORMAT_ID.search(tag)) and found[1] in widths
    }


def _lost_texts(archive: zipfile.ZipFile | None) -> Iterator[tuple[int, int, int, str]]:
    """By sheet, row and column, what calamine loses: `#REF!`, and the zeros of `000001`."""
    if archive is None or not {"xl/workbook.xml", _PARTS} <= set(archive.namelist()):
        return
    links = re.findall(r"<Relationship [^>]*>", archive.read(_PARTS).decode())
    ids = re.findall(r'<sheet [^>]*:id="([^"]+)"', archive.read("xl/workbook.xml").decode())
    padded = _padded_styles(archive)
    for at, each in enumerate(ids):
        link = next((link for link in links if f'Id="{each}"' in link), "")
        if target := re.search(r'worksheets/[^"]+\.xml', link):
            found = _ERROR.findall(xml := archive.read(f"xl/{target[0]}"))
            for letters, row, style, digits in _WHOLE.findall(xml) if padded else ():
                if len(digits) < padded.get(style, 0):
                    found.append((letters, row, digits.zfill(padded[style])))
            for letters, row, text in found:
                yield at, int(row) - 1, _column_number(letters) - 1, text.decode()


def read_workbook(data: bytes, archive: zipfile.ZipFile | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    percent = archive is None or "xl/workbook.bin" in archive.namelist()
    if archive is not None:
        _refuse_vast_sheets(archive)
        styled = {"xl/styles.xml", "content.xml"}.intersection(archive.namelist())
        percent |= any(_PERCENT_STYLE.search(archive.read(name)) for name in styled)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = {
            each.name: (
                book.get_sheet_by_name(each.name).to_python(skip_empty_area=False),
                each.visible == SheetVisibleEnum.Visible,
            )
            for each in book.sheets_metadata
        }
    except CalamineError as error:
        raise FileError(f"the workbook is damaged or has a password ({error}).") from None
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise FileError("the workbook is damaged.") from None
    sheets = [
        Sheet(
            [[cell(value) for value in row] for row in rows],
            list(range(1, len(rows) + 1)),
            name,
            percent_formats=percent,
            hidden=not visible,
        )
        for name, (rows, visible) in found.items()
    ]
    for at, row, column, text in _lost_texts(archive):
        with suppress(IndexError):
            sheets[at].rows[row][column] = text
    return sheets


def read_spreadsheet_xml(text: str) -> list[Sheet]:
    """Vendors write this format by hand, with bare ampersands and HTML in its cells."""
    from lxml import etree

    if not re.search(r"</(\w+:)?Workbook>\s*$", text[-1000:]):
        raise FileError("the workbook is cut short.")
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise FileError("XML that declares entities is not read.")
    text = re.sub(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)", "&amp;", text)
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    parser = etree.XMLParser(recover=True, resolve_entities=False, no_network=True)
    root = etree.fromstring(text, parser)
    percent = bool(re.search(r'Format="[^"]*(%|Percent)', text))
    sheets = []
    for sheet in () if root is None else root.iter(f"{_SS}Worksheet"):
        rows, lines = [], [0]
        for row in sheet.iter(f"{_SS}Row"):
            lines.append(int(row.get(f"{_SS}Index", lines[-1] + 1)))
            rows.append(_xml_row(row))
        sheets.append(Sheet(rows, lines[1:], sheet.get(f"{_SS}Name"), percent_formats=percent))
    return sheets


def _xml_row(row: Any) -> Row:
    cells: Row = []
    for each in row.iterchildren(f"{_SS}Cell"):
        place, merged = int(each.get(f"{_SS}Index", 0)), int(each.get(f"{_SS}MergeAcross", 0))
        within(max(place, len(cells)) + merged, MAX_COLUMNS, "columns")
        cells += [""] * (place - 1 - len(cells))
        data = each.find(f"{_SS}Data")
        value = "" if data is None else "".join(data.itertext())
        number = data is not None and data.get(f"{_SS}Type") == "Number"
        is_float = number and re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value)
        cells += [cell(float(value) if is_float else value)] + [""] * merged
    return cells
