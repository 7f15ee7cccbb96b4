"""One fund's screening, with its review and its place among the other funds."""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from attribution.arrays import AttributionError, day
from attribution.calendar import Calendar
from attribution.history import History, Steps
from navproof.analysis.attribution import Attributor
from navproof.analysis.peers import Standing
from navproof.checks import problems_in
from navproof.errors import UsageError
from navproof.inputs.fund import FundInputs, FundSeries
from navproof.results.report import LoadedRestatement
from navproof.results.screening import FundScreening
from screening.evidence import Restated, Window
from screening.headline import Convention
from screening.verdict import examine


def earned_by_holdings(inputs: FundInputs, window: Window) -> Steps | None:
    """Holdings that cannot be attributed leave the return gap unrun, and the rest untouched."""
    with suppress(AttributionError, UsageError):
        return Attributor.of(inputs).earned_after_fees(window)
    return None


def screen_fund(
    series: FundSeries,
    standing: Standing,
    earned: Steps | None,
    window: Window,
    convention: Convention,
) -> FundScreening:
    series.require_sound()
    published = series.published
    # Exchange rates would drown what the screens look for, so they see the values as quoted.
    history = published.as_quoted or published.history
    result = examine(
        history or History(Calendar.learn(np.array([series.as_of])), np.ones(1)),
        series.rates,
        replace(window, last=min(window.last, series.as_of)),
        None if published.as_quoted else series.benchmark.history,
        convention,
        series.screening_limits,
        earned,
        _largest_of_each_load(published.restatements) if history else None,
    )
    warnings = [problem.message for problem in problems_in(published)]
    if history is None:
        warnings.append("There are no usable NAVs or returns to screen.")
    review = series.review
    fired = {name for name, finding in result.findings.items() if finding.flagged}
    if review and not fired <= set(review.screens):
        review = review.replace(lapsed=True)
    return FundScreening(
        **result.to_dict() | {"warnings": warnings + result.warnings},
        fund=series.fund,
        risk_free=series.rates.name,
        ranks=standing.among_all,
        peers=standing.in_category,
        review=review,
    )


def _largest_of_each_load(restatements: list[LoadedRestatement]) -> tuple[Restated, ...]:
    by_load = groupby(sorted(restatements, key=lambda r: r.load_id), lambda r: r.load_id)
    largest = (max(changes, key=lambda r: abs(r.change)) for _, changes in by_load)
    return tuple(Restated(day(each.date), each.change, each.material) for each in largest)
