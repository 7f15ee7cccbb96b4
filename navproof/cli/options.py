"""The arguments and flags that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


Folder = Annotated[
    Path | None,
    Option(
        "--workspace",
        "-w",
        metavar="DIR",
        help="The workspace [default: NAVPROOF_WORKSPACE, or here].",
    ),
]
AsOf = Annotated[
    dt.date | None,
    Option("--as-of", parser=_date, metavar="DATE", help="[default: the latest with data]"),
]
From = Annotated[
    dt.date | None,
    Option(
        "--from", parser=_date, metavar="DATE", help="The first date on which a period may end."
    ),
]
To = Annotated[
    dt.date | None,
    Option("--to", parser=_date, metavar="DATE", help="The last date on which a period may end."),
]
KnownAt = Annotated[
    str | None, Option("--known-at", metavar="TIME", help="Use only what had been loaded by then.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone. Figures are fractions.")]
Funds = Annotated[list[str] | None, Argument(metavar="[FUND]...", help="[default: all]")]
By = Annotated[str, Option("--by", metavar="NAME")]
Why = Annotated[str, Option("--note", metavar="TEXT", help="Why.")]
