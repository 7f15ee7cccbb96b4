"""Doing one piece of work for each fund, so that one fund's failure stops no other."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from attribution.arrays import AttributionError
from navproof.errors import UsageError
from reports.style import RenderError
from screening.measures import ScreeningError

Job = tuple[str, tuple[Any, ...]]
Each = Callable[[Callable[..., Any], Iterable[Job]], Iterator[tuple[str, Any]]]
"""Calls a function with each fund's arguments, and gives back its result or its exception."""

_T = TypeVar("_T")
_EXPECTED = (AttributionError, ScreeningError, RenderError, UsageError, OSError)


def attempt(work: Callable[..., _T], *arguments: Any) -> _T | Exception:
    try:
        return work(*arguments)
    except Exception as error:
        return error


def here(work: Callable[..., Any], jobs: Iterable[Job]) -> Iterator[tuple[str, Any]]:
    """The plain `Each`: one fund after another, in this process."""
    for fund, arguments in jobs:
        yield fund, attempt(work, *arguments)


def explain(error: BaseException) -> str:
    return str(error) if isinstance(error, _EXPECTED) else f"{type(error).__name__}: {error}"
