"""Problems with the values that a fund or an index published."""

import datetime as dt
from typing import Literal

from navproof.results.catalogue.details import AnyDetails, Details, Words

Measure = Literal["NAV", "level", "price", "return"]


class OfSeries(Details):
    """A problem in one series, such as the NAV of a fund or the price of a security."""

    measure: Measure
    owner: str

    @property
    def series(self) -> str:
        return f"The {self.measure} of {self.owner}"


class NotPositive(OfSeries):
    count: int
    last: dt.date

    def words(self) -> Words:
        times = f"on {self.count} dates, the last of them" if self.count > 1 else "on"
        return Words(
            f"{self.series} is zero or negative {times} {self.last}, and is left out there."
        )


class UnusableIndex(Details):
    index: str
    reason: AnyDetails

    def words(self) -> Words:
        return self.reason.words().after(f"The returns of {self.index} cannot be used.")


class DatedAtPeriodStart(Details):
    owner: str
    period: str

    def words(self) -> Words:
        period = self.period
        return Words(
            f"{self.owner} has one value a {period}, dated at its start, and each is taken for the "
            f"close of that day. If a date names its {period}, the figures are a {period} out.",
            advice=f'If so, set dated = "{period}" for the file in [[sources]], or else '
            'dated = "day".',
        )


class ReturnsMissing(Details):
    owner: str
    resumed: dt.date

    def words(self) -> Words:
        return Words(
            f"Returns of {self.owner} are missing before {self.resumed}. No return is given across "
            "that gap."
        )


class DailyReturnsSkipped(Details):
    fund: str
    last: dt.date
    resumed: dt.date

    def words(self) -> Words:
        return Words(
            f"{self.fund} has no returns between {self.last} and {self.resumed}, though its "
            "benchmark traded. If they are missing, every return across those days is wrong."
        )


class NavsMissing(Details):
    fund: str
    last: dt.date
    resumed: dt.date

    def words(self) -> Words:
        return Words(f"{self.fund} has no NAV between {self.last} and {self.resumed}.")


class Unconverted(Details):
    """Values on `count` dates that lack the exchange rate of a `pair`, such as EUR/USD."""

    owner: str
    pair: str
    count: int
    first: dt.date
    last: dt.date

    def words(self) -> Words:
        when = f"{self.count} dates from {self.first} to {self.last}"
        return Words(
            f"There is no {self.pair} exchange rate for {when if self.count > 1 else self.first} "
            f"to convert {self.owner} with, so the figures that need it are withheld."
        )


class UnhedgedLevels(Details):
    index: str
    fund_currency: str | None

    def words(self) -> Words:
        return Words(
            f"The benchmark is hedged, but the levels of {self.index} are in another currency than "
            "the fund's, so they are not used.",
            advice=f"Load the hedged index's own levels in {self.fund_currency}.",
        )


class PriceIndex(Details):
    index: str

    def words(self) -> Words:
        return Words(
            f"{self.index} is a price index: it leaves out dividends, so a fund looks better "
            "against it than it is."
        )


class Uncompared(Details):
    date: dt.date

    def words(self) -> Words:
        return Words(
            f"The benchmark has no level for {self.date}, so returns to that day are not compared."
        )


class MaterialRestatement(OfSeries):
    """The largest of `count` restatements. `change` is in the fund's value."""

    date: dt.date
    old: float
    new: float
    change: float
    count: int
    limit_pct: float

    @property
    def size_points(self) -> float:
        return 100 * abs(self.change)

    def words(self) -> Words:
        largest = (
            f"{self.series} for {self.date} was restated from {self.old:.8g} to {self.new:.8g} "
            f"({self.change:+.2%}), which is material: the limit is {self.limit_pct:g}%."
        )
        if self.count == 1:
            return Words(largest)
        return Words(f"{largest} {self.count} values were materially restated in all.")


class MainClassMissing(Details):
    main_class: str

    def words(self) -> Words:
        return Words(
            "Nothing is known of the portfolio of which it is a share class.",
            in_full=f"It is a class of {self.main_class}, of which nothing is loaded.",
        )


class ClassesDisagree(Details):
    """Both returns are before fees."""

    start: dt.date
    end: dt.date
    own_return: float
    main_class: str
    main_return: float

    @property
    def size_points(self) -> float:
        return 100 * abs(self.own_return - self.main_return)

    def words(self) -> Words:
        """The gap would give away the other class's return, so a board is not told its size."""
        causes = "An expense ratio, a distribution or a NAV may be wrong or missing."
        return Words(
            f"Before fees, this class's return from {self.start} to {self.end} differs from that "
            f"of another class with the same portfolio. {causes}",
            in_full=f"Before fees this class returned {self.own_return:.2%} from {self.start} to "
            f"{self.end}, but {self.main_class}, which has the same portfolio, "
            f"{self.main_return:.2%}. {causes}",
        )
