"""The data checks on a fund's feeds, and on the warehouse as a whole."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from attribution.arrays import day
from attribution.dates import months_before, spacing_days
from attribution.history import LONGEST_CLOSURE_DAYS, History
from attribution.risk import beta
from navproof.inputs.benchmarks import indices_of
from navproof.inputs.reader import Desk
from navproof.workspace.settings import Settings
from warehouse.checks import Problem, jumps, lone_falls, overdue, rebasing_problems
from warehouse.kinds import KINDS
from warehouse.sources import nearest
from warehouse.view import View

_RECENT_MONTHS = 36


def fund_problems(desk: Desk, fund: str) -> list[Problem]:
    record, own = desk.record(fund), desk.settings.fund(fund)
    indices = indices_of(desk.spells(fund))
    since = months_before(desk.day, _RECENT_MONTHS)
    problems = list(record.problems)
    for index in indices:
        problems += desk.levels(index, own.currency).problems
    if record.history is not None and record.source == "navs":
        problems += _falls(fund, record.history, desk.official(fund), since, desk.confirmed(fund))
    if record.history is not None:
        problems += _gaps(fund, record.history, record.source == "navs", since)
        problems += _uncompared(fund, record.history, desk.official(fund), record.source == "navs")
    owners = [fund, *indices, own.risk_free or ""]
    problems += [
        Problem(note["code"], note["message"], f"{note['owner']} {note['date']}")
        for note in desk.view.notes(owners)
    ]
    problems += _future(desk.view, owners)
    if material := [each for each in record.restatements if each.material and each.date > since]:
        worst = max(material, key=lambda each: abs(each.change))
        what = "NAV" if record.source == "navs" else "return"
        more = (
            f" {len(material)} values were materially restated in all." if len(material) > 1 else ""
        )
        text = (
            f"The {what} of {fund} for {worst.date} was restated from {worst.old:.8g} to "
            f"{worst.new:.8g} ({worst.change:+.2%}), which is material: the limit is "
            f"{desk.settings.limits.material_pct(own.category):g}%.{more}"
        )
        problems.append(Problem("restatement", text, str(max(each.load_id for each in material))))
    return problems + _feeds(desk, fund, indices)


def _falls(
    fund: str,
    history: History,
    benchmark: History | None,
    since: np.datetime64,
    confirmed: list[dt.date],
) -> list[Problem]:
    steps = history.daily()
    steps = steps[steps.ends > since]
    own = steps.returns
    if benchmark is not None and len(steps) > 2:
        market = benchmark.alongside(steps.starts, steps.ends)
        if (known := ~np.isnan(market)).mean() > 0.9:
            steps, own, market = steps[known], own[known], market[known]
            own = own - (beta(own, market) or 0.0) * market
        else:
            benchmark = None
    return [
        Problem(
            "distribution",
            f"The NAV of {fund} falls {-size:.1%} on {date}"
            f"{'' if benchmark is None else ' against its benchmark'}, far more than on the days "
            "around it. Unless the loss is real, a distribution has not been added back.",
            str(date),
        )
        for date, size in lone_falls(steps.ends, own)
        if date.item() not in confirmed
    ]


def _gaps(fund: str, history: History, navs: bool, since: np.datetime64) -> list[Problem]:
    if not navs:
        return [
            Problem(
                "gap",
                f"Returns of {fund} are missing before {date}. No return is given across that gap.",
                str(date),
            )
            for date in history.breaks
        ]
    lengths = np.diff(history.dates).astype(int)
    return [
        Problem(
            "gap",
            f"{fund} has no NAV between {history.dates[at]} and {history.dates[at + 1]}.",
            str(history.dates[at]),
        )
        for at in np.flatnonzero((lengths > LONGEST_CLOSURE_DAYS) & (history.dates[1:] > since))
        if lengths[at]
        > 1.7 * spacing_days(history.dates[max(at - 6, 0) : at + 1] if at else history.dates)
    ]


def _uncompared(
    fund: str, history: History, benchmark: History | None, navs: bool
) -> list[Problem]:
    """Where the two records do not line up: at their ends, or on days that stated returns skip."""
    if benchmark is None:
        return []
    found, last = [], history.dates[-1:]
    if np.isnan(benchmark.alongside(last, last)[0]):
        text = f"The benchmark has no level for {last[0]}, so returns to that day are not compared."
        found.append(Problem("uncompared", text))
    steps = history.daily()
    traded = np.searchsorted(benchmark.dates, steps.ends) - np.searchsorted(
        benchmark.dates, steps.starts, side="right"
    )
    for at in () if navs else np.flatnonzero(traded >= 3):
        text = (
            f"{fund} has no returns between {steps.starts[at]} and {steps.ends[at]}, though its "
            "benchmark traded. If they are missing, every return across those days is wrong."
        )
        found.append(Problem("gap", text, str(steps.ends[at])))
    return found


def _future(view: View, owners: Iterable[str] | None) -> list[Problem]:
    return [
        Problem(
            "future",
            f"The {row['kind'].replace('_', ' ').replace('navs', 'NAVs')} of {row['owner']} run "
            f"to {row['date']}, which is "
            "in the future. Such rows are not used until their date.",
            f"{row['kind']} {row['owner']} {row['date']}",
        )
        for row in view.future_rows
        if (
            KINDS[row["kind"]].owner in ("security", "base")
            if owners is None
            else row["owner"] in owners
        )
    ]


def _feeds(desk: Desk, fund: str, indices: list[str]) -> list[Problem]:
    """Feeds that have gone quiet, and those that the settings name but never came."""
    view, record, own = desk.view, desk.record(fund), desk.settings.fund(fund)
    feeds = {}
    if record.history is not None:
        what = {"navs": "NAVs", "fund_returns": "returns"}.get(record.source or "", "segments")
        feeds[f"{what} of {fund}"] = record.history.dates
    held = bool(view.extents("holdings", fund))
    if held:
        feeds[f"holdings of {fund}"] = view.recent_dates("holdings", fund, desk.as_of)
        feeds["prices"] = desk.books.prices.dates
    problems = []
    for index in indices:
        if levels := desk.levels(index, own.currency).history:
            feeds[f"levels of {index}"] = levels.dates
        if held and view.extents("index_weights", index):
            feeds[f"weights of {index}"] = view.recent_dates("index_weights", index, desk.as_of)
        known = sorted({*view.owners("index_levels"), *view.owners("index_weights")})
        if index not in known and record.source != "segments":
            text = f"The benchmark {index} has no levels and no weights. {nearest(index, known)}"
            problems.append(Problem("missing", text, index))
        elif not levels and not held and record.source != "segments":
            text = (
                f"The benchmark {index} has no levels up to {desk.as_of}, so nothing is compared."
            )
            problems.append(Problem("missing", text, index))
    rates = desk.rates(fund)
    # A rate moves slowly: allow it a month.
    late = {f"rates in {rates.name}": rates.dates} if rates.regular else {}
    grace = desk.settings.limits.late_days
    for name, dates in (feeds | late).items():
        if overdue(dates, desk.as_of, grace + 22 * (name in late)):
            text = f"The {name} are stale: they stop on {dates[-1]}, well before {desk.as_of}."
            problems.append(Problem("stale", text, f"{name} {dates[-1]}"))
    return problems


def jump_problems(
    view: View, settings: Settings, kind: str, owners: list[str] | None = None
) -> list[Problem]:
    what = {"navs": "NAV", "prices": "price", "index_levels": "level"}[kind]
    owners = view.all_owners(kind) if owners is None else owners
    found = []
    for first in range(0, len(owners), 1000):
        for owner, series in view.series(kind, owners[first : first + 1000]).items():
            name, confirmed = f"The {what} of {owner}", settings.confirmed_moves.get(owner, [])
            moves = jumps(
                series.only(series.values > 0) if kind == "navs" else series, kind != "prices"
            )
            found += [jump.problem(name) for jump in moves if jump.date.item() not in confirmed]
            found += rebasing_problems(series, name, confirmed) if kind != "prices" else []
    return found


def shared_problems(view: View, settings: Settings) -> list[Problem]:
    """Problems that belong to no one fund's feeds."""
    others = [
        Problem(note["code"], note["message"], f"{note['owner']} {note['date']}")
        for note in view.notes(
            set(view.all_owners("prices") + view.all_owners("securities") + view.owners("fx"))
            - set(view.funds)
        )
    ]
    empty = [
        Problem("empty", f"{note['path']}: {note['message']}", note["path"])
        for note in view.notes()
        if note["code"] in ("empty", "only")
    ]
    absent = [
        Problem(
            "missing",
            f"The settings name the fund {fund}, but its data is missing. "
            f"{nearest(fund, view.funds)}",
            fund,
        )
        for fund in settings.funds
        if fund not in view.funds
    ]
    spellings: dict[str, list[str]] = defaultdict(list)
    for fund in view.funds:
        spellings["".join(filter(str.isalnum, fund.casefold()))].append(fund)
    alike = [
        Problem(
            "spelling",
            f"{' and '.join(map(repr, funds))} are taken to be different funds. If they are one, "
            "correct the file.",
            funds[0],
        )
        for funds in spellings.values()
        if len(funds) > 1
    ]
    return (
        absent
        + alike
        + empty
        + others
        + _future(view, None)
        + jump_problems(view, settings, "prices")
    )


def all_quiet(desk: Desk, today: dt.date) -> list[Problem]:
    """When every feed stops at once, the night's own date stops with them and hides it."""
    histories = [history for fund in desk.funds if (history := desk.known_history(fund))]
    grace = desk.settings.limits.late_days
    if not histories or not all(overdue(history.dates, today, grace) for history in histories):
        return []
    last = max(history.dates[-1] for history in histories)
    return [
        Problem(
            "stale", f"Every fund's feed is stale: nothing is dated after {day(last)}.", str(last)
        )
    ]
