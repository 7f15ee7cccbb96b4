"""A fund's attributable periods, from its holdings or from a custodian's segments."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats, compound, day, days
from attribution.history import History
from attribution.holdings import Snapshots, pair
from attribution.periods import Periods
from navproof.errors import UsageError
from navproof.inputs.fund import FundInputs, Positions
from navproof.inputs.portfolios import Valuer, with_successors
from navproof.inputs.securities import Security, calendar_of, common_currency
from navproof.inputs.snapshots import SetAside, Unavailable, usable
from warehouse.sources import nearest

_SHOWS_IN_A_NAV = 0.001


@dataclass(frozen=True)
class FundPeriods:
    """The periods, and what was found while building them.

    `assumed_currency` has the securities that are only taken to be in `currency`, and `shifted` the
    fund's returns had its snapshots been dated a day earlier or later.
    """

    periods: Periods
    currency: str | None = None
    assumed_currency: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    securities: dict[str, Security] = field(default_factory=dict)
    missing_rates: dict[str, Dates] = field(default_factory=dict)
    shifted: dict[int, Floats] = field(default_factory=dict)
    uncovered: dict[str, list[str]] = field(default_factory=dict)

    def contributions(self, security: str, date: Day) -> tuple[float, float]:
        """What a security added to the fund's and to the benchmark's return in one period."""
        found, periods = [0.0, 0.0], self.periods
        for at, side in enumerate(periods.securities or ()):
            if security in side.names and date in periods.ends:
                then = side.period == np.searchsorted(periods.ends, date)
                found[at] = side.earned[then & (side.codes == side.names.index(security))].sum()
        return found[0], found[1]

    def bears_out(self, security: str, date: Day, published: tuple[History | None, ...]) -> bool:
        """Whether the fund's or the benchmark's published values show a security's move too."""
        periods, parts = self.periods, self.contributions(security, date)
        for history, part, rebuilt in zip(published, parts, periods.returns(), strict=True):
            if history is None or abs(part) < _SHOWS_IN_A_NAV:
                continue
            # A weekly or monthly NAV shows it in the step that takes in the date.
            at = int(np.searchsorted(history.dates, date))
            span = history.dates[max(at - 1, 0) : at + 1]
            rows = (periods.ends > span[0]) & (periods.ends <= span[-1])
            miss = history.over(span[:1], span[-1:])[0] - compound(rebuilt[rows])
            if len(span) == 2 and periods.starts[0] <= span[0] and abs(miss) < abs(part) / 3:
                return True
        return False


def fund_periods(inputs: FundInputs) -> FundPeriods:
    """From holdings where they can be attributed, and otherwise from `segments`."""
    by = inputs.terms.by
    if inputs.segments is None or inputs.segments.rows is None:
        return _from_positions(inputs)
    with suppress(Unavailable):
        return _from_positions(inputs)
    if by not in (["sector"], ["segment"]):
        raise UsageError(
            f"{inputs.fund} comes as a ready table of segments, so it cannot be split by "
            f"{', '.join(by)}."
        )
    return FundPeriods(inputs.dating.periods(inputs.segments.rows), inputs.currency)


def _from_positions(inputs: FundInputs) -> FundPeriods:
    positions, terms = inputs.positions, inputs.terms
    if positions is None:
        raise Unavailable(
            "Attribution needs the fund's holdings, its benchmark's weights and prices for both, "
            "or a custodian's table of segments. No holdings have been loaded."
        )
    if not inputs.benchmark.compositions:
        raise Unavailable(f"Attribution needs a benchmark. Set `benchmark` for {inputs.fund}.")
    if positions.holdings.rows is None:
        raise Unavailable(f"There are no holdings for {inputs.fund} up to {inputs.as_of}.")
    held, set_aside = usable(positions.holdings.rows, inputs.fund, terms.remainder_is_cash)
    indices: dict[str, Snapshots] = {}
    for index in inputs.benchmark.levels:
        indices[index], more = _index_snapshots(inputs, positions, index)
        set_aside += more
    listed = sorted({name for each in indices.values() for name in each.securities})
    securities = with_successors(positions.securities, held.securities + listed)
    if len(calendar := calendar_of(securities)) < 2:
        raise Unavailable(
            "Attribution needs prices or returns for the securities held, on two dates at least."
        )
    by = _attributes(terms.by, positions.classifications)
    currency, assumed = common_currency(inputs.fund, inputs.currency, securities)
    valuer = Valuer(positions, calendar, currency, by)
    (fund, shifted), benchmark = valuer.fund(held), valuer.benchmark(inputs.benchmark, indices)
    try:
        periods = pair(fund.portfolio, benchmark.portfolio, terms.by)
        if terms.inception:
            periods = periods.window(day(terms.inception) + days(1), None)
    except AttributionError as error:
        raise Unavailable(str(error)) from None
    rows = np.searchsorted(calendar[1:], periods.ends)
    daily = len(held.dates) > len(periods.ends) / 2
    return FundPeriods(
        periods,
        currency,
        assumed,
        set_aside,
        securities={each.name: each for each in securities},
        missing_rates={
            rate: np.union1d(
                *(side.missing_rates.get(rate, periods.ends[:0]) for side in (fund, benchmark))
            )
            for rate in sorted({*fund.missing_rates, *benchmark.missing_rates})
        },
        shifted={offset: returns[rows] for offset, returns in shifted.items() if daily},
        uncovered=fund.uncovered
        | {f"benchmark_{gap}": names for gap, names in benchmark.uncovered.items()},
    )


def _index_snapshots(
    inputs: FundInputs, positions: Positions, index: str
) -> tuple[Snapshots, list[SetAside]]:
    stored = positions.index_weights.get(index)
    if stored is None or stored.rows is None:
        hint = positions.weight_hints.get(index, "")
        raise Unavailable(
            f"There are no index weights for {index} up to {inputs.as_of}. {hint}".rstrip()
        )
    return usable(stored.rows, index)


def _attributes(by: list[str], known: list[str]) -> dict[str, str]:
    """The securities' attribute behind each column. `segment` is another word for the sector."""
    for column in by:
        if column not in (*known, "sector", "segment", "security"):
            hint = nearest(column, sorted({*known, "sector"} - {"name"}))
            raise UsageError(f"The securities have no classification {column!r}. {hint}")
    if len(set(by)) < len(by):
        raise UsageError("Name each classification once.")
    return {
        column: column if column in known else "sector" for column in by if column != "security"
    }
