"""Skill or luck: whether a record of results can be told from chance."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from attribution.arrays import AttributionError, Floats, days, series
from attribution.choices import Model, Per
from attribution.dates import calendar_slices
from attribution.effects import EFFECTS
from attribution.history import History, Steps
from attribution.linking import log_slope
from attribution.periods import UNCLASSIFIED, Periods

MIN_SKILL_PERIODS = 12
LEVEL = 0.05


@dataclass(frozen=True)
class MeanTest:
    """A 95% interval for a mean, and its two-sided p-value against zero."""

    low: float
    high: float
    p_value: float
    error: float


def mean_test(values: Floats) -> MeanTest:
    """Test a mean in a way that allows for serial correlation.

    The long-run variance is the mean square of the lowest cosine frequencies, which makes the
    statistic Student's t even in short samples.
    """
    count = len(values)
    degrees = max(int(0.4 * count ** (2 / 3)), 2)
    angles = np.pi * np.outer(np.arange(1, degrees + 1), np.arange(count) + 0.5) / count
    mean = float(values.mean())
    error = float(np.sqrt(2 * np.mean((np.cos(angles) @ values) ** 2)) / count)
    if error < 1e-12:
        return MeanTest(mean, mean, float(abs(mean) < 1e-10), 0.0)
    reach = error * float(scipy.special.stdtrit(degrees, 1 - LEVEL / 2))
    p_value = 2 * float(scipy.special.stdtr(degrees, -abs(mean) / error))
    return MeanTest(mean - reach, mean + reach, p_value, error)


@dataclass(frozen=True)
class Skill:
    """One effect's record. The mean, volatility and interval are yearly.

    `years_needed` is how long a record with this mean and this noise must be for the mean to stand
    out from luck.
    """

    periods: int
    mean: float
    volatility: float
    ratio: float | None
    hit_rate: float
    low: float
    high: float
    p_value: float
    significant: bool
    years_needed: float | None
    sentence: str


def skill(effects: ArrayLike, periods_per_year: float = 12) -> Skill:
    """Whether a series of period effects, or active returns, can be told from luck."""
    values = series(effects, "effects")
    if not periods_per_year > 0:
        raise AttributionError("periods_per_year must be a positive number.")
    if len(values) < (needed := max(MIN_SKILL_PERIODS, round(periods_per_year))):
        raise AttributionError(
            f"Telling skill from luck needs at least {needed} whole periods, and the record has "
            f"{len(values)}."
        )
    test = mean_test(values)
    mean = float(values.mean()) * periods_per_year
    volatility = float(values.std(ddof=1) * np.sqrt(periods_per_year))
    years = len(values) / periods_per_year
    significant = test.p_value < LEVEL
    wait = None
    if abs(mean) > 1e-10:
        wait = years * (1.96 * test.error * periods_per_year / mean) ** 2
        wait = min(wait, years) if significant else max(wait, years + 1)
    return Skill(
        len(values),
        mean,
        volatility,
        mean / volatility if volatility > 1e-10 else None,
        float((values > 1e-12).mean()),
        test.low * periods_per_year,
        test.high * periods_per_year,
        test.p_value,
        significant,
        wait,
        _sentence(mean, significant, years, wait),
    )


def _sentence(mean: float, significant: bool, years: float, wait: float | None) -> str:
    if wait is None:
        return "It neither added nor cost anything."
    record = f"It {'added' if mean > 0 else 'cost'} {100 * abs(mean):.1f} points a year"
    if significant:
        return f"{record} over {years:.1f} years, which is too steady to be luck alone."
    length = "over a century" if wait > 100 else f"about {np.ceil(wait):.0f} years"
    return f"{record}, which cannot be told from luck: at this rate, telling would take {length}."


@dataclass(frozen=True)
class EffectSeries:
    """The active return and its parts, for each whole month or longer period.

    They are log returns, so that their mean is the rate at which they compound. Simple returns
    would credit a volatile fund with a lead that its investors never had.
    """

    values: dict[str, Floats]
    per_year: int


def active_series(months: Steps, fund: History, benchmark: History) -> Floats:
    """The log of the fund's growth over the benchmark's, for the months that both cover."""
    active: Floats = np.log1p(months.returns) - np.log1p(
        benchmark.alongside(months.starts, months.ends, fund)
    )
    return active[~np.isnan(active)]


def effect_series(periods: Periods, model: Model = Model.BRINSON_FACHLER) -> EffectSeries:
    """Unclassified holdings are no decision of the manager's, so the effects leave them out.

    Estimated effects share their errors from month to month, so no test of skill holds for them.
    """
    decisions = periods.decisions(model)
    slope = log_slope(decisions.fund, decisions.benchmark)
    decided = [path[0] != UNCLASSIFIED for path in periods.levels[0].paths]
    parts: dict[str, Floats] = {"active_return": decisions.fund - decisions.benchmark}
    for name, by_segment in decisions.effects.items():
        if EFFECTS[name].shows_skill:
            parts[name] = by_segment[:, decided].sum(axis=1)
    if periods.unassigned is not None:
        parts["selection"] = periods.unassigned
        del parts["interaction"]
    if periods.errors is not None:
        parts = {"active_return": parts["active_return"]}
    spans = list(calendar_slices(periods.ends, Per.MONTH).values())
    lengths = np.array([(periods.ends[s][-1] - periods.starts[s][0]) / days(1) for s in spans])
    months = max(round(float(np.median(lengths)) / 30.4), 1)
    whole = np.abs(lengths - 30.4 * months) < 6.5
    firsts = [span.start for span in spans]
    values = {name: np.add.reduceat(slope * part, firsts)[whole] for name, part in parts.items()}
    return EffectSeries(values, max(12 // months, 1))
