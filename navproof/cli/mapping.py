"""`map`: showing a file, and asking what it leaves open."""

from contextlib import suppress

import typer

from navproof.api.mapping import FileMapper
from navproof.cli import terminal
from navproof.errors import Failure, UsageError
from navproof.feeds.advice import NO_DATE
from warehouse.errors import Ask, FileError

_QUESTIONS = {
    "kind": "What kind of file is it",
    "date": "Which date is it for",
    "header": "Which line is the header",
    "dated": "What does each date name",
    "date_format": "How are its dates written",
    "decimal": "Which is the decimal mark",
    "unit": "What are the figures in",
    "set_aside": "Load it without the fund or security that has the bad row",
    "ignore": "Ignore this file",
}


def _show_rows(mapper: FileMapper) -> None:
    with suppress(FileError):
        rows = mapper.first_rows()
        width = min(max(len(row) for _, row in rows), 12)
        cells = (
            [line, *(str(c)[:22] for c in [*row, *[""] * width][:width])] for line, row in rows
        )
        terminal.table(mapper.match, ["Line", *map(str, range(1, width + 1))], cells, width + 1)
        terminal.say()


def _answer(ask: Ask, choices: list[object], yes: bool) -> object:
    key = ask.key.removeprefix("columns.")
    wording = f"Which column is the {key}" if key != ask.key else f"Which {key} is it"
    question = _QUESTIONS.get(ask.key, wording) + (f" ({ask.hint})" if ask.hint else "")
    default = next((each for each in choices if each != NO_DATE), None)
    if yes and default is None:
        raise UsageError(f"The file does not give its {key}, so --yes cannot answer for you.")
    if yes:
        return default
    if choices == [True]:
        return typer.confirm(f"{question}?", default=True, abort=True)
    if len(choices) > 1:
        terminal.say("\n".join(f"  {at}. {each}" for at, each in enumerate(choices, 1)))
    said: str = typer.prompt(f"{question}?", None if default is None else str(default)).strip()
    named = {str(each): each for each in choices}
    numbered = {str(at): each for at, each in enumerate(choices, 1) if len(choices) > 1}
    return (numbered | named).get(
        said, int(said) if ask.key == "header" and said.isdigit() else said
    )


def map_file(mapper: FileMapper, yes: bool, pattern: str | None) -> None:
    _show_rows(mapper)
    while isinstance(found := mapper.attempt(), FileError):
        terminal.say(found.located(mapper.match))
        if not (asks := [ask for ask in found.settle if ask.key not in mapper.answers]):
            raise Failure("No further answer would load it, so nothing was written.")
        for ask in asks:
            mapper.answers[ask.key] = _answer(ask, mapper.choices(found, ask), yes)
        if mapper.answers.get("ignore"):
            break
    else:
        terminal.say(
            f"\nThis would load {found}.\n  understood: {'; '.join(found.report.understood)}"
        )
        terminal.bullets("Warnings", found.report.warnings)
    if not mapper.answers:
        terminal.say("It needs no further rule.")
    elif yes or typer.confirm("Write the rule into navproof.toml?", default=True):
        terminal.say(f"\nAdded to navproof.toml:\n\n{mapper.save(pattern)}")
