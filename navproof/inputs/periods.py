"""A fund's attributable periods, and how they follow from its holdings."""

import threading
from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import AttributionError, Dates, Day, Floats, compound, day, days
from attribution.choices import Model
from attribution.curves import Curves
from attribution.history import History
from attribution.holdings import Snapshots, pair
from attribution.periods import Periods, Securities
from navproof.digests import digest
from navproof.errors import Obstacle, Unavailable, details_of
from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.inputs.derivatives import Hedging, at_notional, with_cash_offsets
from navproof.inputs.fund import FundInputs, Positions
from navproof.inputs.portfolios import with_successors
from navproof.inputs.securities import Security
from navproof.inputs.snapshots import usable
from navproof.inputs.valuing import index_snapshots, valuer_of
from navproof.results.catalogue import obstacles
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.holdings import SnapshotSetAside

_SHOWS_IN_A_NAV = 0.001
_OF_THE_VALUATION = {"by", "model", "category", "hedge", "remainder_is_cash"}
_KEPT_PORTFOLIOS = 4
_portfolios: dict[str, "FundPeriods"] = {}
_valuing = threading.Lock()


@dataclass(frozen=True)
class FundPeriods:
    """The periods, and what was found while building them.

    `assumed_currency` has the securities that are only taken to be in `currency`, and `shifted` the
    fund's returns had its snapshots been dated a day earlier or later. `hidden` are the
    derivatives whose exposure is unknown, and `shares` what Campisi's model takes for shares.
    Without holdings there are only the benchmark's `constituents`, and an estimate may have moved
    the NAVs back by `lag` days.
    """

    periods: Periods
    currency: str | None = None
    assumed_currency: list[str] = field(default_factory=list)
    set_aside: list[SnapshotSetAside] = field(default_factory=list)
    securities: dict[str, Security] = field(default_factory=dict)
    missing_rates: dict[str, Dates] = field(default_factory=dict)
    shifted: dict[int, Floats] = field(default_factory=dict)
    uncovered: dict[str, list[str]] = field(default_factory=dict)
    hidden: list[str] = field(default_factory=list)
    shares: list[str] = field(default_factory=list)
    constituents: Securities | None = None
    lag: int = 0
    own_set_aside: list[SnapshotSetAside] = field(default_factory=list)
    """The fund's own snapshots that were not used. `set_aside` has the benchmark's."""
    passed_over: list[Details] = field(default_factory=list)
    """Why no better basis could be used."""
    snapshots: tuple[Snapshots | None, ...] = (None, None)
    """The fund's, and the benchmark's if it is one index."""

    @property
    def sides(self) -> tuple[Securities, ...]:
        """The fund's and the benchmark's rows by security, as far as they are known."""
        if listed := self.constituents:
            return listed.within(np.zeros(len(self.periods.ends), dtype=bool)), listed
        return self.periods.securities or ()

    def contributions(self, security: str, date: Day) -> tuple[float, float]:
        """What a security added to the fund's and to the benchmark's return in one period."""
        found, periods = [0.0, 0.0], self.periods
        for at, side in enumerate(self.sides):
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


def from_holdings(inputs: FundInputs) -> FundPeriods:
    """A portfolio that has several share classes is valued once for those that are alike."""
    if not inputs.has_classes:
        return _valued(inputs)
    terms = inputs.terms.model_dump(mode="json", include=_OF_THE_VALUATION)
    key = digest(
        inputs.positions, inputs.benchmark, inputs.currency, inputs.as_of, _launch(inputs), terms
    )
    with _valuing:
        if key not in _portfolios:
            if len(_portfolios) >= _KEPT_PORTFOLIOS:
                del _portfolios[next(iter(_portfolios))]
            _portfolios[key] = _valued(inputs)
        shared = _portfolios[key]
    # Another class may have been the one that was valued.
    own = [snapshot.replace(owner=inputs.fund) for snapshot in shared.own_set_aside]
    return replace(shared, own_set_aside=own)


def _launch(inputs: FundInputs) -> Day | None:
    """A share class may be younger than its portfolio."""
    terms, navs = inputs.terms, inputs.published.independent
    if terms.inception:
        return day(terms.inception)
    return day(navs.dates[0]) if terms.class_of and navs else None


def _curves(positions: Positions) -> Curves:
    if isinstance(positions.curves, Curves):
        return positions.curves
    raise Obstacle(positions.curves or obstacles.NoCurveChosen(loaded=()))


def _valued(inputs: FundInputs) -> FundPeriods:
    positions, terms = inputs.positions, inputs.terms
    assert positions and positions.holdings.rows
    indices, set_aside = index_snapshots(inputs, positions)
    rows, known = positions.holdings.rows, positions.securities
    futures = [name for name in rows.securities if known[name].is_future]
    listed = [
        name
        for name in futures
        if not name.endswith(DERIVATIVE) and name not in positions.notionals
    ]
    held, own_set_aside = usable(
        with_cash_offsets(rows, listed), inputs.fund, terms.remainder_is_cash
    )
    members = sorted({name for each in indices.values() for name in each.securities})
    securities = with_successors(known, held.securities + members)
    valuer, assumed = valuer_of(inputs, positions, securities)
    held, forwards, exposed = at_notional(held, positions.notionals, valuer.currency)
    hedges, curves, calendar = None, None, valuer.calendar
    if (base := valuer.currency) and (valuer.foreign or forwards.securities):
        valuer, rates = (
            replace(valuer, foreign=True),
            (positions.exchange_rates, positions.interest_rates),
        )
        codes = {code for each in securities for _, code in each.currencies}
        hedges = Hedging(base, forwards, terms.hedge, inputs.benchmark, *rates).on(calendar, codes)
    if terms.model is Model.CAMPISI:
        curves = _curves(positions)
        curves.on(calendar[calendar >= max(each.dates[0] for each in (held, *indices.values()))])
    (fund, shifted), benchmark = valuer.fund(held), valuer.benchmark(inputs.benchmark, indices)
    try:
        periods = pair(fund.portfolio, benchmark.portfolio, terms.by, hedges, curves)
        if (launch := _launch(inputs)) is not None:
            periods = periods.window(launch + days(1), None)
    except AttributionError as error:
        raise Unavailable(details_of(error)) from None
    places = np.searchsorted(calendar[1:], periods.ends)
    daily = len(held.dates) > len(periods.ends) / 2
    return FundPeriods(
        periods,
        valuer.currency,
        assumed,
        set_aside,
        own_set_aside=own_set_aside,
        securities={each.name: each for each in with_successors(known, held.securities + members)},
        missing_rates={
            rate: np.union1d(
                *(side.missing_rates.get(rate, periods.ends[:0]) for side in (fund, benchmark))
            )
            for rate in sorted({*fund.missing_rates, *benchmark.missing_rates})
        },
        shifted={offset: returns[places] for offset, returns in shifted.items() if daily},
        uncovered=fund.uncovered
        | {f"benchmark_{gap}": names for gap, names in benchmark.uncovered.items()},
        hidden=[n for n in held.securities if n.endswith(DERIVATIVE) and n not in exposed],
        shares=valuer.shares or [],
        snapshots=(held, next(iter(indices.values())) if len(indices) == 1 else None),
    )
