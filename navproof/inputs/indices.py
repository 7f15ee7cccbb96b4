"""The benchmark by segment: from its constituents, or from an index for each segment."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from attribution.arrays import as_date
from attribution.holdings import Market, Snapshots, drift
from attribution.partial import Index
from attribution.periods import CASH_SEGMENT, UNCLASSIFIED, Periods
from navproof.errors import Unavailable
from navproof.feeds.reading.identifiers import is_cash_name
from navproof.inputs.benchmarks import common_returns
from navproof.inputs.fund import FundInputs
from navproof.inputs.periods import FundPeriods
from navproof.inputs.portfolios import blended_weights, with_successors
from navproof.inputs.snapshots import usable
from navproof.inputs.valuing import index_snapshots, valuer_of
from navproof.results.catalogue import obstacles
from navproof.results.catalogue.obstacles import Lacks, Need

Found = Callable[[Periods], FundPeriods]
"""Adds to some periods what was found while the index was built."""

_SAME_SECTORS = {
    "technology": "informationtechnology",
    "consumercyclical": "consumerdiscretionary",
    "consumerdefensive": "consumerstaples",
    "financialservices": "financials",
    "basicmaterials": "materials",
    "communicationservices": "communication",
}


def index_of(inputs: FundInputs) -> tuple[Index, Found]:
    """Constituents tell more than indices, unless the settings name the indices."""
    listed = inputs.positions and inputs.positions.index_weights
    if inputs.by_segment.indices and (inputs.terms.segment_indices or not listed):
        return _of_indices(inputs)
    return _of_constituents(inputs)


def _of_constituents(inputs: FundInputs) -> tuple[Index, Found]:
    if (positions := inputs.positions) is None:
        raise Unavailable(Lacks(need=Need.SEGMENT_RETURNS))
    indices, set_aside = index_snapshots(inputs, positions)
    listed = sorted({name for each in indices.values() for name in each.securities})
    securities = with_successors(positions.securities, listed)
    valuer, assumed = valuer_of(inputs, positions, securities)
    valued = valuer.benchmark(inputs.benchmark, indices)
    side, ends = valued.portfolio, valuer.calendar[1:]
    kept = side.invested & np.flip(np.logical_or.accumulate(np.flip(side.quoted)))
    kept &= side.quoted | (side.exchanged() != 0)
    for pair, dates in valued.missing_rates.items():
        if not (kept := kept & (ends > dates[-1])).any():
            raise Unavailable(obstacles.NoExchangeRate(pair=pair, period_end=as_date(dates[-1])))
    if not kept.any():
        raise Unavailable(
            obstacles.NoPricedWeights(
                first_price=as_date(valuer.calendar[0]), last_price=as_date(ends[-1])
            )
        )

    def found(periods: Periods) -> FundPeriods:
        return FundPeriods(
            periods,
            valuer.currency,
            assumed,
            set_aside,
            {each.name: each for each in securities},
            uncovered={f"benchmark_{gap}": names for gap, names in valued.uncovered.items()},
            constituents=side.positions.securities().within(np.isin(ends, periods.ends)),
        )

    index = Index.of(side.positions, valuer.calendar, inputs.terms.by[0], side.unpriced)
    return index.within(kept), found


def _of_indices(inputs: FundInputs) -> tuple[Index, Found]:
    stated, benchmark = inputs.by_segment, inputs.benchmark
    if lacking := [name for name, levels in stated.indices.items() if levels is None]:
        named = inputs.terms.segment_indices.get(lacking[0], lacking[0])
        raise Unavailable(obstacles.NoSegmentIndex(segment=lacking[0], index=named))
    calendar, returns = common_returns([each for each in stated.indices.values() if each])
    if len(calendar) < 2:
        raise Unavailable(Lacks(need=Need.SEGMENT_DATES))
    names = list(dict.fromkeys([*stated.indices, CASH_SEGMENT]))
    returns = np.pad(returns, ((0, 0), (0, len(names) - len(stated.indices))))
    known = np.ones(returns.shape, dtype=bool)
    market = Market(calendar, returns, known, known)
    index = Index(
        calendar[:-1], calendar[1:], "segment", names, 0 * returns, returns, 0 * returns[:, 0]
    )
    segment_of = {index: name for name, index in inputs.terms.segment_indices.items()}
    parts = {name: segment_of.get(name, name) for name in benchmark.levels}
    if stated.benchmark:
        neutral, unknown = named_as_in(index, usable(stated.benchmark, "the benchmark")[0])
        if unknown:
            raise Unavailable(obstacles.NoSegmentIndex(segment=unknown[0], index=None))
        weights = drift(neutral.widened(names), market)
    elif parts and set(parts.values()) <= set(names):
        whole = {i: Snapshots(calendar[:1], [name], np.ones((1, 1))) for i, name in parts.items()}
        weights = blended_weights(benchmark, whole, names, market)
    else:
        others = [part for part, name in parts.items() if name not in names]
        raise Unavailable(obstacles.NoSegmentWeights(other_indices=others))
    if not (kept := np.asarray(weights.any(axis=1))).any():
        raise Unavailable(obstacles.NoEarlyWeights(benchmark=None, before=as_date(calendar[-1])))
    index = replace(index, weights=weights).within(kept)
    return index, lambda periods: FundPeriods(periods, inputs.currency)


def _plain(name: str) -> str:
    letters = re.sub(r"[\W_]", "", name.casefold().replace("&", "and"))
    return "cash" if is_cash_name(name) else _SAME_SECTORS.get(letters, letters).removesuffix("s")


def named_as_in(index: Index, stated: Snapshots) -> tuple[Snapshots, list[str]]:
    """Weights under the index's names for the segments, and the names that it does not know."""
    known = {_plain(name): name for name in index.segments}
    theirs = [known.get(_plain(name), UNCLASSIFIED) for name in stated.securities]
    names = sorted(set(theirs))
    weights = stated.weights @ np.eye(len(names))[[names.index(name) for name in theirs]]
    unknown = [name for name in stated.securities if _plain(name) not in known]
    return Snapshots(stated.dates, names, weights), unknown
