"""The scorecard on official NAVs, with and without peers, by kind of fund and half of the houses.

    python -m benchmarks.true_navs FOLDER [tuning|held-out] [COPIES]

FOLDER holds workspaces named for a market and a year, each with `inbox/navs.parquet`,
`inbox/rates.csv` and a `funds.csv` of fund, peer_group and house. One fund is doctored at a time,
and COPIES limits how many of each kind, in each workspace.
"""

import sys
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from attribution.arrays import day
from attribution.history import History
from benchmarks.doctoring import DOCTORS, smoothed, smoothed_lately
from screening import Limits
from screening.evidence import Evidence, Rates
from screening.peers import Member, PeerGroup
from screening.verdict import run_screens
from screening.window import Paces, Window

CASH_LIKE = {"arbitrage", "money-market", "ultra-short"}
DEBT = CASH_LIKE | {
    "credit", "short-bond", "short-corporate-bond", "bond", "high-yield", "multisector-credit",
    "municipal", "bank-loan",
}  # fmt: skip
RECIPES = {name: (doctor, 1.0) for name, doctor in DOCTORS.items()} | {
    "smoothed, half": (smoothed, 0.5),
    "smoothed, last year": (smoothed_lately, 1.0),
    "pumped, half": (DOCTORS["pumped"], 0.5),
    "fabricated, half": (DOCTORS["fabricated"], 0.5),
}


def _flags(
    navs: pd.Series, rates: pd.Series, group: PeerGroup | None, house: str
) -> dict[str, str]:
    paces = Paces.of(History.of(navs), None, Window(day(navs.index[-1])))
    peers = group and group.peers(paces, house)
    evidence = replace(Evidence.of(paces, Rates.of(rates), None), peers=peers)
    found = run_screens(evidence, Limits())
    return {name: str(each.status) for name, each in found.items() if each.flagged}


def _cases(half: str, copies: int, workspace: Path) -> Iterator[dict[str, object]]:
    funds = pd.read_csv(workspace / "funds.csv", index_col="fund")
    rates = pd.read_csv(workspace / "inbox/rates.csv", parse_dates=["date"], index_col="date")[
        "rate"
    ]
    rows = duckdb.read_parquet(str(workspace / "inbox/navs.parquet")).filter("nav > 0").df()
    rows = rows.assign(date=pd.to_datetime(rows["date"])).set_index("date").sort_index()
    navs = {fund: each["nav"] for fund, each in rows.groupby("fund")}
    window = Window(day(rows.index[-1]))
    groups = {
        name: PeerGroup(
            str(name), [Member(h, History.of(navs[f])) for f, h in own["house"].items()], window
        )
        for name, own in funds.groupby("peer_group")
    }
    tuning = funds["house"].map(lambda house: zlib.crc32(house.encode()) % 2 == 0)
    chosen, rng = funds[tuning == (half == "tuning")], np.random.default_rng(0)
    doctored = {True: 0, False: 0}
    for fund, name, house in chosen.sample(frac=1, random_state=0)[
        ["peer_group", "house"]
    ].itertuples():
        own, group, debt = navs[fund], groups[name], name in DEBT
        cases = {
            "honest": _flags(own, rates, group, house),
            "honest, rate a point lower": _flags(own, rates - 1, group, house) if debt else None,
            "honest, no peers": _flags(own, rates, None, house),
        }
        if name not in CASH_LIKE and doctored[debt] < copies:
            doctored[debt] += 1
            decimals = 2 if np.allclose(own, own.round(2)) else 4
            for recipe, (doctor, strength) in RECIPES.items():
                copy = doctor(own, rates, rng, strength).round(decimals)
                # Where a cent is more than a small loss, there is none to defer.
                if (copy != own).mean() > 0.01:
                    cases[recipe] = _flags(copy, rates, group, house)
        for case, flags in cases.items():
            if flags is not None:
                verdict = min(flags.values(), default="clear", key=("alert", "watch").index)
                kind = "debt" if debt else "other"
                where = {"market": workspace.name, "fund": fund, "group": name, "kind": kind}
                yield where | {"case": case, "verdict": verdict, "flags": flags}


def _frame(half: str, copies: int, workspace: Path) -> pd.DataFrame:
    return pd.DataFrame(_cases(half, copies, workspace))


def verdicts(workspaces: list[Path], half: str, copies: int) -> pd.DataFrame:
    with ProcessPoolExecutor(2) as pool:
        return pd.concat(pool.map(partial(_frame, half, copies), workspaces))


def shares(found: pd.DataFrame, by: str = "case") -> pd.DataFrame:
    """The percent of alerts and watches, and the number of funds."""
    marked = found.assign(**{v: 100.0 * (found["verdict"] == v) for v in ("alert", "watch")})
    table = marked.groupby([by, "kind"], sort=False).agg(
        alert=("alert", "mean"), watch=("watch", "mean"), funds=("fund", "size")
    )
    return table.unstack().swaplevel(axis=1).sort_index(axis=1)


if __name__ == "__main__":
    folder, half, copies = [*sys.argv[1:], *["held-out", "1000"][len(sys.argv) - 2 :]]
    found = verdicts(sorted(p.parent for p in Path(folder).glob("*/funds.csv")), half, int(copies))
    print(shares(found).round(1).to_string())
    print(shares(found[found["case"] == "honest"], "group").round(1).to_string())
