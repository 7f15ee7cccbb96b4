"""Doing one piece of work for each fund, so that one fund's failure stops no other."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

Job = tuple[str, tuple[Any, ...]]
"""A fund, and the arguments for its work."""

Progress = Callable[[str, int], None]
"""Told the name of a step, and how many files or funds have been through it."""

_T = TypeVar("_T")


class Each(Protocol):
    """Calls `work` with each fund's arguments, and gives back its result or its exception."""

    def __call__(
        self, work: Callable[..., _T], jobs: Iterable[Job]
    ) -> Iterator[tuple[str, _T | Exception]]: ...


def attempt(work: Callable[..., _T], *arguments: Any) -> _T | Exception:
    try:
        return work(*arguments)
    except Exception as error:
        return error


def here(work: Callable[..., _T], jobs: Iterable[Job]) -> Iterator[tuple[str, _T | Exception]]:
    """The plain `Each`: one fund after another, in this process."""
    for fund, arguments in jobs:
        yield fund, attempt(work, *arguments)
