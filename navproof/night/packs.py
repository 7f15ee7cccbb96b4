"""Putting a board's pack together from its funds' reports."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np

from attribution.arrays import day
from attribution.dates import months_before
from navproof.digests import digest
from navproof.inputs.fund import FundSeries
from navproof.night.rendering import render_pack
from navproof.results.pack import BoardPack, Lag, PackRow
from navproof.results.report import FundSummary
from navproof.workspace.settings import Board
from reports.style import Rendered, Style

_TRACKING_SLACK = 0.005
_IN_MAIL = 1.37
"""An attachment grows by so much when it is encoded."""


def lag_of(series: FundSeries, summary: FundSummary, months: int) -> Lag | None:
    """A tracker is expected to be behind by its fees."""
    history, benchmark = series.published.history, series.benchmark.history
    if history is None or benchmark is None or summary.end is None:
        return None
    end = np.array([day(summary.end)])
    closing = bool(history.calendar.closes_month(end)[0])
    start = history.closes(np.array([months_before(end[0], months, closing)]))
    grown = 1 + np.append(history.over(start, end), benchmark.alongside(start, end, history))
    shortfall = float(np.diff(grown ** min(12 / months, 1))[0])
    terms = series.terms
    allowed = terms.expense_ratio_pct / 100 + _TRACKING_SLACK if terms.tracker else 0.0005
    return Lag(months=months, shortfall=shortfall) if shortfall > allowed else None


def _in_order(rows: list[PackRow]) -> list[PackRow]:
    return sorted(
        rows, key=lambda r: (-r.urgency, -(r.lag.shortfall if r.lag else 0), r.name.casefold())
    )


def _render(
    pack: BoardPack, groups: list[list[str]], board: Board, pdfs: Mapping[str, bytes], style: Style
) -> Iterator[tuple[BoardPack, Rendered]]:
    place = {fund: at for at, funds in enumerate(groups, 1) for fund in funds}
    rows = [row.replace(part=place.get(row.fund, 1)) for row in pack.funds]
    for at, funds in enumerate(groups, 1):
        part = pack.replace(funds=rows, part=at, parts=len(groups))
        part = part.replace(report_id=digest(part, asdict(style), board.reports)[:12])
        pages = 1 if board.reports == "first-page" else None
        yield part, render_pack(part, style, [pdfs[fund] for fund in funds], pages)


def in_parts(
    pack: BoardPack, board: Board, pdfs: Mapping[str, bytes], style: Style, max_message_mb: float
) -> list[tuple[BoardPack, Rendered]]:
    """As few parts as can each be mailed. Every part has the first page, and whole reports."""
    pack, limit = pack.replace(funds=_in_order(pack.funds)), 1e6 * max_message_mb / _IN_MAIL
    groups = [[row.fund for row in pack.funds if row.summary]]
    while True:
        parts, smaller = list(_render(pack, groups, board, pdfs, style)), []
        for funds, (_, pdf) in zip(groups, parts, strict=True):
            count = min(int(len(pdf.content) // limit) + 1, max(len(funds), 1))
            smaller += [each.tolist() for each in np.array_split(np.array(funds, object), count)]
        if smaller == groups:
            return parts
        groups = smaller
