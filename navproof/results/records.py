"""What a workspace has loaded, reported and sent. Times are UTC."""

import datetime as dt
from collections import Counter
from typing import Annotated

from pydantic import AfterValidator, JsonValue

from navproof.results.base import Result
from navproof.results.catalogue.details import AnyDetails
from navproof.results.report import FlagChange, LoadedRestatement
from navproof.results.screening import Review
from screening import Verdict

Time = Annotated[dt.datetime, AfterValidator(lambda time: time.replace(tzinfo=dt.UTC))]

_NEVER = dt.datetime.min.replace(tzinfo=dt.UTC)


class IngestedFile(Result):
    """What became of one file. `rows` is by kind, and `skipped` by reason."""

    path: str
    outcome: str
    """`loaded`, `empty`, `unchanged`, `waiting` or `failed`."""
    load_id: int | None
    rows: dict[str, int]
    first_date: dt.date | None
    last_date: dt.date | None
    skipped: Counter[str]
    understood: list[str]
    warnings: list[str]
    error: str | None
    columns: dict[str, list[str]]
    """The header's names: those `used`, those `kept` beside them, and those `ignored`."""
    feed: str = ""
    """A pattern for the files that came in the same layout, and fared alike."""


class LoadedFile(Result):
    load_id: int
    path: str
    sha256: str


class Load(LoadedFile):
    loaded_at: Time
    row_count: int
    skipped_count: int
    kinds: list[str]
    withdrawn_at: Time | None
    withdrawn_by: str | None
    note: str | None


class LastNight(Result):
    started_at: Time | None = None
    finished_at: Time | None = None
    failures: list[str] = []
    last_notice: str | None = None
    """The last message about a night that could not run."""

    @property
    def was_cut_short(self) -> bool:
        return self.started_at is not None and self.started_at > (self.finished_at or _NEVER)


class WaitingEdition(Result):
    """An edition or a correction that the gate holds back. `preview` is its PDF."""

    fund: str
    period: dt.date
    correction: int
    cadence: str = ""
    reasons: list[str]
    awaits_only_review: bool = False
    """Whether a review of the fund's alert is all that it needs."""
    key: str
    """Stands for the reasons, and for a correction's figures. A decision holds for that alone."""
    since: dt.date
    """The day on which it began to wait."""
    first_period: dt.date
    preview: str | None
    decision: str | None = None
    """`release` or `stop`, once a person has decided."""


class OpenProblem(Result):
    id: str
    acknowledged: bool
    code: str
    message: str
    details: AnyDetails | None = None
    size_points: float | None = None


class LastReport(Result):
    as_of: dt.date
    path: str
    up_to_date: bool
    change: FlagChange | None
    flagged_screens: list[str]
    report_id: str | None
    verdict: Verdict | None
    order_flagged: bool | None
    review: Review | None
    failure: str | None


class DeliveryStatus(Result):
    as_of: dt.date
    correction: int
    recipient: str
    outcome: str
    detail: str
    recorded_at: Annotated[Time, AfterValidator(lambda time: time.replace(microsecond=0))]


class Undelivered(DeliveryStatus):
    fund: str | None
    """`None` for a message to compliance."""


class FundStatus(Result):
    fund: str
    latest: dict[str, dt.date | None]
    """The last date of each kind of data."""
    problems: list[OpenProblem]
    restatements: list[LoadedRestatement]
    closed: dt.date | None
    """The day on which the fund closed, once it has had its final report."""
    last_report: LastReport | None
    last_delivery: DeliveryStatus | None


class FailedFile(Result):
    path: str
    message: str
    id: str
    copy_path: str | None
    """Where the file is kept, in case it is overwritten."""


class WorkspaceStatus(Result):
    as_of: dt.date | None
    funds: list[FundStatus]
    problems: list[OpenProblem]
    failed_files: list[FailedFile]
    undelivered: list[Undelivered]
    waiting: list[WaitingEdition]
    last_night: LastNight


class IssuedEdition(Result):
    fund: str | None
    as_of: dt.date
    period_end: dt.date
    correction: int
    issued_at: Time
    message_id: str
    path: str | None
    version: str
    recipients: dict[str, str]
    loads: list[LoadedFile]
    settings: dict[str, JsonValue]
    """The settings of the time, in that release's terms."""


class RenderedNight(Result):
    fund: str | None
    as_of: dt.date


class Verification(Result):
    """The editions that a PDF was sent as, and the nights that rendered it."""

    sha256: str
    verified: bool
    editions: list[IssuedEdition]
    nights: list[RenderedNight]
