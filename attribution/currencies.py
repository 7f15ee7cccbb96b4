"""Currency by currency, with forwards: Karnosky and Singer's idea, in simple returns.

A position's market is judged on its local return plus the forward premium, which is what it would
have earned hedged. The currency is judged on what a forward on it earned.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import Floats, Mask


@dataclass(frozen=True)
class Hedges:
    """As (periods, currencies), with the base currency's column at `base`.

    `moves` are the currencies' returns. Each side's forwards are weights, negative when sold, and
    `ratios` sell a share of whatever it holds.
    """

    names: list[str]
    base: int
    moves: Floats
    premiums: Floats
    forwards: Floats
    ratios: Floats


@dataclass(frozen=True)
class Currencies:
    """`held`, `forwards` and what was `earned` locally are (sides, periods, currencies)."""

    names: list[str]
    moves: Floats
    premiums: Floats
    held: Floats
    forwards: Floats
    earned: Floats

    @classmethod
    def of(cls, hedges: Hedges, held: Floats, earned: Floats) -> Self:
        """The leg of each forward in the base currency is added."""
        forwards = hedges.forwards - hedges.ratios * held
        forwards[..., hedges.base] -= forwards.sum(axis=-1)
        return cls(hedges.names, hedges.moves, hedges.premiums, held, forwards, earned)

    def within(self, kept: Mask) -> Self:
        parts = ("moves", "premiums", "held", "forwards", "earned")
        return replace(self, **{name: getattr(self, name)[..., kept, :] for name in parts})

    @property
    def _forward_returns(self) -> Floats:
        return (np.nan_to_num(self.moves) - self.premiums) / (1 + self.premiums)

    @property
    def hedging(self) -> Floats:
        """What each side's forwards earned, less the premium that its markets are credited with."""
        return np.asarray(
            (self.forwards * self._forward_returns - self.held * self.premiums).sum(axis=-1)
        )

    def table(self, scale: Floats) -> pd.DataFrame:
        """Average weights, compounded returns, and effects linked by these coefficients."""
        forward, exposed = self._forward_returns, self.held + self.forwards
        hurdle = (exposed[1] * forward).sum(axis=1, keepdims=True)
        cross = self.earned * np.nan_to_num(self.moves) + self.held * self.premiums * forward
        columns = {
            f"{side}_{name}": values[at].mean(axis=0)
            for name, values in (("weight", self.held), ("forward", self.forwards))
            for at, side in enumerate(("portfolio", "benchmark"))
        }
        columns |= {
            "currency_return": np.nanprod(1 + self.moves, axis=0) - 1,
            "forward_premium": np.prod(1 + self.premiums, axis=0) - 1,
            "effect": scale @ ((exposed[0] - exposed[1]) * (forward - hurdle)),
            "cross_product": scale @ (cross[0] - cross[1]),
        }
        table = pd.DataFrame(columns, pd.Index(self.names, name="currency"))
        return pd.DataFrame(table[(self.held != 0).any(axis=(0, 1)) | exposed.any(axis=(0, 1))])
