"""How far an estimated attribution may be from the true one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from attribution.arrays import Floats
from attribution.linking import Linker

NINETY_PERCENT = 1.6448536269514722
"""Standard deviations on either side."""


def margin(errors: Floats) -> Floats:
    """Half of the 90% interval, from independent errors along the first axis."""
    return np.asarray(NINETY_PERCENT * np.sqrt((errors**2).sum(axis=0)))


@dataclass(frozen=True)
class Margins:
    """Half-widths of 90% intervals. The fund's return is known, so selection has allocation's.

    `errors` are those of allocation, as (errors, periods, segments).
    """

    errors: Floats
    linker: Linker
    returns: tuple[Floats, Floats]

    @cached_property
    def _linked(self) -> Floats:
        return np.asarray(self.linker.coefficients(*self.returns) @ self.errors)

    @property
    def total(self) -> float:
        return float(margin(self._linked.sum(axis=1)))

    @property
    def segments(self) -> Floats:
        return margin(self._linked)

    @property
    def path(self) -> Floats:
        return margin(self.linker.path(*self.returns, self.errors.sum(axis=2)))
