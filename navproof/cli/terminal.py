"""Printing. Results go to standard output, and progress and complaints to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from navproof.errors import FAILURES, WRONG_CALLS, Incomplete
from navproof.results.base import Result

_T = TypeVar("_T")
_Output = TypeVar("_Output", bound=Result | Sequence[Result])


def exit_status(error: Exception) -> int | None:
    """`None` for a fault in the program itself, whose traceback should be shown."""
    return 2 if isinstance(error, WRONG_CALLS) else 1 if isinstance(error, FAILURES) else None


def even_if_incomplete(call: Callable[[], _T], show: Callable[[_T], None]) -> None:
    """Show what a call made, and only then let any failure in it end the command."""
    try:
        result = call()
    except Incomplete as error:
        progress_done()
        show(error.result)
        complain("")
        raise
    progress_done()
    show(result)


def output(result: _Output, show: Callable[[_Output], None], as_json: bool) -> None:
    progress_done()
    (print_json if as_json else show)(result)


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


def print_json(result: Result | Sequence[Result]) -> None:
    shown = result.to_dict() if isinstance(result, Result) else [each.to_dict() for each in result]
    print(json.dumps(shown, indent=2, allow_nan=False))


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
