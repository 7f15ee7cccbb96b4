"""Several of our PDFs as one, which keeps their tags and is still PDF/A."""

import io
from collections.abc import Iterable
from typing import Any

import pikepdf

Bookmark = tuple[int, str, int, float]
"""Its level, label, page and height on the page."""


def _retag_fonts(part: pikepdf.Pdf, number: int) -> None:
    """Each part has its own subsets of the fonts. A printer may confuse those that share a name."""
    letters = "".join(chr(65 + number // 26**place % 26) for place in range(3))
    resources: Any = part.pages[0].Resources
    for _, font in resources.get("/Font", {}).items():
        inner = font.get("/DescendantFonts", [font])[0]
        if "/BaseFont" in font:
            name = pikepdf.Name(f"/{letters}{str(font.BaseFont)[4:]}")
            font.BaseFont = inner.BaseFont = inner.FontDescriptor.FontName = name


def _bookmarks(part: pikepdf.Pdf, items: Iterable[Any], level: int) -> list[Bookmark]:
    found: list[Bookmark] = []
    for item in items:
        page, _, _, top, *_ = item.destination
        found.append((level, item.title, part.pages.index(pikepdf.Page(page)), float(top)))
        found += _bookmarks(part, item.children, level + 1)
    return found


class Joined:
    """The first part brings the metadata and the colour profile that PDF/A needs."""

    def __init__(self, first: bytes) -> None:
        self._whole, self._parts = pikepdf.open(io.BytesIO(first)), 1

    @property
    def pages(self) -> int:
        return len(self._whole.pages)

    def append(self, content: bytes, pages: int | None = None) -> list[Bookmark]:
        """With `pages`, only so many of its first. Its bookmarks come back, in their new places."""
        first, part = self.pages, pikepdf.open(io.BytesIO(content))
        _retag_fonts(part, self._parts)
        self._parts += 1
        own = list(part.pages)[:pages]
        self._whole.pages.extend(own)
        if "/StructTreeRoot" in part.Root:
            self._graft_tags(part, own, first)
        marks = _bookmarks(part, part.open_outline().root, 1)
        return [(n, label, first + page, top) for n, label, page, top in marks if page < len(own)]

    def _graft_tags(self, part: pikepdf.Pdf, pages: list[pikepdf.Page], first: int) -> None:
        theirs: Any = part.Root.StructTreeRoot
        ours: Any = self._whole.Root.StructTreeRoot
        document, kept = theirs.K[0], {page.obj.objgen for page in pages}
        document.K = pikepdf.Array([each for each in document.K if each.Pg.objgen in kept])
        document.S = pikepdf.Name.Part
        del document["/P"]
        section = self._whole.copy_foreign(document)
        section.P = ours.K[0]
        ours.K[0].K.append(section)
        for at in range(len(pages)):
            self._whole.pages[first + at].StructParents = key = int(ours.ParentTree.Nums[-2]) + 1
            owners = part.make_indirect(theirs.ParentTree.Nums[2 * at + 1])
            ours.ParentTree.Nums.extend([key, self._whole.copy_foreign(owners)])

    def finish(self, bookmarks: Iterable[Bookmark]) -> bytes:
        with self._whole.open_outline() as outline:
            outline.root.clear()
            above: dict[int, Any] = {0: outline.root}
            for level, label, page, top in bookmarks:
                above = {other: items for other, items in above.items() if other < level}
                item = pikepdf.OutlineItem(label, page, "XYZ", left=0, top=top, zoom=0)
                item.is_closed = True
                above[max(above)].append(item)
                above[level] = item.children
        self._whole.save(
            content := io.BytesIO(),
            object_stream_mode=pikepdf.ObjectStreamMode.generate,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            fix_metadata_version=False,
            deterministic_id=True,
        )
        return content.getvalue()
