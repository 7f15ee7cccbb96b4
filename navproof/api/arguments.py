"""What callers pass, checked once and turned into the program's own types."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from attribution.arrays import AttributionError, DateLike, Day, as_date, day
from attribution.choices import Interaction, Linking, Model, Per, settle_interaction
from navproof.errors import UsageError
from navproof.workspace.folder import WorkspaceFolder
from navproof.workspace.settings import FundTerms
from screening.evidence import Frequency, Returns
from screening.headline import Convention
from screening.measures import ScreeningError


@contextmanager
def as_wrong_call() -> Iterator[None]:
    """The mathematics finds fault with an argument in its own terms."""
    try:
        yield
    except (AttributionError, ScreeningError) as error:
        raise UsageError(str(error)) from None


@as_wrong_call()
def per_of(value: str | None) -> Per | None:
    return Per(value) if value else None


@as_wrong_call()
def day_of(value: DateLike | None) -> Day | None:
    return None if value is None else day(value)


def date_of(value: DateLike | None) -> dt.date | None:
    return None if (found := day_of(value)) is None else as_date(found)


def utc_time(value: dt.datetime | str | None) -> dt.datetime | None:
    """A time without an offset is this machine's, and a bare date is that day's end."""
    if value is None:
        return None
    text = str(value)
    try:
        time = dt.datetime.fromisoformat(text if len(text) > 10 else f"{text}T23:59:59.999999")
    except ValueError:
        raise UsageError(f"{text!r} is not a time, such as 2025-03-31T18:00+01:00.") from None
    return time.astimezone(dt.UTC).replace(tzinfo=None)


def existing(file: str | Path, folder: WorkspaceFolder) -> Path:
    """A file that is named from here, from the workspace or from its inbox."""
    for place in (Path(file), folder.root / file, folder.inbox / file):
        if place.exists():
            return place
    raise UsageError(f"There is no file {file}.")


@as_wrong_call()
def with_methods(
    terms: FundTerms,
    linking: str | None,
    model: str | None,
    interaction: str | None,
    by: str | Sequence[str] | None,
) -> FundTerms:
    """The fund's terms under a caller's choices. Its interaction yields to a method's own."""
    chosen: dict[str, object] = {}
    if linking is not None:
        chosen["linking"] = Linking(linking)
    if model is not None:
        chosen["model"] = Model(model)
    if by is not None:
        columns = by.split(",") if isinstance(by, str) else by
        chosen["by"] = [column.strip().lower().replace(" ", "_") for column in columns]
    terms = terms.model_copy(update=chosen)
    nested = len(terms.by) > 1
    if interaction or terms.linking.is_geometric or nested:
        asked = Interaction(interaction) if interaction else None
        terms = terms.model_copy(update={"interaction": asked})
    settle_interaction(terms.linking, terms.model, terms.interaction, nested)
    return terms


@as_wrong_call()
def convention(
    frequency: str, returns: str, periods_per_year: float | None, rho: Sequence[float]
) -> Convention:
    rhos = tuple(sorted({2, 3, 4, *rho}))
    return Convention(Frequency(frequency), Returns(returns), periods_per_year, rhos)
