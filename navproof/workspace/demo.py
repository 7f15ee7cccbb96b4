"""`navproof demo`: a seeded, synthetic fund range. No fund, security or figure in it is real."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd

from attribution.arrays import Floats
from navproof.errors import UsageError
from navproof.workspace.demo_bonds import bond_market
from navproof.workspace.folder import SETTINGS_FILE

LAST_DAY = dt.date(2025, 12, 31)
_MARK = "# A synthetic fund range, made by `navproof demo`. Nothing in it is real."
_SECTORS = (
    "Technology",
    "Health Care",
    "Financials",
    "Industrials",
    "Consumer",
    "Energy",
    "Utilities",
    "Materials",
)
_PER_SECTOR = 6
_FEE_PCT = 0.75
_CASH_PCT = 3.0
_FUNDS = {
    "ACTIVE": ("Synthetic Active Equity Fund", "equity", True),
    "SWING": ("Synthetic Concentrated Growth Fund", "equity", True),
    "STEADY": ("Synthetic Fund with Fabricated Returns", "alternative", False),
    "MONEY": ("Synthetic Money Market Fund", "money-market", False),
    "NAVONLY": ("Synthetic Equity Fund with NAVs Only", "equity", False),
    "BOND": ("Synthetic Long Credit Bond Fund", "bond", True),
}


def _settings() -> str:
    text = f"""{_MARK}

[defaults]
risk_free = "BILLS"
currency = "USD"
board = ["board@example.org"]

[boards.trust]
name = "Synthetic Funds Trust"
members = ["trustee@example.org"]
funds = {json.dumps(list(_FUNDS))}

[report]
firm = "Synthetic demonstration data"

[mail]
from = "reports@example.org"
compliance = ["compliance@example.org"]
"""
    for code, (name, category, held) in _FUNDS.items():
        text += f'\n[funds.{code}]\nname = "{name}"\ncategory = "{category}"\n'
        text += 'benchmark = "INDEX"\n' * (category == "equity")
        text += 'benchmark = "BONDS"\nmodel = "campisi"\n' * (category == "bond")
        text += f"expense_ratio_pct = {_FEE_PCT}\n" * held
    return text


def _held(returns: Floats, targets: Floats, resets: Floats) -> tuple[Floats, Floats]:
    """Weights at each close, and daily returns, of a portfolio that is reset on some days."""
    weights, earned = np.empty(returns.shape), np.zeros(len(returns))
    weights[0] = targets
    for at in range(1, len(returns)):
        earned[at] = weights[at - 1] @ returns[at]
        drifted = weights[at - 1] * (1 + returns[at]) / (1 + earned[at])
        weights[at] = targets if resets[at] else drifted
    return weights, earned


def _long(table: pd.DataFrame, key: str, value: str) -> pd.DataFrame:
    long = table.rename_axis("date").reset_index().melt("date", var_name=key, value_name=value)
    return long[long[value] != 0].sort_values(["date", key])


def tables(seed: int = 11) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    dates = pd.bdate_range("2021-12-31", LAST_DAY)
    count, sector = len(dates), np.repeat(np.arange(len(_SECTORS)), _PER_SECTOR)
    names = [f"{_SECTORS[s][:3].upper()}{at % _PER_SECTOR + 1}" for at, s in enumerate(sector)]
    returns = (
        rng.normal(0.0004, 0.008, (count, 1))
        + rng.normal(0, 0.005, (count, len(_SECTORS)))[:, sector]
        + rng.normal(0, 0.009, (count, len(names)))
    )
    # Technology booms for half of the last year and then gives it back: order then matters.
    returns[-250:-125, sector == 0] += 0.004
    returns[-125:, :2] -= 0.004
    returns[0] = 0
    month_ends = ~dates.to_period("M").duplicated(keep="last")
    sizes = rng.lognormal(0, 0.5, len(names))
    picks = {
        "ACTIVE": sizes * rng.lognormal(0, 0.35, len(names)) * (rng.random(len(names)) < 0.8),
        "SWING": sizes * np.where(np.arange(len(names)) < 2, 14, rng.random(len(names)) < 0.4),
    }
    index_weights, index = _held(returns, sizes / sizes.sum(), np.zeros(count))
    cash = (1 + _CASH_PCT / 100) ** (
        np.diff(dates.to_numpy(), prepend=dates.to_numpy()[0]) / np.timedelta64(365, "D")
    ) - 1
    navs, holdings = {}, []
    for fund, pick in picks.items():
        with_cash = np.column_stack([returns, np.zeros(count)])
        weights, earned = _held(
            with_cash, np.append(0.98 * pick / pick.sum(), 0.02), month_ends.astype(float)
        )
        navs[fund] = earned - _FEE_PCT / 100 / 261 + rng.normal(0, 0.00004, count)
        table = pd.DataFrame(weights.round(7), dates, [*names, "CASH"])[month_ends]
        holdings.append(_long(table, "security", "weight").assign(fund=fund))
    navs["STEADY"] = cash + rng.normal(0.075 / 261, 0.014 / 16, count)
    navs["MONEY"] = cash + rng.normal(0.004 / 261, 0.0006 / 16, count)
    hidden = sizes * rng.lognormal(0, 0.5, len(names)) * np.where(sector < 2, 2.2, 1)
    navs["NAVONLY"] = _held(returns, hidden / hidden.sum(), month_ends.astype(float))[1]
    navs["NAVONLY"] += rng.normal(0, 0.0004, count)
    bonds, clean, curve, earned = bond_market(dates, rng)
    years, credit = np.arange(len(bonds)) % 8, (bonds["sector"] != "Government").to_numpy()
    issued = (12 - years) * np.where(credit, 0.5, 1.5)
    pick = issued * (1 + years / 6) * np.where(credit, 2, 1) * rng.lognormal(0, 0.3, len(bonds))
    (bond_weights, bond_index), (weights, earned) = (
        _held(earned, each / each.sum(), month_ends.astype(float)) for each in (issued, pick)
    )
    navs["BOND"] = earned - _FEE_PCT / 100 / 261 + rng.normal(0, 0.00002, count)

    def snapshots(weights: Floats, securities: list[str]) -> pd.DataFrame:
        table = pd.DataFrame(weights.round(7), dates, securities)[month_ends]
        return _long(table, "security", "weight")

    holdings.append(snapshots(weights, list(clean.columns)).assign(fund="BOND"))
    levels = 1000 * (1 + pd.DataFrame({"INDEX": index, "BONDS": bond_index}, dates)).cumprod()
    prices = pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, names).join(clean)
    return {
        "navs": _long((100 * (1 + pd.DataFrame(navs, dates)).cumprod()).round(4), "fund", "nav"),
        "holdings": pd.concat(holdings)[["date", "fund", "security", "weight"]],
        "index_weights": pd.concat(
            [
                snapshots(index_weights, names).assign(index="INDEX"),
                snapshots(bond_weights, list(clean.columns)).assign(index="BONDS"),
            ]
        ),
        "index_levels": _long(levels.round(4), "index", "level"),
        "prices": _long(prices.round(4), "security", "price"),
        "securities": pd.DataFrame({"security": names, "sector": np.array(_SECTORS)[sector]}),
        "bonds": bonds,
        "curves": _long(curve.round(4), "years", "rate").assign(curve="GOVERNMENT"),
        "rates": pd.DataFrame({"date": dates[month_ends], "series": "BILLS", "rate": _CASH_PCT}),
    }


def make_demo(root: Path) -> None:
    settings = root / SETTINGS_FILE
    if settings.exists() and settings.read_bytes().startswith(_MARK.encode()):
        return
    if settings.exists() or (root / "inbox").exists() or (root / "navproof.duckdb").exists():
        raise UsageError(f"{root} is already a workspace. Name an empty folder for the demo.")
    (root / "inbox").mkdir(parents=True)
    for kind, table in tables().items():
        table.to_csv(root / "inbox" / f"synthetic_{kind}.csv", index=False)
    settings.write_text(_settings(), encoding="utf-8")
