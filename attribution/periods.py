"""A fund and its benchmark, period by period, rolled up to the segments being attributed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from attribution.arrays import AttributionDataError, Dates, Day, Floats, Ints, Mask, sum_by
from attribution.brinson import Decisions, Exposure, benchmark_returns, brinson
from attribution.campisi import BondPeriods, BondRows
from attribution.choices import Basis, Model
from attribution.currencies import Currencies

CASH_SECURITY = "CASH"
CASH_SEGMENT = "Cash"
UNCLASSIFIED = "Unclassified"
QUOTED_IN = "quoted in"
"""The label of each position's currency."""
WEIGHT_TOLERANCE = 0.02
"""Weights this close to 100% are rescaled to it."""

Path = tuple[str, ...]


def near_one(sums: Floats) -> Mask:
    return np.abs(sums - 1) <= WEIGHT_TOLERANCE + 1e-12


def _as_slice(rows: Mask) -> Mask | slice:
    """The same rows; as a slice, which copies nothing, where they follow one another."""
    first, count = int(rows.argmax()) if len(rows) else 0, np.count_nonzero(rows)
    return slice(first, first + count) if rows[first : first + count].all() else rows


@dataclass(frozen=True)
class Labels:
    """A name for each row, as codes into `names`."""

    codes: Ints
    names: Sequence[str]


@dataclass(frozen=True)
class Positions:
    """One side's holdings: a row for each thing that is held at the start of each period.

    `earned` is weight × return in local currency, and `exchanged` is what exchange rates added.
    """

    count: int
    period: Ints
    weight: Floats
    earned: Floats
    labels: Mapping[str, Labels]
    exchanged: Floats | None = None
    bonds: BondRows | None = None
    _rolled: dict[Path, tuple[list[Path], Exposure]] = field(default_factory=dict, compare=False)

    def per_period(self, values: Floats) -> Floats:
        return sum_by(self.period, values, self.count)

    def roll_up(self, by: Path) -> tuple[list[Path], Exposure]:
        """Totals for each combination of classes. Kept, as many funds share one benchmark."""
        if by not in self._rolled:
            codes, paths = self._paths(by)
            cells = self.period.astype(np.int64) * len(paths) + codes
            weight, gross, earned = (
                sum_by(cells, values, self.count * len(paths)).reshape(self.count, -1)
                for values in (self.weight, np.abs(self.weight), self.earned)
            )
            self._rolled[by] = paths, Exposure(weight, gross, earned)
        return self._rolled[by]

    def _paths(self, by: Path) -> tuple[Ints, list[Path]]:
        last = self.labels[by[-1]]
        if len(by) == 1:
            return last.codes, [(name,) for name in last.names]
        above, parents = self._paths(by[:-1])
        width = len(last.names)
        codes, pairs = pd.factorize(above.astype(np.int64) * width + last.codes)
        return codes, [(*parents[pair // width], last.names[pair % width]) for pair in pairs]

    def securities(self) -> "Securities":
        earned = self.earned if self.exchanged is None else self.earned + self.exchanged
        labels = self.labels["security"]
        return Securities(self.period, labels.codes, labels.names, self.weight, earned)


@dataclass(frozen=True)
class Securities:
    """One side's rows by security, in the fund's currency."""

    period: Ints
    codes: Ints
    names: Sequence[str]
    weight: Floats
    earned: Floats

    def sums(self, values: Floats, scale: Floats) -> "pd.Series[float]":
        """`values` summed by security, each row scaled by its period's coefficient."""
        total = sum_by(self.codes, values * scale.take(self.period), len(self.names))
        return pd.Series(total, index=pd.Index(list(self.names)), dtype=float)

    def within(self, kept: Mask) -> "Securities":
        rows = _as_slice(kept.take(self.period))
        period = (np.cumsum(kept, dtype=np.int32) - 1).take(self.period[rows])
        return Securities(
            period, self.codes[rows], self.names, self.weight[rows], self.earned[rows]
        )


@dataclass(frozen=True)
class Level:
    """Both sides by the segments of one classification. A path names a segment's parents too."""

    by: str
    paths: list[Path]
    fund: Exposure
    benchmark: Exposure
    given: Floats | None = None
    """Benchmark returns that were stated for segments which the benchmark does not hold."""

    @classmethod
    def of(cls, fund: Positions, benchmark: Positions, by: Path) -> Self:
        sides = fund.roll_up(by), benchmark.roll_up(by)
        paths = sorted({*sides[0][0], *sides[1][0]})
        place = {path: at for at, path in enumerate(paths)}

        def widen(own: list[Path], exposure: Exposure) -> Exposure:
            parts = np.zeros((3, fund.count, len(paths)))
            parts[:, :, [place[path] for path in own]] = (
                exposure.weight,
                exposure.gross,
                exposure.earned,
            )
            return Exposure(*parts)

        return cls(by[-1], paths, widen(*sides[0]), widen(*sides[1]))

    def within(self, kept: Mask) -> "Level":
        given = None if self.given is None else self.given[kept]
        return Level(self.by, self.paths, self.fund[kept], self.benchmark[kept], given)

    def held_only(self) -> "Level":
        held = (self.fund.gross + self.benchmark.gross).sum(axis=0) > 0
        fund, benchmark = (
            Exposure(side.weight[:, held], side.gross[:, held], side.earned[:, held])
            for side in (self.fund, self.benchmark)
        )
        paths = [path for path, keep in zip(self.paths, held, strict=True) if keep]
        return Level(self.by, paths, fund, benchmark)


@dataclass(frozen=True)
class Periods:
    """Everything that attribution needs, checked. `levels` runs from the top down."""

    starts: Dates
    ends: Dates
    levels: tuple[Level, ...]
    securities: tuple[Securities, Securities] | None = None
    currency: tuple[Floats, Floats] | None = None
    unpriced: tuple[Floats, Floats] | None = None
    """The gross weight without a price in each period: the fund's, then the benchmark's."""
    basis: Basis = Basis.HOLDINGS
    unassigned: Floats | None = None
    """The part of the fund's return that is in no segment, where its holdings are not known."""
    errors: Floats | None = None
    """Independent errors of the fund's estimated weights, as (errors, periods, segments)."""
    bonds: BondPeriods | None = None
    currencies: Currencies | None = None

    def returns(self) -> tuple[Floats, Floats]:
        """The fund's and the benchmark's period returns, in the fund's currency."""
        top = self.levels[0]
        exchanged = self.currency or (0.0, 0.0)
        unassigned = 0.0 if self.unassigned is None else self.unassigned
        return (
            top.fund.earned.sum(axis=1) + exchanged[0] + unassigned,
            top.benchmark.earned.sum(axis=1) + exchanged[1],
        )

    def decisions(self, model: Model = Model.BRINSON_FACHLER) -> Decisions:
        top = self.levels[0]
        returns = self.returns()
        for side, exposure, total in zip(
            ("portfolio", "benchmark"), (top.fund, top.benchmark), returns, strict=True
        ):
            if (ruined := total <= -1 + 1e-12).any():
                at = int(ruined.argmax())
                worst = top.paths[int(exposure.earned[at].argmin())][0]
                raise AttributionDataError(
                    f"The {side} returns {total[at]:.1%} in the period to {self.ends[at]}, most of "
                    f"it in {worst!r}. Nothing can be linked past a loss of 100%.",
                    "Check that period's returns, or end the window before it.",
                )
        if model is Model.CAMPISI:
            return Decisions(*returns, self._bond_effects(), self.currency)
        return Decisions(
            *returns,
            brinson(top.fund, top.benchmark, model, top.given),
            self.currency,
            self.unassigned,
            (top.fund.weight, top.benchmark.weight),
            benchmark_returns(top.fund, top.benchmark, top.given),
        )

    def _bond_effects(self) -> dict[str, Floats]:
        if self.bonds is None:
            raise AttributionDataError(
                "The campisi model needs the bonds that are held, their terms and a yield curve."
            )
        sectors = self.bonds.sectors
        held = [sectors.names.index(path[0]) for path in self.levels[0].paths]
        return {name: effect[:, held] for name, effect in sectors.effects().items()}

    def window(self, first: Day | None, last: Day | None) -> "Periods":
        """The periods that end from `first` to `last` inclusive."""
        kept = np.ones(len(self.ends), dtype=bool)
        if first is not None:
            kept &= self.ends >= first
        if last is not None:
            kept &= self.ends <= last
        if not kept.any():
            raise AttributionDataError(
                f"No period ends from {first or 'the start'} to {last or 'the end'}. There are "
                f"periods ending from {self.ends[0]} to {self.ends[-1]}."
            )
        return self.within(kept)

    def within(self, kept: Mask) -> "Periods":
        if kept.all():
            return self
        sides = self.securities
        return Periods(
            self.starts[kept],
            self.ends[kept],
            tuple(level.within(kept) for level in self.levels),
            sides and (sides[0].within(kept), sides[1].within(kept)),
            self.currency and (self.currency[0][kept], self.currency[1][kept]),
            self.unpriced and (self.unpriced[0][kept], self.unpriced[1][kept]),
            self.basis,
            None if self.unassigned is None else self.unassigned[kept],
            None if self.errors is None else self.errors[:, kept],
            self.bonds and self.bonds.within(kept),
            self.currencies and self.currencies.within(kept),
        )

    def held_only(self) -> "Periods":
        """Without the segments that neither side holds in any of these periods."""
        if self.securities is None:
            return self
        return replace(self, levels=tuple(level.held_only() for level in self.levels))

    def gaps(self) -> list[tuple[Day, Day]]:
        """The start and the end of each stretch of time that no period covers."""
        breaks = np.flatnonzero(self.starts[1:] != self.ends[:-1])
        return [(self.ends[at], self.starts[at + 1]) for at in breaks]

    def coverage(self) -> dict[str, float]:
        """The average weight that is unpriced, and unclassified, on each side."""
        found = {}
        for at, prefix in enumerate(("", "benchmark_")):
            found[f"{prefix}unpriced"] = float(self.unpriced[at].mean()) if self.unpriced else 0.0
            found[f"{prefix}unclassified"] = max(
                float(
                    (level.fund, level.benchmark)[at]
                    .gross[:, [path[-1] == UNCLASSIFIED for path in level.paths]]
                    .sum(axis=1)
                    .mean()
                )
                for level in self.levels
            )
        return found
