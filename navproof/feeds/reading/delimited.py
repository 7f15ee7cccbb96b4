"""Delimited text, in any encoding and with any separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from navproof.feeds.reading.column_names import role_of
from navproof.feeds.reading.dates import looks_like_date
from navproof.feeds.reading.numbers import looks_like_number
from navproof.feeds.reading.sheet import (
    MAX_CELL_CHARACTERS,
    MAX_COLUMNS,
    MAX_RECORDS,
    InferredEncoding,
    Row,
    Sheet,
    tidy,
    within,
)
from warehouse.errors import IGNORE, Ask, FileError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# Statistical detectors cannot tell these code pages apart on a few names; an alphabet can.
_ALPHABETS = (
    ("cp1252", "äöüßé"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1252", "àèéìòù"),
    ("cp1252", "áéíóúüñàâãçêôõ"),
    ("cp1252", "àâæçéèêëîïôœùûüäöåøß"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áčďéěíňóřšťúůýž"),
)
_EAST_ASIAN = ("cp932", "gb18030", "big5", "euc_jp")
"""Each can decode the others' bytes, but only one gives headers that are known."""
_SIGNS = set("\xa0€£¥©®™°§–—‘’“”„…·•")
_DELIMITERS = ",;\t|^~: "
_SAMPLE_ROWS = 300


def decode(data: bytes, stated: str | None) -> tuple[str, InferredEncoding | None]:
    """The text, and its encoding if that had to be inferred."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), stated)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None and 0 in head:
        raise FileError("this is not text, nor any format that can be read.", settle=IGNORE)
    inferred = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            cause = f"this is not {encoding} text, or it is cut short."
            raise FileError(cause, _line(data, error)) from None
        inferred = _legacy_encoding(data, error)
        text = data.decode(inferred.encoding)
    text = text.lstrip("\ufeff")
    if found := re.search(r"[\x00-\x08\x0e-\x19]", text):
        line = text.count("\n", 0, found.start()) + 1
        raise FileError(
            "this is not text, nor any format that can be read, or it is damaged.", line
        )
    return text, inferred


def _legacy_encoding(data: bytes, error: UnicodeError) -> InferredEncoding:
    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())
    if re.search(rb"[A-Za-z][\xc3\xc5][\x80-\xbf]|[\xc3\xc5][\x80-\xbf][a-z]", foreign):
        raise FileError(
            "this line is not UTF-8, but other parts of the file are.", _line(data, error)
        )
    for encoding, alphabet in _ALPHABETS:
        text = foreign.decode(encoding, "replace").lower()
        latin = not re.search(r"[^\x00-\x7f\xa0]{4}", text)
        if latin and all(char.isascii() or char in alphabet for char in set(text) - _SIGNS):
            return InferredEncoding(encoding, sure=True)
    for encoding in _EAST_ASIAN:
        with suppress(UnicodeError):
            names = re.split(r"[,;\t\r\n]", data.decode(encoding)[:5000])
            if len({role_of(name) for name in names if not name.isascii()} - {None}) > 1:
                return InferredEncoding(encoding, sure=True)
    from charset_normalizer import from_bytes

    likely = ["cp1252", "cp1250", "gb18030", "cp1251", "cp1256", "cp932", "cp949", "big5", "cp850"]
    best = from_bytes(foreign, cp_isolation=likely).best() or from_bytes(data).best()
    if best is None or data.decode(best.encoding, "replace").count("\ufffd"):
        raise FileError(
            "this is not a format that can be read, or its text encoding cannot be told.",
            settle=[Ask("encoding", ["cp1252", "cp1250", "cp932", "gb18030", "cp1251"])],
        )
    return InferredEncoding(best.encoding, sure=False)


def _line(data: bytes, error: UnicodeError) -> int:
    return data[: getattr(error, "start", 0)].count(b"\n") + 1


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    csv.field_size_limit(MAX_CELL_CHARACTERS)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise FileError(
            f"a cell is over the limit of {MAX_CELL_CHARACTERS:,} characters. A quotation mark "
            "may have been left open.",
            line,
        ) from None


def _fitness(sample: str, delimiter: str) -> tuple[int, int]:
    """How many known column names one row has, and how many rows have the same width."""
    try:
        rows = [row for _, row in islice(_records(sample, delimiter), _SAMPLE_ROWS) if len(row) > 1]
    except FileError:
        return 0, 0
    widths = Counter(map(len, rows))
    if delimiter == " ":
        rows = [row for row in rows if widths[len(row)] > 0.6 * len(rows)]
    texts = ([cell for cell in row[:200] if not cell[:1].isdigit()] for row in rows)
    named = (len({role_of(tidy(cell)) for cell in row} - {None}) for row in texts)
    return max(named, default=0), max(widths.values(), default=0)


def _delimiter(sample: str) -> str:
    scores = {mark: _fitness(sample, mark) for mark in _DELIMITERS if mark in sample}
    usual = {mark: score for mark, score in scores.items() if mark in ",;\t|" and score[0]}
    return max(usual or scores, key=scores.__getitem__, default=",")


def read_delimited(text: str, inferred: InferredEncoding | None) -> Sheet:
    if stated := re.match(r'"?sep=(\\t|[^\r\n])"?[;,\t]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = stated[1].replace("\\t", "\t"), text[stated.end() :]
    else:
        delimiter = _delimiter(text[:1_000_000])
    within(max(text.count("\n"), text.count("\r")), MAX_RECORDS, "lines")
    rows: list[Row] = []
    lines = []
    seen: dict[str, str] = {}
    for line, row in _records(text, delimiter):
        within(len(row), MAX_COLUMNS, "columns")
        if not row and rows[-1:] == [[]]:
            continue  # One blank line says as much as many.
        for raw in row:
            if raw not in seen:
                if "\n" in raw:
                    _refuse_swallowed_rows(raw, delimiter, line)
                seen[raw] = tidy(raw)
        rows.append([seen[raw] for raw in row])
        lines.append(line)
    return Sheet(rows, lines, delimiter=delimiter, inferred=inferred)


def _refuse_swallowed_rows(cell: str, delimiter: str, line: int) -> None:
    """A quoted cell may span lines, but not lines that are themselves rows of a table."""
    for inner in cell.splitlines()[1:]:
        parts = [part.strip(' "') for part in inner.split(delimiter)]
        wordy = any(len(part) > 60 for part in parts)
        figures = any(looks_like_date(part) or looks_like_number(part) for part in parts)
        if len(parts) > 1 and not wordy and (figures or cell.count("\n") > 20):
            raise FileError("a quotation mark is opened here and not closed.", line)
