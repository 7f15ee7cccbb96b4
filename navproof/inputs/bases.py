"""A fund's periods, on the best basis that its data allows."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from attribution.arrays import AttributionError, day, days
from attribution.choices import Model
from attribution.estimating import from_navs, known_holdings
from attribution.history import History
from attribution.partial import Constituents, Index, beside_navs, from_disclosed, from_weights
from attribution.periods import CASH_SEGMENT, UNCLASSIFIED
from navproof.errors import Unavailable, UsageError, details_of
from navproof.inputs.fund import FundInputs
from navproof.inputs.indices import index_of, named_as_in
from navproof.inputs.periods import FundPeriods, from_holdings
from navproof.inputs.securities import market_of
from navproof.inputs.snapshots import usable
from navproof.results.catalogue import obstacles
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.obstacles import Lacks, Need
from warehouse.kinds import CASH

_OLD_DAYS = 100
"""An estimate leans on no newer whole snapshot, so that it can be held against them."""


def fund_periods(inputs: FundInputs) -> FundPeriods:
    """The first basis that is available. If none is, the reasons of those that have any data."""
    positions = inputs.positions
    reasons: list[Details] = []
    holdings = positions.holdings.rows if positions else None
    bases = [
        basis
        for basis, has_data in (
            (from_holdings, holdings),
            (_from_segments, inputs.segments and inputs.segments.rows is not None),
            (_from_segment_weights, inputs.by_segment.fund),
            (estimated, inputs.can_be_estimated and inputs.terms.model is not Model.CAMPISI),
        )
        if has_data
    ]
    for basis in bases:
        try:
            found = basis(inputs)
            return replace(found, passed_over=reasons) if found.periods.basis.is_partial else found
        except Unavailable as error:
            reasons.append(error.details)
    distinct = tuple(dict.fromkeys(reasons)) or (Lacks(need=_first_need(inputs)),)
    if len(distinct) == 1:
        raise Unavailable(distinct[0])
    raise Unavailable(obstacles.SeveralReasons(reasons=distinct))


def _first_need(inputs: FundInputs) -> Need:
    """What a fund lacks that has the data for no basis at all."""
    if inputs.terms.model is Model.CAMPISI:
        return Need.HOLDINGS_FOR_BONDS
    if inputs.positions and inputs.positions.index_weights:
        return Need.NAVS
    return Need.ANY_BASIS


def _navs(inputs: FundInputs) -> History:
    inputs.require_sound()
    if (navs := inputs.published.independent) is None:
        raise Unavailable(Lacks(need=Need.NAVS))
    if inputs.terms.hedge or any(each.hedge for each in inputs.benchmark.compositions):
        raise Unavailable(Lacks(need=Need.HOLDINGS_FOR_A_HEDGE))
    if len(inputs.terms.by) > 1:
        raise UsageError("Nested decisions need the fund's holdings. Name one classification.")
    return navs


def _require_own_segments(inputs: FundInputs) -> None:
    if inputs.terms.by not in (["sector"], ["segment"]):
        raise UsageError(
            f"{inputs.fund} comes as a ready table of segments, so it cannot be split by "
            f"{', '.join(inputs.terms.by)}."
        )


def _from_segments(inputs: FundInputs) -> FundPeriods:
    """Where the table lacks the fund's own returns, its NAVs give the selection."""
    _require_own_segments(inputs)
    assert inputs.segments
    table = pd.DataFrame(inputs.segments.rows)
    if table["portfolio_return"].notna().any():
        return FundPeriods(inputs.dating.periods(table), inputs.currency)
    stated = inputs.dating.periods(table.assign(portfolio_return=table["benchmark_return"]))
    top, markets = stated.levels[0], stated.decisions().markets
    assert markets is not None
    names, unpriced = [path[0] for path in top.paths], np.zeros(len(markets))
    index = Index(
        stated.starts, stated.ends, top.by, names, top.benchmark.weight, markets, unpriced
    )
    kept, steps = beside_navs(index, _navs(inputs), inputs.terms.expense_ratio_pct)
    return FundPeriods(
        from_weights(index.within(kept), top.fund.weight[kept], steps), inputs.currency
    )


def _from_segment_weights(inputs: FundInputs) -> FundPeriods:
    assert inputs.by_segment.fund
    navs, terms = _navs(inputs), inputs.terms
    stated, set_aside = usable(inputs.by_segment.fund, inputs.fund, terms.remainder_is_cash)
    index, found = index_of(inputs)
    disclosed, unknown = named_as_in(index, stated)
    try:
        periods = from_disclosed(index, disclosed, navs, terms.expense_ratio_pct)
    except AttributionError as error:
        raise Unavailable(details_of(error)) from None
    whole = found(periods)
    uncovered = whole.uncovered | {"unclassified": unknown}
    return replace(whole, own_set_aside=set_aside, uncovered=uncovered)


def estimated(inputs: FundInputs) -> FundPeriods:
    navs = _navs(inputs)
    if inputs.terms.model is Model.CAMPISI:
        raise UsageError("An estimate is of Brinson's effects. Use the brinson-fachler model.")
    index, found = index_of(inputs)
    if inputs.terms.inception and (since := index.starts >= day(inputs.terms.inception)).any():
        index = index.within(since)
    try:
        known = _known_holdings(inputs, index)
        estimate = from_navs(index, navs, inputs.terms.expense_ratio_pct, known)
    except AttributionError as error:
        raise Unavailable(details_of(error)) from None
    return replace(found(estimate.periods), lag=estimate.lag)


def _known_holdings(inputs: FundInputs, index: Index) -> Constituents | None:
    """Lists of the largest holdings, and whole snapshots that are old."""
    positions = inputs.positions
    if positions is None or (rows := positions.holdings.rows) is None or not index.constituents:
        return None
    sums, whole = rows.amounts.sum(axis=1), np.zeros(len(rows.dates), dtype=bool)
    with suppress(Unavailable):
        whole = np.isin(rows.dates, usable(rows, inputs.fund)[0].dates)
    if (index.ends[-1] - rows.dates[whole] <= days(_OLD_DAYS)).any():
        return None
    if not (kept := whole | (~rows.valued & (sums > 0) & (sums < 1))).any():
        return None
    weights = (rows.amounts / np.where(whole, sums, 1.0)[:, None])[kept]
    held = [positions.securities[name] for name in rows.securities]
    calendar = np.append(index.starts[:1], index.ends)
    market = market_of(
        [each.on(calendar) for each in held], inputs.currency, calendar, positions.exchange_rates
    )
    returns = np.where(market.priced, market.in_fund_currency(), np.nan)
    attribute = index.by if index.by in positions.classifications else "sector"
    segments = [
        CASH_SEGMENT if s.name == CASH else s.latest(attribute) or UNCLASSIFIED for s in held
    ]
    known = Constituents(rows.securities, segments, returns, returns)
    return known_holdings(rows.dates[kept], weights, known, index)
