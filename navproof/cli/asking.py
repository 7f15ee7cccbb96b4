"""Putting a question to the person at the terminal."""

import typer

from navproof.cli import terminal
from navproof.results.setup import Question
from navproof.workspace.sources import OWNER_KEYS

_MOST_SHOWN = 12


def _show_options(question: Question) -> None:
    options = question.options
    for at, option in enumerate(options, 1):
        if at < _MOST_SHOWN or at == len(options):
            # A column's number beside the option's own would mislead.
            name = "" if isinstance(option.value, int) else str(option.value)
            terminal.say(f"  {at}. {': '.join(filter(None, (name, option.meaning)))}")
        elif at == _MOST_SHOWN:
            terminal.say(f"  … and {len(options) - _MOST_SHOWN} more, which you can give by name.")


def ask(question: Question, any_text: bool = False) -> object | None:
    """The answer, by its number or its name; or `None`, if the question is left for later."""
    terminal.say(question.text)
    _show_options(question)
    values = [option.value for option in question.options]
    known: dict[str, object] = {str(at): value for at, value in enumerate(values, 1)}
    known |= {str(value).lower(): value for value in values if not isinstance(value, int)}
    known |= {"y": True, "yes": True} if values == [True] else {}
    perhaps = f" (perhaps {question.suggestion})" if question.suggestion else ""
    while said := typer.prompt(f"Answer{perhaps}", "", show_default=False).strip():
        if said.lower() in known:
            return known[said.lower()]
        if values == [True] and said.lower() in ("n", "no"):
            return None
        if any_text or not values or question.key in OWNER_KEYS:
            return str(said)
        terminal.say("Give a number or a name from the list, or nothing to leave it open.")
    return None
