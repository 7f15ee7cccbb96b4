"""The ways in which a call ends badly."""

from typing import Any, Self

from attribution.arrays import AttributionError, DataError
from attribution.choices import ChoiceError
from navproof.results.catalogue.details import Details
from navproof.results.catalogue.obstacles import MethodLimit, NeedsCorrection, ProgramFault
from reports.style import RenderError
from screening.measures import ScreeningError
from warehouse.errors import WarehouseError


class UsageError(Exception):
    """A wrong call or wrong settings. A command exits with status 2."""


class NotListed(UsageError):
    """A decision about something that is not open. `finding` says so, and names no command."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"{finding} `navproof status` lists them.")
        self.finding = finding


class SettingsError(UsageError):
    """`navproof.toml` cannot be used."""


class Failure(Exception):
    """The call was right, but a file, a fund or a delivery failed. The exit status is 1."""


class Incomplete(Failure):
    """Some files or funds failed, and the others were done. `result` is what the call made."""

    def __init__(self, failures: list[str], result: Any = None) -> None:
        super().__init__("\n".join(failures))
        self.failures, self.result = failures, result


class Obstacle(AttributionError):
    """Something in a fund's data that stops a calculation, with its facts."""

    def __init__(self, details: Details) -> None:
        super().__init__(details.words().for_operator)
        self.details = details

    def __reduce__(self) -> tuple[type[Self], tuple[Details]]:
        """It is pickled on its way back from a worker."""
        return type(self), (self.details,)


class Unavailable(Obstacle):
    """The fund lacks something that attribution needs. That is a fact about it, not a failure."""


WRONG_CALLS = (UsageError, ChoiceError)
FAILURES = (Failure, AttributionError, ScreeningError, RenderError, WarehouseError, OSError)
"""With `WRONG_CALLS`, the errors that a user can mend. Any other is a fault in the program."""


def details_of(error: BaseException) -> Details:
    """An error as the catalogue knows it. A board is never shown the text of an unknown one."""
    if isinstance(error, Obstacle):
        return error.details
    if isinstance(error, DataError):
        return MethodLimit(finding=error.finding, advice=error.advice)
    if isinstance(error, WRONG_CALLS + FAILURES):
        return NeedsCorrection(text=str(error))
    return ProgramFault(error_type=type(error).__name__, text=str(error))


def explain(error: BaseException) -> str:
    """For the operator."""
    return details_of(error).words().for_operator
