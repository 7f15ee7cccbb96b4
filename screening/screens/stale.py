"""NAVs that stand still for days while markets move."""

import numpy as np
import scipy

from attribution.arrays import Dates, Floats, Mask
from attribution.calendar import weekday
from screening.evidence import Evidence
from screening.findings import Finding, Grader, Screen, Status
from screening.pictures import Picture, growth, spans
from screening.window import MIN_DAILY_RETURNS

_OUTAGES_A_YEAR = 0.05
"""An honest fund's pricing may be suspended for a week, though not often."""

_NEIGHBOURS = 30
_OFTEN_STILL = 0.45
_ONE_TICK = 0.0005
"""A cent on a NAV of 20. A cash fund earning next to nothing can take weeks to move this far."""


def _runs(still: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(still.astype(np.int8), prepend=0, append=0))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _yearly_closures(dates: Dates, still: Mask) -> Mask:
    """Days on which the NAV stands still in every year, or that fall in the year-end holidays."""
    month_day = np.array([int(text[5:7] + text[8:]) for text in dates.astype(str)])
    seen = np.bincount(month_day, minlength=1232)[month_day]
    stood = np.bincount(month_day, still, 1232)[month_day]
    always: Mask = ((seen >= 2) & (stood == seen)) | (month_day >= 1224) | (month_day <= 102)
    return always & still


def _chance_by_rounding(still: Mask, short: Mask, first: int, stop: int) -> float:
    """How many runs this long rounding would give in the window, going by the days around it."""
    around = np.r_[max(first - _NEIGHBOURS, 0) : first, stop : min(stop + _NEIGHBOURS, len(still))]
    # Other long runs may be freezes too, unless rounding alone stills so many of the days.
    if still[around[short[around]]].sum() < _OFTEN_STILL * short[around].sum():
        around = around[short[around]]
    share = (still[around].sum() + 1) / (len(around) + 2)
    return float(len(still) * share ** (stop - first))


def _has_moves_to_miss(moves: Floats, first: int, stop: int) -> bool:
    """A frozen NAV catches up when it thaws. A rounded one that is seldom moved ticks just once."""
    around = moves[max(first - _NEIGHBOURS, 0) : stop + _NEIGHBOURS]
    if around.max() <= _ONE_TICK:
        return False
    tick = 1.5 * around[around > 1e-12].min()
    return bool((around < tick).mean() < 0.8 or moves[stop : stop + 1].sum() > 3 * tick)


def _due_from_market(evidence: Evidence) -> Floats:
    """The return that the fund's market would give it each day."""
    market, own = evidence.market, evidence.finest.moves
    if market is None or not market.moves.any():
        return np.zeros(len(own))
    return np.asarray(market.moves * (own @ market.moves) / (market.moves @ market.moves))


def _market_excuse(moves: Floats, due: Floats, first: int, stop: int) -> float:
    """Rounding is far less likely where the market should have moved the NAV by several ticks."""
    around = moves[max(first - _NEIGHBOURS, 0) : stop + _NEIGHBOURS]
    ticks = np.abs(due[first:stop]).sum() / around[around > 1e-12].min()
    return 0.02 if ticks > 4 else 1.0


def _week(dates: Dates) -> Mask:
    """The weekdays that have rows. Days off have been taken out already, but holidays have not."""
    return np.bincount(weekday(dates), minlength=7) > 0


def _run(evidence: Evidence, grade: Grader) -> Finding | None:
    sample, least = evidence.daily, grade.limits.stale_days
    if sample is None:
        return None
    still = np.abs(sample.returns) < 1e-12
    if still.all():
        reason = "The NAV never changes. That is by design in a constant-NAV fund, which "
        return Finding(Status.NOT_RUN, reason + "cannot be screened without its distributions.")
    dates = sample.steps.ends
    open_days = ~still | evidence.history.calendar.trading.with_week(_week(dates)).is_open(dates)
    if (market := evidence.market) is not None:
        open_days &= ~still | (market.returns != 0)
    elif still.any():
        open_days &= ~_yearly_closures(dates, still)
    dates, still, moves = dates[open_days], still[open_days], np.abs(sample.returns[open_days])
    long = [(first, stop) for first, stop in _runs(still) if stop - first >= least]
    short = np.ones(len(still), dtype=bool)
    for first, stop in long:
        short[first:stop] = False
    due = _due_from_market(evidence)[open_days]
    chances = {
        run: _chance_by_rounding(still, short, *run) * _market_excuse(moves, due, *run)
        for run in long
        if _has_moves_to_miss(moves, *run)
    }
    frozen = [run for run, chance in chances.items() if chance < 0.03]
    if not frozen:
        reason = f"The NAV never stood still for {least} trading days"
        return Finding(Status.PASSED, reason + (" beyond rounding." if long else "."), 0.0, 1.0)
    rounding: Floats = np.array([chances[run] for run in frozen])
    expected = _OUTAGES_A_YEAR * len(sample) / sample.per_year + rounding.mean()
    p_value = float(scipy.special.pdtrc(len(frozen) - 1, expected))
    first, stop = max(frozen, key=lambda run: run[1] - run[0])
    status = grade(p_value, len(frozen), 1, 1)
    if status is Status.PASSED and (len(frozen) > 1 or stop - first >= 3 * least):
        status = Status.WATCH
    times = "once" if len(frozen) == 1 else f"{len(frozen)} times"
    reason = (
        f"The NAV stood still {times} for {least} trading days or more"
        f"{f' while {market.named} moved' if market else ''}, the longest for "
        f"{stop - first} days to {dates[stop - 1]}. "
    ) + (
        "One such spell can be an outage."
        if status is Status.PASSED
        else "Rounding cannot do that."
    )
    firsts, stops = np.array(frozen).T
    layers = [spans("Frozen", dates[firsts], dates[stops - 1]), growth("NAV", "fund", sample.steps)]
    picture = Picture("The NAV stands still in the shaded spells", "", "Value of 100", layers)
    details: dict[str, float | None] = {"longest_days": stop - first}
    shown = None if status is Status.PASSED else picture
    return Finding(status, reason, float(len(frozen)), p_value, details, shown)


STALE_NAV = Screen(
    "stale_nav",
    "Stale NAV",
    f"{MIN_DAILY_RETURNS} daily NAVs that are not constant by design",
    "a long market holiday, a suspension of dealing, or a feed that repeats its last value",
    "Why was the fund not repriced on those days, and did anyone deal at the old price?",
    _run,
)
