"""Which snapshots of weights are complete enough to use."""

from dataclasses import dataclass

import numpy as np

from attribution.arrays import AttributionError, Day
from attribution.holdings import Snapshots
from warehouse.snapshots import SnapshotRows

_SHORT_LISTS_DOUBTED = 5
"""After this many short lists in a row, the fund is taken to have become smaller."""


class Unavailable(AttributionError):
    """The fund lacks something that attribution needs. That is a fact about it, not a failure."""


@dataclass(frozen=True)
class SetAside:
    owner: str
    date: Day
    reason: str

    def __str__(self) -> str:
        return (
            f"The snapshot of {self.owner} for {self.date} {self.reason}, so it may be truncated "
            "and was set aside."
        )


def _incomplete_values(rows: SnapshotRows) -> dict[str, str]:
    """Market values sum to 100% of themselves, so a top-ten list shows only against the last."""
    totals, counts = rows.amounts.sum(axis=1), (rows.amounts != 0).sum(axis=1)

    def is_cut_short(at: int, last: int) -> bool:
        shrunk = counts[at] <= counts[last] / 2 and totals[at] < 0.8 * totals[last]
        return bool(shrunk and at - last <= _SHORT_LISTS_DOUBTED)

    reasons, last = {}, None
    for at in np.flatnonzero(rows.valued).tolist():
        date = str(rows.dates[at])
        if totals[at] <= 0:
            reasons[date] = f"has a total market value of {totals[at]:,.0f}"
        elif last is not None and is_cut_short(at, last):
            reasons[date] = f"has {counts[at]} positions where the last had {counts[last]}"
        else:
            last = at
    return reasons


def usable(
    rows: SnapshotRows, owner: str, remainder_is_cash: bool | None = None
) -> tuple[Snapshots, list[SetAside]]:
    """The snapshots as weights of 100%, and the others. An index has no `remainder_is_cash`."""
    reasons = _incomplete_values(rows)
    keep = ~np.isin(rows.dates, np.array(list(reasons), rows.dates.dtype))
    weights = rows.amounts[keep] / np.where(rows.valued, rows.amounts.sum(axis=1), 1.0)[keep, None]
    snapshots, sums = Snapshots(rows.dates[keep], rows.securities, weights).usable(
        bool(remainder_is_cash)
    )
    reasons |= {date: f"sums to {total:.1%}" for date, total in sums.items()}
    aside = [SetAside(owner, np.datetime64(date), why) for date, why in sorted(reasons.items())]
    if not len(snapshots.dates):
        hint = " If the rest is cash, set remainder_is_cash = true."
        raise Unavailable(
            f"No snapshot of {owner} is complete. {aside[-1]}{hint * (remainder_is_cash is False)}"
        )
    return snapshots, aside
