"""The linking study on an index in the warehouse."""

import numpy as np

from attribution.arrays import Day, plain
from attribution.periods import CASH_SECURITY, UNCLASSIFIED
from attribution.study import (
    MIN_CONSTITUENTS,
    MIN_PERIODS,
    MIN_PORTFOLIOS,
    draw_portfolios,
    run_trials,
)
from attribution.study_statistics import analyse
from navproof.errors import UsageError
from navproof.inputs.periods import currency_of
from navproof.inputs.reader import Desk
from navproof.workspace.branding import digest, version
from reports.style import Document
from warehouse.sources import nearest


def study(
    desk: Desk, index: str, top: int, portfolios: int, seed: int, first: Day | None
) -> Document:
    known = desk.view.owners("index_weights")
    if index not in known:
        raise UsageError(f"There are no weights for an index {index!r}. {nearest(index, known)}")
    for have, need, what in (
        (top, MIN_CONSTITUENTS, "constituents"),
        (portfolios, MIN_PORTFOLIOS, "portfolios"),
    ):
        if have < need:
            raise UsageError(f"The study needs at least {need} {what}, and {have} were asked for.")
    prices, (snapshots, _) = desk.books.prices, desk.books.index(index)
    weights = dict(zip(snapshots.securities, snapshots.weights[-1], strict=True))
    largest = sorted(
        (s for s in weights if weights[s] > 0 and s != CASH_SECURITY), key=lambda s: -weights[s]
    )
    currency, _ = currency_of(desk, index, desk.settings.defaults.currency, set(largest[:top]))
    calendar = prices.calendar(largest)
    rows = calendar[1:] >= (calendar[:1] if first is None else first)
    market = prices.market(largest, currency, calendar) if rows.any() else None
    rows &= market.quoted[:, :top].any(axis=1) if market else False
    if market is None or rows.sum() < MIN_PERIODS:
        raise UsageError(
            f"The study needs at least {MIN_PERIODS} periods with prices, and the window has "
            f"{rows.sum()}."
        )
    priced = ((~market.priced[rows]).sum(axis=0) == 0) & (market.quoted[rows].mean(axis=0) > 0.8)
    if market.exchange is not None:
        priced &= ~np.isnan(market.exchange[rows]).any(axis=0)
    chosen = np.flatnonzero(priced)[:top]
    if len(chosen) < top:
        raise UsageError(
            f"--top {top} needs {top} constituents with prices and exchange rates for the whole "
            f"window, and {index} has {len(chosen)}."
        )
    names, ends = [largest[at] for at in chosen], market.calendar[1:][rows]
    classes = desk.view.classes.get("sector", {})
    sectors = [classes[name][-1][1] if name in classes else UNCLASSIFIED for name in names]
    if not 2 <= len(set(sectors)) < top:
        raise UsageError(
            "The study needs at least 2 sectors, and 2 constituents in one of them, but the top "
            f"{top} are in {len(set(sectors))}. Raise --top, or load the sectors."
        )
    benchmark = np.array([weights[name] for name in names])
    benchmark /= benchmark.sum()
    trials = run_trials(
        draw_portfolios(portfolios, top, seed),
        benchmark,
        market.in_fund_currency()[rows][:, chosen],
        np.unique(sectors, return_inverse=True)[1],
        desk.settings.limits.order,
    )
    warnings = [
        f"{largest[at]} was passed over: it lacks prices or exchange rates for part of the window."
        for at in np.flatnonzero(~priced[: chosen[-1]])
    ] + [
        jump.problem(f"The price of {name}").message
        for name, jump in prices.jumps(names)
        if jump.date >= ends[0] and jump.date.item() not in desk.confirmed(name)
    ]
    document: Document = plain(
        {
            "index": index,
            "start": market.calendar[:-1][rows][0],
            "end": ends[-1],
            "periods": len(ends),
            "portfolios": portfolios,
            "seed": seed,
            "constituents": [
                {"security": name, "sector": sector, "weight": weight}
                for name, sector, weight in zip(names, sectors, benchmark, strict=True)
            ],
            "warnings": warnings,
        }
    )
    document |= analyse(trials)
    return {**document, "version": version(), "report_id": digest(document)[:12]}
