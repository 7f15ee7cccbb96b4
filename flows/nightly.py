"""The nightly Prefect flow."""

import datetime as dt
from contextvars import ContextVar

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import deployment, flow_run

from flows.runners import runner_for
from navproof.delivery.nightly import day_in, run_night
from navproof.delivery.stopped import telling_if_stopped
from navproof.errors import Failure
from navproof.night.jobs import Progress
from navproof.night.steps import NightOutcome
from navproof.results.screening import FLAGGED
from navproof.workspace.folder import WorkspaceFolder, find_root
from reports.libraries import engine

SCHEDULED_WAIT_SECONDS = 3600
"""How long a scheduled night waits for the warehouse, as nobody is there to try again."""

progress: ContextVar[Progress] = ContextVar("progress", default=lambda step, done: None)


class NightFailed(Failure):
    """The night ran to its end, but a file, a fund or a delivery failed."""

    def __init__(self, message: str, outcome: NightOutcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


def _run_name() -> str:
    parameters = flow_run.parameters
    try:
        workspace = WorkspaceFolder.open(parameters.get("workspace"))
    except Exception:
        return "night with unreadable settings"
    day = parameters.get("as_of") or day_in(workspace, flow_run.scheduled_start_time)
    return f"{workspace.root.name} {day}"


def _publish(outcome: NightOutcome) -> None:
    def section(title: str, lines: list[str]) -> str:
        quoted = ("- `" + " ".join(line.replace("`", "'").split()) + "`" for line in lines)
        return f"## {title}\n\n" + ("\n".join(quoted) or "None.")

    flags = [
        f"{fund}: {each.verdict} ({', '.join(each.fired)})"
        for fund, each in outcome.funds.items()
        if each.verdict in FLAGGED
    ] + [f"{fund}: order dependence" for fund, each in outcome.funds.items() if each.order_flagged]
    for key, text in (
        ("flags", section("Flags", flags)),
        ("failures", section("Failures", outcome.failures)),
    ):
        create_markdown_artifact(text, key=f"navproof-{key}", description=f"As of {outcome.as_of}")


def _in_brief(outcome: NightOutcome) -> str:
    flagged = sum(each.verdict in FLAGGED for each in outcome.funds.values())
    return (
        f"As of {outcome.as_of}. Funds: {len(outcome.funds)}, on watch or alert: {flagged}. "
        f"Deliveries: {len(outcome.sent)}. Failures: {len(outcome.failures)}. "
        f"PDFs: {outcome.folder}"
    )


def _night(workspace: WorkspaceFolder, as_of: dt.date | None, send: bool) -> NightOutcome:
    """It is apart from the flow, which `serve` pickles with all that it names."""
    engine()
    wait = SCHEDULED_WAIT_SECONDS if deployment.id else None
    with runner_for(workspace.settings.run, progress.get()) as runner:
        return run_night(workspace, as_of, send, runner, flow_run.scheduled_start_time, wait)


@flow(name="navproof-nightly", flow_run_name=_run_name, persist_result=False)
def nightly(
    workspace: str | None = None, as_of: dt.date | None = None, send: bool = True
) -> NightOutcome:
    """Ingest, check, attribute, screen, render and deliver.

    A run reports on the latest data up to the day for which it was scheduled. One that starts a day
    or more late sends nothing for that day, and then catches up with today.
    """
    root = find_root(workspace)
    with telling_if_stopped(root, send, attended=not deployment.id):
        outcome = _night(WorkspaceFolder.open(root), as_of, send)
    _publish(outcome)
    get_run_logger().info(_in_brief(outcome))
    if failures := outcome.failures:
        raise NightFailed(f"{len(failures)} failed. {failures[0]}", outcome)
    return outcome
