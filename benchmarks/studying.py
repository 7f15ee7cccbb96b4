"""`navproof study` with 10,000 portfolios over 754 days, its statistics and its PDF included."""

import tempfile
from pathlib import Path

from benchmarks.attributing import peer, peer_inputs
from benchmarks.measure import NAVPROOF, best_seconds, command
from benchmarks.synthetic import fund_range, long_frame

PORTFOLIOS = 10_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fund_range(Path(folder), funds=1)
        command(NAVPROOF, "ingest", "-w", folder)
        cost = command(NAVPROOF, "study", "INDEX", "--portfolios", PORTFOLIOS, "-w", folder)
    inputs = peer_inputs(long_frame(16, 754))
    theirs = best_seconds(lambda: peer(inputs), 3)
    print(
        f"Study: {cost.seconds:.0f} s, peak {cost.peak_gb:.2f} GB. A portfolio under eight "
        "methods takes "
        f"1/{theirs * PORTFOLIOS / cost.seconds:.0f} of perfattr's {theirs:.2f} s for one method"
    )


if __name__ == "__main__":
    main()
