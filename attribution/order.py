"""How much of a result depends on the order in which the periods came."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Floats, Mask, compound, plain
from attribution.brinson import Decisions
from attribution.choices import Linking, Per
from attribution.dates import calendar_slices
from attribution.intervals import margin
from attribution.linking import LINKERS, growth_before
from attribution.methods import weigh

_FORWARD = LINKERS[Linking.FRONGELLO].coefficients
_REVERSE = LINKERS[Linking.FRONGELLO_REVERSE].coefficients


@dataclass(frozen=True)
class OrderLimits:
    """A gap is flagged if it is large both in itself and against its effect, or flips the sign."""

    gap_bp: float = 25.0
    gap_share_pct: float = 5.0
    sign_change_bp: float = 1.0

    def crossed(self, forward: Floats, reverse: Floats) -> Mask:
        gap = np.abs(forward - reverse)
        large = (gap >= self.gap_bp / 1e4) & (
            gap >= self.gap_share_pct / 100 * np.abs(forward + reverse) / 2
        )
        crossed: Mask = large | ((gap >= self.sign_change_bp / 1e4) & (forward * reverse < 0))
        return crossed


def frongello_range(fund: Floats, benchmark: Floats, effect: Floats) -> tuple[float, float]:
    """The lowest and highest Frongello value over all orders of the periods.

    Whether two neighbours gain by swapping depends only on the angle between their vectors
    (effect, shortfall), so both extremes are rotations of the order by angle or of its reverse.
    """
    relative, scaled = (1 + fund) / (1 + benchmark), effect / (1 + benchmark)
    by_angle = np.argsort(np.arctan2(1 - relative, scaled))
    values = []
    for order in (by_angle, by_angle[::-1]):
        before = growth_before(relative[order] - 1)
        terms = scaled[order] * before
        head = np.cumsum(terms) - terms
        values.append((terms.sum() - head + relative.prod() * head) / before)
    found = np.concatenate(values) * (1 + compound(benchmark))
    return float(found.min()), float(found.max())


@dataclass(frozen=True)
class OrderDependence:
    """Frongello against its reverse, always on the model's separate effects.

    `_errors` are those of an estimated allocation, as (errors, periods).
    """

    _decisions: Decisions
    _ends: Dates
    _segments: pd.Index
    limits: OrderLimits
    _errors: Floats | None = None

    @cached_property
    def _scales(self) -> tuple[Floats, Floats]:
        returns = self._decisions.fund, self._decisions.benchmark
        return _FORWARD(*returns), _REVERSE(*returns)

    def _linked(self, scale: Floats) -> dict[str, float]:
        return {name: float(scale @ effect) for name, effect in self._decisions.totals.items()}

    @cached_property
    def forward(self) -> dict[str, float]:
        return self._linked(self._scales[0])

    @cached_property
    def reverse(self) -> dict[str, float]:
        return self._linked(self._scales[1])

    @property
    def gap(self) -> dict[str, float]:
        return {name: value - self.reverse[name] for name, value in self.forward.items()}

    @property
    def flagged_effects(self) -> list[str]:
        """An estimate's gap must cross the limits wherever in its interval the truth lies."""
        found = []
        for name in self._decisions.effects:
            forward, reverse = np.array([[self.forward[name]], [self.reverse[name]]]) + self._doubts
            if (
                self.limits.crossed(forward, reverse).all()
                and np.ptp(np.sign(forward - reverse)) == 0
            ):
                found.append(name)
        return found

    @cached_property
    def _doubts(self) -> Floats:
        """Shifts of both values: none, and to either end of the gap's interval and of their own."""
        shifts = [np.zeros(2)]
        if self._errors is not None:
            both = self._errors @ np.column_stack(self._scales)
            for errors in (both[:, 0] - both[:, 1], both[:, 0]):
                shift = margin(errors) * (errors @ both) / max(errors @ errors, 1e-300)
                shifts += [shift, -shift]
        return np.array(shifts).T

    @property
    def flagged(self) -> bool:
        return bool(self.flagged_effects)

    @cached_property
    def segments(self) -> pd.DataFrame:
        """The gap by segment and effect."""
        scale = self._scales[0] - self._scales[1]
        gaps = {name: weigh(scale, effect) for name, effect in self._decisions.effects.items()}
        return pd.DataFrame(gaps, index=self._segments)

    @cached_property
    def months(self) -> pd.DataFrame:
        """Each month's part of the gap, the month that causes most of it first."""
        months = calendar_slices(self._ends, Per.MONTH)
        firsts = [month.start for month in months.values()]
        scale = self._scales[0] - self._scales[1]
        parts = pd.DataFrame(
            {
                name: np.add.reduceat(scale * effect, firsts)
                for name, effect in self._decisions.totals.items()
            },
            index=pd.Index(list(months), name="month"),
        )
        widest = max(self._decisions.effects, key=lambda name: abs(self.gap[name]))
        towards_gap = parts[widest].to_numpy() * (1 if self.gap[widest] >= 0 else -1)
        return parts.iloc[np.argsort(-towards_gap, kind="stable")]

    @cached_property
    def range(self) -> dict[str, tuple[float, float]]:
        """Each effect's extremes over all orders of whole months, widened to the reverse value."""
        fund, benchmark = self._decisions.fund, self._decisions.benchmark
        months = list(calendar_slices(self._ends, Per.MONTH).values())
        scales = [_FORWARD(fund[month], benchmark[month]) for month in months]
        returns = [np.array([compound(side[m]) for m in months]) for side in (fund, benchmark)]
        found = {}
        for name, effect in self._decisions.totals.items():
            monthly = np.array([c @ effect[m] for c, m in zip(scales, months, strict=True)])
            ends = (*frongello_range(returns[0], returns[1], monthly), self.reverse[name])
            found[name] = (min(*ends, self.forward[name]), max(*ends, self.forward[name]))
        return found

    def to_dict(self) -> dict[str, Any]:
        parts = ("forward", "reverse", "gap", "flagged", "flagged_effects", "segments", "months")
        document: dict[str, Any] = plain({part: getattr(self, part) for part in parts})
        document["range"] = {k: {"low": low, "high": high} for k, (low, high) in self.range.items()}
        document["limits"] = dict(vars(self.limits))
        return document
