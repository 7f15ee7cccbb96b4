"""What compliance sees and decides. It is kept beside the warehouse, so it can be read at night."""

import datetime as dt
from typing import Literal

from navproof.results.base import Result
from navproof.results.records import (
    FailedFile,
    LastNight,
    OpenProblem,
    Time,
    Undelivered,
    WaitingEdition,
)
from navproof.results.report import FlagChange, FundSummary
from navproof.results.screening import FLAGGED
from screening import Verdict


class Ruling(Result):
    """A person's decision. `key` names the edition, the problem or the refused file.

    A review has a `finding`, and covers some `screens`. A `private` note is kept from the board.
    """

    kind: Literal["review", "release", "stop", "acknowledge", "dismiss"]
    fund: str = ""
    key: str = ""
    by: str
    note: str
    at: Time
    finding: Literal["explained", "escalated"] | None = None
    screens: list[str] = []
    private: bool = False


class AuditLine(Result):
    """A message that was sent or not, or a decision."""

    time: Time
    event: str
    who: str
    fund: str
    what: str
    path: str | None = None


class DeskFund(Result):
    """`verdicts` has each change of verdict, and `stored` the last night's summary as JSON."""

    fund: str
    name: str
    category: str | None
    as_of: dt.date
    verdict: Verdict | None
    change: FlagChange | None
    fired: list[str]
    reviewed: bool
    problems: list[OpenProblem]
    doubt_ratio: float | None
    year: float | None
    failure: str | None
    verdicts: list[tuple[dt.date, str | None]]
    path: str
    archive: str
    stored: str

    @property
    def summary(self) -> FundSummary:
        return FundSummary.model_validate_json(self.stored)

    @property
    def needs_review(self) -> bool:
        return self.verdict in FLAGGED and not self.reviewed


class Desk(Result):
    """The funds come worst first, and the latest of the `audit` and of the `rulings` first."""

    taken_at: Time | None = None
    funds: list[DeskFund] = []
    problems: list[OpenProblem] = []
    waiting: list[WaitingEdition] = []
    failed_files: list[FailedFile] = []
    undelivered: list[Undelivered] = []
    rulings: list[Ruling] = []
    audit: list[AuditLine] = []
    last_night: LastNight = LastNight()
