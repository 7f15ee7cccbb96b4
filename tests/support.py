"""A workspace to test in, driven through the command line in this process."""

import email
import email.policy
import io
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import page
import pandas as pd
import psutil
import pypdfium2

from navproof.cli import app as cli
from navproof.delivery.nightly import run_steps
from navproof.night.steps import Night
from navproof.workspace.folder import WorkspaceFolder
from warehouse.database import connect

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared" / "data"
NAVPROOF = str(Path(sys.executable).with_name("navproof"))
_clock = itertools.count(1_600_000_000)


@cache
def _empty_warehouse():
    """Making one anew would take a tenth of the tests' time."""
    with tempfile.TemporaryDirectory() as folder:
        with connect(path := Path(folder, "empty.duckdb"), write=True):
            pass
        return path.read_bytes()


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def text(self):
        return self.out + self.err


class Space:
    def __init__(self, root):
        self.root = root
        (root / "inbox").mkdir(parents=True, exist_ok=True)

    @classmethod
    def copy_of(cls, source, root):
        space = cls(root)
        space.settings((source / "navproof.toml").read_text())
        for path in sorted((source / "inbox").rglob("*.*")):
            space.write(path.relative_to(source / "inbox"), path.read_bytes())
        return space

    def settings(self, text):
        (self.root / "navproof.toml").write_text(text, encoding="utf-8")

    def settings_with_rate(self, text=""):
        self.settings("[defaults]\nrisk_free_pct = 2\n" + text)

    def add_settings(self, text):
        path = self.root / "navproof.toml"
        self.settings((path.read_text() if path.exists() else "") + "\n" + text)

    def write(self, name, content):
        """Put a file in the inbox, dated after every earlier one and long since finished."""
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (now := next(_clock), now))
        return path

    def run(self, *arguments):
        out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
        argv = ["navproof", "-w", str(self.root), *map(str, arguments)]
        status = 0
        if arguments in (("ingest",), ("ingest", "--json")):
            self._start_warehouse()
        with mock.patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
            try:
                cli.main()
            except SystemExit as ended:
                status = ended.code or 0
        return Ran(status, out.buffer.getvalue().decode(), err.getvalue())

    def _start_warehouse(self):
        if not (path := self.root / "navproof.duckdb").exists():
            path.write_bytes(_empty_warehouse())

    def ok(self, *arguments):
        ran = self.run(*arguments)
        assert ran.status == 0, ran.text
        return ran.out

    def json(self, *arguments):
        return json.loads(self.ok(*arguments, "--json"))

    def load(self, **tables):
        for name, content in tables.items():
            self.write(f"{name}.csv", content)
        return self.ok("ingest")

    def stored(self, kind, *options):
        text = self.ok("export", kind, *options)
        names = dict.fromkeys(("fund", "security", "index"), str)
        return pd.read_csv(
            io.StringIO(text),
            dtype=names,
            keep_default_na=False,
            na_values=[""],
        )

    def night(self, as_of=None, send=True, today=None):
        """A night's steps, without Prefect around them."""
        workspace = WorkspaceFolder.open(self.root)
        dates = (date and pd.Timestamp(date).date() for date in (as_of, today))
        with workspace.connect(write=True) as con:
            night = Night(workspace, con, *dates)
            run_steps(night, send)
        return night.outcome

    def pdf(self, fund, *options):
        return Path(self.ok("report", fund, *options).splitlines()[0])

    def mails(self, to=""):
        paths = sorted(
            (self.root / "outbox").glob("*.eml"), key=lambda path: path.stat().st_mtime_ns
        )
        found = [
            email.message_from_bytes(path.read_bytes(), policy=email.policy.default)
            for path in paths
        ]
        return [mail for mail in found if to in mail["To"]]

    def problems(self, fund):
        (found,) = (each for each in self.json("status")["funds"] if each["fund"] == fund)
        return {each["code"]: each["message"] for each in found["problems"]}


def pages(pdf):
    """Each page's text, with single spaces and plain minus signs."""
    document = pypdfium2.PdfDocument(pdf)
    return [
        " ".join(each.get_textpage().get_text_bounded().replace("−", "-").split())
        for each in document
    ]


def broken_rules(pdf):
    """What a validator finds against PDF/A-3b and PDF/UA-1."""
    profiles = (page.ValidationProfile.PDF_A_3B, page.ValidationProfile.PDF_UA_1)
    return [
        f"{each.rule_id}: {each.message}"
        for profile in profiles
        for each in page.validate_pdf_bytes(pdf, profile=profile).failures
    ]


def body(mail):
    return mail.get_body(("plain",)).get_content()


def walk(fund="A", start="2021-12-31", end="2024-12-31", mean=0.0003, volatility=0.008, seed=0):
    """Daily NAVs that follow a random walk."""
    dates = pd.bdate_range(start, end)
    moves = np.random.default_rng(seed).normal(mean, volatility, len(dates))
    return pd.DataFrame(
        {"date": dates, "fund": fund, "nav": (100 * np.cumprod(1 + moves)).round(4)}
    )


def report(space, *options):
    return json.loads(
        Path(space.ok("report", "F", "--format", "json", *options).strip()).read_text()
    )


def windows(found):
    performance = found["performance"]
    return {row["window"]: row for row in performance["returns"] + performance["years"]}


def index_on(dates, name="I", seed=9):
    moves = np.random.default_rng(seed).normal(0.0003, 0.007, len(dates))
    return pd.DataFrame({"date": dates, "index": name, "level": 1000 * np.cumprod(1 + moves)})


def too_good(fund="A", **options):
    return walk(fund, mean=0.0004, volatility=0.0008, **options)


def segments(rows):
    """A frame for `attribute` from (date, segment, w, r, W, b)."""
    columns = ["portfolio_weight", "portfolio_return", "benchmark_weight", "benchmark_return"]
    return pd.DataFrame(rows, columns=["date", "segment", *columns])


def random_segments(periods, count=3, seed=0, size=0.08, frequency="ME"):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2020-01-31", periods=periods, freq=frequency)
    weights = (rng.dirichlet(np.ones(count), periods).ravel() for _ in range(2))
    returns = (rng.uniform(-size, size, periods * count) for _ in range(2))
    names = np.tile([f"S{at}" for at in range(count)], periods)
    return segments(
        zip(
            np.repeat(dates, count),
            names,
            next(weights),
            next(returns),
            next(weights),
            next(returns),
            strict=True,
        )
    )


def wait_for(test, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := test()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.1)
    return found


@contextmanager
def background(*command, **options):
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    each.kill()
