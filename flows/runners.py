"""A night's steps as Prefect's flows and tasks: on this machine's cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

from prefect import Flow, Task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from navproof.delivery.nightly import Runner
from navproof.errors import UsageError
from navproof.night.jobs import Each, Job, Progress
from navproof.night.rendering import load_renderer
from navproof.night.steps import Night
from navproof.night.workers import WorkerDied, Workers, cores
from navproof.workspace.settings import Run

_work: ContextVar[Callable[[], None]] = ContextVar("work")


class Sealed:
    """Hides a value from Prefect, which would walk through all of it in search of futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _is_passing(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), WorkerDied)


def _call(work: Sealed, label: str) -> Sealed:
    function, *arguments = work.value
    return Sealed(function(*arguments))


def _do_step() -> None:
    _work.get()()


@dataclass
class FlowRunner(Runner):
    """Runs each step as a flow of its own.

    `task_runner` makes a runner for one flow. `workers` do each fund's work, where there is no
    cluster.
    """

    progress: Progress
    width: int
    task_runner: Callable[[], TaskRunner[Any]]
    workers: Workers | None = None

    def step(self, name: str, work: Callable[[], None]) -> None:
        """Dask's workers are sent the flow and its parameters, and the warehouse must stay in this
        process, so the work reaches the flow through a context variable.
        """
        self.progress(name, 0)
        _work.set(work)
        Flow(
            _do_step,
            name=f"navproof-{name}",
            flow_run_name=f"{flow_run.name} {name}".replace("{", "(").replace("}", ")"),
            task_runner=self.task_runner(),
            persist_result=False,
        )()

    def task(self, name: str, work: Callable[[], None]) -> None:
        Task(
            lambda: work(), name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False
        )()

    def each(self, name: str) -> Each:
        """Run each fund's work as a Prefect task, with only a few funds' data in flight at once."""
        template = Task(
            _call,
            name=name,
            task_run_name="{label}",
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=2,
            retry_condition_fn=_is_passing,
        )
        through = (self.workers.call,) if self.workers else ()

        done = 0

        def each(work: Callable[..., Any], jobs: Iterable[Job]) -> Iterator[tuple[str, Any]]:
            pending: deque[tuple[str, PrefectFuture[Sealed]]] = deque()

            def finish() -> tuple[str, Any]:
                nonlocal done
                fund, future = pending.popleft()
                try:
                    result = future.result().value
                except Exception as error:
                    result = error
                done += 1
                self.progress(name, done)
                return fund, result

            for fund, arguments in jobs:
                job = Sealed((*through, work, *arguments))
                pending.append((fund, template.submit(job, f"{name} {fund}")))
                if len(pending) > 2 * self.width:
                    yield finish()
            while pending:
                yield finish()

        return each


@dataclass
class _LocalRunner(FlowRunner):
    def warm_up(self, night: Night) -> None:
        assert self.workers
        self.workers.warm(len(night.view.funds), partial(load_renderer, night.style))


@dataclass
class _DaskRunner(FlowRunner):
    """The cluster is needed only once the files are loaded, so its absence loses none of them."""

    address: str = "local"

    @contextmanager
    def by_fund(self) -> Iterator[Runner]:
        try:
            from distributed import Client, LocalCluster
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            raise UsageError(
                "`dask` is set under [run]. Install it: pip install 'navproof[dask]'"
            ) from None
        with ExitStack() as stack:
            if (address := self.address) == "local":
                cluster = LocalCluster(
                    n_workers=self.width,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                )  # type: ignore[no-untyped-call]
                address = stack.enter_context(cluster).scheduler_address
            try:
                with Client(address, timeout=30) as client:  # type: ignore[no-untyped-call]
                    width = max(sum(client.nthreads().values()), self.width)
            except (OSError, ValueError) as error:
                raise UsageError(
                    f"The Dask scheduler at {address} cannot be reached: {error}"
                ) from None
            yield FlowRunner(self.progress, width, lambda: DaskTaskRunner(address=address))


@contextmanager
def runner_for(settings: Run, progress: Progress) -> Iterator[Runner]:
    width = settings.workers or cores()
    threads = partial(ThreadPoolTaskRunner, width)
    if settings.dask is not None:
        yield _DaskRunner(progress, width, threads, address=settings.dask)
    else:
        with closing(Workers(width)) as workers:
            yield _LocalRunner(progress, width, threads, workers)
