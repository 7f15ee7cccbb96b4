"""A fund's weights by segment, inferred from how its returns differ from its index's.

The fund's active weights get a normal prior, made of a tilt for each segment and a bet on each
security, some lasting and some fading. The size of each part, and of the noise, is the one that
makes the fund's returns most likely. A regression on segment returns alone would take one large
holding for a tilt, and be sure of it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from attribution.arrays import Floats, Ints

_KNOTS = 13
"""Weights are inferred at so many evenly spaced times, and are straight lines between them."""
_FADES_DAYS = 250.0
_USUAL_SHARES = {
    "tilts": 0.03,
    "even bets": 0.15,
    "bets by weight": 0.3,
    "bets on the largest": 0.05,
    "cash": 0.001,
    "moving tilts": 0.002,
    "moving bets": 0.02,
    "outside": 0.05,
    "pricing": 0.003,
}
"""Each part's share of the variance of a typical fund's active return, before its own is seen."""
_LOG_SPREAD = 3.0
"""How far the logarithms of those shares differ between funds."""
_LIKENESS = 0.5
"""Shares outside the index move with segments and constituents that they are not. This is the
variance of that part, against the variance that is their own."""
_OUTLIER = 3.0
_NO_MOVE = 1e-6
_ROUNDS = 12


@dataclass(frozen=True)
class Observed:
    """Returns beyond the index's from each NAV to the next, with a row for each step.

    `fund` is what the centre of the prior leaves to explain. `cash` is the column of `segments`
    that is cash. `owner` has each security's segment, `weights` its usual weight in the index, and
    `doubt` scales the variance of the bet on it.
    """

    days: Floats
    fund: Floats
    segments: Floats
    segment_weights: Floats
    cash: int
    securities: Floats
    owner: Ints
    weights: Floats
    doubt: Floats


@dataclass(frozen=True)
class Tilts:
    """Weights bought by selling the index, as (knots, segments).

    Each of `errors` is an independent error of one standard deviation. `missed` is what the other
    steps fail to predict of each step's return.
    """

    knots: Floats
    mean: Floats
    errors: Floats
    missed: Floats

    def on(self, days: Floats) -> tuple[Floats, Floats]:
        between = _between(self.knots, days)
        return between @ self.mean, between @ self.errors


def _between(knots: Floats, days: Floats) -> Floats:
    return np.column_stack([np.interp(days, knots, row) for row in np.eye(len(knots))])


def _variances(seen: Observed) -> dict[str, Floats]:
    """How each part is spread over the segments and then the securities."""
    invested = seen.segment_weights > 0
    invested[seen.cash] = False
    tilts = invested * (1 + seen.segment_weights * invested.sum())
    none, no_tilts = np.zeros(len(seen.weights)), np.zeros(len(tilts))
    bets = [seen.doubt * seen.weights**power for power in (0, 1, 2)]
    bets = [np.append(no_tilts, each / max(each.sum(), 1e-300)) for each in bets]
    return {
        "tilts": np.append(tilts, none),
        "even bets": bets[0],
        "bets by weight": bets[1],
        "bets on the largest": bets[2],
        "cash": np.append(np.arange(len(tilts)) == seen.cash, none),
        "moving tilts": np.append(tilts, none),
        "moving bets": bets[0] + bets[1],
    }


def _inverse(matrix: Floats) -> Floats:
    factor, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
    if failed:
        return np.linalg.pinv(matrix, hermitian=True)
    lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)


def _most_likely(kernels: Floats, y: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """Each kernel's share of the variance, and the inverse of the covariance that they make.

    It is Fisher scoring on the shares' logarithms. A step that the others predict badly, as on a
    day of heavy trading, is given more noise of its own.
    """
    logs, own_noise = np.log(usual), np.full(len(y), 1e-7)
    flat = kernels.reshape(len(kernels), -1)
    for turn in range(_ROUNDS + 1):
        shares = np.exp(logs)
        inverse = _inverse((shares @ flat).reshape(len(y), -1) + np.diag(own_noise))
        if turn == _ROUNDS:
            break
        solved = inverse @ y
        parts = shares[:, None] * (kernels @ solved)
        slope = (parts @ solved - shares * (flat @ inverse.ravel())) / 2
        slope -= (logs - np.log(usual)) / _LOG_SPREAD**2
        bend = parts @ inverse @ parts.T / 2 + np.eye(len(logs)) / _LOG_SPREAD**2
        step = np.linalg.solve(bend + np.diag(np.abs(slope)) / 2, slope)
        logs += np.clip(step, -1.5, 1.5)
        if turn == _ROUNDS // 2:
            expected = 1 / np.diag(inverse)
            own_noise += np.maximum((solved * expected) ** 2 - _OUTLIER**2 * expected, 0)
    return shares, inverse


def infer(seen: Observed) -> Tilts:
    count, width = seen.segments.shape
    knots = np.linspace(seen.days[0], seen.days[-1], _KNOTS)
    between = _between(knots, seen.days)
    lasting = np.exp(-np.abs(knots[:, None] - knots) / _FADES_DAYS)
    fading = between @ lasting @ between.T

    moves, variances = np.hstack([seen.segments, seen.securities]), _variances(seen)
    kernels, sizes = {}, {}
    for name, variance in variances.items():
        used = variance > 0
        kernel = (moves[:, used] * variance[used]) @ moves[:, used].T
        kernel = kernel * fading if name.startswith("moving") else kernel
        size = float(np.trace(kernel)) / count
        # What moves just as the index does, such as its only sector, can be neither seen nor paid.
        sizes[name] = size if size > _NO_MOVE**2 * variance.sum() else np.inf
        kernels[name] = kernel / sizes[name]
    alike = (kernels["tilts"] + kernels["even bets"] + kernels["cash"]) / 3
    kernels["outside"] = (np.eye(count) + _LIKENESS * alike) / (1 + _LIKENESS)
    # An error in one NAV, such as its rounding, is undone by the next.
    kernels["pricing"] = np.eye(count) - (np.eye(count, k=1) + np.eye(count, k=-1)) / 2

    scale = max(float(np.sqrt(np.mean(seen.fund**2))), 1e-9)
    usual = np.array([_USUAL_SHARES[name] for name in kernels])
    shares, inverse = _most_likely(np.stack(list(kernels.values())), seen.fund / scale, usual)
    share, inverse = dict(zip(kernels, shares * scale**2, strict=True)), inverse / scale**2

    members = np.eye(width)[np.append(np.arange(width), seen.owner)]
    prior = np.zeros((_KNOTS * width, _KNOTS * width))
    with_returns = np.zeros((_KNOTS, width, count))
    for name, variance in variances.items():
        by_segment = members * (variance * share[name] / sizes[name])[:, None]
        through_time = lasting if name.startswith("moving") else np.ones(lasting.shape)
        prior += np.kron(through_time, np.diag(by_segment.sum(axis=0)))
        with_returns += (through_time @ between.T)[:, None, :] * (moves @ by_segment).T
    related = with_returns.reshape(-1, count)
    solved = inverse @ seen.fund
    values, vectors = np.linalg.eigh(prior - related @ inverse @ related.T)
    errors = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return Tilts(
        knots,
        (related @ solved).reshape(_KNOTS, width),
        errors.reshape(-1, _KNOTS, width),
        solved / np.diag(inverse),
    )
