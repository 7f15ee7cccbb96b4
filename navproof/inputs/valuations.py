"""Prices that came inside holdings files, for securities that have no others."""

import numpy as np
import pandas as pd

from attribution.arrays import Floats
from navproof.inputs.jumps import SPLITS
from warehouse.series import Series

_PRICE_SLACK, _QUANTITY_SLACK = 0.2, 0.1


def _splits(prices: Floats, quantities: Floats) -> Floats:
    """Where the shares multiply by a usual ratio just as the price is divided by it."""
    with np.errstate(divide="ignore", invalid="ignore"):
        grown, fallen = quantities[1:] / quantities[:-1], prices[:-1] / prices[1:]
    ratios, found = np.concatenate([SPLITS, 1 / SPLITS]), np.ones(len(prices))
    for at in np.flatnonzero((grown > 0) & np.isfinite(grown) & ((fallen > 1.3) | (fallen < 0.77))):
        ratio = ratios[np.abs(np.log(ratios / grown[at])).argmin()]
        if (
            abs(grown[at] / ratio - 1) < _QUANTITY_SLACK
            and abs(fallen[at] / ratio - 1) < _PRICE_SLACK
        ):
            found[at + 1] = ratio
    return found


def prices_in(valuations: pd.DataFrame) -> dict[str, tuple[Series, bool]]:
    """Each security's prices, and whether they are in its holder's currency and not its own.

    They are those of the holder that has the most, and others' on further dates.
    """
    rows, found = valuations.dropna(subset="price"), {}
    rows = rows.assign(count=-rows.groupby(["security", "owner"])["price"].transform("size"))
    rows = rows.sort_values(["security", "date", "count", "owner"]).drop_duplicates(
        ["security", "date"]
    )
    columns = {name: rows[name].to_numpy() for name in ("price", "quantity", "in_base")}
    dates, currencies = (
        rows["date"].to_numpy("datetime64[D]"),
        rows["currency"].fillna("").to_numpy(object),
    )
    for security, at in rows.groupby("security").indices.items():
        if len(at := at[columns["in_base"][at] == columns["in_base"][at[-1]]]) < 2:
            continue
        prices, in_base = columns["price"][at], bool(columns["in_base"][at[-1]])
        splits = _splits(prices, columns["quantity"][at].astype(float))
        stated = None if in_base or not currencies[at].any() else currencies[at]
        series = Series(dates[at], prices, np.zeros(len(at)), splits, currencies=stated)
        found[str(security)] = series, in_base
    return found
