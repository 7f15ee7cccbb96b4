"""What a data check is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from navproof.results.catalogue.details import Details
from navproof.results.problems import Audience, Problem, Withheld

_Data = TypeVar("_Data")


@dataclass(frozen=True)
class Fault:
    """One thing that a check found. `key` tells it from the check's other faults.

    People's decisions are stored under the key, so its form never changes.
    A `grave` fault withholds the check's figure. `code` is for a check that tells causes apart.
    """

    details: Details
    key: str = ""
    grave: bool = False
    code: str | None = None


@dataclass(frozen=True)
class Check(Generic[_Data]):
    code: str
    concerns: Audience
    withholds: Withheld | None
    looks_at: type[_Data]
    find: Callable[[_Data], Iterable[Fault]]

    def problems(self, data: _Data) -> list[Problem]:
        return [
            Problem.of(
                fault.code or self.code,
                fault.details,
                fault.key,
                self.concerns,
                self.withholds if fault.grave else None,
            )
            for fault in self.find(data)
        ]
