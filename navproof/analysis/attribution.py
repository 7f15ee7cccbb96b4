"""One fund's attribution, with its reconciliation and its data checks."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from attribution.arrays import AttributionError, Day, as_date, day, days, no_dates, plain
from attribution.calendar import Calendar
from attribution.choices import Basis, Per
from attribution.dates import calendar_slices, months_before
from attribution.decompositions import Fama, Holbrook, by_policy, fama
from attribution.history import History, Steps
from attribution.order import OrderDependence
from attribution.periods import Periods
from attribution.reconciliation import fee_drag, reconcile
from attribution.result import Attribution, link
from attribution.skill import MIN_SKILL_PERIODS
from navproof.analysis.sector_witness import implied_weights
from navproof.analysis.unmoved import unmoved_weights
from navproof.checks import problems_in
from navproof.checks.holdings import AttributedWindow
from navproof.errors import Obstacle
from navproof.inputs.bases import estimated, fund_periods
from navproof.inputs.fund import FundInputs
from navproof.inputs.periods import FundPeriods
from navproof.results import attribution as shown
from navproof.results.attribution import FundAttribution, ReportAttribution
from navproof.results.catalogue.obstacles import NoExchangeRate
from screening.evidence import Holdings
from screening.window import Window

_BY_QUARTER_AFTER_DAYS = 800
_MOST_WEIGHTS = 60
_HARMLESS = {"unclassified", "unpriced", "snapshot", "currency", "index-difference"}
"""Problems that cannot open a gap between the holdings and the NAV."""
_SINGLE_DAYS = {
    "jump",
    "split",
    "decimal",
    "corporate-action",
    "adjusted-close",
    "policy",
    "no-dividends",
}
"""Problems that can, but leave the NAV following its holdings on other days."""


@dataclass(frozen=True)
class Attributor:
    """Attributes any window of one fund's periods, by the methods in its settings."""

    inputs: FundInputs
    whole: FundPeriods

    @classmethod
    def of(cls, inputs: FundInputs) -> "Attributor":
        whole = fund_periods(inputs)
        if inputs.published.source != "segments":
            inputs.require_sound()
        return cls(inputs, whole)

    @classmethod
    def estimating(cls, inputs: FundInputs) -> "Attributor":
        return cls(inputs, estimated(inputs))

    @property
    def periods(self) -> Periods:
        return self.whole.periods

    def link(self, window: Periods) -> Attribution:
        for pair, dates in self.whole.missing_rates.items():
            if len(inside := np.intersect1d(dates, window.ends)):
                raise Obstacle(NoExchangeRate(pair=pair, period_end=as_date(inside[0])))
        terms = self.inputs.terms
        return link(window, terms.linking, terms.model, terms.interaction, self.inputs.limits.order)

    def attribute(
        self, window: Periods, all_methods: bool = False, per: Per | None = None, path: bool = False
    ) -> FundAttribution:
        inputs, result = self.inputs, self.link(window)
        bridge = reconcile(
            result,
            self._published_return(inputs.published.independent, window),
            self._published_return(inputs.benchmark.history, window),
            inputs.terms.expense_ratio_pct,
        )
        problems = problems_in(AttributedWindow(inputs, self.whole, window, bridge))
        return FundAttribution(
            **dict(linked_window(result)),
            fund=inputs.fund,
            benchmark=inputs.benchmark.name,
            currency=self.whole.currency,
            periods=result.periods,
            model=result.model,
            linking=result.linking,
            interaction=result.interaction,
            by=[level.by for level in window.levels],
            securities=self._contributions(result),
            levels=[
                shown.Level(
                    by=by,
                    allocation=table["allocation"].sum(),
                    segments=shown.Segment.from_frame(table),
                )
                for by, table in result.levels.items()
            ],
            order_dependence=_order_gap(result.order_dependence),
            reconciliation=bridge,
            coverage=shown.Coverage(**window.coverage()),
            fama=self._fama(window),
            holbrook=self._holbrook(window),
            withheld=[problem.message for problem in problems if problem.withholds],
            problems=problems,
            warnings=list(dict.fromkeys([*result.warnings, *(p.message for p in problems)])),
            weights=_weights(result, window),
            bonds=_bonds(result, window),
            currencies=shown.CurrencyEffect.from_frame(result.currencies) or None,
            methods=shown.MethodEffects.from_frame(result.methods) if all_methods else None,
            spread=result.spread if all_methods else None,
            per=shown.PeriodEffects.from_frame(result.per(per)) if per else None,
            path=shown.CumulativeEffects.from_frame(result.path) if path else None,
        )

    def for_report(self) -> ReportAttribution:
        """The fund's reporting window, with its latest quarter."""
        terms, end = self.inputs.terms, self._report_end()
        window = self.periods.window(self._report_start(end) + days(1), end)
        long = window.ends[-1] - window.starts[0] > days(_BY_QUARTER_AFTER_DAYS)
        whole = self.attribute(window, True, Per.QUARTER if long else Per.MONTH, path=True)
        quarter = carino = path = None
        if first := list(calendar_slices(window.ends, Per.QUARTER).values())[-1].start:
            latest = replace(window, securities=None).window(window.ends[first], None)
            quarter = linked_window(self.link(latest))
        if not whole.segments:
            table = link(window, "carino", terms.model, terms.interaction).segments
            carino = shown.Segment.from_frame(table)
        if "unclassified" in whole.reconciliation.steps:
            path = shown.CumulativeEffects.from_frame(self.link(window).classified_path)
        return ReportAttribution(
            **dict(whole), quarter=quarter, carino_segments=carino, classified_path=path
        )

    def sound_periods(self) -> Periods:
        """The periods since the last one that lacks an exchange rate or loses everything."""
        periods = replace(self.periods, securities=None)
        bad = ~(np.minimum(*periods.returns()) > -1)
        for dates in self.whole.missing_rates.values():
            bad |= np.isin(periods.ends, dates)
        return periods.window(periods.ends[bad][-1] + days(1) if bad.any() else None, None)

    def as_witness(self, window: Window) -> Holdings | None:
        """What the holdings show the screens.

        It runs to the window's last day, as holdings often cover only the latest few months.
        """
        published = self.inputs.published
        guessed = self.periods.basis is Basis.ESTIMATED
        if (navs := published.independent) is None or published.as_quoted or guessed:
            return None
        sound = self.sound_periods().ends
        if (first := max(window.bounds(navs)[0], sound[0])) > sound[-1]:
            return None
        periods = self.periods.window(first, None)
        found = problems_in(AttributedWindow(self.inputs, self.whole, periods, None))
        codes, limits = {problem.code for problem in found}, self.inputs.limits
        unpriced = 100 * periods.coverage()["unpriced"]
        usable = unpriced <= limits.unpriced_withhold_pct and codes <= _HARMLESS | _SINGLE_DAYS
        exact = unpriced <= limits.coverage_warning_pct and codes <= _HARMLESS
        implied = implied_weights(self.inputs, periods) if usable else None
        if periods.basis.is_partial:
            return Holdings(None, no_dates(), np.zeros(0), segments=implied)
        earned = self._earned_after_fees(periods) if usable else None
        return Holdings(earned, *unmoved_weights(self.inputs, periods), exact, implied)

    def _earned_after_fees(self, periods: Periods) -> Steps:
        daily_fee = 1 + fee_drag(self.inputs.terms.expense_ratio_pct, 1)
        fees = daily_fee ** ((periods.ends - periods.starts) / days(1))
        return Steps(periods.starts, periods.ends, (1 + periods.returns()[0]) * fees - 1)

    def _report_end(self) -> Day:
        """The last period, or the last that the NAVs reach if the next is not long overdue."""
        ends, navs = self.periods.ends, self.inputs.published.independent
        if navs is None or not len(reached := ends[ends <= navs.dates[-1]]):
            return day(ends[-1])
        behind = (ends[-1] - reached[-1]) / days(1)
        return day(reached[-1] if behind <= navs.calendar.spacing[-1] + 6 else ends[-1])

    def _report_start(self, end: Day) -> Day:
        """A window that ends with a month's close starts with one, and on a date with a NAV."""
        terms, navs, last = self.inputs.terms, self.inputs.published.independent, np.array([end])
        calendar = Calendar.learn(self.periods.ends, terms.trading_days)
        if self.inputs.positions and self.whole.securities and calendar.daily[-1]:
            calendar = self.inputs.positions.price_calendar
        calendars = [calendar, navs.calendar] if navs else [calendar]
        closing = any(each.closes_month(last)[0] for each in calendars)
        start = months_before(end, terms.window_months, closing)
        if navs is None:
            return start
        used = navs.closes(np.array([start]))[0]
        return day(used) if used in self.periods.ends else start

    def _published_return(self, history: History | None, window: Periods) -> float | None:
        """The return over exactly the window: no period may lie between its ends and the values."""
        if history is None:
            return None
        edges, starts = np.array([window.starts[0], window.ends[-1]]), self.periods.starts
        places = history.calendar.matching(edges)
        for edge, place in zip(edges, places, strict=True):
            if place < 0 or ((starts >= history.dates[place]) & (starts < edge)).any():
                return None
        found: float | None = plain(history.alongside(edges[:1], edges[1:])[0])
        return found

    def _contributions(self, result: Attribution) -> list[shown.SecurityContribution]:
        known = self.inputs.positions.securities if self.inputs.positions else {}
        return [
            shown.SecurityContribution(**row, name=known[row["security"]].latest("name"))
            for row in plain(result.securities)
        ]

    def _fama(self, window: Periods) -> Fama | None:
        yearly = self.inputs.rates.known(window.starts)
        if len(yearly) >= MIN_SKILL_PERIODS and not np.isnan(yearly).any():
            cash = (1 + yearly) ** ((window.ends - window.starts) / days(365)) - 1
            with suppress(AttributionError):
                return fama(*window.returns(), cash, self.inputs.terms.target_beta)
        return None

    def _holbrook(self, window: Periods) -> Holbrook | None:
        with suppress(AttributionError):
            if (weights := self.inputs.terms.policy_weights) and window.errors is None:
                return by_policy(window, weights)
        return None


def linked_window(result: Attribution) -> shown.LinkedWindow:
    return shown.LinkedWindow(
        start=as_date(day(result.start)),
        end=as_date(day(result.end)),
        portfolio_return=result.portfolio_return,
        benchmark_return=result.benchmark_return,
        excess_return=result.excess_return,
        geometric_excess_return=result.geometric_excess_return,
        effects=result.effects,
        segments=shown.Segment.from_frame(result.segments),
        cross_segment=result.cross_segment,
        basis=result.basis,
        intervals=result.intervals,
    )


def _weights(result: Attribution, window: Periods) -> list[shown.DatedWeights]:
    months = calendar_slices(window.ends, Per.MONTH)
    spans = months if len(months) <= 13 else calendar_slices(window.ends, Per.QUARTER)
    table = result.weights.iloc[[span.start for span in spans.values()]]
    if len(table.columns) > _MOST_WEIGHTS:
        return []
    return [
        shown.DatedWeights(date=date, weights=row)
        for date, row in zip(table.index, table.to_dict("records"), strict=True)
    ]


def _bonds(result: Attribution, window: Periods) -> shown.BondEffects | None:
    if (bonds := result.bonds) is None or window.bonds is None:
        return None
    return shown.BondEffects(
        curve_name=window.bonds.curve,
        **bonds.totals,
        parts=shown.BondPart.from_frame(bonds.parts),
        sectors=shown.BondGroup.from_frame(bonds.sectors),
        bands=shown.BondGroup.from_frame(bonds.bands),
        curve=shown.CurvePoint.from_frame(bonds.curve),
    )


def _order_gap(order: OrderDependence) -> shown.OrderGap:
    return shown.OrderGap.model_validate(order.to_dict())
