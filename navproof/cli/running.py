"""`init`, `demo`, `run` and `serve`."""

import datetime as dt
import os
from importlib import import_module
from pathlib import Path

from flows import server, serving
from navproof.cli import terminal
from navproof.cli.data import show_files
from navproof.errors import Failure
from navproof.night.steps import Outcome
from navproof.night.summaries import FLAGGED
from navproof.workspace import scaffold
from navproof.workspace.branding import style_of
from navproof.workspace.demo import make_demo
from navproof.workspace.folder import Workspace
from reports import formats as f
from reports.libraries import engine


def init(root: Path) -> None:
    scaffold.init(root)
    terminal.say(
        f"Made a workspace in {root.absolute()}.\n"
        "  1. Put your files in inbox/. examples/ shows each kind.\n"
        "  2. Name the benchmark and the risk-free rate in navproof.toml.\n"
        "  3. Run `navproof ingest --dry-run` there, and then `navproof run`."
    )


def demo(root: Path) -> None:
    engine()
    make_demo(root)
    terminal.say(f"Made a synthetic fund range in {root}. Nothing in it is real.")
    run(Workspace.open(root), None, True)


def serve(workspace: Workspace, port: int | None) -> None:
    engine()
    style_of(workspace)
    serving.serve(workspace, port, terminal.say)


def run(workspace: Workspace, as_of: dt.date | None, send: bool) -> None:
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    def prepare() -> None:
        """What can fail at once does so here, and not after the wait for Prefect."""
        engine()
        style_of(workspace)
        with workspace.connect():
            import_module("flows.nightly")

    terminal.progress("starting Prefect", 0)
    prefect = get_current_settings()
    api = prefect.api.url or server.start(prefect.home, [0], server.TEMPORARY, prepare)
    from flows import nightly

    nightly.progress.set(terminal.progress)
    try:
        with temporary_settings({PREFECT_API_URL: api}):
            outcome = nightly.nightly(str(workspace.root), as_of, send)
    except nightly.NightFailed as failed:
        assert failed.outcome is not None
        outcome = failed.outcome
    except RuntimeError as error:
        raise Failure(f"Prefect could not run the night: {error}") from None
    finally:
        terminal.progress_done()
    _show(workspace, outcome, send)
    if outcome.failures:
        raise Failure(
            "\n".join([f"\n{f.count(len(outcome.failures), 'failure')}:", *outcome.failures])
        )


def _show(workspace: Workspace, outcome: Outcome, send: bool) -> None:
    show_files(outcome.files, explain=False)
    problems = [each.message for each in outcome.problems] + [
        f"{fund}: {each['message']}"
        for fund, now in outcome.funds.items()
        for each in now["problems"]
    ]
    terminal.bullets("Data problems (`navproof status` lists them all)", problems, 15)
    terminal.bullets("Warnings", outcome.warnings)
    flags = []
    for fund, now in outcome.funds.items():
        if now["verdict"] in FLAGGED:
            flags += [
                f"{fund}: {now['verdict']}. {t['reason']}" for t in now["tests"] if t["flagged"]
            ]
        elif now["doubt_flagged"]:
            flags.append(
                f"{fund}: doubt ratio {f.ratio(now['doubt_ratio'])}, flagged; the verdict is "
                f"{now['verdict']}."
            )
        if now["order_flagged"]:
            name = max(now["order_gap"], key=lambda effect: abs(now["order_gap"][effect]))
            flags.append(
                f"{fund}: order dependence, a gap of "
                f"{f.basis_points(abs(now['order_gap'][name]))} in {name}."
            )
    terminal.bullets("Flagged", flags, 100)
    terminal.bullets("Held, and waiting for `navproof review`", outcome.held)
    if outcome.folder is None:
        return
    if not flags:
        terminal.say("\nNothing is flagged.")
    where = workspace.settings.mail.host or workspace.root / "outbox"
    if not send:
        terminal.say("\nMail: none, as this was a rehearsal.")
    else:
        sent = f"{f.count(len(outcome.sent), 'recipient')}, through {where}"
        terminal.say(f"\nMail: {sent if outcome.sent else 'none was sent'}.")
    kept = sum(
        not now["failure"] and fund not in outcome.rendered for fund, now in outcome.funds.items()
    )
    terminal.say(
        f"PDFs: {len(outcome.rendered)} rendered, {kept} unchanged, and compliance.pdf, in "
        f"{outcome.folder}"
    )
