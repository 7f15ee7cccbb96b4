"""Spreadsheets: xlsx, xls and ods through calamine, and Excel 2003 XML."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from navproof.feeds.reading.confined import (
    OverTheLimit,
    TaskFailed,
    Workbook,
    confined,
    workbook_cells,
)
from navproof.feeds.reading.sheet import (
    MAX_COLUMNS,
    UNCALCULATED,
    Row,
    Sheet,
    cell,
    within,
    within_cells,
)
from warehouse.errors import FileError

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_PARTS = "xl/_rels/workbook.xml.rels"
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?"
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>%s<v>([^<]+)</v>' % _FORMULA)
_WHOLE = re.compile(rb'<c r="([A-Z]+)(\d+)" s="(\d+)"(?: t="n")?>%s<v>(\d+)</v>' % _FORMULA)
_FILLED = re.compile(rb'<(?:\w+:)?c (?:[^>]* )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_CALCULATED = re.compile(
    rb'<c r="([A-Z]+)(\d+)"([^>]*)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v>([^<]*)</v>|<v ?/>)?</c>'
)
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00"
"""The record of the date system, set to 1904, and the start of the one that follows it."""
_READING_SECONDS = 600
_FORMAT_ID = re.compile(rb'numFmtId="(\d+)"')
_PERCENT_STYLE = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]*%|value-type="percentage"')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.namelist())


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _refuse_vast_sheets(archive: zipfile.ZipFile) -> None:
    """One stray cell far out would make a sheet of billions of empty ones."""
    for name in archive.namelist():
        xml = archive.read(name) if name.endswith(".xml") else b""
        if b"sheetData" in xml[:20_000] or name.startswith("xl/worksheets/"):
            filled = _FILLED.findall(xml)
            letters = max({each for each, _ in filled}, key=_column_number, default=b"")
            rows = max(
                (int(row) for row in {row for _, row in filled} | _placed_rows(xml)), default=0
            )
            area = max(_column_number(letters), 1) * rows
            within_cells(area, xml.count(b"c>"), f"{letters.decode()}{rows}")
        elif name == "content.xml":
            for table in re.split(rb"<table:table ", xml)[1:]:
                within_cells(_ods_area(table), table.count(b"value-type"))


def _placed_rows(xml: bytes) -> set[bytes]:
    """The numbers of rows whose cells do not give their own places."""
    return set(re.findall(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"[^>]*><(?:\w+:)?c>', xml))


def _ods_area(table: bytes) -> int:
    """Up to the last filled row and column. Empty ones are written once, with a count."""

    def count(tag: bytes) -> int:
        return int(found[1]) if (found := re.search(rb'-repeated="(\d+)"', tag)) else 1

    height = last = width = 0
    for row in table.split(b"<table:table-row")[1:]:
        height, column = height + count(row.partition(b">")[0]), 0
        for tag in re.findall(rb"<table:(?:covered-)?table-cell[^>]*", row):
            column += count(tag)
            if b"value-type" in tag:
                last, width = height, max(width, column)
    return last * width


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
    """By sheet, row and column, what calamine loses: errors, uncalculated formulas, leading
    zeros.
    """
    if archive is None or not {"xl/workbook.xml", _PARTS} <= set(archive.namelist()):
        return
    links = re.findall(r"<Relationship [^>]*>", archive.read(_PARTS).decode())
    ids = re.findall(r'<sheet [^>]*:id="([^"]+)"', archive.read("xl/workbook.xml").decode())
    padded, stale = _padded_styles(archive), b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    for at, each in enumerate(ids):
        link = next((link for link in links if f'Id="{each}"' in link), "")
        if target := re.search(r'worksheets/[^"]+\.xml', link):
            found = _ERROR.findall(xml := archive.read(f"xl/{target[0]}"))
            for letters, row, style, digits in _WHOLE.findall(xml) if padded else ():
                if len(digits) < padded.get(style, 0):
                    found.append((letters, row, digits.zfill(padded[style])))
            formulas = [each for each in _CALCULATED.findall(xml) if b't="str"' not in each[2]]
            # Libraries that write workbooks leave no result, or a zero for every formula.
            blank = (b"", b"0") if stale and all(f[3] in (b"", b"0") for f in formulas) else (b"",)
            found += [(f[0], f[1], UNCALCULATED.encode()) for f in formulas if f[3] in blank]
            for letters, row, text in found:
                yield at, int(row) - 1, _column_number(letters) - 1, text.decode()


def _by_xlrd(data: bytes) -> Workbook:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(each: Any) -> object:
        if each.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(each.value, book.datemode)
        return (
            xlrd.error_text_from_code[each.value]
            if each.ctype == xlrd.XL_CELL_ERROR
            else each.value
        )

    return {
        sheet.name: ([list(map(value, row)) for row in sheet.get_rows()], not sheet.visibility)
        for sheet in book.sheets()
    }


def _opened(data: bytes, old_format: bool) -> Workbook:
    try:
        return confined(workbook_cells, data, seconds=_READING_SECONDS)
    except OverTheLimit as limit:
        raise FileError(f"it is over the limit of {limit} for a workbook.") from None
    except TaskFailed as error:
        if old_format:
            # xlrd reads some vendors' xls that calamine rejects.
            with suppress(Exception):
                return _by_xlrd(data)
        raise FileError(f"the workbook is damaged or has a password ({error}).") from None


def read_workbook(data: bytes, archive: zipfile.ZipFile | None) -> list[Sheet]:
    percent = archive is None or "xl/workbook.bin" in archive.namelist()
    from_1904 = archive is None and _XLS_1904 in data[:50_000]
    if archive is not None:
        _refuse_vast_sheets(archive)
        styled = {"xl/styles.xml", "content.xml"}.intersection(archive.namelist())
        percent |= any(_PERCENT_STYLE.search(archive.read(name)) for name in styled)
        if "xl/workbook.xml" in archive.namelist():
            from_1904 = bool(re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")))
    found = _opened(data, old_format=archive is None)
    sheets = [
        Sheet(
            [[cell(value) for value in row] for row in rows],
            list(range(1, len(rows) + 1)),
            name,
            percent_formats=percent,
            hidden=not visible,
            from_1904=from_1904,
        )
        for name, (rows, visible) in found.items()
    ]
    for at, row, column, text in _lost_texts(archive):
        rows = sheets[at].rows
        if row < len(rows) and column < MAX_COLUMNS:
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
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
