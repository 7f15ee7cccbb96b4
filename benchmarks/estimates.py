"""How near the estimate from NAVs comes to the allocation that hidden holdings give.

Give it workspaces with holdings. The last, which needs a year of prices, lends its index's shares
to the simulated funds.
"""

import shutil
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import navproof
from attribution import estimate
from attribution.linking import carino

FUNDS_OF_A_KIND = 26


def real(workspaces: list[Path]) -> pd.DataFrame:
    """Unclassified holdings are no decision, and are left out of the true allocation."""
    rows = {}
    for each in workspaces:
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(each / "inbox", f"{folder}/inbox", copy_function=shutil.copyfile)
            shutil.copyfile(each / "navproof.toml", f"{folder}/navproof.toml")
            Path(folder, "inbox").chmod(0o755)
            workspace = navproof.open(folder)
            workspace.ingest()
            for fund in workspace.settings.funds:
                guess = workspace.attribute(fund, estimate=True)
                assert guess.intervals
                true = workspace.attribute(fund).reconciliation.steps["allocation"]
                rows[fund] = true, guess.effects["allocation"], *guess.intervals["allocation"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["true", "estimate", "low", "high"])


def _drifted(targets: dict[int, np.ndarray], returns: np.ndarray, kept: float = 0.0) -> np.ndarray:
    """Weights on each day. On a target's day, all but the share `kept` is traded into it."""
    weights = np.zeros(returns.shape)
    now = targets[0]
    for row in range(len(returns)):
        now = kept * now + (1 - kept) * targets.get(row, now)
        weights[row] = now = now / now.sum()
        now = now * (1 + returns[row])
    return weights


def simulated(workspace: Path, seed: int = 1) -> tuple[pd.DataFrame, float]:
    """Also the seconds that an estimate takes."""

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(workspace / "inbox" / f"{name}.csv", keep_default_na=False)

    listed = read("index_weights").pivot(index="date", columns="security", values="weight")
    prices = read("prices").pivot(index="date", columns="security", values="price")
    sectors = read("securities").set_index("security")["sector"]
    names = listed.columns.intersection(sectors.index).intersection(prices.columns)
    prices, listed, sectors = prices[names], listed[names].fillna(0.0), sectors[names]
    returns = prices.ffill().pct_change().fillna(0.0).to_numpy()[1:]
    codes = pd.factorize(sectors)[0]
    members, size = np.eye(codes.max() + 1)[codes], listed.iloc[0].to_numpy()
    tradable = (prices.notna().mean().to_numpy() > 0.97) & (size > 0)
    starts = np.maximum(prices.index.searchsorted(listed.index, side="right") - 1, 0)
    rng, rows, seconds = np.random.default_rng(seed), [], []

    def picked(count: int, power: float) -> np.ndarray:
        odds = (
            tradable * rng.lognormal(0, 0.5, members.shape[1])[codes] * size ** rng.choice([0, 0.5])
        )
        chosen = rng.choice(len(names), count, replace=False, p=odds / odds.sum())
        weights = np.bincount(
            chosen, size[chosen] ** power * rng.lognormal(0, 0.4, count), len(names)
        )
        weights = np.minimum(weights / weights.sum(), 0.12)
        return weights / weights.sum()

    for few, trades, outside, _ in product((0, 1), (0, 1), (0, 1), range(FUNDS_OF_A_KIND)):
        index = listed * ~((rng.random(len(names)) < 0.3 * outside) & (size < 0.01))
        index = index.div(index.sum(axis=1), axis=0)
        neutral = _drifted(dict(zip(starts, index.to_numpy(), strict=True)), returns)
        count, power = rng.integers(*((20, 50) if few else (80, 250))), rng.choice([0, 0.5, 1])
        every = rng.choice([21, 63, 126]) if trades else len(returns)
        targets = {row: picked(count, power) for row in range(0, len(returns), every)}
        held = _drifted(targets, returns, 1 - every / len(returns)) * (1 - rng.uniform(0, 0.04))
        fund = (held * returns).sum(axis=1) + rng.normal(0, 1e-4, len(returns))
        whole = (neutral * returns).sum(axis=1)
        markets = (neutral * returns) @ members / (neutral @ members)
        allocation = ((held - neutral) @ members * markets).sum(axis=1)
        navs = pd.Series(np.cumprod(np.append(1, 1 + fund)), prices.index)
        began = time.perf_counter()
        guess = estimate(navs, index, prices, sectors)
        assert guess.intervals
        seconds.append(time.perf_counter() - began)
        kind = ("concentrated" if few else "broad") + ", trading" * trades + ", outside" * outside
        true = carino(fund, whole) @ allocation
        rows.append((kind, true, guess.effects["allocation"], *guess.intervals["allocation"]))
    columns = ["kind", "true", "estimate", "low", "high"]
    return pd.DataFrame(rows, columns=columns), float(np.median(seconds))


def _scored(funds: pd.DataFrame) -> "pd.Series[float]":
    error, size = (funds["estimate"] - funds["true"]).abs().mean(), funds["true"].abs().mean()
    covered = funds["true"].between(funds["low"], funds["high"]).mean()
    scores = {"error": 100 * error, "true size": 100 * size, "ratio": error / size}
    return pd.Series({"funds": len(funds), **scores, "covered": covered})


if __name__ == "__main__":
    folders = [Path(each) for each in sys.argv[1:]]
    known, (made, pace) = real(folders), simulated(folders[-1])
    print((100 * known).round(2).to_string())
    groups = {"real": known, "simulated": made, **dict(list(made.groupby("kind")))}
    print(pd.DataFrame({name: _scored(each) for name, each in groups.items()}).T.round(2))
    print(f"An estimate takes {pace:.2f} s, the index's share of the work included.")
