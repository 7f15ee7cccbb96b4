"""The manipulation-proof performance measure (MPPM) and the doubt ratio.

Ingersoll, Spiegel, Goetzmann and Welch (2007); Brown, Kang, In and Lee (2010); Rácz (2019).
Returns are fractions for one period each. Time runs down the first axis, so a table with a column
for each fund gives a value for each fund.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from attribution.arrays import DataError, Floats, Mask, is_percent
from attribution.choices import Choice, ChoiceError

NO_VARIANCE = 1e-6
"""Returns with a smaller standard deviation differ only by rounding."""


class ScreeningError(ValueError):
    """The data cannot give the figure that was asked for."""


class ScreeningDataError(DataError, ScreeningError):
    """The data falls short of what the screens need."""


class Option(Choice):
    @classmethod
    def _missing_(cls, value: object) -> Self:
        try:
            return super()._missing_(value)
        except ChoiceError as error:
            raise ScreeningError(str(error)) from None


class Formula(Option):
    INGERSOLL = "ingersoll"
    BROWN = "brown"


def log_excess(returns: ArrayLike, risk_free_returns: ArrayLike) -> Floats:
    """`ln((1+r)/(1+rf))`, after checking both."""
    if risk_free_returns is None:
        raise ScreeningError("The risk-free return is missing. It is never taken to be zero.")
    if isinstance(risk_free_returns, pd.Series) and isinstance(returns, pd.Series | pd.DataFrame):
        risk_free_returns = risk_free_returns.reindex(returns.index)
    elif isinstance(risk_free_returns, pd.DataFrame) and isinstance(returns, pd.DataFrame):
        risk_free_returns = risk_free_returns.reindex_like(returns)
    fund, cash = np.asarray(returns, dtype=float), np.asarray(risk_free_returns, dtype=float)
    if fund.ndim not in (1, 2) or len(fund) < 2:
        raise ScreeningError("At least two returns are needed, as a series or a column a fund.")
    if cash.shape not in ((), fund.shape[:1], fund.shape):
        raise ScreeningError(
            f"The returns have shape {fund.shape} and the risk-free returns {cash.shape}. "
            "Give one risk-free return for each row, and a column for each fund."
        )
    for name, values in (("return", fund), ("risk-free return", np.atleast_1d(cash))):
        if (bad := ~np.isfinite(values) | (values <= -1)).any():
            row = int(np.argwhere(bad)[0][0])
            label = returns.index[row] if isinstance(returns, pd.Series | pd.DataFrame) else row
            raise ScreeningError(f"The {name} in row {label} is missing, or is −100% or worse.")
        if is_percent(values):
            raise ScreeningError(
                f"A typical {name} is {np.median(values):.0%}. Give fractions for one period, "
                "not percent or NAVs."
            )
    x: Floats = np.log1p(fund) - np.log1p(cash[:, None] if 0 < cash.ndim < fund.ndim else cash)
    return x


def _ingersoll_penalty(x: Floats, rho: float) -> Floats:
    """`mean(x)` less the log of the power mean, centred to keep a small variance's digits."""
    if rho == 1:
        return np.zeros(x.shape[1:])
    tilted = (1 - rho) * (x - x.mean(axis=0))
    shift = np.maximum(tilted.max(axis=0) - 1, 0)
    penalty: Floats = (shift + np.log1p(np.expm1(tilted - shift).mean(axis=0))) / (rho - 1)
    return penalty


def _brown_penalty(x: Floats, rho: float) -> Floats:
    penalty: Floats = (rho - 1) / 2 * x.var(axis=0)
    return penalty


_PENALTIES: dict[Formula, Callable[[Floats, float], Floats]] = {
    Formula.INGERSOLL: _ingersoll_penalty,
    Formula.BROWN: _brown_penalty,
}


def theta(x: Floats, rho: float, formula: Formula) -> Floats:
    """The MPPM for one period, from log excess returns."""
    value: Floats = x.mean(axis=0) - _PENALTIES[formula](x, rho)
    return value


def doubt(x: Floats, formula: Formula) -> Floats:
    """`Θ(2)/(Θ(2) − Θ(3)) + 2` from log excess returns that vary."""
    penalty = _PENALTIES[formula]
    return theta(x, 2, formula) / (penalty(x, 3) - penalty(x, 2)) + 2


def varies(returns: Floats, x: Floats) -> Mask:
    """Whether the fund's own returns vary, and not only the rate that they are measured against."""
    found: Mask = (returns.std(axis=0) >= NO_VARIANCE) & (x.std(axis=0) >= NO_VARIANCE)
    return found


def has_ratio(returns: Floats, x: Floats) -> Mask:
    """Whether a doubt ratio would say more than that the returns are all but constant."""
    found: Mask = varies(returns, x) & (2 * np.abs(x.mean(axis=0)) < 1e6 * x.var(axis=0))
    return found


def _varying(returns: ArrayLike, risk_free_returns: ArrayLike) -> Floats:
    x = log_excess(returns, risk_free_returns)
    if not (ok := varies(np.asarray(returns, dtype=float), x)).all():
        at = int(np.argmin(ok))
        name = returns.columns[at] if isinstance(returns, pd.DataFrame) else f"column {at}"
        whose = "The returns" if x.ndim == 1 else f"The returns of {name}"
        raise ScreeningError(f"{whose} have no variance, and the doubt ratio divides by it.")
    return x


def _like(returns: ArrayLike, values: Floats) -> Any:
    if isinstance(returns, pd.DataFrame):
        return pd.Series(values, index=returns.columns)
    return values if np.ndim(values) else float(values)


def mppm(
    returns: ArrayLike,
    risk_free_returns: ArrayLike,
    rho: float = 3,
    periods_per_year: float = 12,
    formula: Formula | str = Formula.INGERSOLL,
) -> Any:
    """The yearly return over cash that an investor with risk aversion `rho` would take as equal.

    A float for a series, and an array or Series for a table of funds.
    """
    if not (np.isfinite(rho) and periods_per_year > 0):
        raise ScreeningError("rho must be a number, and periods_per_year a positive one.")
    x = log_excess(returns, risk_free_returns)
    return _like(returns, periods_per_year * theta(x, rho, Formula(formula)))


def doubt_ratio(
    returns: ArrayLike, risk_free_returns: ArrayLike, formula: Formula | str = Formula.INGERSOLL
) -> Any:
    """The risk aversion at which the fund's record would stop looking better than cash.

    Above 150 it is doubtful. Raises `ScreeningError` for returns without variance.
    """
    return _like(returns, doubt(_varying(returns, risk_free_returns), Formula(formula)))


def doubt_ratio_shortcut(returns: ArrayLike, risk_free_returns: ArrayLike) -> Any:
    """Brown's `2·mean/variance + 1`, which equals the ratio from his formula."""
    x = _varying(returns, risk_free_returns)
    return _like(returns, 2 * x.mean(axis=0) / x.var(axis=0) + 1)


def implied_rho(benchmark_returns: ArrayLike, risk_free_returns: ArrayLike) -> Any:
    """The risk aversion of an investor who would choose to hold the benchmark."""
    x = _varying(benchmark_returns, risk_free_returns)
    gross = 1 + np.asarray(benchmark_returns, dtype=float)
    premium = np.log(gross.mean(axis=0)) - np.log((gross / np.exp(x)).mean(axis=0))
    return _like(benchmark_returns, premium / np.log(gross).var(axis=0))


def rolling(returns: Floats, x: Floats, window: int) -> tuple[Floats, Floats]:
    """Θ(3) a period and the doubt ratio over each run of `window` periods; NaN without variance."""
    own, runs = (np.lib.stride_tricks.sliding_window_view(v, window).T for v in (returns, x))
    ratios = np.full(runs.shape[1], np.nan)
    ok = has_ratio(own, runs)
    ratios[ok] = doubt(runs[:, ok], Formula.INGERSOLL)
    return theta(runs, 3, Formula.INGERSOLL), ratios


def bootstrap_interval(x: Floats, seed: int = 0, draws: int = 1000) -> tuple[float, float]:
    """A 90% interval for the doubt ratio, resampling blocks so that serial correlation is kept."""
    count = len(x)
    block = max(round(count ** (1 / 3)), 1)
    starts = np.random.default_rng(seed).integers(count, size=(-(-count // block), 1, draws))
    samples = x[((starts + np.arange(block)[:, None]) % count).reshape(-1, draws)[:count]]
    ratios = doubt(samples[:, varies(samples, samples)], Formula.INGERSOLL).clip(-1e6, 1e6)
    low, high = np.quantile(ratios, [0.05, 0.95])
    return float(low), float(high)
