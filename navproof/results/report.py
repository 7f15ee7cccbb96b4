"""A manager report, what is kept of it, and the compliance report."""

import datetime as dt
from typing import Any, Literal

from pydantic import model_validator

from attribution import Basis
from attribution.risk import WindowReturn
from navproof.results.attribution import ReportAttribution
from navproof.results.base import Result
from navproof.results.performance import EffectSkill, Performance
from navproof.results.positioning import Positioning, Tracking
from navproof.results.problems import Problem
from navproof.results.screening import FormulaComparison, FundScreening, Review, Screened
from screening import Verdict

FlagChange = Literal["new", "changed", "continuing", "ended"]


class Restatement(Result):
    """A published figure that a later load changed. `change` is in the fund's value."""

    date: dt.date
    old: float
    new: float
    change: float
    material: bool


class LoadedRestatement(Restatement):
    load_id: int


class FundReport(Result):
    """Everything behind a manager report.

    Where the attribution or the screening is missing, its `obstacle` says why, and its `note` is
    that problem's message.
    """

    fund: str
    name: str
    category: str | None
    currency: str | None
    benchmark: str | None
    risk_free: str
    as_of: dt.date
    closed: dt.date | None
    """The day on which the fund closed, if this is its final report."""
    version: str
    correction: int = 0
    changes: list[str] = []
    performance: Performance | None
    attribution: ReportAttribution | None
    attribution_note: str | None
    attribution_obstacle: Problem | None = None
    positioning: Positioning | None = None
    tracking: Tracking | None = None
    class_of: str | None = None
    commentary: list[str] = []
    """The manager's own, as blocks of text."""
    withheld: bool
    screening: FundScreening | None
    screening_note: str | None
    screening_obstacle: Problem | None = None
    screening_months: int
    skill: list[EffectSkill]
    problems: list[Problem]
    restatements: list[Restatement]
    report_id: str = ""


class Brief(Result):
    """All that a message says, which is small enough to keep."""

    subject: str
    opening: list[str]
    lists: dict[str, list[str]]
    closing: str


class Trail(Result):
    """Running sums of each side's return and of each effect, at recent closes.

    They are not linked, so any two nights' sums can be compared over any dates that both have.
    """

    dates: list[dt.date]
    sums: dict[str, list[float]]


class FundSummary(Screened):
    """What the warehouse keeps of a fund's night. A new field needs a default, for old nights."""

    fund: str
    name: str
    category: str | None
    as_of: dt.date | None = None
    report_id: str | None = None
    problems: list[Problem] = []
    withheld: bool | None = None
    brief: Brief | None = None
    changes: list[str] = []
    """For a correction: what it changes."""
    failure: str | None = None
    warnings: list[str] = []
    start: dt.date | None = None
    end: dt.date | None = None
    attributed_to: dt.date | None = None
    returns: dict[str, float | None] = {}
    table: list[WindowReturn] = []
    """The returns on page 1."""
    effects: dict[str, float] | None = None
    basis: Basis | None = None
    intervals: dict[str, tuple[float, float]] | None = None
    attributed_from: dt.date | None = None
    main_effect: str | None = None
    percentile: int | None = None
    """Among outside peers, over a year."""
    notes: list[str] = []
    """What else a board should ask about."""
    enclosed: dict[str, str | None] = {}
    """For a board's pack: each fund's edition in it."""
    trail: Trail | None = None
    released_by: str | None = None
    order_flagged: bool | None = None
    order_gap: dict[str, float] | None = None
    verdict: Verdict | None = None
    screened_to: dt.date | None = None
    fired: list[str] = []
    other_screens: list[tuple[str, str, str]] = []
    """The title, status and reason of each screen that is not among the `tests`."""
    screens_run: int = 0
    doubt_ratio: float | None = None
    doubt_flagged: bool = False
    mppm: float | None = None
    review: Review | None = None
    restatements: list[Restatement] = []
    """The five largest."""
    restated: int = 0
    final: str | None = None
    """For a closed fund, the digest of the values in its final report."""

    @model_validator(mode="before")
    @classmethod
    def _with_changes(cls, stored: Any) -> Any:
        """Summaries from before 0.3.0 have their changes only in the message's lists."""
        if isinstance(stored, dict) and "changes" not in stored and stored.get("brief"):
            lists = Brief.model_validate(stored["brief"]).lists
            return stored | {"changes": lists.get("What this correction changes", [])}
        return stored

    def __getitem__(self, key: str) -> Any:
        """Programs that call `flows.nightly.nightly` may read a summary as its JSON."""
        return self.to_dict()[key]


class ComplianceRow(FundSummary):
    change: FlagChange | None
    was: Verdict | None


class ComplianceReport(Result):
    """Every fund, the worst first."""

    as_of: dt.date
    previous: dt.date | None
    version: str
    doubt_limit: int | float
    funds: list[ComplianceRow]
    comparison: FormulaComparison | None
    problems: list[Problem]
    failures: list[str]
    report_id: str = ""
