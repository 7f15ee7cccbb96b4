"""The doubt ratio, read together with the size of the return that comes with it."""

import numpy as np
import scipy

from attribution.arrays import Floats
from screening import robust
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Limits, Screen, Status
from screening.measures import Formula, doubt, has_ratio, theta
from screening.peers import MIN_PEERS
from screening.pictures import Picture, growth, layer


def _as_calm(evidence: Evidence, limits: Limits) -> Floats | None:
    """The monthly returns of the peers that take about as little risk as the fund, if any do."""
    sample, peers = evidence.monthly, evidence.peers
    if peers is None:
        return None
    most = 2 * max(sample.volatility, limits.cash_like_volatility_pct / 100)
    calm = robust.scale(peers.monthly) * sample.per_year**0.5 <= most
    return peers.monthly[:, calm] if calm.sum() >= (1 if peers.index else MIN_PEERS) else None


def among_peers(evidence: Evidence) -> Picture:
    """The fund's risk and return beside its peers', or without those, its growth beside cash."""
    sample, peers = evidence.monthly, evidence.peers
    if peers is None:
        cash = growth("Cash", "reference", sample.steps, np.log1p(sample.risk_free))
        layers = [cash, growth("Fund", "fund", sample.steps)]
        return Picture(
            "The fund draws away from cash with hardly a dip", "", "Value of 100", layers
        )

    def placed(logs: Floats) -> tuple[Floats, Floats]:
        year = sample.per_year
        return 100 * logs.std(axis=0, ddof=1) * year**0.5, 100 * np.expm1(logs.mean(axis=0) * year)

    layers = [
        layer("Peers", "dots", "reference", *placed(peers.monthly)),
        layer("Fund", "dots", "flagged", *placed(np.log1p(sample.returns)[:, None])),
    ]
    return Picture("The fund among its peers", "Volatility, % a year", "Return, % a year", layers)


def chance_of_sharpe(sharpe: float, periods: int, per_year: float, limits: Limits) -> float:
    """How often a fund with a plausible Sharpe ratio would show one as high."""
    years = np.sqrt(periods / per_year)
    plausible = limits.plausible_sharpe
    tail = scipy.special.nctdtr(periods - 1, -plausible * years, -min(sharpe * years, 30))
    return float(np.nan_to_num(tail, nan=float(sharpe < plausible)))


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.monthly, grade.limits
    if len(sample) < 12:
        return None
    x = sample.excess
    over_cash = sample.per_year * float(theta(x, 2, Formula.INGERSOLL))
    details: dict[str, float | None] = {"excess_return": over_cash}
    earned = f"{over_cash:.1%} a year over cash"
    # The rate in the settings may be off. What equally calm peers earned does not depend on it.
    if evidence.peers and (calm := _as_calm(evidence, limits)) is not None:
        typical = sample.per_year * float(np.median(calm.mean(axis=0)))
        lead = sample.per_year * float(np.log1p(sample.returns).mean()) - typical
        others = evidence.peers.index or f"the {calm.shape[1]} peers that are about as calm"
        earned += f" ({lead:+.1%} against the {np.expm1(typical):.1%} of {others})"
        details |= {"peers": calm.shape[1], "peer_return": np.expm1(typical), "lead": lead}
        explained, alert = limits.cash_like_excess_pct, limits.alert_excess_pct
    else:
        lead, explained = over_cash, limits.cash_like_excess_pct + limits.risk_free_tolerance_pct
        accrues = evidence.holds_debt and evidence.daily is not None
        alert = limits.alert_excess_pct + 1.5 * limits.risk_free_tolerance_pct * accrues
    cash_like = 100 * lead < explained
    if not has_ratio(sample.returns, x):
        if cash_like:
            reason = "The monthly returns have no variance to speak of, so there is no doubt ratio."
            return Finding(Status.NOT_RUN, reason)
        reason = (
            f"The fund earned {earned} with all but the same return every month. The doubt ratio "
            "divides by variance, so it has no meaningful value."
        )
        return Finding(Status.ALERT, reason, picture=among_peers(evidence))
    ratio, spread = float(doubt(x, Formula.INGERSOLL)), x.std(ddof=1) * np.sqrt(sample.per_year)
    details["sharpe_ratio"] = sharpe = float(x.mean() * sample.per_year / spread)
    p_value = chance_of_sharpe(sharpe, len(x), sample.per_year, limits)
    shown = f"{ratio:,.0f}" if abs(ratio) >= 100 else f"{ratio:.1f}"
    if ratio <= limits.doubt_ratio:
        reason = f"The doubt ratio is {shown}, within the limit of {limits.doubt_ratio:g}."
        return Finding(Status.PASSED, reason, ratio, p_value, details)
    seen = f"The doubt ratio is {shown}, above the limit of {limits.doubt_ratio:g}"
    if cash_like:
        reason = (
            f"{seen}, but the fund earned only {earned}. Any cash-like fund has a high ratio, "
            "because its returns hardly vary."
        )
        return Finding(Status.EXPLAINED, reason, ratio, p_value, details)
    grave = grade(p_value, 100 * lead, 0, alert) is Status.ALERT
    reason = f"{seen}: the fund earned {earned} with a volatility of {spread:.1%}. " + (
        "Markets very rarely pay so much for so little risk."
        if grave
        else "A calm spell in credit markets can do that, so the evidence is thin."
    )
    status = Status.ALERT if grave else Status.WATCH
    return Finding(status, reason, ratio, p_value, details, among_peers(evidence))


DOUBT_RATIO = Screen(
    "doubt_ratio",
    "Doubt ratio",
    "12 monthly or quarterly returns",
    "loans or other illiquid holdings, option selling, or a long calm spell",
    "Which risk earns this return, and who confirms the holdings and their prices independently?",
    _run,
)
