"""Seeded data for the benchmarks."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

SECTORS = [f"Sector {letter}" for letter in "ABCDEFGHIJ"]


def long_frame(items: int, days: int, seed: int = 0) -> pd.DataFrame:
    """Ten segments, or more securities within ten segments, with text identifiers."""
    rng = np.random.default_rng(seed)
    dates = pd.bdate_range("1990-01-01", periods=days)
    frame = pd.DataFrame(
        {"date": np.repeat(dates, items), "segment": np.tile(np.resize(SECTORS, items), days)}
    )
    returns = rng.normal(0.0003, 0.012, items * days)
    frame["portfolio_return"] = frame["benchmark_return"] = returns
    if items > len(SECTORS):
        frame["security"] = np.tile([f"S{at:04}" for at in range(items)], days)
    else:
        frame["portfolio_return"] += rng.normal(0, 0.003, items * days)
    for side in ("portfolio", "benchmark"):
        frame[f"{side}_weight"] = rng.dirichlet(np.full(items, 5.0), days).ravel()
    return frame


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    duckdb.from_df(frame).project("date::DATE AS date, * EXCLUDE (date)").write_csv(str(path))


def melted(
    values: np.ndarray, dates: pd.DatetimeIndex, key: str, names: list[str], value: str
) -> pd.DataFrame:
    keys = pd.Categorical.from_codes(np.tile(np.arange(len(names)), len(dates)), names)
    return pd.DataFrame({"date": np.repeat(dates, len(names)), key: keys, value: values.ravel()})


def _drifting(start: np.ndarray, growth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values = start * growth
    return (values / values.sum(axis=1, keepdims=True)).round(8), values.sum(axis=1) / start.sum()


def fund_range(root: Path, funds: int, days: int = 755, held: int = 200, listed: int = 500) -> None:
    """A workspace of funds with daily holdings, against one index."""
    rng = np.random.default_rng(0)
    dates, inbox = pd.bdate_range(end="2025-12-31", periods=days), root / "inbox"
    names = [f"S{at:04}" for at in range(listed)]
    moves = rng.normal(0.0003, 0.009, (days, 1)) + rng.normal(0, 0.013, (days, listed))
    growth = np.cumprod(1 + moves, axis=0) / (1 + moves[0])
    write_csv(
        melted((50 * growth).round(4), dates, "security", names, "price"), inbox / "prices.csv"
    )
    pd.DataFrame({"security": names, "sector": np.resize(SECTORS, listed)}).to_csv(
        inbox / "securities.csv", index=False
    )
    weights, level = _drifting(rng.lognormal(0, 1, listed), growth)
    write_csv(
        melted(weights, dates, "security", names, "weight").assign(index="INDEX"),
        inbox / "index.csv",
    )
    write_csv(
        melted((1000 * level).round(4), dates, "index", ["INDEX"], "level"), inbox / "levels.csv"
    )
    navs = {}
    for fund in (f"F{at:04}" for at in range(funds)):
        chosen = np.sort(rng.choice(listed, held, replace=False))
        weights, value = _drifting(rng.lognormal(0, 0.7, held), growth[:, chosen])
        navs[fund] = (100 * value).round(4)
        rows = melted(weights, dates, "security", [names[at] for at in chosen], "weight")
        write_csv(rows.assign(fund=fund), inbox / "holdings" / f"{fund}.csv")
    write_csv(
        melted(np.column_stack(list(navs.values())), dates, "fund", list(navs), "nav"),
        inbox / "navs.csv",
    )
    (root / "navproof.toml").write_text(
        '[defaults]\nbenchmark = "INDEX"\nrisk_free_pct = 3\ncategory = "equity"\n'
    )
