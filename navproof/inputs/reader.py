"""The funds' published values on one date, with their benchmarks' levels and risk-free rates."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from attribution.arrays import AttributionError, Day, day
from attribution.frames import periods_of
from attribution.history import History
from navproof.errors import UsageError
from navproof.inputs.benchmarks import Spell, blended_history, describe, indices_of, spells_of
from navproof.inputs.portfolios import Books
from navproof.workspace.settings import Fund, Settings
from screening.evidence import Rates
from warehouse.checks import Cause, Problem, jumps, rebasing_problems
from warehouse.kinds import FUND_KINDS
from warehouse.series import Series
from warehouse.sources import nearest
from warehouse.view import View


@dataclass(frozen=True)
class Restatement:
    """A published figure that a later load changed. `change` is in the fund's value."""

    date: Day
    old: float
    new: float
    change: float
    material: bool
    load_id: int


@dataclass(frozen=True)
class Record:
    """A fund's or an index's own published values. `source` is the kind that they come from."""

    history: History | None
    source: str | None = None
    restatements: list[Restatement] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def latest_date(view: View, until: dt.date | None = None) -> dt.date | None:
    """The latest date with any fund's returns. A date in the future is a mistake, not data."""
    until = until or dt.date.today()
    dates = []
    for fund in view.funds:
        own = {kind: view.last_date(kind, fund, until) for kind in FUND_KINDS}
        held = own.pop("holdings")
        if held and not any(own.values()):
            priced = np.union1d(view.price_dates, view.return_dates)
            dates += [held, *priced[priced <= day(until)][-1:].tolist()]
        dates += [date for date in own.values() if date]
    return max(dates, default=None)


class Desk:
    def __init__(self, view: View, settings: Settings, as_of: dt.date) -> None:
        self.view, self.settings, self.as_of = view, settings, as_of
        self.day = day(as_of)
        self.books = Books(view, self.day)
        self._records: dict[str, Record] = {}
        self._levels: dict[tuple[str, str | None], Record] = {}
        self._blends: dict[tuple[object, ...], History | None] = {}
        self._rates: dict[str, Rates] = {}

    @property
    def funds(self) -> list[str]:
        """The funds that have any data by this date."""
        return [
            fund
            for fund in self.view.funds
            if any(
                e.first and e.first <= self.as_of
                for k in FUND_KINDS
                for e in self.view.extents(k, fund)
            )
        ]

    def chosen(self, names: Sequence[str]) -> list[str]:
        for name in names:
            if name not in self.view.funds:
                hint = (
                    nearest(name, self.view.funds) if self.view.funds else "Run `navproof ingest`."
                )
                raise UsageError(f"There is no data for a fund {name!r}. {hint}")
        return list(dict.fromkeys(names)) or self.funds

    def spells(self, fund: str) -> tuple[Spell, ...]:
        spells = spells_of(self.settings.fund(fund), self.settings)
        return tuple(spell for spell in spells if spell.since is None or spell.since <= self.day)

    def benchmark_name(self, fund: str) -> str | None:
        return describe(self.spells(fund))

    def confirmed(self, owner: str) -> list[dt.date]:
        """The dates on which the settings say that a startling move was real."""
        return self.settings.confirmed_moves.get(owner, [])

    def series(self, kind: str, owner: str) -> Series | None:
        found = self.view.one(kind, owner)
        return found.only(found.dates <= self.day) if found and found.dates[0] <= self.day else None

    def record(self, fund: str) -> Record:
        """From NAVs or stated returns, whichever is more recent, or else a custodian's table."""
        if fund not in self._records:
            own = self.settings.fund(fund)
            found = [
                self._record(kind, fund, series, own)
                for kind in ("navs", "fund_returns")
                if (series := self.series(kind, fund))
            ]
            spans = [
                (r.history.dates[-1], -r.history.dates[0].astype(int)) if r.history else ()
                for r in found
            ]
            best = found[spans.index(max(spans))] if found else Record(None)
            if best.history is None and self.has_segments(fund):
                periods = periods_of(self.view.segments(fund, self.as_of))
                periods.decisions()
                history = History.from_returns(periods.ends, periods.returns()[0])
                best = replace(best, history=history, source="segments")
            self._records[fund] = best
        return self._records[fund]

    def known_history(self, fund: str) -> History | None:
        """The fund's history for use beside others. A fault in it is reported with the fund."""
        try:
            return self.record(fund).history
        except AttributionError:
            return None

    def has_segments(self, fund: str) -> bool:
        return self.view.last_date("segments", fund, self.as_of) is not None

    def _record(self, kind: str, fund: str, series: Series, own: Fund) -> Record:
        base = 1.0 if kind == "fund_returns" else 0.0
        limit = self.settings.limits.material_pct(own.category) / 100
        restatements = [
            Restatement(
                each.date, each.old, each.new, change, abs(change) >= limit - 1e-12, each.load_id
            )
            for each in series.revisions
            if each.date <= self.day and min(each.old, each.new) + base > 0
            if (change := (base + each.new) / (base + each.old) - 1)
        ]
        if kind == "fund_returns":
            return Record(History.from_returns(series.dates, series.values), kind, restatements)
        found = _from_levels(series, f"The NAV of {fund}", self.confirmed(fund))
        return replace(found, source=kind, restatements=restatements)

    def levels(self, index: str, currency: str | None) -> Record:
        """An index's official levels, in `currency` where the settings give it another."""
        if (index, currency) not in self._levels:
            series = self.series("index_levels", index)
            found = (
                _from_levels(series, f"The level of {index}", self.confirmed(index))
                if series
                else Record(None)
            )
            stated = self.settings.benchmarks.get(index)
            if (
                found.history
                and stated
                and stated.currency
                and currency not in (None, stated.currency)
            ):
                found = self._converted(
                    found, found.history, index, stated.currency, currency or ""
                )
            self._levels[index, currency] = found
        return self._levels[index, currency]

    def _converted(
        self, found: Record, history: History, index: str, base: str, quote: str
    ) -> Record:
        rates = self.books.prices.rates(base, quote, history.dates)
        known = ~np.isnan(rates)
        problems = list(found.problems)
        if not known[-1]:
            text = (
                f"There is no {base}/{quote} exchange rate for {history.dates[-1]} to convert "
                f"{index} with."
            )
            problems.append(Problem("missing", text, f"{base}/{quote}"))
        converted = replace(
            history, dates=history.dates[known], values=(history.values * rates)[known]
        )
        return Record(converted if known.any() else None, problems=problems)

    def official(self, fund: str) -> History | None:
        """The benchmark's official levels, if every index in it has them."""
        spells, currency = self.spells(fund), self.settings.fund(fund).currency
        if (spells, currency) not in self._blends:
            found = {index: self.levels(index, currency).history for index in indices_of(spells)}
            known = {index: history for index, history in found.items() if history}
            whole = bool(known) and len(known) == len(found)
            self._blends[spells, currency] = blended_history(spells, known) if whole else None
        return self._blends[spells, currency]

    def rates(self, fund: str) -> Rates:
        """The risk-free rates. If there are none, using them raises an error that says so."""
        own = self.settings.fund(fund)
        if own.risk_free_pct is not None:
            return Rates.of(own.risk_free_pct)
        name = own.risk_free or ""
        if name not in self._rates:
            series = self.series("rates", name)
            if series:
                self._rates[name] = Rates(name, series.dates, series.values / 100)
            elif name:
                known = nearest(name, self.view.owners("rates"))
                self._rates[name] = Rates.none(
                    f"There are no risk-free rates for {name!r}. {known}"
                )
            else:
                self._rates[name] = Rates.none(
                    "No risk-free rate is set. Give risk_free or risk_free_pct in navproof.toml."
                )
        return self._rates[name]


def _from_levels(series: Series, what: str, confirmed: list[dt.date]) -> Record:
    """Growth from NAVs or levels. No return is measured across what looks like a split."""
    problems = rebasing_problems(series, what, confirmed)
    if (bad := series.values <= 0).any():
        times = f"on {bad.sum()} dates, the last of them" if bad.sum() > 1 else "on"
        text = f"{what} is zero or negative {times} {series.dates[bad][-1]}, and is left out there."
        problems.append(Problem("not-positive", text, f"{what} {series.dates[bad][-1]}"))
        series = series.only(~bad)
    if not len(series.dates):
        return Record(None, problems=problems)
    breaks = []
    for jump in jumps(series, of_fund=True):
        if jump.date.item() in confirmed:
            continue
        problem = jump.problem(what)
        if jump.cause is Cause.DECIMAL:
            at = int(np.searchsorted(series.dates, jump.date))
            off = np.abs(np.log(series.values / series.values[at - 1])) > 1
            series = series.only(
                ~(off & (np.arange(len(off)) >= at) & (np.arange(len(off)) < at + 3))
            )
            problem = replace(problem, message=f"{problem.message} It is left out there.")
        elif jump.cause is Cause.SPLIT:
            breaks.append(jump.date)
            problem = replace(
                problem, message=f"{problem.message} No return is given across that date."
            )
        problems.append(problem)
    history = History.from_levels(series.dates, series.values, series.payouts, series.splits)
    return Record(
        replace(history, breaks=np.array(breaks, dtype="datetime64[D]")), problems=problems
    )
