"""Files as they really arrive, beside the same rows in one clean file. All are whole commands."""

import datetime as dt
import shutil
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import navproof
from benchmarks.measure import NAVPROOF, Cost, best_seconds, command
from benchmarks.synthetic import melted, write_csv
from navproof.workspace.folder import WorkspaceFolder
from warehouse.snapshots import SnapshotReader

DAYS, SECURITIES = 750, 2500
_GERMAN = "strftime(date, '%d.%m.%Y') AS Datum, security AS ISIN, "
_GERMAN += "replace(price::VARCHAR, '.', ',') AS Kurs"


def _loaded(root: Path) -> Cost:
    (root / "navproof.toml").write_text("[run]\nsettle_seconds = 0")
    return command(NAVPROOF, "ingest", "-w", root)


def _reading_seconds(root: Path, funds: list[str]) -> float:
    with (folder := WorkspaceFolder.open(root)).connect() as con:
        view = folder.view(con)

        def read() -> None:
            reader = SnapshotReader(view, dt.date.today())
            for fund in funds:
                reader.rows("holdings", fund)

        return best_seconds(read, 5)


def holdings(funds: int = 1000, held: int = 50, days: int = 150) -> None:
    """Daily files of all the funds, loaded a fortnight at a time."""
    dates, codes = (
        pd.bdate_range(end="2025-12-31", periods=days),
        [f"F{at:04}" for at in range(funds)],
    )
    weights = np.random.default_rng(0).dirichlet(np.ones(held), (days, funds)).round(8)
    rows = melted(weights, dates, "security", [f"S{at}" for at in range(funds * held)], "weight")
    owner, place = np.divmod(rows["security"].cat.codes.to_numpy(), held)
    rows["fund"] = pd.Categorical.from_codes(owner, codes)
    rows["security"] = pd.Categorical.from_codes(
        (owner * 7 + place) % 500, [f"S{at}" for at in range(500)]
    )
    with tempfile.TemporaryDirectory() as folder:
        clean, daily = Path(folder, "clean"), Path(folder, "daily")
        write_csv(rows, clean / "inbox/holdings.csv")
        _loaded(clean)
        for count, (date, day) in enumerate(rows.groupby("date"), 1):
            write_csv(day, daily / f"inbox/{date:%Y%m%d}.csv")
            if count % 10 == 0:
                _loaded(daily)
        ratio = _reading_seconds(daily, codes[::25]) / _reading_seconds(clean, codes[::25])
        print(f"Reading {funds:,} funds' holdings that came daily: {ratio:.1f} times as long")


def prices() -> None:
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
    prices()
    holdings()
