"""The funds' results period by period, ranked, with each fund's record of skill."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, Day, plain
from attribution.choices import Basis, Interaction, Per
from attribution.dates import calendar_slices
from attribution.effects import BRINSON_EFFECTS
from attribution.ranking import MIN_FUNDS, rank
from attribution.skill import EffectSeries, active_series, effect_series, skill
from navproof.analysis.attribution import Attributor
from navproof.errors import UsageError
from navproof.inputs.fund import FundInputs, FundSeries
from navproof.inputs.reader import InputReader
from navproof.results.ranking import FundRanking, FundSkill, PeriodRank, RankPersistence
from navproof.workspace.settings import FundTerms

_UNITS = (Per.QUARTER, Per.YEAR)
_COMMON_METHODS = ("linking", "model", "interaction", "by", "policy_weights")


@dataclass(frozen=True)
class TrackRecord:
    """A fund's results by quarter and by year, and its series for the test of skill."""

    tables: dict[Per, pd.DataFrame]
    series: EffectSeries
    basis: Basis | None = None


def _effects(partial: bool) -> tuple[str, ...]:
    return BRINSON_EFFECTS[:2] if partial else BRINSON_EFFECTS


def _attributed(inputs: FundInputs, first: Day | None, partial: bool) -> TrackRecord:
    """Every fund is attributed in the same way, whatever its own settings, so that they compare.

    Beside `partial` records, which have no interaction of their own, selection includes it.
    """
    common = {key: getattr(FundTerms(), key) for key in _COMMON_METHODS}
    common["interaction"] = Interaction.SELECTION if partial else None
    attributor = Attributor.of(replace(inputs, terms=inputs.terms.model_copy(update=common)))
    window = attributor.periods.window(first, None)
    if window.basis.is_partial and not partial:
        raise AttributionError("No holdings have been loaded. `--estimate` ranks it too, marked.")
    if withheld := attributor.attribute(window).withheld:
        raise AttributionError(" ".join(withheld))
    result, columns = attributor.link(window), ["excess_return", "start", "end", *_effects(partial)]
    tables = {
        unit: result.per(unit)[columns].rename(columns={"excess_return": "active_return"})
        for unit in _UNITS
    }
    return TrackRecord(tables, effect_series(window), window.basis)


def _published(fund: FundSeries, first: Day | None) -> TrackRecord:
    fund.require_sound()
    history, benchmark = fund.published.history, fund.benchmark.history
    if history is None or benchmark is None:
        raise AttributionError("It needs NAVs or returns, and a benchmark with levels.")
    steps = history.between_closes(fund.as_of)
    steps = steps[~np.isnan(benchmark.alongside(steps.starts, steps.ends, history))]
    steps = steps if first is None else steps[steps.ends >= first]
    if not len(steps):
        raise AttributionError("It has no complete month beside its benchmark in this window.")
    tables = {}
    for unit in _UNITS:
        spans = calendar_slices(steps.ends, unit)
        starts = np.array([steps.starts[span][0] for span in spans.values()])
        ends = np.array([steps.ends[span][-1] for span in spans.values()])
        active = history.over(starts, ends) - benchmark.alongside(starts, ends, history)
        columns = {"active_return": active, "start": starts.astype(str), "end": ends.astype(str)}
        tables[unit] = pd.DataFrame(columns, index=pd.Index(list(spans), name="period")).dropna()
    months = steps.months
    usual = int(np.median(months))
    series = active_series(steps[months == usual], history, benchmark)
    return TrackRecord(tables, EffectSeries({"active_return": series}, max(12 // usual, 1)))


def rank_funds(
    reader: InputReader,
    per: Per | None,
    category: str | None,
    first: Day | None,
    navs: bool,
    estimate: bool = False,
) -> FundRanking:
    funds = [f for f in reader.funds if category in (None, reader.settings.fund(f).category)]
    held = {*reader.view.owners("holdings"), *reader.view.owners("segments")}
    navs = navs or (len(held.intersection(funds)) < MIN_FUNDS and not estimate)
    records, left_out = {}, []
    for fund in funds:
        try:
            records[fund] = (
                _published(reader.series(fund), first)
                if navs
                else _attributed(reader.inputs(fund), first, estimate)
            )
        except (AttributionError, UsageError) as error:
            left_out.append(f"{fund}: {error}")
    if len(records) < MIN_FUNDS:
        which = f"{category} funds" if category else "funds"
        needed = (
            f"Ranking needs at least {MIN_FUNDS} {which} that can be measured against a benchmark"
        )
        raise UsageError("\n".join([f"{needed}, and has {len(records)}.", *left_out[:5]]))
    years = {year for record in records.values() for year in record.tables[Per.YEAR].index}
    per = per or (Per.YEAR if len(years) > 1 else Per.QUARTER)
    table = pd.concat({fund: each.tables[per] for fund, each in records.items()}, names=["fund"])
    ranked = rank(table.reset_index())
    skills, warnings = [], list(ranked.warnings)
    for fund, record in records.items():
        try:
            skills += [
                FundSkill(effect, **vars(skill(values, record.series.per_year)), fund=fund)
                for effect, values in record.series.values.items()
            ]
        except AttributionError as error:
            warnings.append(f"{fund}: {error}")
    return FundRanking(
        per=per,
        category=category,
        source="navs" if navs else "holdings",
        measures=["active_return", *(() if navs else _effects(estimate))],
        ranks=[
            row.replace(basis=records[row.fund].basis)
            for row in PeriodRank.from_frame(ranked.ranks.set_index("fund"))
        ],
        persistence=[
            RankPersistence(**row) for row in plain(ranked.persistence.to_dict("records"))
        ],
        skill=skills,
        left_out=left_out + ranked.left_out,
        warnings=warnings,
    )
