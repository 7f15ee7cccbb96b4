"""Which snapshots of weights are complete enough to use."""

import numpy as np

from attribution.arrays import as_date
from attribution.holdings import Snapshots
from navproof.errors import Unavailable
from navproof.results.catalogue.holdings import (
    ListCutShort,
    SnapshotSetAside,
    ValuesNotPositive,
    WeightsNotWhole,
)
from navproof.results.catalogue.obstacles import NoCompleteSnapshot
from warehouse.snapshots import SnapshotRows

_SHORT_LISTS_DOUBTED = 5
"""After this many short lists in a row, the fund is taken to have become smaller."""


def _incomplete_values(rows: SnapshotRows, owner: str) -> list[SnapshotSetAside]:
    """Market values sum to 100% of themselves, so a top-ten list shows only against the last."""
    totals, counts = rows.amounts.sum(axis=1), (rows.amounts != 0).sum(axis=1)

    def is_cut_short(at: int, last: int) -> bool:
        shrunk = counts[at] <= counts[last] / 2 and totals[at] < 0.8 * totals[last]
        return bool(shrunk and at - last <= _SHORT_LISTS_DOUBTED)

    set_aside: list[SnapshotSetAside] = []
    last = None
    for at in np.flatnonzero(rows.valued).tolist():
        date = as_date(rows.dates[at])
        if totals[at] <= 0:
            set_aside.append(ValuesNotPositive(owner=owner, date=date, total=totals[at]))
        elif last is not None and is_cut_short(at, last):
            set_aside.append(
                ListCutShort(
                    owner=owner, date=date, positions=counts[at], positions_before=counts[last]
                )
            )
        else:
            last = at
    return set_aside


def usable(
    rows: SnapshotRows, owner: str, remainder_is_cash: bool | None = None
) -> tuple[Snapshots, list[SnapshotSetAside]]:
    """The snapshots as weights of 100%, and the others. An index has no `remainder_is_cash`."""
    set_aside = _incomplete_values(rows, owner)
    keep = ~np.isin(rows.dates, np.array([each.date for each in set_aside], rows.dates.dtype))
    weights = rows.amounts[keep] / np.where(rows.valued, rows.amounts.sum(axis=1), 1.0)[keep, None]
    snapshots, sums = Snapshots(rows.dates[keep], rows.securities, weights).usable(
        bool(remainder_is_cash)
    )
    set_aside += [WeightsNotWhole(owner=owner, date=date, total=sums[date]) for date in sums]
    set_aside.sort(key=lambda snapshot: snapshot.date)
    if not len(snapshots.dates):
        raise Unavailable(
            NoCompleteSnapshot(
                owner=owner, latest=set_aside[-1], rest_may_be_cash=remainder_is_cash is False
            )
        )
    return snapshots, set_aside
