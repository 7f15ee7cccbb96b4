"""A long document, laid out a few pages at a time so that its memory does not grow with it.

WeasyPrint holds every box of a document at once, about 0.2 MB for each row of a table.
"""

import copy
from collections.abc import Callable, Iterator
from itertools import count, groupby
from typing import Any

from lxml import html

from reports.joining import Joined

BLOCKS_AT_ONCE = 300
_MARK = "navproof-block-"
_POINTS_A_PIXEL = 0.75

LayOut = Callable[[str, int, int | None], Any]
"""From HTML, the number of its first page and that of the very last, to a WeasyPrint document."""


def _wrap(body: Any, text: Any) -> None:
    """Make loose text a block, which would otherwise go with every excerpt."""
    block, before = html.Element("div"), text.getparent()
    block.text = str(text)
    setattr(before, "tail" if text.is_tail else "text", None)
    body.insert(body.index(before) + 1 if text.is_tail else 0, block)


class _Blocks:
    """The body as a sequence: the rows of its tables, the items of its lists, and all else whole.

    A `<footer>` and a table's heading go with every excerpt.
    """

    def __init__(self, markup: str) -> None:
        self._page = html.document_fromstring(markup)
        body = self._page.body
        self._blocks: list[tuple[Any, Any]] = []
        for text in body.xpath("text()[normalize-space()]"):
            _wrap(body, text)
        for child in body.xpath("*[not(self::footer or self::style)]"):
            body.remove(child)
            inner = child.xpath("self::table/tr | self::table/tbody/tr | self::ul/li")
            for each in inner:
                each.getparent().remove(each)
            self._blocks += [(child, each) for each in inner] or [(None, child)]

    def __len__(self) -> int:
        return len(self._blocks)

    def excerpt(self, first: int, stop: int) -> str:
        """A whole document with these blocks alone, each marked with its place in the excerpt."""
        page, places = copy.deepcopy(self._page), count()
        for shell, blocks in groupby(self._blocks[first:stop], lambda pair: pair[0]):
            parent = page.body
            if shell is not None:
                parent.append(parent := copy.deepcopy(shell))
            for _, block in blocks:
                parent.append(block := copy.deepcopy(block))
                block.set("id", block.get("id", f"{_MARK}{next(places)}"))
        return str(html.tostring(page, encoding="unicode", doctype="<!doctype html>"))


def _last_clean_break(pages: list[Any]) -> tuple[int, int] | None:
    """The last page that begins with a new block, and that block's place."""
    marks = [
        {int(name.removeprefix(_MARK)) for name in page.anchors if name.startswith(_MARK)}
        for page in pages
    ]
    for at in range(len(pages) - 1, 0, -1):
        if marks[at] and marks[at - 1] and min(marks[at]) == max(marks[at - 1]) + 1:
            return at, min(marks[at])
    return None


def _runs(blocks: _Blocks, lay_out: LayOut, total: int | None) -> Iterator[Any]:
    """Runs of full pages. What spills onto an excerpt's last page opens the next excerpt."""
    first, number, size = 0, 1, BLOCKS_AT_ONCE
    while first < len(blocks):
        document = lay_out(blocks.excerpt(first, first + size), number, total)
        last = first + size >= len(blocks)
        found = (len(document.pages), size) if last else _last_clean_break(document.pages)
        if found is None:
            size *= 2
            continue
        del document.pages[found[0] :]
        first, number, size = first + found[1], number + found[0], BLOCKS_AT_ONCE
        yield document
        document.pages.clear()


def in_runs(markup: str, lay_out: LayOut, write: Callable[[Any], bytes]) -> bytes:
    """One PDF. Each page says how many there are, so they are first laid out to be counted."""
    if len(blocks := _Blocks(markup)) <= BLOCKS_AT_ONCE:
        return write(lay_out(markup, 1, None))
    total = sum(len(run.pages) for run in _runs(blocks, lay_out, None))
    whole: Joined | None = None
    bookmarks = []
    for run in _runs(blocks, lay_out, total):
        for number, page in enumerate(run.pages, whole.pages if whole else 0):
            bookmarks += [
                (level, label, number, _POINTS_A_PIXEL * (page.height - y))
                for level, label, (_, y), _ in page.bookmarks
            ]
            page.bookmarks.clear()
            page.anchors.clear()
        if whole:
            whole.append(write(run))
        else:
            whole = Joined(write(run))
    assert whole
    return whole.finish(bookmarks)
