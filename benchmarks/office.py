"""An office's daily files and mishaps, night after night. Every board must end up rightly told.

python -m benchmarks.office [NIGHTS] [SEED]
"""

import datetime as dt
import os
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import navproof
from benchmarks.mailbox import Mailbox, mailbox
from navproof.delivery.nightly import run_steps
from navproof.delivery.stopped import telling_if_stopped
from navproof.errors import SettingsError
from navproof.night.steps import Night
from navproof.night.summaries import stored_summary
from navproof.workspace.folder import WorkspaceFolder

SHARES, FUNDS = ["W", "X", "Y", "Z"], ["A", "B"]
STAFF = {"compliance@example.org", "operator@example.org"}
_CALM_NIGHTS = 8
_MATERIAL = 0.01


def plain_night(root: Path, today: dt.date) -> None:
    """A night's steps, without Prefect around them."""
    with suppress(SettingsError), telling_if_stopped(root, send=True):
        workspace = WorkspaceFolder.open(root)
        with workspace.connect(write=True) as con:
            run_steps(Night(workspace, con, None, today), send=True)


class Office:
    """A holds shares, and B publishes only NAVs. Both are measured against the index I."""

    def __init__(self, root: Path, box: Mailbox, nights: int, seed: int) -> None:
        self.root, self.box, self.random = root, box, random.Random(seed)
        self.days = pd.bdate_range("2023-01-16", periods=nights + _CALM_NIGHTS + 6)
        moves = np.random.default_rng(seed).normal(0.0004, 0.008, (len(self.days), len(SHARES)))
        self.prices = pd.DataFrame(np.cumprod(1 + moves, axis=0) * 50, self.days, SHARES)
        self.weights = {"A": [0.4, 0.3, 0.2, 0.1], "B": [0.1, 0.1, 0.4, 0.4], "I": [0.25] * 4}
        grown = self.prices / self.prices.iloc[0]
        self.true = pd.DataFrame({name: 100 * grown @ own for name, own in self.weights.items()})
        self.boards = {fund: [f"{fund.lower()}0@example.org"] for fund in FUNDS}
        self.later: list[tuple[int, Callable[[], object]]] = []
        self.counts, self.clock = Counter[str](), 1_600_000_000
        (root / "templates").mkdir(parents=True)
        for name in ("manager", "compliance"):
            (root / "templates" / f"{name}.html").write_text("<p>{{ report.report_id }}</p>")
        self.write_settings()
        self.put("securities.csv", "security,sector\nW,Tech\nX,Tech\nY,Banks\nZ,Banks\n")
        for at in range(6):
            for feed in ("navs", "index", "prices", "holdings", "weights"):
                self.put(f"{feed}-{at}.csv", self.file(feed, at))

    def write_settings(self, typo: str = "") -> None:
        boards = "".join(f"[funds.{f}]\nboard = {self.boards[f]}\n" for f in FUNDS)
        (self.root / "navproof.toml").write_text(
            f'[defaults]\nbenchmark = "I"\nrisk_free_pct = 2\n{typo}\n{boards}'
            '[report]\nhide = ["attribution", "screening"]\n[run]\nsettle_seconds = 0\n'
            f'[mail]\nhost = "127.0.0.1"\nport = {self.box.port}\nsecurity = "none"\n'
            'retry_seconds = []\nmax_per_minute = 10000\ncompliance = ["compliance@example.org"]\n'
            'operator = ["operator@example.org"]\n'
        )

    def put(self, name: str, text: str) -> None:
        (path := self.root / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        self.clock += 1
        os.utime(path, (self.clock, self.clock))

    def file(self, feed: str, at: int, factor: float = 1.0) -> str:
        date, true, prices = self.days[at].date(), self.true.iloc[at], self.prices.iloc[at]
        if feed in ("holdings", "weights"):
            owner, column = ("A", "fund") if feed == "holdings" else ("I", "index")
            values = prices / self.prices.iloc[0] * self.weights[owner]
            rows = [f"{date},{owner},{name},{v / values.sum():.8f}" for name, v in values.items()]
            return "\n".join([f"date,{column},security,weight", *rows, ""])
        header, values = {
            "navs": ("fund,nav", true[FUNDS] * factor),
            "index": ("index,level", true[["I"]] * factor),
            "prices": ("security,price", prices * [factor, 1, 1, 1]),
        }[feed]
        return "\n".join(
            [f"date,{header}", *(f"{date},{k},{v:.6f}" for k, v in values.items()), ""]
        )

    def deliver_feed(self, feed: str, at: int, odds: float) -> None:
        """Each feed overwrites its file of the day before."""
        right, mended = self.file(feed, at), at + self.random.randint(1, 7)
        mishap = self.random.random() < odds and self.random.choice(["late", "refused", "wrong"])
        if mishap:
            self.counts[f"{mishap} {feed}"] += 1
            self.later.append((mended, lambda: self.put(f"resent/{feed}-{at}.csv", right)))
        if mishap != "late":
            wrong = self.file(feed, at, self.random.choice([0.94, 1.03, 1.12]))
            spoilt = {"refused": right.rstrip() + "x\n", "wrong": wrong}
            self.put(f"{feed}.csv", spoilt.get(mishap or "", right))

    def tidy_up(self, at: int) -> None:
        (folder := self.root / "inbox" / f"done-{at}").mkdir()
        for path in self.root.glob("inbox/resent/*.csv"):
            self.put(f"{folder.name}/{path.name}", path.read_text())
            path.unlink()

    def night(self, at: int, calm: bool) -> None:
        for due in [each for each in self.later if each[0] <= at]:
            self.later.remove(due)
            due[1]()
        closes_month = self.days[at].month != (self.days[at] + pd.offsets.BDay()).month
        for feed in ("navs", "index", "prices"):
            self.deliver_feed(feed, at, 0 if calm else 0.5 if closes_month else 0.03)
        for feed in ("holdings", "weights"):
            self.put(f"{feed}.csv", self.file(feed, at))
        event = (
            None if calm else self.random.choice(["typo", "tidy", "board", "outage", *[""] * 16])
        )
        self.counts.update(filter(None, [event]))
        if event == "board":
            fund = self.random.choice(FUNDS)
            self.boards[fund] = [*self.boards[fund][-1:], f"{fund.lower()}{at}@example.org"]
        elif event == "tidy":
            self.tidy_up(at)
        addresses = [*STAFF, *(address for board in self.boards.values() for address in board)]
        self.box.refusals = {each: ["451 Down"] * 50 for each in addresses if event == "outage"}
        self.write_settings("benchmrak = 1" if event == "typo" else "")
        before = len(self.box.received)
        plain_night(self.root, (self.days[at] + pd.Timedelta(days=1)).date())
        for address, mail in self.box.received[before:]:
            fund = mail["Subject"].split(": ")[-2] if ": report to" in mail["Subject"] else None
            assert address in (self.boards[fund] if fund else STAFF), (address, mail["Subject"])

    def audit(self) -> None:
        mails = {mail["Message-ID"]: mail for _, mail in self.box.received}
        got = {(address, mail["Message-ID"]) for address, mail in self.box.received}
        workspace, true = WorkspaceFolder.open(self.root), self.true
        with workspace.connect() as con:
            issued = {fund: workspace.view(con).ledger.editions(fund) for fund in FUNDS}
        for fund, editions in issued.items():
            for edition in (each for each in editions if each.message_id in mails):
                self.counts["corrections" if edition.correction else "editions"] += 1
                text = mails[edition.message_id].get_body(("plain",)).get_content()
                if stored_summary(edition).problems:
                    assert "Data problems" in text, f"{edition.subject} hid a doubt."
            standing = {each.as_of: each for each in editions}
            months = pd.date_range(self.days[0], self.days[-7], freq="ME")
            assert set(months.date) <= set(standing), f"{fund} missed a month."
            for end, edition in standing.items():
                (row,) = (each for each in stored_summary(edition).table if each.window == "month")
                start = pd.Timestamp(end) - pd.offsets.MonthEnd()
                if start >= true.index[0]:
                    right = true[: str(end)].iloc[-1] / true[:start].iloc[-1]
                    for shown, name in ((row.fund, fund), (row.benchmark, "I")):
                        assert abs((1 + shown) / right[name] - 1) < 1.1 * _MATERIAL, edition.subject
            assert all((address, editions[-1].message_id) in got for address in self.boards[fund])
        left = navproof.open(self.root).status()
        assert not (left.failed_files or left.undelivered or left.waiting), left


def play(root: Path, nights: int, seed: int = 0) -> Counter[str]:
    with mailbox() as box:
        office = Office(root, box, nights, seed)
        for at in range(6, len(office.days)):
            office.night(at, calm=at >= nights + 6)
        office.audit()
    return office.counts


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        counts = play(Path(folder), *map(int, sys.argv[1:] or ["250"]))
    print("Every board ended with the right figures:", dict(sorted(counts.items())))
