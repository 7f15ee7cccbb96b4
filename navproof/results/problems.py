"""What the data checks find."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Self

from navproof.digests import digest
from navproof.results.base import Result
from navproof.results.catalogue.details import AnyDetails, Audience, Details

__all__ = ["Audience", "Problem", "Withheld", "read_by"]


class Withheld(StrEnum):
    """The figures that a problem can keep out of a report."""

    RETURNS = "returns"
    BENCHMARK = "benchmark"
    ATTRIBUTION = "attribution"


class Problem(Result):
    """Something about the data that a reader of the figures should know."""

    code: str
    message: str
    """For the operator: the finding, its private details, and what to do."""
    key: str = ""
    """Tells one occurrence from another, so that each is announced once."""
    audience: Audience = Audience.BOARD
    """Whom it chiefly concerns."""
    withholds: Withheld | None = None
    details: AnyDetails | None = None
    """The facts that the messages are made from. Its `kind` says which fields it has."""
    size_points: float | None = None
    """How many percentage points of return are in doubt, where that can be told."""
    compliance_message: str | None = None
    """The finding and its private details."""
    board_message: str | None = "The data has a problem."
    """The finding alone, or nothing if it does not bear on what a board is shown."""

    @classmethod
    def of(
        cls,
        code: str,
        details: Details,
        key: str = "",
        audience: Audience = Audience.BOARD,
        withholds: Withheld | None = None,
    ) -> Self:
        """The problem with these facts, in the catalogue's words."""
        words = details.words()
        return cls(
            code=code,
            message=words.for_operator,
            key=key,
            audience=audience,
            withholds=withholds,
            details=details,
            size_points=details.size_points,
            compliance_message=words.for_compliance,
            board_message=words.finding,
        )

    def identifier(self, fund: str = "") -> str:
        """What a person names to acknowledge it."""
        return digest(fund, self.code, self.key)[:8]

    def message_for(self, reader: Audience) -> str | None:
        """`None` if this reader is not told of it."""
        return {
            Audience.OPERATOR: self.message,
            Audience.COMPLIANCE: self.compliance_message or self.message,
            Audience.BOARD: self.board_message,
        }[reader]

    def read_by(self, reader: Audience) -> Self | None:
        """A copy whose `message` is this reader's. A board's holds nothing that is private."""
        if (message := self.message_for(reader)) is None:
            return None
        if reader is Audience.BOARD:
            return self.replace(
                message=message, compliance_message=None, details=None, size_points=None
            )
        return self.replace(message=message)


def read_by(reader: Audience, problems: Iterable[Problem]) -> list[Problem]:
    """The problems that a reader is told of, each in that reader's words."""
    return [shown for problem in problems if (shown := problem.read_by(reader))]
