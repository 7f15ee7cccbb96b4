"""The review pages with 1,000 funds, beside the sign-in page, which reads nothing."""

import datetime as dt
import tempfile
from pathlib import Path

import httpx

import navproof
from benchmarks.measure import best_seconds
from navproof.night.desk import update_desk
from navproof.night.steps import Night
from navproof.night.summaries import summarise
from navproof.web import access
from navproof.web.app import Pages
from navproof.workspace.demo import LAST_DAY, make_demo
from navproof.workspace.folder import WorkspaceFolder
from warehouse.ledger import NightRecord

FUNDS = 1000


def _fill(root: Path) -> None:
    """The demo's six results, recorded again and again under other codes."""
    make_demo(root)
    rows = "".join(f"{LAST_DAY},F{at},100\n" for at in range(FUNDS))
    (root / "inbox/more.csv").write_text(f"date,fund,nav\n{rows}")
    folder = WorkspaceFolder.open(root)
    with folder.connect(write=True) as con:
        night = Night(folder, con, LAST_DAY)
        night.ingest()
        reports = filter(None, map(night.batch.report, folder.settings.funds))
        summaries = [summarise(report, night.batch) for report in reports]
        for at in range(FUNDS):
            summary = summaries[at % len(summaries)].replace(fund=f"F{at}").model_dump_json()
            night.ledger.record(NightRecord(f"F{at}", dt.date(2025, 12, 31), "", "", summary))
        print(f"Writing the desk: {best_seconds(lambda: update_desk(folder, con), 1):.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _fill(root := Path(folder, "range"))
        pages = Pages(navproof.open(root), 0)
        pages.start()
        with httpx.Client(base_url=pages.url, trust_env=False) as client:
            client.post(f"/sign-in/{access.links(root).issue('compliance@example.org')}")
            bare = best_seconds(lambda: client.get("/sign-in"), 5)
            for path in ("/", "/funds", "/funds?q=fabr&order=doubt", "/funds/F2", "/audit"):
                first, again = (
                    best_seconds(lambda path=path: client.get(path).raise_for_status(), count)
                    for count in (1, 3)
                )
                print(
                    f"{path}: {first:.2f} s at first, then {again:.3f} s, {again / bare:.0f} "
                    f"times the bare page"
                )
        pages.stop()


if __name__ == "__main__":
    main()
