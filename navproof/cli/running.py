"""`init`, `demo` and `run`, and printing what a night or a rendering did."""

import datetime as dt
import sys
from collections.abc import Iterator
from pathlib import Path

from navproof import api
from navproof.cli import terminal
from navproof.cli.data import show_files
from navproof.cli.records import waiting_line
from navproof.night.on_demand import WrittenFile
from navproof.night.steps import NightOutcome
from navproof.results.report import FundSummary
from navproof.results.screening import FLAGGED
from navproof.workspace.demo import LAST_DAY
from reports import formats as f
from reports.libraries import engine


def init(root: Path) -> None:
    api.init(root)
    terminal.say(
        f"Made a workspace in {root.absolute()}.\n"
        "  1. Put your files in inbox/. examples/ shows each kind.\n"
        "  2. Name the benchmark and the risk-free rate in navproof.toml.\n"
        "  3. Run `navproof setup` there, and then `navproof run`."
    )


def demo(root: Path) -> None:
    engine()
    api.demo(root)
    terminal.say(f"Made a synthetic fund range in {root}. Nothing in it is real.")
    run(api.Workspace(root, terminal.progress), LAST_DAY, True)
    command = f"{sys.argv[0] if Path(sys.argv[0]).stem == 'navproof' else 'navproof'} web -w {root}"
    terminal.say(
        f"\nTo review the flags in a browser, get a link and start the pages:\n"
        f"  {command} --link compliance@example.org\n  {command}"
    )


def run(workspace: api.Workspace, as_of: dt.date | None, send: bool) -> None:
    try:
        terminal.even_if_incomplete(
            lambda: workspace.run(as_of=as_of, send=send),
            lambda outcome: _show(workspace, outcome, send),
        )
    except api.Incomplete as error:
        raise api.Failure(f"{f.count(len(error.failures), 'failure')}:\n{error}") from None


def show_written(files: list[WrittenFile]) -> None:
    for file in files:
        terminal.say(str(file.path))
        for warning in file.warnings:
            terminal.complain(f"warning: {warning}")


def _flags(fund: FundSummary) -> Iterator[str]:
    if fund.verdict in FLAGGED:
        yield from (f"{fund.verdict}. {test.reason}" for test in fund.tests if test.flagged)
    elif fund.doubt_flagged:
        yield f"doubt ratio {f.ratio(fund.doubt_ratio)}, flagged; the verdict is {fund.verdict}."
    if fund.order_flagged and fund.order_gap:
        effect, gap = max(fund.order_gap.items(), key=lambda pair: abs(pair[1]))
        yield f"order dependence, a gap of {f.basis_points(abs(gap))} in {effect}."


def _show(workspace: api.Workspace, outcome: NightOutcome, send: bool) -> None:
    show_files(outcome.files, explain=False)
    problems = [each.message for each in outcome.problems] + [
        f"{fund}: {each.message}"
        for fund, summary in outcome.funds.items()
        for each in summary.problems
    ]
    terminal.bullets("Data problems (`navproof status` lists them all)", problems, 15)
    terminal.bullets("Warnings", outcome.warnings)
    flags = [f"{code}: {flag}" for code, fund in outcome.funds.items() for flag in _flags(fund)]
    terminal.bullets("Flagged", flags, 100)
    waiting = list(map(waiting_line, outcome.waiting))
    terminal.bullets("Held, and waiting for data, `navproof review` or `navproof release`", waiting)
    if outcome.folder is None:
        return
    if not flags:
        terminal.say("\nNothing is flagged.")
    where = workspace.settings.mail.host or workspace.root / "outbox"
    if not send:
        terminal.say("\nMail: none, as this was a rehearsal.")
    else:
        sent = f"{f.count(len(outcome.sent), 'message')}, through {where}"
        terminal.say(f"\nMail: {sent if outcome.sent else 'none was sent'}.")
    kept = sum(
        not summary.failure and fund not in outcome.rendered
        for fund, summary in outcome.funds.items()
    )
    terminal.say(
        f"PDFs: {len(outcome.rendered)} rendered, {kept} unchanged, and compliance.pdf, in "
        f"{outcome.folder}"
    )
