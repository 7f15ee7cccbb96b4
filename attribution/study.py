"""Beresnyák's experiment: many random portfolios, each attributed under every linking method."""

from dataclasses import dataclass

import numpy as np

from attribution.arrays import AttributionError, Floats, Ints, Mask, compound
from attribution.brinson import Decisions, Exposure, brinson
from attribution.choices import Linking, Model
from attribution.effects import BRINSON_EFFECTS
from attribution.methods import METHODS
from attribution.order import OrderLimits

STUDIED = (
    Linking.CARINO,
    Linking.MENCHERO,
    Linking.FRONGELLO,
    Linking.FRONGELLO_REVERSE,
    Linking.FRONGELLO_MODIFIED,
    Linking.ORDER_NEUTRAL,
    Linking.DAVIES_LAKER,
    Linking.GEOMETRIC_WEBER,
)
"""Her seven methods and `order-neutral`. The geometric one is Weber's, with three effects."""

STEPS = 10
MIN_CONSTITUENTS = 3
MIN_PERIODS = 3
MIN_PORTFOLIOS = 10 * len(STUDIED)
_CELLS_A_BATCH = 250_000


@dataclass(frozen=True)
class Trials:
    """Arrays are (methods, effects, portfolios) in the order of `STUDIED` and `BRINSON_EFFECTS`.

    `roughness` is the sum of a cumulative path's squared steps, and `concentration` a portfolio's
    sum of squared weights.
    """

    final: Floats
    roughness: Floats
    returns: Floats
    benchmark_return: float
    concentration: Floats
    flagged: Mask

    @property
    def gaps(self) -> Floats:
        forward, reverse = (
            STUDIED.index(m) for m in (Linking.FRONGELLO, Linking.FRONGELLO_REVERSE)
        )
        gaps: Floats = self.final[forward] - self.final[reverse]
        return gaps


def draw_portfolios(count: int, constituents: int, seed: int) -> Floats:
    """Weights in steps of 10%, every combination being as likely as any other.

    A portfolio is a row of ten tenths with dividers among them, so choosing the tenths' places
    uniformly chooses the portfolio uniformly.
    """
    rng = np.random.default_rng(seed)
    places = np.sort(np.argsort(rng.random((count, STEPS + constituents - 1)))[:, :STEPS])
    weights = np.zeros((count, constituents))
    np.add.at(weights, (np.arange(count)[:, None], places - np.arange(STEPS)), 1.0)
    return weights / STEPS


def _exposure(weights: Floats, returns: Floats, member: Floats) -> Exposure:
    """Constant weights (portfolios, securities), rolled up to (portfolios, periods, segments)."""
    weight = (weights @ member)[:, None, :]
    return Exposure(weight, np.abs(weight), returns @ (weights[:, :, None] * member))


def run_trials(
    portfolios: Floats, benchmark: Floats, returns: Floats, segments: Ints, limits: OrderLimits
) -> Trials:
    """`returns` is (periods, securities), and `segments` gives each security's segment."""
    for have, need, what in (
        (len(benchmark), MIN_CONSTITUENTS, "constituents"),
        (len(returns), MIN_PERIODS, "periods"),
        (len(portfolios), MIN_PORTFOLIOS, "portfolios"),
        (len(set(segments.tolist())), 2, "sectors among its constituents"),
    ):
        if have < need:
            raise AttributionError(f"The study needs at least {need} {what}, and has {have}.")
    if (returns <= -1).any():
        raise AttributionError("A constituent loses everything in this window. End it earlier.")
    member = np.eye(int(segments.max()) + 1)[segments]
    index = _exposure(benchmark[None], returns, member)
    final, roughness = np.empty((2, len(STUDIED), len(BRINSON_EFFECTS), len(portfolios)))
    totals = np.empty(len(portfolios))
    size = max(_CELLS_A_BATCH // (len(returns) * member.shape[1]), 1)
    for first in range(0, len(portfolios), size):
        batch = slice(first, first + size)
        fund = _exposure(portfolios[batch], returns, member)
        effects = brinson(fund, index, Model.BRINSON_FACHLER)
        own = fund.earned.sum(axis=-1)
        summed = {name: effect.sum(axis=-1, keepdims=True) for name, effect in effects.items()}
        decisions = Decisions(own, np.broadcast_to(index.earned.sum(axis=-1), own.shape), summed)
        totals[batch] = compound(own)
        for at, linking in enumerate(STUDIED):
            paths = np.stack(list(METHODS[linking].paths(decisions).values()))
            final[at, :, batch] = paths[..., -1]
            roughness[at, :, batch] = (np.diff(paths, prepend=0.0) ** 2).sum(axis=-1)
    forward, reverse = (
        final[STUDIED.index(m)] for m in (Linking.FRONGELLO, Linking.FRONGELLO_REVERSE)
    )
    return Trials(
        final,
        roughness,
        totals,
        float(compound(returns @ benchmark)),
        (portfolios**2).sum(axis=1),
        limits.crossed(forward, reverse).sum(axis=0) > 0,
    )
