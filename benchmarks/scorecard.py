"""How often the screening cries wolf on honest funds, and how often it catches doctored ones.

    python -m benchmarks.scorecard WORKSPACE

The workspace needs daily `inbox/navs.csv`, `inbox/rates.csv`, and each fund's category.
"""

import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import screening
from attribution.arrays import day, no_dates
from attribution.history import History
from benchmarks.doctoring import DOCTORS, invented
from screening import Limits
from screening.evidence import Holdings, Rates
from screening.headline import Convention
from screening.verdict import examine
from screening.window import Window

AS_OF = "2025-12-31"


def _shares(funds: list[tuple[pd.Series, str]], rates: pd.Series) -> dict[str, float]:
    results = [screening.screen(navs.round(4), rates, end=AS_OF, category=c) for navs, c in funds]
    verdicts = np.array([result.verdict for result in results])
    bond = np.array([category == "bond" for _, category in funds])
    return {
        "funds": len(results),
        "alert": np.mean(verdicts == "alert"),
        "watch": np.mean(verdicts == "watch"),
        "bond watch": np.mean((verdicts == "watch") & bond),
        "doubt ratio alone": np.mean([r.to_dict()["doubt_ratio"]["flagged"] for r in results]),
    }


def invented_with_holdings(workspace: Path, seed: int = 0) -> pd.Series:
    """The share of alerts where the NAV is invented, and where it is honest, given holdings.

    Each fund's own returns, with noise for a fifth of its risk, stand in for its holdings'.
    """
    rows = pd.read_csv(workspace / "inbox/navs.csv", parse_dates=["date"], index_col="date")
    rng, alerts = np.random.default_rng(seed), []
    for _, navs in rows.groupby("fund")["nav"]:
        window = Window(day(AS_OF))
        true = History.of(navs)
        steps = window.select(true.steps(), true)
        if steps.returns.std() * 252**0.5 < 0.01:
            continue
        noise = rng.normal(0, steps.returns.std() / 5, len(steps))
        held = Holdings(replace(steps, returns=steps.returns + noise), no_dates(), np.zeros(0))
        cases = {"honest": navs, "invented": invented(navs, pd.Series(), rng, 1.0)}
        found = {
            name: examine(
                History.of(each), Rates.of(4.5), window, None, Convention(), Limits(), held
            )
            for name, each in cases.items()
        }
        alerts.append({name: each.verdict == "alert" for name, each in found.items()})
    return pd.DataFrame(alerts).mean()


def scorecard(workspace: Path, strengths: tuple[float, ...], seed: int = 0) -> pd.DataFrame:
    def table(name: str) -> pd.DataFrame:
        return pd.read_csv(workspace / "inbox" / name, parse_dates=["date"], index_col="date")

    settings = tomllib.loads((workspace / "navproof.toml").read_text())["funds"]
    funds = [
        (rows["nav"], settings[f]["category"]) for f, rows in table("navs.csv").groupby("fund")
    ]
    rates = table("rates.csv")["rate"]
    risky = [(navs, category) for navs, category in funds if category != "money-market"]
    rng = np.random.default_rng(seed)
    rows = {("honest", 0.0): _shares(funds, rates)}
    for name, doctor in DOCTORS.items():
        for strength in strengths:
            copies = [(doctor(navs, rates, rng, strength), category) for navs, category in risky]
            rows[name, strength] = _shares(copies, rates)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["kind", "strength"])


if __name__ == "__main__":
    print(scorecard(Path(sys.argv[1]), (1.0, 0.75, 0.5, 0.25)).round(2).to_string())
    print(invented_with_holdings(Path(sys.argv[1])).round(2).to_string())
