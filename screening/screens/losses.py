"""Too few small losses: the discontinuity at zero (Bollen and Pool), and Abdulali's bias ratio."""

import numpy as np
import scipy

from attribution.arrays import Floats, Ints
from screening import robust
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import varies
from screening.pictures import histogram

_WIDTHS = (0.15, 0.35, 0.7)
"""What counts as small, in standard deviations. A manager might draw the line anywhere."""

_SPELL = 120
_ODDS_ALLOWANCE = 1.1
_SKEW_ALLOWANCE = 1.5
"""Honest markets rise in many small steps and fall in a few large ones."""


def _tail(gains: int, losses: int, odds: float) -> float:
    """The chance of at least so many gains, if each is `odds` times as likely as a loss."""
    return (
        float(scipy.special.bdtrc(gains - 1, gains + losses, odds / (1 + odds))) if gains else 1.0
    )


def _natural_odds(returns: Floats, width: float) -> float:
    """How much likelier drift alone makes a small gain than a small loss.

    It is the larger of what a sharply peaked and a bell-shaped distribution would give. Centre and
    spread come from the quartiles, which moving small losses across zero leaves alone.
    """
    low, high = np.quantile(returns, [0.25, 0.75])
    centre, half = (
        max((low + high) / 2, 0.0),
        max((high - low) / 2, float(robust.scale(returns)) / 4, 1e-12),
    )
    peaked = min(width, 2 * centre) * np.log(2) / half
    bell = width * centre * (0.6745 / half) ** 2
    return float(_ODDS_ALLOWANCE * np.exp(min(max(peaked, bell), 20)))


def _odds_by_spell(returns: Floats, width: float) -> float:
    """The same, from each spell's own drift. In a spell of mere accrual, every return is small."""
    spells = np.array_split(returns, max(len(returns) // _SPELL, 1))
    small = np.array([(np.abs(spell) <= width).sum() for spell in spells])
    losses = small / (1 + np.array([_natural_odds(spell, width) for spell in spells]))
    return float(small.sum() / max(losses.sum(), 1e-9) - 1)


def _market_odds(evidence: Evidence, width: float) -> float:
    """The same odds in the peers' own returns, within so many of their standard deviations."""
    if evidence.peers is None:
        return 0.0
    returns = evidence.peers.typical
    small = returns[np.abs(returns) <= width * robust.scale(returns)]
    return float(((small > 0).sum() + 5) / ((small < 0).sum() + 5))


def _peers_accrue(evidence: Evidence, grade: Grader) -> bool:
    """Only peers that are cash-like themselves show how few losses interest leaves."""
    if evidence.peers is None:
        return False
    volatility = robust.scale(evidence.peers.typical) * evidence.finest.per_year**0.5
    return bool(volatility < 2 * grade.least_risk(with_peers=False))


def _discontinuity(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.finest, grade.limits
    returns = sample.returns[sample.returns != 0]
    if len(returns) < 24 or not varies(sample.returns, sample.excess):
        return None
    tried, spread = [], float(robust.scale(returns))
    for width in np.array(_WIDTHS) * spread:
        small = returns[np.abs(returns) <= width]
        gains, losses = int((small > 0).sum()), int((small < 0).sum())
        odds = max(
            _natural_odds(returns, width),
            _odds_by_spell(returns, width),
            _market_odds(evidence, width / spread),
        )
        tried.append((_tail(gains, losses, odds), -width, gains, losses, len(small) / (1 + odds)))
    chance, width, gains, losses, expected = min(tried)
    if not gains + losses:
        return Finding(Status.NOT_RUN, "No return is near enough to zero to be counted.")
    p_value = min(chance * len(_WIDTHS), 1.0)
    missing = 1 - losses / expected if expected >= 1 else 0.0
    watch, alert = limits.missing_losses_watch_pct, limits.missing_losses_alert_pct
    status = grade(p_value, 100 * missing, watch, alert)
    reason = (
        f"Among {sample.unit} returns within {-width:.2%} of zero, gains number {gains} and "
        f"losses {losses}"
    )
    if status is Status.PASSED:
        reason += ", which is in line with the fund's other returns."
    elif sample.volatility < grade.least_risk(_peers_accrue(evidence, grade)):
        status = Status.EXPLAINED
        reason += ", as is usual where steady interest outweighs price moves."
    else:
        reason += (
            f", where about {expected:.0f} losses would be natural: {missing:.0%} of them are "
            f"missing, against a limit of {alert if status is Status.ALERT else watch:g}%."
        )
    details: dict[str, float | None] = {"gains": gains, "losses": losses, "expected": expected}
    picture = None
    if status in (Status.WATCH, Status.ALERT):
        picture = histogram("Small losses are missing", returns, -width, 2 * spread, sample.unit)
    return Finding(status, reason, missing, p_value, details, picture)


def _modest(returns: Floats) -> Ints:
    """How many gains, and how many losses, are within a standard deviation of zero, by column."""
    near = np.abs(returns) <= returns.std(axis=0, ddof=1)
    return np.array([(near & (returns >= 0)).sum(axis=0), (near & (returns < 0)).sum(axis=0)])


def _bias_ratio(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.monthly, grade.limits
    returns = sample.returns
    if len(returns) < 24 or not varies(returns, sample.excess):
        return None
    spread = returns.std(ddof=1)
    gains, losses = _modest(returns).tolist()
    if not gains + losses:
        return Finding(Status.NOT_RUN, "No month is near enough to zero to be counted.")
    ratio = gains / (1 + losses)
    drift = min(
        sample.risk_free.mean() / spread + limits.plausible_sharpe / np.sqrt(sample.per_year), 6.0
    )
    below, zero, above = scipy.special.ndtr(np.array([-1.0, 0.0, 1.0]) - drift)
    odds, market = _SKEW_ALLOWANCE * float((above - zero) / (zero - below)), 0.0
    whose, others = "the benchmark's", returns[:, None][:, :0]
    if sample.benchmark is not None:
        others = sample.benchmark[:, None]
    if evidence.peers is not None:
        whose, others = evidence.peers.whose, np.expm1(evidence.peers.monthly)
    # What is far calmer than the fund, such as cash, excuses nothing.
    if (lively := 2 * others.std(axis=0) > spread).any():
        ups, downs = _modest(others[:, lively])
        market = float(np.median(ups / (1 + downs)))
    p_value = _tail(gains, losses, max(odds, market))
    status = grade(p_value, ratio, limits.bias_ratio, np.inf)
    counts = f"modest {sample.unit} gains number {gains} and losses {losses}"
    reason = f"The bias ratio is {ratio:.1f}: {counts}"
    if status is Status.PASSED and min(ratio, market) > limits.bias_ratio:
        reason += f". That is high, but so is {whose}, at {market:.1f}."
    elif status is Status.PASSED and ratio > limits.bias_ratio:
        reason += ". That is high, but so few months cannot tell it from chance."
    elif status is Status.PASSED:
        reason += ", which interest and an ordinary reward for risk can account for."
    elif sample.volatility < 2 * grade.least_risk(with_peers=False):
        status = Status.EXPLAINED
        reason += ", as is usual for a cash-like fund."
    else:
        reason += f". The limit is {limits.bias_ratio:g}, and share indices are near 1 to 1.5."
    picture = None
    if status is Status.WATCH:
        picture = histogram("Modest losses are rare", returns, spread, 3 * spread, sample.unit)
    return Finding(status, reason, ratio, p_value, picture=picture)


DISCONTINUITY = Screen(
    "discontinuity",
    "Small losses",
    "24 returns that vary",
    "steadily accruing income, option selling, or incentive fees",
    "Can anyone adjust a valuation after seeing that the period's result is a small loss?",
    _discontinuity,
)

BIAS_RATIO = Screen(
    "bias_ratio",
    "Bias ratio",
    "24 monthly returns that vary",
    "a high running yield, or a long rising market",
    "How much of the fund is valued by judgement, and whose judgement is it?",
    _bias_ratio,
)
