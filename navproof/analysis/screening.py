"""One fund's screening, with its review and its place among the other funds."""

from contextlib import suppress
from itertools import groupby

import numpy as np

from attribution.arrays import AttributionError, day
from attribution.calendar import Calendar
from attribution.history import History
from navproof.analysis.attribution import Attributor
from navproof.analysis.peers import Standing
from navproof.checks import problems_in
from navproof.errors import UsageError
from navproof.inputs.fund import FundInputs, FundSeries
from navproof.results.report import LoadedRestatement
from navproof.results.screening import AmongPeers, FundScreening, PeerReturns
from screening.evidence import Holdings, Restated
from screening.headline import Convention
from screening.peers import Peers
from screening.verdict import examine
from screening.window import Paces, Window


def holdings_as_witness(inputs: FundInputs, window: Window) -> Holdings | None:
    """Holdings that cannot be attributed leave their screens unrun, and the rest untouched."""
    with suppress(AttributionError, UsageError):
        return Attributor.of(inputs).as_witness(window) if inputs.discloses else None
    return None


def screen_fund(
    series: FundSeries,
    standing: Standing,
    peers: Peers | None,
    holdings: Holdings | None,
    window: Window,
    convention: Convention,
) -> FundScreening:
    series.require_sound()
    published = series.published
    history, benchmark = series.screened
    result = examine(
        history or History(Calendar.learn(np.array([series.as_of])), np.ones(1)),
        series.rates,
        window.until(series.as_of),
        benchmark,
        convention,
        series.screening_limits,
        holdings,
        _largest_of_each_load(published.restatements) if history else None,
        peers,
        series.terms.category,
    )
    problems, notes = problems_in(published), _notes(series, peers) + result.warnings
    review = series.review
    fired = {name for name, finding in result.findings.items() if finding.flagged}
    if review and not fired <= set(review.screens):
        review = review.replace(lapsed=True)
    return FundScreening(
        **result.to_dict() | {"warnings": [problem.message for problem in problems] + notes},
        problems=problems,
        notes=notes,
        fund=series.fund,
        risk_free=series.rates.name,
        ranks=standing.among_all,
        peers=standing.in_category,
        review=review,
        peer_group=_among_peers(series, peers, window) if peers else None,
    )


def _notes(series: FundSeries, peers: Peers | None) -> list[str]:
    if series.screened[0] is None:
        return ["There are no usable NAVs or returns to screen."]
    if (group := series.terms.peer_group or series.terms.peer_index) and not peers:
        return [f"Too few funds of other houses in {group} cover the window to be peers."]
    return []


def _among_peers(series: FundSeries, peers: Peers, window: Window) -> AmongPeers:
    history, benchmark = series.screened
    assert history is not None
    steps, rows = Paces.of(history, benchmark, window.until(series.as_of)).monthly, []
    for count in sorted({min(steps.per_year, len(steps)), len(steps)}):
        own, others = np.log1p(steps.returns[-count:]).sum(), peers.monthly[-count:].sum(axis=0)
        years = max(count / steps.per_year, 1)
        ahead = ((others < own).mean() + (others <= own).mean()) / 2
        rows.append(
            PeerReturns(
                months=count * 12 // steps.per_year,
                fund=np.expm1(own / years),
                median=np.expm1(np.median(others) / years),
                percentile=None if peers.index else round(100 * ahead),
            )
        )
    name = series.terms.peer_group
    return AmongPeers(
        name=name, funds=0 if peers.index else peers.count, index=peers.index, returns=rows
    )


def _largest_of_each_load(restatements: list[LoadedRestatement]) -> tuple[Restated, ...]:
    by_load = groupby(sorted(restatements, key=lambda r: r.load_id), lambda r: r.load_id)
    largest = (max(changes, key=lambda r: abs(r.change)) for _, changes in by_load)
    return tuple(Restated(day(each.date), each.change, each.material) for each in largest)
