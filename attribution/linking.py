"""The arithmetic linkers.

Each takes the fund's and the benchmark's period returns, with time along the last axis and any
axes before it. `coefficients` gives one multiplier a period. `path` gives an effect's linked value
over the first t periods, for every t. Both take time linear in the number of periods.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from attribution.arrays import Floats, compound, ratio
from attribution.choices import Linking


@dataclass(frozen=True)
class Linker:
    coefficients: Callable[[Floats, Floats], Floats]
    path: Callable[[Floats, Floats, Floats], Floats]


def growth(returns: Floats) -> Floats:
    """What one unit has grown to by the end of each period."""
    return np.cumprod(1 + returns, axis=-1)


def growth_before(returns: Floats) -> Floats:
    return growth(returns) / (1 + returns)


def _running(values: Floats) -> Floats:
    return np.cumsum(values, axis=-1)


def log_slope(fund: Floats, benchmark: Floats) -> Floats:
    """Cariño's k, in a form that stays exact as the two returns meet."""
    x = (fund - benchmark) / (1 + benchmark)
    return ratio(np.log1p(x), x, x != 0, 1.0) / (1 + benchmark)


def _expm1_slope(x: Floats) -> Floats:
    return ratio(np.expm1(x), x, x != 0, 1.0)


def _log_relative(fund: Floats, benchmark: Floats) -> Floats:
    """`ln((1+R)/(1+B))` after each period."""
    return _running(np.log1p((fund - benchmark) / (1 + benchmark)))


def carino(fund: Floats, benchmark: Floats) -> Floats:
    """Cariño (1999): scale each period by its log slope, relative to the window's."""
    whole = log_slope(compound(fund), compound(benchmark))
    return log_slope(fund, benchmark) / np.expand_dims(whole, -1)


def _carino_path(fund: Floats, benchmark: Floats, effect: Floats) -> Floats:
    so_far = log_slope(growth(fund) - 1, growth(benchmark) - 1)
    return _running(log_slope(fund, benchmark) * effect) / so_far


def _menchero_terms(fund: Floats, benchmark: Floats) -> tuple[Floats, Floats]:
    """Menchero's C and λ for the first t periods, for every t."""
    count = np.arange(1, fund.shape[-1] + 1)
    relative, base = _log_relative(fund, benchmark), growth(benchmark)
    scale = base ** (1 - 1 / count) * _expm1_slope(relative) / _expm1_slope(relative / count)
    squares = _running((fund - benchmark) ** 2)
    left_over = base * np.expm1(relative) - scale * _running(fund - benchmark)
    return scale, ratio(left_over, squares, squares >= 1e-20, 0.0)


def menchero(fund: Floats, benchmark: Floats) -> Floats:
    """Menchero (2000): one scale for all periods, with the least correction that adds up."""
    scale, tilt = _menchero_terms(fund, benchmark)
    return scale[..., -1:] + tilt[..., -1:] * (fund - benchmark)


def _menchero_path(fund: Floats, benchmark: Floats, effect: Floats) -> Floats:
    scale, tilt = _menchero_terms(fund, benchmark)
    return scale * _running(effect) + tilt * _running((fund - benchmark) * effect)


Leg = tuple[Floats, Floats]
"""What scales each period's effect as it arises, and the returns that carry it on from there."""


def _carried(legs: Callable[[Floats, Floats], Iterator[Leg]]) -> Linker:
    """A linker of Frongello's family, as a sum of legs."""

    def coefficients(fund: Floats, benchmark: Floats) -> Floats:
        total = np.zeros(np.broadcast_shapes(fund.shape, benchmark.shape))
        for scale, carry in legs(fund, benchmark):
            grown = growth(carry)
            total += scale * grown[..., -1:] / grown
        return total

    def path(fund: Floats, benchmark: Floats, effect: Floats) -> Floats:
        total = np.zeros(effect.shape)
        for scale, carry in legs(fund, benchmark):
            grown = growth(carry)
            total += grown * _running(effect * (scale / grown))
        return total

    return Linker(coefficients, path)


def _frongello(fund: Floats, benchmark: Floats) -> Iterator[Leg]:
    """Frongello (2002): grow with the fund before the period, and the benchmark after it."""
    yield growth_before(fund), benchmark


def _frongello_reverse(fund: Floats, benchmark: Floats) -> Iterator[Leg]:
    yield growth_before(benchmark), fund


def _frongello_modified(fund: Floats, benchmark: Floats) -> Iterator[Leg]:
    yield (growth_before(fund) + growth_before(benchmark)) / 2, (fund + benchmark) / 2


def _order_neutral(fund: Floats, benchmark: Floats) -> Iterator[Leg]:
    """The mean of Frongello over all orders, as an integral from the benchmark to the fund.

    The integrand is a polynomial of degree T − 1, so T/2 Gauss–Legendre nodes are exact. Far fewer
    reach machine precision unless the two sides drift far apart.
    """
    step = (fund - benchmark) / (1 + np.minimum(fund, benchmark))
    apart = np.abs(_log_relative(fund, benchmark)).max() + (step**2).sum(axis=-1).max()
    count = min((fund.shape[-1] + 1) // 2, 10 + int(2 * apart), 200)
    for node, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
        mixed = benchmark + (node + 1) / 2 * (fund - benchmark)
        yield weight / 2 * growth_before(mixed), mixed


LINKERS: dict[Linking, Linker] = {
    Linking.CARINO: Linker(carino, _carino_path),
    Linking.MENCHERO: Linker(menchero, _menchero_path),
    Linking.FRONGELLO: _carried(_frongello),
    Linking.FRONGELLO_REVERSE: _carried(_frongello_reverse),
    Linking.FRONGELLO_MODIFIED: _carried(_frongello_modified),
    Linking.ORDER_NEUTRAL: _carried(_order_neutral),
}
