"""The order of a night's steps, from the inbox to the mail, whoever runs them."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from zoneinfo import ZoneInfo

from navproof.delivery.editions import make_editions
from navproof.delivery.sending import deliver
from navproof.night.jobs import Each, Progress, here
from navproof.night.steps import Night, NightOutcome
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.last_night import call_heartbeat, note_night


class Runner:
    """Runs everything in this process, one fund after another. `flows` has Prefect's own."""

    def __init__(self, progress: Progress = lambda step, done: None) -> None:
        self.progress = progress

    def step(self, name: str, work: Callable[[], None]) -> None:
        self.progress(name, 0)
        work()

    def task(self, name: str, work: Callable[[], None]) -> None:
        """A part of a step that is not split by fund."""
        work()

    def each(self, name: str) -> Each:
        return here

    def warm_up(self, night: Night) -> None:
        """Use the time in which the data is checked to get ready for what follows."""

    @contextmanager
    def by_fund(self) -> Iterator["Runner"]:
        """The runner of the steps that are split by fund."""
        yield self


def run_steps(night: Night, send: bool, runner: Runner | None = None) -> None:
    runner = runner or Runner()

    def load() -> None:
        runner.task("load files", night.ingest)
        runner.warm_up(night)
        runner.task("check data", night.check)

    def send_off() -> None:
        make_editions(night, by_fund.each("editions"))
        by_fund.task("send mail", partial(deliver, night))

    runner.step("ingest", load)
    with runner.by_fund() as by_fund:
        steps = {
            "attribution": partial(night.batch.attribute, each=by_fund.each("attribution")),
            "screening": partial(night.batch.screen, each=by_fund.each("screening")),
            "reports": partial(night.render, each=by_fund.each("reports")),
        }
        for funds in night.lots():
            for name, work in steps.items():
                by_fund.step(name, partial(work, funds))
        by_fund.step("compliance", partial(night.conclude, by_fund.each("compliance")))
        if send:
            by_fund.step("delivery", send_off)
        else:
            night.update_desk()


def day_in(workspace: WorkspaceFolder, time: dt.datetime) -> dt.date:
    return time.astimezone(ZoneInfo(workspace.settings.schedule.timezone)).date()


def run_night(
    workspace: WorkspaceFolder,
    as_of: dt.date | None,
    send: bool,
    runner: Runner,
    due: dt.datetime,
    wait_seconds: float | None = None,
) -> NightOutcome:
    """The night that was `due` at that time.

    One that is a day or more late sends nothing for that day, and then catches up with today. The
    warehouse's lock keeps nights apart, and unlike a Prefect slot it dies with its holder.
    """
    now = partial(dt.datetime.now, dt.UTC)
    catch_up = as_of is None and now() - due >= dt.timedelta(days=1)
    with workspace.connect(True, wait_seconds) as con:
        if send:
            note_night(workspace.root, started_at=now())
        night = Night(workspace, con, as_of, day_in(workspace, due))
        run_steps(night, send and not catch_up, runner)
        if catch_up:
            night = Night(workspace, con, None, day_in(workspace, now()))
            run_steps(night, send, runner)
    outcome = night.outcome
    if send:
        note_night(workspace.root, finished_at=now(), failures=outcome.failures)
        outcome.warnings += filter(None, [call_heartbeat(workspace.settings.schedule)])
    return outcome
