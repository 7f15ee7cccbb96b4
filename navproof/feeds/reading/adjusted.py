"""Adjusted closes: whether they agree with the columns beside them, and how to join them on."""

from dataclasses import dataclass

import numpy as np

from warehouse.series import Adjustment, Floats

_TOLERANCE = 0.001
_ROUND_DECIMALS = 4
_REVERSE_SPLIT = -0.2


@dataclass(frozen=True)
class Download:
    """One security's rows in date order. A column that the file lacks is `None`."""

    adjusted: Floats
    closes: Floats | None
    payouts: Floats | None
    splits: Floats | None

    def disagreements(self) -> list[tuple[int, float, float]]:
        """Each row whose adjusted move is not that of its close and payout, with both moves."""
        if self.closes is None:
            return []
        before, after = self.closes[:-1], self.closes[1:]
        paid = 0.0 if self.payouts is None else self.payouts[1:]
        shown = self.adjusted[1:] / self.adjusted[:-1]
        # Some vendors' closes allow for splits already. Some take the payout off the day before.
        options = [
            move
            for split in (1.0, 1.0 if self.splits is None else self.splits[1:])
            for move in ((after * split + paid) / before, after * split / _net(before, paid))
        ]
        excess = shown / options[0] - 1
        off = np.min([np.abs(shown / move - 1) for move in options], axis=0) > self._rounding()
        if self.payouts is None:
            off &= excess < 0
        if self.splits is None:
            off &= np.abs(excess) < -_REVERSE_SPLIT
        return [(at + 1, shown[at] - 1, options[0][at] - 1) for at in np.flatnonzero(off).tolist()]

    def _rounding(self) -> Floats:
        cents = np.allclose(self.adjusted, self.adjusted.round(2), 1e-7, 0)
        return _TOLERANCE + (0.02 if cents else 0.0002) / self.adjusted[1:]

    def adjustment(self) -> Adjustment:
        closes = self._unadjusted() if self.closes is None else self.closes
        if closes is None or (self.payouts is None and len(closes) == 1):
            return Adjustment(np.nan, self._closing())
        factors = self.adjusted / closes
        steps = factors[:-1] / factors[1:]
        splits = np.ones(len(closes)) if self.splits is None else self.splits
        outside = np.append(True, np.abs(np.log(steps)) < np.abs(np.log(splits[1:])) / 2)
        # Vendors reinvest on the day before the ex-date. From one download's end to the next, the
        # return is to be that of the closes, with each payout reinvested on its ex-date.
        paid = np.zeros(len(closes)) if self.payouts is None else self.payouts
        reinvested = closes / (closes + paid)
        ours = np.where((paid[1:] > 0) & (splits[1:] == 1), reinvested[1:], steps)
        return Adjustment(
            opening=factors[-1] * ours.prod() * reinvested[0],
            closing=self._closing() if self.closes is None else factors[-1],
            split=splits[outside].prod(),
            has_payouts=self.payouts is not None,
        )

    def _unadjusted(self) -> Floats | None:
        """Undo the adjustment for each payout, from the last to the first."""
        if self.payouts is None:
            return None
        closes = self.adjusted.copy()
        for at in np.flatnonzero(self.payouts[1:])[::-1]:
            closes[: at + 1] *= 1 + self.payouts[at + 1] / closes[at]
        return closes

    def _closing(self) -> float:
        """Closes that end in round prices were downloaded before any further payout."""
        last = self.adjusted[-1:]
        return 1.0 if np.allclose(last, last.round(_ROUND_DECIMALS), 1.2e-7, 0) else np.nan


def _net(closes: Floats, payouts: Floats | float) -> Floats:
    return np.asarray(np.maximum(closes - payouts, 1e-12))
