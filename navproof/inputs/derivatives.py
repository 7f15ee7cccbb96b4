"""Futures at their notional exposure, and currency hedges."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from attribution.arrays import Dates, Floats, as_date, days
from attribution.currencies import Hedges
from attribution.holdings import Snapshots
from attribution.periods import near_one
from navproof.errors import Obstacle
from navproof.feeds.reading.identifiers import DERIVATIVE
from navproof.inputs.benchmarks import Benchmark, in_force
from navproof.inputs.exchange import ExchangeRates
from navproof.inputs.securities import Security
from navproof.results.catalogue.obstacles import NoExchangeRate, NoInterestRate
from navproof.workspace.settings import Settings
from screening.evidence import Rates
from warehouse.kinds import CASH
from warehouse.snapshots import SnapshotRows

_FORWARD = re.compile(r"forward|\bfx\b", re.IGNORECASE)


@dataclass(frozen=True)
class Notional:
    """A future's or a forward's exposure, as a share of the fund, on the dates of its snapshots.

    A forward has the `currency` that it buys, or sells if the exposure is negative.
    """

    dates: Dates
    exposure: Floats
    currency: str | None = None


def notionals(
    stated: pd.DataFrame,
    net_assets: "pd.Series[float]",
    securities: Mapping[str, Security],
    settings: Settings,
) -> dict[str, Notional]:
    """From what a fund's holdings files say of its derivatives. A future needs prices too."""
    found = {}
    for name, rows in stated.groupby("security"):
        security, exposure = securities[str(name)], rows["exposure"]
        future = settings.futures.get(str(name).removesuffix(DERIVATIVE))
        if future and future.multiplier:
            size = future.multiplier * rows["quantity"] * rows["price"]
            exposure = exposure.fillna(size / rows["date"].map(net_assets))
        totals = exposure.groupby(rows["date"]).sum(min_count=1).dropna()
        notional = Notional(totals.index.to_numpy("datetime64[D]"), totals.to_numpy(float))
        currency = rows["currency"].dropna().unique()
        if len(totals) and security.is_future and len(security.dates) > 1:
            found[str(name)] = notional
        elif (
            len(totals)
            and len(currency) == 1
            and _FORWARD.search(security.latest("asset_class") or "")
        ):
            found[str(name)] = replace(notional, currency=currency[0])
    return found


def with_cash_offsets(rows: SnapshotRows, futures: list[str]) -> SnapshotRows:
    """For futures that are listed at their notional, unless the snapshot has the offset already."""
    names = list(dict.fromkeys([*rows.securities, CASH]))
    if not (columns := [names.index(name) for name in futures if name in names]):
        return rows
    amounts = np.pad(rows.amounts, ((0, 0), (0, len(names) - len(rows.securities))))
    lacking = rows.valued | ~near_one(amounts.sum(axis=1))
    amounts[:, names.index(CASH)] -= lacking * amounts[:, columns].sum(axis=1)
    return replace(rows, securities=names, amounts=amounts)


def at_notional(
    held: Snapshots, known: Mapping[str, Notional], base: str | None
) -> tuple[Snapshots, Snapshots, list[str]]:
    """The holdings, the forwards by currency, and the derivatives that these take in.

    A derivative's own market value, like margin, is cash.
    """
    codes = sorted({each.currency for each in known.values() if each.currency} - {base or ""})
    forwards, used = np.zeros((len(held.dates), len(codes))), []
    held = held.widened(list(dict.fromkeys([*held.securities, CASH]))) if known else held
    for name in (name for name in known if name in held.securities):
        each, column = known[name], held.securities.index(name)
        _, rows, own = np.intersect1d(held.dates, each.dates, return_indices=True)
        listed, exposure = held.weights[rows, column], each.exposure[own]
        if each.currency:
            # Some files repeat a forward's market value as its notional, which tells nothing.
            if each.currency == base or np.abs(exposure).sum() < 3 * np.abs(listed).sum():
                continue
            forwards[rows, codes.index(each.currency)] += exposure
            exposure = 0 * exposure
        held.weights[rows, held.securities.index(CASH)] += listed - exposure
        held.weights[rows, column] = exposure
        used.append(name)
    return held, Snapshots(held.dates, codes, forwards), used


@dataclass(frozen=True)
class Hedging:
    """What is said of a fund's hedges, in the currency `base`."""

    base: str
    forwards: Snapshots
    ratios: Mapping[str, float]
    benchmark: Benchmark
    exchange_rates: ExchangeRates
    interest_rates: Mapping[str, Rates]

    def on(self, calendar: Dates, currencies: set[str]) -> Hedges:
        names = [self.base, *sorted({*currencies, *self.forwards.securities} - {self.base})]
        rates = np.column_stack(
            [self.exchange_rates.between(n, self.base, calendar) for n in names]
        )
        moves = rates[1:] / rates[:-1] - 1
        forwards, ratios = np.zeros((2, 2, *moves.shape))
        latest = np.searchsorted(self.forwards.dates, calendar[:-1], side="right") - 1
        forwards[0] = self.forwards.widened(names).weights[latest] * (latest >= 0)[:, None]
        ratios[0] = [self.ratios.get(name, 0.0) for name in names]
        compositions = self.benchmark.compositions
        for each, due in zip(compositions, in_force(compositions, calendar[1:]), strict=True):
            ratios[1, due] = [dict(each.hedge).get(name, 0.0) for name in names]
        ratios[0] *= ~forwards[0].any(axis=0)
        ratios[..., 0] = 0
        if len(unconverted := np.argwhere(np.isnan(moves) & (forwards[0] != 0))):
            row, column = unconverted[0]
            pair, period_end = f"{names[column]}/{self.base}", as_date(calendar[row + 1])
            raise Obstacle(NoExchangeRate(pair=pair, period_end=period_end, for_a_forward=True))
        premiums, hedged = np.zeros(moves.shape), (forwards != 0) | (ratios != 0)
        years = np.diff(calendar) / days(365)
        for column, name in enumerate(names if hedged.any() else ()):
            if hedged[..., column].any() or name in self.interest_rates:
                own, other = (self._interest(each, calendar[:-1]) for each in (self.base, name))
                premiums[:, column] = ((1 + own) / (1 + other)) ** years - 1
        return Hedges(names, 0, moves, premiums, forwards, ratios)

    def _interest(self, currency: str, starts: Dates) -> Floats:
        rates = self.interest_rates.get(currency)
        if rates is None or not len(rates.yearly):
            raise Obstacle(NoInterestRate(currency=currency))
        return np.asarray(np.nan_to_num(rates.known(starts), nan=rates.yearly[0]))
