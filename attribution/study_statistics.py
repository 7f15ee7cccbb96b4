"""What the study's trials show. Every family of p-values is corrected by Holm's method."""

import warnings
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import scipy

from attribution.arrays import Floats
from attribution.choices import Linking
from attribution.effects import BRINSON_EFFECTS
from attribution.study import STUDIED, Trials

_PAIRS = list(combinations(range(len(STUDIED)), 2))
_SHAPIRO_MOST = 5000
_QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class MethodSummary:
    linking: Linking
    mean: float
    median: float
    mean_rank: float
    smallest_share: float
    largest_share: float
    shapiro_w: float | None = None
    shapiro_p_value: float | None = None
    anderson_statistic: float | None = None
    anderson_p_value: float | None = None


@dataclass(frozen=True)
class GroupTest:
    statistic: float | None = None
    p_value: float | None = None
    effect_size: float | None = None


@dataclass(frozen=True)
class PairTest:
    """`effect_size` is the rank-biserial correlation: +1 if the first is always greater."""

    first: Linking
    second: Linking
    p_value: float
    effect_size: float


@dataclass(frozen=True)
class MatchedPairTest(PairTest):
    median_difference: float


@dataclass(frozen=True)
class MethodComparison:
    """One measure of one effect, across the methods."""

    methods: list[MethodSummary]
    ordering: list[Linking]
    kruskal_wallis: GroupTest
    wilcoxon: list[MatchedPairTest]
    mann_whitney: list[PairTest]


@dataclass(frozen=True)
class Correlation:
    """Between selection and interaction."""

    linking: Linking
    pearson: float | None
    spearman: float | None


@dataclass(frozen=True)
class Regression:
    """Least squares on two methods' difference, the constant first, with the fit's F-test."""

    effect: str
    first: Linking
    second: Linking
    on: str
    coefficients: list[float] | None = None
    r_squared: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Histogram:
    edges: list[float]
    counts: list[int]


@dataclass(frozen=True)
class GapDistribution:
    flagged_share: float
    gap_quantiles: dict[str, dict[str, float]]


@dataclass(frozen=True)
class Findings:
    """The figures behind Beresnyák's four main findings. She did not have `order-neutral`."""

    geometric_smallest_share: dict[str, float]
    nearest_to_carino: Linking
    roughest_selection: Linking
    selection_interaction_correlation: float | None


_Tested = TypeVar("_Tested", MethodSummary, GroupTest, PairTest, MatchedPairTest, Regression)


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]


def _corrected(family: list[_Tested], field: str = "p_value") -> list[_Tested]:
    tested = [at for at, test in enumerate(family) if getattr(test, field) is not None]
    p_values = holm(np.array([getattr(family[at], field) for at in tested]))
    changes: dict[int, dict[str, Any]] = {
        at: {field: float(p_value)} for at, p_value in zip(tested, p_values, strict=True)
    }
    return [replace(test, **changes.get(at, {})) for at, test in enumerate(family)]


def _correlation(x: Floats, y: Floats) -> float | None:
    return float(np.corrcoef(x, y)[0, 1]) if min(x.std(), y.std()) > 1e-14 else None


def _normality(values: Floats) -> tuple[float, ...]:
    if values.std() < 1e-14:
        return ()
    shapiro = scipy.stats.shapiro(values[:_SHAPIRO_MOST] / values.std())
    anderson = scipy.stats.anderson(values, method="interpolate")
    return shapiro.statistic, shapiro.pvalue, anderson.statistic, anderson.pvalue


def _wilcoxon(first: Floats, second: Floats) -> tuple[float, float, float]:
    differences = first - second
    differences = differences[np.abs(differences) > 1e-12 * np.maximum(np.abs(first), 1e-3)]
    if not len(differences):
        return 1.0, 0.0, 0.0
    ranks = scipy.stats.rankdata(np.abs(differences))
    return (
        scipy.stats.wilcoxon(differences, method="asymptotic").pvalue,
        (np.sign(differences) @ ranks) / ranks.sum(),
        float(np.median(first - second)),
    )


def _mann_whitney(first: Floats, second: Floats) -> tuple[float, float]:
    test = scipy.stats.mannwhitneyu(first, second, method="asymptotic")
    return np.nan_to_num(test.pvalue, nan=1.0), 2 * test.statistic / (len(first) * len(second)) - 1


def _compare(values: Floats) -> MethodComparison:
    """From (methods, portfolios)."""
    # For the independent tests, each method gets portfolios that no other method sees.
    groups = [values[at, at :: len(STUDIED)] for at in range(len(STUDIED))]
    kruskal = GroupTest()
    if np.ptp(np.concatenate(groups)) > 0:
        test = scipy.stats.kruskal(*groups)
        kruskal = GroupTest(test.statistic, test.pvalue, test.statistic / (values.shape[1] - 1))
    distinct = np.ptp(values, axis=0) > 1e-14
    mean_ranks = scipy.stats.rankdata(values, axis=0).mean(axis=1)
    methods = [
        MethodSummary(
            method,
            values[at].mean(),
            float(np.median(values[at])),
            mean_ranks[at],
            ((values.argmin(axis=0) == at) & distinct).mean(),
            ((values.argmax(axis=0) == at) & distinct).mean(),
            *_normality(values[at]),
        )
        for at, method in enumerate(STUDIED)
    ]
    matched = [
        MatchedPairTest(STUDIED[a], STUDIED[b], *_wilcoxon(values[a], values[b])) for a, b in _PAIRS
    ]
    independent = [
        PairTest(STUDIED[a], STUDIED[b], *_mann_whitney(groups[a], groups[b])) for a, b in _PAIRS
    ]
    return MethodComparison(
        _corrected(methods, "shapiro_p_value"),
        [STUDIED[at] for at in np.argsort(mean_ranks, kind="stable")],
        kruskal,
        _corrected(matched),
        _corrected(independent),
    )


def compare_methods(trials: Trials) -> list[dict[str, MethodComparison]]:
    """By effect: for the paths' roughness, the final effects, and their absolute sizes."""
    with warnings.catch_warnings():
        # SciPy warns of samples that are nearly constant, which an effect may well be.
        warnings.simplefilter("ignore")
        measures = [
            {effect: _compare(values[:, at]) for at, effect in enumerate(BRINSON_EFFECTS)}
            for values in (trials.roughness, trials.final, np.abs(trials.final))
        ]
    tests = iter(_corrected([each.kruskal_wallis for by in measures for each in by.values()]))
    return [
        {effect: replace(each, kruskal_wallis=next(tests)) for effect, each in by.items()}
        for by in measures
    ]


def correlations(trials: Trials) -> list[Correlation]:
    return [
        Correlation(
            method,
            pearson := _correlation(selection, interaction),
            pearson
            and _correlation(scipy.stats.rankdata(selection), scipy.stats.rankdata(interaction)),
        )
        for method, (_, selection, interaction) in zip(STUDIED, trials.final, strict=True)
    ]


def distances(trials: Trials) -> dict[str, list[list[float]]]:
    """By effect: the mean absolute difference between each method and each other."""
    return {
        effect: [np.abs(finals - one).mean(axis=1).tolist() for one in finals]
        for effect, finals in zip(BRINSON_EFFECTS, trials.final.swapaxes(0, 1), strict=True)
    }


def _fit(
    x: Floats, y: Floats, degree: int
) -> tuple[list[float] | None, float | None, float | None]:
    if y.std() < 1e-14 or len(np.unique(x.round(12))) <= degree:
        return None, None, None
    design = np.vander(x, degree + 1, increasing=True)
    coefficients = np.linalg.lstsq(design, y)[0]
    explained = min(1 - float(np.var(y - design @ coefficients) / np.var(y)), 1 - 1e-15)
    free = len(y) - degree - 1
    p_value = scipy.stats.f.sf(explained / degree / ((1 - explained) / free), degree, free)
    return coefficients.tolist(), explained, p_value


def regressions(trials: Trials) -> list[Regression]:
    models = {
        "return": (trials.returns, 1),
        "return_quadratic": (trials.returns, 2),
        "concentration": (trials.concentration, 1),
    }
    return _corrected(
        [
            Regression(
                effect,
                STUDIED[a],
                STUDIED[b],
                name,
                *_fit(x, trials.final[a, at] - trials.final[b, at], degree),
            )
            for at, effect in enumerate(BRINSON_EFFECTS)
            for a, b in _PAIRS
            for name, (x, degree) in models.items()
        ]
    )


def gap_distribution(trials: Trials) -> GapDistribution:
    sizes = np.abs(trials.gaps)
    gaps = {**dict(zip(BRINSON_EFFECTS, sizes, strict=True)), "largest": sizes.max(axis=0)}
    return GapDistribution(
        float(trials.flagged.mean()),
        {
            name: {str(share): float(np.quantile(values, share)) for share in _QUANTILES}
            for name, values in gaps.items()
        },
    )


def histograms(by_effect: Floats) -> dict[str, Histogram]:
    found = {}
    for effect, values in zip(BRINSON_EFFECTS, by_effect, strict=True):
        low, high = np.quantile(values, [0.005, 0.995])
        counts, edges = np.histogram(values, 40, (low - 1e-9, high + 1e-9))
        found[effect] = Histogram(edges.tolist(), counts.tolist())
    return found


def findings(trials: Trials, roughness: dict[str, MethodComparison]) -> Findings:
    hers = [method for method in STUDIED if method is not Linking.ORDER_NEUTRAL]
    finals = trials.final[[STUDIED.index(method) for method in hers]]
    smallest = np.abs(finals).argmin(axis=0) == hers.index(Linking.GEOMETRIC_WEBER)
    carino = hers.index(Linking.CARINO)
    apart = np.abs(finals - finals[carino]).mean(axis=(1, 2))
    apart[carino] = np.inf
    return Findings(
        dict(zip(BRINSON_EFFECTS, smallest.mean(axis=-1).tolist(), strict=True)),
        hers[int(apart.argmin())],
        roughness["selection"].ordering[-1],
        _correlation(finals[carino, 1], finals[carino, 2]),
    )
