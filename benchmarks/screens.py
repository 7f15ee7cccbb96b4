"""`navproof screen` on 1,000 funds that are each other's peers, with five years of daily NAVs."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import NAVPROOF, command
from benchmarks.synthetic import melted, write_csv
from benchmarks.tearsheet import tearsheet_seconds

FUNDS = 1000


def main() -> None:
    rng, dates = np.random.default_rng(0), pd.bdate_range("2021-01-01", "2025-12-31")
    market = rng.normal(0.0003, 0.009, (len(dates), 1))
    navs = 100 * np.cumprod(1 + market + rng.normal(0, 0.004, (len(dates), FUNDS)), axis=0)
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        write_csv(
            melted(navs.round(4), dates, "fund", [f"F{at}" for at in range(FUNDS)], "nav"),
            root / "inbox/navs.csv",
        )
        write_csv(
            melted(np.cumprod(1 + market), dates, "index", ["INDEX"], "level"),
            root / "inbox/levels.csv",
        )
        (root / "navproof.toml").write_text(
            '[defaults]\nbenchmark = "INDEX"\nrisk_free_pct = 3\npeer_group = "all"\n'
        )
        command(NAVPROOF, "ingest", "-w", root)
        cost = command(NAVPROOF, "screen", "--json", "-w", root)
    share = cost.seconds / FUNDS / tearsheet_seconds()
    print(
        f"Screening {FUNDS:,} funds: {cost.seconds:.0f} s, {share:.3f} tearsheets a fund; peak "
        f"{cost.peak_gb:.2f} GB"
    )


if __name__ == "__main__":
    main()
