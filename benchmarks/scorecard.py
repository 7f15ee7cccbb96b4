"""How often the screening cries wolf on honest funds, and how often it catches doctored ones.

    python -m benchmarks.scorecard WORKSPACE

The workspace needs daily `inbox/navs.csv`, `inbox/rates.csv`, and each fund's category.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import screening
from benchmarks.doctoring import DOCTORS

AS_OF = "2025-12-31"


def _shares(funds: list[pd.Series], rates: pd.Series) -> dict[str, float]:
    results = [screening.screen(navs.round(4), rates, end=AS_OF) for navs in funds]
    return {
        "funds": len(results),
        "alert": np.mean([result.verdict == "alert" for result in results]),
        "watch": np.mean([result.verdict == "watch" for result in results]),
        "doubt ratio alone": np.mean([r.to_dict()["doubt_ratio"]["flagged"] for r in results]),
    }


def scorecard(workspace: Path, strengths: tuple[float, ...], seed: int = 0) -> pd.DataFrame:
    def table(name: str) -> pd.DataFrame:
        return pd.read_csv(workspace / "inbox" / name, parse_dates=["date"], index_col="date")

    settings = tomllib.loads((workspace / "navproof.toml").read_text())["funds"]
    funds = {fund: rows["nav"] for fund, rows in table("navs.csv").groupby("fund")}
    rates = table("rates.csv")["rate"]
    risky = [navs for fund, navs in funds.items() if settings[fund]["category"] != "money-market"]
    rng = np.random.default_rng(seed)
    rows = {("honest", 0.0): _shares(list(funds.values()), rates)}
    for name, doctor in DOCTORS.items():
        for strength in strengths:
            copies = [doctor(navs, rates, rng, strength) for navs in risky]
            rows[name, strength] = _shares(copies, rates)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["kind", "strength"])


if __name__ == "__main__":
    print(scorecard(Path(sys.argv[1]), (1.0, 0.75, 0.5, 0.25)).round(2).to_string())
