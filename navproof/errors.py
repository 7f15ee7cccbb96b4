"""The ways in which a call ends badly."""

from typing import Any

from attribution.arrays import AttributionError
from attribution.choices import ChoiceError
from reports.style import RenderError
from screening.measures import ScreeningError
from warehouse.errors import WarehouseError


class UsageError(Exception):
    """A wrong call or wrong settings. A command exits with status 2."""


class SettingsError(UsageError):
    """`navproof.toml` cannot be used."""


class Failure(Exception):
    """The call was right, but a file, a fund or a delivery failed. The exit status is 1."""


class Incomplete(Failure):
    """Some files or funds failed, and the others were done. `result` is what the call made."""

    def __init__(self, failures: list[str], result: Any = None) -> None:
        super().__init__("\n".join(failures))
        self.failures, self.result = failures, result


WRONG_CALLS = (UsageError, ChoiceError)
FAILURES = (Failure, AttributionError, ScreeningError, RenderError, WarehouseError, OSError)
"""With `WRONG_CALLS`, the errors that a user can mend. Any other is a fault in the program."""


def explain(error: BaseException) -> str:
    expected = isinstance(error, WRONG_CALLS + FAILURES)
    return str(error) if expected else f"{type(error).__name__}: {error}"
