"""Where a night's per-fund tasks run: on this machine's cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from navproof.errors import UsageError
from navproof.night.jobs import Each, Job, Progress
from navproof.night.workers import WorkerDied, Workers, cores
from navproof.workspace.settings import Run


class Sealed:
    """Hides a value from Prefect, which would walk through all of it in search of futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _is_passing(task: Any, run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), WorkerDied)


def _call(work: Sealed) -> Sealed:
    function, *arguments = work.value
    return Sealed(function(*arguments))


@dataclass(frozen=True)
class Runner:
    """`task_runner` makes a runner for one flow. `workers` render, where there is no cluster."""

    task_runner: Callable[[], TaskRunner[Any]]
    width: int
    workers: Workers | None
    progress: Progress

    def each(self, step: str, in_workers: bool = False) -> Each:
        """Run each fund's work as a Prefect task, with only a few funds' data in flight at once."""
        template = Task(
            _call,
            name=step,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=2,
            retry_condition_fn=_is_passing,
        )
        through = (self.workers.call,) if in_workers and self.workers else ()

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
                self.progress(step, done)
                return fund, result

            for fund, arguments in jobs:
                name = f"{step} {fund}".replace("{", "{{").replace("}", "}}")
                task = template.with_options(task_run_name=name)
                pending.append((fund, task.submit(Sealed((*through, work, *arguments)))))
                if len(pending) > 2 * self.width:
                    yield finish()
            while pending:
                yield finish()

        return each


@contextmanager
def runner_for(settings: Run, progress: Progress) -> Iterator[Runner]:
    width = settings.workers or cores()
    with ExitStack() as stack:
        if settings.dask is None:
            workers = stack.enter_context(closing(Workers(width)))
            yield Runner(lambda: ThreadPoolTaskRunner(max_workers=width), width, workers, progress)
            return
        try:
            from distributed import Client, LocalCluster
            from prefect_dask.task_runners import DaskTaskRunner
        except ImportError:
            raise UsageError(
                "`dask` is set under [run]. Install it: pip install 'navproof[dask]'"
            ) from None
        address = settings.dask
        if address == "local":
            cluster = LocalCluster(
                n_workers=width, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )  # type: ignore[no-untyped-call]
            address = stack.enter_context(cluster).scheduler_address
        try:
            with Client(address, timeout=30) as client:  # type: ignore[no-untyped-call]
                width = max(sum(client.nthreads().values()), width)
        except (OSError, ValueError) as error:
            raise UsageError(
                f"The Dask scheduler at {address} cannot be reached: {error}"
            ) from None
        yield Runner(lambda: DaskTaskRunner(address=address), width, None, progress)
