"""`map`: showing a file, and asking what it leaves open."""

from contextlib import suppress

import typer

from navproof.api.mapping import FileMapper
from navproof.cli import terminal
from navproof.cli.asking import ask as put
from navproof.errors import Failure, UsageError
from warehouse.errors import Ask, FileError

_HARMLESS = ("set_aside", "ignore", "encoding", "sheet", "dated")
"""`--yes` takes the first answer to these. To a kind, a unit or a direction it takes only proof."""


def _show_rows(mapper: FileMapper) -> None:
    with suppress(FileError):
        rows = mapper.first_rows()
        width = min(max(len(row) for _, row in rows), 12)
        cells = (
            [line, *(str(c)[:22] for c in [*row, *[""] * width][:width])] for line, row in rows
        )
        terminal.table(mapper.match, ["Line", *map(str, range(1, width + 1))], cells, width + 1)
        terminal.say()


def _settle(mapper: FileMapper, ask: Ask, yes: bool) -> None:
    """A person is asked even what is proved, and Enter then takes the proof."""
    proof, question = mapper.proof(ask), mapper.question(ask)
    if proof:
        settled = ", ".join(f"{key} = {value}" for key, value in proof.answers.items())
        terminal.say(f"{proof.reason} So {settled}{'.' if yes else ', unless you say otherwise.'}")
    answer = None if yes else put(question, any_text=True)
    if answer is None and proof:
        mapper.answers |= proof.answers
        return
    if yes:
        answer = ask.options[0] if ask.key in _HARMLESS else question.suggestion
    if answer is None:
        how = "Nothing proves it, so --yes cannot answer for you" if yes else "It is left open"
        raise UsageError(f"{question.text} {how}, and nothing was written.")
    is_line = ask.key == "header" and str(answer).isdigit()
    mapper.answers[ask.key] = int(str(answer)) if is_line else answer


def map_file(mapper: FileMapper, yes: bool, pattern: str | None) -> None:
    _show_rows(mapper)
    while not mapper.answers.get("ignore"):
        found, asks = mapper.attempt(), mapper.open_asks()
        if isinstance(found, FileError):
            terminal.say(found.located(mapper.match))
        for ask in asks:
            _settle(mapper, ask, yes)
        if not asks and isinstance(found, FileError):
            raise Failure("No further answer would load it, so nothing was written.")
        if not asks and not isinstance(found, FileError):
            understood = "; ".join(found.report.understood)
            terminal.say(f"\nThis would load {found}.\n  understood: {understood}")
            terminal.bullets("Warnings", found.report.warnings)
            break
    if not mapper.answers:
        terminal.say("It needs no further rule.")
    elif yes or typer.confirm("Write the rule into navproof.toml?", default=True):
        terminal.say(f"\nAdded to navproof.toml:\n\n{mapper.save(pattern)}")
