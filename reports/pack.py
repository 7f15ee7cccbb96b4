"""A board's pack: the page that sets its funds side by side, and then their reports."""

from navproof.results.pack import BoardPack
from reports import pack_wording
from reports.joining import Joined
from reports.pdf import to_pdf
from reports.readers import pack_for_board
from reports.style import Rendered, Style


def pack_pdf(pack: BoardPack, style: Style, reports: list[bytes], pages: int | None) -> Rendered:
    """`reports` are those of this part's funds, in order. `pages` keeps so many of each."""
    pack = pack_for_board(pack)
    rows = [pack_wording.shown(row) for row in pack.funds]
    cover = to_pdf(
        "pack.html",
        style,
        pack.report_id,
        report=pack,
        rows=rows,
        ending_early=[row.fund for row in pack.funds if pack_wording.ends_early(row, pack.as_of)],
        lead=pack_wording.lead(pack),
        heading=pack_wording.first_heading(pack),
    )
    whole, marks = Joined(cover.content), [(1, "All the funds", 0, 842.0)]
    enclosed = [row for row in pack.funds if row.summary and row.part == pack.part]
    for row, content in zip(enclosed, reports, strict=True):
        marks.append((1, row.name, whole.pages, 842.0))
        marks += [mark for mark in whole.append(content, pages) if mark[0] == 2]
    return Rendered(whole.finish(marks), cover.warnings)
