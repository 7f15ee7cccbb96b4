"""Funds ranked under each formula and ρ, as in Rácz's Tables 3 and 4."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from attribution.arrays import plain
from screening.headline import Headline
from screening.measures import Formula, ScreeningError


@dataclass(frozen=True)
class Comparison:
    """`values` and `ranks` have a row for each fund, and columns such as `ingersoll_3`,
    `brown_doubt_ratio` and `sharpe_ratio`. Rank 1 is the highest value.

    `agreement` has a row for each ρ and for the doubt ratio: how far Brown's formula is from
    Ingersoll's, how well they correlate, and how many funds change rank.
    """

    values: pd.DataFrame
    ranks: pd.DataFrame
    agreement: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = plain(vars(self))
        return document


def compare(headlines: Mapping[str, Headline]) -> Comparison:
    """Rank funds whose measures were taken over the same window."""
    if not headlines:
        raise ScreeningError("There is no fund to compare.")
    if not all(isinstance(each, Headline) for each in headlines.values()):
        raise ScreeningError("Give each fund's `headline`, from the result of `screen`.")
    if len(windows := {each.window: fund for fund, each in headlines.items()}) > 1:
        spans = (f"{fund} from {start} to {end}" for (start, end), fund in windows.items())
        raise ScreeningError(f"Only like windows are compared: {', '.join(spans)}.")
    rows = {
        fund: {
            **{f"{f}_{rho}": value for f in Formula for rho, value in each.mppm[f].items()},
            **{f"{f}_doubt_ratio": each.doubt_ratio[f] for f in Formula},
            "sharpe_ratio": each.sharpe_ratio,
        }
        for fund, each in headlines.items()
    }
    values = pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("fund")
    ranks = values.rank(ascending=False, method="min")
    agreement = {}
    for measure in (*next(iter(headlines.values())).mppm[Formula.INGERSOLL], "doubt_ratio"):
        pair = [f"{formula}_{measure}" for formula in Formula]
        difference = values[pair[1]] - values[pair[0]]
        places = ranks[pair].dropna().to_numpy()
        agreement[measure] = {
            "mean_difference": difference.mean(),
            "largest_difference": difference.abs().max(),
            "correlation": _correlation(values[pair]),
            "rank_correlation": _correlation(ranks[pair]),
            "rank_changes": int((places[:, 0] != places[:, 1]).sum()),
        }
    table = pd.DataFrame.from_dict(agreement, orient="index").rename_axis("measure")
    return Comparison(values, ranks.astype("Int64"), table)


def _correlation(pair: pd.DataFrame) -> float:
    both = pair.dropna().to_numpy()
    return float(np.corrcoef(both.T)[0, 1]) if len(both) > 1 and both.std(axis=0).all() else np.nan
