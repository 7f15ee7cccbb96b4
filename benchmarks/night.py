"""A whole night on funds with 200 holdings daily for three years, already loaded.

python -m benchmarks.night [FUNDS]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import NAVPROOF, command, start_prefect_once
from benchmarks.synthetic import fund_range
from benchmarks.tearsheet import tearsheet_seconds


def _restate_one_nav(root: Path) -> None:
    path = root / "inbox" / "navs.csv"
    lines = path.read_text().splitlines()
    date, fund, nav = lines[len(lines) // 2].split(",")
    lines[len(lines) // 2] = f"{date},{fund},{float(nav) * 1.002:.4f}"
    path.write_text("\n".join(lines) + "\n")


def main(funds: int = 100) -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "range")
        start_prefect_once(Path(folder))
        fund_range(root, funds)
        loading = command(NAVPROOF, "ingest", "-w", root)
        # A shared machine's speed drifts, so the peer is timed on both sides of the night.
        peers = [tearsheet_seconds()]
        full = command(NAVPROOF, "run", "-w", root)
        peers.append(tearsheet_seconds())
        idle = command(NAVPROOF, "run", "-w", root)
        before = {path: path.stat().st_mtime_ns for path in root.glob("out/*/F*.pdf")}
        _restate_one_nav(root)
        restated = command(NAVPROOF, "run", "-w", root)
        redone = sum(path.stat().st_mtime_ns != time for path, time in before.items())
        quick = [
            min(command(NAVPROOF, *arguments, watch_memory=False).seconds for _ in range(3))
            for arguments in (["--help"], ["attribute", "F0000", "-w", root])
        ]
    peer = sum(peers) / 2
    print(
        f"{funds} funds, loaded in {loading.seconds:.0f} s. A tearsheet takes {peers[0]:.2f} s "
        f"before the night and {peers[1]:.2f} s after.\n"
        f"Full night: {full.seconds:.0f} s, {full.seconds / funds / peer:.2f} tearsheets a fund, "
        f"{len(before)} PDFs; peak {full.peak_gb:.2f} GB\n"
        f"Unchanged night: {idle.seconds:.1f} s, {idle.seconds / full.seconds:.0%} of the full "
        "one\n"
        f"One NAV restated: {restated.seconds:.0f} s, {redone} PDF made again\n"
        f"--help: {quick[0]:.2f} s. attribute: {quick[1]:.2f} s"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
