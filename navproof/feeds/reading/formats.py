"""From a file's bytes to sheets. The format is told by content, never by the file's name."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from navproof.feeds.reading.delimited import decode, read_delimited
from navproof.feeds.reading.json_parquet import read_json, read_parquet
from navproof.feeds.reading.sheet import (
    MAX_ARCHIVE_DEPTH,
    MAX_ARCHIVE_MEMBERS,
    MAX_EXPANSION,
    MAX_READ_BYTES,
    SMALL_UNPACKED_BYTES,
    InferredEncoding,
    Sheet,
    within,
)
from navproof.feeds.reading.standards import standard_xml
from navproof.feeds.reading.workbooks import is_workbook, read_spreadsheet_xml, read_workbook
from warehouse.errors import IGNORE, FileError

_NOT_TABLES = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture"}


class _Unpacker:
    """Keeps one budget of bytes for everything that a file unpacks to."""

    def __init__(self, encoding: str | None, packed_bytes: int) -> None:
        self.encoding = encoding
        self.unpacked = 0
        self.budget = min(max(MAX_EXPANSION * packed_bytes, SMALL_UNPACKED_BYTES), MAX_READ_BYTES)

    def spend(self, size: int) -> None:
        self.unpacked += size
        within(self.unpacked, self.budget, "bytes once unpacked, for a file of its size")

    def sheets(self, data: bytes, depth: int) -> list[Sheet]:
        within(depth, MAX_ARCHIVE_DEPTH, "archives inside one another")
        try:
            if data.startswith(b"\x1f\x8b"):
                return self.sheets(self._gunzip(data), depth + 1)
            if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return self._unzip(data, depth)
        except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
            raise FileError(f"the archive is damaged or has a password ({error}).") from None
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            return read_workbook(data, None)
        if data.startswith(b"PAR1"):
            return read_parquet(data, self.spend)
        for mark, what in _NOT_TABLES.items():
            if data.startswith(mark):
                raise FileError(f"this is {what}, not a table.", settle=IGNORE)
        return _from_text(*decode(data, self.encoding))

    def _gunzip(self, data: bytes) -> bytes:
        parts = []
        with gzip.open(io.BytesIO(data)) as stream:
            while part := stream.read(2**20):
                self.spend(len(part))
                parts.append(part)
        return b"".join(parts)

    def _unzip(self, data: bytes, depth: int) -> list[Sheet]:
        archive = zipfile.ZipFile(io.BytesIO(data))
        within(len(archive.infolist()), MAX_ARCHIVE_MEMBERS, "files in an archive")
        size = sum(member.file_size for member in archive.infolist())
        if is_workbook(archive):
            # A workbook's markup packs far better than its cells do, so those count.
            within(size, MAX_READ_BYTES, "bytes once unpacked")
            sheets = read_workbook(data, archive)
            self.spend(sum(len(row) for sheet in sheets for row in sheet.rows))
            return sheets
        self.spend(size)
        found = []
        for name in sorted(archive.namelist()):
            hidden = any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
            if name.endswith("/") or hidden:
                continue
            try:
                sheets = self.sheets(archive.read(name), depth + 1)
            except FileError as error:
                if error.settle != IGNORE:
                    error.sheet = error.sheet or name
                    raise
                sheets = [Sheet([[name]], [1])]
            for sheet in sheets:
                sheet.name = f"{name}/{sheet.name}" if sheet.name else name
            found += sheets
        return found


def _from_text(text: str, inferred: InferredEncoding | None) -> list[Sheet]:
    start = text[:5000].lstrip()
    if not text.strip():
        raise FileError("the file is empty.")
    if start.startswith("<") and "urn:schemas-microsoft-com:office:spreadsheet" in start:
        return read_spreadsheet_xml(text)
    if start.startswith("<") and (sheets := standard_xml(text)):
        return sheets
    if start.lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise FileError(
            "this is a web page or XML, and of no standard that is read. The download may have "
            "failed; if not, save it as CSV."
        )
    if start[:1] == "{" or (start[:1] == "[" and start[1:].lstrip()[:1] in "{[]"):
        return read_json(text)
    return [read_delimited(text, inferred)]


def read_sheets(data: bytes, encoding: str | None) -> list[Sheet]:
    return _Unpacker(encoding, len(data)).sheets(data, 0)
