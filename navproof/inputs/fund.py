"""One fund's inputs on one date. Its checks and its report are functions of these alone."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import pandas as pd

from attribution.arrays import Dates, Day, day
from attribution.calendar import Calendar
from attribution.curves import Curves
from attribution.history import History
from navproof.errors import Obstacle
from navproof.inputs.benchmarks import Benchmark
from navproof.inputs.dating import Dating
from navproof.inputs.derivatives import Notional
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.published import Published
from navproof.inputs.securities import Security
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.feeds import RefusedData
from navproof.results.screening import Review
from navproof.workspace.settings import FundTerms, Limits
from screening import Limits as ScreeningLimits
from screening.evidence import Rates
from screening.window import Window
from warehouse.snapshots import SnapshotRows
from warehouse.view import FutureRows, LoadNote

_Rows = TypeVar("_Rows")


@dataclass(frozen=True)
class Stored(Generic[_Rows]):
    """Rows that are too many to read only to find that they have not changed.

    Their `identity` comes from the digests of the loads that brought them, and stands for them in
    a fingerprint. `rows` is `None` if there are none by the date, or if they were not asked for.
    """

    identity: str
    rows: _Rows | None = field(compare=False)


@dataclass(frozen=True)
class Positions:
    """A fund's holdings, the weights of its benchmark's indices, and what values them.

    `weight_hints` has, for an index with no weights at all, what the user may have meant.
    `classifications` are the attributes that any security has, and `price_calendar` has the last
    weeks' dates on which any has a price. `curves` is the reason, where bonds have none.
    """

    holdings: Stored[SnapshotRows]
    index_weights: dict[str, Stored[SnapshotRows]]
    weight_hints: dict[str, str]
    securities: dict[str, Security]
    exchange_rates: ExchangeRates
    classifications: list[str]
    price_calendar: Calendar
    curves: Curves | Details | None = None
    notionals: dict[str, Notional] = field(default_factory=dict)
    interest_rates: dict[str, Rates] = field(default_factory=dict)
    valued_by_model: list[str] | None = None


@dataclass(frozen=True)
class BySegment:
    """Both sides' weights by segment, and the levels of each segment's index, where there are
    any.
    """

    fund: SnapshotRows | None = None
    benchmark: SnapshotRows | None = None
    indices: dict[str, History | None] = field(default_factory=dict)


@dataclass(frozen=True)
class MainClass:
    """The fund that a share class is a class of, in the class's currency."""

    history: History
    expense_ratio_pct: float


@dataclass(frozen=True)
class FundSeries:
    """The inputs that are quick to read for every fund: all but the positions.

    `as_of` is never after the fund closed. `currency` is the one that is set, or else its NAV's.
    """

    fund: str
    as_of: Day
    terms: FundTerms
    limits: Limits
    screening_limits: ScreeningLimits
    currency: str | None
    published: Published
    confirmed_moves: Dates
    benchmark: Benchmark
    rates: Rates
    notes: list[LoadNote]
    future_rows: list[FutureRows]
    review: Review | None
    commentary: list[str]

    @property
    def screening_window(self) -> Window:
        return Window(self.as_of, months=self.screening_limits.window_months)

    @property
    def screened(self) -> tuple[History | None, History | None]:
        """The fund as quoted, as exchange rates would drown any pattern, and a like benchmark."""
        quoted = self.published.as_quoted
        return (quoted, None) if quoted else (self.published.history, self.benchmark.history)

    @property
    def dating(self) -> Dating:
        witness = self.benchmark.history
        return Dating(
            self.terms.trading_days, self.terms.inception, witness.calendar if witness else None
        )

    @property
    def witnesses(self) -> tuple[History | None, History | None]:
        """What the fund and its benchmark published, against which the positions are held."""
        return self.published.independent, self.benchmark.history

    @property
    def is_final(self) -> bool:
        """Whether the fund has closed, and no value is still to come."""
        history, closed = self.published.history, self.terms.closed
        reach = max(self.as_of, history.calendar.reach[-1]) if history else self.as_of
        return closed is not None and bool(reach >= day(closed))

    def require_sound(self) -> None:
        if self.published.fault:
            raise Obstacle(self.published.fault)


@dataclass(frozen=True)
class FundInputs(FundSeries):
    """`segments` is a custodian's ready table, which stands in for positions."""

    positions: Positions | None
    segments: Stored[pd.DataFrame] | None
    refused: dict[str, RefusedData]
    """By the digest of the file."""
    by_segment: BySegment = field(default_factory=BySegment)
    has_classes: bool = False
    """Whether its portfolio is another class's too."""
    main_class: MainClass | None = None

    @property
    def discloses(self) -> bool:
        """Whether anything is known of what the fund holds."""
        held = self.positions and self.positions.holdings.rows
        return bool(held or self.segments or self.by_segment.fund)

    @property
    def can_be_estimated(self) -> bool:
        """Whether it has NAVs, and its benchmark anything by segment."""
        listed = self.positions and self.positions.index_weights
        indexed = self.by_segment.indices and (
            self.terms.segment_indices or self.by_segment.benchmark
        )
        return bool(self.published.independent and (listed or indexed))
