"""One fund's attribution as a document: what `attribute --json` prints and the reports draw on."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from attribution.arrays import AttributionError, Day, day, days, plain
from attribution.choices import Per
from attribution.dates import calendar_slices, last_weekday, months_before
from attribution.decompositions import by_policy, fama
from attribution.history import History, Steps
from attribution.periods import Periods
from attribution.reconciliation import fee_drag, reconcile
from attribution.result import Attribution, link
from attribution.skill import MIN_SKILL_PERIODS, EffectSeries, effect_series
from navproof.checks.holdings import check, require_rates
from navproof.inputs.periods import Holdings, holdings_of
from navproof.inputs.reader import Desk
from navproof.workspace.settings import Fund, Limits
from reports.style import Document
from screening.evidence import Rates, Window
from warehouse.checks import Problem


@dataclass(frozen=True)
class Subject:
    """All that attributing a fund needs, with no tie to the warehouse."""

    fund: str
    own: Fund
    limits: Limits
    holdings: Holdings
    benchmark: str | None
    navs: History | None
    official: History | None
    rates: Rates

    @classmethod
    def read(cls, desk: Desk, fund: str, own: Fund | None = None) -> "Subject":
        own = own or desk.settings.fund(fund)
        holdings = holdings_of(desk, fund, own.by)
        published = any(desk.view.extents(kind, fund) for kind in ("navs", "fund_returns"))
        record = desk.record(fund) if published else None
        return cls(
            fund,
            own,
            desk.settings.limits,
            holdings,
            desk.benchmark_name(fund),
            record.history if record and record.source != "segments" else None,
            desk.official(fund),
            desk.rates(fund),
        )

    def link(self, periods: Periods) -> Attribution:
        require_rates(self.holdings, periods)
        own = self.own
        return link(periods, own.linking, own.model, own.interaction, self.limits.order)


def _published(history: History | None, window: Periods, all_periods: Periods) -> float | None:
    """The return over exactly the window, if no period lies between its ends and the values'."""
    if history is None:
        return None
    for edge in (window.starts[0], window.ends[-1]):
        earlier = all_periods.starts[last_weekday(all_periods.starts) < last_weekday(edge)]
        latest = history.dates[last_weekday(history.dates) <= edge]
        if not len(latest) or (len(earlier) and last_weekday(latest[-1]) <= earlier[-1]):
            return None
    return history.between(window.starts[0], window.ends[-1], within_days=5)


def describe(subject: Subject, window: Periods) -> tuple[Attribution, Document]:
    """The attribution of a window, with its reconciliation and its data checks."""
    result, own = subject.link(window), subject.own
    periods = subject.holdings.periods
    published = (_published(each, window, periods) for each in (subject.navs, subject.official))
    nav_return, index_return = published
    bridge = reconcile(result, nav_return, index_return, own.expense_ratio_pct)
    found = check(subject.holdings, window, subject.navs, bridge, subject.limits)
    if subject.navs is not None and nav_return is None:
        text = (
            f"The NAVs do not give a return from {result.start} to {result.end}, so the "
            "attribution cannot be reconciled to them."
        )
        found.add(Problem("unreconciled", text))
    policy = None
    try:
        policy = asdict(by_policy(window, own.policy_weights)) if own.policy_weights else None
    except AttributionError as error:
        found.add(Problem("policy", f"{error} There is no decomposition by policy."))
    document = {
        "fund": subject.fund,
        "benchmark": subject.benchmark,
        "currency": subject.holdings.currency,
        **result.to_dict(),
        "reconciliation": plain(asdict(bridge)),
        "coverage": window.coverage(),
        "fama": _fama(subject, window),
        "holbrook": policy,
        "withheld": found.withheld,
        "problems": [plain(asdict(problem)) for problem in found.problems],
    }
    for row in document["securities"]:
        row["name"] = subject.holdings.names.get(row["security"])
    document["warnings"] = list(
        dict.fromkeys([*result.warnings, *(p.message for p in found.problems)])
    )
    return result, document


def _fama(subject: Subject, window: Periods) -> Document | None:
    yearly = subject.rates.known(window.starts)
    if len(yearly) >= MIN_SKILL_PERIODS and not np.isnan(yearly).any():
        cash = (1 + yearly) ** ((window.ends - window.starts) / days(365)) - 1
        with suppress(AttributionError):
            return asdict(fama(*window.returns(), cash, subject.own.target_beta))
    return None


def with_methods(result: Attribution) -> Document:
    return {"methods": plain(result.methods), "spread": result.spread}


@dataclass(frozen=True)
class Attributed:
    """What a night keeps of a fund's attribution. `reason` says why there is no document.

    `earned` is what the holdings made after fees, where they are priced well enough to say, and
    `rebuilt` the fund's and the benchmark's growth as the holdings give it.
    """

    document: Document | None = None
    reason: str | None = None
    problems: list[Problem] = field(default_factory=list)
    withheld: bool = False
    earned: Steps | None = None
    rebuilt: tuple[History, History] | None = None
    effects: EffectSeries | None = None


def sound_periods(subject: Subject) -> Periods:
    """The periods since the last one that lacks an exchange rate or loses everything."""
    periods = replace(subject.holdings.periods, securities=None)
    bad = ~(np.minimum(*periods.returns()) > -1)
    for dates in subject.holdings.missing_rates.values():
        bad |= np.isin(periods.ends, dates)
    first = periods.ends[bad][-1] + days(1) if bad.any() else None
    return periods.window(first, None)


def earned_after_fees(subject: Subject, window: Window) -> Steps | None:
    """The evidence for the return-gap screen, unless the data checks cast doubt on it.

    It runs to the window's last day, as holdings often cover only the latest few months.
    """
    if subject.navs is None:
        return None
    sound = sound_periods(subject).ends
    first = max(window.bounds(subject.navs)[0], sound[0])
    if first > sound[-1]:
        return None
    periods = subject.holdings.periods.window(first, None)
    found = check(subject.holdings, periods, subject.navs, None, subject.limits)
    unpriced = periods.coverage()["unpriced"]
    if found.distrusted or 100 * unpriced > subject.limits.coverage_warning_pct:
        return None
    daily_fee = 1 + fee_drag(subject.own.expense_ratio_pct, 1)
    fees = daily_fee ** ((periods.ends - periods.starts) / days(1))
    return Steps(periods.starts, periods.ends, (1 + periods.returns()[0]) * fees - 1)


def for_report(subject: Subject, screening: Window) -> Attributed:
    """The report's window, its latest quarter, and what the other steps take from the holdings."""
    periods = subject.holdings.periods
    end: Day = periods.ends[-1]
    if subject.navs is not None and (reached := periods.ends <= subject.navs.dates[-1]).any():
        close = periods.ends[reached][-1]
        end = close if end - close <= days(7) else end
    window = periods.window(months_before(end, subject.own.window_months) + days(1), end)
    result, document = describe(subject, window)
    long = day(result.end) - day(result.start) > days(800)
    quarter = list(calendar_slices(window.ends, Per.QUARTER).values())[-1]
    document |= with_methods(result)
    document["per"] = plain(result.per(Per.QUARTER if long else Per.MONTH))
    document["path"] = plain(result.path)
    document["quarter"] = None
    if quarter.start:
        latest = subject.link(
            replace(window, securities=None).window(window.ends[quarter.start], None)
        )
        document["quarter"] = plain({key: getattr(latest, key) for key in _QUARTER_KEYS})
    if not document["segments"]:
        own = subject.own
        document["carino_segments"] = plain(
            link(window, "carino", own.model, own.interaction).segments
        )
    sound = sound_periods(subject)
    fund, benchmark = (
        History.from_returns(sound.ends, each, sound.starts[0]) for each in sound.returns()
    )
    problems = [Problem(**each) for each in document["problems"]]
    earned = earned_after_fees(subject, screening)
    if document["withheld"]:
        reason = " ".join(document["withheld"])
        return Attributed(None, f"The data cannot support it. {reason}", problems, True, earned)
    return Attributed(
        document,
        problems=problems,
        earned=earned,
        rebuilt=(fund, benchmark),
        effects=effect_series(sound),
    )


_QUARTER_KEYS = (
    "start",
    "end",
    "portfolio_return",
    "benchmark_return",
    "excess_return",
    "geometric_excess_return",
    "effects",
    "segments",
    "cross_segment",
)
