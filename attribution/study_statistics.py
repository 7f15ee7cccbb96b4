"""What the study's trials show. Every family of p-values is corrected by Holm's method."""

import warnings
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from attribution.arrays import Floats, plain
from attribution.brinson import EFFECTS
from attribution.choices import Linking
from attribution.study import STUDIED, Trials

Row = dict[str, Any]
_PAIRS = list(combinations(range(len(STUDIED)), 2))
_SHAPIRO_MOST = 5000
_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]


def _corrected(rows: list[Row], key: str = "p_value") -> list[Row]:
    tested = [row for row in rows if row[key] is not None]
    for row, value in zip(tested, holm(np.array([row[key] for row in tested])), strict=True):
        row[key] = value
    return rows


def _correlation(x: Floats, y: Floats) -> float | None:
    return float(np.corrcoef(x, y)[0, 1]) if min(x.std(), y.std()) > 1e-14 else None


def _normality(values: Floats) -> Row:
    if values.std() < 1e-14:
        return dict.fromkeys(
            ("shapiro_w", "shapiro_p_value", "anderson_statistic", "anderson_p_value")
        )
    shapiro = stats.shapiro(values[:_SHAPIRO_MOST] / values.std())
    anderson = stats.anderson(values, method="interpolate")
    return {
        "shapiro_w": shapiro.statistic,
        "shapiro_p_value": shapiro.pvalue,
        "anderson_statistic": anderson.statistic,
        "anderson_p_value": anderson.pvalue,
    }


def _paired(first: Floats, second: Floats) -> Row:
    """Wilcoxon's test, with the rank-biserial correlation: +1 if the first is always greater."""
    differences = first - second
    differences = differences[np.abs(differences) > 1e-12 * np.maximum(np.abs(first), 1e-3)]
    if not len(differences):
        return {"p_value": 1.0, "effect_size": 0.0, "median_difference": 0.0}
    ranks = stats.rankdata(np.abs(differences))
    return {
        "p_value": stats.wilcoxon(differences, method="asymptotic").pvalue,
        "effect_size": (np.sign(differences) @ ranks) / ranks.sum(),
        "median_difference": np.median(first - second),
    }


def _independent(first: Floats, second: Floats) -> Row:
    test = stats.mannwhitneyu(first, second, method="asymptotic")
    size = 2 * test.statistic / (len(first) * len(second)) - 1
    return {"p_value": np.nan_to_num(test.pvalue, nan=1.0), "effect_size": size}


def _compare(values: Floats) -> Row:
    """One measure of one effect across the methods, from (methods, portfolios)."""
    names = [method.value for method in STUDIED]
    # For the independent tests, each method gets portfolios that no other method sees.
    groups = [values[at, at :: len(names)] for at in range(len(names))]
    kruskal: Row = dict.fromkeys(("statistic", "p_value", "effect_size"))
    if np.ptp(np.concatenate(groups)) > 0:
        test = stats.kruskal(*groups)
        size = test.statistic / (values.shape[1] - 1)
        kruskal = {"statistic": test.statistic, "p_value": test.pvalue, "effect_size": size}
    distinct = np.ptp(values, axis=0) > 1e-14
    mean_ranks = stats.rankdata(values, axis=0).mean(axis=1)
    methods = [
        {
            "linking": name,
            "mean": own.mean(),
            "median": np.median(own),
            "mean_rank": mean_ranks[at],
            "smallest_share": ((values.argmin(axis=0) == at) & distinct).mean(),
            "largest_share": ((values.argmax(axis=0) == at) & distinct).mean(),
            **_normality(own),
        }
        for at, (name, own) in enumerate(zip(names, values, strict=True))
    ]
    return {
        "methods": _corrected(methods, "shapiro_p_value"),
        "ordering": [names[at] for at in np.argsort(mean_ranks, kind="stable")],
        "kruskal_wallis": kruskal,
        "wilcoxon": _corrected(
            [
                {"first": names[a], "second": names[b], **_paired(values[a], values[b])}
                for a, b in _PAIRS
            ]
        ),
        "mann_whitney": _corrected(
            [
                {"first": names[a], "second": names[b], **_independent(groups[a], groups[b])}
                for a, b in _PAIRS
            ]
        ),
    }


def _fit(x: Floats, y: Floats, degree: int) -> Row:
    """Least squares, the constant first, with the F-test of the whole fit."""
    if y.std() < 1e-14 or len(np.unique(x.round(12))) <= degree:
        return dict.fromkeys(("coefficients", "r_squared", "p_value"))
    design = np.vander(x, degree + 1, increasing=True)
    coefficients = np.linalg.lstsq(design, y)[0]
    explained = min(1 - float(np.var(y - design @ coefficients) / np.var(y)), 1 - 1e-15)
    free = len(y) - degree - 1
    p_value = stats.f.sf(explained / degree / ((1 - explained) / free), degree, free)
    return {"coefficients": coefficients, "r_squared": explained, "p_value": p_value}


def _regressions(trials: Trials) -> list[Row]:
    models = {
        "return": (trials.returns, 1),
        "return_quadratic": (trials.returns, 2),
        "concentration": (trials.concentration, 1),
    }
    return _corrected(
        [
            {
                "effect": effect,
                "first": STUDIED[a].value,
                "second": STUDIED[b].value,
                "on": name,
                **_fit(x, trials.final[a, at] - trials.final[b, at], degree),
            }
            for at, effect in enumerate(EFFECTS)
            for a, b in _PAIRS
            for name, (x, degree) in models.items()
        ]
    )


def _histogram(values: Floats) -> Row:
    low, high = np.quantile(values, [0.005, 0.995])
    counts, edges = np.histogram(values, 40, (low - 1e-9, high + 1e-9))
    return {"edges": edges, "counts": counts}


def _findings(trials: Trials, document: Row) -> Row:
    """The figures behind Beresnyák's four main findings. She did not have `order-neutral`."""
    hers = [at for at, method in enumerate(STUDIED) if method is not Linking.ORDER_NEUTRAL]
    geometric, carino = (
        hers.index(STUDIED.index(m)) for m in (Linking.GEOMETRIC_WEBER, Linking.CARINO)
    )
    sizes = np.abs(trials.final[hers])
    apart = np.abs(trials.final[hers] - trials.final[hers][carino]).mean(axis=(1, 2))
    apart[carino] = np.inf
    rough = document["roughness"]["selection"]["ordering"]
    return {
        "geometric_smallest_share": dict(
            zip(EFFECTS, (sizes.argmin(axis=0) == geometric).mean(axis=-1), strict=True)
        ),
        "nearest_to_carino": STUDIED[hers[int(apart.argmin())]].value,
        "roughest_selection": rough[-1],
        "selection_interaction_correlation": document["correlations"][0]["pearson"],
    }


def analyse(trials: Trials) -> Row:
    """The four analyses, the regressions and the order-dependence gaps, in JSON's types."""
    measures = {
        "roughness": trials.roughness,
        "final": trials.final,
        "absolute": np.abs(trials.final),
    }
    with warnings.catch_warnings():
        # SciPy warns of samples that are nearly constant, which an effect may well be.
        warnings.simplefilter("ignore")
        document: Row = {
            name: {effect: _compare(values[:, at]) for at, effect in enumerate(EFFECTS)}
            for name, values in measures.items()
        }
    _corrected(
        [document[name][effect]["kruskal_wallis"] for name in measures for effect in EFFECTS]
    )
    document["correlations"] = [
        {
            "linking": method.value,
            "pearson": (pearson := _correlation(selection, interaction)),
            "spearman": pearson
            and _correlation(stats.rankdata(selection), stats.rankdata(interaction)),
        }
        for method, (_, selection, interaction) in zip(STUDIED, trials.final, strict=True)
    ]
    document["distances"] = {
        effect: [np.abs(trials.final[:, at] - own).mean(axis=1) for own in trials.final[:, at]]
        for at, effect in enumerate(EFFECTS)
    }
    document["regressions"] = _regressions(trials)
    gaps = {
        **dict(zip(EFFECTS, np.abs(trials.gaps), strict=True)),
        "largest": np.abs(trials.gaps).max(axis=0),
    }
    document["order_dependence"] = {
        "flagged_share": trials.flagged.mean(),
        "gap_quantiles": {
            name: dict(zip(map(str, _QUANTILES), np.quantile(values, _QUANTILES), strict=True))
            for name, values in gaps.items()
        },
    }
    document["histograms"] = {
        "final": {effect: _histogram(trials.final[0, at]) for at, effect in enumerate(EFFECTS)},
        "gap": {effect: _histogram(trials.gaps[at]) for at, effect in enumerate(EFFECTS)},
    }
    summary = {"benchmark_return": trials.benchmark_return, "mean_return": trials.returns.mean()}
    found: Row = plain(
        {"methods": STUDIED, **summary, "findings": _findings(trials, document), **document}
    )
    return found
