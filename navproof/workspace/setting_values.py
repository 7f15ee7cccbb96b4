"""The kinds of value that a setting can have, each with its check."""

import re
from email.utils import formataddr
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from attribution.choices import Linking
from navproof.workspace.sources import Text, nearest
from reports.style import SECTIONS
from warehouse.currencies import major_currency

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def _address(text: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", text, re.ASCII):
        raise ValueError(f"{text!r} is not a plain mail address, such as board@example.org")
    return text


def _sender(text: str) -> str:
    named = re.fullmatch(r"([^\r\n<>]*)<([^\r\n]*)>", text)
    return formataddr((named[1].strip(' "'), _address(named[2]))) if named else _address(text)


def _listed(value: object) -> object:
    return [each.strip() for each in value.split(",")] if isinstance(value, str) else value


def _once(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


def _whole(weights: dict[str, float]) -> dict[str, float]:
    if weights and abs((total := sum(weights.values())) - 1) > 1e-4:
        raise ValueError(f"the weights are fractions that sum to 1, but these sum to {total:g}")
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone, such as Europe/Budapest") from None
    return name


def _cron(text: str) -> str:
    if len(text.split()) not in (5, 6) and not text.startswith("@"):
        raise ValueError(f"{text!r} is not a cron schedule, such as '30 2 * * *'")
    return text


def _colour(text: str) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", text):
        raise ValueError(f"{text!r} is not a colour such as #14507a")
    return text


def _linking(name: str) -> Linking:
    """Pydantic's own check of an enum knows no second names, such as `grap`."""
    return Linking(name)


def _section(name: str) -> str:
    if name not in SECTIONS:
        raise ValueError(f"{name!r} is not a section. {nearest(name, list(SECTIONS))}")
    return name


def _weekday(name: str) -> str:
    for weekday in WEEKDAYS:
        if len(name) >= 3 and weekday.startswith(name.capitalize()):
            return weekday
    raise ValueError(f"{name!r} is not a day of the week, such as Friday")


Addresses = Annotated[
    list[Annotated[str, AfterValidator(_address)]],
    BeforeValidator(_listed),
    AfterValidator(_once),
]
Weights = Annotated[dict[str, float], AfterValidator(_whole)]
Currency = Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(major_currency)]
WebAddress = Annotated[str, Field(pattern=r"^https?://\S+$")]
HedgeRatios = dict[Currency, Annotated[float, Field(ge=0, le=2)]]
Limit = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Names = Annotated[list[Text], BeforeValidator(_listed)]
DistinctNames = Annotated[Names, AfterValidator(_once), Field(min_length=1)]
NameOrNone = Annotated[Text | None, BeforeValidator(lambda value: value or None)]
"""`false` or empty text takes back a name that the defaults give."""
LinkingName = Annotated[Linking, BeforeValidator(_linking)]
Weekday = Annotated[str, AfterValidator(_weekday)]
Sender = Annotated[str, AfterValidator(_sender)]
Cron = Annotated[str, AfterValidator(_cron)]
TimeZone = Annotated[str, AfterValidator(_zone)]
Colour = Annotated[str, AfterValidator(_colour)]
Section = Annotated[str, AfterValidator(_section)]
