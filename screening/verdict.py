"""One verdict for a fund, from all the screens."""

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, DateLike, day, days, plain
from attribution.dates import month_number
from attribution.history import History, Steps
from screening import measures
from screening.evidence import Evidence, Frequency, Holdings, Rates, Restated, Returns
from screening.findings import Finding, Grader, Limits, Status
from screening.headline import Convention, Headline, headline
from screening.peers import Member, PeerGroup, Peers
from screening.screens import SCREENS
from screening.window import Paces, Window


class Verdict(StrEnum):
    """From the most to the least urgent."""

    ALERT = "alert"
    WATCH = "watch"
    INSUFFICIENT_DATA = "insufficient-data"
    CLEAR = "clear"


@dataclass(frozen=True)
class Screening:
    """A fund's verdict, with the headline measures and every screen's finding by name."""

    verdict: Verdict
    reasons: list[str]
    months: int
    headline: Headline
    findings: dict[str, Finding]
    interval: tuple[float, float] | None
    implied_rho: float | None
    rolling: pd.DataFrame
    warnings: list[str]
    limits: Limits
    _convention: Convention

    def to_dict(self) -> dict[str, Any]:
        head = self.headline
        ratio = head.doubt_ratio[measures.Formula.INGERSOLL]
        theta_3 = head.mppm[measures.Formula.INGERSOLL].get("3")
        document: dict[str, Any] = plain(
            {
                "verdict": self.verdict,
                "reasons": self.reasons,
                "observations": head.observations,
                "months": self.months,
                "start": head.start,
                "end": head.end,
                "frequency": self._convention.frequency,
                "returns": self._convention.returns,
                "mppm": head.mppm,
                "doubt_ratio": {
                    **head.doubt_ratio,
                    "flagged": ratio is not None and ratio > self.limits.doubt_ratio,
                    "limit": self.limits.doubt_ratio,
                    "interval": self.interval,
                    "note": head.note,
                },
                "sharpe_ratio": head.sharpe_ratio,
                "morningstar_return": None if theta_3 is None else np.expm1(theta_3),
                "implied_rho": self.implied_rho,
                "tests": self._tests(),
                "rolling": self.rolling,
                "warnings": self.warnings,
            }
        )
        return document

    def _tests(self) -> list[dict[str, Any]]:
        return [
            {
                "name": each.name,
                "title": each.title,
                **asdict(found := self.findings[each.name]),
                "flagged": None if found.status is Status.NOT_RUN else found.flagged,
                "needs": each.needs,
                "innocent_causes": each.innocent,
                "question": each.question,
            }
            for each in SCREENS
        ]


def screen(
    navs: "pd.Series[float]",
    risk_free_pct: "float | pd.Series[float]",
    benchmark: "pd.Series[float] | None" = None,
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
    frequency: Frequency | str = Frequency.MONTHLY,
    returns: Returns | str = Returns.SIMPLE,
    limits: Limits | None = None,
    peers: "pd.DataFrame | pd.Series[float] | None" = None,
    category: str | None = None,
) -> Screening:
    """Screen a fund from its total-return NAVs, and its benchmark's levels, indexed by date.

    `risk_free_pct` is in percent a year: one number, or a series by date. Without `start`, the
    window is the last 36 complete months up to `end`. `peers` has a column of NAVs for each like
    fund of another house, or is one Series for a published index of them.
    """
    limits = limits or Limits()
    try:
        history, market = History.of(navs), None if benchmark is None else History.of(benchmark)
        rates, first = Rates.of(risk_free_pct), None if start is None else day(start)
        window = Window(day(history.dates[-1] if end is None else end), first, limits.window_months)
        others = None if peers is None else _peers(peers, Paces.of(history, market, window), window)
    except AttributionError as error:
        raise measures.ScreeningError(str(error)) from None
    return examine(
        history,
        rates,
        window,
        market,
        Convention(Frequency(frequency), Returns(returns)),
        limits,
        peers=others,
        category=category,
    )


def _peers(navs: "pd.DataFrame | pd.Series[float]", paces: Paces, window: Window) -> Peers | None:
    index = str(navs.name or "of its peers") if isinstance(navs, pd.Series) else None
    columns = (column.dropna() for _, column in pd.DataFrame(navs).items())
    members = [Member("another", History.of(column)) for column in columns if len(column)]
    return PeerGroup("peers", members, window, index).peers(paces, "its own")


def examine(
    history: History,
    rates: Rates,
    window: Window,
    benchmark: History | None,
    convention: Convention,
    limits: Limits,
    holdings: Holdings | None = None,
    restated: tuple[Restated, ...] | None = None,
    peers: Peers | None = None,
    category: str | None = None,
) -> Screening:
    paces = Paces.of(history, benchmark, window)
    history, months = paces.history, paces.monthly
    convention, covered = convention.for_fund(history, window), int(months.months.sum())
    if restated is not None:
        restated = tuple(each for each in restated if each.date >= window.bounds(history)[0])
    evidence = replace(
        Evidence.of(paces, rates, benchmark),
        holdings=holdings,
        restated=restated,
        peers=peers,
        category=category,
    )
    findings = run_screens(evidence, limits)
    head = headline(history, rates, window, convention)
    interval = rho = None
    if head.doubt_ratio[measures.Formula.INGERSOLL] is not None and head.observations >= 12:
        inputs = convention.inputs(convention.steps(history, window), rates)
        interval = measures.bootstrap_interval(measures.log_excess(*inputs))
    if evidence.monthly.benchmark is not None:
        with suppress(measures.ScreeningError):
            rho = measures.implied_rho(evidence.monthly.benchmark, evidence.monthly.risk_free)
    return Screening(
        *_decide(findings, covered, limits),
        covered,
        head,
        findings,
        interval,
        rho,
        _rolling(history, window, rates, months.per_year),
        _gaps(months, window) + _old_rate(months, rates),
        limits,
        convention,
    )


def run_screens(evidence: Evidence, limits: Limits) -> dict[str, Finding]:
    grade = Grader(limits, len(SCREENS))
    return {
        each.name: each.run(evidence, grade) or Finding(Status.NOT_RUN, f"It needs {each.needs}.")
        for each in SCREENS
    }


def _decide(findings: dict[str, Finding], months: int, limits: Limits) -> tuple[Verdict, list[str]]:
    def reasons(*wanted: Status) -> list[str]:
        return [
            each.reason for status in wanted for each in findings.values() if each.status is status
        ]

    fired = reasons(Status.ALERT, Status.WATCH)
    if months < limits.min_months:
        short = f"A verdict needs {limits.min_months} complete months, and there are {months}."
        return Verdict.INSUFFICIENT_DATA, [short, *fired]
    if fired:
        return Verdict.ALERT if reasons(Status.ALERT) else Verdict.WATCH, fired
    if findings["doubt_ratio"].status is Status.NOT_RUN:
        return Verdict.INSUFFICIENT_DATA, [findings["doubt_ratio"].reason]
    ran = len(findings) - len(reasons(Status.NOT_RUN))
    summary = f"{ran} of {len(findings)} screens could run, and none calls for a closer look."
    return Verdict.CLEAR, [summary, *reasons(Status.EXPLAINED)]


def _rolling(history: History, window: Window, rates: Rates, per_year: int) -> pd.DataFrame:
    """The measures over each unbroken run of the window's length."""
    steps = history.monthly(window.last) if per_year == 12 else history.quarterly(window.last)
    steps, length = steps[~np.isnan(rates.known(steps.starts))], window.months * per_year // 12
    columns, ends = {"mppm": np.array([]), "doubt_ratio": np.array([])}, steps.ends[:0]
    if len(steps) >= length > 1:
        x = measures.log_excess(steps.returns, rates.per_period(steps.starts, per_year))
        values, ratios = measures.rolling(steps.returns, x, length)
        spans = month_number(steps.ends[length - 1 :]) - month_number(steps.starts[: len(values)])
        whole = spans == length * 12 // per_year
        columns = {"mppm": per_year * values[whole], "doubt_ratio": ratios[whole]}
        ends = steps.ends[length - 1 :][whole]
    return pd.DataFrame(columns, index=pd.DatetimeIndex(ends, name="date"))


def _gaps(months: Steps, window: Window) -> list[str]:
    if not len(months):
        return []
    found = [
        f"There is no monthly return from {months.ends[at]} to {months.starts[at + 1]}, because "
        "month-end values are missing. The screens leave that time out."
        for at in np.flatnonzero(months.ends[:-1] != months.starts[1:])
    ]
    if month_number(window.last) - month_number(months.ends[-1]) > months.months[-1]:
        found.append(f"The last complete month ends on {months.ends[-1]}, and so does the window.")
    return found


def _old_rate(months: Steps, rates: Rates) -> list[str]:
    regular = rates.regular and len(rates.dates) > 2
    if not (regular and len(months) and months.starts[-1] - rates.dates[-1] > days(62)):
        return []
    return [
        f"The rates in {rates.name} stop on {rates.dates[-1]}, and that last one is used for every "
        "later month. The MPPM and the doubt ratio may be far off."
    ]
