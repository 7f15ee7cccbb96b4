"""Five million clean rows, loaded with all checks, beside DuckDB's bare `read_csv` into a table.

Both are whole commands, from starting Python to a closed database file.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import NAVPROOF, command
from benchmarks.synthetic import melted, write_csv

_BARE = (
    "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('CREATE TABLE t AS FROM "
    "read_csv(?)', sys.argv[2:]).close()"
)


def _tables() -> dict[str, pd.DataFrame]:
    rng, dates = np.random.default_rng(0), pd.bdate_range(end="2025-12-31", periods=1000)
    names = [f"S{at:04}" for at in range(5000)]
    prices = 50 * np.cumprod(1 + rng.normal(0, 0.01, (1000, 5000)), axis=0)
    weights = rng.dirichlet(np.ones(200), (1000, 25)).round(8)
    holdings = melted(weights, dates, "security", names, "weight")
    funds = pd.Categorical.from_codes(
        holdings["security"].cat.codes // 200, [f"F{at}" for at in range(25)]
    )
    return {
        "prices": melted(prices.round(4), dates, "security", names, "price"),
        "holdings": holdings.assign(fund=funds),
    }


def main() -> None:
    for kind, table in _tables().items():
        with tempfile.TemporaryDirectory() as folder:
            root, bare, ours = Path(folder), [], []
            write_csv(table, path := root / "inbox" / f"{kind}.csv")
            for at in range(3):
                bare.append(command(sys.executable, "-c", _BARE, root / f"bare{at}.duckdb", path))
                ours.append(command(NAVPROOF, "ingest", "-w", root))
                (root / "navproof.duckdb").unlink()
        theirs, mine = (min(cost.seconds for cost in costs) for costs in (bare, ours))
        print(
            f"{len(table):,} rows of {kind}: {mine:.1f} s against {theirs:.1f} s, "
            f"{mine / theirs:.1f} times "
            f"as long; peak {max(cost.peak_gb for cost in ours):.2f} GB"
        )


if __name__ == "__main__":
    main()
