"""The funds' results period by period, ranked, with each fund's record of skill."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Day, plain
from attribution.brinson import EFFECTS
from attribution.choices import Per
from attribution.dates import calendar_slices, month_number
from attribution.ranking import MIN_FUNDS, rank
from attribution.skill import EffectSeries, active_series, effect_series, skill
from navproof.analysis.attribution import Subject, describe
from navproof.errors import UsageError
from navproof.inputs.reader import Desk
from navproof.workspace.settings import Fund
from reports.style import Document

Results = tuple[dict[Per, pd.DataFrame], EffectSeries]
"""A fund's table by quarter and by year, and its series for the test of skill."""

_UNITS = (Per.QUARTER, Per.YEAR)


def _attributed(desk: Desk, fund: str, first: Day | None) -> Results:
    """Every fund is attributed in the same way, whatever its own settings, so that they compare."""
    common = {
        key: getattr(Fund(), key)
        for key in ("linking", "model", "interaction", "by", "policy_weights")
    }
    subject = Subject.read(desk, fund, desk.settings.fund(fund).model_copy(update=common))
    window = subject.holdings.periods.window(first, None)
    result, document = describe(subject, window)
    if document["withheld"]:
        raise AttributionError(" ".join(document["withheld"]))
    names = {
        "excess_return": "active_return",
        **{name: name for name in ("start", "end", *EFFECTS)},
    }
    tables = {unit: result.per(unit)[list(names)].rename(columns=names) for unit in _UNITS}
    return tables, effect_series(window)


def _published(desk: Desk, fund: str, first: Day | None) -> Results:
    history, benchmark = desk.record(fund).history, desk.official(fund)
    if history is None or benchmark is None:
        raise AttributionError("It needs NAVs or returns, and a benchmark with levels.")
    steps = history.between_month_ends(desk.day)
    steps = steps[~np.isnan(benchmark.alongside(steps.starts, steps.ends))]
    steps = steps if first is None else steps[steps.ends >= first]
    if not len(steps):
        raise AttributionError("It has no complete month beside its benchmark in this window.")
    tables = {}
    for unit in _UNITS:
        spans = calendar_slices(steps.ends, unit)
        starts = np.array([steps.starts[span][0] for span in spans.values()])
        ends = np.array([steps.ends[span][-1] for span in spans.values()])
        active = history.over(starts, ends) - benchmark.alongside(starts, ends)
        columns = {"active_return": active, "start": starts.astype(str), "end": ends.astype(str)}
        tables[unit] = pd.DataFrame(columns, index=pd.Index(list(spans), name="period")).dropna()
    months = month_number(steps.ends) - month_number(steps.starts)
    usual = int(np.median(months))
    series = active_series(steps[months == usual], benchmark)
    return tables, EffectSeries({"active_return": series}, max(12 // usual, 1))


def ranking(
    desk: Desk, per: Per | None, category: str | None, first: Day | None, navs: bool
) -> Document:
    funds = [fund for fund in desk.funds if category in (None, desk.settings.fund(fund).category)]
    held = [
        f for f in funds if desk.view.extents("holdings", f) or desk.view.extents("segments", f)
    ]
    navs = navs or len(held) < MIN_FUNDS
    results, left_out = {}, []
    for fund in funds:
        try:
            results[fund] = (_published if navs else _attributed)(desk, fund, first)
        except (AttributionError, UsageError) as error:
            left_out.append(f"{fund}: {error}")
    if len(results) < MIN_FUNDS:
        which = f"{category} funds" if category else "funds"
        needed = (
            f"Ranking needs at least {MIN_FUNDS} {which} that can be measured against a benchmark"
        )
        raise UsageError("\n".join([f"{needed}, and has {len(results)}.", *left_out[:5]]))
    years = {year for tables, _ in results.values() for year in tables[Per.YEAR].index}
    per = per or (Per.YEAR if len(years) > 1 else Per.QUARTER)
    table = pd.concat({fund: tables[per] for fund, (tables, _) in results.items()}, names=["fund"])
    ranked = rank(table.reset_index())
    records, notes = [], list(ranked.warnings)
    for fund, (_, series) in results.items():
        try:
            records += [
                {"fund": fund, "effect": name, **asdict(skill(values, series.per_year))}
                for name, values in series.values.items()
            ]
        except AttributionError as error:
            notes.append(f"{fund}: {error}")
    document: Document = plain(
        {
            "per": per,
            "category": category,
            "source": "navs" if navs else "holdings",
            "measures": ["active_return", *(() if navs else EFFECTS)],
            "ranks": ranked.ranks.to_dict("records"),
            "persistence": ranked.persistence.to_dict("records"),
            "skill": records,
            "left_out": left_out + ranked.left_out,
            "warnings": notes,
        }
    )
    return document
