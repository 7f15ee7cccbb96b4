"""What the data checks find."""

from enum import StrEnum

from navproof.digests import digest
from navproof.results.base import Result


class Audience(StrEnum):
    """Whom a problem concerns. What concerns a board concerns the other two as well."""

    OPERATOR = "operator"
    COMPLIANCE = "compliance"
    BOARD = "board"


class Withheld(StrEnum):
    """The figures that a problem can keep out of a report."""

    RETURNS = "returns"
    BENCHMARK = "benchmark"
    ATTRIBUTION = "attribution"


class Problem(Result):
    """Something about the data that a reader of the figures should know."""

    code: str
    message: str
    key: str = ""
    """Tells one occurrence from another, so that each is announced once."""
    audience: Audience = Audience.BOARD
    withholds: Withheld | None = None

    def identifier(self, fund: str = "") -> str:
        """What a person names to acknowledge it."""
        return digest(fund, self.code, self.key)[:8]
