"""Simulated markets whose true answers are known."""

import numpy as np
import pandas as pd

from attribution.linking import carino


def long(table, key, value, **fixed):
    rows = table.rename_axis("date").reset_index().melt("date", var_name=key, value_name=value)
    return rows[rows[value] != 0].assign(**fixed)


class ShareMarket:
    """A year of 60 shares in six sectors. Weights are (days, shares), at each day's start."""

    def __init__(self):
        rng, names = np.random.default_rng(5), [f"X{at}" for at in range(60)]
        self.dates, self.codes = pd.bdate_range("2024-01-02", periods=261), np.arange(60) % 6
        self.returns = (
            rng.normal(0.0004, 0.008, (260, 1))
            + rng.normal(np.linspace(-0.001, 0.001, 6), 0.006, (260, 6))[:, self.codes]
            + rng.normal(0, 0.012, (260, 60))
        )
        grown = np.vstack([np.ones(60), np.cumprod(1 + self.returns, axis=0)])
        self.prices = pd.DataFrame(50 * grown, self.dates, names)
        self.sectors = pd.Series([f"S{code}" for code in self.codes], names)
        self.neutral = self.held(rng.lognormal(0, 0.6, 60))
        self.index_weights = pd.DataFrame(self.neutral[:1], self.dates[:1], names)

    def held(self, amounts):
        values = self.prices.to_numpy()[:-1] * amounts
        return values / values.sum(axis=1, keepdims=True)

    def fund_weights(self, seed):
        rng = np.random.default_rng(seed)
        bets = rng.lognormal(0, 0.6, 60) * (rng.random(60) < 0.5)
        return self.held(self.neutral[0] * bets * rng.lognormal(0, 0.4, 6)[self.codes])

    def tilted(self, sector):
        return self.held(self.neutral[0] * np.where(self.sectors == sector, 4, 1))

    def navs(self, weights, seed=0):
        noise = np.random.default_rng(seed).normal(0, 0.0002, 260)
        returns = (weights * self.returns).sum(axis=1) + noise
        return pd.Series(100 * np.cumprod(np.append(1, 1 + returns)), self.dates)

    def allocation(self, weights):
        members = np.eye(6)[self.codes]
        markets = (self.neutral * self.returns) @ members / (self.neutral @ members)
        sides = ((each * self.returns).sum(axis=1) for each in (weights, self.neutral))
        return carino(*sides) @ ((weights - self.neutral) @ members * markets).sum(axis=1)

    def files(self, **funds):
        """The files of an index and of some funds' NAVs."""
        navs = pd.DataFrame({name: self.navs(weights) for name, weights in funds.items()})
        snapshots = pd.DataFrame(self.neutral, self.dates[:-1], self.prices.columns).iloc[::20]
        return {
            "navs": long(navs, "fund", "nav"),
            "prices": long(self.prices, "security", "price"),
            "weights": long(snapshots, "security", "weight", index="I"),
            "securities": self.sectors.rename_axis("security").reset_index(name="sector"),
        }

    def holdings(self, weights, fund="F"):
        table = pd.DataFrame(weights, self.dates[:-1], self.prices.columns).iloc[::20]
        return long(table, "security", "weight", fund=fund)
