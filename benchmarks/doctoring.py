"""Simulated manipulation of honest daily NAVs. `strength` 1 is the full recipe."""

from collections.abc import Callable

import numpy as np
import pandas as pd

Doctor = Callable[[pd.Series, pd.Series, np.random.Generator, float], pd.Series]


def _from_returns(navs: pd.Series, log_returns: np.ndarray) -> pd.Series:
    return pd.Series(navs.iloc[0] * np.exp(np.r_[0, np.cumsum(log_returns)]), index=navs.index)


def _log_returns(navs: pd.Series) -> np.ndarray:
    return np.diff(np.log(navs.to_numpy()))


def smoothed(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """About half of each day's move comes late: tomorrow, over two days, or fading away."""
    late = strength * rng.uniform(0.45, 0.55)
    weights = [
        [1 - late, late],
        [1 - late, 0.6 * late, 0.4 * late],
        (1 - late) * late ** np.arange(30),
    ]
    returns = _log_returns(navs)
    return _from_returns(navs, np.convolve(returns, weights[rng.integers(3)])[: len(returns)])


def deferred(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """A loss under 0.25 to 0.5 standard deviations shows as a tiny gain, and is owed."""
    returns = _log_returns(navs)
    spread = returns.std()
    small, owed = rng.uniform(0.25, 0.5) * spread, 0.0
    for at, value in enumerate(returns):
        if -small < value < 0 and rng.random() < strength:
            returns[at] = rng.uniform(0.01, 0.1) * spread
            owed += value - returns[at]
        elif abs(value) > spread:
            returns[at], owed = value + owed, 0.0
    return _from_returns(navs, returns)


def pumped(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """Each quarter's last NAV is marked up by 1.5 to 2 daily standard deviations."""
    last = ~navs.index.to_period("Q").duplicated(keep="last")
    return navs * (1 + last * strength * rng.uniform(1.5, 2) * _log_returns(navs).std())


def frozen(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """The NAV is not updated for 6 to 10 days, about three times a year."""
    values = navs.to_numpy().copy()
    for first in rng.choice(
        len(values) - 11, round(3 * strength * len(values) / 252), replace=False
    ):
        values[first : first + rng.integers(6, 11)] = values[first]
    return pd.Series(values, index=navs.index)


def fabricated(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """Invented returns of 6–9% a year over cash, with a volatility of 1–2%."""
    cash = np.log1p(rates.reindex(navs.index, method="ffill").to_numpy()[:-1] / 100)
    years = np.diff(navs.index.to_numpy()) / np.timedelta64(365, "D")
    mean = (cash + strength * rng.uniform(0.06, 0.09)) * years
    return _from_returns(navs, rng.normal(mean, rng.uniform(0.01, 0.02) * np.sqrt(years.mean())))


def smoothed_lately(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """As `smoothed`, in the last year only."""
    lately = navs.index[1:] > navs.index[-1] - pd.DateOffset(years=1)
    doctored = _log_returns(smoothed(navs, rates, rng, strength))
    return _from_returns(navs, np.where(lately, doctored, _log_returns(navs)))


def invented(
    navs: pd.Series, rates: pd.Series, rng: np.random.Generator, strength: float
) -> pd.Series:
    """Random returns with the fund's own mean and volatility. Only its holdings can show this."""
    returns = _log_returns(navs)
    return _from_returns(navs, rng.normal(returns.mean(), returns.std(), len(returns)))


DOCTORS: dict[str, Doctor] = {
    doctor.__name__: doctor for doctor in (smoothed, deferred, pumped, frozen, fabricated)
}
