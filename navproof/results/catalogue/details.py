"""What every entry of the catalogue is, and who may read which of its words."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import PlainSerializer, PlainValidator, ValidationError, computed_field

from navproof.results.base import Result

Side = Literal["fund", "benchmark"]


class Audience(StrEnum):
    """A reader of problems."""

    OPERATOR = "operator"
    COMPLIANCE = "compliance"
    BOARD = "board"


@dataclass(frozen=True)
class Words:
    """The sentences about one problem.

    A board reads the `finding` alone, and nothing where that is `None`. Compliance reads `in_full`
    in its place, if there is one: only that may name a file or another fund, or quote an error.
    The operator reads what compliance does, and then the `advice`.
    """

    finding: str | None
    in_full: str = ""
    advice: str = ""

    @property
    def for_compliance(self) -> str:
        return self.in_full or self.finding or ""

    @property
    def for_operator(self) -> str:
        return sentences(self.for_compliance, self.advice)

    def after(self, opening: str) -> "Words":
        """These words as the reason for an opening sentence, which every reader gets."""
        in_full = sentences(opening, self.for_compliance)
        return Words(sentences(opening, self.finding), in_full, self.advice)


def sentences(*parts: str | None) -> str:
    """Those that are not empty, each once, as one paragraph."""
    return " ".join(dict.fromkeys(part for part in parts if part))


_KINDS: dict[str, type["Details"]] = {}


class Details(Result):
    """The facts of one problem. Returns, weights and shares are fractions."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _KINDS[cls.__name__] = cls

    @computed_field  # type: ignore[prop-decorator]
    @property
    def kind(self) -> str:
        """Its entry in the catalogue, which says what other fields it has."""
        return type(self).__name__

    @property
    def size_points(self) -> float | None:
        """How many percentage points of return are in doubt, where that can be told."""
        return None

    @property
    def shared_cause(self) -> "Details":
        """The facts that would be the same for every fund that it affects."""
        return self

    def words(self) -> Words:
        raise NotImplementedError


class Retired(Details):
    """Stands in for stored facts that today's catalogue has no entry for."""

    def words(self) -> Words:
        return Words("The data had a problem.")


def _of_its_kind(value: Any) -> Details:
    if isinstance(value, Details):
        return value
    try:
        return _KINDS[value["kind"]].model_validate(value)
    except (KeyError, ValidationError):
        return Retired()


AnyDetails = Annotated[
    Details,
    PlainValidator(_of_its_kind),
    PlainSerializer(lambda details: details.to_dict(), dict[str, Any]),
]
"""A field that holds details of any kind, and gets the same kind back from its JSON."""
