"""Campisi's model: a bond earns income, the move of the yield curve, its sector's change in spread,
and what remains. Each effect is the fund's less the benchmark's.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from attribution.arrays import Dates, Floats, Ints, Mask, days, ratio, sum_by
from attribution.bonds import Terms, risk_of
from attribution.brinson import Exposure, brinson
from attribution.choices import Model
from attribution.curves import Curves
from attribution.effects import EFFECTS

BANDS = (
    "Under 1 year",
    "1–3 years",
    "3–5 years",
    "5–7 years",
    "7–10 years",
    "10–20 years",
    "20 years and over",
    "No maturity",
)
_BAND_YEARS = (1, 3, 5, 7, 10, 20)
_SHORT, _LONG = 2.0, 30.0
_ON_THE_CURVE = 0.0015
"""A sector whose yields are this near the curve's, on average, is the curve's own issuer."""


@dataclass(frozen=True)
class Bonds:
    """What is known of some securities, by column or as (periods, securities).

    `dirty` is a bond's price with accrued interest at each period's start, and NaN for anything
    else. `stated_*` are a vendor's figures. What is no bond, share or cash is not modelled.
    """

    terms: Terms
    plain: Mask
    shares: Mask
    cash: Mask
    dirty: Floats
    stated_yields: Floats
    stated_durations: Floats
    price_dates: Dates | None = None
    """The date of each `dirty` price, where some are older than their period."""


@dataclass(frozen=True)
class BondRows:
    """For each of one side's positions. The figures are zero where it is not `modelled`."""

    modelled: Mask
    shares: Mask
    cash: Mask
    years: Floats
    running_yield: Floats
    yields: Floats
    duration: Floats
    convexity: Floats

    @classmethod
    def of(cls, bonds: Bonds, period: Ints, column: Ints, starts: Dates) -> Self:
        """A vendor's figures are used for a bond that is not plain, or that they show not to be."""
        dirty, stated = bonds.dirty[period, column], bonds.stated_durations[period, column]
        years = (bonds.terms.maturity[column] - starts[period]) / days(1) / 365.25
        repaid = years <= 0
        modelled = (dirty > 0) & (years > 0) & (bonds.plain[column] | ~np.isnan(stated))
        period, own, stated = period[modelled], column[modelled], stated[modelled]
        terms = bonds.terms[own]
        dates = starts[period] if bonds.price_dates is None else bonds.price_dates[period, own]
        risk = risk_of(terms, dates, dirty[modelled])
        vendor = ~bonds.plain[own] | (np.abs(stated - risk.duration) > 0.25 + 0.1 * risk.duration)
        yields = bonds.stated_yields[period, own]
        figures = np.zeros((4, len(column)))
        figures[:, modelled] = (
            terms.coupon_pct / dirty[modelled],
            np.clip(np.where(vendor & ~np.isnan(yields), yields, risk.yields), -0.1, 1),
            np.where(vendor, stated, risk.duration),
            np.where(vendor, 0.0, risk.convexity),
        )
        return cls(modelled, bonds.shares[column], bonds.cash[column] | repaid, years, *figures)


@dataclass(frozen=True)
class Side:
    """Positions, with each one's return in local currency and the forward premium on it."""

    period: Ints
    sector: Ints
    weight: Floats
    returns: Floats
    premium: Floats
    rows: BondRows


@dataclass(frozen=True)
class Sources:
    """Weight × each figure, as (fund and benchmark, periods, groups)."""

    names: list[str]
    sums: dict[str, Floats]

    def within(self, kept: Mask) -> Self:
        return replace(self, sums={name: each[:, kept] for name, each in self.sums.items()})

    def active(self, *names: str) -> Floats:
        return np.asarray(sum(self.sums[name][0] - self.sums[name][1] for name in names))

    def effects(self) -> dict[str, Floats]:
        """Shares keep Brinson's effects, measured against zero as the bonds' are."""
        found = {}
        for name, effect in EFFECTS.items():
            if effect.bond_parts:
                values = self.active(*effect.bond_parts)
                if values.any() or not effect.only_where_it_arises:
                    found[name] = values
        if (gross := self.sums["shares_gross"]).any():
            sides = zip(self.sums["shares_weight"], gross, self.sums["shares"], strict=True)
            fund, benchmark = (Exposure(*side) for side in sides)
            shares = brinson(fund, benchmark, Model.BHB)
            found["selection"] += shares["selection"] + shares["interaction"]
            found["allocation"] = shares["allocation"]
        return found


@dataclass(frozen=True)
class BondPeriods:
    """`curves` has the curve at the start and at the end of each period."""

    sectors: Sources
    bands: Sources
    curve: str
    tenors: Floats
    curves: Floats

    def within(self, kept: Mask) -> Self:
        sectors, bands = self.sectors.within(kept), self.bands.within(kept)
        return replace(self, sectors=sectors, bands=bands, curves=self.curves[:, kept])


def _carry_and_curve(side: Side, curves: Curves) -> tuple[dict[str, Floats], Floats]:
    """Each position's return from income and the curve, and its yield's distance from the curve."""
    rows, period, every = side.rows, side.period, np.arange(len(curves.dates))
    years = np.where(rows.modelled, rows.years, 0.0)
    length = np.minimum((np.diff(curves.dates) / days(1) / 365.25)[period], years)
    left = years - length
    was, rolled, now = curves.at(period, years), *(curves.at(period + n, left) for n in (0, 1))
    short, long = (
        np.diff(curves.at(every, np.full(len(every), tenor)))[period] for tenor in (_SHORT, _LONG)
    )
    shift = (short + long) / 2
    line = short + (long - short) * (np.clip(left, _SHORT, _LONG) - _SHORT) / (_LONG - _SHORT)
    parts = {
        "coupon": rows.running_yield * length + rows.cash * side.returns + side.premium,
        "pull_to_par": (rows.yields - rows.running_yield) * length,
        "roll": -rows.duration * (rolled - was),
        "shift": -rows.duration * shift,
        "twist": -rows.duration * (line - shift),
        "butterfly": -rows.duration * (now - rolled - line),
        "convexity": rows.convexity * (now - was) ** 2 / 2,
    }
    return parts, np.abs(rows.yields - was) * rows.modelled


def _totals(side: Side, group: Ints, shape: tuple[int, int], values: list[Floats]) -> Floats:
    cells = side.period.astype(np.int64) * shape[1] + group
    return np.array([sum_by(cells, v, shape[0] * shape[1]).reshape(shape) for v in values])


def campisi(sides: tuple[Side, Side], sectors: list[str], curves: Curves) -> BondPeriods:
    """`curves` are those of the calendar on which the periods are numbered."""
    shape, found, rests, totals = (len(curves.dates) - 1, len(sectors)), [], [], []
    for side in sides:
        parts, distance = _carry_and_curve(side, curves)
        found.append(parts)
        rests.append(side.returns + side.premium - sum(parts.values()))
        size = np.abs(side.weight) * side.rows.modelled
        risk = size * side.rows.duration
        values = [size * rests[-1], risk, risk * distance]
        totals.append(_totals(side, side.sector, shape, values))
    rest, duration, distance = np.where(totals[1][1] > 0, totals[1], totals[0])
    tightening = ratio(rest, duration, duration > 1e-12, 0.0)
    on_curve = distance.sum(axis=0) < _ON_THE_CURVE * duration.sum(axis=0)

    by_sector, by_band, names = [], [], []
    for side, parts, left in zip(sides, found, rests, strict=True):
        rows = side.rows
        spread = rows.duration * tightening[side.period, side.sector]
        unknown = ~(rows.modelled | rows.shares | rows.cash)
        parts |= {
            "credit": spread * ~on_curve[side.sector],
            "curve_mismatch": spread * on_curve[side.sector],
            "selection": np.where(rows.modelled, left - spread, 0.0),
            "not_modelled": np.where(unknown, left, 0.0),
            "shares": np.where(rows.shares, left, 0.0),
            "shares_weight": rows.shares.astype(float),
            "shares_gross": np.where(rows.shares, np.sign(side.weight), 0.0),
            "unknown_weight": np.where(unknown, np.sign(side.weight), 0.0),
            "bond_weight": rows.modelled.astype(float),
            "weight": np.ones(len(left)),
            "duration": rows.duration,
            "yield": rows.yields,
        }
        names, values = list(parts), [side.weight * each for each in parts.values()]
        band = np.where(rows.years > 0, np.searchsorted(_BAND_YEARS, rows.years, "right"), -1)
        by_sector.append(_totals(side, side.sector, shape, values))
        by_band.append(_totals(side, band % len(BANDS), (shape[0], len(BANDS)), values))
    sources = (
        Sources(list(groups), dict(zip(names, np.stack(sums, axis=1), strict=True)))
        for groups, sums in ((sectors, by_sector), (BANDS, by_band))
    )
    ends = np.stack([curves.rates[:-1], curves.rates[1:]])
    return BondPeriods(next(sources), next(sources), curves.name, curves.tenors, ends)
