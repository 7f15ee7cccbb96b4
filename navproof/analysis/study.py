"""The linking study on an index in the warehouse."""

from dataclasses import dataclass

import numpy as np

from attribution import study_statistics as statistics
from attribution.arrays import Dates, Day, Floats, as_date
from attribution.periods import CASH_SECURITY, UNCLASSIFIED
from attribution.study import (
    MIN_CONSTITUENTS,
    MIN_PERIODS,
    MIN_PORTFOLIOS,
    STUDIED,
    draw_portfolios,
    run_trials,
)
from navproof.checks.moves import details_of_jump
from navproof.digests import digest, version
from navproof.errors import Unavailable, UsageError
from navproof.inputs.reader import InputReader
from navproof.inputs.securities import Security, calendar_of, common_currency, market_of
from navproof.inputs.snapshots import usable
from navproof.results.catalogue import obstacles
from navproof.results.study import Constituent, LinkingStudy
from navproof.workspace.sources import nearest


@dataclass(frozen=True)
class _Universe:
    """The constituents to draw from. `returns` are (periods, securities)."""

    securities: list[Security]
    weights: Floats
    start: Day
    ends: Dates
    returns: Floats
    passed_over: list[str]


def _last_weights(reader: InputReader, index: str) -> dict[str, float]:
    """The index's constituents, the largest first."""
    if index not in (known := reader.view.owners("index_weights")):
        raise UsageError(f"There are no weights for an index {index!r}. {nearest(index, known)}")
    if (rows := reader.index_weights(index).rows) is None:
        raise Unavailable(obstacles.NoIndexWeights(index=index, as_of=reader.as_of))
    snapshots, _ = usable(rows, index)
    weights = sorted(
        zip(snapshots.securities, snapshots.weights[-1], strict=True), key=lambda pair: -pair[1]
    )
    return {name: weight for name, weight in weights if weight > 0 and name != CASH_SECURITY}


def _universe(reader: InputReader, index: str, top: int, first: Day | None) -> _Universe:
    weights = _last_weights(reader, index)
    largest = list(reader.securities.read(list(weights)).values())
    currency, _ = common_currency(index, reader.settings.defaults.currency, largest[:top])
    calendar = calendar_of(largest)
    rows = calendar[1:] >= (calendar[:1] if first is None else first)
    market = market_of(largest, currency, calendar, reader.exchange_rates) if rows.any() else None
    rows &= market.quoted[:, :top].any(axis=1) if market else False
    if market is None or rows.sum() < MIN_PERIODS:
        raise UsageError(
            f"The study needs at least {MIN_PERIODS} periods with prices, and the window has "
            f"{rows.sum()}."
        )
    priced = market.priced[rows].all(axis=0) & (market.quoted[rows].mean(axis=0) > 0.8)
    if market.exchange is not None:
        priced &= ~np.isnan(market.exchange[rows]).any(axis=0)
    if len(chosen := np.flatnonzero(priced)[:top]) < top:
        raise UsageError(
            f"--top {top} needs {top} constituents with prices and exchange rates for the whole "
            f"window, and {index} has {len(chosen)}."
        )
    shares = np.array(list(weights.values()))[chosen]
    return _Universe(
        [largest[at] for at in chosen],
        shares / shares.sum(),
        calendar[:-1][rows][0],
        calendar[1:][rows],
        market.in_fund_currency()[rows][:, chosen],
        [largest[at].name for at in np.flatnonzero(~priced[: chosen[-1]])],
    )


def _warnings(universe: _Universe) -> list[str]:
    return [
        f"{name} was passed over: it lacks prices or exchange rates for part of the window."
        for name in universe.passed_over
    ] + [
        details_of_jump(jump, "price", security.name).words().for_compliance
        for security in universe.securities
        for jump in security.jumps
        if jump.date >= universe.ends[0]
    ]


def study(
    reader: InputReader, index: str, top: int, portfolios: int, seed: int, first: Day | None
) -> LinkingStudy:
    for have, need, what in (
        (top, MIN_CONSTITUENTS, "constituents"),
        (portfolios, MIN_PORTFOLIOS, "portfolios"),
    ):
        if have < need:
            raise UsageError(f"The study needs at least {need} {what}, and {have} were asked for.")
    universe = _universe(reader, index, top, first)
    sectors = [security.latest("sector") or UNCLASSIFIED for security in universe.securities]
    if not 2 <= len(set(sectors)) < top:
        raise UsageError(
            "The study needs at least 2 sectors, and 2 constituents in one of them, but the top "
            f"{top} are in {len(set(sectors))}. Raise --top, or load the sectors."
        )
    trials = run_trials(
        draw_portfolios(portfolios, top, seed),
        universe.weights,
        universe.returns,
        np.unique(sectors, return_inverse=True)[1],
        reader.settings.limits.order,
    )
    roughness, final, absolute = statistics.compare_methods(trials)
    result = LinkingStudy(
        index=index,
        start=as_date(universe.start),
        end=as_date(universe.ends[-1]),
        periods=len(universe.ends),
        portfolios=portfolios,
        seed=seed,
        constituents=[
            Constituent(security=each.name, sector=sector, weight=weight)
            for each, sector, weight in zip(
                universe.securities, sectors, universe.weights, strict=True
            )
        ],
        warnings=_warnings(universe),
        methods=list(STUDIED),
        benchmark_return=trials.benchmark_return,
        mean_return=trials.returns.mean(),
        findings=statistics.findings(trials, roughness),
        roughness=roughness,
        final=final,
        absolute=absolute,
        correlations=statistics.correlations(trials),
        distances=statistics.distances(trials),
        regressions=statistics.regressions(trials),
        order_dependence=statistics.gap_distribution(trials),
        histograms={
            "final": statistics.histograms(trials.final[0]),
            "gap": statistics.histograms(trials.gaps),
        },
    )
    figures = {k: v for k, v in result.to_dict().items() if k not in ("version", "report_id")}
    return result.replace(version=version(), report_id=digest(figures)[:12])
