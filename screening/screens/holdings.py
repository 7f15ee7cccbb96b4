"""The holdings as a witness to the NAV."""

import numpy as np
import scipy

from attribution.arrays import Floats, days
from attribution.history import Steps
from attribution.intervals import NINETY_PERCENT
from attribution.skill import mean_test
from screening import robust
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.peers import pace
from screening.pictures import Picture, growth, late_shares, layer
from screening.robust import Lateness

_MIN_PERIODS = 12
_MIN_TO_FOLLOW = 24
_WHOLE_DAY = 0.85
"""A NAV that shows more than this share of each move late is struck or dated a day apart."""
_RECENT_DAYS = 92


def _beside_nav(evidence: Evidence, held: Steps) -> Picture:
    nav = np.log1p(evidence.history.over(held.starts, held.ends))
    layers = [growth("Holdings", "reference", held), growth("NAV", "fund", held, nav)]
    return Picture("The NAV beside what its holdings earned", "", "Value of 100", layers)


def _return_gap(evidence: Evidence, grade: Grader) -> Finding | None:
    holdings, limits = evidence.holdings, grade.limits
    if holdings is None or not holdings.exact or (held := holdings.earned) is None:
        return None
    gaps = np.log1p(evidence.history.over(held.starts, held.ends)) - np.log1p(held.returns)
    known = ~np.isnan(gaps)
    if known.sum() < _MIN_PERIODS:
        return None
    years = float((held.ends - held.starts)[known].sum() / days(1)) / 365.25
    total = float(gaps[known].sum())
    p_value = mean_test(gaps[known]).p_value
    # Costs that the settings do not state make a NAV lag. Only a lead can raise an alert.
    alert = limits.return_gap_alert_pct if total > 0 else np.inf
    # A short record must show the whole of a year's limit: nothing under a year is annualised.
    size = total / max(years, 1.0)
    status = grade(p_value, 100 * abs(size), limits.return_gap_watch_pct, alert)
    reason = (
        f"The NAV {'gained' if total > 0 else 'lost'} {abs(size):.2%} "
        f"{'a year' if years > 1 else f'in {known.sum()} periods'} against what its holdings "
        "earned after fees"
    )
    limit = alert if status is Status.ALERT else limits.return_gap_watch_pct
    reason += (
        ", which ordinary trading can account for."
        if status is Status.PASSED
        else f", too steadily for chance and beyond the limit of {limit:g}%."
    )
    picture = None if status is Status.PASSED else _beside_nav(evidence, held[known])
    return Finding(status, reason, size, p_value, picture=picture)


def _paired(evidence: Evidence) -> tuple[Steps, Floats, Floats] | None:
    """The holdings' returns from each NAV to the next, with the price moves of both."""
    held = evidence.holdings.earned if evidence.holdings else None
    if not held:
        return None
    steps, dates = evidence.history.steps(), np.append(held.starts[:1], held.ends)
    if np.median(held.days) > 1.5 * np.median(steps.days):
        steps = Steps(held.starts, held.ends, evidence.history.over(held.starts, held.ends))
    steps = steps[np.isin(steps.starts, dates) & np.isin(steps.ends, dates)]
    if len(steps := steps[~np.isnan(steps.returns)]) < _MIN_TO_FOLLOW:
        return None
    logs = np.append(0, np.log1p(held.returns).cumsum())
    earned = logs[np.searchsorted(dates, steps.ends)] - logs[np.searchsorted(dates, steps.starts)]
    moves = (robust.price_moves(each, steps.days) for each in (np.log1p(steps.returns), earned))
    return Steps(steps.starts, steps.ends, np.expm1(earned)), next(moves), next(moves)


def following(evidence: Evidence) -> Lateness | None:
    """How the NAV follows its holdings, if it does at all."""
    paired = _paired(evidence)
    return paired and Lateness.of(paired[1], paired[2], 2)


def _follows(evidence: Evidence, grade: Grader) -> Finding | None:
    if (paired := _paired(evidence)) is None:
        return None
    (held, nav, earned), limits = paired, grade.limits
    per_year = 365.25 / held.days.mean()
    if 100 * earned.std() * per_year**0.5 < limits.cash_like_volatility_pct:
        return Finding(Status.NOT_RUN, "The holdings' prices move too little to be a witness.")
    span, lateness = pace(held), following(evidence)
    longer = float(robust.correlation(robust.summed(nav, span), robust.summed(earned, span)))
    fit = max(longer, float(robust.correlation(nav, earned)))
    details: dict[str, float | None] = {"late_share": lateness.late if lateness else None}
    seen = f"Over {len(held)} periods the NAV has a correlation of {fit:.2f} with its holdings"
    if fit < limits.min_holdings_correlation:
        # Against an honest fund whose snapshots are old enough to leave it at 0.8.
        score = (np.arctanh(fit) - np.arctanh(0.8)) * np.sqrt(len(held) / span**0.5 - 3)
        p_value = float(scipy.special.ndtr(score))
        status = grade(p_value, limits.min_holdings_correlation - fit, 0, 0.1)
        if status is not Status.PASSED:
            reason = f"{seen}, against a limit of {limits.min_holdings_correlation:g}: it does not "
            reason += "follow them."
            return Finding(status, reason, fit, p_value, details, _beside_nav(evidence, held))
    if lateness is None:
        return Finding(Status.PASSED, f"{seen}, which so few cannot tell from chance.", fit)
    p_value = float(scipy.special.ndtr((0.05 - lateness.late) / max(lateness.error, 1e-9)))
    echo = float(robust.autocorrelation(nav) - robust.autocorrelation(earned))
    status = grade(
        p_value, 100 * lateness.late, limits.lagged_moves_watch_pct, limits.lagged_moves_alert_pct
    )
    if status is Status.PASSED:
        return Finding(status, f"{seen}, and shows their moves on time.", fit, p_value, details)
    seen += f", and shows {lateness.late:.0%} of their moves late"
    if lateness.late > _WHOLE_DAY or echo < 0.1:
        reason = f"{seen}, as a NAV does that is struck at another hour than the prices."
        return Finding(Status.EXPLAINED, reason, fit, p_value, details)
    limit = (
        limits.lagged_moves_alert_pct if status is Status.ALERT else limits.lagged_moves_watch_pct
    )
    picture = late_shares(lateness, "its holdings", evidence.finest.unit)
    return Finding(
        status, f"{seen}, against a limit of {limit:g}%.", fit, p_value, details, picture
    )


def _unmoved(evidence: Evidence, grade: Grader) -> Finding | None:
    if (held := evidence.holdings) is None or not len(held.dates):
        return None
    weight = float(held.unmoved[held.dates > held.dates[-1] - days(_RECENT_DAYS)].mean())
    limit = grade.limits.unmoved_weight_pct
    seen = f"Of late, {weight:.0%} of the fund is in positions whose prices stand still for a month"
    if 100 * weight < limit:
        return Finding(Status.PASSED, f"{seen} or more, within the limit of {limit:g}%.", weight)
    if evidence.category == "money-market":
        return Finding(Status.EXPLAINED, f"{seen} or more, as paper held at cost does.", weight)
    layers = [layer("Unmoved", "line", "flagged", held.dates, 100 * held.unmoved)]
    picture = Picture("Positions whose prices stand still", "", "Weight, %", layers)
    reason = f"{seen} or more, against a limit of {limit:g}%."
    return Finding(Status.WATCH, reason, weight, picture=picture)


def _sector_weights(evidence: Evidence, grade: Grader) -> Finding | None:
    if evidence.holdings is None or (weights := evidence.holdings.segments) is None:
        return None
    if not weights.names:
        return Finding(Status.PASSED, "The holdings explain the NAV's moves against the index.")
    apart = weights.implied - weights.disclosed
    # Snapshots are stale and sectors differ between vendors, which is worth two points.
    scores = np.abs(apart) / np.hypot(weights.margins / NINETY_PERCENT, 0.02)
    at, limit = int(scores.argmax()), grade.limits.sector_gap_pct
    p_value = min(2 * len(scores) * float(scipy.special.ndtr(-scores[at])), 1.0)
    status = grade(p_value, 100 * abs(apart[at]), limit, np.inf)
    reason = (
        f"The NAV moves as if about {weights.implied[at]:.0%} of the fund were in "
        f"{weights.names[at]}, give or take {100 * weights.margins[at]:.0f} points, where "
        f"{weights.disclosed[at]:.0%} is disclosed"
    )
    reason += (
        ". That is the clearest gap, and an estimate can be so far out."
        if status is Status.PASSED
        else f": further apart than the limit of {limit:g} points."
    )
    return Finding(status, reason, float(apart[at]), p_value)


SECTOR_WEIGHTS = Screen(
    "sector_weights",
    "Sector weights",
    "disclosed weights, and the index's weights and prices beside 40 NAVs",
    "trading since the last disclosure, derivatives, or shares that move like another sector",
    "What did the fund hold between its disclosures?",
    _sector_weights,
)

RETURN_GAP = Screen(
    "return_gap",
    "Return gap",
    f"NAVs and well-priced holdings for {_MIN_PERIODS} periods",
    "trading between snapshots, dividends missing from the prices, or costs beyond the stated fees",
    "What does the fund earn or pay that its reported holdings do not show?",
    _return_gap,
)

FOLLOWS_HOLDINGS = Screen(
    "follows_holdings",
    "Follows holdings",
    f"NAVs and well-priced holdings for {_MIN_TO_FOLLOW} periods",
    "derivatives or hedges that the holdings leave out, or another fund's file",
    "From which positions and prices is the NAV struck, and does the custodian confirm them?",
    _follows,
)

UNMOVED_PRICES = Screen(
    "unmoved_prices",
    "Unmoved prices",
    "holdings and their prices",
    "suspended shares, private holdings, or a price feed that repeats itself",
    "Who values those positions, and when were they last tested against a trade?",
    _unmoved,
)
