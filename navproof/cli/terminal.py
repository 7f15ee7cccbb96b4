"""Printing. Results go to standard output, and progress and complaints to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from attribution.arrays import AttributionError
from attribution.choices import ChoiceError
from navproof.errors import Failure, UsageError
from reports.style import RenderError
from screening.measures import ScreeningError
from warehouse.errors import WarehouseError


def exit_status(error: Exception) -> int | None:
    """`None` for a fault in the program itself, whose traceback should be shown."""
    if isinstance(error, UsageError | ChoiceError):
        return 2
    failures = (Failure, AttributionError, ScreeningError, RenderError, WarehouseError, OSError)
    return 1 if isinstance(error, failures) else None


def _safe(text: str) -> str:
    """Text from users' files must not steer the terminal, nor fail in one that knows only ASCII."""
    encoding = sys.stdout.encoding or "utf-8"
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    if not encoding.lower().startswith("utf"):
        text = text.translate(str.maketrans("−–’“”", '--\'""'))
    return text.encode(encoding, "replace").decode(encoding)


def say(text: str = "") -> None:
    print(_safe(text), flush=True)


def complain(text: str) -> None:
    print(_safe(text), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1
) -> None:
    """A table that is never cut to fit: the first `text_columns` are left-aligned."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, name in enumerate(header):
        shown.add_column(
            Text(_safe(name)), justify="left" if at < text_columns else "right", no_wrap=True
        )
    for row in rows:
        shown.add_row(*(Text(_safe(str(cell))) for cell in row))
    wide = Console(width=1000)
    say(f"\n{title}" if title else "")
    Console(width=Measurement.get(wide, wide.options, shown).maximum).print(shown)


def bullets(title: str, lines: Sequence[str], most: int = 30) -> None:
    if lines:
        say(f"\n{title}")
        for line in lines[:most]:
            say(f"  - {line}".replace("\n", "\n    ").rstrip())
        if len(lines) > most:
            say(f"  … and {len(lines) - most} more.")


def progress(step: str, done: int) -> None:
    """One line that is rewritten on a terminal, and a line now and then in a log."""
    text = f"{step[0].upper()}{step[1:]}… {done or ''}"
    if sys.stderr.isatty():
        print(f"\r\x1b[K{_safe(text)}\r", end="", file=sys.stderr, flush=True)
    elif done % 50 == 0:
        complain(text)


def progress_done() -> None:
    if sys.stderr.isatty():
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
