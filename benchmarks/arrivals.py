"""Files as they really arrive, beside the same rows in one clean file. All are whole commands."""

import shutil
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import navproof
from benchmarks.measure import NAVPROOF, Cost, best_seconds, command
from benchmarks.synthetic import melted, write_csv

DAYS, SECURITIES = 750, 2500
_GERMAN = "strftime(date, '%d.%m.%Y') AS Datum, security AS ISIN, "
_GERMAN += "replace(price::VARCHAR, '.', ',') AS Kurs"


def _loaded(root: Path) -> Cost:
    (root / "navproof.toml").write_text("[run]\nsettle_seconds = 0")
    return command(NAVPROOF, "ingest", "-w", root)


def main() -> None:
    rng, dates = np.random.default_rng(0), pd.bdate_range(end="2025-12-31", periods=DAYS)
    prices = 50 * np.cumprod(1 + rng.normal(0, 0.01, (DAYS, SECURITIES)), axis=0)
    rows = melted(
        prices.round(4), dates, "security", [f"DE{at:010}" for at in range(SECURITIES)], "price"
    )
    with tempfile.TemporaryDirectory() as folder:
        clean, daily, german, one = (
            Path(folder, name) for name in ("clean", "daily", "german", "one")
        )
        write_csv(rows, clean / "inbox/prices.csv")
        for date, day in rows.groupby("date"):
            write_csv(day, daily / f"inbox/{date:%Y%m%d}.csv")
        (german / "inbox").mkdir(parents=True)
        duckdb.from_df(rows).project(_GERMAN).write_csv(str(german / "inbox/kurse.csv"), sep=";")
        (one / "inbox").mkdir(parents=True)
        shutil.copy(daily / "inbox/20251231.csv", one / "inbox")
        base, megabytes = _loaded(clean), (german / "inbox/kurse.csv").stat().st_size / 1e6
        print(
            f"{len(rows):,} prices in one clean file: {base.seconds:.1f} s, {base.peak_gb:.2f} GB"
        )
        for what, root in (
            (f"{DAYS} daily files", daily),
            (f"{megabytes:.0f} MB in German", german),
        ):
            cost = _loaded(root)
            print(f"{what}: {cost.seconds / base.seconds:.1f} times as long, {cost.peak_gb:.2f} GB")
        _loaded(one)
        many, lone = (best_seconds(navproof.open(root).ingest, 4) for root in (daily, one))
        print(f"Each file already loaded: {1e3 * (many - lone) / (DAYS - 1):.2f} ms")


if __name__ == "__main__":
    main()
