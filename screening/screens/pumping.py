"""A gain on a quarter's last day that is given back on the next."""

import numpy as np
import scipy

from attribution.arrays import Floats, Mask
from attribution.dates import month_number
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.measures import NO_VARIANCE, varies
from screening.pictures import Picture, layer
from screening.robust import tamed

_MIN_QUARTERS = 6
_UNWOUND_OVER = (1, 4)
_LEAST_UNEXPLAINED = 0.6


def _unexplained(evidence: Evidence, quarters: Mask, months: Mask) -> Floats:
    """The daily returns, less the market's part and any income that each month's end books."""
    sample, market = evidence.finest, evidence.market
    own = sample.excess - np.median(sample.excess)
    if market is not None and market.moves.any():
        # Untamed on both sides, as the market's wildest days are often a quarter's last.
        theirs = market.returns - np.log1p(sample.risk_free)
        beta = float(sample.moves @ market.moves / (market.moves @ market.moves))
        own = own - beta * (theirs - np.median(theirs))
    if (others := months & ~quarters).sum() >= _MIN_QUARTERS:
        rise, after = np.median(own[:-1][others]), np.median(own[1:][others])
        # What is given back on the next day is no income, at any month's end.
        own[:-1][months] -= np.clip(rise + after, 0, max(rise, 0))
    return np.asarray(own)


def _picture(own: Floats, turns: Mask, beyond: str) -> Picture:
    offsets = np.arange(-4, 6)
    around = np.clip(np.flatnonzero(turns)[:, None] + offsets, 0, len(own) - 1)
    means, places = 100 * own[around].mean(axis=0), np.arange(len(offsets), dtype=float)
    layers = [
        layer("Other days", "bars", "fund", places, means * (offsets != 0)),
        layer("Last day", "bars", "flagged", places, means * (offsets == 0)),
    ]
    ticks = [f"{offset:+d}".replace("-", "−") if offset else "Last" for offset in offsets]
    caption = f"The average return around a quarter's end{beyond}"
    return Picture(caption, "Trading days from the quarter's last", "Return, %", layers, ticks)


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, limits = evidence.daily, grade.limits
    if sample is None or not varies(sample.returns, sample.excess):
        return None
    numbers = month_number(sample.steps.ends)
    joined = sample.steps.ends[:-1] == sample.steps.starts[1:]
    turns = (np.diff(numbers // 3) == 1) & joined
    if turns.sum() < _MIN_QUARTERS:
        return None
    own = _unexplained(evidence, turns, (np.diff(numbers) == 1) & joined)
    beyond = f", beyond the moves of {evidence.market.named}" if evidence.market else ""
    if own.std() < NO_VARIANCE or not (x := tamed(own)).any():
        return Finding(Status.PASSED, "The NAV moves only with its market.", 0.0, 1.0)
    # Peers may explain nearly all of a NAV, but a mark-up must still be large beside its moves.
    usual = max(float(x.std()), _LEAST_UNEXPLAINED * float(sample.moves.std()))
    tried = []
    for span in _UNWOUND_OVER:
        after = np.convolve(x[1:], np.ones(span))[span - 1 :]
        spikes = (x[:-1] - after / span) / (1 + 1 / span)
        size, rise = float(spikes[turns].mean()) / usual, float(x[:-1][turns].mean()) / usual
        # Against the same pattern on ordinary days, whatever their distribution.
        score = spikes[turns].mean() * np.sqrt(turns.sum()) / max(spikes[~turns].std(), 1e-12)
        p_value = min(len(_UNWOUND_OVER) * float(scipy.special.ndtr(-score)), 1.0)
        # Income or a fee booked at the quarter's turn moves the NAV one way, never both.
        both = min(rise, -after[turns].mean() / usual) >= size / 2
        status = grade(p_value, size * both, limits.pumping_watch_sd, limits.pumping_alert_sd)
        # Markets often drift for a few days, so only a plain mark-up counts over a longer span.
        if span == 1 or (status is Status.ALERT and rise >= limits.pumping_alert_sd):
            tried.append((status, p_value, size, span))
    status, p_value, size, span = max(tried, key=lambda each: list(Status).index(each[0]))
    last = float(own[:-1][turns].mean())
    following = float(np.convolve(own[1:], np.ones(span))[span - 1 :][turns].mean())
    reason = (
        f"Over {turns.sum()} quarter-ends the NAV moved by {last:+.2%} on average on the last day "
        f"and by {following:+.2%} on the next{'' if span == 1 else f' {span} days'}{beyond}"
    )
    calm, picture = 100 * sample.volatility < limits.cash_like_volatility_pct, None
    if status is Status.PASSED:
        reason += ", which shows no marking up."
    elif calm and last - following < (0.0003 if evidence.peers else 0.001):
        status = Status.EXPLAINED
        reason += ". That is too small to matter, and money markets do tighten at quarter-ends."
    else:
        limit = limits.pumping_alert_sd if status is Status.ALERT else limits.pumping_watch_sd
        reason += f": {size:.1f} times a usual day's move, against a limit of {limit:g}."
        picture = _picture(own, turns, beyond)
        if calm and evidence.peers is None:
            status = Status.WATCH
            reason += " Money markets do tighten at quarter-ends, which peers' NAVs would show."
    details: dict[str, float | None] = {"last_day": last, "afterwards": following}
    return Finding(status, reason, size, p_value, details, picture)


PUMPING = Screen(
    "pumping",
    "Quarter-end pumping",
    f"daily NAVs that vary, over {_MIN_QUARTERS} quarter-ends",
    "the whole market doing the same, or an index that rebalances on that day",
    "What did the fund buy in the last hour of those quarters, and at what prices?",
    _run,
)
