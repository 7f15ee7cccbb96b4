"""The nightly Prefect flow, and the flows under it."""

import datetime as dt
import gc
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow, flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import deployment, flow_run

from flows.runners import Runner, runner_for
from navproof.delivery.editions import make_editions
from navproof.delivery.sending import deliver
from navproof.delivery.stopped import telling_if_stopped
from navproof.errors import Failure
from navproof.night.jobs import Progress
from navproof.night.rendering import load_renderer
from navproof.night.steps import Night, NightOutcome
from navproof.results.screening import FLAGGED
from navproof.workspace.folder import WorkspaceFolder, find_root
from navproof.workspace.last_night import call_heartbeat, note_night
from reports.libraries import engine

SCHEDULED_WAIT_SECONDS = 3600
"""How long a scheduled night waits for the warehouse, as nobody is there to try again."""

progress: ContextVar[Progress] = ContextVar("progress", default=lambda step, done: None)
_work: ContextVar[Callable[[], None]] = ContextVar("work")


class NightFailed(Failure):
    """The night ran to its end, but a file, a fund or a delivery failed."""

    def __init__(self, message: str, outcome: NightOutcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


def _scheduled_day(workspace: WorkspaceFolder) -> dt.date:
    when: dt.datetime = flow_run.scheduled_start_time
    return when.astimezone(ZoneInfo(workspace.settings.schedule.timezone)).date()


def _run_name() -> str:
    parameters = flow_run.parameters
    try:
        workspace = WorkspaceFolder.open(parameters.get("workspace"))
    except Exception:
        return "night with unreadable settings"
    return f"{workspace.root.name} {parameters.get('as_of') or _scheduled_day(workspace)}"


def _do_step() -> None:
    _work.get()()


def _step(name: str, runner: Runner | None, work: Callable[[], None]) -> None:
    """Run one step as a flow of its own.

    Dask's workers are sent the flow and its parameters, and the warehouse must stay in this
    process, so the work reaches the flow through a context variable.
    """
    options: dict[str, Any] = {"task_runner": runner.task_runner()} if runner else {}
    run_name = f"{flow_run.name} {name}".replace("{", "(").replace("}", ")")
    progress.get()(name, 0)
    _work.set(work)
    Flow(
        _do_step, name=f"navproof-{name}", flow_run_name=run_name, persist_result=False, **options
    )()


def _as_task(name: str, work: Callable[[], None]) -> None:
    task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)(
        lambda: work()
    )()


def _night(night: Night, send: bool) -> None:
    def load() -> None:
        _as_task("load files", night.ingest)
        _as_task("check data", night.check)

    def send_off(runner: Runner) -> None:
        make_editions(night, runner.each("editions", in_workers=True))
        _as_task("send mail", lambda: deliver(night))

    _step("ingest", None, load)
    with runner_for(night.workspace.settings.run, progress.get()) as runner:
        if runner.workers:
            runner.workers.warm(sum(map(len, night.lots())), load_renderer)
        steps = {
            "attribution": partial(night.batch.attribute, each=runner.each("attribution")),
            "screening": partial(night.batch.screen, each=runner.each("screening")),
            "reports": partial(night.render, each=runner.each("reports", in_workers=True)),
        }
        for funds in night.lots():
            for name, work in steps.items():
                _step(name, runner, partial(work, funds))
                # Prefect's finished tasks refer to each other, and hold their funds' data.
                gc.collect()
        _step(
            "compliance",
            runner,
            partial(night.conclude, runner.each("compliance", in_workers=True)),
        )
        if send:
            _step("delivery", runner, lambda: send_off(runner))
        else:
            night.update_desk()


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


def _nights(workspace: WorkspaceFolder, as_of: dt.date | None, send: bool) -> Night:
    """The warehouse's lock keeps nights apart, and unlike a Prefect slot it dies with its
    holder.
    """
    engine()
    today = dt.datetime.now(ZoneInfo(workspace.settings.schedule.timezone)).date()
    late = dt.datetime.now(dt.UTC) - flow_run.scheduled_start_time >= dt.timedelta(days=1)
    with workspace.connect(True, SCHEDULED_WAIT_SECONDS if deployment.id else None) as con:
        if send:
            note_night(workspace.root, started_at=dt.datetime.now(dt.UTC))
        night = Night(workspace, con, as_of, _scheduled_day(workspace))
        catch_up = late and as_of is None
        _night(night, send and not catch_up)
        if catch_up:
            night = Night(workspace, con, None, today)
            _night(night, send)
    return night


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
        night = _nights(WorkspaceFolder.open(root), as_of, send)
    if send:
        note_night(root, finished_at=dt.datetime.now(dt.UTC), failures=night.outcome.failures)
        night.outcome.warnings += filter(None, [call_heartbeat(night.workspace.settings.schedule)])
    _publish(night.outcome)
    get_run_logger().info(_in_brief(night.outcome))
    if failures := night.outcome.failures:
        raise NightFailed(f"{len(failures)} failed. {failures[0]}", night.outcome)
    return night.outcome
