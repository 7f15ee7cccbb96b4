"""A board's pack: its first page, with a row for each fund."""

import datetime as dt
from typing import Literal

from navproof.results.base import Result
from navproof.results.report import FundSummary


class Lag(Result):
    """By how much a year a fund is behind its benchmark over so many months."""

    months: int
    shortfall: float


class PackRow(Result):
    """A fund whose report is not `enclosed` has no summary."""

    fund: str
    name: str
    state: Literal["enclosed", "held", "failed", "late"]
    summary: FundSummary | None = None
    lag: Lag | None = None
    changes: list[str] = []
    """Since the last pack."""
    part: int = 1

    @property
    def urgency(self) -> int:
        """Above zero for a fund that needs a question."""
        if (summary := self.summary) is None:
            return 4
        asked = (summary.verdict == "alert", summary.verdict == "watch", self.lag, summary.notes)
        return next((rank for rank, ask in zip((5, 3, 2, 1), asked, strict=True) if ask), 0)


class BoardPack(Result):
    """The funds that need a question come first. A pack too large for mail has several `parts`."""

    board: str
    name: str
    as_of: dt.date
    previous: dt.date | None
    version: str
    funds: list[PackRow]
    correction: int = 0
    corrected: list[str] = []
    """What a correction changes."""
    part: int = 1
    parts: int = 1
    report_id: str = ""
