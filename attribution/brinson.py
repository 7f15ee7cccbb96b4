"""Single-period Brinson effects. Arrays are (..., periods, segments)."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from attribution.arrays import Floats, Ints, Mask, ratio
from attribution.choices import Model

NET_SHARE = 0.1
"""A segment whose longs and shorts net to less than this share of their gross has no return."""


@dataclass(frozen=True)
class Exposure:
    """One side's start weights by segment, net and gross, and their weight × return."""

    weight: Floats
    gross: Floats
    earned: Floats

    @cached_property
    def has_return(self) -> Mask:
        return (self.gross > 0) & (np.abs(self.weight) >= NET_SHARE * self.gross)

    def returns(self, otherwise: Floats | float) -> Floats:
        return ratio(self.earned, self.weight, self.has_return, otherwise)

    def __getitem__(self, periods: slice | Mask) -> Self:
        return type(self)(*(getattr(self, part.name)[periods] for part in fields(self)))


@dataclass(frozen=True)
class Decisions:
    """What linking starts from: period returns, and a model's effects by segment.

    The effects explain the returns in local currency. `currency` holds what exchange rates added
    to the fund's and to the benchmark's return, where they added anything. `unassigned` is
    selection that is in no segment. `weights` and `markets` are the fund's and the benchmark's
    weights, and the benchmark's returns, by segment.
    """

    fund: Floats
    benchmark: Floats
    effects: dict[str, Floats]
    currency: tuple[Floats, Floats] | None = None
    unassigned: Floats | None = None
    weights: tuple[Floats, Floats] | None = None
    markets: Floats | None = None

    @cached_property
    def totals(self) -> dict[str, Floats]:
        """Each effect by period, with the currency effect where there is one."""
        totals = {name: effect.sum(axis=-1) for name, effect in self.effects.items()}
        if self.unassigned is not None:
            totals["selection"] = totals["selection"] + self.unassigned
        if self.currency:
            totals["currency"] = self.currency[0] - self.currency[1]
        return totals

    @property
    def local(self) -> tuple[Floats, Floats]:
        """The fund's and the benchmark's returns before exchange rates."""
        if not self.currency:
            return self.fund, self.benchmark
        return self.fund - self.currency[0], self.benchmark - self.currency[1]


def benchmark_returns(fund: Exposure, benchmark: Exposure, given: Floats | None = None) -> Floats:
    """Each segment's benchmark return: its own, else one given, else the fund's, else the total."""
    stand_in = fund.returns(otherwise=benchmark.earned.sum(axis=-1, keepdims=True))
    if given is not None:
        stand_in = np.where(np.isnan(given), stand_in, given)
    return benchmark.returns(otherwise=stand_in)


def brinson(
    fund: Exposure, benchmark: Exposure, model: Model, given: Floats | None = None
) -> dict[str, Floats]:
    """Allocation, selection and interaction, which sum to the period's excess return."""
    b = benchmark_returns(fund, benchmark, given)
    active = fund.weight - benchmark.weight
    hurdle = benchmark.earned.sum(axis=-1, keepdims=True) if model is Model.BRINSON_FACHLER else 0
    lead = fund.returns(otherwise=b) - b
    netted = ((fund.gross > 0) & ~fund.has_return) | ((benchmark.gross > 0) & ~benchmark.has_return)
    beyond_allocation = fund.earned - benchmark.earned - active * b
    return {
        "allocation": active * (b - hurdle),
        "selection": np.where(netted, beyond_allocation, benchmark.weight * lead),
        "interaction": np.where(netted, 0.0, active * lead),
    }


def within_parent(
    fund: Exposure, benchmark: Exposure, parents: tuple[Exposure, Exposure], parent_of: Ints
) -> dict[str, Floats]:
    """A nested level's allocation against its parent, and the selection that is left below it.

    Where the benchmark does not hold the parent, the decision was taken a level higher and
    nothing is left here.
    """
    held = parents[1].has_return[:, parent_of]
    scale = ratio(parents[0].weight[:, parent_of], parents[1].weight[:, parent_of], held, 0.0)
    parent_return = benchmark_returns(*parents)[:, parent_of]
    b = benchmark.returns(otherwise=fund.returns(otherwise=parent_return))
    allocation = (fund.weight - scale * benchmark.weight) * (b - parent_return)
    return {
        "allocation": np.where(held, allocation, 0.0),
        "selection": fund.earned - fund.weight * b,
    }
