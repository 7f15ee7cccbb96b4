"""A workspace that has lived ten years on daily files, beside one that has lived one.

Each day brought one file each of NAVs, levels, prices and all the funds' holdings, and each month
the index's weights. They are loaded a quarter at a time, and then one more day's night is timed.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import navproof
from benchmarks.measure import NAVPROOF, command, start_prefect_once
from benchmarks.synthetic import fund_range


def _lived(root: Path, years: int, funds: int) -> str:
    fund_range(whole := root / "whole", funds, 261 * years + 1, held=100, listed=300)
    (inbox := root / "inbox").mkdir()
    (root / "navproof.toml").write_text(
        (whole / "navproof.toml").read_text() + "[run]\nsettle_seconds = 0"
    )
    (whole / "inbox/securities.csv").rename(inbox / "securities.csv")
    tables = {path.stem: pd.read_csv(path) for path in (whole / "inbox").glob("*.csv")}
    tables["holdings"] = pd.concat(map(pd.read_csv, (whole / "inbox/holdings").iterdir()))
    daily = {name: dict(list(table.groupby("date"))) for name, table in tables.items()}
    for count, date in enumerate(dates := list(daily["navs"])):
        if date == dates[-1] or count % 63 == 62:
            navproof.open(root).ingest()
        for name, days in daily.items():
            if name != "index" or count % 21 == 0:
                days[date].to_csv(inbox / f"{date}-{name}.csv", index=False)
    night, idle = (command(NAVPROOF, "run", "-w", root) for _ in range(2))
    return (
        f"{years:2} years: a night {night.seconds:.0f} s and {night.peak_gb:.2f} GB; unchanged "
        f"{idle.seconds:.0f} s; the warehouse "
        f"{(root / 'navproof.duckdb').stat().st_size / 1e6:.0f} MB"
    )


def main(funds: int = 10) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start_prefect_once(Path(folder))
        for years in (1, 10):
            print(_lived(Path(folder, str(years)), years, funds), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
