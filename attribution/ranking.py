"""Ranking managers period by period, and whether their ranks last (Zomorodian et al.)."""

from dataclasses import dataclass
from itertools import pairwise
from math import factorial

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from attribution.arrays import AttributionError, Floats, aligned, days_of

MIN_FUNDS = 2
MIN_PERSISTENCE_FUNDS = 4
"""With fewer funds, even a perfect repeat of the ranks is too likely by chance to mean anything."""


@dataclass(frozen=True)
class Persistence:
    """Spearman's correlation with its two-sided permutation p-value, and who stayed where.

    Winners are above the median and losers below it; a fund at the median is neither.
    """

    funds: int
    correlation: float | None
    p_value: float | None
    winner_winner: int
    winner_loser: int
    loser_winner: int
    loser_loser: int


def persistence(earlier: ArrayLike, later: ArrayLike, seed: int = 0) -> Persistence:
    """From the same funds' results in two periods, a higher value being better."""
    first, second = (
        np.asarray(earlier, dtype=float),
        np.asarray(aligned(later, earlier), dtype=float),
    )
    if first.ndim != 1 or first.shape != second.shape or not np.isfinite(first + second).all():
        raise AttributionError("Give each fund's result in both periods, with none missing.")
    if len(first) < MIN_PERSISTENCE_FUNDS:
        raise AttributionError(
            f"Persistence needs at least {MIN_PERSISTENCE_FUNDS} funds that are ranked in both "
            f"periods, and there are {len(first)}."
        )
    x, y = (scipy.stats.rankdata(each) - (len(each) + 1) / 2 for each in (first, second))
    correlation = p_value = None
    if x.any() and y.any():
        scale = float(np.sqrt((x @ x) * (y @ y)))

        def size(shuffled: Floats, axis: int) -> Floats:
            found: Floats = np.abs(shuffled @ y) / scale
            return found

        test = scipy.stats.permutation_test(
            (x,),
            size,
            permutation_type="pairings",
            vectorized=True,
            n_resamples=min(factorial(min(len(x), 9)), 20_000),
            batch=2000,
            alternative="greater",
            rng=seed,
        )
        correlation, p_value = float(x @ y) / scale, float(test.pvalue)
    sides = [np.sign(each - np.median(each)) for each in (first, second)]
    counts = (int(((sides[0] == a) & (sides[1] == b)).sum()) for a in (1, -1) for b in (1, -1))
    return Persistence(len(first), correlation, p_value, *counts)


@dataclass(frozen=True)
class Ranking:
    """`ranks` has a row for each period and fund, with each measure and its rank (1 is best).

    `persistence` has a row for each measure and pair of successive periods. `left_out` says which
    fund was not ranked in which period, and `warnings` what could not be done and why.
    """

    ranks: pd.DataFrame
    persistence: pd.DataFrame
    left_out: list[str]
    warnings: list[str]


def rank(results: pd.DataFrame) -> Ranking:
    """Rank from a table with the columns period, fund, start and end, and one for each measure.

    Within a period, only the funds that share its most common window are compared.
    """
    measures = _measures(results)
    ends = pd.Series(days_of(pd.Index(results["end"]))).groupby(results["period"].to_numpy()).max()
    periods = ends.sort_values(kind="stable").index.tolist()
    tables, left_out, warnings = {}, [], []
    for period, rows in results.sort_values(["period", "fund"], ignore_index=True).groupby(
        "period"
    ):
        like = _like_windows(rows)
        ranked = like.sum() >= MIN_FUNDS
        left_out += [
            f"{row.fund} in {period}: it covers {row.start} to {row.end}, unlike the others."
            for row in rows[~like if ranked else like | ~like].itertuples()
        ]
        if ranked:
            places = rows.loc[like, measures].round(12).rank(ascending=False, method="min")
            tables[period] = rows[like].join(places.astype(int).add_suffix("_rank"))
    if not tables:
        raise AttributionError(
            f"Ranking needs at least {MIN_FUNDS} funds with results over the same window, and no "
            f"period has more than one. There are results for {results['fund'].nunique()}."
        )
    if len(tables) < 2:
        warnings.append("Persistence needs at least 2 periods, and there is 1.")
    pairs = []
    for earlier, later in pairwise(periods):
        if earlier not in tables or later not in tables:
            continue
        both = tables[earlier].merge(tables[later], on="fund", suffixes=("", "_later"))
        try:
            for measure in measures:
                found = persistence(both[measure].round(12), both[f"{measure}_later"].round(12))
                pairs.append(
                    {"measure": measure, "earlier": earlier, "later": later, **vars(found)}
                )
        except AttributionError as error:
            warnings.append(str(error))
    best_first = f"{measures[0]}_rank"
    table = pd.concat(
        tables[p].sort_values(best_first, kind="stable") for p in periods if p in tables
    )
    return Ranking(
        table.reset_index(drop=True), pd.DataFrame(pairs), left_out, list(dict.fromkeys(warnings))
    )


def _measures(results: pd.DataFrame) -> list[str]:
    keys = ["period", "fund", "start", "end"]
    measures = [name for name in results.columns if name not in keys]
    if not measures or not set(keys) <= set(results.columns):
        raise AttributionError(f"Ranking needs the columns {', '.join(keys)}, and a measure.")
    for name in measures:
        if not pd.api.types.is_numeric_dtype(results[name]):
            raise AttributionError(f"The measure {name!r} does not hold numbers.")
    for rows, fault in (
        (results.isna().any(axis=1), "a missing value"),
        (results.duplicated(keys[:2]), "two rows"),
    ):
        if rows.any():
            first = results[rows].iloc[0]
            raise AttributionError(f"{first['fund']} has {fault} in {first['period']}.")
    return measures


def _like_windows(rows: pd.DataFrame) -> np.ndarray:
    """The rows with the most common window, or the longest. A holiday may shift an end."""
    starts, ends = (days_of(pd.Index(rows[name])) for name in ("start", "end"))

    def alike(dates: np.ndarray) -> np.ndarray:
        months = dates.astype("datetime64[M]")
        closing = (dates + np.timedelta64(5, "D")).astype("datetime64[M]") > months
        same_close = closing & closing[:, None] & (months == months[:, None])
        found: np.ndarray = (dates == dates[:, None]) | same_close
        return found

    matches = alike(starts) & alike(ends)
    best: np.ndarray = matches[np.lexsort((ends - starts, matches.sum(axis=1)))[-1]]
    return best
