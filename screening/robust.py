"""Statistics that one default or one wild week cannot decide."""

from dataclasses import dataclass

import numpy as np

from attribution.arrays import Floats

_CLIPPED_NORMAL = 0.912
"""The standard deviation of a standard normal whose largest tenth of moves are cut back."""
_LATE_PERIODS = 4


def scale(returns: Floats) -> Floats:
    """A standard deviation, of each column, with the largest tenth of the moves cut back.

    The median absolute deviation would be zero for a NAV that rounding often leaves unchanged.
    """
    moves = np.abs(returns - np.median(returns, axis=0))
    largest = np.quantile(moves, 0.9, axis=0)
    largest = np.where(largest > 0, largest, moves.max(axis=0))
    return np.asarray(np.sqrt((np.minimum(moves, largest) ** 2).mean(axis=0)) / _CLIPPED_NORMAL)


def tamed(returns: Floats) -> Floats:
    """Centred, and held within three of those standard deviations."""
    limit = 3 * scale(returns)
    clipped = np.clip(returns - np.median(returns, axis=0), -limit, limit)
    return np.asarray(clipped - clipped.mean(axis=0))


def price_moves(returns: Floats, lengths: Floats) -> Floats:
    """Tamed log returns, less the interest that accrues by calendar day."""
    return tamed(returns - np.median(returns / lengths, axis=0) * lengths)


def correlation(one: Floats, other: Floats) -> Floats:
    """Of centred values, column by column. It is zero where either never moves."""
    size = np.sqrt((one**2).sum(axis=0) * (other**2).sum(axis=0))
    return np.asarray((one * other).sum(axis=0) / np.maximum(size, 1e-300))


def autocorrelation(x: Floats, lag: int = 1) -> Floats:
    return np.asarray((x[lag:] * x[:-lag]).sum(axis=0) / np.maximum((x**2).sum(axis=0), 1e-300))


def summed(x: Floats, periods: int) -> Floats:
    """The sum of every run of so many periods."""
    total = np.cumsum(x, axis=0)
    return np.asarray(total[periods:] - total[:-periods]) if periods > 1 else x


def row_medians(values: Floats, least: int) -> Floats:
    """The median of each row's numbers, or NaN if they are fewer than `least`."""
    ordered, known = np.sort(values, axis=1), (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    middle = (ordered[rows, (known - 1) // 2] + ordered[rows, known // 2]) / 2
    return np.where(known >= least, middle, np.nan)


@dataclass(frozen=True)
class Lateness:
    """Dimson's regression of a fund's returns on a reference's, of the same and earlier periods.

    `shares` are the parts of the reference's move that the fund shows at once, a period later and
    so on. `error` is the standard error of all but the first, and `fit` the multiple correlation.
    """

    shares: Floats
    error: float
    fit: float

    @property
    def late(self) -> float:
        return float(1 - self.shares[0])

    @classmethod
    def of(cls, fund: Floats, reference: Floats, periods: int = _LATE_PERIODS) -> "Lateness | None":
        """From centred returns. `None` if the fund does not follow the reference at all."""
        lagged = np.lib.stride_tricks.sliding_window_view(reference, periods + 1)[:, ::-1]
        inverse, own = np.linalg.pinv(lagged.T @ lagged), fund[periods:]
        betas = inverse @ lagged.T @ own
        if betas.sum() <= 0 or not own.any():
            return None
        misses, shares = own - lagged @ betas, betas / betas.sum()
        # White's errors, which hold when volatility clusters.
        influence = lagged @ inverse @ (np.eye(periods + 1)[0] - shares[0]) * misses / betas.sum()
        fit = np.sqrt(max(1 - float(misses @ misses / (own @ own)), 0.0))
        return cls(shares, float(np.sqrt(influence @ influence)), float(fit))
